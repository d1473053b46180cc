/*
   The block Davidson iteration on one route. It knows neither which route comes next, nor why.

   Who owns what:

     the caller      the pencil, the criterion, the corrector, the DS, and Q. They must outlive the iteration. It may
                     change the criterion and set the corrector up anew between calls. The iteration writes the locked
                     vectors to Q, after those of the deflation space, and enlarges Q when it has to.
     the iteration   V and its images, the Ritz vectors U, their residuals and their corrections, and every array that
                     a status or an exported basis points to. davidsonimpl.h tells which of them share storage.

   Vectors that are handed in are copied, except the initial ones, to which the iteration keeps a reference until
   they have entered V.
*/
#ifndef MJD_DAVIDSON_H
#define MJD_DAVIDSON_H

#include "correction/corrector.h"
#include "davidson/criterion.h"

typedef struct MJDDavidson MJDDavidson;

/* Why MJDDavidsonIterate() returns */
typedef enum {
  MJD_STOP_NOT_YET,
  MJD_STOP_ENOUGH,       /* as many pairs as are wanted are locked, and V holds no better one */
  MJD_STOP_ACTION,       /* the driver has to change something, or to end the solve */
  MJD_STOP_NO_CORRECTION /* the simplified iteration cannot move */
} MJDStop;

/* What the status test tells the iteration */
typedef struct {
  MJDStop  stop;
  PetscInt idle;   /* iterations without progress; from the first on, copies of an eigenvalue are sorted by residual */
  PetscInt stalls; /* if positive, a pair may be locked at the worst rounding level instead of the usual one */
} MJDTestResult;

/* What the iteration asks its caller */
typedef struct {
  PetscErrorCode (*test)(void *context, MJDTestResult *result); /* the status test, after each extraction */
  PetscErrorCode (*prescribe)(void *context, PetscInt count, MJDTask *tasks); /* sets their shifts and their effort */
  MJDComplex (*harmonic_shift)(void *context);
  void *context;
} MJDCallbacks;

/* What holds for an iteration's whole life */
typedef struct {
  MJDPencil    *pencil;
  MJDCriterion *criterion;
  MJDCorrector *corrector;
  MJDCallbacks  callbacks;
  DS            ds;
  BV            Q;
  MJDSlice      fixed, initial; /* the deflation space and the initial vectors, read at the first start */
  MJDComplex    target;         /* the first harmonic shift, and the point at which folded extraction folds */
  PetscInt      wanted, its;    /* the iterations are counted on from `its` */
  PetscBool     simplified;     /* u + t replaces u, and there is no subspace */
  PetscBool     refined;        /* the leading vector is a refined one */
  PetscBool     moving_tau;     /* the harmonic shift may move in every iteration, and not only at a restart */
} MJDDavidsonSettings;

/* A view of the iteration's vectors, valid until it is called again */
typedef struct {
  MJDSlice  locked; /* the deflation space, and then the found vectors */
  MJDSlice  V;
  MJDDense  Y; /* the columns of V Y are the Ritz or Schur vectors, best first */
  MJDDense  H; /* V^H (A - origin I) V; it has no entries under harmonic extraction */
  PetscReal origin;
  MJDSlice  U, Z; /* the vectors of the status's block, and B U or a basis of it */
} MJDBasis;

/* The life cycle. Nothing of the problem's order is allocated before the first start. */
PetscErrorCode MJDDavidsonCreate(MJDDavidsonSettings settings, const MJDConfig *config, MJDDavidson **created);
PetscBool      MJDDavidsonConfigure(MJDDavidson *it, const MJDConfig *config);
PetscErrorCode MJDDavidsonStart(MJDDavidson *it, MJDOrigin origin, PetscInt size);
PetscErrorCode MJDDavidsonRelease(MJDDavidson *it);
PetscErrorCode MJDDavidsonDestroy(MJDDavidson **destroyed);

/* The work */
PetscErrorCode MJDDavidsonIterate(MJDDavidson *it, MJDStop *why);
PetscErrorCode MJDDavidsonExtract(MJDDavidson *it);
PetscErrorCode MJDDavidsonVerify(MJDDavidson *it, MJDDense *eigenvectors, PetscInt *verified);
void           MJDDavidsonSetWanted(MJDDavidson *it, PetscInt wanted, PetscBool reordered);
void           MJDDavidsonCountIteration(MJDDavidson *it);

/* The state */
MJDStatus      MJDDavidsonStatus(const MJDDavidson *it);
MJDBasis       MJDDavidsonExport(const MJDDavidson *it);
PetscErrorCode MJDDavidsonImport(MJDDavidson *it, MJDSlice X, PetscInt converged, const MJDRitzValue *values);

#endif
