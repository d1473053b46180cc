/* Lends the arrays of an AIJ matrix to the kernels of kernels/csr.h, and fetches the halo of the panel. */
#include <petscsf.h>
#include "matrix/aij.h"
#include "matrix/kernels/csr.h"

#define HALO_FOREST  "MJDHaloForest"
#define HALO_COLUMNS "MJDHaloColumns"
#define REALS        (MJD_REAL_BUILD ? 1 : 2)

/* The diagonal and the off-diagonal block of the local rows, and the star forest that fetches the latter's columns */
typedef struct {
  Mat               block[2];
  MJDCompressedRows csr[2];
  PetscInt          rows, columns, halo;
  PetscSF           sf;
} Lent;

/* The star forest stays with the matrix, and is made anew when the halo of any rank has changed. */
static PetscErrorCode GetForest(Mat M, PetscInt halo, const PetscInt *colmap, PetscSF *sf)
{
  MPI_Comm        comm = PetscObjectComm((PetscObject)M);
  PetscBool       same = PETSC_FALSE;
  PetscLayout     layout;
  IS              known;
  PetscInt        count;
  const PetscInt *columns;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)M, HALO_FOREST, (PetscObject *)sf));
  if (*sf) {
    PetscCall(PetscObjectQuery((PetscObject)*sf, HALO_COLUMNS, (PetscObject *)&known));
    PetscCall(ISGetLocalSize(known, &count));
    PetscCall(ISGetIndices(known, &columns));
    if (count == halo) PetscCall(PetscArraycmp(columns, colmap, halo, &same));
    PetscCall(ISRestoreIndices(known, &columns));
  }
  PetscCall(MJDAll(comm, same, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLayouts(M, NULL, &layout));
  PetscCall(PetscSFCreate(comm, sf));
  PetscCall(PetscSFSetGraphLayout(*sf, layout, halo, NULL, PETSC_COPY_VALUES, colmap));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, halo, colmap, PETSC_COPY_VALUES, &known));
  PetscCall(PetscObjectCompose((PetscObject)*sf, HALO_COLUMNS, (PetscObject)known));
  PetscCall(ISDestroy(&known));
  PetscCall(PetscObjectCompose((PetscObject)M, HALO_FOREST, (PetscObject)*sf));
  PetscCall(PetscObjectDereference((PetscObject)*sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Borrow(Mat M, Lent *lent)
{
  const PetscInt *colmap;
  PetscBool       parallel, done;
  PetscInt        n;

  PetscFunctionBegin;
  *lent = (Lent){.block = {M}};
  PetscCall(MatGetLocalSize(M, &lent->rows, &lent->columns));
  PetscCall(PetscObjectTypeCompare((PetscObject)M, MATMPIAIJ, &parallel));
  if (parallel) {
    PetscCall(MatMPIAIJGetSeqAIJ(M, &lent->block[0], &lent->block[1], &colmap));
    PetscCall(MatGetSize(lent->block[1], NULL, &lent->halo));
    PetscCall(GetForest(M, lent->halo, colmap, &lent->sf));
  }
  for (int k = 0; k < 2 && lent->block[k]; k++) {
    PetscCall(
      MatGetRowIJ(lent->block[k], 0, PETSC_FALSE, PETSC_FALSE, &n, &lent->csr[k].start, &lent->csr[k].column, &done));
    PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_PLIB, "An AIJ matrix did not lend its rows");
    PetscCall(MatSeqAIJGetArrayRead(lent->block[k], &lent->csr[k].value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Return(Lent *lent)
{
  PetscBool done;
  PetscInt  n;

  PetscFunctionBegin;
  for (int k = 0; k < 2 && lent->block[k]; k++) {
    PetscCall(MatSeqAIJRestoreArrayRead(lent->block[k], &lent->csr[k].value));
    PetscCall(MatRestoreRowIJ(lent->block[k], 0, PETSC_FALSE, PETSC_FALSE, &n, &lent->csr[k].start,
                              &lent->csr[k].column, &done));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The doubles in a row of the narrowest panel for that many columns, or of the widest one */
static PetscInt Lanes(PetscInt count)
{
  PetscInt lanes = MJDCsrPortable.width;

  while (lanes < PetscMin(REALS * count, MJD_CSR_LANES)) lanes *= 2;
  return lanes;
}

static PetscErrorCode FetchHalo(PetscSF sf, const MJDCsrProduct *product)
{
  MPI_Datatype row;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_contiguous((PetscMPIInt)product->lanes, MPI_DOUBLE, &row));
  PetscCallMPI(MPI_Type_commit(&row));
  PetscCall(PetscSFBcastBegin(sf, row, product->panel[0], product->panel[1], MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, row, product->panel[0], product->panel[1], MPI_REPLACE));
  PetscCallMPI(MPI_Type_free(&row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultPanels(Mat M, PetscReal factor, PetscInt count, MJDColumns X, MJDColumns Y, MJDPages *work)
{
  Lent lent;

  PetscFunctionBegin;
  PetscCall(Borrow(M, &lent));
  PetscCall(MJDPagesReserve(((size_t)lent.columns + (size_t)lent.halo) * (size_t)Lanes(count) * sizeof(double), work));
  for (PetscInt first = 0; first < count; first += MJD_CSR_LANES / REALS) {
    const PetscInt       lanes   = Lanes(count - first);
    const MJDCsrKernels *kernels = MJDCsrKernelsFor(MJDWidestIsa(), lanes);
    const MJDCsrProduct  product = {
       .block  = {lent.csr[0], lent.csr[1]},
       .panel  = {work->start, work->start + (size_t)lent.columns * (size_t)lanes * sizeof(double)},
       .lanes  = lanes,
       .count  = PetscMin(lanes / REALS, count - first),
       .X      = lent.columns ? MJDColumnsFrom(X, first).entries : NULL,
       .Y      = lent.rows ? MJDColumnsFrom(Y, first).entries : NULL,
       .ldx    = X.stride,
       .ldy    = Y.stride,
       .factor = factor};

    kernels->transpose(&product, 0, lent.columns);
    if (lent.sf) PetscCall(FetchHalo(lent.sf, &product));
    kernels->multiply(&product, 0, lent.rows);
  }
  for (int k = 0; k < 2 && lent.block[k]; k++) PetscCall(PetscLogFlops(2.0 * count * lent.csr[k].start[lent.rows]));
  PetscCall(Return(&lent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultEach(Mat M, PetscReal factor, PetscInt count, MJDColumns X, MJDColumns Y)
{
  Vec x, y;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(M, &x, &y));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MJDColumnToVec(X, j, x));
    PetscCall(MatMult(M, x, y));
    PetscCall(VecScale(y, factor));
    PetscCall(MJDColumnFromVec(y, Y, j));
  }
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Y = factor M X for `count` columns; collective. X and Y may be the same. Any type but AIJ goes through MatMult().
   `work` grows to hold the panel; the caller keeps it between calls and destroys it.
*/
PetscErrorCode MJDMultAIJColumns(Mat M, PetscReal factor, PetscInt count, MJDColumns X, MJDColumns Y, MJDPages *work)
{
  PetscBool aij;

  PetscFunctionBegin;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)M, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(aij ? MultPanels(M, factor, count, X, Y, work) : MultEach(M, factor, count, X, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
