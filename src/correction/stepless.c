/* t = K^-1 r. The projectors are left out: orthogonalizing t against V does their work. */
#include "correction/stepless.h"

static PetscErrorCode MoveColumn(PetscInt rows, MJDColumns X, PetscInt from, MJDColumns Y, PetscInt to)
{
  PetscFunctionBegin;
  if (rows) PetscCall(PetscArraymove(Y.entries + (size_t)to * Y.stride, X.entries + (size_t)from * X.stride, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tasks' columns stand side by side in T while K acts on them. */
static PetscErrorCode Correct(const MJDEquation *eq, MJDPreconditioner *K, MJDColumns R, MJDColumns T, PetscInt columns)
{
  const PetscInt rows  = eq->pencil->nlocal;
  PetscInt       count = 0;

  PetscFunctionBegin;
  for (const MJDTask *task = eq->tasks; task < eq->tasks + eq->count; task++)
    for (PetscInt part = 0; part < task->width; part++) PetscCall(MoveColumn(rows, R, task->first + part, T, count++));
  PetscCall(MJDPreconditionerApplyBlock(K, PETSC_FALSE, count, T));
  for (PetscInt j = columns - 1, k = eq->count - 1; j >= 0; j--) {
    if (k >= 0 && j < eq->tasks[k].first) k--;
    if (k >= 0 && j < eq->tasks[k].first + eq->tasks[k].width) PetscCall(MoveColumn(rows, T, --count, T, j));
    else if (rows) PetscCall(PetscArrayzero(T.entries + (size_t)j * T.stride, rows));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDCorrectDirectly(const MJDEquation *eq, MJDPreconditioner *K, Mat R, Mat T)
{
  MJDColumns residuals, corrections;
  PetscInt   columns;

  PetscFunctionBegin;
  PetscCall(MatGetSize(T, NULL, &columns));
  PetscCall(MatDenseGetLDA(R, &residuals.stride));
  PetscCall(MatDenseGetLDA(T, &corrections.stride));
  PetscCall(MatDenseGetArrayRead(R, (const PetscScalar **)&residuals.entries));
  PetscCall(MatDenseGetArray(T, &corrections.entries));
  PetscCall(Correct(eq, K, residuals, corrections, columns));
  PetscCall(MatDenseRestoreArray(T, &corrections.entries));
  PetscCall(MatDenseRestoreArrayRead(R, (const PetscScalar **)&residuals.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
