/*
   Decides whether the pairs found are the answer.

   Once they are verified, a closing search starts from fresh random vectors, with the pairs deflated. If the best that
   it finds is clearly worse than the last wanted pair, the set is complete. Otherwise the better pair joins the set
   and all this repeats. policy/evidence.c says when the search may be left out. Where it cannot see, auxiliary.c goes
   on with it.
*/
#include "driver/search.h"

static PetscBool NeedsNoSearch(const MJDSearch *search, const MJDStatus *status)
{
  return MJDMaySkipSearch(&search->plan.options, &search->evidence, status);
}

/* A cluster hides nothing from a count, nor from a target that the inertia shows to lie outside the spectrum. */
static MJDComplex ClusterBehind(const MJDSearch *search, const MJDStatus *status)
{
  const MJDOptions        *options    = &search->plan.options;
  const MJDProperties     *properties = &search->plan.properties;
  const MJDPreconditioner *K          = &search->request.K[MJD_PRECONDITIONER_FACTOR];
  const PetscBool          factored =
    search->config.method.preconditioner == MJD_PRECONDITIONER_FACTOR && K->shift == options->target;
  const PetscBool outside = options->which == MJD_WHICH_TARGET && properties->hermitian && factored && !K->null &&
                            (K->negative == 0 || K->negative == properties->n);

  return outside || MJDIsCounted(options, &search->evidence, status) ? INFINITY : MJDClusterBehind(options, status);
}

static PetscReal Margin(const MJDSearch *search)
{
  return MJDSearchMargin(&search->plan.properties, search->config.block, &search->evidence);
}

