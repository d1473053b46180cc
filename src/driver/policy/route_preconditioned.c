/* The routes that give a PETSc solver a PETSc preconditioner: the user's, or ILU(0). */
#include "driver/policy/rules.h"

static void Add(MJDPlan *plan, EPSMJDEquation form, MJDPreconditionerKind kind, MJDShifting shifting)
{
  MJDPlanAdd(plan, MJDKrylovRoute(plan, form, kind, shifting));
}

/* A preconditioner under which GMRES converges at once is wasted on the square; a weaker one soon fails there. */
void MJDSelectUserPC(MJDPlan *plan)
{
  const MJDProperties *properties = &plan->properties;
  const PetscBool      monotone   = MJDIsMonotone(plan);

  if (!properties->user_pc) return;
  if (monotone) MJDPlanAdd(plan, MJDDescentRoute(plan, MJD_PRECONDITIONER_USER));
  if (MJDHasDirection(&plan->options))
    Add(plan, EPS_MJD_EQUATION_STANDARD, MJD_PRECONDITIONER_USER, monotone ? MJD_SHIFT_THETA : MJD_SHIFT_RELEASED);
  if (plan->options.which == MJD_WHICH_TARGET && properties->adjoint && properties->user_adjoint)
    Add(plan, MJDSquareFor(properties), MJD_PRECONDITIONER_USER, MJD_SHIFT_RELEASED);
}

static void SelectILU(MJDPlan *plan)
{
  if (plan->options.which == MJD_WHICH_TARGET && plan->options.pc == MJD_PC_OURS && plan->properties.host_aij &&
      !plan->properties.hermitian)
    Add(plan, EPS_MJD_EQUATION_STANDARD, MJD_PRECONDITIONER_ILU, MJD_SHIFT_RELEASED);
}

/* ILU(0) is a good first choice near the rim of a spectrum, and only a fallback amid its eigenvalues. */
void MJDSelectILUAtRim(MJDPlan *plan)
{
  if (!plan->properties.bounds.surrounded) SelectILU(plan);
}

void MJDSelectILUInside(MJDPlan *plan)
{
  if (plan->properties.bounds.surrounded) SelectILU(plan);
}
