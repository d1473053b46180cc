/* The life cycle of a factor: what is kept from one call to the next, whichever sparse solver does the work. */
#include "precond/direct/directimpl.h"

PetscErrorCode MJDDirectCreate(PetscObject owner, MJDDirect *d)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(d));
  (*d)->owner = owner;
  (*d)->comm  = PetscObjectComm(owner);
#if defined(MJD_HAVE_MUMPS)
  (*d)->backend = &MJDBackendMumps;
#else
  (*d)->backend = &MJDBackendPetsc;
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DropScaling(MJDDirect d)
{
  free(d->scaling.left);
  d->scaling.left = NULL;
  d->factored     = PETSC_FALSE;
}

PetscErrorCode MJDDirectDestroy(MJDDirect *d)
{
  PetscFunctionBegin;
  if (!*d) PetscFunctionReturn(PETSC_SUCCESS);
  DropScaling(*d);
  PetscCall((*d)->backend->reset(*d));
  PetscCall(PetscFree(*d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDDirectSetProgress(MJDDirect d, PetscErrorCode (*show)(void *context, PetscReal share_done),
                                    void     *context)
{
  PetscFunctionBegin;
  d->show    = show;
  d->context = context;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the sketch that of the symmetric graph of a pattern with this hash. */
static PetscErrorCode EstimateFill(MJDDirect d, const MJDRows *graph, uint64_t pattern)
{
  PetscFunctionBegin;
  if (d->estimate.flops > 0 && d->estimate.flops < PETSC_MAX_REAL && d->estimated == pattern)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDEstimateFill(graph, &d->estimate));
  d->estimated = pattern;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDDirectEstimate(MJDDirect d, Mat A, Mat B, PetscBool symmetric, MJDForecast *f)
{
  MJDRows   graph;
  PetscBool ok, mirrored = PETSC_TRUE;
  uint64_t  pattern = 0;

  PetscFunctionBegin;
  PetscCall(MJDRowsMerge(A, B, NULL, &graph, &ok));
  if (ok) PetscCall(MJDRowsHash(&graph, &pattern, &mirrored));
  if (!mirrored) PetscCall(MJDRowsSymmetrize(&graph, &ok));
  if (ok) PetscCall(EstimateFill(d, &graph, pattern));
  MJDRowsFree(&graph);
  *f =
    MJDForecastFor(ok ? d->estimate : MJD_NO_FORECAST, symmetric, PetscDefined(USE_COMPLEX) ? PETSC_FALSE : PETSC_TRUE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Order(MJDDirect d, Mat A, Mat B, PetscBool mirrored, PetscBool *ok)
{
  MJDRows graph;

  PetscFunctionBegin;
  PetscCall(MJDRowsMerge(A, B, NULL, &graph, ok));
  if (*ok && !mirrored) PetscCall(MJDRowsSymmetrize(&graph, ok));
  if (*ok) PetscCall(EstimateFill(d, &graph, d->pattern));
  d->forecast = d->estimate;
  if (*ok) PetscCall(d->backend->order(d, &graph, &d->forecast, ok));
  MJDRowsFree(&graph);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The symbolic phase depends on whether the values are real and symmetric, which one shift tells for nearly all. */
static PetscErrorCode Analyse(MJDDirect d, Mat A, Mat B, PetscScalar shift, PetscBool mirrored)
{
  MJDScaling kind = {.real = PETSC_TRUE, .symmetric = PETSC_TRUE};
  MJDRows    rows = {0};
  PetscBool  ok, known = d->hermitian && !PetscDefined(USE_COMPLEX) ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  DropScaling(d);
  PetscCall(d->backend->reset(d));
  PetscCall(MJDDirectShow(d, 0));
  PetscCall(Order(d, A, B, mirrored, &ok));
  if (ok) PetscCall(MJDRowsMerge(A, B, known ? NULL : &shift, &rows, &ok));
  if (ok && !known) PetscCall(MJDEquilibrateRows(&rows, d->hermitian, &kind, &ok));
  free(kind.left);
  d->forecast = MJDForecastFor(d->forecast, kind.symmetric, kind.real);
  if (ok && d->backend->analyse) PetscCall(d->backend->analyse(d, &rows, &kind, &d->forecast, &ok));
  MJDRowsFree(&rows);
  d->analysed = ok;
  if (!ok) d->forecast = MJD_NO_FORECAST;
  PetscCall(
    PetscInfo(d->owner, "A factor takes %g flops and has %g entries\n", d->forecast.flops, d->forecast.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Analyses the pattern of these rows, unless that has been done. They are freed if it has not. */
static PetscErrorCode Update(MJDDirect d, Mat A, Mat B, PetscScalar shift, MJDRows *rows)
{
  PetscBool mirrored;
  uint64_t  pattern;

  PetscFunctionBegin;
  PetscCall(MJDRowsHash(rows, &pattern, &mirrored));
  if (d->analysed && pattern == d->pattern) PetscFunctionReturn(PETSC_SUCCESS);
  MJDRowsFree(rows);
  d->pattern = pattern;
  PetscCall(Analyse(d, A, B, shift, mirrored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDDirectAnalyse(MJDDirect d, Mat A, Mat B, PetscBool hermitian, MJDForecast *f)
{
  MJDRows   rows;
  PetscBool ok;

  PetscFunctionBegin;
  d->hermitian = hermitian;
  PetscCall(MJDRowsMerge(A, B, NULL, &rows, &ok));
  if (ok) PetscCall(Update(d, A, B, -PETSC_PI, &rows));
  MJDRowsFree(&rows);
  *f = ok ? d->forecast : MJD_NO_FORECAST;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDDirectFactor(MJDDirect d, Mat A, Mat B, PetscScalar shift, PetscBool single, PetscReal budget,
                               MJDFactorOutcome *o)
{
  MJDRows   rows;
  PetscBool ok;

  PetscFunctionBegin;
  *o = (MJDFactorOutcome){MJD_FACTOR_TOO_LARGE, single, 0, -1, 0, "none", "none"};
  DropScaling(d);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &budget, 1, MPIU_REAL, MPI_MIN, d->comm));
  PetscCall(MJDRowsMerge(A, B, &shift, &rows, &ok));
  if (ok) PetscCall(Update(d, A, B, shift, &rows));
  if (!d->analysed) ok = PETSC_FALSE;
  if (ok && !rows.start) PetscCall(MJDRowsMerge(A, B, &shift, &rows, &ok));
  if (ok) PetscCall(MJDEquilibrateRows(&rows, d->hermitian, &d->scaling, &ok));
  if (ok && !d->scaling.finite) o->status = MJD_FACTOR_FAILED;
  else if (ok) PetscCall(d->backend->factor(d, &rows, budget, o));
  MJDRowsFree(&rows);
  d->factored = o->status == MJD_FACTORED ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(MJDDirectShow(d, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDDirectSolve(MJDDirect d, PetscBool adjoint, PetscInt columns, const PetscScalar *X, PetscInt ldx,
                              PetscScalar *Y, PetscInt ldy)
{
  const PetscReal *left = d->scaling.left, *right = d->scaling.right;
  const MJDSides   sides = {adjoint, columns, ldx, ldy, X, Y, adjoint ? right : left, adjoint ? left : right};

  PetscFunctionBegin;
  PetscCheck(d->factored, d->comm, PETSC_ERR_ORDER, "There is no factor to solve with; call MJDDirectFactor() first");
  if (columns > 0) PetscCall(d->backend->solve(d, &sides));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool MJDDirectHasFactor(MJDDirect d)
{
  return d->factored;
}
