"""The command as a user meets it: reports, problem types, exit statuses, signals, and the files that it writes."""

import csv
import gzip
import os
import pty
import re
import resource
import signal
import subprocess
import sys
from contextlib import suppress
from math import cos, pi

from support.builds import ROOT
from support.command import (
    FOLDER,
    IS_COMPLEX,
    assert_same,
    case,
    check,
    command_line,
    finish,
    refused,
    run,
    solve,
    write,
)
from support.matrix_files import CLEAN, general


def tridiagonal(name, n, below, on, above):
    entries = [
        f"{i} {j} {value}"
        for i in range(1, n + 1)
        for j, value in ((i - 1, below), (i, on), (i + 1, above))
        if 1 <= j <= n
    ]
    return write(name, general("|".join([f"{n} {n} {len(entries)}", *entries])))


N = 40
COSINES = [cos(k * pi / (N + 1)) for k in range(1, N + 1)]
SECOND_DIFFERENCE = tridiagonal("second.mtx", N, -1, 2, -1)  # eigenvalues 2 - 2 cos
ROTATION = tridiagonal("rotation.mtx", N, -1, 1, 1)  # eigenvalues 1 + 2i cos
SMALL = write("small.mtx", CLEAN)


def nearest_come_first(ranks):
    report = solve(f"{SECOND_DIFFERENCE} -eps_nev 6 -eps_target 1.3", ranks)
    expected = sorted((2 - 2 * c for c in COSINES), key=lambda value: abs(value - 1.3))[:6]
    assert len(report["values"]) == 6 and all(
        abs(a - b) < 1e-10 for a, b in zip(report["values"], expected, strict=True)
    ), report
    assert len(report["residuals"]) == 6 and all(0 < residual <= 1e-8 for residual in report["residuals"]), report
    assert report["solver"] == "mjd" and report["summary"] and report["products"] > 0 and report["ranks"] == ranks, (
        report
    )


check("the nearest come first", nearest_come_first, 1)
check("the nearest come first on two ranks", nearest_come_first, 2)


@case
def the_table_holds_only_the_wanted_pairs():
    done = run(f"--eps_nev 3 {SECOND_DIFFERENCE} -eps_type lapack")
    assert_same(
        [float(value) for value in re.findall(r"^ +\d+ +(\S+)", done.stdout, re.MULTILINE)],
        [2 + 2 * c for c in COSINES[:3]],
        1e-11,
    )
    assert done.returncode == 0 and "Converged: 3 pairs" in done.stdout and "mjd:" not in done.stderr, done


@case
def a_conjugate_pair_is_not_cut():
    assert len(solve(f"{ROTATION} -eps_nev 3")["values"]) == (3 if IS_COMPLEX else 4)


@case
def an_interval_gives_all_that_it_holds():
    report = solve(
        f"{SECOND_DIFFERENCE} -eps_type krylovschur -eps_interval 1.1,1.5 -st_type sinvert -st_pc_type cholesky"
    )
    assert_same(report["values"], [2 - 2 * c for c in COSINES if 1.1 < 2 - 2 * c < 1.5])


@case
def json_stays_whole_beside_other_output():
    assert "EPS Object" in solve(f"-json {SMALL} -eps_view -eps_monitor -log_view", ranks=2)["stderr"]


@case
def json_reports_an_error_whatever_the_file_name():
    assert 'q"\\é\xff' in solve('q"\\é\udcff', status=2)["error"]


def has_type(files, expected):
    assert solve(f"{files} -eps_type lapack")["problem"] == expected


