"""Run the paper's examples through the plugin, and write docs/method.md anew with their tables and plots."""

import argparse
import math
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import matplotlib.figure
import matplotlib.ticker
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from paper import problems
from paper.problems import EQUATIONS, Example, Setting
from support.builds import ROOT, Build, prepare_environment

TOLERANCE = 1e-10  # on the residual norm; the paper states none, and its tables accept up to 9e-11
MOST_ITERATIONS = 400
STYLES = {
    "standard": ("#0072b2", "-"),
    "standard_split": ("#56b4e9", "--"),
    "squared": ("#d55e00", "-"),
    "squared_split": ("#e69f00", "--"),
}


@dataclass
class Outcome:
    """What one solve did."""

    values: list[complex]  # by iteration, from the start vector on
    residuals: list[float]
    reason: str
    answer: complex | None
    true_residual: float

    def found(self, wanted: complex) -> bool:
        return self.answer is not None and abs(self.answer - wanted) < 1e-7 * abs(wanted)


def write_problem(example: Example, build: Build, path: Path) -> None:
    """Write the matrix and the start vector in PETSc's binary format."""
    index = ">i8" if "64" in build.config["VARIANT"] else ">i4"
    scalar = ">c16" if "complex" in build.config["VARIANT"] else ">f8"
    n, (rows, columns) = len(example.start), np.nonzero(example.matrix)
    matrix_class, vector_class = 1211216, 1211214
    parts = [
        ([matrix_class, n, n, len(rows), *np.bincount(rows, minlength=n), *columns], index),
        (example.matrix[rows, columns], scalar),
        ([vector_class, n], index),
        (example.start, scalar),
    ]
    path.write_bytes(b"".join(np.asarray(numbers, dtype=kind).tobytes() for numbers, kind in parts))


def solve(example: Example, build: Build, options: str) -> Outcome:
    hermitian = np.array_equal(example.matrix, example.matrix.conj().T)
    options = f"{'-eps_hermitian' if hermitian else '-eps_non_hermitian'} {example.which} {options}"
    with tempfile.NamedTemporaryFile() as file:
        write_problem(example, build, Path(file.name))
        command = [str(build.folder / "tests/paper/trace"), "-problem", file.name, *options.split()]
        lines = [
            line.split()
            for line in subprocess.run(
                command, stdout=subprocess.PIPE, text=True, timeout=300, check=True
            ).stdout.splitlines()
        ]

    def numbers(label: str) -> list[tuple[complex, float]]:
        return [(complex(float(line[1]), float(line[2])), float(line[3])) for line in lines if line[0] == label]

    iterates, answers = numbers("iterate"), numbers("answer")
    reason = next(line[1] for line in lines if line[0] == "reason")
    return Outcome(
        [value for value, _ in iterates],
        [residual for _, residual in iterates],
        reason,
        *(answers[0] if answers else (None, math.nan)),
    )


def paper_options(example: Example, setting: Setting, equation: str) -> str:
    options = [
        f"-first_pair -eps_conv_abs -eps_tol {TOLERANCE} -eps_max_it {MOST_ITERATIONS} {example.extraction}",
        f"-eps_mjd_blocksize 1 -eps_mjd_initial_size 1 -eps_mjd_fix 1e300 -eps_mjd_equation {equation}",
        f"-st_ksp_type gmres -st_ksp_max_it {setting.steps} -st_ksp_rtol 0 -st_pc_type none"
        if setting.steps
        else "-eps_mjd_exact",
    ]
    if setting.simplified:
        options.append("-eps_mjd_simplified")
    elif setting.size:
        options.append(f"-eps_ncv {setting.size} -eps_mjd_minv 1 -eps_mjd_plusk 0")
    else:
        options.append(f"-eps_ncv {min(len(example.start), MOST_ITERATIONS)}")
    return " ".join(options)


def show(value: complex, digits: int) -> str:
    return f"{value.real:.{digits}g}" + (f"{value.imag:+.{digits}g}i" if abs(value.imag) > 1e-8 else "")


def cell(outcome: Outcome, setting: Setting, wanted: complex, reported: str | None) -> str:
    """Describe a run in the paper's unit: iterations without restarts, and cycles with them."""
    iterations = len(outcome.values)
    count = math.ceil((iterations - 1) / (setting.size - 1)) if setting.size else iterations
    if outcome.answer is None:
        ours = "breakdown" if "BREAKDOWN" in outcome.reason else f"> {count}"
    else:
        ours = str(count) if outcome.found(wanted) else f"{count} → {show(outcome.answer, 5)}"
    return ours + (f" *({reported})*" if reported else "")


