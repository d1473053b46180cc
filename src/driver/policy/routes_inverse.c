/*
   The routes whose preconditioner stands for the inverse of A - pole B: a complete factor, ours or the user's, and for
   matrices whose factor is costly or does not fit, an incomplete one or multigrid. A cost model chooses among them.
*/
#include "driver/policy/rules.h"

/* Whether infinite eigenvalues would outrank the wanted ones, unless K^-1 B keeps them out of V */
static PetscBool NeedsPurification(const MJDPlan *plan)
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

/* The costs of tuning.h are those of USUAL_PAIRS pairs. This is how often they are paid. */
static PetscReal PairGroups(const MJDOptions *options)
{
  return PetscMax(1, options->nev / USUAL_PAIRS);
}

/* The predicted products of a solve without a factor */
PetscReal MJDPlainProducts(const MJDOptions *options, const MJDProperties *properties)
{
  const MJDBounds *bounds = &properties->bounds;
  const PetscReal  place  = (creal(options->target) - bounds->lower) / (bounds->upper - bounds->lower);
  const PetscReal  at_end = END_PRODUCTS * PetscMax(properties->factor.diameter, LEAST_DIAMETER) * PairGroups(options);
  const PetscReal  inside = CGLS_PRODUCTS * properties->n * PairGroups(options);

  /* At an end of a pencil each step solves with B. If that is indefinite, it costs as much as a solve inside. */
  if (options->which != MJD_WHICH_TARGET) return properties->rows.negative_mass ? inside : at_end;
  if (!properties->hermitian || properties->generalized) return bounds->surrounded ? inside : at_end;
  if (!bounds->surrounded) return at_end;

  /* The degree of a window follows the density, which falls towards the ends. */
  return at_end + WINDOW_PRODUCTS * properties->n * pow(2 * place * 2 * (1 - place), DENSITY_EXPONENT) *
                    PetscMax(1, options->nev / WINDOW_PAIRS);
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

static PetscReal FactorShare(const MJDProperties *properties)
{
  return properties->ranks > 1 ? 1 : OWN_FACTOR_SHARE;
}

static PetscReal FactorCost(const MJDOptions *options, const MJDProperties *properties)
{
  const PetscReal solves =
    FACTOR_ENTRY_COST * PairGroups(options) * (properties->complex_scalars ? COMPLEX_SOLVE_COST : 1);

  return (properties->factor.setup + solves * properties->factor.entries) * FactorShare(properties) +
         ORDERING_ENTRY_COST * properties->rows.entries;
}

static PetscReal PlainCost(const MJDOptions *options, const MJDProperties *properties)
{
  return MJDPlainProducts(options, properties) * ProductCost(options, properties);
}

/* The factor's predicted cost over that of the routes without one. Infinite if it does not fit. */
PetscReal MJDFactorRatio(const MJDOptions *options, const MJDProperties *properties)
{
  const PetscReal in_core =
    options->settings.scratch ? IN_CORE_SHARE * properties->factor.bytes : properties->factor.peak;

  if (!(in_core <= properties->memory)) return INFINITY;
  return FactorCost(options, properties) / PlainCost(options, properties);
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

  return NeedsPurification(plan) && !harmless && !MJDFactorFits(plan) && !MJDIsTold(&plan->options) &&
         plan->properties.n > LARGEST_BASIS;
}

/* The equation under an inverse. Away from a Hermitian problem the squared one leads to singular vectors. */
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

/*
   First the inverse on a block, at the pole; then as the preconditioner of a KSP, whose shift can follow theta. An
   equation that the user named gets no closed form. Solved as written, a square may damp a wanted eigenvector.
*/
static void AddInverse(MJDPlan *plan, MJDPreconditionerKind kind)
{
  const MJDOptions    *options   = &plan->options;
  const MJDSettings   *s         = &options->settings;
  const EPSMJDEquation form      = Form(plan);
  const PetscBool      target    = options->which == MJD_WHICH_TARGET;
  const PetscBool      directed  = target || MJDIsMonotone(plan); /* the pole favours the wanted eigenvalues */
  const PetscBool      preserves = target ? options->pole == options->target : MJDIsMonotone(plan);
  const PetscInt       pairs     = kind == MJD_PRECONDITIONER_FACTOR && MJDPrefersDouble(plan)
                                     ? PetscMin(options->nev, USUAL_INVERSE_BLOCK)
                                     : options->nev;
  const PetscInt       block     = InverseBlock(pairs); /* for those that the Krylov phase is likely to leave */
  const PetscInt       limit     = PetscMax(INVERSE_BLOCKS * block, PetscMin(2 * pairs, LEAST_BASIS));
  const PetscBool      purifies  = NeedsPurification(plan) && plan->properties.singular;
  MJDConfig            alone     = {.method     = {.form           = form,
                                                   .preconditioner = kind,
                                                   .inverse        = PETSC_TRUE,
                                                   .purification   = purifies ? MJD_PURIFY_ALWAYS : MJD_PURIFY_NEVER},
                                    .shifting   = MJD_SHIFT_IN_TURN,
                                    .block      = block,
                                    .limit      = directed ? limit : PetscMax(options->limit, LEAST_BASIS),
                                    .stagnation = directed ? STAGNATION_INVERSE : STAGNATION_CHEAP,
                                    .order      = preserves ? MJD_ORDER_PRESERVED : MJD_ORDER_ARBITRARY};

  if (s->equation) {
    alone.method.inner  = MJD_INNER_KRYLOV;
    alone.method.krylov = KSPGCR;
    alone.shifting      = MJD_SHIFT_HELD;
    alone.steps         = INVERSE_STEPS;
    if (MJDIsSquare(form)) alone.order = MJD_ORDER_ARBITRARY;
  }
  if (MJDMayHoldShift(options) && (plan->properties.hermitian || !MJDIsSquare(form) || form == EPS_MJD_EQUATION_NORMAL))
    MJDPlanAdd(plan, alone);
  if (kind == MJD_PRECONDITIONER_FACTOR && MJDHasDirection(options) && !MJDPurifies(alone.method))
    MJDPlanAdd(plan, MJDKrylovRoute(plan, s->equation ? form : EPS_MJD_EQUATION_STANDARD, kind, MJD_SHIFT_RELEASED));
}

void MJDSelectUserInverse(MJDPlan *plan)
{
  const MJDSettings *s = &plan->options.settings;

  if (plan->properties.user_pc == MJD_PC_INVERSE && plan->options.which == MJD_WHICH_TARGET && !plan->options.own_ksp &&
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

  if (NeedsPurification(plan) && plan->properties.singular)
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

/*
   The cheaper of a complete factor and none, for each entry of the matrices. An incomplete factor needs a fraction of
   the memory, so it need only beat the speed of MUMPS.
*/
static PetscReal RivalCost(const MJDOptions *options, const MJDProperties *properties)
{
  const PetscReal ratio = MJDFactorRatio(options, properties) / FactorShare(properties);

  return PlainCost(options, properties) * PetscMin(1, ratio) / properties->rows.entries;
}

/* The sparse operations that an incomplete factor may take and still win, or 0. Only a trial tells if it fills in. */
PetscReal MJDIncompleteAllowance(const MJDOptions *options, const MJDProperties *properties)
{
  const PetscReal least =
    INCOMPLETE_ENTRY_COST * PairGroups(options) * (properties->complex_scalars ? COMPLEX_SOLVE_COST : 1);

  if (!MJDMayFactor(options, properties) || !MJDMayHoldShift(options) ||
      options->settings.precision == EPS_MJD_PRECISION_DOUBLE)
    return 0;
  if (options->which != MJD_WHICH_TARGET || !properties->bounds.surrounded || RivalCost(options, properties) < least)
    return 0;
  if (!(properties->incomplete.bytes < properties->memory)) return 0;
  return RivalCost(options, properties) * properties->rows.entries / SPARSE_OPERATION_COST;
}

/*
   Its solves leave a tenth of the residual, so they favour nearer eigenvalues only on average. The Schur vectors of
   a problem that is not Hermitian converge one after another, so there a full panel would mostly wait.
*/
void MJDSelectIncomplete(MJDPlan *plan)
{
  const PetscInt panel =
    PetscMin(MJDPanelColumns(&plan->properties), PetscMax(plan->options.nev + 2, USUAL_INVERSE_BLOCK));
  const PetscInt block = plan->properties.hermitian ? panel : panel / 2;

  if (MJDIncompleteAllowance(&plan->options, &plan->properties) == 0.0) return;
  MJDPlanAdd(plan, (MJDConfig){.method = {.form           = EPS_MJD_EQUATION_STANDARD,
                                          .preconditioner = MJD_PRECONDITIONER_INCOMPLETE,
                                          .inverse        = PETSC_TRUE},
                               .block  = block,
                               .limit  = PetscMax(INCOMPLETE_BLOCKS * panel, PetscMin(plan->options.nev, MOST_BASIS)),
                               .order  = plan->properties.hermitian && plan->options.pole == plan->options.target
                                           ? MJD_ORDER_ON_AVERAGE
                                           : MJD_ORDER_ARBITRARY});
}

/* A definite pencil with a positive diagonal is taken to be elliptic. */
void MJDSelectMultigrid(MJDPlan *plan)
{
  const MJDOptions    *options    = &plan->options;
  const MJDProperties *properties = &plan->properties;

  if (!MJDMayFactor(options, properties) || !properties->hermitian || !properties->generalized ||
      properties->rows.diagonal_sign <= 0)
    return;
  if (properties->singular || (options->which != MJD_WHICH_TARGET && options->which != MJD_WHICH_LOWEST)) return;
  if (properties->multigrid.bytes > properties->memory) return;
  if (options->settings.equation) {
    MJDPlanAdd(plan,
               MJDKrylovRoute(plan, options->settings.equation, MJD_PRECONDITIONER_MULTIGRID, MJD_SHIFT_RELEASED));
    return;
  }

  /* Without inner steps V itself must hold the eigenvectors below the target, which the cycle favours. */
  MJDConfig route = MJDDescentRoute(plan, MJD_PRECONDITIONER_MULTIGRID);
  if (options->which == MJD_WHICH_TARGET) {
    route.block      = DESCENT_BLOCK;
    route.limit      = options->own_limit ? 0 : PetscMax(options->limit, WINDOW_BASIS);
    route.kept_share = WINDOW_KEPT_SHARE;
    route.stagnation = STAGNATION_CHEAP;
  }
  if (MJDMayHoldShift(options)) MJDPlanAdd(plan, route);
  route = MJDKrylovRoute(plan, EPS_MJD_EQUATION_STANDARD, MJD_PRECONDITIONER_MULTIGRID, MJD_SHIFT_RELEASED);
  route.method.krylov = KSPMINRES;
  MJDPlanAdd(plan, route);
}
