/* The lumped matrix of a pencil, as a shell. The pencil must be in host AIJ format. */
#include "matrix/lumped.h"

/* The diagonal of W. An outlier gets the mass that makes it a typical row. */
PetscErrorCode MJDLumpedWeights(const MJDPencil *pencil, PetscReal shift, Vec *weights)
{
  const PetscReal    outlier = MJDOutlierRatio(&pencil->rows, pencil->B.mat != NULL, fabs(shift));
  const PetscReal    typical = PetscMax(pencil->rows.typical, fabs(shift));
  const PetscScalar *a;
  PetscScalar       *w;
  Vec                stiffness;

  PetscFunctionBegin;
  PetscCall(MJDRowSizes(pencil, &pencil->A, &stiffness));
  PetscCall(MJDRowSizes(pencil, &pencil->B, weights));
  PetscCall(VecGetArrayRead(stiffness, &a));
  PetscCall(VecGetArray(*weights, &w));
  for (PetscInt i = 0; i < pencil->nlocal; i++) {
    const PetscReal size = PetscRealPart(a[i]),
                    mass = size > outlier * PetscRealPart(w[i]) ? size / typical : PetscRealPart(w[i]);

    w[i] = mass > 0 ? 1 / sqrt(mass) : 0;
  }
  PetscCall(VecRestoreArray(*weights, &w));
  PetscCall(VecRestoreArrayRead(stiffness, &a));
  PetscCall(VecDestroy(&stiffness));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* beta for the first columns of U, which have length 1, as |W^2 B u| */
PetscErrorCode MJDLumpedRatios(Vec weights, BV BU, PetscInt count, PetscReal *beta)
{
  const PetscScalar *w, *Bu;
  PetscInt           rows, stride;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(weights, &rows));
  PetscCall(MJDLeadingDimension(BU, &stride));
  PetscCall(VecGetArrayRead(weights, &w));
  PetscCall(BVGetArrayRead(BU, &Bu));
  for (PetscInt j = 0; j < count; j++) {
    PetscReal square = 0;

    for (PetscInt i = 0; i < rows; i++) {
      const PetscScalar entry = PetscSqr(PetscRealPart(w[i])) * Bu[(size_t)j * stride + i];

      square += PetscRealPart(PetscConj(entry) * entry);
    }
    beta[j] = square;
  }
  PetscCall(BVRestoreArrayRead(BU, &Bu));
  PetscCall(VecRestoreArrayRead(weights, &w));
  PetscCallMPI(
    MPI_Allreduce(MPI_IN_PLACE, beta, (PetscMPIInt)count, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)BU)));
  for (PetscInt j = 0; j < count; j++) beta[j] = sqrt(beta[j]);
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
  const PetscReal outlier  = MJDOutlierRatio(&pencil->rows, pencil->B.mat != NULL, fabs(shift));
  const PetscReal steepest = MJDSteepest(&pencil->rows, pencil->A.norm / pencil->B.norm);
  MJDMatrix      *S        = &lumped->matrix.A;

  PetscFunctionBegin;
  *lumped = (MJDLumped){.matrix = {.comm      = pencil->comm,
                                   .ranks     = pencil->ranks,
                                   .A         = {.scale = 1, .norm = PetscMin(steepest, outlier) + fabs(shift)},
                                   .B         = {.scale = 1, .norm = 1},
                                   .n         = pencil->n,
                                   .nlocal    = pencil->nlocal,
                                   .hermitian = PETSC_TRUE,
                                   .draws     = pencil->draws},
                        .pencil = pencil,
                        .shift  = shift};
  PetscCall(MJDLumpedWeights(pencil, shift, &lumped->weights));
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
