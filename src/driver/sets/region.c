/* The part of the plane or of the real axis that the user selects, in the units of the scaled pencil. */
#include "driver/sets/setsimpl.h"

static PetscErrorCode Holds(const MJDPencil *pencil, RG region, MJDComplex value, PetscBool *inside)
{
  const MJDComplex lambda = value * MJDPencilUnit(pencil);
  PetscScalar      re = MJDScalar(lambda), im = MJDRemainder(lambda);
  PetscInt         side = 1;

  PetscFunctionBegin;
  if (region) PetscCall(RGCheckInside(region, 1, &re, &im, &side));
  *inside = side >= 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDRegionHolds(const MJDSets *sets, MJDComplex value, PetscBool *inside)
{
  PetscFunctionBegin;
  PetscCall(Holds(sets->request.pencil, sets->options.region, value, inside));
  if (sets->options.nonzero && cabs(value) < MJDZeroLevel(sets->request.pencil)) *inside = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a pair of a Hermitian problem lies in one of the pieces, and is not left out as a null vector */
PetscBool MJDIsSelected(const MJDSets *sets, const MJDPair *pair)
{
  for (PetscInt k = 0; k < sets->pieces.count && !MJDIsLeftOut(sets, pair); k++)
    if (MJDIsWithin(pair, MJDSpanOf(sets->pieces.rays[k]))) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscReal Opened(const MJDPencil *pencil, PetscReal end)
{
  return fabs(end) > OPEN_END * MJDSteepestRatio(pencil) ? copysign(INFINITY, end) : end;
}

/* The last point inside, on the way from one that is to one that is not */
static PetscErrorCode Edge(const MJDPencil *pencil, RG region, PetscReal in, PetscReal out, PetscReal *edge)
{
  PetscBool inside = PETSC_FALSE;

  PetscFunctionBegin;
  while ((in + out) / 2 != in && (in + out) / 2 != out) {
    PetscCall(Holds(pencil, region, (in + out) / 2, &inside));
    *(inside ? &in : &out) = (in + out) / 2;
  }
  *edge = in;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Samples the real axis from just before the bounding box to just after it. */
static PetscErrorCode Trace(const MJDPencil *pencil, RG region, MJDSpan *pieces, PetscInt *count)
{
  const PetscReal far = 2 * OPEN_END * MJDSteepestRatio(pencil);
  PetscReal       a, b, before = 0;
  PetscBool       inside = PETSC_FALSE, was = PETSC_FALSE, complement;

  PetscFunctionBegin;
  PetscCall(RGGetComplement(region, &complement)); /* whose box is the whole plane */
  PetscCall(RGSetComplement(region, PETSC_FALSE));
  PetscCall(RGComputeBoundingBox(region, &a, &b, NULL, NULL));
  PetscCall(RGSetComplement(region, complement));
  a      = PetscClipInterval(a / MJDPencilUnit(pencil), -far, far);
  b      = PetscClipInterval(b / MJDPencilUnit(pencil), -far, far);
  *count = 0;
  for (PetscInt k = -1; k <= REGION_SAMPLES + 1; k++) {
    const PetscReal x = a + (b - a) * (PetscReal)k / REGION_SAMPLES;

    PetscCall(Holds(pencil, region, x, &inside));
    if (inside && !was) {
      PetscCheck(*count < MOST_PIECES, pencil->comm, PETSC_ERR_SUP,
                 "The region cuts the real axis into more than %d pieces; use a simpler one", MOST_PIECES);
      pieces[(*count)++] = (MJDSpan){-INFINITY, INFINITY};
      if (k >= 0) PetscCall(Edge(pencil, region, x, before, &pieces[*count - 1].low));
    }
    if (was && !inside) PetscCall(Edge(pencil, region, before, x, &pieces[*count - 1].high));
    was    = inside;
    before = x;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a span as one ray from its better end, or as two if the order turns within it. */
static void AddRays(const MJDOptions *options, MJDSpan span, MJDPieces *pieces)
{
  const MJDWhich  which = options->which;
  const PetscReal turn  = which == MJD_WHICH_TARGET    ? creal(options->target)
                          : which == MJD_WHICH_LARGEST ? 0
                          : which == MJD_WHICH_HIGHEST ? INFINITY
                                                       : -INFINITY;
  const PetscReal point = PetscClipInterval(turn, span.low, span.high);

  for (int k = 0; k < 2; k++) {
    const PetscReal end = k ? span.high : span.low;

    if (end != point || (k && span.low == span.high))
      pieces->rays[pieces->count++] = which == MJD_WHICH_LARGEST ? (MJDRay){end, point} : (MJDRay){point, end};
  }
}

/* What the region and the interval share of the real axis, less zero if that is left out. The pieces ascend. */
PetscErrorCode MJDSelectPieces(const MJDRequest *request, const MJDSetOptions *options, MJDPieces *pieces)
{
  const MJDPencil *pencil = request->pencil;
  const PetscReal  zero = MJDZeroLevel(pencil), unit = MJDPencilUnit(pencil);
  const MJDOptions ascending          = {.which = MJD_WHICH_LOWEST};
  MJDSpan          spans[MOST_PIECES] = {{-INFINITY, INFINITY}};
  PetscInt         count              = 1;

  PetscFunctionBegin;
  if (options->region) PetscCall(Trace(pencil, options->region, spans, &count));
  pieces->count = 0;
  for (PetscInt k = 0; k < count; k++)
    for (int side = 0; side < (options->nonzero ? 2 : 1); side++) {
      MJDSpan span = {Opened(pencil, PetscMax(spans[k].low, options->low / unit)),
                      Opened(pencil, PetscMin(spans[k].high, options->high / unit))};

      if (options->nonzero && side) span.low = PetscMax(span.low, zero);
      if (options->nonzero && !side) span.high = PetscMin(span.high, -zero);
      if (span.low <= span.high && span.low < INFINITY && span.high > -INFINITY)
        AddRays(options->all ? &ascending : &request->options, span, pieces);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A disc around the region, whose centre is real in a real build. The radius is infinite if there is none. */
PetscErrorCode MJDRegionDisc(const MJDSets *sets, MJDComplex *centre, PetscReal *radius)
{
  const PetscReal unit = MJDPencilUnit(sets->request.pencil);
  PetscReal       a, b, c, d;
  PetscBool       ellipse, complement;

  PetscFunctionBegin;
  PetscCall(RGComputeBoundingBox(sets->options.region, &a, &b, &c, &d));
  PetscCall(RGGetComplement(sets->options.region, &complement));
  PetscCall(PetscObjectTypeCompare((PetscObject)sets->options.region, RGELLIPSE, &ellipse));
  const MJDComplex middle = CMPLX(a / 2 + b / 2, c / 2 + d / 2) / unit;
  const PetscReal  reach  = ellipse ? PetscMax(b - a, d - c) : hypot(b - a, d - c);

  *centre = MJDScalar(middle);
  *radius = complement ? INFINITY : Opened(sets->request.pencil, reach / 2 / unit + cabs(middle - *centre));
  PetscFunctionReturn(PETSC_SUCCESS);
}
