/*
   Finds a blind spot: a point inside the hull of the spectrum that the user would rank before the
   last wanted eigenvalue, and that no auxiliary solve has cleared. The criterion is known only by comparing two points.

   The hull is a polygon around the Ritz values. It and the cells that divide it have the
   coordinates in which its bounding box is [-1, 1] by [-1, 1].
*/
#include "driver/hull.h"

#define CLEARED     0.98 /* the share of a disc that counts; the rest lets a small cell at its edge fit inside */
#define SAMPLES     2    /* on each side of a cell's centre */
#define EDGE_CELL   4e-3 /* the smallest cell that is divided only to follow the hull */
#define FINEST_STEP 1e-13

typedef struct {
  MJDComplex centre;
  PetscReal  width, height; /* halves */
} Cell;

static MJDComplex ToPlane(const MJDHull *hull, MJDComplex w)
{
  return hull->centre + CMPLX(creal(w) * hull->width, cimag(w) * hull->height);
}

/* Draws the hull around the first `count` known values, and widens it by the factor. No disc is clear yet. */
void MJDHullDraw(const MJDStatus *status, PetscInt count, PetscReal factor, MJDHull *hull)
{
  PetscReal left = INFINITY, right = -INFINITY, bottom = INFINITY, top = -INFINITY;

  for (PetscInt j = 0; j < count; j++) {
    const MJDComplex z = MJDKnownValue(status, j);

    if (!MJDFinite(cabs(z))) continue;
    left   = PetscMin(left, creal(z));
    right  = PetscMax(right, creal(z));
    bottom = PetscMin(bottom, cimag(z));
    top    = PetscMax(top, cimag(z));
  }
  if (left > right) left = right = bottom = top = 0;
  const PetscReal width = (right - left) / 2, height = (top - bottom) / 2;
  *hull = (MJDHull){.centre = CMPLX(left + right, bottom + top) / 2,
                    .width  = factor * width,
                    .height = factor * height,
                    .discs  = hull->discs};
  for (PetscInt k = 0; k < MJD_HULL_SIDES; k++) {
    hull->normal[k] = cexp(CMPLX(0, 2 * PETSC_PI * (PetscReal)k / MJD_HULL_SIDES));
    hull->reach[k]  = -INFINITY;
    for (PetscInt j = 0; j < count; j++) {
      const MJDComplex z = MJDKnownValue(status, j) - hull->centre,
                       w = CMPLX(width > 0 ? creal(z) / width : 0, height > 0 ? cimag(z) / height : 0);

      if (MJDFinite(cabs(z))) hull->reach[k] = PetscMax(hull->reach[k], creal(w * conj(hull->normal[k])));
    }
    hull->reach[k] = (hull->reach[k] + factor - 1) / factor;
  }
}

