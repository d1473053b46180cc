/*
   The search inside a spectrum, for criteria that name no end or point of it.

   Krylov steps resolve the inside of a spectrum slowly, and if it has an area they see only its rim.
   A criterion such as "nearest a line" may prefer eigenvalues there. Each probe is a solve for those
   nearest one blind spot, with the found pairs deflated. It either finds better ones, which join the
   set, or clears a disc. The set stands when the discs cover all that the criterion prefers.
*/
#include "search/probe.h"

static PetscErrorCode EndWhenComplete(PETSC_UNUSED void *context, PetscInt its, PETSC_UNUSED const MJDScene *scene,
                                      PetscBool complete, MJDEnding *ending)
{
  PetscFunctionBegin;
  if (!*ending && (complete || its >= MOST_ITERATIONS)) *ending = complete ? MJD_END_COMPLETE : MJD_END_LIMIT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the user's choices a probe obeys the kernels, the limit on the basis, and a ban on preconditioners. */
static MJDWish ProbeWish(const MJDProbes *probes, const MJDSearch *search, MJDComplex target)
{
  const MJDWish *outer = &search->plan.wish;
  MJDWish        wish  = {.settings    = MJD_UNSET_SETTINGS,
                          .aim         = MJD_AIM_TARGET,
                          .target      = search->plan.facts.hermitian ? creal(target) : target,
                          .nev         = PetscMin(probes->pairs, search->plan.facts.n - search->it.space.locked),
                          .firm_limit  = outer->firm_limit,
                          .line        = INFINITY,
                          .thorough    = PETSC_TRUE,
                          .own_limit   = outer->own_limit,
                          .pc          = outer->pc == MJD_PC_FORBIDDEN ? MJD_PC_FORBIDDEN : MJD_PC_OURS,
                          .inner_rtol  = -1,
                          .inner_steps = -1};

  wish.pole               = wish.target;
  wish.settings.memory    = outer->settings.memory;
  wish.settings.kernel    = outer->settings.kernel;
  wish.settings.precision = outer->settings.precision;
  wish.limit              = wish.own_limit ? outer->limit : MJDDefaultBasis(&wish, &search->plan.facts);
  return wish;
}

/* Finds the eigenvalues nearest the target, with the locked vectors deflated. */
static PetscErrorCode Solve(MJDProbes *probes, const MJDSearch *search, MJDComplex target, const MJDPair *last)
{
  const MJDSpace *space  = &search->it.space;
  MJDPencil      *pencil = space->pencil;
  const PetscReal goal =
    PetscMax(last ? PROBE_ACCURACY * last->goal : 0, ATTAINABLE * MJDRoundingOf(MJDPencilSize(pencil, target)));

  PetscFunctionBegin;
  PetscCall(MJDCorrectorRelease(search->it.corrector));
  PetscCall(BVDestroy(&probes->Q));
  PetscCall(BVDuplicateResize(space->Q, space->locked + probes->pairs + 1, &probes->Q));
  const MJDRequest request = {
    .owner     = search->request.owner,
    .pencil    = pencil,
    .wish      = ProbeWish(probes, search, target),
    .criterion = {.pencil = pencil, .test = EPS_CONV_USER, .tol = goal, .by_distance = PETSC_TRUE, .centre = target},
    .listener  = {.hear = EndWhenComplete},
    .K         = search->request.K,

    .prefix = "mjd_probe_st_",
    .ds     = search->request.ds,
    .Q      = probes->Q,
    .fixed  = MJDLeading(space->Q, space->locked)};
  PetscCall(MJDSearchBegin(&request, &probes->result, &probes->search));
  while (!probes->search.outcome.ending) {
    PetscCall(MJDPursue(&probes->search));
    PetscCall(MJDResolve(&probes->search));
  }
  PetscCall(MJDSearchFinish(&probes->search));
  PetscCall(MJDSearchDestroy(&probes->search));
  PetscCall(MJDResultEigenvectors(&probes->result, probes->Q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the eigenvectors that go before `last` into V, as far as they fit, and widens the disc to the farthest value. */
static PetscErrorCode Harvest(const MJDProbes *probes, MJDIteration *it, const MJDPair *last, MJDDisc *disc)
{
  const MJDResult *result = &probes->result;
  PetscBool        beyond = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < result->count && it->space.size < it->shape.limit; j += result->pairs[j].width) {
    const MJDPair *pair = &result->pairs[j];

    disc->radius = PetscMax(disc->radius, cabs(pair->theta - disc->centre));
    if (last) PetscCall(MJDIsBeyond(it->criterion, pair, last, 0, &beyond));
    if (!beyond) PetscCall(MJDFeed(it, (MJDRange){probes->Q, j, pair->width}));
  }
  if (result->count + it->space.locked == it->space.pencil->n) disc->radius = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Probes the blind spot. Leaves better vectors in V, or else records the disc that is clear. */
static PetscErrorCode Probe(MJDProbes *probes, MJDSearch *search, const MJDPair *last, PetscBool *reached)
{
  MJDIteration *it   = &search->it;
  MJDDisc       disc = {MJDScalar(probes->spot), 0};

  PetscFunctionBegin;
  probes->work += (PetscReal)probes->pairs;
  *reached = probes->pairs <= MOST_PROBE_PAIRS &&
             probes->work <= MOST_PROBE_WORK * (PetscReal)search->plan.facts.n + MOST_PROBE_PAIRS;
  if (!*reached) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Solve(probes, search, disc.centre, last));
  PetscCall(Harvest(probes, it, last, &disc));
  PetscCall(PetscInfo(search->request.owner,
                      "Iteration %" PetscInt_FMT " probes %g%+gi to a distance of %g, and finds %" PetscInt_FMT
                      " better eigenvalues\n",
                      it->its, creal(disc.centre), cimag(disc.centre), (double)disc.radius, it->space.size));
  if (it->space.size) PetscFunctionReturn(PETSC_SUCCESS); /* the disc counts once a probe finds no more in it */
  PetscCall(MJDOutlineClear(&probes->outline, disc));
  if (!MJDOutlineIsCleared(&probes->outline, probes->spot)) probes->pairs *= 2;
  *reached = probes->result.ending == MJD_END_COMPLETE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Locks what a probe brought. *taken is false if some vector needs the iteration's work first. */
static PetscErrorCode TakeIn(MJDSearch *search, PetscBool *taken)
{
  MJDIteration  *it = &search->it;
  const MJDPair *last;

  PetscFunctionBegin;
  PetscCall(MJDExtractAndLock(it));
  if (it->locked) MJDResetProgress(&search->course);
  PetscCall(MJDLastWanted(it, &last));
  *taken = !it->block.count;
  if (!*taken && last) PetscCall(MJDIsBeyond(it->criterion, &it->block.pairs[0], last, 0, taken));
  if (*taken && last && !it->found.settled) {
    PetscCall(MJDSettleOrRetry(search));
    *taken = it->found.settled;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stalled iteration gets its remaining chances. A finished one cannot be vouched for. */
static PetscErrorCode GiveUp(const MJDProbes *probes, MJDSearch *search)
{
  PetscFunctionBegin;
  search->outcome.spot = probes->spot * MJDPencilUnit(search->request.pencil);
  if (probes->rescue) PetscCall(MJDBeginAnew(search, MJD_FROM_CHANCE));
  else search->outcome.ending = MJD_END_BLIND;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Probes one blind spot after another. Where there is none, the search is left as it was. */
static PetscErrorCode ProbeAll(MJDProbes *probes, MJDSearch *search)
{
  MJDIteration  *it       = &search->it;
  PetscBool      reported = search->action.stalled, going = PETSC_TRUE;
  const MJDPair *last;

  PetscFunctionBegin;
  for (PetscInt round = 0; going && !search->outcome.ending; round++) {
    PetscCall(MJDLastWanted(it, &last));
    PetscCall(MJDOutlineFindBlindSpot(&probes->outline, it->criterion, last, &probes->spot));
    if (!MJDFinite(creal(probes->spot))) {
      if (round) search->closing.complete = last != NULL;
      break;
    }
    search->closing.complete = search->action.stalled = PETSC_FALSE;
    PetscCall(MJDClearBasis(it));
    if (round || !reported) PetscCall(MJDReport(search));
    if (search->outcome.ending) break;
    PetscCall(Probe(probes, search, last, &going));
    PetscCall(going ? TakeIn(search, &going) : GiveUp(probes, search));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A crowd at the target has nothing to hide. */
static PetscBool IsCrowded(const MJDSearch *search)
{
  const MJDWish  *wish     = &search->plan.wish;
  const PetscReal distance = cabs(search->closing.crowd - wish->target);

  return wish->aim == MJD_AIM_TARGET && !wish->settings.simplified && !MJDFinite(cabs(wish->line)) &&
         MJDFinite(distance) &&
         distance > SAME_COPY * cabs(wish->target) +
                      CLUSTER * MJDRoundingAt(&search->plan.facts, wish->target) / search->plan.facts.norm_b;
}

/*
   A null space or a flat band may hold half of all vectors. Its copies then fill the block before an eigenvalue
   that is only a little nearer can show. A probe from further off favours those across the target.
*/
static PetscErrorCode LookPastCrowd(MJDProbes *probes, MJDSearch *search)
{
  const MJDComplex target = search->plan.wish.target;
  const MJDPair   *last;
  PetscBool        reached, taken;

  PetscFunctionBegin;
  probes->spot  = target + PAST_CROWD * (target - search->closing.crowd);
  probes->pairs = 2;
  PetscCall(MJDLastWanted(&search->it, &last));
  PetscCall(MJDClearBasis(&search->it));
  PetscCall(Probe(probes, search, last, &reached));
  search->closing.complete = reached && !search->it.space.size;
  if (!reached) search->outcome.ending = MJD_END_STALLED;
  if (!search->it.space.size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDReport(search));
  PetscCall(TakeIn(search, &taken));
  PetscCall(MJDTakeRoute(search));
  if (taken) PetscCall(MJDBeginAnew(search, MJD_FROM_CHANCE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   After a closing search the probes need only look inside an area. After a stall they stand in for
   that search, and must reach the found pairs and a little beyond.
*/
PetscErrorCode MJDLookInside(MJDProbes *probes, MJDSearch *search)
{
  const MJDScene    scene   = MJDSceneOf(&search->it);
  const MJDOutline *outline = &probes->outline;
  const PetscBool   stalled = search->action.stalled;

  PetscFunctionBegin;
  if (search->closing.complete && IsCrowded(search)) PetscCall(LookPastCrowd(probes, search));
  if (stalled ? search->action.rounding || probes->rescue : !search->closing.complete || !search->closing.by_search)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (search->plan.wish.aim != MJD_AIM_UNKNOWN || search->it.extraction.order.key || search->it.simplified ||
      !scene.unexplored)
    PetscFunctionReturn(PETSC_SUCCESS);
  MJDOutlineDraw(&scene, scene.candidate_count + (stalled ? scene.found_count : 0), stalled ? OUTLINE_WIDENING : 1,
                 &probes->outline);
  if (!stalled && PetscMin(outline->width, outline->height) <= FLAT_OUTLINE * PetscMax(outline->width, outline->height))
    PetscFunctionReturn(PETSC_SUCCESS);
  probes->rescue       = stalled;
  probes->pairs        = PROBE_PAIRS;
  const PetscReal work = probes->work;
  PetscCall(ProbeAll(probes, search));
  if (probes->work > work && !search->closing.complete && !search->outcome.ending) PetscCall(MJDTakeRoute(search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDProbesDestroy(MJDProbes *probes)
{
  PetscFunctionBegin;
  PetscCall(MJDSearchDestroy(&probes->search));
  PetscCall(MJDResultClear(&probes->result));
  PetscCall(BVDestroy(&probes->Q));
  PetscCall(PetscFree(probes->outline.discs));
  *probes = (MJDProbes){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
