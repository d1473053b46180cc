#include "screen.h"
#include "sizes.h"

#define SHARE     0.0625 /* of an estimate, so that s |B| does not hide the rows of A that gave it */
#define IMBALANCE 16     /* between a row and its column, below which a similarity has little to gain */

PetscErrorCode MJDWeightOfB(Vec estimates, PetscReal magnitude, PetscReal *s)
{
  PetscReal low, high;

  PetscFunctionBegin;
  PetscCall(MJDSizeRange(estimates, &low, &high));
  if (magnitude < 0) PetscCall(MJDMedianSize(estimates, &low));
  *s = PetscMax(magnitude, high > 0 ? SHARE * low : 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* quotient = x / y, and 0 where y is. */
static PetscErrorCode Divide(Vec x, Vec y, Vec quotient)
{
  const PetscScalar *above, *below;
  PetscScalar       *values;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArrayRead(x, &above));
  PetscCall(VecGetArrayRead(y, &below));
  PetscCall(VecGetArray(quotient, &values));
  for (PetscInt i = 0; i < n; i++) values[i] = below[i] != 0 ? PetscRealPart(above[i]) / PetscRealPart(below[i]) : 0;
  PetscCall(VecRestoreArray(quotient, &values));
  PetscCall(VecRestoreArrayRead(y, &below));
  PetscCall(VecRestoreArrayRead(x, &above));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Huge constraints give all rows like sums, while they drown the rest of each row that has a mass. */
static PetscErrorCode ConstraintsDominate(Mat A, Vec rows_a, Vec rows_b, PetscReal magnitude, Vec work, PetscBool *yes)
{
  const PetscScalar *a, *b, *diagonal;
  PetscInt           n;
  PetscReal          least;
  PetscBool          visible = PETSC_TRUE;

  PetscFunctionBegin;
  *yes = PETSC_FALSE;
  PetscCall(VecMin(rows_b, NULL, &least));
  if (least > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDiagonal(A, work));
  PetscCall(VecGetLocalSize(work, &n));
  PetscCall(VecGetArrayRead(rows_a, &a));
  PetscCall(VecGetArrayRead(rows_b, &b));
  PetscCall(VecGetArrayRead(work, &diagonal));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal own = PetscAbsScalar(diagonal[i]) + PetscMax(magnitude, 0) * PetscRealPart(b[i]);

    if (b[i] != 0 && PetscRealPart(a[i]) > MJD_PENCIL_SPREAD * own) visible = PETSC_FALSE;
  }
  PetscCall(VecRestoreArrayRead(work, &diagonal));
  PetscCall(VecRestoreArrayRead(rows_b, &b));
  PetscCall(VecRestoreArrayRead(rows_a, &a));
  PetscCall(MJDAll(PetscObjectComm((PetscObject)A), visible, &visible));
  *yes = (PetscBool)!visible;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sums of |M|, or of the identity for NULL. Those by columns are created only if `columns` asks for them. */
static PetscErrorCode CreateSums(Mat M, Vec model, PetscBool columns, Vec sums[2])
{
  PetscFunctionBegin;
  for (int k = 0; k < (columns ? 2 : 1); k++) {
    PetscCall(VecDuplicate(model, &sums[k]));
    if (!M) PetscCall(VecSet(sums[k], 1));
  }
  if (M) PetscCall(MJDSumSizes(M, sums[0], sums[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDLooksWellScaled(Mat A, Mat B, PetscBool hermitian, PetscReal magnitude, PetscBool *well)
{
  Vec         a[2] = {NULL, NULL}, b[2] = {NULL, NULL}, work; /* sums by rows, and by columns */
  PetscReal   s, spread = 0, one, low = 1, high = 1;
  PetscScalar total;
  PetscBool   drowned = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, NULL, &work));
  PetscCall(CreateSums(A, work, (PetscBool)!hermitian, a));
  PetscCall(CreateSums(B, work, (PetscBool)!hermitian, b));
  PetscCall(Divide(a[0], b[0], work));
  /* A bad similarity can inflate most rows, and so their median, but never all of them. */
  PetscCall(MJDWeightOfB(work, hermitian ? magnitude : PetscMax(magnitude, 0), &s));
  if (B) PetscCall(ConstraintsDominate(A, a[0], b[0], magnitude, work, &drowned));
  for (int k = 0; k < 2 && a[k]; k++) {
    PetscCall(VecAXPY(a[k], s, b[k]));
    PetscCall(MJDSizeSpread(a[k], &one));
    spread = PetscMax(spread, one);
    if (!B || hermitian) continue;
    /* In a companion form, only B may show that the two halves have different units. */
    PetscCall(MJDSizeSpread(b[k], &one));
    spread = PetscMax(spread, one);
  }
  if (!B && !hermitian) {
    PetscCall(Divide(a[0], a[1], work));
    PetscCall(MJDSizeRange(work, &low, &high));
  }
  PetscCall(VecSum(a[0], &total));
  *well = (PetscBool)(spread < (!B && high < IMBALANCE && 1 < IMBALANCE * low ? MJD_MATRIX_SPREAD : MJD_PENCIL_SPREAD));
  *well = (PetscBool)((*well && !drowned) || !MJDFinite(PetscRealPart(total)));
  for (int k = 0; k < 2; k++) {
    PetscCall(VecDestroy(&a[k]));
    PetscCall(VecDestroy(&b[k]));
  }
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
