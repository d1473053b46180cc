/* The polynomial inner solver for any matrix type, through its block product if it has one. */
#include "correction/series.h"
#include <petscblaslapack.h>

/* The last two terms of a batch, whose columns stand side by side */
typedef struct {
  const MJDEquation *eq;
  const MJDFilter   *filter;
  const MJDBatch    *batch;
  PetscInt           columns;
  Mat                d, Ad;
  PetscScalar       *older;
} Terms;

static PetscErrorCode Begin(Terms *terms, MJDColumns R)
{
  const PetscInt rows = terms->eq->pencil->nlocal;
  PetscScalar   *d;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < terms->batch->count; k++) terms->columns += terms->batch->task[k]->width;
  PetscCall(MJDPencilCreateBlocks(terms->eq->pencil, terms->columns, &terms->d, &terms->Ad));
  PetscCall(PetscCalloc1((size_t)rows * terms->columns + 1, &terms->older));
  for (PetscInt k = 0, column = 0; k < terms->batch->count; k++)
    for (PetscInt part = 0; part < terms->batch->task[k]->width; part++) {
      PetscCall(MatDenseGetColumn(terms->d, column++, &d));
      if (rows) PetscCall(PetscArraycpy(d, MJDColumnsFrom(R, terms->batch->task[k]->first + part).entries, rows));
      PetscCall(MatDenseRestoreColumn(terms->d, &d));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (d, older) <- (scale Ad - shift d - older, d) for one column */
static void Advance(const Terms *terms, MJDTerm term, const PetscScalar *restrict Ad, PetscScalar *restrict d,
                    PetscScalar *restrict older)
{
  const PetscReal scale = term.scale / (terms->filter->radius * terms->eq->pencil->A.scale);
  const PetscReal shift = term.scale * (terms->filter->centre / terms->filter->radius + term.shift);
  const PetscInt  rows  = terms->eq->pencil->nlocal;

  for (PetscInt i = 0; i < rows; i++) {
    const PetscScalar next = scale * Ad[i] - shift * d[i] - older[i];

    older[i] = d[i];
    d[i]     = next;
  }
}

/* t += c d for a task's columns */
static void Add(PetscInt rows, PetscInt width, MJDComplex c, MJDColumns d, MJDColumns t)
{
  const PetscBLASInt n = (PetscBLASInt)rows, one = 1;

  for (PetscInt to = 0; to < width; to++)
    for (PetscInt from = 0; from < width; from++) {
      const PetscScalar factor = from == to ? MJDScalar(c) : to ? cimag(c) : -cimag(c);

      BLASaxpy_(&n, &factor, MJDColumnsFrom(d, from).entries, &one, MJDColumnsFrom(t, to).entries, &one);
    }
}

/* Makes term m and adds it to each sum, task by task while its columns are in the cache. */
static PetscErrorCode Step(const Terms *terms, PetscInt m, PetscInt count, MJDSeries *series, const MJDColumns *sums)
{
  const MJDEquation *eq   = terms->eq;
  const PetscInt     rows = eq->pencil->nlocal;
  MJDColumns         d, Ad;

  PetscFunctionBegin;
  if (m) PetscCall(MJDPencilMultBlock(eq->pencil, terms->d, terms->Ad));
  PetscCall(MatDenseGetLDA(terms->d, &d.stride));
  PetscCall(MatDenseGetLDA(terms->Ad, &Ad.stride));
  PetscCall(MatDenseGetArray(terms->d, &d.entries));
  PetscCall(MatDenseGetArray(terms->Ad, &Ad.entries));
  for (PetscInt k = 0, column = 0; k < terms->batch->count && rows; column += terms->batch->task[k++]->width) {
    const MJDTask *task = terms->batch->task[k];

    for (PetscInt j = column; j < column + task->width && m; j++)
      Advance(terms, MJDTermOf(terms->filter, m), MJDColumnsFrom(Ad, j).entries, MJDColumnsFrom(d, j).entries,
              terms->older + (size_t)j * rows);
    for (PetscInt s = 0; s < count && m < series[s].filter.degree; s++)
      Add(rows, task->width, MJDSeriesCoefficients(&series[s], m)[k] / terms->filter->radius, MJDColumnsFrom(d, column),
          MJDColumnsFrom(sums[s], task->first));
  }
  PetscCall(MatDenseRestoreArray(terms->Ad, &Ad.entries));
  PetscCall(MatDenseRestoreArray(terms->d, &d.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FilterBatch(const MJDBlockSolver *solver, const MJDEquation *eq, const MJDBatch *batch,
                                  MJDColumns R, MJDColumns T)
{
  const PetscInt count = solver->outputs;
  Terms          terms = {.eq = eq, .filter = &solver->filter, .batch = batch};
  MJDComplex     theta[MJD_MAX_LANES];
  MJDSeries      series[2];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < batch->count; k++) theta[k] = batch->task[k]->theta;
  for (PetscInt s = 0; s < count; s++)
    PetscCall(MJDSeriesCreate(solver->filter, s == 1, batch->count, theta, &series[s]));
  PetscCall(Begin(&terms, R));
  for (PetscInt m = 0; m < solver->filter.degree; m++)
    PetscCall(Step(&terms, m, count, series, (MJDColumns[]){T, solver->second}));
  for (PetscInt s = 0; s < count; s++) PetscCall(MJDSeriesDestroy(&series[s]));
  PetscCall(PetscFree(terms.older));
  PetscCall(MatDestroy(&terms.Ad));
  PetscCall(MatDestroy(&terms.d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* T must be zero. */
PetscErrorCode MJDChebyshevOnMatrix(const MJDBlockSolver *solver, const MJDEquation *eq, MJDColumns R, MJDColumns T)
{
  MJDBatch batch;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Chebyshev, 0, 0, 0, 0));
  for (PetscInt next = 0; MJDBatchNext(eq, MJD_MAX_LANES, &next, &batch);)
    PetscCall(FilterBatch(solver, eq, &batch, R, T));
  PetscCall(PetscLogEventEnd(MJD_Chebyshev, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
