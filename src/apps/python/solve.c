/*
   One serial solve on plain arrays and callbacks: all that eigsh, eigs and svds need of PETSc and SLEPc.
   slepcmjd/_native.py declares the same structures. The wheel's libraries export nothing but these functions.
*/
#include <slepcmjd.h>

#include "compat.h"

#define EXPORT __attribute__((visibility("default")))
#define PREFIX "slepcmjd_" /* keeps the options of a call apart from the program's */

/* Y = the operator times the `count` columns of X. The columns lie the given numbers of entries apart. */
typedef void Product(int64_t count, const PetscScalar *X, int64_t x_stride, PetscScalar *Y, int64_t y_stride);

/* Compressed rows, or if `starts` is NULL an operator, of which only `multiply` is needed. */
typedef struct {
  PetscInt    *starts, *columns;
  PetscScalar *values;
  Product     *multiply, *multiply_block, *multiply_transpose;
  double       norm;
} Operand;

typedef struct {
  const char *name, *value;
  int64_t     used;
} Option;

typedef struct {
  int64_t            order, hermitian, nev, ncv, max_it; /* the last two may be 0 */
  Operand           *A, *B, *preconditioner;             /* the last two may be NULL */
  const char        *which;
  double             target[2], interval[2], tol;
  int64_t            tol_is_backward, start_count, option_count;
  const PetscScalar *start;
  Option            *options;
  double (*score)(double re, double im); /* for `which` = "score": the higher, the more wanted */
  int (*must_stop)(void);
  /* It is given each pair, whose vector is xr + i xi. */
  void (*take)(double re, double im, const PetscScalar *xr, const PetscScalar *xi);
  int64_t converged;
  char    message[2048]; /* the warning, the diagnosis, or the cause of an error */
} Call;

typedef struct {
  EPS eps;
  Mat A, B;
  Vec xr, xi, *start;
} Objects;

EXPORT int MJDBackendStart(void);
EXPORT int MJDBackendSolve(Call *call);

static PetscErrorCode Apply(Product *product, Vec x, Vec y)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(x, &n));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  product(1, in, n, out, n);
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Operand *OperandOf(Mat shell)
{
  Operand *operand = NULL;

  (void)MatShellGetContext(shell, &operand); /* which cannot fail for a shell */
  return operand;
}

static PetscErrorCode MatMult_Operand(Mat shell, Vec x, Vec y)
{
  return Apply(OperandOf(shell)->multiply, x, y);
}

static PetscErrorCode MatMultTranspose_Operand(Mat shell, Vec x, Vec y)
{
  return Apply(OperandOf(shell)->multiply_transpose, x, y);
}

static PetscErrorCode MatNorm_Operand(Mat shell, PETSC_UNUSED NormType type, PetscReal *norm)
{
  *norm = OperandOf(shell)->norm;
  return PETSC_SUCCESS;
}

