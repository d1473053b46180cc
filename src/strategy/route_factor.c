/*
   The routes whose preconditioner inverts A - pole B almost exactly: our factor, or the user's.
   Our factor is taken where its predicted cost is below that of the routes without one.
*/
#include "strategy/offers.h"

/* Whether infinite eigenvalues would outrank the wanted ones, unless K^-1 B keeps them out of V */
static PetscBool NeedsPurity(const MJDPlan *plan)
{
  return plan->facts.generalized && plan->wish.aim != MJD_AIM_TARGET;
}

/* Whether a pole can draw the iteration to the wanted eigenvalues, and nothing that the user set speaks against it */
PetscBool MJDMayFactor(const MJDWish *wish, const MJDFacts *facts)
{
  const MJDSettings *s = &wish->settings;

  if (wish->pc != MJD_PC_OURS || !facts->packable || wish->own_ksp || s->exact || s->simplified) return PETSC_FALSE;
  if (facts->generalized || wish->aim == MJD_AIM_TARGET) return PETSC_TRUE;

  /* A pole must keep as far from a spectrum as that is high, and from there it does no more than Krylov steps. */
  return wish->aim != MJD_AIM_LARGEST && wish->aim != MJD_AIM_UNKNOWN &&
         facts->survey.height <= TALL * (facts->survey.upper - facts->survey.lower);
}

/* The predicted products of a solve without a factor */
PetscReal MJDPlainProducts(const MJDWish *wish, const MJDFacts *facts)
{
  const MJDSurvey *survey = &facts->survey;
  const PetscReal  place  = (creal(wish->target) - survey->lower) / (survey->upper - survey->lower);
  const PetscReal  at_end = END_PRODUCTS * PetscMax(facts->factor.diameter, 10) * PetscMax(1, wish->nev / 10.0);

  if (wish->aim != MJD_AIM_TARGET) return at_end;
  if (!facts->hermitian || facts->generalized)
    return survey->surrounded ? CGLS_PRODUCTS * facts->n * PetscMax(1, wish->nev / 10.0) : at_end;
  if (!survey->surrounded) return at_end;

  /* The degree of a window follows the density, which falls towards the ends. */
  return at_end + WINDOW_PRODUCTS * facts->n * pow(4 * place * (1 - place), 1.5) * PetscMax(1, wish->nev / 30.0);
}

/* In operations of a dense factorization that take as long */
static PetscReal ProductCost(const MJDWish *wish, const MJDFacts *facts)
{
  const PetscBool panels = facts->generalized
                             ? wish->aim == MJD_AIM_TARGET && facts->survey.surrounded
                             : facts->hermitian || wish->aim != MJD_AIM_TARGET || facts->survey.surrounded;

  return facts->rows.entries * (panels ? PANEL_ENTRY_COST : VECTOR_ENTRY_COST) * (facts->complex_scalars ? 2 : 1);
}

static PetscReal FactorCost(const MJDWish *wish, const MJDFacts *facts)
{
  const PetscReal solves = FACTOR_ENTRY_COST * PetscMax(1, wish->nev / 10.0) * (facts->complex_scalars ? 3 : 1);

  return facts->factor.setup + solves * facts->factor.entries + ORDERING_ENTRY_COST * facts->rows.entries;
}

PetscReal MJDPlainCost(const MJDWish *wish, const MJDFacts *facts)
{
  return MJDPlainProducts(wish, facts) * ProductCost(wish, facts);
}

/* The factor's predicted cost over that of the routes without one. Infinite if it does not fit. */
PetscReal MJDFactorRatio(const MJDWish *wish, const MJDFacts *facts)
{
  if (!(facts->factor.bytes <= facts->memory)) return INFINITY;
  return FactorCost(wish, facts) / MJDPlainCost(wish, facts);
}

PetscBool MJDFactorFits(const MJDPlan *plan)
{
  return MJDMayFactor(&plan->wish, &plan->facts) && MJDFinite(MJDFactorRatio(&plan->wish, &plan->facts));
}

/*
   Whether Krylov solves must stand in for a factor if B is singular. Without constraints, infinite eigenvalues do not
   draw the search for the lowest ones of a Hermitian pencil. A small problem gets a basis that spans everything.
*/
PetscBool MJDMayInvertIteratively(const MJDPlan *plan)
{
  const PetscBool harmless = plan->facts.hermitian && plan->wish.aim == MJD_AIM_LOWEST && plan->facts.rows.positive;

  return NeedsPurity(plan) && !harmless && !MJDFactorFits(plan) && !MJDIsTold(&plan->wish) &&
         plan->facts.n > LARGEST_BASIS;
}

/* The equation without inner steps. Away from a Hermitian problem the squared one leads to singular vectors. */
static EPSMJDEquation Form(const MJDPlan *plan)
{
  if (plan->wish.settings.equation) return plan->wish.settings.equation;
  return plan->facts.hermitian && plan->wish.aim == MJD_AIM_TARGET ? EPS_MJD_EQUATION_SQUARED
                                                                   : EPS_MJD_EQUATION_STANDARD;
}

