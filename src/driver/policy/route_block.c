/* The tuned routes, whose inner solver moves a whole block: a Chebyshev filter, or CGLS. */
#include "matrix/kernels/kernels.h"
#include "driver/policy/filter.h"
#include "driver/policy/rules.h"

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
  const PetscReal best = WINDOW_BASIS * pow(MJDPlainProducts(&plan->options, properties) * row / WINDOW_BALANCE, 0.4);
  const PetscReal most = PetscMin(PetscMax(WIDEST_WINDOW_BASIS, 2 * plan->options.nev),
                                  MJD_LARGEST_ARRAY * properties->ranks / (PetscReal)properties->n);

  return PetscMax(plan->options.limit, (PetscInt)(PetscMin(best, most) / MJD_MAX_LANES + 0.5) * MJD_MAX_LANES);
}

/* At a Hermitian end the filter does nearly all, so a third block in V would only cost. 0 is the usual basis. */
static PetscInt FilterBasis(const MJDPlan *plan, PetscInt block)
{
  const MJDOptions  *options = &plan->options;
  const MJDSettings *s       = &options->settings;

  if (options->own_limit || s->blocksize > 0 || s->minv >= 0 || s->plusk >= 0 || s->initial_size > 0) return 0;
  if (!plan->properties.hermitian || plan->properties.generalized || plan->properties.n <= LARGEST_BASIS) return 0;
  if (options->which == MJD_WHICH_TARGET) return block == MJDPanelColumns(&plan->properties) ? WindowBasis(plan) : 0;
  return options->nev + LEAN_SPARE <= block ? 2 * MJD_MAX_LANES : 0;
}

/*
   It is not fair where it sees only a lumped matrix. At an end a panel takes several times the products of a narrow
   block, which a shell's block product seldom makes up for.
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
                                 .fair       = !lumped});

  route->forgetful = route->block >= MJD_MAX_LANES / 2; /* a wide block holds its own search directions */
  route->companion = MJDIsSquare(form) && !plan->properties.generalized &&
                     route->limit >= COMPANION_BLOCKS * route->block && plan->options.settings.minv < 0 &&
                     plan->options.settings.plusk < 0;
  if (route->companion && MJDWantsManyPairs(&plan->options, route->block))
    route->kept_share = 1; /* each pass locks a block */
  /* A sparse product costs no more than combining and rotating stored images, and halves the memory. */
  if (plan->properties.hermitian && !plan->properties.generalized && plan->properties.host_aij &&
      !plan->options.refined && route->forgetful) {
    route->compact = route->test == MJD_EXTRACT_RITZ && route->limit == 2 * MJD_MAX_LANES;
    route->lean    = route->compact || route->test == MJD_EXTRACT_FOLDED;
  }
  if (!route->forgetful) route->stagnation = STAGNATION_CHEAP;
  return route;
}

/* The best inner solver for `squared` or `normal` around a target, without a preconditioner */
void MJDAddLeastSquares(MJDPlan *plan, EPSMJDEquation form)
{
  const MJDProperties        *properties = &plan->properties;
  const MJDPreconditionerKind plain      = MJDPlainPreconditioner(&plan->options);

  if (!properties->adjoint) return;
  if (properties->hermitian && form == EPS_MJD_EQUATION_SQUARED && MayFilter(plan)) AddFilter(plan, form, PETSC_FALSE);
  else if (!properties->host_aij) MJDPlanAdd(plan, MJDKrylovRoute(plan, form, plain, MJD_SHIFT_RELEASED));
  else
    MJDPlanAdd(plan, (MJDConfig){.method   = {.inner = MJD_INNER_CGLS, .form = form, .preconditioner = plain},
                                 .shifting = MJD_SHIFT_RELEASED,
                                 .block    = MJDPanelColumns(properties),
                                 .steps    = FIRST_CGLS_STEPS});
}

/* At an end of the spectrum squaring is ruinous, so there the filter solves the standard equation. */
void MJDSelectBlockSolver(MJDPlan *plan)
{
  const MJDBounds *bounds = &plan->properties.bounds;
  const MJDWhich   which  = plan->options.which;
  const PetscBool  thin   = bounds->height <= THIN * (bounds->upper - bounds->lower);

  if (which == MJD_WHICH_TARGET && MayLump(plan)) AddFilter(plan, EPS_MJD_EQUATION_SQUARED, PETSC_TRUE);
  if (which == MJD_WHICH_TARGET && bounds->surrounded) MJDAddLeastSquares(plan, MJDSquareFor(&plan->properties));
  else if (MayFilter(plan) &&
           (which == MJD_WHICH_TARGET ? plan->properties.hermitian : which != MJD_WHICH_UNKNOWN && thin))
    AddFilter(plan, EPS_MJD_EQUATION_STANDARD, PETSC_FALSE);
}

/* An end of a definite pencil's spectrum, or a target that seems to lie beyond one */
void MJDSelectLumpedEnd(MJDPlan *plan)
{
  if (!plan->properties.generalized || plan->properties.singular || !MayLump(plan)) return;
  if (MJDIsMonotone(plan)) AddFilter(plan, EPS_MJD_EQUATION_STANDARD, PETSC_TRUE);
  else if (MJDSeemsOutside(plan)) {
    MJDConfig *route = AddFilter(plan, EPS_MJD_EQUATION_STANDARD, PETSC_TRUE);

    route->outside = PETSC_TRUE;
    route->test    = MJD_EXTRACT_RITZ;
  }
}

/* The last resort around a target, unless it was the first choice */
void MJDSelectNormal(MJDPlan *plan)
{
  const MJDProperties *properties = &plan->properties;

  if (plan->options.which == MJD_WHICH_TARGET &&
      (!properties->bounds.surrounded || (properties->hermitian && properties->generalized)))
    MJDAddLeastSquares(plan, EPS_MJD_EQUATION_NORMAL);
}
