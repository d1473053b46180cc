/* One solve: a request goes in and a result comes out. This is all that the EPS type sees of the solver. */
#ifndef MJD_SOLVE_H
#define MJD_SOLVE_H

#include "davidson/criterion.h"
#include "driver/recycle.h"
#include "precond/preconditioner.h"
#include "driver/policy/policy.h"

/* Is told of every iteration. It may end the solve; if it lets a complete one go on, one more pair is sought. */
typedef struct {
  PetscErrorCode (*hear)(void *context, PetscInt its, const MJDStatus *status, PetscBool complete, MJDEnding *ending);
  PetscErrorCode (*wait)(void *context, PetscReal share_done); /* during a factorization, unless NULL */
  void *context;
} MJDMonitor;

/* The objects stay the caller's. */
typedef struct {
  PetscObject        owner; /* lends its options and its name in -info */
  MJDPencil         *pencil;
  MJDOptions         options;
  MJDCriterion       criterion;
  MJDMonitor         monitor;
  PetscBool         *warned;       /* whether the user has been told of a slow route; NULL if nobody is to be */
  MJDPreconditioner *K;            /* one of each kind */
  MJDRecipe          user;         /* for the user's preconditioner */
  KSP                ksp;          /* the user's inner solver, or just its options; may be NULL */
  const char        *prefix;       /* of those options, if it is */
  DS                 ds;           /* for the projected problems */
  BV                 Q;            /* receives the vectors */
  MJDSlice           fixed, seeds; /* the deflation space and the initial vectors */
  PetscInt           invariant;    /* the vectors of the deflation space that are known to span an invariant subspace */
  PetscInt           its;          /* that earlier attempts have spent; they count towards the limit */
  MJDRecycled       *recycled;     /* comes from the last solve and goes to the next, unless NULL */
} MJDRequest;

/* The leading columns of the request's Q are eigenvectors of a Hermitian problem, and Schur vectors of any other. */
typedef struct {
  MJDEnding ending;
  MJDPair  *pairs; /* verified, the best first */
  PetscInt  count, its;
  PetscReal next_error;  /* of the best pair that has not converged */
  MJDDense  X;           /* the eigenvectors in the Schur basis */
  BV        vectors;     /* those themselves, in place of X, once the basis has been taken to other units */
  PetscInt  limit;       /* the most columns that V was allowed */
  PetscBool fallback;    /* the last route was not the first choice */
  PetscInt  at_rounding; /* the pairs that met a relative test only at the rounding level */
  char      summary[MJD_LINE], choice[MJD_LINE], diagnosis[MJD_LINE];
} MJDResult;

/* The state of a solve. It outlives an error, and the solve itself for the sake of the view. */
typedef struct MJDSolver MJDSolver;

/* solve.c */
PetscErrorCode MJDSolve(const MJDRequest *request, MJDSolver **solver, MJDResult *result);
PetscErrorCode MJDSolverView(const MJDSolver *solver, PetscViewer viewer);
PetscErrorCode MJDSolverRelease(MJDSolver *solver);
PetscErrorCode MJDSolverDestroy(MJDSolver **solver);

/* properties.c */
MJDProperties MJDPropertiesOf(const MJDPencil *pencil);
MJDRequest    MJDSubrequest(const MJDRequest *outer, MJDWhich which, MJDComplex target, PetscInt nev);

/* result.c */
PetscErrorCode MJDResultToUnits(const MJDPencil *pencil, BV Q, MJDResult *result);
PetscErrorCode MJDResultEigenvectors(const MJDResult *result, BV Q);
PetscErrorCode MJDResultClear(MJDResult *result);

#endif
