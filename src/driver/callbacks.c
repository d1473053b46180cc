/* Answers the iteration's questions, by turning what it shows into plain data for the strategy. */
#include "matrix/lumped.h"
#include "driver/search.h"
#include "matrix/bounds.h"

/* Tells the listener of this iteration. A solve that has to end does so whatever it says. */
PetscErrorCode MJDReport(MJDSearch *search)
{
  const MJDMonitor monitor = search->request.monitor;
  const MJDStatus  status  = MJDStatusOf(&search->it);

  return monitor.hear(monitor.context, search->it.its, &status, search->validation.complete, &search->outcome.ending);
}

static PetscErrorCode Observe(MJDSearch *search, MJDObservation *seen)
{
  const MJDOptions     *options = &search->plan.options;
  const MJDStatus       status  = MJDStatusOf(&search->it);
  const MJDInnerOutcome inner   = MJDCorrectorOutcome(search->corrector);

  PetscFunctionBegin;
  *seen = (MJDObservation){.lead       = status.block[0],
                           .straddled  = MJDIsStraddled(&status, options->target),
                           .exhaustive = !status.unexplored,
                           .cut        = inner.cut && options->inner_steps < 0,
                           .attained   = inner.attained,
                           .products   = (PetscReal)search->request.pencil->products,
                           .pole       = MJDBetterPole(&search->plan, &search->adaptive, &status)};
  MJDCorrectorClearCut(search->corrector);
  if (options->which != MJD_WHICH_TARGET || MJDRouteOf(search)->method.inverse)
    PetscCall(MJDIsInNullOfB(search->request.pencil, &search->it.block, &seen->in_null_of_b));
  for (int kind = 0; kind < MJD_PRECONDITIONERS; kind++)
    search->adaptive.broken[kind] = kind != MJD_PRECONDITIONER_EXACT && search->request.K[kind].broken;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Watch(void *context, MJDStop *why)
{
  MJDSearch     *search = context;
  MJDObservation seen;
  PetscBool      enough;

  PetscFunctionBegin;
  if (search->it.locked) MJDResetProgress(&search->adaptive);
  search->it.stalled = search->adaptive.progress.stalls > 0;
  PetscCall(MJDHasEnough(search, &enough));
  if (!enough) {
    const PetscInt wanted = search->it.found.wanted;

    PetscCall(MJDReport(search));
    if (search->it.found.wanted < wanted && !search->outcome.ending) /* the listener has what it needs */
      PetscCall(MJDHasEnough(search, &enough));
  }
  if (!enough && !search->outcome.ending && search->it.block.count) {
    PetscCall(Observe(search, &seen));
    search->action = MJDAdapt(&search->plan, &search->adaptive, seen);
  }
  search->it.extraction.sharp =
    (search->adaptive.progress.idle || search->it.extraction.sharp) && !search->it.extraction.order.key;
  *why = enough                                                  ? MJD_STOP_ENOUGH
         : search->outcome.ending || MJDIsAction(search->action) ? MJD_STOP_WATCHER
                                                                 : MJD_STOP_NOT_YET;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings the bounds of the spectrum up to date, and estimates its density when a wide window first needs that. */
static PetscErrorCode BoundsForFilter(MJDSearch *search)
{
  const MJDIteration *it        = &search->it;
  const MJDDense      projected = it->space.projected[MJD_PROJECTED_A].matrix;
  const PetscReal     window    = MJDWindowEigenvalues(&search->plan, it->shape);
  MJDFiltering       *filtering = &search->filtering;

  PetscFunctionBegin;
  if (it->overflowed) MJDFilterOverflowed(filtering);
  for (PetscInt j = 0; j < it->space.size && it->space.test != MJD_EXTRACT_HARMONIC; j++)
    MJDFilterNotice(&filtering->bounds, PetscRealPart(*MJDAt(projected, j, j)) + it->space.origin);
  for (PetscInt j = 0; j < it->block.count; j++) MJDFilterNotice(&filtering->bounds, creal(it->block.pairs[j].theta));
  if (filtering->narrow || filtering->density.moments || window == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  for (int attempt = 0; attempt < DENSITY_ATTEMPTS && (!attempt || filtering->density.escaped); attempt++) {
    if (attempt) MJDFilterOverflowed(filtering);
    PetscCall(MJDEstimateDensity(it->space.pencil, MJDRouteOf(search)->method.lumped ? NULL : &filtering->bounds,
                                 creal(search->plan.options.target), window, &filtering->density));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the lumped matrix follow the leading pair. An eigenvalue beyond its bounds shows only as lack of progress. */
static PetscErrorCode BoundsForLumpedEnd(MJDSearch *search)
{
  const MJDStatus status  = MJDStatusOf(&search->it);
  MJDPencil      *pencil  = search->request.pencil;
  MJDLumping     *lumping = &search->filtering.lumping;
  PetscReal       shift   = MJDLumpingShift(&status, lumping);
  Vec             weights = MJDCorrectorLumpedWeights(search->corrector);

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&shift, 1, MPIU_REAL, 0, pencil->comm));
  if (!lumping->present || shift != lumping->shift) PetscCall(MJDBoundsLumped(pencil, shift, &lumping->bounds));
  else if (search->adaptive.progress.idle) MJDWidenBounds(&lumping->bounds);
  lumping->present = PETSC_TRUE;
  lumping->shift   = shift;
  PetscCall(weights ? PetscObjectReference((PetscObject)weights) : MJDLumpedWeights(pencil, shift, &weights));
  PetscCall(MJDLumpedRatios(weights, search->it.block.Z, 1, &lumping->beta));
  PetscCall(VecDestroy(&weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prescribe(void *context, PetscInt count, MJDTask *tasks)
{
  MJDSearch        *search    = context;
  MJDCorrector     *corrector = search->corrector;
  const MJDOptions *options   = &search->plan.options;
  const MJDStatus   status    = MJDStatusOf(&search->it);

  PetscFunctionBegin;
  MJDShiftTasks(&search->plan, &search->adaptive, &status, count, tasks);
  MJDCorrectorSetEffort(corrector,
                        (MJDEffort){.steps  = options->inner_steps >= 0 ? options->inner_steps : search->adaptive.steps,
                                    .purify = MJDCorrectorMethod(corrector).purify &&
                                              MJDPurifiesCorrections(&search->plan, &search->adaptive, &status)});
  if (!search->fair || !count) search->it.start.witnesses = 0;
  if (!MJDCorrectorIsFilter(corrector) || !count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDIsLumpedEnd(MJDRouteOf(search)->method) ? BoundsForLumpedEnd(search) : BoundsForFilter(search));
  PetscBool blurred  = MJDDesignFilter(&search->plan, &search->adaptive, &status, &search->filtering);
  PetscInt  agreed[] = {blurred, search->filtering.narrow, search->filtering.unfair,
                        search->adaptive.progress.capped_filters};

  /* Ranks whose CPUs round differently must still decide alike. */
  PetscCallMPI(MPI_Bcast(agreed, 4, MPIU_INT, 0, search->it.space.pencil->comm));
  search->filtering.narrow                 = agreed[1] != 0;
  search->filtering.unfair                 = agreed[2] != 0;
  search->adaptive.progress.capped_filters = agreed[3];
  if (agreed[0]) {
    search->adaptive.single = PETSC_FALSE;
    PetscCall(MJDTakeRoute(search));
  }
  PetscCall(MJDCorrectorSetFilter(corrector, search->filtering.filter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MJDComplex TestShift(void *context)
{
  const MJDSearch *search = context;
  const MJDStatus  status = MJDStatusOf(&search->it);

  return MJDHarmonicShift(&search->plan, &search->adaptive, &status, search->it.space.tau);
}

MJDCallbacks MJDCallbacksOf(MJDSearch *search)
{
  return (MJDCallbacks){Watch, Prescribe, TestShift, search};
}
