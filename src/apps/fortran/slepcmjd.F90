! The module slepcmjd: the constants and functions of slepcmjd.h, with the error code as the last argument.
!
! A compiled module fits one compiler, so this file is installed as source. Compile it before your own.

#include <slepc/finclude/slepceps.h>

! Each macro defines the subroutine NAME, which passes an EPS and one value of the TYPE to the C function LABEL.
#define WRAP(NAME, LABEL, TYPE, ARGUMENT, INTENT, PASSING) \
  subroutine NAME(eps, ARGUMENT, ierr); \
    type(tEPS), intent(in) :: eps; TYPE, INTENT :: ARGUMENT; PetscErrorCode, intent(out) :: ierr; \
    interface; integer(c_int) function in_c(eps, ARGUMENT) bind(C, name=LABEL); \
      import; integer(c_intptr_t), value :: eps; TYPE, PASSING :: ARGUMENT; \
    end function; end interface; \
    ierr = in_c(eps%v, ARGUMENT); \
  end subroutine
#define SETTER(NAME, LABEL, TYPE) WRAP(NAME, LABEL, TYPE, setting, intent(in), value)
#define GETTER(NAME, LABEL, TYPE) WRAP(NAME, LABEL, TYPE, answer, intent(out), intent(out))

module slepcmjd
  use, intrinsic :: iso_c_binding
  use slepceps
  implicit none

  character(*), parameter :: EPSMJD = 'mjd'

  ! Variables for these are declared as PetscEnum.
  enum, bind(C)
    enumerator :: EPS_MJD_EQUATION_AUTO, EPS_MJD_EQUATION_STANDARD, EPS_MJD_EQUATION_STANDARD_SPLIT
    enumerator :: EPS_MJD_EQUATION_SQUARED, EPS_MJD_EQUATION_SQUARED_SPLIT, EPS_MJD_EQUATION_NORMAL
  end enum
  enum, bind(C)
    enumerator :: EPS_MJD_PRECISION_AUTO, EPS_MJD_PRECISION_DOUBLE
  end enum
  enum, bind(C)
    enumerator :: EPS_MJD_KERNEL_AUTO, EPS_MJD_KERNEL_PORTABLE, EPS_MJD_KERNEL_AVX2, EPS_MJD_KERNEL_AVX512
  end enum

  private :: scratch_address, summary_address, diagnosis_address, warning_address, copy_string

