/* The routes that give a PETSc solver a PETSc preconditioner: the user's, or ILU(0). */
#include "strategy/offers.h"

static void Add(MJDPlan *plan, EPSMJDEquation form, MJDPreconditionerKind kind, MJDShifting shifting)
{
  MJDPlanAdd(plan, MJDKrylovRoute(plan, form, kind, shifting));
}

/* A preconditioner under which GMRES converges at once is wasted on the square; a weaker one soon fails there. */
void MJDOfferUserPC(MJDPlan *plan)
{
  const MJDFacts *facts    = &plan->facts;
  const PetscBool monotone = MJDIsMonotone(plan);

  if (!facts->user_pc) return;
  if (monotone) MJDPlanAdd(plan, MJDDescentRoute(plan, MJD_PRECONDITIONER_USER));
  if (MJDIsGuided(&plan->wish))
    Add(plan, EPS_MJD_EQUATION_STANDARD, MJD_PRECONDITIONER_USER, monotone ? MJD_SHIFT_THETA : MJD_SHIFT_RELEASED);
  if (plan->wish.aim == MJD_AIM_TARGET && facts->adjoint && facts->user_adjoint)
    Add(plan, MJDSquareFor(facts), MJD_PRECONDITIONER_USER, MJD_SHIFT_RELEASED);
}

static void OfferILU(MJDPlan *plan)
{
  if (plan->wish.aim == MJD_AIM_TARGET && plan->wish.pc == MJD_PC_OURS && plan->facts.packable &&
      !plan->facts.hermitian)
    Add(plan, EPS_MJD_EQUATION_STANDARD, MJD_PRECONDITIONER_ILU, MJD_SHIFT_RELEASED);
}

/* ILU(0) is a good first choice near the rim of a spectrum, and only a fallback amid its eigenvalues. */
void MJDOfferILUAtRim(MJDPlan *plan)
{
  if (!plan->facts.survey.surrounded) OfferILU(plan);
}

void MJDOfferILUInside(MJDPlan *plan)
{
  if (plan->facts.survey.surrounded) OfferILU(plan);
}
