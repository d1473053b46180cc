"""The Fortran module, through a program that is written from the header and so uses all of it."""

import re
import sys
import tempfile
from pathlib import Path

from support.builds import ROOT, Build, prepare_environment
from support.verdicts import Skipped, run, run_cases

build = Build(sys.argv[1])
HEADER = (ROOT / "include/slepcmjd.h").read_text()
MODULE = ROOT / "src/apps/fortran/slepcmjd.F90"

PROGRAM = """
#include <slepc/finclude/slepceps.h>
#define EXPECT(condition, name) if (.not. (condition)) error stop name
program check
  use slepceps
  use slepcmjd
  implicit none
  EPS :: eps
  Mat :: A
  PetscInt :: i, n = 400, one = 1, two = 2, nine = 9, minv, plusk
  PetscScalar :: entry
  integer(8) :: products
  character(400) :: line
  character(5) :: short
  PetscErrorCode :: ierr

  PetscCallA(SlepcInitialize(PETSC_NULL_CHARACTER, ierr))
  PetscCallA(EPSMJDRegister(ierr))
%s
  PetscCallA(MatCreate(PETSC_COMM_WORLD, A, ierr))
  PetscCallA(MatSetSizes(A, n, n, n, n, ierr))
  PetscCallA(MatSetUp(A, ierr))
  do i = 0, n - one
    entry = i
    PetscCallA(MatSetValue(A, i, i, entry, INSERT_VALUES, ierr))
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))
  call renew
  PetscCallA(EPSSetOperators(eps, A, PETSC_NULL_MAT, ierr))
  PetscCallA(EPSSetTolerances(eps, 1d-8, one, ierr))
  PetscCallA(EPSSolve(eps, ierr))
  PetscCallA(EPSMJDGetProductCount(eps, products, ierr))
  EXPECT(products > 0 .and. products < 100000, 'ProductCount')
  PetscCallA(EPSMJDGetDiagnosis(eps, line, ierr))
  EXPECT(index(line, 'iteration limit') > 0 .and. index(line, char(0)) == 0, 'Diagnosis')
  PetscCallA(EPSMJDGetSummary(eps, line, ierr))
  PetscCallA(EPSMJDGetSummary(eps, short, ierr))
  EXPECT(len_trim(line) > 5 .and. short == line(:5), 'Summary')
  PetscCallA(EPSMJDSetScratch(eps, 'a b  ', ierr))
  PetscCallA(EPSMJDGetScratch(eps, line, ierr))
  EXPECT(line == 'a b', 'Scratch')
  PetscCallA(EPSMJDSetRestart(eps, nine, two, ierr))
  PetscCallA(EPSMJDGetRestart(eps, minv, plusk, ierr))
  EXPECT(minv == 9 .and. plusk == 2, 'Restart')
  call EPSMJDSetBlockSize(eps, -nine, ierr)
  EXPECT(ierr /= 0, 'the error code')
  ierr = 0
  PetscCallA(SlepcFinalize(ierr))
contains
  subroutine renew
    PetscCallA(EPSCreate(PETSC_COMM_WORLD, eps, ierr))
    PetscCallA(EPSSetType(eps, EPSMJD, ierr))
  end subroutine
end program
"""

# A value that is not the default is set and read back.
ROUND_TRIP = """
  block
    {type} :: given, taken
    given = {value}
    call renew
    PetscCallA(EPSMJDGet{name}(eps, taken, ierr))
    EXPECT(.not. (taken {equals} given), 'the default of {name}')
    PetscCallA(EPSMJDSet{name}(eps, given, ierr))
    PetscCallA(EPSMJDGet{name}(eps, taken, ierr))
    EXPECT(taken {equals} given, '{name}')
    PetscCallA(EPSDestroy(eps, ierr))
  end block"""
VALUES = {"PetscInt": "7", "PetscReal": "2.5", "PetscBool": "PETSC_TRUE"}


def module_covers_the_header():
    declared = set(re.findall(r"(EPSMJD\w+)\(", HEADER))
    bound = set(re.findall(r"'(EPSMJD\w+)'", MODULE.read_text()))
    assert declared == bound, f"in the header or the module, but not in both: {sorted(declared ^ bound)}"
    crossed = re.findall(r"ETTER\((EPSMJD\w+), '(?!\1')", MODULE.read_text())
    assert not crossed, f"{crossed} call a function of another name"


def constants_and_functions_work():
    if not build.config["MPIFC"]:
        raise Skipped("this PETSc has no Fortran interface")
    checks = [
        f"  EXPECT({name} == {number}, '{name}')"
        for body in re.findall(r"typedef enum \{(.*?)\}", HEADER, re.DOTALL)
        for number, name in enumerate(re.findall(r"EPS_MJD_\w+", body))
    ]
    for name, declared in re.findall(r"EPSMJDSet(\w+)\(EPS eps, (\w+) \w+\)", HEADER):
        kind, equals = declared if declared in VALUES else "PetscEnum", ".eqv." if declared == "PetscBool" else "=="
        checks.append(ROUND_TRIP.format(name=name, type=kind, value=VALUES.get(declared, "1"), equals=equals))
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (scratch / "check.F90").write_text(PROGRAM % "\n".join(checks))
        flags = [word for word in build.words("LINK") if "sanitize" in word] + build.words("SLEPC_INCLUDES")
        libraries = build.library, f"-Wl,-rpath,{build.library.parent}", *build.words("SLEPC_LIBS")
        run(*build.words("MPIFC"), "-ffree-line-length-none", *flags, MODULE, "check.F90", *libraries, cwd=scratch)
        assert "-eps_mjd_blocksize" in run(scratch / "a.out").stderr, "a bad value gave no message"


prepare_environment()
run_cases(module_covers_the_header, constants_and_functions_work)
