/* The Krylov phase: what it finishes alone, what it leaves to the corrections, and the copies that a block can miss. */
/* long */
#include "support/cases.h"

/* Solves, and gives the Krylov steps that the summary names, or 0, and the blocks of corrections. */
static PetscErrorCode Solve(Trial *trial, long *steps, PetscInt *corrections)
{
  const char *summary;
  PetscInt    before;

  PetscFunctionBeginUser;
  PetscCall(CountEvent("MJDCorrect", &before));
  PetscCall(SolveAndJudge(trial));
  PetscCall(CountEvent("MJDCorrect", corrections));
  *corrections -= before;
  PetscCall(EPSMJDGetSummary(trial->eps, &summary));
  const char *after = strstr(summary, ", after ");
  *steps            = after ? strtol(after + strlen(", after "), NULL, 10) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No correction means that no closing search was needed either. */
static PetscErrorCode FinishesAlone(Trial *trial)
{
  long     steps;
  PetscInt corrections;

  PetscFunctionBeginUser;
  PetscCall(Solve(trial, &steps, &corrections));
  Expect(steps > 0 && !corrections, "%ld Krylov steps and %" PetscInt_FMT " corrections", steps, corrections);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Runs(Trial *trial)
{
  long     steps;
  PetscInt corrections;

  PetscFunctionBeginUser;
  PetscCall(Solve(trial, &steps, &corrections));
  Expect(steps > 0, "there was no Krylov phase");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsLeftOut(Trial *trial)
{
  long     steps;
  PetscInt corrections;

  PetscFunctionBeginUser;
  PetscCall(Solve(trial, &steps, &corrections));
  Expect(!steps && corrections, "%ld Krylov steps and %" PetscInt_FMT " corrections", steps, corrections);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The host's factor is that of a slightly different matrix, so the corrections must finish the pairs. */
static PetscErrorCode CorrectsAfterBlur(Trial *trial)
{
  long     steps;
  PetscInt corrections;

  PetscFunctionBeginUser;
  PetscCall(TrialSetPreconditionerMatrix(trial));
  for (PetscInt i = 0; i < trial->pencil.n; i++) EntryA(&trial->pencil, i, i) += RandomReal(-1e-5, 1e-5);
  PetscCall(TrialLoad(trial));
  PetscCall(Solve(trial, &steps, &corrections));
  Expect(steps > 0 && corrections > 0, "%ld Krylov steps and %" PetscInt_FMT " corrections", steps, corrections);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Half of the spectrum are copies of one value, and three simple eigenvalues are nearer the target by a thousandth,
   on the side that -side names. Each has a small share of a random vector beside all those copies.
*/
static PetscErrorCode SeesBeforeCopies(Trial *trial)
{
  Pencil   *p    = &trial->pencil;
  PetscReal side = 1;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-side", &side, NULL));
  for (PetscInt k = 0; k < p->n * p->n; k++) {
    p->A[k] = 0;
    p->B[k] = k % (p->n + 1) == 0;
  }
  for (PetscInt i = 0; i < p->n; i++)
    EntryA(p, i, i) = i < 3 ? side * (0.999 - 1e-4 * (PetscReal)i) : i % 2 ? 1 : 2 + 0.01 * (PetscReal)i;
  PencilRotate(p, 1);
  PetscCall(TrialLoad(trial));
  PetscCall(Runs(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns of a Markov generator sum to zero, so a target of 0 is an eigenvalue to rounding. */
static PetscErrorCode FindsSteadyState(Trial *trial)
{
  Pencil *p = &trial->pencil;

  PetscFunctionBeginUser;
  for (PetscInt j = 0; j < p->n; j++) {
    EntryA(p, j, j) = 0;
    for (PetscInt i = 0; i < p->n; i++)
      if (i != j) EntryA(p, j, j) -= EntryA(p, i, j) *= RandomReal(0.9, 1.1);
  }
  PetscCall(TrialLoad(trial));
  PetscCall(FinishesAlone(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define PLANE    "-grid 20,21 -disorder 4 "
#define ELEMENTS "-model elements -grid 20,21 "
#define DRIFT    "-grid 16,17 -drift 0.1 "
#define COPIES   "-model elements -grid 400 -eps_target 0 -eps_nev 3 "

static const Case cases[] = {
  {"one_pair", FinishesAlone, PLANE "-eps_target 4.2 -eps_nev 1"},
  {"many_pairs", FinishesAlone, PLANE "-eps_target 4.2 -eps_nev 50"},
  {"pencil_inside", FinishesAlone, ELEMENTS "-eps_target 2.2 -eps_nev 12"},
  {"pencil_lowest", FinishesAlone, "-model elements -grid 400 -eps_smallest_real -eps_nev 20"},
  {"pencil_both_ends", FinishesAlone, "-model stiff -grid 400 -eps_largest_magnitude -eps_nev 5"},
  {"pole_moves_in", Runs, "-model elements -grid 400 -eps_largest_real -eps_nev 3"},
  {"singular_mass", FinishesAlone, "-model massless -grid 20,21 -eps_target 1 -eps_nev 6"},
  {"constraints", FinishesAlone, "-model saddle_point -grid 18,19 -copies 20 -eps_target 1 -eps_nev 6"},
  {"pole_on_an_eigenvalue", Runs, "-model cycles -n 400 -copies 2 -eps_target 0 -eps_nev 8"},
  {"more_copies_than_columns", FinishesAlone, "-model multiple_pencil -n 400 -copies 20 -eps_target 9.9 -eps_nev 24"},
  {"more_copies_than_wanted", Runs, "-model multiple_pencil -n 400 -copies 30 -eps_target 9.9 -eps_nev 6"},
  {"copies_behind", SeesBeforeCopies, COPIES},
  {"copies_across_the_target", SeesBeforeCopies, COPIES "-side -1"},
  {"copies_behind_at_a_loose_tolerance", SeesBeforeCopies, COPIES "-eps_tol 1e-4"},
  {"convection", FinishesAlone, DRIFT "-eps_target 3 -eps_nev 5"},
  {"steady_state", FindsSteadyState, DRIFT "-eps_target 0 -eps_nev 1"},
  {"conjugate_pairs", FinishesAlone, "-model area -n 300 -eps_target 0.1 -eps_nev 7"},
  {"general_pencil", FinishesAlone, "-model area_pencil -n 300 -eps_target 0.1 -eps_nev 6"},
  {"general_copies", Runs, "-model multiple_nonnormal -n 300 -copies 9 -eps_target 9.9 -eps_nev 11"},
  {"hosts_factor", FinishesAlone, ELEMENTS "-eps_target 2.2 -eps_nev 6 -st_pc_type redundant"},
  {"blurred_pairs", CorrectsAfterBlur, PLANE "-eps_target 4.2 -eps_nev 24 -st_pc_type redundant"},
  {"blurred_schur_vectors", CorrectsAfterBlur, DRIFT "-eps_target 3 -eps_nev 5 -st_pc_type redundant"},
  {"named_equation", IsLeftOut, PLANE "-eps_target 4.2 -eps_nev 4 -eps_mjd_equation squared"},
  {"given_block_size", IsLeftOut, PLANE "-eps_target 4.2 -eps_nev 4 -eps_mjd_blocksize 3"},
  {"small_basis", IsLeftOut, PLANE "-eps_target 4.2 -eps_nev 4 -eps_mpd 20"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
