/* Designs the polynomial of the Chebyshev inner solver. */
#ifndef MJD_FILTER_H
#define MJD_FILTER_H

#include "strategy/strategy.h"
#include "subspace/density.h"

/* What the designs have learnt so far */
typedef struct {
  MJDSurvey  survey; /* the first survey, widened by all that has been seen since */
  MJDDensity density;
  MJDFilter  filter;
  PetscBool  narrow; /* a wide window was given up for one that the block fills */
  PetscBool  unfair; /* a filter has favoured some eigenvalue over a better one */
} MJDFiltering;

void      MJDFilterNotice(MJDFiltering *filtering, PetscReal value);
void      MJDFilterOverflowed(MJDFiltering *filtering);
PetscBool MJDWantsManyPairs(const MJDWish *wish, PetscInt block);
PetscReal MJDWindowEigenvalues(const MJDPlan *plan, MJDShape shape);
PetscBool MJDDesignFilter(const MJDPlan *plan, MJDCourse *course, const MJDScene *scene, MJDFiltering *filtering);

#endif
