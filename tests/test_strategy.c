/* Planning, adaptation and diagnosis, from tables and without a matrix. */
/* ranks: 1 */
#include "driver/policy/filter.h"

#define INSIDE .bounds = {-1, 1, -1, 1, 0, PETSC_TRUE}
#define ROUND  .bounds = {-1, 1, -1, 1, 1, PETSC_FALSE}
#define SPARSE .adjoint = PETSC_TRUE, .entries = PETSC_TRUE, .host_aij = PETSC_TRUE
#define HEP    .hermitian = PETSC_TRUE
#define GHEP   .hermitian = PETSC_TRUE, .generalized = PETSC_TRUE
/* Forecasts for 10^5 entries, on a rank with a gigabyte */
#define FORECAST(flops, bytes)                                                                                         \
  .rows = {.entries = 1e5, .largest = 1, .diagonal_sign = 1}, .factor = {flops, 1e6, bytes, bytes, .diameter = 100},   \
  .memory = 1e9
#define CHEAP       FORECAST(1e8, 4e6)
#define COSTLY      FORECAST(5e10, 4e6)
#define HUGE_FACTOR FORECAST(1e15, 4e10)
#define COUNT(x)    (sizeof(x) / sizeof((x)[0]))

static int failures;

static void Verdict(const char *name, const char *got, const char *expected)
{
  const int wrong = strcmp(got, expected) != 0;

  failures += wrong;
  if (wrong) printf("not ok %s: \"%s\" instead of \"%s\"\n", name, got, expected);
  else printf("ok %s\n", name);
}

static void Append(char *text, const char *word)
{
  const size_t used = strlen(text);

  snprintf(text + used, MJD_LINE - used, "%s%s", used ? " " : "", word);
}

/* Completes the options and the properties to those of a problem of order 10000. */
static MJDPlan Plan(MJDOptions options, MJDProperties properties)
{
  const EPSMJDEquation equation = options.settings.equation;
  MJDPlan              plan;

  options.settings          = MJD_UNSET_SETTINGS;
  options.settings.equation = equation;
  options.target            = options.which == MJD_WHICH_TARGET ? 0 : INFINITY;
  options.pole              = options.target;
  options.nev               = 4;
  options.inner_steps       = -1;
  options.inner_rtol        = options.inner_rtol > 0 ? options.inner_rtol : -1;
  properties.n              = properties.n ? properties.n : 10000;
  properties.ranks          = 1;
  properties.norm_a = properties.norm_b = 1;
  options.limit                         = options.own_limit ? options.limit : MJDDefaultBasis(&options, &properties);
  MJDMakePlan(&options, &properties, &plan);
  return plan;
}

/* A route reads equation/inner solver[+preconditioner]. */
static void Describe(const MJDPlan *plan, char *text)
{
  static const char *const inners[]                   = {"none", "filter", "cgls", NULL, "user", "exact"};
  static const char *const kinds[MJD_PRECONDITIONERS] = {[MJD_PRECONDITIONER_USER]       = "user",
                                                         [MJD_PRECONDITIONER_ILU]        = "ilu",
                                                         [MJD_PRECONDITIONER_FACTOR]     = "factor",
                                                         [MJD_PRECONDITIONER_INCOMPLETE] = "incomplete",
                                                         [MJD_PRECONDITIONER_MULTIGRID]  = "multigrid"};

  for (const MJDConfig *route = plan->routes; route < plan->routes + plan->count; route++) {
    const MJDMethod m    = route->method;
    const char     *kind = kinds[m.preconditioner];
    char            word[64];

    snprintf(word, sizeof word, "%s/%s%s%s", MJDEquationNames[m.form], inners[m.inner] ? inners[m.inner] : m.krylov,
             kind ? "+" : "", kind ? kind : "");
    Append(text, word);
  }
}

