/* What routes are made of. An offer looks at the wish and the facts, and adds the routes that suit them. */
#ifndef MJD_OFFERS_H
#define MJD_OFFERS_H

#include "strategy/strategy.h"

/* offers.c */
MJDRoute             *MJDPlanAdd(MJDPlan *plan, MJDRoute route);
PetscInt              MJDPanelColumns(const MJDFacts *facts);
MJDPreconditionerKind MJDPlainPreconditioner(const MJDWish *wish);
MJDRoute              MJDDescentRoute(const MJDPlan *plan, MJDPreconditionerKind kind);
MJDRoute MJDKrylovRoute(const MJDPlan *plan, EPSMJDEquation form, MJDPreconditionerKind kind, MJDShifting shifting);

/* The equation that suits a least-squares solver: `squared` stalls on a matrix that is far from normal. */
static inline EPSMJDEquation MJDSquareFor(const MJDFacts *facts)
{
  return facts->hermitian ? EPS_MJD_EQUATION_SQUARED : EPS_MJD_EQUATION_NORMAL;
}

/* Whether a shift at theta is safe at an end. Under another criterion it would lead to whatever is near it. */
static inline PetscBool MJDIsGuided(const MJDWish *wish)
{
  return wish->aim != MJD_AIM_UNKNOWN || wish->settings.fix >= 0;
}

/* Whether the user set nothing that takes inner steps to obey */
static inline PetscBool MJDMayHoldShift(const MJDWish *wish)
{
  return wish->settings.fix < 0 && wish->inner_rtol < 0 && !wish->settings.rankone && wish->settings.tikhonov == 0.0;
}

/* route_factor.c */
PetscReal MJDPlainProducts(const MJDWish *wish, const MJDFacts *facts);
PetscReal MJDPlainCost(const MJDWish *wish, const MJDFacts *facts);

/* route_krylov.c */
PetscBool MJDSeemsOutside(const MJDPlan *plan);

/* route_block.c */
void MJDAddLeastSquares(MJDPlan *plan, EPSMJDEquation form);

/* Each is defined in a file route_*.c, and has its place in the table of plan.c. */
typedef void MJDOffer(MJDPlan *plan);
MJDOffer     MJDOfferUserInverse, MJDOfferIncomplete, MJDOfferMultigrid, MJDOfferFactor, MJDOfferIterativeInverse,
  MJDOfferFactorInReserve, MJDOfferAsTold, MJDOfferUserPC, MJDOfferLumpedEnd, MJDOfferOutside, MJDOfferILUAtRim,
  MJDOfferBlockSolver, MJDOfferILUInside, MJDOfferKrylov, MJDOfferNormal;

#endif
