/*
   The routes whose preconditioner inverts A - pole B almost exactly: our factor, or the user's.
   Our factor is taken where its predicted cost is below that of the routes without one.
*/
#include "driver/policy/rules.h"

/* Whether infinite eigenvalues would outrank the wanted ones, unless K^-1 B keeps them out of V */
static PetscBool NeedsPurity(const MJDPlan *plan)
{
  return plan->properties.generalized && plan->options.which != MJD_WHICH_TARGET;
}

/* Whether a pole can draw the iteration to the wanted eigenvalues, and nothing that the user set speaks against it */
PetscBool MJDMayFactor(const MJDOptions *options, const MJDProperties *properties)
{
  const MJDSettings *s = &options->settings;

  if (options->pc != MJD_PC_OURS || !properties->host_aij || options->own_ksp || s->exact || s->simplified)
    return PETSC_FALSE;
  if (properties->generalized || options->which == MJD_WHICH_TARGET) return PETSC_TRUE;

  /* A pole must keep as far from a spectrum as that is high, and from there it does no more than Krylov steps. */
  return options->which != MJD_WHICH_LARGEST && options->which != MJD_WHICH_UNKNOWN &&
         properties->bounds.height <= TALL * (properties->bounds.upper - properties->bounds.lower);
}

/* The predicted products of a solve without a factor */
PetscReal MJDPlainProducts(const MJDOptions *options, const MJDProperties *properties)
{
  const MJDBounds *bounds = &properties->bounds;
  const PetscReal  place  = (creal(options->target) - bounds->lower) / (bounds->upper - bounds->lower);
  const PetscReal  at_end = END_PRODUCTS * PetscMax(properties->factor.diameter, 10) * PetscMax(1, options->nev / 10.0);

  if (options->which != MJD_WHICH_TARGET) return at_end;
  if (!properties->hermitian || properties->generalized)
    return bounds->surrounded ? CGLS_PRODUCTS * properties->n * PetscMax(1, options->nev / 10.0) : at_end;
  if (!bounds->surrounded) return at_end;

  /* The degree of a window follows the density, which falls towards the ends. */
  return at_end +
         WINDOW_PRODUCTS * properties->n * pow(4 * place * (1 - place), 1.5) * PetscMax(1, options->nev / 30.0);
}

/* In operations of a dense factorization that take as long */
static PetscReal ProductCost(const MJDOptions *options, const MJDProperties *properties)
{
  const PetscBool panels = properties->generalized ? options->which == MJD_WHICH_TARGET && properties->bounds.surrounded
                                                   : properties->hermitian || options->which != MJD_WHICH_TARGET ||
                                                       properties->bounds.surrounded;

  return properties->rows.entries * (panels ? PANEL_ENTRY_COST : VECTOR_ENTRY_COST) *
         (properties->complex_scalars ? 2 : 1);
}

static PetscReal FactorCost(const MJDOptions *options, const MJDProperties *properties)
{
  const PetscReal solves = FACTOR_ENTRY_COST * PetscMax(1, options->nev / 10.0) * (properties->complex_scalars ? 3 : 1);

  return properties->factor.setup + solves * properties->factor.entries +
         ORDERING_ENTRY_COST * properties->rows.entries;
}

PetscReal MJDPlainCost(const MJDOptions *options, const MJDProperties *properties)
{
  return MJDPlainProducts(options, properties) * ProductCost(options, properties);
}

/* The factor's predicted cost over that of the routes without one. Infinite if it does not fit. */
PetscReal MJDFactorRatio(const MJDOptions *options, const MJDProperties *properties)
{
  if (!(properties->factor.bytes <= properties->memory)) return INFINITY;
  return FactorCost(options, properties) / MJDPlainCost(options, properties);
}

PetscBool MJDFactorFits(const MJDPlan *plan)
{
  return MJDMayFactor(&plan->options, &plan->properties) &&
         MJDFinite(MJDFactorRatio(&plan->options, &plan->properties));
}

/*
   Whether Krylov solves must stand in for a factor if B is singular. Without constraints, infinite eigenvalues do not
   draw the search for the lowest ones of a Hermitian pencil. A small problem gets a basis that spans everything.
*/
PetscBool MJDMayInvertIteratively(const MJDPlan *plan)
{
  const PetscBool harmless =
    plan->properties.hermitian && plan->options.which == MJD_WHICH_LOWEST && plan->properties.rows.positive;

  return NeedsPurity(plan) && !harmless && !MJDFactorFits(plan) && !MJDIsTold(&plan->options) &&
         plan->properties.n > LARGEST_BASIS;
}

