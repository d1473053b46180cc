/*
   Finds a blind spot: a point inside the outline of the spectrum that the user would rank before the
   last wanted eigenvalue, and that no probe has cleared. The criterion is known only by comparing two points.

   The outline is a convex polygon around the Ritz values. It and the cells that divide it have the
   coordinates in which its bounding box is [-1, 1] by [-1, 1].
*/
#include "search/outline.h"

#define CLEARED     0.98 /* the share of a disc that counts; the rest lets a small cell at its edge fit inside */
#define SAMPLES     2    /* on each side of a cell's centre */
#define EDGE_CELL   4e-3 /* the smallest cell that is divided only to follow the outline */
#define FINEST_STEP 1e-13

typedef struct {
  MJDComplex centre;
  PetscReal  width, height; /* halves */
} Cell;

static MJDComplex ToPlane(const MJDOutline *outline, MJDComplex w)
{
  return outline->centre + CMPLX(creal(w) * outline->width, cimag(w) * outline->height);
}

/* Draws the outline around the first `count` known values, and widens it by the factor. No disc is clear yet. */
void MJDOutlineDraw(const MJDScene *scene, PetscInt count, PetscReal factor, MJDOutline *outline)
{
  PetscReal left = INFINITY, right = -INFINITY, bottom = INFINITY, top = -INFINITY;

  for (PetscInt j = 0; j < count; j++) {
    const MJDComplex z = MJDKnownValue(scene, j);

    if (!MJDFinite(cabs(z))) continue;
    left   = PetscMin(left, creal(z));
    right  = PetscMax(right, creal(z));
    bottom = PetscMin(bottom, cimag(z));
    top    = PetscMax(top, cimag(z));
  }
  if (left > right) left = right = bottom = top = 0;
  const PetscReal width = (right - left) / 2, height = (top - bottom) / 2;
  *outline = (MJDOutline){.centre = CMPLX(left + right, bottom + top) / 2,
                          .width  = factor * width,
                          .height = factor * height,
                          .discs  = outline->discs};
  for (PetscInt k = 0; k < MJD_OUTLINE_SIDES; k++) {
    outline->normal[k] = cexp(CMPLX(0, 2 * PETSC_PI * (PetscReal)k / MJD_OUTLINE_SIDES));
    outline->reach[k]  = -INFINITY;
    for (PetscInt j = 0; j < count; j++) {
      const MJDComplex z = MJDKnownValue(scene, j) - outline->centre,
                       w = CMPLX(width > 0 ? creal(z) / width : 0, height > 0 ? cimag(z) / height : 0);

      if (MJDFinite(cabs(z))) outline->reach[k] = PetscMax(outline->reach[k], creal(w * conj(outline->normal[k])));
    }
    outline->reach[k] = (outline->reach[k] + factor - 1) / factor;
  }
}

