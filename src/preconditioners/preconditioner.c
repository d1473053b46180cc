/* Dispatches to the kinds of preconditioner. */
#include "preconditioners/kinds.h"

static const MJDPreconditionerOps *const kinds[MJD_PRECONDITIONERS] = {
  [MJD_PRECONDITIONER_NONE] = &MJDIdentityOps, [MJD_PRECONDITIONER_ROWS] = &MJDRowsOps,
  [MJD_PRECONDITIONER_USER] = &MJDUserOps,     [MJD_PRECONDITIONER_ILU] = &MJDILUOps,
  [MJD_PRECONDITIONER_EXACT] = &MJDExactOps,
};

void MJDPreconditionersInit(PetscObject owner, MJDPencil *pencil, MJDPreconditioner *all)
{
  for (int k = 0; k < MJD_PRECONDITIONERS; k++)
    all[k] = (MJDPreconditioner){.ops = kinds[k], .pencil = pencil, .owner = owner};
}

/* A kind without a prediction costs too little to matter. */
PetscErrorCode MJDPreconditionerPredict(MJDPreconditioner *K, PetscBool roughly, MJDCost *cost)
{
  PetscFunctionBegin;
  *cost = (MJDCost){0};
  if (K->ops->predict) PetscCall(K->ops->predict(K, roughly, cost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDPreconditionerSetUp(MJDPreconditioner *K, MJDRecipe recipe)
{
  PetscFunctionBegin;
  if (K->ops->setup) PetscCall(K->ops->setup(K, recipe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets K->adjoint, for a kind whose set-up cannot tell. */
PetscErrorCode MJDPreconditionerTryAdjoint(MJDPreconditioner *K)
{
  PetscFunctionBegin;
  if (K->ops->try_adjoint && !K->adjoint && !K->broken) PetscCall(K->ops->try_adjoint(K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = K^-1 x or K^-H x */
PetscErrorCode MJDPreconditionerApply(MJDPreconditioner *K, PetscBool adjoint, MJDVec *x, MJDVec *y)
{
  PetscFunctionBegin;
  y->width = x->width;
  if (!K->broken && !K->identity) PetscCall(K->ops->apply(K, adjoint && K->adjoint, x, y));
  if (K->broken || K->identity) PetscCall(MJDVecCopy(x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Through vectors of A's own, whose block size a PC may read */
static PetscErrorCode ApplyToEach(MJDPreconditioner *K, PetscBool adjoint, PetscInt count, MJDColumns X)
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
  PetscCall((K->ops->apply_block ? K->ops->apply_block : ApplyToEach)(K, adjoint && K->adjoint, count, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves K as MJDPreconditionersInit() did. */
PetscErrorCode MJDPreconditionerDestroy(MJDPreconditioner *K)
{
  PetscFunctionBegin;
  if (K->data) PetscCall(K->ops->destroy(K));
  PetscCall(PetscFree(K->data));
  PetscCall(VecDestroy(&K->diagonal));
  *K = (MJDPreconditioner){.ops = K->ops, .pencil = K->pencil, .owner = K->owner};
  PetscFunctionReturn(PETSC_SUCCESS);
}
