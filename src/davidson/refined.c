/*
   Refined extraction: the leading vector becomes the one that minimizes |(A - theta B) V
   y|, for the leading value theta.
*/
#include "davidson/extract.h"

/* The triangular factor R of [AV BV], of order 2 m. Both images then have coordinates in one orthonormal basis. */
static PetscErrorCode FactorImages(const MJDSpace *space, MJDDense R)
{
  const PetscInt m = space->size;
  BV             both;
  PetscReal      norm;
  PetscBool      dependent;

  PetscFunctionBegin;
  PetscCall(BVDuplicateResize(space->V, 2 * m, &both));
  PetscCall(MJDSliceCopy(MJDLeading(space->BV, m), both, 0));
  for (PetscInt j = 0; j < m; j++)
    for (PetscInt i = 0; i < m; i++) *MJDAt(space->scratch[1], i, j) = i == j;
  PetscCall(MJDSpaceImages(space, space->scratch[1], MJDLeading(space->BV, m), (MJDSlice){both, m, m}));
  PetscCall(BVSetActiveColumns(both, 0, 2 * m));
  for (PetscInt j = 0; j < 2 * m; j++) {
    PetscCall(BVOrthogonalizeColumn(both, j, MJDAt(R, 0, j), &norm, &dependent));
    if (dependent) norm = 0;
    *MJDAt(R, j, j) = norm;
    PetscCall(BVScaleColumn(both, j, norm > 0 ? 1 / norm : 0));
  }
  PetscCall(BVDestroy(&both));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   y = the right singular vector of RA - theta RB with the least singular value. For width 2, its
   real part and then its imaginary part.
*/
static PetscErrorCode Minimize(PetscInt m, MJDDense RA, MJDDense RB, MJDComplex theta, PetscInt width, MJDDense y)
{
  const PetscInt rows = 2 * m * width, columns = m * width;
  DS             svd;
  MJDDense       M = {.ld = rows};
  PetscScalar   *values;
  PetscInt       least = 0;

  PetscFunctionBegin;
  PetscCall(DSCreate(PETSC_COMM_SELF, &svd));
  PetscCall(DSSetType(svd, DSSVD));
  PetscCall(DSAllocate(svd, rows));
  PetscCall(DSSetDimensions(svd, rows, 0, 0));
  PetscCall(DSSVDSetDimensions(svd, columns));
  PetscCall(DSGetArray(svd, DS_MAT_A, &M.entries));
  for (PetscInt j = 0; j < columns; j++) {
    for (PetscInt i = 0; i < rows; i++) {
      const PetscScalar a = *MJDAt(RA, i % (2 * m), j % m), b = *MJDAt(RB, i % (2 * m), j % m);
      const PetscInt    side = j / m - i / (2 * m);

      *MJDAt(M, i, j) = side ? side * cimag(theta) * b : a - MJDScalar(theta) * b;
    }
  }
  PetscCall(DSRestoreArray(svd, DS_MAT_A, &M.entries));
  PetscCall(DSSetState(svd, DS_STATE_RAW));
  PetscCall(PetscMalloc1(rows, &values));
  PetscCall(DSSolve(svd, values, NULL));
  for (PetscInt j = 1; j < columns; j++)
    if (PetscRealPart(values[j]) < PetscRealPart(values[least])) least = j;
  PetscCall(DSGetArray(svd, DS_MAT_V, &M.entries));
  MJDDenseCopy(m, width, (MJDDense){MJDAt(M, 0, least), m}, y);
  PetscCall(DSRestoreArray(svd, DS_MAT_V, &M.entries));
  PetscCall(PetscFree(values));
  PetscCall(DSDestroy(&svd));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDRefine(const MJDSpace *space, MJDExtraction *extraction)
{
  const PetscInt m = space->size, width = extraction->ritz[0].width;
  const MJDDense Y     = extraction->Y;
  MJDComplex     theta = extraction->ritz[0].value - space->origin;
  MJDDense       R     = {0};

  PetscFunctionBegin;
  if (m == width || !MJDFinite(cabs(theta))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDDenseCreate(2 * m, 2 * m + 2, &R));
  PetscCall(FactorImages(space, R));
  const MJDDense RB = R, RA = MJDFrom(R, 0, m);
  if (space->test == MJD_EXTRACT_HARMONIC &&
      width == 1) { /* a harmonic vector's Rayleigh quotient is better than its harmonic value */
    PetscScalar *Bu = MJDAt(R, 0, 2 * m), *Au = MJDAt(R, 0, 2 * m + 1);

    PetscCall(MJDDenseMult(PETSC_FALSE, 2 * m, 1, m, RB, Y, MJDFrom(R, 0, 2 * m)));
    PetscCall(MJDDenseMult(PETSC_FALSE, 2 * m, 1, m, RA, Y, MJDFrom(R, 0, 2 * m + 1)));
    const PetscScalar BuBu = MJDDenseForm(2 * m, Bu, (MJDDense){0}, Bu);
    if (BuBu != 0.0) theta = MJDDenseForm(2 * m, Bu, (MJDDense){0}, Au) / BuBu;
  }
  MJDDenseCopy(m, width, Y,
               MJDFrom(Y, 0, m)); /* the displaced vectors go last, and stay only if they are independent */
  PetscCall(Minimize(m, RA, RB, theta, width, Y));
  MJDDenseOrthonormalize(m, Y, 0, m + width, m);
  PetscCall(PetscFree(R.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
