"""What each section of the benchmark measures. A section yields rows for the JSON file, which tables.py renders."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from bench.problems import Problem, eigenvalues
from bench.runner import FILTER, HAVE_PRIMME, NO_FACTOR, PRIMME, NoAnswer, Run, Runner, other_packages, shift_and_invert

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

# Problems on which mjd, with its default settings, meets shift-and-invert
DIRECT = [
    Problem("maxwell", (25, 26, 27), 50, relative=True),
    Problem("elastic", (18, 20, 40), 0, relative=True),
    Problem("elements", (36, 38, 40), 250, relative=True),
    LAPLACIAN,
    HEISENBERG,
    Problem("anderson", (30,), 0),
]

# Matrices that are factored at their targets
FACTORED = [
    *DIRECT[:5],
    Problem("elastic", (60, 62, 3), 0),
    Problem("convection", (30, 32, 34), 0),
    Problem("brusselator", (150, 160), 0),
    Problem("absorbing", (24,), -0.25j),
]

# The options that put mjd on another route
ROUTES = {
    "Complete factor": "-st_pc_type cholesky -st_pc_factor_mat_solver_type mumps -st_mat_mumps_icntl_14 200",
    "Multilevel": "-st_pc_type mjdmultilevel",
    "Multigrid": "-st_pc_type gamg",
    "None": "-st_pc_type none",
}
ROUTE_PATIENCE = 2  # times the chosen route's seconds, after which another has lost
START_UP = 3  # seconds for the assembly, which a time limit includes

# A problem, its solver, and what to add to its name
WARM = [
    (ANDERSON, NO_FACTOR, ""),
    (Problem("heisenberg", (18,), LOWEST), NO_FACTOR, ""),
    (LAPLACIAN, "mjd", ", with a factor"),
    (Problem("anderson", (30,), 0), "mjd", ", with an incomplete factor"),
    (Problem("elements", (18, 20, 22), 250, 6), NO_FACTOR, ""),
    (Problem("elements", (30, 32, 34), LOWEST), NO_FACTOR, ""),
    (Problem("elements", (28, 30, 32), 250), "mjd", ", with a factor"),
    (Problem("elements", (24, 26, 28), LOWEST), "mjd -st_pc_type gamg", ", with GAMG"),
    (replace(ANDERSON, nev=40), NO_FACTOR, ", 40 pairs"),
    (Problem("convection", (30, 32, 34), LOWEST, 6), NO_FACTOR, ", not Hermitian"),
]

RANK_TURNS = 7
SIDES = (20, 30, 40, 60, 80, 100)
GROWTH = 8  # the next side takes at least this many times as long
SPIN_ENERGY = -0.55  # the matrix-free chain's target for each spin; the spectrum begins near -0.9
# Times the width of the spectrum over that of the wanted interval: for ten pairs, and for hundreds
FILTER_DEGREES = (0.25, 0.5, 1)
INTERVAL_DEGREES = (0.5, 1, 2)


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
            "mjd": runner.measure(problem, "mjd" + shared if shared else NO_FACTOR),
            "peer": runner.measure(problem, peer + shared),
        }


def direct(runner: Runner, _: Results) -> Iterator[Row]:
    for problem in (sized(runner, full) for full in DIRECT):
        peers = {"mumps": runner.measure(problem, shift_and_invert(problem))}
        limit = ROUTE_PATIENCE * peers["mumps"].get("seconds", runner.limit) + START_UP
        for package in other_packages(runner.builds["real"], problem) if "real" in runner.builds else []:
            peers[package] = runner.attempt(problem, shift_and_invert(problem, package), limit)
        yield {"problem": problem.name, "peers": peers, "mjd": runner.measure(problem)}


def factor(runner: Runner, _: Results) -> Iterator[Row]:
    for problem in (sized(runner, full) for full in FACTORED):
        size, shift = ",".join(map(str, problem.size)), complex(problem.which)
        options = ["-model", problem.model, "-size", size, "-hermitian", int(problem.hermitian)]
        options += ["-shift", f"{shift.real:g}" + (f"{shift.imag:+g}i" if shift.imag else "")]
        if problem.scalar in runner.builds:
            program = runner.program("factor", problem.scalar)
            runs = [runner.execute(program, *options, "-mumps", mumps)[-1] for mumps in (0, 1)]
            if runs[1]["solver"] != "MUMPS":
                print("  skipped: this build has no MUMPS")
                return
            yield {"problem": problem.name.split(",")[0], "mjd": runs[0], "mumps": runs[1]}


def routes(runner: Runner, _: Results) -> Iterator[Row]:
    for problem in (sized(runner, full) for full in (*DIRECT, ANDERSON, LAPLACIAN_LOWEST)):
        chosen = runner.measure(problem)
        limit = ROUTE_PATIENCE * chosen.get("seconds", runner.limit) + START_UP
        others = {name: runner.attempt(problem, f"mjd {options}", limit) for name, options in ROUTES.items()}
        yield {"problem": problem.name, "mjd": chosen, **others}


def equations(runner: Runner, _: Results) -> Iterator[Row]:
    for problem in (sized(runner, full) for full in DIRECT if full.model != "anderson"):
        forms = "auto", "squared", "standard"
        runs = {form: runner.measure(problem, f"mjd -eps_mjd_equation {form}") for form in forms}
        yield {"problem": problem.name, **runs}


def best_filter(runner: Runner, problem: Problem, degrees: Sequence[float]) -> Run:
    """Try filtered Krylov-Schur at these degrees. It is told the interval and the ends of the spectrum."""
    known = [runner.reference(problem)]
    known += [runner.reference(replace(problem, which=end, nev=1)) for end in (LOWEST, "largest_real")]
    if any(run["fault"] for run in known):
        return {"solver": FILTER, "fault": "no interval, as the reference failed"}
    wanted, (low,), (high,) = (eigenvalues(run["pairs"]).real for run in known)
    reach, margin = 1.0001 * max(problem.distance(wanted)), 0.001 * (high - low)
    centre = complex(problem.which).real
    interval = f"{max(centre - reach, low - margin / 2)},{min(centre + reach, high + margin / 2)}"
    told = f"{FILTER} -eps_interval {interval} -st_filter_range {low - margin},{high + margin}"
    runs = []
    for multiple in degrees:
        degree = math.ceil(multiple * (high - low) / (2 * reach))
        run = runner.measure(problem, f"{told} -st_filter_degree {degree}", repeat=False)
        runs.append(run | {"degree": degree, "multiple": multiple})
    return min(runs, key=lambda run: math.inf if run["fault"] else run["seconds"])


def filtered(runner: Runner, _: Results) -> Iterator[Row]:
    if not runner.filter_build:
        print("  skipped: the Chebyshev filter needs SLEPc 3.24 or later; see --filter-build")
        return
    for problem in (sized(runner, full) for full in (ANDERSON, HEISENBERG, LAPLACIAN)):
        yield {
            "problem": problem.name,
            "mjd": runner.measure(problem, NO_FACTOR),
            "peer": best_filter(runner, problem, FILTER_DEGREES),
        }


def as_interval(problem: Problem, known: Any) -> Problem:
    """Ask for at least the same pairs by an interval, whose ends lie in a gap of the known eigenvalues."""
    distances = sorted(problem.distance(known))
    count = next(k for k in range(problem.nev, len(distances)) if distances[k] > (1 + 1e-6) * distances[k - 1])
    centre, reach = complex(problem.which).real, float(distances[count - 1] + distances[count]) / 2
    return replace(problem, nev=count, interval=(centre - reach, centre + reach))


def intervals(runner: Runner, _: Results) -> Iterator[Row]:
    """The cavity meets spectrum slicing. The chain, without a factor, meets the filter at its best degree."""
    cavity = sized(runner, Problem("maxwell", (16, 17, 18), 450, 500, relative=True))
    cavity = as_interval(cavity, cavity.spectrum())
    slicing = f"{shift_and_invert(cavity)} -st_mat_mumps_icntl_13 1"
    yield {
        "problem": cavity.name,
        "pairs": cavity.nev,
        "mjd": runner.measure(cavity),
        "peer": runner.measure(cavity, slicing),
    }
    chain = sized(runner, Problem("heisenberg", (16,), 0, 200))
    known = runner.reference(replace(chain, nev=chain.nev + 4))
    if known["fault"]:
        raise NoAnswer(f"no interval, as the reference failed: {known['fault']}")
    asked = as_interval(chain, eigenvalues(known["pairs"]).real)
    runner.references[asked] = known
    peer = {"solver": FILTER, "fault": "needs SLEPc 3.24"}
    if runner.filter_build:
        chain = replace(chain, nev=asked.nev)
        runner.references[chain] = known | {"pairs": known["pairs"][: chain.nev]}
        peer = best_filter(runner, chain, INTERVAL_DEGREES)
    yield {"problem": chain.name, "pairs": asked.nev, "mjd": runner.measure(asked, NO_FACTOR), "peer": peer}


def anderson(runner: Runner, _: Results) -> Iterator[Row]:
    """A peer drops out once it has failed or would run out of time. The filter is tuned on the first side."""
    racing = {"direct", "mjd", "no_factor", *(["filter"] if runner.filter_build else [])}
    degrees: Sequence[float] = FILTER_DEGREES
    for side in (6, 8, 10) if runner.quick else (side for side in SIDES if side <= runner.largest_side):
        problem, runs = Problem("anderson", (side,), 0), {}
        if "direct" in racing:
            runs["direct"] = runner.measure(problem, shift_and_invert(problem), repeat=False)
        compared = "direct" in runs and not runs["direct"]["fault"]
        for key, solver in ("mjd", "mjd"), ("no_factor", NO_FACTOR):
            if key in racing:
                runs[key] = runner.measure(problem, solver, repeat=False, compare=compared)
        if "filter" in racing and compared:
            runs["filter"] = best_filter(runner, problem, degrees)
            degrees = [runs["filter"].get("multiple", 1)]
        racing = {"mjd"} | {
            key for key, run in runs.items() if not run["fault"] and GROWTH * run["seconds"] < runner.limit
        }
        yield {"side": side, "order": side**3, "compared": compared, **runs}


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
        yield {
            "problem": problem.name,
            "mjd": runner.measure(problem, f"{NO_FACTOR} -shell", repeat=False),
            "peer": peer,
        }


def ranks(runner: Runner, _: Results) -> Iterator[Row]:
    for problem in (sized(runner, full) for full in (LAPLACIAN, LAPLACIAN_LOWEST)):
        face = problem.size[0] * problem.size[1]  # the rows that one of two ranks sends to the other
        turns = [  # in turn, so that a slow spell of the machine meets both
            [runner.measure(problem, NO_FACTOR, ranks=count, repeat=False) for count in (1, 2)]
            for _ in range(1 if runner.quick else RANK_TURNS)
        ]
        one, two = (
            min(runs, key=lambda run: 0 if run["fault"] else run["seconds"]) for runs in zip(*turns, strict=True)
        )
        yield {"problem": problem.name, "face": face, "one": one, "two": two}


def cluster(runner: Runner, _: Results) -> Iterator[Row]:
    """Only the counts matter, so the ranks may share cores."""
    for problem in (sized(runner, Problem("laplacian", (12, 13, 96), which)) for which in (1, LOWEST)):
        for count in (2, 3) if runner.quick else (2, 4, 8, 16):
            run = runner.measure(problem, NO_FACTOR, ranks=count, repeat=False)
            yield {"problem": problem.name, "ranks": count, "mjd": run}


def memory(runner: Runner, _: Results) -> Iterator[Row]:
    for problem in (sized(runner, full) for full in (LAPLACIAN_LOWEST, Problem("heisenberg", (20,), LOWEST))):
        yield {
            "problem": problem.name,
            "mjd": runner.measure(problem, NO_FACTOR, repeat=False),
            "peer": runner.measure(problem, "krylovschur", repeat=False),
        }


def spins(runner: Runner, _: Results) -> Iterator[Row]:
    """The chain without a matrix. The smaller ones are compared with shift-and-invert on the assembled one."""
    for count in (8, 10) if runner.quick else (14, 16, 18, 20):
        problem, compared = Problem("heisenberg", (count,), round(SPIN_ENERGY * count, 6)), count <= 16
        run = runner.measure(problem, "mjd -matrix_free", repeat=False, compare=compared)
        yield {"spins": count, "target": problem.which, "compared": compared, "mjd": run}


def warm(runner: Runner, _: Results) -> Iterator[Row]:
    for full, solver, route in WARM:
        for change in 1e-3, 1e-6:
            problem = replace(sized(runner, full), perturbation=change)
            yield {
                "problem": problem.name + route,
                "change": change,
                "cold": runner.measure(problem, solver),
                "warm": runner.measure(problem, f"{solver} -warm"),
            }


def sweep(runner: Runner, _: Results) -> Iterator[Row]:
    for target, nev in (0, 1), (0, 10), (0, 100), (4, 10), (8, 10):
        problem = sized(runner, Problem("anderson", (16,), target, nev))
        yield {
            "problem": problem.name,
            "target": target,
            "nev": problem.nev,
            "mjd": runner.measure(problem, NO_FACTOR),
            "peer": runner.measure(problem, INTERIOR_PEER),
        }


SECTIONS: dict[str, Callable[[Runner, Results], Iterator[Row]]] = {
    section.__name__: section
    for section in (
        direct,
        factor,
        equations,
        routes,
        anderson,
        races,
        filtered,
        sweep,
        intervals,
        shell,
        spins,
        warm,
        memory,
        ranks,
        cluster,
        kernels,
    )
}
