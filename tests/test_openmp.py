"""A BLAS on OpenMP flushes subnormal numbers on all its threads in a factorization, and on none afterwards."""

import sys
import tempfile
from pathlib import Path

from support.builds import ROOT, Build, prepare_environment
from support.verdicts import Skipped, run, run_cases

prepare_environment()
build = Build(sys.argv[1])


def expect_modes(settings: dict[str, str]) -> None:
    if build.sanitized or "MJD_HAVE_MUMPS" not in build.config["COMPILE"]:
        raise Skipped("it needs MUMPS, and a library that can be preloaded")
    with tempfile.TemporaryDirectory() as folder:
        blas = Path(folder) / "blas.so"
        source = ROOT / "tests" / "hosts" / "openmp_blas.c"
        if run(
            *build.words("MPICC"), "-fopenmp", "-shared", "-fPIC", source, "-o", blas, "-ldl", status=None
        ).returncode:
            raise Skipped("the compiler has no OpenMP")
        settings |= {"LD_PRELOAD": str(blas), "OMP_NUM_THREADS": "2", "OMP_WAIT_POLICY": "passive"}
        done = run(  # MUMPS factors this pencil in single precision
            *build.launcher(2),
            "env",
            *(f"{name}={value}" for name, value in settings.items()),
            build.command,
            "-model",
            "elements",
            "-size",
            "14",
            "-eps_target",
            "300",
        )
    assert "2 threads flushed inside, and 0 afterwards" in done.stderr, done.stderr


def threads_that_start_in_the_factorization() -> None:
    expect_modes({})


def threads_that_the_host_has_started() -> None:
    expect_modes({"START_THREADS": "1"})


run_cases(threads_that_start_in_the_factorization, threads_that_the_host_has_started)
