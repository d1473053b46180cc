/*
   The Krylov phase: block Krylov-Schur steps on T = K^-1 B, where K inverts A - pole B almost exactly.

   These steps span what the standard correction would, for one basis and no residuals. The eigenvalues of T are
   mu = 1 / (lambda - pole), so the phase finds those nearest the pole, as accurately as K allows. With an infinite pole
   K inverts B, T = K^-1 A has the eigenvalues mu = lambda, and the phase finds the largest. The Davidson iteration
   then takes over the vectors, tests them with true residuals, and corrects those that fail.
*/
#ifndef MJD_KRYLOV_H
#define MJD_KRYLOV_H

#include "davidson/criterion.h"
#include "precond/preconditioner.h"

typedef struct {
  MJDPreconditioner  *K; /* its shift is the pole */
  const MJDCriterion *criterion;
  DS                  ds;
  MJDSlice            fixed;        /* the deflation space, orthonormal as locked vectors are; its BV is never NULL */
  MJDSlice            seeds;        /* initial vectors, which are added to the random ones */
  PetscInt            wanted;       /* the most eigenvalues to find */
  PetscReal           reach;        /* if positive, eigenvalues further from the pole are not wanted */
  PetscInt            block, spare; /* the columns of a step; the Ritz vectors to hand over beyond the wanted */
  PetscInt            expected;     /* the eigenvalues for which the basis has room at first */
  PetscInt            limit;        /* the most columns that it may have */
  PetscReal           blur;         /* the relative error of K, or 0 if that is the rounding of double precision */
  PetscReal           offset;       /* of the pole from the point whose nearest eigenvalues are wanted */
  PetscBool           movable;      /* the caller can factor at another pole */
  PetscBool           singular;     /* B is known to be singular */

  /* Hears of each extraction, with the wanted pairs as the status's block, and may end the phase. */
  PetscErrorCode (*watch)(void *context, const MJDStatus *status, PetscBool *stop);
  void *context;
} MJDKrylovRequest;

typedef enum {
  MJD_KRYLOV_GOING,
  MJD_KRYLOV_WHOLE,    /* the wanted eigenvalues of T have converged, and no other is larger */
  MJD_KRYLOV_BLURRED,  /* the error of K mixes the last wanted eigenvalue with too many others */
  MJD_KRYLOV_DROWNED,  /* the pole is too near an eigenvalue; the edge is the next |mu|, and there are no vectors */
  MJD_KRYLOV_STOPPED,  /* by the watcher */
  MJD_KRYLOV_STALLED,  /* the residuals have stopped falling */
  MJD_KRYLOV_BREAKDOWN /* no room, no further orthonormal block, or a failure of K; there are no vectors */
} MJDKrylovEnding;

typedef struct {
  MJDKrylovEnding     ending;
  BV                  V;    /* Ritz vectors of a Hermitian problem, best first and B-orthonormal; else Schur vectors */
  PetscInt            size; /* the columns of V that are filled */
  PetscInt            converged; /* the leading ones that have converged as eigenvectors of T */
  const MJDRitzValue *values;    /* their mu */
  PetscReal           edge;      /* if the set is whole: a |mu| a little behind it */
  PetscInt            counted;   /* the eigenvalues of the pencil beyond the edge; more may only tie with the last */
  PetscInt            steps;
} MJDKrylovResult;

/* The state of the phase. It outlives an error, and holds the result's V. */
typedef struct MJDKrylov MJDKrylov;

PetscErrorCode MJDKrylovRun(const MJDKrylovRequest *request, MJDKrylov **state, MJDKrylovResult *result);
PetscErrorCode MJDKrylovDestroy(MJDKrylov **state);

#endif
