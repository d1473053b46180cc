/* Creates, adds and permutes sparse matrices. */
#include "precond/multilevel/sparse.h"

PetscErrorCode MJDSparseCreate(int32_t n, size_t room, MJDSparse *M)
{
  PetscFunctionBegin;
  M->n = n;
  PetscCall(PetscCalloc1((size_t)n + 2, &M->start));
  PetscCall(PetscMalloc1(room + 1, &M->row));
  PetscCall(PetscMalloc1(room + 1, &M->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSparseDestroy(MJDSparse *M)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(M->start));
  PetscCall(PetscFree(M->row));
  PetscCall(PetscFree(M->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSparseAddAdjoint(const MJDSparse *X, const MJDSparse *Y, MJDSparse *sum)
{
  const int32_t n = Y->n;
  int32_t      *cursor;

  PetscFunctionBegin;
  PetscCall(MJDSparseCreate(n, (size_t)Y->start[n] + (X ? X->start[n] : 0), sum));
  cursor = sum->start + 1; /* ends up at the start of the next column */
  for (int32_t j = 0; j < n; j++) {
    if (X) cursor[j + 1] += X->start[j + 1] - X->start[j];
    for (int32_t e = Y->start[j]; e < Y->start[j + 1]; e++) cursor[Y->row[e] + 1] += !X || Y->row[e] != j;
  }
  for (int32_t j = 0; j < n; j++) cursor[j + 1] += cursor[j];
  for (int32_t j = 0; j < n; j++) {
    for (int32_t e = Y->start[j]; e < Y->start[j + 1]; e++) {
      if (X && Y->row[e] == j) continue;
      const int32_t at = cursor[Y->row[e]]++;

      sum->row[at]   = j;
      sum->value[at] = MJDConjugate(Y->value[e]);
    }
    if (!X) continue;
    const int32_t count = X->start[j + 1] - X->start[j];

    PetscCall(PetscArraycpy(sum->row + cursor[j], X->row + X->start[j], count));
    PetscCall(PetscArraycpy(sum->value + cursor[j], X->value + X->start[j], count));
    cursor[j] += count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSparsePermute(MJDSparse *M, int32_t *const position[2])
{
  MJDSparse moved;

  PetscFunctionBegin;
  PetscCall(MJDSparseCreate(M->n, M->start[M->n], &moved));
  for (int32_t j = 0; j < M->n; j++) moved.start[position[1][j] + 1] = M->start[j + 1] - M->start[j];
  for (int32_t j = 0; j < M->n; j++) moved.start[j + 1] += moved.start[j];
  for (int32_t j = 0; j < M->n; j++) {
    for (int32_t e = M->start[j], at = moved.start[position[1][j]]; e < M->start[j + 1]; e++, at++) {
      moved.row[at]   = position[0][M->row[e]];
      moved.value[at] = M->value[e];
    }
  }
  PetscCall(MJDSparseDestroy(M));
  *M = moved;
  PetscFunctionReturn(PETSC_SUCCESS);
}
