/* Designs the polynomial of the Chebyshev inner solver. */
#ifndef MJD_POLICY_FILTER_H
#define MJD_POLICY_FILTER_H

#include "driver/policy/policy.h"
#include "matrix/density.h"

/* The lumped matrix at an end of a pencil's spectrum. It has the pencil's z near shift + beta (z - shift). */
typedef struct {
  PetscBool present;
  PetscReal shift, beta;
  MJDBounds bounds;
} MJDLumping;

/* What the designs have learnt so far */
typedef struct {
  MJDBounds  bounds; /* the first estimate, widened by all that has been seen since */
  MJDDensity density;
  MJDLumping lumping;
  MJDFilter  filter; /* the last one; of degree 0 while V is random */
  PetscBool  narrow; /* a wide window was given up for one that the block fills */
} MJDFiltering;

void      MJDFilterNotice(MJDBounds *bounds, PetscReal value);
void      MJDWidenBounds(MJDBounds *bounds);
void      MJDFilterOverflowed(MJDFiltering *filtering);
PetscReal MJDLumpingShift(const MJDStatus *status, const MJDLumping *lumping);
PetscBool MJDWantsManyPairs(const MJDOptions *options, PetscInt block);
PetscReal MJDWindowEigenvalues(const MJDPlan *plan, const MJDConfig *config);
PetscBool MJDDesignFilter(const MJDPlan *plan, MJDAdaptive *adaptive, const MJDStatus *status, MJDFiltering *filtering,
                          MJDSearchEvidence *evidence);

#endif
