"""The programs of docs/examples, built against an installed copy as their comments say."""

import json
import math
import os
import re
import shlex
import sys
import tempfile
from pathlib import Path

from support.builds import ROOT, Build, prepare_environment
from support.interpreter import find_interpreter
from support.verdicts import Skipped, run, run_cases

EXAMPLES = ROOT / "docs/examples"
LAPLACIAN = [2 - 2 * math.cos(k * math.pi / 301) for k in range(1, 301)]
build = Build(sys.argv[1])


def nearest(spectrum, target, count):
    return sorted(spectrum, key=lambda value: abs(value - target))[:count]


def pkg_config(*question):
    return shlex.split(
        run("pkg-config", *question, "slepcmjd", env={"PKG_CONFIG_PATH": str(scratch / "lib/pkgconfig")}).stdout
    )


def compiled(source, *compiler):
    program = scratch / source.replace(".", "_")
    sanitizers = [word for word in build.words("LINK") if "sanitize" in word]
    run(
        *(compiler or build.words("MPICC")),
        *sanitizers,
        EXAMPLES / source,
        "-o",
        program,
        *pkg_config("--cflags", "--libs"),
        cwd=scratch,
    )
    return program


def assert_close(found, expected):
    assert len(found) == len(expected) and all(abs(a - b) < 1e-6 for a, b in zip(found, expected, strict=True)), (
        f"found {found}, expected {expected}"
    )


def solve(expected, *command, ranks=2, env=None):
    """Check the eigenvalues that an example prints, and return its product counts."""
    output = run(*build.launcher(ranks), *command, env=env).stdout
    assert_close([float(value) for value in re.findall(r"^eigenvalue +(\S+)", output, re.MULTILINE)], expected)
    return [int(count) for count in re.findall(r"^products (\d+)", output, re.MULTILINE)]


def linked_through_pkg_config():
    solve(nearest(LAPLACIAN, 1, 4), compiled("linked.c"))


def matrix_free_with_a_preconditioner():
    program, expected = compiled("matrix_free.c"), [250, 251, 249, 252]
    solve(expected, program)
    [ours], [none] = solve(expected, program, ranks=1), solve(expected, program, "-st_pc_type", "none", ranks=1)
    assert ours < none / 2, f"{ours} products with the preconditioner, {none} without"


def warm_starts_save_products():
    program = compiled("warm_start.c")
    expected = [
        value for step in range(3) for value in nearest([k * (0.1 + 1e-6 * step) for k in range(-9, 10)], 0.03, 9)
    ]
    warm, cold = solve(expected, program, ranks=1), solve(expected, program, "-cold", ranks=1)
    assert sum(warm[1:]) < sum(cold[1:]), f"products: warm {warm}, cold {cold}"


def python_through_slepc4py():
    python, env = find_interpreter(build)
    env["PYTHONPATH"] = str(build.folder / "python")
    solve(nearest(LAPLACIAN, 1, 4), python, EXAMPLES / "laplacian.py", env=env)


def lattice_from_scipy():
    python, env = find_interpreter(build)
    env["PYTHONPATH"] = str(build.folder / "python")
    dense = "import runpy, numpy; print(*numpy.linalg.eigvalsh(runpy.run_path(%r)['H'].toarray()))"
    output = run(python, "-c", dense % str(EXAMPLES / "lattice.py"), "7", env=env, cwd=scratch).stdout
    found = [float(value) for value in re.findall(r"^eigenvalue +(\S+),", output, re.MULTILINE)]
    assert_close(found, sorted(nearest(map(float, output.splitlines()[-1].split()), 0, 5)))
    assert (scratch / "lattice.png").read_bytes().startswith(b"\x89PNG")


def fortran():
    if not build.config["MPIFC"]:
        raise Skipped("this PETSc has no Fortran interface")
    compiler = *build.words("MPIFC"), "-ffree-line-length-none", *pkg_config("--variable=fortran")
    solve(nearest(LAPLACIAN, 1, 4), compiled("laplacian.F90", *compiler))


def batch_script_with_mpiexec_for_srun():
    srun = scratch / "bin/srun"
    srun.write_text(f'#!/bin/sh\nexec {shlex.join(build.launcher(2))} "$@"\n')
    srun.chmod(0o755)
    entries = [f"{i} {i} 2" for i in range(1, 301)] + [f"{i + 1} {i} -1" for i in range(1, 300)]
    (scratch / "a.mtx").write_text(
        "\n".join(["%%MatrixMarket matrix coordinate real symmetric", "300 300 599", *entries])
    )
    run(
        "sh",
        EXAMPLES / "cluster.sbatch",
        "a.mtx",
        "1",
        "4",
        cwd=scratch,
        env={"SLURM_JOB_ID": "7", "PATH": f"{scratch}/bin:{os.environ['PATH']}"},
    )
    assert_close(
        [real for real, _ in json.loads((scratch / "mjd-7.json").read_text())["eigenvalues"]], nearest(LAPLACIAN, 1, 4)
    )


prepare_environment()
with tempfile.TemporaryDirectory() as name:
    scratch = Path(name)
    run(*build.make("install", f"PREFIX={scratch}"))
    run_cases(
        linked_through_pkg_config,
        matrix_free_with_a_preconditioner,
        warm_starts_save_products,
        python_through_slepc4py,
        lattice_from_scipy,
        fortran,
        batch_script_with_mpiexec_for_srun,
    )
