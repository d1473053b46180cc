/*
   Decides whether the pairs found are the answer.

   Once settle.c has verified them, a closing search starts from fresh random vectors, with the pairs
   deflated. If the best that it finds is clearly worse than the last wanted pair, the set stands.
   Otherwise the better pair joins the set and all this repeats. The search is left out when the solve
   itself was one. Where it is blind, probe.c goes on with it.
*/
#include "driver/search.h"

/* Whether the solve was a closing search itself, or cannot have one */
static PetscBool NeedsNoSearch(const MJDSearch *search)
{
  const MJDStatus status = MJDStatusOf(&search->it);

  if (search->it.simplified || !status.unexplored) return PETSC_TRUE;
  return (!search->filtering.unfair || search->it.start.inherited) && MJDWasItsOwnSearch(&status, search->it.start);
}

static PetscReal Margin(const MJDSearch *search)
{
  return MJDSearchMargin(&search->plan.properties, search->it.shape.block, search->it.start);
}

/* A closing search is over when its best pair is clearly behind the last wanted one. */
static PetscErrorCode SearchIsOver(const MJDSearch *search, const MJDPair *last, PetscBool *over)
{
  const MJDIteration *it         = &search->it;
  const MJDPair      *lead       = &it->block.pairs[0];
  const PetscBool     exhaustive = !MJDSpaceUnexplored(&it->space);

  PetscFunctionBegin;
  if (it->block.count && (exhaustive || lead->converged || it->its > search->validation.began + LEAST_SEARCH))
    PetscCall(MJDIsBeyond(it->criterion, lead, last, exhaustive ? 1 : Margin(search), over));

  /* With its shift released the lead outruns the rest, and a better pair across the target may be the runner-up. */
  if (*over && !exhaustive && search->plan.options.which == MJD_WHICH_TARGET &&
      MJDRouteOf(search)->shifting == MJD_SHIFT_RELEASED && lead->width < it->block.count)
    PetscCall(MJDIsBeyond(it->criterion, lead + lead->width, last, RUNNER_UP, over));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iteration is over when it holds nothing better than the last wanted pair. */
static PetscErrorCode IterationIsOver(const MJDSearch *search, const MJDPair *last, PetscBool *over)
{
  const MJDIteration *it       = &search->it;
  const PetscBool     searched = NeedsNoSearch(search);
  const PetscBool     warm = searched && MJDUnproven(it->start) && MJDSpaceUnexplored(&it->space) && !it->simplified;

  /* The user's vectors converge early and prove nothing, so then the evidence must reach one pair past them. */
  const PetscInt  pairs  = PetscMin(it->block.count, warm ? PetscMax(it->start.given - it->found.count, 0) + 1 : 1);
  const PetscBool rough  = searched && (MJDRouteOf(search)->rough || it->start.blended) && !it->start.inherited;
  const PetscReal margin = warm || rough ? Margin(search) : searched ? 1 : 0;

  PetscFunctionBegin;
  *over = !warm || it->its > LEAST_SEARCH;
  for (PetscInt j = 0; j < pairs && *over; j++)
    PetscCall(MJDIsBeyond(it->criterion, &it->block.pairs[j], last, margin, over));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether it is time for MJDConclude() */
PetscErrorCode MJDHasEnough(const MJDSearch *search, PetscBool *enough)
{
  const MJDIteration *it = &search->it;
  const MJDPair      *last;

  PetscFunctionBegin;
  *enough = PETSC_FALSE;
  PetscCall(MJDLastWanted(it, &last));
  if (last && (!it->block.count || it->extraction.sorted))
    PetscCall((it->found.verified ? SearchIsOver : IterationIsOver)(search, last, enough));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The distance from the target within which a solve that is its own closing search has locked every eigenvalue, or 0.
   Its best open pair lies beyond that by the margin of such a search.
*/
PetscReal MJDClearedReach(const MJDSearch *search)
{
  const MJDIteration *it   = &search->it;
  const MJDPair      *lead = it->block.pairs;

  if (!it->block.count || !it->found.count || it->found.verified || it->start.given || it->its <= LEAST_SEARCH ||
      !it->extraction.sorted || !MJDFinite(cabs(lead->theta)) || !NeedsNoSearch(search))
    return 0;
  return PetscMax(cabs(lead->theta - search->plan.options.target) - Margin(search) * MJDPairRadius(lead), 0);
}

static PetscErrorCode BeginSearch(MJDSearch *search)
{
  MJDIteration *it = &search->it;

  PetscFunctionBegin;
  PetscCall(PetscInfo(search->request.owner, "Iteration %" PetscInt_FMT " begins a closing search\n", it->its));
  search->validation.began = it->its;
  if (++search->validation.searches > SPARE_SEARCHES + 2 * it->found.wanted) search->outcome.ending = MJD_END_UNORDERED;
  MJDResetProgress(&search->adaptive);
  if (search->filtering.unfair && MJDCorrectorIsFilter(search->corrector)) {
    MJDNextRoute(&search->plan, &search->adaptive);
    PetscCall(MJDTakeRoute(search));
  }
  PetscCall(MJDBeginAnew(search, MJD_FROM_CHANCE));
  if (MJDIsMonotone(&search->plan)) search->filtering.filter.degree = 0;

  /* A preconditioner draws the search towards its own shift, which need not be the wanted end. */
  if (MJDIsPreconditioned(MJDRouteOf(search)->method) && !MJDRouteOf(search)->method.purify && !search->fair &&
      search->plan.options.which != MJD_WHICH_TARGET)
    PetscCall(MJDKrylovSteps(it, creal(it->found.pairs[it->found.count - 1].theta), PLAIN_STEPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Settles the pairs. If an eigenvector fails although its Schur vector passed, all are polished further. */
PetscErrorCode MJDVerifyOrRetry(MJDSearch *search)
{
  MJDFound *found = &search->it.found;
  PetscInt  verified;

  PetscFunctionBegin;
  PetscCall(MJDVerifyLocked(&search->it, &search->result->X, &verified));
  found->verified = verified >= PetscMax(found->count, found->wanted);
  if (found->verified) PetscFunctionReturn(PETSC_SUCCESS);
  const MJDPair *failed = &found->pairs[PetscMin(verified, found->count - 1)];
  if (!MJDFinite(cabs(failed->theta))) {
    PetscCall(MJDFollow(search, MJDYieldToInfinite(&search->plan, &search->adaptive)));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  found->strictness = MJDStricter(found->strictness, failed);
  PetscCall(PetscInfo(search->request.owner,
                      "Pair %" PetscInt_FMT " fails with its true residual; locking now at the tolerance over %g\n",
                      verified, (double)found->strictness));
  search->outcome.attainable = failed->error;
  if (++search->validation.retries > MOST_RETRIES) search->outcome.ending = MJD_END_ROUNDING;
  else PetscCall(MJDBeginAnew(search, MJD_FROM_FOUND));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps V for the next solve. It has a leeway only if it was `searched`, and an inherited one only what is left. */
static PetscErrorCode Recycle(MJDSearch *search, PetscBool searched)
{
  const MJDOptions *options  = &search->plan.options;
  const MJDStatus   status   = MJDStatusOf(&search->it);
  const PetscReal   unit     = MJDPencilUnit(search->request.pencil);
  MJDRecycled      *recycled = search->request.recycled;
  PetscReal         budget =
    unit * MJDPerturbationBudget(options, &status, MJDRecycledVectors(search->it.shape, status.found_count));

  PetscFunctionBegin;
  if (!recycled || !search->plan.properties.hermitian || options->which == MJD_WHICH_UNKNOWN ||
      search->it.space.fixed || search->it.simplified || !status.unexplored || search->request.criterion.by_distance ||
      MJDFinite(cabs(search->validation.cluster)))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (search->it.start.inherited) budget = PetscMax(PetscMin(budget, recycled->budget), recycled->gap);
  else recycled->gap = 0;
  PetscCallMPI(MPI_Bcast(&budget, 1, MPIU_REAL, 0, search->request.pencil->comm));
  recycled->budget = searched ? budget : 0;
  if (searched && !(budget > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  recycled->which  = options->which;
  recycled->target = creal(options->target) * unit;
  PetscCall(MJDRecycleSpace(&search->it, recycled));
  if (!searched) PetscCall(MJDRecycledShrink(recycled));
  search->validation.recycled_at = search->it.its;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A closing search has shown the gap behind the set to be empty. That is the leeway of the V from before it. */
static PetscErrorCode RecycleGap(MJDSearch *search)
{
  const MJDStatus status   = MJDStatusOf(&search->it);
  MJDRecycled    *recycled = search->request.recycled;

  PetscFunctionBegin;
  if (!recycled || !recycled->V || search->validation.recycled_at != search->validation.began)
    PetscFunctionReturn(PETSC_SUCCESS);
  recycled->gap = MJDGapBudget(&search->plan.options, &status, Margin(search)) * MJDPencilUnit(search->request.pencil);
  if (MJDFinite(cabs(search->validation.cluster))) recycled->gap = 0;
  PetscCallMPI(MPI_Bcast(&recycled->gap, 1, MPIU_REAL, 0, search->request.pencil->comm));
  recycled->budget               = recycled->gap;
  search->validation.recycled_at = search->it.its;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lets the set stand, or else takes the next step towards that. */
PetscErrorCode MJDConclude(MJDSearch *search)
{
  MJDValidation  *validation = &search->validation;
  const MJDStatus status     = MJDStatusOf(&search->it);
  const PetscBool searched   = NeedsNoSearch(search);

  PetscFunctionBegin;
  validation->complete = validation->by_search = search->it.found.verified;
  validation->cluster                          = MJDClusterBehind(&status);
  PetscCall(validation->complete ? RecycleGap(search) : Recycle(search, searched));
  if (validation->complete) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDVerifyOrRetry(search));
  validation->complete = search->it.found.verified && searched;
  if (search->it.found.verified && !searched) PetscCall(BeginSearch(search));
  PetscFunctionReturn(PETSC_SUCCESS);
}
