/*
   Equilibration, so that single precision holds the entries and pivots compare fairly, and the test for symmetry.

   A rank holds the weights of its own rows, then those of its own columns, and then those of its ghosts: the other
   columns that its rows touch. Meanwhile the rows number their columns in that way.
*/
#include <petscsf.h>
#include "matrix/threads.h"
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

typedef struct {
  MJDRows  *rows;
  PetscInt  count;
  PetscInt *column; /* of each ghost, ascending */
  PetscSF   owners; /* NULL on one rank */
  size_t    length; /* of a vector of weights */
} Ghosts;

static PetscErrorCode FindGhosts(MJDRows *rows, Ghosts *ghosts, PetscBool *ok)
{
  const size_t entries = rows->ranks > 1 ? rows->start[rows->count] : 0;
  PetscLayout  layout;
  PetscInt     count = 0;

  PetscFunctionBegin;
  *ghosts = (Ghosts){.rows = rows, .column = MJDAllocate(entries, sizeof(PetscInt)), .length = 2 * (size_t)rows->count};
  PetscCall(MJDAllocated(rows->comm, ghosts->column != NULL, ok));
  if (!*ok || rows->ranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t p = 0; p < entries; p++)
    if (rows->column[p] < rows->first || rows->column[p] >= rows->first + rows->count)
      ghosts->column[count++] = rows->column[p];
  PetscCall(PetscSortRemoveDupsInt(&count, ghosts->column));
  for (size_t p = 0; p < entries; p++) {
    PetscInt k = rows->column[p] - rows->first;

    if (k < 0 || k >= rows->count) {
      PetscCall(PetscFindInt(rows->column[p], count, ghosts->column, &k));
      k += rows->count;
    }
    rows->column[p] = k;
  }
  ghosts->count = count;
  ghosts->length += count;
  PetscCall(PetscLayoutCreateFromSizes(rows->comm, rows->count, rows->n, 1, &layout));
  PetscCall(PetscSFCreate(rows->comm, &ghosts->owners));
  PetscCall(PetscSFSetGraphLayout(ghosts->owners, layout, count, NULL, PETSC_COPY_VALUES, ghosts->column));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the columns their global numbers back. */
static PetscErrorCode DropGhosts(Ghosts *ghosts)
{
  MJDRows *rows = ghosts->rows;

  PetscFunctionBegin;
  for (size_t p = 0; ghosts->owners && p < rows->start[rows->count]; p++)
    rows->column[p] =
      rows->column[p] < rows->count ? rows->first + rows->column[p] : ghosts->column[rows->column[p] - rows->count];
  PetscCall(PetscSFDestroy(&ghosts->owners));
  free(ghosts->column);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the owners' numbers to the ghosts, in an array over the columns. */
static PetscErrorCode Spread(const Ghosts *ghosts, PetscReal *x)
{
  PetscFunctionBegin;
  if (!ghosts->owners) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFBcastBegin(ghosts->owners, MPIU_REAL, x, x + ghosts->rows->count, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(ghosts->owners, MPIU_REAL, x, x + ghosts->rows->count, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the ghosts' numbers to the owners'. */
static PetscErrorCode Collect(const Ghosts *ghosts, PetscReal *x)
{
  PetscFunctionBegin;
  if (!ghosts->owners) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFReduceBegin(ghosts->owners, MPIU_REAL, x + ghosts->rows->count, x, MPI_SUM));
  PetscCall(PetscSFReduceEnd(ghosts->owners, MPIU_REAL, x + ghosts->rows->count, x, MPI_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Dot(const MJDRows *rows, const PetscReal *x, const PetscReal *y, PetscReal *dot)
{
  PetscFunctionBegin;
  *dot = 0;
  for (size_t i = 0; i < 2 * (size_t)rows->count; i++) *dot += x[i] * y[i];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dot, 1, MPIU_REAL, MPI_SUM, rows->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Weights that do not depend on units: a unit diagonal, and a largest entry of one in rows that have no diagonal. */
static PetscErrorCode Start(const Ghosts *ghosts, PetscReal *weight, PetscReal *work)
{
  const MJDRows *rows = ghosts->rows;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < rows->count; k++) {
    size_t p = rows->start[k];

    while (rows->column[p] != k) p++;
    if (Size(rows->value[p]) > 0) work[k] = 1 / sqrt(Size(rows->value[p]));
  }
  PetscCall(Spread(ghosts, work));
  for (PetscInt k = 0; k < rows->count; k++) {
    PetscReal weighted = 0, plain = 0;

    for (size_t p = rows->start[k]; work[k] == 0 && p < rows->start[k + 1]; p++) {
      weighted = fmax(weighted, Size(rows->value[p]) * work[rows->column[p]]);
      plain    = fmax(plain, Size(rows->value[p]));
    }
    weight[k]               = work[k] > 0 ? work[k] : weighted > 0 ? 1 / weighted : plain > 0 ? 1 / sqrt(plain) : 1;
    weight[rows->count + k] = weight[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pass over the rows that threads can share */
typedef struct {
  const MJDRows   *rows;
  const PetscReal *left, *right;
  PetscReal       *row_sum, *column_sum; /* the second may be NULL, and must be for several threads */
} Pass;

static int PartsFor(const MJDRows *rows)
{
  return MJDPartsFor((double)rows->start[rows->count] * (sizeof(PetscScalar) + sizeof(PetscInt)));
}

static void SumRows(void *context, int part, int parts)
{
  const Pass         pass   = *(Pass *)context;
  const PetscScalar *value  = pass.rows->value;
  const PetscInt    *column = pass.rows->column;
  const MJDShare     share  = MJDShareOf(pass.rows->count, 1, part, parts);

  for (size_t k = share.first; k < share.end; k++) {
    const size_t    end    = pass.rows->start[k + 1];
    const PetscReal left   = pass.left[k];
    PetscReal       sum[2] = {0, 0};
    size_t          p      = pass.rows->start[k];

    for (size_t q = p; pass.column_sum && q < end; q++) pass.column_sum[column[q]] += left * Size(value[q]);
    for (; p + 1 < end; p += 2) {
      sum[0] += Size(value[p]) * pass.right[column[p]];
      sum[1] += Size(value[p + 1]) * pass.right[column[p + 1]];
    }
    if (p < end) sum[0] += Size(value[p]) * pass.right[column[p]];
    pass.row_sum[k] = left * (sum[0] + sum[1]);
  }
}

/*
   Divides rows and columns by the roots of their sums. If the sizes of the entries are symmetric, the rows' sums serve
   for both. `imbalance` is the sum of |log2(sum)| over the sums that were far from one.
*/
static PetscErrorCode Sweep(const Ghosts *ghosts, PetscBool mirrored, PetscReal *weight, PetscReal *sum,
                            PetscReal *imbalance)
{
  const MJDRows *rows = ghosts->rows;
  const size_t   m    = rows->count;

  PetscFunctionBegin;
  PetscCall(Spread(ghosts, weight + m));
  if (!mirrored) PetscCall(PetscArrayzero(sum, ghosts->length));
  MJDRunParts(mirrored ? PartsFor(rows) : 1, SumRows,
              &(Pass){rows, weight, weight + m, sum, mirrored ? NULL : sum + m});
  if (!mirrored) PetscCall(Collect(ghosts, sum + m));
  *imbalance = 0;
  for (size_t i = 0; i < (mirrored ? m : 2 * m); i++) {
    const PetscReal total = i < m ? sum[i] : sum[i] * weight[i];

    if (total == 0) continue;
    weight[i] /= sqrt(total);
    if (mirrored) weight[m + i] = weight[i];
    if (!(total > 0.5 && total < 2)) *imbalance += (mirrored ? 2 : 1) * fabs(log2(total));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, imbalance, 1, MPIU_REAL, MPI_SUM, rows->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each nonzero adds the x of its row and of its column, and log2 of its size if asked, to the y of both. */
static PetscErrorCode Couple(const Ghosts *ghosts, PetscReal *x, PetscBool logarithms, PetscReal *y)
{
  const MJDRows *rows = ghosts->rows;
  const size_t   m    = rows->count;

  PetscFunctionBegin;
  PetscCall(Spread(ghosts, x + m));
  PetscCall(PetscArrayzero(y, ghosts->length));
  for (size_t i = 0; i < m; i++)
    for (size_t p = rows->start[i]; p < rows->start[i + 1]; p++) {
      const size_t j = m + rows->column[p];

      if (rows->value[p] == 0) continue;
      const PetscReal term = x[i] + x[j] + (logarithms ? log2(Size(rows->value[p])) : 0);
      y[i] += term;
      y[j] += term;
    }
  PetscCall(Collect(ghosts, y + m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Sweeps of sums see only the largest entries, and take very long to undo unlike units of rows and columns. These go
   at once if the squares of log(left_i |m_ij| right_j) are minimized (Curtis and Reid), here by conjugate gradients.
*/
static PetscErrorCode FitLogarithms(const Ghosts *ghosts, PetscReal *x, PetscReal *work)
{
  const MJDRows *rows = ghosts->rows;
  const size_t   own  = 2 * (size_t)rows->count;
  PetscReal     *g = work, *p = g + ghosts->length, *q = p + ghosts->length, squares = 0, curvature;

  PetscFunctionBegin;
  for (size_t i = 0; i < own; i++) x[i] = log2(x[i]);
  PetscCall(Couple(ghosts, x, PETSC_TRUE, g)); /* the gradient */
  for (int step = 0; step < MOST_STEPS; step++) {
    const PetscReal before = squares;

    PetscCall(Dot(rows, g, g, &squares));
    if (!(squares > 2e-4 * (PetscReal)rows->n)) break;
    for (size_t i = 0; i < own; i++) p[i] = step ? squares / before * p[i] - g[i] : -g[i];
    PetscCall(Couple(ghosts, p, PETSC_FALSE, q));
    PetscCall(Dot(rows, p, q, &curvature));
    for (size_t i = 0; i < own; i++) {
      x[i] += squares / curvature * p[i];
      g[i] += squares / curvature * q[i];
    }
  }
  for (size_t i = 0; i < own; i++) x[i] = exp2(x[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With S = D M D and random x and y, y^T S x - x^T S y is about the Frobenius norm of S - S^T. */
static PetscErrorCode IsSymmetric(const Ghosts *ghosts, const PetscReal *weight, PetscReal *work, PetscBool *symmetric)
{
  const MJDRows *rows = ghosts->rows;
  PetscReal     *x = work, *y = work + ghosts->length;
  PetscScalar    sum[2] = {0, 0};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < rows->count; k++) {
    const PetscReal d = sqrt(weight[k]) * sqrt(weight[rows->count + k]);
    const uint64_t  i = rows->first + k;

    x[k] = d * ((PetscReal)(MJDScramble(2 * i) >> 11) * 0x1p-52 - 1);
    y[k] = d * ((PetscReal)(MJDScramble(2 * i + 1) >> 11) * 0x1p-52 - 1);
  }
  PetscCall(Spread(ghosts, x));
  PetscCall(Spread(ghosts, y));
  for (PetscInt k = 0; k < rows->count; k++) {
    PetscScalar mx = 0, my = 0;

    for (size_t p = rows->start[k]; p < rows->start[k + 1]; p++) {
      mx += rows->value[p] * x[rows->column[p]];
      my += rows->value[p] * y[rows->column[p]];
    }
    sum[0] += y[k] * mx - x[k] * my;
    sum[1] += Size(y[k] * mx) * Size(y[k] * mx);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, 2, MPIU_SCALAR, MPIU_SUM, rows->comm));
  PetscCall(MJDAll(rows->comm, Size(sum[0]) <= ASYMMETRY * sqrt(fmin(Size(sum[1]), rows->n)), symmetric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsReal(const MJDRows *rows, PetscBool *real)
{
  const size_t entries = PetscDefined(USE_COMPLEX) ? rows->start[rows->count] : 0;
  size_t       p       = 0;

  PetscFunctionBegin;
  while (p < entries && PetscImaginaryPart(rows->value[p]) == 0) p++;
  PetscCall(MJDAll(rows->comm, p == entries, real));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ScaleRows(void *context, int part, int parts)
{
  const Pass     pass  = *(Pass *)context;
  const MJDRows  rows  = *pass.rows;
  const MJDShare share = MJDShareOf(rows.count, 1, part, parts);

  for (size_t k = share.first; k < share.end; k++) {
    const PetscReal left = pass.left[k];

    for (size_t p = rows.start[k]; p < rows.start[k + 1]; p++)
      rows.value[p] = left * rows.value[p] * pass.right[rows.column[p]];
  }
}

/* Powers of two change no digit, so that a singular matrix stays singular. */
static PetscErrorCode Apply(const Ghosts *ghosts, PetscReal *weight, MJDScaling *scaling)
{
  MJDRows   *rows  = ghosts->rows;
  PetscReal *right = weight + rows->count;

  PetscFunctionBegin;
  for (PetscInt k = 0; (scaling->symmetric || scaling->hermitian) && k < rows->count; k++) right[k] = weight[k];
  for (size_t i = 0; i < 2 * (size_t)rows->count; i++)
    scaling->left[i] = weight[i] = ldexp(1, ilogb(weight[i] * PETSC_SQRT2));
  scaling->right = scaling->left + rows->count;
  PetscCall(Spread(ghosts, right));
  MJDRunParts(PartsFor(rows), ScaleRows, &(Pass){.rows = rows, .left = weight, .right = right});
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A structurally singular matrix has no balance, and its weights would drift apart: so the sweeps must gain. */
static PetscErrorCode Balance(const Ghosts *ghosts, PetscReal *weight, MJDScaling *scaling)
{
  PetscReal *work = weight + ghosts->length, imbalance = 0, before = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCall(Start(ghosts, weight, work));
  PetscCall(Sweep(ghosts, scaling->hermitian, weight, work, &imbalance));
  scaling->finite = MJDFinite(imbalance); /* which a NaN or an infinity among the entries would not leave so */
  if (!scaling->finite) PetscFunctionReturn(PETSC_SUCCESS);
  if (scaling->hermitian && scaling->real) scaling->symmetric = PETSC_TRUE;
  else PetscCall(IsSymmetric(ghosts, weight, work, &scaling->symmetric));
  if (!scaling->hermitian && !scaling->symmetric && imbalance > 2.0 * FAR_OFF * ghosts->rows->n)
    PetscCall(FitLogarithms(ghosts, weight, work));
  for (int sweep = 1; sweep < MOST_SWEEPS && imbalance > 0 && imbalance < 0.99 * before; sweep++) {
    before = imbalance;
    PetscCall(Sweep(ghosts, scaling->symmetric || scaling->hermitian, weight, work, &imbalance));
  }
  scaling->finite = MJDFinite(imbalance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDEquilibrateRows(MJDRows *rows, PetscBool hermitian, MJDScaling *scaling, PetscBool *ok)
{
  Ghosts ghosts;

  PetscFunctionBegin;
  PetscCall(FindGhosts(rows, &ghosts, ok));
  PetscReal *weight = calloc(4 * ghosts.length + 1, sizeof *weight); /* and three times as much to work in */
  *scaling = (MJDScaling){.left = MJDAllocate(2 * (size_t)rows->count, sizeof(PetscReal)), .hermitian = hermitian};
  PetscCall(MJDAllocated(rows->comm, *ok && weight && scaling->left, ok));
  PetscCall(IsReal(rows, &scaling->real));
  if (*ok) PetscCall(Balance(&ghosts, weight, scaling));
  if (*ok && scaling->finite) PetscCall(Apply(&ghosts, weight, scaling));
  free(weight);
  PetscCall(DropGhosts(&ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}
