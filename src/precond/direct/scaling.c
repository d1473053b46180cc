/*
   Equilibration, so that single precision holds the entries and pivots compare fairly, and the test for symmetry.

   Every rank keeps the weights of all rows and columns, as the sparse solvers do with arrays of their own.
*/
#include "precond/direct/scaling.h"

#define ASYMMETRY 1e-13 /* relative to the scaled matrix: what rounding leaves of it in an assembled symmetric one */

enum {
  MOST_SWEEPS = 60,
  MOST_STEPS  = 100, /* of the fit of logarithms */
  FAR_OFF     = 4    /* binary digits by which the sums miss one on average, if the units need that fit */
};

static PetscReal Size(PetscScalar value)
{
  return fabs(PetscRealPart(value)) + fabs(PetscImaginaryPart(value));
}

static PetscErrorCode Add(const MJDRows *rows, PetscReal *vector)
{
  PetscFunctionBegin;
  if (rows->ranks > 1) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, vector, (int)rows->n, MPIU_REAL, MPI_SUM, rows->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Weights that do not depend on units: a unit diagonal, and a largest entry of one in rows that have no diagonal. */
static PetscErrorCode Start(const MJDRows *rows, PetscReal *weight, PetscReal *work)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < rows->count; k++)
    for (size_t p = rows->start[k]; p < rows->start[k + 1]; p++)
      if (rows->column[p] == rows->first + k && Size(rows->value[p]) > 0)
        work[rows->first + k] = 1 / sqrt(Size(rows->value[p]));
  PetscCall(Add(rows, work));
  for (PetscInt k = 0; k < rows->count; k++) {
    const PetscInt i        = rows->first + k;
    PetscReal      weighted = 0, plain = 0;

    for (size_t p = rows->start[k]; work[i] == 0 && p < rows->start[k + 1]; p++) {
      weighted = fmax(weighted, Size(rows->value[p]) * work[rows->column[p]]);
      plain    = fmax(plain, Size(rows->value[p]));
    }
    weight[i] = work[i] > 0 ? work[i] : weighted > 0 ? 1 / weighted : plain > 0 ? 1 / sqrt(plain) : 1;
  }
  PetscCall(Add(rows, weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Divides rows and columns by the roots of their sums, which keeps a symmetric matrix so. The 2 n weights are those of
   the rows and then of the columns. `imbalance` is the sum of |log2(sum)| over the sums that were far from one.
*/
static PetscErrorCode Sweep(const MJDRows *rows, PetscReal *weight, PetscReal *sum, PetscReal *imbalance)
{
  const size_t n = rows->n;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(sum, 2 * n));
  for (PetscInt k = 0; k < rows->count; k++) {
    const PetscReal left  = weight[rows->first + k];
    PetscReal       total = 0;

    for (size_t p = rows->start[k]; p < rows->start[k + 1]; p++) {
      const PetscReal size = left * Size(rows->value[p]) * weight[n + rows->column[p]];

      total += size;
      sum[n + rows->column[p]] += size;
    }
    sum[rows->first + k] = total;
  }
  PetscCall(Add(rows, sum));
  PetscCall(Add(rows, sum + n));
  *imbalance = 0;
  for (size_t i = 0; i < 2 * n; i++) {
    if (sum[i] == 0) continue;
    weight[i] /= sqrt(sum[i]);
    if (!(sum[i] > 0.5 && sum[i] < 2)) *imbalance += fabs(log2(sum[i]));
  }
  PetscCallMPI(MPI_Bcast(imbalance, 1, MPIU_REAL, 0, rows->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each nonzero m_ij adds x_i + x_(n+j), and log2 |m_ij| if asked, to y_i and y_(n+j). */
static PetscErrorCode Couple(const MJDRows *rows, const PetscReal *x, PetscBool logarithms, PetscReal *y)
{
  const size_t n = rows->n;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(y, 2 * n));
  for (PetscInt k = 0; k < rows->count; k++)
    for (size_t p = rows->start[k]; p < rows->start[k + 1]; p++) {
      const size_t i = rows->first + k, j = n + rows->column[p];

      if (rows->value[p] == 0) continue;
      const PetscReal term = x[i] + x[j] + (logarithms ? log2(Size(rows->value[p])) : 0);
      y[i] += term;
      y[j] += term;
    }
  PetscCall(Add(rows, y));
  PetscCall(Add(rows, y + n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Sweeps of sums see only the largest entries, and take very long to undo unlike units of rows and columns. These go
   at once if the squares of log(left_i |m_ij| right_j) are minimized (Curtis and Reid), here by conjugate gradients.
*/
static PetscErrorCode FitLogarithms(const MJDRows *rows, PetscReal *x, PetscReal *work)
{
  const size_t length = 2 * (size_t)rows->n;
  PetscReal   *g = work, *p = g + length, *q = p + length, squares = 0;

  PetscFunctionBegin;
  for (size_t i = 0; i < length; i++) x[i] = log2(x[i]);
  PetscCall(Couple(rows, x, PETSC_TRUE, g)); /* the gradient */
  for (int step = 0; step < MOST_STEPS; step++) {
    const PetscReal before    = squares;
    PetscReal       curvature = 0;

    squares = 0;
    for (size_t i = 0; i < length; i++) squares += g[i] * g[i];
    PetscCallMPI(MPI_Bcast(&squares, 1, MPIU_REAL, 0, rows->comm));
    if (!(squares > 1e-4 * (PetscReal)length)) break;
    for (size_t i = 0; i < length; i++) p[i] = step ? squares / before * p[i] - g[i] : -g[i];
    PetscCall(Couple(rows, p, PETSC_FALSE, q));
    for (size_t i = 0; i < length; i++) curvature += p[i] * q[i];
    for (size_t i = 0; i < length; i++) {
      x[i] += squares / curvature * p[i];
      g[i] += squares / curvature * q[i];
    }
  }
  for (size_t i = 0; i < length; i++) x[i] = exp2(x[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With S = D M D and random x and y, y^T S x - x^T S y is about the Frobenius norm of S - S^T. */
static PetscErrorCode IsSymmetric(const MJDRows *rows, const PetscReal *weight, PetscReal *xy, PetscBool *symmetric)
{
  const size_t n      = rows->n;
  PetscScalar  sum[2] = {0, 0};

  PetscFunctionBegin;
  for (size_t i = 0; i < 2 * n; i++)
    xy[i] = sqrt(weight[i / 2]) * sqrt(weight[n + i / 2]) * ((PetscReal)(MJDScramble(i) >> 11) * 0x1p-52 - 1);
  for (PetscInt k = 0; k < rows->count; k++) {
    const PetscReal *mine = xy + 2 * (size_t)(rows->first + k);
    PetscScalar      mx = 0, my = 0;

    for (size_t p = rows->start[k]; p < rows->start[k + 1]; p++) {
      mx += rows->value[p] * xy[2 * (size_t)rows->column[p]];
      my += rows->value[p] * xy[2 * (size_t)rows->column[p] + 1];
    }
    sum[0] += mine[1] * mx - mine[0] * my;
    sum[1] += Size(mine[1] * mx) * Size(mine[1] * mx);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, 2, MPIU_SCALAR, MPIU_SUM, rows->comm));
  PetscCall(MJDAll(rows->comm, Size(sum[0]) <= ASYMMETRY * sqrt(fmin(Size(sum[1]), rows->n)), symmetric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Inspect(const MJDRows *rows, MJDScaling *scaling)
{
  PetscBool finite = PETSC_TRUE, real = PETSC_TRUE;

  PetscFunctionBegin;
  for (size_t p = 0; p < rows->start[rows->count]; p++) {
    if (!MJDFinite(Size(rows->value[p]))) finite = PETSC_FALSE;
    if (PetscImaginaryPart(rows->value[p]) != 0) real = PETSC_FALSE;
  }
  PetscCall(MJDAll(rows->comm, finite, &scaling->finite));
  PetscCall(MJDAll(rows->comm, real, &scaling->real));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Powers of two change no digit, so that a singular matrix stays singular. */
static void Apply(MJDRows *rows, PetscReal *weight, MJDScaling *scaling)
{
  PetscReal *right = weight + rows->n;

  for (PetscInt i = 0; scaling->symmetric && i < rows->n; i++) weight[i] = right[i] = sqrt(weight[i]) * sqrt(right[i]);
  for (size_t i = 0; i < 2 * (size_t)rows->n; i++) weight[i] = ldexp(1, ilogb(weight[i] * PETSC_SQRT2));
  scaling->right = scaling->left + rows->count;
  for (PetscInt k = 0; k < rows->count; k++) {
    scaling->left[k]  = weight[rows->first + k];
    scaling->right[k] = right[rows->first + k];
    for (size_t p = rows->start[k]; p < rows->start[k + 1]; p++)
      rows->value[p] = scaling->left[k] * rows->value[p] * right[rows->column[p]];
  }
}

/* A structurally singular matrix has no balance, and its weights would drift apart: so the sweeps must gain. */
static PetscErrorCode Balance(const MJDRows *rows, PetscBool hermitian, PetscReal *weight, MJDScaling *scaling)
{
  PetscReal *work = weight + 2 * (size_t)rows->n, imbalance = 0, before = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCall(Start(rows, weight, work));
  PetscCall(PetscArraycpy(weight + rows->n, weight, rows->n));
  PetscCall(Sweep(rows, weight, work, &imbalance));
  if (hermitian && scaling->real) scaling->symmetric = PETSC_TRUE;
  else PetscCall(IsSymmetric(rows, weight, work, &scaling->symmetric));
  if (!hermitian && !scaling->symmetric && imbalance > 2.0 * FAR_OFF * rows->n)
    PetscCall(FitLogarithms(rows, weight, work));
  for (int sweep = 1; sweep < MOST_SWEEPS && imbalance > 0 && imbalance < 0.99 * before; sweep++) {
    before = imbalance;
    PetscCall(Sweep(rows, weight, work, &imbalance));
  }
  scaling->finite = MJDFinite(imbalance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDEquilibrateRows(MJDRows *rows, PetscBool hermitian, MJDScaling *scaling, PetscBool *ok)
{
  PetscReal *weight = calloc(8 * (size_t)rows->n + 1, sizeof *weight); /* and three times as much to work in */

  PetscFunctionBegin;
  *scaling = (MJDScaling){.left = MJDAllocate(2 * (size_t)rows->count, sizeof(PetscReal))};
  PetscCall(MJDAllocated(rows->comm, weight && scaling->left && rows->n < INT_MAX, ok));
  PetscCall(Inspect(rows, scaling));
  if (*ok && scaling->finite) PetscCall(Balance(rows, hermitian, weight, scaling));
  if (*ok && scaling->finite) Apply(rows, weight, scaling);
  free(weight);
  PetscFunctionReturn(PETSC_SUCCESS);
}
