/*
   Corrections by a polynomial filter, which series.h derives from the equations. It takes no inner products at all.
   A definite pencil is replaced by its lumped matrix.
*/
#include "correction/correctorimpl.h"
#include "correction/series.h"
#include "matrix/lumped.h"

/*
   The packed matrix is A - origin I, times a fixed factor, so that a new interval needs no new copy.
   A lumped matrix needs one for each shift.
*/
static PetscErrorCode Prepare(MJDBlockSolver *solver, const MJDEquation *eq)
{
  const MJDFilter *filter = &solver->filter;

  PetscFunctionBegin;
  if (solver->forward.kernels && (!solver->lumped || solver->how.origin == filter->shift))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDPackedDestroy(&solver->forward));
  PetscCall(VecDestroy(&solver->how.scaling));
  solver->how = (MJDPacking){.factor = 1 / eq->pencil->A.norm, .origin = filter->centre};
  if (solver->lumped) {
    solver->how = (MJDPacking){.merged = PETSC_TRUE, .factor = 1 / filter->radius, .origin = filter->shift};
    PetscCall(MJDLumpedWeights(eq->pencil, solver->how.origin, &solver->how.scaling));
  }
  PetscCall(MJDPackedCreate(eq->pencil, solver->kernels, solver->how, &solver->forward));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes sweep m add the terms from *summed on to t. */
static void AddTerms(const MJDBatch *batch, MJDSeries *series, PetscInt m, PetscInt *summed, void *t,
                     MJDRecurrence *sweep)
{
  sweep->t = t;
  for (; *summed <= m && *summed < series->filter.degree; ++*summed) {
    const MJDComplex *c = MJDSeriesCoefficients(series, *summed);

    for (PetscInt k = 0; k < batch->count; k++) MJDBatchSetFactor(batch, k, c[k], &sweep->c[2 + *summed - m]);
  }
}

