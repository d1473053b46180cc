! The four eigenvalues nearest 1 of the Laplacian tridiag(-1, 2, -1), from Fortran.
!
!   module=$(pkg-config --variable=fortran slepcmjd)
!   mpif90 -ffree-line-length-none $module laplacian.F90 -o laplacian $(pkg-config --cflags --libs slepcmjd)

#include <slepc/finclude/slepceps.h>
program laplacian
  use slepceps
  use slepcmjd
  implicit none

  PetscInt, parameter :: n = 300, nev = 4, one = 1
  PetscScalar, parameter :: diagonal = 2, neighbour = -1, sigma = 1
  Mat :: A
  EPS :: eps
  PetscInt :: i, first, last, converged
  PetscScalar :: lambda, imaginary
  PetscMPIInt :: rank
  PetscErrorCode :: ierr
  character(400) :: diagnosis

  PetscCallA(SlepcInitialize(PETSC_NULL_CHARACTER, ierr))
  PetscCallMPIA(MPI_Comm_rank(PETSC_COMM_WORLD, rank, ierr))
  PetscCallA(EPSMJDRegister(ierr))

  PetscCallA(MatCreate(PETSC_COMM_WORLD, A, ierr))
  PetscCallA(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, n, n, ierr))
  PetscCallA(MatSetUp(A, ierr))
  PetscCallA(MatGetOwnershipRange(A, first, last, ierr))
  do i = first, last - one
    if (i > 0) then
      PetscCallA(MatSetValue(A, i, i - one, neighbour, INSERT_VALUES, ierr))
    end if
    if (i < n - one) then
      PetscCallA(MatSetValue(A, i, i + one, neighbour, INSERT_VALUES, ierr))
    end if
    PetscCallA(MatSetValue(A, i, i, diagonal, INSERT_VALUES, ierr))
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))

  PetscCallA(EPSCreate(PETSC_COMM_WORLD, eps, ierr))
  PetscCallA(EPSSetType(eps, EPSMJD, ierr))
  PetscCallA(EPSSetOperators(eps, A, PETSC_NULL_MAT, ierr))
  PetscCallA(EPSSetProblemType(eps, EPS_HEP, ierr))
  PetscCallA(EPSSetDimensions(eps, nev, PETSC_DEFAULT_INTEGER, PETSC_DEFAULT_INTEGER, ierr))
  PetscCallA(EPSSetTarget(eps, sigma, ierr))
  PetscCallA(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE, ierr))
  PetscCallA(EPSSetFromOptions(eps, ierr))
  PetscCallA(EPSSolve(eps, ierr))

  PetscCallA(EPSGetConverged(eps, converged, ierr))
  do i = 0, min(nev, converged) - one
    PetscCallA(EPSGetEigenvalue(eps, i, lambda, imaginary, ierr))
    if (rank == 0) print '(a, f13.10)', 'eigenvalue', PetscRealPart(lambda)
  end do
  PetscCallA(EPSMJDGetDiagnosis(eps, diagnosis, ierr))
  if (rank == 0 .and. diagnosis /= '') print '(a)', trim(diagnosis)

  PetscCallA(EPSDestroy(eps, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(SlepcFinalize(ierr))
  if (converged < nev) stop 1
end program
