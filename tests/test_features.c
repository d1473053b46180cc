/* What a SLEPc user expects of any solver: criteria, extractions, matrix types, spaces and callbacks. */
/* long */
#include "support/cases.h"

static PetscReal DistanceFromCircle(Complex value)
{
  return fabs(cabs(value) - 30.3);
}

static PetscErrorCode CompareByCircle(PetscScalar ar, PetscScalar ai, PetscScalar br, PetscScalar bi, PetscInt *result,
                                      PETSC_UNUSED void *context)
{
  const PetscReal a = DistanceFromCircle(ar + I * ai), b = DistanceFromCircle(br + I * bi);

  *result = (a > b) - (a < b);
  return PETSC_SUCCESS;
}

static PetscErrorCode UserComparison(Trial *trial)
{
  PetscFunctionBeginUser;
  trial->user_key = DistanceFromCircle;
  PetscCall(EPSSetEigenvalueComparison(trial->eps, CompareByCircle, NULL));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Overlap(PETSC_UNUSED PetscScalar re, PETSC_UNUSED PetscScalar im, Vec x, PETSC_UNUSED Vec xi,
                              PetscScalar *rank_re, PetscScalar *rank_im, void *context)
{
  PetscScalar dot;

  PetscFunctionBeginUser;
  PetscCall(VecDot(x, (Vec)context, &dot));
  *rank_re = PetscAbsScalar(dot);
  *rank_im = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asks for the eigenvector most like e_7 of diag(1, ..., 40). No criterion on values would pick it. */
static PetscErrorCode ArbitrarySelection(Trial *trial)
{
  PetscScalar entries[40];
  PetscInt    nconv, found = 0;
  Complex     value;
  Vec         model;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < 40; i++) entries[i] = i == 6 ? 1 : 0.01;
  PetscCall(StoreVector(trial->A, entries, &model));
  PetscCall(EPSSetArbitrarySelection(trial->eps, Overlap, model));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(ExpectReason(trial, EPS_CONVERGED_TOL));
  PetscCall(JudgePairs(trial));
  PetscCall(EPSGetConverged(trial->eps, &nconv));
  for (PetscInt i = 0; i < nconv; i++) {
    PetscCall(TrialGetValue(trial, i, &value));
    found += cabs(value - 7) < 1e-6;
  }
  Expect(found == 1, "the selected eigenvalue 7 is not among the %" PetscInt_FMT " returned", nconv);
  PetscCall(VecDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts from one on rows -ones FIRST,END and zero elsewhere. */
static PetscErrorCode FromOnes(Trial *trial)
{
  PetscInt     rows[2] = {0, 0}, count = 2;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-ones", rows, &count, NULL));
  PetscCall(PetscCalloc1(trial->pencil.n, &entries));
  for (PetscInt i = rows[0]; i < rows[1]; i++) entries[i] = 1;
  PetscCall(TrialSetStart(trial, entries));
  PetscCall(PetscFree(entries));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Accurate eigenvectors for the best `count` eigenvalues, from a solver of their own. */
static PetscErrorCode BestVectors(const Trial *trial, PetscInt count, Vec **vectors)
{
  Trial first;

  PetscFunctionBeginUser;
  PetscCall(TrialCreate(trial->comm, &first));
  PetscCall(EPSSetDimensions(first.eps, count, PETSC_DECIDE, PETSC_DECIDE));
  PetscCall(EPSSetTolerances(first.eps, 1e-11, PETSC_DEFAULT));
  PetscCall(SolveAndJudge(&first));
  PetscCall(TrialGetVectors(&first, count, vectors));
  PetscCall(TrialDestroy(&first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The start is a converged answer of the right size, but the best eigenvector is missing from it. */
static PetscErrorCode FromRunnersUp(Trial *trial)
{
  Vec *vectors;

  PetscFunctionBeginUser;
  PetscCall(BestVectors(trial, 5, &vectors));
  PetscCall(EPSSetInitialSpace(trial->eps, 4, vectors + 1));
  PetscCall(SolveAndJudge(trial));
  PetscCall(VecDestroyVecs(5, &vectors)); /* not before: in newer releases the first owns the storage of all */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FromDependentVectors(Trial *trial)
{
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(trial->A, &x, NULL));
  PetscCall(VecSet(x, 1));
  PetscCall(EPSSetInitialSpace(trial->eps, 3, (Vec[]){x, x, x}));
  PetscCall(VecDestroy(&x));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No eigenvector has a part along the deflated ones, in the inner product of B. */
static PetscErrorCode ExpectDeflated(const Trial *trial, const Vec *deflated)
{
  PetscInt    nconv;
  PetscScalar dot;
  Vec         x, Bx;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(trial->A, &x, &Bx));
  PetscCall(EPSGetConverged(trial->eps, &nconv));
  for (PetscInt i = 0; i < nconv; i++) {
    PetscCall(EPSGetEigenvector(trial->eps, i, x, NULL));
    PetscCall(trial->B ? MatMult(trial->B, x, Bx) : VecCopy(x, Bx));
    for (PetscInt k = 0; k < trial->deflated; k++) {
      PetscCall(VecDot(Bx, deflated[k], &dot));
      Expect(PetscAbsScalar(dot) < 1e-7, "eigenvector %" PetscInt_FMT " overlaps the deflation space by %.1e", i,
             PetscAbsScalar(dot));
    }
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&Bx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A deflation space lasts for one solve. */
static PetscErrorCode Deflation(Trial *trial)
{
  Vec *vectors;

  PetscFunctionBeginUser;
  PetscCall(BestVectors(trial, 3, &vectors));
  PetscCall(EPSSetDeflationSpace(trial->eps, 3, vectors));
  trial->deflated = 3;
  PetscCall(SolveAndJudge(trial));
  PetscCall(ExpectDeflated(trial, vectors));
  PetscCall(VecDestroyVecs(3, &vectors));
  trial->deflated = 0;
  PetscCall(EPSSetOperators(trial->eps, trial->A, trial->B));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt  calls, faults, nconv;
  PetscReal first_error, least_error;
} Watch;

static PetscErrorCode Monitor(PETSC_UNUSED EPS eps, PetscInt iteration, PetscInt nconv, PETSC_UNUSED PetscScalar *re,
                              PETSC_UNUSED PetscScalar *im, PetscReal *errors, PetscInt estimates, void *context)
{
  Watch *watch = context;

  watch->faults += iteration != ++watch->calls || estimates < nconv || estimates < 1;
  watch->nconv = nconv;
  if (watch->calls == 1) watch->first_error = watch->least_error = errors[0];
  watch->least_error = PetscMin(watch->least_error, errors[0]);
  return PETSC_SUCCESS;
}

static PetscErrorCode Monitored(Trial *trial)
{
  Watch    watch = {.calls = 0};
  PetscInt iterations, nconv;

  PetscFunctionBeginUser;
  PetscCall(EPSMonitorSet(trial->eps, Monitor, &watch, NULL));
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSGetIterationNumber(trial->eps, &iterations));
  PetscCall(EPSGetConverged(trial->eps, &nconv));
  Expect(watch.calls == iterations, "%" PetscInt_FMT " calls in %" PetscInt_FMT " iterations", watch.calls, iterations);
  Expect(watch.faults == 0, "%" PetscInt_FMT " calls had a wrong iteration number or too few estimates", watch.faults);
  Expect(watch.nconv == nconv, "the last call saw %" PetscInt_FMT " of %" PetscInt_FMT " pairs", watch.nconv, nconv);
  Expect(watch.first_error > 1e-4 && watch.least_error <= 1e-8, "the estimate went from %g to %g", watch.first_error,
         watch.least_error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StrictTest(PETSC_UNUSED EPS eps, PETSC_UNUSED PetscScalar re, PETSC_UNUSED PetscScalar im,
                                 PetscReal residual, PetscReal *error, PETSC_UNUSED void *context)
{
  *error = 1e8 * residual;
  return PETSC_SUCCESS;
}

/* The tolerance is 1e-3, so only the user's test can bring the residuals to 1e-11. */
static PetscErrorCode UserConvergence(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(EPSSetConvergenceTestFunction(trial->eps, StrictTest, NULL, NULL));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(EPSSetTolerances(trial->eps, 1e-11, PETSC_DEFAULT));
  PetscCall(JudgeAnswer(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StopAtThree(PETSC_UNUSED EPS eps, PetscInt iteration, PETSC_UNUSED PetscInt limit,
                                  PETSC_UNUSED PetscInt nconv, PETSC_UNUSED PetscInt nev, EPSConvergedReason *reason,
                                  PETSC_UNUSED void *context)
{
  *reason = iteration >= 3 ? EPS_CONVERGED_USER : EPS_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

static PetscErrorCode UserStopping(Trial *trial)
{
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(EPSSetStoppingTestFunction(trial->eps, StopAtThree, NULL, NULL));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(ExpectReason(trial, EPS_CONVERGED_USER));
  PetscCall(EPSGetIterationNumber(trial->eps, &iterations));
  Expect(iterations == 3, "stopped after %" PetscInt_FMT " iterations", iterations);
  PetscCall(JudgePairs(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StopAsUsual(EPS eps, PetscInt iteration, PetscInt limit, PetscInt nconv, PetscInt nev,
                                  EPSConvergedReason *reason, void *context)
{
  return EPSStoppingBasic(eps, iteration, limit, nconv, nev, reason, context);
}

/* A user's stopping test that defers to the usual one must not switch off the closing search. */
static PetscErrorCode WrappedStopping(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(EPSSetStoppingTestFunction(trial->eps, StopAsUsual, NULL, NULL));
  PetscCall(FromRunnersUp(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt block_products;

static PetscErrorCode ShellBlockMult(Mat M, Mat X, Mat Y, PETSC_UNUSED void *context)
{
  Shell *shell;
  Mat    product;

  PetscFunctionBeginUser;
  block_products++;
  PetscCall(MatShellGetContext(M, &shell));
  PetscCall(MatMatMult(shell->assembled, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &product));
  PetscCall(MatCopy(product, Y, SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WithBlockProduct(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(MatShellSetMatProductOperation(trial->A, MATPRODUCT_AB, NULL, ShellBlockMult, NULL, MATDENSE, MATDENSE));
  PetscCall(SolveAndJudge(trial));
  Expect(block_products > 0, "the shell's block product was never called");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A real build has no target off the real axis, so it cannot search along this line, and must say so. */
static PetscErrorCode AlongVerticalLine(Trial *trial)
{
  const char *diagnosis;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_COMPLEX)) PetscCall(SolveAndJudge(trial));
  else {
    PetscCall(EPSSolve(trial->eps));
    PetscCall(ExpectReason(trial, EPS_DIVERGED_BREAKDOWN));
    PetscCall(EPSMJDGetDiagnosis(trial->eps, &diagnosis));
    Expect(Mentions(diagnosis, "complex scalars"), "the diagnosis is \"%s\"", diagnosis);
    PetscCall(JudgePairs(trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define SPREAD "-model pairs -n 80 -eps_nev 3 "
#define AREA   "-model area -n 120 -seed 4 -eps_mpd 32 -eps_nev 4 " /* a basis that sees only the rim */

static const Case cases[] = {
  {"largest_magnitude_both_ends", SolveAndJudge, "-grid 11,12 -disorder 60 -eps_largest_magnitude -eps_nev 6"},
  {"smallest_magnitude", SolveAndJudge, "-grid 11,12 -disorder 20 -eps_smallest_magnitude -eps_nev 4"},
  {"largest_real", SolveAndJudge, "-grid 11,12 -eps_largest_real -eps_nev 4"},
  {"smallest_real", SolveAndJudge, LOWEST},
  {"target_magnitude", SolveAndJudge, INTERIOR},
  {"target_real", SolveAndJudge, INTERIOR "-eps_target_real"},
  {"nonhermitian_largest_magnitude", SolveAndJudge, SPREAD "-eps_largest_magnitude"},
  {"nonhermitian_smallest_magnitude", SolveAndJudge, SPREAD "-eps_smallest_magnitude"},
  {"nonhermitian_largest_real", SolveAndJudge, SPREAD "-eps_largest_real"},
  {"nonhermitian_target_real", SolveAndJudge, SPREAD "-eps_target 11.2 -eps_target_real"},
  {"largest_imaginary", SolveAndJudge, "-model skew -n 60 -eps_nev 4 -eps_largest_imaginary"},
  {"smallest_imaginary", SolveAndJudge, "-model skew -n 40 -eps_nev 4 -eps_smallest_imaginary"},
#if defined(PETSC_USE_COMPLEX)
  {"target_imaginary", SolveAndJudge, "-model skew -n 60 -eps_nev 3 -eps_target 1+0.7i -eps_target_imaginary"},
  {"complex_target", SolveAndJudge, SPREAD "-eps_target 11.2-1.5i"},
#endif
  {"user_comparison", UserComparison, "-model multiple -n 60 -eps_nev 3"},
  {"user_comparison_nonhermitian", UserComparison, "-model pairs -n 48 -eps_nev 3"},
  {"inside_area_smallest_imaginary", SolveAndJudge, AREA "-eps_smallest_imaginary"},
  {"inside_area_after_a_stall", SolveAndJudge, AREA "-seed 2 -eps_smallest_imaginary"},
  {"inside_area_pencil", SolveAndJudge, AREA "-model area_pencil -eps_smallest_imaginary"},
  {"inside_area_target_real", AlongVerticalLine,
   AREA "-n 150 -seed 1 -eps_nev 3 -eps_mpd 48 -eps_target 0.3 -eps_target_real"},
#if defined(PETSC_USE_COMPLEX)
  {"inside_area_user_comparison", UserComparison, AREA "-scale 28"},
  {"inside_area_indefinite_pencil", SolveAndJudge,
   "-model indefinite_mass -grid 9,10 -eps_nev 2 -eps_mpd 48 -eps_target 3 -eps_target_real"},
#endif
  {"arbitrary_selection", ArbitrarySelection, "-model diagonal -n 40 -spread 1 -eps_largest_magnitude"},

  {"harmonic", SolveAndJudge, INTERIOR "-eps_harmonic"},
  {"harmonic_pencil", SolveAndJudge, PENCIL "-eps_harmonic"},
  {"harmonic_pairs", SolveAndJudge, SPREAD "-eps_target 11.2 -eps_harmonic"},
  {"refined", SolveAndJudge, INTERIOR "-eps_refined"},
  {"refined_lowest", SolveAndJudge, LOWEST "-eps_refined"},
  {"refined_pencil", SolveAndJudge, PENCIL "-eps_refined"},
  {"refined_pairs", SolveAndJudge, SPREAD "-eps_target 11.2 -eps_refined"},
  {"refined_copies", SolveAndJudge, "-model multiple -copies 4 -eps_target 10.2 -eps_nev 5 -eps_refined"},
  {"refined_harmonic", SolveAndJudge, INTERIOR "-eps_refined_harmonic"},
  {"refined_harmonic_pencil", SolveAndJudge, PENCIL "-eps_refined_harmonic"},
  {"refined_harmonic_pairs", SolveAndJudge, SPREAD "-eps_target 11.2 -eps_refined_harmonic"},

  {"dense", SolveAndJudge, PENCIL "-storage dense"},
  {"baij", SolveAndJudge, INTERIOR "-storage baij"},
  {"baij_nonhermitian", SolveAndJudge, CONVECTION "-storage baij"},
  {"sbaij", SolveAndJudge, INTERIOR "-storage sbaij"},
  {"sbaij_pencil", SolveAndJudge, PENCIL "-storage sbaij"},
  {"shell_hermitian", SolveAndJudge, INTERIOR "-storage forward_shell"},
  {"shell_with_block_product", WithBlockProduct, INTERIOR "-storage forward_shell"},
  {"shell_pencil", SolveAndJudge, PENCIL "-storage forward_shell"},
  {"shell_with_transpose", SolveAndJudge, SPREAD "-eps_target 11.2 -storage shell"},
  {"shell_without_transpose", SolveAndJudge, SPREAD "-eps_target 11.2 -storage forward_shell"},
  {"shell_normal_equation", SolveAndJudge, CONVECTION "-storage shell -eps_mjd_equation normal"},

  {"start_zero", FromOnes, INTERIOR "-ones 0,0"},
  {"start_wanted_eigenvector", FromOnes, "-model diagonal -spread 1 -ones 49,50 -eps_target 50.2"},
  {"start_unwanted_eigenvector", FromOnes, "-model diagonal -spread 1 -ones 50,51 -eps_target 50.2"},
  {"start_orthogonal_to_wanted", FromOnes,
   "-model diagonal -spread 1 -ones 1,100 -eps_smallest_real -eps_mjd_initial_size 1"},
  {"start_null_vector", FromOnes, "-model cycles -n 60 -ones 0,60 -eps_smallest_real -eps_nev 3"},
  {"start_without_mass", FromOnes, "-model massless -grid 8,9 -ones 0,1 -eps_smallest_real -eps_nev 2"},
  {"start_dependent_vectors", FromDependentVectors, LOWEST},
  {"start_from_runners_up", FromRunnersUp, INTERIOR},
  {"start_from_runners_up_lowest", FromRunnersUp, LOWEST},
  {"deflation_lowest", Deflation, LOWEST},
  {"deflation_interior", Deflation, INTERIOR},
  {"deflation_pencil", Deflation, PENCIL},
  {"deflation_of_some_copies", Deflation, "-model multiple -copies 5 -eps_target 10.2 -eps_nev 3"},

  {"monitor", Monitored, INTERIOR},
  {"monitor_nonhermitian", Monitored, CONVECTION},
  {"absolute_tolerance", SolveAndJudge, INTERIOR "-scale 1e3 -eps_target 5.5e3 -eps_conv_abs"},
  {"norm_tolerance", SolveAndJudge, PENCIL "-eps_conv_norm -eps_tol 1e-13"},
  {"loose_tolerance", SolveAndJudge, INTERIOR "-eps_tol 1e-4"},
  {"true_residual", SolveAndJudge, INTERIOR "-eps_true_residual"},
  {"user_convergence_test", UserConvergence, INTERIOR "-eps_tol 1e-3"},
  {"user_stopping_test", UserStopping, INTERIOR},
  {"user_stopping_test_that_defers", WrappedStopping, LOWEST},
};

int main(int argc, char **argv)
{
  return RunCasesBothWays(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
