/* The routes that solve the standard equation by a PETSc solver, or by no solver, with at most a row scaling. */
#include "driver/policy/rules.h"

static MJDConfig Standard(const MJDPlan *plan, MJDShifting shifting)
{
  return MJDKrylovRoute(plan, EPS_MJD_EQUATION_STANDARD, MJDPlainPreconditioner(&plan->options), shifting);
}

/* A target that seems to lie outside a definite pencil's spectrum asks for an end. Ritz values show if it does not. */
PetscBool MJDSeemsOutside(const MJDPlan *plan)
{
  const MJDProperties *properties = &plan->properties;

  if (plan->options.which != MJD_WHICH_TARGET || plan->options.harmonic || plan->options.refined) return PETSC_FALSE;
  return properties->hermitian && properties->generalized && !properties->bounds.surrounded && !properties->user_pc;
}

void MJDSelectOutside(MJDPlan *plan)
{
  MJDConfig route = Standard(plan, MJD_SHIFT_THETA);

  if (!MJDSeemsOutside(plan)) return;
  route.method.krylov           = KSPCG;
  route.outside                 = PETSC_TRUE;
  MJDPlanAdd(plan, route)->test = MJD_EXTRACT_RITZ;
}

void MJDSelectKrylov(MJDPlan *plan)
{
  const MJDConfig arnoldi = {
    .method = {.form = EPS_MJD_EQUATION_STANDARD}, .block = 1, .stagnation = STAGNATION_CHEAP, .forgetful = PETSC_TRUE};
  MJDConfig released = Standard(plan, MJD_SHIFT_RELEASED);

  if (plan->options.which == MJD_WHICH_TARGET) {
    /* Scaling the rows of a nonsymmetric A can spoil the spectrum that GMRES sees. */
    if (!plan->properties.hermitian && !plan->properties.generalized)
      released.method.preconditioner = MJD_PRECONDITIONER_NONE;
    MJDPlanAdd(plan, released);
    return;
  }
  if (MJDIsMonotone(plan)) MJDPlanAdd(plan, Standard(plan, MJD_SHIFT_THETA));
  if (plan->options.settings.fix < 0)
    MJDPlanAdd(plan, plan->properties.generalized ? Standard(plan, MJD_SHIFT_HELD) : arnoldi);
  if (!MJDIsMonotone(plan) && MJDHasDirection(&plan->options)) MJDPlanAdd(plan, released);
}
