"""Runs one solver at a time on one problem, under a time limit, and checks its answer."""

import importlib.util
import json
import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from bench.problems import PENCILS, RESIDUAL_SLACK, TOLERANCE, Problem, eigenvalues, wrong_eigenvalue
from support.builds import Build

HERE = Path(__file__).resolve().parent
TIMED_OUT = 124  # the exit status of timeout(1)
REPEAT_SECONDS = 4  # a short solve is repeated until it has taken this long in all
MOST_REPEATS = 7

NO_FACTOR = "mjd -st_pc_type none"
FILTER = "krylovschur -st_type filter -st_filter_type chebyshev -st_filter_damping none"
PRIMME = "primme"
HAVE_PRIMME = importlib.util.find_spec("primme") is not None

# What solve.c prints, with the `solver` and the `fault`, which is empty if the answer is right.
# A run that gave no answer has only these two.
Run = dict[str, Any]


class NoAnswer(Exception):
    """A program failed or ran out of time."""


def shift_and_invert(problem: Problem, package: str = "mumps") -> str:
    factor = "cholesky" if problem.hermitian and package != "umfpack" else "lu"
    return f"krylovschur -st_type sinvert -st_pc_type {factor} -st_pc_factor_mat_solver_type {package}"


def other_packages(build: Build, problem: Problem) -> list[str]:
    """The direct solvers beside MUMPS that this PETSc has. CHOLMOD is for definite matrices."""
    headers = (Path(word.removeprefix("-I")) / "petscconf.h" for word in build.words("SLEPC_INCLUDES"))
    settings = "".join(header.read_text() for header in headers if header.exists())
    definite = problem.which == 0 and problem.model in PENCILS
    packages = {"SUITESPARSE": ["cholmod", "umfpack"] if definite else ["umfpack"], "MKL_PARDISO": ["mkl_pardiso"]}
    return [name for flag, names in packages.items() if f"#define PETSC_HAVE_{flag} 1" in settings for name in names]


def has_filter(build: Build) -> bool:
    """SLEPc has had its Chebyshev filter since 3.24."""
    version = re.search(r"SLEPc (\d+)\.(\d+)", subprocess.check_output([build.command, "--version"], text=True))
    return bool(version and (int(version[1]), int(version[2])) >= (3, 24))


