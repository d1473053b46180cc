/* The union of two patterns and the diagonal, with or without values, and its transpose. */
#include "matrix/threads.h"
#include "precond/direct/overlay.h"

typedef struct {
  PetscInt           length;
  const PetscInt    *column;
  const PetscScalar *value;
} Row;

/* Appends row i of A - shift B. Both rows are sorted, and so is the result. */
static size_t Append(MJDRows *rows, size_t at, PetscInt i, Row a, Row b, PetscScalar shift)
{
  PetscInt diagonal = i, p = 0, q = 0;

  for (;; at++) {
    const PetscInt ja = p < a.length ? a.column[p] : rows->n, jb = q < b.length ? b.column[q] : rows->n;
    const PetscInt j = PetscMin(PetscMin(ja, jb), diagonal);

    if (j == rows->n) return at;
    rows->column[at] = j;
    if (rows->value) rows->value[at] = (ja == j ? a.value[p] : 0) - (jb == j ? shift * b.value[q] : 0);
    p += ja == j;
    q += jb == j;
    if (j == diagonal) diagonal = rows->n;
  }
}

/* Whether both rows have one pattern, which holds the diagonal. Finite elements make them so. */
static PetscBool AreAlike(PetscInt i, Row a, Row b)
{
  PetscInt p = 0;

  while (p < a.length && a.column[p] != i) p++;
  return p < a.length && a.length == b.length && !memcmp(a.column, b.column, (size_t)a.length * sizeof *a.column);
}

/* Append() for such rows */
static size_t AppendAlike(MJDRows *rows, size_t at, Row a, Row b, PetscScalar shift)
{
  memcpy(rows->column + at, a.column, (size_t)a.length * sizeof *a.column);
  for (PetscInt p = 0; rows->value && p < a.length; p++) rows->value[at + p] = a.value[p] - shift * b.value[p];
  return at + a.length;
}

