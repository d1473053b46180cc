/* The two criteria of a solve: which eigenvalues are wanted, and when one has converged. */
#ifndef MJD_CRITERION_H
#define MJD_CRITERION_H

#include "subspace/extract.h"

typedef struct {
  const MJDPencil *pencil;
  MJDOrder         order; /* on the user's eigenvalues and vectors, as is `error` */
  PetscErrorCode (*error)(void *context, MJDComplex lambda, PetscReal residual, PetscReal *error);
  EPSConv   test; /* which of SLEPc's tests that is */
  PetscReal tol;
} MJDCriterion;

MJDOrder       MJDScaledOrder(MJDCriterion *criterion);
PetscErrorCode MJDCompare(const MJDCriterion *criterion, MJDComplex a, MJDComplex b, PetscInt *sign);
PetscErrorCode MJDJudge(const MJDCriterion *criterion, PetscReal strictness, MJDPair *pair);
PetscErrorCode MJDIsBeyond(const MJDCriterion *criterion, const MJDPair *pair, const MJDPair *last, PetscReal margin,
                           PetscBool *beyond);
PetscErrorCode MJDValueIsBeyond(const MJDCriterion *criterion, MJDComplex value, const MJDPair *last,
                                PetscBool *beyond);

#endif