contains

  SETTER(EPSMJDSetEquation, 'EPSMJDSetEquation', PetscEnum)
  GETTER(EPSMJDGetEquation, 'EPSMJDGetEquation', PetscEnum)
  SETTER(EPSMJDSetTikhonov, 'EPSMJDSetTikhonov', PetscReal)
  GETTER(EPSMJDGetTikhonov, 'EPSMJDGetTikhonov', PetscReal)
  SETTER(EPSMJDSetRankOne, 'EPSMJDSetRankOne', PetscBool)
  GETTER(EPSMJDGetRankOne, 'EPSMJDGetRankOne', PetscBool)
  SETTER(EPSMJDSetSimplified, 'EPSMJDSetSimplified', PetscBool)
  GETTER(EPSMJDGetSimplified, 'EPSMJDGetSimplified', PetscBool)
  SETTER(EPSMJDSetExact, 'EPSMJDSetExact', PetscBool)
  GETTER(EPSMJDGetExact, 'EPSMJDGetExact', PetscBool)
  SETTER(EPSMJDSetBlockSize, 'EPSMJDSetBlockSize', PetscInt)
  GETTER(EPSMJDGetBlockSize, 'EPSMJDGetBlockSize', PetscInt)
  SETTER(EPSMJDSetInitialSize, 'EPSMJDSetInitialSize', PetscInt)
  GETTER(EPSMJDGetInitialSize, 'EPSMJDGetInitialSize', PetscInt)
  SETTER(EPSMJDSetFix, 'EPSMJDSetFix', PetscReal)
  GETTER(EPSMJDGetFix, 'EPSMJDGetFix', PetscReal)
  SETTER(EPSMJDSetPrecision, 'EPSMJDSetPrecision', PetscEnum)
  GETTER(EPSMJDGetPrecision, 'EPSMJDGetPrecision', PetscEnum)
  SETTER(EPSMJDSetKernel, 'EPSMJDSetKernel', PetscEnum)
  GETTER(EPSMJDGetKernel, 'EPSMJDGetKernel', PetscEnum)
  SETTER(EPSMJDSetMemory, 'EPSMJDSetMemory', PetscReal)
  GETTER(EPSMJDGetMemory, 'EPSMJDGetMemory', PetscReal)
  SETTER(EPSMJDSetThreads, 'EPSMJDSetThreads', PetscInt)
  GETTER(EPSMJDGetThreads, 'EPSMJDGetThreads', PetscInt)
  SETTER(EPSMJDSetMonitorProgress, 'EPSMJDSetMonitorProgress', PetscBool)
  GETTER(EPSMJDGetMonitorProgress, 'EPSMJDGetMonitorProgress', PetscBool)
  SETTER(EPSMJDSetCertify, 'EPSMJDSetCertify', PetscBool)
  GETTER(EPSMJDGetCertify, 'EPSMJDGetCertify', PetscBool)
  SETTER(EPSMJDSetNonzero, 'EPSMJDSetNonzero', PetscBool)
  GETTER(EPSMJDGetNonzero, 'EPSMJDGetNonzero', PetscBool)
  SETTER(EPSMJDSetPartitions, 'EPSMJDSetPartitions', PetscInt)
  GETTER(EPSMJDGetPartitions, 'EPSMJDGetPartitions', PetscInt)
  GETTER(EPSMJDGetProved, 'EPSMJDGetProved', PetscBool)
  GETTER(EPSMJDGetProductCount, 'EPSMJDGetProductCount', integer(c_int64_t))
  GETTER(scratch_address, 'EPSMJDGetScratch', type(c_ptr))
  GETTER(summary_address, 'EPSMJDGetSummary', type(c_ptr))
  GETTER(diagnosis_address, 'EPSMJDGetDiagnosis', type(c_ptr))
  GETTER(warning_address, 'EPSMJDGetWarning', type(c_ptr))

  subroutine EPSMJDRegister(ierr)
    PetscErrorCode, intent(out) :: ierr
    interface
      integer(c_int) function in_c() bind(C, name='EPSMJDRegister')
        import
      end function
    end interface

    ierr = in_c()
  end subroutine

  subroutine EPSMJDSetRestart(eps, minv, plusk, ierr)
    type(tEPS), intent(in) :: eps
    PetscInt, intent(in) :: minv, plusk
    PetscErrorCode, intent(out) :: ierr
    interface
      integer(c_int) function in_c(eps, minv, plusk) bind(C, name='EPSMJDSetRestart')
        import
        integer(c_intptr_t), value :: eps
        PetscInt, value :: minv, plusk
      end function
    end interface

    ierr = in_c(eps%v, minv, plusk)
  end subroutine

  subroutine EPSMJDGetRestart(eps, minv, plusk, ierr)
    type(tEPS), intent(in) :: eps
    PetscInt, intent(out) :: minv, plusk
    PetscErrorCode, intent(out) :: ierr
    interface
      integer(c_int) function in_c(eps, minv, plusk) bind(C, name='EPSMJDGetRestart')
        import
        integer(c_intptr_t), value :: eps
        PetscInt, intent(out) :: minv, plusk
      end function
    end interface

    ierr = in_c(eps%v, minv, plusk)
  end subroutine

  subroutine EPSMJDSetScratch(eps, folder, ierr)
    type(tEPS), intent(in) :: eps
    character(*), intent(in) :: folder
    PetscErrorCode, intent(out) :: ierr
    interface
      integer(c_int) function in_c(eps, folder) bind(C, name='EPSMJDSetScratch')
        import
        integer(c_intptr_t), value :: eps
        character(kind=c_char), intent(in) :: folder(*)
      end function
    end interface

    ierr = in_c(eps%v, trim(folder) // c_null_char)
  end subroutine

  subroutine EPSMJDGetScratch(eps, folder, ierr)
    type(tEPS), intent(in) :: eps
    character(*), intent(out) :: folder
    PetscErrorCode, intent(out) :: ierr
    type(c_ptr) :: address

    call scratch_address(eps, address, ierr)
    if (ierr == 0) call copy_string(address, folder)
  end subroutine

  subroutine EPSMJDGetSummary(eps, summary, ierr)
    type(tEPS), intent(in) :: eps
    character(*), intent(out) :: summary
    PetscErrorCode, intent(out) :: ierr
    type(c_ptr) :: address

    call summary_address(eps, address, ierr)
    if (ierr == 0) call copy_string(address, summary)
  end subroutine

  subroutine EPSMJDGetDiagnosis(eps, diagnosis, ierr)
    type(tEPS), intent(in) :: eps
    character(*), intent(out) :: diagnosis
    PetscErrorCode, intent(out) :: ierr
    type(c_ptr) :: address

    call diagnosis_address(eps, address, ierr)
    if (ierr == 0) call copy_string(address, diagnosis)
  end subroutine

  subroutine EPSMJDGetWarning(eps, warning, ierr)
    type(tEPS), intent(in) :: eps
    character(*), intent(out) :: warning
    PetscErrorCode, intent(out) :: ierr
    type(c_ptr) :: address

    call warning_address(eps, address, ierr)
    if (ierr == 0) call copy_string(address, warning)
  end subroutine

  ! Cuts the C string, or pads it with blanks.
  subroutine copy_string(address, string)
    type(c_ptr), intent(in) :: address
    character(*), intent(out) :: string
    character(kind=c_char), pointer :: letters(:)
    integer :: i

    call c_f_pointer(address, letters, [len(string)])
    string = ''
    do i = 1, len(string)
      if (letters(i) == c_null_char) exit
      string(i:i) = letters(i)
    end do
  end subroutine
end module
