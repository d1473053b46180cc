/*
   A sweep moves a frontier along the real axis, behind which every eigenvalue is stored.

   Where each slice has a factor, inertia counts place the shifts (slicing.c). Otherwise each slice begins at the
   frontier, and its search finds the eigenvalues nearest its centre until the next is clearly outside. That shows
   how far the frontier may move, and the number that the slice held gives the width of the next.
*/
#include "driver/sets/setsimpl.h"

/* Whether the slices will be solved by a polynomial filter */
static PetscBool IsFiltered(const MJDSets *sets)
{
  const MJDPencil *pencil = sets->request.pencil;

  return !pencil->B.mat && (!pencil->host_aij || sets->request.options.pc == MJD_PC_FORBIDDEN);
}

static PetscInt UsualShare(const MJDSets *sets)
{
  return IsFiltered(sets) ? FILTERED_PAIRS : SLICE_PAIRS;
}

PetscErrorCode MJDLower(PETSC_UNUSED void *context, MJDComplex a, MJDComplex b, PetscInt *sign)
{
  *sign = (creal(a) > creal(b)) - (creal(a) < creal(b));
  return PETSC_SUCCESS;
}

PetscErrorCode MJDHigher(void *context, MJDComplex a, MJDComplex b, PetscInt *sign)
{
  return MJDLower(context, b, a, sign);
}

