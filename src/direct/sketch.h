#ifndef MJD_SKETCH_H
#define MJD_SKETCH_H

#include "direct/direct.h"
#include "direct/rows.h"

#define MJD_NO_FORECAST ((MJDForecast){PETSC_MAX_REAL, PETSC_MAX_REAL, 0})

/* A vertex with so many neighbours that it is best eliminated last, such as a constraint on the mean */
static inline PetscBool MJDIsHub(PetscInt degree, PetscInt n, PetscReal entries)
{
  return degree > 5 * sqrt((PetscReal)n) && degree > 10 * entries / n ? PETSC_TRUE : PETSC_FALSE;
}

/* The cost of a real L D L^T with this pattern, which must be symmetric */
PetscErrorCode MJDSketchGraph(const MJDRows *graph, MJDForecast *f);

/* From that cost to the cost of the factor at hand */
MJDForecast MJDForecastFor(MJDForecast f, PetscBool symmetric, PetscBool real);

#endif
