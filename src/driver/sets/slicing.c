/*
   Spectrum slicing with a moving shift.

   The factor at each shift serves twice: its inertia tells how many eigenvalues are missing behind the shift, and it
   inverts for the search that finds them. That search keeps all within the same distance on the other side, and needs
   no validation, since the next count shows whatever it has missed. The next shift goes into the first gap between
   two counts that still lacks eigenvalues.

   All places in this file are multiplied by the sweep's direction, so that they ascend.
*/
#include "driver/sets/setsimpl.h"

/* The part between two neighbouring counts that is to be searched next */
typedef struct {
  PetscReal low, high;
  MJDSpan   empty;   /* its widest stretch without a stored value */
  PetscReal whole;   /* the last count before it that certainly shows nothing to be missing */
  PetscInt  missing; /* the eigenvalues that it lacks, or PETSC_MAX_INT if `high` has no count */
} Gap;

/* A shift, and what the search there is to find */
typedef struct {
  PetscReal direction, shift;
  PetscBool central;  /* it stands in the middle of the gap's empty stretch */
  PetscInt  behind;   /* the missing eigenvalues behind the shift */
  PetscInt  expected; /* on both sides together */
  PetscInt  enough;   /* the search may end with that many, if all behind the shift are among them */
  MJDSpan   fresh;    /* on the real axis: a pair in here is wanted, and is not among the stored ones */
} Slice;

/*
   The eigenvalues from the sweep's start to a count that are not stored. A stored pair whose error bound reaches the
   count is taken to lie before it for a `doubt` of 1, and behind it for -1.
*/
static PetscInt DeficitWith(const MJDSets *sets, const MJDSweep *sweep, MJDCount count, PetscReal doubt)
{
  const MJDResult *answer  = sets->result;
  PetscInt         deficit = sweep->direction > 0 ? count.below - sweep->base : sweep->base - count.below;

  for (const MJDPair *pair = answer->pairs; pair < answer->pairs + answer->count; pair++) {
    const PetscReal value = sweep->direction * creal(pair->theta);

    deficit -= sweep->from <= value && value <= sweep->direction * count.point + doubt * MJDErrorBound(pair);
  }
  return deficit;
}

/* Those that are certainly missing */
static PetscInt Deficit(const MJDSets *sets, const MJDSweep *sweep, MJDCount count)
{
  return DeficitWith(sets, sweep, count, 1);
}

