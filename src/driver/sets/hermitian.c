/* Sets of real eigenvalues. Each lies in a few pieces of the real axis, which are swept and counted. */
#include "driver/sets/setsimpl.h"

/* Marks the stored pairs that are selected, and copies them to sets->shown. */
static PetscErrorCode Mark(MJDSets *sets, PetscBool *keep, PetscInt *count)
{
  const MJDResult *answer = sets->result;

  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(answer->count + 1) * sizeof(MJDPair), &sets->shown));
  *count = 0;
  for (PetscInt j = 0; j < answer->count; j++) {
    keep[j] = MJDIsSelected(sets, &answer->pairs[j]);
    if (keep[j]) sets->shown[(*count)++] = answer->pairs[j];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops what is not selected, and all but the best `most`. *last is the worst if that many remain, otherwise NaN. */
static PetscErrorCode Trim(MJDSets *sets, PetscInt most, PetscReal *last)
{
  MJDResult *answer = sets->result;
  PetscBool *keep;
  PetscInt   count = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(answer->count, &keep));
  PetscCall(Mark(sets, keep, &count));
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

/* The selected pairs that rank before a value, or tie with it */
static PetscErrorCode CountBefore(const MJDSets *sets, PetscReal value, PetscInt *count)
{
  const MJDResult *answer = sets->result;
  PetscInt         sign;

  PetscFunctionBegin;
  *count = 0;
  for (const MJDPair *pair = answer->pairs; pair < answer->pairs + answer->count; pair++) {
    PetscCall(MJDCompare(&sets->request.criterion, pair->theta, value, &sign));
    *count += MJDIsSelected(sets, pair) && (sign <= 0 || MJDIsWithin(pair, (MJDSpan){value, value}));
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

/* A first slice at an end has shown that nothing lies beyond the pole of its factor, which is still there to count. */
static MJDRay FromFirstSlice(const MJDSets *sets, MJDRay ray)
{
  const PetscReal pole = creal(sets->request.K[MJD_PRECONDITIONER_FACTOR].shift);

  if (!sets->options.sliced || !sets->result->count || sets->tally.skipped || MJDFinite(ray.from)) return ray;
  if ((creal(sets->result->pairs[0].theta) - pole) * ray.from < 0 &&
      !MJDIsWithin(sets->result->pairs, (MJDSpan){pole, pole}))
    ray.from = pole;
  return ray;
}

/* Sweeps all pieces, always where the frontier ranks first, until nev pairs rank before that. */
static PetscErrorCode SweepPieces(MJDSets *sets)
{
  const PetscInt nev = sets->request.options.nev, count = sets->pieces.count;
  MJDSweep       sweeps[MJD_MOST_RAYS], *lead;
  PetscInt       before = 0, rivals;

  PetscFunctionBegin;
  sets->expected = nev;
  for (PetscInt k = 0; k < count; k++) sweeps[k] = MJDSweepOf(sets, FromFirstSlice(sets, sets->pieces.rays[k]));
  while (!MJDHasFailed(sets)) {
    PetscCall(LeadingSweep(sets, count, sweeps, &lead, &rivals));
    if (lead) PetscCall(CountBefore(sets, MJDFrontier(lead), &before));
    if (!lead || before >= nev) break;
    PetscCall(MJDSweepOn(sets, lead, (PetscInt)ceil((rivals > 0 ? RIVAL_SHARE : 1) * (PetscReal)(nev - before))));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shortens a piece to the part that ranks no worse than `last`, by bisection. *any is false if there is none. */
static PetscErrorCode CutAt(const MJDSets *sets, PetscReal last, MJDRay *ray, PetscBool *any)
{
  const PetscReal far = 2 * OPEN_END * MJDSteepestRatio(sets->request.pencil);
  PetscReal       in = PetscClipInterval(ray->from, -far, far), out = PetscClipInterval(ray->to, -far, far);
  PetscInt        sign;

  PetscFunctionBegin;
  PetscCall(MJDCompare(&sets->request.criterion, in, last, &sign));
  *any = sign < 0;
  PetscCall(MJDCompare(&sets->request.criterion, out, last, &sign));
  if (!*any || sign <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  while ((in + out) / 2 != in && (in + out) / 2 != out) {
    PetscCall(MJDCompare(&sets->request.criterion, (in + out) / 2, last, &sign));
    *(sign <= 0 ? &in : &out) = (in + out) / 2;
  }
  ray->to = in;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills and proves the pieces: whole if `last` is NaN, and otherwise as far as they rank before it. */
static PetscErrorCode Fill(MJDSets *sets, PetscReal last)
{
  MJDRay    rays[MJD_MOST_RAYS];
  PetscInt  count = 0;
  PetscBool all = PETSC_TRUE, any = PETSC_TRUE, proved;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < sets->pieces.count; k++) {
    rays[count] = sets->pieces.rays[k];
    if (!isnan(last)) PetscCall(CutAt(sets, last, &rays[count], &any));
    if (any && count && rays[count].from == rays[count - 1].from) rays[count - 1].from = rays[count].to; /* a target */
    else count += any;
  }
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(MJDFillSpan(sets, MJDSpanOf(rays[k]), !isnan(last), &proved));
    all = all && proved;
  }
  sets->evidence->proved = all;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sign of A's diagonal, or of the Rayleigh quotient of a random vector. It is A's if that is semidefinite. */
static PetscErrorCode LikelySign(MJDSets *sets, PetscReal *sign)
{
  MJDPair random;

  PetscFunctionBegin;
  *sign = (PetscReal)sets->request.pencil->rows.diagonal_sign;
  if (sets->request.pencil->host_aij) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDRandomPair(sets, &random));
  *sign = copysign(1, creal(random.theta));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether zero is not selected, but ranks before a piece that begins just beside it, on the side of that sign */
static PetscErrorCode BeginsAtNullSpace(const MJDSets *sets, PetscReal sign, PetscBool *begins)
{
  const MJDPencil *pencil = sets->request.pencil;
  PetscInt         order;

  PetscFunctionBegin;
  *begins = PETSC_FALSE;
  if (MJDIsSelected(sets, &(MJDPair){.weight = 1})) PetscFunctionReturn(PETSC_SUCCESS);
  for (const MJDRay *ray = sets->pieces.rays; ray < sets->pieces.rays + sets->pieces.count && !*begins; ray++) {
    PetscCall(MJDCompare(&sets->request.criterion, 0, ray->from, &order));
    *begins = order < 0 && sign * ray->from > 0 && sign * ray->from < MJDLowEigenvalue(pencil, SLICE_PAIRS);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the first eigenvalue lies so near the null space that no slice without a factor can tell them apart */
static PetscBool IsHidden(const MJDSets *sets)
{
  const MJDNullSpace *null = &sets->null;

  return null->clear > 0 && !MJDFinite(null->pole) &&
         null->first < TINY_EIGENVALUE * MJDLowEigenvalue(sets->request.pencil, 1);
}

/* Without counts, slices may border on a null space that is left out only if a gap is known to lie between. */
static PetscErrorCode SeparateFromZero(MJDSets *sets, PetscReal sign)
{
  const MJDPencil *pencil  = sets->request.pencil;
  PetscBool        counted = PETSC_TRUE, borders = PETSC_FALSE;

  PetscFunctionBegin;
  for (const MJDRay *ray = sets->pieces.rays; ray < sets->pieces.rays + sets->pieces.count; ray++)
    borders = borders || PetscMin(fabs(ray->from), fabs(ray->to)) <= MJDZeroLevel(pencil);
  if (sets->options.nonzero && borders && sets->null.clear == 0.0) PetscCall(MJDCanCount(sets, &counted));
  if (counted) PetscFunctionReturn(PETSC_SUCCESS);
  if (sign != 0.0) PetscCall(MJDEstimateNullSpace(sets, sign, -1, &sets->null));
  PetscCheck(sets->null.semidefinite && !IsHidden(sets), pencil->comm, PETSC_ERR_SUP,
             "-eps_mjd_nonzero cannot tell the null space from the eigenvalues beside it: A is indefinite or too "
             "ill-conditioned, and %s. Allow a factor, or give a region (-rg_type) that leaves zero out",
             sets->evidence->obstacle);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The user's own search comes first. It may skip a small null space, and is given up at any other eigenvalue that is
   not selected. If a large null space ranks first, it is not tried, unless that hides a tiny eigenvalue.
*/
static PetscErrorCode SolveBest(MJDSets *sets)
{
  const MJDOptions   *options = &sets->request.options;
  const MJDNullSpace *null    = &sets->null;
  const PetscInt      small   = options->nev + LEAST_SKIPPED;
  PetscBool           at_null = PETSC_FALSE;
  PetscReal           sign, last;

  PetscFunctionBegin;
  PetscCall(LikelySign(sets, &sign));
  PetscCall(BeginsAtNullSpace(sets, sign, &at_null));
  if (at_null) PetscCall(MJDEstimateNullSpace(sets, sign, (PetscReal)small, &sets->null));
  const PetscBool hidden = IsHidden(sets);
  const PetscBool leads  = options->which != MJD_WHICH_UNKNOWN && (null->clear == 0.0 || hidden);
  if (leads) PetscCall(MJDSolveLeading(sets, hidden ? PETSC_MAX_INT : at_null ? 2 * small : 0));
  if (MJDHasFailed(sets)) PetscFunctionReturn(PETSC_SUCCESS);
  sets->strictness *= SLICE_STRICTNESS;
  if (!leads || sets->options.sliced || (!sets->tally.met && sets->tally.skipped)) {
    PetscCall(SeparateFromZero(sets, sign));
    PetscCall(SweepPieces(sets));
  }
  PetscCall(Trim(sets, options->nev, &last));
  if (sets->options.certify && !isnan(last)) PetscCall(Fill(sets, last));
  PetscCall(Trim(sets, options->nev, &last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAll(MJDSets *sets)
{
  PetscReal sign, last;

  PetscFunctionBegin;
  sets->strictness *= SLICE_STRICTNESS;
  if (sets->options.nonzero) PetscCall(LikelySign(sets, &sign));
  if (sets->options.nonzero) PetscCall(SeparateFromZero(sets, sign));
  PetscCall(Fill(sets, NAN));
  PetscCall(Trim(sets, PETSC_MAX_INT, &last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSolveHermitianSet(MJDSets *sets)
{
  const MJDThreshold threshold = sets->options.threshold;
  const PetscBool    ordinal   = threshold.side && (threshold.magnitude || threshold.capped);

  PetscFunctionBegin;
  if (threshold.side && !ordinal) { /* that is an interval with one end open */
    *(threshold.side > 0 ? &sets->options.high : &sets->options.low) = threshold.value;
    sets->options.all                                                = PETSC_TRUE;
  }
  if (sets->options.pieces) sets->pieces = *sets->options.pieces;
  else PetscCall(MJDSelectPieces(&sets->request, &sets->options, &sets->pieces));
  if (ordinal && sets->options.certify)
    sets->evidence->obstacle = "only a threshold on the real part, without -eps_nev, is counted";
  if (ordinal) PetscCall(MJDSolveLeading(sets, PETSC_MAX_INT));
  else PetscCall(sets->options.all ? SolveAll(sets) : SolveBest(sets));
  PetscFunctionReturn(PETSC_SUCCESS);
}