static void CheckPlans(void)
{
  const struct {
    const char   *name;
    MJDOptions    options;
    MJDProperties properties;
    const char   *routes;
  } table[] = {
    {"hermitian_inside", {.which = MJD_WHICH_TARGET}, {HEP, SPARSE, INSIDE}, "squared/filter standard/minres"},
    {"hermitian_outside", {.which = MJD_WHICH_TARGET}, {HEP, SPARSE}, "standard/filter standard/minres normal/cgls"},
    {"filter_cannot_obey_rtol", {.inner_rtol = 1e-3}, {HEP, SPARSE, INSIDE}, "squared/cgls standard/minres"},
    {"pencil_inside", {.which = MJD_WHICH_TARGET}, {GHEP, SPARSE, INSIDE}, "squared/cgls standard/minres normal/cgls"},
    {"pencil_with_like_masses",
     {.which = MJD_WHICH_TARGET},
     {GHEP, SPARSE, INSIDE, .rows.typical = 2},
     "squared/filter squared/cgls standard/minres normal/cgls"},
    {"pencil_outside", {.which = MJD_WHICH_TARGET}, {GHEP, SPARSE}, "standard/cg standard/minres normal/cgls"},
    {"general_inside", {.which = MJD_WHICH_TARGET}, {SPARSE, INSIDE}, "normal/cgls standard/gmres+ilu standard/gmres"},
    {"general_rim", {.which = MJD_WHICH_TARGET}, {SPARSE, ROUND}, "standard/gmres+ilu standard/gmres normal/cgls"},
    {"no_pc_means_no_ilu", {.pc = MJD_PC_FORBIDDEN}, {SPARSE, ROUND}, "standard/gmres normal/cgls"},
    {"shell_without_adjoint", {.which = MJD_WHICH_TARGET}, {INSIDE}, "standard/gmres"},
    {"lowest", {.which = MJD_WHICH_LOWEST}, {HEP, SPARSE}, "standard/filter standard/cg standard/none"},
    {"round_spectrum", {.which = MJD_WHICH_HIGHEST}, {SPARSE, ROUND}, "standard/none standard/gmres"},
    {"own_comparison", {.which = MJD_WHICH_UNKNOWN}, {SPARSE, ROUND}, "standard/none"},
    {"user_pc_first",
     {.which = MJD_WHICH_LOWEST, .pc = MJD_PC_GIVEN},
     {GHEP, SPARSE, .user_pc = MJD_PC_APPROXIMATE},
     "standard/none+user standard/gmres+user standard/cg standard/cg"},
    {"cheap_factor_first",
     {.which = MJD_WHICH_TARGET},
     {HEP, SPARSE, INSIDE, CHEAP},
     "squared/none+factor standard/gmres+factor squared/filter standard/minres"},
    {"no_pc_means_no_factor", {.pc = MJD_PC_FORBIDDEN}, {HEP, SPARSE, INSIDE, CHEAP}, "squared/filter standard/minres"},
    {"incomplete_before_costly",
     {.which = MJD_WHICH_TARGET},
     {HEP, SPARSE, INSIDE, COSTLY},
     "standard/none+incomplete squared/none+factor standard/gmres+factor squared/filter standard/minres"},
    {"costly_factor_in_reserve",
     {.which = MJD_WHICH_LOWEST},
     {HEP, SPARSE, COSTLY},
     "standard/filter standard/cg standard/none standard/none+factor standard/gmres+factor"},
    {"multigrid_if_none_fits",
     {.which = MJD_WHICH_LOWEST},
     {GHEP, SPARSE, HUGE_FACTOR},
     "standard/none+multigrid standard/minres+multigrid standard/cg standard/cg"},
    {"singular_mass_needs_factor",
     {.which = MJD_WHICH_LARGEST},
     {GHEP, SPARSE, COSTLY, .singular = PETSC_TRUE},
     "standard/none+factor standard/minres standard/minres"},
    {"told_equation",
     {.settings.equation = EPS_MJD_EQUATION_SQUARED_SPLIT},
     {HEP, SPARSE, INSIDE},
     "squared_split/cg squared_split/cg"},
    {"told_equation_gets_no_filter",
     {.settings.equation = EPS_MJD_EQUATION_SQUARED},
     {HEP, SPARSE, INSIDE},
     "squared/cgls squared/cg squared/cg"},
    {"told_equation_gets_no_closed_form",
     {.settings.equation = EPS_MJD_EQUATION_SQUARED},
     {HEP, SPARSE, INSIDE, CHEAP},
     "squared/gcr+factor squared/cg+factor squared/cgls squared/cg squared/cg"},
    {"told_ksp", {.own_ksp = PETSC_TRUE}, {HEP, SPARSE, INSIDE}, "squared/user squared/user"},
  };

  for (size_t k = 0; k < COUNT(table); k++) {
    const MJDPlan plan           = Plan(table[k].options, table[k].properties);
    char          text[MJD_LINE] = "";

    Describe(&plan, text);
    Verdict(table[k].name, text, table[k].routes);
  }
}

