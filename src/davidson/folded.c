/*
   Refined extraction at the target, for Hermitian problems without B: the right singular vectors
   of M V, where M = A - origin I. Their singular values bound the distances of eigenvalues from
   the target, so none is spurious, and a target on an eigenvalue does no harm.

   Singular vectors mix eigenvalues at like distances on the two sides of the target. Ritz
   extraction within each group that mixes tells them apart. It is kept to such groups because
   a poor vector whose Rayleigh quotient happens to be close would spoil a good one.
*/
#include "davidson/extract.h"

/*
   The end of the group that begins at `first`: vectors belong together if H couples them by more
   than their singular values differ.
*/
static PetscInt GroupEnd(PetscInt m, MJDDense H, const PetscReal *singular, PetscInt first)
{
  PetscInt end = first + 1;

  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = end; j < m; j++)
      if (PetscAbsScalar(*MJDAt(H, i, j)) >= singular[j] - singular[i]) end = j + 1;
  return end;
}

/*
   Replaces `count` columns of Y from `first` on by their Ritz vectors, the one of least |M u| first.
   `work` has room for 2 count numbers.
*/
static PetscErrorCode Separate(const MJDSpace *space, MJDDense H, const PetscReal *singular, PetscInt first,
                               PetscInt count, PetscScalar *work, MJDExtraction *extraction)
{
  const MJDDense Y = MJDFrom(extraction->Y, 0, first), X = MJDFrom(H, first, first), YX = space->scratch[1];
  PetscScalar   *ritz = work, *squares = work + count;

  PetscFunctionBegin;
  ritz[0] = X.entries[0];
  if (count > 1) PetscCall(MJDSolveHermitian(extraction->ds, count, X, ritz, X));
  else X.entries[0] = 1;
  PetscCall(MJDDenseMult(PETSC_FALSE, space->size, count, count, Y, X, YX));
  for (PetscInt j = 0; j < count; j++) {
    squares[j] = 0;
    for (PetscInt i = 0; i < count; i++) squares[j] += PetscSqr(singular[first + i] * PetscAbsScalar(*MJDAt(X, i, j)));
    squares[j] = PetscMax(PetscRealPart(squares[j]), PetscSqr(PetscRealPart(ritz[j])));
  }
  for (PetscInt place = 0; place < count; place++) {
    PetscInt best = 0;

    for (PetscInt j = 1; j < count; j++)
      if (PetscRealPart(squares[j]) < PetscRealPart(squares[best])) best = j;
    const PetscReal distance = PetscSqrtReal(PetscRealPart(squares[best]));
    const PetscReal value    = space->origin + copysign(distance, PetscRealPart(ritz[best]));

    extraction->ritz[first + place] = (MJDRitzValue){value, value, 1};
    MJDDenseCopy(space->size, 1, MJDFrom(YX, 0, best), MJDFrom(Y, 0, place));
    squares[best] = PETSC_MAX_REAL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDExtractFolded(const MJDSpace *space, MJDExtraction *extraction)
{
  const PetscInt m = space->size;
  const MJDDense H = space->scratch[0];
  PetscScalar   *work;
  PetscReal     *singular;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(2 * m, &work, m, &singular));
  PetscCall(MJDSolveHermitian(extraction->ds, m, space->projected[MJD_PROJECTED_B].matrix, work, extraction->Y));

  /* Squares below the rounding level of the Gram matrix are all alike, and so form one group. */
  const PetscReal noise = 1e3 * MJD_EPS * PetscRealPart(work[m - 1]);
  for (PetscInt j = 0; j < m; j++)
    singular[j] = PetscRealPart(work[j]) > noise ? PetscSqrtReal(PetscRealPart(work[j])) : 0;
  PetscCall(
    MJDDenseMult(PETSC_FALSE, m, m, m, space->projected[MJD_PROJECTED_A].matrix, extraction->Y, space->scratch[1]));
  PetscCall(MJDDenseMult(PETSC_TRUE, m, m, m, extraction->Y, space->scratch[1], H));
  for (PetscInt first = 0, end; first < m; first = end) {
    end = GroupEnd(m, H, singular, first);
    PetscCall(Separate(space, H, singular, first, end - first, work, extraction));
  }
  PetscCall(PetscFree2(work, singular));
  PetscFunctionReturn(PETSC_SUCCESS);
}
