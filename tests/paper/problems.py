"""The six examples of Ravibabu's paper, the runs that it makes on them, and what it reports."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.linalg
from numpy.typing import NDArray

# The paper's label for each equation that it compares.
EQUATIONS = {"standard": "ojd", "standard_split": "jds", "squared": "mjd", "squared_split": "mds"}


@dataclass
class Setting:
    """One way to run all four equations."""

    steps: int = 0  # of GMRES; 0 is an exact solve
    size: int = 0  # of the subspace at a restart; 0 is no restart
    simplified: bool = False
    reported: dict[str, str] = field(default_factory=dict)  # the paper's result, by label
    plotted: bool = True

    def __str__(self) -> str:
        solves = f"{self.steps} GMRES steps" if self.steps else "exact"
        return solves + (f", size {self.size}" if self.size else "") + (", simplified" if self.simplified else "")


@dataclass
class Example:
    """A matrix, its start vector and the eigenvalue sought."""

    number: int
    matrix: NDArray[Any]
    start: NDArray[Any]
    which: str  # SLEPc's options for the wanted eigenvalue
    rank: Callable[[complex], float]  # the same as a key: the least is wanted
    extraction: str
    settings: list[Setting]

    def wanted(self) -> complex:
        """Return the wanted eigenvalue, from LAPACK."""
        return complex(min(scipy.linalg.eigvals(self.matrix), key=self.rank))


def for_all(result: str) -> dict[str, str]:
    return dict.fromkeys(EQUATIONS.values(), result)


def largest(value: complex) -> float:
    return -value.real


def example_1() -> Example:
    matrix = np.array([[1.0, 0, 0, 0], [0, 0, 2, 0], [0, 2, 0, 0], [0, 0, 0, 1]])
    settings = [Setting(simplified=True, reported={"ojd": "no solution"}, plotted=False), Setting(plotted=False)]
    return Example(1, matrix, np.eye(4)[2], "-eps_largest_real", largest, "", settings)


def example_2() -> Example:
    settings = [
        Setting(steps=8, reported={"ojd": "69", "jds": "57", "mjd": "66", "mds": "75"}),
        Setting(reported={"jds": "57", "mds": "46"}),
    ]
    matrix = np.diag((np.arange(1, 101) / 100) ** 2 - 0.8)
    return Example(2, matrix, np.ones(100), "-eps_target 0 -eps_target_magnitude", abs, "-eps_harmonic", settings)


def example_3() -> Example:
    settings = [
        Setting(steps=10, reported=for_all("other")),
        Setting(reported={"ojd": "found", "jds": "44", "mjd": "other", "mds": "48"}),
    ]
    matrix = scipy.linalg.block_diag(0.8 + 0.1j, 0.8 - 0.1j, example_2().matrix)
    which = "-eps_target 0.81+0.08i -eps_target_magnitude"
    return Example(3, matrix, np.ones(102), which, lambda value: abs(value - (0.81 + 0.08j)), "-eps_harmonic", settings)


def example_4(sherman4: Path) -> Example:
    matrix = scipy.io.mmread(str(sherman4)).toarray()
    settings = [Setting(reported={"ojd": "10", "jds": "5", "mjd": "11", "mds": "11"})]
    return Example(
        4, matrix, np.ones(len(matrix)), "-eps_smallest_real", lambda value: value.real, "-eps_refined", settings
    )


def example_5() -> Example:
    matrix = np.ones((200, 200))  # the paper says tridiagonal, but its eigenvalue is this matrix's
    np.fill_diagonal(matrix, 2.4 + np.append(np.arange(1, 200) / 2, 200 / 1.5))
    settings = [
        Setting(size=3, reported=for_all("2")),
        Setting(steps=5, size=3, reported={"ojd": "stalls", "jds": "stalls", "mjd": "spurious", "mds": "spurious"}),
        Setting(steps=5, size=4, reported={"ojd": "1", "jds": "1", "mjd": "2", "mds": "2"}),
    ]
    return Example(5, matrix, np.append(np.full(199, 0.03), 1), "-eps_largest_real", largest, "", settings)


def example_6() -> Example:
    h = np.sqrt(np.arange(1, 101) + 0.45)
    reflector = np.eye(100) - 2 * np.outer(h, h) / (h @ h)
    tridiagonal = (
        2 * np.eye(100) - np.eye(100, k=1) - np.eye(100, k=-1)
    )  # the paper says a unit diagonal, but its eigenvalue needs 2
    matrix = reflector @ tridiagonal @ reflector
    reported = {5: {"mds": "stalls"}, 11: {"mds": "13"}, 14: {"mds": "10"}, 15: {"jds": "8", "mds": "8"}}
    settings = [
        Setting(size=size, reported=reported.get(size, {}), plotted=size in (3, 5, 15)) for size in range(3, 21)
    ]
    return Example(6, (matrix + matrix.T) / 2, np.ones(100), "-eps_largest_real", largest, "", settings)
