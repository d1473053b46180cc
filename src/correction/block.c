/* The life cycle of the block KSP type. */
#include <petsc/private/kspimpl.h>
#include "correction/block.h"

static PetscErrorCode Unattached(KSP ksp)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
          "The KSP type " KSPMJDBLOCK " works only inside the eigensolver mjd; choose another -ksp_type");
}

static PetscErrorCode KSPMatSolve_MJDBlock(KSP ksp, Mat residuals, Mat corrections)
{
  MJDBlockSolver *solver = ksp->data;
  MJDEquation    *eq;
  MJDColumns      R, T;
  Mat             shell;

  PetscFunctionBegin;
  if (!solver) PetscCall(Unattached(ksp));
  PetscCall(KSPGetOperators(ksp, &shell, NULL));
  PetscCall(MatShellGetContext(shell, &eq));
  PetscCall(MatDenseGetLDA(residuals, &R.stride));
  PetscCall(MatDenseGetLDA(corrections, &T.stride));
  PetscCall(MatDenseGetArrayRead(residuals, (const PetscScalar **)&R.entries));
  PetscCall(MatDenseGetArray(corrections, &T.entries));
  if (solver->method == MJD_BLOCK_CGLS) PetscCall(MJDLeastSquaresOnPanels(ksp, solver, eq, R, T, &ksp->its));
  else {
    /* Ranks whose CPUs round differently must still take the same steps. */
    PetscCallMPI(MPI_Bcast(&eq->filter, sizeof(eq->filter), MPI_BYTE, 0, eq->pencil->comm));
    PetscCall(solver->kernels ? MJDChebyshevOnPanels(solver, eq, R, T) : MJDChebyshevOnMatrix(eq, R, T));
    ksp->its = eq->filter.degree;
  }
  ksp->reason = KSP_CONVERGED_ITS;
  PetscCall(MatDenseRestoreArray(corrections, &T.entries));
  PetscCall(MatDenseRestoreArrayRead(residuals, (const PetscScalar **)&R.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPView_MJDBlock(KSP ksp, PetscViewer viewer)
{
  const MJDBlockSolver *solver = ksp->data;
  PetscBool             ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  if (!solver) PetscCall(PetscViewerASCIIPrintf(viewer, "  mjd chooses the inner solver\n"));
  else
    PetscCall(PetscViewerASCIIPrintf(viewer, "  block %s, %" PetscInt_FMT " steps in the last solve\n",
                                     solver->method == MJD_BLOCK_CGLS ? "CGLS" : "Chebyshev", ksp->its));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The attached solver belongs to the caller of MJDBlockSolverAttach(). */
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

PetscErrorCode MJDBlockSolverAttach(KSP ksp, MJDBlockSolver *solver)
{
  PetscFunctionBegin;
  PetscCall(KSPSetType(ksp, KSPMJDBLOCK));
  ksp->data = solver;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves a filter's packed matrix to a solver that has none, if that would pack in the same way. */
void MJDBlockSolverHandOver(MJDBlockSolver *from, MJDBlockSolver *to)
{
  if (from->method != MJD_BLOCK_CHEBYSHEV || to->method != MJD_BLOCK_CHEBYSHEV || from->kernels != to->kernels ||
      from->lumped != to->lumped)
    return;
  to->forward   = from->forward;
  to->how       = from->how;
  from->forward = (MJDPacked){0};
  from->how     = (MJDPacking){0};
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
