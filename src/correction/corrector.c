/* Runs the inner solves. Which method runs, and for how long, is for the caller to decide. */
#include <petsc/private/kspimpl.h>
#include "correction/corrector.h"
#include "correction/inverse.h"

#define REFINEMENT_STEPS 30   /* beyond those that the locked vectors need */
#define SOLVED           1e-2 /* a direct solve that leaves more of the right side found no solution */
#define NEARLY_SINGULAR  1e-4 /* relative residual below which A - theta B is too near singular to factor as it is */

/* x ~ S^-1 b for the selected task, with b scaled to norm 1. Returns b's norm. */
static PetscErrorCode Solve(MJDCorrector *corrector, Mat R, const MJDTask *task, PetscReal rtol, PetscInt steps,
                            PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(MJDEquationSelect(&corrector->equation, task));
  PetscCall(MJDProjectedSelect(&corrector->projected));
  PetscCall(MJDEquationRightSide(&corrector->equation, R, task, corrector->b));
  PetscCall(VecNorm(corrector->b, NORM_2, norm));
  PetscCall(VecZeroEntries(corrector->x));
  if (!(*norm > 0 && MJDFinite(*norm))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecScale(corrector->b, 1 / *norm));
  PetscCall(KSPSetTolerances(corrector->ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, steps));
  PetscCall(KSPSolve(corrector->ksp, corrector->b, corrector->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CorrectIteratively(MJDCorrector *corrector, Mat R, const MJDTask *task, Mat T)
{
  PetscReal norm, last = 0;
  PetscInt  taken = 0;

  PetscFunctionBegin;
  PetscCall(Solve(corrector, R, task, task->reduction, corrector->steps, &norm));
  if (norm > 0) PetscCall(KSPGetResidualNorm(corrector->ksp, &last));
  if (norm > 0) PetscCall(KSPGetIterationNumber(corrector->ksp, &taken));
  if (taken >= corrector->steps) corrector->cut = PETSC_TRUE;
  const PetscReal first = corrector->ksp == corrector->user ? 1 : corrector->ksp->rnorm0;
  if (task == corrector->equation.tasks) corrector->attained = first > 0 ? last / first : 0;
  PetscCall(MJDEquationStore(&corrector->equation, corrector->x, norm, task, T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Factors M, solves through the projected factors, and refines against the equation as written.
   Where M is singular or nearly so, the factors are those of a slightly different shift; the
   refinement makes up for that. If the equation has no solution, t stays zero.
*/
static PetscErrorCode CorrectExactly(MJDCorrector *corrector, Mat R, const MJDTask *task, Mat T)
{
  MJDEquation    *eq   = &corrector->equation;
  const PetscReal size = MJDPencilSize(eq->pencil, task->theta);
  PetscReal       norm = 0, left = INFINITY;
  Vec             Sx;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(corrector->b, &Sx));
  for (int moved = task->shift == task->theta && task->residual < NEARLY_SINGULAR * size;
       moved < 2 && !(left < PETSC_SQRT_MACHINE_EPSILON); moved++) {
    const MJDComplex shift = moved ? MJDPencilNudge(eq->pencil, task->shift) : task->shift;

    PetscCall(MJDPreconditionerSetUp(corrector->projected.K,
                                     (MJDRecipe){.shift = shift, .width = task->width, .tikhonov = eq->tikhonov}));
    if (corrector->projected.K->broken) continue;
    PetscCall(Solve(corrector, R, task, 100 * MJD_EPS, REFINEMENT_STEPS + 2 * eq->right.count, &norm));
    PetscCall(VecNorm(corrector->x, NORM_2, &left));
    if (!MJDFinite(left)) continue;
    PetscCall(MatMult(eq->shell, corrector->x, Sx));
    PetscCall(VecAXPY(Sx, -1.0, corrector->b));
    PetscCall(VecNorm(Sx, NORM_2, &left));
  }
  PetscCall(VecDestroy(&Sx));
  if (left < SOLVED) PetscCall(MJDEquationStore(eq, corrector->x, norm, task, T));
  else PetscCall(PetscInfo(corrector->owner, "The correction equation has no solution\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCMatApply_Correction(PC pc, Mat R, Mat T)
{
  MJDCorrector *corrector;
  PetscInt      taken;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &corrector));
  const MJDEquation *eq    = &corrector->equation;
  const MJDInner     inner = corrector->method.inner;
  corrector->cut           = PETSC_FALSE;
  corrector->attained      = 0;
  if (inner == MJD_INNER_CHEBYSHEV || inner == MJD_INNER_CGLS) {
    PetscCall(
      KSPSetTolerances(corrector->ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, MJDCorrectorStepLimit(corrector)));
    PetscCall(KSPMatSolve(corrector->ksp, R, T));
    PetscCall(KSPGetIterationNumber(corrector->ksp, &taken));
    corrector->cut      = inner == MJD_INNER_CGLS && taken >= corrector->steps;
    corrector->attained = corrector->block.attained;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (inner == MJD_INNER_NONE) {
    PetscCall(MJDCorrectDirectly(eq, corrector->projected.K, corrector->purify, R, T));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!corrector->b) PetscCall(MatCreateVecs(eq->shell, &corrector->x, &corrector->b));
  PetscCall(MatZeroEntries(T));
  for (const MJDTask *task = eq->tasks; task < eq->tasks + eq->count; task++) {
    if (inner == MJD_INNER_EXACT) PetscCall(CorrectExactly(corrector, R, task, T));
    else PetscCall(CorrectIteratively(corrector, R, task, T));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the ST's KSP our operator and projected PC. */
static PetscErrorCode Borrow(MJDCorrector *corrector)
{
  PetscFunctionBegin;
  if (corrector->method.inner != MJD_INNER_USER || corrector->displaced) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetTolerances(corrector->user, &corrector->rtol, NULL, NULL, &corrector->max_it));
  PetscCall(KSPGetPC(corrector->user, &corrector->displaced));
  PetscCall(PetscObjectReference((PetscObject)corrector->displaced));
  PetscCall(KSPSetPC(corrector->user, corrector->projected.pc));
  PetscCall(KSPSetOperators(corrector->user, corrector->equation.shell, corrector->equation.shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the ST's KSP as the user set it. */
static PetscErrorCode GiveBack(MJDCorrector *corrector)
{
  PetscFunctionBegin;
  if (!corrector->displaced) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPReset(corrector->user)); /* its work vectors may have order 2 n */
  PetscCall(KSPSetPC(corrector->user, corrector->displaced));
  PetscCall(PCDestroy(&corrector->displaced));
  PetscCall(KSPSetTolerances(corrector->user, corrector->rtol, PETSC_DEFAULT, PETSC_DEFAULT, corrector->max_it));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_Correction(PC pc, PetscViewer viewer)
{
  MJDCorrector *corrector;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &corrector));
  const PetscBool running = corrector->displaced != NULL;
  PetscCall(Borrow(corrector));
  if (corrector->ksp) PetscCall(KSPView(corrector->ksp, viewer));
  if (!running) PetscCall(GiveBack(corrector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDCorrectorCreate(PetscObject owner, MJDPencil *pencil, KSP user, MJDCorrector *corrector)
{
  Mat layout;

  PetscFunctionBegin;
  *corrector = (MJDCorrector){.owner = owner, .user = user};
  PetscCall(PetscObjectReference((PetscObject)user));
  PetscCall(MJDEquationCreate(pencil, &corrector->equation));
  PetscCall(MJDProjectedCreate(&corrector->equation, &corrector->projected));
  PetscCall(PCCreate(pencil->comm, &corrector->pc));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)corrector->pc, owner, 1));
  PetscCall(PCSetType(corrector->pc, PCSHELL));
  PetscCall(PCShellSetName(corrector->pc, "Jacobi-Davidson correction"));
  PetscCall(PCShellSetContext(corrector->pc, corrector));
  PetscCall(PCShellSetMatApply(corrector->pc, PCMatApply_Correction));
  PetscCall(PCShellSetView(corrector->pc, PCView_Correction));
  PetscCall(MatCreateShell(pencil->comm, pencil->nlocal, pencil->nlocal, pencil->n, pencil->n, NULL, &layout));
  PetscCall(PCSetOperators(corrector->pc, layout, layout));
  PetscCall(MatDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   A block solve has no one right side, solution or operator to show, and its columns cannot be batched.
   The residual that it monitors is the true one.
*/
static PetscErrorCode KeepBlockOptions(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPMonitorCancel(ksp));
  PetscCall(KSPMonitorSetFromOptions(ksp, "-ksp_monitor", "preconditioned_residual", NULL));
  PetscCall(KSPMonitorSetFromOptions(ksp, "-ksp_monitor_true_residual", "preconditioned_residual", NULL));
  PetscCall(KSPSetMatSolveBatchSize(ksp, PETSC_DECIDE));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetPCSide(ksp, PC_LEFT));
  ksp->viewFinalRes = ksp->viewMat = ksp->viewPMat = ksp->viewMatExp = ksp->viewPOpExp = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A KSP of our own that still obeys options such as -st_ksp_monitor */
static PetscErrorCode CreateKSP(MJDCorrector *corrector)
{
  const MJDMethod *method = &corrector->method;
  PC               pc     = corrector->projected.pc;
  PetscObject      parent = corrector->user ? (PetscObject)corrector->user : corrector->owner;
  PetscBool        gmres;

  PetscFunctionBegin;
  PetscCall(KSPCreate(corrector->equation.pencil->comm, &corrector->ksp));
  KSP ksp = corrector->ksp;
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)ksp, (PetscObject)corrector->pc, 1));
  PetscCall(MJDShareOptions(parent, corrector->user ? NULL : corrector->prefix, ksp));
  PetscCall(MJDShareOptions((PetscObject)ksp, "mjd_projected_", pc));
  PetscCall(KSPSetPC(ksp, pc));
  PetscCall(KSPSetOperators(ksp, corrector->equation.shell, corrector->equation.shell));
  PetscCall(KSPSetType(ksp, KSPMJDBLOCK));
  PetscCall(KSPSetFromOptions(ksp));
  if (method->inner == MJD_INNER_CHEBYSHEV || method->inner == MJD_INNER_CGLS) {
    corrector->block.method = method->inner == MJD_INNER_CGLS ? MJD_BLOCK_CGLS : MJD_BLOCK_CHEBYSHEV;
    PetscCall(KeepBlockOptions(ksp));
    PetscCall(MJDBlockSolverAttach(ksp, &corrector->block));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(KSPSetType(ksp, method->inner == MJD_INNER_EXACT ? KSPFGMRES : method->krylov));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &gmres, KSPGMRES, KSPFGMRES, ""));
  PetscCall(KSPSetPCSide(ksp, gmres ? PC_RIGHT : PC_LEFT));
  PetscCall(KSPSetNormType(ksp, gmres ? KSP_NORM_UNPRECONDITIONED : KSP_NORM_DEFAULT));
  PetscCall(MJDSetGMRESRestart(ksp, corrector->restart));
  PetscCall(KSPOrthogonalizationSetCGSRefinementType(ksp, method->inner == MJD_INNER_EXACT
                                                            ? KSP_ORTHOGONALIZATION_CGS_REFINE_ALWAYS
                                                            : KSP_ORTHOGONALIZATION_CGS_REFINE_NEVER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Switches to a method. K is set up already; `kernels` may be NULL. */
PetscErrorCode MJDCorrectorUse(MJDCorrector *corrector, MJDMethod method, const MJDKernels *kernels,
                               MJDPreconditioner *K)
{
  PetscFunctionBegin;
  PetscCall(MJDCorrectorRelease(corrector));
  PetscCall(KSPDestroy(&corrector->ksp));
  corrector->method        = method;
  corrector->projected.K   = K;
  corrector->block.lumped  = method.lumped;
  corrector->block.weights = K->diagonal;
  corrector->equation.form = method.form;
  corrector->block.kernels = method.inner == MJD_INNER_CHEBYSHEV || method.inner == MJD_INNER_CGLS ? kernels : NULL;
  if (method.inner == MJD_INNER_USER) {
    corrector->ksp = corrector->user;
    PetscCall(PetscObjectReference((PetscObject)corrector->ksp));
    PetscCall(Borrow(corrector));
  } else if (method.inner != MJD_INNER_NONE) PetscCall(CreateKSP(corrector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   T = the corrections for the equation's tasks, which lie within `columns` columns, from `first` on in T;
   the others of those become zero.
*/
PetscErrorCode MJDCorrectorApply(MJDCorrector *corrector, BV R, BV T, PetscInt first, PetscInt columns)
{
  Mat residuals, corrections;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Correct, corrector->pc, 0, 0, 0));
  PetscCall(BVSetActiveColumns(R, 0, columns));
  PetscCall(BVSetActiveColumns(T, first, first + columns));
  PetscCall(BVGetMat(R, &residuals));
  PetscCall(BVGetMat(T, &corrections));
  PetscCall(PCMatApply(corrector->pc, residuals, corrections));
  PetscCall(BVRestoreMat(T, &corrections));
  PetscCall(BVRestoreMat(R, &residuals));
  PetscCall(PetscLogEventEnd(MJD_Correct, corrector->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X <- (K^-1 B)^times X for the first columns */
static PetscErrorCode Invert(MJDCorrector *corrector, PetscInt times, BV X, PetscInt columns)
{
  MJDColumns entries;

  PetscFunctionBegin;
  if (!corrector->method.inverse || !times || !columns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDLeadingDimension(X, &entries.stride));
  PetscCall(BVGetArray(X, &entries.entries));
  PetscCall(MJDPurify(corrector->projected.K, times, columns, entries));
  PetscCall(BVRestoreArray(X, &entries.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes start vectors of the first columns of T: under an inverse they are multiplied by K^-1 B. */
PetscErrorCode MJDCorrectorPrepareStart(MJDCorrector *corrector, BV T, PetscInt columns)
{
  return Invert(corrector, corrector->method.purify ? MJD_PURIFICATIONS : 1, T, columns);
}

/*
   Steps of inverse iteration on the vectors that a new basis begins with, if K is accurate. They remove what has crept
   in of infinite eigenvalues, and bring the copies of a multiple eigenvalue to one accuracy.
*/
PetscErrorCode MJDCorrectorPurge(MJDCorrector *corrector, BV X, PetscInt columns)
{
  const PetscBool accurate = corrector->method.purge && !corrector->projected.K->single;

  return Invert(corrector, accurate ? MJD_PURIFICATIONS : 0, X, columns);
}

/* Frees all that grows with n, and keeps what PCView() shows. */
PetscErrorCode MJDCorrectorRelease(MJDCorrector *corrector)
{
  PetscFunctionBegin;
  if (corrector->ksp && corrector->ksp != corrector->user) {
    PetscCall(KSPReset(corrector->ksp));
    PetscCall(KSPSetOperators(corrector->ksp, corrector->equation.shell, corrector->equation.shell));
  }
  PetscCall(GiveBack(corrector));
  PetscCall(MJDBlockSolverRelease(&corrector->block));
  PetscCall(MJDVecDestroy(&corrector->projected.Gz));
  PetscCall(MJDEquationReleaseVectors(&corrector->equation));
  PetscCall(VecDestroy(&corrector->b));
  PetscCall(VecDestroy(&corrector->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDCorrectorDestroy(MJDCorrector *corrector)
{
  PetscFunctionBegin;
  PetscCall(MJDCorrectorRelease(corrector));
  PetscCall(KSPDestroy(&corrector->ksp));
  PetscCall(KSPDestroy(&corrector->user));
  PetscCall(PCDestroy(&corrector->projected.pc));
  PetscCall(PCDestroy(&corrector->pc));
  PetscCall(MJDEquationDestroy(&corrector->equation));
  PetscFunctionReturn(PETSC_SUCCESS);
}
