#!/usr/bin/env python3
"""Plot the convergence histories that `mjd -save_history` wrote, or the densities of `mjd -save_density`."""

import argparse
import csv
import gzip
import os
import sys
from pathlib import Path

COLUMNS = ["iteration", "converged", "error", "products", "seconds"]
DENSITY_COLUMNS = ["eigenvalue", "density", "below"]
SYSTEM_PYTHON = "/usr/bin/python3"  # the one that sees a distribution's matplotlib
Step = dict[str, float]


def read_history(path: Path) -> list[Step]:
    """Return the steps of a solve, or the rows of a density. An empty field is absent from its row."""
    with gzip.open(path, "rt") if path.suffix == ".gz" else path.open() as file:
        rows = csv.DictReader(file)
        if rows.fieldnames not in (COLUMNS, DENSITY_COLUMNS):
            raise ValueError("this was not written by mjd -save_history or -save_density")
        steps = [{name: float(row[name]) for name in rows.fieldnames or () if row[name]} for row in rows]
    if not any(step.get("error", 0) > 0 or "density" in step for step in steps):
        raise ValueError("the solver gave no error estimates, so there is nothing to plot")
    return steps


def plot(histories: dict[str, list[Step]], against: str, image: Path) -> None:
    """Draw the error estimate above and the number of converged pairs below."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    figure = Figure(figsize=(7, 5), layout="constrained")
    errors, counts = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    for name, steps in histories.items():
        estimated = [step for step in steps if step.get("error", 0) > 0]
        errors.semilogy([step[against] for step in estimated], [step["error"] for step in estimated], ".-", label=name)
        counts.step([step[against] for step in steps], [step["converged"] for step in steps], where="post")
    errors.set_ylabel("error estimate of the next pair")
    errors.legend()
    counts.set(xlabel=against, ylabel="converged pairs")
    counts.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    for axes in (errors, counts):
        axes.grid(alpha=0.3)
    figure.savefig(image, dpi=150)


def plot_densities(densities: dict[str, list[Step]], image: Path) -> None:
    """Draw the density above, with a tick for each eigenvalue found, and the count from the left below."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 5), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    for name, rows in densities.items():
        grid = [row for row in rows if "density" in row]
        found = [row["eigenvalue"] for row in rows if "density" not in row]
        places = [row["eigenvalue"] for row in grid]
        upper.plot(places, [row["density"] for row in grid], label=name)
        upper.plot(found, [0] * len(found), "|", markersize=16, label=f"{len(found)} found")
        lower.plot(places, [row["below"] for row in grid])
    upper.set_ylabel("eigenvalues per unit, estimated")
    upper.legend()
    lower.set(xlabel="eigenvalue", ylabel="eigenvalues below")
    for axes in (upper, lower):
        axes.grid(alpha=0.3)
    figure.savefig(image, dpi=150)


def main() -> None:
    """Read the command line and write the image."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("history", nargs="+", type=Path, help="one or more CSV files")
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("history.png"), help="the image: .png, .svg or .pdf (history.png)"
    )
    parser.add_argument(
        "-x", choices=["products", "iteration", "seconds"], help="the horizontal axis (products, if they were counted)"
    )
    arguments = parser.parse_args()

    histories = {}
    for path in arguments.history:
        try:
            histories[str(path)] = read_history(path)
        except (OSError, EOFError, ValueError) as error:
            parser.error(f"{path}: {error}")
    kinds = {"density" in steps[0] for steps in histories.values()}
    if len(kinds) > 1:
        parser.error("histories and densities need images of their own")
    counted = all("products" in step for steps in histories.values() for step in steps)
    if arguments.x == "products" and not counted:
        parser.error("only the solver mjd counts products; use -x iteration or -x seconds")
    try:
        if True in kinds:
            plot_densities(histories, arguments.output)
        else:
            plot(histories, arguments.x or ("products" if counted else "iteration"), arguments.output)
    except ImportError:
        if sys.executable != SYSTEM_PYTHON and os.access(SYSTEM_PYTHON, os.X_OK):
            os.execv(SYSTEM_PYTHON, [SYSTEM_PYTHON, *sys.argv])
        sys.exit("plotting needs matplotlib; install it with pip, or as the package python3-matplotlib")
    except (OSError, ValueError) as error:
        parser.error(f"{arguments.output}: {error}")


if __name__ == "__main__":
    main()
