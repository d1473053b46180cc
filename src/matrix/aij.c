/* Lends the arrays of an AIJ matrix to the kernels of kernels/csr.h, and fetches the halo of the panel. */
#include "matrix/aij.h"
#include "matrix/scaled.h"

#define HALO_FOREST  "MJDHaloForest"
#define HALO_COLUMNS "MJDHaloColumns"
#define REALS        (MJD_REAL_BUILD ? 1 : 2)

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

/* Collective. M is MATSEQAIJ or MATMPIAIJ. */
PetscErrorCode MJDLocalRowsGet(Mat M, MJDLocalRows *local)
{
  PetscBool parallel, done;
  PetscInt  n;

  PetscFunctionBegin;
  *local = (MJDLocalRows){.blocks = 1, .block = {M}};
  PetscCall(MatGetLocalSize(M, &local->rows, &local->columns));
  PetscCall(PetscObjectTypeCompare((PetscObject)M, MATMPIAIJ, &parallel));
  if (parallel) {
    local->blocks = 2;
    PetscCall(MatMPIAIJGetSeqAIJ(M, &local->block[0], &local->block[1], &local->halo_columns));
    PetscCall(MatGetSize(local->block[1], NULL, &local->halo));
    PetscCall(GetForest(M, local->halo, local->halo_columns, &local->sf));
  }
  for (int b = 0; b < local->blocks; b++) {
    MJDCompressedRows *csr = &local->csr[b];

    PetscCall(MatGetRowIJ(local->block[b], 0, PETSC_FALSE, PETSC_FALSE, &n, &csr->start, &csr->column, &done));
    PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_PLIB, "An AIJ matrix did not lend its rows");
    PetscCall(MatSeqAIJGetArrayRead(local->block[b], &csr->value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDLocalRowsRestore(MJDLocalRows *local)
{
  PetscBool done;
  PetscInt  n;

  PetscFunctionBegin;
  for (int b = 0; b < local->blocks; b++) {
    MJDCompressedRows *csr = &local->csr[b];

    PetscCall(MatSeqAIJRestoreArrayRead(local->block[b], &csr->value));
    PetscCall(MatRestoreRowIJ(local->block[b], 0, PETSC_FALSE, PETSC_FALSE, &n, &csr->start, &csr->column, &done));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The parts that a pass over the rows is worth, if each entry meets that many doubles */
int MJDPartsForRows(const MJDLocalRows *local, PetscInt lanes)
{
  return MJDPartsFor((double)local->csr[0].start[local->rows] *
                     (double)(sizeof(PetscScalar) + sizeof(PetscInt) + (size_t)lanes));
}

/* The first row of the tile that divides the entries of the diagonal block in the ratio part : parts - part */
static size_t FirstRow(const MJDLocalRows *local, int part, int parts)
{
  const PetscInt *start = local->csr[0].start;
  const double    share = (double)start[local->rows] * part / parts;
  PetscInt        row   = 0;

  while (part < parts && row < local->rows && (double)start[row] < share) row += MJD_CSR_TILE;
  return (size_t)(part < parts ? PetscMin(row, local->rows) : local->rows);
}

MJDShare MJDShareOfRows(const MJDLocalRows *local, int part, int parts)
{
  return (MJDShare){FirstRow(local, part, parts), FirstRow(local, part + 1, parts)};
}

/* Collective. Each column has an item of that many bytes, a multiple of 8, and the halo gets those of its owners. */
PetscErrorCode MJDFetchHalo(const MJDLocalRows *local, size_t bytes, const void *own, void *halo)
{
  const PetscMPIInt doubles = (PetscMPIInt)(bytes / sizeof(double));
  MPI_Datatype      item =
    MPI_DOUBLE; /* a star forest takes a derived type of one double for this, and then cannot add it */

  PetscFunctionBegin;
  if (!local->sf) PetscFunctionReturn(PETSC_SUCCESS);
  if (doubles > 1) PetscCallMPI(MPI_Type_contiguous(doubles, MPI_DOUBLE, &item));
  if (doubles > 1) PetscCallMPI(MPI_Type_commit(&item));
  PetscCall(PetscSFBcastBegin(local->sf, item, own, halo, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(local->sf, item, own, halo, MPI_REPLACE));
  if (doubles > 1) PetscCallMPI(MPI_Type_free(&item));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The doubles in a row of the narrowest panel for that many columns, or of the widest one */
static PetscInt Lanes(PetscInt count)
{
  PetscInt lanes = 1;

  while (lanes < PetscMin(REALS * count, MJD_CSR_LANES)) lanes *= 2;
  return lanes;
}

/* The product with one panel */
typedef struct {
  const MJDLocalRows  *local;
  const MJDCsrKernels *kernels;
  const MJDCsrProduct *product;
} Work;

static void TransposePart(void *context, int part, int parts)
{
  const Work    *work = context;
  const MJDShare rows = MJDShareOf((size_t)work->local->columns, MJD_CSR_TILE, part, parts);

  work->kernels->transpose(work->product, (PetscInt)rows.first, (PetscInt)rows.end);
}

static void MultiplyPart(void *context, int part, int parts)
{
  const Work    *work = context;
  const MJDShare rows = MJDShareOfRows(work->local, part, parts);

  work->kernels->multiply(work->product, (PetscInt)rows.first, (PetscInt)rows.end);
}

/* `whole` has the factor, L and R. */
static PetscErrorCode MultPanels(Mat M, MJDCsrProduct whole, PetscInt count, MJDColumns X, MJDColumns Y, MJDPages *work)
{
  MJDLocalRows local;

  PetscFunctionBegin;
  PetscCall(MJDLocalRowsGet(M, &local));
  PetscCall(
    MJDPagesReserve(((size_t)local.columns + (size_t)local.halo) * (size_t)Lanes(count) * sizeof(double), work));
  for (PetscInt first = 0; first < count; first += MJD_CSR_LANES / REALS) {
    const PetscInt      lanes   = Lanes(count - first);
    const size_t        row     = (size_t)lanes * sizeof(double);
    const MJDCsrProduct product = {.block  = {local.csr[0], local.csr[1]},
                                   .panel  = {work->start, work->start + (size_t)local.columns * row},
                                   .lanes  = lanes,
                                   .count  = PetscMin(lanes / REALS, count - first),
                                   .X      = local.columns ? MJDColumnsFrom(X, first).entries : NULL,
                                   .Y      = local.rows ? MJDColumnsFrom(Y, first).entries : NULL,
                                   .ldx    = X.stride,
                                   .ldy    = Y.stride,
                                   .factor = whole.factor,
                                   .left   = whole.left,
                                   .right  = whole.right};
    Work                panel   = {&local, MJDCsrKernelsFor(MJDWidestIsa(), lanes), &product};

    MJDRunParts(MJDPartsFor(2.0 * (double)row * (double)local.columns), TransposePart, &panel);
    PetscCall(MJDFetchHalo(&local, row, product.panel[0], product.panel[1]));
    MJDRunParts(MJDPartsForRows(&local, lanes), MultiplyPart, &panel);
  }
  for (int b = 0; b < local.blocks; b++) PetscCall(PetscLogFlops(2.0 * count * local.csr[b].start[local.rows]));
  PetscCall(MJDLocalRowsRestore(&local));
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
   Y = factor M X for `count` columns; collective. X and Y may be the same. A matrix that is neither AIJ nor a shell of
   scaled.h goes through MatMult(). `work` grows to hold the panel; the caller keeps it between calls and destroys it.
*/
PetscErrorCode MJDMultAIJColumns(Mat M, PetscReal factor, PetscInt count, MJDColumns X, MJDColumns Y, MJDPages *work)
{
  MJDCsrProduct whole = {.factor = factor};
  PetscBool     aij;
  Vec           left, right;

  PetscFunctionBegin;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDScaledParts(M, &M, &left, &right));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)M, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (left) PetscCall(VecGetArrayRead(left, &whole.left));
  if (right) PetscCall(VecGetArrayRead(right, &whole.right));
  PetscCall(aij ? MultPanels(M, whole, count, X, Y, work) : MultEach(M, factor, count, X, Y));
  if (right) PetscCall(VecRestoreArrayRead(right, &whole.right));
  if (left) PetscCall(VecRestoreArrayRead(left, &whole.left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The identity in AIJ format, with that many rows on this rank */
PetscErrorCode MJDCreateIdentity(MPI_Comm comm, PetscInt rows, Mat *identity)
{
  PetscInt first;

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(comm, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, identity));
  PetscCall(MatGetOwnershipRange(*identity, &first, NULL));
  for (PetscInt i = first; i < first + rows; i++) PetscCall(MatSetValue(*identity, i, i, 1.0, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*identity, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*identity, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
