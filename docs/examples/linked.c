/*
   The four eigenvalues nearest 1 of the Laplacian tridiag(-1, 2, -1), with mjd linked in.

     mpicc linked.c -o linked $(pkg-config --cflags --libs slepcmjd)
*/
#include <slepcmjd.h>

int main(int argc, char **argv)
{
  const PetscInt n = 300, nev = 4;
  Mat            A;
  EPS            eps;
  PetscInt       first, end, converged;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPSMJDRegister());

  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 2, NULL, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    if (i > 0) PetscCall(MatSetValue(A, i, i - 1, -1.0, INSERT_VALUES));
    if (i < n - 1) PetscCall(MatSetValue(A, i, i + 1, -1.0, INSERT_VALUES));
    PetscCall(MatSetValue(A, i, i, 2.0, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));

  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetType(eps, EPSMJD));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetDimensions(eps, nev, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetTarget(eps, 1.0));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));

  PetscCall(EPSGetConverged(eps, &converged));
  for (PetscInt i = 0; i < PetscMin(nev, converged); i++) {
    PetscScalar lambda;

    PetscCall(EPSGetEigenvalue(eps, i, &lambda, NULL));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "eigenvalue %.10f\n", (double)PetscRealPart(lambda)));
  }

  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&A));
  PetscCall(SlepcFinalize());
  return converged < nev;
}
