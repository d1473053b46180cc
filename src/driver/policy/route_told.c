/* The routes for a user who chose the equation, the inner solver or the simplified iteration. */
#include "driver/policy/rules.h"

static EPSMJDEquation Form(const MJDPlan *plan)
{
  const MJDSettings *s      = &plan->options.settings;
  const PetscBool    inside = plan->options.which == MJD_WHICH_TARGET && plan->properties.bounds.surrounded;

  if (s->equation) return s->equation;
  return plan->properties.hermitian && (s->simplified || inside) ? EPS_MJD_EQUATION_SQUARED : EPS_MJD_EQUATION_STANDARD;
}

static void Add(MJDPlan *plan, MJDPreconditionerKind kind, MJDShifting shifting)
{
  MJDConfig route = MJDKrylovRoute(plan, Form(plan), kind, shifting);

  if (plan->options.own_ksp) {
    route.method.inner = MJD_INNER_USER;
    route.stagnation   = PetscMax(route.stagnation, STAGNATION_USER);
  }
  if (plan->options.settings.exact) {
    route.method =
      (MJDMethod){.inner = MJD_INNER_EXACT, .form = Form(plan), .preconditioner = MJD_PRECONDITIONER_EXACT};
    route.block = 1; /* every column costs a factorization */
  }
  MJDPlanAdd(plan, route);
}

void MJDSelectAsTold(MJDPlan *plan)
{
  const MJDOptions    *options  = &plan->options;
  const MJDSettings   *s        = &options->settings;
  const EPSMJDEquation form     = Form(plan);
  const PetscBool      follows  = s->simplified || (MJDIsMonotone(plan) && s->fix < 0);
  const MJDShifting    shifting = follows ? MJD_SHIFT_THETA : MJD_SHIFT_RELEASED;
  const PetscBool      plain    = !options->own_ksp && !s->exact && !s->simplified && !s->rankone && s->tikhonov == 0.0;

  if (plan->properties.user_pc && (!MJDIsSquare(form) || plan->properties.user_adjoint))
    Add(plan, MJD_PRECONDITIONER_USER, shifting);
  if (plain && options->which == MJD_WHICH_TARGET &&
      (form == EPS_MJD_EQUATION_SQUARED || form == EPS_MJD_EQUATION_NORMAL))
    MJDAddLeastSquares(plan, form);
  Add(plan, MJDPlainPreconditioner(options), shifting);
  if (!follows && s->fix < 0 && options->which != MJD_WHICH_UNKNOWN)
    Add(plan, MJDPlainPreconditioner(options), MJD_SHIFT_THETA);
}
