/* The routes that solve the standard equation by a PETSc solver, or by no solver, with at most a row scaling. */
#include "strategy/offers.h"

static MJDRoute Standard(const MJDPlan *plan, MJDShifting shifting)
{
  return MJDKrylovRoute(plan, EPS_MJD_EQUATION_STANDARD, MJDPlainPreconditioner(&plan->wish), shifting);
}

/* A target that seems to lie outside a definite pencil's spectrum asks for an end. Ritz values show if it does not. */
PetscBool MJDSeemsOutside(const MJDPlan *plan)
{
  const MJDFacts *facts = &plan->facts;

  if (plan->wish.aim != MJD_AIM_TARGET || plan->wish.harmonic || plan->wish.refined) return PETSC_FALSE;
  return facts->hermitian && facts->generalized && !facts->survey.surrounded && !facts->user_pc;
}

void MJDOfferOutside(MJDPlan *plan)
{
  MJDRoute route = Standard(plan, MJD_SHIFT_THETA);

  if (!MJDSeemsOutside(plan)) return;
  route.method.krylov           = KSPCG;
  route.outside                 = PETSC_TRUE;
  MJDPlanAdd(plan, route)->test = MJD_TEST_RITZ;
}

void MJDOfferKrylov(MJDPlan *plan)
{
  const MJDRoute arnoldi = {
    .method = {.form = EPS_MJD_EQUATION_STANDARD}, .block = 1, .patience = PATIENCE_CHEAP, .forgetful = PETSC_TRUE};
  MJDRoute released = Standard(plan, MJD_SHIFT_RELEASED);

  if (plan->wish.aim == MJD_AIM_TARGET) {
    /* Scaling the rows of a nonsymmetric A can spoil the spectrum that GMRES sees. */
    if (!plan->facts.hermitian && !plan->facts.generalized) released.method.preconditioner = MJD_PRECONDITIONER_NONE;
    MJDPlanAdd(plan, released);
    return;
  }
  if (MJDIsMonotone(plan)) MJDPlanAdd(plan, Standard(plan, MJD_SHIFT_THETA));
  if (plan->wish.settings.fix < 0) MJDPlanAdd(plan, plan->facts.generalized ? Standard(plan, MJD_SHIFT_HELD) : arnoldi);
  if (!MJDIsMonotone(plan) && MJDIsGuided(&plan->wish)) MJDPlanAdd(plan, released);
}
