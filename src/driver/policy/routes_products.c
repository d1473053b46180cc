/*
   The routes that need only products with A and B, and at most a preconditioner of PETSc's. The tuned ones come first:
   their inner solver, a Chebyshev filter or CGLS, moves a whole block. The others run a KSP on one pair at a time.
*/
#include "matrix/kernels/kernels.h"
#include "driver/policy/filter.h"
#include "driver/policy/rules.h"

/* A target that seems to lie outside a definite pencil's spectrum asks for an end. Ritz values show if it does not. */
static PetscBool SeemsOutside(const MJDPlan *plan)
{
  const MJDProperties *properties = &plan->properties;

  if (plan->options.which != MJD_WHICH_TARGET || plan->options.harmonic || plan->options.refined) return PETSC_FALSE;
  return properties->hermitian && properties->generalized && !properties->bounds.surrounded && !properties->user_pc;
}

/* A filter has no shift to move and no residual to test, so it cannot obey a user who sets either. */
static PetscBool LeftToUs(const MJDPlan *plan)
{
  return plan->options.settings.fix < 0 && plan->options.inner_rtol < 0;
}

/* Whether some rows of a Hermitian matrix put eigenvalues far beyond the others. A filter pays for that width. */
static PetscBool HasOutliers(const MJDPlan *plan)
{
  const MJDProperties *properties = &plan->properties;
  const PetscReal      magnitude  = plan->options.which == MJD_WHICH_TARGET ? cabs(plan->options.target) : 0;

  return properties->hermitian && properties->host_aij && properties->n > LARGEST_BASIS &&
         properties->rows.typical > 0 && plan->options.which != MJD_WHICH_LARGEST &&
         properties->rows.largest >
           (plan->options.which == MJD_WHICH_TARGET && properties->bounds.surrounded ? 1 : END_OUTLIER) *
             MJDOutlierRatio(&properties->rows, properties->generalized, magnitude);
}

static PetscBool MayFilter(const MJDPlan *plan)
{
  return !plan->properties.generalized && LeftToUs(plan) && !HasOutliers(plan);
}

static PetscBool MayLump(const MJDPlan *plan)
{
  const MJDProperties *properties = &plan->properties;

  if (!properties->generalized && !(HasOutliers(plan) && properties->bounds.surrounded)) return PETSC_FALSE;
  return properties->hermitian && properties->host_aij && LeftToUs(plan) && properties->n > LARGEST_BASIS &&
         properties->rows.typical > 0;
}

/*
   A basis of L columns costs L^2 for each row, and lets the window's degree fall like L^-0.4. So L follows the
   work of the filter on one row.
*/
static PetscInt WindowBasis(const MJDPlan *plan)
{
  const MJDProperties *properties = &plan->properties;
  const PetscReal      row = properties->host_aij ? properties->rows.entries / (PetscReal)properties->n : SHELL_ROW;
  const PetscReal      best =
    WINDOW_BASIS * pow(MJDPlainProducts(&plan->options, properties) * row / WINDOW_BALANCE, WINDOW_EXPONENT);
  const PetscReal most = PetscMin(PetscMax(WIDEST_WINDOW_BASIS, 2 * plan->options.nev),
                                  MJD_LARGEST_ARRAY * properties->ranks / (PetscReal)properties->n);

  return PetscMax(plan->options.limit, (PetscInt)round(PetscMin(best, most) / MJD_MAX_LANES) * MJD_MAX_LANES);
}

/* At a Hermitian end the filter does nearly all, so a third block in V would only cost. 0 is the usual basis. */
static PetscInt FilterBasis(const MJDPlan *plan, PetscInt block)
{
  const MJDOptions  *options = &plan->options;
  const MJDSettings *s       = &options->settings;

  if (options->own_limit || s->blocksize > 0 || s->minv >= 0 || s->plusk >= 0 || s->initial_size > 0) return 0;
  if (!plan->properties.hermitian || plan->properties.generalized || plan->properties.n <= LARGEST_BASIS) return 0;
  if (options->which == MJD_WHICH_TARGET) return block == MJDPanelColumns(&plan->properties) ? WindowBasis(plan) : 0;
  return options->nev + SPARE_COLUMNS <= block ? 2 * MJD_MAX_LANES : 0;
}