/* A NULL shift asks for the pattern alone. */
PetscErrorCode MJDRowsMerge(Mat A, Mat B, const PetscScalar *shift, MJDRows *rows, PetscBool *ok)
{
  const PetscScalar one = 1;
  MatInfo           of_a, of_b = {0};

  PetscFunctionBegin;
  *rows = (MJDRows){.comm = PetscObjectComm((PetscObject)A)};
  PetscCallMPI(MPI_Comm_rank(rows->comm, &rows->rank));
  PetscCallMPI(MPI_Comm_size(rows->comm, &rows->ranks));
  PetscCall(MatGetOwnershipRanges(A, &rows->ranges));
  rows->n     = rows->ranges[rows->ranks];
  rows->first = rows->ranges[rows->rank];
  rows->count = rows->ranges[rows->rank + 1] - rows->first;
  rows->start = calloc((size_t)rows->count + 1, sizeof *rows->start);
  if (rows->ranks == 1 && rows->start) PetscCall(MJDRowsOverlay(A, B, shift, rows));
  *ok = rows->borrowed;
  if (*ok) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetInfo(A, MAT_LOCAL, &of_a));
  if (B) PetscCall(MatGetInfo(B, MAT_LOCAL, &of_b));

  const size_t most = (size_t)(of_a.nz_used + of_b.nz_used) + rows->count;
  rows->column      = MJDAllocate(most, sizeof *rows->column);
  PetscCall(MJDAllocated(rows->comm, rows->start && rows->column && (!shift || MJDRowsTakeValues(most, rows)), ok));
  for (PetscInt k = 0; *ok && k < rows->count; k++) {
    const PetscInt i = rows->first + k;
    Row            a = {0, NULL, NULL}, b = {1, &i, &one};

    PetscCall(MatGetRow(A, i, &a.length, &a.column, shift ? &a.value : NULL));
    if (B == A) b = a;
    else if (B) PetscCall(MatGetRow(B, i, &b.length, &b.column, shift ? &b.value : NULL));
    rows->start[k + 1] = AreAlike(i, a, b) ? AppendAlike(rows, rows->start[k], a, b, shift ? *shift : 0)
                                           : Append(rows, rows->start[k], i, a, b, shift ? *shift : 0);
    if (B && B != A) PetscCall(MatRestoreRow(B, i, &b.length, &b.column, shift ? &b.value : NULL));
    PetscCall(MatRestoreRow(A, i, &a.length, &a.column, shift ? &a.value : NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MJDRowsFree(MJDRows *rows)
{
  free(rows->start);
  if (!rows->borrowed) free(rows->column);
  MJDPagesFree(&rows->pages);
  rows->start  = NULL;
  rows->column = NULL;
  rows->value  = NULL;
}

typedef struct {
  const MJDRows *rows;
  uint64_t       sums[MJD_MOST_THREADS][2];
} Hash;

/* The sums of f(i) g(j) and of g(i) f(j) over the entries, for two functions that look random */
static void HashRows(void *context, int part, int parts)
{
  Hash          *hash  = context;
  const MJDRows *rows  = hash->rows;
  const MJDShare share = MJDShareOf(rows->count, 1, part, parts);
  uint64_t       own = 0, transposed = 0;

  for (size_t k = share.first; k < share.end; k++) {
    const uint64_t row = MJDScramble(rows->first + k);
    uint64_t       f = 0, g = 0;

    for (size_t p = rows->start[k]; p < rows->start[k + 1]; p++) {
      const uint64_t column = MJDScramble(rows->column[p]);

      f += column;
      g += column >> 32;
    }
    own += row * g;
    transposed += (row >> 32) * f;
  }
  hash->sums[part][0] = own;
  hash->sums[part][1] = transposed;
}

/* The hash covers the pattern and its layout. The pattern is symmetric if its transpose has the same sum. */
PetscErrorCode MJDRowsHash(const MJDRows *rows, uint64_t *hash, PetscBool *symmetric)
{
  const int          parts   = MJDPartsFor(8.0 * (double)rows->start[rows->count]);
  Hash               shares  = {.rows = rows};
  unsigned long long sums[2] = {0, 0}; /* MPIUNI has no MPI_UINT64_T */

  PetscFunctionBegin;
  MJDRunParts(parts, HashRows, &shares);
  for (int k = 0; k < 2 * parts; k++) sums[k % 2] += shares.sums[k / 2][k % 2];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_UNSIGNED_LONG_LONG, MPI_SUM, rows->comm));
  *symmetric = sums[0] == sums[1] ? PETSC_TRUE : PETSC_FALSE;
  *hash      = sums[0];
  for (PetscMPIInt r = 1; r <= rows->ranks; r++) *hash = MJDScramble(*hash + rows->ranges[r]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the transpose to the pattern, and drops the values. */
PetscErrorCode MJDRowsSymmetrize(MJDRows *rows, PetscBool *ok)
{
  const size_t own     = rows->start[rows->count];
  size_t       count   = own;
  PetscInt(*mirror)[2] = MJDAllocate(own, sizeof *mirror);

  PetscFunctionBegin;
  for (PetscInt k = 0; mirror && k < rows->count; k++)
    for (size_t p = rows->start[k]; p < rows->start[k + 1]; p++) {
      mirror[p][0] = rows->column[p];
      mirror[p][1] = rows->first + k;
    }
  PetscCall(MJDSendToOwners(rows->comm, rows->ranges, sizeof *mirror, &count, (void **)&mirror, ok));

  size_t   *end = calloc((size_t)rows->count + 1, sizeof *end), at = 0;
  PetscInt *added  = calloc(count + 1, sizeof *added);
  PetscInt *column = MJDAllocate(own + count, sizeof *column);
  PetscCall(MJDAllocated(rows->comm, *ok && end && added && column, ok));
  if (*ok) {
    /* Records arrive in the order of their senders' rows, so that sorting them by row leaves each row sorted. */
    for (size_t p = 0; p < count; p++) end[mirror[p][0] - rows->first + 1]++;
    for (PetscInt k = 0; k < rows->count; k++) end[k + 1] += end[k];
    for (size_t p = 0; p < count; p++) added[end[mirror[p][0] - rows->first]++] = mirror[p][1];

    MJDRows both = {.n = rows->n, .column = column};
    for (PetscInt k = 0; k < rows->count; k++) {
      const size_t from = k ? end[k - 1] : 0;
      const Row    a    = {(PetscInt)(rows->start[k + 1] - rows->start[k]), rows->column + rows->start[k], NULL};

      rows->start[k] = at;
      at             = Append(&both, at, rows->first + k, a, (Row){(PetscInt)(end[k] - from), added + from, NULL}, 0);
    }
    rows->start[rows->count] = at;
    column                   = rows->borrowed ? NULL : rows->column;
    rows->borrowed           = PETSC_FALSE;
    rows->column             = both.column;
    MJDPagesFree(&rows->pages);
    rows->value = NULL;
  }
  free(column);
  free(added);
  free(end);
  free(mirror);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscMPIInt Owner(const PetscInt *ranges, PetscMPIInt ranks, const char *record)
{
  PetscMPIInt low = 0, high = ranks;
  PetscInt    row;

  memcpy(&row, record, sizeof row);
  while (high - low > 1) {
    const PetscMPIInt middle = (low + high) / 2;

    if (row < ranges[middle]) high = middle;
    else low = middle;
  }
  return low;
}

/*
   Each record of `size` bytes begins with a row, and goes to the rank that owns it. The array, which is NULL if its
   allocation failed, is replaced by one with the records that came, in the order of their senders.
*/
PetscErrorCode MJDSendToOwners(MPI_Comm comm, const PetscInt *ranges, size_t size, size_t *count, void **records,
                               PetscBool *ok)
{
  PetscMPIInt  ranks, *sent, *sent_at, *got, *got_at;
  MPI_Datatype type;
  size_t       total = 0;

  PetscFunctionBegin;
  *ok = *records ? PETSC_TRUE : PETSC_FALSE;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc4(ranks, &sent, ranks, &sent_at, ranks, &got, ranks, &got_at));
  const char *from   = *records;
  char       *sorted = from && *count <= INT_MAX ? MJDAllocate(*count, size) : NULL;
  if (sorted) {
    for (size_t p = 0; p < *count; p++) sent[Owner(ranges, ranks, from + p * size)]++;
    for (PetscMPIInt r = 0, end = 0; r < ranks; r++) sent_at[r] = end += sent[r];
    for (size_t p = *count; p--;)
      memcpy(sorted + --sent_at[Owner(ranges, ranks, from + p * size)] * size, from + p * size, size);
  }
  free(*records);
  PetscCallMPI(MPI_Alltoall(sent, 1, MPI_INT, got, 1, MPI_INT, comm));
  for (PetscMPIInt r = 0; r < ranks; total += got[r++]) got_at[r] = (PetscMPIInt)total;
  *records = total <= INT_MAX ? MJDAllocate(total, size) : NULL;
  PetscCall(MJDAllocated(comm, sorted && *records, ok));
  *count = *ok ? total : 0;
  if (*ok) {
    PetscCallMPI(MPI_Type_contiguous((int)size, MPI_BYTE, &type));
    PetscCallMPI(MPI_Type_commit(&type));
    PetscCallMPI(MPI_Alltoallv(sorted, sent, sent_at, type, *records, got, got_at, type, comm));
    PetscCallMPI(MPI_Type_free(&type));
  }
  free(sorted);
  PetscCall(PetscFree4(sent, sent_at, got, got_at));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether each rank could allocate its `bytes` now. Asked before calling a library that would abort if it could not. */
PetscErrorCode MJDHasRoom(MPI_Comm comm, PetscReal bytes, PetscBool *ok)
{
  void *volatile trial    = bytes < (PetscReal)(SIZE_MAX / 2) ? MJDAllocate((size_t)bytes, 1) : NULL;
  const PetscBool granted = trial ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  free(trial);
  PetscCall(MJDAll(comm, granted, ok));
  PetscFunctionReturn(PETSC_SUCCESS);
}