/* The sum of each series in the panels from 2 on, from r in panel 0 and zeros in the others. Sweep m makes term m. */
static PetscErrorCode Sum(MJDBlockSolver *solver, const MJDBatch *batch, PetscInt sums, MJDSeries *series)
{
  const MJDFilter *filter = &series->filter;
  const PetscInt   last   = PetscMax(filter->degree - 1, 1);
  MJDRecurrence    sweeps[MJD_MOST_STEPS];
  PetscInt         count = 0, summed[2] = {0, 0};
  bool             crossed = false;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < batch->count; k++) crossed |= cimag(batch->task[k]->theta) != 0.0;
  for (PetscInt m = 1; m <= last; m++) {
    const MJDTerm  term  = MJDTermOf(filter, m);
    MJDRecurrence *sweep = &sweeps[count++];

    *sweep =
      (MJDRecurrence){.x       = solver->panel[1 - m % 2],
                      .y       = solver->panel[m % 2],
                      .scale   = term.scale / (filter->radius * solver->how.factor),
                      .shift   = term.scale * ((filter->centre - solver->how.origin) / filter->radius + term.shift),
                      .crossed = crossed};
    if (m % 3 == 2 || m == last) AddTerms(batch, &series[0], m, &summed[0], solver->panel[2], sweep);
    else if (m % 3 == 1 && sums == 2) AddTerms(batch, &series[1], m, &summed[1], solver->panel[3], sweep);
    if (count < (batch->halved ? MJD_MOST_STEPS : solver->forward.depth) && m < last) continue;
    if (batch->halved) PetscCall(MJDPackedRecurHalves(&solver->forward, count, sweeps));
    else PetscCall(MJDPackedRecur(&solver->forward, count, sweeps));
    count = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves each theta to the lumped matrix's. */
static PetscErrorCode LumpValues(const MJDBlockSolver *solver, const MJDEquation *eq, const MJDBatch *batch,
                                 MJDComplex *theta)
{
  const MJDFilter *filter  = &solver->filter;
  const PetscReal  reach   = filter->sharpness > 0 ? filter->radius : INFINITY; /* a window is immense beyond it */
  const PetscInt   columns = batch->task[batch->count - 1]->first + 1;
  PetscReal       *beta;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(columns, &beta));
  PetscCall(MJDLumpedRatios(solver->how.scaling, eq->Z, columns, beta));
  for (PetscInt k = 0; k < batch->count; k++) {
    const PetscReal value = filter->shift + beta[batch->task[k]->first] * (creal(theta[k]) - filter->shift);

    theta[k] = fabs(value - filter->centre) < reach ? value : filter->shift;
  }
  PetscCall(PetscFree(beta));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FilterBatch(MJDBlockSolver *solver, const MJDEquation *eq, const MJDBatch *batch, MJDColumns R,
                                  MJDColumns T)
{
  const MJDFilter   *filter  = &solver->filter;
  const PetscInt     sums    = solver->outputs;
  const PetscScalar *weights = NULL;
  MJDComplex         theta[MJD_MAX_LANES];
  MJDSeries          series[2] = {0};
  PetscReal          in[MJD_MAX_LANES], out[MJD_MAX_LANES];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < batch->count; k++) theta[k] = batch->task[k]->theta;
  if (solver->how.scaling) {
    PetscCall(LumpValues(solver, eq, batch, theta));
    PetscCall(VecGetArrayRead(solver->how.scaling, &weights));
  }
  for (PetscInt s = 0; s < sums; s++) PetscCall(MJDSeriesCreate(*filter, s == 1, batch->count, theta, &series[s]));
  for (PetscInt k = 0; k < batch->count; k++) {
    in[k]  = 1 / batch->task[k]->residual;
    out[k] = batch->task[k]->residual / filter->radius;
  }
  PetscCall(MJDPanelsCreate(solver, 2 + sums));
  MJDPanelLoad(&solver->forward, batch, R, in, weights, solver->panel[0]);
  PetscCall(Sum(solver, batch, sums, series));
  for (PetscInt s = 0; s < sums; s++)
    MJDPanelStore(&solver->forward, batch, solver->panel[2 + s], out, weights, s ? solver->second : T);
  PetscCall(MJDPagesDestroy(&solver->pages)); /* the products with V have a panel of their own */
  if (solver->how.scaling) PetscCall(VecRestoreArrayRead(solver->how.scaling, &weights));
  for (PetscInt s = 0; s < sums; s++) PetscCall(MJDSeriesDestroy(&series[s]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FilterOnPanels(MJDBlockSolver *solver, MJDEquation *eq, MJDColumns R, MJDColumns T)
{
  MJDBatch batch;

  PetscFunctionBegin;
  PetscCall(Prepare(solver, eq));
  PetscCall(PetscLogEventBegin(MJD_Chebyshev, 0, 0, 0, 0));
  for (PetscInt next = 0; MJDBatchNext(eq, solver->kernels->lanes, &next, &batch);) {
    batch.halved                = MJDPackedPrefersHalves(&solver->forward);
    const unsigned       mode   = MJDFlushSubnormals();
    const PetscErrorCode status = FilterBatch(solver, eq, &batch, R, T);

    MJDRestoreSubnormals(mode);
    PetscCall(status);
    for (PetscInt k = 0; k < batch.count; k++)
      eq->pencil->products += (PetscInt64)solver->filter.degree * batch.task[k]->width;
  }
  PetscCall(PetscLogEventEnd(MJD_Chebyshev, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Filter(MJDCorrector *corrector, MJDColumns R, MJDColumns T, PetscInt *steps)
{
  MJDBlockSolver *solver = &corrector->block;
  MJDEquation    *eq     = &corrector->equation;

  *steps = solver->filter.degree;
  return solver->kernels ? FilterOnPanels(solver, eq, R, T) : MJDChebyshevOnMatrix(solver, eq, R, T);
}

static PetscErrorCode SetUp(MJDCorrector *corrector)
{
  corrector->shortcut      = "a polynomial filter";
  corrector->block.kernels = corrector->kernels;
  corrector->block.lumped  = corrector->method.lumped;
  return MJDUseBlockMethod(corrector, (MJDBlockMethod){.name = "Chebyshev", .solve = Filter});
}

/* A filter takes one step for each degree, so no limit cuts it short. */
static PetscErrorCode Apply(MJDCorrector *corrector, Mat R, Mat T)
{
  PetscFunctionBegin;
  PetscCall(MJDSolveBlock(corrector, corrector->block.filter.degree, R, T));
  corrector->outcome.cut = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sweeps of a band-pass filter also give the standard equation's corrections. */
static PetscInt Outputs(const MJDCorrector *corrector)
{
  return MJDHasOddCompanion(&corrector->block.filter) ? 2 : 1;
}

const MJDCorrectorOps MJDChebyshevCorrection = {
  .name = "block Chebyshev", .setup = SetUp, .apply = Apply, .outputs = Outputs};

/* Collective. The first rank's filter holds, since ranks whose CPUs round differently must take the same steps. */
PetscErrorCode MJDCorrectorSetFilter(MJDCorrector *corrector, MJDFilter filter)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&filter, sizeof filter, MPI_BYTE, 0, corrector->settings.pencil->comm));
  corrector->block.filter = filter;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row weights of the lumped matrix that the filter has packed, or NULL; borrowed */
Vec MJDCorrectorLumpedWeights(const MJDCorrector *corrector)
{
  return corrector->block.how.scaling;
}

struct MJDFilterMatrix {
  MJDBlockSolver holder;
};

static void MoveMatrix(MJDBlockSolver *from, MJDBlockSolver *to)
{
  to->forward   = from->forward;
  to->how       = from->how;
  from->forward = (MJDPacked){0};
  from->how     = (MJDPacking){0};
}

/* Replaces *matrix by the one that the corrector's filter has packed, or by NULL if it runs no filter. */
PetscErrorCode MJDCorrectorExportMatrix(MJDCorrector *corrector, MJDFilterMatrix **matrix)
{
  PetscFunctionBegin;
  PetscCall(MJDFilterMatrixDestroy(matrix));
  if (corrector->ops != &MJDChebyshevCorrection) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(matrix));
  (*matrix)->holder = (MJDBlockSolver){.kernels = corrector->block.kernels, .lumped = corrector->block.lumped};
  MoveMatrix(&corrector->block, &(*matrix)->holder);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Empties the matrix, which may be NULL, into a filter that has not run yet and would pack it in the same way. */
void MJDCorrectorImportMatrix(MJDCorrector *corrector, MJDFilterMatrix *matrix)
{
  if (matrix && corrector->ops == &MJDChebyshevCorrection && matrix->holder.kernels == corrector->block.kernels &&
      matrix->holder.lumped == corrector->block.lumped)
    MoveMatrix(&matrix->holder, &corrector->block);
}

PetscErrorCode MJDFilterMatrixDestroy(MJDFilterMatrix **matrix)
{
  PetscFunctionBegin;
  if (*matrix) PetscCall(MJDBlockSolverRelease(&(*matrix)->holder));
  PetscCall(PetscFree(*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}