class Runner:
    """A solver is PRIMME, or an EPS type followed by its options."""

    def __init__(
        self,
        builds: list[Build],
        scratch: Path,
        limit: float,
        quick: bool,
        largest_side: int,
        filter_build: Build | None,
    ) -> None:
        self.builds = {build.config["VARIANT"].removesuffix("64"): build for build in builds}
        self.scratch, self.limit, self.quick = scratch, limit, quick
        self.largest_side = largest_side
        candidate = filter_build or self.builds.get("real")
        self.filter_build = candidate if candidate and has_filter(candidate) else None
        self.references: dict[Problem, Run] = {}
        self.failures = 0  # of mjd

    def program(self, name: str, scalar: str = "") -> Path:
        if scalar and scalar not in self.builds:
            raise NoAnswer(f"needs a {scalar} build")
        return self.builds[scalar or next(iter(self.builds))].folder / "tests" / "bench" / name

    def execute(self, *command: object) -> list[Any]:
        """Return the JSON objects that a command prints, one to a line."""
        words = [
            "timeout",
            "--foreground",
            "--kill-after=5",
            f"{self.limit:g}",
            *map(str, command),
        ]  # in the foreground, Ctrl-C reaches it
        done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, errors="replace")
        if done.returncode == TIMED_OUT:
            raise NoAnswer(f"over {self.limit:g} s")
        if done.returncode:
            print(f"$ {' '.join(map(str, command))}\n{done.stderr[:1500]}", file=sys.stderr)
            raise NoAnswer(f"exit status {done.returncode}")
        try:
            return [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]
        except ValueError:
            raise NoAnswer("NaN or infinity in the answer") from None

    def primme_command(self, problem: Problem, tolerance: float) -> list[object]:
        if not HAVE_PRIMME:
            raise NoAnswer("not installed")
        matrix, product = self.scratch / "matrix", self.scratch / "product.so"
        self.execute(self.program("solve", "real"), *problem.options(), "-save_matrix", matrix)
        if not product.exists():
            self.execute(
                *self.builds["real"].words("MPICC"),
                "-O2",
                "-fPIC",
                "-shared",
                HERE / "native" / "product.c",
                "-o",
                product,
            )
        return [sys.executable, HERE / "peer.py", matrix, product, problem.nev, problem.which, tolerance]

    def launch(self, problem: Problem, solver: str, ranks: int, tolerance: float) -> Run:
        """Solve once, and check all but the eigenvalues."""
        try:
            if solver == PRIMME:
                command = self.primme_command(problem, tolerance)
            else:
                program = self.program("solve", problem.scalar)
                if self.filter_build and solver.startswith(FILTER):
                    program = self.filter_build.folder / "tests" / "bench" / "solve"
                patience = [] if solver.startswith("mjd") else ["-eps_max_it", 1000000]
                crowded = self.quick or ranks > len(os.sched_getaffinity(0))  # or each rank has a core to spin on
                command = [
                    "env",
                    f"OMPI_MCA_mpi_yield_when_idle={int(crowded)}",
                    *self.builds[problem.scalar].launcher(ranks),
                    program,
                    *problem.options(),
                    "-eps_tol",
                    tolerance,
                    *patience,
                ]
                command += ["-eps_type", *solver.split()]
            run: Run = self.execute(*command)[-1] | {"solver": solver, "tolerance": tolerance, "fault": ""}
        except NoAnswer as cause:
            return {"solver": solver, "fault": str(cause)}
        if not run["converged"] or len(run["pairs"]) < problem.nev:
            run["fault"] = f"not converged, {len(run['pairs'])} of {problem.nev}"
        elif problem.interval and len(run["pairs"]) > problem.nev:
            run["fault"] = f"{len(run['pairs'])} pairs in place of {problem.nev}"
        elif not problem.largest_residual(run["pairs"]) <= RESIDUAL_SLACK * TOLERANCE:
            run["fault"] = f"residual {problem.largest_residual(run['pairs']):.0e}"
        return run

    def solve(self, problem: Problem, solver: str, ranks: int = 1) -> Run:
        """A peer that tests another quantity than the residual gets up to two more runs, with a tolerance to match."""
        run = self.launch(problem, solver, ranks, TOLERANCE)
        if "mumps" in solver and run["fault"].startswith("exit"):
            solver += " -st_mat_mumps_icntl_14 200"  # pivoting can outgrow the workspace that MUMPS estimated
            run = self.launch(problem, solver, ranks, TOLERANCE)
        for _ in range(0 if solver.startswith("mjd") else 2):
            if run["fault"].startswith("residual"):
                run = self.launch(
                    problem, solver, ranks, run["tolerance"] * TOLERANCE / problem.largest_residual(run["pairs"])
                )
        return run

    def reference(self, problem: Problem) -> Run:
        """Solve by shift-and-invert, or by Krylov-Schur at an end of a matrix's spectrum."""
        if problem.model in PENCILS and problem.which == "smallest_real":
            problem = replace(problem, which=0)
        if problem not in self.references:
            self.references[problem] = self.solve(
                problem, "krylovschur" if isinstance(problem.which, str) else shift_and_invert(problem)
            )
        return self.references[problem]

    def check_eigenvalues(self, problem: Problem, run: Run) -> str:
        known = problem.spectrum()
        if known is None:
            reference = self.reference(problem)
            if reference["fault"]:
                return f"unchecked, as the reference failed: {reference['fault']}"
            known = eigenvalues(reference["pairs"])
        return wrong_eigenvalue(problem, eigenvalues(run["pairs"]), known)

    def attempt(self, problem: Problem, solver: str, limit: float) -> Run:
        """Measure a setting that may fail, within a time limit of its own."""
        usual, failures = self.limit, self.failures
        self.limit = min(usual, round(limit))
        run = self.measure(problem, solver, repeat=False)
        self.limit, self.failures = usual, failures
        return run

    def measure(
        self, problem: Problem, solver: str = "mjd", ranks: int = 1, repeat: bool = True, compare: bool = True
    ) -> Run:
        """Return the fastest of a few checked runs, or the first that fails.

        Without `compare` only the residuals are checked, for a problem that is too large to have a reference.
        """
        runs: list[Run] = []
        while True:
            run = (
                self.launch(problem, solver, ranks, runs[0]["tolerance"])
                if runs
                else self.solve(problem, solver, ranks)
            )
            if solver == shift_and_invert(problem):
                self.references.setdefault(problem, run)
            if compare and not run["fault"]:
                run["fault"] = self.check_eigenvalues(problem, run)
            if run["fault"]:
                self.failures += solver.startswith("mjd") and problem.scalar in self.builds
                break
            runs.append(run)
            if (
                self.quick
                or not repeat
                or len(runs) == MOST_REPEATS
                or sum(each["seconds"] for each in runs) > REPEAT_SECONDS
            ):
                run = min(runs, key=lambda each: each["seconds"])
                break
        label = f"{problem.name}, nev {problem.nev}" + (f", {ranks} ranks" if ranks > 1 else "")
        print(f"  {label:48} {solver[:32]:34}" + (run["fault"] or f"{run['seconds']:.3f} s"), flush=True)
        return {key: value for key, value in run.items() if key != "pairs"}
