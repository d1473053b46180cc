/* Completes the routes that are offered. What the user chose holds on all of them. */
#include "kernels/kernels.h"
#include "strategy/offers.h"

/* Kernels take that many columns for the price of one. */
PetscInt MJDPanelColumns(const MJDFacts *facts)
{
  return facts->complex_scalars ? MJD_MAX_LANES / 2 : MJD_MAX_LANES;
}

/* For a route that has no better one */
MJDPreconditionerKind MJDPlainPreconditioner(const MJDWish *wish)
{
  return wish->pc == MJD_PC_FORBIDDEN ? MJD_PRECONDITIONER_NONE : MJD_PRECONDITIONER_ROWS;
}

/* The PETSc solver that suits an equation. Every column costs its own products, so the block is narrow. */
MJDRoute MJDKrylovRoute(const MJDPlan *plan, EPSMJDEquation form, MJDPreconditionerKind kind, MJDShifting shifting)
{
  MJDRoute route = {.method   = {.inner = MJD_INNER_KRYLOV, .form = form, .preconditioner = kind, .krylov = KSPGMRES},
                    .shifting = shifting};

  if (MJDIsSquare(form)) route.method.krylov = plan->wish.settings.rankone ? KSPGMRES : KSPCG;
  else if (plan->facts.hermitian && !MJDIsPreconditioned(route.method))
    route.method.krylov = MJDIsMonotone(plan) ? KSPCG : KSPMINRES;
  route.block = PetscMin(plan->wish.nev, 2);
  if (plan->wish.aim == MJD_AIM_UNKNOWN && plan->facts.generalized) route.block = 4; /* extractions are costly */
  if (plan->wish.aim != MJD_AIM_TARGET && shifting != MJD_SHIFT_THETA) route.patience = PATIENCE_INFINITE;
  return route;
}

/* A preconditioner alone, at a Hermitian end. It gains little from more in V than its last few corrections. */
MJDRoute MJDDescentRoute(const MJDPlan *plan, MJDPreconditionerKind kind)
{
  const MJDWish *wish = &plan->wish;

  return (MJDRoute){.method   = {.form = EPS_MJD_EQUATION_STANDARD, .preconditioner = kind},
                    .shifting = MJD_SHIFT_THETA,
                    .block    = PetscMin(wish->nev, DESCENT_BLOCK),
                    .limit    = wish->own_limit ? 0 : PetscMin(wish->limit, PetscMax(DESCENT_BASIS, 2 * wish->nev))};
}

static MJDTest ChooseTest(const MJDPlan *plan, MJDMethod method)
{
  const MJDWish  *wish  = &plan->wish;
  const MJDFacts *facts = &plan->facts;

  if (wish->harmonic) return MJD_TEST_HARMONIC;
  if (wish->refined || wish->settings.simplified) return MJD_TEST_RITZ;
  if (wish->aim != MJD_AIM_TARGET) /* V^H B V may be singular */
    return facts->generalized && !facts->hermitian ? MJD_TEST_HARMONIC : MJD_TEST_RITZ;
  if (facts->generalized || !facts->hermitian) return MJD_TEST_HARMONIC;
  if (!facts->survey.surrounded) return MJD_TEST_RITZ;

  /* The folded test squares the condition number, so the last resort does without it. */
  return plan->count && !MJDIsSquare(method.form) && !MJDIsPreconditioned(method) ? MJD_TEST_HARMONIC : MJD_TEST_FOLDED;
}

static PetscInt FitBlock(const MJDPlan *plan, PetscInt block, PetscInt limit)
{
  const MJDSettings *s     = &plan->wish.settings;
  const PetscInt     share = limit / (limit >= 2 * MJD_MAX_LANES ? 2 : 3);

  if (s->simplified) return 1;
  if (plan->wish.aim == MJD_AIM_UNKNOWN && limit >= plan->facts.n) block = plan->wish.nev + 2; /* all exact at once */
  block = PetscMin(block, PetscMin(share, limit - PetscMax(s->minv, 1) - PetscMax(s->plusk, 0)));
  return PetscMax(1, PetscMin(s->blocksize > 0 ? s->blocksize : block, plan->facts.n));
}

/* Appends the route with its test, a block that fits, and the usual values for what it leaves zero. */
MJDRoute *MJDPlanAdd(MJDPlan *plan, MJDRoute route)
{
  route.test  = ChooseTest(plan, route.method);
  route.limit = route.limit && !plan->wish.firm_limit ? PetscMin(route.limit, plan->facts.n) : plan->wish.limit;
  route.block = FitBlock(plan, route.block, route.limit);
  if (plan->wish.refined) route.fair = PETSC_FALSE; /* a refined lead may converge to a farther eigenvalue */
  if (!route.steps) route.steps = FIRST_STEPS;
  if (!route.patience) route.patience = PATIENCE;
  if (route.kept_share == 0.0) route.kept_share = KEPT_SHARE;
  plan->routes[plan->count] = route;
  return &plan->routes[plan->count++];
}
