/*
   The polynomial inner solver. A definite pencil is replaced by its lumped matrix.

   An exact correction makes u + t parallel to (M^H M)^-1 u for the squared equation, and to
   M^-1 u for the standard one. Here the filter polynomial p stands in for that inverse:

     p(A) u = p(theta) u + q(A) r,   q(x) = (p(x) - p(theta)) / (x - theta),

   so t is parallel to q(A) r. Applying q to the residual, and not p to u, makes the rounding
   errors proportional to r: single precision then does not limit the final accuracy.

   Each step is d_new = scale (x - shift) d - d_old + c r, where only the number c differs between tasks.

   For the Chebyshev filters, p has such a recurrence itself, with shifts of +gap and -gap in turn;
   then d follows q, and c is scale times the present p(theta).

   A window is a series p = sum a_j T_j. With b_j = a_j + 2 theta b_(j+1) - b_(j+2) it has
   q = sum (b_(j+1) - b_(j+3)) U_j, and the steps are those of Clenshaw's sum, from the last term down.

   On panels the same sum is formed from its other end: the steps run in reverse order from r, without
   the term c r, and each result is added to t with its c. That spares the reading of r in every step.
*/
#include "inner/block.h"
#include "operator/lumped.h"

#define SEGMENT 256 /* the steps whose coefficients are kept at once */

/* The modified Bessel function I_0, from its series */
static PetscReal Bessel(PetscReal x)
{
  PetscReal sum = 1, term = 1;

  for (int k = 1; term > 1e-12 * sum; k++) sum += term *= x * x / (4.0 * k * k);
  return sum;
}

/* What all tasks share in a step; `a` is the window's coefficient */
typedef struct {
  PetscReal scale, shift, a;
} Step;

static Step StepNumber(const MJDFilter *filter, PetscInt k)
{
  const PetscReal j = (PetscReal)(filter->degree - k), fraction = j / (PetscReal)filter->degree;

  if (filter->sharpness > 0)
    return (Step){2, 0, Bessel(filter->sharpness * sqrt(1 - fraction * fraction)) * cos(j * filter->angle)};
  return (Step){k ? 2 : 1, k % 2 ? -filter->gap : filter->gap, 0};
}

/* The scalar recurrence of one task, at x = its theta */
typedef struct {
  MJDComplex x, last, older;
} Series;

static Series SeriesStart(const MJDFilter *filter, MJDComplex theta)
{
  return (Series){(theta - filter->centre) / filter->radius, filter->sharpness > 0 ? 0 : 1, 0};
}

/* Takes a step and returns its c. */
static MJDComplex SeriesNext(const MJDFilter *filter, Step step, Series *series)
{
  const MJDComplex next = step.a + step.scale * (series->x - step.shift) * series->last - series->older;
  const MJDComplex c    = filter->sharpness > 0 ? next - series->older : step.scale * series->last;

  series->older = series->last;
  series->last  = next;
  return c;
}