for name, files, expected in [
    ("symmetric values under a general header", SECOND_DIFFERENCE, "Hermitian"),
    ("symmetric up to rounding", tridiagonal("a1.mtx", N, 0.3, 1, 0.1 + 0.2), "Hermitian"),
    ("slightly unsymmetric", tridiagonal("a2.mtx", N, 1, 1, 1 + 1e-12), "non-Hermitian"),
    ("unsymmetric beside a huge entry", write("a3.mtx", general("3 3 3|1 1 1e30|2 3 1|3 2 2")), "non-Hermitian"),
    ("the user's type", f"{SECOND_DIFFERENCE} -eps_non_hermitian", "non-Hermitian"),
    ("definite B", f"{SECOND_DIFFERENCE} {tridiagonal('b1.mtx', N, 1, 4, 1)}", "generalized Hermitian"),
    ("negative B", f"{SECOND_DIFFERENCE} {tridiagonal('b2.mtx', N, 1, -4, 1)}", "generalized non-Hermitian"),
    (
        "indefinite B with a positive diagonal",
        f"{SECOND_DIFFERENCE} {tridiagonal('b3.mtx', N, 1, 1.9, 1)}",
        "generalized non-Hermitian",
    ),
    ("unsymmetric B", f"{SECOND_DIFFERENCE} {ROTATION}", "generalized non-Hermitian"),
]:
    check(f"problem type: {name}", has_type, files, expected)


@case
def a_singular_b_is_semidefinite():
    a, b = write("a.mtx", general("3 3 3|1 1 1|2 2 2|3 3 3")), write("b.mtx", general("3 3 2|1 1 1|2 2 4"))
    report = solve(f"{a} {b} -eps_type krylovschur -st_type sinvert -eps_target 0")
    assert report["problem"] == "generalized Hermitian", report
    assert_same(report["values"], [0.5])


@case
def a_false_success_is_caught():
    report = solve(f"{ROTATION} -eps_hermitian -eps_type lapack", status=1)
    assert "recomputed residual" in report["diagnosis"], report


@case
def non_convergence_is_explained():
    report = solve("-model laplacian -size 12 -eps_nev 20 -eps_max_it 1", status=1)
    assert report["diagnosis"] and report["diagnosis"] in report["stderr"], report


@case
def a_mistyped_option_is_named():
    assert "-eps_traget had no effect" in solve(f"{SMALL} -eps_traget 2")["stderr"]


@case
def another_matrix_type():
    assert_same(solve(f"{SECOND_DIFFERENCE} -mat_type dense", ranks=2)["values"], [2 + 2 * COSINES[0]])


for arguments, cause in {
    "-eps_nev 2": "no matrix",
    f"{SMALL} {SMALL} {SMALL}": "at most two files",
    f"{SMALL} {ROTATION}": "the same size",
    f"{SMALL} {write('zero.mtx', general('2 2 0'))}": "B is zero",
    f"{SMALL} -model laplacian -size 2": "either -model or a file",
    f"{SMALL} -eps_type unheard": "unheard",
    f"{SMALL} -options_file absent": "absent",
    f"{SMALL} -save_vectors": "needs a value",
    f"{SMALL} -save_vectors absent/x.mtx": "cannot write absent/x.mtx",
    f"{SMALL} -save_vectors ./{SMALL}": "would overwrite the matrix",
    f"{SMALL} -start_vectors {ROTATION}": "have 40 rows, but the matrix has 2",
}.items():
    check(f"{arguments} is refused", refused, arguments, cause)
check(
    "a bad option on two ranks gives one message", refused, f"{SMALL} -eps_nev many", "many", "check -eps_nev", ranks=2
)


@case
def help_and_version():
    done = run("--help")
    assert (
        done.returncode == 0 and len(done.stdout.splitlines()) <= 24 and max(map(len, done.stdout.splitlines())) <= 80
    ), done
    bare = run("")
    assert bare.returncode == 2 and bare.stderr.endswith(done.stdout), bare
    assert re.fullmatch(
        rf"mjd [\d.]+ \(SLEPc [\d.]+, .*{'complex' if IS_COMPLEX else 'real'} scalars.*\)\n",
        run("--version", ranks=2).stdout,
    )


