/* Block operations on column ranges, with plain arrays for the coefficients: by the tall kernels, or else by BV. */
#include <petsc/private/petscimpl.h>
#include "matrix/kernels/tall.h"
#include "davidson/columns.h"

#define SCRATCH "MJDScratch"

/* `count` columns of `rows` scalars, as the kernels count them */
static MJDTall MJDTallOf(MJDColumns X, PetscInt rows, PetscInt count)
{
  const size_t parts = MJD_REAL_BUILD ? 1 : 2;

  return (MJDTall){(double *)X.entries, parts * (size_t)rows, (size_t)count, parts * (size_t)X.stride};
}

static PetscErrorCode Activate(MJDSlice X)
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
PetscErrorCode MJDSliceForget(BV bv)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectCompose((PetscObject)bv, SCRATCH, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies C to or from the rows of X and the columns of Y in the scratch matrix. */
static PetscErrorCode Exchange(MJDSlice X, MJDSlice Y, MJDDense C, PetscBool fetch, Mat scratch)
{
  MJDDense S;

  PetscFunctionBegin;
  PetscCall(MatDenseGetLDA(scratch, &S.ld));
  PetscCall(MatDenseGetArray(scratch, &S.entries));
  if (fetch) MJDDenseCopy(X.count, Y.count, MJDFrom(S, X.first, Y.first), C);
  else MJDDenseCopy(X.count, Y.count, C, MJDFrom(S, X.first, Y.first));
  PetscCall(MatDenseRestoreArray(scratch, &S.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Reach(MJDSlice X, MJDSlice Y)
{
  return PetscMax(X.first + X.count, Y.first + Y.count);
}

/* Whether the kernels can work on the BV: its columns lie in one array of the host, and its inner product is plain. */
static PetscErrorCode IsTall(MJDSlice X, PetscBool *tall)
{
  Mat      product;
  PetscInt constraints;
  Vec      x;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)X.bv, tall, BVSVEC, BVMAT, BVCONTIGUOUS, ""));
  PetscCall(BVGetMatrix(X.bv, &product, NULL));
  PetscCall(BVGetNumConstraints(X.bv, &constraints));
  if (product || constraints) *tall = PETSC_FALSE;
  if (!*tall) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVGetColumn(X.bv, X.first, &x));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)x, tall, VECSEQ, VECMPI, ""));
  PetscCall(BVRestoreColumn(X.bv, X.first, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AreTall(MJDSlice X, MJDSlice Y, PetscBool *tall)
{
  PetscFunctionBegin;
  PetscCall(IsTall(X, tall));
  if (*tall && Y.bv != X.bv) PetscCall(IsTall(Y, tall));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The range within its BV's array */
static PetscErrorCode Locate(MJDSlice X, const PetscScalar *array, MJDTall *tall)
{
  PetscInt rows, stride;

  PetscFunctionBegin;
  PetscCall(BVGetSizes(X.bv, &rows, NULL, NULL));
  PetscCall(MJDLeadingDimension(X.bv, &stride));
  *tall = MJDTallOf((MJDColumns){rows ? (PetscScalar *)array + (size_t)X.first * stride : NULL, stride}, rows, X.count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LogFlops(MJDTall X, MJDTall Y)
{
  PetscFunctionBegin;
  PetscCall(PetscLogFlops((MJD_REAL_BUILD ? 2.0 : 1.0) * (double)X.rows * (double)X.columns * (double)Y.columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MJDTall Small(MJDDense M, PetscInt rows, PetscInt columns)
{
  return MJDTallOf((MJDColumns){M.entries, M.ld}, rows, columns);
}

static PetscErrorCode RunTall(void (*run)(MJDTallProduct *), MJDTallProduct *product)
{
  PetscFunctionBegin;
  product->kernels    = MJDTallKernelsFor(MJDWidestIsa());
  product->is_complex = !MJD_REAL_BUILD;
  PetscCall(PetscMalloc(MJDTallWorkBytes(product), &product->work));
  if (product->X.rows) run(product);
  PetscCall(PetscFree(product->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This rank's share of X^H Y, into a G of zeros */
static PetscErrorCode TallDot(MJDSlice X, MJDSlice Y, MJDDense G)
{
  const size_t       parts = MJD_REAL_BUILD ? 1 : 2;
  const PetscScalar *x, *y;
  MJDTallProduct     p = {.C = Small(G, X.count, Y.count)};

  PetscFunctionBegin;
  PetscCall(BVGetArrayRead(X.bv, &x));
  PetscCall(BVGetArrayRead(Y.bv, &y));
  PetscCall(Locate(X, x, &p.X));
  PetscCall(Locate(Y, y, &p.Y));
  if (MJDTallKernelsFor(MJDWidestIsa())) PetscCall(RunTall(MJDTallDot, &p));
  else if (p.X.rows) /* other ranks may have the kernels, and all must join the same reduction */
    PetscCall(MJDDenseMult(PETSC_TRUE, X.count, Y.count, (PetscInt)(p.X.rows / parts),
                           (MJDDense){(PetscScalar *)p.X.entries, (PetscInt)(p.X.stride / parts)},
                           (MJDDense){(PetscScalar *)p.Y.entries, (PetscInt)(p.Y.stride / parts)}, G));
  PetscCall(BVRestoreArrayRead(Y.bv, &y));
  PetscCall(BVRestoreArrayRead(X.bv, &x));
  PetscCall(LogFlops(p.X, p.Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y = alpha X C + beta Y. The two may share a BV. */
static PetscErrorCode TallMult(PetscScalar alpha, MJDSlice X, MJDDense C, PetscReal beta, MJDSlice Y)
{
  const PetscScalar *x;
  PetscScalar       *y;
  MJDDense           scaled = {0};

  PetscFunctionBegin;
  PetscCall(MJDDenseCreate(X.count, Y.count, &scaled));
  for (PetscInt j = 0; j < Y.count; j++)
    for (PetscInt i = 0; i < X.count; i++) *MJDAt(scaled, i, j) = alpha * *MJDAt(C, i, j);
  MJDTallProduct p = {.C = Small(scaled, X.count, Y.count), .beta = beta};
  PetscCall(BVGetArray(Y.bv, &y));
  if (X.bv == Y.bv) x = y;
  else PetscCall(BVGetArrayRead(X.bv, &x));
  PetscCall(Locate(X, x, &p.X));
  PetscCall(Locate(Y, y, &p.Y));
  PetscCall(RunTall(MJDTallCombine, &p));
  if (X.bv != Y.bv) PetscCall(BVRestoreArrayRead(X.bv, &x));
  PetscCall(BVRestoreArray(Y.bv, &y));
  PetscCall(PetscFree(scaled.entries));
  PetscCall(LogFlops(p.X, p.Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* XHY = X^H Y */
PetscErrorCode MJDSliceDot(MJDSlice X, MJDSlice Y, MJDDense XHY)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)X.bv);
  MJDDense  G    = {0};
  PetscBool tall;
  Mat       scratch;
  Vec       y;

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
  PetscCall(AreTall(X, Y, &tall));
  if (tall) {
    PetscCall(MJDDenseCreate(X.count, Y.count, &G));
    PetscCall(TallDot(X, Y, G));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, G.entries, (PetscMPIInt)(X.count * Y.count), MPIU_SCALAR, MPIU_SUM, comm));
    MJDDenseCopy(X.count, Y.count, G, XHY);
    PetscCall(PetscFree(G.entries));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GetScratch(X.bv, Reach(X, Y), &scratch));
  PetscCall(BVDot(Y.bv, X.bv, scratch));
  PetscCall(Exchange(X, Y, XHY, PETSC_TRUE, scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y = alpha X C + beta Y */
PetscErrorCode MJDSliceMult(PetscScalar alpha, MJDSlice X, MJDDense C, PetscScalar beta, MJDSlice Y)
{
  PetscBool tall;
  Mat       scratch;
  Vec       y;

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
  PetscCall(AreTall(X, Y, &tall));
  if (tall && MJDTallKernelsFor(MJDWidestIsa()) && PetscImaginaryPart(beta) == 0.0) {
    PetscCall(TallMult(alpha, X, C, PetscRealPart(beta), Y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GetScratch(X.bv, Reach(X, Y), &scratch));
  PetscCall(Exchange(X, Y, C, PETSC_FALSE, scratch));
  PetscCall(BVMult(Y.bv, alpha, beta, X.bv, scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsIdentity(PetscInt rows, PetscInt columns, MJDDense C)
{
  for (PetscInt j = 0; j < columns; j++)
    for (PetscInt i = 0; i < rows; i++)
      if (*MJDAt(C, i, j) != (i == j)) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Overwrites the first `count` columns of X with X C. */
PetscErrorCode MJDSliceRotate(MJDSlice X, MJDDense C, PetscInt count)
{
  PetscBool tall;
  Mat       scratch;

  PetscFunctionBegin;
  if (IsIdentity(X.count, count, C)) PetscFunctionReturn(PETSC_SUCCESS);
  if (X.count == 1) {
    PetscCall(BVScaleColumn(X.bv, X.first, C.entries[0]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Activate(X));
  PetscCall(IsTall(X, &tall));
  if (tall && MJDTallKernelsFor(MJDWidestIsa())) {
    PetscCall(TallMult(1.0, X, C, 0.0, (MJDSlice){X.bv, X.first, count}));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GetScratch(X.bv, Reach(X, X), &scratch));
  PetscCall(Exchange(X, (MJDSlice){X.bv, X.first, count}, C, PETSC_FALSE, scratch));
  PetscCall(BVMultInPlace(X.bv, scratch, X.first, X.first + count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds (X P) S to the first `count` columns of X, in one pass over it. *done is false where the kernels cannot. */
PetscErrorCode MJDSliceUpdate(MJDSlice X, MJDDense P, PetscInt rank, MJDDense S, PetscInt count, PetscBool *done)
{
  MJDTallProduct p = {.P = Small(P, X.count, rank), .C = Small(S, rank, count), .beta = 1};
  PetscScalar   *x;

  PetscFunctionBegin;
  PetscCall(Activate(X));
  PetscCall(IsTall(X, done));
  *done = *done && MJDTallKernelsFor(MJDWidestIsa());
  if (!*done || !rank) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVGetArray(X.bv, &x));
  PetscCall(Locate(X, x, &p.X));
  PetscCall(Locate((MJDSlice){X.bv, X.first, count}, x, &p.Y));
  PetscCall(RunTall(MJDTallCombine, &p));
  PetscCall(BVRestoreArray(X.bv, &x));
  PetscCall(LogFlops(p.X, (MJDTall){.columns = 2 * (size_t)rank}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies X to the columns of Y from `first` on. */
PetscErrorCode MJDSliceCopy(MJDSlice X, BV Y, PetscInt first)
{
  PetscFunctionBegin;
  if (!X.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Activate(X));
  PetscCall(Activate((MJDSlice){Y, first, X.count}));
  PetscCall(BVCopy(X.bv, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds alpha X to the columns of Y from `first` on. */
PetscErrorCode MJDSliceAdd(PetscScalar alpha, MJDSlice X, BV Y, PetscInt first)
{
  PetscFunctionBegin;
  if (!X.count || alpha == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Activate(X));
  PetscCall(Activate((MJDSlice){Y, first, X.count}));
  PetscCall(BVMult(Y, alpha, 1.0, X.bv, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes M X to the columns of Y from `first` on, for M = pencil->A or pencil->B. */
PetscErrorCode MJDSliceApply(MJDPencil *pencil, const MJDMatrix *matrix, MJDSlice X, BV Y, PetscInt first)
{
  MJDColumns from, to;
  Vec        x, y;

  PetscFunctionBegin;
  if (matrix->mat && pencil->host_aij && X.count > 1) { /* the matrix is read once for several columns */
    PetscCall(MJDLeadingDimension(X.bv, &from.stride));
    PetscCall(MJDLeadingDimension(Y, &to.stride));
    PetscCall(BVGetArrayRead(X.bv, (const PetscScalar **)&from.entries));
    PetscCall(BVGetArray(Y, &to.entries));
    PetscCall(MJDPencilMultColumns(pencil, matrix, X.count, MJDColumnsFrom(from, X.first), MJDColumnsFrom(to, first)));
    PetscCall(BVRestoreArray(Y, &to.entries));
    PetscCall(BVRestoreArrayRead(X.bv, (const PetscScalar **)&from.entries));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt j = 0; j < X.count; j++) {
    PetscCall(BVGetColumn(X.bv, X.first + j, &x));
    PetscCall(BVGetColumn(Y, first + j, &y));
    PetscCall(MJDPencilMult(pencil, matrix, PETSC_FALSE, x, y));
    PetscCall(BVRestoreColumn(Y, first + j, &y));
    PetscCall(BVRestoreColumn(X.bv, X.first + j, &x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gram-Schmidt, also against the columns before X. It keeps the span of any leading columns. */
PetscErrorCode MJDSliceOrthonormalize(MJDSlice X)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(BVSetActiveColumns(X.bv, 0, X.first + X.count));
  for (PetscInt j = X.first; j < X.first + X.count; j++) {
    PetscCall(BVOrthogonalizeColumn(X.bv, j, NULL, &norm, NULL));
    if (norm > 0) PetscCall(BVScaleColumn(X.bv, j, 1 / norm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X <- diag(diagonal)^power X, as MJDScaleRows() does it */
PetscErrorCode MJDSliceScaleRows(Vec diagonal, int power, MJDSlice X)
{
  Mat columns;

  PetscFunctionBegin;
  if (!diagonal || !X.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Activate(X));
  PetscCall(BVGetMat(X.bv, &columns));
  PetscCall(MJDScaleRows(diagonal, power, columns));
  PetscCall(BVRestoreMat(X.bv, &columns));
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
  PetscCall(PetscObjectStateIncrease((PetscObject)x)); /* BVCONTIGUOUS writes behind a Vec's cached norm */
  PetscCall(VecNorm(x, NORM_2, norm));
  PetscCall(BVRestoreColumn(X, j, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Frobenius norm, which for the two columns of a conjugate pair is that of their complex vector */
PetscErrorCode MJDSliceNorm(MJDSlice X, PetscReal *norm)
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
