/*
   Moves a frontier along the real axis, behind which every eigenvalue is stored.

   A slice begins at the frontier. Its search finds the eigenvalues nearest its centre, until the next is clearly
   outside, which shows how far the frontier may move. The number that it held gives the width of the next.
*/
#include "driver/sets/setsimpl.h"

typedef struct {
  PetscReal direction;          /* 1 or -1; the three places are multiplied by it, so that they ascend */
  PetscReal from, frontier, to; /* the ends may be infinite */
  PetscReal radius;             /* half the width of the next slice */
  PetscInt  total;              /* the eigenvalues between the ends, or -1 if they were not counted */
  PetscInt  expected;           /* a bound on what one slice is likely to hold */
  PetscInt  enough;             /* behind the frontier to end the sweep, or -1 for all */
} Sweep;

static MJDSpan Between(const Sweep *sweep, PetscReal a, PetscReal b)
{
  return sweep->direction > 0 ? (MJDSpan){a, b} : (MJDSpan){-b, -a};
}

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

static PetscErrorCode Lower(PETSC_UNUSED void *context, MJDComplex a, MJDComplex b, PetscInt *sign)
{
  *sign = (creal(a) > creal(b)) - (creal(a) < creal(b));
  return PETSC_SUCCESS;
}

static PetscErrorCode Higher(void *context, MJDComplex a, MJDComplex b, PetscInt *sign)
{
  return Lower(context, b, a, sign);
}