/*
   Shows the same status until the solve ends, with the residual times `rate` each
   time. Lists the first changes.
*/
static void Adapt(const MJDPlan *plan, MJDStatus status, MJDPair lead, PetscReal rate, int most, char *text)
{
  MJDAdaptive adaptive = MJDFirstAdaptive(plan);
  MJDAction   action   = {0};

  status.block       = &lead;
  status.block_count = status.unexplored = 1;
  for (int its = 0; its < 5000 && most && !action.ending; its++) {
    const MJDAdaptive before   = adaptive;
    char              word[64] = "";

    action = MJDAdapt(plan, &adaptive, &status);
    if (action.stall) action = MJDTreatStall(plan, &adaptive, action.stall);
    if (action.ending) snprintf(word, sizeof word, "end%d", (int)action.ending - MJD_END_STALLED);
    else if (action.restart == MJD_FROM_SCRATCH) snprintf(word, sizeof word, "discard");
    else if (adaptive.single != before.single || adaptive.single_factor != before.single_factor)
      snprintf(word, sizeof word, "double");
    else if (adaptive.limit != before.limit || adaptive.route != before.route)
      snprintf(word, sizeof word, "route%d/%d", (int)adaptive.route, (int)adaptive.limit);
    else if (adaptive.steps != before.steps) snprintf(word, sizeof word, "steps%d", (int)adaptive.steps);
    if (*word) Append(text, word);
    most -= *word != '\0';
    lead.residual = PetscMax(lead.residual * rate, 1e-300);
    if (lead.residual < 1e-12 && rate < 1) break;
  }
}

/* The first route's block and basis, and its equation once the factor has that many negative pivots */
static void CheckFirstRoutes(void)
{
  const struct {
    const char   *name;
    MJDOptions    options;
    MJDProperties properties;
    PetscInt      negative;
    const char   *first;
  } table[] = {
    {"shell_takes_few_columns", {.which = MJD_WHICH_TARGET}, {HEP, INSIDE, .adjoint = PETSC_TRUE}, -1, "2/96 squared"},
    {"block_shell_at_an_end_does_not",
     {.which = MJD_WHICH_LOWEST},
     {HEP, .adjoint = PETSC_TRUE, .block_shell = PETSC_TRUE},
     -1,
     "2/48 standard"},
    {"block_shell_takes_a_panel",
     {.which = MJD_WHICH_TARGET},
     {HEP, INSIDE, .adjoint = PETSC_TRUE, .block_shell = PETSC_TRUE},
     -1,
     "16/192 squared"},
    {"cheap_filter_has_the_usual_basis",
     {.pc = MJD_PC_FORBIDDEN},
     {HEP, SPARSE, INSIDE, .rows.entries = 3e4},
     -1,
     "16/96 squared"},
    {"costly_filter_has_a_wider_one",
     {.pc = MJD_PC_FORBIDDEN},
     {HEP, SPARSE, INSIDE, .rows.entries = 1.2e5},
     -1,
     "16/160 squared"},
    {"factor_inside_squares", {.which = MJD_WHICH_TARGET}, {HEP, SPARSE, INSIDE, CHEAP}, 7, "5/20 squared"},
    {"factor_below_does_not", {.which = MJD_WHICH_TARGET}, {HEP, SPARSE, INSIDE, CHEAP}, 0, "5/20 standard"},
    {"factor_obeys_the_equation",
     {.settings.equation = EPS_MJD_EQUATION_SQUARED},
     {HEP, SPARSE, INSIDE, CHEAP},
     0,
     "5/20 squared"},
  };

  for (size_t k = 0; k < COUNT(table); k++) {
    const MJDPlan    plan  = Plan(table[k].options, table[k].properties);
    const MJDConfig *route = plan.routes;
    char             text[MJD_LINE];

    snprintf(text, sizeof text, "%d/%d %s", (int)route->block, (int)route->limit,
             MJDEquationNames[MJDMethodAfterInertia(&plan, route->method, table[k].negative).form]);
    Verdict(table[k].name, text, table[k].first);
  }
}

