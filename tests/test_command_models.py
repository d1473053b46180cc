"""The built-in models have the spectra of their closed forms, on any number of ranks."""

import cmath
from itertools import product
from math import cos, pi, prod, sqrt

from support.command import FOLDER, IS_COMPLEX, assert_same, case, check, finish, refused, solve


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


def cavity(sizes):
    """Each inner node gives a gradient. A wave has two polarizations, or one if it is constant along an axis."""
    yield from [0] * prod(sizes)
    for wave in product(*(range(n + 1) for n in sizes)):
        terms = ((cos(k * pi / (n + 1)), side / (n + 1)) for k, n, side in zip(wave, sizes, (1, 0.9, 0.8), strict=True))
        yield from [sum(6 * (1 - c) / (2 + c) / h**2 for c, h in terms)] * (2 - wave.count(0))


check("maxwell", has_spectrum, "maxwell -size 2,3,4", list(cavity([2, 3, 4])))
check("maxwell with one inner node", has_spectrum, "maxwell -size 1", list(cavity([1, 1, 1])))


def elastic_forces(cells, motion):
    """Return K x and M x for a displacement of each free node, from the stress at the Gauss points of each cell."""
    h, young, poisson, density = 0.01, 210e9, 0.3, 7850
    stiffness, inertia = ({node: [0, 0, 0] for node in motion} for _ in range(2))
    for cell, point in product(product(*map(range, cells)), product((0.5 - sqrt(3) / 6, 0.5 + sqrt(3) / 6), repeat=3)):
        shape, slope = {}, {}
        for corner in product((0, 1), repeat=3):
            if (node := tuple(map(sum, zip(cell, corner, strict=True)))) in motion:
                hats = [t if c else 1 - t for c, t in zip(corner, point, strict=True)]
                shape[node] = prod(hats)
                slope[node] = [shape[node] / hats[d] * (2 * corner[d] - 1) / h for d in range(3)]
        strain = [
            [sum(motion[n][a] * slope[n][b] + motion[n][b] * slope[n][a] for n in shape) / 2 for b in range(3)]
            for a in range(3)
        ]
        swelling = poisson / (1 - 2 * poisson) * sum(strain[d][d] for d in range(3))
        for node, a in product(shape, range(3)):
            stress = [young / (1 + poisson) * (strain[a][b] + (a == b) * swelling) for b in range(3)]
            stiffness[node][a] += h**3 / 8 * sum(stress[b] * slope[node][b] for b in range(3))
            inertia[node][a] += h**3 / 8 * density * shape[node] * sum(shape[n] * motion[n][a] for n in shape)
    return ([value for force in forces.values() for value in force] for forces in (stiffness, inertia))


@case
def every_elastic_mode_balances_its_forces():
    nodes = [(x, y, z) for z in (1, 2) for y in range(2) for x in range(3)]
    order = 3 * len(nodes)
    report = solve(f"-model elastic -size 2,1,2 -eps_nev {order} -eps_type lapack -save_vectors x.mtx", ranks=3)
    assert report["problem"] == "generalized Hermitian" and len(report["values"]) == report["order"] == order, report
    lines = [line for line in (FOLDER / "x.mtx").read_text().splitlines() if line[0] != "%"][1:]
    numbers = (complex(*map(float, line.split())) for line in lines)
    for value in report["values"]:
        kx, mx = elastic_forces((2, 1, 2), {node: [next(numbers) for _ in range(3)] for node in nodes})
        assert max(abs(k - value * m) for k, m in zip(kx, mx, strict=True)) < 1e-10 * max(map(abs, kx)), value


@case
def a_steel_rod_rings_as_beam_theory_says():
    # Euler and Bernoulli's cantilever, 0.8 m by 5 cm. Elements of this size are a few percent too stiff.
    report = solve("-model elastic -size 5,5,80 -eps_type krylovschur -st_type sinvert -eps_target 0")
    theory = 1.8751**2 * sqrt(210e9 * 0.05**2 / 12 / 7850) / 0.8**2
    assert 0.99 < sqrt(report["values"][0].real) / theory < 1.03, (report, theory)


def needs_no_matrix(ranks):
    report = solve("-model heisenberg -size 10 -matrix_free -eps_nev 4 -eps_target 0.3", ranks)
    assert report["entries"] == 0 and report["problem"] == "Hermitian", report
    assert_same(report["values"], sorted(spectrum("heisenberg -size 10", 252), key=lambda k: abs(k - 0.3))[:4])


check("heisenberg without a matrix", needs_no_matrix, 1)
check("heisenberg without a matrix on three ranks", needs_no_matrix, 3)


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
    "maxwell -size 3,3": "one size or 3",
    "laplacian -size 3 -matrix_free": "only the heisenberg",
    "heisenberg -size 4 -matrix_free -mat_type dense": "no -mat_type",
    "heisenberg -size 63": "from 2 to 62",
}.items():
    check(f"-model {arguments} is refused", refused, f"-model {arguments}", cause)

finish()
