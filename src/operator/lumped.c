/* The stand-in for a pencil, as a shell. The pencil must be packable. */
#include "operator/lumped.h"

/* The diagonal of W */
PetscErrorCode MJDLumpedWeights(const MJDPencil *pencil, Vec *weights)
{
  PetscFunctionBegin;
  PetscCall(MJDPencilInverseMasses(pencil, weights));
  PetscCall(VecSqrtAbs(*weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Lumped(Mat S, Vec x, Vec y)
{
  MJDLumped *lumped;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &lumped));
  PetscCall(VecPointwiseMult(lumped->work[0], lumped->weights, x));
  PetscCall(MJDPencilMultShifted(lumped->pencil, lumped->shift, PETSC_FALSE, &(MJDVec){{lumped->work[0]}, 1},
                                 &(MJDVec){{y}, 1}, &(MJDVec){{lumped->work[1]}, 1}));
  PetscCall(VecPointwiseMult(y, lumped->weights, y));
  PetscCall(VecAXPY(y, lumped->shift, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDLumpedCreate(MJDPencil *pencil, PetscReal shift, MJDLumped *lumped)
{
  MJDMatrix *S = &lumped->matrix.A;

  PetscFunctionBegin;
  *lumped = (MJDLumped){.matrix = {.comm      = pencil->comm,
                                   .ranks     = pencil->ranks,
                                   .A         = {.scale = 1, .norm = pencil->rows.steepest + fabs(shift)},
                                   .B         = {.scale = 1, .norm = 1},
                                   .n         = pencil->n,
                                   .nlocal    = pencil->nlocal,
                                   .hermitian = PETSC_TRUE,
                                   .draws     = pencil->draws},
                        .pencil = pencil,
                        .shift  = shift};
  PetscCall(MJDLumpedWeights(pencil, &lumped->weights));
  for (int k = 0; k < 2; k++) PetscCall(VecDuplicate(lumped->weights, &lumped->work[k]));
  PetscCall(MatCreateShell(pencil->comm, pencil->nlocal, pencil->nlocal, pencil->n, pencil->n, lumped, &S->mat));
  PetscCall(MatShellSetOperation(S->mat, MATOP_MULT, (MJDFunction)MatMult_Lumped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDLumpedDestroy(MJDLumped *lumped)
{
  PetscFunctionBegin;
  lumped->pencil->draws = lumped->matrix.draws;
  PetscCall(MatDestroy(&lumped->matrix.A.mat));
  PetscCall(VecDestroy(&lumped->weights));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&lumped->work[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
