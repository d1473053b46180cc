/* A SLEPc program that knows nothing of mjd: it prints the largest eigenvalue of diag(1, ..., 50), and the solver's
   name. */
#include <slepceps.h>

int main(int argc, char **argv)
{
  const PetscInt n = 50;
  Mat            A;
  EPS            eps;
  EPSType        type;
  PetscScalar    lambda;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, 1, NULL, &A));
  for (PetscInt i = 0; i < n; i++) PetscCall(MatSetValue(A, i, i, i + 1.0, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(EPSCreate(PETSC_COMM_SELF, &eps));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetType(eps, &type));
  PetscCall(EPSGetEigenvalue(eps, 0, &lambda, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "%s found %.6f\n", type, (double)PetscRealPart(lambda)));
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&A));
  PetscCall(SlepcFinalize());
  return 0;
}