/*
   A closing search is over when its best pair is clearly behind the last wanted one. An inverse favours any finite
   eigenvalue over the infinite ones, so if one of those leads, no other is left.
*/
static PetscErrorCode SearchIsOver(const MJDSearch *search, const MJDStatus *status, const MJDPair *last,
                                   PetscBool *over)
{
  const MJDCriterion *criterion  = &search->request.criterion;
  const MJDPair      *lead       = status->block;
  const PetscBool     exhaustive = !status->unexplored;
  const MJDWhich      which      = search->plan.options.which;
  const PetscBool     unscaled =
    search->plan.properties.generalized && !search->plan.properties.host_aij && search->config.block < WIDE_BLOCK;

  PetscFunctionBegin;
  if (status->block_count && (exhaustive || lead->converged || status->its > search->validation.began + LEAST_SEARCH ||
                              (search->config.method.inverse && !MJDFinite(cabs(lead->theta)))))
    PetscCall(MJDIsBeyond(criterion, lead, last, exhaustive ? 1 : (unscaled ? LIGHT_PART : 1) * Margin(search), over));

  /*
     With its shift released the lead outruns the rest, and so does an isolated end of the spectrum. A better pair
     across the target, or at the other end, may then be the runner-up.
  */
  const PetscBool outruns = which == MJD_WHICH_TARGET ? search->config.shifting == MJD_SHIFT_RELEASED
                                                      : which == MJD_WHICH_LARGEST && search->config.block < WIDE_BLOCK;
  if (*over && !exhaustive && outruns && lead->width < status->block_count)
    PetscCall(MJDIsBeyond(criterion, lead + lead->width, last, RUNNER_UP, over));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iteration is over when it holds nothing better than the last wanted pair. */
static PetscErrorCode IterationIsOver(const MJDSearch *search, const MJDStatus *status, const MJDPair *last,
                                      PetscBool *over)
{
  const MJDSearchEvidence *evidence = &search->evidence;
  const PetscBool searched = NeedsNoSearch(search, status), cold = searched && evidence->origin != MJD_FROM_RECYCLED;
  const PetscBool warm = cold && evidence->given && status->unexplored && !search->plan.options.settings.simplified;

  /* The user's vectors converge early and prove nothing, so then the evidence must reach one pair past them. */
  const PetscInt pairs =
    PetscMin(status->block_count, warm ? PetscMax(evidence->given - status->found_count, 0) + 1 : 1);
  const PetscBool rough  = cold && (evidence->order == MJD_ORDER_ON_AVERAGE || evidence->origin == MJD_FROM_BLEND);
  const PetscReal margin = warm || rough ? Margin(search) : searched ? 1 : 0;

  PetscFunctionBegin;
  /* Once all pairs of a count are locked, the block has nothing to add, however inaccurate it is. */
  *over = evidence->counted <= status->found_count && MJDIsCounted(&search->plan.options, evidence, status);
  if (*over) PetscFunctionReturn(PETSC_SUCCESS);
  *over = !warm || status->its > LEAST_SEARCH;
  for (PetscInt j = 0; j < pairs && *over; j++)
    PetscCall(MJDIsBeyond(&search->request.criterion, &status->block[j], last, margin, over));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether it is time for MJDConclude() */
PetscErrorCode MJDHasEnough(const MJDSearch *search, PetscBool *enough)
{
  const MJDStatus status = MJDStatusOf(search);
  const MJDPair  *last;

  PetscFunctionBegin;
  *enough = PETSC_FALSE;
  PetscCall(MJDLastWanted(&search->request.criterion, &status, &last));
  if (last && (!status.block_count || status.sorted))
    PetscCall((status.verified ? SearchIsOver : IterationIsOver)(search, &status, last, enough));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The distance from the target within which a solve that is its own closing search has locked every eigenvalue, or 0.
   Its best open pair lies beyond that by the margin of such a search.
*/
PetscReal MJDClearedReach(const MJDSearch *search)
{
  const MJDStatus status = MJDStatusOf(search);
  const MJDPair  *lead   = status.block;

  if (!status.block_count || !status.found_count || status.verified || search->evidence.given ||
      status.its <= LEAST_SEARCH || !status.sorted || !MJDFinite(cabs(lead->theta)) ||
      !NeedsNoSearch(search, &status) || MJDFinite(cabs(ClusterBehind(search, &status))))
    return 0;
  return PetscMax(cabs(lead->theta - search->plan.options.target) - Margin(search) * MJDPairRadius(lead), 0);
}

static PetscErrorCode BeginSearch(MJDSearch *search)
{
  const MJDStatus status = MJDStatusOf(search);

  PetscFunctionBegin;
  PetscCall(PetscInfo(search->request.owner, "Iteration %" PetscInt_FMT " begins a closing search\n", status.its));
  search->validation.began = status.its;
  if (!search->request.seeds.count) /* a solve from given vectors tells nothing of what a search costs */
    search->validation.deadline =
      status.products + SEARCH_ALLOWANCE * (status.products - (PetscReal)search->products_before);
  if (++search->validation.searches > SPARE_SEARCHES + 2 * status.wanted) search->outcome.ending = MJD_END_UNORDERED;
  MJDResetProgress(&search->adaptive);
  if (search->evidence.order == MJD_ORDER_ON_AVERAGE
        ? MJDFinite(cabs(search->validation.cluster))
        : search->evidence.misordered && MJDCorrectorIsFilter(search->corrector)) {
    MJDNextRoute(&search->plan, &search->adaptive);
    PetscCall(MJDTakeRoute(search));
  }

  /* A preconditioner draws the search towards its own shift, which need not be the wanted end. */
  const MJDMethod method = MJDRouteOf(search)->method;
  const PetscBool drawn  = MJDIsPreconditioned(method) && !MJDPurifies(method) && !search->evidence.order &&
                          search->plan.options.which != MJD_WHICH_TARGET;
  PetscCall(MJDStartBasis(search, drawn ? MJD_FROM_KRYLOV : MJD_FROM_RANDOM));
  if (MJDIsMonotone(&search->plan)) search->filtering.filter.degree = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Verifies the pairs. If an eigenvector fails although its Schur vector passed, all are polished further. */
PetscErrorCode MJDVerifyOrRetry(MJDSearch *search)
{
  MJDCriterion *criterion = &search->request.criterion;
  PetscInt      verified;

  PetscFunctionBegin;
  PetscCall(MJDDavidsonVerify(search->it, &search->result->X, &verified));
  const MJDStatus status = MJDStatusOf(search);
  if (status.verified) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDCollectPassed(search));
  const MJDPair *failed = &status.found[PetscMin(verified, status.found_count - 1)];
  if (!MJDFinite(cabs(failed->theta))) {
    PetscCall(MJDFollow(search, MJDYieldToInfinite(&search->plan, &search->adaptive)));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  criterion->strictness = MJDStricter(criterion->strictness, failed);
  PetscCall(PetscInfo(search->request.owner,
                      "Pair %" PetscInt_FMT " fails with its true residual; locking now at the tolerance over %g\n",
                      verified, (double)criterion->strictness));
  search->outcome.attainable = failed->error;
  if (++search->validation.retries > MOST_RETRIES) search->outcome.ending = MJD_END_ROUNDING;
  else PetscCall(MJDStartBasis(search, MJD_FROM_FOUND));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps V for the next solve. It has a perturbation budget only if it was `searched`; a recycled V has what is left. */
static PetscErrorCode Recycle(MJDSearch *search, PetscBool searched)
{
  const MJDOptions *options  = &search->plan.options;
  const MJDStatus   status   = MJDStatusOf(search);
  const PetscReal   unit     = MJDPencilUnit(search->request.pencil);
  MJDRecycled      *recycled = search->request.recycled;
  const PetscInt    count    = MJDRecycledVectors(&search->config, status.found_count);
  PetscReal         budget   = unit * MJDPerturbationBudget(options, &status, count);

  PetscFunctionBegin;
  if (!recycled || !search->plan.properties.hermitian || options->which == MJD_WHICH_UNKNOWN ||
      search->request.pencil->excess || search->request.fixed.count || options->settings.simplified ||
      !status.unexplored || search->request.criterion.by_distance || MJDFinite(cabs(search->validation.cluster)))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (search->evidence.origin == MJD_FROM_RECYCLED)
    budget = PetscMax(PetscMin(budget, recycled->budget), recycled->gap);
  else recycled->gap = 0;
  PetscCallMPI(MPI_Bcast(&budget, 1, MPIU_REAL, 0, search->request.pencil->comm));
  recycled->budget = searched ? budget : 0;
  if (searched && !(budget > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  recycled->which  = options->which;
  recycled->target = creal(options->target) * unit;
  PetscCall(MJDRecycleSpace(search->request.pencil, search->it, count, recycled));
  if (!searched) PetscCall(MJDRecycledShrink(recycled));
  search->validation.recycled_at = status.its;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A closing search has shown the gap behind the set to be empty. That is the budget of the V from before it. */
static PetscErrorCode RecycleGap(MJDSearch *search)
{
  const MJDStatus status   = MJDStatusOf(search);
  MJDRecycled    *recycled = search->request.recycled;

  PetscFunctionBegin;
  if (!recycled || !recycled->V || search->validation.recycled_at != search->validation.began)
    PetscFunctionReturn(PETSC_SUCCESS);
  recycled->gap = MJDGapBudget(&search->plan.options, &status, Margin(search)) * MJDPencilUnit(search->request.pencil);
  if (MJDFinite(cabs(search->validation.cluster))) recycled->gap = 0;
  PetscCallMPI(MPI_Bcast(&recycled->gap, 1, MPIU_REAL, 0, search->request.pencil->comm));
  recycled->budget               = recycled->gap;
  search->validation.recycled_at = status.its;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether every found value is the target, within rounding. Nothing can then be nearer. */
static PetscBool AllOnTarget(const MJDSearch *search)
{
  const MJDStatus status = MJDStatusOf(search);

  for (const MJDPair *pair = status.found; pair < status.found + status.found_count; pair++)
    if (!(cabs(pair->theta - search->plan.options.target) * pair->weight <= MJDRoundingOf(pair->size)))
      return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Declares the set complete, or else takes the next step towards that. */
PetscErrorCode MJDConclude(MJDSearch *search)
{
  MJDValidation  *validation = &search->validation;
  const MJDStatus status     = MJDStatusOf(search);

  PetscFunctionBegin;
  validation->complete = validation->by_search = status.verified;
  validation->cluster                          = ClusterBehind(search, &status);
  /* A filter around a real interval favours complex eigenvalues, and a cluster of them then keeps a real one out. */
  if (MJDFinite(cabs(validation->cluster)) && fabs(cimag(validation->cluster)) > NEAR_TIE * cabs(validation->cluster) &&
      MJDCorrectorIsFilter(search->corrector))
    search->evidence.misordered = PETSC_TRUE;
  const PetscBool searched = NeedsNoSearch(search, &status);
  PetscCall(validation->complete ? RecycleGap(search) : Recycle(search, searched));
  if (validation->complete) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDVerifyOrRetry(search));
  const PetscBool verified = MJDStatusOf(search).verified;
  validation->complete     = verified && (searched || AllOnTarget(search));
  if (verified && !validation->complete) PetscCall(BeginSearch(search));
  PetscFunctionReturn(PETSC_SUCCESS);
}