/* The equation without inner steps. Away from a Hermitian problem the squared one leads to singular vectors. */
static EPSMJDEquation Form(const MJDPlan *plan)
{
  if (plan->options.settings.equation) return plan->options.settings.equation;
  return plan->properties.hermitian && plan->options.which == MJD_WHICH_TARGET ? EPS_MJD_EQUATION_SQUARED
                                                                               : EPS_MJD_EQUATION_STANDARD;
}

/*
   The method of a route, once its factor has that many negative pivots. With none the target lies below the spectrum.
   The square then takes two solves for little more than one gives.
*/
MJDMethod MJDMethodAfterInertia(const MJDPlan *plan, MJDMethod method, PetscInt negative)
{
  const PetscBool outside = negative == 0 || negative == plan->properties.n;

  if (method.preconditioner == MJD_PRECONDITIONER_FACTOR && outside && !plan->options.settings.equation)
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
  const MJDOptions    *options  = &plan->options;
  const MJDSettings   *s        = &options->settings;
  const EPSMJDEquation form     = Form(plan);
  const PetscBool      target   = options->which == MJD_WHICH_TARGET;
  const PetscBool      directed = target || MJDIsMonotone(plan); /* the pole favours the wanted eigenvalues */
  const PetscInt       block    = InverseBlock(options->nev);
  const PetscInt       limit    = PetscMax(INVERSE_BLOCKS * block, PetscMin(2 * options->nev, LEAST_BASIS));
  const MJDConfig      alone    = {.method     = {.form           = form,
                                                  .preconditioner = kind,
                                                  .inverse        = PETSC_TRUE,
                                                  .purify         = NeedsPurity(plan) && plan->properties.singular},
                                   .shifting   = MJD_SHIFT_IN_TURN,
                                   .block      = block,
                                   .limit      = directed ? limit : PetscMax(options->limit, LEAST_BASIS),
                                   .stagnation = directed ? STAGNATION_INVERSE : STAGNATION_CHEAP,
                                   .forgetful  = PETSC_TRUE,
                                   .fair       = target ? options->pole == options->target : MJDIsMonotone(plan)};

  if (MJDMayHoldShift(options) && (plan->properties.hermitian || !MJDIsSquare(form) || form == EPS_MJD_EQUATION_NORMAL))
    MJDPlanAdd(plan, alone);
  if (kind == MJD_PRECONDITIONER_FACTOR && MJDHasDirection(options) && !alone.method.purify)
    MJDPlanAdd(plan, MJDKrylovRoute(plan, s->equation ? form : EPS_MJD_EQUATION_STANDARD, kind, MJD_SHIFT_RELEASED));
}

void MJDSelectUserInverse(MJDPlan *plan)
{
  const MJDSettings *s = &plan->options.settings;

  if (plan->properties.user_inverse && plan->options.which == MJD_WHICH_TARGET && !plan->options.own_ksp &&
      !s->simplified)
    AddInverse(plan, MJD_PRECONDITIONER_USER);
}

/*
   A pole serves a target or a Hermitian end. Any other end of a matrix is first left to Krylov
   steps, which see all of the rim.
*/
static PetscBool ComesFirst(const MJDPlan *plan)
{
  const PetscReal ratio = MJDFactorRatio(&plan->options, &plan->properties);

  if (NeedsPurity(plan) && plan->properties.singular)
    return MJDIsMonotone(plan) && plan->options.which == MJD_WHICH_LOWEST ? ratio <= 1 : MJDFinite(ratio);
  if (plan->properties.generalized)
    return plan->options.which != MJD_WHICH_UNKNOWN && ratio <= 1; /* or each step solves with B */
  return (plan->options.which == MJD_WHICH_TARGET || MJDIsMonotone(plan)) && ratio <= 1;
}

void MJDSelectFactor(MJDPlan *plan)
{
  if (MJDMayFactor(&plan->options, &plan->properties) && ComesFirst(plan)) AddInverse(plan, MJD_PRECONDITIONER_FACTOR);
}

void MJDSelectIterativeInverse(MJDPlan *plan)
{
  if (plan->properties.singular && MJDMayInvertIteratively(plan)) AddInverse(plan, MJD_PRECONDITIONER_ITERATIVE);
}

/* A factor that was passed over is made after all, once the other routes have spent as much as it costs. */
void MJDSelectFactorInReserve(MJDPlan *plan)
{
  const MJDOptions *options = &plan->options;

  if (!MJDFactorFits(plan) || ComesFirst(plan)) return;
  plan->reserve       = plan->count;
  plan->reserve_price = FactorCost(options, &plan->properties) / ProductCost(options, &plan->properties);
  if (options->which != MJD_WHICH_TARGET)
    plan->reserve_price = PetscMax(plan->reserve_price, 2 * MJDPlainProducts(options, &plan->properties));
  AddInverse(plan, MJD_PRECONDITIONER_FACTOR);
  if (plan->reserve == plan->count) plan->reserve = 0;
}
