/* The life of a search, from its plan to its result. */
#include "driver/search.h"

/* Fills the first V: with what the last solve or the Krylov phase has left, or with initial or random vectors. */
static PetscErrorCode StartFirstBasis(MJDSearch *search)
{
  const MJDRequest *request = &search->request;
  PetscBool         done;

  PetscFunctionBegin;
  if (request->recycled && request->recycled->taken) {
    MJDCache *cache = &request->recycled->cache;

    PetscCall(MJDStartBasis(search, MJD_FROM_RECYCLED));
    search->filtering.density = cache->density;
    search->filtering.lumping = cache->lumping;
    cache->density            = (MJDDensity){0};
    MJDCorrectorImportMatrix(search->corrector, cache->filter);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MJDStartFromKrylov(search, &done));
  if (done) PetscFunctionReturn(PETSC_SUCCESS);
  if (search->evidence.order && MJDBlendsInitial(&request->options, search->config.block, request->seeds.count))
    PetscCall(MJDStartBasis(search, MJD_FROM_BLEND));
  else PetscCall(MJDStartBasis(search, MJD_FROM_INITIAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSearchBegin(const MJDRequest *request, MJDResult *result, MJDSearch *search)
{
  const MJDOptions *options = &request->options;
  MJDProperties     properties;

  PetscFunctionBegin;
  *search = (MJDSearch){.request             = *request,
                        .result              = result,
                        .outcome.tol         = request->criterion.tol,
                        .products_before     = request->pencil->products,
                        .validation.deadline = INFINITY};
  PetscCall(MJDResultClear(result));
  PetscCall(
    MJDCorrectorCreate((MJDCorrectorSettings){.owner    = request->owner,
                                              .pencil   = request->pencil,
                                              .user     = request->ksp,
                                              .prefix   = request->prefix,
                                              .named    = options->settings.equation != EPS_MJD_EQUATION_AUTO,
                                              .rankone  = options->settings.rankone,
                                              .tikhonov = options->settings.tikhonov / request->pencil->A.scale},
                       &search->corrector));

  PetscCall(MJDGatherProperties(request, &properties, result->choice));
  MJDMakePlan(options, &properties, &search->plan);
  search->adaptive                     = MJDFirstAdaptive(&search->plan);
  search->filtering.bounds             = properties.bounds;
  search->request.criterion.strictness = PetscMax(request->criterion.strictness, 1) * MJDFirstStrictness(&search->plan);

  const MJDDavidsonSettings settings = {.pencil     = request->pencil,
                                        .criterion  = &search->request.criterion,
                                        .corrector  = search->corrector,
                                        .callbacks  = MJDCallbacksOf(search),
                                        .ds         = request->ds,
                                        .Q          = request->Q,
                                        .fixed      = request->fixed,
                                        .initial    = request->seeds,
                                        .target     = options->target,
                                        .wanted     = options->nev,
                                        .its        = request->its,
                                        .simplified = options->settings.simplified,
                                        .refined    = options->refined,
                                        .moving_tau = !options->harmonic && !options->refined};
  PetscCall(MJDDavidsonCreate(settings, search->plan.routes, &search->it));
  PetscCall(MJDTakeRoute(search)); /* first, since a factorization needs the most memory while it runs */
  PetscCall(StartFirstBasis(search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Iterates until the status test has a reason to stop, and acts on it. */
static PetscErrorCode Iterate(MJDSearch *search)
{
  MJDStop why;

  PetscFunctionBegin;
  PetscCall(MJDDavidsonIterate(search->it, &why));
  if (why == MJD_STOP_NO_CORRECTION) search->outcome.ending = MJD_END_NO_CORRECTION;
  else if (why == MJD_STOP_ACTION) PetscCall(MJDFollow(search, search->action));
  else {
    PetscCall(MJDConclude(search));
    if (!search->validation.complete) PetscCall(MJDReport(search));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TreatStall(MJDSearch *search)
{
  PetscFunctionBegin;
  PetscCall(PetscInfo(search->request.owner, "Iteration %" PetscInt_FMT " stalls at the residual %g\n",
                      MJDStatusOf(search).its, (double)search->adaptive.progress.best));
  PetscCall(MJDFollow(search, MJDTreatStall(&search->plan, &search->adaptive, search->action.stall)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shows the complete set to the monitor. If that does not end the solve, one more pair is wanted. */
static PetscErrorCode Deliver(MJDSearch *search)
{
  PetscFunctionBegin;
  PetscCall(MJDReport(search));
  const MJDStatus status = MJDStatusOf(search);
  if (!search->outcome.ending && (search->plan.options.settings.simplified || !(status.size + status.unexplored)))
    search->outcome.ending = MJD_END_COMPLETE;
  if (search->outcome.ending) PetscFunctionReturn(PETSC_SUCCESS);
  MJDDavidsonSetWanted(search->it, status.found_count + 1, PETSC_FALSE);
  search->validation.complete = PETSC_FALSE;
  if (!status.size) PetscCall(MJDStartBasis(search, MJD_FROM_RANDOM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The driver's loop. It runs until the solve ends or the inspector, which may be NULL, suspends it. */
PetscErrorCode MJDSearchRun(MJDSearch *search, MJDInspector *inspect, void *context)
{
  PetscBool suspend = PETSC_FALSE;

  PetscFunctionBegin;
  while (!search->outcome.ending) {
    while (!search->outcome.ending && !search->validation.complete && !search->action.stall) PetscCall(Iterate(search));
    if (inspect) PetscCall(inspect(search, context, &suspend));
    if (suspend) break;
    if (search->action.stall) PetscCall(TreatStall(search));
    if (search->validation.complete) PetscCall(Deliver(search));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the result with the pairs that pass their verification, and moves their vectors to the front of Q. */
PetscErrorCode MJDSearchFinish(MJDSearch *search)
{
  const MJDRequest *request = &search->request;
  const MJDPencil  *pencil  = request->pencil;
  MJDResult        *result  = search->result;
  MJDOutcome       *outcome = &search->outcome;
  MJDStatus         status  = MJDStatusOf(search);

  PetscFunctionBegin;
  result->ending     = outcome->ending;
  result->its        = status.its;
  result->next_error = status.block_count ? status.block->error : 0;
  PetscCall(MJDCollectResult(search));
  status = MJDStatusOf(search);
  for (PetscInt j = 0; j < status.found_count; j++)
    if (!MJDFinite(cabs(status.found[j].theta))) outcome->infinite = PETSC_TRUE;
  outcome->enough = result->count >= status.wanted;
  outcome->nearest =
    request->criterion.by_distance || (MJDPurifies(MJDRouteOf(search)->method) && MJDIsMonotone(&search->plan) &&
                                       search->plan.options.which == MJD_WHICH_LOWEST);
  outcome->drowned = outcome->ending == MJD_END_ROUNDING && pencil->balanced && MJDExcusesRounding(&request->criterion);
  MJDDiagnose(&search->plan, *outcome, result->diagnosis);
  for (PetscInt j = 0; j < result->count && pencil->hermitian && pencil->B.mat; j++)
    PetscCall(BVScaleColumn(request->Q, j, 1 / sqrt(pencil->B.scale)));
  PetscCall(MJDEstimateUncertainty(search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees all that grows with the order, and keeps what a view shows. */
PetscErrorCode MJDSearchRelease(MJDSearch *search)
{
  PetscFunctionBegin;
  PetscCall(MJDCorrectorRelease(search->corrector));
  PetscCall(MJDKrylovDestroy(&search->krylov));
  PetscCall(MJDDavidsonDestroy(&search->it));
  PetscCall(MJDResultClear(&search->passed));
  PetscCall(BVDestroy(&search->passed_vectors));
  PetscCall(PetscFree(search->filtering.density.moments));
  PetscCall(PetscFree(search->history.values));
  search->history = (MJDRitzHistory){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSearchDestroy(MJDSearch *search)
{
  PetscFunctionBegin;
  PetscCall(MJDSearchRelease(search));
  PetscCall(MJDCorrectorDestroy(&search->corrector));
  PetscFunctionReturn(PETSC_SUCCESS);
}
