/*
   A sequence of nearby problems, each started from the eigenvectors of the one before. -cold turns that off.

   (A x)_i = F (i - n/2) x_i - x_(i-1) - x_(i+1) is a chain in a field F that grows a little at each step.
   Its eigenvalues near 0 are the multiples of F.
*/
#include <slepcmjd.h>

#define PAIRS 9

static PetscErrorCode Assemble(Mat A, PetscReal field)
{
  PetscInt n, first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    if (i > 0) PetscCall(MatSetValue(A, i, i - 1, -1.0, INSERT_VALUES));
    if (i < n - 1) PetscCall(MatSetValue(A, i, i + 1, -1.0, INSERT_VALUES));
    PetscCall(MatSetValue(A, i, i, field * (i - 0.5 * n), INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  const PetscInt n = 300;
  Mat            A;
  EPS            eps;
  Vec            vectors[PAIRS];
  PetscBool      cold;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPSMJDRegister());
  PetscCall(PetscOptionsHasName(NULL, NULL, "-cold", &cold));

  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 2, NULL, &A));
  for (PetscInt i = 0; i < PAIRS; i++) PetscCall(MatCreateVecs(A, &vectors[i], NULL));

  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetType(eps, EPSMJD));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetDimensions(eps, PAIRS, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetTarget(eps, 0.03));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSSetConvergenceTest(eps, EPS_CONV_ABS));
  PetscCall(EPSSetFromOptions(eps));

  for (PetscInt step = 0; step < 3; step++) {
    PetscInt64 products;

    PetscCall(Assemble(A, 0.1 + 1e-6 * step));
    PetscCall(EPSSetOperators(eps, A, NULL)); /* needed after every change of A */
    if (step > 0 && !cold) PetscCall(EPSSetInitialSpace(eps, PAIRS, vectors));
    PetscCall(EPSSolve(eps));
    for (PetscInt i = 0; i < PAIRS; i++) {
      PetscScalar lambda;

      PetscCall(EPSGetEigenpair(eps, i, &lambda, NULL, vectors[i], NULL)); /* an error if pair i did not converge */
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "eigenvalue %.10f\n", (double)PetscRealPart(lambda)));
    }
    PetscCall(EPSMJDGetProductCount(eps, &products));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "products %" PetscInt64_FMT "\n", products));
  }

  for (PetscInt i = 0; i < PAIRS; i++) PetscCall(VecDestroy(&vectors[i]));
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&A));
  PetscCall(SlepcFinalize());
  return 0;
}
