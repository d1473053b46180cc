/* Planning, steering and diagnosis, from tables and without a matrix. */
/* ranks: 1 */
#include "strategy/filter.h"

#define INSIDE .survey = {-1, 1, -1, 1, 0, PETSC_TRUE}
#define ROUND  .survey = {-1, 1, -1, 1, 1, PETSC_FALSE}
#define SPARSE .adjoint = PETSC_TRUE, .entries = PETSC_TRUE, .packable = PETSC_TRUE
#define HEP    .hermitian = PETSC_TRUE
#define GHEP   .hermitian = PETSC_TRUE, .generalized = PETSC_TRUE
/* Forecasts for 10^5 entries, on a rank with a gigabyte */
#define FORECAST(flops, bytes)                                                                                         \
  .rows = {.entries = 1e5, .largest = 1, .diagonal_sign = 1}, .factor = {flops, 1e6, bytes, 100}, .memory = 1e9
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

/* Completes the wish and the facts to those of a problem of order 10000. */
static MJDPlan Plan(MJDWish wish, MJDFacts facts)
{
  const EPSMJDEquation equation = wish.settings.equation;
  MJDPlan              plan;

  wish.settings          = MJD_UNSET_SETTINGS;
  wish.settings.equation = equation;
  wish.target            = wish.aim == MJD_AIM_TARGET ? 0 : INFINITY;
  wish.pole              = wish.target;
  wish.nev               = 4;
  wish.inner_steps       = -1;
  wish.inner_rtol        = wish.inner_rtol > 0 ? wish.inner_rtol : -1;
  facts.n                = facts.n ? facts.n : 10000;
  facts.ranks            = 1;
  facts.norm_a = facts.norm_b = 1;
  wish.limit                  = wish.own_limit ? wish.limit : MJDDefaultBasis(&wish, &facts);
  MJDMakePlan(&wish, &facts, &plan);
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

  for (const MJDRoute *route = plan->routes; route < plan->routes + plan->count; route++) {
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
    const char *name;
    MJDWish     wish;
    MJDFacts    facts;
    const char *routes;
  } table[] = {
    {"hermitian_inside", {.aim = MJD_AIM_TARGET}, {HEP, SPARSE, INSIDE}, "squared/filter standard/minres"},
    {"hermitian_outside", {.aim = MJD_AIM_TARGET}, {HEP, SPARSE}, "standard/filter standard/minres normal/cgls"},
    {"filter_cannot_obey_rtol", {.inner_rtol = 1e-3}, {HEP, SPARSE, INSIDE}, "squared/cgls standard/minres"},
    {"pencil_inside", {.aim = MJD_AIM_TARGET}, {GHEP, SPARSE, INSIDE}, "squared/cgls standard/minres normal/cgls"},
    {"pencil_with_like_masses",
     {.aim = MJD_AIM_TARGET},
     {GHEP, SPARSE, INSIDE, .rows.typical = 2},
     "squared/filter squared/cgls standard/minres normal/cgls"},
    {"pencil_outside", {.aim = MJD_AIM_TARGET}, {GHEP, SPARSE}, "standard/cg standard/minres normal/cgls"},
    {"general_inside", {.aim = MJD_AIM_TARGET}, {SPARSE, INSIDE}, "normal/cgls standard/gmres+ilu standard/gmres"},
    {"general_rim", {.aim = MJD_AIM_TARGET}, {SPARSE, ROUND}, "standard/gmres+ilu standard/gmres normal/cgls"},
    {"no_pc_means_no_ilu", {.pc = MJD_PC_FORBIDDEN}, {SPARSE, ROUND}, "standard/gmres normal/cgls"},
    {"shell_without_adjoint", {.aim = MJD_AIM_TARGET}, {INSIDE}, "standard/gmres"},
    {"lowest", {.aim = MJD_AIM_LOWEST}, {HEP, SPARSE}, "standard/filter standard/cg standard/none"},
    {"round_spectrum", {.aim = MJD_AIM_HIGHEST}, {SPARSE, ROUND}, "standard/none standard/gmres"},
    {"own_comparison", {.aim = MJD_AIM_UNKNOWN}, {SPARSE, ROUND}, "standard/none"},
    {"user_pc_first",
     {.aim = MJD_AIM_LOWEST, .pc = MJD_PC_GIVEN},
     {GHEP, SPARSE, .user_pc = PETSC_TRUE},
     "standard/none+user standard/gmres+user standard/cg standard/cg"},
    {"cheap_factor_first",
     {.aim = MJD_AIM_TARGET},
     {HEP, SPARSE, INSIDE, CHEAP},
     "squared/none+factor standard/gmres+factor squared/filter standard/minres"},
    {"no_pc_means_no_factor", {.pc = MJD_PC_FORBIDDEN}, {HEP, SPARSE, INSIDE, CHEAP}, "squared/filter standard/minres"},
    {"incomplete_before_costly",
     {.aim = MJD_AIM_TARGET},
     {HEP, SPARSE, INSIDE, COSTLY},
     "standard/none+incomplete squared/none+factor standard/gmres+factor squared/filter standard/minres"},
    {"costly_factor_in_reserve",
     {.aim = MJD_AIM_LOWEST},
     {HEP, SPARSE, COSTLY},
     "standard/filter standard/cg standard/none standard/none+factor standard/gmres+factor"},
    {"multigrid_if_none_fits",
     {.aim = MJD_AIM_LOWEST},
     {GHEP, SPARSE, HUGE_FACTOR},
     "standard/none+multigrid standard/minres+multigrid standard/cg standard/cg"},
    {"singular_mass_needs_factor",
     {.aim = MJD_AIM_LARGEST},
     {GHEP, SPARSE, COSTLY, .singular = PETSC_TRUE},
     "standard/none+factor standard/minres standard/minres"},
    {"told_equation",
     {.settings.equation = EPS_MJD_EQUATION_SQUARED_SPLIT},
     {HEP, SPARSE, INSIDE},
     "squared_split/cg squared_split/cg"},
    {"told_ksp", {.own_ksp = PETSC_TRUE}, {HEP, SPARSE, INSIDE}, "squared/user squared/user"},
  };

  for (size_t k = 0; k < COUNT(table); k++) {
    const MJDPlan plan           = Plan(table[k].wish, table[k].facts);
    char          text[MJD_LINE] = "";

    Describe(&plan, text);
    Verdict(table[k].name, text, table[k].routes);
  }
}

