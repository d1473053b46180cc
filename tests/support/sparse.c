#include "sparse.h"

#define ROW_ROOM 40

PetscErrorCode SparseAdd(Mat M, PetscInt i, PetscInt j, PetscScalar value)
{
  return value == 0 ? PETSC_SUCCESS : MatSetValues(M, 1, &i, 1, &j, &value, ADD_VALUES);
}

PetscErrorCode SparseAddBoth(Mat M, PetscInt i, PetscInt j, PetscScalar value)
{
  PetscFunctionBeginUser;
  PetscCall(SparseAdd(M, i, j, value));
  PetscCall(SparseAdd(M, j, i, PetscConj(value)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseCreate(PetscInt n, Mat *M)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, ROW_ROOM, NULL, M));
  PetscCall(MatSetOption(*M, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseAssemble(Mat M)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(M, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseTransform(Mat P, Mat Q, PetscBool hermitian, Mat *M)
{
  Mat half, adjoint;

  PetscFunctionBeginUser;
  PetscCall(MatMatMult(*M, Q, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &half));
  PetscCall(MatDestroy(M));
  PetscCall(MatMatMult(P, half, MAT_INITIAL_MATRIX, PETSC_DEFAULT, M));
  PetscCall(MatProductClear(*M));
  PetscCall(MatDestroy(&half));
  if (hermitian) {
    PetscCall(MatHermitianTranspose(*M, MAT_INITIAL_MATRIX, &adjoint));
    PetscCall(MatAXPY(*M, 1, adjoint, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatScale(*M, 0.5));
    PetscCall(MatDestroy(&adjoint));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseApply(Mat M, const Complex *x, Complex *y)
{
  const PetscInt    *starts, *columns;
  const PetscScalar *values;
  PetscInt           n;
  PetscBool          done;

  PetscFunctionBeginUser;
  PetscCall(MatGetRowIJ(M, 0, PETSC_FALSE, PETSC_FALSE, &n, &starts, &columns, &done));
  PetscCall(MatSeqAIJGetArrayRead(M, &values));
  for (PetscInt i = 0; i < n; i++) {
    y[i] = 0;
    for (PetscInt k = starts[i]; k < starts[i + 1]; k++) y[i] += values[k] * x[columns[k]];
  }
  PetscCall(MatSeqAIJRestoreArrayRead(M, &values));
  PetscCall(MatRestoreRowIJ(M, 0, PETSC_FALSE, PETSC_FALSE, &n, &starts, &columns, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Distribute(MPI_Comm comm, Mat M, PetscReal factor, const PetscReal *left, const PetscReal *right,
                          Mat *scaled)
{
  PetscInt n, first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(M, &n, NULL));
  PetscCall(MatCreateAIJ(comm, PETSC_DECIDE, PETSC_DECIDE, n, n, 2 * ROW_ROOM, NULL, 2 * ROW_ROOM, NULL, scaled));
  PetscCall(MatSetOption(*scaled, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatGetOwnershipRange(*scaled, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(M, i, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++)
      PetscCall(SparseAdd(*scaled, i, columns[k], factor * (left[i] * right[columns[k]]) * values[k]));
    PetscCall(MatRestoreRow(M, i, &count, &columns, &values));
  }
  PetscCall(SparseAssemble(*scaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}
