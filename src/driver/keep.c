/* Drops pairs from a result. */
#include "driver/keep.h"

/* Q <- Q Y and X <- Y^H C, where Y is an orthonormal basis of the kept eigenvectors C. */
static PetscErrorCode KeepSchur(BV Q, const PetscBool *keep, PetscInt kept, MJDResult *result)
{
  const PetscInt m = result->count;
  MJDDense       C = {0}, Y = {0};

  PetscFunctionBegin;
  PetscCall(MJDDenseCreate(m, kept, &C));
  PetscCall(MJDDenseCreate(m, kept, &Y));
  for (PetscInt j = 0, k = 0; j < m; j++)
    if (keep[j]) MJDDenseCopy(m, 1, MJDFrom(result->X, 0, j), MJDFrom(C, 0, k++));
  MJDDenseCopy(m, kept, C, Y);
  for (PetscInt k = 0; k < kept; k++) {
    MJDDenseRemove(m, Y, k, (MJDDense){0}, MJDAt(Y, 0, k));
    MJDDenseNormalize(m, MJDAt(Y, 0, k));
  }
  PetscCall(MJDDenseCreate(kept, kept, &result->X));
  PetscCall(MJDDenseMult(PETSC_TRUE, kept, kept, m, Y, C, result->X));
  PetscCall(MJDSliceRotate(MJDLeading(Q, m), Y, kept));
  PetscCall(PetscFree(C.entries));
  PetscCall(PetscFree(Y.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops the other pairs from a result and its vectors. */
PetscErrorCode MJDKeepPairs(BV Q, const PetscBool *keep, MJDResult *result)
{
  PetscInt  kept  = 0;
  PetscBool moved = PETSC_FALSE;

  PetscFunctionBegin;
  result->at_rounding = 0;
  for (PetscInt j = 0; j < result->count; j++) {
    if (!keep[j]) continue;
    moved = j > kept;
    if (moved && !result->X.entries) PetscCall(BVCopyColumn(result->vectors ? result->vectors : Q, j, kept));
    result->at_rounding += result->pairs[j].at_rounding;
    result->pairs[kept++] = result->pairs[j];
  }
  if (moved && result->X.entries) PetscCall(KeepSchur(Q, keep, kept, result));
  if (moved && result->vectors) PetscCall(MJDSliceCopy(MJDLeading(result->vectors, kept), Q, 0));
  if (moved && result->vectors) PetscCall(MJDSliceOrthonormalize(MJDLeading(Q, kept)));
  result->count = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}
