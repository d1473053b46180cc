/* The user's inner solver and preconditioner. A bad one may cost time, never the answer. */
/* long */
#include "support/cases.h"

static PetscErrorCode WithPreconditionerMatrix(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(TrialSetPreconditionerMatrix(trial));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The trial, whose preconditioner is exact, needs under half the products of a solver with none. */
static PetscErrorCode SavesProducts(Trial *trial)
{
  Trial      plain;
  PC         pc;
  PetscInt64 with, without;

  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(TrialCreate(trial->comm, &plain));
  PetscCall(TrialGetPC(&plain, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(SolveAndJudge(&plain));
  PetscCall(EPSMJDGetProductCount(trial->eps, &with));
  PetscCall(EPSMJDGetProductCount(plain.eps, &without));
  Expect(2 * with < without, "%" PetscInt64_FMT " products with the preconditioner, %" PetscInt64_FMT " without", with,
         without);
  PetscCall(TrialDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatrixSavesProducts(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(TrialSetPreconditionerMatrix(trial));
  PetscCall(SavesProducts(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrices are shells, so the split terms are all that a factorization can use. */
static PetscErrorCode SplitSavesProducts(Trial *trial)
{
  Mat terms[2];
  ST  st;

  PetscFunctionBeginUser;
  PetscCall(StoreMatrix(trial->comm, trial->pencil.n, trial->pencil.A, STORAGE_AIJ, &terms[0]));
  PetscCall(StoreMatrix(trial->comm, trial->pencil.n, trial->pencil.B, STORAGE_AIJ, &terms[1]));
  PetscCall(EPSGetST(trial->eps, &st));
  PetscCall(STSetSplitPreconditioner(st, 2, terms, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&terms[0]));
  PetscCall(MatDestroy(&terms[1]));
  PetscCall(SavesProducts(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  FLAW_NO_TRANSPOSE,
  FLAW_WRONG_TRANSPOSE,
  FLAW_ZERO_TRANSPOSE,
  FLAW_WILD,
  FLAW_SINGULAR,
  FLAW_ZERO,
  FLAW_NAN,
  FLAW_LATE_NAN,
  FLAWS
} Flaw;

static const char *const flaw_names[FLAWS] = {
  "no_transpose", "wrong_transpose", "zero_transpose", "wild", "singular", "zero", "nan", "late_nan"};

typedef struct {
  PetscInt flaw, applications;
} Flawed;

static PetscScalar FlawedEntry(const Flawed *flawed, PetscInt row, PetscScalar entry, PetscScalar previous)
{
  switch (flawed->flaw) {
  case FLAW_WILD:
    return entry * PetscPowRealInt(-10, row % 7 - 3);
  case FLAW_SINGULAR:
    return row % 2 ? entry : 0;
  case FLAW_ZERO:
    return 0;
  case FLAW_NAN:
    return row == 0 ? NAN : entry;
  case FLAW_LATE_NAN:
    return row == 0 && flawed->applications > 20 ? NAN : entry;
  default:
    return entry + 0.3 * previous; /* not symmetric */
  }
}

static PetscErrorCode ApplyFlawed(PC pc, Vec x, Vec y)
{
  Flawed            *flawed;
  PetscInt           first, end;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &flawed));
  flawed->applications++;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArray(y, &out));
  for (PetscInt i = 0; i < end - first; i++) out[i] = FlawedEntry(flawed, first + i, in[i], i > 0 ? in[i - 1] : 0);
  PetscCall(VecRestoreArray(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyZero(PETSC_UNUSED PC pc, PETSC_UNUSED Vec x, Vec y)
{
  return VecSet(y, 0);
}

static PetscErrorCode WithFlaw(Trial *trial)
{
  Flawed flawed = {.applications = 0};
  PC     pc;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-flaw", flaw_names, FLAWS, &flawed.flaw, NULL));
  PetscCall(TrialGetPC(trial, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, &flawed));
  PetscCall(PCShellSetApply(pc, ApplyFlawed));
  if (flawed.flaw != FLAW_NO_TRANSPOSE)
    PetscCall(PCShellSetApplyTranspose(pc, flawed.flaw == FLAW_ZERO_TRANSPOSE ? ApplyZero : ApplyFlawed));
  PetscCall(SolveAndJudge(trial));
  Expect(flawed.applications > 0, "the preconditioner was never applied");
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define SMALL_INTERIOR "-grid 9,10 -disorder 8 -eps_target 3.5 -eps_nev 2 "
#define CHAIN          "-n 150 -eps_nev 2 -st_pc_type redundant "

static const Case cases[] = {
  {"ksp_cg", SolveAndJudge, SMALL_INTERIOR "-st_ksp_type cg"},
  {"ksp_minres", SolveAndJudge, SMALL_INTERIOR "-st_ksp_type minres"},
  {"ksp_gmres", SolveAndJudge, SMALL_INTERIOR "-st_ksp_type gmres"},
  {"ksp_bcgsl", SolveAndJudge, CONVECTION "-st_ksp_type bcgsl"},
  {"ksp_bicg_needs_transposes", SolveAndJudge, CONVECTION "-st_ksp_type bicg -st_pc_type jacobi"},
  {"ksp_fgmres_pencil", SolveAndJudge, PENCIL "-st_ksp_type fgmres -st_pc_type bjacobi"},
  {"ksp_preonly", SolveAndJudge, LOWEST "-st_ksp_type preonly -st_pc_type bjacobi"},
  {"ksp_one_step", SolveAndJudge, LOWEST "-st_ksp_max_it 1"},

  {"pc_jacobi", SolveAndJudge, SMALL_INTERIOR "-st_pc_type jacobi"},
  {"pc_ilu_on_indefinite_matrix", SolveAndJudge, SMALL_INTERIOR "-st_pc_type bjacobi"},
  {"pc_asm", SolveAndJudge, CONVECTION "-st_pc_type asm"},
  {"pc_sor_has_no_transpose", SolveAndJudge, CONVECTION "-st_pc_type sor -eps_mjd_equation normal"},
  {"pc_gamg", SolveAndJudge, "-grid 14,15 -eps_target 0 -eps_nev 3 -st_pc_type gamg"},
  {"pc_for_largest", SolveAndJudge, "-grid 9,10 -disorder 8 -eps_largest_real -eps_nev 2 -st_pc_type jacobi"},
  {"pc_for_largest_pencil", SolveAndJudge,
   "-model elements -grid 9,10 -eps_largest_real -eps_nev 2 -st_pc_type bjacobi"},
  {"pc_matmode_shell", SolveAndJudge, SMALL_INTERIOR "-st_matmode shell -st_pc_type jacobi"},
  {"pc_matrix_for_shell", WithPreconditionerMatrix, CONVECTION "-storage forward_shell -st_pc_type bjacobi"},
  {"pc_exact_saves_products", SavesProducts, CHAIN "-eps_target 1.01"},
  {"pc_exact_saves_products_lowest", SavesProducts, CHAIN "-eps_smallest_real"},
  {"pc_exact_saves_products_nonhermitian", SavesProducts, CHAIN "-drift 0.01 -eps_target 0"},
  {"pc_matrix_saves_products", MatrixSavesProducts, CHAIN "-eps_target 1.01 -storage forward_shell"},
  {"pc_split_saves_products", SplitSavesProducts, CHAIN "-model elements -eps_target 1.01 -storage forward_shell"},

  {"pc_zero_pivot", SolveAndJudge, "-n 60 -eps_target 2 -eps_nev 2 -st_pc_type bjacobi"},
  {"pc_zero_diagonal", SolveAndJudge, "-n 60 -eps_target 2 -eps_nev 2 -st_pc_type jacobi"},
  {"pc_factors_singular_matrix", SolveAndJudge, "-model cycles -n 60 -eps_target 0 -eps_nev 3 -st_pc_type redundant"},
  {"pc_exact_on_eigenvalue", SolveAndJudge, "-model diagonal -spread 1 -eps_target 50 -eps_nev 3 -st_pc_type jacobi"},
  {"pc_no_transpose", WithFlaw, SMALL_INTERIOR "-flaw no_transpose"},
  {"pc_no_transpose_squared", WithFlaw, SMALL_INTERIOR "-flaw no_transpose -eps_mjd_equation squared"},
  {"pc_wrong_transpose", WithFlaw, SMALL_INTERIOR "-flaw wrong_transpose"},
  {"pc_wrong_transpose_normal", WithFlaw, CONVECTION "-flaw wrong_transpose -eps_mjd_equation normal"},
  {"pc_zero_transpose", WithFlaw, SMALL_INTERIOR "-flaw zero_transpose"},
  {"pc_wild", WithFlaw, SMALL_INTERIOR "-flaw wild"},
  {"pc_wild_lowest", WithFlaw, LOWEST "-flaw wild"},
  {"pc_singular", WithFlaw, SMALL_INTERIOR "-flaw singular"},
  {"pc_singular_lowest", WithFlaw, LOWEST "-flaw singular"},
  {"pc_singular_nonhermitian", WithFlaw, CONVECTION "-flaw singular"},
  {"pc_zero", WithFlaw, SMALL_INTERIOR "-flaw zero"},
  {"pc_nan", WithFlaw, SMALL_INTERIOR "-flaw nan"},
  {"pc_late_nan", WithFlaw, SMALL_INTERIOR "-flaw late_nan"},
  {"pc_late_nan_lowest", WithFlaw, LOWEST "-flaw late_nan"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
