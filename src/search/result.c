/* What can be done with the result of a solve. */
#include "search/solve.h"

/* Takes the vectors to the user's units. What was not declared Hermitian needs an orthonormal basis again: Q = Q' T. */
PetscErrorCode MJDResultToUnits(const MJDPencil *pencil, BV Q, MJDResult *result)
{
  const PetscInt count = result->count;
  MJDSmall       T = {0}, TX = {0};
  PetscReal      norm;

  PetscFunctionBegin;
  PetscCall(MJDRangeScaleRows(pencil->right, 1, MJDLeading(Q, count)));
  if (!count || (pencil->hermitian ? !pencil->promoted || !pencil->B.mat : !pencil->right))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDSmallCreate(count, count, &T));
  PetscCall(BVSetActiveColumns(Q, 0, count));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(BVOrthogonalizeColumn(Q, j, MJDAt(T, 0, j), &norm, NULL));
    if (norm > 0) PetscCall(BVScaleColumn(Q, j, 1 / norm));
    *MJDAt(T, j, j) = norm;
  }
  if (result->X.entries) {
    PetscCall(MJDSmallCreate(count, count, &TX));
    PetscCall(MJDSmallMult(PETSC_FALSE, count, count, count, T, result->X, TX));
    PetscCall(PetscFree(T.entries));
    PetscCall(PetscFree(result->X.entries));
  }
  result->X = TX.entries ? TX : T;
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
