/* Packs an AIJ pencil for the kernels, and sweeps it with the halo exchange overlapped. */
#include "operator/packed.h"

#define RANGE_ROWS 512 /* the longest sum that is formed in the kernels' precision */

/* One CSR block of an AIJ matrix, borrowed. */
typedef struct {
  Mat                mat;
  const PetscInt    *start, *column;
  const PetscScalar *value;
} Block;

/* The local rows of an AIJ matrix: block 0 has the local columns, block 1 the columns colmap[]. */
typedef struct {
  Mat             whole;
  Block           block[2];
  const PetscInt *colmap;
  PetscInt        blocks, halo;
} Rows;

static PetscErrorCode BorrowRows(Mat mat, PetscBool adjoint, Rows *rows)
{
  PetscBool parallel, done;
  PetscInt  n;

  PetscFunctionBegin;
  *rows = (Rows){.whole = mat};
  if (!mat) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(adjoint ? MatHermitianTranspose(mat, MAT_INITIAL_MATRIX, &rows->whole)
                    : PetscObjectReference((PetscObject)mat));
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATMPIAIJ, &parallel));
  rows->blocks       = parallel ? 2 : 1;
  rows->block[0].mat = rows->whole;
  if (parallel) {
    PetscCall(MatMPIAIJGetSeqAIJ(rows->whole, &rows->block[0].mat, &rows->block[1].mat, &rows->colmap));
    PetscCall(MatGetSize(rows->block[1].mat, NULL, &rows->halo));
  }
  for (Block *b = rows->block; b < rows->block + rows->blocks; b++) {
    PetscCall(MatGetRowIJ(b->mat, 0, PETSC_FALSE, PETSC_FALSE, &n, &b->start, &b->column, &done));
    PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_PLIB, "An AIJ matrix did not lend its rows");
    PetscCall(MatSeqAIJGetArrayRead(b->mat, &b->value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReturnRows(Rows *rows)
{
  PetscBool done;
  PetscInt  n;

  PetscFunctionBegin;
  for (Block *b = rows->block; b < rows->block + rows->blocks; b++) {
    PetscCall(MatSeqAIJRestoreArrayRead(b->mat, &b->value));
    PetscCall(MatRestoreRowIJ(b->mat, 0, PETSC_FALSE, PETSC_FALSE, &n, &b->start, &b->column, &done));
  }
  PetscCall(MatDestroy(&rows->whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sorted union of the two matrices' halo columns, and the star forest that fetches them. */
static PetscErrorCode CreateHalo(const MJDPencil *pencil, const Rows source[2], MJDPacked *packed, PetscInt **halo)
{
  PetscLayout columns;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  packed->halo = source[0].halo + source[1].halo;
  PetscCall(PetscMalloc1(packed->halo + 1, halo));
  PetscCall(PetscArraycpy(*halo, source[0].colmap, source[0].halo));
  PetscCall(PetscArraycpy(*halo + source[0].halo, source[1].colmap, source[1].halo));
  PetscCall(PetscSortRemoveDupsInt(&packed->halo, *halo));
  PetscCallMPI(MPI_Comm_size(pencil->comm, &ranks));
  if (ranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLayouts(pencil->A.mat, NULL, &columns));
  PetscCall(PetscSFCreate(pencil->comm, &packed->sf));
  PetscCall(PetscSFSetGraphLayout(packed->sf, columns, packed->halo, NULL, PETSC_COPY_VALUES, *halo));
  PetscCallMPI(MPI_Type_contiguous(MJD_ROW_BYTES / sizeof(double), MPI_DOUBLE, &packed->row));
  PetscCallMPI(MPI_Type_commit(&packed->row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal of D for the local and the halo rows */
static PetscErrorCode FetchScaling(const MJDPacked *packed, Vec scaling, PetscReal **d)
{
  const PetscScalar *local = NULL;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(packed->rows + packed->halo + 1, d));
  if (scaling) PetscCall(VecGetArrayRead(scaling, &local));
  for (PetscInt i = 0; i < packed->rows + packed->halo; i++)
    (*d)[i] = scaling && i < packed->rows ? PetscRealPart(local[i]) : 1.0;
  if (scaling) PetscCall(VecRestoreArrayRead(scaling, &local));
  if (scaling && packed->sf) {
    PetscCall(PetscSFBcastBegin(packed->sf, MPIU_REAL, *d, *d + packed->rows, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(packed->sf, MPIU_REAL, *d, *d + packed->rows, MPI_REPLACE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PutEntry(const MJDPacked *packed, MJDCsr *csr, PetscInt at, PetscInt column, PetscScalar value)
{
  const PetscReal parts[2] = {PetscRealPart(value), PetscImaginaryPart(value)};
  const PetscInt  count    = csr->is_complex ? 2 : 1;

  csr->column[at] = (int32_t)column;
  for (PetscInt k = 0; k < count; k++) {
    if (MJDIsSingle(packed->kernels)) ((float *)csr->value)[count * at + k] = (float)parts[k];
    else ((double *)csr->value)[count * at + k] = parts[k];
  }
}

/* csr = D (factor * source + shift I) D. A missing source is zero. The diagonal entry comes last in its row. */
static PetscErrorCode PackMatrix(MJDPacked *packed, const Rows *source, PetscReal factor, PetscReal shift,
                                 const PetscInt *halo, const PetscReal *d, MJDCsr *csr)
{
  const PetscInt n    = packed->rows;
  PetscInt       room = n + 1, at = 0, *position;

  PetscFunctionBegin;
  for (const Block *b = source->block; b < source->block + source->blocks; b++) {
    room += b->start[n];
    for (PetscInt j = 0; j < b->start[n] && !MJD_REAL_BUILD && !csr->is_complex; j++)
      csr->is_complex = PetscImaginaryPart(b->value[j]) != 0.0;
  }
  PetscCall(PetscMalloc1(n + 1, &csr->start));
  PetscCall(PetscMalloc1(room, &csr->column));
  PetscCall(
    PetscMalloc((size_t)room * (csr->is_complex ? 2 : 1) * (MJD_ROW_BYTES / packed->kernels->lanes), &csr->value));
  PetscCall(PetscMalloc1(source->halo + 1, &position));
  for (PetscInt j = 0; j < source->halo; j++)
    PetscCall(PetscFindInt(source->colmap[j], packed->halo, halo, &position[j]));
  for (PetscInt i = 0; i < n; i++) {
    PetscScalar diagonal = shift;

    csr->start[i] = (int32_t)at;
    for (PetscInt k = 0; k < source->blocks; k++) {
      const Block *b = &source->block[k];

      for (PetscInt j = b->start[i]; j < b->start[i + 1]; j++) {
        const PetscInt column = k ? n + position[b->column[j]] : b->column[j];

        if (column == i) diagonal += factor * b->value[j];
        else if (b->value[j] != 0.0) PutEntry(packed, csr, at++, column, factor * b->value[j] * d[i] * d[column]);
      }
    }
    PutEntry(packed, csr, at++, i, diagonal * d[i] * d[i]);
  }
  csr->start[n] = (int32_t)at;
  packed->entries += at;
  PetscCall(PetscFree(position));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool OnBorder(const Rows source[2], PetscInt i)
{
  for (int k = 0; k < 2; k++)
    if (source[k].blocks == 2 && source[k].block[1].start[i + 1] > source[k].block[1].start[i]) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* The ranges of the rows that are on the border, or that are not */
static PetscErrorCode CollectRanges(const Rows source[2], PetscInt n, PetscBool border, MJDRows *ranges)
{
  PetscFunctionBegin;
  for (int fill = 0; fill < 2; fill++) {
    int32_t *bound = ranges->bounds;

    ranges->count = 0;
    for (PetscInt first = 0, end = 0; first < n; first = end) {
      const PetscBool kind = OnBorder(source, first);

      while (end < n && end - first < RANGE_ROWS && OnBorder(source, end) == kind) end++;
      if (kind != border) continue;
      ranges->count++;
      if (fill) *bound++ = (int32_t)first;
      if (fill) *bound++ = (int32_t)end;
    }
    if (!fill) PetscCall(PetscMalloc1(2 * ranges->count + 1, &ranges->bounds));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReverseRanges(MJDRows ranges, MJDRows *reversed)
{
  PetscFunctionBegin;
  reversed->count = ranges.count;
  PetscCall(PetscMalloc1(2 * ranges.count + 1, &reversed->bounds));
  for (int32_t k = 0; k < 2 * ranges.count; k++) reversed->bounds[k] = ranges.bounds[(2 * ranges.count - 1 - k) ^ 1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDPackedCreate(const MJDPencil *pencil, const MJDKernels *kernels, MJDPacking how, MJDPacked *packed)
{
  Rows       source[2];
  PetscInt  *halo;
  PetscReal *d;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Pack, 0, 0, 0, 0));
  *packed = (MJDPacked){.kernels = kernels, .rows = pencil->nlocal};
  PetscCall(BorrowRows(pencil->A.mat, how.adjoint, &source[0]));
  PetscCall(BorrowRows(pencil->B.mat, how.adjoint, &source[1]));
  PetscCall(CreateHalo(pencil, source, packed, &halo));
  PetscCall(FetchScaling(packed, how.scaling, &d));
  PetscCall(
    PackMatrix(packed, &source[0], how.factor / pencil->A.scale, -how.factor * how.origin, halo, d, &packed->A));
  if (pencil->B.mat || how.scaling)
    PetscCall(PackMatrix(packed, &source[1], 1 / pencil->B.scale, pencil->B.mat ? 0.0 : 1.0, halo, d, &packed->B));
  PetscCall(CollectRanges(source, packed->rows, PETSC_FALSE, &packed->inner));
  PetscCall(CollectRanges(source, packed->rows, PETSC_TRUE, &packed->border));
  PetscCall(ReverseRanges(packed->inner, &packed->reversed));
  PetscCall(PetscFree(d));
  PetscCall(PetscFree(halo));
  PetscCall(ReturnRows(&source[1]));
  PetscCall(ReturnRows(&source[0]));
  PetscCall(PetscLogEventEnd(MJD_Pack, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDPackedDestroy(MJDPacked *packed)
{
  MJDCsr *const matrices[] = {&packed->A, &packed->B};

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    PetscCall(PetscFree(matrices[k]->start));
    PetscCall(PetscFree(matrices[k]->column));
    PetscCall(PetscFree(matrices[k]->value));
  }
  PetscCall(PetscFree(packed->inner.bounds));
  PetscCall(PetscFree(packed->reversed.bounds));
  PetscCall(PetscFree(packed->border.bounds));
  if (packed->sf) {
    PetscCall(PetscSFDestroy(&packed->sf));
    PetscCallMPI(MPI_Type_free(&packed->row));
  }
  *packed = (MJDPacked){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HaloBegin(const MJDPacked *packed, void *x)
{
  PetscFunctionBegin;
  if (packed->sf)
    PetscCall(
      PetscSFBcastBegin(packed->sf, packed->row, x, (char *)x + (size_t)packed->rows * MJD_ROW_BYTES, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HaloEnd(const MJDPacked *packed, void *x)
{
  PetscFunctionBegin;
  if (packed->sf)
    PetscCall(
      PetscSFBcastEnd(packed->sf, packed->row, x, (char *)x + (size_t)packed->rows * MJD_ROW_BYTES, MPI_REPLACE));
  PetscCall(PetscLogFlops(2.0 * packed->entries * packed->kernels->lanes * (packed->A.is_complex ? 2 : 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   One step of the recurrence on the panel x, whose halo rows are overwritten. A sweep that begins where the last
   one ended finds those rows in the cache.
*/
PetscErrorCode MJDPackedRecur(const MJDPacked *packed, MJDRecurrence *step, PetscBool backwards, void *x)
{
  PetscFunctionBegin;
  step->A = &packed->A;
  step->x = x;
  PetscCall(HaloBegin(packed, x));
  packed->kernels->recur(step, backwards ? packed->reversed : packed->inner);
  PetscCall(HaloEnd(packed, x));
  packed->kernels->recur(step, packed->border);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shifted product with the panel x, whose halo rows are overwritten. The sums are this rank's share. */
PetscErrorCode MJDPackedMultiply(const MJDPacked *packed, MJDProduct *step, void *x)
{
  PetscFunctionBegin;
  step->A  = &packed->A;
  step->B  = &packed->B;
  step->x  = x;
  step->yy = step->wy = (MJDLanes){0};
  PetscCall(HaloBegin(packed, x));
  packed->kernels->multiply(step, packed->inner);
  PetscCall(HaloEnd(packed, x));
  packed->kernels->multiply(step, packed->border);
  PetscFunctionReturn(PETSC_SUCCESS);
}
