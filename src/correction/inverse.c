/*
   Corrections without inner steps, as in the generalized Davidson method. With K for M = A - pole B, and z = K^-1 r:

     standard   t = z
     squared    t = z + (theta - pole) K^-1 B z     (Hermitian problems)

   The second is M^-2 (M + theta - pole) r with M cancelled: K^-1 K^-1 M r would magnify K's error by
   its condition number. With a B it solves the least-squares problem in the norm of B^-1.
   With the shift at theta it is z again.
   The projectors are left out, since orthogonalizing t against V does their work.
*/
#include "correction/correctorimpl.h"
#include "matrix/threads.h"

/* A pass over the block T, which threads share by rows. The tasks' columns stand side by side in T while K acts. */
typedef struct {
  const MJDEquation *eq;
  MJDColumns         X, T;
  PetscInt           columns, count; /* of T, and of the tasks */
  MJDComplex         pole;
} Pass;

static void Run(MJDPartWork *work, Pass *pass)
{
  const double bytes = (double)sizeof(PetscScalar) * (double)pass->eq->pencil->nlocal * (double)pass->columns;

  if (pass->eq->pencil->nlocal) MJDRunParts(MJDPartsFor(bytes), work, pass);
}

static MJDShare RowsOf(const Pass *pass, int part, int parts)
{
  return MJDShareOf((size_t)pass->eq->pencil->nlocal, MJD_ROW_BYTES / sizeof(PetscScalar), part, parts);
}

static void MoveColumn(MJDShare rows, MJDColumns X, PetscInt from, MJDColumns Y, PetscInt to)
{
  const PetscScalar *x = MJDColumnsFrom(X, from).entries + rows.first;
  PetscScalar       *y = MJDColumnsFrom(Y, to).entries + rows.first;

  if (x != y) memcpy(y, x, (rows.end - rows.first) * sizeof *y);
}

/* T = the tasks' columns of X, side by side */
static void Gather(void *context, int part, int parts)
{
  const Pass *pass  = context;
  PetscInt    count = 0;

  for (const MJDTask *task = pass->eq->tasks; task < pass->eq->tasks + pass->eq->count; task++)
    for (PetscInt j = task->first; j < task->first + task->width; j++)
      MoveColumn(RowsOf(pass, part, parts), pass->X, j, pass->T, count++);
}

/* Moves the columns of T back to their tasks' places, and zeroes the others. */
static void Spread(void *context, int part, int parts)
{
  const Pass    *pass  = context;
  const MJDTask *tasks = pass->eq->tasks;
  const MJDShare rows  = RowsOf(pass, part, parts);

  for (PetscInt j = pass->columns - 1, k = pass->eq->count - 1, count = pass->count; j >= 0; j--) {
    if (k >= 0 && j < tasks[k].first) k--;
    if (k >= 0 && j < tasks[k].first + tasks[k].width) MoveColumn(rows, pass->T, --count, pass->T, j);
    else memset(MJDColumnsFrom(pass->T, j).entries + rows.first, 0, (rows.end - rows.first) * sizeof(PetscScalar));
  }
}

/* T += (theta - pole) X, for tasks of width 1 */
static void AddSecondTerm(void *context, int part, int parts)
{
  const Pass    *pass = context;
  const MJDShare rows = RowsOf(pass, part, parts);

  for (PetscInt j = 0; j < pass->eq->count; j++) {
    const MJDComplex   theta    = pass->eq->tasks[j].theta;
    const PetscScalar  distance = MJDFinite(cabs(theta)) ? MJDScalar(theta - pass->pole) : 0;
    const PetscScalar *x        = MJDColumnsFrom(pass->X, j).entries;
    PetscScalar       *t        = MJDColumnsFrom(pass->T, j).entries;

    for (size_t i = rows.first; i < rows.end; i++) t[i] += distance * x[i];
  }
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

/* T <- T + (theta - pole) K^-1 B T */
static PetscErrorCode Square(MJDPreconditioner *K, Pass pass)
{
  PetscFunctionBegin;
  pass.X.stride = K->pencil->nlocal;
  PetscCall(PetscMalloc1((size_t)pass.X.stride * pass.count + 1, &pass.X.entries));
  PetscCall(Invert(K, pass.count, pass.T, pass.X));
  Run(AddSecondTerm, &pass);
  PetscCall(PetscFree(pass.X.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Correct(const MJDEquation *eq, MJDPreconditioner *K, PetscBool purify, MJDColumns R, MJDColumns T,
                              PetscInt columns)
{
  Pass pass = {.eq = eq, .X = R, .T = T, .columns = columns, .pole = K->shift};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < eq->count; k++) pass.count += eq->tasks[k].width;
  Run(Gather, &pass);
  PetscCall(MJDPreconditionerApplyBlock(K, PETSC_FALSE, pass.count, T));
  if (eq->form == EPS_MJD_EQUATION_SQUARED && eq->tasks[0].shift != eq->tasks[0].theta) PetscCall(Square(K, pass));
  if (purify) PetscCall(MJDPurify(K, MJD_PURIFICATIONS, pass.count, T));
  Run(Spread, &pass);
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
