/* Corrections by a KSP of PETSc's on the projected operator, with the projected preconditioner, one pair at a time. */
#include <petsc/private/kspimpl.h>
#include "correction/correctorimpl.h"

/* A KSP of our own on the equation, which still obeys options such as -st_ksp_monitor */
PetscErrorCode MJDCreateInnerKSP(MJDCorrector *corrector, PC pc)
{
  const MJDCorrectorSettings *settings = &corrector->settings;

  PetscFunctionBegin;
  PetscCall(KSPCreate(settings->pencil->comm, &corrector->ksp));
  KSP ksp = corrector->ksp;
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)ksp, (PetscObject)corrector->pc, 1));
  if (settings->user) PetscCall(MJDShareOptions((PetscObject)settings->user, NULL, ksp));
  else PetscCall(MJDShareOptions(settings->owner, settings->prefix, ksp));
  PetscCall(MJDShareOptions((PetscObject)ksp, "mjd_projected_", pc));
  PetscCall(KSPSetPC(ksp, pc));
  PetscCall(KSPSetOperators(ksp, corrector->equation.shell, corrector->equation.shell));
  PetscCall(KSPSetType(ksp, KSPMJDBLOCK));
  PetscCall(KSPSetFromOptions(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the inner solver a KSP of that type. GMRES is preconditioned from the right, and so tests the true residual. */
PetscErrorCode MJDUseKrylovType(MJDCorrector *corrector, KSPType type, PetscBool reorthogonalize)
{
  PetscBool gmres;

  PetscFunctionBegin;
  PetscCall(MJDCreateInnerKSP(corrector, corrector->projected.pc));
  KSP ksp = corrector->ksp;
  PetscCall(KSPSetType(ksp, type));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &gmres, KSPGMRES, KSPFGMRES, ""));
  PetscCall(KSPSetPCSide(ksp, gmres ? PC_RIGHT : PC_LEFT));
  PetscCall(KSPSetNormType(ksp, gmres ? KSP_NORM_UNPRECONDITIONED : KSP_NORM_DEFAULT));
  PetscCall(MJDSetGMRESRestart(ksp, corrector->restart));
  PetscCall(KSPOrthogonalizationSetCGSRefinementType(ksp, reorthogonalize ? KSP_ORTHOGONALIZATION_CGS_REFINE_ALWAYS
                                                                          : KSP_ORTHOGONALIZATION_CGS_REFINE_NEVER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x ~ S^-1 b for the task's equation S x = b, with b scaled to norm 1. *norm is that of b before. */
PetscErrorCode MJDSolveTask(MJDCorrector *corrector, Mat R, const MJDTask *task, PetscReal rtol, PetscInt steps,
                            PetscReal *norm)
{
  MJDEquation *eq = &corrector->equation;
  MJDColumns   residuals;

  PetscFunctionBegin;
  if (!corrector->b) PetscCall(MatCreateVecs(eq->shell, &corrector->x, &corrector->b));
  PetscCall(MJDEquationSelect(eq, task, 1));
  PetscCall(MJDProjectedSelect(&corrector->projected));
  PetscCall(MatDenseGetLDA(R, &residuals.stride));
  PetscCall(MatDenseGetArrayRead(R, (const PetscScalar **)&residuals.entries));
  PetscCall(MJDEquationRightSide(eq, residuals, eq->work[2]));
  PetscCall(MatDenseRestoreArrayRead(R, (const PetscScalar **)&residuals.entries));
  PetscCall(MJDEquationToVec(eq, eq->work[2], corrector->b));
  PetscCall(VecNorm(corrector->b, NORM_2, norm));
  PetscCall(VecZeroEntries(corrector->x));
  if (!(*norm > 0 && MJDFinite(*norm))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecScale(corrector->b, 1 / *norm));
  PetscCall(KSPSetTolerances(corrector->ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, steps));
  PetscCall(KSPSolve(corrector->ksp, corrector->b, corrector->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the correction from the last solve, whose right side had that norm, into the task's columns of T. */
PetscErrorCode MJDStoreTask(MJDCorrector *corrector, PetscReal norm, Mat T)
{
  MJDEquation *eq = &corrector->equation;
  PetscScalar *t  = eq->work[2];
  MJDColumns   corrections;

  PetscFunctionBegin;
  PetscCall(MJDEquationFromVec(eq, corrector->x, t));
  MJDGroupScale(&eq->group, t, &(MJDScalars){{norm}});
  PetscCall(MJDEquationCorrection(eq, t));
  PetscCall(MatDenseGetLDA(T, &corrections.stride));
  PetscCall(MatDenseGetArray(T, &corrections.entries));
  PetscCall(MJDGroupScatter(&eq->group, t, corrections));
  PetscCall(MatDenseRestoreArray(T, &corrections.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(MJDCorrector *corrector, Mat R, Mat T)
{
  MJDEquation *eq  = &corrector->equation;
  KSP          ksp = corrector->ksp;

  PetscFunctionBegin;
  PetscCall(MatZeroEntries(T));
  for (const MJDTask *task = eq->tasks; task < eq->tasks + eq->count; task++) {
    PetscReal norm, last = 0;
    PetscInt  taken = 0;

    PetscCall(MJDSolveTask(corrector, R, task, task->reduction, corrector->effort.steps, &norm));
    if (norm > 0) PetscCall(KSPGetResidualNorm(ksp, &last));
    if (norm > 0) PetscCall(KSPGetIterationNumber(ksp, &taken));
    if (taken >= corrector->effort.steps) corrector->outcome.cut = PETSC_TRUE;
    const PetscReal first = ksp == corrector->settings.user ? 1 : ksp->rnorm0;
    if (task == eq->tasks) corrector->outcome.attained = first > 0 ? last / first : 0;
    PetscCall(MJDStoreTask(corrector, norm, T));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpOwn(MJDCorrector *corrector)
{
  return MJDUseKrylovType(corrector, corrector->method.krylov, PETSC_FALSE);
}

const MJDCorrectorOps MJDKrylovCorrection = {
  .reads_vectors = PETSC_TRUE, .reads_shifts = PETSC_TRUE, .setup = SetUpOwn, .apply = Apply};

/* Gives the ST's KSP our operator and projected PC. */
static PetscErrorCode Borrow(MJDCorrector *corrector)
{
  KSP user = corrector->settings.user;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(user, &corrector->displaced.rtol, NULL, NULL, &corrector->displaced.max_it));
  PetscCall(KSPGetPC(user, &corrector->displaced.pc));
  PetscCall(PetscObjectReference((PetscObject)corrector->displaced.pc));
  PetscCall(KSPSetPC(user, corrector->projected.pc));
  PetscCall(KSPSetOperators(user, corrector->equation.shell, corrector->equation.shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the ST's KSP as the user set it. */
static PetscErrorCode GiveBack(MJDCorrector *corrector)
{
  KSP user = corrector->settings.user;

  PetscFunctionBegin;
  if (!corrector->displaced.pc) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPReset(user)); /* its work vectors may have order 2 n */
  PetscCall(KSPSetPC(user, corrector->displaced.pc));
  PetscCall(PCDestroy(&corrector->displaced.pc));
  PetscCall(
    KSPSetTolerances(user, corrector->displaced.rtol, PETSC_DEFAULT, PETSC_DEFAULT, corrector->displaced.max_it));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpUser(MJDCorrector *corrector)
{
  PetscFunctionBegin;
  corrector->ksp = corrector->settings.user;
  PetscCall(PetscObjectReference((PetscObject)corrector->ksp));
  PetscCall(Borrow(corrector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shows the ST's KSP as it runs here, also after it has been given back. */
static PetscErrorCode ViewUser(MJDCorrector *corrector, PetscViewer viewer)
{
  const PetscBool running = corrector->displaced.pc != NULL;

  PetscFunctionBegin;
  if (!running) PetscCall(Borrow(corrector));
  PetscCall(KSPView(corrector->ksp, viewer));
  if (!running) PetscCall(GiveBack(corrector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDCorrectorOps MJDUserCorrection = {.reads_vectors = PETSC_TRUE,
                                           .reads_shifts  = PETSC_TRUE,
                                           .setup         = SetUpUser,
                                           .apply         = Apply,
                                           .release       = GiveBack,
                                           .view          = ViewUser};
