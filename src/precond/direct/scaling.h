#ifndef MJD_DIRECT_SCALING_H
#define MJD_DIRECT_SCALING_H

#include "precond/direct/rows.h"

/* What equilibration finds. The matrix that is factored is diag(left) (A - shift B) diag(right). */
typedef struct {
  PetscReal *left, *right; /* powers of two for the local rows, in one allocation; equal unless it takes L U */
  PetscBool  finite, real;
  PetscBool  symmetric; /* equal to its transpose, not to its adjoint */
  PetscBool  hermitian; /* as the caller has said */
} MJDScaling;

/* Scales the values of the rows in place. The caller frees `left`. */
PetscErrorCode MJDEquilibrateRows(MJDRows *rows, PetscBool hermitian, MJDScaling *scaling, PetscBool *ok);

#endif
