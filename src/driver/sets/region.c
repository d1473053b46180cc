/* The geometry of the user's region, in the units of the scaled pencil. */
#include "driver/sets/setsimpl.h"

PetscErrorCode MJDRegionHolds(const MJDSets *sets, MJDComplex value, PetscBool *inside)
{
  const MJDComplex lambda = value * MJDPencilUnit(sets->request.pencil);
  PetscScalar      re = MJDScalar(lambda), im = MJDRemainder(lambda);
  PetscInt         side = 1;

  PetscFunctionBegin;
  if (sets->options.region) PetscCall(RGCheckInside(sets->options.region, 1, &re, &im, &side));
  *inside = side >= 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Opened(const MJDPencil *pencil, PetscReal end)
{
  return fabs(end) > OPEN_END * MJDSteepest(&pencil->rows, MJDSpectralScale(pencil)) ? copysign(INFINITY, end) : end;
}

/* The last point inside, on the way from one that is to one that is not */
static PetscErrorCode Edge(const MJDSets *sets, PetscReal in, PetscReal out, PetscReal *edge)
{
  PetscBool inside = PETSC_FALSE;

  PetscFunctionBegin;
  while ((in + out) / 2 != in && (in + out) / 2 != out) {
    PetscCall(MJDRegionHolds(sets, (in + out) / 2, &inside));
    *(inside ? &in : &out) = (in + out) / 2;
  }
  *edge = in;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Samples the real axis from just before the bounding box to just after it. */
static PetscErrorCode Trace(const MJDSets *sets, MJDSpan *pieces, PetscInt *count)
{
  const MJDPencil *pencil = sets->request.pencil;
  const PetscReal  far    = 2 * OPEN_END * MJDSteepest(&pencil->rows, MJDSpectralScale(pencil));
  PetscReal        a, b, before = 0;
  PetscBool        inside, was = PETSC_FALSE, complement;

  PetscFunctionBegin;
  PetscCall(RGGetComplement(sets->options.region, &complement)); /* whose box is the whole plane */
  PetscCall(RGSetComplement(sets->options.region, PETSC_FALSE));
  PetscCall(RGComputeBoundingBox(sets->options.region, &a, &b, NULL, NULL));
  PetscCall(RGSetComplement(sets->options.region, complement));
  a      = PetscClipInterval(a / MJDPencilUnit(pencil), -far, far);
  b      = PetscClipInterval(b / MJDPencilUnit(pencil), -far, far);
  *count = 0;
  for (PetscInt k = -1; k <= REGION_SAMPLES + 1; k++) {
    const PetscReal x = a + (b - a) * (PetscReal)k / REGION_SAMPLES;

    PetscCall(MJDRegionHolds(sets, x, &inside));
    if (inside && !was) {
      PetscCheck(*count < MOST_PIECES, pencil->comm, PETSC_ERR_SUP,
                 "The region cuts the real axis into more than %d pieces; use a simpler one", MOST_PIECES);
      pieces[(*count)++] = (MJDSpan){-INFINITY, INFINITY};
      if (k >= 0) PetscCall(Edge(sets, x, before, &pieces[*count - 1].low));
    }
    if (was && !inside) PetscCall(Edge(sets, before, x, &pieces[*count - 1].high));
    was    = inside;
    before = x;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the region and the interval share of the real axis, ascending */
PetscErrorCode MJDRegionPieces(const MJDSets *sets, MJDSpan *pieces, PetscInt *count)
{
  const MJDPencil *pencil = sets->request.pencil;
  PetscInt         traced = 1;

  PetscFunctionBegin;
  pieces[0] = (MJDSpan){-INFINITY, INFINITY};
  if (sets->options.region) PetscCall(Trace(sets, pieces, &traced));
  *count = 0;
  for (PetscInt k = 0; k < traced; k++) {
    const MJDSpan piece = {Opened(pencil, PetscMax(pieces[k].low, sets->options.low / MJDPencilUnit(pencil))),
                           Opened(pencil, PetscMin(pieces[k].high, sets->options.high / MJDPencilUnit(pencil)))};

    if (piece.low <= piece.high && piece.low < INFINITY && piece.high > -INFINITY) pieces[(*count)++] = piece;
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
