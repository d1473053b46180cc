/* The tuned routes, whose inner solver moves a whole block: a Chebyshev filter, or CGLS. */
#include "kernels/kernels.h"
#include "strategy/filter.h"
#include "strategy/offers.h"

/* A filter has no shift to move and no residual to test, so it cannot obey a user who sets either. */
static PetscBool LeftToUs(const MJDPlan *plan)
{
  return plan->wish.settings.fix < 0 && plan->wish.inner_rtol < 0;
}

/* Whether some rows of a Hermitian matrix put eigenvalues far beyond the others. A filter pays for that width. */
static PetscBool HasOutliers(const MJDPlan *plan)
{
  const MJDFacts *facts     = &plan->facts;
  const PetscReal magnitude = plan->wish.aim == MJD_AIM_TARGET ? cabs(plan->wish.target) : 0;

  return facts->hermitian && facts->packable && facts->n > LARGEST_BASIS && facts->rows.typical > 0 &&
         plan->wish.aim != MJD_AIM_LARGEST &&
         facts->rows.largest > (plan->wish.aim == MJD_AIM_TARGET && facts->survey.surrounded ? 1 : END_OUTLIER) *
                                 MJDOutlierRatio(&facts->rows, facts->generalized, magnitude);
}

static PetscBool MayFilter(const MJDPlan *plan)
{
  return !plan->facts.generalized && LeftToUs(plan) && !HasOutliers(plan);
}

static PetscBool MayLump(const MJDPlan *plan)
{
  const MJDFacts *facts = &plan->facts;

  if (!facts->generalized && !(HasOutliers(plan) && facts->survey.surrounded)) return PETSC_FALSE;
  return facts->hermitian && facts->packable && LeftToUs(plan) && facts->n > LARGEST_BASIS && facts->rows.typical > 0;
}

/*
   A basis of L columns costs L^2 for each row, and lets the window's degree fall like L^-0.4. So L follows the
   work of the filter on one row.
*/
static PetscInt WindowBasis(const MJDPlan *plan)
{
  const MJDFacts *facts = &plan->facts;
  const PetscReal row   = facts->packable ? facts->rows.entries / (PetscReal)facts->n : SHELL_ROW;
  const PetscReal best  = WINDOW_BASIS * pow(MJDPlainProducts(&plan->wish, facts) * row / WINDOW_BALANCE, 0.4);
  const PetscReal most =
    PetscMin(PetscMax(WIDEST_WINDOW_BASIS, 2 * plan->wish.nev), MJD_LARGEST_ARRAY * facts->ranks / (PetscReal)facts->n);

  return PetscMax(plan->wish.limit, (PetscInt)(PetscMin(best, most) / MJD_MAX_LANES + 0.5) * MJD_MAX_LANES);
}

/* At a Hermitian end the filter does nearly all, so a third block in V would only cost. 0 is the usual basis. */
static PetscInt FilterBasis(const MJDPlan *plan, PetscInt block)
{
  const MJDWish     *wish = &plan->wish;
  const MJDSettings *s    = &wish->settings;

  if (wish->own_limit || s->blocksize > 0 || s->minv >= 0 || s->plusk >= 0 || s->initial_size > 0) return 0;
  if (!plan->facts.hermitian || plan->facts.generalized || plan->facts.n <= LARGEST_BASIS) return 0;
  if (wish->aim == MJD_AIM_TARGET) return block == MJDPanelColumns(&plan->facts) ? WindowBasis(plan) : 0;
  return wish->nev + LEAN_SPARE <= block ? 2 * MJD_MAX_LANES : 0;
}

