/* Bad input and hopeless requests end on every rank, name their cause, and leak nothing. */
/* long */
#include "support/cases.h"

typedef PetscErrorCode (*Spoiler)(Trial *trial);

static PetscErrorCode RefuseOnce(Trial *trial, Spoiler spoil)
{
  int refused;

  PetscFunctionBeginUser;
  if (spoil) PetscCall(spoil(trial));
  refused = EPSSolve(trial->eps) != PETSC_SUCCESS;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &refused, 1, MPI_INT, MPI_MIN, trial->comm));
  Expect(refused, "the solve raised no error, or not on every rank");
  PetscCall(ExpectSays(LastError()));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates, uses and destroys a second trial. The first has filled whatever PETSc keeps for good. */
static PetscErrorCode ExpectNoLeak(const Trial *first, Spoiler spoil, PetscBool refused)
{
  PetscLogDouble before, after, leaked;
  Trial          second;

  PetscFunctionBeginUser;
  PetscCall(PetscMallocGetCurrentUsage(&before));
  Expect(before > 0, "PETSc is not tracing its memory");
  PetscCall(TrialCreate(first->comm, &second));
  PetscCall(refused ? RefuseOnce(&second, spoil) : EPSSolve(second.eps));
  PetscCall(TrialDestroy(&second));
  PetscCall(PetscMallocGetCurrentUsage(&after));
  leaked = after - before;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &leaked, 1, MPI_DOUBLE, MPI_MAX, first->comm));
  Expect(leaked <= 0, "%g bytes leaked", leaked);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusedAfter(Trial *trial, Spoiler spoil)
{
  PetscFunctionBeginUser;
  PetscCall(RefuseOnce(trial, spoil));
  PetscCall(ExpectNoLeak(trial, spoil, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refused(Trial *trial)
{
  return RefusedAfter(trial, NULL);
}

/* Spoils one entry, which only the last rank owns: of B with -in_b, by an infinity with -infinite. */
static PetscErrorCode SpoilEntry(Trial *trial)
{
  Pencil   *p = &trial->pencil;
  PetscBool in_b, infinite;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-in_b", &in_b));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-infinite", &infinite));
  (in_b ? p->B : p->A)[p->n * p->n - 1] = infinite ? INFINITY : NAN;
  PetscCall(TrialLoad(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesEntry(Trial *trial)
{
  return RefusedAfter(trial, SpoilEntry);
}

static PetscErrorCode SpoilShell(Trial *trial)
{
  Shell *shell;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(trial->A, &shell));
  shell->sound_products = 60;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesLateNaN(Trial *trial)
{
  Shell *shell;

  PetscFunctionBeginUser;
  PetscCall(RefusedAfter(trial, SpoilShell));
  PetscCall(MatShellGetContext(trial->A, &shell));
  Expect(shell->products < 1000, "the NaN of product 61 was noticed at product %" PetscInt64_FMT, shell->products);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpoilOneMass(Trial *trial)
{
  EntryB(&trial->pencil, 17, 17) = -1;
  return TrialLoad(trial);
}

static PetscErrorCode RefusesOneNegativeMass(Trial *trial)
{
  return RefusedAfter(trial, SpoilOneMass);
}

/* The diagonal stays positive, so only the solve can find out. */
static PetscErrorCode SpoilMassCoupling(Trial *trial)
{
  Pencil *p = &trial->pencil;

  for (PetscInt i = 0; i + 1 < p->n; i++) EntryB(p, i, i + 1) = EntryB(p, i + 1, i) = 2;
  return TrialLoad(trial);
}

static PetscErrorCode RefusesHiddenIndefiniteMass(Trial *trial)
{
  return RefusedAfter(trial, SpoilMassCoupling);
}

static PetscErrorCode RecoversFromRefusal(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(RefuseOnce(trial, SpoilEntry));
  PetscCall(TrialReplace(trial, INTERIOR));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solve ends for the reason, keeps at least -keeps sound pairs, and leaks nothing. */
static PetscErrorCode EndsWith(Trial *trial, EPSConvergedReason reason)
{
  PetscInt nconv, keeps = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-keeps", &keeps, NULL));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(ExpectReason(trial, reason));
  PetscCall(EPSGetConverged(trial->eps, &nconv));
  Expect(nconv >= keeps, "%" PetscInt_FMT " pairs were kept, not %" PetscInt_FMT, nconv, keeps);
  PetscCall(JudgePairs(trial));
  PetscCall(ExpectNoLeak(trial, NULL, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Succeeds(Trial *trial)
{
  return EndsWith(trial, EPS_CONVERGED_TOL);
}

static PetscErrorCode HitsLimit(Trial *trial)
{
  PetscInt iterations, limit;

  PetscFunctionBeginUser;
  PetscCall(EndsWith(trial, EPS_DIVERGED_ITS));
  PetscCall(EPSGetIterationNumber(trial->eps, &iterations));
  PetscCall(EPSGetTolerances(trial->eps, NULL, &limit));
  Expect(iterations == limit, "%" PetscInt_FMT " iterations under a limit of %" PetscInt_FMT, iterations, limit);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteFirstPair(PETSC_UNUSED EPS eps, PetscInt iteration, PetscInt nconv,
                                    PETSC_UNUSED PetscScalar *re, PETSC_UNUSED PetscScalar *im,
                                    PETSC_UNUSED PetscReal *errors, PETSC_UNUSED PetscInt estimates, void *context)
{
  PetscInt *first = context;

  if (nconv > 0 && *first == 0) *first = iteration;
  return PETSC_SUCCESS;
}

/* A full solve shows when the first pair converges; a second one is cut off there. */
static PetscErrorCode KeepsPairsAtLimit(Trial *trial)
{
  PetscInt first = 0, nconv;
  Trial    cut;

  PetscFunctionBeginUser;
  PetscCall(EPSMonitorSet(trial->eps, NoteFirstPair, &first, NULL));
  PetscCall(SolveAndJudge(trial));
  PetscCall(TrialCreate(trial->comm, &cut));
  PetscCall(EPSSetTolerances(cut.eps, 1e-8, first));
  PetscCall(EPSSolve(cut.eps));
  PetscCall(ExpectReason(&cut, EPS_DIVERGED_ITS));
  PetscCall(EPSGetConverged(cut.eps, &nconv));
  Expect(nconv > 0, "the converged pairs are gone");
  PetscCall(JudgePairs(&cut));
  PetscCall(TrialDestroy(&cut));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BreaksDownPromptly(Trial *trial)
{
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(EndsWith(trial, EPS_DIVERGED_BREAKDOWN));
  PetscCall(EPSGetIterationNumber(trial->eps, &iterations));
  Expect(iterations <= 1000, "it took %" PetscInt_FMT " iterations to give up", iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No infinite eigenvalue is returned as a large finite one, and the diagnosis is that of -says. */
static PetscErrorCode BlamesSingularMass(Trial *trial)
{
  PetscInt    iterations, nconv, keeps = 0;
  const char *diagnosis;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-keeps", &keeps, NULL));
  PetscCall(EndsWith(trial, EPS_DIVERGED_BREAKDOWN));
  PetscCall(EPSGetConverged(trial->eps, &nconv));
  Expect(nconv == keeps, "%" PetscInt_FMT " pairs were kept, not %" PetscInt_FMT, nconv, keeps);
  PetscCall(EPSGetIterationNumber(trial->eps, &iterations));
  Expect(iterations <= 200, "it took %" PetscInt_FMT " iterations to give up", iterations);
  PetscCall(EPSMJDGetDiagnosis(trial->eps, &diagnosis));
  PetscCall(ExpectSays(diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a basis that cannot span everything */
#define MULTIPLIERS   NO_FACTOR "-model saddle_point -grid 9,10 -copies 8 -eps_mpd 48 -eps_nev 2 -says eps_target "
#define NOT_FINITE    "-says nan|infinit*|non-finite "
#define NOT_HERMITIAN "-says hermitian|symmetric "
#define NO_LIMIT      "-eps_max_it 1000000 "
#define SQUARED       "-eps_mjd_equation squared "

static const Case cases[] = {
  {"nan_in_a", RefusesEntry, INTERIOR NOT_FINITE},
  {"nan_in_a_nonhermitian", RefusesEntry, CONVECTION NOT_FINITE},
  {"nan_in_a_preconditioned", RefusesEntry, LOWEST NOT_FINITE "-st_pc_type bjacobi"},
  {"nan_in_b", RefusesEntry, PENCIL NOT_FINITE "-in_b"},
  {"infinity_in_a", RefusesEntry, LOWEST NOT_FINITE "-infinite"},
  {"infinity_in_dense_b", RefusesEntry, PENCIL NOT_FINITE "-in_b -infinite -storage dense"},
  {"nan_from_shell", RefusesEntry, INTERIOR NOT_FINITE "-storage forward_shell"},
  {"late_nan_from_shell", RefusesLateNaN, INTERIOR NOT_FINITE "-storage forward_shell"},
  {"late_nan_from_shell_nonhermitian", RefusesLateNaN, CONVECTION NOT_FINITE "-storage shell"},
  {"not_hermitian", Refused, CONVECTION NOT_HERMITIAN "-eps_hermitian"},
  {"not_hermitian_tiny_scale", Refused, CONVECTION NOT_HERMITIAN "-eps_hermitian -scale 1e-100"},
  {"not_hermitian_shell", Refused, CONVECTION NOT_HERMITIAN "-eps_hermitian -storage forward_shell"},
  {"not_hermitian_b", Refused, PENCIL NOT_HERMITIAN "-model lopsided_mass -eps_gen_hermitian"},
  {"indefinite_b", Refused, PENCIL "-model indefinite_mass -eps_gen_hermitian -says definite"},
  {"indefinite_b_shell", Refused,
   PENCIL "-model indefinite_mass -eps_gen_hermitian -storage forward_shell -says definite"},
  {"indefinite_b_one_entry", RefusesOneNegativeMass, PENCIL "-says definite"},
  {"indefinite_b_positive_diagonal", RefusesHiddenIndefiniteMass, PENCIL "-says definite"},
  {"negative_b", Refused, PENCIL "-scale_b -1 -says definite"},
  {"usable_after_refusal", RecoversFromRefusal, INTERIOR NOT_FINITE},

  {"balancing_a_shell", Refused, CONVECTION "-eps_balance oneside -storage shell -says balanc*"},
  {"all_of_nothing", Refused, "-eps_all -says interval"},
  {"all_in_half_plane", Refused,
   "-grid 10,11 -drift 0.2 -eps_all -rg_type interval -rg_interval_endpoints 0,1e30,-1,1 -says bounded"},
  {"interval_non_hermitian", Refused, "-grid 10,11 -drift 0.2 -eps_interval 1,2 -says Hermitian"},
  {"interval_simplified", Refused, "-eps_interval 1,2 -eps_mjd_simplified -says simplified"},
  {"two_sided_without_transpose", Refused, CONVECTION "-eps_two_sided -storage forward_shell -says transpose"},
  {"filter_transformation", Refused, INTERIOR "-st_type filter -says precond"},
  {"matmode_inplace", Refused, INTERIOR "-st_matmode inplace -says inplace"},
  {"harmonic_relative", Refused, INTERIOR "-eps_harmonic_relative -says extraction|harmonic_relative"},
  {"harmonic_right", Refused, INTERIOR "-eps_harmonic_right -says extraction|harmonic_right"},
  {"harmonic_largest", Refused, INTERIOR "-eps_harmonic_largest -says extraction|harmonic_largest"},
  {"simplified_many_pairs", Refused, "-eps_mjd_simplified -eps_nev 2 -says simplified"},
  {"simplified_block", Refused, "-eps_mjd_simplified -eps_mjd_blocksize 2 -says simplified"},
  {"simplified_harmonic", Refused, "-eps_mjd_simplified -eps_target 1 -eps_harmonic -says simplified"},
  {"rank_one_auto", Refused, "-eps_mjd_rank_one -says rank_one"},
  {"rank_one_standard", Refused, "-eps_mjd_rank_one -eps_mjd_equation standard -says rank_one"},
  {"rank_one_tikhonov", Refused, SQUARED "-eps_mjd_rank_one -eps_mjd_tikhonov 0.1 -says rank_one"},
  {"tikhonov_auto", Refused, "-eps_mjd_tikhonov 0.1 -says tikhonov"},
  {"tikhonov_standard", Refused, "-eps_mjd_tikhonov 0.1 -eps_mjd_equation standard -says tikhonov"},
  {"exact_on_shell", Refused, "-eps_mjd_exact -storage shell -says exact"},
  {"exact_with_ksp", Refused, "-eps_mjd_exact -st_ksp_type gmres -says exact"},
  {"squared_without_transpose", Refused, CONVECTION SQUARED "-storage forward_shell -says transpose"},
  {"normal_without_transpose", Refused, CONVECTION "-eps_mjd_equation normal -storage forward_shell -says transpose"},
  {"standard_split_on_pencil", Refused, PENCIL "-eps_mjd_equation standard_split -says split"},
  {"squared_split_on_pencil", Refused, PENCIL "-eps_mjd_equation squared_split -says split"},
  {"restart_beyond_ncv", Refused, LOWEST "-eps_ncv 12 -eps_mjd_minv 9 -eps_mjd_plusk 2 -eps_mjd_blocksize 3 -says ncv"},

  {"unreachable_tolerance", BreaksDownPromptly, INTERIOR NO_LIMIT "-eps_tol 1e-20"},
  {"unreachable_tolerance_lowest", BreaksDownPromptly, LOWEST NO_LIMIT "-eps_tol 1e-20"},
  {"unreachable_tolerance_pencil", BreaksDownPromptly, PENCIL NO_LIMIT "-eps_tol 1e-20 -eps_conv_norm"},
  {"unreachable_tolerance_nonhermitian", BreaksDownPromptly, CONVECTION NO_LIMIT "-eps_tol 1e-20"},
  {"unreachable_at_huge_scale", BreaksDownPromptly, LOWEST NO_LIMIT "-scale 1e100 -eps_conv_abs"},
  {"unreachable_for_some_pairs", BreaksDownPromptly,
   NO_LIMIT "-model low_rank -copies 2 -disorder 1e-10 -eps_nev 3 -eps_tol 5e-15 -keeps 2"},
  {"infinite_leftmost", BlamesSingularMass, MULTIPLIERS "-drift 0.1 -eps_smallest_real"},
  {"infinite_rightmost_loose_tolerance", BlamesSingularMass,
   MULTIPLIERS "-drift 0.1 -eps_largest_real -eps_conv_norm -eps_tol 1e-4"},
  {"infinite_largest_scaled_shell", BlamesSingularMass,
   MULTIPLIERS "-drift 0.1 -eps_largest_magnitude -scale 1e40 -scale_b 1e-30 -storage forward_shell"},
  {"infinite_beyond_the_finite", BlamesSingularMass,
   "-model saddle_point -grid 4,5 -copies 2 -drift 0.1 -eps_target 0 -eps_nev 17 -keeps 16 -says eps_nev"},
  {"iteration_limit", HitsLimit, INTERIOR "-eps_max_it 2"},
  {"iteration_limit_nonhermitian", HitsLimit, CONVECTION "-eps_max_it 1"},
  {"iteration_limit_keeps_pairs", KeepsPairsAtLimit, LOWEST "-eps_nev 10 -eps_mjd_blocksize 1"},
  {"iteration_limit_keeps_schur_vectors", KeepsPairsAtLimit, CONVECTION "-eps_nev 8 -eps_mjd_blocksize 1"},

  {"no_leak_interior", Succeeds, INTERIOR},
  {"no_leak_preconditioned_pencil", Succeeds, PENCIL "-st_pc_type jacobi -eps_refined"},
  {"no_leak_exact_nonhermitian", Succeeds, CONVECTION "-eps_mjd_exact"},
};

int main(int argc, char **argv)
{
  /* Makes PETSc count its allocations. */
  if (PetscOptionsSetValue(NULL, "-malloc_dump", NULL)) return 1;
  return RunCasesBothWays(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