/*
   A filter in a lumped matrix does not preserve the order of the eigenvalues. At an end a panel takes several times the
   products of a narrow block, which a shell's block product seldom makes up for.
*/
static MJDConfig *AddFilter(MJDPlan *plan, EPSMJDEquation form, PetscBool lumped)
{
  const PetscInt block = plan->properties.host_aij || (plan->properties.block_shell && MJDIsSquare(form))
                           ? MJDPanelColumns(&plan->properties)
                           : 2;
  MJDConfig     *route =
    MJDPlanAdd(plan, (MJDConfig){.method     = {.inner = MJD_INNER_CHEBYSHEV, .form = form, .lumped = lumped},
                                 .block      = block,
                                 .limit      = FilterBasis(plan, block),
                                 .kept_share = MJDIsSquare(form) ? WINDOW_KEPT_SHARE : KEPT_SHARE,
                                 .order      = lumped ? MJD_ORDER_ARBITRARY : MJD_ORDER_PRESERVED});

  const PetscBool wide = route->block >= MJD_MAX_LANES / 2; /* it holds its own search directions */
  if (!wide && plan->properties.hermitian) route->previous = route->block;
  route->companion = MJDIsSquare(form) && !plan->properties.generalized &&
                     route->limit >= COMPANION_BLOCKS * route->block && plan->options.settings.minv < 0 &&
                     plan->options.settings.plusk < 0;
  if (route->companion && MJDWantsManyPairs(&plan->options, route->block))
    route->kept_share = 1; /* each pass locks a block */
  /* A sparse product costs no more than combining and rotating stored images, and halves the memory. */
  if (plan->properties.hermitian && !plan->properties.generalized && plan->properties.host_aij &&
      !plan->options.refined && wide) {
    if (route->extraction == MJD_EXTRACT_FOLDED) route->storage = MJD_STORE_BASIS;
    if (route->extraction == MJD_EXTRACT_RITZ && route->limit == 2 * MJD_MAX_LANES) route->storage = MJD_STORE_IN_PLACE;
  }
  if (!wide) route->stagnation = STAGNATION_CHEAP;
  return route;
}

/* The best inner solver for `squared` or `normal` around a target, without a preconditioner. A filter only
   stands in for the equation, and so does not serve one that the user named. */
static void AddLeastSquares(MJDPlan *plan, EPSMJDEquation form)
{
  const MJDProperties        *properties = &plan->properties;
  const MJDPreconditionerKind plain      = MJDPlainPreconditioner(&plan->options);

  if (!properties->adjoint) return;
  if (properties->hermitian && form == EPS_MJD_EQUATION_SQUARED && MayFilter(plan) && !plan->options.settings.equation)
    AddFilter(plan, form, PETSC_FALSE);
  else if (!properties->host_aij) MJDPlanAdd(plan, MJDKrylovRoute(plan, form, plain, MJD_SHIFT_RELEASED));
  else
    MJDPlanAdd(plan, (MJDConfig){.method   = {.inner = MJD_INNER_CGLS, .form = form, .preconditioner = plain},
                                 .shifting = MJD_SHIFT_RELEASED,
                                 .block    = MJDPanelColumns(properties),
                                 .previous = MJD_WHOLE_BLOCK,
                                 .steps    = FIRST_CGLS_STEPS});
}

/* At an end of the spectrum squaring is ruinous, so there the filter solves the standard equation. */
void MJDSelectBlockSolver(MJDPlan *plan)
{
  const MJDBounds *bounds = &plan->properties.bounds;
  const MJDWhich   which  = plan->options.which;
  const PetscBool  thin   = bounds->height <= THIN * (bounds->upper - bounds->lower);

  if (which == MJD_WHICH_TARGET && MayLump(plan)) AddFilter(plan, EPS_MJD_EQUATION_SQUARED, PETSC_TRUE);
  if (which == MJD_WHICH_TARGET && bounds->surrounded) AddLeastSquares(plan, MJDSquareFor(&plan->properties));
  else if (MayFilter(plan) &&
           (which == MJD_WHICH_TARGET ? plan->properties.hermitian : which != MJD_WHICH_UNKNOWN && thin))
    AddFilter(plan, EPS_MJD_EQUATION_STANDARD, PETSC_FALSE);
}

/*
   If the budget has kept out the factor and multigrid, the filter must not take more memory than they would have.
   Three blocks of half a panel take less than multigrid's basis, and at an end they are about as fast.
*/
static MJDConfig *AddLumpedEnd(MJDPlan *plan)
{
  const PetscBool lean  = !plan->count && MJDMayFactor(&plan->options, &plan->properties) && !MJDFactorFits(plan);
  MJDConfig      *route = AddFilter(plan, EPS_MJD_EQUATION_STANDARD, PETSC_TRUE);

  if (!lean || plan->options.own_limit || plan->options.firm_limit) return route;
  route->block = PetscMin(route->block, MJD_MAX_LANES / 2);
  route->limit = PetscMin(route->limit, PetscMax(SMALL_BASIS_BLOCKS * route->block, plan->options.nev + route->block));
  return route;
}

/* An end of a definite pencil's spectrum, or a target that seems to lie beyond one */
void MJDSelectLumpedEnd(MJDPlan *plan)
{
  if (!plan->properties.generalized || plan->properties.singular || !MayLump(plan)) return;
  if (MJDIsMonotone(plan)) AddLumpedEnd(plan);
  else if (SeemsOutside(plan)) {
    MJDConfig *route = AddLumpedEnd(plan);

    route->outside    = PETSC_TRUE;
    route->extraction = MJD_EXTRACT_RITZ;
  }
}

