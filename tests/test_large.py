"""The routes for matrices whose complete factor is costly or does not fit, against closed forms and that factor."""

from itertools import product
from math import cos, pi

from support.command import IS_COMPLEX, assert_same, check, finish, solve

ANDERSON = "-model anderson -size 28 -eps_nev 6 -eps_target 0.5"


def incomplete_factor(ranks):
    report = solve(ANDERSON, ranks)
    assert "multilevel" in report["summary"], report["summary"]
    assert_same(report["values"], solve(f"{ANDERSON} -eps_mjd_precision double")["values"])


def multigrid(wanted, target, ranks):
    sizes = 15, 16, 17
    lines = ([6 * (n + 1) ** 2 * (1 - (c := cos(k * pi / (n + 1)))) / (2 + c) for k in range(1, n + 1)] for n in sizes)
    report = solve(
        f"-model elements -size 15,16,17 -eps_nev 3 {wanted} -eps_mjd_memory {(4.2 if IS_COMPLEX else 2.1) / ranks}",
        ranks,
    )
    assert "gamg" in report["summary"], report["summary"]
    assert_same(report["values"], sorted(map(sum, product(*lines)), key=lambda value: abs(value - target))[:3])


for ranks in 1, 2:
    check(f"incomplete factor on {ranks} ranks", incomplete_factor, ranks)
    check(f"multigrid for the lowest on {ranks} ranks", multigrid, "-eps_smallest_real", 0, ranks)
    check(f"multigrid inside on {ranks} ranks", multigrid, "-eps_target 95", 95, ranks)
finish()