/* Endings count from MJD_END_STALLED: 0 stalled, 1 rounding, 2 infinite. */
static void CheckAdaptation(void)
{
  const MJDPair      far = {.residual = 1}, stuck = {.residual = 1e-15, .size = 1};
  const MJDRitzValue sides[] = {{.value = -1}, {.value = 1}};
  const struct {
    const char    *name;
    MJDOptions     options;
    MJDProperties  properties;
    const MJDPair *lead;
    MJDStatus      status;
    PetscReal      rate;
    int            most;
    const char    *changes;
  } table[] = {
    {"progress_changes_nothing", {.which = MJD_WHICH_TARGET}, {HEP, SPARSE, INSIDE}, &far, {0}, 0.9, 9, ""},
    {"stall_tries_all_remedies",
     {.which = MJD_WHICH_TARGET},
     {HEP, SPARSE, INSIDE},
     &far,
     {0},
     1,
     9,
     "double route1/192 route0/256 route1/256 route0/256 route1/256 end0"},
    {"users_limit_holds",
     {.own_limit = PETSC_TRUE, .limit = 20},
     {HEP, SPARSE, INSIDE},
     &far,
     {0},
     1,
     2,
     "double route1/20"},
    {"rounding_ends_soon",
     {.which = MJD_WHICH_TARGET},
     {HEP, SPARSE, INSIDE},
     &stuck,
     {0},
     1,
     9,
     "double route1/96 end1"},
    {"cut_solves_lengthen",
     {.which = MJD_WHICH_TARGET},
     {SPARSE, ROUND},
     &far,
     {.cut = PETSC_TRUE, .attained = 0.9},
     1,
     2,
     "steps80 route1/48"},
    {"short_cgls_serves_while_v_gains",
     {.which = MJD_WHICH_TARGET},
     {SPARSE, INSIDE},
     &far,
     {.cut = PETSC_TRUE, .attained = 0.9},
     0.7,
     9,
     ""},
    {"short_cg_on_a_shell_serves_too",
     {.which = MJD_WHICH_TARGET},
     {INSIDE, .adjoint = PETSC_TRUE},
     &far,
     {.cut = PETSC_TRUE, .attained = 0.9},
     0.7,
     9,
     ""},
    {"cgls_lengthens_when_v_fails",
     {.which = MJD_WHICH_TARGET},
     {SPARSE, INSIDE},
     &far,
     {.cut = PETSC_TRUE, .attained = 0.9},
     1,
     2,
     "steps400 steps800"},
    {"straddling_ends_outside",
     {.which = MJD_WHICH_TARGET},
     {GHEP, SPARSE},
     &far,
     {.ritz = sides, .ritz_count = 2},
     0.5,
     9,
     "route1/48"},
    {"poor_factor_goes_double",
     {.which = MJD_WHICH_TARGET, .harmonic = PETSC_TRUE},
     {HEP, SPARSE, INSIDE, CHEAP},
     &far,
     {0},
     1,
     2,
     "double route0/40"},
    {"factor_goes_double_before_rounding_is_blamed",
     {.which = MJD_WHICH_TARGET, .harmonic = PETSC_TRUE},
     {HEP, SPARSE, INSIDE, CHEAP},
     &stuck,
     {0},
     1,
     9,
     "double end1"},
    {"failed_solves_release_the_reserve",
     {.which = MJD_WHICH_HIGHEST},
     {SPARSE, FORECAST(1e12, 4e6), .generalized = PETSC_TRUE, .bounds.surrounded = PETSC_TRUE},
     &far,
     {.cut = PETSC_TRUE, .attained = 0.99},
     1,
     8,
     "steps80 steps160 steps320 route1/48 steps80 steps160 steps320 route2/48"},
    {"reserve_waits_for_its_price",
     {.which = MJD_WHICH_LOWEST},
     {HEP, SPARSE, COSTLY},
     &far,
     {.products = 1e3},
     0.5,
     9,
     ""},
    {"reserve_is_taken_at_its_price",
     {.which = MJD_WHICH_LOWEST},
     {HEP, SPARSE, COSTLY},
     &far,
     {.products = 1e6},
     0.5,
     1,
     "route3/32"},
    {"null_vector_ends",
     {.which = MJD_WHICH_HIGHEST},
     {.generalized = PETSC_TRUE, .singular = PETSC_TRUE},
     &far,
     {.in_null_of_b = PETSC_TRUE},
     1,
     9,
     "end2"},
    {"null_vector_spans_small",
     {.which = MJD_WHICH_HIGHEST},
     {.n = 200, .generalized = PETSC_TRUE},
     &far,
     {.in_null_of_b = PETSC_TRUE},
     1,
     9,
     "discard end2"},
  };

  for (size_t k = 0; k < COUNT(table); k++) {
    const MJDPlan plan           = Plan(table[k].options, table[k].properties);
    char          text[MJD_LINE] = "";

    Adapt(&plan, table[k].status, *table[k].lead, table[k].rate, table[k].most, text);
    Verdict(table[k].name, text, table[k].changes);
  }
}

