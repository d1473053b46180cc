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

# Defined in the program, this takes the place of the library's function for the plugin too.
OTHER_RELEASE = """
#include <petscsys.h>
PetscErrorCode %sGetVersionNumber(PetscInt *major, PetscInt *minor, PetscInt *subminor, PetscInt *release)
{
  if (major) *major = 3;
  if (minor) *minor = 99;
  return 0;
}
"""


def assert_refused(*command, message, env=None):
    if build.sanitized:
        raise Skipped("a program without the sanitizers cannot load this build")
    done = run(*command, "-dll_append", build.library, "-eps_type", "mjd", status=None, env=env)
    assert done.returncode > 0 and "signal" not in done.stderr, f"exit status {done.returncode}\n{done.stderr}"
    assert re.search(f"mjd was built for {message}", done.stderr), done.stderr


def debian_folders(name):
    folders = {"SLEPC_DIR": f"/usr/lib/slepcdir/slepc{name}", "PETSC_DIR": f"/usr/lib/petscdir/petsc{name}"}
    if not Path(folders["SLEPC_DIR"]).exists():
        raise Skipped(f"libslepc{name}-dev is not installed")
    return folders


def debian_program(name):
    path = ":".join(f"{folder}/lib/pkgconfig" for folder in debian_folders(name).values())
    flags = run("pkg-config", "--cflags", "--libs", "slepc", env={"PKG_CONFIG_PATH": path}).stdout
    run("mpicc", ROOT / "tests/unmodified.c", "-o", scratch / "host", *shlex.split(flags))
    return scratch / "host"


def other_scalar_type():
    # A build that is not Debian's may differ in its release too, and that is reported first.
    message = r"\w+ scalars, but" if build.config["ORIGIN"] == "debian" else ".*, but this"
    assert_refused(
        debian_program("-real" if "complex" in variant else "-complex"),
        message="64-bit" if "64" in variant else message,
    )


def other_index_size():
    assert_refused(debian_program("-real" if "64" in variant else "64-real"), message=r"\d\d-bit indices, but")


def other_release():
    for name in "PETSc", "SLEPc":
        (scratch / "release.c").write_text(OTHER_RELEASE % name.capitalize())
        sources = ROOT / "tests/unmodified.c", scratch / "release.c"
        run(
            *build.words("MPICC"),
            "-rdynamic",
            *sources,
            "-o",
            scratch / "host",
            *build.words("SLEPC_INCLUDES"),
            *build.words("SLEPC_LIBS"),
        )
        assert_refused(scratch / "host", message=rf"{name} 3\.\d+, but this is {name} 3\.99")


def other_petsc_in_python():
    env = debian_folders("-real")
    if not (Path(env["SLEPC_DIR"]) / "lib/python3/dist-packages/slepc4py").is_dir():
        raise Skipped("python3-slepc4py-real is not installed")
    assert_refused("/usr/bin/python3", ROOT / "docs/examples/laplacian.py", message=".*(but this|not running)", env=env)


prepare_environment()
with tempfile.TemporaryDirectory() as name:
    scratch = Path(name)
    run_cases(
        other_scalar_type, other_index_size, other_release, *([other_petsc_in_python] if variant != "real" else [])
    )
