/* What can be done with the result of a solve. */
#include "driver/solve.h"

/*
   Takes the vectors to the user's units. What was not declared Hermitian needs an orthonormal basis again. Eigenvectors
   from that would have lost the entries that those units make small, so they are formed before.
*/
PetscErrorCode MJDResultToUnits(const MJDPencil *pencil, BV Q, MJDResult *result)
{
  const MJDSlice  basis = MJDLeading(Q, result->count);
  const PetscBool orthonormal =
    pencil->hermitian && !pencil->excess ? !pencil->found_hermitian || !pencil->B.mat : !pencil->right;

  PetscFunctionBegin;
  PetscCall(MJDSliceScaleRows(pencil->right, 1, basis));
  if (!basis.count || orthonormal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVDuplicateResize(Q, basis.count, &result->vectors));
  PetscCall(MJDSliceCopy(basis, result->vectors, 0));
  if (result->X.entries) PetscCall(MJDSliceRotate(MJDLeading(result->vectors, basis.count), result->X, basis.count));
  PetscCall(PetscFree(result->X.entries));
  PetscCall(MJDSliceOrthonormalize(basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the Schur vectors of a problem that is not Hermitian into unit eigenvectors. */
PetscErrorCode MJDResultEigenvectors(const MJDResult *result, BV Q)
{
  PetscReal norm;

  PetscFunctionBegin;
  if (!(result->X.entries || result->vectors) || !result->count) PetscFunctionReturn(PETSC_SUCCESS);
  if (result->vectors) PetscCall(MJDSliceCopy(MJDLeading(result->vectors, result->count), Q, 0));
  else PetscCall(MJDSliceRotate(MJDLeading(Q, result->count), result->X, result->count));
  PetscCall(MJDSliceForget(Q));
  for (PetscInt j = 0, width; j < result->count; j += width) { /* BVNormalize() fails on a rank without rows */
    width = result->pairs[j].width;
    PetscCall(MJDSliceNorm((MJDSlice){Q, j, width}, &norm));
    for (PetscInt k = 0; k < width; k++) PetscCall(BVScaleColumn(Q, j + k, 1 / norm));
  }
  PetscCall(BVSetActiveColumns(Q, 0, result->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDResultClear(MJDResult *result)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(result->pairs));
  PetscCall(PetscFree(result->X.entries));
  PetscCall(BVDestroy(&result->vectors));
  *result = (MJDResult){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