static void CheckDiagnoses(void)
{
  const MJDPlan plan = Plan((MJDOptions){.which = MJD_WHICH_TARGET}, (MJDProperties){HEP, SPARSE, INSIDE});
  const struct {
    const char *name;
    MJDOutcome  outcome;
    const char *says;
  } table[] = {
    {"limit", {.ending = MJD_END_LIMIT, .infinite = PETSC_TRUE}, "limit was reached"},
    {"limit_in_search", {.ending = MJD_END_LIMIT, .enough = PETSC_TRUE}, "cut short the search"},
    {"stall", {.ending = MJD_END_STALLED, .attainable = 2e-5}, "error of 2.0e-05"},
    {"rounding_in_search", {.ending = MJD_END_ROUNDING, .enough = PETSC_TRUE}, "passed over stalled"},
    {"stall_at_infinity", {.ending = MJD_END_STALLED, .infinite = PETSC_TRUE}, "lower -eps_nev"},
    {"attainable_tolerance", {.ending = MJD_END_ROUNDING, .attainable = 3e-12}, "3.0e-12; raise -eps_tol"},
    {"useless_tolerance", {.ending = MJD_END_ROUNDING, .attainable = 2e2}, "not small beside its eigenvalue"},
    {"long_search", {.ending = MJD_END_LONG_SEARCH, .enough = PETSC_TRUE}, "took far longer"},
    {"blind_off_the_axis", {.ending = MJD_END_BLIND, .spot = CMPLX(1, 2)}, "complex scalars"},
  };

  for (size_t k = 0; k < COUNT(table); k++) {
    char text[MJD_LINE];

    MJDDiagnose(&plan, table[k].outcome, text);
    Verdict(table[k].name, strstr(text, table[k].says) ? table[k].says : text, table[k].says);
  }
}