/* The last resort around a target, unless it was the first choice */
void MJDSelectNormal(MJDPlan *plan)
{
  const MJDProperties *properties = &plan->properties;

  if (plan->options.which == MJD_WHICH_TARGET &&
      (!properties->bounds.surrounded || (properties->hermitian && properties->generalized)))
    AddLeastSquares(plan, EPS_MJD_EQUATION_NORMAL);
}

static MJDConfig Standard(const MJDPlan *plan, MJDShifting shifting)
{
  return MJDKrylovRoute(plan, EPS_MJD_EQUATION_STANDARD, MJDPlainPreconditioner(&plan->options), shifting);
}

void MJDSelectOutside(MJDPlan *plan)
{
  MJDConfig route = Standard(plan, MJD_SHIFT_THETA);

  if (!SeemsOutside(plan)) return;
  route.method.krylov                 = KSPCG;
  route.outside                       = PETSC_TRUE;
  MJDPlanAdd(plan, route)->extraction = MJD_EXTRACT_RITZ;
}

/* The standard equation by a PETSc solver, or Arnoldi steps, with at most a row scaling */
void MJDSelectKrylov(MJDPlan *plan)
{
  const MJDConfig arnoldi = {.method = {.form = EPS_MJD_EQUATION_STANDARD}, .block = 1, .stagnation = STAGNATION_CHEAP};
  MJDConfig       released = Standard(plan, MJD_SHIFT_RELEASED);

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

static void AddKrylov(MJDPlan *plan, EPSMJDEquation form, MJDPreconditionerKind kind, MJDShifting shifting)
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
    AddKrylov(plan, EPS_MJD_EQUATION_STANDARD, MJD_PRECONDITIONER_USER,
              monotone ? MJD_SHIFT_THETA : MJD_SHIFT_RELEASED);
  if (plan->options.which == MJD_WHICH_TARGET && properties->adjoint && properties->user_adjoint)
    AddKrylov(plan, MJDSquareFor(properties), MJD_PRECONDITIONER_USER, MJD_SHIFT_RELEASED);
}

static void SelectILU(MJDPlan *plan)
{
  if (plan->options.which == MJD_WHICH_TARGET && plan->options.pc == MJD_PC_OURS && plan->properties.host_aij &&
      !plan->properties.hermitian)
    AddKrylov(plan, EPS_MJD_EQUATION_STANDARD, MJD_PRECONDITIONER_ILU, MJD_SHIFT_RELEASED);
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

static EPSMJDEquation ToldForm(const MJDPlan *plan)
{
  const MJDSettings *s      = &plan->options.settings;
  const PetscBool    inside = plan->options.which == MJD_WHICH_TARGET && plan->properties.bounds.surrounded;

  if (s->equation) return s->equation;
  return plan->properties.hermitian && (s->simplified || inside) ? EPS_MJD_EQUATION_SQUARED : EPS_MJD_EQUATION_STANDARD;
}

static void AddAsTold(MJDPlan *plan, MJDPreconditionerKind kind, MJDShifting shifting)
{
  MJDConfig route = MJDKrylovRoute(plan, ToldForm(plan), kind, shifting);

  if (plan->options.own_ksp) {
    route.method.inner = MJD_INNER_USER;
    route.stagnation   = PetscMax(route.stagnation, STAGNATION_USER);
  }
  if (plan->options.settings.exact) {
    route.method =
      (MJDMethod){.inner = MJD_INNER_EXACT, .form = ToldForm(plan), .preconditioner = MJD_PRECONDITIONER_EXACT};
    route.block = 1; /* every column costs a factorization */
  }
  MJDPlanAdd(plan, route);
}

/* For a user who chose the equation, the inner solver or the simplified iteration */
void MJDSelectAsTold(MJDPlan *plan)
{
  const MJDOptions    *options  = &plan->options;
  const MJDSettings   *s        = &options->settings;
  const EPSMJDEquation form     = ToldForm(plan);
  const PetscBool      follows  = s->simplified || (MJDIsMonotone(plan) && s->fix < 0);
  const MJDShifting    shifting = follows ? MJD_SHIFT_THETA : MJD_SHIFT_RELEASED;
  const PetscBool      plain    = !options->own_ksp && !s->exact && !s->simplified && !s->rankone && s->tikhonov == 0.0;

  if (plan->properties.user_pc && (!MJDIsSquare(form) || plan->properties.user_adjoint))
    AddAsTold(plan, MJD_PRECONDITIONER_USER, shifting);
  if (plain && options->which == MJD_WHICH_TARGET &&
      (form == EPS_MJD_EQUATION_SQUARED || form == EPS_MJD_EQUATION_NORMAL))
    AddLeastSquares(plan, form);
  AddAsTold(plan, MJDPlainPreconditioner(options), shifting);
  if (!follows && s->fix < 0 && options->which != MJD_WHICH_UNKNOWN)
    AddAsTold(plan, MJDPlainPreconditioner(options), MJD_SHIFT_THETA);
}
