/* Applies a preconditioner to a vector or to a block, whichever its kind takes. */
#include "matrix/threads.h"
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

typedef struct {
  PetscReal  factor;
  size_t     length; /* of a column, in real numbers */
  PetscInt   count;
  MJDColumns X;
  PetscReal  sum[MJD_MOST_THREADS];
} Finish;

static void ScaleAndSum(void *context, int part, int parts)
{
  typedef PetscReal Two __attribute__((vector_size(2 * sizeof(PetscReal)), aligned(sizeof(PetscReal)), may_alias));
  Finish           *finish = context;
  const MJDShare    share  = MJDShareOf(finish->length, 8, part, parts);
  const PetscReal   factor = finish->factor;
  Two               sum[2] = {{0}};

  for (PetscInt j = 0; j < finish->count && share.first < share.end; j++) {
    PetscReal *x = (PetscReal *)(finish->X.entries + (size_t)j * finish->X.stride);
    size_t     i = share.first;

    for (; i + 4 <= share.end; i += 4) {
      sum[0] += *(Two *)(x + i) *= factor;
      sum[1] += *(Two *)(x + i + 2) *= factor;
    }
    for (; i < share.end; i++) sum[0][0] += x[i] *= factor;
  }
  finish->sum[part] = (sum[0] + sum[1])[0] + (sum[0] + sum[1])[1];
}

/* X <- factor X, which suits a result to the scaled pencil. If it is not finite it becomes zero, and K is broken. */
PetscErrorCode MJDFinishColumns(MJDPreconditioner *K, PetscReal factor, PetscInt count, MJDColumns X)
{
  Finish    finish = {factor, (size_t)K->pencil->nlocal * (sizeof(PetscScalar) / sizeof(PetscReal)), count, X, {0}};
  const int parts  = MJDPartsFor((double)finish.length * count * sizeof(PetscReal));
  PetscReal sum    = 0;
  PetscBool finite;

  PetscFunctionBegin;
  MJDRunParts(parts, ScaleAndSum, &finish);
  for (int part = 0; part < parts; part++) sum += finish.sum[part];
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
