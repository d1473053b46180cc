/*
   An operator that is never stored, with a preconditioner of our own.

   (A x)_i = i x_i - x_(i-1) - x_(i+1) is a chain in a uniform field. Away from the ends of the chain its
   eigenvalues are the integers: the Wannier-Stark ladder.
*/
#include <petscdmda.h>
#include <slepcmjd.h>

static const PetscReal target = 250.3;

static PetscErrorCode Multiply(Mat A, Vec x, Vec y)
{
  DM                 chain;
  Vec                ghosted;
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(A, &chain));
  PetscCall(DMGetLocalVector(chain, &ghosted));
  PetscCall(VecSet(ghosted, 0.0)); /* the sites beyond the ends */
  PetscCall(DMGlobalToLocal(chain, x, INSERT_VALUES, ghosted));
  PetscCall(VecGetOwnershipRange(y, &first, &end));
  PetscCall(DMDAVecGetArrayRead(chain, ghosted, &in));
  PetscCall(DMDAVecGetArray(chain, y, &out));
  for (PetscInt i = first; i < end; i++) out[i] = (PetscReal)i * in[i] - in[i - 1] - in[i + 1];
  PetscCall(DMDAVecRestoreArray(chain, y, &out));
  PetscCall(DMDAVecRestoreArrayRead(chain, ghosted, &in));
  PetscCall(DMRestoreLocalVector(chain, &ghosted));
  PetscFunctionReturn(0);
}

/* y = K^-1 x, where K is the diagonal of A - target I. Any approximation of that matrix will do. */
static PetscErrorCode Precondition(PETSC_UNUSED PC pc, Vec x, Vec y)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  for (PetscInt i = first; i < end; i++) out[i - first] = in[i - first] / ((PetscReal)i - target);
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  const PetscInt n = 500, nev = 4;
  DM             chain;
  Mat            A;
  EPS            eps;
  ST             st;
  KSP            ksp;
  PC             pc;
  PetscInt       rows, converged;
  PetscInt64     products;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPSMJDRegister());

  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_GHOSTED, n, 1, 1, NULL, &chain));
  PetscCall(DMSetUp(chain));
  PetscCall(DMDAGetCorners(chain, NULL, NULL, NULL, &rows, NULL, NULL));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, n, n, chain, &A));
  PetscCall(MatShellSetOperation(A, MATOP_MULT, (void (*)(void))Multiply));

  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetType(eps, EPSMJD));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetDimensions(eps, nev, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetTarget(eps, target));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));

  PetscCall(EPSGetST(eps, &st));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetApply(pc, Precondition));
  PetscCall(PCShellSetApplyTranspose(pc, Precondition)); /* the squared equation applies K^-1 K^-H */

  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));

  PetscCall(EPSGetConverged(eps, &converged));
  for (PetscInt i = 0; i < PetscMin(nev, converged); i++) {
    PetscScalar lambda;

    PetscCall(EPSGetEigenvalue(eps, i, &lambda, NULL));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "eigenvalue %.10f\n", (double)PetscRealPart(lambda)));
  }
  PetscCall(EPSMJDGetProductCount(eps, &products));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "products %" PetscInt64_FMT "\n", products));

  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&chain));
  PetscCall(SlepcFinalize());
  return converged < nev;
}
