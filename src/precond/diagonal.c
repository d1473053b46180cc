/* The diagonal preconditioners: the identity, and weights that give the rows like sizes. */
#include "precond/kinds.h"

static PetscErrorCode SetUpIdentity(MJDPreconditioner *K, PETSC_UNUSED MJDRecipe recipe)
{
  PetscFunctionBegin;
  K->identity = K->adjoint = PETSC_TRUE;
  K->name                  = "none";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpRows(MJDPreconditioner *K, MJDRecipe recipe)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&K->diagonal));
  PetscCall(MJDPencilRowWeights(K->pencil, recipe.shift, &K->diagonal));
  K->identity = !K->diagonal;
  K->adjoint  = PETSC_TRUE;
  K->name     = K->diagonal ? "row scaling" : "none";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(MJDPreconditioner *K, PETSC_UNUSED PetscBool adjoint, MJDVec *x, MJDVec *y)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < x->width; k++) PetscCall(VecPointwiseMult(y->part[k], K->diagonal, x->part[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PredictIdentity(PETSC_UNUSED MJDPreconditioner *K, PETSC_UNUSED PetscBool roughly, MJDCost *cost)
{
  PetscFunctionBegin;
  *cost = (MJDCost){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PredictRows(MJDPreconditioner *K, PETSC_UNUSED PetscBool roughly, MJDCost *cost)
{
  PetscFunctionBegin;
  const PetscReal n = (PetscReal)K->pencil->n;
  *cost =
    (MJDCost){.setup = K->pencil->rows.entries, .entries = n, .bytes = n * sizeof(PetscScalar) / K->pencil->ranks};
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDPreconditionerOps MJDIdentityOps = {.predict = PredictIdentity, .setup = SetUpIdentity, .apply = Apply};
const MJDPreconditionerOps MJDRowsOps     = {.predict = PredictRows, .setup = SetUpRows, .apply = Apply};
