#include "storage.h"

const char *const storage_names[STORAGE_COUNT] = {"aij", "dense", "baij", "sbaij", "shell", "forward_shell"};

static PetscErrorCode ShellCount(Shell *shell, Vec y)
{
  PetscInt     first, end, n;
  PetscScalar *values;

  PetscFunctionBeginUser;
  shell->products++;
  if (!shell->sound_products || shell->products <= shell->sound_products) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(y, &n));
  PetscCall(VecGetOwnershipRange(y, &first, &end));
  PetscCall(VecGetArray(y, &values));
  if (end == n && end > first) values[end - first - 1] = NAN;
  PetscCall(VecRestoreArray(y, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShellMult(Mat M, Vec x, Vec y)
{
  Shell *shell;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(M, &shell));
  PetscCall(MatMult(shell->assembled, x, y));
  PetscCall(ShellCount(shell, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShellMultTranspose(Mat M, Vec x, Vec y)
{
  Shell *shell;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(M, &shell));
  PetscCall(MatMultTranspose(shell->assembled, x, y));
  PetscCall(ShellCount(shell, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShellDestroy(Mat M)
{
  Shell *shell;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(M, &shell));
  PetscCall(MatDestroy(&shell->assembled));
  PetscCall(PetscFree(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HideInShell(Storage storage, Mat *M)
{
  Shell   *shell;
  PetscInt rows;

  PetscFunctionBeginUser;
  PetscCall(PetscNew(&shell));
  shell->assembled = *M;
  PetscCall(MatGetLocalSize(*M, &rows, NULL));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)*M), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, shell, M));
  PetscCall(MatShellSetOperation(*M, MATOP_MULT, (void (*)(void))ShellMult));
  PetscCall(MatShellSetOperation(*M, MATOP_DESTROY, (void (*)(void))ShellDestroy));
  if (storage == STORAGE_SHELL)
    PetscCall(MatShellSetOperation(*M, MATOP_MULT_TRANSPOSE, (void (*)(void))ShellMultTranspose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LocalBlocks(MPI_Comm comm, PetscInt blocks, PetscInt *local)
{
  PetscMPIInt rank, size;
  PetscBool   empty;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-empty_rank", &empty));
  if (empty && size > 1) {
    rank--;
    size--;
  }
  *local = rank < 0 ? 0 : blocks / size + (rank < blocks % size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FillMatrix(Mat M, const PetscScalar *entries)
{
  PetscInt first, end, n;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(M, &n, NULL));
  PetscCall(MatGetOwnershipRange(M, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    for (PetscInt j = 0; j < n; j++) {
      if (entries[i + j * n] != 0) PetscCall(MatSetValues(M, 1, &i, 1, &j, &entries[i + j * n], INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(M, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoreMatrix(MPI_Comm comm, PetscInt n, const PetscScalar *entries, Storage storage, Mat *M)
{
  const PetscInt block = storage == STORAGE_BAIJ ? 2 : 1;
  PetscInt       local = 0;

  PetscFunctionBeginUser;
  PetscCall(LocalBlocks(comm, n / block, &local));
  const PetscInt rows = local * block, others = n / block - local;

  if (storage == STORAGE_DENSE) PetscCall(MatCreateDense(comm, rows, rows, n, n, NULL, M));
  else if (storage == STORAGE_BAIJ)
    PetscCall(MatCreateBAIJ(comm, block, rows, rows, n, n, local, NULL, others, NULL, M));
  else if (storage == STORAGE_SBAIJ)
    PetscCall(MatCreateSBAIJ(comm, block, rows, rows, n, n, local, NULL, others, NULL, M));
  else PetscCall(MatCreateAIJ(comm, rows, rows, n, n, local, NULL, others, NULL, M));
  if (storage == STORAGE_SBAIJ) PetscCall(MatSetOption(*M, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  PetscCall(FillMatrix(*M, entries));
  if (storage == STORAGE_SBAIJ) PetscCall(MatSetOption(*M, MAT_HERMITIAN, PETSC_TRUE));
  if (storage >= STORAGE_SHELL) PetscCall(HideInShell(storage, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoreVector(Mat M, const PetscScalar *entries, Vec *x)
{
  PetscInt     first, end;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(M, x, NULL));
  PetscCall(VecGetOwnershipRange(*x, &first, &end));
  PetscCall(VecGetArray(*x, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = entries[i];
  PetscCall(VecRestoreArray(*x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddPart(Vec part, Complex factor, Complex *whole)
{
  PetscInt           first, end;
  const PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(part, &first, &end));
  PetscCall(VecGetArrayRead(part, &values));
  for (PetscInt i = first; i < end; i++) whole[i] += factor * values[i - first];
  PetscCall(VecRestoreArrayRead(part, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GatherVector(Vec re, Vec im, Complex *whole)
{
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(re, &n));
  PetscCall(PetscArrayzero(whole, n));
  PetscCall(AddPart(re, 1, whole));
  if (im) PetscCall(AddPart(im, I, whole));
  PetscCallMPI(
    MPI_Allreduce(MPI_IN_PLACE, whole, (PetscMPIInt)(2 * n), MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)re)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
