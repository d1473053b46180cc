/* The life cycle of the block KSP type. */
#include <petsc/private/kspimpl.h>
#include "correction/correctorimpl.h"

static PetscErrorCode Unattached(KSP ksp)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
          "The KSP type " KSPMJDBLOCK " works only inside the eigensolver mjd; choose another -ksp_type");
}

static PetscErrorCode KSPMatSolve_MJDBlock(KSP ksp, Mat residuals, Mat corrections)
{
  MJDCorrector *corrector = ksp->data;
  MJDColumns    R, T;

  PetscFunctionBegin;
  if (!corrector) PetscCall(Unattached(ksp));
  PetscCall(MatDenseGetLDA(residuals, &R.stride));
  PetscCall(MatDenseGetLDA(corrections, &T.stride));
  PetscCall(MatDenseGetArrayRead(residuals, (const PetscScalar **)&R.entries));
  PetscCall(MatDenseGetArray(corrections, &T.entries));
  PetscCall(corrector->block.method.solve(corrector, R, T, &ksp->its));
  ksp->reason = KSP_CONVERGED_ITS;
  PetscCall(MatDenseRestoreArray(corrections, &T.entries));
  PetscCall(MatDenseRestoreArrayRead(residuals, (const PetscScalar **)&R.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPView_MJDBlock(KSP ksp, PetscViewer viewer)
{
  const MJDCorrector *corrector = ksp->data;
  PetscBool           ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  if (!corrector) PetscCall(PetscViewerASCIIPrintf(viewer, "  mjd chooses the inner solver\n"));
  else
    PetscCall(PetscViewerASCIIPrintf(viewer, "  block %s, %" PetscInt_FMT " steps in the last solve\n",
                                     corrector->block.method.name, ksp->its));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The corrector owns the KSP. */
static PetscErrorCode KSPDestroy_MJDBlock(KSP ksp)
{
  PetscFunctionBegin;
  ksp->data = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* There is nothing to set up, but PETSc calls this without a test. */
static PetscErrorCode KSPSetUp_MJDBlock(KSP ksp)
{
  PetscFunctionBegin;
  (void)ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPCreate_MJDBlock(KSP ksp)
{
  PetscFunctionBegin;
  ksp->data          = NULL;
  ksp->ops->setup    = KSPSetUp_MJDBlock;
  ksp->ops->solve    = Unattached;
  ksp->ops->matsolve = KSPMatSolve_MJDBlock;
  ksp->ops->view     = KSPView_MJDBlock;
  ksp->ops->destroy  = KSPDestroy_MJDBlock;
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_LEFT, 2));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_RIGHT, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Makes the inner solver a block KSP. That has no one right side, solution or operator to show, and its columns cannot
   be batched. The residual that it monitors is the true one.
*/
PetscErrorCode MJDUseBlockMethod(MJDCorrector *corrector, MJDBlockMethod method)
{
  PC none = NULL;

  PetscFunctionBegin;
  if (!method.preconditioned) {
    PetscCall(PCCreate(corrector->settings.pencil->comm, &none));
    PetscCall(PCSetType(none, PCNONE));
  }
  PetscCall(MJDCreateInnerKSP(corrector, none ? none : corrector->projected.pc));
  PetscCall(PCDestroy(&none));
  KSP ksp = corrector->ksp;
  PetscCall(KSPMonitorCancel(ksp));
  PetscCall(KSPMonitorSetFromOptions(ksp, "-ksp_monitor", "preconditioned_residual", NULL));
  PetscCall(KSPMonitorSetFromOptions(ksp, "-ksp_monitor_true_residual", "preconditioned_residual", NULL));
  PetscCall(KSPSetMatSolveBatchSize(ksp, PETSC_DECIDE));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetPCSide(ksp, PC_LEFT));
  ksp->viewFinalRes = ksp->viewMat = ksp->viewPMat = ksp->viewMatExp = ksp->viewPOpExp = PETSC_FALSE;
  PetscCall(KSPSetType(ksp, KSPMJDBLOCK));
  corrector->block.method = method;
  ksp->data               = corrector;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Corrects all tasks in at most that many steps, and records the outcome. */
PetscErrorCode MJDSolveBlock(MJDCorrector *corrector, PetscInt steps, Mat R, Mat T)
{
  PetscFunctionBegin;
  PetscCall(KSPSetTolerances(corrector->ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, steps));
  PetscCall(KSPMatSolve(corrector->ksp, R, T));
  corrector->outcome = (MJDInnerOutcome){steps, corrector->block.attained, corrector->ksp->its >= steps};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees the packed matrices and the panels; the next solve makes them again. */
PetscErrorCode MJDBlockSolverRelease(MJDBlockSolver *solver)
{
  PetscFunctionBegin;
  PetscCall(MJDPackedDestroy(&solver->forward));
  PetscCall(MJDPackedDestroy(&solver->adjoint));
  PetscCall(VecDestroy(&solver->how.scaling));
  PetscCall(MJDPagesDestroy(&solver->pages));
  PetscFunctionReturn(PETSC_SUCCESS);
}
