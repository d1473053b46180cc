/* What the paper proves about its correction equations, and the examples it gives. */
#include "support/cases.h"
#include <petscblaslapack.h> /* needs PETSc declared first */

#define MAX_STEPS 32

/* With -eps_conv_abs, an error estimate is a residual norm. Entry 0 is the start vector's. */
typedef struct {
  PetscInt  count;
  Complex   values[MAX_STEPS];
  PetscReal residuals[MAX_STEPS];
} History;

static PetscErrorCode Remember(PETSC_UNUSED EPS eps, PETSC_UNUSED PetscInt iteration, PETSC_UNUSED PetscInt nconv,
                               PetscScalar *re, PetscScalar *im, PetscReal *errors, PETSC_UNUSED PetscInt estimates,
                               void *context)
{
  History *history = context;

  if (history->count < MAX_STEPS) {
    history->values[history->count]      = re[0] + I * im[0];
    history->residuals[history->count++] = errors[0];
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Follow(Trial *trial, const PetscScalar *start, History *history)
{
  PetscFunctionBeginUser;
  history->count = 0;
  PetscCall(TrialSetStart(trial, start));
  PetscCall(EPSMonitorSet(trial->eps, Remember, history, NULL));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(EPSMonitorCancel(trial->eps));
  Expect(history->count >= 2, "the solve made no step");
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define ORDER 20 /* of the random matrices */

static void RandomStart(PetscScalar u[ORDER])
{
  for (PetscInt i = 0; i < ORDER; i++) u[i] = RandomScalar();
}

static PetscScalar RayleighQuotient(const Pencil *p, const PetscScalar u[ORDER])
{
  PetscScalar uAu = 0, uu = 0;

  for (PetscInt i = 0; i < ORDER; i++) {
    uu += PetscConj(u[i]) * u[i];
    for (PetscInt j = 0; j < ORDER; j++) uAu += PetscConj(u[i]) * EntryA(p, i, j) * u[j];
  }
  return uAu / uu;
}

/* u <- a multiple of u + t. That is M^-1 u for the standard equations and their normal equations,
   and (M^H M + h^2 I)^-1 u for the squared ones, with or without the rank-one term. */
static PetscErrorCode DenseStep(const Trial *trial, PetscScalar u[ORDER])
{
  const PetscScalar theta = RayleighQuotient(&trial->pencil, u);
  PetscScalar       M[ORDER * ORDER], S[ORDER * ORDER];
  PetscBLASInt      n = ORDER, one = 1, pivots[ORDER], info;
  EPSMJDEquation    equation;
  PetscReal         h;

  PetscFunctionBeginUser;
  PetscCall(EPSMJDGetEquation(trial->eps, &equation));
  PetscCall(EPSMJDGetTikhonov(trial->eps, &h));
  for (PetscInt k = 0; k < ORDER * ORDER; k++) M[k] = trial->pencil.A[k] - (k % (ORDER + 1) ? 0 : theta);
  for (PetscInt k = 0; k < ORDER * ORDER; k++) {
    S[k] = k % (ORDER + 1) ? 0 : h * h;
    for (PetscInt l = 0; l < ORDER; l++) S[k] += PetscConj(M[l + k % ORDER * ORDER]) * M[l + k / ORDER * ORDER];
  }
  LAPACKgesv_(&n, &one, equation == EPS_MJD_EQUATION_SQUARED || equation == EPS_MJD_EQUATION_SQUARED_SPLIT ? S : M, &n,
              pivots, u, &n, &info);
  Expect(info == 0, "the dense step is singular");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchesDenseSteps(Trial *trial)
{
  PetscScalar u[ORDER];
  History     history;

  PetscFunctionBeginUser;
  RandomStart(u);
  PetscCall(Follow(trial, u, &history));
  Expect(history.count == 3, "%" PetscInt_FMT " iterations, not 3", history.count);
  for (PetscInt step = 0; step < history.count; step++) {
    const Complex expected = RayleighQuotient(&trial->pencil, u);

    Expect(cabs(history.values[step] - expected) <= 1e-8 * cabs(expected),
           "step %" PetscInt_FMT " gave %.12g, not %.12g", step, creal(history.values[step]), creal(expected));
    PetscCall(DenseStep(trial, u));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first step differs from the unregularized one by a multiple of h^2. */
static PetscErrorCode TikhonovVanishes(Trial *trial)
{
  PetscScalar u[ORDER];
  History     plain, regularized;
  PetscReal   gaps[3];

  PetscFunctionBeginUser;
  RandomStart(u);
  PetscCall(Follow(trial, u, &plain));
  for (PetscInt k = 0; k < 3; k++) {
    PetscCall(EPSMJDSetTikhonov(trial->eps, PetscPowRealInt(10, -2 - k)));
    PetscCall(Follow(trial, u, &regularized));
    gaps[k] = cabs(regularized.values[1] - plain.values[1]);
  }
  Expect(fabs(gaps[0] / gaps[1] - 100) < 20 && fabs(gaps[1] / gaps[2] - 100) < 20, "the gaps are %.2e, %.2e and %.2e",
         gaps[0], gaps[1], gaps[2]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ResidualsNeverGrow(Trial *trial)
{
  Pencil     *p = &trial->pencil;
  PetscScalar u[ORDER];
  History     history;

  PetscFunctionBeginUser;
  for (PetscInt matrix = 0; matrix < 8; matrix++) {
    for (PetscInt k = 0; k < ORDER * ORDER; k++)
      p->A[k] = matrix % 2 && k % ORDER > k / ORDER && p->type == EPS_NHEP ? 0 : RandomScalar();
    PencilRotate(p, 1);
    PetscCall(TrialLoad(trial));
    RandomStart(u);
    PetscCall(Follow(trial, u, &history));
    for (PetscInt step = 1; step < history.count; step++) {
      const PetscReal before = history.residuals[step - 1], after = history.residuals[step];

      Expect(after <= before * (1 + 1e-8),
             "matrix %" PetscInt_FMT ", step %" PetscInt_FMT ": the residual grew from %.10g to %.10g", matrix, step,
             before, after);
    }
    Expect(history.residuals[1] < 0.9 * history.residuals[0], "matrix %" PetscInt_FMT ": the first step gained nothing",
           matrix);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slope of the residual after one step against the residual before, in logarithms. */
static PetscErrorCode HasOrder(Trial *trial)
{
  History   far, near;
  PetscReal expected = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-order", &expected, NULL));
  PetscCall(Follow(trial, (PetscScalar[]){0.02, 0.02, 1, 0.02, 0.02}, &far));
  PetscCall(Follow(trial, (PetscScalar[]){0.01, 0.01, 1, 0.01, 0.01}, &near));
  const PetscReal order = log(far.residuals[1] / near.residuals[1]) / log(far.residuals[0] / near.residuals[0]);

  Expect(fabs(order - expected) < 0.1, "the measured order is %.3f", order);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const PetscScalar stalling_start[] = {0, 0, 1, 0};

static PetscErrorCode StallIsBreakdown(Trial *trial)
{
  PetscInt nconv;

  PetscFunctionBeginUser;
  PetscCall(TrialSetStart(trial, stalling_start));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(ExpectReason(trial, EPS_DIVERGED_BREAKDOWN));
  PetscCall(EPSGetConverged(trial->eps, &nconv));
  Expect(nconv == 0, "the stalled vector counts as converged");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The start vector and its residual span the wanted eigenvector, so one step finds it. */
static PetscErrorCode StallTakesResidual(Trial *trial)
{
  History history;

  PetscFunctionBeginUser;
  PetscCall(Follow(trial, stalling_start, &history));
  PetscCall(JudgeAnswer(trial));
  Expect(cabs(history.values[1] - 2) < 1e-12, "the first step gave %.12g, not 2", creal(history.values[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FromPaperStart(Trial *trial)
{
  PetscScalar start[200];

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < 200; i++) start[i] = trial->pencil.n == 200 && i < 199 ? 0.03 : 1;
  PetscCall(TrialSetStart(trial, start));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindsReportedValue(Trial *trial)
{
  PetscReal reported = 0;
  Complex   value;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-reported", &reported, NULL));
  PetscCall(FromPaperStart(trial));
  PetscCall(TrialGetValue(trial, 0, &value));
  Expect(cabs(value - reported) <= 1e-10 * fabs(reported), "found %.15g, where the paper has %.15g", creal(value),
         reported);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Laplacian of a square grid, too large for a dense array, and its lowest eigenvector with an error. */
static PetscErrorCode LargeGrid(MPI_Comm comm, PetscInt side, Mat *A, Vec *start)
{
  const PetscReal angle = PETSC_PI / (PetscReal)(side + 1);
  PetscInt        first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(comm, PETSC_DECIDE, PETSC_DECIDE, side * side, side * side, 5, NULL, 2, NULL, A));
  PetscCall(MatCreateVecs(*A, start, NULL));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt    x = i % side, y = i / side;
    const PetscInt    columns[] = {i, x > 0 ? i - 1 : -1, x + 1 < side ? i + 1 : -1, y > 0 ? i - side : -1,
                                y + 1 < side ? i + side : -1};
    const PetscScalar stencil[] = {4, -1, -1, -1, -1};
    const PetscScalar entry =
      sin(angle * (PetscReal)(x + 1)) * (sin(angle * (PetscReal)(y + 1)) + 0.01 * sin(2 * angle * (PetscReal)(y + 1)));

    PetscCall(MatSetValues(*A, 1, &i, 5, columns, stencil, INSERT_VALUES));
    PetscCall(VecSetValues(*start, 1, &i, &entry, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(*start));
  PetscCall(VecAssemblyEnd(*start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One exact step polishes the vector. -side 317 gives an order above 100,000. */
static PetscErrorCode PolishesOnLargeGrid(Trial *trial)
{
  PetscInt  side = 100;
  PetscReal residual;
  Complex   value;
  Mat       A;
  Vec       start;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-side", &side, NULL));
  PetscCall(LargeGrid(trial->comm, side, &A, &start));
  PetscCall(EPSSetOperators(trial->eps, A, NULL));
  PetscCall(EPSSetInitialSpace(trial->eps, 1, &start));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(ExpectReason(trial, EPS_CONVERGED_TOL));
  PetscCall(TrialGetValue(trial, 0, &value));
  PetscCall(EPSComputeError(trial->eps, 0, EPS_ERROR_RELATIVE, &residual));
  const PetscReal expected = 8 * PetscSqr(sin(PETSC_PI / (PetscReal)(2 * side + 2)));

  Expect(cabs(value - expected) <= 1e-8 * expected && residual <= 1e-8, "found %.12g with residual %.1e, not %.12g",
         creal(value), residual, expected);
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define AS_IN_PAPER "-eps_mjd_blocksize 1 -eps_mjd_initial_size 1 -eps_mjd_fix 1e300 -st_pc_type none "
#define SIMPLIFIED  AS_IN_PAPER "-eps_mjd_simplified -eps_conv_abs -eps_tol 1e-13 "
#define EXACT       "-eps_mjd_exact -eps_mjd_equation "
#define GMRES                                                                                                          \
  "-st_ksp_type gmres -st_ksp_max_it 19 -st_ksp_rtol 1e-14 -st_ksp_gmres_modifiedgramschmidt -eps_mjd_equation "
#define TWO_STEPS SIMPLIFIED "-model noisy_nonnormal -n 20 -eps_max_it 3 "
#define EXAMPLE_1 AS_IN_PAPER "-model example1 -eps_largest_real "
#define EXAMPLE_5 AS_IN_PAPER "-model example5 -eps_largest_real -eps_mjd_minv 1 -eps_mjd_plusk 0 "

static const Case cases[] = {
  {"exact_standard", MatchesDenseSteps, TWO_STEPS EXACT "standard"},
  {"exact_standard_split", MatchesDenseSteps, TWO_STEPS EXACT "standard_split"},
  {"exact_squared", MatchesDenseSteps, TWO_STEPS EXACT "squared"},
  {"exact_squared_hermitian", MatchesDenseSteps, TWO_STEPS EXACT "squared -model noisy"},
  {"exact_squared_split", MatchesDenseSteps, TWO_STEPS EXACT "squared_split"},
  {"exact_normal", MatchesDenseSteps, TWO_STEPS EXACT "normal"},
  {"exact_rank_one", MatchesDenseSteps, TWO_STEPS EXACT "squared -eps_mjd_rank_one"},
  {"exact_tikhonov", MatchesDenseSteps, TWO_STEPS EXACT "squared -eps_mjd_tikhonov 0.3"},
  {"exact_tikhonov_split", MatchesDenseSteps, TWO_STEPS EXACT "squared_split -eps_mjd_tikhonov 0.3"},
  {"gmres_standard", MatchesDenseSteps, TWO_STEPS GMRES "standard"},
  {"gmres_standard_split", MatchesDenseSteps, TWO_STEPS GMRES "standard_split"},
  {"gmres_squared", MatchesDenseSteps, TWO_STEPS GMRES "squared"},
  {"gmres_squared_shell", MatchesDenseSteps, TWO_STEPS GMRES "squared -storage shell"},
  {"gmres_squared_preconditioned", MatchesDenseSteps, TWO_STEPS GMRES "squared -st_pc_type jacobi -eps_target -5"},
  {"gmres_squared_split", MatchesDenseSteps, TWO_STEPS GMRES "squared_split"},
  {"gmres_normal", MatchesDenseSteps, TWO_STEPS GMRES "normal"},
  {"gmres_rank_one", MatchesDenseSteps, TWO_STEPS GMRES "squared -eps_mjd_rank_one -st_ksp_max_it 20"},
  {"gmres_tikhonov", MatchesDenseSteps, TWO_STEPS GMRES "squared -eps_mjd_tikhonov 0.3"},
  {"tikhonov_vanishes", TikhonovVanishes, TWO_STEPS EXACT "squared"},
  {"tikhonov_vanishes_normal", TikhonovVanishes, TWO_STEPS EXACT "normal"},

  {"residuals_never_grow", ResidualsNeverGrow,
   SIMPLIFIED EXACT "squared -model noisy -n 20 -eps_max_it 12 -eps_tol 1e-10"},
  {"residuals_never_grow_nonnormal", ResidualsNeverGrow,
   SIMPLIFIED EXACT "squared -model noisy_nonnormal -n 20 -eps_max_it 12 -eps_tol 1e-6"},
  {"msjd_has_order_five", HasOrder, SIMPLIFIED EXACT "squared -model order_of_convergence -eps_max_it 2 -order 5"},
  {"sjd_has_order_three", HasOrder, SIMPLIFIED EXACT "standard -model order_of_convergence -eps_max_it 2 -order 3"},

  {"example1_sjd_has_no_solution", StallIsBreakdown, EXAMPLE_1 EXACT "standard -eps_mjd_simplified"},
  {"example1_sjd_by_gmres", StallIsBreakdown, EXAMPLE_1 GMRES "standard -eps_mjd_simplified"},
  {"example1_msjd_stalls", StallIsBreakdown, EXAMPLE_1 EXACT "squared -eps_mjd_simplified"},
  {"example1_msjd_by_gmres", StallIsBreakdown, EXAMPLE_1 GMRES "squared -eps_mjd_simplified"},
  {"example1_jd_goes_on", StallTakesResidual, EXAMPLE_1 EXACT "standard"},
  {"example1_mjd_goes_on", StallTakesResidual, EXAMPLE_1 EXACT "squared"},
  {"example1_mjd_by_gmres", StallTakesResidual, EXAMPLE_1 GMRES "squared"},
  {"example1", SolveAndJudge, "-model example1 -eps_largest_real"},
  {"example2", FindsReportedValue, "-model example2 -eps_target 0 -reported -0.0079"},
#if defined(PETSC_USE_COMPLEX)
  {"example3", FromPaperStart, "-model example3 -eps_target 0.81+0.08i"},
#else
  {"example3", FromPaperStart, "-model example3 -eps_target 0.81"},
#endif
  {"example5", FindsReportedValue, "-model example5 -eps_largest_real -reported 256.1474561181774"},
  {"example6", FindsReportedValue, "-model example6 -eps_largest_real -reported 3.999032564583972"},
  {"restart_at_three", FromPaperStart, EXAMPLE_5 EXACT "squared -eps_ncv 3"},
  {"restart_at_four_by_gmres", FromPaperStart, EXAMPLE_5 GMRES "standard -eps_ncv 4 -st_ksp_max_it 5"},
  {"no_restart", FromPaperStart,
   "-model example2 -eps_target 0 -eps_harmonic -eps_ncv 100 -eps_mjd_blocksize 1 -eps_mjd_initial_size 1 " GMRES
   "squared -st_ksp_max_it 8"},

  {"exact_at_an_eigenvalue", SolveAndJudge, "-model diagonal -spread 1 -eps_target 50 -eps_nev 2 " EXACT "squared"},
  {"exact_at_an_eigenvalue_standard", SolveAndJudge, "-n 101 -eps_target 2 -eps_nev 3 " EXACT "standard"},
  {"exact_with_locking", SolveAndJudge, PENCIL EXACT "squared"},
  {"exact_with_pairs", SolveAndJudge, "-model pairs -n 60 -eps_target 11.2 -eps_nev 4 " EXACT "standard"},
  {"exact_on_large_grid", PolishesOnLargeGrid, AS_IN_PAPER "-eps_mjd_simplified -eps_max_it 3 " EXACT "squared"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