static PetscErrorCode Gather(MJDSets *sets, MJDRequest *request, MJDQuota quota)
{
  PetscFunctionBegin;
  PetscCall(BVDestroy(&sets->Q));
  PetscCall(BVDuplicateResize(sets->request.Q, request->fixed.count + request->options.nev + 1, &sets->Q));
  request->Q = sets->Q;
  PetscCall(MJDGather(sets, request, quota, &sets->part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces an open end by a place just beyond the spectrum's. */
static PetscErrorCode Close(MJDSets *sets, PetscReal direction, PetscReal *end)
{
  const PetscBool upper   = direction * *end > 0;
  MJDRequest      request = MJDAimAnew(sets, upper ? MJD_WHICH_HIGHEST : MJD_WHICH_LOWEST, 0, 1);

  PetscFunctionBegin;
  if (MJDFinite(*end) || MJDHasFailed(sets)) PetscFunctionReturn(PETSC_SUCCESS);
  request.criterion.order.compare = upper ? Higher : Lower;
  PetscCall(Gather(sets, &request, (MJDQuota){.most = 1}));
  if (!MJDHasFailed(sets))
    *end = direction * creal(sets->tally.last.theta) + copysign(MJDSureRadius(&sets->tally.last), *end);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InSlice(const void *slice, const MJDPair *pairs, PetscInt j, MJDVerdict *verdict)
{
  *verdict = MJDIsWithin(&pairs[j], *(const MJDSpan *)slice) ? MJD_KEEP : MJD_PAST;
  return PETSC_SUCCESS;
}

/* The pairs that the sweep still needs, or PETSC_MAX_INT */
static PetscInt Missing(const MJDSets *sets, const Sweep *sweep)
{
  if (sweep->frontier > sweep->to) return 0;
  if (sweep->total >= 0) return sweep->total - MJDStoredWithin(sets, Between(sweep, sweep->from, sweep->to));
  if (sweep->enough < 0) return PETSC_MAX_INT;
  return sweep->enough -
         (sweep->frontier > sweep->from ? MJDStoredWithin(sets, Between(sweep, sweep->from, sweep->frontier)) : 0);
}

static PetscErrorCode Slice(MJDSets *sets, Sweep *sweep)
{
  const MJDPencil *pencil  = sets->request.pencil;
  const MJDTally  *tally   = &sets->tally;
  const PetscInt   missing = Missing(sets, sweep);
  const PetscInt   share =
    missing <= SLICE_SLACK * UsualShare(sets) ? missing : PetscMin(UsualShare(sets), sweep->expected);
  const PetscReal rest   = (sweep->to - sweep->frontier) / 2;
  const PetscBool last   = rest <= SLICE_SLACK * sweep->radius || (sweep->total >= 0 && share == missing);
  const PetscReal radius = last ? rest : sweep->radius, centre = sweep->frontier + radius;
  const MJDSpan   slice   = Between(sweep, sweep->frontier, last ? sweep->to : centre + radius);
  MJDRequest      request = MJDAimAnew(sets, MJD_WHICH_TARGET, sweep->direction * centre, share);
  MJDQuota        quota   = {.judge   = InSlice,
                             .context = &slice,
                             .most    = SLICE_OVERFLOW * share + SPARE_PAIRS,
                             .edge    = radius + MJDValueRounding(pencil, centre)};

  PetscFunctionBegin;
  if (sweep->total >= 0 && missing <= quota.most) {
    quota.most    = missing;
    quota.counted = PETSC_TRUE;
  }
  PetscCall(MJDTakeNeighbours(sets, sweep->direction * centre, NEIGHBOURHOOD * radius, &request.fixed));
  if (request.fixed.count == pencil->n) {
    sweep->frontier = PETSC_MAX_REAL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Gather(sets, &request, quota));
  PetscCall(MJDStorePart(sets, request.fixed));
  PetscCall(PetscInfo(
    sets->request.owner, "The slice [%g, %g] gives %" PetscInt_FMT " pairs by iteration %" PetscInt_FMT "\n",
    (double)(slice.low * MJDPencilUnit(pencil)), (double)(slice.high * MJDPencilUnit(pencil)), tally->kept, sets->its));

  const PetscReal reached = fabs(sweep->direction * creal(tally->last.theta) - centre);
  const PetscReal cleared = tally->cleared > 0 ? tally->cleared : reached - MJDSureRadius(&tally->last);
  const PetscReal least   = END_RETREAT * MJDValueRounding(pencil, centre);
  if (tally->met && !tally->past) { /* an overflow: the frontier stays */
    sweep->expected = PETSC_MAX_INT;
    sweep->radius   = PetscMax(PetscMax(reached / SLICE_OVERFLOW, SLICE_COLLAPSE * radius), least);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscReal factor = (PetscReal)share / PetscMax(MJDStoredWithin(sets, slice), 1.0 / SLICE_GROWTH);
  sweep->radius          = PetscMax(radius * PetscClipInterval(factor, 1.0 / SLICE_GROWTH, SLICE_GROWTH), least);
  sweep->frontier        = last || !tally->met ? PETSC_MAX_REAL : centre + PetscMax(cleared, radius / 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The infinity norm of an assembled matrix bounds its eigenvalues. */
static Sweep Begin(const MJDPencil *pencil, PetscReal from, PetscReal to)
{
  const PetscReal direction = from <= to ? 1 : -1;
  const PetscReal bound     = pencil->host_aij && !pencil->B.mat ? pencil->A.norm * (1 + MJDRoundingOf(1)) : INFINITY;

  return (Sweep){
    direction, PetscMax(direction * from, -bound), 0, PetscMin(direction * to, bound), 0, -1, PETSC_MAX_INT, -1};
}

static PetscErrorCode Run(MJDSets *sets, Sweep *sweep)
{
  PetscFunctionBegin;
  for (sweep->frontier = sweep->from;
       !MJDHasFailed(sets) && sweep->frontier < PETSC_MAX_REAL && Missing(sets, sweep) > 0;) {
    if (!MJDFinite(sweep->to) && sweep->frontier > MJDSpectralScale(sets->request.pencil))
      PetscCall(Close(sets, sweep->direction, &sweep->to));
    else PetscCall(Slice(sets, sweep));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores every eigenvalue of the span. `count` says how many there are, or is -1. */
PetscErrorCode MJDSweepAll(MJDSets *sets, MJDSpan span, PetscInt count)
{
  Sweep     sweep    = Begin(sets->request.pencil, span.low, span.high);
  PetscReal expected = (PetscReal)count;

  PetscFunctionBegin;
  sweep.total = count;
  if (count < 0) PetscCall(MJDEstimateCount(sets, span, &expected));
  if (expected > 0) {
    const PetscInt total = sets->result->count - MJDStoredWithin(sets, span) + (PetscInt)expected;

    PetscCall(MJDCheckRoom(sets, (PetscReal)total, count >= 0));
    PetscCall(MJDReserve(sets, total));
    if (sets->options.all) sets->expected = total;
    sweep.expected = PetscMax((PetscInt)expected, SPARE_PAIRS);
  }
  PetscCall(Close(sets, 1, &sweep.from));
  PetscCall(Close(sets, 1, &sweep.to));
  sweep.radius = (sweep.to - sweep.from) / 2 / PetscMax(expected / UsualShare(sets), 1);
  PetscCall(Run(sets, &sweep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores the first `count` eigenvalues on the way from one place to another, and maybe more. */
PetscErrorCode MJDSweepFirst(MJDSets *sets, PetscReal from, PetscReal to, PetscInt count)
{
  Sweep sweep = Begin(sets->request.pencil, from, to);

  PetscFunctionBegin;
  sweep.enough = count;
  PetscCall(Close(sets, sweep.direction, &sweep.from));
  sweep.radius = PetscMax(fabs(sweep.from) / SLICE_GROWTH, FIRST_RAY * MJDSpectralScale(sets->request.pencil));
  PetscCall(Run(sets, &sweep));
  PetscFunctionReturn(PETSC_SUCCESS);
}
