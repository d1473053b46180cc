/* The estimated density of eigenvalues around a target. MJDEstimateDensity() makes it. */
#ifndef MJD_DENSITY_H
#define MJD_DENSITY_H

#include "common.h"

typedef struct {
  PetscReal  centre, radius, target, order;
  PetscReal *moments;
  PetscInt   count;   /* 0 if there is no estimate */
  PetscBool  escaped; /* the moments blew up: some eigenvalue lies outside the estimated bounds */
} MJDDensity;

PetscReal MJDDensityReach(const MJDDensity *density, PetscReal eigenvalues);

#endif
