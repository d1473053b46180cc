/* Reads the rows of A - shift B, equilibrates them in double precision and rounds them. */
#include "precond/multilevel/source.h"

#define MAX_SWEEPS 12 /* each halves the exponents, which start below 2^10 */
#define BALANCED   1.5

/* Compressed rows, with global columns */
typedef struct {
  int32_t      n, *start, *column;
  PetscScalar *value;
} Rows;

static PetscErrorCode CreateRows(size_t n, size_t room, Rows *rows)
{
  PetscFunctionBegin;
  rows->n = 0;
  PetscCall(PetscCalloc1(n + 1, &rows->start));
  PetscCall(PetscMalloc1(room + 1, &rows->column));
  PetscCall(PetscMalloc1(room + 1, &rows->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyRows(Rows *rows)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(rows->start));
  PetscCall(PetscFree(rows->column));
  PetscCall(PetscFree(rows->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends row i of M without its zeros. */
static PetscErrorCode AppendRow(MJDSource source, PetscInt i, Rows *rows)
{
  const PetscScalar one = 1, *a, *b = &one;
  const PetscInt   *ja, *jb = &i;
  const PetscBool   read_b = source.B && source.B != source.A && source.shift != 0.0 ? PETSC_TRUE : PETSC_FALSE;
  PetscInt          na, nb = 1;
  int32_t           at = rows->start[rows->n];

  PetscFunctionBeginHot;
  PetscCall(MatGetRow(source.A, i, &na, &ja, &a));
  if (read_b) PetscCall(MatGetRow(source.B, i, &nb, &jb, &b));
  if (source.B == source.A) { /* a matrix lends one row at a time */
    nb = na;
    jb = ja;
    b  = a;
  }
  for (PetscInt p = 0, q = 0; p < na || q < nb;) {
    const PetscInt j     = q == nb || (p < na && ja[p] < jb[q]) ? ja[p] : jb[q];
    PetscScalar    value = 0;

    if (p < na && ja[p] == j) value = a[p++];
    if (q < nb && jb[q] == j) value -= source.shift * b[q++];
    rows->column[at] = (int32_t)j;
    rows->value[at]  = value;
    at += value != 0.0;
  }
  rows->start[++rows->n] = at;
  if (read_b) PetscCall(MatRestoreRow(source.B, i, &nb, &jb, &b));
  PetscCall(MatRestoreRow(source.A, i, &na, &ja, &a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ruiz's iteration: divide each row and column by the root of its largest entry. */
static PetscErrorCode Equilibrate(const Rows *rows, PetscBool hermitian, PetscReal *const scale[2], double *operations)
{
  PetscReal *largest[2];
  PetscBool  balanced = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(rows->n, &largest[0], rows->n, &largest[1]));
  for (int32_t i = 0; i < rows->n; i++) scale[0][i] = scale[1][i] = 1;
  for (int sweep = 0; sweep < MAX_SWEEPS && !balanced; sweep++) {
    PetscCall(PetscArrayzero(largest[1], rows->n));
    for (int32_t i = 0; i < rows->n; i++) {
      PetscReal in_row = 0;

      for (int32_t e = rows->start[i]; e < rows->start[i + 1]; e++) {
        const int32_t   j    = rows->column[e];
        const PetscReal size = PetscAbsScalar(rows->value[e]) * scale[0][i] * scale[1][j];

        in_row = PetscMax(in_row, size);
        if (!hermitian) largest[1][j] = PetscMax(largest[1][j], size);
      }
      largest[0][i] = in_row;
    }
    balanced = PETSC_TRUE;
    for (int s = 0; s < 2; s++) {
      for (int32_t i = 0; i < rows->n; i++) {
        const PetscReal size = largest[hermitian ? 0 : s][i];

        if (size == 0 || !MJDFinite(size)) continue;
        if (size > BALANCED || size * BALANCED < 1) balanced = PETSC_FALSE;
        scale[s][i] /= PetscSqrtReal(size);
      }
    }
    *operations += rows->start[rows->n];
  }
  PetscCall(PetscFree2(largest[0], largest[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Consumes the rows. */
static PetscErrorCode Round(Rows *rows, PetscBool hermitian, MJDScaled *scaled, double *operations)
{
  MJDSparse *H = &scaled->adjoint;

  PetscFunctionBegin;
  for (int s = 0; s < 2; s++) PetscCall(PetscMalloc1(rows->n + 1, &scaled->scale[s]));
  PetscCall(Equilibrate(rows, hermitian, scaled->scale, operations));
  *H          = (MJDSparse){.n = rows->n, .start = rows->start, .row = rows->column};
  rows->start = rows->column = NULL;
  PetscCall(PetscMalloc1(H->start[H->n] + 1, &H->value));
  for (int32_t i = 0; i < H->n; i++)
    for (int32_t e = H->start[i]; e < H->start[i + 1]; e++)
      H->value[e] = (MJDEntry)(PetscConj(rows->value[e]) * scaled->scale[0][i] * scaled->scale[1][H->row[e]]);
  *operations += 3.0 * H->start[H->n];
  PetscCall(DestroyRows(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountLocal(MJDSource source, double *nonzeros)
{
  MatInfo  info;
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(source.A, &rows, NULL));
  PetscCall(MatGetInfo(source.A, MAT_LOCAL, &info));
  *nonzeros = info.nz_used + rows;
  if (source.B && source.shift != 0.0) {
    PetscCall(MatGetInfo(source.B, MAT_LOCAL, &info));
    *nonzeros += info.nz_used;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSourceCount(MJDSource source, double *nonzeros)
{
  PetscFunctionBegin;
  PetscCall(CountLocal(source, nonzeros));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, nonzeros, 1, MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)source.A)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces this rank's rows by those of all ranks. */
static PetscErrorCode Share(MPI_Comm comm, Rows *rows)
{
  const int   mine[2] = {rows->n, rows->start[rows->n]};
  int        *count[2], *offset[2];
  PetscMPIInt ranks;
  Rows        all;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc4(ranks, &count[0], ranks, &count[1], ranks + 1, &offset[0], ranks + 1, &offset[1]));
  for (int k = 0; k < 2; k++) {
    PetscCallMPI(MPI_Allgather(&mine[k], 1, MPI_INT, count[k], 1, MPI_INT, comm));
    for (int r = 0; r < ranks; r++) offset[k][r + 1] = offset[k][r] + count[k][r];
  }
  PetscCall(CreateRows(offset[0][ranks], offset[1][ranks], &all));
  all.n = offset[0][ranks];
  PetscCallMPI(
    MPI_Allgatherv(rows->start + 1, mine[0], MPI_INT32_T, all.start + 1, count[0], offset[0], MPI_INT32_T, comm));
  PetscCallMPI(MPI_Allgatherv(rows->column, mine[1], MPI_INT32_T, all.column, count[1], offset[1], MPI_INT32_T, comm));
  PetscCallMPI(MPI_Allgatherv(rows->value, mine[1], MPIU_SCALAR, all.value, count[1], offset[1], MPIU_SCALAR, comm));
  for (int r = 0; r < ranks; r++)
    for (int i = offset[0][r]; i < offset[0][r + 1]; i++) all.start[i + 1] += offset[1][r];
  PetscCall(PetscFree4(count[0], count[1], offset[0], offset[1]));
  PetscCall(DestroyRows(rows));
  *rows = all;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSourceGather(MJDSource source, MJDScaled *scaled, double *operations)
{
  PetscInt first, end;
  double   room;
  Rows     rows;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(source.A, &first, &end));
  PetscCall(CountLocal(source, &room));
  PetscCall(CreateRows(end - first, (size_t)room, &rows));
  for (PetscInt i = first; i < end; i++) PetscCall(AppendRow(source, i, &rows));
  PetscCall(Share(PetscObjectComm((PetscObject)source.A), &rows));
  PetscCall(Round(&rows, source.hermitian, scaled, operations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A breadth-first search from the middle row. If it runs dry, it goes on from the next row that it has not met. */
PetscErrorCode MJDSourceSample(MJDSource source, PetscInt order, MJDScaled *scaled, double *operations)
{
  PetscInt first, end, *queue;
  int32_t *number, met = 0; /* counted from 1 */
  double   room;
  Rows     rows;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(source.A, &first, &end));
  order = PetscMin(order, end - first);
  PetscCall(CountLocal(source, &room));
  PetscCall(CreateRows(order, (size_t)room, &rows)); /* most of it is never touched */
  PetscCall(PetscCalloc2(order, &queue, end - first, &number));
  for (PetscInt seed = (end - first) / 2; rows.n < order;) {
    int32_t at = rows.start[rows.n];

    if (rows.n == met) {
      while (number[seed]) seed = (seed + 1) % (end - first);
      queue[met++] = seed;
      number[seed] = met;
    }
    PetscCall(AppendRow(source, first + queue[rows.n], &rows));
    for (int32_t e = at; e < rows.start[rows.n]; e++) {
      const PetscInt j = rows.column[e] - first;

      if (j < 0 || j >= end - first || (!number[j] && met == order)) continue;
      if (!number[j]) {
        queue[met++] = j;
        number[j]    = met;
      }
      rows.column[at]  = number[j] - 1;
      rows.value[at++] = rows.value[e];
    }
    rows.start[rows.n] = at;
  }
  PetscCall(PetscFree2(queue, number));
  PetscCall(Round(&rows, source.hermitian, scaled, operations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDScaledDestroy(MJDScaled *scaled)
{
  PetscFunctionBegin;
  PetscCall(MJDSparseDestroy(&scaled->adjoint));
  for (int s = 0; s < 2; s++) PetscCall(PetscFree(scaled->scale[s]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
