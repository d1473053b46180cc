/*
   The policy's numbers, without a matrix: the filters against Chebyshev's closed form, the shifts, the pole, the
   storage of a route, and the budget of a warm start. test_strategy.c has the choice of routes and their adaptation.
*/
/* ranks: 1 */
#include "driver/policy/filter.h"

#define BLOCK 16
#define HEP   .hermitian = PETSC_TRUE, .adjoint = PETSC_TRUE
#define AIJ   .entries = PETSC_TRUE, .host_aij = PETSC_TRUE
#define CHEAP                                                                                                          \
  .rows = {.entries = 1e5, .largest = 1}, .factor = {.setup = 1e6, .entries = 1e5, .bytes = 4e5, .diameter = 1000},    \
  .memory = 1e9

static int failures;

static void Check(const char *name, int holds, double figure)
{
  failures += !holds;
  if (holds) printf("ok %s\n", name);
  else printf("not ok %s: got %.10g\n", name, figure);
}

/* An iteration on a problem of order 10000 whose spectrum fills [-1, 1]. A target is at zero. */
typedef struct {
  MJDPlan           plan;
  MJDAdaptive       adaptive;
  MJDStatus         status;
  MJDPair           block[BLOCK], found[2];
  MJDRitzValue      ritz[BLOCK];
  MJDFiltering      filtering;
  MJDSearchEvidence evidence;
} State;

static void Begin(MJDWhich which, MJDProperties properties, State *s)
{
  const MJDComplex target  = which == MJD_WHICH_TARGET ? 0 : INFINITY;
  MJDOptions       options = {.settings    = MJD_UNSET_SETTINGS,
                              .which       = which,
                              .target      = target,
                              .pole        = target,
                              .line        = INFINITY,
                              .nev         = 4,
                              .inner_rtol  = -1,
                              .inner_steps = -1};

  properties.n      = 10000;
  properties.ranks  = 1;
  properties.norm_a = properties.norm_b = 1;
  properties.bounds                     = (MJDBounds){-1, 1, -1, 1, 0, (PetscBool)(which == MJD_WHICH_TARGET)};
  options.limit                         = MJDDefaultBasis(&options, &properties);
  *s                                    = (State){.filtering = {.bounds = properties.bounds}};
  MJDMakePlan(&options, &properties, &s->plan);
  s->adaptive = MJDFirstAdaptive(&s->plan);
  s->status   = (MJDStatus){.ritz        = s->ritz,
                            .block       = s->block,
                            .found       = s->found,
                            .ritz_count  = BLOCK,
                            .block_count = BLOCK,
                            .wanted      = options.nev,
                            .tau         = INFINITY};
}

/* Evenly spaced Ritz values with that residual, far from their goal */
static void SetBlock(PetscReal first, PetscReal step, PetscReal residual, State *s)
{
  for (int j = 0; j < BLOCK; j++) {
    const PetscReal theta = first + j * step;

    s->ritz[j]  = (MJDRitzValue){.value = theta, .key = theta, .width = 1};
    s->block[j] = (MJDPair){.theta    = theta,
                            .key      = theta,
                            .width    = 1,
                            .residual = residual,
                            .error    = residual,
                            .weight   = 1,
                            .size     = 1,
                            .goal     = 1e-15};
  }
}

static const MJDFilter *Design(State *s)
{
  (void)MJDDesignFilter(&s->plan, &s->adaptive, &s->status, &s->filtering, &s->evidence);
  return &s->filtering.filter;
}

/* The logarithm of the factor by which a filter without a window raises z above the values that it damps */
static PetscReal Gain(const MJDFilter *filter, PetscReal z)
{
  const PetscReal x = (z - filter->centre) / filter->radius, degree = (PetscReal)filter->degree;

  if (filter->gap > 0) return degree / 2 * acosh(fabs(2 * (x * x - PetscSqr(filter->gap)) - 1));
  return degree * acosh(fabs(x));
}

static void CheckEndFilters(void)
{
  State s;

  for (int side = -1; side <= 1; side += 2) {
    Begin(side < 0 ? MJD_WHICH_LOWEST : MJD_WHICH_HIGHEST, (MJDProperties){HEP, AIJ}, &s);
    SetBlock(side, -side * 1e-3, 1e-5, &s);

    const MJDFilter *filter = Design(&s);
    const PetscReal  near = filter->centre + side * filter->radius, far = filter->centre - side * filter->radius;
    Check(side < 0 ? "lowest_damps_all_behind_the_block" : "highest_damps_all_behind_the_block",
          fabs(near - creal(s.block[BLOCK - 1].theta)) < 1e-12 && fabs(far + side) < 1e-12, near);
    Check(side < 0 ? "lowest_has_the_gain" : "highest_has_the_gain", fabs(Gain(filter, side) - END_GAIN) < 0.5,
          Gain(filter, side));
  }

  for (int j = 0; j < BLOCK; j++) s.block[j].goal = s.block[j].residual / 10;
  const PetscReal last = Gain(Design(&s), creal(s.block[s.status.wanted - 1].theta));
  Check("last_filter_only_finishes", last > log(10) && last < END_GAIN / 2.0, last);

  Begin(MJD_WHICH_LOWEST, (MJDProperties){HEP, AIJ}, &s);
  SetBlock(-1, 1e-6, 1e-2, &s);
  Check("guessed_cut_limits_the_degree", Design(&s)->degree <= FIRST_DEGREE, (double)s.filtering.filter.degree);

  SetBlock(-1, 1e-3, 1e-5, &s);
  s.plan.options.inner_steps = 7;
  Check("users_steps_limit_the_degree", Design(&s)->degree == 7, (double)s.filtering.filter.degree);
}

