/* What the designs of a filter share. */
#ifndef MJD_POLICY_DESIGN_H
#define MJD_POLICY_DESIGN_H

#include "driver/policy/filter.h"

typedef struct {
  const MJDPlan   *plan;
  const MJDStatus *status;
  MJDShape         shape;
  MJDFiltering    *filtering;
  MJDBounds       *bounds;
  MJDFilter       *filter;
  PetscReal        target;
  PetscBool        lumped;
  MJDOptions       options; /* the plan's, with the end that a target outside a pencil's spectrum asks for */
  MJDLumping       lumping; /* present only if the filter is for an end of a lumped matrix */
} MJDDesign;

/* Where the filtered matrix has the problem's eigenvalue z */
static inline MJDComplex MJDSeenAt(const MJDDesign *design, MJDComplex z)
{
  return design->lumping.present ? design->lumping.shift + design->lumping.beta * (creal(z) - design->lumping.shift)
                                 : z;
}

/* How far from it that may be, for a pair */
static inline PetscReal MJDBlur(const MJDDesign *design, const MJDPair *pair)
{
  return design->lumping.present ? design->lumping.beta * MJDPairRadius(pair) : pair->residual;
}

static inline PetscReal MJDReach(const MJDDesign *design, MJDComplex z)
{
  return MJDRemoteness(&design->options, MJDSeenAt(design, z));
}

/* The leading pairs of the block that are all the work left, or none */
static inline PetscInt MJDLastPairs(const MJDStatus *status)
{
  const PetscInt wanted = status->wanted - status->found_count;

  return wanted <= status->block_count && !status->unproven ? PetscMax(wanted, 0) : 0;
}

/* filter_end.c */
PetscReal MJDDesignEnd(const MJDDesign *design, PetscReal low, PetscReal high, MJDComplex theta, MJDComplex edge);
PetscReal MJDCutAtEnd(const MJDDesign *design, const MJDPair *lead, PetscReal cut, PetscReal range, PetscReal allowed);
void      MJDTurnToLumpedEnd(MJDDesign *design);

#endif
