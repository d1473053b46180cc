/* The columns are transposed into a panel, so that one pass over the matrix serves a cache line of them. */
#include <petscsf.h>
#include "matrix/aij.h"
#include "matrix/pages.h"

#define HALO_FOREST  "MJDHaloForest"
#define HALO_COLUMNS "MJDHaloColumns"
#define PANEL        ((PetscInt)(MJD_ROW_BYTES / sizeof(PetscScalar)))

/* The blocks of local and of halo columns, and what fetches the latter */
typedef struct {
  Mat                block[2];
  const PetscInt    *start[2], *column[2];
  const PetscScalar *value[2];
  PetscInt           rows, columns, halo;
  PetscSF            sf;
  MPI_Datatype       row;
} Lent;

static MJDColumns From(MJDColumns X, PetscInt first)
{
  return (MJDColumns){first && X.entries ? X.entries + (size_t)first * X.stride : X.entries, X.stride};
}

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
    PetscCallMPI(MPI_Type_contiguous(MJD_TALL_LANES, MPI_DOUBLE, &lent->row));
    PetscCallMPI(MPI_Type_commit(&lent->row));
  }
  for (int k = 0; k < 2 && lent->block[k]; k++) {
    PetscCall(MatGetRowIJ(lent->block[k], 0, PETSC_FALSE, PETSC_FALSE, &n, &lent->start[k], &lent->column[k], &done));
    PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_PLIB, "An AIJ matrix did not lend its rows");
    PetscCall(MatSeqAIJGetArrayRead(lent->block[k], &lent->value[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Return(Lent *lent)
{
  PetscBool done;
  PetscInt  n;

  PetscFunctionBegin;
  for (int k = 0; k < 2 && lent->block[k]; k++) {
    PetscCall(MatSeqAIJRestoreArrayRead(lent->block[k], &lent->value[k]));
    PetscCall(
      MatRestoreRowIJ(lent->block[k], 0, PETSC_FALSE, PETSC_FALSE, &n, &lent->start[k], &lent->column[k], &done));
  }
  if (lent->sf) PetscCallMPI(MPI_Type_free(&lent->row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultPanels(const MJDTallKernels *kernels, Mat M, PetscReal factor, PetscInt count, MJDColumns X,
                                 MJDColumns Y)
{
  Lent       lent;
  MJDLentCsr csr[2] = {0};
  MJDPages   pages;

  PetscFunctionBegin;
  PetscCall(Borrow(M, &lent));
  for (int k = 0; k < 2 && lent.block[k]; k++) {
    csr[k] = (MJDLentCsr){lent.start[k], lent.column[k], (const double *)lent.value[k], sizeof(PetscInt) == 8};
    PetscCall(PetscLogFlops(2.0 * count * lent.start[k][lent.rows]));
  }
  PetscCall(MJDPagesCreate(((size_t)lent.columns + (size_t)lent.halo) * MJD_ROW_BYTES, &pages));
  char *own  = pages.start;
  char *halo = own + (size_t)lent.columns * MJD_ROW_BYTES;
  for (PetscInt first = 0; first < count; first += PANEL) {
    const PetscInt width = PetscMin(PANEL, count - first);

    kernels->load(!MJD_REAL_BUILD, MJDTallOf(From(X, first), lent.columns, width), own);
    if (lent.sf) PetscCall(PetscSFBcastBegin(lent.sf, lent.row, own, halo, MPI_REPLACE));
    if (lent.sf) PetscCall(PetscSFBcastEnd(lent.sf, lent.row, own, halo, MPI_REPLACE));
    kernels->multiply(!MJD_REAL_BUILD, csr, (const void *[]){own, halo}, factor,
                      MJDTallOf(From(Y, first), lent.rows, width));
  }
  PetscCall(MJDPagesDestroy(&pages));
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

/* Y = factor M X for `count` columns; collective. X and Y may be the same. Any type but AIJ goes through MatMult(). */
PetscErrorCode MJDMultAIJColumns(Mat M, PetscReal factor, PetscInt count, MJDColumns X, MJDColumns Y)
{
  const MJDTallKernels *kernels = MJDTallKernelsHere();
  PetscBool             aij;

  PetscFunctionBegin;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)M, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(MJDAll(PetscObjectComm((PetscObject)M), aij && kernels && count > 1, &aij)); /* CPUs may differ */
  PetscCall(aij && kernels ? MultPanels(kernels, M, factor, count, X, Y) : MultEach(M, factor, count, X, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
