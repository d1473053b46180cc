/* Forecasts the cost of a factorization from those of small principal submatrices. */
#ifndef MJD_MULTILEVEL_FORECAST_H
#define MJD_MULTILEVEL_FORECAST_H

#include "precond/multilevel/levels.h"
#include "precond/multilevel/source.h"

/* All zero if the samples tell nothing: they are singular, or the matrix is hardly larger than they are. */
typedef struct {
  PetscBool fills_in; /* the work grows almost like that of a complete factorization */
  PetscBool nearly_definite;
  double    fill, bytes, operations;
} MJDLevelsForecast;

/* Collective, with the same forecast on every rank. Adds what it spends to *operations. */
PetscErrorCode MJDForecastCost(MJDSource source, MJDRules rules, MJDLevelsForecast *forecast, double *operations);

#endif
