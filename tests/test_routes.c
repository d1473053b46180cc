/* The routes with a preconditioner of the solver's own, and what it finds out about a pencil before it takes one. */
/* long */
#include "support/cases.h"

static PetscErrorCode RunsWith(Trial *trial)
{
  const char *summary;

  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDGetSummary(trial->eps, &summary));
  PetscCall(ExpectSays(summary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakesNoFactor(Trial *trial)
{
  const char *summary;

  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDGetSummary(trial->eps, &summary));
  Expect(!Mentions(summary, "factor|ilu"), "the summary is \"%s\"", summary);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Changes the diagonal by -change, solves again, and finds the factor kept or not, as -kept says. */
static PetscErrorCode SolvesAgain(Trial *trial)
{
  PetscReal   change = 0;
  PetscBool   kept;
  const char *summary;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-change", &change, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-kept", &kept));
  PetscCall(SolveAndJudge(trial));
  for (PetscInt i = 0; i < trial->pencil.n; i++) EntryA(&trial->pencil, i, i) += change * RandomReal(-1, 1);
  PetscCall(SpectrumDestroy(&trial->spectrum));
  PetscCall(TrialLoad(trial));
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDGetSummary(trial->eps, &summary));
  Expect(Mentions(summary, "factor") && Mentions(summary, "kept") == kept, "the summary is \"%s\"", summary);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only every fiftieth node of a chain has a mass. */