/*
   Shows the same observation until the solve ends, with the residual times `rate` each
   time. Lists the first changes.
*/
static void Steer(const MJDPlan *plan, MJDObservation seen, PetscReal rate, int most, char *text)
{
  MJDCourse course = MJDFirstCourse(plan);
  MJDAction action = {0};

  for (int its = 0; its < 5000 && most && !action.ending; its++) {
    const MJDCourse before   = course;
    char            word[64] = "";

    seen.pole = course.pole;
    action    = MJDSteer(plan, &course, seen);
    if (action.stalled) action = MJDTreatStall(plan, &course, action.rounding);
    if (action.ending) snprintf(word, sizeof word, "end%d", (int)action.ending - MJD_END_STALLED);
    else if (action.discard) snprintf(word, sizeof word, "discard");
    else if (course.single != before.single || course.single_factor != before.single_factor)
      snprintf(word, sizeof word, "double");
    else if (course.limit != before.limit || course.route != before.route)
      snprintf(word, sizeof word, "route%d/%d", (int)course.route, (int)course.limit);
    else if (course.steps != before.steps) snprintf(word, sizeof word, "steps%d", (int)course.steps);
    if (*word) Append(text, word);
    most -= *word != '\0';
    seen.lead.residual = PetscMax(seen.lead.residual * rate, 1e-300);
    if (seen.lead.residual < 1e-12 && rate < 1) break;
  }
}