static void CheckInteriorFilters(void)
{
  PetscReal moments[1] = {1}; /* of the density 1 / (pi sqrt(1 - x^2)), which a chain has */
  State     s;

  Begin(MJD_WHICH_TARGET, (MJDProperties){HEP, AIJ}, &s);
  SetBlock(1e-3, 1e-3, 1e-5, &s);
  const MJDFilter *filter = Design(&s);
  PetscReal        reach  = sin(filter->sharpness / (PetscReal)filter->degree);
  Check("window_is_at_the_target", filter->sharpness > 0 && fabs(cos(filter->angle)) < 1e-12, filter->angle);
  Check("narrow_window_holds_the_block", fabs(reach / (BLOCK * 1e-3) - 1) < 0.02, reach);

  Begin(MJD_WHICH_TARGET, (MJDProperties){HEP, AIJ}, &s);
  SetBlock(1e-3, 1e-3, 1e-5, &s);
  s.filtering.density    = (MJDDensity){.radius = 1, .order = 10000, .moments = moments, .count = 1};
  const MJDConfig config = MJDConfigAt(&s.plan, 0, s.adaptive.limit);
  filter                 = Design(&s);
  const PetscReal held   = 10000 * 2 / PETSC_PI * filter->sharpness / (PetscReal)filter->degree;
  Check("wide_window_holds_its_share", held > BLOCK && fabs(held / MJDWindowEigenvalues(&s.plan, &config) - 1) < 0.03,
        held);
  Check("wide_window_has_a_companion", MJDHasOddCompanion(filter), (double)filter->degree);

  Begin(MJD_WHICH_TARGET, (MJDProperties){HEP, AIJ}, &s);
  SetBlock(0.3, 1e-3, 1e-5, &s);
  filter = Design(&s);
  reach  = filter->gap * filter->radius;
  Check("gap_is_filtered_in_the_square",
        filter->degree % 2 == 0 && fabs(reach - creal(s.block[BLOCK - 1].theta)) < 1e-12, reach);
  Check("gap_filter_has_the_gain", fabs(Gain(filter, 0.3) - NARROW_GAIN) < 0.5, Gain(filter, 0.3));
}

static MJDComplex Shift(const State *s, PetscInt first, PetscReal *reduction)
{
  MJDTask task = {.first = first, .width = 1};

  MJDShiftTasks(&s->plan, &s->adaptive, &s->status, 1, &task);
  if (reduction) *reduction = task.reduction;
  return task.shift;
}

static void CheckShifts(void)
{
  State     s;
  PetscReal reduction;

  Begin(MJD_WHICH_TARGET, (MJDProperties){0}, &s);
  SetBlock(0.01, 0.01, 0.01, &s);
  Check("shift_is_held_while_theta_is_vague", Shift(&s, 0, &reduction) == 0, creal(Shift(&s, 0, NULL)));
  Check("first_reduction", reduction == FIRST_REDUCTION, reduction);
  s.plan.options.settings.fix = 0.1;
  Check("users_fix_releases_the_shift", Shift(&s, 1, NULL) == s.block[1].theta, creal(Shift(&s, 1, NULL)));

  s.plan.options.settings.fix = -1;
  SetBlock(0.01, 0.01, 1e-5, &s);
  s.block[0].goal = 0.5e-5;
  Check("shift_moves_to_a_trusted_theta", Shift(&s, 0, &reduction) == s.block[0].theta, creal(Shift(&s, 0, NULL)));
  Check("no_more_reduction_than_the_goal_needs", reduction > FIRST_REDUCTION && reduction <= 0.5, reduction);

  s.found[0]           = (MJDPair){.theta = -0.01 + 1e-6, .weight = 1};
  s.status.found_count = s.status.wanted = 1;
  s.status.validating                    = PETSC_TRUE;
  Check("closing_search_holds_the_shift_at_a_near_tie", Shift(&s, 0, NULL) == 0, creal(Shift(&s, 0, NULL)));
}

