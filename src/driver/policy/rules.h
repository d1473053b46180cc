/* What routes are made of. A selection rule reads the options and the properties, and adds the routes that suit. */
#ifndef MJD_POLICY_RULES_H
#define MJD_POLICY_RULES_H

#include "driver/policy/policy.h"

#define MJD_MEGABYTE    1e6           /* bytes, in options and messages */
#define MJD_WHOLE_BLOCK PETSC_MAX_INT /* as `previous`: one vector for each column of the block */

/* config.c */
MJDConfig            *MJDPlanAdd(MJDPlan *plan, MJDConfig route);
PetscInt              MJDPanelColumns(const MJDProperties *properties);
MJDPreconditionerKind MJDPlainPreconditioner(const MJDOptions *options);
MJDConfig             MJDDescentRoute(const MJDPlan *plan, MJDPreconditionerKind kind);
MJDConfig MJDKrylovRoute(const MJDPlan *plan, EPSMJDEquation form, MJDPreconditionerKind kind, MJDShifting shifting);

/* The equation that suits a least-squares solver: `squared` stalls on a matrix that is far from normal. */
static inline EPSMJDEquation MJDSquareFor(const MJDProperties *properties)
{
  return properties->hermitian ? EPS_MJD_EQUATION_SQUARED : EPS_MJD_EQUATION_NORMAL;
}

/* Whether a shift at theta is safe at an end. Under another criterion it would lead to whatever is near it. */
static inline PetscBool MJDHasDirection(const MJDOptions *options)
{
  return options->which != MJD_WHICH_UNKNOWN || options->settings.fix >= 0;
}

/* Whether the user set nothing that takes inner steps to obey */
static inline PetscBool MJDMayHoldShift(const MJDOptions *options)
{
  return options->settings.fix < 0 && options->inner_rtol < 0 && !options->settings.rankone &&
         options->settings.tikhonov == 0.0;
}

/* routes_inverse.c */
PetscReal MJDPlainProducts(const MJDOptions *options, const MJDProperties *properties);

/* Each rule is defined in a file routes_*.c, and has its place in the table of plan.c. */
typedef void     MJDSelectionRule(MJDPlan *plan);
MJDSelectionRule MJDSelectUserInverse, MJDSelectIncomplete, MJDSelectMultigrid, MJDSelectFactor,
  MJDSelectIterativeInverse, MJDSelectFactorInReserve, MJDSelectAsTold, MJDSelectUserPC, MJDSelectLumpedEnd,
  MJDSelectOutside, MJDSelectILUAtRim, MJDSelectBlockSolver, MJDSelectILUInside, MJDSelectKrylov, MJDSelectNormal;

#endif