/*
   It is not fair where it sees only a lumped matrix. At an end a panel takes several times the products of a narrow
   block, which a shell's block product seldom makes up for.
*/
static MJDRoute *AddFilter(MJDPlan *plan, EPSMJDEquation form, PetscBool lumped)
{
  const PetscInt block =
    plan->facts.packable || (plan->facts.block_shell && MJDIsSquare(form)) ? MJDPanelColumns(&plan->facts) : 2;
  MJDRoute *route =
    MJDPlanAdd(plan, (MJDRoute){.method     = {.inner = MJD_INNER_CHEBYSHEV, .form = form, .lumped = lumped},
                                .block      = block,
                                .limit      = FilterBasis(plan, block),
                                .kept_share = MJDIsSquare(form) ? WINDOW_KEPT_SHARE : KEPT_SHARE,
                                .fair       = !lumped});

  route->forgetful = route->block >= MJD_MAX_LANES / 2; /* a wide block holds its own search directions */
  route->twofold   = MJDIsSquare(form) && !plan->facts.generalized && route->limit >= TWOFOLD_BLOCKS * route->block &&
                   plan->wish.settings.minv < 0 && plan->wish.settings.plusk < 0;
  if (route->twofold && MJDWantsManyPairs(&plan->wish, route->block))
    route->kept_share = 1; /* each pass locks a block */
  /* A sparse product costs no more than combining and rotating stored images, and halves the memory. */
  if (plan->facts.hermitian && !plan->facts.generalized && plan->facts.packable && !plan->wish.refined &&
      route->forgetful) {
    route->compact = route->test == MJD_TEST_RITZ && route->limit == 2 * MJD_MAX_LANES;
    route->lean    = route->compact || route->test == MJD_TEST_FOLDED;
  }
  if (!route->forgetful) route->patience = PATIENCE_CHEAP;
  return route;
}

/* The best inner solver for `squared` or `normal` around a target, without a preconditioner */
void MJDAddLeastSquares(MJDPlan *plan, EPSMJDEquation form)
{
  const MJDFacts             *facts = &plan->facts;
  const MJDPreconditionerKind plain = MJDPlainPreconditioner(&plan->wish);

  if (!facts->adjoint) return;
  if (facts->hermitian && form == EPS_MJD_EQUATION_SQUARED && MayFilter(plan)) AddFilter(plan, form, PETSC_FALSE);
  else if (!facts->packable) MJDPlanAdd(plan, MJDKrylovRoute(plan, form, plain, MJD_SHIFT_RELEASED));
  else
    MJDPlanAdd(plan, (MJDRoute){.method   = {.inner = MJD_INNER_CGLS, .form = form, .preconditioner = plain},
                                .shifting = MJD_SHIFT_RELEASED,
                                .block    = MJDPanelColumns(facts),
                                .steps    = FIRST_CGLS_STEPS});
}

/* At an end of the spectrum squaring is ruinous, so there the filter solves the standard equation. */
void MJDOfferBlockSolver(MJDPlan *plan)
{
  const MJDSurvey *survey = &plan->facts.survey;
  const MJDAim     aim    = plan->wish.aim;
  const PetscBool  thin   = survey->height <= THIN * (survey->upper - survey->lower);

  if (aim == MJD_AIM_TARGET && MayLump(plan)) AddFilter(plan, EPS_MJD_EQUATION_SQUARED, PETSC_TRUE);
  if (aim == MJD_AIM_TARGET && survey->surrounded) MJDAddLeastSquares(plan, MJDSquareFor(&plan->facts));
  else if (MayFilter(plan) && (aim == MJD_AIM_TARGET ? plan->facts.hermitian : aim != MJD_AIM_UNKNOWN && thin))
    AddFilter(plan, EPS_MJD_EQUATION_STANDARD, PETSC_FALSE);
}

/* An end of a definite pencil's spectrum, or a target that seems to lie beyond one */
void MJDOfferLumpedEnd(MJDPlan *plan)
{
  if (!plan->facts.generalized || plan->facts.singular || !MayLump(plan)) return;
  if (MJDIsMonotone(plan)) AddFilter(plan, EPS_MJD_EQUATION_STANDARD, PETSC_TRUE);
  else if (MJDSeemsOutside(plan)) {
    MJDRoute *route = AddFilter(plan, EPS_MJD_EQUATION_STANDARD, PETSC_TRUE);

    route->outside = PETSC_TRUE;
    route->test    = MJD_TEST_RITZ;
  }
}

/* The last resort around a target, unless it was the first choice */
void MJDOfferNormal(MJDPlan *plan)
{
  const MJDFacts *facts = &plan->facts;

  if (plan->wish.aim == MJD_AIM_TARGET && (!facts->survey.surrounded || (facts->hermitian && facts->generalized)))
    MJDAddLeastSquares(plan, EPS_MJD_EQUATION_NORMAL);
}
