"""What each section of the benchmark measures. A section yields rows for the JSON file, which tables.py renders."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from bench.problems import Problem
from bench.runner import HAVE_PRIMME, PRIMME, Runner, shift_and_invert

Row = dict[str, Any]
Results = dict[str, Any]

LOWEST = "smallest_real"
INTERIOR_PEER = PRIMME if HAVE_PRIMME else "jd -st_pc_type none"

ANDERSON = Problem("anderson", (20,), 0)
HEISENBERG = Problem("heisenberg", (16,), 0)
LAPLACIAN = Problem("laplacian", (30, 32, 34), 1)
LAPLACIAN_LOWEST = Problem("laplacian", (60, 62, 64), LOWEST)

# A problem, the fastest solver known for it that needs no factorization, and options that both get
RACES = [
    (ANDERSON, INTERIOR_PEER, ""),
    (HEISENBERG, INTERIOR_PEER, ""),
    (LAPLACIAN, INTERIOR_PEER, ""),
    (Problem("absorbing", (12,), -0.25j, 6), "krylovschur -eps_harmonic -eps_ncv 64", ""),
    (LAPLACIAN_LOWEST, "krylovschur", ""),
    (Problem("elements", (36, 38, 40), LOWEST), "gd", " -st_pc_type gamg"),
    (Problem("heisenberg", (20,), LOWEST), "krylovschur", ""),
    (Problem("convection", (44, 46, 48), LOWEST, 6), "krylovschur", ""),
    (Problem("brusselator", (100, 110), "largest_real", 6), "krylovschur -eps_ncv 40", ""),
]


def sized(runner: Runner, problem: Problem) -> Problem:
    """Shrink a problem to some hundred rows for a quick run."""
    if not runner.quick:
        return problem
    size = (
        (10,)
        if problem.model == "heisenberg"
        else tuple(5 + max(problem.size) // 40 + k for k in range(len(problem.size)))
    )
    return replace(problem, size=size, nev=min(problem.nev, 12))


def races(runner: Runner, _: Results) -> Iterator[Row]:
    for full, peer, shared in RACES:
        problem = sized(runner, full)
        direct = None if isinstance(problem.which, str) else runner.measure(problem, shift_and_invert(problem))
        yield {
            "problem": problem.name,
            "direct": direct,
            "mjd": runner.measure(problem, "mjd" + shared),
            "peer": runner.measure(problem, peer + shared),
        }


def kernels(runner: Runner, _: Results) -> Iterator[Row]:
    for size in (2e4, 1e6) if runner.quick else (4e5, 4e8):
        for row in runner.execute(runner.program("bandwidth"), size, 0.001 if runner.quick else 0.3):
            yield row | {"bytes": size}


def shell(runner: Runner, results: Results) -> Iterator[Row]:
    raced = {
        row["problem"]: row["peer"]
        for row in results.get("races", [])
        if row["peer"]["solver"] == PRIMME and not row["peer"]["fault"]
    }
    for problem in (sized(runner, full) for full in (ANDERSON, HEISENBERG, LAPLACIAN)):
        peer = raced.get(problem.name) or runner.measure(problem, PRIMME, repeat=False)
        yield {"problem": problem.name, "mjd": runner.measure(problem, "mjd -shell", repeat=False), "peer": peer}


def ranks(runner: Runner, _: Results) -> Iterator[Row]:
    for problem in (sized(runner, full) for full in (LAPLACIAN, LAPLACIAN_LOWEST)):
        face = problem.size[0] * problem.size[1]  # the rows that one of two ranks sends to the other
        yield {
            "problem": problem.name,
            "face": face,
            "one": runner.measure(problem),
            "two": runner.measure(problem, ranks=2),
        }


def memory(runner: Runner, _: Results) -> Iterator[Row]:
    for size in (45, 47, 48), (99, 100, 102):
        problem = sized(runner, Problem("laplacian", size, LOWEST))
        yield {"problem": problem.name, "mjd": runner.measure(problem, repeat=False)}


def factors(runner: Runner, _: Results) -> Iterator[Row]:
    problem = sized(runner, Problem("anderson", (40,), 0))
    yield {
        "problem": problem.name,
        "direct": runner.measure(problem, shift_and_invert(problem), repeat=False),
        "mjd": runner.measure(problem, repeat=False),
    }


def warm(runner: Runner, _: Results) -> Iterator[Row]:
    for full in ANDERSON, Problem("heisenberg", (18,), LOWEST):
        for change in 1e-3, 1e-6:
            problem = replace(sized(runner, full), perturbation=change)
            yield {
                "problem": problem.name,
                "change": change,
                "cold": runner.measure(problem),
                "warm": runner.measure(problem, "mjd -warm"),
            }


def sweep(runner: Runner, _: Results) -> Iterator[Row]:
    for target, nev in (0, 1), (0, 10), (0, 100), (4, 10), (8, 10):
        problem = sized(runner, Problem("anderson", (16,), target, nev))
        yield {
            "problem": problem.name,
            "target": target,
            "nev": problem.nev,
            "mjd": runner.measure(problem),
            "peer": runner.measure(problem, INTERIOR_PEER),
        }


SECTIONS: dict[str, Callable[[Runner, Results], Iterator[Row]]] = {
    section.__name__: section for section in (races, kernels, shell, ranks, memory, factors, warm, sweep)
}
