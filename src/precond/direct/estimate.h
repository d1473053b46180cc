#ifndef MJD_DIRECT_ESTIMATE_H
#define MJD_DIRECT_ESTIMATE_H

#include "precond/direct/direct.h"
#include "precond/direct/rows.h"

#define MJD_NO_FORECAST ((MJDForecast){.flops = PETSC_MAX_REAL, .entries = PETSC_MAX_REAL})

/* The cost of a real L D L^T with this pattern, which must be symmetric */
PetscErrorCode MJDEstimateFill(const MJDRows *graph, MJDForecast *f);

/* From that cost to the cost of the factor at hand */
MJDForecast MJDForecastFor(MJDForecast f, PetscBool symmetric, PetscBool real);

#endif