static void CheckEvidence(void)
{
  const MJDPair triple[] = {
    {.theta = 1, .weight = 1}, {.theta = 1, .weight = 1}, {.theta = 1, .weight = 1}, {.theta = 2, .weight = 1}};
  const MJDStatus status = {
    .found = triple, .found_count = 4, .block = triple, .block_count = 4, .wanted = 4, .unexplored = 1};
  const struct {
    const char       *name;
    MJDSearchEvidence evidence;
    const char       *verdict;
  } table[] = {
    {"more_random_vectors_than_copies", {.random = 4, .unbiased = 4}, "stands"},
    {"as_many_random_vectors_as_copies", {.random = 3, .unbiased = 3}, "search"},
    {"given_vectors_fill_the_block", {.given = 8, .random = 4, .unbiased = 4}, "search"},
    {"inherited_vectors_count", {.origin = MJD_FROM_RECYCLED, .given = 8}, "stands"},
  };

  for (size_t k = 0; k < COUNT(table); k++)
    Verdict(table[k].name, MJDMaySkipSearch(&(MJDOptions){0}, &table[k].evidence, &status) ? "stands" : "search",
            table[k].verdict);
}

/* Two values are found around the target 0, and the block holds the next four. */
static void CheckClusters(void)
{
  const MJDOptions options = {.which = MJD_WHICH_TARGET};
  const struct {
    const char          *name;
    MJDComplex           values[6];
    MJDOrderPreservation order;
    const char          *verdict;
  } table[] = {
    {"spread_values", {0.5, 1, 1.2, -1.3, 1.5, -2}, MJD_ORDER_PRESERVED, "stands"},
    {"copies_fill_the_block", {0.5, 1, 1.2, 1.2, 1.2, 1.2}, MJD_ORDER_PRESERVED, "stands cluster"},
    {"copies_straddle_the_edge", {0.5, 1, 1, 1, 1, -2}, MJD_ORDER_PRESERVED, "stands cluster"},
    {"narrow_band", {0.5, 1, 1.2, 1.201, 1.202, 1.203}, MJD_ORDER_PRESERVED, "stands cluster"},
    {"ties_on_a_circle",
     {0.5, 1, -1.0001, CMPLX(0, 1.0002), CMPLX(0.6, 0.8003), 2},
     MJD_ORDER_PRESERVED,
     "stands cluster"},
    {"far_copies", {0.5, 1, 3, 3, 3, 3}, MJD_ORDER_PRESERVED, "stands"},
    {"rough_inverse", {0.5, 1, 1.2, -1.3, 1.5, -2}, MJD_ORDER_ON_AVERAGE, "stands"},
    {"rough_inverse_ends_in_a_cluster", {1, 1, 1, 1, 1, 1}, MJD_ORDER_ON_AVERAGE, "search cluster"},
  };

  for (size_t k = 0; k < COUNT(table); k++) {
    const MJDSearchEvidence evidence = {.random = 4, .unbiased = 4, .order = table[k].order};
    MJDPair                 pairs[6];
    MJDRitzValue            ritz[4];
    const MJDStatus         status         = {.ritz        = ritz,
                                              .block       = pairs + 2,
                                              .found       = pairs,
                                              .ritz_count  = 4,
                                              .block_count = 4,
                                              .found_count = 2,
                                              .wanted      = 2,
                                              .unexplored  = 1};
    char                    text[MJD_LINE] = "";

    for (int j = 0; j < 6; j++) pairs[j] = (MJDPair){.theta = table[k].values[j], .width = 1, .weight = 1, .size = 1};
    for (int j = 0; j < 4; j++) ritz[j] = (MJDRitzValue){.value = pairs[j + 2].theta, .width = 1};
    Append(text, MJDMaySkipSearch(&options, &evidence, &status) ? "stands" : "search");
    if (MJDFinite(cabs(MJDClusterBehind(&options, &status)))) Append(text, "cluster");
    Verdict(table[k].name, text, table[k].verdict);
  }
}

int main(void)
{
  CheckPlans();
  CheckFirstRoutes();
  CheckAdaptation();
  CheckDiagnoses();
  CheckEvidence();
  CheckClusters();
  return failures != 0;
}
