"""Loading the plugin into a PETSc that it was not built for gives an error that says so."""

import re
import shlex
import sys
import tempfile
from pathlib import Path

from support.builds import ROOT, Build, prepare_environment
from support.verdicts import Skipped, run, run_cases

build = Build(sys.argv[1])
variant = build.config["VARIANT"]
DEBIAN = build.config["ORIGIN"] == "debian"

# Defined in the program, these take the place of the library's functions for the plugin too.
OTHER_RELEASE = """
PetscErrorCode %sGetVersionNumber(PetscInt *major, PetscInt *minor, PetscInt *subminor, PetscInt *release)
{
  if (major) *major = 3;
  if (minor) *minor = 99;
  return 0;
}
"""
OTHER_SCALARS = """
PetscErrorCode PetscDataTypeFromString(const char *name, PetscDataType *type, PetscBool *found)
{
  *type  = name[0] == 's' && PETSC_SCALAR == PETSC_REAL ? PETSC_COMPLEX : PETSC_REAL;
  *found = PETSC_TRUE;
  return 0;
}
"""
OTHER_INDICES = """
PetscErrorCode PetscDataTypeGetSize(PetscDataType type, size_t *size)
{
  *size = sizeof(PetscInt) == 4 ? 8 : 4;
  return 0;
}
"""


def assert_refused(*command, message, env=None):
    if build.sanitized:
        raise Skipped("a program without the sanitizers cannot load this build")
    done = run(*command, "-dll_append", build.library, "-eps_type", "mjd", status=None, env=env)
    assert done.returncode > 0 and "signal" not in done.stderr, f"exit status {done.returncode}\n{done.stderr}"
    assert re.search(f"mjd was built for {message}", done.stderr), done.stderr


def disguised_program(functions):
    """Return a program for this build's own PETSc, which passes for another."""
    (scratch / "disguise.c").write_text("#include <petscsys.h>" + functions)
    sources = ROOT / "tests/unmodified.c", scratch / "disguise.c"
    flags = *build.words("SLEPC_INCLUDES"), *build.words("SLEPC_LIBS")
    run(*build.words("MPICC"), "-rdynamic", *sources, "-o", scratch / "host", *flags)
    return scratch / "host"


def debian_folders(name):
    folders = {"SLEPC_DIR": f"/usr/lib/slepcdir/slepc{name}", "PETSC_DIR": f"/usr/lib/petscdir/petsc{name}"}
    if not Path(folders["SLEPC_DIR"]).exists():
        raise Skipped(f"libslepc{name}-dev is not installed")
    return folders


def other_program(debian_name, disguise):
    """A build from elsewhere may not get as far as mjd's check in Debian's programs: their system libraries clash."""
    if not DEBIAN:
        return disguised_program(disguise)
    path = ":".join(f"{folder}/lib/pkgconfig" for folder in debian_folders(debian_name).values())
    flags = run("pkg-config", "--cflags", "--libs", "slepc", env={"PKG_CONFIG_PATH": path}).stdout
    run("mpicc", ROOT / "tests/unmodified.c", "-o", scratch / "host", *shlex.split(flags))
    return scratch / "host"


def other_scalar_type():
    program = other_program("-real" if "complex" in variant else "-complex", OTHER_SCALARS)
    assert_refused(program, message="64-bit" if DEBIAN and "64" in variant else r"\w+ scalars, but")


def other_index_size():
    program = other_program("-real" if "64" in variant else "64-real", OTHER_INDICES)
    assert_refused(program, message=r"\d\d-bit indices, but")


def other_release():
    for name in "PETSc", "SLEPc":
        program = disguised_program(OTHER_RELEASE % name.capitalize())
        assert_refused(program, message=rf"{name} 3\.\d+, but this is {name} 3\.99")


def other_petsc_in_python():
    env = debian_folders("-real")
    if not (Path(env["SLEPC_DIR"]) / "lib/python3/dist-packages/slepc4py").is_dir():
        raise Skipped("python3-slepc4py-real is not installed")
    program = "import sys, slepc4py; slepc4py.init(sys.argv[1:])"
    assert_refused("/usr/bin/python3", "-c", program, message=".*(but this|not running)", env=env)


prepare_environment()
with tempfile.TemporaryDirectory() as name:
    scratch = Path(name)
    run_cases(
        other_scalar_type,
        other_index_size,
        other_release,
        *([other_petsc_in_python] if DEBIAN and variant != "real" else []),
    )