static PetscErrorCode GivesThoseThatExist(Trial *trial)
{
  Pencil     *p = &trial->pencil;
  PetscInt    found, iterations;
  const char *diagnosis;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < p->n; i++)
    for (PetscInt j = 0; j < p->n; j++) EntryB(p, i, j) = i == j && i % 50 == 20;
  PetscCall(TrialLoad(trial));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(ExpectReason(trial, EPS_DIVERGED_BREAKDOWN));
  PetscCall(JudgePairs(trial));
  PetscCall(EPSGetConverged(trial->eps, &found));
  PetscCall(EPSGetIterationNumber(trial->eps, &iterations));
  Expect(found == p->n / 50 && iterations <= 20, "%" PetscInt_FMT " pairs after %" PetscInt_FMT " iterations", found,
         iterations);
  PetscCall(EPSMJDGetDiagnosis(trial->eps, &diagnosis));
  PetscCall(ExpectSays(diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Four fifths of the spectrum are zero, and two eigenvalues across the target are nearer by a thousandth. */
static PetscErrorCode SeesBesideNullSpace(Trial *trial)
{
  Pencil *p = &trial->pencil;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < p->n * p->n; k++) {
    p->A[k] = 0;
    p->B[k] = k % (p->n + 1) == 0;
  }
  for (PetscInt k = 0; 5 * k < p->n; k++) EntryA(p, 5 * k, 5 * k) = k < 2 ? 1.3 : k < 4 ? 1.999 : (PetscReal)k - 1;
  PencilRotate(p, 1);
  PetscCall(TrialLoad(trial));
  PetscCall(RunsWith(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One entry differs from its mirror image in the sixth digit. */
static PetscErrorCode SeesAsymmetry(Trial *trial)
{
  Pencil *p = &trial->pencil;

  PetscFunctionBeginUser;
  p->type = EPS_NHEP;
  EntryA(p, 40, 41) *= 1 + 1e-6;
  PetscCall(TrialLoad(trial));
  PetscCall(RunsWith(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The judge then asks for unit vectors and an orthonormal basis of their span. */
static PetscErrorCode DeclaredGeneral(Trial *trial)
{
  PetscFunctionBeginUser;
  trial->pencil.type = trial->pencil.B ? EPS_GNHEP : EPS_NHEP;
  PetscCall(TrialLoad(trial));
  PetscCall(RunsWith(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define SADDLE  "-model saddle_point -grid 9,10 -copies 8 -eps_mpd 48 -eps_nev 2 -says factor "
#define UNAIDED "-model saddle_point -grid 16,17 -copies 20 -eps_nev 2 -st_pc_type none -says Krylov "
#define PLANE   "-grid 17,18 -disorder 4 -eps_target 4.2 -eps_nev 4 "
#define CHAIN   "-model elements -grid 400 -eps_nev 10 -says eps_nev "

static const Case cases[] = {
  {"factor_inside", RunsWith, PLANE "-says factor"},
  {"factor_for_a_pencil", RunsWith, PENCIL "-says factor"},
  {"factor_for_convection", RunsWith, CONVECTION "-says factor"},
  {"factor_at_a_stiff_end", RunsWith, "-grid 600 -eps_smallest_real -eps_nev 4 -says factor"},
  {"factor_at_the_high_end", RunsWith, "-model elements -grid 500 -eps_largest_real -eps_nev 3 -says factor"},
  {"factor_at_an_eigenvalue", RunsWith, "-grid 23,23 -eps_target 4 -eps_nev 25 -says factor"},
  {"factor_in_double", RunsWith, PLANE "-eps_mjd_precision double -says double"},
  {"factor_standard", RunsWith, PLANE "-eps_mjd_equation standard -says factor"},
  {"factor_standard_split", RunsWith, PLANE "-eps_mjd_equation standard_split -says factor"},
  {"factor_squared_split", RunsWith, PLANE "-eps_mjd_equation squared_split -says factor"},
  {"factor_normal", RunsWith, CONVECTION "-eps_mjd_equation normal -says factor"},
  {"factor_tikhonov", RunsWith, PLANE "-eps_mjd_equation squared -eps_mjd_tikhonov 1e-6 -says factor"},
  {"users_factor_takes_no_steps", RunsWith, PENCIL "-st_pc_type redundant -says \"solver none\""},
  {"none_means_none", MakesNoFactor, CONVECTION "-st_pc_type none"},
  {"budget_holds", MakesNoFactor, PLANE "-eps_mjd_memory 0.001"},
  {"small_change_keeps_factor", SolvesAgain, PLANE "-change 1e-6 -kept -eps_harmonic"},
  {"krylov_phase_keeps_exact_factor", SolvesAgain, PLANE "-change 1e-13 -kept"},
  {"krylov_phase_renews_blurred_factor", SolvesAgain, PLANE "-change 1e-4"},
  {"large_change_renews_factor", SolvesAgain, PLANE "-change 1"},

  {"constraints_lowest", RunsWith, SADDLE "-eps_smallest_real"},
  {"constraints_highest", RunsWith, SADDLE "-eps_largest_real"},
  {"constraints_leftmost", RunsWith, SADDLE "-drift 0.1 -eps_smallest_real"},
  {"constraints_rightmost", RunsWith, SADDLE "-drift 0.1 -eps_largest_real"},
  {"constraints_largest", RunsWith, SADDLE "-drift 0.1 -eps_largest_magnitude"},
  {"constraints_lowest_without_a_factor", RunsWith, UNAIDED "-eps_smallest_real"},
  {"constraints_rightmost_without_a_factor", RunsWith, UNAIDED "-drift 0.1 -eps_largest_real"},
  {"constraints_leftmost_in_a_shell", RunsWith, UNAIDED "-drift 0.1 -eps_smallest_real -storage shell"},
  {"few_masses_at_a_target", GivesThoseThatExist, CHAIN "-eps_target 0"},
  {"few_masses_lowest", GivesThoseThatExist, CHAIN "-eps_smallest_real"},

  {"beside_a_null_space", SeesBesideNullSpace, "-model elements -grid 500 -eps_target 1 -eps_nev 6 -says factor"},
  {"tiny_eigenvalue", SolveAndJudge, "-model low_rank -copies 2 -disorder 1e-10 -eps_nev 3 -eps_tol 1e-10"},
  {"balance_is_accepted", SolveAndJudge, CONVECTION "-eps_balance twoside"},
  {"hermitian_matrix_is_seen", DeclaredGeneral, PLANE "-says squared"},
  {"hermitian_pencil_is_seen", DeclaredGeneral, PENCIL "-says squared"},
  {"slight_asymmetry_is_seen", SeesAsymmetry, PLANE "-says harmonic"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
