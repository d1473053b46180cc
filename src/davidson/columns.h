/* Ranges of BV columns, combined through small column-major arrays. */
#ifndef MJD_COLUMNS_H
#define MJD_COLUMNS_H

#include "matrix/pencil.h"

/* A small matrix, the same on every rank */
typedef struct {
  PetscScalar *entries;
  PetscInt     ld;
} MJDDense;

static inline PetscScalar *MJDAt(MJDDense M, PetscInt i, PetscInt j)
{
  return M.entries + i + (size_t)j * M.ld;
}

/* The part of M from entry (i, j) on */
static inline MJDDense MJDFrom(MJDDense M, PetscInt i, PetscInt j)
{
  return (MJDDense){MJDAt(M, i, j), M.ld};
}

static inline MJDSlice MJDLeading(BV bv, PetscInt count)
{
  return (MJDSlice){bv, 0, count};
}

/* columns.c. Two ranges of one call lie in different BVs, or are equal. */
PetscErrorCode MJDSliceDot(MJDSlice X, MJDSlice Y, MJDDense XHY);
PetscErrorCode MJDSliceMult(PetscScalar alpha, MJDSlice X, MJDDense C, PetscScalar beta, MJDSlice Y);
PetscErrorCode MJDSliceRotate(MJDSlice X, MJDDense C, PetscInt count);
PetscErrorCode MJDSliceUpdate(MJDSlice X, MJDDense P, PetscInt rank, MJDDense S, PetscInt count, PetscBool *done);
PetscErrorCode MJDSliceCopy(MJDSlice X, BV Y, PetscInt first);
PetscErrorCode MJDSliceAdd(PetscScalar alpha, MJDSlice X, BV Y, PetscInt first);
PetscErrorCode MJDSliceApply(MJDPencil *pencil, const MJDMatrix *matrix, MJDSlice X, BV Y, PetscInt first);
PetscErrorCode MJDSliceOrthonormalize(MJDSlice X);
PetscErrorCode MJDSliceScaleRows(Vec diagonal, int power, MJDSlice X);
PetscErrorCode MJDSliceNorm(MJDSlice X, PetscReal *norm);
PetscErrorCode MJDColumnDot(BV X, BV Y, PetscInt j, PetscScalar *xHy);
PetscErrorCode MJDColumnNorm(BV X, PetscInt j, PetscReal *norm);
PetscErrorCode MJDSliceForget(BV bv);

/* dense.c */
PetscErrorCode MJDDenseCreate(PetscInt rows, PetscInt columns, MJDDense *M);
void           MJDDenseSetIdentity(PetscInt rows, PetscInt columns, MJDDense M);
void           MJDDenseCopy(PetscInt rows, PetscInt columns, MJDDense from, MJDDense to);
PetscErrorCode MJDDenseMult(PetscBool adjoint, PetscInt rows, PetscInt columns, PetscInt inner, MJDDense A, MJDDense B,
                            MJDDense AB);
PetscErrorCode MJDDenseSolve(PetscInt m, MJDDense A, MJDDense B);
PetscScalar    MJDDenseForm(PetscInt m, const PetscScalar *x, MJDDense G, const PetscScalar *y);
void           MJDDenseRemove(PetscInt m, MJDDense X, PetscInt count, MJDDense G, PetscScalar *y);
PetscReal      MJDDenseNormalize(PetscInt m, PetscScalar *y);
PetscInt       MJDDenseOrthonormalize(PetscInt m, MJDDense Y, PetscInt first, PetscInt count, PetscInt most);

#endif
