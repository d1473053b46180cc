/* The life of a search, from its plan to its result. */
#include "driver/search.h"

PetscErrorCode MJDSearchBegin(const MJDRequest *request, MJDResult *result, MJDSearch *search)
{
  const MJDOptions *options = &request->options;
  MJDIteration     *it      = &search->it;
  MJDProperties     properties;

  PetscFunctionBegin;
  *search = (MJDSearch){.request = *request, .result = result, .outcome.tol = request->criterion.tol};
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
  search->adaptive         = MJDFirstAdaptive(&search->plan);
  search->filtering.bounds = properties.bounds;

  *it = (MJDIteration){.criterion   = &search->request.criterion,
                       .corrector   = search->corrector,
                       .callbacks   = MJDCallbacksOf(search),
                       .shape       = MJDShapeOf(&search->plan, 0, search->adaptive.limit),
                       .simplified  = options->settings.simplified,
                       .replace_tau = !options->harmonic && !options->refined,
                       .found       = {.wanted = options->nev, .strictness = MJDFirstStrictness(&search->plan)}};
  PetscCall(MJDIterationCreate(request->pencil, request->Q, request->ds, it));
  it->extraction.refined = options->refined;
  it->space.tau          = options->target;
  if (it->shape.test == MJD_EXTRACT_FOLDED) it->space.origin = creal(options->target);
  PetscCall(MJDTakeRoute(search)); /* first, since a factorization needs the most memory while it runs */
  PetscCall(MJDSetInitial(it, request->fixed, request->seeds));
  const PetscBool inherits = request->recycled && request->recycled->taken;
  const PetscBool blends   = !inherits && search->fair && MJDBlendsSeeds(options, it->shape, request->seeds.count);
  PetscCall(MJDBeginAnew(search, blends ? MJD_FROM_BLEND : MJD_FROM_SEEDS));
  if (inherits) {
    MJDCache *cache = &request->recycled->cache;

    it->start.inherited       = PETSC_TRUE;
    search->filtering.density = cache->density;
    search->filtering.lumping = cache->lumping;
    cache->density            = (MJDDensity){0};
    MJDCorrectorImportMatrix(search->corrector, cache->filter);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Iterates, changing course as steering asks, until the set stands, the iteration stalls or the solve has to end. */
PetscErrorCode MJDPursue(MJDSearch *search)
{
  MJDStop why;

  PetscFunctionBegin;
  while (!search->outcome.ending && !search->validation.complete && !search->action.stalled) {
    PetscCall(MJDIterate(&search->it, &why));
    if (why == MJD_STOP_NO_CORRECTION) search->outcome.ending = MJD_END_NO_CORRECTION;
    else if (why == MJD_STOP_WATCHER) PetscCall(MJDFollow(search, search->action));
    else {
      PetscCall(MJDConclude(search));
      if (!search->validation.complete) PetscCall(MJDReport(search));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Deals with what made MJDPursue() return. */
PetscErrorCode MJDResolve(MJDSearch *search)
{
  MJDIteration *it = &search->it;

  PetscFunctionBegin;
  if (search->action.stalled) {
    PetscCall(PetscInfo(search->request.owner, "Iteration %" PetscInt_FMT " stalls at the residual %g\n", it->its,
                        (double)search->adaptive.progress.best));
    PetscCall(MJDFollow(search, MJDTreatStall(&search->plan, &search->adaptive, search->action.rounding)));
  }
  if (!search->validation.complete) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDReport(search));
  if (!search->outcome.ending && (it->simplified || it->space.locked == search->plan.properties.n))
    search->outcome.ending = MJD_END_COMPLETE;
  if (search->outcome.ending) PetscFunctionReturn(PETSC_SUCCESS);
  it->found.wanted   = it->found.count + 1; /* the listener asks for more */
  it->found.verified = search->validation.complete = PETSC_FALSE;
  if (!it->space.size) PetscCall(MJDBeginAnew(search, MJD_FROM_CHANCE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the result with the pairs that pass their verification, and moves their vectors to the front of Q. */
PetscErrorCode MJDSearchFinish(MJDSearch *search)
{
  MJDIteration *it     = &search->it;
  MJDResult    *result = search->result;

  PetscFunctionBegin;
  result->ending     = search->outcome.ending;
  result->next_error = it->block.count ? it->block.pairs[0].error : 0;
  result->count      = it->found.count;
  if (!it->found.verified) PetscCall(MJDVerifyLocked(it, &result->X, &result->count));
  if (result->count < it->found.count && !MJDFinite(cabs(it->found.pairs[result->count].theta)))
    search->outcome.infinite = PETSC_TRUE;
  search->outcome.enough = result->count >= it->found.wanted;
  search->outcome.nearest =
    it->criterion->by_distance || (MJDRouteOf(search)->method.purify && MJDIsMonotone(&search->plan) &&
                                   search->plan.options.which == MJD_WHICH_LOWEST);
  search->outcome.drowned = search->outcome.ending == MJD_END_ROUNDING && it->space.pencil->balanced;
  if (!MJDExcusesRounding(it->criterion)) search->outcome.drowned = PETSC_FALSE;
  MJDDiagnose(&search->plan, search->outcome, result->diagnosis);
  PetscCall(PetscMalloc1(result->count, &result->pairs));
  PetscCall(PetscArraycpy(result->pairs, it->found.pairs, result->count));
  for (PetscInt j = 0; j < result->count; j++) {
    result->at_rounding += result->pairs[j].at_rounding;
    if (it->space.fixed) PetscCall(BVCopyColumn(it->space.Q, it->space.fixed + j, j));
    if (MJDSpaceIsDefinite(&it->space)) PetscCall(BVScaleColumn(it->space.Q, j, 1 / sqrt(it->space.pencil->B.scale)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees all that grows with the order, and keeps what a view shows. */
PetscErrorCode MJDSearchRelease(MJDSearch *search)
{
  PetscFunctionBegin;
  PetscCall(MJDCorrectorRelease(search->corrector));
  PetscCall(MJDIterationDestroy(&search->it));
  PetscCall(PetscFree(search->filtering.density.moments));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSearchDestroy(MJDSearch *search)
{
  PetscFunctionBegin;
  PetscCall(MJDSearchRelease(search));
  PetscCall(MJDCorrectorDestroy(&search->corrector));
  PetscFunctionReturn(PETSC_SUCCESS);
}
