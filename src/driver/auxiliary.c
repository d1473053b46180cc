/*
   The search inside a spectrum, for criteria that name no end or point of it.

   Krylov steps resolve the inside of a spectrum slowly, and if it has an area they see only its rim.
   A criterion such as "nearest a line" may prefer eigenvalues there. Each probe is a solve for those
   nearest one blind spot, with the found pairs deflated. It either finds better ones, which join the
   set, or clears a disc. The set stands when the discs cover all that the criterion prefers.
*/
#include "driver/auxiliary.h"

static PetscErrorCode EndWhenComplete(PETSC_UNUSED void *context, PetscInt its, PETSC_UNUSED const MJDStatus *status,
                                      PetscBool complete, MJDEnding *ending)
{
  PetscFunctionBegin;
  if (!*ending && (complete || its >= MOST_ITERATIONS)) *ending = complete ? MJD_END_COMPLETE : MJD_END_LIMIT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the user's choices a probe obeys the kernels, the limit on the basis, and a ban on preconditioners. */
static MJDOptions AuxiliaryOptions(const MJDAuxiliary *auxiliary, const MJDSearch *search, MJDComplex target)
{
  const MJDOptions *outer   = &search->plan.options;
  MJDOptions        options = {.settings = MJD_UNSET_SETTINGS,
                               .which    = MJD_WHICH_TARGET,
                               .target   = search->plan.properties.hermitian ? creal(target) : target,
                               .nev = PetscMin(auxiliary->pairs, search->plan.properties.n - search->it.space.locked),
                               .firm_limit  = outer->firm_limit,
                               .line        = INFINITY,
                               .thorough    = PETSC_TRUE,
                               .own_limit   = outer->own_limit,
                               .pc          = outer->pc == MJD_PC_FORBIDDEN ? MJD_PC_FORBIDDEN : MJD_PC_OURS,
                               .inner_rtol  = -1,
                               .inner_steps = -1};

  options.pole               = options.target;
  options.settings.memory    = outer->settings.memory;
  options.settings.kernel    = outer->settings.kernel;
  options.settings.precision = outer->settings.precision;
  options.limit              = options.own_limit ? outer->limit : MJDDefaultBasis(&options, &search->plan.properties);
  return options;
}

/* Finds the eigenvalues nearest the target, with the locked vectors deflated. */
static PetscErrorCode Solve(MJDAuxiliary *auxiliary, const MJDSearch *search, MJDComplex target, const MJDPair *last)
{
  const MJDSpace *space  = &search->it.space;
  MJDPencil      *pencil = space->pencil;
  const PetscReal goal =
    PetscMax(last ? AUXILIARY_ACCURACY * last->goal : 0, ATTAINABLE * MJDRoundingOf(MJDPencilSize(pencil, target)));

  PetscFunctionBegin;
  PetscCall(MJDCorrectorRelease(search->it.corrector));
  PetscCall(BVDestroy(&auxiliary->Q));
  PetscCall(BVDuplicateResize(space->Q, space->locked + auxiliary->pairs + 1, &auxiliary->Q));
  const MJDRequest request = {
    .owner     = search->request.owner,
    .pencil    = pencil,
    .options   = AuxiliaryOptions(auxiliary, search, target),
    .criterion = {.pencil = pencil, .test = EPS_CONV_USER, .tol = goal, .by_distance = PETSC_TRUE, .centre = target},
    .monitor   = {.hear = EndWhenComplete},
    .K         = search->request.K,

    .prefix = "mjd_probe_st_",
    .ds     = search->request.ds,
    .Q      = auxiliary->Q,
    .fixed  = MJDLeading(space->Q, space->locked)};
  PetscCall(MJDSearchBegin(&request, &auxiliary->result, &auxiliary->search));
  while (!auxiliary->search.outcome.ending) {
    PetscCall(MJDPursue(&auxiliary->search));
    PetscCall(MJDResolve(&auxiliary->search));
  }
  PetscCall(MJDSearchFinish(&auxiliary->search));
  PetscCall(MJDSearchDestroy(&auxiliary->search));
  PetscCall(MJDResultEigenvectors(&auxiliary->result, auxiliary->Q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the eigenvectors that go before `last` into V, as far as they fit, and widens the disc to the farthest value. */
static PetscErrorCode Harvest(const MJDAuxiliary *auxiliary, MJDIteration *it, const MJDPair *last, MJDDisc *disc)
{
  const MJDResult *result = &auxiliary->result;
  PetscBool        beyond = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < result->count && it->space.size < it->shape.limit; j += result->pairs[j].width) {
    const MJDPair *pair = &result->pairs[j];

    disc->radius = PetscMax(disc->radius, cabs(pair->theta - disc->centre));
    if (last) PetscCall(MJDIsBeyond(it->criterion, pair, last, 0, &beyond));
    if (!beyond) PetscCall(MJDAppend(it, (MJDSlice){auxiliary->Q, j, pair->width}));
  }
  if (result->count + it->space.locked == it->space.pencil->n) disc->radius = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Probes the blind spot. Leaves better vectors in V, or else records the disc that is clear. */
static PetscErrorCode SolveAtSpot(MJDAuxiliary *auxiliary, MJDSearch *search, const MJDPair *last, PetscBool *reached)
{
  MJDIteration *it   = &search->it;
  MJDDisc       disc = {MJDScalar(auxiliary->spot), 0};

  PetscFunctionBegin;
  auxiliary->work += (PetscReal)auxiliary->pairs;
  *reached = auxiliary->pairs <= MOST_AUXILIARY_PAIRS &&
             auxiliary->work <= MOST_AUXILIARY_WORK * (PetscReal)search->plan.properties.n + MOST_AUXILIARY_PAIRS;
  if (!*reached) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Solve(auxiliary, search, disc.centre, last));
  PetscCall(Harvest(auxiliary, it, last, &disc));
  PetscCall(PetscInfo(search->request.owner,
                      "Iteration %" PetscInt_FMT " probes %g%+gi to a distance of %g, and finds %" PetscInt_FMT
                      " better eigenvalues\n",
                      it->its, creal(disc.centre), cimag(disc.centre), (double)disc.radius, it->space.size));
  if (it->space.size) PetscFunctionReturn(PETSC_SUCCESS); /* the disc counts once a probe finds no more in it */
  PetscCall(MJDHullClear(&auxiliary->hull, disc));
  if (!MJDHullIsCleared(&auxiliary->hull, auxiliary->spot)) auxiliary->pairs *= 2;
  *reached = auxiliary->result.ending == MJD_END_COMPLETE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Locks what a probe brought. *taken is false if some vector needs the iteration's work first. */
static PetscErrorCode TakeIn(MJDSearch *search, PetscBool *taken)
{
  MJDIteration  *it = &search->it;
  const MJDPair *last;

  PetscFunctionBegin;
  PetscCall(MJDExtractAndLock(it));
  if (it->locked) MJDResetProgress(&search->adaptive);
  PetscCall(MJDLastWanted(it, &last));
  *taken = !it->block.count;
  if (!*taken && last) PetscCall(MJDIsBeyond(it->criterion, &it->block.pairs[0], last, 0, taken));
  if (*taken && last && !it->found.verified) {
    PetscCall(MJDVerifyOrRetry(search));
    *taken = it->found.verified;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stalled iteration gets its remaining chances. A finished one cannot be vouched for. */
static PetscErrorCode GiveUp(const MJDAuxiliary *auxiliary, MJDSearch *search)
{
  PetscFunctionBegin;
  search->outcome.spot = auxiliary->spot * MJDPencilUnit(search->request.pencil);
  if (auxiliary->rescue) PetscCall(MJDBeginAnew(search, MJD_FROM_CHANCE));
  else search->outcome.ending = MJD_END_BLIND;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Probes one blind spot after another. Where there is none, the search is left as it was. */
static PetscErrorCode SolveAtAllSpots(MJDAuxiliary *auxiliary, MJDSearch *search)
{
  MJDIteration  *it       = &search->it;
  PetscBool      reported = search->action.stalled, going = PETSC_TRUE;
  const MJDPair *last;

  PetscFunctionBegin;
  for (PetscInt round = 0; going && !search->outcome.ending; round++) {
    PetscCall(MJDLastWanted(it, &last));
    PetscCall(MJDHullFindBlindSpot(&auxiliary->hull, it->criterion, last, &auxiliary->spot));
    if (!MJDFinite(creal(auxiliary->spot))) {
      if (round) search->validation.complete = last != NULL;
      break;
    }
    search->validation.complete = search->action.stalled = PETSC_FALSE;
    PetscCall(MJDClearBasis(it));
    if (round || !reported) PetscCall(MJDReport(search));
    if (search->outcome.ending) break;
    PetscCall(SolveAtSpot(auxiliary, search, last, &going));
    PetscCall(going ? TakeIn(search, &going) : GiveUp(auxiliary, search));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A crowd at the target has nothing to hide. */
static PetscBool HasClusterBehind(const MJDSearch *search)
{
  const MJDOptions *options  = &search->plan.options;
  const PetscReal   distance = cabs(search->validation.cluster - options->target);

  return options->which == MJD_WHICH_TARGET && !options->settings.simplified && !MJDFinite(cabs(options->line)) &&
         MJDFinite(distance) &&
         distance > SAME_COPY * cabs(options->target) + CLUSTER *
                                                          MJDRoundingAt(&search->plan.properties, options->target) /
                                                          search->plan.properties.norm_b;
}

/*
   A null space or a flat band may hold half of all vectors. Its copies then fill the block before an eigenvalue
   that is only a little nearer can show. A probe from further off favours those across the target.
*/
static PetscErrorCode LookPastCluster(MJDAuxiliary *auxiliary, MJDSearch *search)
{
  const MJDComplex target = search->plan.options.target;
  const MJDPair   *last;
  PetscBool        reached, taken;

  PetscFunctionBegin;
  auxiliary->spot  = target + PAST_CLUSTER * (target - search->validation.cluster);
  auxiliary->pairs = 2;
  PetscCall(MJDLastWanted(&search->it, &last));
  PetscCall(MJDClearBasis(&search->it));
  PetscCall(SolveAtSpot(auxiliary, search, last, &reached));
  search->validation.complete = reached && !search->it.space.size;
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
PetscErrorCode MJDLookInside(MJDAuxiliary *auxiliary, MJDSearch *search)
{
  const MJDStatus status  = MJDStatusOf(&search->it);
  const MJDHull  *hull    = &auxiliary->hull;
  const PetscBool stalled = search->action.stalled;

  PetscFunctionBegin;
  if (search->validation.complete && HasClusterBehind(search)) PetscCall(LookPastCluster(auxiliary, search));
  if (stalled ? search->action.rounding || auxiliary->rescue
              : !search->validation.complete || !search->validation.by_search)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (search->plan.options.which != MJD_WHICH_UNKNOWN || search->it.extraction.order.key || search->it.simplified ||
      !status.unexplored)
    PetscFunctionReturn(PETSC_SUCCESS);
  MJDHullDraw(&status, status.ritz_count + (stalled ? status.found_count : 0), stalled ? HULL_WIDENING : 1,
              &auxiliary->hull);
  if (!stalled && PetscMin(hull->width, hull->height) <= FLAT_HULL * PetscMax(hull->width, hull->height))
    PetscFunctionReturn(PETSC_SUCCESS);
  auxiliary->rescue    = stalled;
  auxiliary->pairs     = AUXILIARY_PAIRS;
  const PetscReal work = auxiliary->work;
  PetscCall(SolveAtAllSpots(auxiliary, search));
  if (auxiliary->work > work && !search->validation.complete && !search->outcome.ending)
    PetscCall(MJDTakeRoute(search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDAuxiliaryDestroy(MJDAuxiliary *auxiliary)
{
  PetscFunctionBegin;
  PetscCall(MJDSearchDestroy(&auxiliary->search));
  PetscCall(MJDResultClear(&auxiliary->result));
  PetscCall(BVDestroy(&auxiliary->Q));
  PetscCall(PetscFree(auxiliary->hull.discs));
  *auxiliary = (MJDAuxiliary){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
