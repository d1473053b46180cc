/* Compares the sums of the rows and columns of |A| + s |B|. */
#include "matrix/scaling/screen.h"
#include "matrix/scaling/sizes.h"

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

/* Huge constraints give all rows like sums, while they outweigh the rest of each row that has a mass. */
static PetscErrorCode ConstraintsDominate(const MJDRowSums *A, Vec rows_b, PetscReal magnitude, PetscBool *yes)
{
  const PetscScalar *a, *b, *diagonal;
  PetscInt           n;
  PetscReal          least;
  PetscBool          visible = PETSC_TRUE;

  PetscFunctionBegin;
  *yes = PETSC_FALSE;
  PetscCall(VecMin(rows_b, NULL, &least));
  if (least > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLocalSize(rows_b, &n));
  PetscCall(VecGetArrayRead(A->rows, &a));
  PetscCall(VecGetArrayRead(rows_b, &b));
  PetscCall(VecGetArrayRead(A->diagonal, &diagonal));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal own = PetscAbsScalar(diagonal[i]) + PetscMax(magnitude, 0) * PetscRealPart(b[i]);

    if (b[i] != 0 && PetscRealPart(a[i]) > MJD_PENCIL_SPREAD * own) visible = PETSC_FALSE;
  }
  PetscCall(VecRestoreArrayRead(A->diagonal, &diagonal));
  PetscCall(VecRestoreArrayRead(rows_b, &b));
  PetscCall(VecRestoreArrayRead(A->rows, &a));
  PetscCall(MJDAll(PetscObjectComm((PetscObject)rows_b), visible, &visible));
  *yes = (PetscBool)!visible;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDLooksWellScaled(const MJDRowSums *A, const MJDRowSums *B, PetscBool hermitian, PetscReal magnitude,
                                  PetscBool *well)
{
  const Vec a[] = {A->rows, A->columns}, b[] = {B->rows, B->columns};
  Vec       sums[3];
  PetscReal s, spread = 0, one, low = 1, high = 1;
  PetscBool dominated = PETSC_FALSE;

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++) PetscCall(VecDuplicate(A->rows, &sums[k]));
  PetscCall(B->mat ? Divide(a[0], b[0], sums[0]) : VecCopy(a[0], sums[0]));
  /* A bad similarity can inflate most rows, and so their median, but never all of them. */
  PetscCall(MJDWeightOfB(sums[0], hermitian ? magnitude : PetscMax(magnitude, 0), &s));
  if (B->mat) PetscCall(ConstraintsDominate(A, B->rows, magnitude, &dominated));
  for (int k = 0; k < (hermitian ? 1 : 2); k++) {
    PetscCall(VecCopy(a[k], sums[k]));
    PetscCall(B->mat ? VecAXPY(sums[k], s, b[k]) : VecShift(sums[k], s));
    PetscCall(MJDSizeSpread(sums[k], &one));
    spread = PetscMax(spread, one);
    if (!B->mat || hermitian) continue;
    /* In a companion form, only B may show that the two halves have different units. */
    PetscCall(MJDSizeSpread(b[k], &one));
    spread = PetscMax(spread, one);
  }
  if (!B->mat && !hermitian) {
    PetscCall(Divide(sums[0], sums[1], sums[2]));
    PetscCall(MJDSizeRange(sums[2], &low, &high));
  }
  const PetscBool plain = !B->mat && high < IMBALANCE && 1 < IMBALANCE * low;
  *well                 = spread < (plain ? MJD_MATRIX_SPREAD : MJD_PENCIL_SPREAD) && !dominated;
  for (int k = 0; k < 3; k++) PetscCall(VecDestroy(&sums[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