@case
def the_manual_has_every_option_of_the_command():
    listed = re.search(r"Options of the mjd command.*\n((?:  -.*\n)+)", run("-help").stdout)[1]
    manual = (ROOT / "docs" / "command.md").read_text()
    assert set(re.findall(r"^  (-\w+)", listed, re.MULTILINE)) == set(re.findall(r"^\| `(-\w+)", manual, re.MULTILINE))


@case
def saved_columns_are_the_eigenvectors():
    values = solve(f"{ROTATION} -eps_nev 2 -save_vectors x.mtx.gz", ranks=3)["values"]
    size, *lines = (
        line for line in gzip.decompress((FOLDER / "x.mtx.gz").read_bytes()).decode().splitlines() if line[0] != "%"
    )
    assert size == f"{N} 2" and len(lines) == 2 * N, size
    for k, value in enumerate(values):
        x = [0, *(complex(*map(float, line.split())) for line in lines[k * N : (k + 1) * N]), 0]
        assert max(abs(x[i + 1] - x[i - 1] + (1 - value) * x[i]) for i in range(1, N + 1)) < 1e-7 * max(map(abs, x))


@case
def saved_binary_is_what_petsc_writes():
    solve(f"{ROTATION} -eps_nev 1 -eps_type lapack -save_vectors ours.bin -eps_view_vectors binary:petsc.bin", ranks=2)
    ours, theirs = ((FOLDER / name).read_bytes() for name in ("ours.bin", "petsc.bin"))
    assert len(ours) > 8 * N and theirs.startswith(ours)


def restarts_from(name):
    # One short Arnoldi run finds these pairs only if it starts within their span.
    problem = f"{ROTATION} -eps_largest_imaginary"
    saved = solve(f"{problem} -eps_type lapack -save_vectors {name}")
    again = solve(f"{problem} -eps_type krylovschur -eps_ncv 5 -eps_max_it 1 -start_vectors {name}", ranks=2)
    assert_same(again["values"], saved["values"])


check("a start from Matrix Market", restarts_from, "start.mtx")
check("a start from PETSc binary", restarts_from, "start.bin")