/* Counts at a place, which may move a little. The sweep goes on without counts if there is none. */
static PetscErrorCode CountDeficit(MJDSets *sets, MJDSweep *sweep, PetscReal *place, PetscInt *deficit)
{
  MJDCount count = {sweep->direction * *place, -1};

  PetscFunctionBegin;
  PetscCall(MJDCountAt(sets, sweep->direction, &count));
  if (count.below < 0) sweep->base = -1;
  *place   = sweep->direction * count.point;
  *deficit = count.below < 0 ? 0 : PetscMax(Deficit(sets, sweep, count), 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindGap(const MJDSets *sets, const MJDSweep *sweep, Gap *gap)
{
  const MJDResult *answer = sets->result;
  PetscReal       *values;
  PetscInt         count = 0;

  PetscFunctionBegin;
  *gap = (Gap){.low = sweep->from, .high = sweep->to, .whole = sweep->from, .missing = PETSC_MAX_INT};
  for (PetscInt k = 0; k < sets->counted && gap->missing == PETSC_MAX_INT; k++) {
    const MJDCount  sample = sets->counts[sweep->direction > 0 ? k : sets->counted - 1 - k];
    const PetscReal place  = sweep->direction * sample.point;

    if (place <= sweep->from || place > sweep->to) continue;
    const PetscInt deficit = Deficit(sets, sweep, sample);
    if (deficit > 0) *gap = (Gap){.low = gap->low, .high = place, .whole = gap->whole, .missing = deficit};
    else gap->low = place;
    if (deficit <= 0 && DeficitWith(sets, sweep, sample, -1) <= 0) gap->whole = place;
  }
  PetscCall(PetscMalloc1(answer->count + 2, &values));
  values[count++] = gap->low;
  values[count++] = gap->high;
  for (PetscInt j = 0; j < answer->count; j++) {
    values[count] = sweep->direction * creal(answer->pairs[j].theta);
    count += gap->low < values[count] && values[count] < gap->high;
  }
  PetscCall(PetscSortReal(count, values));
  for (PetscInt k = 1; k < count; k++)
    if (values[k] - values[k - 1] >= gap->empty.high - gap->empty.low) gap->empty = (MJDSpan){values[k - 1], values[k]};
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The distance into the empty stretch that is likely to hold half of `pairs` */
static PetscReal FirstStride(const MJDPencil *pencil, const MJDSweep *sweep, const Gap *gap, PetscInt pairs)
{
  const PetscReal half = SHARE_BEHIND * (PetscReal)pairs, width = gap->empty.high - gap->empty.low;

  if (pairs == gap->missing && !(sweep->spacing > 0 && width > DISTANT_SHIFT * sweep->spacing * (PetscReal)pairs))
    return width / 2;
  if (sweep->spacing > 0) return half * sweep->spacing;
  if (gap->missing < PETSC_MAX_INT) return half * width / (PetscReal)gap->missing;
  return MJDLowEigenvalue(pencil, half);
}

/* Factors at a shift that has about half of `pairs` behind it. It stays in the first half of the empty stretch. */
static PetscErrorCode PlaceShift(MJDSets *sets, MJDSweep *sweep, const Gap *gap, PetscInt pairs, Slice *slice)
{
  const PetscReal start = gap->empty.low, middle = (gap->empty.high - start) / 2;
  PetscReal       stride = FirstStride(sets->request.pencil, sweep, gap, pairs), growth = SLICE_GROWTH;

  PetscFunctionBegin;
  sets->plan.options.nev = pairs;
  sets->precise          = MJDPrefersDouble(&sets->plan);
  for (int trial = 0; trial < SHIFT_TRIALS && sweep->base >= 0; trial++) {
    *slice =
      (Slice){.direction = sweep->direction, .shift = start + PetscMin(stride, middle), .central = stride >= middle};
    PetscCall(CountDeficit(sets, sweep, &slice->shift, &slice->behind));
    if (slice->behind <= PetscMax(pairs, 2 * SPARE_PAIRS) && (slice->central || LEAST_YIELD * slice->behind >= pairs))
      break;
    stride = slice->shift - start;
    if (slice->behind)
      stride *= pow(SHARE_BEHIND * (PetscReal)pairs / (PetscReal)slice->behind, stride > fabs(start) ? 2.0 / 3 : 1);
    else stride *= growth;
    growth *= growth;
  }
  sets->precise  = PETSC_FALSE;
  sweep->spacing = stride / (SHARE_BEHIND * (PetscReal)pairs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Judge(const void *context, const MJDPair *pairs, PetscInt j, MJDVerdict *verdict)
{
  const Slice *slice  = context;
  PetscInt     behind = 0;

  for (PetscInt k = 0; k <= j; k++) behind += slice->direction * creal(pairs[k].theta) <= slice->shift;
  if (!MJDIsWithin(&pairs[j], slice->fresh)) *verdict = MJD_PAST;
  else *verdict = behind >= slice->behind && j + 1 >= slice->enough ? MJD_LAST : MJD_KEEP;
  return PETSC_SUCCESS;
}

/*
   Stores the pairs around the shift, of which at most `left` are missing in all. The disc that is searched ends just
   before the nearest stored value, so nothing has to be deflated, unless eigenvalues were left among the stored ones.
   If the search is `validated`, it also shows how far ahead of the shift nothing is missing.
*/
static PetscErrorCode Search(MJDSets *sets, MJDSweep *sweep, const Gap *gap, PetscInt left, PetscBool validated,
                             Slice *slice)
{
  const MJDTally *tally = &sets->tally;
  const PetscReal shift = slice->shift;
  const PetscReal extent =
    sweep->leftover ? PetscMax(shift - gap->low, slice->central ? gap->high - shift : 0) : shift - gap->empty.low;
  PetscReal  reach   = sweep->leftover ? NEIGHBOURHOOD * extent : 0;
  MJDRequest request = MJDAimAnew(sets, MJD_WHICH_TARGET, sweep->direction * shift, slice->expected);
  MJDQuota   quota   = {.judge     = Judge,
                        .context   = slice,
                        .most      = PetscMin(SLICE_OVERFLOW * slice->expected + SPARE_PAIRS, left),
                        .counted   = !validated,
                        .near_only = PETSC_TRUE};

  PetscFunctionBegin;
  PetscCall(MJDTakeNeighbours(sets, sweep->direction * shift, &reach, &request));
  quota.edge   = PetscMin(reach, extent + END_RETREAT * MJDValueRounding(request.pencil, shift));
  slice->fresh = MJDBetween(sweep, PetscMax(sweep->from, shift - quota.edge), PetscMin(sweep->to, shift + quota.edge));
  MJDResolveEnds(slice->fresh, &request);
  PetscCall(MJDGatherPart(sets, &request, quota));
  PetscCall(MJDStorePart(sets, request.fixed));
  PetscCall(PetscInfo(request.owner, "The shift %g gives %" PetscInt_FMT " pairs by iteration %" PetscInt_FMT "\n",
                      (double)(creal(request.options.target) * MJDPencilUnit(request.pencil)), tally->kept, sets->its));

  const PetscReal reached = PetscMin(quota.edge, fabs(sweep->direction * creal(tally->last.theta) - shift));
  const PetscReal radius  = tally->past ? quota.edge : reached;
  const PetscInt  within  = MJDStoredWithin(sets, MJDBetween(sweep, shift, shift + radius));
  sweep->spacing          = within ? radius / (PetscReal)within : 0;
  sweep->leftover         = !tally->kept || Deficit(sets, sweep, sets->latest) > 0;
  if (validated && tally->met && !sweep->leftover)
    sweep->frontier =
      PetscMax(sweep->frontier, shift + (tally->cleared > 0 ? PetscMin(tally->cleared, radius) : reached));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   A search has seen only values around `anchor`, which are far from its shift or are not wanted. The missing ones
   probably lie beside them. Counts bisect the logarithm of their distance from the anchor.
*/
static PetscErrorCode Approach(MJDSets *sets, MJDSweep *sweep, const Gap *gap, const Slice *slice, MJDSpan seen)
{
  const PetscReal anchor = sweep->direction * (seen.low + seen.high) / 2, side = slice->shift > anchor ? 1 : -1;
  const PetscInt  at_shift = PetscMax(Deficit(sets, sweep, sets->latest), 0);
  PetscReal       far      = fabs(slice->shift - anchor);
  PetscReal       near     = PetscMax((seen.high - seen.low) / 2, PetscMax(gap->low - anchor, anchor - gap->high));
  PetscReal       next     = SLICE_GROWTH * near;
  PetscInt        deficit;

  PetscFunctionBegin;
  while (far > DISTANT_SHIFT * near && sweep->base >= 0) {
    PetscReal place = anchor + side * next;

    PetscCall(CountDeficit(sets, sweep, &place, &deficit));
    *(deficit == at_shift ? &far : &near) = next;
    next                                  = sqrt(near * far);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts at the sweep's far end, and moves that to where the count stands. */
static PetscErrorCode CountEnd(MJDSets *sets, MJDSweep *sweep)
{
  MJDCount end = {sweep->direction * sweep->to, -1};

  PetscFunctionBegin;
  PetscCall(MJDCountAtEnd(sets, MJDWayOut(sets, end.point, sweep->direction), &end));
  if (end.below < 0) sweep->base = -1;
  else {
    sweep->to    = sweep->direction * end.point;
    sweep->total = PetscAbsInt(end.below - sweep->base);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The `wanted` pairs are stored ahead of the frontier. A count just before the last of them shows whether one was
   missed, since further copies of the last only tie with it. Nothing is counted if the gap ends before that.
*/
static PetscErrorCode Confirm(MJDSets *sets, MJDSweep *sweep, const Gap *gap, PetscInt wanted, PetscBool *counted)
{
  const MJDResult *answer = sets->result;
  PetscReal        last = INFINITY, place = INFINITY;

  PetscFunctionBegin;
  for (const MJDPair *pair = answer->pairs; pair < answer->pairs + answer->count; pair++) {
    const PetscReal value = sweep->direction * creal(pair->theta);

    if (value >= last || MJDStoredAhead(sets, sweep, value) < wanted) continue;
    last  = value;
    place = value - 2 * (MJDErrorBound(pair) + END_CLEARANCE * MJDValueRounding(sets->request.pencil, value));
  }
  *counted = place < gap->high;
  if (!*counted) PetscFunctionReturn(PETSC_SUCCESS);
  MJDCount count = {sweep->direction * place, -1};
  PetscCall(MJDCountAt(sets, -sweep->direction, &count));
  if (count.below < 0) sweep->base = -1;
  else if (Deficit(sets, sweep, count) <= 0) sweep->frontier = last;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Equal slices, each of about the usual size. The Krylov phase has room for an eighth of a small problem's pairs. */
static PetscInt SliceSize(const MJDPencil *pencil, PetscInt needed)
{
  const PetscReal usual = (PetscReal)PetscClipInterval(pencil->n / 8, 2 * SPARE_PAIRS, FACTORED_PAIRS);

  return needed / PetscMax((PetscInt)((PetscReal)needed / usual + 2 - SLICE_SLACK), 1);
}

/* Solves one slice of the gap. If that finds nothing, counts narrow the gap for the next. */
static PetscErrorCode SolveSlice(MJDSets *sets, MJDSweep *sweep, const Gap *gap, PetscInt wanted, PetscInt left)
{
  const MJDTally *tally = &sets->tally;
  const PetscInt  pairs = SliceSize(sets->request.pencil, PetscMin(wanted, gap->missing));
  Slice           slice = {0};

  PetscFunctionBegin;
  PetscCall(PlaceShift(sets, sweep, gap, pairs, &slice));
  if (sweep->base < 0) PetscFunctionReturn(PETSC_SUCCESS);
  sweep->idle++;
  if (!slice.central && !slice.behind) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscBool whole     = slice.central && pairs == gap->missing,
                  validated = pairs == wanted && !whole && slice.behind < wanted;
  slice.expected            = PetscMin(whole || !slice.behind ? pairs : 2 * PetscMin(slice.behind, pairs), left);
  slice.enough              = validated || whole ? pairs : (slice.expected + 1) / 2;
  PetscCall(Search(sets, sweep, gap, left, validated, &slice));
  if (tally->kept) sweep->idle = 0;
  if (MJDHasFailed(sets)) PetscFunctionReturn(PETSC_SUCCESS);
  const MJDSpan   span  = MJDBetween(sweep, gap->low, gap->high);
  const PetscReal value = creal(tally->last.theta), bound = MJDErrorBound(&tally->last);
  if (sweep->idle > IDLE_SLICES) PetscCall(MJDFailCount(sets, span, MJDStoredWithin(sets, span) + gap->missing));
  else if (sets->distant.low < sets->distant.high) PetscCall(Approach(sets, sweep, gap, &slice, sets->distant));
  else if (sweep->idle && tally->past && tally->reach)
    PetscCall(Approach(sets, sweep, gap, &slice, (MJDSpan){value - bound, value + bound}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of a sweep that has a count at its start, and needs at most `wanted` pairs beyond its frontier */
PetscErrorCode MJDSliceByInertia(MJDSets *sets, MJDSweep *sweep, PetscInt wanted)
{
  const MJDPencil *pencil  = sets->request.pencil;
  const PetscInt   left    = sweep->total < 0
                               ? pencil->n - sets->result->count
                               : sweep->total - MJDStoredWithin(sets, MJDBetween(sweep, sweep->from, sweep->to));
  const PetscInt   lacking = wanted - MJDStoredAhead(sets, sweep, sweep->to);
  PetscBool        counted = PETSC_FALSE;
  Gap              gap;

  PetscFunctionBegin;
  PetscCall(FindGap(sets, sweep, &gap));
  if (gap.low >= sweep->to || left <= 0) gap.whole = INFINITY;
  if (gap.whole > sweep->frontier) { /* the caller may have enough now */
    sweep->frontier = gap.whole;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (lacking <= 0) PetscCall(Confirm(sets, sweep, &gap, wanted, &counted));
  if (counted) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt  needed = lacking > 0 ? lacking : gap.missing;
  const PetscReal reach =
    gap.empty.low + 2 * FirstStride(pencil, sweep, &gap, SliceSize(pencil, PetscMin(needed, gap.missing)));
  if (sweep->total < 0 && (reach >= PetscMin(sweep->to, MJDSpectralBound(pencil)) || sweep->idle))
    PetscCall(CountEnd(sets, sweep));
  else PetscCall(SolveSlice(sets, sweep, &gap, needed, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}
