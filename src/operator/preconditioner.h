/* K, the approximation of A - shift B that the inner solvers may invert. */
#ifndef MJD_PRECONDITIONER_H
#define MJD_PRECONDITIONER_H

#include "operator/pencil.h"

typedef enum {
  MJD_PRECONDITIONER_NONE,
  MJD_PRECONDITIONER_ROWS,  /* the weights of MJDPencilEquilibrate() */
  MJD_PRECONDITIONER_PC,    /* the ST's PC; in its absence, an incomplete factorization */
  MJD_PRECONDITIONER_FACTOR /* a complete factorization, for -eps_mjd_exact */
} MJDPreconditionerKind;

typedef struct {
  MJDPreconditionerKind kind;
  MJDPencil            *pencil;
  Vec                   weights;

  /* The PC, and what trying it on random vectors has shown */
  PC        pc;
  PetscReal gain; /* its results are divided by this, to suit the scaled pencil */
  PetscBool broken, hermitian, adjoint;

  /* The factorization: of M, or of M^H M + h^2 I if `square`; of order 2 n for a complex shift in a real build */
  PC        factor;
  PetscBool square;
  Vec       halves[2];
} MJDPreconditioner;

PetscErrorCode MJDPreconditionerTry(MJDPreconditioner *K, PC pc);
PetscErrorCode MJDPreconditionerTryAdjoint(MJDPreconditioner *K);
PetscErrorCode MJDPreconditionerApply(MJDPreconditioner *K, PetscBool adjoint, MJDVec *x, MJDVec *y);
PetscErrorCode MJDPreconditionerApplySquare(MJDPreconditioner *K, MJDVec *x, MJDVec *y, MJDVec *work);
PetscErrorCode MJDPreconditionerRelease(MJDPreconditioner *K);
PetscErrorCode MJDPreconditionerDestroy(MJDPreconditioner *K);

/* factor.c */
PetscErrorCode MJDPreconditionerFactor(MJDPreconditioner *K, PetscObject owner, MJDComplex shift, PetscInt width,
                                       PetscReal tikhonov);
PetscErrorCode MJDPreconditionerBuild(MJDPreconditioner *K, PetscObject owner, MJDComplex shift, PetscBool complete);

#endif
