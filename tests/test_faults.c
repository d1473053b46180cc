/* Places where PETSc or SLEPc expect something of a solver that is easy to miss. */
/* long */
#include <fenv.h>
#include "support/cases.h"
#include "support/forms.h"

/* Most cases ask for no preconditioner, since a factor would hide what they test. */
#define GRID      "-grid 16,16 -disorder 2 -eps_nev 4 "
#define SMALL     "-grid 10,10 -disorder 2 -eps_nev 4 "
#define NO_PC     "-st_pc_type none "
#define AT_TWO    "-eps_target 2 "
#define DRIFTING  "-drift 0.3 "
#define WITH_MASS "-model elements "
#define LONG_LINE "-n 600 -disorder 2 -eps_nev 2 -eps_target 2 "

/* PETSc's block product of a nest ignores its index sets, so a filter built on it would work on another matrix. */
static PetscErrorCode InterleavingCostsNothing(Trial *trial)
{
  PetscInt contiguous, interleaved;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-form", "nest"));
  PetscCall(SolveReshaped(trial));
  PetscCall(EPSGetIterationNumber(trial->eps, &contiguous));
  PetscCall(EPSDestroy(&trial->eps));
  PetscCall(TrialLoad(trial));
  PetscCall(PetscOptionsSetValue(NULL, "-form", "interleaved_nest"));
  PetscCall(SolveReshaped(trial));
  PetscCall(EPSGetIterationNumber(trial->eps, &interleaved));
  Expect(4 * interleaved <= 5 * contiguous + 8,
         "%" PetscInt_FMT " iterations, against %" PetscInt_FMT " with contiguous fields", interleaved, contiguous);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Callers size their arrays by the ncv that they read after the set-up. */
static PetscErrorCode PairsFitNcv(Trial *trial)
{
  PetscInt ncv, nconv;

  PetscFunctionBeginUser;
  PetscCall(EPSSetUp(trial->eps));
  PetscCall(EPSGetDimensions(trial->eps, NULL, &ncv, NULL));
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSGetConverged(trial->eps, &nconv));
  Expect(nconv <= ncv, "%" PetscInt_FMT " pairs with ncv = %" PetscInt_FMT, nconv, ncv);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordEstimates(PETSC_UNUSED EPS eps, PETSC_UNUSED PetscInt its, PETSC_UNUSED PetscInt nconv,
                                      PETSC_UNUSED PetscScalar *re, PETSC_UNUSED PetscScalar *im,
                                      PETSC_UNUSED PetscReal *errors, PetscInt nest, void *most)
{
  *(PetscInt *)most = PetscMax(*(PetscInt *)most, nest);
  return PETSC_SUCCESS;
}

static PetscErrorCode MonitorsFitNcv(Trial *trial)
{
  PetscInt ncv, most = 0;

  PetscFunctionBeginUser;
  PetscCall(EPSMonitorSet(trial->eps, RecordEstimates, &most, NULL));
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSGetDimensions(trial->eps, NULL, &ncv, NULL));
  Expect(most > 0 && most <= ncv, "a monitor was given %" PetscInt_FMT " values with ncv = %" PetscInt_FMT, most, ncv);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SwapST(Trial *trial)
{
  ST st;

  PetscFunctionBeginUser;
  PetscCall(STCreate(trial->comm, &st));
  PetscCall(STSetType(st, STPRECOND));
  PetscCall(EPSSetST(trial->eps, st));
  PetscCall(STDestroy(&st));
  PetscCall(EPSSetOperators(trial->eps, trial->A, trial->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SwapKSP(Trial *trial)
{
  ST  st;
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(trial->comm, &ksp));
  PetscCall(EPSGetST(trial->eps, &st));
  PetscCall(STSetKSP(st, ksp));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tolerances that a new object is born with are not the user's wishes. */
static PetscErrorCode SwapCostsNothing(Trial *trial, PetscErrorCode (*swap)(Trial *))
{
  PetscInt64 plain, swapped;
  PC         pc;

  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDGetProductCount(trial->eps, &plain));
  PetscCall(EPSDestroy(&trial->eps));
  PetscCall(TrialLoad(trial));
  PetscCall(swap(trial));
  PetscCall(TrialGetPC(trial, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDGetProductCount(trial->eps, &swapped));
  Expect(swapped <= 2 * plain, "%" PetscInt64_FMT " products, against %" PetscInt64_FMT, swapped, plain);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NewSTCostsNothing(Trial *trial)
{
  return SwapCostsNothing(trial, SwapST);
}

static PetscErrorCode NewKSPCostsNothing(Trial *trial)
{
  return SwapCostsNothing(trial, SwapKSP);
}

/* A new size makes SLEPc destroy the basis that held the vectors, and keep their number. */
static PetscErrorCode ResetDropsSpace(Trial *trial, PetscErrorCode (*set)(EPS, PetscInt, Vec[]))
{
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(trial->A, &x, NULL));
  PetscCall(VecSet(x, 1));
  PetscCall(set(trial->eps, 1, &x));
  PetscCall(VecDestroy(&x));
  PetscCall(EPSSetUp(trial->eps));
  PetscCall(TrialReplace(trial, "-grid 10,15 -disorder 2 -eps_smallest_real " NO_PC));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ResetDropsInitialSpace(Trial *trial)
{
  return ResetDropsSpace(trial, EPSSetInitialSpace);
}

static PetscErrorCode ResetDropsDeflationSpace(Trial *trial)
{
  return ResetDropsSpace(trial, EPSSetDeflationSpace);
}

static PetscErrorCode GetBlockPC(const Trial *trial, PC *block)
{
  PC   pc;
  KSP *blocks;

  PetscFunctionBeginUser;
  PetscCall(TrialGetPC(trial, &pc));
  PetscCall(PCSetUp(pc));
  PetscCall(PCBJacobiGetSubKSP(pc, NULL, NULL, &blocks));
  PetscCall(KSPGetPC(blocks[0], block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockSolversAreKept(Trial *trial)
{
  PC        block;
  PetscBool kept;

  PetscFunctionBeginUser;
  PetscCall(TrialSetPreconditionerMatrix(trial));
  PetscCall(EPSSetUp(trial->eps));
  PetscCall(GetBlockPC(trial, &block));
  PetscCall(PCSetType(block, PCJACOBI));
  PetscCall(SolveAndJudge(trial));
  PetscCall(GetBlockPC(trial, &block));
  PetscCall(PetscObjectTypeCompare((PetscObject)block, PCJACOBI, &kept));
  Expect(kept, "the solve replaced the preconditioner of a block");
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Mat      expected;
  PetscInt calls;
} Witness;

static PetscErrorCode ApplyToOwnShell(PC pc, Vec x, Vec y)
{
  Witness *witness;
  Mat      P;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &witness));
  PetscCall(PCGetOperators(pc, NULL, &P));
  Expect(P == witness->expected, "the preconditioner was given another matrix than the user's");
  witness->calls++;
  PetscCall(VecCopy(x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a shift, SLEPc hands A itself to the preconditioner. */
static PetscErrorCode ShellPCSeesItsMatrix(Trial *trial)
{
  Witness witness = {trial->A, 0};
  PC      pc;

  PetscFunctionBeginUser;
  PetscCall(TrialGetPC(trial, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, &witness));
  PetscCall(PCShellSetApply(pc, ApplyToOwnShell));
  PetscCall(SolveAndJudge(trial));
  Expect(witness.calls > 0, "the preconditioner was never applied");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Different CPUs round differently. A decision that each rank took alone would sooner or later hang the job. */
static PetscErrorCode RanksRoundDifferently(Trial *trial)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(trial->comm, &rank));
  Expect(fesetround(rank % 2 ? FE_TOWARDZERO : FE_TONEAREST) == 0, "cannot set the rounding mode");
  const PetscErrorCode error = EPSSolve(trial->eps);
  fesetround(FE_TONEAREST);
  PetscCall(error);
  PetscCall(JudgeAnswer(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_CURRENT)
/* The two are one number, and programs rely on PETSC_DEFAULT to reset a value. */
static PetscErrorCode CurrentMeansDefault(Trial *trial)
{
  PetscInt minv, plusk;

  PetscFunctionBeginUser;
  PetscCall(EPSMJDSetRestart(trial->eps, 7, 2));
  PetscCall(EPSMJDSetRestart(trial->eps, 5, PETSC_CURRENT));
  PetscCall(EPSMJDGetRestart(trial->eps, &minv, &plusk));
  Expect(minv == 5 && plusk < 0, "minv is %" PetscInt_FMT " and plusk is %" PetscInt_FMT, minv, plusk);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

/* The solver gets the case's options as a database of its own, and the global one is filled with nonsense. */
static PetscErrorCode PrivateOptionsStayPrivate(Trial *trial)
{
  PetscOptions own;
  char        *text;
  ST           st;
  KSP          ksp;
  PC           pc;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetAll(NULL, &text));
  PetscCall(PetscOptionsCreate(&own));
  PetscCall(PetscOptionsInsertString(own, text));
  PetscCall(PetscFree(text));
  PetscCall(PetscOptionsInsertString(NULL,
                                     "-eps_type unheard -st_type unheard -st_ksp_type unheard -st_pc_type unheard "
                                     "-st_ksp_max_it unheard -mjd_factor_pc_type unheard "
                                     "-mjd_factor_pc_factor_mat_solver_type unheard -mjd_probe_st_ksp_max_it unheard"));
  PetscCall(EPSDestroy(&trial->eps));
  PetscCall(EPSCreate(trial->comm, &trial->eps));
  PetscCall(PetscObjectSetOptions((PetscObject)trial->eps, own));
  PetscCall(EPSGetST(trial->eps, &st));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, own)); /* older releases of PETSc do not pass them on */
  PetscCall(EPSSetType(trial->eps, EPSMJD));
  PetscCall(TrialLoad(trial));
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSDestroy(&trial->eps));
  PetscCall(PetscOptionsDestroy(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Case cases[] = {
  /* The columns of a contiguous BV keep their cached norms when its array changes. */
  {"contiguous_interior", SolveReshaped, GRID AT_TWO NO_PC "-bv_type contiguous"},
  {"contiguous_pencil", SolveReshaped, GRID WITH_MASS NO_PC "-eps_smallest_real -bv_type contiguous"},
  {"contiguous_convection", SolveReshaped, SMALL DRIFTING AT_TWO NO_PC "-bv_type contiguous"},

  {"block_size_of_a_shell", SolveReshaped, GRID "-eps_smallest_real -form blocked_shell"},
  {"block_size_of_a_shell_inside", SolveReshaped, GRID AT_TWO "-form blocked_shell"},
  {"block_size_of_a_pc", SolveReshaped,
   GRID "-eps_smallest_real -form blocked -st_pc_type fieldsplit -st_pc_fieldsplit_type additive"},

  /* MatHasOperation() promises an adjoint that these do not have. */
  {"no_adjoint_in_a_nest", SolveReshaped, SMALL DRIFTING AT_TWO "-form nest_of_shells"},
  {"no_adjoint_in_a_sum", SolveReshaped, SMALL DRIFTING AT_TWO "-form sum_of_shells"},
  {"adjoint_without_transpose", SolveReshaped, SMALL DRIFTING AT_TWO "-form adjoint_shell"},
  {"adjoint_has_no_block_product", SolveReshaped, SMALL AT_TWO NO_PC "-form adjoint"},
  {"interleaved_nest_lowest", InterleavingCostsNothing, "-grid 20,20 -disorder 2 -eps_nev 4 -eps_smallest_real " NO_PC},
  {"interleaved_nest_interior", InterleavingCostsNothing, "-grid 20,20 -disorder 2 -eps_nev 4 " AT_TWO NO_PC},

  {"a_cut_pair_fits_ncv", PairsFitNcv, "-model pairs -n 60 -eps_smallest_real -eps_nev 15 -eps_ncv 15"},
  {"monitors_fit_ncv", MonitorsFitNcv, GRID NO_PC "-eps_smallest_real -eps_nev 10 -eps_ncv 12"},
  {"ds_method", SolveReshaped, GRID WITH_MASS AT_TWO NO_PC "-ds_method 1"},

  {"new_st", NewSTCostsNothing, LONG_LINE NO_PC},
  {"new_ksp", NewKSPCostsNothing, LONG_LINE NO_PC},
  {"block_solvers_are_kept", BlockSolversAreKept, GRID "-eps_smallest_real"},
  {"shell_b_leaves_the_pc_its_matrix", SolveReshaped,
   SMALL WITH_MASS "-eps_smallest_real -form_b forward_shell -st_pc_type bjacobi -st_sub_pc_type icc"},
  {"nest_keeps_its_fields", SolveReshaped, SMALL "-eps_smallest_real -form nest -st_pc_type fieldsplit"},
  {"shell_pc_sees_its_matrix", ShellPCSeesItsMatrix, SMALL "-eps_smallest_real -storage forward_shell"},

  {"ranks_round_differently", RanksRoundDifferently, GRID AT_TWO NO_PC},
  {"ranks_round_differently_at_an_end", RanksRoundDifferently, GRID NO_PC "-eps_smallest_real"},
#if defined(PETSC_CURRENT)
  {"current_means_default", CurrentMeansDefault, SMALL},
#endif
  {"private_options", PrivateOptionsStayPrivate, SMALL AT_TWO},
  {"private_options_without_pc", PrivateOptionsStayPrivate, SMALL AT_TWO NO_PC},
  {"private_options_exact", PrivateOptionsStayPrivate, SMALL AT_TWO "-eps_mjd_exact"},
  {"private_options_probes", PrivateOptionsStayPrivate, "-model area -n 280 -eps_smallest_imaginary -eps_nev 2"},

  /* A fault in any of the rest is a crash, so they come last. */
  {"ksp_norm_preconditioned", SolveReshaped, SMALL AT_TWO NO_PC "-st_ksp_norm_type preconditioned"},
  {"ksp_norm_none", SolveReshaped, SMALL AT_TWO NO_PC "-st_ksp_norm_type none"},
  {"ksp_batch_size", SolveReshaped, SMALL AT_TWO NO_PC "-st_ksp_matsolve_batch_size 2"},
  {"ksp_true_residual", SolveReshaped, SMALL DRIFTING AT_TWO NO_PC "-st_ksp_monitor_true_residual ascii:/dev/null"},
  {"ksp_range", SolveReshaped, SMALL WITH_MASS AT_TWO NO_PC "-st_ksp_monitor_range ascii:/dev/null"},
  {"ksp_final_residual", SolveReshaped, SMALL AT_TWO NO_PC "-st_ksp_view_final_residual ascii:/dev/null"},
  {"reset_drops_deflation_space", ResetDropsDeflationSpace, GRID NO_PC "-eps_smallest_real"},
  {"reset_drops_initial_space", ResetDropsInitialSpace, GRID NO_PC "-eps_smallest_real"},
  /* An error inside Eisenstat's transpose leaves the PC corrupt, which shows when it is destroyed. */
  {"inner_eisenstat", SolveOrRefuseAsStated, SMALL DRIFTING "-eps_target 0 " NESTED_EISENSTAT},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
