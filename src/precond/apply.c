/* Applies a preconditioner to a vector or to a block, whichever its kind takes. */
#include "precond/kinds.h"

static PetscErrorCode ApplyAsBlock(MJDPreconditioner *K, PetscBool adjoint, MJDVec *x, MJDVec *y)
{
  MJDColumns X = {.stride = K->pencil->nlocal};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)X.stride * x->width + 1, &X.entries));
  for (PetscInt k = 0; k < x->width; k++) PetscCall(MJDColumnFromVec(x->part[k], X, k));
  PetscCall(K->ops->apply_block(K, adjoint, x->width, X));
  for (PetscInt k = 0; k < x->width; k++) PetscCall(MJDColumnToVec(X, k, y->part[k]));
  PetscCall(PetscFree(X.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = K^-1 x or K^-H x */
PetscErrorCode MJDPreconditionerApply(MJDPreconditioner *K, PetscBool adjoint, MJDVec *x, MJDVec *y)
{
  PetscFunctionBegin;
  y->width = x->width;
  if (!K->broken && !K->identity)
    PetscCall((K->ops->apply ? K->ops->apply : ApplyAsBlock)(K, adjoint && K->adjoint, x, y));
  if (K->broken || K->identity) PetscCall(MJDVecCopy(x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Through vectors of A's own, whose block size a PC may read */
PetscErrorCode MJDApplyToEach(MJDPreconditioner *K, PetscBool adjoint, PetscInt count, MJDColumns X)
{
  MJDVec x = {0}, y = {0};

  PetscFunctionBegin;
  PetscCall(MJDVecCreate(K->pencil->A.mat, PETSC_FALSE, &x));
  PetscCall(MJDVecCreate(K->pencil->A.mat, PETSC_FALSE, &y));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MJDColumnToVec(X, j, x.part[0]));
    PetscCall(MJDPreconditionerApply(K, adjoint, &x, &y));
    PetscCall(MJDColumnFromVec(y.part[0], X, j));
  }
  PetscCall(MJDVecDestroy(&x));
  PetscCall(MJDVecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X <- K^-1 X or K^-H X */
PetscErrorCode MJDPreconditionerApplyBlock(MJDPreconditioner *K, PetscBool adjoint, PetscInt count, MJDColumns X)
{
  PetscFunctionBegin;
  if (K->broken || K->identity || !count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall((K->ops->apply_block ? K->ops->apply_block : MJDApplyToEach)(K, adjoint && K->adjoint, count, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X <- factor X, which suits a result to the scaled pencil. If it is not finite it becomes zero, and K is broken. */
PetscErrorCode MJDFinishColumns(MJDPreconditioner *K, PetscReal factor, PetscInt count, MJDColumns X)
{
  PetscReal sum = 0;
  PetscBool finite;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j++)
    for (PetscInt i = 0; i < K->pencil->nlocal; i++)
      sum += PetscRealPart(X.entries[(size_t)j * X.stride + i] *= factor);
  PetscCall(MJDAll(K->pencil->comm, MJDFinite(sum), &finite));
  for (PetscInt j = 0; j < count && !finite && K->pencil->nlocal; j++)
    PetscCall(PetscArrayzero(X.entries + (size_t)j * X.stride, K->pencil->nlocal));
  K->broken = !finite;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   |x - K^-1 M x| / |x| for M = A - shift B, in the second of two steps of the power method. They start from
   K^-1 B times a random vector, where the eigenvalues near the shift weigh most.
*/
PetscErrorCode MJDMeasureError(MJDPreconditioner *K, MJDComplex shift, PetscReal *error)
{
  MJDVec v[3] = {0}; /* x, its image, work */

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++) PetscCall(MJDVecCreate(K->pencil->A.mat, PETSC_FALSE, &v[k]));
  PetscCall(MJDRandomize(K->pencil, v[0].part[0]));
  PetscCall(MJDPencilMultShifted(K->pencil, INFINITY, PETSC_FALSE, &v[0], &v[1], &v[2]));
  PetscCall(MJDPreconditionerApply(K, PETSC_FALSE, &v[1], &v[0]));
  PetscCall(VecNormalize(v[0].part[0], error));
  for (int step = 0; step < 2 && MJDFinite(*error); step++) {
    PetscCall(MJDPencilMultShifted(K->pencil, shift, PETSC_FALSE, &v[0], &v[1], &v[2]));
    PetscCall(MJDPreconditionerApply(K, PETSC_FALSE, &v[1], &v[2]));
    PetscCall(MJDVecAXPY(&v[0], -1.0, &v[2]));
    PetscCall(VecNormalize(v[0].part[0], error));
  }
  for (int k = 0; k < 3; k++) PetscCall(MJDVecDestroy(&v[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
