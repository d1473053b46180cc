/* mjd under the settings that programs have made for Krylov-Schur. */
/* long */
#include "support/cases.h"

/* As FreeFem does: a linear solver that the program made itself. */
static PetscErrorCode SwapInSolver(Trial *trial)
{
  ST  st;
  KSP ksp;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(trial->comm, &ksp));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(EPSGetST(trial->eps, &st));
  PetscCall(STSetKSP(st, ksp));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A right answer, and the host finds its ST as it left it. */
static PetscErrorCode Solves(Trial *trial)
{
  char      type[32] = "";
  ST        st;
  PetscBool kept;

  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-st_type", type, sizeof type, NULL));
  PetscCall(EPSGetST(trial->eps, &st));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, type, &kept));
  Expect(kept, "the ST is no longer of type %s", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesWithOwnKSP(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(SwapInSolver(trial));
  PetscCall(Solves(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As GetDP does: the program sets the ST, and only then do the options choose the solver. */
static PetscErrorCode SolvesWhenChosenLast(Trial *trial)
{
  ST st;
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(EPSDestroy(&trial->eps));
  PetscCall(EPSCreate(trial->comm, &trial->eps));
  PetscCall(EPSSetType(trial->eps, EPSKRYLOVSCHUR));
  PetscCall(EPSSetOperators(trial->eps, trial->A, trial->B));
  PetscCall(EPSGetST(trial->eps, &st));
  PetscCall(STSetType(st, STSINVERT));
  PetscCall(TrialGetPC(trial, &pc));
  PetscCall(PCSetType(pc, PCLU));
  trial->pencil.type = EPS_GNHEP;
  PetscCall(EPSSetProblemType(trial->eps, EPS_GNHEP));
  PetscCall(EPSSetFromOptions(trial->eps));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountApplication(PC pc, Vec x, Vec y)
{
  PetscInt *calls;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &calls));
  ++*calls;
  PetscCall(VecCopy(x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UsesTheHostsPC(Trial *trial)
{
  PetscInt calls = 0;
  PC       pc;

  PetscFunctionBeginUser;
  PetscCall(TrialGetPC(trial, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, &calls));
  PetscCall(PCShellSetApply(pc, CountApplication));
  PetscCall(Solves(trial));
  Expect(calls > 0, "the host's preconditioner was never applied");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numerical factorizations so far: those through PETSc, and those of mjd's own, which may go through PETSc too. */
typedef struct {
  int petsc, own;
} Factorizations;

static PetscErrorCode CountFactorizations(Factorizations *count)
{
  PetscInt lu, cholesky, own;

  PetscFunctionBeginUser;
  PetscCall(CountEvent("MatLUFactorNum", &lu));
  PetscCall(CountEvent("MatCholFctrNum", &cholesky));
  PetscCall(CountEvent("MJDFactor", &own));
  *count = (Factorizations){(int)(lu + cholesky), (int)own};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HostHasFactor(const Trial *trial, PetscBool *has)
{
  PC  pc;
  Mat factor = NULL;

  PetscFunctionBeginUser;
  PetscCall(TrialGetPC(trial, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, has, PCLU, PCCHOLESKY, ""));
  if (*has) *has = (PetscBool)(PCFactorGetMatrix(pc, &factor) == PETSC_SUCCESS && factor);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Over a set-up, a solve, and another solve for more pairs. */
static PetscErrorCode FactorsOnce(Trial *trial)
{
  Factorizations before, after;
  PetscBool      by_host;

  PetscFunctionBeginUser;
  PetscCall(CountFactorizations(&before));
  PetscCall(EPSSetUp(trial->eps));
  PetscCall(Solves(trial));
  PetscCall(EPSSetDimensions(trial->eps, 6, 24, PETSC_DEFAULT));
  PetscCall(Solves(trial));
  PetscCall(CountFactorizations(&after));
  PetscCall(HostHasFactor(trial, &by_host));

  const int petsc = after.petsc - before.petsc, own = after.own - before.own;
  Expect(by_host ? petsc == 1 && own == 0 : petsc <= 1 && own <= 1,
         "%d factorizations by PETSc and %d by mjd, and the ST holds %s", petsc, own, by_host ? "one" : "none");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorsOnceWithOwnKSP(Trial *trial)
{
  PetscBool by_host;

  PetscFunctionBeginUser;
  PetscCall(SwapInSolver(trial));
  PetscCall(FactorsOnce(trial));
  PetscCall(HostHasFactor(trial, &by_host));
  Expect(by_host, "the host's solver was not used");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RealTargetCostsTheSame(Trial *trial)
{
  PetscInt plain, real;

  PetscFunctionBeginUser;
  PetscCall(Solves(trial));
  PetscCall(EPSGetIterationNumber(trial->eps, &plain));
  PetscCall(EPSDestroy(&trial->eps));
  PetscCall(TrialLoad(trial));
  PetscCall(EPSSetWhichEigenpairs(trial->eps, EPS_TARGET_REAL));
  PetscCall(Solves(trial));
  PetscCall(EPSGetIterationNumber(trial->eps, &real));
  Expect(2 * real <= 3 * plain + 4, "%" PetscInt_FMT " iterations, against %" PetscInt_FMT " for a plain target", real,
         plain);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt count;
  Complex  values[32];
} Sighting;

/* SLEPc's own monitors undo the ST before they print. */
static PetscErrorCode Watch(EPS eps, PETSC_UNUSED PetscInt its, PetscInt nconv, PetscScalar *re, PetscScalar *im,
                            PETSC_UNUSED PetscReal *errors, PETSC_UNUSED PetscInt nest, void *context)
{
  Sighting *last = context;
  ST        st;

  PetscFunctionBeginUser;
  PetscCall(EPSGetST(eps, &st));
  last->count = PetscMin(nconv, (PetscInt)PETSC_STATIC_ARRAY_LENGTH(last->values));
  for (PetscInt k = 0; k < last->count; k++) {
    PetscScalar a = re[k], b = im[k];

    PetscCall(STBackTransform(st, 1, &a, &b));
    last->values[k] = a + I * b;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MonitorsShowEigenvalues(Trial *trial)
{
  Sighting  last = {0};
  Complex   best;
  PetscReal distance = PETSC_MAX_REAL, estimate, tol;

  PetscFunctionBeginUser;
  PetscCall(EPSMonitorSet(trial->eps, Watch, &last, NULL));
  PetscCall(Solves(trial));
  PetscCall(TrialGetValue(trial, 0, &best));
  for (PetscInt k = 0; k < last.count; k++) distance = PetscMin(distance, cabs(last.values[k] - best));
  Expect(distance < 1e-6, "the monitor never showed the eigenvalue %g", creal(best));
  PetscCall(EPSGetErrorEstimate(trial->eps, 0, &estimate));
  PetscCall(EPSGetTolerances(trial->eps, &tol, NULL));
  Expect(estimate <= tol, "the error estimate is %g", (double)estimate);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Orders above those at which a basis can hold the whole space */
#define GRID      "-grid 12,14 -disorder 2 -eps_nev 4 "
#define WITH_MASS GRID "-model elements "
#define STANDARD  GRID "-eps_target 2 "
#define DEFINITE  STANDARD "-model elements "
#define DRIFTING  STANDARD "-drift 0.1 "
#define SINGULAR  STANDARD "-model massless "

#define SINVERT          "-st_type sinvert "
#define SHIFT            "-st_type shift "
#define CAYLEY           "-st_type cayley -st_cayley_antishift 1 "
#define DIRECT           "-st_ksp_type preonly -st_pc_type lu "
#define ITERATIVE        "-st_ksp_type gmres -st_ksp_gmres_restart 400 -st_ksp_rtol 1e-12 -st_pc_type jacobi "
#define LIMITS(nev, ncv) "-eps_max_it 100 -eps_nev " #nev " -eps_ncv " #ncv " "

static const Case cases[] = {
  {"sinvert", Solves, STANDARD SINVERT},
  {"sinvert_pencil", Solves, DEFINITE SINVERT},
  {"sinvert_convection", Solves, DRIFTING SINVERT},
  {"sinvert_singular_b", Solves, SINGULAR SINVERT},
  {"sinvert_beside_the_target", Solves, DEFINITE SINVERT "-st_shift 2.01"},
  {"sinvert_direct", Solves, DEFINITE SINVERT DIRECT},
  {"sinvert_direct_convection", Solves, DRIFTING SINVERT DIRECT},
  {"sinvert_iterative", Solves, DEFINITE SINVERT ITERATIVE},
  {"sinvert_own_ksp", SolvesWithOwnKSP, DEFINITE SINVERT},
  {"sinvert_own_pc", UsesTheHostsPC, STANDARD SINVERT ITERATIVE},
  {"sinvert_shell", Solves, STANDARD SINVERT ITERATIVE "-storage shell -st_matmode shell -st_pc_type none"},
  {"sinvert_then_the_solver", SolvesWhenChosenLast, DEFINITE "-eps_type mjd " LIMITS(5, 20)},
  {"shift", Solves, GRID SHIFT "-eps_smallest_real"},
  {"shift_interior", Solves, STANDARD SHIFT "-eps_ncv 80"},
  {"shift_pencil", Solves, WITH_MASS SHIFT "-eps_largest_real"},
  {"shift_convection", Solves, GRID SHIFT "-drift 0.1 -eps_largest_real -st_shift 1"},
  {"shift_direct", Solves, WITH_MASS SHIFT DIRECT "-eps_smallest_real"},
  {"shift_iterative", Solves, WITH_MASS SHIFT ITERATIVE "-eps_smallest_real"},
  {"shift_own_ksp", SolvesWithOwnKSP, WITH_MASS SHIFT "-eps_smallest_real"},
  {"cayley", Solves, STANDARD CAYLEY},
  {"cayley_pencil", Solves, DEFINITE CAYLEY},
  {"cayley_convection", Solves, DRIFTING CAYLEY},
  {"cayley_direct", Solves, DEFINITE CAYLEY DIRECT},
  {"cayley_iterative", Solves, DEFINITE CAYLEY ITERATIVE},
  {"cayley_own_ksp", SolvesWithOwnKSP, DEFINITE CAYLEY},

  {"limits_one_pair", Solves, DEFINITE SINVERT LIMITS(1, 2)},
  {"limits_three_pairs", Solves, DEFINITE SINVERT LIMITS(3, 6)},
  {"limits_twenty_pairs", Solves, DEFINITE SINVERT LIMITS(20, 40)},
  {"limits_direct", Solves, DEFINITE SINVERT DIRECT LIMITS(5, 10)},
  {"limits_convection", Solves, DRIFTING SINVERT LIMITS(5, 10)},
  {"limits_singular_b", Solves, SINGULAR SINVERT LIMITS(5, 10)},

  {"real_target_pencil", RealTargetCostsTheSame, DEFINITE SINVERT},
  {"real_target_convection", RealTargetCostsTheSame, DRIFTING SINVERT},
  {"real_target_general_pencil", RealTargetCostsTheSame, STANDARD SINVERT "-model lopsided_mass"},

  {"factors_once", FactorsOnce, DEFINITE SINVERT},
  {"factors_once_direct", FactorsOnce, DEFINITE SINVERT DIRECT},
  {"factors_once_convection", FactorsOnce, DRIFTING SINVERT DIRECT},
  {"factors_once_cayley", FactorsOnce, DEFINITE CAYLEY DIRECT},
  {"factors_once_own_ksp", FactorsOnceWithOwnKSP, DEFINITE SINVERT},

  {"monitors_under_sinvert", MonitorsShowEigenvalues, DEFINITE SINVERT},
  {"monitors_under_shift", MonitorsShowEigenvalues, GRID SHIFT "-eps_largest_real -st_shift 1"},
  {"monitors_under_cayley", MonitorsShowEigenvalues, DEFINITE CAYLEY},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
