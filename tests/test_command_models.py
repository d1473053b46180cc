"""The built-in models have the spectra of their closed forms, on any number of ranks."""

import cmath
from itertools import product
from math import cos, pi, sqrt

from support.command import IS_COMPLEX, assert_same, case, check, finish, refused, solve


def spectrum(model, order, ranks=1):
    report = solve(f"-model {model} -eps_nev {order} -eps_type lapack", ranks)
    assert report["order"] == order, report
    return report["values"]


def has_spectrum(model, expected):
    assert_same(spectrum(model, len(expected), ranks=2), expected, 1e-10)


def sums(sizes, line):
    """The spectrum of a Kronecker sum, from the eigenvalue line(cos(k pi h), h) in one dimension."""
    return [
        sum(terms)
        for terms in product(*([line(cos(k * pi / (n + 1)), 1 / (n + 1)) for k in range(1, n + 1)] for n in sizes))
    ]


def brusselator(sizes):
    for mode in sums(sizes, lambda c, h: (2 * c - 2) / (0.51302 * h) ** 2):
        a, d = 0.008 * mode + 4.45, 0.004 * mode - 4
        yield from ((a + d) / 2 + sign * cmath.sqrt((a - d) ** 2 / 4 - 4 * 5.45) for sign in (1, -1))


check("laplacian cube", has_spectrum, "laplacian -size 3", sums([3, 3, 3], lambda c, h: 2 - 2 * c))
check("convection", has_spectrum, "convection -size 3,4", sums([3, 4], lambda c, h: 2 - 2 * c * sqrt(1 - (2 * h) ** 2)))
check("elements", has_spectrum, "elements -size 2,3,4", sums([2, 3, 4], lambda c, h: 6 * (1 - c) / (2 + c) / h**2))
check("brusselator", has_spectrum, "brusselator -size 3,4", list(brusselator([3, 4])))
TORUS = [sum(terms) for terms in product(*([2 * cos(2 * pi * k / n) for k in range(n)] for n in (2, 3, 4)))]
check("anderson without disorder", has_spectrum, "anderson -size 2,3,4 -disorder 0", TORUS)
check("heisenberg without a field", has_spectrum, "heisenberg -size 4 -disorder 0", [-2, -1, 0, 0, 0, 1])


@case
def heisenberg_ground_state():
    assert_same(
        [min(value.real for value in spectrum("heisenberg -size 6 -disorder 0", 20))], [-1 - sqrt(13) / 2], 1e-12
    )


@case
def anderson_disorder_has_its_variance():
    # trace(A^2) / n = 6 + W^2 / 12, give or take 6% at this size
    mean_square = sum(abs(value) ** 2 for value in spectrum("anderson -size 6", 216)) / 216
    assert abs((mean_square - 6) / (16.5**2 / 12) - 1) < 0.2, mean_square


def depends_on_the_seed_alone(model, order):
    serial = spectrum(model, order)
    assert_same(spectrum(model, order, ranks=3), serial, 1e-12)
    assert abs(spectrum(f"{model} -seed 2", order)[0] - serial[0]) > 1e-6


check("anderson depends on the seed alone", depends_on_the_seed_alone, "anderson -size 3", 27)
check("heisenberg depends on the seed alone", depends_on_the_seed_alone, "heisenberg -size 7", 35)


@case
def absorbing():
    if IS_COMPLEX:
        assert all(-0.5 < value.imag < -0.01 for value in spectrum("absorbing -size 3", 27))
    else:
        refused("-model absorbing -size 3", "complex build")


for arguments, cause in {
    "ising -size 3": "choose from anderson",
    "laplacian": "needs -size",
    "laplacian -size 0": "positive whole numbers",
    "laplacian -size 3x3": "positive whole numbers",
    "laplacian -size 2,2,2,2": "one to three",
    "laplacian -size 90000": "too large",
    "laplacian -size 3 -seed 2": "not random",
    "heisenberg -size 63": "from 2 to 62",
}.items():
    check(f"-model {arguments} is refused", refused, f"-model {arguments}", cause)

finish()
