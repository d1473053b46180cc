/* The ordering is sequential, so the first rank gets the whole pattern, and the values too if some row is weak. */
#include "precond/direct/gather.h"
#include "precond/direct/pairing.h"

enum {
  MESSAGE_BYTES = 1 << 30 /* MPI counts in ints */
};

/* Puts the ranks' arrays one after another into `whole`, on the first rank. Rank r's begins at item offsets[r]. */
static PetscErrorCode Concatenate(const MJDRows *rows, const void *part, size_t size, const int64_t *offsets,
                                  char *whole)
{
  PetscMPIInt tag;

  PetscFunctionBegin;
  PetscCall(PetscCommGetNewTag(rows->comm, &tag));
  for (PetscMPIInt r = rows->rank; r < (rows->rank ? rows->rank + 1 : rows->ranks); r++)
    for (size_t at = offsets[r] * size, end = offsets[r + 1] * size; at < end; at += MESSAGE_BYTES) {
      const int   bytes = (int)PetscMin(end - at, MESSAGE_BYTES);
      const char *from  = (const char *)part + (r == rows->rank ? at - offsets[r] * size : 0);

      if (r == 0) memcpy(whole + at, from, bytes);
      else if (rows->rank) PetscCallMPI(MPI_Send(from, bytes, MPI_BYTE, 0, tag, rows->comm));
      else PetscCallMPI(MPI_Recv(whole + at, bytes, MPI_BYTE, r, tag, rows->comm, MPI_STATUS_IGNORE));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDRowsGather(const MJDRows *rows, PetscBool values, MJDRows *whole, PetscBool *ok)
{
  const int64_t mine = (int64_t)rows->start[rows->count];
  int64_t      *entries, *firsts;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(rows->ranks + 1, &entries, rows->ranks + 1, &firsts));
  PetscCallMPI(MPI_Allgather(&mine, 1, MPIU_INT64, entries + 1, 1, MPIU_INT64, rows->comm));
  for (PetscMPIInt r = 1; r <= rows->ranks; r++) {
    entries[r] += entries[r - 1];
    firsts[r] = rows->ranges[r];
  }
  const size_t total = rows->rank ? 0 : entries[rows->ranks];
  *whole             = (MJDRows){.comm = PETSC_COMM_SELF, .ranks = 1, .n = rows->n, .count = rows->rank ? 0 : rows->n};
  whole->start       = calloc((size_t)whole->count + 1, sizeof *whole->start);
  whole->column      = MJDAllocate(total, sizeof *whole->column);
  PetscCall(
    MJDAllocated(rows->comm, whole->start && whole->column && (!values || MJDRowsTakeValues(total, whole)), ok));
  if (*ok) {
    PetscCall(Concatenate(rows, rows->start + 1, sizeof *rows->start, firsts, (char *)(whole->start + 1)));
    PetscCall(Concatenate(rows, rows->column, sizeof *rows->column, entries, (char *)whole->column));
    if (values) PetscCall(Concatenate(rows, rows->value, sizeof *rows->value, entries, (char *)whole->value));
    for (PetscMPIInt r = 1; rows->rank == 0 && r < rows->ranks; r++)
      for (int64_t i = firsts[r]; i < firsts[r + 1]; i++) whole->start[i + 1] += entries[r];
  }
  PetscCall(PetscFree2(entries, firsts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDOrderOnFirstRank(const MJDRows *pattern, const MJDRows *matrix, MJDOrdering *ordering, PetscBool *ok)
{
  MJDRows   graph = {0}, values = {0};
  PetscBool strong = PETSC_TRUE;

  PetscFunctionBegin;
  if (pattern->ranks == 1) {
    PetscCall(MJDOrderingCreate(pattern, matrix, ordering, ok));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  *ordering = (MJDOrdering){0};
  for (PetscInt k = 0; matrix && strong && k < matrix->count; k++)
    if (MJDRowIsWeak(matrix, k)) strong = PETSC_FALSE;
  PetscCall(MJDAll(pattern->comm, strong, &strong));
  PetscCall(MJDRowsGather(pattern, !strong && matrix == pattern ? PETSC_TRUE : PETSC_FALSE, &graph, ok));
  if (*ok && !strong && matrix && matrix != pattern) PetscCall(MJDRowsGather(matrix, PETSC_TRUE, &values, ok));
  if (*ok && pattern->rank == 0)
    PetscCall(MJDOrderingCreate(&graph, values.value ? &values : graph.value ? &graph : NULL, ordering, ok));
  MJDRowsFree(&graph);
  MJDRowsFree(&values);
  PetscCall(MJDAllocated(pattern->comm, *ok, ok));
  PetscCallMPI(MPI_Bcast(&ordering->dissected, sizeof ordering->dissected, MPI_BYTE, 0, pattern->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
