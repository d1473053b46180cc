/*
   The backward error of a pair, in a form that units and penalties do not affect:

     |R r| / (|R |A| |x|| + |k| |R |B| |x|| + |C^-1 x|)

   The diagonal R and C equilibrate |A| + s |B|, for an s that is |k| unless k is nearly zero. The first two terms
   bound the rounding in r entry by entry. The last allows for rounding in x where the entries of x should be zero.
*/
#include "command.h"

static const PetscInt  most_sweeps = 30;
static const PetscReal balanced    = 2;  /* sums within this factor of 1 end the sweeps */
static const PetscReal same_weight = 10; /* weights within this factor share one equilibration */

static PetscErrorCode DropSigns(Mat sequential)
{
  MatInfo      info;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(MatGetInfo(sequential, MAT_LOCAL, &info));
  PetscCall(MatSeqAIJGetArray(sequential, &values));
  for (PetscInt k = 0; k < (PetscInt)info.nz_used; k++) values[k] = PetscAbsScalar(values[k]);
  PetscCall(MatSeqAIJRestoreArray(sequential, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The only shell is the spin chain, whose entries are negative nowhere but on its diagonal D. So |M| = M + |D| - D. */
static PetscErrorCode ShellMagnitudes(Mat M, Mat *magnitudes)
{
  Mat      terms[2] = {M, NULL};
  Vec      diagonal, change;
  PetscInt rows;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(M, &diagonal, &change));
  PetscCall(MatGetDiagonal(M, diagonal));
  PetscCall(VecCopy(diagonal, change));
  PetscCall(VecAbs(change));
  PetscCall(VecAXPY(change, -1, diagonal));
  PetscCall(VecGetLocalSize(change, &rows));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, &terms[1]));
  PetscCall(MatDiagonalSet(terms[1], change, INSERT_VALUES));
  PetscCall(MatCreateComposite(PETSC_COMM_WORLD, 2, terms, magnitudes));
  PetscCall(MatDestroy(&terms[1]));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(VecDestroy(&change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Magnitudes(Mat M, Mat *magnitudes)
{
  PetscBool is_shell, is_parallel;
  Mat       inside, outside = NULL;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompare((PetscObject)M, MATSHELL, &is_shell));
  if (is_shell) {
    PetscCall(ShellMagnitudes(M, magnitudes));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MJDCopyAsAIJ(M, magnitudes));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)*magnitudes, MATMPIAIJ, &is_parallel));
  inside = *magnitudes;
  if (is_parallel) PetscCall(MatMPIAIJGetSeqAIJ(*magnitudes, &inside, &outside, NULL));
  PetscCall(DropSigns(inside));
  if (outside) PetscCall(DropSigns(outside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least positive a_i / b_i, or 0 if there is none. */
static PetscErrorCode LeastRatio(Vec a, Vec b, PetscReal *least)
{
  PetscInt           rows;
  const PetscScalar *above, *below;

  PetscFunctionBeginUser;
  *least = PETSC_MAX_REAL;
  PetscCall(VecGetLocalSize(a, &rows));
  PetscCall(VecGetArrayRead(a, &above));
  PetscCall(VecGetArrayRead(b, &below));
  for (PetscInt i = 0; i < rows; i++) {
    if (above[i] != 0.0 && below[i] != 0.0) *least = PetscMin(*least, PetscAbsScalar(above[i] / below[i]));
  }
  PetscCall(VecRestoreArrayRead(b, &below));
  PetscCall(VecRestoreArrayRead(a, &above));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, least, 1, MPI_DOUBLE, MPI_MIN, PETSC_COMM_WORLD));
  if (*least == PETSC_MAX_REAL) *least = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A NULL matrix is the identity. */
static PetscErrorCode Apply(Mat M, bool transposed, Vec x, Vec y)
{
  if (!M) return VecCopy(x, y);
  return transposed ? MatMultTranspose(M, x, y) : MatMult(M, x, y);
}

static PetscErrorCode GetDiagonals(const Yardstick *yardstick, Vec a, Vec b)
{
  PetscFunctionBeginUser;
  PetscCall(MatGetDiagonal(yardstick->A, a));
  PetscCall(yardstick->B ? MatGetDiagonal(yardstick->B, b) : VecSet(b, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode YardstickCreate(const Problem *problem, Yardstick *yardstick)
{
  Vec *const work = yardstick->work;

  PetscFunctionBeginUser;
  *yardstick = (Yardstick){0};
  PetscCall(Magnitudes(problem->A, &yardstick->A));
  if (problem->B) PetscCall(Magnitudes(problem->B, &yardstick->B));
  PetscCall(MatCreateVecs(problem->A, &yardstick->columns, &yardstick->rows));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(yardstick->work); k++)
    PetscCall(VecDuplicate(yardstick->rows, &work[k]));
  PetscCall(GetDiagonals(yardstick, work[0], work[1]));
  PetscCall(LeastRatio(work[0], work[1], &yardstick->least_ratio));
  if (yardstick->least_ratio == 0) { /* no diagonal to go by, so compare the sums of the rows */
    PetscCall(VecSet(work[2], 1));
    PetscCall(Apply(yardstick->A, false, work[2], work[0]));
    PetscCall(Apply(yardstick->B, false, work[2], work[1]));
    PetscCall(LeastRatio(work[0], work[1], &yardstick->least_ratio));
  }
  if (yardstick->least_ratio == 0) yardstick->least_ratio = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode YardstickDestroy(Yardstick *yardstick)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&yardstick->A));
  PetscCall(MatDestroy(&yardstick->B));
  PetscCall(VecDestroy(&yardstick->rows));
  PetscCall(VecDestroy(&yardstick->columns));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(yardstick->work); k++) PetscCall(VecDestroy(&yardstick->work[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Divides each scale by the root of its size, unless that is 0. Raises `worst` to the furthest factor from 1. */
static PetscErrorCode Rescale(Vec scales, Vec sizes, PetscReal *worst)
{
  PetscInt           rows;
  PetscScalar       *scale;
  const PetscScalar *size;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(scales, &rows));
  PetscCall(VecGetArray(scales, &scale));
  PetscCall(VecGetArrayRead(sizes, &size));
  for (PetscInt i = 0; i < rows; i++) {
    const PetscReal value = PetscRealPart(size[i]);

    if (!(value > 0)) continue;
    scale[i] /= PetscSqrtReal(value);
    *worst = PetscMax(*worst, PetscMax(value, 1 / value));
  }
  PetscCall(VecRestoreArrayRead(sizes, &size));
  PetscCall(VecRestoreArray(scales, &scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sums of the rows of R (|A| + s |B|) C, or of its columns. */
static PetscErrorCode Sums(const Yardstick *yardstick, bool of_columns, Vec sums)
{
  Vec inner = of_columns ? yardstick->rows : yardstick->columns,
      outer = of_columns ? yardstick->columns : yardstick->rows;

  PetscFunctionBeginUser;
  PetscCall(Apply(yardstick->A, of_columns, inner, sums));
  PetscCall(Apply(yardstick->B, of_columns, inner, yardstick->work[2]));
  PetscCall(VecAXPY(sums, yardstick->balanced_for, yardstick->work[2]));
  PetscCall(VecPointwiseMult(sums, sums, outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ruiz's iteration. Starting from a unit diagonal undoes at once any scaling that treats rows and columns alike. */
static PetscErrorCode Equilibrate(Yardstick *yardstick, PetscReal weight)
{
  Vec *const work  = yardstick->work;
  PetscReal  worst = PETSC_MAX_REAL;

  PetscFunctionBeginUser;
  yardstick->balanced_for = weight;
  PetscCall(GetDiagonals(yardstick, work[0], work[1]));
  PetscCall(VecAXPY(work[0], weight, work[1]));
  PetscCall(VecSet(yardstick->rows, 1));
  PetscCall(Rescale(yardstick->rows, work[0], &worst));
  PetscCall(VecCopy(yardstick->rows, yardstick->columns));
  for (PetscInt sweep = 0; sweep < most_sweeps && worst > balanced; sweep++) {
    worst = 1;
    PetscCall(Sums(yardstick, false, work[0]));
    PetscCall(Sums(yardstick, true, work[1]));
    PetscCall(Rescale(yardstick->rows, work[0], &worst));
    PetscCall(Rescale(yardstick->columns, work[1], &worst));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |R M x| */
static PetscErrorCode ScaledNorm(const Yardstick *yardstick, Mat M, Vec x, PetscReal *norm)
{
  Vec y = yardstick->work[0];

  PetscFunctionBeginUser;
  PetscCall(Apply(M, false, x, y));
  PetscCall(VecPointwiseMult(y, y, yardstick->rows));
  PetscCall(VecNorm(y, NORM_2, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x and r hold the moduli of the entries of the vector and of its residual. */
PetscErrorCode MeasureAccuracy(Yardstick *yardstick, PetscReal modulus, Vec x, Vec r, Accuracy *accuracy)
{
  const PetscReal weight = PetscMax(modulus, yardstick->least_ratio), last = yardstick->balanced_for;
  PetscReal       residual, from_a, from_b, length;

  PetscFunctionBeginUser;
  if (!(weight <= same_weight * last && last <= same_weight * weight)) PetscCall(Equilibrate(yardstick, weight));
  PetscCall(ScaledNorm(yardstick, NULL, r, &residual));
  PetscCall(ScaledNorm(yardstick, yardstick->A, x, &from_a));
  PetscCall(ScaledNorm(yardstick, yardstick->B, x, &from_b));
  PetscCall(VecPointwiseDivide(yardstick->work[0], x, yardstick->columns));
  PetscCall(VecNorm(yardstick->work[0], NORM_2, &length));

  const PetscReal size = from_a + modulus * from_b + length;
  *accuracy            = (Accuracy){residual / size, modulus * from_b / size};
  PetscFunctionReturn(PETSC_SUCCESS);
}