def table(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def plot(example: Example, runs: list[tuple[Setting, dict[str, Outcome]]], wanted: complex, path: Path) -> None:
    """Draw a column for each setting: the residual norm above, the distance from the wanted eigenvalue below."""
    figure = matplotlib.figure.Figure(figsize=(max(6.0, 3.7 * len(runs)), 5), layout="constrained")
    grid = figure.subplots(2, len(runs), sharex="col", sharey="row", squeeze=False)
    for (setting, outcomes), above, below in zip(runs, *grid, strict=True):
        for equation, outcome in outcomes.items():
            colour, dashes = STYLES[equation]
            style = {
                "color": colour,
                "linestyle": dashes,
                "linewidth": 2.4 if dashes == "-" else 1.3,
                "label": f"{equation} ({EQUATIONS[equation]})",
            }
            iterations = range(1, len(outcome.values) + 1)
            above.semilogy(iterations, np.maximum(outcome.residuals, 1e-16), **style)
            below.semilogy(iterations, [max(abs(value - wanted), 1e-16) for value in outcome.values], **style)
        above.axhline(TOLERANCE, color="grey", linewidth=0.8, linestyle=":")
        above.set_title(f"Example {example.number}: {setting}", fontsize=10)
        below.set_xlabel("iteration")
        below.xaxis.set_major_locator(matplotlib.ticker.MaxNLocator(6, integer=True))
    grid[0, 0].set_ylabel("residual norm")
    grid[1, 0].set_ylabel("|θ − wanted eigenvalue|")  # noqa: RUF001
    grid[0, 0].legend(fontsize=8, loc="best")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)


def reproduce(example: Example, build: Build, wanted: complex, output: Path) -> str:
    """Make the paper's runs on one example, plot them, and return their table."""
    runs = [
        (setting, {name: solve(example, build, paper_options(example, setting, name)) for name in EQUATIONS})
        for setting in example.settings
    ]
    if plotted := [run for run in runs if run[0].plotted]:
        plot(example, plotted, wanted, output / f"figures/example-{example.number}.png")
    rows = [
        [
            str(setting),
            *(cell(outcomes[name], setting, wanted, setting.reported.get(label)) for name, label in EQUATIONS.items()),
        ]
        for setting, outcomes in runs
    ]
    return table(["Solves", *(f"`{name}`" for name in EQUATIONS)], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("builds", nargs="+", type=Build, help="build folders; example 3 needs a complex one")
    parser.add_argument("--matrices", type=Path, help="a folder that holds sherman4.mtx or sherman4.mtx.gz")
    parser.add_argument("--output", type=Path, required=True, help="the folder for method.md and figures/")
    options = parser.parse_args()
    prepare_environment()

    examples = [
        problems.example_1(),
        problems.example_2(),
        problems.example_3(),
        problems.example_5(),
        problems.example_6(),
    ]
    if options.matrices and (files := sorted(options.matrices.glob("sherman4.mtx*"))):
        examples.insert(3, problems.example_4(files[0]))
    else:
        print(
            "Skipping example 4: it needs sherman4.mtx or sherman4.mtx.gz, "
            "from the Harwell-Boeing collection, in the folder MATRICES=...\n"
        )

    tables, defaults, missed = {}, [], []
    for example in examples:
        builds = [
            build
            for build in options.builds
            if "complex" in build.config["VARIANT"] or not np.iscomplexobj(example.matrix)
        ]
        if not builds:
            print(f"Skipping example {example.number}: it needs a complex build\n")
            continue
        wanted = example.wanted()
        tables[f"example {example.number}"] = reproduce(example, builds[0], wanted, options.output)
        print(f"Example {example.number}\n{tables[f'example {example.number}']}", flush=True)
        default = solve(example, builds[0], "")
        answer = default.reason if default.answer is None else show(default.answer, 12)
        defaults.append([str(example.number), show(wanted, 12), answer, f"{default.true_residual:.0e}"])
        if not default.found(wanted):
            missed.append(example.number)
    tables["defaults"] = table(["Example", "Wanted, by LAPACK", "Found", "Residual norm"], defaults)
    print(f"Default settings\n{tables['defaults']}")

    def fill(place: re.Match[str]) -> str:
        return f"<!-- table: {place[1]} -->\n\n" + tables.get(place[1], "Skipped.\n") + "\n<!-- end -->"

    page = re.sub(r"<!-- table: (.*?) -->.*?<!-- end -->", fill, (ROOT / "docs/method.md").read_text(), flags=re.DOTALL)
    (options.output / "method.md").write_text(page)
    print(f"The tables and plots are in {options.output / 'method.md'}")
    if missed:
        print(f"The default solver missed the wanted eigenvalue in examples {missed}", file=sys.stderr)
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
