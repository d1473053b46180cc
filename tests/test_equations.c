/* ranks: 1 2 */
/* An equation that the user names runs as it is written on every route, and the solver says when another form ran. */
#include "support/cases.h"

#define STEPS 3

static const EPSMJDEquation equations[] = {EPS_MJD_EQUATION_STANDARD, EPS_MJD_EQUATION_STANDARD_SPLIT,
                                           EPS_MJD_EQUATION_SQUARED, EPS_MJD_EQUATION_SQUARED_SPLIT,
                                           EPS_MJD_EQUATION_NORMAL};
#define EQUATIONS PETSC_STATIC_ARRAY_LENGTH(equations)

/* The summary names the route of -says, and tells truly whether the operator was applied. */
static PetscErrorCode Solves(Trial *trial, PetscBool as_written)
{
  const char *summary;
  PetscInt    before, after;

  PetscFunctionBeginUser;
  PetscCall(CountEvent("MJDOperator", &before));
  PetscCall(SolveAndJudge(trial));
  PetscCall(CountEvent("MJDOperator", &after));
  PetscCall(EPSMJDGetSummary(trial->eps, &summary));
  PetscCall(ExpectSays(summary));
  Expect(Mentions(summary, "as written") == as_written, "the summary is \"%s\"", summary);
  Expect((after > before) == as_written, "%" PetscInt_FMT " products with the operator", after - before);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunsAsWritten(Trial *trial)
{
  return Solves(trial, PETSC_TRUE);
}

static PetscErrorCode TakesAShortcut(Trial *trial)
{
  return Solves(trial, PETSC_FALSE);
}

typedef struct {
  PetscReal error[STEPS + 1]; /* of the leading pair, from the start vector on */
} History;

static PetscErrorCode Record(EPS eps, PetscInt its, PetscInt nconv, PetscScalar *eigr, PetscScalar *eigi,
                             PetscReal *errest, PetscInt count, void *context)
{
  PetscFunctionBeginUser;
  (void)eps, (void)nconv, (void)eigr, (void)eigi;
  if (its >= 1 && its <= STEPS + 1 && count) ((History *)context)->error[its - 1] = errest[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first iterations of a new solver, from a fixed vector. `exact` solves each equation by its own LU. */
static PetscErrorCode Follow(const Trial *trial, EPSMJDEquation equation, PetscBool exact, History *history)
{
  Trial        own;
  PetscScalar *start;
  const char  *summary;

  PetscFunctionBeginUser;
  *history = (History){0};
  PetscCall(TrialCreate(trial->comm, &own));
  PetscCall(PetscArraycpy(own.pencil.A, trial->pencil.A, own.pencil.n * own.pencil.n));
  PetscCall(TrialLoad(&own));
  PetscCall(PetscMalloc1(own.pencil.n, &start));
  for (PetscInt i = 0; i < own.pencil.n; i++) start[i] = sin((double)(i * i + 1));
  PetscCall(TrialSetStart(&own, start));
  PetscCall(PetscFree(start));
  PetscCall(EPSMJDSetEquation(own.eps, equation));
  PetscCall(EPSMJDSetExact(own.eps, exact));
  if (exact) PetscCall(EPSMJDSetFix(own.eps, 0)); /* the shift stays at the target, where the factor is */
  PetscCall(EPSMonitorSet(own.eps, Record, history, NULL));
  PetscCall(EPSSolve(own.eps));
  PetscCall(EPSMJDGetSummary(own.eps, &summary));
  Expect(exact || Mentions(summary, "factor"), "the summary is \"%s\"", summary);
  Expect(history->error[STEPS] > 0, "the solve ended early");
  PetscCall(TrialDestroy(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Distance(const History *a, const History *b)
{
  PetscReal distance = 0;

  for (int k = 0; k <= STEPS; k++) distance = PetscMax(distance, fabs(a->error[k] / b->error[k] - 1));
  return distance;
}

/* Equations with one solution differ by rounding only, and the two squared ones differ from the others by more. */
static PetscErrorCode IteratesDiffer(Trial *trial)
{
  History history[EQUATIONS];

  PetscFunctionBeginUser;
  for (size_t k = 0; k < EQUATIONS; k++) PetscCall(Follow(trial, equations[k], PETSC_FALSE, &history[k]));
  for (size_t k = 0; k < EQUATIONS; k++)
    for (size_t l = 0; l < k; l++) {
      const PetscReal distance = Distance(&history[k], &history[l]);
      const PetscBool alike    = (k == 2 || k == 3) == (l == 2 || l == 3);

      Expect(alike ? distance > 0 && distance < 1e-6 : distance > 1e-3, "equations %zu and %zu are %g apart", l, k,
             (double)distance);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* test_method.c checks the exact solves against dense arithmetic. */
static PetscErrorCode MatchesExactSolves(Trial *trial)
{
  History block, exact;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < EQUATIONS; k++) {
    PetscCall(Follow(trial, equations[k], PETSC_FALSE, &block));
    PetscCall(Follow(trial, equations[k], PETSC_TRUE, &exact));
    Expect(Distance(&block, &exact) < 1e-6, "equation %zu is %g off", k, (double)Distance(&block, &exact));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define PLANE "-grid 17,18 -disorder 4 -eps_target 4.2 -eps_nev 4 "
#define STEPWISE                                                                                                       \
  "-grid 17,18 -disorder 4 -eps_target 4.2 -eps_mjd_blocksize 1 -eps_mjd_initial_size 1 -eps_max_it 4 "                \
  "-eps_mjd_precision double -st_ksp_max_it 4"
#define GCR    "-says GCR -eps_mjd_equation "
#define PANELS "-st_pc_type none -says CGLS -eps_mjd_equation "
#define SADDLE "-model saddle_point -grid 9,10 -copies 8 -eps_mpd 48 -eps_nev 2 "

static const Case cases[] = {
  {"factor_standard", RunsAsWritten, PLANE GCR "standard"},
  {"factor_standard_split", RunsAsWritten, PLANE GCR "standard_split"},
  {"factor_squared", RunsAsWritten, PLANE GCR "squared"},
  {"factor_squared_split", RunsAsWritten, PLANE GCR "squared_split"},
  {"factor_normal", RunsAsWritten, PLANE GCR "normal"},
  {"factor_iterates_differ", IteratesDiffer, STEPWISE},
  {"factor_matches_exact_solves", MatchesExactSolves, STEPWISE},
  {"pencil_standard", RunsAsWritten, PENCIL GCR "standard"},
  {"pencil_squared", RunsAsWritten, PENCIL GCR "squared"},
  {"pencil_normal", RunsAsWritten, PENCIL GCR "normal"},
  {"convection_standard", RunsAsWritten, CONVECTION GCR "standard"},
  {"convection_normal", RunsAsWritten, CONVECTION GCR "normal"},
  {"stiff_end", RunsAsWritten, "-grid 600 -eps_smallest_real -eps_nev 4 " GCR "squared"},
  {"target_on_an_eigenvalue", RunsAsWritten, "-grid 23,23 -eps_target 4 -eps_nev 25 " GCR "standard"},
  {"square_on_an_eigenvalue", RunsAsWritten,
   "-grid 23,23 -eps_target 4 -eps_nev 25 -says factor -eps_mjd_equation squared"},
  {"more_pairs_than_a_group", RunsAsWritten, PLANE "-eps_nev 24 -eps_mjd_blocksize 20 " GCR "squared"},
  {"constraints", RunsAsWritten, SADDLE "-drift 0.1 -eps_largest_real " GCR "standard"},
  {"users_factor", RunsAsWritten, PENCIL "-st_pc_type redundant " GCR "squared"},
  {"panels_squared", RunsAsWritten, INTERIOR PANELS "squared"},
  {"panels_normal", RunsAsWritten, INTERIOR PANELS "normal"},
  {"panels_normal_in_double", RunsAsWritten, CONVECTION "-eps_mjd_precision double " PANELS "normal"},
  {"shell_squared", RunsAsWritten, INTERIOR "-storage shell -says cg -eps_mjd_equation squared"},
  {"end_standard", RunsAsWritten, LOWEST "-st_pc_type none -says cg -eps_mjd_equation standard"},
  {"auto_with_a_factor", TakesAShortcut, PLANE "-says \"closed form\""},
  {"auto_without", TakesAShortcut, INTERIOR "-st_pc_type none -says filter"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