/* Moves the start of a sweep, or its far end, up to the eigenvalue at that end of the spectrum. */
static PetscErrorCode Close(MJDSets *sets, MJDSweep *sweep, PetscBool start)
{
  const PetscBool upper   = start != (sweep->direction > 0);
  MJDRequest      request = MJDAimAnew(sets, upper ? MJD_WHICH_HIGHEST : MJD_WHICH_LOWEST, 0, 1);

  PetscFunctionBegin;
  request.criterion.order =
    (MJDOrder){.compare = upper ? MJDHigher : MJDLower, .context = request.criterion.order.context};
  if (!MJDHasFailed(sets)) PetscCall(MJDGatherPart(sets, &request, (MJDQuota){.most = 1}));
  if (MJDHasFailed(sets)) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal value = sweep->direction * creal(sets->tally.last.theta), bound = MJDErrorBound(&sets->tally.last);
  if (start) sweep->frontier = PetscMax(sweep->frontier, value - bound);
  else sweep->to = PetscMin(sweep->to, value + bound);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   A slice far from the spectrum would not converge, so an end that may lie there is closed. The Rayleigh quotient and
   the residual of a random vector give about the mean of the eigenvalues and their standard deviation. A spectrum
   that lies mostly on one side of zero probably ends there.
*/
static PetscErrorCode CloseFarEnds(MJDSets *sets, MJDSweep *sweep, PetscBool both)
{
  MJDPair random;

  PetscFunctionBegin;
  PetscCall(MJDRandomPair(sets, &random));
  const PetscReal mean = sweep->direction * creal(random.theta), deviation = MJDPairRadius(&random);
  const PetscReal from = sweep->from, to = sweep->to;
  if (!(from > mean - LIKELY_SPECTRUM * deviation) || (mean > deviation && from < -fabs(to)))
    PetscCall(Close(sets, sweep, PETSC_TRUE));
  if (both && (!(to < mean + LIKELY_SPECTRUM * deviation) || (mean < -deviation && to > fabs(from))))
    PetscCall(Close(sets, sweep, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InSlice(const void *slice, const MJDPair *pairs, PetscInt j, MJDVerdict *verdict)
{
  *verdict = MJDIsWithin(&pairs[j], *(const MJDSpan *)slice) ? MJD_KEEP : MJD_PAST;
  return PETSC_SUCCESS;
}

/* Solves the slice that begins at the frontier. The sweep needs at most `missing` more pairs. */
static PetscErrorCode Slice(MJDSets *sets, MJDSweep *sweep, PetscInt missing, PetscBool counted)
{
  const MJDPencil *pencil = sets->request.pencil;
  const MJDTally  *tally  = &sets->tally;
  const PetscInt   share =
    missing <= SLICE_SLACK * UsualShare(sets) ? missing : PetscMin(UsualShare(sets), sweep->expected);
  const PetscReal rest   = (sweep->to - sweep->frontier) / 2;
  const PetscBool last   = rest <= SLICE_SLACK * sweep->radius || (counted && share == missing);
  const PetscReal radius = last ? rest : sweep->radius, centre = sweep->frontier + radius;
  const MJDSpan   slice   = MJDBetween(sweep, sweep->frontier, last ? sweep->to : centre + radius);
  MJDRequest      request = MJDAimAnew(sets, MJD_WHICH_TARGET, sweep->direction * centre, share);
  MJDQuota        quota   = {.judge   = InSlice,
                             .context = &slice,
                             .most    = SLICE_OVERFLOW * share + SPARE_PAIRS,
                             .edge    = radius + MJDValueRounding(pencil, centre)};
  PetscReal       reach   = NEIGHBOURHOOD * radius;

  PetscFunctionBegin;
  if (counted && missing <= quota.most) {
    quota.most    = missing;
    quota.counted = PETSC_TRUE;
  }
  MJDResolveEnds(MJDBetween(sweep, PetscMax(sweep->from, centre - reach), PetscMin(sweep->to, centre + reach)),
                 &request);
  PetscCall(MJDTakeNeighbours(sets, sweep->direction * centre, &reach, &request));
  if (request.fixed.count == pencil->n) {
    sweep->frontier = INFINITY;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MJDGatherPart(sets, &request, quota));
  PetscCall(MJDStorePart(sets, request.fixed));
  PetscCall(PetscInfo(
    sets->request.owner, "The slice [%g, %g] gives %" PetscInt_FMT " pairs by iteration %" PetscInt_FMT "\n",
    (double)(slice.low * MJDPencilUnit(pencil)), (double)(slice.high * MJDPencilUnit(pencil)), tally->kept, sets->its));

  const PetscReal reached = fabs(sweep->direction * creal(tally->last.theta) - centre);
  const PetscReal cleared = tally->cleared > 0 ? tally->cleared : reached - MJDErrorBound(&tally->last);
  const PetscReal least   = END_RETREAT * MJDValueRounding(pencil, centre);
  if (tally->met && !tally->past) { /* the slice has overflowed, and the frontier stays */
    sweep->expected = PETSC_MAX_INT;
    sweep->radius   = PetscMax(PetscMax(reached / SLICE_OVERFLOW, SLICE_COLLAPSE * radius), least);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscReal factor = pow((PetscReal)share / PetscMax(MJDStoredWithin(sets, slice), 1.0 / SLICE_GROWTH), 2.0 / 3);
  sweep->radius          = PetscMax(radius * PetscClipInterval(factor, 1.0 / SLICE_GROWTH, SLICE_GROWTH), least);
  sweep->frontier        = last || !tally->met ? INFINITY : centre + PetscMax(cleared, radius / 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of a sweep without counts between its ends */
static PetscErrorCode SliceBySearch(MJDSets *sets, MJDSweep *sweep, PetscInt wanted)
{
  const PetscInt left =
    sweep->total < 0 ? PETSC_MAX_INT : sweep->total - MJDStoredWithin(sets, MJDBetween(sweep, sweep->from, sweep->to));
  const PetscReal scale = MJDSpectralScale(sets->request.pencil);

  PetscFunctionBegin;
  if (sweep->radius == 0.0) sweep->radius = PetscMax(fabs(sweep->frontier) / SLICE_GROWTH, FIRST_RAY * scale);
  if (sweep->frontier > sweep->to || left <= 0) sweep->frontier = INFINITY;
  else if (!MJDFinite(sweep->to) && sweep->frontier > scale) PetscCall(Close(sets, sweep, PETSC_FALSE));
  else PetscCall(Slice(sets, sweep, PetscMin(left, wanted), sweep->total >= 0 && left <= wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   A sweep along a ray, whose ends may be infinite. It leaves out what the estimate of the null space has shown to be
   empty.
*/
MJDSweep MJDSweepOf(const MJDSets *sets, MJDRay ray)
{
  const MJDPencil    *pencil = sets->request.pencil;
  const MJDNullSpace *null   = &sets->null;
  const PetscReal     bound  = pencil->B.mat ? INFINITY : MJDSpectralBound(pencil);
  MJDSpan             span   = {PetscMax(MJDSpanOf(ray).low, -bound), PetscMin(MJDSpanOf(ray).high, bound)};
  MJDSweep sweep = {.direction = ray.from <= ray.to ? 1 : -1, .base = -1, .total = -1, .expected = PETSC_MAX_INT};

  if (null->clear > 0 && null->sign > 0) span.low = PetscMax(span.low, null->clear);
  if (null->clear > 0 && null->sign < 0) span.high = PetscMin(span.high, -null->clear);
  sweep.from     = sweep.direction > 0 ? span.low : -span.high;
  sweep.to       = sweep.direction > 0 ? span.high : -span.low;
  sweep.frontier = span.low <= span.high ? sweep.from : INFINITY;
  return sweep;
}

/*
   Sizes the first slice above a null space, from the first eigenvalue and Weyl's law. Returns whether that slice is
   likely to be the only one, so that a count at the start would not pay.
*/
static PetscBool StartAboveNullSpace(const MJDSets *sets, MJDSweep *sweep)
{
  const MJDNullSpace *null = &sets->null;
  const PetscReal     nev  = (PetscReal)sets->request.options.nev;
  const PetscReal     last = null->first * (null->dense ? 1 : pow(nev, 2.0 / 3));

  if (sweep->direction != null->sign || null->clear == 0.0 || sweep->from >= null->first) return PETSC_FALSE;
  sweep->radius  = (PetscMax(last, null->first / NULL_CLEARANCE) - sweep->from) / 2;
  sweep->spacing = 4 * sweep->radius / (null->dense ? nev : 2 * nev);
  return !null->dense && nev <= FACTORED_PAIRS;
}

/* The mean distance of the stored eigenvalues, or 0 */
static PetscReal StoredSpacing(const MJDResult *answer)
{
  MJDSpan range = {INFINITY, -INFINITY};

  for (const MJDPair *pair = answer->pairs; pair < answer->pairs + answer->count; pair++)
    range = (MJDSpan){PetscMin(range.low, creal(pair->theta)), PetscMax(range.high, creal(pair->theta))};
  return answer->count > SPARE_PAIRS ? (range.high - range.low) / (PetscReal)answer->count : 0;
}

/* Brings an open start up to the spectrum, and counts there if the slices will have factors. */
static PetscErrorCode Begin(MJDSets *sets, MJDSweep *sweep)
{
  const MJDPencil *pencil     = sets->request.pencil;
  const PetscReal  bound      = MJDSpectralBound(pencil);
  PetscBool        by_inertia = PETSC_FALSE;

  PetscFunctionBegin;
  sweep->begun = PETSC_TRUE;
  if (sets->options.sliced) sweep->spacing = StoredSpacing(sets->result);
  if (StartAboveNullSpace(sets, sweep)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDWouldFactor(sets, PetscClipInterval(MJDFrontier(sweep), -bound, bound), &by_inertia));
  if (!by_inertia) PetscCall(CloseFarEnds(sets, sweep, PETSC_FALSE));
  else if (sweep->from <= -bound) PetscCall(Close(sets, sweep, PETSC_TRUE));
  if (!by_inertia || MJDHasFailed(sets)) PetscFunctionReturn(PETSC_SUCCESS);
  MJDCount start = {MJDFrontier(sweep), -1};
  PetscCall(MJDCountNear(sets, MJDWayOut(sets, start.point, -sweep->direction), &start));
  sweep->base = start.below;
  sweep->from = sweep->frontier = sweep->direction * start.point;
  if (start.below == (sweep->direction > 0 ? pencil->n : 0)) sweep->frontier = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes one step, for a caller that needs at most `wanted` pairs beyond the frontier. At the end that is infinite. */
PetscErrorCode MJDSweepOn(MJDSets *sets, MJDSweep *sweep, PetscInt wanted)
{
  PetscFunctionBegin;
  if (!sweep->begun) PetscCall(Begin(sets, sweep));
  else PetscCall((sweep->base >= 0 ? MJDSliceByInertia : SliceBySearch)(sets, sweep, wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A diagonal of one sign suggests a semidefinite A. A count beside zero then spares a search for the spectrum's end. */
static PetscErrorCode CountBesideZero(MJDSets *sets, MJDSpan span)
{
  const MJDPencil *pencil = sets->request.pencil;
  const PetscReal  sign   = (PetscReal)pencil->rows.diagonal_sign;
  const PetscReal  inner = sign > 0 ? span.high : -span.low, outer = sign > 0 ? -span.low : span.high;

  PetscFunctionBegin;
  if (sign != 0.0 && inner > 0 && 2 * outer > inner)
    PetscCall(MJDCountAt(sets, -sign, &(MJDCount){-sign * BELOW_ZERO * PetscMin(inner, MJDSpectralScale(pencil)), -1}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores every eigenvalue between two points. Both have their counts, or neither has. */
PetscErrorCode MJDSweepAll(MJDSets *sets, MJDCount low, MJDCount high)
{
  const MJDSpan span       = {low.point, high.point};
  MJDSweep      sweep      = MJDSweepOf(sets, (MJDRay){low.point, high.point});
  PetscReal     expected   = (PetscReal)(high.below - low.below);
  PetscBool     by_inertia = PETSC_FALSE;

  PetscFunctionBegin;
  if (sweep.frontier == INFINITY) PetscFunctionReturn(PETSC_SUCCESS);
  sweep.begun = PETSC_TRUE;
  if (low.below >= 0) sweep.total = high.below - low.below;
  else PetscCall(MJDEstimateCount(sets, span, &expected));
  if (expected > 0) {
    const PetscInt total = sets->result->count - MJDStoredWithin(sets, span) + (PetscInt)expected;

    PetscCall(MJDCheckRoom(sets, (PetscReal)total, low.below >= 0));
    PetscCall(MJDReserve(sets, total));
    if (sets->options.all) sets->expected = total;
    sweep.expected = PetscMax((PetscInt)expected, SPARE_PAIRS);
  }
  if (low.below >= 0) PetscCall(MJDWouldFactor(sets, (span.low + span.high) / 2, &by_inertia));
  if (by_inertia) sweep.base = low.below;
  PetscCall(by_inertia ? CountBesideZero(sets, span) : CloseFarEnds(sets, &sweep, PETSC_TRUE));
  sweep.radius = (sweep.to - sweep.frontier) / 2 / PetscMax(expected / UsualShare(sets), 1);
  while (!MJDHasFailed(sets) && MJDFinite(sweep.frontier)) PetscCall(MJDSweepOn(sets, &sweep, PETSC_MAX_INT));
  PetscFunctionReturn(PETSC_SUCCESS);
}
