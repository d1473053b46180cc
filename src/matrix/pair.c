/* Arithmetic on complex vectors that a real build holds as two real ones. */
#include "matrix/pair.h"

PetscErrorCode MJDVecCreate(Mat A, PetscBool pairs, MJDVec *x)
{
  PetscFunctionBegin;
  x->width = 1;
  PetscCall(MatCreateVecs(A, &x->part[0], NULL));
  if (pairs) PetscCall(VecDuplicate(x->part[0], &x->part[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDVecDestroy(MJDVec *x)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&x->part[0]));
  PetscCall(VecDestroy(&x->part[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDColumnToVec(MJDColumns X, PetscInt j, Vec x)
{
  PetscScalar *to;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArrayWrite(x, &to));
  if (n) PetscCall(PetscArraycpy(to, X.entries + (size_t)j * X.stride, n));
  PetscCall(VecRestoreArrayWrite(x, &to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDColumnFromVec(Vec x, MJDColumns X, PetscInt j)
{
  const PetscScalar *from;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArrayRead(x, &from));
  if (n) PetscCall(PetscArraycpy(X.entries + (size_t)j * X.stride, from, n));
  PetscCall(VecRestoreArrayRead(x, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank's share of `halves` is its real part followed by its imaginary part, if there is room for one. */
PetscErrorCode MJDVecFromHalves(Vec halves, PetscInt width, MJDVec *x)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           n;

  PetscFunctionBegin;
  x->width = width;
  PetscCall(VecGetLocalSize(x->part[0], &n));
  PetscCall(VecGetArrayRead(halves, &from));
  for (PetscInt k = 0; k < width; k++) {
    PetscCall(VecGetArrayWrite(x->part[k], &to));
    if (n) PetscCall(PetscArraycpy(to, from + k * n, n));
    PetscCall(VecRestoreArrayWrite(x->part[k], &to));
  }
  PetscCall(VecRestoreArrayRead(halves, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDVecToHalves(const MJDVec *x, Vec halves)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           n, room;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x->part[0], &n));
  PetscCall(VecGetLocalSize(halves, &room));
  PetscCall(VecGetArrayWrite(halves, &to));
  for (PetscInt k = 0; k < x->width; k++) {
    PetscCall(VecGetArrayRead(x->part[k], &from));
    if (n) PetscCall(PetscArraycpy(to + k * n, from, n));
    PetscCall(VecRestoreArrayRead(x->part[k], &from));
  }
  if (room > x->width * n) PetscCall(PetscArrayzero(to + n, n));
  PetscCall(VecRestoreArrayWrite(halves, &to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDVecCopy(const MJDVec *x, MJDVec *y)
{
  PetscFunctionBegin;
  y->width = x->width;
  for (PetscInt k = 0; k < x->width; k++) PetscCall(VecCopy(x->part[k], y->part[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDVecDot(const MJDVec *x, const MJDVec *y, MJDComplex *xHy)
{
  PetscScalar re[2] = {0}, im[2] = {0};

  PetscFunctionBegin;
  PetscCall(MJDDots(y->part[0], x->width, x->part, re));
  *xHy = re[0];
  if (x->width == 2) {
    PetscCall(MJDDots(y->part[1], 2, x->part, im));
    *xHy = MJDJoin(re[0] + im[1], im[0] - re[1]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDVecNorm(const MJDVec *x, PetscReal *norm)
{
  PetscReal parts[2] = {0, 0};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < x->width; k++) PetscCall(VecNorm(x->part[k], NORM_2, &parts[k]));
  *norm = hypot(parts[0], parts[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDVecScale(MJDVec *x, PetscReal factor)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < x->width; k++)
    PetscCall(factor != 0.0 ? VecScale(x->part[k], factor) : VecZeroEntries(x->part[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDVecAXPY(MJDVec *y, MJDComplex a, const MJDVec *x)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < x->width; k++) PetscCall(VecAXPY(y->part[k], MJDScalar(a), x->part[k]));
  if (x->width == 2) {
    PetscCall(VecAXPY(y->part[0], -cimag(a), x->part[1]));
    PetscCall(VecAXPY(y->part[1], cimag(a), x->part[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