/* Endings count from MJD_END_STALLED: 0 stalled, 1 rounding, 2 infinite. */
/* The first route's block and basis, and its equation once the factor has that many negative pivots */
static void CheckFirstRoutes(void)
{
  const struct {
    const char *name;
    MJDWish     wish;
    MJDFacts    facts;
    PetscInt    negative;
    const char *first;
  } table[] = {
    {"shell_takes_few_columns", {.aim = MJD_AIM_TARGET}, {HEP, INSIDE, .adjoint = PETSC_TRUE}, -1, "2/96 squared"},
    {"block_shell_at_an_end_does_not",
     {.aim = MJD_AIM_LOWEST},
     {HEP, .adjoint = PETSC_TRUE, .block_shell = PETSC_TRUE},
     -1,
     "2/48 standard"},
    {"block_shell_takes_a_panel",
     {.aim = MJD_AIM_TARGET},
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
    {"factor_inside_squares", {.aim = MJD_AIM_TARGET}, {HEP, SPARSE, INSIDE, CHEAP}, 7, "5/20 squared"},
    {"factor_below_does_not", {.aim = MJD_AIM_TARGET}, {HEP, SPARSE, INSIDE, CHEAP}, 0, "5/20 standard"},
    {"factor_obeys_the_equation",
     {.settings.equation = EPS_MJD_EQUATION_SQUARED},
     {HEP, SPARSE, INSIDE, CHEAP},
     0,
     "5/20 squared"},
  };

  for (size_t k = 0; k < COUNT(table); k++) {
    const MJDPlan   plan  = Plan(table[k].wish, table[k].facts);
    const MJDRoute *route = plan.routes;
    char            text[MJD_LINE];

    snprintf(text, sizeof text, "%d/%d %s", (int)route->block, (int)route->limit,
             MJDEquationNames[MJDMethodAfterInertia(&plan, route->method, table[k].negative).form]);
    Verdict(table[k].name, text, table[k].first);
  }
}

static void CheckSteering(void)
{
  const MJDPair far = {.residual = 1}, stuck = {.residual = 1e-15, .size = 1};
  const struct {
    const char    *name;
    MJDWish        wish;
    MJDFacts       facts;
    MJDObservation seen;
    PetscReal      rate;
    int            most;
    const char    *changes;
  } table[] = {
    {"progress_changes_nothing", {.aim = MJD_AIM_TARGET}, {HEP, SPARSE, INSIDE}, {.lead = far}, 0.9, 9, ""},
    {"stall_tries_all_remedies",
     {.aim = MJD_AIM_TARGET},
     {HEP, SPARSE, INSIDE},
     {.lead = far},
     1,
     9,
     "double route1/192 route0/256 route1/256 route0/256 route1/256 end0"},
    {"users_limit_holds",
     {.own_limit = PETSC_TRUE, .limit = 20},
     {HEP, SPARSE, INSIDE},
     {.lead = far},
     1,
     2,
     "double route1/20"},
    {"rounding_ends_soon",
     {.aim = MJD_AIM_TARGET},
     {HEP, SPARSE, INSIDE},
     {.lead = stuck},
     1,
     9,
     "double route1/96 end1"},
    {"cut_solves_lengthen",
     {.aim = MJD_AIM_TARGET},
     {SPARSE, ROUND},
     {.lead = far, .cut = PETSC_TRUE, .attained = 0.9},
     1,
     2,
     "steps80 route1/48"},
    {"short_cgls_serves_while_v_gains",
     {.aim = MJD_AIM_TARGET},
     {SPARSE, INSIDE},
     {.lead = far, .cut = PETSC_TRUE, .attained = 0.9},
     0.7,
     9,
     ""},
    {"cgls_lengthens_when_v_fails",
     {.aim = MJD_AIM_TARGET},
     {SPARSE, INSIDE},
     {.lead = far, .cut = PETSC_TRUE, .attained = 0.9},
     1,
     2,
     "steps400 steps800"},
    {"straddling_ends_outside",
     {.aim = MJD_AIM_TARGET},
     {GHEP, SPARSE},
     {.lead = far, .straddled = PETSC_TRUE},
     0.5,
     9,
     "route1/48"},
    {"poor_factor_goes_double",
     {.aim = MJD_AIM_TARGET},
     {HEP, SPARSE, INSIDE, CHEAP},
     {.lead = far},
     1,
     2,
     "double route0/40"},
    {"reserve_waits_for_its_price",
     {.aim = MJD_AIM_LOWEST},
     {HEP, SPARSE, COSTLY},
     {.lead = far, .products = 1e3},
     0.5,
     9,
     ""},
    {"reserve_is_taken_at_its_price",
     {.aim = MJD_AIM_LOWEST},
     {HEP, SPARSE, COSTLY},
     {.lead = far, .products = 1e6},
     0.5,
     1,
     "route3/32"},
    {"astray_ends",
     {.aim = MJD_AIM_HIGHEST},
     {.generalized = PETSC_TRUE, .singular = PETSC_TRUE},
     {.lead = far, .astray = PETSC_TRUE},
     1,
     9,
     "end2"},
    {"astray_spans_small",
     {.aim = MJD_AIM_HIGHEST},
     {.n = 200, .generalized = PETSC_TRUE},
     {.lead = far, .astray = PETSC_TRUE},
     1,
     9,
     "discard end2"},
  };

  for (size_t k = 0; k < COUNT(table); k++) {
    const MJDPlan plan           = Plan(table[k].wish, table[k].facts);
    char          text[MJD_LINE] = "";

    Steer(&plan, table[k].seen, table[k].rate, table[k].most, text);
    Verdict(table[k].name, text, table[k].changes);
  }
}

static void CheckDiagnoses(void)
{
  const MJDPlan plan = Plan((MJDWish){.aim = MJD_AIM_TARGET}, (MJDFacts){HEP, SPARSE, INSIDE});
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
  const MJDScene scene = {.found = triple, .found_count = 4, .block_count = 4};
  const struct {
    const char *name;
    MJDStart    start;
    const char *verdict;
  } table[] = {
    {"more_witnesses_than_copies", {0, 4, 4, PETSC_FALSE, PETSC_FALSE}, "stands"},
    {"as_many_witnesses_as_copies", {0, 3, 3, PETSC_FALSE, PETSC_FALSE}, "search"},
    {"given_vectors_fill_the_block", {8, 4, 4, PETSC_FALSE, PETSC_FALSE}, "search"},
    {"inherited_vectors_count", {8, 4, 4, PETSC_TRUE, PETSC_FALSE}, "stands"},
  };

  for (size_t k = 0; k < COUNT(table); k++)
    Verdict(table[k].name, MJDWasItsOwnSearch(&scene, table[k].start) ? "stands" : "search", table[k].verdict);
}

int main(void)
{
  CheckPlans();
  CheckFirstRoutes();
  CheckSteering();
  CheckDiagnoses();
  CheckEvidence();
  return failures != 0;
}
