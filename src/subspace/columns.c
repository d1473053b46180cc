/* BV's block operations on column ranges, with plain arrays for the coefficients. */
#include "subspace/columns.h"

#define SCRATCH "MJDScratch"

static PetscErrorCode Activate(MJDRange X)
{
  PetscFunctionBegin;
  PetscCall(BVSetActiveColumns(X.bv, X.first, X.first + X.count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   BV wants coefficients in a Mat, at the offsets of the active columns. One is kept with each BV, since
   making it costs more than most uses.
*/
static PetscErrorCode GetScratch(BV bv, PetscInt order, Mat *scratch)
{
  PetscInt have = 0;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)bv, SCRATCH, (PetscObject *)scratch));
  if (*scratch) PetscCall(MatGetSize(*scratch, &have, NULL));
  if (have >= order) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, order + 16, order + 16, NULL, scratch));
  PetscCall(PetscObjectCompose((PetscObject)bv, SCRATCH, (PetscObject)*scratch));
  PetscCall(PetscObjectDereference((PetscObject)*scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees what these functions keep with a BV that outlives them. */
PetscErrorCode MJDRangeForget(BV bv)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectCompose((PetscObject)bv, SCRATCH, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies C to or from the rows of X and the columns of Y in the scratch matrix. */
static PetscErrorCode Exchange(MJDRange X, MJDRange Y, MJDSmall C, PetscBool fetch, Mat scratch)
{
  MJDSmall S;

  PetscFunctionBegin;
  PetscCall(MatDenseGetLDA(scratch, &S.ld));
  PetscCall(MatDenseGetArray(scratch, &S.entries));
  if (fetch) MJDSmallCopy(X.count, Y.count, MJDFrom(S, X.first, Y.first), C);
  else MJDSmallCopy(X.count, Y.count, C, MJDFrom(S, X.first, Y.first));
  PetscCall(MatDenseRestoreArray(scratch, &S.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Reach(MJDRange X, MJDRange Y)
{
  return PetscMax(X.first + X.count, Y.first + Y.count);
}

/* XHY = X^H Y */
PetscErrorCode MJDRangeDot(MJDRange X, MJDRange Y, MJDSmall XHY)
{
  Mat scratch;
  Vec y;

  PetscFunctionBegin;
  if (!X.count || !Y.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Activate(X));
  if (Y.count == 1) { /* a matrix-vector product is faster */
    PetscCall(BVGetColumn(Y.bv, Y.first, &y));
    PetscCall(X.bv == Y.bv ? VecDot(y, y, XHY.entries) : BVDotVec(X.bv, y, XHY.entries));
    PetscCall(BVRestoreColumn(Y.bv, Y.first, &y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Activate(Y));
  PetscCall(GetScratch(X.bv, Reach(X, Y), &scratch));
  PetscCall(BVDot(Y.bv, X.bv, scratch));
  PetscCall(Exchange(X, Y, XHY, PETSC_TRUE, scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y = alpha X C + beta Y */
PetscErrorCode MJDRangeMult(PetscScalar alpha, MJDRange X, MJDSmall C, PetscScalar beta, MJDRange Y)
{
  Mat scratch;
  Vec y;

  PetscFunctionBegin;
  if (!X.count || !Y.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Activate(X));
  if (Y.count == 1) {
    PetscCall(BVGetColumn(Y.bv, Y.first, &y));
    PetscCall(BVMultVec(X.bv, alpha, beta, y, C.entries));
    PetscCall(BVRestoreColumn(Y.bv, Y.first, &y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Activate(Y));
  PetscCall(GetScratch(X.bv, Reach(X, Y), &scratch));
  PetscCall(Exchange(X, Y, C, PETSC_FALSE, scratch));
  PetscCall(BVMult(Y.bv, alpha, beta, X.bv, scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overwrites the first `count` columns of X with X C. */
PetscErrorCode MJDRangeRotate(MJDRange X, MJDSmall C, PetscInt count)
{
  Mat scratch;

  PetscFunctionBegin;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  if (X.count == 1) {
    PetscCall(BVScaleColumn(X.bv, X.first, C.entries[0]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Activate(X));
  PetscCall(GetScratch(X.bv, Reach(X, X), &scratch));
  PetscCall(Exchange(X, (MJDRange){X.bv, X.first, count}, C, PETSC_FALSE, scratch));
  PetscCall(BVMultInPlace(X.bv, scratch, X.first, X.first + count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies X to the columns of Y from `first` on. */
PetscErrorCode MJDRangeCopy(MJDRange X, BV Y, PetscInt first)
{
  PetscFunctionBegin;
  if (!X.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Activate(X));
  PetscCall(Activate((MJDRange){Y, first, X.count}));
  PetscCall(BVCopy(X.bv, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds alpha X to the columns of Y from `first` on. */
PetscErrorCode MJDRangeAdd(PetscScalar alpha, MJDRange X, BV Y, PetscInt first)
{
  PetscFunctionBegin;
  if (!X.count || alpha == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Activate(X));
  PetscCall(Activate((MJDRange){Y, first, X.count}));
  PetscCall(BVMult(Y, alpha, 1.0, X.bv, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inner product of the columns j of two BVs */
PetscErrorCode MJDColumnDot(BV X, BV Y, PetscInt j, PetscScalar *xHy)
{
  Vec x, y;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(X, j, &x));
  PetscCall(BVGetColumn(Y, j, &y));
  PetscCall(VecDot(y, x, xHy));
  PetscCall(BVRestoreColumn(Y, j, &y));
  PetscCall(BVRestoreColumn(X, j, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unlike BVNormColumn(), this accepts a column that is not finite. */
PetscErrorCode MJDColumnNorm(BV X, PetscInt j, PetscReal *norm)
{
  Vec x;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(X, j, &x));
  PetscCall(VecNorm(x, NORM_2, norm));
  PetscCall(BVRestoreColumn(X, j, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Frobenius norm, which for the two columns of a conjugate pair is that of their complex vector */
PetscErrorCode MJDRangeNorm(MJDRange X, PetscReal *norm)
{
  PetscReal part;

  PetscFunctionBegin;
  *norm = 0;
  for (PetscInt j = X.first; j < X.first + X.count; j++) {
    PetscCall(MJDColumnNorm(X.bv, j, &part));
    *norm = hypot(*norm, part);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
