/* Designs the polynomial of the Chebyshev inner solver. */
#ifndef MJD_FILTER_H
#define MJD_FILTER_H

#include "strategy/strategy.h"
#include "subspace/density.h"

/* The lumped matrix at an end of a pencil's spectrum. It has the pencil's z near shift + beta (z - shift). */
typedef struct {
  PetscBool present;
  PetscReal shift, beta;
  MJDSurvey survey;
} MJDLumping;

/* What the designs have learnt so far */
typedef struct {
  MJDSurvey  survey; /* the first survey, widened by all that has been seen since */
  MJDDensity density;
  MJDLumping lumping;
  MJDFilter  filter; /* the last one; of degree 0 while V is random */
  PetscBool  narrow; /* a wide window was given up for one that the block fills */
  PetscBool  unfair; /* a filter has favoured some eigenvalue over a better one */
} MJDFiltering;

/* bounds.c */
void MJDFilterNotice(MJDSurvey *survey, PetscReal value);
void MJDWidenSurvey(MJDSurvey *survey);
void MJDFilterOverflowed(MJDFiltering *filtering);

/* filter_end.c */
PetscReal MJDLumpingShift(const MJDScene *scene, const MJDLumping *lumping);

/* filter.c */
PetscBool MJDWantsManyPairs(const MJDWish *wish, PetscInt block);
PetscReal MJDWindowEigenvalues(const MJDPlan *plan, MJDShape shape);
PetscBool MJDDesignFilter(const MJDPlan *plan, MJDCourse *course, const MJDScene *scene, MJDFiltering *filtering);

#endif
