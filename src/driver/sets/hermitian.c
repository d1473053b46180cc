/* Sets of real eigenvalues. Each is a few spans of the real axis, which are swept and counted. */
#include "driver/sets/setsimpl.h"

typedef struct {
  MJDSpan  spans[MOST_PIECES];
  PetscInt count;
} Pieces;

static MJDSpan Shared(MJDSpan a, MJDSpan b)
{
  return (MJDSpan){PetscMax(a.low, b.low), PetscMin(a.high, b.high)};
}

static PetscBool IsInPieces(const Pieces *pieces, const MJDPair *pair)
{
  for (PetscInt k = 0; k < pieces->count; k++)
    if (MJDIsWithin(pair, pieces->spans[k])) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Marks the stored pairs that lie in the pieces, and copies them to sets->shown. */
static PetscErrorCode Mark(MJDSets *sets, const Pieces *pieces, PetscBool *keep, PetscInt *count)
{
  const MJDResult *answer = sets->result;

  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(answer->count + 1) * sizeof(MJDPair), &sets->shown));
  *count = 0;
  for (PetscInt j = 0; j < answer->count; j++) {
    keep[j] = IsInPieces(pieces, &answer->pairs[j]);
    if (keep[j]) sets->shown[(*count)++] = answer->pairs[j];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops what lies outside the pieces, and all but the best `most`. *last is the worst if that many remain. */
static PetscErrorCode Trim(MJDSets *sets, const Pieces *pieces, PetscInt most, PetscReal *last)
{
  MJDResult *answer = sets->result;
  PetscBool *keep;
  PetscInt   count = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(answer->count, &keep));
  PetscCall(Mark(sets, pieces, keep, &count));
  *last = NAN;
  if (count >= most) {
    PetscCall(PetscRealloc((size_t)count * sizeof(MJDPair), &sets->sorted));
    PetscCall(MJDSortPairs(&sets->request.criterion, count, sets->shown, sets->sorted));
    *last = creal(sets->sorted[most - 1].theta);
    for (PetscInt k = most; k < count; k++) { /* copies with the same value are interchangeable */
      PetscInt j = answer->count - 1;

      while (!keep[j] || answer->pairs[j].theta != sets->sorted[k].theta) j--;
      keep[j] = PETSC_FALSE;
    }
  }
  PetscCall(MJDKeepPairs(sets->request.Q, keep, answer));
  PetscCall(PetscFree(keep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The values that rank before `last`, or all if that is NaN, as two spans. The order runs through the first
   downwards if *inwards is false, and through the second upwards; either may be empty.
*/
static void Better(const MJDOptions *options, PetscReal last, MJDSpan spans[2], PetscBool *inwards)
{
  const PetscReal target = creal(options->target), reach = isnan(last) ? INFINITY : fabs(last - target);
  const MJDSpan   empty = {INFINITY, -INFINITY};

  *inwards = options->which != MJD_WHICH_TARGET;
  spans[0] = spans[1] = empty;
  if (options->which == MJD_WHICH_LOWEST) spans[0] = (MJDSpan){-INFINITY, isnan(last) ? INFINITY : last};
  else if (options->which == MJD_WHICH_HIGHEST) spans[1] = (MJDSpan){isnan(last) ? -INFINITY : last, INFINITY};
  else if (options->which == MJD_WHICH_LARGEST) {
    spans[0] = (MJDSpan){-INFINITY, isnan(last) ? 0 : -fabs(last)};
    spans[1] = (MJDSpan){isnan(last) ? 0 : fabs(last), INFINITY};
  } else {
    spans[0] = (MJDSpan){target - reach, target};
    spans[1] = (MJDSpan){target, target + reach};
  }
}

/* The stored pairs of the pieces that rank before a value, or tie with it */
static PetscErrorCode CountBefore(const MJDSets *sets, const Pieces *pieces, PetscReal value, PetscInt *count)
{
  const MJDResult *answer = sets->result;
  PetscInt         sign;

  PetscFunctionBegin;
  *count = 0;
  for (const MJDPair *pair = answer->pairs; pair < answer->pairs + answer->count; pair++) {
    PetscCall(MJDCompare(&sets->request.criterion, pair->theta, value, &sign));
    *count += IsInPieces(pieces, pair) && (sign <= 0 || MJDIsWithin(pair, (MJDSpan){value, value}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The unfinished sweep whose frontier ranks first, or NULL. *rivals counts those that have begun beside it. */
static PetscErrorCode LeadingSweep(const MJDSets *sets, PetscInt count, MJDSweep *sweeps, MJDSweep **lead,
                                   PetscInt *rivals)
{
  PetscFunctionBegin;
  *lead   = NULL;
  *rivals = -1;
  for (MJDSweep *sweep = sweeps; sweep < sweeps + count; sweep++) {
    PetscInt sign = -1;

    if (sweep->frontier == INFINITY) continue;
    *rivals += sweep->begun;
    if (*lead) PetscCall(MJDCompare(&sets->request.criterion, MJDFrontier(sweep), MJDFrontier(*lead), &sign));
    if (sign < 0) *lead = sweep;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sweeps each piece from its better end, always where the frontier ranks first, until nev pairs rank before that. */
static PetscErrorCode SweepPieces(MJDSets *sets, const Pieces *pieces)
{
  const MJDOptions *options = &sets->request.options;
  MJDSweep          sweeps[2 * MOST_PIECES], *lead;
  MJDSpan           better[2];
  PetscBool         inwards;
  PetscInt          count = 0, before = 0, rivals;

  PetscFunctionBegin;
  Better(options, NAN, better, &inwards);
  for (PetscInt k = 0; k < 2 * pieces->count; k++) {
    const PetscBool upwards = k % 2 ? !inwards : inwards;
    const MJDSpan   span    = Shared(better[k % 2], pieces->spans[k / 2]);

    if (span.low < span.high)
      sweeps[count++] =
        MJDSweepOf(sets->request.pencil, upwards ? span.low : span.high, upwards ? span.high : span.low);
  }
  while (!MJDHasFailed(sets)) {
    PetscCall(LeadingSweep(sets, count, sweeps, &lead, &rivals));
    if (lead) PetscCall(CountBefore(sets, pieces, MJDFrontier(lead), &before));
    if (!lead || before >= options->nev) break;
    PetscCall(
      MJDSweepOn(sets, lead, (PetscInt)ceil((rivals > 0 ? RIVAL_SHARE : 1) * (PetscReal)(options->nev - before))));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills what the pieces share with each of the spans. */
static PetscErrorCode Fill(MJDSets *sets, const Pieces *pieces, PetscInt count, const MJDSpan *spans,
                           PetscBool searched)
{
  PetscBool all = PETSC_TRUE, proved;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < count * pieces->count; k++) {
    const MJDSpan span = Shared(spans[k % count], pieces->spans[k / count]);

    if (span.low > span.high) continue;
    PetscCall(MJDFillSpan(sets, span, searched, &proved));
    all = all && proved;
  }
  sets->evidence->proved = all;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Certify(MJDSets *sets, const Pieces *pieces, PetscReal last)
{
  MJDSpan   better[2];
  PetscBool inwards;

  PetscFunctionBegin;
  Better(&sets->request.options, last, better, &inwards);
  if (!inwards) better[0].high = better[1].high;
  PetscCall(Fill(sets, pieces, inwards ? 2 : 1, better, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's own search comes first, and is given up once it meets an eigenvalue outside the region. */
static PetscErrorCode SolveBest(MJDSets *sets, const Pieces *pieces)
{
  const PetscInt nev = sets->request.options.nev;
  PetscReal      last;

  PetscFunctionBegin;
  PetscCall(MJDSolveLeading(sets, 0));
  if (MJDHasFailed(sets)) PetscFunctionReturn(PETSC_SUCCESS);
  sets->strictness *= SLICE_STRICTNESS;
  if (!sets->tally.met && sets->tally.skipped) PetscCall(SweepPieces(sets, pieces));
  PetscCall(Trim(sets, pieces, nev, &last));
  if (sets->options.certify && !isnan(last)) PetscCall(Certify(sets, pieces, last));
  PetscCall(Trim(sets, pieces, nev, &last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSolveHermitianSet(MJDSets *sets)
{
  const MJDThreshold threshold = sets->options.threshold;
  Pieces             pieces;
  PetscReal          last;

  PetscFunctionBegin;
  if (threshold.side && (threshold.magnitude || threshold.capped)) {
    if (sets->options.certify)
      sets->evidence->obstacle = "only a threshold on the real part, without -eps_nev, is counted";
    PetscCall(MJDSolveLeading(sets, PETSC_MAX_INT));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (threshold.side) { /* an interval with one end open */
    *(threshold.side > 0 ? &sets->options.high : &sets->options.low) = threshold.value;
    sets->options.all                                                = PETSC_TRUE;
  }
  PetscCall(MJDRegionPieces(sets, pieces.spans, &pieces.count));
  if (!sets->options.all) {
    PetscCall(SolveBest(sets, &pieces));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  sets->strictness *= SLICE_STRICTNESS;
  PetscCall(Fill(sets, &pieces, 1, &(MJDSpan){-INFINITY, INFINITY}, PETSC_FALSE));
  PetscCall(Trim(sets, &pieces, PETSC_MAX_INT, &last));
  PetscFunctionReturn(PETSC_SUCCESS);
}