static PetscErrorCode MatMatMult_Operand(Mat shell, Mat X, Mat Y, PETSC_UNUSED void *context)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           count, x_stride, y_stride;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(X, NULL, &count));
  PetscCall(MatDenseGetLDA(X, &x_stride));
  PetscCall(MatDenseGetLDA(Y, &y_stride));
  PetscCall(MatDenseGetArrayRead(X, &in));
  PetscCall(MatDenseGetArrayWrite(Y, &out));
  OperandOf(shell)->multiply_block(count, in, x_stride, out, y_stride);
  PetscCall(MatDenseRestoreArrayWrite(Y, &out));
  PetscCall(MatDenseRestoreArrayRead(X, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrix(PetscInt n, Operand *operand, Mat *A)
{
  PetscFunctionBeginUser;
  if (operand->starts) {
    PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, n, n, operand->starts, operand->columns, operand->values, A));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCreateShell(PETSC_COMM_SELF, n, n, n, n, operand, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (MJDFunction)MatMult_Operand));
  PetscCall(MatShellSetOperation(*A, MATOP_NORM, (MJDFunction)MatNorm_Operand));
  if (operand->multiply_transpose)
    PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, (MJDFunction)MatMultTranspose_Operand));
  if (operand->multiply_block)
    PetscCall(
      MatShellSetMatProductOperation(*A, MATPRODUCT_AB, NULL, MatMatMult_Operand, NULL, MATSEQDENSE, MATSEQDENSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Operand(PC pc, Vec x, Vec y)
{
  Operand *operand;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &operand));
  PetscCall(Apply(operand->multiply, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApplyTranspose_Operand(PC pc, Vec x, Vec y)
{
  Operand *operand;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &operand));
  PetscCall(Apply(operand->multiply_transpose, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetPreconditioner(EPS eps, Operand *operand)
{
  ST  st;
  KSP ksp;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(EPSGetST(eps, &st));
  PetscCall(STSetType(st, STPRECOND));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, operand));
  PetscCall(PCShellSetApply(pc, PCApply_Operand));
  if (operand->multiply_transpose) PetscCall(PCShellSetApplyTranspose(pc, PCApplyTranspose_Operand));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(PetscScalar ar, PetscScalar ai, PetscScalar br, PetscScalar bi, PetscInt *result,
                              void *context)
{
  const Call  *call = context;
  const double a    = call->score(PetscRealPart(ar), PetscImaginaryPart(ar) + PetscRealPart(ai));
  const double b    = call->score(PetscRealPart(br), PetscImaginaryPart(br) + PetscRealPart(bi));

  *result = (a < b) - (a > b);
  return PETSC_SUCCESS;
}

static PetscErrorCode SetWhich(EPS eps, Call *call)
{
  static const struct {
    const char *name;
    EPSWhich    which;
  } criteria[] = {
    {"LM", EPS_LARGEST_MAGNITUDE}, {"LR", EPS_LARGEST_REAL},       {"SR", EPS_SMALLEST_REAL},
    {"LI", EPS_LARGEST_IMAGINARY}, {"SI", EPS_SMALLEST_IMAGINARY}, {"nearest", EPS_TARGET_MAGNITUDE},
    {"interval", EPS_ALL},
  };

  PetscFunctionBeginUser;
#if defined(PETSC_USE_COMPLEX)
  PetscCall(EPSSetTarget(eps, PetscCMPLX(call->target[0], call->target[1])));
#else
  PetscCall(EPSSetTarget(eps, call->target[0]));
#endif
  if (call->interval[0] < call->interval[1]) PetscCall(EPSSetInterval(eps, call->interval[0], call->interval[1]));
  if (call->score) PetscCall(EPSSetEigenvalueComparison(eps, Compare, call));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(criteria); k++) {
    if (strcmp(call->which, criteria[k].name) == 0) PetscCall(EPSSetWhichEigenpairs(eps, criteria[k].which));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stop(EPS eps, PetscInt its, PetscInt max_it, PetscInt nconv, PetscInt nev,
                           EPSConvergedReason *reason, void *context)
{
  PetscFunctionBeginUser;
  PetscCall(EPSStoppingBasic(eps, its, max_it, nconv, nev, reason, NULL));
  if (((const Call *)context)->must_stop()) *reason = EPS_CONVERGED_USER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Configure(Call *call, Objects *objects)
{
  const PetscInt       n = (PetscInt)call->order, count = (PetscInt)call->start_count;
  const EPSProblemType types[2][2] = {{EPS_NHEP, EPS_GNHEP}, {EPS_HEP, EPS_GHEP}};
  EPS                  eps         = objects->eps;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrix(n, call->A, &objects->A));
  if (call->B) PetscCall(CreateMatrix(n, call->B, &objects->B));
  PetscCall(MatCreateVecs(objects->A, &objects->xr, &objects->xi));
  PetscCall(EPSSetType(eps, EPSMJD));
  PetscCall(EPSSetOperators(eps, objects->A, objects->B));
  PetscCall(EPSSetProblemType(eps, types[call->hermitian][call->B != NULL]));
  PetscCall(SetWhich(eps, call));
  PetscCall(EPSSetDimensions(eps, (PetscInt)call->nev, call->ncv ? (PetscInt)call->ncv : MJD_UNSET, MJD_UNSET));
  PetscCall(EPSSetTolerances(eps, call->tol, call->max_it ? (PetscInt)call->max_it : MJD_UNSET));
  PetscCall(EPSSetConvergenceTest(eps, call->tol_is_backward ? EPS_CONV_NORM : EPS_CONV_REL));
  PetscCall(EPSSetStoppingTestFunction(eps, Stop, call, NULL));
  if (call->preconditioner) PetscCall(SetPreconditioner(eps, call->preconditioner));
  PetscCall(PetscCalloc1(count + 1, &objects->start));
  for (PetscInt j = 0; j < count; j++) {
    PetscScalar *entries;

    PetscCall(VecDuplicate(objects->xr, &objects->start[j]));
    PetscCall(VecGetArrayWrite(objects->start[j], &entries));
    PetscCall(PetscArraycpy(entries, call->start + j * call->order, n));
    PetscCall(VecRestoreArrayWrite(objects->start[j], &entries));
  }
  if (count) PetscCall(EPSSetInitialSpace(eps, count, objects->start));
  PetscCall(EPSSetOptionsPrefix(eps, PREFIX));
  PetscCall(EPSSetFromOptions(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HandOutPairs(const Call *call, const Objects *objects)
{
  const PetscScalar *xr, *xi;
  PetscScalar        kr, ki;
  PetscInt           count;

  PetscFunctionBeginUser;
  PetscCall(EPSGetConverged(objects->eps, &count));
  if (strcmp(call->which, "interval") != 0) count = PetscMin(count, (PetscInt)call->nev);
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(EPSGetEigenpair(objects->eps, j, &kr, &ki, objects->xr, objects->xi));
    PetscCall(VecGetArrayRead(objects->xr, &xr));
    PetscCall(VecGetArrayRead(objects->xi, &xi));
    call->take(PetscRealPart(kr), PetscImaginaryPart(kr) + PetscRealPart(ki), xr, xi);
    PetscCall(VecRestoreArrayRead(objects->xi, &xi));
    PetscCall(VecRestoreArrayRead(objects->xr, &xr));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Call *call, Objects *objects)
{
  EPSConvergedReason reason;
  PetscBool          is_mjd;
  const char        *diagnosis = "";
  char               name[256];

  PetscFunctionBeginUser;
  for (Option *option = call->options; option < call->options + call->option_count; option++) {
    snprintf(name, sizeof name, "-" PREFIX "%s", option->name);
    PetscCall(PetscOptionsSetValue(NULL, name, option->value));
  }
  PetscCall(EPSMJDRegister());
  PetscCall(EPSCreate(PETSC_COMM_SELF, &objects->eps));
  PetscCall(Configure(call, objects));
  PetscCall(EPSSolve(objects->eps));
  PetscCall(HandOutPairs(call, objects));
  PetscCall(EPSGetConvergedReason(objects->eps, &reason));
  PetscCall(PetscObjectTypeCompare((PetscObject)objects->eps, EPSMJD, &is_mjd));
  call->converged = reason > 0;
  if (is_mjd) PetscCall((call->converged ? EPSMJDGetWarning : EPSMJDGetDiagnosis)(objects->eps, &diagnosis));
  snprintf(call->message, sizeof call->message, "%s", diagnosis);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CleanUp(Call *call, Objects *objects)
{
  PetscFunctionBeginUser;
  for (Option *option = call->options; option < call->options + call->option_count; option++) {
    PetscBool used;
    char      name[256];

    snprintf(name, sizeof name, "-" PREFIX "%s", option->name);
    PetscCall(PetscOptionsUsed(NULL, name + 1, &used));
    PetscCall(PetscOptionsClearValue(NULL, name));
    option->used = used;
  }
  PetscCall(EPSDestroy(&objects->eps));
  for (Vec *x = objects->start; x && *x; x++) PetscCall(VecDestroy(x));
  PetscCall(PetscFree(objects->start));
  PetscCall(VecDestroy(&objects->xr));
  PetscCall(VecDestroy(&objects->xi));
  PetscCall(MatDestroy(&objects->A));
  PetscCall(MatDestroy(&objects->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RememberCause(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, const char *function,
                                    PETSC_UNUSED const char *file, PetscErrorCode code, PetscErrorType type,
                                    const char *message, void *context)
{
  Call *call = context;

  if (type == PETSC_ERROR_INITIAL && !call->message[0])
    snprintf(call->message, sizeof call->message, "%s", message && message[strspn(message, " ")] ? message : function);
  return code;
}

/* Starts a private PETSc, which leaves the interpreter's signals alone. slepc4py starts its own. */
int MJDBackendStart(void)
{
  PetscCall(PetscOptionsSetValue(NULL, "-no_signal_handler", NULL));
  PetscCall(PetscOptionsSetValue(NULL, "-skip_petscrc", NULL));
  return (int)SlepcInitializeNoArguments();
}

/* Returns PETSc's error code. */
int MJDBackendSolve(Call *call)
{
  Objects objects = {0};

  PetscCall(PetscPushErrorHandler(RememberCause, call));
  const PetscErrorCode solved = Solve(call, &objects), cleaned = CleanUp(call, &objects);
  PetscCall(PetscPopErrorHandler());
  return (int)(solved ? solved : cleaned);
}
