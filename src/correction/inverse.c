/*
   Corrections without inner steps, as in the generalized Davidson method. With K for M = A - pole B, and z = K^-1 r:

     standard, normal   t = z                               (in `normal`, M^H cancels)
     squared            t = z + (theta - pole) K^-1 B z     (Hermitian problems)

   The second is M^-2 (M + theta - pole) r with M cancelled: K^-1 K^-1 M r would magnify K's error by
   its condition number. With a B it solves the least-squares problem in the norm of B^-1.
   With the shift at theta it is z again.
   The projectors are left out, since orthogonalizing t against V does their work.
*/
#include "correction/correctorimpl.h"

static PetscErrorCode MoveColumn(PetscInt rows, MJDColumns X, PetscInt from, MJDColumns Y, PetscInt to)
{
  PetscFunctionBegin;
  if (rows) PetscCall(PetscArraymove(Y.entries + (size_t)to * Y.stride, X.entries + (size_t)from * X.stride, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y = K^-1 B X. They may be the same. */
static PetscErrorCode Invert(MJDPreconditioner *K, PetscInt count, MJDColumns X, MJDColumns Y)
{
  PetscFunctionBegin;
  PetscCall(MJDPencilMultColumns(K->pencil, &K->pencil->B, count, X, Y));
  PetscCall(MJDPreconditionerApplyBlock(K, PETSC_FALSE, count, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X <- (K^-1 B)^times X, which sends the vectors of infinite eigenvalues to zero, for Jordan blocks up to that order */
PetscErrorCode MJDPurify(MJDPreconditioner *K, PetscInt times, PetscInt count, MJDColumns X)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < times; k++) {
    PetscCall(Invert(K, count, X, X));
    PetscCall(
      MJDFinishColumns(K, MJDPencilSize(K->pencil, K->shift) / K->pencil->B.norm, count, X)); /* keeps their size */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Z <- Z + (theta - pole) K^-1 B Z, for tasks of width 1 */
static PetscErrorCode Square(const MJDEquation *eq, MJDPreconditioner *K, MJDColumns Z)
{
  const PetscInt rows = eq->pencil->nlocal;
  MJDColumns     Y    = {.stride = rows};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)rows * eq->count + 1, &Y.entries));
  PetscCall(Invert(K, eq->count, Z, Y));
  for (PetscInt j = 0; j < eq->count; j++) {
    const PetscScalar distance = MJDFinite(cabs(eq->tasks[j].theta)) ? MJDScalar(eq->tasks[j].theta - K->shift) : 0;

    for (PetscInt i = 0; i < rows; i++)
      Z.entries[(size_t)j * Z.stride + i] += distance * Y.entries[(size_t)j * rows + i];
  }
  PetscCall(PetscFree(Y.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tasks' columns stand side by side in T while K acts on them. */
static PetscErrorCode Correct(const MJDEquation *eq, MJDPreconditioner *K, PetscBool purify, MJDColumns R, MJDColumns T,
                              PetscInt columns)
{
  const PetscInt rows  = eq->pencil->nlocal;
  PetscInt       count = 0;

  PetscFunctionBegin;
  for (const MJDTask *task = eq->tasks; task < eq->tasks + eq->count; task++)
    for (PetscInt part = 0; part < task->width; part++) PetscCall(MoveColumn(rows, R, task->first + part, T, count++));
  PetscCall(MJDPreconditionerApplyBlock(K, PETSC_FALSE, count, T));
  if (MJDIsSquare(eq->form) && eq->form != EPS_MJD_EQUATION_NORMAL && eq->tasks[0].shift != eq->tasks[0].theta)
    PetscCall(Square(eq, K, T));
  if (purify) PetscCall(MJDPurify(K, MJD_PURIFICATIONS, count, T));
  for (PetscInt j = columns - 1, k = eq->count - 1; j >= 0; j--) {
    if (k >= 0 && j < eq->tasks[k].first) k--;
    if (k >= 0 && j < eq->tasks[k].first + eq->tasks[k].width) PetscCall(MoveColumn(rows, T, --count, T, j));
    else if (rows) PetscCall(PetscArrayzero(T.entries + (size_t)j * T.stride, rows));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(MJDCorrector *corrector, Mat R, Mat T)
{
  MJDColumns residuals, corrections;
  PetscInt   columns;

  PetscFunctionBegin;
  PetscCall(MatGetSize(T, NULL, &columns));
  PetscCall(MatDenseGetLDA(R, &residuals.stride));
  PetscCall(MatDenseGetLDA(T, &corrections.stride));
  PetscCall(MatDenseGetArrayRead(R, (const PetscScalar **)&residuals.entries));
  PetscCall(MatDenseGetArray(T, &corrections.entries));
  PetscCall(Correct(&corrector->equation, corrector->K, corrector->effort.purify, residuals, corrections, columns));
  PetscCall(MatDenseRestoreArray(T, &corrections.entries));
  PetscCall(MatDenseRestoreArrayRead(R, (const PetscScalar **)&residuals.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MJDCorrector *corrector)
{
  PetscFunctionBegin;
  corrector->shortcut = "a closed form";
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDCorrectorOps MJDInverseCorrection = {.name = "none", .setup = SetUp, .apply = Apply};
