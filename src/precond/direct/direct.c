/* The life cycle of a factor: what is kept from one call to the next, whichever sparse solver does the work. */
#include "precond/direct/directimpl.h"
#include "precond/direct/scratch.h"

#if defined(MJD_HAVE_MUMPS)
  #define PARALLEL_BACKEND MJDBackendMumps
  #define WITH_MUMPS       PETSC_TRUE
#else
  #define PARALLEL_BACKEND MJDBackendCentral
  #define WITH_MUMPS       PETSC_FALSE
#endif

PetscErrorCode MJDDirectCreate(PetscObject owner, MJDDirect *d)
{
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm(owner), &ranks));
  PetscCall(PetscNew(d));
  (*d)->owner   = owner;
  (*d)->comm    = PetscObjectComm(owner);
  (*d)->backend = ranks == 1 ? &MJDBackendFrontal : &PARALLEL_BACKEND;
  (*d)->isa     = MJDWidestIsa();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DropScaling(MJDDirect d)
{
  free(d->scaling.left);
  d->scaling.left = NULL;
  d->factored     = PETSC_FALSE;
}

PetscErrorCode MJDDirectDropFactor(MJDDirect d)
{
  PetscFunctionBegin;
  DropScaling(d);
  d->analysed = PETSC_FALSE;
  PetscCall(d->backend->reset(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDDirectDestroy(MJDDirect *d)
{
  PetscFunctionBegin;
  if (!*d) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDDirectDropFactor(*d));
  PetscCall(PetscFree(*d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDDirectChangeSolver(MJDDirect d, PetscBool *changed)
{
  PetscFunctionBegin;
  *changed = d->backend == &MJDBackendFrontal && WITH_MUMPS ? PETSC_TRUE : PETSC_FALSE;
  if (!*changed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDDirectDropFactor(d));
  d->backend = &PARALLEL_BACKEND;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDDirectCheckScratch(MPI_Comm comm, const char *folder)
{
  PetscFunctionBegin;
  PetscCheck(WITH_MUMPS, comm, PETSC_ERR_SUP, "-eps_mjd_scratch needs MUMPS, which this build of mjd lacks");
  PetscCall(MJDScratchCheck(comm, folder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MJDDirectSetScratch(MJDDirect d, const char *folder)
{
  d->scratch = folder;
}

void MJDDirectSetHermitian(MJDDirect d, PetscBool hermitian)
{
  d->hermitian = hermitian;
}

PetscErrorCode MJDDirectSetProgress(MJDDirect d, PetscErrorCode (*show)(void *context, PetscReal share_done),
                                    void     *context)
{
  PetscFunctionBegin;
  d->show    = show;
  d->context = context;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDDirectEstimate(MJDDirect d, Mat A, Mat B, PetscBool symmetric, MJDForecast *f)
{
  const PetscBool real = PetscDefined(USE_COMPLEX) ? PETSC_FALSE : PETSC_TRUE;
  MJDRows         graph;
  PetscBool       ok, mirrored = PETSC_TRUE;
  uint64_t        pattern = 0;

  PetscFunctionBegin;
  PetscCall(MJDRowsMerge(A, B, NULL, &graph, &ok));
  if (ok) PetscCall(MJDRowsHash(&graph, &pattern, &mirrored));
  if (!(d->estimate.flops > 0 && d->estimate.flops < PETSC_MAX_REAL && d->estimated == pattern)) {
    if (!mirrored) PetscCall(MJDRowsSymmetrize(&graph, &ok));
    if (ok) PetscCall(MJDEstimateFill(&graph, &d->estimate));
    else d->estimate = MJD_NO_FORECAST;
    d->estimated = pattern;
  }
  MJDRowsFree(&graph);
  *f = MJDForecastFor(d->estimate, symmetric, real);
  MJDForecastBytes(f, real, graph.ranks);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MJDForecast NoForecast(void)
{
  MJDForecast f = MJD_NO_FORECAST;

  f.bytes[0] = f.bytes[1] = f.peak[0] = f.peak[1] = PETSC_MAX_REAL;
  return f;
}

/* The rows of A - shift B, and whether their pattern has been analysed. If not, the factor is dropped. */
static PetscErrorCode Gather(MJDDirect d, Mat A, Mat B, PetscScalar shift, MJDRows *rows, PetscBool *mirrored,
                             PetscBool *ok)
{
  uint64_t pattern;

  PetscFunctionBegin;
  PetscCall(MJDRowsMerge(A, B, &shift, rows, ok));
  if (!*ok) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDRowsHash(rows, &pattern, mirrored));
  if (d->analysed && pattern == d->pattern) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDDirectDropFactor(d));
  d->pattern = pattern;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values tell whether the matrix is real and symmetric, and which diagonals are weak. It may free the rows. */
static PetscErrorCode Analyse(MJDDirect d, Mat A, Mat B, MJDRows *rows, PetscBool mirrored, PetscBool *ok)
{
  MJDRows graph = {0};

  PetscFunctionBegin;
  PetscCall(MJDDirectShow(d, 0));
  if (!mirrored) PetscCall(MJDRowsMerge(A, B, NULL, &graph, ok));
  if (*ok && !mirrored) PetscCall(MJDRowsSymmetrize(&graph, ok));
  if (*ok) PetscCall(d->backend->analyse(d, mirrored ? rows : &graph, rows, &d->scaling, &d->forecast, ok));
  MJDRowsFree(&graph);
  d->analysed = *ok;
  if (*ok)
    PetscCall(
      PetscInfo(d->owner, "A factor takes %g flops and has %g entries\n", d->forecast.flops, d->forecast.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One shift stands for nearly all. */
PetscErrorCode MJDDirectAnalyse(MJDDirect d, Mat A, Mat B, MJDForecast *f)
{
  MJDRows   rows;
  PetscBool ok, mirrored;

  PetscFunctionBegin;
  PetscCall(Gather(d, A, B, -PETSC_PI, &rows, &mirrored, &ok));
  if (ok && !d->analysed) PetscCall(MJDEquilibrateRows(&rows, d->hermitian, &d->scaling, &ok));
  if (ok && !d->analysed) PetscCall(Analyse(d, A, B, &rows, mirrored, &ok));
  MJDRowsFree(&rows);
  *f = ok ? d->forecast : NoForecast();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(MJDDirect d, Mat A, Mat B, PetscScalar shift, PetscReal budget, MJDRows *rows,
                             MJDFactorOutcome *o)
{
  PetscBool ok, mirrored;

  PetscFunctionBegin;
  do { /* twice if an analysis has used up the rows */
    DropScaling(d);
    PetscCall(Gather(d, A, B, shift, rows, &mirrored, &ok));
    if (ok) PetscCall(MJDEquilibrateRows(rows, d->hermitian && PetscImaginaryPart(shift) == 0, &d->scaling, &ok));
    if (ok && !d->scaling.finite) o->status = MJD_FACTOR_FAILED;
    if (!ok || !d->scaling.finite) PetscFunctionReturn(PETSC_SUCCESS);
    if (!d->analysed) PetscCall(Analyse(d, A, B, rows, mirrored, &ok));
  } while (ok && !rows->start);
  if (ok) PetscCall(d->backend->factor(d, rows, budget, o));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDDirectFactor(MJDDirect d, Mat A, Mat B, PetscScalar shift, PetscBool single, PetscReal budget,
                               MJDFactorOutcome *o)
{
  MJDRows   rows    = {0};
  PetscBool changed = PETSC_FALSE;

  PetscFunctionBegin;
  *o = (MJDFactorOutcome){MJD_FACTOR_TOO_LARGE, single, 0, -1, 0, "none", "none", 0};
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &budget, 1, MPIU_REAL, MPI_MIN, d->comm));
  const PetscErrorCode error = Factor(d, A, B, shift, budget, &rows, o);
  MJDRowsFree(&rows);
  PetscCall(error);
  if (o->status == MJD_FACTOR_TOO_LARGE && d->scratch) PetscCall(MJDDirectChangeSolver(d, &changed));
  if (changed) { /* only MUMPS works out of core */
    PetscCall(MJDDirectFactor(d, A, B, shift, single, budget, o));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* The sign of a null pivot is that of a rounding error, and the solvers differ in whether they count it. */
  if (o->null) o->negative = -1;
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