/*
   The method of a route, once its factor has that many negative pivots. With none the target lies below the spectrum.
   The square then takes two solves for little more than one gives.
*/
MJDMethod MJDMethodAfterInertia(const MJDPlan *plan, MJDMethod method, PetscInt negative)
{
  const PetscBool outside = negative == 0 || negative == plan->facts.n;

  if (method.preconditioner == MJD_PRECONDITIONER_FACTOR && outside && !plan->wish.settings.equation)
    method.form = EPS_MJD_EQUATION_STANDARD;
  return method;
}

/* Wider than the wanted set while that is small, so that the solve is its own closing search */
static PetscInt InverseBlock(PetscInt nev)
{
  return PetscMax(PetscMin(PetscMax(nev + 1, LEAST_INVERSE_BLOCK), USUAL_INVERSE_BLOCK),
                  PetscMin(LEAST_INVERSE_BLOCK * (nev / PAIRS_FOR_BLOCK), MOST_INVERSE_BLOCK));
}

/* First the inverse alone, on a block; then as the preconditioner of inner steps, whose shift can follow theta. */
static void AddInverse(MJDPlan *plan, MJDPreconditionerKind kind)
{
  const MJDWish       *wish   = &plan->wish;
  const MJDSettings   *s      = &wish->settings;
  const EPSMJDEquation form   = Form(plan);
  const PetscBool      target = wish->aim == MJD_AIM_TARGET;
  const PetscBool      guided = target || MJDIsMonotone(plan); /* the pole favours the wanted eigenvalues */
  const PetscInt       block  = InverseBlock(wish->nev);
  const PetscInt       limit  = PetscMax(INVERSE_BLOCKS * block, PetscMin(2 * wish->nev, LEAST_BASIS));
  const MJDRoute       alone  = {.method    = {.form           = form,
                                               .preconditioner = kind,
                                               .inverse        = PETSC_TRUE,
                                               .purify         = NeedsPurity(plan) && plan->facts.singular},
                                 .shifting  = MJD_SHIFT_IN_TURN,
                                 .block     = block,
                                 .limit     = guided ? limit : PetscMax(wish->limit, LEAST_BASIS),
                                 .patience  = guided ? PATIENCE_INVERSE : PATIENCE_CHEAP,
                                 .forgetful = PETSC_TRUE,
                                 .fair      = target ? wish->pole == wish->target : MJDIsMonotone(plan)};

  if (MJDMayHoldShift(wish) && (plan->facts.hermitian || !MJDIsSquare(form) || form == EPS_MJD_EQUATION_NORMAL))
    MJDPlanAdd(plan, alone);
  if (kind == MJD_PRECONDITIONER_FACTOR && MJDIsGuided(wish) && !alone.method.purify)
    MJDPlanAdd(plan, MJDKrylovRoute(plan, s->equation ? form : EPS_MJD_EQUATION_STANDARD, kind, MJD_SHIFT_RELEASED));
}

void MJDOfferUserInverse(MJDPlan *plan)
{
  const MJDSettings *s = &plan->wish.settings;

  if (plan->facts.user_inverse && plan->wish.aim == MJD_AIM_TARGET && !plan->wish.own_ksp && !s->simplified)
    AddInverse(plan, MJD_PRECONDITIONER_USER);
}

/*
   A pole serves a target or a Hermitian end. Any other end of a matrix is first left to Krylov
   steps, which see all of the rim.
*/
static PetscBool ComesFirst(const MJDPlan *plan)
{
  const PetscReal ratio = MJDFactorRatio(&plan->wish, &plan->facts);

  if (NeedsPurity(plan) && plan->facts.singular)
    return MJDIsMonotone(plan) && plan->wish.aim == MJD_AIM_LOWEST ? ratio <= 1 : MJDFinite(ratio);
  if (plan->facts.generalized) return plan->wish.aim != MJD_AIM_UNKNOWN && ratio <= 1; /* or each step solves with B */
  return (plan->wish.aim == MJD_AIM_TARGET || MJDIsMonotone(plan)) && ratio <= 1;
}

void MJDOfferFactor(MJDPlan *plan)
{
  if (MJDMayFactor(&plan->wish, &plan->facts) && ComesFirst(plan)) AddInverse(plan, MJD_PRECONDITIONER_FACTOR);
}

void MJDOfferIterativeInverse(MJDPlan *plan)
{
  if (plan->facts.singular && MJDMayInvertIteratively(plan)) AddInverse(plan, MJD_PRECONDITIONER_ITERATIVE);
}

/* A factor that was passed over is made after all, once the other routes have spent as much as it costs. */
void MJDOfferFactorInReserve(MJDPlan *plan)
{
  const MJDWish *wish = &plan->wish;

  if (!MJDFactorFits(plan) || ComesFirst(plan)) return;
  plan->reserve       = plan->count;
  plan->reserve_price = FactorCost(wish, &plan->facts) / ProductCost(wish, &plan->facts);
  if (wish->aim != MJD_AIM_TARGET)
    plan->reserve_price = PetscMax(plan->reserve_price, 2 * MJDPlainProducts(wish, &plan->facts));
  AddInverse(plan, MJD_PRECONDITIONER_FACTOR);
  if (plan->reserve == plan->count) plan->reserve = 0;
}
