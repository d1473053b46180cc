"""The installed wheel needs no PETSc, hides its own, and solves real and complex files. `make wheel` runs this."""

import importlib.metadata
import importlib.util
import json
import sys
import tempfile
from pathlib import Path

import scipy.sparse
import slepcmjd

from support.verdicts import run, run_cases

PACKAGE = Path(slepcmjd.__file__).parent


def nothing_else_is_installed() -> None:
    assert not importlib.util.find_spec("petsc4py") and not importlib.util.find_spec("slepc4py")
    assert not hasattr(slepcmjd, "PLUGIN")


def only_the_backend_is_exported() -> None:
    for scalars in "real", "complex":
        symbols = run("nm", "-D", "--defined-only", "--just-symbols", PACKAGE / f"solve-{scalars}.so").stdout.split()
        assert sorted(symbols) == ["MJDBackendSolve", "MJDBackendStart"], symbols


def the_notices_are_there() -> None:
    names = {file.name for file in importlib.metadata.files("slepcmjd") or [] if "bundled" in file.parts}
    assert {"PETSc", "SLEPc", "OpenBLAS", "libgomp1"} <= names, names


def one_command_takes_real_and_complex_files() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for upper, lower, target, expected in (4, 4, "3", 4), (3 + 4j, 3 - 4j, "3", 5), (4, -4, "3i", 4j):
            matrix = scipy.sparse.csr_array([[0, upper], [lower, 0]])
            scipy.sparse.save_npz(path := Path(folder, "a.npz"), matrix)
            answer = json.loads(run(Path(sys.executable).with_name("mjd"), path, "-eps_target", target, "-json").stdout)
            assert abs(complex(*answer["eigenvalues"][0]) - expected) < 1e-8, answer


run_cases(
    nothing_else_is_installed,
    only_the_backend_is_exported,
    the_notices_are_there,
    one_command_takes_real_and_complex_files,
)
