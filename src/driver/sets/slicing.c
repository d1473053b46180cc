/*
   Spectrum slicing with a moving shift, after Grimes, Lewis and Simon (SIAM J. Matrix Anal. Appl. 15, 1994).

   The factor at each shift serves twice: its inertia tells how many eigenvalues are missing behind the shift, and it
   inverts for the search that finds them. That search keeps as many again on the other side, and needs no validation,
   since the next count shows whatever it has missed. The next shift goes into the first gap between two counts that
   still lacks eigenvalues.

   All places in this file are multiplied by the sweep's direction, so that they ascend.
*/
#include "driver/sets/setsimpl.h"

/* The part between two neighbouring counts that is to be searched next */
typedef struct {
  PetscReal low, high;
  MJDSpan   empty;   /* its widest stretch without a stored value */
  PetscInt  missing; /* the eigenvalues that it lacks, or PETSC_MAX_INT if `high` has no count */
} Gap;

/* A shift, and what the search there is to find */
typedef struct {
  PetscReal direction, shift;
  PetscBool central; /* it stands in the middle of the gap's empty stretch */
  PetscInt  behind;  /* the missing eigenvalues behind the shift */
  PetscInt  least;   /* the pairs to find on both sides together */
  MJDSpan   fresh;   /* on the real axis: a pair in here is wanted, and is not among the stored ones */
} Slice;

/* The eigenvalues from the sweep's start to a count that are not stored. A stored one that may lie there counts. */
static PetscInt Deficit(const MJDSets *sets, const MJDSweep *sweep, MJDCount count)
{
  const MJDResult *answer  = sets->result;
  PetscInt         deficit = sweep->direction > 0 ? count.below - sweep->base : sweep->base - count.below;

  for (const MJDPair *pair = answer->pairs; pair < answer->pairs + answer->count; pair++) {
    const PetscReal value = sweep->direction * creal(pair->theta), bound = MJDErrorBound(pair);

    deficit -= sweep->from - bound <= value && value <= sweep->direction * count.point + bound;
  }
  return deficit;
}