/* The packed matrix is A - origin I, times a fixed factor, so that a new interval needs no new copy. */
static PetscErrorCode Prepare(MJDBlockSolver *solver, const MJDEquation *eq)
{
  const MJDFilter *filter = &eq->filter;

  PetscFunctionBegin;
  if (solver->forward.kernels) PetscFunctionReturn(PETSC_SUCCESS);
  solver->how = (MJDPacking){.factor = 1 / eq->pencil->A.norm, .origin = filter->centre};
  if (eq->pencil->B.mat) {
    solver->how = (MJDPacking){.merged = PETSC_TRUE, .factor = 1 / filter->radius, .origin = creal(eq->tasks->shift)};
    PetscCall(MJDLumpedWeights(eq->pencil, &solver->how.scaling));
  }
  PetscCall(MJDPackedCreate(eq->pencil, solver->kernels, solver->how, &solver->forward));
  PetscCall(MJDPanelsCreate(solver, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives a batch's coefficients from the last step down. Their recurrence is stable only upwards, so it is run twice. */
typedef struct {
  const MJDFilter *filter;
  const MJDBatch  *batch;
  Series (*marks)[MJD_MAX_LANES]; /* at the start of each segment */
  MJDComplex (*c)[MJD_MAX_LANES]; /* of one segment */
  PetscInt segment;
} Coefficients;

static void RunSegment(Coefficients *table, PetscInt segment)
{
  Series *series = table->marks[segment + 1];

  memcpy(series, table->marks[segment], (size_t)table->batch->count * sizeof(Series));
  for (PetscInt j = segment * SEGMENT; j < PetscMin((segment + 1) * SEGMENT, table->filter->degree); j++) {
    const Step step = StepNumber(table->filter, j);

    for (PetscInt k = 0; k < table->batch->count; k++)
      table->c[j % SEGMENT][k] = SeriesNext(table->filter, step, &series[k]);
  }
  table->segment = segment;
}

static void GetCoefficients(Coefficients *table, PetscInt j, MJDLanes *c)
{
  if (j / SEGMENT != table->segment) RunSegment(table, j / SEGMENT);
  for (PetscInt k = 0; k < table->batch->count; k++) MJDBatchSetFactor(table->batch, k, table->c[j % SEGMENT][k], c);
}

/* The sum in panel 2, from r in panel 0. Sweep m makes term m, which has the coefficient of step degree - 1 - m. */
static PetscErrorCode Sum(MJDBlockSolver *solver, Coefficients *table)
{
  const MJDFilter *filter = table->filter;
  const PetscInt   last   = PetscMax(filter->degree - 1, 1);
  MJDRecurrence    sweeps[MJD_MOST_STEPS];
  PetscInt         summed = 0, count = 0;
  bool             crossed = false;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < table->batch->count; k++) crossed |= cimag(table->marks[0][k].x) != 0.0;
  MJDPanelZero(&solver->forward, solver->panel[1]);
  MJDPanelZero(&solver->forward, solver->panel[2]);
  for (PetscInt m = 1; m <= last; m++) {
    const Step     step  = StepNumber(filter, filter->degree - m);
    MJDRecurrence *sweep = &sweeps[count++];

    *sweep =
      (MJDRecurrence){.x     = solver->panel[1 - m % 2],
                      .y     = solver->panel[m % 2],
                      .t     = m % 3 == 2 || m == last ? solver->panel[2] : NULL,
                      .scale = step.scale / (filter->radius * solver->how.factor),
                      .shift = step.scale * ((filter->centre - solver->how.origin) / filter->radius + step.shift)};
    for (; sweep->t && summed <= m && summed < filter->degree; summed++)
      GetCoefficients(table, filter->degree - 1 - summed, &sweep->c[2 + summed - m]);
    sweep->crossed = crossed;
    if (count < solver->forward.depth && m < last) continue;
    PetscCall(MJDPackedRecur(&solver->forward, count, sweeps));
    count = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves each theta to the lumped matrix's. For a unit u, beta is about |W^2 B u|. */
static PetscErrorCode LumpValues(const MJDBlockSolver *solver, const MJDEquation *eq, const MJDBatch *batch,
                                 const PetscScalar *weights, MJDComplex *theta)
{
  const PetscReal    shift                  = solver->how.origin;
  PetscReal          squares[MJD_MAX_LANES] = {0};
  const PetscScalar *Bu;
  PetscInt           stride;

  PetscFunctionBegin;
  PetscCall(MJDLeadingDimension(eq->Z, &stride));
  PetscCall(BVGetArrayRead(eq->Z, &Bu));
  for (PetscInt k = 0; k < batch->count; k++) {
    for (PetscInt i = 0; i < eq->pencil->nlocal; i++) {
      const PetscScalar entry = PetscSqr(PetscRealPart(weights[i])) * Bu[(size_t)batch->task[k]->first * stride + i];

      squares[k] += PetscRealPart(PetscConj(entry) * entry);
    }
  }
  PetscCall(BVRestoreArrayRead(eq->Z, &Bu));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, MJD_MAX_LANES, MPIU_REAL, MPIU_SUM, eq->pencil->comm));
  for (PetscInt k = 0; k < batch->count; k++) {
    const PetscReal value = shift + sqrt(squares[k]) * (creal(theta[k]) - shift);

    theta[k] = fabs(value - eq->filter.centre) < eq->filter.radius ? value : shift; /* p is immense outside */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FilterBatch(MJDBlockSolver *solver, const MJDEquation *eq, const MJDBatch *batch, MJDColumns R,
                                  MJDColumns T)
{
  const MJDFilter   *filter   = &eq->filter;
  const PetscInt     segments = (filter->degree + SEGMENT - 1) / SEGMENT;
  const PetscScalar *weights  = NULL;
  MJDComplex         theta[MJD_MAX_LANES];
  Coefficients       table = {.filter = filter, .batch = batch};
  PetscReal          in[MJD_MAX_LANES], out[MJD_MAX_LANES];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < batch->count; k++) theta[k] = batch->task[k]->theta;
  if (solver->how.scaling) {
    PetscCall(VecGetArrayRead(solver->how.scaling, &weights));
    PetscCall(LumpValues(solver, eq, batch, weights, theta));
  }
  PetscCall(PetscMalloc2(segments + 1, &table.marks, SEGMENT, &table.c));
  for (PetscInt k = 0; k < batch->count; k++) {
    table.marks[0][k] = SeriesStart(filter, theta[k]);
    in[k]             = 1 / batch->task[k]->residual;
    out[k]            = batch->task[k]->residual / filter->radius;
  }
  for (PetscInt segment = 0; segment < segments; segment++) RunSegment(&table, segment);
  MJDPanelLoad(&solver->forward, batch, R, in, weights, solver->panel[0]);
  PetscCall(Sum(solver, &table));
  MJDPanelStore(&solver->forward, batch, solver->panel[2], out, weights, T);
  if (solver->how.scaling) PetscCall(VecRestoreArrayRead(solver->how.scaling, &weights));
  PetscCall(PetscFree2(table.marks, table.c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDChebyshevOnPanels(MJDBlockSolver *solver, MJDEquation *eq, MJDColumns R, MJDColumns T)
{
  MJDBatch batch;

  PetscFunctionBegin;
  PetscCall(Prepare(solver, eq));
  PetscCall(PetscLogEventBegin(MJD_Chebyshev, 0, 0, 0, 0));
  for (PetscInt next = 0; MJDBatchNext(eq, solver->kernels->lanes, &next, &batch);) {
    const unsigned       mode   = MJDFlushSubnormals();
    const PetscErrorCode status = FilterBatch(solver, eq, &batch, R, T);

    MJDRestoreSubnormals(mode);
    PetscCall(status);
    for (PetscInt k = 0; k < batch.count; k++)
      eq->pencil->products += (PetscInt64)eq->filter.degree * batch.task[k]->width;
  }
  PetscCall(PetscLogEventEnd(MJD_Chebyshev, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step for one task: (d, older) <- (scale Ad - shift d - older + c r, d). `older` is the task's part of T. */
static void Advance(const MJDEquation *eq, const MJDTask *task, Step step, MJDComplex c, MJDColumns R, MJDColumns Ad,
                    MJDColumns D, MJDColumns T)
{
  const PetscReal scale = step.scale / (eq->filter.radius * eq->pencil->A.scale),
                  shift = step.scale * (eq->filter.centre / eq->filter.radius + step.shift);

  for (PetscInt part = 0; part < task->width; part++) {
    const PetscScalar *r     = R.entries + (size_t)(task->first + part) * R.stride,
                      *other = R.entries + (size_t)(task->first + task->width - 1 - part) * R.stride;
    const PetscScalar *ad = Ad.entries + (size_t)part * Ad.stride, direct = MJDScalar(c),
                      crossed = task->width == 1 ? 0 : (part ? cimag(c) : -cimag(c));
    PetscScalar *d = D.entries + (size_t)part * D.stride, *older = T.entries + (size_t)(task->first + part) * T.stride;

    for (PetscInt i = 0; i < eq->pencil->nlocal; i++) {
      const PetscScalar next = scale * ad[i] - shift * d[i] - older[i] + direct * r[i] + crossed * other[i];

      older[i] = d[i];
      d[i]     = next;
    }
  }
}

/* Advances all tasks, whose columns stand side by side in d and in Ad. */
static PetscErrorCode AdvanceAll(const MJDEquation *eq, Step step, Series *series, MJDColumns R, Mat Ad, Mat d,
                                 MJDColumns T)
{
  MJDColumns product, D;

  PetscFunctionBegin;
  PetscCall(MatDenseGetLDA(Ad, &product.stride));
  PetscCall(MatDenseGetLDA(d, &D.stride));
  PetscCall(MatDenseGetArray(Ad, &product.entries));
  PetscCall(MatDenseGetArray(d, &D.entries));
  for (PetscInt k = 0, column = 0; k < eq->count && eq->pencil->nlocal; column += eq->tasks[k++].width) {
    const MJDColumns from = {product.entries + (size_t)column * product.stride, product.stride},
                     to   = {D.entries + (size_t)column * D.stride, D.stride};

    Advance(eq, &eq->tasks[k], step, SeriesNext(&eq->filter, step, &series[k]), R, from, to, T);
  }
  PetscCall(MatDenseRestoreArray(d, &D.entries));
  PetscCall(MatDenseRestoreArray(Ad, &product.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same recurrence for any matrix type, through its block product if it has one. T must be zero. */
PetscErrorCode MJDChebyshevOnMatrix(MJDEquation *eq, MJDColumns R, MJDColumns T)
{
  MJDPencil *pencil = eq->pencil;
  Series    *series;
  Mat        d, Ad;
  PetscInt   columns = 0;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Chebyshev, 0, 0, 0, 0));
  PetscCall(PetscMalloc1(eq->count, &series));
  for (PetscInt k = 0; k < eq->count; columns += eq->tasks[k++].width)
    series[k] = SeriesStart(&eq->filter, eq->tasks[k].theta);
  PetscCall(MJDPencilCreateBlocks(pencil, columns, &d, &Ad));
  for (PetscInt j = 0; j < eq->filter.degree; j++) {
    if (j) PetscCall(MJDPencilMultBlock(pencil, d, Ad)); /* at first d = 0 */
    PetscCall(AdvanceAll(eq, StepNumber(&eq->filter, j), series, R, Ad, d, T));
  }
  for (PetscInt k = 0, column = 0; k < eq->count; k++) {
    for (PetscInt part = 0; part < eq->tasks[k].width; part++) {
      PetscScalar *result;

      PetscCall(MatDenseGetColumn(d, column++, &result));
      for (PetscInt i = 0; i < pencil->nlocal; i++)
        T.entries[(size_t)(eq->tasks[k].first + part) * T.stride + i] = result[i] / eq->filter.radius;
      PetscCall(MatDenseRestoreColumn(d, &result));
    }
  }
  PetscCall(MatDestroy(&Ad));
  PetscCall(MatDestroy(&d));
  PetscCall(PetscFree(series));
  PetscCall(PetscLogEventEnd(MJD_Chebyshev, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
