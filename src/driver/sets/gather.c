/* One search whose length is decided as it goes: it wants as many pairs as it takes to meet a quota. */
#include "driver/sets/setsimpl.h"

/* The user's request, for the pairs at another point or at an end. A preconditioner of theirs was built elsewhere. */
MJDRequest MJDAimAnew(const MJDSets *sets, MJDWhich which, MJDComplex target, PetscInt nev)
{
  MJDRequest request = MJDSubrequest(&sets->request, which, target, nev);

  request.options.line  = INFINITY;
  request.options.local = PETSC_FALSE;
  if (request.options.pc == MJD_PC_GIVEN) request.options.pc = MJD_PC_OURS;
  request.seeds.count = 0;
  return request;
}

/* Best first, and stable. The columns of a conjugate pair stay together. */
PetscErrorCode MJDSortPairs(const MJDCriterion *criterion, PetscInt count, const MJDPair *pairs, MJDPair *sorted)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j += pairs[j].width) {
    PetscInt place = j, sign = -1;

    while (place && sign < 0) {
      const PetscInt before = place - (sorted[place - 1].width ? 1 : 2);

      PetscCall(MJDCompare(criterion, pairs[j].key, sorted[before].key, &sign));
      if (sign < 0) place = before;
    }
    PetscCall(PetscArraymove(sorted + place + pairs[j].width, sorted + place, j - place));
    PetscCall(PetscArraycpy(sorted + place, pairs + j, pairs[j].width));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Judges sorted pairs until the quota is met. `keep` starts false. */
static PetscErrorCode Tally(MJDQuota quota, PetscInt count, const MJDPair *pairs, PetscBool *keep, MJDTally *tally)
{
  PetscFunctionBegin;
  *tally = (MJDTally){.cleared = tally->cleared};
  for (PetscInt j = 0; j < count && !tally->met; j = tally->reach) {
    MJDVerdict verdict = MJD_KEEP;

    if (quota.judge) PetscCall(quota.judge(quota.context, pairs, j, &verdict));
    tally->last = pairs[j];
    tally->reach += pairs[j].width;
    if (verdict == MJD_KEEP || verdict == MJD_LAST) tally->kept += pairs[j].width;
    if (verdict == MJD_SKIP) tally->skipped += pairs[j].width;
    for (PetscInt k = j; k < tally->reach; k++) keep[k] = verdict == MJD_KEEP || verdict == MJD_LAST;
    tally->past = verdict == MJD_PAST;
    tally->met  = tally->past || verdict == MJD_LAST || tally->kept >= quota.most;
  }
  if (tally->met) tally->cleared = 0;
  if (tally->cleared > 0) tally->met = tally->past = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's monitor sees the answer so far, and the search's kept pairs if they will join it. */
static PetscErrorCode Tell(MJDSets *sets, PetscInt its, MJDStatus status, const PetscBool *keep, MJDEnding *ending)
{
  const MJDMonitor monitor = sets->request.monitor;
  const MJDResult *answer  = sets->result;
  PetscInt         count   = sets->search.result == answer ? 0 : answer->count;

  PetscFunctionBegin;
  if (sets->told == sets->its + its && !*ending) PetscFunctionReturn(PETSC_SUCCESS);
  sets->told = sets->its + its;
  PetscCall(PetscRealloc((size_t)(count + status.found_count + 1) * sizeof(MJDPair), &sets->shown));
  PetscCall(PetscArraycpy(sets->shown, answer->pairs, count));
  if (sets->search.request.pencil != sets->request.pencil) status.block_count = 0; /* they are in other units */
  else
    for (PetscInt j = 0; j < status.found_count; j++)
      if (keep[j]) sets->shown[count++] = sets->sorted[j];
  status.found       = sets->shown;
  status.found_count = count;
  status.wanted      = sets->expected;
  PetscCall(monitor.hear(monitor.context, sets->its + its, &status, PETSC_FALSE, ending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Until the quota is met, the search wants more pairs than one iteration can lock, so that it does not end. */
static void Want(MJDSets *sets)
{
  MJDSearch      *search = &sets->search;
  const MJDStatus status = MJDStatusOf(search);
  const MJDTally *tally  = &sets->tally;
  const PetscInt  ahead  = PetscMax(search->config.block + SPARE_PAIRS, search->request.options.nev - tally->kept);
  const PetscInt  left   = status.size + status.unexplored;
  const PetscInt  more   = PetscMin(PetscMin(ahead, sets->quota.most - tally->kept), left);

  MJDDavidsonSetWanted(search->it, tally->met ? tally->reach : status.found_count + more, PETSC_FALSE);
}

/*
   Whether the search makes no headway, because its target is far from the Ritz values as compared with their spread.
   Their range is then left in sets->distant.
*/
static PetscBool IsDistant(MJDSets *sets, PetscInt its, const MJDStatus *status)
{
  const MJDPair *lead = status->block;
  MJDSpan        seen = {INFINITY, -INFINITY};

  if (!status->block_count || status->verified || its < sets->watched.its + SHIFT_PATIENCE) return PETSC_FALSE;
  const PetscBool slow = sets->watched.its > 0 && sets->watched.found == status->found_count &&
                         SHIFT_HEADWAY * MJDPairRadius(lead) > sets->watched.radius && lead->residual > lead->goal;
  sets->watched = (MJDWatch){its, status->found_count, MJDPairRadius(lead)};
  for (const MJDPair *pair = lead; pair < lead + status->block_count; pair++) {
    if ((creal(pair->theta) > sets->target) != (creal(lead->theta) > sets->target)) continue;
    seen.low  = PetscMin(seen.low, creal(pair->theta) - MJDPairRadius(lead));
    seen.high = PetscMax(seen.high, creal(pair->theta) + MJDPairRadius(lead));
  }
  if (!slow || !(cabs(lead->theta - sets->target) > DISTANT_SHIFT * (seen.high - seen.low))) return PETSC_FALSE;
  sets->distant = seen;
  return PETSC_TRUE;
}

static PetscErrorCode Hear(void *context, PetscInt its, const MJDStatus *status, PetscBool complete, MJDEnding *ending)
{
  MJDSets        *sets    = context;
  const MJDTally *tally   = &sets->tally;
  const PetscReal cleared = sets->quota.edge > 0 ? MJDClearedReach(&sets->search) : 0;
  PetscBool      *keep;

  PetscFunctionBegin;
  if (cleared > sets->quota.edge) sets->tally.cleared = cleared;
  PetscCall(PetscRealloc((size_t)(status->found_count + 1) * sizeof(MJDPair), &sets->sorted));
  PetscCall(MJDSortPairs(&sets->search.request.criterion, status->found_count, status->found, sets->sorted));
  PetscCall(PetscCalloc1(status->found_count, &keep));
  PetscCall(Tally(sets->quota, status->found_count, sets->sorted, keep, &sets->tally));
  const PetscErrorCode told = Tell(sets, its, *status, keep, ending);
  PetscCall(PetscFree(keep));
  PetscCall(told);
  if (*ending) PetscFunctionReturn(PETSC_SUCCESS);

  /* A frontier that no count follows may move past a pair only if the closing search shows that none is missing. */
  const PetscBool counted = sets->quota.counted && status->verified && (sets->quota.near_only || !tally->past);
  if (!tally->met && sets->quota.near_only && IsDistant(sets, its, status)) *ending = MJD_END_COMPLETE;
  if (tally->met ? complete || counted : tally->skipped > sets->quota.most_skipped) *ending = MJD_END_COMPLETE;
  else Want(sets);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Wait(void *context, PetscReal share_done)
{
  const MJDMonitor monitor = ((MJDSets *)context)->request.monitor;

  return monitor.wait ? monitor.wait(monitor.context, share_done) : PETSC_SUCCESS;
}

/*
   If the Krylov phase has counted the eigenvalues up to the quota's edge, the search needs just those. Returns the
   distance up to which they are counted, or 0.
*/
static PetscReal TakeCount(MJDSets *sets)
{
  MJDSearch              *search   = &sets->search;
  const MJDSearchEvidence evidence = search->evidence;

  if (!(sets->quota.edge > 0 && evidence.reach >= sets->quota.edge * (1 - MJDRoundingOf(1)))) return 0;
  sets->quota.most = search->request.options.nev = evidence.counted;
  if (evidence.counted) MJDDavidsonSetWanted(search->it, evidence.counted, PETSC_FALSE);
  else if (!search->outcome.ending) search->outcome.ending = MJD_END_COMPLETE;
  return evidence.reach;
}

/*
   Leaves the kept pairs in the result, and the tally in `sets`. A complete result whose quota is not met has
   skipped too many, or holds the whole spectrum. A failure is passed on to the answer.
*/
PetscErrorCode MJDGather(MJDSets *sets, const MJDRequest *request, MJDQuota quota, MJDResult *result)
{
  MJDRequest heard  = *request;
  MJDSearch *search = &sets->search;
  MJDResult *answer = sets->result;
  PetscBool *keep;

  PetscFunctionBegin;
  heard.monitor     = (MJDMonitor){Hear, Wait, sets};
  heard.options.nev = PetscMin(heard.options.nev, heard.pencil->n - heard.fixed.count);
  sets->quota       = quota;
  sets->tally       = (MJDTally){0};
  sets->target      = creal(request->options.target);
  sets->distant     = (MJDSpan){0};
  sets->watched     = (MJDWatch){.its = 1 - SHIFT_PATIENCE};
  sets->evidence->searches++;
  heard.criterion.strictness = sets->strictness;
  heard.options.reach        = quota.edge;
  heard.options.most         = quota.most;
  PetscCall(MJDSearchBegin(&heard, result, search));
  const PetscReal known = TakeCount(sets);
  PetscCall(MJDSearchRun(search, MJDLookInside, &sets->auxiliary));
  PetscCall(MJDSearchFinish(search));
  sets->its += result->its;
  PetscCall(MJDAuxiliaryDestroy(&sets->auxiliary));
  PetscCall(MJDSearchDestroy(search));

  const PetscInt skipped = sets->tally.skipped;
  PetscCall(PetscCalloc1(result->count, &keep));
  PetscCall(Tally(sets->quota, result->count, result->pairs, keep, &sets->tally));
  if (known > 0 && !sets->tally.past && sets->tally.kept == sets->quota.most) {
    sets->tally.met = sets->tally.past = PETSC_TRUE;
    sets->tally.cleared                = known;
  }
  sets->tally.skipped = PetscMax(sets->tally.skipped, skipped);
  PetscCall(MJDKeepPairs(heard.Q, keep, result));
  PetscCall(PetscFree(keep));
  if (result == answer) PetscFunctionReturn(PETSC_SUCCESS);
  answer->ending     = result->ending;
  answer->next_error = result->next_error;
  PetscCall(PetscArraycpy(answer->diagnosis, result->diagnosis, MJD_LINE));
  if (heard.pencil != sets->request.pencil) PetscFunctionReturn(PETSC_SUCCESS);
  answer->limit = PetscMax(answer->limit, result->limit);
  PetscCall(PetscArraycpy(answer->summary, result->summary, MJD_LINE));
  PetscCall(PetscArraycpy(answer->choice, result->choice, MJD_LINE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
