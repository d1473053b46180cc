/* A rough picture of the spectrum from a few Krylov steps, for choosing and tuning the inner solver. */
#ifndef MJD_BOUNDS_H
#define MJD_BOUNDS_H

#include "matrix/pencil.h"
#include "matrix/density.h"

#define MJD_NEGLIGIBLE_SHARE 0.02 /* eigenvalues this small beside the largest do not count as surrounding zero */

/* What stands for the bounds around a target at the rim until they have been estimated */
static inline MJDBounds MJDPendingBounds(void)
{
  return (MJDBounds){.lowest = NAN};
}

static inline PetscBool MJDArePending(const MJDBounds *bounds)
{
  return isnan(bounds->lowest) ? PETSC_TRUE : PETSC_FALSE;
}

PetscErrorCode MJDEstimateDensity(MJDPencil *pencil, const MJDBounds *bounds, PetscReal target, PetscReal eigenvalues,
                                  MJDDensity *density);
PetscErrorCode MJDBoundsHermitian(MJDPencil *pencil, const MJDMatrix *matrix, PetscReal target, MJDBounds *bounds);
PetscErrorCode MJDBoundsLumped(MJDPencil *pencil, PetscReal shift, MJDBounds *bounds);
PetscErrorCode MJDBoundsGeneral(MJDPencil *pencil, BV like, MJDComplex shift, Vec weights, MJDBounds *bounds);

#endif
