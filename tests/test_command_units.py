"""Neither the problem type that the command finds nor its verdict on a residual depends on units or penalties."""

import random
from math import cos, pi

from support.command import assert_same, case, check, finish, run, solve, write
from support.matrix_files import general

N = 40
ONES = [1.0] * N
DRAW = random.Random(1)
UNITS, OTHER_UNITS = ([10 ** DRAW.uniform(-12, 12) for _ in range(N)] for _ in range(2))
DIRECT = "-eps_type krylovschur -st_type sinvert -st_pc_type lu"


def band(below, on, above):
    return {(i, i + k): value for i in range(N) for k, value in enumerate((below, on, above), -1) if 0 <= i + k < N}


def store(name, entries, rows=ONES, columns=ONES):
    lines = [f"{i + 1} {j + 1} {rows[i] * value * columns[j]!r}" for (i, j), value in entries.items()]
    return write(name, general("|".join([f"{N} {N} {len(lines)}", *lines])))


SECOND, IDENTITY = band(-1, 2, -1), band(0, 1, 0)
PENALTY = {(0, 0): 1e30, (N - 1, N - 1): 1e30}
SADDLE = SECOND | {(5, 5): 0, (20, 20): 0}


def has_type(a, b, hermitian):
    for units, ranks in (ONES, 1), (UNITS, 1), (OTHER_UNITS, 2):
        files = f"{store('a.mtx', a, units, units)} {store('b.mtx', b, units, units)}"
        shown = run(f"{files} -eps_type power -st_ksp_type preonly -st_pc_type none -eps_max_it 1", ranks)
        assert f"Problem: generalized {'' if hermitian else 'non-'}Hermitian" in shown.stdout, shown


for name, a, b, hermitian in [
    ("symmetric", SECOND, band(1, 4, 1), True),
    ("symmetric with penalties", SECOND | PENALTY, band(1, 4, 1) | PENALTY, True),
    ("noise in entries that cancel", SECOND | {(3, 9): 1e-16, (9, 3): -2e-16}, IDENTITY, True),
    ("a saddle point", SADDLE, IDENTITY | {(5, 5): 0}, True),
    ("one unsymmetric entry", SECOND | {(7, 8): -1.000001}, IDENTITY, False),
    ("an unsymmetric penalty row", SECOND | PENALTY | {(0, 1): 0}, IDENTITY, False),
    ("unsymmetric between two penalties", SECOND | {(0, 0): 1e30, (1, 1): 1e30, (0, 1): -2}, IDENTITY, False),
    ("an unsymmetric constraint", SADDLE | {(5, 6): -1.000001}, IDENTITY, False),
    ("B is indefinite", SECOND, band(1, 1.9, 1), False),
    ("B is indefinite beside penalties", SECOND, band(1, 1.9, 1) | PENALTY, False),
    ("B couples to a point without mass", SECOND, IDENTITY | {(5, 5): 0, (5, 6): 1e-9, (6, 5): 1e-9}, False),
]:
    check(f"problem type: {name}", has_type, a, b, hermitian)


def lowest(order, count=3):
    return [2 - 2 * cos(k * pi / (order + 1)) for k in range(1, count + 1)]


@case
def a_right_answer_with_penalties_is_accepted():
    report = solve(f"{store('a.mtx', SECOND | PENALTY)} {DIRECT} -eps_target 0 -eps_nev 3", ranks=2)
    assert_same(report["values"], lowest(N - 2), 1e-10)
    assert max(report["backward_errors"]) < 1e-8, report


@case
def a_wrong_answer_with_penalties_is_refuted():
    # Any vector that is small in the two rows passes a test relative to the norm.
    files = store("a.mtx", SECOND | PENALTY)
    report = solve(f"{files} -eps_type krylovschur -eps_smallest_real -eps_conv_norm -eps_ncv 6", status=1)
    assert "recomputed residual" in report["diagnosis"] and abs(report["values"][0] - lowest(N - 2)[0]) > 1e-3, report


def verdict(rows, columns, is_right):
    files = f"{store('a.mtx', SECOND, rows, columns)} {store('b.mtx', IDENTITY, rows, columns)}"
    if is_right:  # Natural ordering without pivoting commutes with any scaling.
        options = "-eps_gen_non_hermitian -eps_type power -st_type sinvert -st_pc_factor_zeropivot 0 -eps_target 0"
        report = solve(f"{files} {options} -eps_tol 1e-12 -eps_max_it 1000 -st_transform")
        assert_same(report["values"], lowest(N, 1), 1e-9)
    else:
        report = solve(f"{files} -eps_type gd -eps_smallest_real -eps_conv_norm -st_pc_type none", status=1)
        assert "recomputed residual" in report["diagnosis"], report


for name, rows, columns in [
    ("rows", UNITS, ONES),
    ("unknowns", UNITS, UNITS),
    ("rows and columns", UNITS, OTHER_UNITS),
]:
    check(f"a right answer with scaled {name} is accepted", verdict, rows, columns, True)
    check(f"a wrong answer with scaled {name} is refuted", verdict, rows, columns, False)


@case
def a_tiny_eigenvalue_is_accepted_at_the_level_of_rounding():
    files = store("a.mtx", band(-1, 2 - lowest(N)[0] + 1e-10, -1))
    done = run(f"{files} -eps_type lapack -eps_smallest_real")
    assert done.returncode == 0 and " ~\n" in done.stdout and "level of rounding" in done.stdout, done


@case
def zero_is_told_from_a_small_eigenvalue():
    path = SECOND | {(0, 0): 1, (N - 1, N - 1): 1}
    assert " *\n" in run(f"{store('a.mtx', path)} -eps_type lapack -eps_smallest_real").stdout
    done = run(f"{store('a.mtx', SECOND | PENALTY)} {DIRECT} -eps_target 0")
    assert done.returncode == 0 and "*" not in done.stdout, done


finish()
