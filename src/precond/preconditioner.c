/* Dispatches to the kinds of preconditioner. */
#include "precond/kinds.h"

static const MJDPreconditionerOps *const kinds[MJD_PRECONDITIONERS] = {
  [MJD_PRECONDITIONER_NONE]       = &MJDIdentityOps,
  [MJD_PRECONDITIONER_ROWS]       = &MJDRowsOps,
  [MJD_PRECONDITIONER_USER]       = &MJDUserOps,
  [MJD_PRECONDITIONER_ILU]        = &MJDILUOps,
  [MJD_PRECONDITIONER_EXACT]      = &MJDExactOps,
  [MJD_PRECONDITIONER_FACTOR]     = &MJDFactorOps,
  [MJD_PRECONDITIONER_INCOMPLETE] = &MJDIncompleteOps,
  [MJD_PRECONDITIONER_MULTIGRID]  = &MJDMultigridOps,
  [MJD_PRECONDITIONER_ITERATIVE]  = &MJDIterativeOps,
};

void MJDPreconditionersInit(PetscObject owner, MJDPencil *pencil, MJDPreconditioner *all)
{
  for (int k = 0; k < MJD_PRECONDITIONERS; k++)
    all[k] = (MJDPreconditioner){.ops = kinds[k], .pencil = pencil, .owner = owner};
}

/* Only the complete factor has an analysis that knows more than its rough prediction. */
PetscErrorCode MJDPreconditionerPredict(MJDPreconditioner *K, PetscBool roughly, MJDCost *cost)
{
  *cost = (MJDCost){0};
  return K->ops->predict(K, roughly, cost);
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

/*
   The matrices are about to change. A kind that can test itself against the new ones stays. If they will be `nearby`,
   as in a warm solve, so does one that owns all that it reads. The others are freed. A second call does no harm.
*/
PetscErrorCode MJDPreconditionersRetire(MJDPreconditioner *all, PetscBool nearby)
{
  PetscFunctionBegin;
  for (MJDPreconditioner *K = all; K < all + MJD_PRECONDITIONERS; K++) {
    if (K->data && K->ops->retire) PetscCall(K->ops->retire(K));
    else if (K->data && K->ops->lasting && nearby) K->kept = PETSC_TRUE;
    else PetscCall(MJDPreconditionerDestroy(K));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees those that stayed only for nearby matrices. What has been built for the present ones is left alone. */
PetscErrorCode MJDPreconditionersDropKept(MJDPreconditioner *all)
{
  PetscFunctionBegin;
  for (MJDPreconditioner *K = all; K < all + MJD_PRECONDITIONERS; K++)
    if (K->kept && !K->ops->retire) PetscCall(MJDPreconditionerDestroy(K));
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