/* Whether no side of the outline has the whole cell outside it */
static PetscBool Touches(const MJDOutline *outline, Cell cell)
{
  for (PetscInt k = 0; k < MJD_OUTLINE_SIDES; k++) {
    const PetscReal x = creal(outline->normal[k]), y = cimag(outline->normal[k]);

    if (x * creal(cell.centre) + y * cimag(cell.centre) >
        outline->reach[k] + fabs(x) * cell.width + fabs(y) * cell.height + 10 * MJD_EPS)
      return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* Whether that share of some probe's disc holds all points within `distance` of z */
static PetscBool Cleared(const MJDOutline *outline, MJDComplex z, PetscReal distance, PetscReal share)
{
  for (PetscInt k = 0; k < outline->count; k++)
    if (cabs(z - outline->discs[k].centre) + distance < share * outline->discs[k].radius) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode MJDOutlineClear(MJDOutline *outline, MJDDisc disc)
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(outline->count + 1) * sizeof(MJDDisc), &outline->discs));
  outline->discs[outline->count++] = disc;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool MJDOutlineIsCleared(const MJDOutline *outline, MJDComplex z)
{
  return Cleared(outline, z, 0, CLEARED);
}

/* Replaces *best by w, if w lies in the cell and in the outline, and goes before it. An infinite *best is none. */
static PetscErrorCode Try(const MJDOutline *outline, const MJDCriterion *criterion, Cell cell, MJDComplex w,
                          MJDComplex *best)
{
  PetscInt sign = -1;

  PetscFunctionBegin;
  if (fabs(creal(w - cell.centre)) > cell.width || fabs(cimag(w - cell.centre)) > cell.height)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (MJDFinite(creal(*best))) PetscCall(MJDCompare(criterion, ToPlane(outline, w), ToPlane(outline, *best), &sign));
  if (sign < 0 && Touches(outline, (Cell){w, 0, 0})) *best = w;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The best point that samples and a compass search from them reach; infinite if no sample lies in the outline */
static PetscErrorCode BestInCell(const MJDOutline *outline, const MJDCriterion *criterion, Cell cell, MJDComplex *best)
{
  PetscFunctionBegin;
  *best = INFINITY;
  PetscCall(Try(outline, criterion, cell, cell.centre, best)); /* ties go to the middle */
  for (int i = -SAMPLES; i <= SAMPLES; i++)
    for (int j = -SAMPLES; j <= SAMPLES; j++)
      PetscCall(Try(outline, criterion, cell, cell.centre + CMPLX(i * cell.width, j * cell.height) / SAMPLES, best));
  for (PetscReal step = PetscMax(cell.width, cell.height) / SAMPLES; step > FINEST_STEP && MJDFinite(creal(*best));) {
    const MJDComplex from = *best;

    for (PetscInt k = 0; k < MJD_OUTLINE_SIDES; k++)
      PetscCall(Try(outline, criterion, cell, from + step * outline->normal[k], best));
    step *= 0.6;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One of the two halves of the cell, cut across the side that is the longer in the plane */
static Cell Half(const MJDOutline *outline, Cell cell, PetscReal side)
{
  if (cell.width * outline->width >= cell.height * outline->height)
    return (Cell){cell.centre + side * cell.width / 2, cell.width / 2, cell.height};
  return (Cell){cell.centre + CMPLX(0, side * cell.height / 2), cell.width, cell.height / 2};
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static PetscErrorCode SearchCell(const MJDOutline *outline, const MJDCriterion *criterion, const MJDPair *last,
                                 Cell cell, MJDComplex *spot)
{
  const PetscReal size   = PetscMin(cell.width, cell.height),
                  radius = hypot(cell.width * outline->width, cell.height * outline->height);
  MJDComplex best;
  PetscBool  beyond;

  PetscFunctionBegin;
  if (size < FINEST_STEP || !Touches(outline, cell) || Cleared(outline, ToPlane(outline, cell.centre), radius, 1))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BestInCell(outline, criterion, cell, &best));
  if (MJDFinite(creal(best))) {
    PetscCall(MJDValueIsBeyond(criterion, ToPlane(outline, best), last, &beyond));
    if (beyond) PetscFunctionReturn(PETSC_SUCCESS);
    if (!MJDOutlineIsCleared(outline, ToPlane(outline, best))) *spot = ToPlane(outline, best);
  } else if (size < EDGE_CELL) PetscFunctionReturn(PETSC_SUCCESS);
  for (int side = -1; side <= 1 && !MJDFinite(creal(*spot)); side += 2)
    PetscCall(SearchCell(outline, criterion, last, Half(outline, cell, side), spot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *spot is infinite if there is none. */
PetscErrorCode MJDOutlineFindBlindSpot(const MJDOutline *outline, const MJDCriterion *criterion, const MJDPair *last,
                                       MJDComplex *spot)
{
  PetscFunctionBegin;
  *spot = INFINITY;
  PetscCall(SearchCell(outline, criterion, last, (Cell){0, 1, 1}, spot));
  PetscCallMPI(MPI_Bcast(spot, 2, MPI_DOUBLE, 0, criterion->pencil->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
