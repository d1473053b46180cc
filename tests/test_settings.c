/* The solver's own settings: each is stored, read from its option, obeyed and shown. */
#include "support/cases.h"

typedef struct {
  EPSMJDEquation  equation;
  EPSMJDPrecision precision;
  EPSMJDKernel    kernel;
  PetscReal       tikhonov, fix;
  PetscBool       rank_one, simplified, exact, progress;
  PetscInt        blocksize, minv, plusk, initial_size;
} Settings;

/* No solve would accept all these together, but each differs from its default. */
#define UNUSUAL_OPTIONS                                                                                                \
  "-eps_mjd_equation squared_split -eps_mjd_precision double -eps_mjd_kernel portable -eps_mjd_tikhonov 0.25 "         \
  "-eps_mjd_fix 0.5 -eps_mjd_rank_one "                                                                                \
  "-eps_mjd_simplified -eps_mjd_exact -eps_mjd_monitor_progress -eps_mjd_blocksize 3 -eps_mjd_minv 7 -eps_mjd_plusk "  \
  "2 -eps_mjd_initial_size 5"

static PetscErrorCode SetUnusual(EPS eps)
{
  PetscFunctionBeginUser;
  PetscCall(EPSMJDSetEquation(eps, EPS_MJD_EQUATION_SQUARED_SPLIT));
  PetscCall(EPSMJDSetPrecision(eps, EPS_MJD_PRECISION_DOUBLE));
  PetscCall(EPSMJDSetKernel(eps, EPS_MJD_KERNEL_PORTABLE));
  PetscCall(EPSMJDSetTikhonov(eps, 0.25));
  PetscCall(EPSMJDSetFix(eps, 0.5));
  PetscCall(EPSMJDSetRankOne(eps, PETSC_TRUE));
  PetscCall(EPSMJDSetSimplified(eps, PETSC_TRUE));
  PetscCall(EPSMJDSetExact(eps, PETSC_TRUE));
  PetscCall(EPSMJDSetMonitorProgress(eps, PETSC_TRUE));
  PetscCall(EPSMJDSetBlockSize(eps, 3));
  PetscCall(EPSMJDSetRestart(eps, 7, 2));
  PetscCall(EPSMJDSetInitialSize(eps, 5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSettings(EPS eps, Settings *s)
{
  PetscFunctionBeginUser;
  PetscCall(EPSMJDGetEquation(eps, &s->equation));
  PetscCall(EPSMJDGetPrecision(eps, &s->precision));
  PetscCall(EPSMJDGetKernel(eps, &s->kernel));
  PetscCall(EPSMJDGetTikhonov(eps, &s->tikhonov));
  PetscCall(EPSMJDGetFix(eps, &s->fix));
  PetscCall(EPSMJDGetRankOne(eps, &s->rank_one));
  PetscCall(EPSMJDGetSimplified(eps, &s->simplified));
  PetscCall(EPSMJDGetExact(eps, &s->exact));
  PetscCall(EPSMJDGetMonitorProgress(eps, &s->progress));
  PetscCall(EPSMJDGetBlockSize(eps, &s->blocksize));
  PetscCall(EPSMJDGetRestart(eps, &s->minv, &s->plusk));
  PetscCall(EPSMJDGetInitialSize(eps, &s->initial_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasUnusual(Trial *trial)
{
  Settings s;

  PetscFunctionBeginUser;
  PetscCall(GetSettings(trial->eps, &s));
  Expect(s.equation == EPS_MJD_EQUATION_SQUARED_SPLIT && s.precision == EPS_MJD_PRECISION_DOUBLE &&
           s.kernel == EPS_MJD_KERNEL_PORTABLE,
         "the equation, precision or kernel was lost");
  Expect(s.tikhonov == 0.25 && s.fix == 0.5, "tikhonov is %g and fix is %g", s.tikhonov, s.fix);
  Expect(s.rank_one && s.simplified && s.exact && s.progress, "a flag was lost");
  Expect(s.blocksize == 3 && s.minv == 7 && s.plusk == 2 && s.initial_size == 5, "a size was lost");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* EPSSetFromOptions with none of our options leaves the settings alone. */
static PetscErrorCode SetThenGet(Trial *trial)
{
  Settings s;

  PetscFunctionBeginUser;
  PetscCall(GetSettings(trial->eps, &s));
  Expect(s.equation == EPS_MJD_EQUATION_AUTO && s.precision == EPS_MJD_PRECISION_AUTO &&
           s.kernel == EPS_MJD_KERNEL_AUTO,
         "a default is not auto");
  Expect(s.tikhonov == 0 && !s.rank_one && !s.simplified && !s.exact && !s.progress, "a variant is on by default");
  PetscCall(SetUnusual(trial->eps));
  PetscCall(EPSSetFromOptions(trial->eps));
  PetscCall(HasUnusual(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OtherTypeIgnoresSettings(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(EPSSetType(trial->eps, EPSKRYLOVSCHUR));
  PetscCall(SetUnusual(trial->eps));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(JudgePairs(trial));
  PetscCall(EPSSetType(trial->eps, EPSMJD));
  PetscCall(SetThenGet(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesBadValues(Trial *trial)
{
  EPS eps = trial->eps;

  PetscFunctionBeginUser;
  PetscCall(SetUnusual(eps));
  Expect(EPSMJDSetBlockSize(eps, 0), "block size 0 was accepted");
  Expect(EPSMJDSetRestart(eps, -7, 2), "a negative minv was accepted");
  Expect(EPSMJDSetRestart(eps, 7, -7), "a negative plusk was accepted");
  Expect(EPSMJDSetInitialSize(eps, -7), "a negative initial size was accepted");
  Expect(EPSMJDSetFix(eps, -7), "a negative fix was accepted");
  Expect(EPSMJDSetTikhonov(eps, -7), "a negative h was accepted");
  Expect(EPSMJDSetTikhonov(eps, NAN), "h = NaN was accepted");
  Expect(EPSMJDSetEquation(eps, (EPSMJDEquation)7), "an unknown equation was accepted");
  PetscCall(HasUnusual(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sizes in the options cannot be solved with, until they are given back. */
static PetscErrorCode GivesSettingsBack(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(EPSMJDSetBlockSize(trial->eps, PETSC_DEFAULT));
  PetscCall(EPSMJDSetRestart(trial->eps, PETSC_DECIDE, PETSC_DEFAULT));
  PetscCall(EPSMJDSetInitialSize(trial->eps, PETSC_DECIDE));
  PetscCall(EPSMJDSetTikhonov(trial->eps, PETSC_DEFAULT));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SummarySays(Trial *trial)
{
  const char *summary;

  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDGetSummary(trial->eps, &summary));
  PetscCall(ExpectSays(summary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CaptureView(const Trial *trial, char *text, int size)
{
  FILE       *file = tmpfile();
  PetscViewer viewer;

  PetscFunctionBeginUser;
  Expect(file, "no temporary file");
  PetscCall(PetscViewerASCIIOpenWithFILE(trial->comm, file, &viewer));
  PetscCall(EPSView(trial->eps, viewer));
  PetscCall(PetscViewerFlush(viewer));
  Expect(fseek(file, 0, SEEK_SET) == 0, "cannot read the temporary file");
  text[fread(text, 1, (size_t)size - 1, file)] = '\0';
  PetscCall(PetscViewerDestroy(&viewer));
  (void)fclose(file);
  PetscCallMPI(MPI_Bcast(text, size, MPI_CHAR, 0, trial->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewSays(Trial *trial)
{
  static const char *const always[] = {
    "type: mjd",     "KSP Object", "type: shell", "ritz|harmonic|refined", "avx512|avx2|portable|MatMult",
    "single|double", "block",      "fix"};
  static char text[1 << 15];

  PetscFunctionBeginUser;
  PetscCall(CaptureView(trial, text, (int)sizeof text));
  Expect(Mentions(text, "type: mjd"), "the view before set-up lacks the type");
  PetscCall(SolveAndJudge(trial));
  PetscCall(CaptureView(trial, text, (int)sizeof text));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(always); k++)
    Expect(Mentions(text, always[k]), "the view lacks \"%s\"", always[k]);
  PetscCall(ExpectSays(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountsProducts(Trial *trial)
{
  PetscInt64 reported;
  Shell     *shell;

  PetscFunctionBeginUser;
  PetscCall(EPSSolve(trial->eps));
  PetscCall(JudgeAnswer(trial));
  PetscCall(MatShellGetContext(trial->A, &shell));
  PetscCall(EPSMJDGetProductCount(trial->eps, &reported));
  /* The few products that examine the matrix at set-up may be left out. */
  Expect(reported <= shell->products && reported >= shell->products - 50,
         "%" PetscInt64_FMT " products reported, %" PetscInt64_FMT " made", reported, shell->products);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Case cases[] = {
  {"set_then_get", SetThenGet, ""},
  {"options", HasUnusual, UNUSUAL_OPTIONS},
  {"other_type_ignores_settings", OtherTypeIgnoresSettings, "-n 30"},
  {"bad_values", RefusesBadValues, ""},
  {"default_gives_back", GivesSettingsBack,
   LOWEST
   "-eps_ncv 20 -eps_mjd_blocksize 30 -eps_mjd_minv 30 -eps_mjd_plusk 30 -eps_mjd_initial_size 30 -eps_mjd_tikhonov 1"},

  {"block_of_three", SolveAndJudge, INTERIOR "-eps_mjd_blocksize 3"},
  {"block_of_seventeen", SolveAndJudge, INTERIOR "-eps_mjd_blocksize 17"},
  {"block_of_pairs", SolveAndJudge, "-model pairs -eps_target 11.2 -eps_nev 4 -eps_mjd_blocksize 3"},
  {"restart_with_previous_directions", SolveAndJudge,
   LOWEST "-eps_ncv 16 -eps_mjd_blocksize 2 -eps_mjd_minv 5 -eps_mjd_plusk 2"},
  {"restart_without_previous_directions", SolveAndJudge,
   LOWEST "-eps_ncv 16 -eps_mjd_blocksize 2 -eps_mjd_minv 5 -eps_mjd_plusk 0"},
  {"shift_stays_at_target", SolveAndJudge, INTERIOR "-eps_mjd_fix 0"},

  {"interior_is_squared", SummarySays, INTERIOR "-says squared"},
  {"interior_is_tuned", SummarySays, NO_FACTOR INTERIOR "-says avx512|avx2|portable"},
  {"interior_is_single", SummarySays, INTERIOR "-eps_mjd_blocksize 4 -says single"},
  {"pencil_is_tuned", SummarySays, NO_FACTOR PENCIL "-says avx512|avx2|portable"},
  {"end_is_standard", SummarySays, LOWEST "-says standard"},
  {"end_is_ritz", SummarySays, LOWEST "-says ritz"},
  {"shell_is_general", SummarySays, INTERIOR "-storage shell -says MatMult"},
  {"forced_kernel", SummarySays, NO_FACTOR INTERIOR "-eps_mjd_kernel portable -says portable"},
  {"forced_double", SummarySays, INTERIOR "-eps_mjd_precision double -says double"},
  {"forced_extraction", SummarySays, LOWEST "-eps_refined -says refined"},
  {"user_ksp_is_double", SummarySays, INTERIOR "-st_ksp_type cg -says double"},
  {"forced_standard", SummarySays, INTERIOR "-eps_mjd_equation standard -says standard"},
  {"forced_standard_split", SummarySays, LOWEST "-eps_mjd_equation standard_split -says standard_split"},
  {"forced_squared", SummarySays, LOWEST "-eps_mjd_equation squared -says squared"},
  {"forced_squared_split", SummarySays, INTERIOR "-eps_mjd_equation squared_split -says squared_split"},
  {"forced_normal", SummarySays, CONVECTION "-eps_mjd_equation normal -says normal"},

  {"view_equation", ViewSays, INTERIOR "-says squared"},
  {"view_user_ksp", ViewSays, CONVECTION "-st_ksp_type tfqmr -says tfqmr"},
  {"view_user_pc", ViewSays, LOWEST "-st_pc_type jacobi -says jacobi"},
  {"product_count", CountsProducts, INTERIOR "-storage forward_shell"},
  {"product_count_with_transposes", CountsProducts, CONVECTION "-storage shell -eps_mjd_equation normal"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