/* Counts at a place, which may move a little. The sweep goes on without counts if there is none. */
static PetscErrorCode Probe(MJDSets *sets, MJDSweep *sweep, PetscReal *place, PetscInt *deficit)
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
  *gap = (Gap){.low = sweep->from, .high = sweep->to, .missing = PETSC_MAX_INT};
  for (PetscInt k = 0; k < sets->counted && gap->missing == PETSC_MAX_INT; k++) {
    const MJDCount  sample = sets->counts[sweep->direction > 0 ? k : sets->counted - 1 - k];
    const PetscReal place  = sweep->direction * sample.point;

    if (place <= sweep->from || place > sweep->to) continue;
    const PetscInt deficit = Deficit(sets, sweep, sample);
    if (deficit > 0) *gap = (Gap){.low = gap->low, .high = place, .missing = deficit};
    else gap->low = place;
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

/*
   The distance into the empty stretch that is likely to hold half of `pairs`. With no better knowledge it follows
   Weyl's law for the low end of an operator of second order in three dimensions.
*/
static PetscReal FirstStride(const MJDPencil *pencil, const MJDSweep *sweep, const Gap *gap, PetscInt pairs)
{
  const PetscReal half = (PetscReal)pairs / 2, width = gap->empty.high - gap->empty.low;
  const PetscReal typical = pencil->rows.typical > 0 ? pencil->rows.typical : MJDSpectralScale(pencil);

  if (pairs == gap->missing && !(sweep->spacing > 0 && width > DISTANT_SHIFT * sweep->spacing * (PetscReal)pairs))
    return width / 2;
  if (sweep->spacing > 0) return half * sweep->spacing;
  if (gap->missing < PETSC_MAX_INT) return half * width / (PetscReal)gap->missing;
  return typical * pow(half / (PetscReal)pencil->n, 2.0 / 3);
}

/* Factors at a shift that has about half of `pairs` behind it. It stays in the first half of the empty stretch. */
static PetscErrorCode PlaceShift(MJDSets *sets, MJDSweep *sweep, const Gap *gap, PetscInt pairs, Slice *slice)
{
  const PetscReal start = gap->empty.low, middle = (gap->empty.high - start) / 2;
  PetscReal       stride = FirstStride(sets->request.pencil, sweep, gap, pairs), growth = SLICE_GROWTH;

  PetscFunctionBegin;
  for (int trial = 0; trial < SHIFT_TRIALS && sweep->base >= 0; trial++) {
    *slice =
      (Slice){.direction = sweep->direction, .shift = start + PetscMin(stride, middle), .central = stride >= middle};
    PetscCall(Probe(sets, sweep, &slice->shift, &slice->behind));
    if (slice->behind <= PetscMax(pairs, 2 * SPARE_PAIRS) && (slice->central || LEAST_YIELD * slice->behind >= pairs))
      break;
    stride = slice->shift - start;
    if (slice->behind)
      stride *= pow((PetscReal)pairs / 2 / (PetscReal)slice->behind, stride > fabs(start) ? 2.0 / 3 : 1);
    else stride *= growth;
    growth *= growth;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Judge(const void *context, const MJDPair *pairs, PetscInt j, MJDVerdict *verdict)
{
  const Slice *slice  = context;
  PetscInt     behind = 0;

  for (PetscInt k = 0; k <= j; k++) behind += slice->direction * creal(pairs[k].theta) <= slice->shift;
  if (!MJDIsWithin(&pairs[j], slice->fresh)) *verdict = MJD_PAST;
  else *verdict = behind >= slice->behind && j + 1 >= slice->least ? MJD_LAST : MJD_KEEP;
  return PETSC_SUCCESS;
}

/*
   Stores the pairs nearest the shift, of which at most `left` are missing in all. If the search is `validated`, it
   also shows how far ahead of the shift nothing is missing.
*/
static PetscErrorCode Search(MJDSets *sets, MJDSweep *sweep, const Gap *gap, PetscInt left, PetscBool validated,
                             Slice *slice)
{
  const MJDTally *tally = &sets->tally;
  const PetscReal shift = slice->shift, stride = shift - gap->empty.low;
  const PetscReal extent  = PetscMax(shift - gap->low, slice->central ? gap->high - shift : 0);
  MJDRequest      request = MJDAimAnew(sets, MJD_WHICH_TARGET, sweep->direction * shift, slice->least);
  const MJDQuota  quota   = {.judge     = Judge,
                             .context   = slice,
                             .most      = PetscMin(SLICE_OVERFLOW * slice->least + SPARE_PAIRS, left),
                             .counted   = !validated,
                             .near_only = PETSC_TRUE};
  PetscReal       reach   = PetscMax(NEIGHBOURHOOD * stride, 1.1 * extent);

  PetscFunctionBegin;
  MJDResolveEnds(MJDBetween(sweep, PetscMax(sweep->from, shift - reach), PetscMin(sweep->to, shift + reach)), &request);
  PetscCall(MJDTakeNeighbours(sets, sweep->direction * shift, &reach, &request.fixed));
  slice->fresh = MJDBetween(sweep, PetscMax(sweep->from, shift - reach), PetscMin(sweep->to, shift + reach));
  PetscCall(MJDGatherPart(sets, &request, quota));
  PetscCall(MJDStorePart(sets, request.fixed));
  PetscCall(PetscInfo(request.owner, "The shift %g gives %" PetscInt_FMT " pairs by iteration %" PetscInt_FMT "\n",
                      (double)(creal(request.options.target) * MJDPencilUnit(request.pencil)), tally->kept, sets->its));

  const PetscReal reached = fabs(sweep->direction * creal(tally->last.theta) - shift);
  sweep->spacing          = tally->kept && !tally->past ? 2 * reached / (PetscReal)tally->kept : 0;
  if (validated && tally->met && Deficit(sets, sweep, sets->latest) <= 0)
    sweep->frontier = PetscMax(sweep->frontier, shift + reached - (tally->past ? MJDErrorBound(&tally->last) : 0));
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
  PetscInt        deficit;

  PetscFunctionBegin;
  for (PetscReal next = SLICE_GROWTH * near; far > DISTANT_SHIFT * near && sweep->base >= 0; next = sqrt(near * far)) {
    PetscReal place = anchor + side * next;

    PetscCall(Probe(sets, sweep, &place, &deficit));
    *(deficit == at_shift ? &far : &near) = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts at the sweep's far end, and moves that to where the count stands. */
static PetscErrorCode CountEnd(MJDSets *sets, MJDSweep *sweep)
{
  MJDCount end = {sweep->direction * sweep->to, -1};

  PetscFunctionBegin;
  PetscCall(MJDCountAtEnd(sets, sweep->direction, &end));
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
  PetscInt         deficit;

  PetscFunctionBegin;
  for (const MJDPair *pair = answer->pairs; pair < answer->pairs + answer->count; pair++) {
    const PetscReal value = sweep->direction * creal(pair->theta);

    if (value >= last || MJDStoredAhead(sets, sweep, value) < wanted) continue;
    last  = value;
    place = value - 2 * (MJDErrorBound(pair) + END_CLEARANCE * MJDValueRounding(sets->request.pencil, value));
  }
  *counted = place < gap->high;
  if (*counted) PetscCall(Probe(sets, sweep, &place, &deficit));
  if (*counted && !deficit && sweep->base >= 0) sweep->frontier = last;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Equal slices, each of about the usual size */
static PetscInt SliceSize(PetscInt needed)
{
  return needed / PetscMax((PetscInt)((PetscReal)needed / SLICE_PAIRS + 2 - SLICE_SLACK), 1);
}

/* Solves one slice of the gap. If that finds nothing, counts narrow the gap for the next. */
static PetscErrorCode SolveSlice(MJDSets *sets, MJDSweep *sweep, const Gap *gap, PetscInt wanted, PetscInt left)
{
  const MJDTally *tally = &sets->tally;
  const PetscInt  pairs = SliceSize(PetscMin(wanted, gap->missing));
  Slice           slice = {0};

  PetscFunctionBegin;
  PetscCall(PlaceShift(sets, sweep, gap, pairs, &slice));
  if (sweep->base < 0) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscBool whole = slice.central && pairs == gap->missing, final = pairs == wanted && slice.behind < wanted;
  slice.least = whole || final ? pairs : PetscClipInterval(2 * slice.behind, (pairs + 1) / 2, 2 * pairs);
  slice.least = PetscMin(slice.least, left);
  if (slice.behind > SLICE_OVERFLOW * slice.least) slice.behind = 0; /* a cluster takes several slices */
  PetscCall(Search(sets, sweep, gap, left, final && !whole, &slice));
  sweep->idle = tally->kept ? 0 : sweep->idle + 1;
  if (MJDHasFailed(sets)) PetscFunctionReturn(PETSC_SUCCESS);
  const MJDSpan   span  = MJDBetween(sweep, gap->low, gap->high);
  const PetscReal value = creal(tally->last.theta), bound = MJDErrorBound(&tally->last);
  if (sweep->idle > IDLE_SLICES) PetscCall(MJDFailCount(sets, span, MJDStoredWithin(sets, span) + gap->missing));
  else if (sets->distant.low < sets->distant.high) PetscCall(Approach(sets, sweep, gap, &slice, sets->distant));
  else if (sweep->idle && tally->past)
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
  if (gap.low >= sweep->to || left <= 0) gap.low = INFINITY;
  if (gap.low > sweep->frontier) { /* the caller may have enough now */
    sweep->frontier = gap.low;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (lacking <= 0) PetscCall(Confirm(sets, sweep, &gap, wanted, &counted));
  if (counted) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt  needed = lacking > 0 ? lacking : gap.missing;
  const PetscReal reach =
    gap.empty.low + 2 * FirstStride(pencil, sweep, &gap, SliceSize(PetscMin(needed, gap.missing)));
  if (sweep->total < 0 && (reach >= PetscMin(sweep->to, MJDSpectralBound(pencil)) || sweep->idle))
    PetscCall(CountEnd(sets, sweep));
  else PetscCall(SolveSlice(sets, sweep, &gap, needed, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}
