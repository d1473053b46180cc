/* The routes for a user who chose the equation, the inner solver or the simplified iteration. */
#include "strategy/offers.h"

static EPSMJDEquation Form(const MJDPlan *plan)
{
  const MJDSettings *s      = &plan->wish.settings;
  const PetscBool    inside = plan->wish.aim == MJD_AIM_TARGET && plan->facts.survey.surrounded;

  if (s->equation) return s->equation;
  return plan->facts.hermitian && (s->simplified || inside) ? EPS_MJD_EQUATION_SQUARED : EPS_MJD_EQUATION_STANDARD;
}

static void Add(MJDPlan *plan, MJDPreconditionerKind kind, MJDShifting shifting)
{
  MJDRoute route = MJDKrylovRoute(plan, Form(plan), kind, shifting);

  if (plan->wish.own_ksp) {
    route.method.inner = MJD_INNER_USER;
    route.patience     = PetscMax(route.patience, PATIENCE_USER);
  }
  if (plan->wish.settings.exact) {
    route.method =
      (MJDMethod){.inner = MJD_INNER_EXACT, .form = Form(plan), .preconditioner = MJD_PRECONDITIONER_EXACT};
    route.block = 1; /* every column costs a factorization */
  }
  MJDPlanAdd(plan, route);
}

void MJDOfferAsTold(MJDPlan *plan)
{
  const MJDWish       *wish     = &plan->wish;
  const MJDSettings   *s        = &wish->settings;
  const EPSMJDEquation form     = Form(plan);
  const PetscBool      follows  = s->simplified || (MJDIsMonotone(plan) && s->fix < 0);
  const MJDShifting    shifting = follows ? MJD_SHIFT_THETA : MJD_SHIFT_RELEASED;
  const PetscBool      plain    = !wish->own_ksp && !s->exact && !s->simplified && !s->rankone && s->tikhonov == 0.0;

  if (plan->facts.user_pc && (!MJDIsSquare(form) || plan->facts.user_adjoint))
    Add(plan, MJD_PRECONDITIONER_USER, shifting);
  if (plain && wish->aim == MJD_AIM_TARGET && (form == EPS_MJD_EQUATION_SQUARED || form == EPS_MJD_EQUATION_NORMAL))
    MJDAddLeastSquares(plan, form);
  Add(plan, MJDPlainPreconditioner(wish), shifting);
  if (!follows && s->fix < 0 && wish->aim != MJD_AIM_UNKNOWN) Add(plan, MJDPlainPreconditioner(wish), MJD_SHIFT_THETA);
}