static void CheckHarmonicShift(void)
{
  State s;

  Begin(MJD_WHICH_TARGET, (MJDProperties){0}, &s);
  SetBlock(0, 0.01, 1e-5, &s);
  s.status.tau = MJDHarmonicShift(&s.plan, &s.adaptive, &s.status);
  Check("harmonic_shift_misses_a_value_on_the_target", cabs(s.status.tau) > 1e-4 && cabs(s.status.tau) < 0.005,
        cabs(s.status.tau));

  SetBlock(0, 0.011, 1e-5, &s);
  MJDComplex tau = MJDHarmonicShift(&s.plan, &s.adaptive, &s.status);
  Check("harmonic_shift_stays_after_a_small_change", tau == s.status.tau, cabs(tau));
  SetBlock(0, 1e-5, 1e-7, &s);
  tau = MJDHarmonicShift(&s.plan, &s.adaptive, &s.status);
  Check("harmonic_shift_follows_nearer_values", cabs(tau) > 0 && cabs(tau) < 0.5e-5, cabs(tau));
}

static PetscReal BetterPole(const State *s)
{
  return creal(MJDBetterPole(&s->plan, &s->adaptive, &s->status));
}

static void CheckPole(void)
{
  State s;

  Begin(MJD_WHICH_LOWEST, (MJDProperties){HEP, AIJ, CHEAP}, &s);
  SetBlock(-0.5, 1e-4, 1e-5, &s);
  Check("first_pole_is_below_the_spectrum", creal(s.adaptive.pole) <= -1, creal(s.adaptive.pole));
  Check("pole_has_its_trial", BetterPole(&s) == creal(s.adaptive.pole), BetterPole(&s));
  s.adaptive.progress.iterations = POLE_TRIAL;
  Check("far_pole_comes_near", BetterPole(&s) < -0.5 && BetterPole(&s) > -0.51, BetterPole(&s));
  s.adaptive.pole = BetterPole(&s);
  Check("near_pole_stays", BetterPole(&s) == creal(s.adaptive.pole), BetterPole(&s));
  SetBlock(-0.7, 1e-4, 1e-5, &s);
  Check("overtaken_pole_moves_out", BetterPole(&s) < -0.7, BetterPole(&s));
  s.adaptive.pole_moves = MOST_POLE_MOVES;
  Check("pole_moves_are_limited", BetterPole(&s) == creal(s.adaptive.pole), BetterPole(&s));
}

static void CheckStorage(void)
{
  const struct {
    const char   *name;
    MJDWhich      which;
    MJDProperties properties;
    MJDStorage    storage;
    PetscBool     companion;
  } table[] = {
    {"end_of_a_matrix_is_in_place", MJD_WHICH_LOWEST, {HEP, AIJ}, MJD_STORE_IN_PLACE, PETSC_FALSE},
    {"window_stores_no_images", MJD_WHICH_TARGET, {HEP, AIJ}, MJD_STORE_BASIS, PETSC_TRUE},
    {"shell_stores_its_images", MJD_WHICH_TARGET, {HEP}, MJD_STORE_IMAGES, PETSC_TRUE},
    {"pencil_stores_its_images",
     MJD_WHICH_TARGET,
     {HEP, AIJ, .generalized = PETSC_TRUE},
     MJD_STORE_IMAGES,
     PETSC_FALSE},
    {"non_hermitian_end_stores_its_images", MJD_WHICH_LOWEST, {AIJ}, MJD_STORE_IMAGES, PETSC_FALSE},
  };

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(table); k++) {
    State s;

    Begin(table[k].which, table[k].properties, &s);
    const MJDConfig config = MJDConfigAt(&s.plan, 0, s.adaptive.limit);
    const PetscInt  needed = config.kept + config.previous + (1 + config.companion) * config.block;
    Check(table[k].name,
          config.storage == table[k].storage && config.companion == table[k].companion && needed <= config.limit,
          config.storage);
  }
}

/* By Weyl's bound a change of half the distance to the eigenvalues that V does not hold could bring one of them in. */
static void CheckBudgets(void)
{
  State s;

  Begin(MJD_WHICH_LOWEST, (MJDProperties){HEP, AIJ}, &s);
  s.found[0]           = (MJDPair){.theta = -1, .weight = 1};
  s.found[1]           = (MJDPair){.theta = -0.9, .weight = 1};
  s.status.found_count = s.status.wanted = 2;
  SetBlock(-0.8, 0.1, 1e-6, &s);

  const PetscReal three = MJDPerturbationBudget(&s.plan.options, &s.status, 3);
  Check("budget_is_within_weyls_bound", three > 0 && three < 0.3 / 2, three);
  s.block[1].residual = 1;
  const PetscReal one = MJDPerturbationBudget(&s.plan.options, &s.status, 3);
  Check("budget_ends_at_an_unresolved_pair", one == MJDPerturbationBudget(&s.plan.options, &s.status, 1) && one < three,
        one);

  const PetscReal gap = MJDGapBudget(&s.plan.options, &s.status, 30);
  Check("gap_budget_is_within_weyls_bound", gap > 0 && gap < 0.1 / 2, gap);
  s.block[0].residual = 0.01;
  Check("vague_gap_gives_no_budget", MJDGapBudget(&s.plan.options, &s.status, 30) <= 0, gap);
}

int main(void)
{
  CheckEndFilters();
  CheckInteriorFilters();
  CheckShifts();
  CheckHarmonicShift();
  CheckPole();
  CheckStorage();
  CheckBudgets();
  return failures != 0;
}
