"""The command with intervals, proofs, left vectors and densities."""

import csv
import os
import resource
import subprocess
import sys
from itertools import product
from math import cos, hypot, pi

from support.builds import ROOT
from support.command import BUILD, FOLDER, assert_same, case, check, finish, refused, run, solve, write

SQUARE = "-model laplacian -size 20,20"
VALUES = sorted(4 - 2 * cos(i * pi / 21) - 2 * cos(j * pi / 21) for i, j in product(range(1, 21), repeat=2))
COUNTS = "mumps" in BUILD.config["DIRECT_LIBS"]


@case
def an_interval_says_whether_it_is_proved():
    for options, proved in ("", COUNTS), ("-st_pc_type none", False):
        report = solve(f"{SQUARE} -eps_interval 1,2.5 {options}", ranks=2)
        assert_same(report["values"], [value for value in VALUES if 1 < value < 2.5])
        assert report["proved"] == proved, report
    done = run(f"{SQUARE} -eps_target 3 -eps_nev 3 -eps_mjd_certify -eps_view")
    assert done.stdout.count("proved by") == 2 * COUNTS, done.stdout
    assert "searched, not proved" in run(f"{SQUARE} -eps_target 3").stdout


@case
def progress_shows_the_count():
    count = sum(1 < value < 2.5 for value in VALUES)
    assert f"{count} of {count} pairs" in run(f"{SQUARE} -eps_interval 1,2.5 -eps_mjd_monitor_progress").stderr


@case
def an_empty_interval_is_a_success():
    assert solve(f"{SQUARE} -eps_interval 0.06,0.1")["values"] == []


@case
def an_interval_that_cannot_fit_is_refused():
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (5 * 10**9, 5 * 10**9))

    arguments = "-model laplacian -size 220,220 -eps_interval -1,9"
    refused(arguments, "holds 48400 eigenvalues" if COUNTS else "holds", preexec_fn=limit)
    refused(f"{arguments} -st_pc_type none", "holds about 4", preexec_fn=limit)


@case
def left_vectors_give_condition_numbers():
    """[1 c; 0 2] has the condition number sqrt(1 + c^2) twice, and [0 4; -1 0] has 5/4 for its conjugate pair."""
    entries = b"1 1 1\n1 2 30\n2 2 2\n3 4 4\n4 3 -1\n5 5 100\n"
    name = write("blocks.mtx", b"%%MatrixMarket matrix coordinate real general\n5 5 6\n" + entries)
    report = solve(f"{name} -eps_nev 4 -eps_target 0.9 -save_left_vectors left.mtx")
    assert_same(report["condition_numbers"], [hypot(1, 30), hypot(1, 30), 1.25, 1.25])
    rows = [line.split() for line in (FOLDER / "left.mtx").read_text().splitlines() if line[0] != "%"][1:]
    y = [complex(*map(float, row)) for row in rows[:5]]
    assert abs(y[1] / y[0] + 30) < 1e-6, y
    assert "condition" in run(f"{name} -eps_two_sided").stdout
    assert "condition_numbers" not in solve(f"{SQUARE} -eps_two_sided")


def density_counts(model, values):
    report = solve(f"{model} -eps_nev 3 -eps_smallest_real -save_density density.csv")
    rows = list(csv.DictReader((FOLDER / "density.csv").read_text().splitlines()))
    assert_same([float(row["eigenvalue"]) for row in rows if not row["density"]], report["values"])
    grid = [[float(field) for field in row.values()] for row in rows if row["density"]]
    for place, _, below in grid:
        assert abs(below - sum(value < place for value in values)) < 0.06 * len(values), (place, below)
    assert abs(sum(row[1] for row in grid) * (grid[1][0] - grid[0][0]) / len(values) - 1) < 0.01


LINE = [6 * 21**2 * (1 - cos(i * pi / 21)) / (2 + cos(i * pi / 21)) for i in range(1, 21)]
check("the density of a matrix", density_counts, SQUARE, VALUES)
check("the density of a pencil", density_counts, "-model elements -size 20,20", [a + b for a in LINE for b in LINE])
check("no density off the axis", refused, "-model convection -size 5 -save_density d.csv", "Hermitian")


def plots():
    script = ROOT / "src" / "apps" / "command" / "plot_history.py"
    subprocess.run([sys.executable, script, "density.csv", "-o", "density.svg"], cwd=FOLDER, timeout=120)
    assert "3 found" in (FOLDER / "density.svg").read_text()


PYTHONS = filter(os.path.exists, [sys.executable, "/usr/bin/python3"])
if any(subprocess.run([python, "-c", "import matplotlib"], capture_output=True).returncode == 0 for python in PYTHONS):
    check("the density is plotted", plots)
else:
    print("skip the density is plotted: matplotlib is not installed")
finish()
