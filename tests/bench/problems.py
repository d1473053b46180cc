"""The benchmark's eigenproblems, their spectra where a formula gives them, and the check of an answer."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

TOLERANCE = 1e-8  # asked of |Ax - kBx|, or of that over |k| in a relative problem
RESIDUAL_SLACK = 2  # solvers test an estimate of the residual
AGREEMENT = 1e-6  # of an eigenvalue k with its reference, relative to max(1, |k|)
PENCILS = ("elements", "maxwell", "elastic")


@dataclass(frozen=True)
class Problem:
    """A built-in model, and which of its eigenvalues are wanted: a target, "smallest_real" or "largest_real"."""

    model: str
    size: tuple[int, ...]
    which: complex | str
    nev: int = 10
    perturbation: float = 0
    relative: bool = False  # SLEPc's default test, for eigenvalues in physical units
    interval: tuple[float, float] | None = None  # holds the `nev` nearest the target, and is asked for in their place

    @property
    def name(self) -> str:
        place = (
            {"smallest_real": "lowest", "largest_real": "rightmost"}[self.which]
            if isinstance(self.which, str)
            else "interior"
        )
        place = "lowest" if self.which == 0 and self.model in PENCILS else place
        return f"{self.model} {'x'.join(map(str, self.size))}, {place}"

    @property
    def hermitian(self) -> bool:
        return self.model in ("anderson", "heisenberg", "laplacian", *PENCILS)

    @property
    def scalar(self) -> str:
        return "complex" if self.model == "absorbing" else "real"

    def options(self) -> list[str]:
        kind = "gen_hermitian" if self.model in PENCILS else "hermitian" if self.hermitian else "non_hermitian"
        if isinstance(self.which, str):
            wanted = f"-eps_{self.which}"
        else:
            wanted = f"-eps_target {self.which.real:g}" + (f"{self.which.imag:+g}i" if self.which.imag else "")
        if self.interval:
            wanted = "-eps_interval {},{}".format(*self.interval)
        matrix = f"-model {self.model} -size {','.join(map(str, self.size))} -perturb {self.perturbation}"
        return (
            f"{matrix} -eps_{kind} {wanted} -eps_nev {self.nev} -eps_conv_{'rel' if self.relative else 'abs'}".split()
        )

    def largest_residual(self, pairs: list[list[float]]) -> float:
        return max(residual / (abs(complex(re, im)) or 1e-300 if self.relative else 1) for re, im, residual in pairs)

    def distance(self, values: Any) -> Any:
        """Return what the wanted eigenvalues minimize."""
        if isinstance(self.which, str):
            return values.real if self.which == "smallest_real" else -values.real
        return abs(values - self.which)

    def spectrum(self) -> Any:
        """Return all eigenvalues, or None if no formula gives them. A grid model needs each of its sides in `size`."""
        if self.perturbation or self.model not in ("laplacian", "convection", "elements", "brusselator", "maxwell"):
            return None
        if self.model == "maxwell":
            return cavity_spectrum(self.size)
        grid = reduce(np.add.outer, [line_spectrum(self.model, points) for points in self.size]).ravel()
        if self.model != "brusselator":
            return grid
        # Each mode of the Laplacian couples the two species in a matrix of order 2.
        alpha, beta = 2, 5.45
        first, second = beta - 1 - 0.008 * grid, -(alpha**2) - 0.004 * grid
        root = np.sqrt((first - second) ** 2 / 4 - alpha**2 * beta + 0j)
        return np.concatenate([(first + second) / 2 + root, (first + second) / 2 - root])


def line_spectrum(model: str, points: int) -> Any:
    """Return the eigenvalues in one dimension; those of a box are their sums."""
    h = 1 / (points + 1)
    cosine = np.cos(np.pi * h * np.arange(1, points + 1))
    if model == "convection":
        return 2 - 2 * np.sqrt(1 - (2 * h) ** 2) * cosine
    if model == "elements":
        return 6 * (1 - cosine) / (2 + cosine) / h**2
    return (2 - 2 * cosine) / ((0.51302 * h) ** 2 if model == "brusselator" else 1)


def cavity_spectrum(size: tuple[int, ...]) -> Any:
    """Each inner node gives a zero. A wave has two polarizations, or one if it is constant along an axis."""
    lines = [np.append(0, line_spectrum("elements", n)) / side**2 for n, side in zip(size, (1, 0.9, 0.8), strict=True)]
    varying = reduce(np.add.outer, [(line > 0).astype(int) for line in lines]).ravel()
    waves = np.repeat(reduce(np.add.outer, lines).ravel(), np.maximum(varying - 1, 0))
    return np.append(np.zeros(np.prod(size)), waves)


def eigenvalues(pairs: list[list[float]]) -> Any:
    return np.array([complex(real, imaginary) for real, imaginary, _ in pairs])


def wrong_eigenvalue(problem: Problem, found: Any, reference: Any) -> str:
    """Say which eigenvalue is wrong, if one is. Each uses up one of the reference, and ties may fall either way."""
    left = reference[np.argsort(problem.distance(reference))].astype(complex)
    for value, wanted in zip(sorted(found, key=problem.distance), left[: len(found)].copy(), strict=True):
        nearest = np.argmin(abs(left - value))
        if max(abs(left[nearest] - value), abs(problem.distance(value) - problem.distance(wanted))) > AGREEMENT * max(
            1, abs(wanted)
        ):
            return f"found {value:.8g} in place of {wanted:.8g}"
        left[nearest] = np.inf
    return ""
