/* Packs an AIJ pencil for the kernels. */
#include "matrix/scaled.h"
#include "matrix/order.h"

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
  PetscInt       *position; /* of each of those in the halo of the pencil */
} Rows;

static PetscErrorCode BorrowRows(Mat mat, PetscBool adjoint, Rows *rows)
{
  PetscBool parallel, done;
  PetscInt  n;

  PetscFunctionBegin;
  *rows = (Rows){0};
  if (!mat) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(adjoint ? MatHermitianTranspose(mat, MAT_INITIAL_MATRIX, &rows->whole) : MJDGetAIJ(mat, &rows->whole));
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
  PetscCall(PetscFree(rows->position));
  PetscCall(MatDestroy(&rows->whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What packing works from. Columns count the local rows, and then the halo. */
typedef struct {
  Rows         source[2];
  PetscSF      sf; /* fetches the halo from the rows in their first order */
  PetscInt    *border;
  PetscReal   *d;             /* the diagonal of D */
  PetscInt    *column, *slot; /* the columns of one row, and where each column was last put among them */
  PetscScalar *value;
} Packer;

/* D (weight[0] A + weight[1] B + shift I) D */
typedef struct {
  PetscReal weight[2], shift;
} Sum;

/* The sorted union of the two matrices' halo columns, and the star forest that fetches them */
static PetscErrorCode CreateHalo(const MJDPencil *pencil, Packer *packer, PetscInt *count)
{
  Rows       *source = packer->source;
  PetscLayout columns;
  PetscInt   *halo;

  PetscFunctionBegin;
  *count = source[0].halo + source[1].halo;
  PetscCall(PetscMalloc1(*count + 1, &halo));
  PetscCall(PetscArraycpy(halo, source[0].colmap, source[0].halo));
  PetscCall(PetscArraycpy(halo + source[0].halo, source[1].colmap, source[1].halo));
  PetscCall(PetscSortRemoveDupsInt(count, halo));
  for (int k = 0; k < 2; k++) {
    PetscCall(PetscMalloc1(source[k].halo + 1, &source[k].position));
    for (PetscInt j = 0; j < source[k].halo; j++)
      PetscCall(PetscFindInt(source[k].colmap[j], *count, halo, &source[k].position[j]));
  }
  if (pencil->ranks > 1) {
    PetscCall(MatGetLayouts(pencil->A.mat, NULL, &columns));
    PetscCall(PetscSFCreate(pencil->comm, &packer->sf));
    PetscCall(PetscSFSetGraphLayout(packer->sf, columns, *count, NULL, PETSC_COPY_VALUES, halo));
  }
  PetscCall(PetscFree(halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal of D for the local and the halo rows */
static PetscErrorCode FetchScaling(const MJDPacked *packed, Vec scaling, Packer *packer)
{
  const PetscScalar *local = NULL;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(packed->count + packed->halo + 1, &packer->d));
  PetscReal *d = packer->d;
  if (scaling) PetscCall(VecGetArrayRead(scaling, &local));
  for (PetscInt i = 0; i < packed->count + packed->halo; i++)
    d[i] = scaling && i < packed->count ? PetscRealPart(local[i]) : 1.0;
  if (scaling) PetscCall(VecRestoreArrayRead(scaling, &local));
  if (scaling && packer->sf) {
    PetscCall(PetscSFBcastBegin(packer->sf, MPIU_REAL, d, d + packed->count, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(packer->sf, MPIU_REAL, d, d + packed->count, MPI_REPLACE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks the rows that read the halo, or are in that of another rank. The adjoint has the same ones. */
static PetscErrorCode MarkBorder(const MJDPacked *packed, Packer *packer)
{
  const PetscInt *readers;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(packed->count + 1, &packer->border));
  if (!packer->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFComputeDegreeBegin(packer->sf, &readers));
  PetscCall(PetscSFComputeDegreeEnd(packer->sf, &readers));
  PetscCall(PetscArraycpy(packer->border, readers, packed->count));
  for (const Rows *source = packer->source; source < packer->source + 2; source++)
    for (PetscInt i = 0; i < packed->count && source->blocks == 2; i++)
      if (source->block[1].start[i + 1] > source->block[1].start[i]) packer->border[i] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The packed matrix's star forest, which fetches the halo from the places in a panel */
static PetscErrorCode CreateExchange(const Packer *packer, MJDPacked *packed)
{
  const PetscSFNode *owners;
  PetscSFNode       *places;
  int32_t           *fetched;

  PetscFunctionBegin;
  if (!packer->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(packed->halo + 1, &fetched));
  PetscCall(PetscMalloc1(packed->halo + 1, &places));
  PetscCall(PetscSFBcastBegin(packer->sf, MPI_INT, packed->place, fetched, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(packer->sf, MPI_INT, packed->place, fetched, MPI_REPLACE));
  PetscCall(PetscSFGetGraph(packer->sf, NULL, NULL, NULL, &owners));
  for (PetscInt j = 0; j < packed->halo; j++) places[j] = (PetscSFNode){.rank = owners[j].rank, .index = fetched[j]};
  PetscCall(PetscFree(fetched));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)packer->sf), &packed->sf));
  PetscCall(
    PetscSFSetGraph(packed->sf, packed->rows, packed->halo, NULL, PETSC_OWN_POINTER, places, PETSC_OWN_POINTER));
  PetscCallMPI(MPI_Type_contiguous(MJD_ROW_BYTES / sizeof(double), MPI_DOUBLE, &packed->row));
  PetscCallMPI(MPI_Type_commit(&packed->row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gathers row i of the sum in the packer, and returns its length without the diagonal. Stored zeros are left out. */
static PetscInt GatherRow(const Packer *packer, PetscInt n, Sum sum, PetscInt i, PetscScalar *diagonal)
{
  const PetscBool  merging = sum.weight[0] != 0.0 && sum.weight[1] != 0.0;
  const PetscReal *d       = packer->d;
  PetscInt         length  = 0;

  *diagonal = sum.shift * d[i] * d[i];
  for (int m = 0; m < 2; m++) {
    const Rows *source = &packer->source[m];

    for (PetscInt k = 0; k < source->blocks && sum.weight[m] != 0.0; k++) {
      const Block *b = &source->block[k];

      for (PetscInt j = b->start[i], end = b->start[i + 1]; j < end; j++) {
        const PetscInt    column = k ? n + source->position[b->column[j]] : b->column[j];
        const PetscInt    slot   = merging ? packer->slot[column] : length;
        const PetscScalar value  = sum.weight[m] * d[i] * d[column] * b->value[j];

        if (column == i) *diagonal += value;
        else if (slot < length && packer->column[slot] == column) packer->value[slot] += value;
        else if (value != 0.0) {
          if (merging) packer->slot[column] = length;
          packer->column[length]  = column;
          packer->value[length++] = value;
        }
      }
    }
  }
  return length;
}

/* Finds the lengths of the rows, and the least room that the values need. */
static void Inspect(const Packer *packer, PetscInt n, Sum sum, int32_t *length, MJDSliced *matrix)
{
  PetscScalar diagonal;

  for (PetscInt i = 0; i < n; i++) {
    length[i] = (int32_t)GatherRow(packer, n, sum, i, &diagonal);
    if (PetscImaginaryPart(diagonal) != 0.0) matrix->complex_diagonal = true;
    for (const PetscScalar *value = packer->value; value < packer->value + length[i]; value++) {
      if (matrix->alike == 0.0) matrix->alike = PetscRealPart(*value);
      if (PetscImaginaryPart(*value) != 0.0) matrix->values = MJD_VALUES_COMPLEX;
      else if (matrix->values == MJD_VALUES_ALIKE && (*value != matrix->alike || *value == 0.0))
        matrix->values = MJD_VALUES_REAL;
    }
  }
}

static void Put(PetscBool single, size_t parts, void *array, size_t at, PetscScalar value)
{
  for (size_t k = 0; k < parts; k++) {
    const PetscReal part = k ? PetscImaginaryPart(value) : PetscRealPart(value);

    if (single) ((float *)array)[parts * at + k] = (float)part;
    else ((double *)array)[parts * at + k] = part;
  }
}

static PetscErrorCode Fill(const Packer *packer, Sum sum, const int32_t *length, MJDPacked *packed, MJDSliced *matrix)
{
  const PetscInt  n = packed->count, slices = packed->rows / MJD_SLICE_ROWS;
  const PetscBool single = MJDIsSingle(packed->kernels);
  const size_t    real = single ? sizeof(float) : sizeof(double), parts = matrix->values,
               own = 1 + matrix->complex_diagonal;
  PetscScalar diagonal;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(slices + 1, &matrix->start));
  for (PetscInt i = 0; i < n; i++) {
    int32_t *longest = &matrix->start[packed->place[i] / MJD_SLICE_ROWS + 1];

    *longest = PetscMax(*longest, length[i]);
    packed->entries += length[i] + 1;
  }
  for (PetscInt s = 0; s < slices; s++) matrix->start[s + 1] += matrix->start[s];
  const size_t room = (size_t)matrix->start[slices] * MJD_SLICE_ROWS;
  PetscCall(PetscMalloc1(room + 1, &matrix->column));
  PetscCall(PetscCalloc(room * parts * real + 1, &matrix->value));
  PetscCall(PetscCalloc((size_t)packed->rows * own * real + 1, &matrix->diagonal));
  for (size_t j = 0; j < room; j++) matrix->column[j] = MJD_COLUMN_UNIT * (uint32_t)packed->rows;
  for (PetscInt i = 0; i < n; i++) {
    const int32_t  place = packed->place[i];
    const PetscInt count = GatherRow(packer, n, sum, i, &diagonal);
    size_t         at = (size_t)matrix->start[place / MJD_SLICE_ROWS] * MJD_SLICE_ROWS + (size_t)place % MJD_SLICE_ROWS;

    Put(single, own, matrix->diagonal, (size_t)place, diagonal);
    for (PetscInt j = 0; j < count; j++, at += MJD_SLICE_ROWS) {
      const PetscInt column = packer->column[j];

      matrix->column[at] =
        MJD_COLUMN_UNIT * (uint32_t)(column < n ? packed->place[column] : packed->rows + 1 + column - n);
      Put(single, parts, matrix->value, at, packer->value[j]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Order(const Packer *packer, const MJDPacked *like, const int32_t *length, MJDPacked *packed)
{
  const Block *local = &packer->source[0].block[0];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(packed->count + 1, &packed->place));
  if (like) {
    PetscCall(PetscArraycpy(packed->place, like->place, packed->count));
    packed->inner = like->inner;
    packed->rows  = like->rows;
  } else
    PetscCall(MJDOrderRows((MJDRowGraph){packed->count, local->start, local->column, length, packer->border}, packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pack(const MJDPencil *pencil, MJDPacking how, Packer *packer, MJDPacked *packed)
{
  const PetscBool  has_b = pencil->B.mat != NULL, in_one = how.merged && has_b;
  const PetscReal  shift  = -how.factor * how.origin;
  const Sum        sums[] = {{{how.factor / pencil->A.scale, in_one ? shift / pencil->B.scale : 0}, in_one ? 0 : shift},
                             {{0, 1 / pencil->B.scale}, has_b ? 0 : 1}};
  MJDSliced *const matrices[] = {&packed->A, &packed->B};
  const int        count      = !how.merged && (has_b || how.scaling) ? 2 : 1;
  const PetscInt   columns    = packed->count + packed->halo + 1;
  int32_t         *length;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(columns, &packer->column, columns, &packer->value, columns, &length));
  PetscCall(PetscCalloc1(in_one ? columns : 1, &packer->slot));
  for (int k = 0; k < count; k++) {
    Inspect(packer, packed->count, sums[k], length, matrices[k]);
    if (!k) PetscCall(Order(packer, how.adjoint_of, length, packed));
    PetscCall(Fill(packer, sums[k], length, packed, matrices[k]));
  }
  PetscCall(PetscFree(packer->slot));
  PetscCall(PetscFree3(packer->column, packer->value, length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDPackedCreate(const MJDPencil *pencil, const MJDKernels *kernels, MJDPacking how, MJDPacked *packed)
{
  Packer packer = {0};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Pack, 0, 0, 0, 0));
  *packed = (MJDPacked){.kernels = kernels, .count = pencil->nlocal};
  PetscCall(BorrowRows(pencil->A.mat, how.adjoint_of != NULL, &packer.source[0]));
  PetscCall(BorrowRows(pencil->B.mat, how.adjoint_of != NULL, &packer.source[1]));
  PetscCall(CreateHalo(pencil, &packer, &packed->halo));
  PetscCheck(packed->count + packed->halo < (PetscInt)(UINT32_MAX / MJD_COLUMN_UNIT) - 2 * MJD_SLICE_ROWS,
             PETSC_COMM_SELF, PETSC_ERR_SUP, "This rank has too many rows for the kernels; use more ranks");
  PetscCall(FetchScaling(packed, how.scaling, &packer));
  PetscCall(MarkBorder(packed, &packer));
  PetscCall(Pack(pencil, how, &packer, packed));
  PetscCall(CreateExchange(&packer, packed));
  PetscCall(MJDPackedSchedule(packed));
  PetscCall(PetscFree(packer.border));
  PetscCall(PetscFree(packer.d));
  PetscCall(PetscSFDestroy(&packer.sf));
  PetscCall(ReturnRows(&packer.source[1]));
  PetscCall(ReturnRows(&packer.source[0]));
  PetscCall(PetscLogEventEnd(MJD_Pack, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDPackedDestroy(MJDPacked *packed)
{
  MJDSliced *const matrices[] = {&packed->A, &packed->B};

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    PetscCall(PetscFree(matrices[k]->start));
    PetscCall(PetscFree(matrices[k]->column));
    PetscCall(PetscFree(matrices[k]->value));
    PetscCall(PetscFree(matrices[k]->diagonal));
  }
  PetscCall(PetscFree(packed->place));
  PetscCall(PetscFree(packed->reach));
  if (packed->sf) {
    PetscCall(PetscSFDestroy(&packed->sf));
    PetscCallMPI(MPI_Type_free(&packed->row));
  }
  *packed = (MJDPacked){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
