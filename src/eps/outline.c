/*
   Finds a point inside the outline of the spectrum that the user would rank before the last wanted
   eigenvalue, and that no probe has cleared. The criterion is known only by comparing two points.

   The outline is a polygon around the Ritz values. It and the cells that divide it have the
   coordinates in which its bounding box is [-1, 1] by [-1, 1].
*/
#include "eps/mjdimpl.h"

#define FLAT        1e-8 /* an outline thinner than this share of its length is a line, which hides nothing */
#define CLEARED     0.98 /* the share of a disc that counts; the rest lets a small cell at its edge fit inside */
#define SAMPLES     2    /* on each side of a cell's centre */
#define EDGE_CELL   4e-3 /* the smallest cell that is divided only to follow the outline */
#define FINEST_STEP 1e-13

typedef struct {
  MJDComplex centre;
  PetscReal  half; /* of its side */
} Cell;

static MJDComplex Direction(PetscInt k)
{
  return cexp(CMPLX(0, 2 * PETSC_PI * (PetscReal)k / MJD_OUTLINE_SIDES));
}

static MJDComplex ToPlane(const MJDOutline *outline, MJDComplex w)
{
  return outline->centre + CMPLX(creal(w) * outline->width, cimag(w) * outline->height);
}

/* Draws the outline around the last extraction's values. Returns whether it has an inside. */
PetscBool MJDOutlineDraw(const EPS_MJD *mjd, MJDOutline *outline)
{
  const MJDCandidate *first = mjd->extraction.candidates, *end = first + mjd->candidates;
  PetscReal           left = INFINITY, right = -INFINITY, bottom = INFINITY, top = -INFINITY;

  for (const MJDCandidate *c = first; c < end; c++) {
    if (!MJDFinite(cabs(c->value))) continue;
    left   = PetscMin(left, creal(c->value));
    right  = PetscMax(right, creal(c->value));
    bottom = PetscMin(bottom, cimag(c->value));
    top    = PetscMax(top, cimag(c->value));
  }
  if (!(top - bottom > FLAT * (right - left) && right - left > FLAT * (top - bottom))) return PETSC_FALSE;
  *outline = (MJDOutline){.centre = CMPLX(left + right, bottom + top) / 2, .width = (right - left) / 2, .height = (top - bottom) / 2};
  for (PetscInt k = 0; k < MJD_OUTLINE_SIDES; k++) {
    outline->normal[k] = Direction(k);
    outline->reach[k]  = -INFINITY;
    for (const MJDCandidate *c = first; c < end; c++) {
      const MJDComplex z = c->value - outline->centre, w = CMPLX(creal(z) / outline->width, cimag(z) / outline->height);

      if (MJDFinite(cabs(z))) outline->reach[k] = PetscMax(outline->reach[k], creal(w * conj(outline->normal[k])));
    }
  }
  return PETSC_TRUE;
}

/* Whether some point within `distance` of w may lie inside */
static PetscBool Touches(const MJDOutline *outline, MJDComplex w, PetscReal distance)
{
  for (PetscInt k = 0; k < MJD_OUTLINE_SIDES; k++)
    if (creal(w * conj(outline->normal[k])) > outline->reach[k] + distance + 10 * MJD_EPS) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Whether that share of some probe's disc holds all points within `distance` of z */
static PetscBool Cleared(const MJDProbes *probes, MJDComplex z, PetscReal distance, PetscReal share)
{
  for (const MJDDisc *disc = probes->discs; disc < probes->discs + probes->count; disc++)
    if (cabs(z - disc->centre) + distance < share * disc->radius) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscBool MJDOutlineIsCleared(const MJDProbes *probes, MJDComplex z)
{
  return Cleared(probes, z, 0, CLEARED);
}

/* Replaces *best by w, if w lies in the cell and in the outline, and goes before it. An infinite *best is none. */
static PetscErrorCode Try(const EPS_MJD *mjd, Cell cell, MJDComplex w, MJDComplex *best)
{
  const MJDOutline *outline = &mjd->probes.outline;
  const MJDOrder    order   = mjd->extraction.order;
  PetscInt          sign    = -1;

  PetscFunctionBegin;
  if (PetscMax(fabs(creal(w - cell.centre)), fabs(cimag(w - cell.centre))) > cell.half || !Touches(outline, w, 0)) PetscFunctionReturn(PETSC_SUCCESS);
  if (MJDFinite(cabs(*best))) PetscCall(order.compare(order.context, ToPlane(outline, w), ToPlane(outline, *best), &sign));
  if (sign < 0) *best = w;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The best point that samples and a compass search from them reach; infinite if no sample lies in the outline */
static PetscErrorCode BestInCell(const EPS_MJD *mjd, Cell cell, MJDComplex *best)
{
  PetscReal step = cell.half / SAMPLES;

  PetscFunctionBegin;
  *best = INFINITY;
  for (int ring = 0; ring <= SAMPLES; ring++) /* outwards, so that ties go to the middle */
    for (int i = -ring; i <= ring; i++)
      for (int j = -ring; j <= ring; j++) PetscCall(Try(mjd, cell, cell.centre + step * CMPLX(i, j), best));
  for (; step > FINEST_STEP && MJDFinite(cabs(*best)); step *= 0.6) {
    const MJDComplex from = *best;

    for (PetscInt k = 0; k < MJD_OUTLINE_SIDES; k++) PetscCall(Try(mjd, cell, from + step * mjd->probes.outline.normal[k], best));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchCell(EPS eps, const MJDPair *last, Cell cell, MJDComplex *point) /* NOLINT(misc-no-recursion) */
{
  const EPS_MJD    *mjd     = eps->data;
  const MJDOutline *outline = &mjd->probes.outline;
  MJDComplex        best;
  PetscBool         beyond;

  PetscFunctionBegin;
  if (cell.half < FINEST_STEP || !Touches(outline, cell.centre, PETSC_SQRT2 * cell.half)) PetscFunctionReturn(PETSC_SUCCESS);
  if (Cleared(&mjd->probes, ToPlane(outline, cell.centre), cell.half * hypot(outline->width, outline->height), 1)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BestInCell(mjd, cell, &best));
  if (MJDFinite(cabs(best))) {
    PetscCall(MJDValueIsBeyond(eps, ToPlane(outline, best), last, &beyond));
    if (beyond) PetscFunctionReturn(PETSC_SUCCESS);
    if (!MJDOutlineIsCleared(&mjd->probes, ToPlane(outline, best))) *point = ToPlane(outline, best);
  } else if (cell.half < EDGE_CELL) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < 4 && !MJDFinite(cabs(*point)); k++)
    PetscCall(SearchCell(eps, last, (Cell){cell.centre + cell.half / 2 * CMPLX(k % 2 ? 1 : -1, k / 2 ? 1 : -1), cell.half / 2}, point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *point is infinite if there is none. */
PetscErrorCode MJDOutlineFindBlindSpot(EPS eps, const MJDPair *last, MJDComplex *point)
{
  PetscFunctionBegin;
  *point = INFINITY;
  PetscCall(SearchCell(eps, last, (Cell){0, 1}, point));
  PetscCallMPI(MPI_Bcast(point, 2, MPI_DOUBLE, 0, PetscObjectComm((PetscObject)eps)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
