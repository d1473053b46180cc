/* The table of selection rules. Its order is that of the routes: the likely fastest first. */
#include "driver/policy/rules.h"

enum {
  UNASKED = 1, /* the user left the method to us */
  TOLD    = 2
};

static const struct {
  MJDSelectionRule *rule;
  int               when;
} rules[] = {
  {MJDSelectUserInverse, UNASKED | TOLD},
  {MJDSelectIncomplete, UNASKED},
  {MJDSelectFactor, UNASKED | TOLD},
  {MJDSelectIterativeInverse, UNASKED},
  {MJDSelectMultigrid, UNASKED | TOLD},
  {MJDSelectAsTold, TOLD},
  {MJDSelectUserPC, UNASKED},
  {MJDSelectLumpedEnd, UNASKED},
  {MJDSelectOutside, UNASKED},
  {MJDSelectILUAtRim, UNASKED},
  {MJDSelectBlockSolver, UNASKED},
  {MJDSelectILUInside, UNASKED},
  {MJDSelectKrylov, UNASKED},
  {MJDSelectNormal, UNASKED},
  {MJDSelectFactorInReserve, UNASKED | TOLD},
};

void MJDMakePlan(const MJDOptions *options, const MJDProperties *properties, MJDPlan *plan)
{
  *plan = (MJDPlan){.options = *options, .properties = *properties};
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(rules); k++)
    if (rules[k].when & (MJDIsTold(options) ? TOLD : UNASKED)) rules[k].rule(plan);
}
