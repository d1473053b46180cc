/* What can be done with the result of a solve. */
#include "search/solve.h"

/* Turns the Schur vectors of a problem that is not Hermitian into unit eigenvectors. */
PetscErrorCode MJDResultEigenvectors(const MJDResult *result, BV Q)
{
  PetscReal norm;

  PetscFunctionBegin;
  if (!result->X.entries || !result->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDRangeRotate(MJDLeading(Q, result->count), result->X, result->count));
  PetscCall(MJDRangeForget(Q));
  for (PetscInt j = 0, width; j < result->count; j += width) { /* BVNormalize() fails on a rank without rows */
    width = result->pairs[j].width;
    PetscCall(MJDRangeNorm((MJDRange){Q, j, width}, &norm));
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
  *result = (MJDResult){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
