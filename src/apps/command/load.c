/*
   From a file to a distributed matrix or set of vectors.

   Rank 0 reads a batch of entries at a time and sends each to the owner of its row. So no rank holds more than its own
   rows and one batch, and the file may be a pipe, or exist on the first node only.
*/
#include "command.h"

#include "apps/reader/reader.h"
#include "handover.h"

enum {
  BATCH   = 1 << 15, /* entries */
  MESSAGE = PETSC_MAX_PATH_LEN + READER_MESSAGE + 32
};

typedef struct {
  PetscInt    row, col;
  PetscScalar value;
} Triplet;

typedef struct {
  const char *path;
  Role        role;
  Numbering  *numbering;
  Reader      reader; /* open on rank 0 only */
  PetscInt64  rows, cols, entries;
  char        size_place[MESSAGE]; /* the file and the line that gave the size */
  PetscLayout layout;
  Triplet    *local; /* the entries of this rank's rows */
  size_t      count;
} Input;

static void NamePlace(const char *path, int64_t line, char place[], size_t size)
{
  if (line) snprintf(place, size, "%s:%lld", path, (long long)line);
  else snprintf(place, size, "%s", path);
}

static PetscErrorCode CheckReader(const Input *input)
{
  char message[MESSAGE] = "";

  PetscFunctionBeginUser;
  if (input->reader.error[0]) {
    NamePlace(input->path, input->reader.line, message, sizeof message);
    snprintf(message + strlen(message), sizeof message - strlen(message), ": %s", input->reader.error);
  }
  PetscCall(ShareError(PETSC_ERR_FILE_UNEXPECTED, message, sizeof message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InputOpen(Input *input)
{
  const Reader *reader = &input->reader;

  PetscFunctionBeginUser;
  if (IsRoot()) ReaderOpen(&input->reader, input->path, input->role, input->numbering);
  PetscCall(CheckReader(input));
  PetscInt64 header[] = {reader->order, reader->is_diagonal ? reader->order : reader->cols, reader->implied,
                         reader->line};
  PetscCallMPI(MPI_Bcast(header, 4, MPIU_INT64, 0, PETSC_COMM_WORLD));
  input->rows    = header[0];
  input->cols    = header[1];
  input->entries = header[2];
  NamePlace(input->path, header[3], input->size_place, sizeof input->size_place);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the outcome of the reading, since a reader may have a temporary file to remove after an error too. */
static PetscErrorCode InputClose(Input *input, PetscErrorCode error)
{
  char place[MESSAGE];

  PetscFunctionBeginUser;
  NamePlace(input->path, input->reader.warning_line, place, sizeof place);
  if (input->reader.warning[0] && !error) Warn("%s: %s", place, input->reader.warning);
  ReaderClose(&input->reader);
  PetscCall(error);
  PetscCall(PetscLayoutDestroy(&input->layout));
  PetscCall(PetscFree(input->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar ValueOf(Input *input, const Entry *entry)
{
#if defined(PETSC_USE_COMPLEX)
  (void)input;
  return PetscCMPLX(entry->re, entry->im);
#else
  /* Of conjugate vectors a + ib and a - ib this makes a + b and a - b, which span the same space. */
  if (input->role == ROLE_VECTORS) return entry->re + entry->im;
  if (entry->im == 0) return entry->re;
  if (input->reader.is_copy) remove(input->reader.path);
  HandOverToComplex();
  ReaderFail(&input->reader,
             "the matrix has complex values, but this mjd is built for real ones; use the complex build");
  return entry->re;
#endif
}

/* Returns the number of nonzero entries read, which is 0 only at the end. */
static int ReadBatch(Input *input, Triplet batch[])
{
  Entry entry;
  int   count = 0;

  while (count < BATCH && ReaderNext(&input->reader, &entry)) {
    batch[count] = (Triplet){(PetscInt)entry.row, (PetscInt)entry.col, ValueOf(input, &entry)};
    if (batch[count].value != 0.0) count++;
  }
  return count;
}

/* A counting sort. Afterwards rank r's entries are the counts[r] from sorted[starts[r]]. */
static PetscErrorCode SortByOwner(PetscLayout layout, int size, const Triplet batch[], Triplet sorted[], int counts[],
                                  int starts[])
{
  PetscMPIInt ranks, owner;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(PetscArrayzero(counts, ranks));
  for (int k = 0; k < size; k++) {
    PetscCall(PetscLayoutFindOwner(layout, batch[k].row, &owner));
    counts[owner]++;
  }
  for (int r = 0, end = 0; r < ranks; r++) starts[r] = end += counts[r];
  for (int k = size - 1; k >= 0; k--) {
    PetscCall(PetscLayoutFindOwner(layout, batch[k].row, &owner));
    sorted[--starts[owner]] = batch[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScatterEntries(Input *input, PetscSegBuffer received)
{
  Triplet     *batch, *sorted, *mine;
  int         *counts, *starts, size = 0, count;
  PetscMPIInt  ranks;
  MPI_Datatype triplet;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCallMPI(MPI_Type_contiguous(sizeof(Triplet), MPI_BYTE, &triplet));
  PetscCallMPI(MPI_Type_commit(&triplet));
  PetscCall(PetscCalloc4(BATCH, &batch, BATCH, &sorted, ranks, &counts, ranks, &starts));
  do {
    if (IsRoot()) {
      size = ReadBatch(input, batch);
      PetscCall(SortByOwner(input->layout, size, batch, sorted, counts, starts));
    }
    PetscCallMPI(MPI_Bcast(&size, 1, MPI_INT, 0, PETSC_COMM_WORLD));
    PetscCallMPI(MPI_Scatter(counts, 1, MPI_INT, &count, 1, MPI_INT, 0, PETSC_COMM_WORLD));
    PetscCall(PetscSegBufferGet(received, count, &mine));
    PetscCallMPI(MPI_Scatterv(sorted, counts, starts, triplet, mine, count, triplet, 0, PETSC_COMM_WORLD));
    input->count += (size_t)count;
  } while (size == BATCH);
  PetscCall(PetscFree4(batch, sorted, counts, starts));
  PetscCallMPI(MPI_Type_free(&triplet));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InputRead(Input *input)
{
  PetscSegBuffer received;

  PetscFunctionBeginUser;
  PetscCall(CheckMemory(input->size_place, (double)input->rows, (double)input->entries, 2 * sizeof(Triplet)));
  PetscCall(PetscLayoutCreateFromSizes(PETSC_COMM_WORLD, PETSC_DECIDE, (PetscInt)input->rows, 1, &input->layout));
  PetscCall(PetscSegBufferCreate(sizeof(Triplet), BATCH, &received));
  PetscCall(ScatterEntries(input, received));
  PetscCall(PetscSegBufferExtractAlloc(received, &input->local));
  PetscCall(PetscSegBufferDestroy(&received));
  PetscCall(CheckReader(input));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareColumns(const void *a, const void *b)
{
  const PetscInt i = ((const Triplet *)a)->col, j = ((const Triplet *)b)->col;

  return (i > j) - (i < j);
}

/* Orders the local entries by row, with a counting sort, and each row by column. Row i then begins at starts[i].
   Every row gains a zero on the diagonal, which PETSc's shifts and factorizations need to find stored. */
static PetscErrorCode SortByPosition(Input *input, PetscInt first, PetscInt rows, PetscInt starts[])
{
  Triplet *sorted;

  PetscFunctionBeginUser;
  PetscCheck(input->count + (size_t)rows < (size_t)PETSC_MAX_INT, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
             "%s: one rank's rows have too many entries; use a PETSc with 64-bit indices", input->path);
  PetscCall(PetscMalloc1(input->count + (size_t)rows, &sorted));
  for (size_t k = 0; k < input->count; k++) starts[input->local[k].row - first]++;
  for (PetscInt i = 0, end = 0; i <= rows; i++) starts[i] = end += starts[i] + (i < rows);
  for (size_t k = input->count; k-- > 0;) sorted[--starts[input->local[k].row - first]] = input->local[k];
  for (PetscInt i = 0; i < rows; i++) sorted[--starts[i]] = (Triplet){first + i, first + i, 0};
  for (PetscInt i = 0; i < rows; i++)
    qsort(sorted + starts[i], (size_t)(starts[i + 1] - starts[i]), sizeof *sorted, CompareColumns);
  PetscCall(PetscFree(input->local));
  input->local = sorted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes compressed rows of the sorted entries, adding up those at one position. */
static void Compress(const Triplet sorted[], PetscInt rows, PetscInt starts[], PetscInt columns[], PetscScalar values[])
{
  PetscInt kept = 0;

  for (PetscInt i = 0, k = 0; i < rows; i++) {
    for (starts[i] = kept; k < starts[i + 1]; k++) {
      if (kept > starts[i] && columns[kept - 1] == sorted[k].col) {
        values[kept - 1] += sorted[k].value;
      } else {
        columns[kept]  = sorted[k].col;
        values[kept++] = sorted[k].value;
      }
    }
  }
  starts[rows] = kept;
}

static PetscErrorCode AssembleMatrix(Input *input, Mat *A)
{
  PetscInt     first, last, *starts, *columns;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(PetscLayoutGetRange(input->layout, &first, &last));
  const PetscInt rows = last - first;
  PetscCall(PetscCalloc1(rows + 1, &starts));
  PetscCall(SortByPosition(input, first, rows, starts));
  PetscCall(PetscMalloc2(starts[rows] + 1, &columns, starts[rows] + 1, &values));
  Compress(input->local, rows, starts, columns, values);
  PetscCall(PetscFree(input->local));

  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetSizes(*A, rows, rows, (PetscInt)input->rows, (PetscInt)input->rows));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*A, starts, columns, values));
  PetscCall(MatMPIAIJSetPreallocationCSR(*A, starts, columns, values));
  PetscCall(PetscFree2(columns, values));
  PetscCall(PetscFree(starts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A <- A + T, where T is the transpose or the adjoint of A without its diagonal blocks. */
static PetscErrorCode AddMirrorImage(Mat A, PetscInt block, bool conjugate)
{
  PetscInt first, last;
  Mat      T;

  PetscFunctionBeginUser;
  PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &T));
  if (conjugate) PetscCall(MatConjugate(T));
  PetscCall(MatSetOption(T, MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE));
  PetscCall(MatGetOwnershipRange(T, &first, &last));
  for (PetscInt i = first; i < last; i++) {
    for (PetscInt j = 0; j < block; j++) PetscCall(MatSetValue(T, i, i - i % block + j, 0, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(T, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(T, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAXPY(A, 1, T, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the last entry shows whether a file holds one triangle, so the other is added to the assembled matrix. */
static PetscErrorCode CompleteTriangle(const Input *input, Mirror mirror, Mat A)
{
  const Triangle *triangle = &input->reader.triangle;
  int             found[]  = {TriangleBlock(triangle), input->reader.triangle_is_half};

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Bcast(found, 2, MPI_INT, 0, PETSC_COMM_WORLD));
  const int block = found[0], is_half = found[1];
  if (!block || mirror == MIRROR_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  if (mirror == MIRROR_UNSET && !is_half) {
    Warn("%s: the file holds only %s triangle, which is taken as the whole matrix; if it is half of one, give -mirror "
         "symmetric or -mirror hermitian, and otherwise -mirror none",
         input->path, triangle->has_upper ? "an upper" : "a lower");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CheckMemory(input->size_place, (double)input->rows, 2 * (double)input->entries, 2 * sizeof(Triplet)));
  PetscCall(AddMirrorImage(A, block, mirror == MIRROR_HERMITIAN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMatrix(Input *input, const Settings *settings, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(InputOpen(input));
  PetscCheck(input->rows == input->cols, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "%s: the matrix is not square (%lld x %lld), so it has no eigenvalues", input->size_place,
             (long long)input->rows, (long long)input->cols);
  PetscCheck(input->rows > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "%s: the matrix is empty (0 x 0), so it has no eigenvalues", input->size_place);
  if (input->role == ROLE_A) input->numbering->order = input->rows;
  PetscCheck(input->rows == input->numbering->order, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "A and B must have the same size, but %s has order %lld and %s has order %lld", settings->files[0],
             (long long)input->numbering->order, input->path, (long long)input->rows);
  PetscCall(InputRead(input));
  PetscCall(AssembleMatrix(input, A));
  PetscCall(CompleteTriangle(input, settings->mirror, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadMatrices(const Settings *settings, Mat *A, Mat *B)
{
  Numbering numbering = {0};

  PetscFunctionBeginUser;
  for (int k = 0; k < settings->file_count; k++) {
    Input input = {.path = settings->files[k], .role = k ? ROLE_B : ROLE_A, .numbering = &numbering};

    PetscCall(InputClose(&input, ReadMatrix(&input, settings, k ? B : A)));
  }
  LabelsFree(&numbering.labels);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadVectors(Input *input, Mat A, PetscInt *count, Vec **vectors)
{
  PetscInt order;
  Vec      shape;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &order, NULL));
  input->numbering->order = order;
  PetscCall(InputOpen(input));
  PetscCheck(input->rows == order, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "%s: the start vectors have %lld rows, but the matrix has %" PetscInt_FMT, input->size_place,
             (long long)input->rows, order);
  PetscCheck(input->cols >= 1 && input->cols <= order, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "%s: there must be from 1 to %" PetscInt_FMT " start vectors, one in each column, not %lld",
             input->size_place, order, (long long)input->cols);
  input->entries = PetscMax(
    input->entries, (PetscInt64)PetscMin((double)input->rows * (double)input->cols, 1e18)); /* vectors are dense */
  PetscCall(InputRead(input));

  *count = (PetscInt)input->cols;
  PetscCall(MatCreateVecs(A, &shape, NULL));
  PetscCall(VecDuplicateVecs(shape, *count, vectors));
  PetscCall(VecDestroy(&shape));
  for (size_t k = 0; k < input->count; k++)
    PetscCall(VecSetValue((*vectors)[input->local[k].col], input->local[k].row, input->local[k].value, ADD_VALUES));
  for (PetscInt j = 0; j < *count; j++) {
    PetscCall(VecAssemblyBegin((*vectors)[j]));
    PetscCall(VecAssemblyEnd((*vectors)[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns of the file, as vectors that A can multiply. */
PetscErrorCode LoadVectors(const char *path, Mat A, PetscInt *count, Vec **vectors)
{
  Numbering numbering = {0};
  Input     input     = {.path = path, .role = ROLE_VECTORS, .numbering = &numbering};

  PetscFunctionBeginUser;
  PetscCall(InputClose(&input, ReadVectors(&input, A, count, vectors)));
  LabelsFree(&numbering.labels);
  PetscFunctionReturn(PETSC_SUCCESS);
}
