/*
   The search inside a spectrum, for criteria that name no end or point of it.

   Krylov steps resolve the inside of a spectrum slowly, and if it has an area they see only its rim.
   A criterion such as "nearest a line" may prefer eigenvalues there. Each auxiliary solve finds those
   nearest one blind spot, with the found pairs deflated. It either finds better ones, which join the
   set, or clears a disc. The set is complete when the discs cover all that the criterion prefers.
*/
#include "driver/auxiliary.h"

static PetscErrorCode EndWhenComplete(PETSC_UNUSED void *context, PetscInt its, PETSC_UNUSED const MJDStatus *status,
                                      PetscBool complete, MJDEnding *ending)
{
  PetscFunctionBegin;
  if (!*ending && (complete || its >= MOST_ITERATIONS)) *ending = complete ? MJD_END_COMPLETE : MJD_END_LIMIT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the user's choices an auxiliary solve obeys the resources, the kernels, and a ban on preconditioners. */
static MJDRequest AuxiliaryRequest(const MJDAuxiliary *auxiliary, const MJDSearch *search, MJDComplex target,
                                   PetscReal goal)
{
  const MJDRequest *outer   = &search->request;
  const MJDOptions *options = &search->plan.options;
  const MJDSlice    locked  = MJDDavidsonExport(search->it).locked;
  MJDRequest        plain   = {.owner     = outer->owner,
                               .pencil    = outer->pencil,
                               .options   = {.settings    = MJD_UNSET_SETTINGS,
                                             .line        = INFINITY,
                                             .thorough    = PETSC_TRUE,
                                             .limit       = options->limit,
                                             .firm_limit  = options->firm_limit,
                                             .own_limit   = options->own_limit,
                                             .pc          = options->pc == MJD_PC_GIVEN ? MJD_PC_OURS : options->pc,
                                             .inner_rtol  = -1,
                                             .inner_steps = -1},
                               .criterion = {.pencil = outer->pencil, .test = EPS_CONV_USER, .tol = goal},
                               .monitor   = {.hear = EndWhenComplete},
                               .K         = outer->K,
                               .prefix    = "mjd_probe_st_",
                               .ds        = outer->ds,
                               .Q         = auxiliary->Q,
                               .fixed     = locked,
                               .invariant = locked.count - outer->fixed.count + outer->invariant};

  plain.options.settings.memory    = options->settings.memory;
  plain.options.settings.scratch   = options->settings.scratch;
  plain.options.settings.kernel    = options->settings.kernel;
  plain.options.settings.precision = options->settings.precision;
  return MJDSubrequest(&plain, MJD_WHICH_TARGET, outer->pencil->hermitian ? creal(target) : target,
                       PetscMin(auxiliary->pairs, outer->pencil->n - locked.count));
}

/* Finds the eigenvalues nearest the target, with the locked vectors deflated. */
static PetscErrorCode Solve(MJDAuxiliary *auxiliary, const MJDSearch *search, MJDComplex target, const MJDPair *last)
{
  const MJDSlice  locked = MJDDavidsonExport(search->it).locked;
  const PetscReal goal   = PetscMax(last ? AUXILIARY_ACCURACY * last->goal : 0,
                                  ATTAINABLE * MJDRoundingOf(MJDPencilSize(search->request.pencil, target)));

  PetscFunctionBegin;
  PetscCall(MJDCorrectorRelease(search->corrector));
  PetscCall(BVDestroy(&auxiliary->Q));
  PetscCall(BVDuplicateResize(locked.bv, locked.count + auxiliary->pairs + 1, &auxiliary->Q));
  const MJDRequest request = AuxiliaryRequest(auxiliary, search, target, goal);
  PetscCall(MJDSearchBegin(&request, &auxiliary->result, &auxiliary->search));
  PetscCall(MJDSearchRun(&auxiliary->search, NULL, NULL));
  PetscCall(MJDSearchFinish(&auxiliary->search));
  PetscCall(MJDSearchDestroy(&auxiliary->search));
  PetscCall(MJDResultEigenvectors(&auxiliary->result, auxiliary->Q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LastWanted(const MJDSearch *search, const MJDPair **last)
{
  const MJDStatus status = MJDStatusOf(search);

  return MJDLastWanted(&search->request.criterion, &status, last);
}

/* Puts the eigenvectors that go before `last` into V, as far as they fit, and widens the disc to the farthest value. */
static PetscErrorCode ImportBetter(const MJDAuxiliary *auxiliary, MJDSearch *search, const MJDPair *last, MJDDisc *disc)
{
  const MJDResult *result = &auxiliary->result;
  PetscBool        beyond = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < result->count && MJDStatusOf(search).size < search->config.limit;
       j += result->pairs[j].width) {
    const MJDPair *pair = &result->pairs[j];

    disc->radius = PetscMax(disc->radius, cabs(pair->theta - disc->centre));
    if (last) PetscCall(MJDIsBeyond(&search->request.criterion, pair, last, 0, &beyond));
    if (!beyond) PetscCall(MJDDavidsonImport(search->it, (MJDSlice){auxiliary->Q, j, pair->width}, 0, NULL));
  }
  if (result->count + MJDDavidsonExport(search->it).locked.count == search->plan.properties.n) disc->radius = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves around the blind spot. Leaves better vectors in V, which must be empty, or else records the clear disc. */
static PetscErrorCode SolveAtSpot(MJDAuxiliary *auxiliary, MJDSearch *search, const MJDPair *last, PetscBool *reached)
{
  MJDDisc disc = {MJDScalar(auxiliary->spot), 0};

  PetscFunctionBegin;
  auxiliary->work += (PetscReal)auxiliary->pairs;
  *reached = auxiliary->pairs <= MOST_AUXILIARY_PAIRS &&
             auxiliary->work <= MOST_AUXILIARY_WORK * (PetscReal)search->plan.properties.n + MOST_AUXILIARY_PAIRS;
  if (!*reached) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Solve(auxiliary, search, disc.centre, last));
  PetscCall(ImportBetter(auxiliary, search, last, &disc));
  const MJDStatus status = MJDStatusOf(search);
  PetscCall(PetscInfo(search->request.owner,
                      "Iteration %" PetscInt_FMT " solves around %g%+gi to a distance of %g, and finds %" PetscInt_FMT
                      " better eigenvalues\n",
                      status.its, creal(disc.centre), cimag(disc.centre), (double)disc.radius, status.size));
  if (status.size) PetscFunctionReturn(PETSC_SUCCESS); /* the disc counts once a solve finds no more in it */
  PetscCall(MJDHullClear(&auxiliary->hull, disc));
  if (!MJDHullIsCleared(&auxiliary->hull, auxiliary->spot)) auxiliary->pairs *= 2;
  *reached = auxiliary->result.ending == MJD_END_COMPLETE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Locks what an auxiliary solve has brought. *taken is false if some vector needs the iteration's work first. */
static PetscErrorCode TakeIn(MJDSearch *search, PetscBool *taken)
{
  const MJDPair *last;

  PetscFunctionBegin;
  PetscCall(MJDDavidsonExtract(search->it));
  const MJDStatus status = MJDStatusOf(search);
  if (status.locks) MJDResetProgress(&search->adaptive);
  PetscCall(LastWanted(search, &last));
  *taken = !status.block_count;
  if (!*taken && last) PetscCall(MJDIsBeyond(&search->request.criterion, status.block, last, 0, taken));
  if (*taken && last && !status.verified) {
    PetscCall(MJDVerifyOrRetry(search));
    *taken = MJDStatusOf(search).verified;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stalled iteration gets its remaining chances. A finished one cannot be vouched for. */
static PetscErrorCode GiveUp(const MJDAuxiliary *auxiliary, MJDSearch *search)
{
  PetscFunctionBegin;
  search->outcome.spot = auxiliary->spot * MJDPencilUnit(search->request.pencil);
  if (auxiliary->rescue) PetscCall(MJDStartBasis(search, MJD_FROM_RANDOM));
  else search->outcome.ending = MJD_END_BLIND;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves around one blind spot after another. Where there is none, the search is left as it was. */
static PetscErrorCode SolveAtAllSpots(MJDAuxiliary *auxiliary, MJDSearch *search)
{
  PetscBool      reported = search->action.stall != MJD_NO_STALL, going = PETSC_TRUE;
  const MJDPair *last;

  PetscFunctionBegin;
  for (PetscInt round = 0; going && !search->outcome.ending; round++) {
    PetscCall(LastWanted(search, &last));
    PetscCall(MJDHullFindBlindSpot(&auxiliary->hull, &search->request.criterion, last, &auxiliary->spot));
    if (!MJDFinite(creal(auxiliary->spot))) {
      if (round) search->validation.complete = last != NULL;
      break;
    }
    search->validation.complete = PETSC_FALSE;
    search->action.stall        = MJD_NO_STALL;
    PetscCall(MJDStartBasis(search, MJD_FROM_IMPORT));
    if (round || !reported) PetscCall(MJDReport(search));
    if (search->outcome.ending) break;
    PetscCall(SolveAtSpot(auxiliary, search, last, &going));
    PetscCall(going ? TakeIn(search, &going) : GiveUp(auxiliary, search));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The target of a solve that looks past the cluster behind the set, or infinity if that can hide nothing. It lies
   across from the cluster: beyond the user's target, or beyond the other end of a Hermitian spectrum.
*/
static MJDComplex SpotPastCluster(const MJDSearch *search)
{
  const MJDOptions    *options    = &search->plan.options;
  const MJDProperties *properties = &search->plan.properties;
  const MJDBounds     *bounds     = &search->filtering.bounds;
  const MJDComplex     cluster = search->validation.cluster, target = options->target;
  const PetscBool      bounded = properties->hermitian && !properties->generalized;

  if (!MJDFinite(cabs(cluster)) || options->settings.simplified || MJDFinite(cabs(options->line))) return INFINITY;
  if (options->which == MJD_WHICH_LARGEST && bounded) {
    const PetscReal other = creal(cluster) > 0 ? bounds->lower : bounds->upper;

    return other * creal(cluster) < 0 && fabs(other) > cabs(cluster) ? other : INFINITY;
  }
  if (options->which != MJD_WHICH_TARGET) return INFINITY;
  if (bounded && (creal(cluster) > creal(target) ? creal(target) < bounds->lower : creal(target) > bounds->upper))
    return INFINITY;
  const PetscReal same = SAME_COPY * cabs(target) + CLUSTER * MJDRoundingAt(properties, target) / properties->norm_b;
  return cabs(cluster - target) > same ? target + PAST_CLUSTER * (target - cluster) : INFINITY;
}

/* Checks a complete set by a solve for that many pairs around the spot. Better ones make it incomplete again. */
static PetscErrorCode CheckFrom(MJDAuxiliary *auxiliary, MJDSearch *search, MJDComplex spot, PetscInt pairs)
{
  const MJDPair *last;
  PetscBool      reached, taken;

  PetscFunctionBegin;
  auxiliary->spot  = spot;
  auxiliary->pairs = pairs;
  PetscCall(LastWanted(search, &last));
  PetscCall(MJDStartBasis(search, MJD_FROM_IMPORT));
  PetscCall(SolveAtSpot(auxiliary, search, last, &reached));
  search->validation.complete = reached && !MJDStatusOf(search).size;
  if (!reached) search->outcome.ending = MJD_END_STALLED;
  if (!MJDStatusOf(search).size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDReport(search));
  PetscCall(TakeIn(search, &taken));
  PetscCall(MJDTakeRoute(search));
  if (taken) PetscCall(MJDStartBasis(search, MJD_FROM_RANDOM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   A null space or a flat band may hold half of all vectors. Its copies then fill the block before an eigenvalue that is
   only a little better can show. From across the target that one is far better than they are. Near ties on a circle
   have no such side, so they are converged and deflated by a solve at the target itself.
*/
static PetscErrorCode LookPastCluster(MJDAuxiliary *auxiliary, MJDSearch *search)
{
  const MJDOptions *options = &search->plan.options;
  const MJDStatus   status  = MJDStatusOf(search);
  const MJDComplex  spot    = SpotPastCluster(search);

  PetscFunctionBegin;
  if (!MJDFinite(cabs(spot))) PetscFunctionReturn(PETSC_SUCCESS);
  if (MJDTiesOnCircle(options, &status, search->validation.cluster))
    PetscCall(CheckFrom(auxiliary, search, options->target, AUXILIARY_PAIRS));
  if (search->validation.complete) PetscCall(CheckFrom(auxiliary, search, spot, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   After a closing search the solves need only look inside an area. After a stall they stand in for
   that search, and must reach the found pairs and a little beyond.
*/
PetscErrorCode MJDLookInside(MJDSearch *search, void *context, PetscBool *suspend)
{
  MJDAuxiliary   *auxiliary = context;
  const MJDStatus status    = MJDStatusOf(search);
  const MJDHull  *hull      = &auxiliary->hull;
  const PetscBool stalled   = search->action.stall != MJD_NO_STALL;

  PetscFunctionBegin;
  *suspend = PETSC_FALSE;
  if (search->validation.complete) PetscCall(LookPastCluster(auxiliary, search));
  if (stalled ? search->action.stall == MJD_STALL_ROUNDING || auxiliary->rescue
              : !search->validation.complete || !search->validation.by_search)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (search->plan.options.which != MJD_WHICH_UNKNOWN || search->request.criterion.order.key ||
      search->plan.options.settings.simplified || !status.unexplored)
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
