/* Answers the iteration's questions. The policy decides, from the plain data of the status. */
#include "matrix/lumped.h"
#include "driver/search.h"
#include "matrix/bounds.h"

/* Tells the monitor of this iteration. A solve that has to end does so whatever the monitor says. */
PetscErrorCode MJDReport(MJDSearch *search)
{
  const MJDMonitor monitor = search->request.monitor;
  const MJDStatus  status  = MJDStatusOf(search);

  PetscFunctionBegin;
  PetscCall(MJDRecordRitzPairs(search, &status));
  PetscCall(monitor.hear(monitor.context, status.its, &status, search->validation.complete, &search->outcome.ending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shows the policy what the last iteration has done, and keeps the action that it asks for. */
static PetscErrorCode Adapt(MJDSearch *search)
{
  const MJDOptions     *options = &search->plan.options;
  const MJDInnerOutcome inner   = MJDCorrectorOutcome(search->corrector);
  MJDStatus             status  = MJDStatusOf(search);

  PetscFunctionBegin;
  if (!status.block_count) PetscFunctionReturn(PETSC_SUCCESS);
  status.cut      = inner.cut && options->inner_steps < 0;
  status.attained = inner.attained;
  MJDCorrectorClearCut(search->corrector);
  if (options->which != MJD_WHICH_TARGET || search->config.method.inverse)
    PetscCall(
      MJDIsInNullOfB(search->request.pencil, status.block, MJDDavidsonExport(search->it).U.bv, &status.in_null_of_b));
  for (int kind = 0; kind < MJD_PRECONDITIONERS; kind++)
    search->adaptive.broken[kind] = kind != MJD_PRECONDITIONER_EXACT && search->request.K[kind].broken;
  search->action = MJDAdapt(&search->plan, &search->adaptive, &status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A closing search that has used up its allowance goes on only while its residual falls steadily. */
static PetscBool SearchIsHopeless(const MJDSearch *search, const MJDStatus *status)
{
  const MJDProgress *progress = &search->adaptive.progress;

  return status->validating && status->products > search->validation.deadline &&
         status->its > search->validation.began + SEARCH_GRACE && (progress->stalls || progress->idle > STAGNATION / 2);
}

static PetscErrorCode TestStatus(void *context, MJDTestResult *result)
{
  MJDSearch      *search = context;
  const MJDStatus status = MJDStatusOf(search);
  PetscBool       enough;

  PetscFunctionBegin;
  if (status.locks) MJDResetProgress(&search->adaptive);
  result->stalls = search->adaptive.progress.stalls;
  PetscCall(MJDHasEnough(search, &enough));
  if (!enough) {
    PetscCall(MJDReport(search));
    if (MJDStatusOf(search).wanted < status.wanted && !search->outcome.ending) /* the monitor has what it needs */
      PetscCall(MJDHasEnough(search, &enough));
  }
  if (!enough && !search->outcome.ending && SearchIsHopeless(search, &status))
    search->outcome.ending = MJD_END_LONG_SEARCH;
  if (!enough && !search->outcome.ending) PetscCall(Adapt(search));
  result->idle = search->adaptive.progress.idle;
  result->stop = enough                                                  ? MJD_STOP_ENOUGH
                 : search->outcome.ending || MJDIsAction(search->action) ? MJD_STOP_ACTION
                                                                         : MJD_STOP_NOT_YET;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings the bounds of the spectrum up to date, and estimates its density when a wide window first needs that. */
static PetscErrorCode BoundsForFilter(MJDSearch *search, const MJDStatus *status)
{
  const MJDBasis  basis     = MJDDavidsonExport(search->it);
  const PetscReal window    = MJDWindowEigenvalues(&search->plan, &search->config);
  MJDFiltering   *filtering = &search->filtering;

  PetscFunctionBegin;
  if (status->overflowed) MJDFilterOverflowed(filtering);
  for (PetscInt j = 0; j < basis.V.count && basis.H.entries; j++)
    MJDFilterNotice(&filtering->bounds, PetscRealPart(*MJDAt(basis.H, j, j)) + basis.origin);
  for (PetscInt j = 0; j < status->block_count; j++) MJDFilterNotice(&filtering->bounds, creal(status->block[j].theta));
  if (filtering->narrow || filtering->density.moments || window == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  for (int attempt = 0; attempt < DENSITY_ATTEMPTS && (!attempt || filtering->density.escaped); attempt++) {
    if (attempt) MJDFilterOverflowed(filtering);
    PetscCall(MJDEstimateDensity(search->request.pencil, search->config.method.lumped ? NULL : &filtering->bounds,
                                 creal(search->plan.options.target), window, &filtering->density));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the lumped matrix follow the leading pair. An eigenvalue beyond its bounds shows only as lack of progress. */
static PetscErrorCode BoundsForLumpedEnd(MJDSearch *search, const MJDStatus *status)
{
  MJDPencil  *pencil  = search->request.pencil;
  MJDLumping *lumping = &search->filtering.lumping;
  PetscReal   shift   = MJDLumpingShift(status, lumping);
  Vec         weights = MJDCorrectorLumpedWeights(search->corrector);

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&shift, 1, MPIU_REAL, 0, pencil->comm));
  if (!lumping->present || shift != lumping->shift) PetscCall(MJDBoundsLumped(pencil, shift, &lumping->bounds));
  else if (search->adaptive.progress.idle) MJDWidenBounds(&lumping->bounds);
  lumping->present = PETSC_TRUE;
  lumping->shift   = shift;
  PetscCall(weights ? PetscObjectReference((PetscObject)weights) : MJDLumpedWeights(pencil, shift, &weights));
  PetscCall(MJDLumpedRatios(weights, MJDDavidsonExport(search->it).Z.bv, 1, &lumping->beta));
  PetscCall(VecDestroy(&weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the corrector its polynomial, and kernels in double precision if that is too sharp for single. */
static PetscErrorCode PrescribeFilter(MJDSearch *search, const MJDStatus *status)
{
  MJDFiltering *filtering = &search->filtering;

  PetscFunctionBegin;
  PetscCall((MJDIsLumpedEnd(search->config.method) ? BoundsForLumpedEnd : BoundsForFilter)(search, status));
  const PetscBool sharp = MJDDesignFilter(&search->plan, &search->adaptive, status, filtering, &search->evidence);
  PetscInt agreed[] = {sharp, filtering->narrow, search->evidence.misordered, search->adaptive.progress.capped_filters};

  /* Ranks whose CPUs round differently must still decide alike. */
  PetscCallMPI(MPI_Bcast(agreed, 4, MPIU_INT, 0, search->request.pencil->comm));
  filtering->narrow                        = agreed[1] != 0;
  search->evidence.misordered              = agreed[2] != 0;
  search->adaptive.progress.capped_filters = agreed[3];
  if (agreed[0]) {
    search->adaptive.single = PETSC_FALSE;
    PetscCall(MJDSetUpCorrector(search));
  }
  PetscCall(MJDCorrectorSetFilter(search->corrector, filtering->filter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prescribe(void *context, PetscInt count, MJDTask *tasks)
{
  MJDSearch        *search  = context;
  const MJDOptions *options = &search->plan.options;
  const MJDStatus   status  = MJDStatusOf(search);
  const MJDEffort   effort  = {.steps  = options->inner_steps >= 0 ? options->inner_steps : search->adaptive.steps,
                               .purify = MJDPurifies(search->config.method) &&
                                         MJDPurifiesCorrections(&search->plan, &search->adaptive, &status)};

  PetscFunctionBegin;
  MJDShiftTasks(&search->plan, &search->adaptive, &status, count, tasks);
  MJDCorrectorSetEffort(search->corrector, effort);
  if (!search->evidence.order || !count) search->evidence.unbiased = 0;
  if (count && MJDCorrectorIsFilter(search->corrector)) PetscCall(PrescribeFilter(search, &status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MJDComplex HarmonicShift(void *context)
{
  const MJDSearch *search = context;
  const MJDStatus  status = MJDStatusOf(search);

  return MJDHarmonicShift(&search->plan, &search->adaptive, &status);
}

MJDCallbacks MJDCallbacksOf(MJDSearch *search)
{
  return (MJDCallbacks){TestStatus, Prescribe, HarmonicShift, search};
}
