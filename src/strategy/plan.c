/* The table of offers. Its order is that of the routes: the likely fastest first. */
#include "strategy/offers.h"

enum {
  UNASKED = 1, /* the user left the method to us */
  TOLD    = 2
};

static const struct {
  MJDOffer *offer;
  int       when;
} offers[] = {
  {MJDOfferUserInverse, UNASKED | TOLD},
  {MJDOfferIncomplete, UNASKED},
  {MJDOfferFactor, UNASKED | TOLD},
  {MJDOfferIterativeInverse, UNASKED},
  {MJDOfferMultigrid, UNASKED | TOLD},
  {MJDOfferAsTold, TOLD},
  {MJDOfferUserPC, UNASKED},
  {MJDOfferLumpedEnd, UNASKED},
  {MJDOfferOutside, UNASKED},
  {MJDOfferILUAtRim, UNASKED},
  {MJDOfferBlockSolver, UNASKED},
  {MJDOfferILUInside, UNASKED},
  {MJDOfferKrylov, UNASKED},
  {MJDOfferNormal, UNASKED},
  {MJDOfferFactorInReserve, UNASKED | TOLD},
};

void MJDMakePlan(const MJDWish *wish, const MJDFacts *facts, MJDPlan *plan)
{
  *plan = (MJDPlan){.wish = *wish, .facts = *facts};
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(offers); k++)
    if (offers[k].when & (MJDIsTold(wish) ? TOLD : UNASKED)) offers[k].offer(plan);
}