/* Whether no side of the hull has the whole cell outside it */
static PetscBool Touches(const MJDHull *hull, Cell cell)
{
  for (PetscInt k = 0; k < MJD_HULL_SIDES; k++) {
    const PetscReal x = creal(hull->normal[k]), y = cimag(hull->normal[k]);

    if (x * creal(cell.centre) + y * cimag(cell.centre) >
        hull->reach[k] + fabs(x) * cell.width + fabs(y) * cell.height + 10 * MJD_EPS)
      return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* Whether that share of some disc holds all points within `distance` of z */
static PetscBool Cleared(const MJDHull *hull, MJDComplex z, PetscReal distance, PetscReal share)
{
  for (PetscInt k = 0; k < hull->count; k++)
    if (cabs(z - hull->discs[k].centre) + distance < share * hull->discs[k].radius) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode MJDHullClear(MJDHull *hull, MJDDisc disc)
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(hull->count + 1) * sizeof(MJDDisc), &hull->discs));
  hull->discs[hull->count++] = disc;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool MJDHullIsCleared(const MJDHull *hull, MJDComplex z)
{
  return Cleared(hull, z, 0, CLEARED);
}

/* Replaces *best by w, if w lies in the cell and in the hull, and goes before it. An infinite *best is none. */
static PetscErrorCode Try(const MJDHull *hull, const MJDCriterion *criterion, Cell cell, MJDComplex w, MJDComplex *best)
{
  PetscInt sign = -1;

  PetscFunctionBegin;
  if (fabs(creal(w - cell.centre)) > cell.width || fabs(cimag(w - cell.centre)) > cell.height)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (MJDFinite(creal(*best))) PetscCall(MJDCompare(criterion, ToPlane(hull, w), ToPlane(hull, *best), &sign));
  if (sign < 0 && Touches(hull, (Cell){w, 0, 0})) *best = w;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The best point that samples and a compass search from them reach; infinite if no sample lies in the hull */
static PetscErrorCode BestInCell(const MJDHull *hull, const MJDCriterion *criterion, Cell cell, MJDComplex *best)
{
  PetscFunctionBegin;
  *best = INFINITY;
  PetscCall(Try(hull, criterion, cell, cell.centre, best)); /* ties go to the middle */
  for (int i = -SAMPLES; i <= SAMPLES; i++)
    for (int j = -SAMPLES; j <= SAMPLES; j++)
      PetscCall(Try(hull, criterion, cell, cell.centre + CMPLX(i * cell.width, j * cell.height) / SAMPLES, best));
  for (PetscReal step = PetscMax(cell.width, cell.height) / SAMPLES; step > FINEST_STEP && MJDFinite(creal(*best));) {
    const MJDComplex from = *best;

    for (PetscInt k = 0; k < MJD_HULL_SIDES; k++)
      PetscCall(Try(hull, criterion, cell, from + step * hull->normal[k], best));
    step *= 0.6;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One of the two halves of the cell, cut across the side that is the longer in the plane */
static Cell Half(const MJDHull *hull, Cell cell, PetscReal side)
{
  if (cell.width * hull->width >= cell.height * hull->height)
    return (Cell){cell.centre + side * cell.width / 2, cell.width / 2, cell.height};
  return (Cell){cell.centre + CMPLX(0, side * cell.height / 2), cell.width, cell.height / 2};
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static PetscErrorCode SearchCell(const MJDHull *hull, const MJDCriterion *criterion, const MJDPair *last, Cell cell,
                                 MJDComplex *spot)
{
  const PetscReal size   = PetscMin(cell.width, cell.height),
                  radius = hypot(cell.width * hull->width, cell.height * hull->height);
  MJDComplex best;
  PetscBool  beyond;

  PetscFunctionBegin;
  if (size < FINEST_STEP || !Touches(hull, cell) || Cleared(hull, ToPlane(hull, cell.centre), radius, 1))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BestInCell(hull, criterion, cell, &best));
  if (MJDFinite(creal(best))) {
    PetscCall(MJDValueIsBeyond(criterion, ToPlane(hull, best), last, &beyond));
    if (beyond) PetscFunctionReturn(PETSC_SUCCESS);
    if (!MJDHullIsCleared(hull, ToPlane(hull, best))) *spot = ToPlane(hull, best);
  } else if (size < EDGE_CELL) PetscFunctionReturn(PETSC_SUCCESS);
  for (int side = -1; side <= 1 && !MJDFinite(creal(*spot)); side += 2)
    PetscCall(SearchCell(hull, criterion, last, Half(hull, cell, side), spot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *spot is infinite if there is none. */
PetscErrorCode MJDHullFindBlindSpot(const MJDHull *hull, const MJDCriterion *criterion, const MJDPair *last,
                                    MJDComplex *spot)
{
  PetscFunctionBegin;
  *spot = INFINITY;
  PetscCall(SearchCell(hull, criterion, last, (Cell){0, 1, 1}, spot));
  PetscCallMPI(MPI_Bcast(spot, 2, MPI_DOUBLE, 0, criterion->pencil->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