@case
def a_failed_write_leaves_the_old_file():
    (FOLDER / "kept").mkdir()
    name = write("kept/x.mtx", b"precious")
    # MPI needs large files of its own, so the limit is 16 MB, and the vectors take more.
    arguments = f"-model laplacian -size 1000,1000 -eps_type power -eps_tol 0.9 -save_vectors {name}"
    done = subprocess.run(
        ["sh", "-c", 'ulimit -f 32768; exec "$@"', "sh", *command_line(arguments)],
        cwd=FOLDER,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 3 and f"cannot write {name}: File too large" in done.stderr, done
    assert os.listdir(FOLDER / "kept") == ["x.mtx"] and (FOLDER / name).read_bytes() == b"precious"


@case
def the_history_follows_the_solve():
    report = solve(f"{SECOND_DIFFERENCE} -eps_nev 3 -save_history history.csv")
    steps = list(csv.DictReader((FOLDER / "history.csv").read_text().splitlines()))
    assert int(steps[-1]["iteration"]) == report["iterations"] and int(steps[-1]["converged"]) >= 3, steps[-1]
    assert (
        0 < int(steps[0]["products"]) <= int(steps[-1]["products"]) <= report["products"]
        and float(steps[0]["error"]) > 1e-8
    ), steps[0]


def plots(python):
    subprocess.run(
        [python, ROOT / "src" / "apps" / "command" / "plot_history.py", "history.csv", "-o", "history.svg"],
        cwd=FOLDER,
        timeout=120,
    )
    assert "converged pairs" in (FOLDER / "history.svg").read_text()


for python in filter(os.path.exists, [sys.executable, "/usr/bin/python3"]):
    if subprocess.run([python, "-c", "import matplotlib"], capture_output=True).returncode == 0:
        check("the history is plotted", plots, sys.executable)
        break
else:
    print("skip the history is plotted: matplotlib is not installed")


def stops_on(number, ranks):
    arguments = "-model laplacian -size 80,81 -eps_nev 3000 -eps_mpd 40 -eps_smallest_real -eps_monitor"
    arguments += " -json -save_vectors partial.bin"
    with subprocess.Popen(
        command_line(arguments, ranks),
        cwd=FOLDER,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        try:
            assert any(re.search(rb"nconv=[1-9]", line) for line in process.stderr), "no pair converged"
            process.send_signal(number)
            output = process.communicate(timeout=60)[0].decode()
        finally:
            process.terminate()
    assert process.returncode == 128 + number and '"interrupted": true' in output and '"converged": false' in output, (
        process.returncode,
        output,
    )
    assert_same([float(re.search(r'"eigenvalues": \[\[([^,]+)', output)[1])], [4 - 2 * cos(pi / 81) - 2 * cos(pi / 82)])
    (FOLDER / "partial.bin").unlink()


check("an interrupt prints and saves the pairs so far", stops_on, signal.SIGINT, 1)
check("SIGUSR1 does the same under mpiexec", stops_on, signal.SIGUSR1, 2)


@case
def an_interrupt_ends_a_closing_search():
    """The inner solver's monitor fills the pipe, so the search cannot finish before the signal arrives."""
    arguments = "-model elements -size 100,101 -eps_smallest_real -st_pc_type none -eps_monitor -st_ksp_monitor -json"
    with subprocess.Popen(
        command_line(arguments), stdout=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0, pipesize=4096
    ) as process:
        try:
            assert any(b"nconv=1" in line for line in process.stderr), "no pair converged"
            process.send_signal(signal.SIGINT)
            output = process.communicate(timeout=60)[0].decode()
        finally:
            process.terminate()
    assert process.returncode == 128 + signal.SIGINT and '"interrupted": true' in output, (process.returncode, output)


@case
def log_view_shows_the_costly_steps():
    shown = run("-model anderson -size 8 -eps_target 0 -st_pc_type none -log_view").stdout
    missing = [
        step
        for step in ["Survey", "Extract", "Residuals", "Expand", "Verify", "Correct", "Pack", "Chebyshev"]
        if f"\nMJD{step} " not in shown
    ]
    assert not missing, missing


@case
def progress_shows_only_on_a_terminal():
    arguments = "-model anderson -size 12 -eps_nev 8 -eps_target 0"
    screen, terminal = pty.openpty()
    shown = b""
    with subprocess.Popen(command_line(arguments), stdout=subprocess.DEVNULL, stderr=terminal), suppress(OSError):
        os.close(terminal)
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    assert b"products" in shown, shown
    assert "products" not in run(arguments).stderr


@case
def ill_conditioned_eigenvalues_get_a_warning():
    n = 200
    entries = [
        f"{i} {j} {1 if j >= i else -1}" for i in range(1, n + 1) for j in range(max(i - 1, 1), min(i + 4, n + 1))
    ]
    text = "\n".join(["%%MatrixMarket matrix coordinate real general", f"{n} {n} {len(entries)}", *entries, ""])
    arguments = f"{write('grcar.mtx', text.encode())} -eps_target 0.5 -eps_nev 2"
    assert "ill-conditioned" in solve(arguments)["warning"]
    shown = run(f"{arguments} -eps_view").stdout
    assert "Warning:" in shown and "  warning:" in shown, shown
    assert solve("-model convection -size 8 -eps_target 0")["warning"] == ""


@case
def a_failed_allocation_names_the_way_out():
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))

    arguments = "-model laplacian -size 600,600 -eps_smallest_real -eps_ncv 1000 -st_pc_type none"
    refused(arguments, "out of memory", "2000 MB", "-eps_ncv", status=3, preexec_fn=limit)


finish()
