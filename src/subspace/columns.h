/* Ranges of BV columns, combined through small column-major arrays. */
#ifndef MJD_COLUMNS_H
#define MJD_COLUMNS_H

#include "operator/pencil.h"

typedef struct {
  BV       bv;
  PetscInt first, count;
} MJDRange;

/* A small matrix, the same on every rank */
typedef struct {
  PetscScalar *entries;
  PetscInt     ld;
} MJDSmall;

static inline PetscScalar *MJDAt(MJDSmall M, PetscInt i, PetscInt j)
{
  return M.entries + i + (size_t)j * M.ld;
}

/* The part of M from entry (i, j) on */
static inline MJDSmall MJDFrom(MJDSmall M, PetscInt i, PetscInt j)
{
  return (MJDSmall){MJDAt(M, i, j), M.ld};
}

static inline MJDRange MJDLeading(BV bv, PetscInt count)
{
  return (MJDRange){bv, 0, count};
}

/* columns.c. Two ranges of one call lie in different BVs, or are equal. */
PetscErrorCode MJDRangeDot(MJDRange X, MJDRange Y, MJDSmall XHY);
PetscErrorCode MJDRangeMult(PetscScalar alpha, MJDRange X, MJDSmall C, PetscScalar beta, MJDRange Y);
PetscErrorCode MJDRangeRotate(MJDRange X, MJDSmall C, PetscInt count);
PetscErrorCode MJDRangeUpdate(MJDRange X, MJDSmall P, PetscInt rank, MJDSmall S, PetscInt count, PetscBool *done);
PetscErrorCode MJDRangeCopy(MJDRange X, BV Y, PetscInt first);
PetscErrorCode MJDRangeAdd(PetscScalar alpha, MJDRange X, BV Y, PetscInt first);
PetscErrorCode MJDRangeApply(MJDPencil *pencil, const MJDMatrix *matrix, MJDRange X, BV Y, PetscInt first);
PetscErrorCode MJDRangeOrthonormalize(MJDRange X);
PetscErrorCode MJDRangeScaleRows(Vec diagonal, int power, MJDRange X);
PetscErrorCode MJDRangeNorm(MJDRange X, PetscReal *norm);
PetscErrorCode MJDColumnDot(BV X, BV Y, PetscInt j, PetscScalar *xHy);
PetscErrorCode MJDColumnNorm(BV X, PetscInt j, PetscReal *norm);
PetscErrorCode MJDRangeForget(BV bv);

/* small.c */
PetscErrorCode MJDSmallCreate(PetscInt rows, PetscInt columns, MJDSmall *M);
void           MJDSmallSetIdentity(PetscInt rows, PetscInt columns, MJDSmall M);
void           MJDSmallCopy(PetscInt rows, PetscInt columns, MJDSmall from, MJDSmall to);
PetscErrorCode MJDSmallMult(PetscBool adjoint, PetscInt rows, PetscInt columns, PetscInt inner, MJDSmall A, MJDSmall B,
                            MJDSmall AB);
PetscErrorCode MJDSmallSolve(PetscInt m, MJDSmall A, MJDSmall B);
PetscScalar    MJDSmallForm(PetscInt m, const PetscScalar *x, MJDSmall G, const PetscScalar *y);
void           MJDSmallRemove(PetscInt m, MJDSmall X, PetscInt count, MJDSmall G, PetscScalar *y);
PetscReal      MJDSmallNormalize(PetscInt m, PetscScalar *y);
PetscInt       MJDSmallOrthonormalize(PetscInt m, MJDSmall Y, PetscInt first, PetscInt count, PetscInt most);

#endif
