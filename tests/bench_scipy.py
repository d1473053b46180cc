"""Time slepcmjd.eigsh and eigs beside SciPy's, with the same arguments. `make bench-scipy` runs it."""

import argparse
import functools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as arpack
import slepcmjd


def lattice(*sides: int, drift: float = 0) -> Any:
    """Return the hopping matrix of a box. A drift makes it non-Hermitian."""
    return functools.reduce(sp.kronsum, [sp.diags([-1 - drift, drift - 1], [-1, 1], (m, m)) for m in sides]).tocsr()


def problems(side: int) -> Iterator[tuple[str, str, Any, dict[str, Any]]]:
    """Yield the name, the function, the matrix and the other arguments of each race."""
    disorder = sp.diags(np.random.default_rng(0).uniform(-8.25, 8.25, side**3))
    anderson, box = lattice(side, side, side) + disorder, lattice(2 * side, 2 * side + 1, 2 * side + 2)
    yield "3-D Anderson model, nearest 0", "eigsh", anderson, {"sigma": 0.0}
    yield "3-D Anderson model, lowest", "eigsh", anderson, {"which": "SA"}
    yield "3-D Laplacian, lowest", "eigsh", box, {"which": "SA"}
    yield "The same as a LinearOperator", "eigsh", arpack.aslinearoperator(box), {"which": "SA"}
    yield "2-D Laplacian, nearest 1", "eigsh", lattice(8 * side, 8 * side + 1), {"sigma": 1.0}
    yield (
        "3-D Anderson model with drift, rightmost",
        "eigs",
        lattice(side, side, side, drift=0.1) + disorder,
        {"which": "LR"},
    )


def main() -> None:
    """Print the table, and fail if the answers differ."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=24, help="of the Anderson model; the other sizes follow it")
    parser.add_argument("--tol", type=float, default=0, help="for both solvers (0, their default)")
    arguments = parser.parse_args()

    slepcmjd.eigsh(np.eye(2), 1)  # starts PETSc, outside the timing
    print("| Problem, 6 pairs | Order | SciPy, CPU s | `slepcmjd`, CPU s | Ratio |\n|---|---:|---:|---:|---:|")
    for name, function, A, keywords in problems(arguments.side):
        seconds, answers = [], []
        for module in arpack, slepcmjd:
            start = time.process_time()
            answers.append(np.sort(getattr(module, function)(A, 6, tol=arguments.tol, **keywords)[0].real))
            seconds.append(time.process_time() - start)
        if abs(answers[0] - answers[1]).max() > max(1e-8, 100 * arguments.tol):
            raise SystemExit(f"{name}: SciPy found {answers[0]}, slepcmjd {answers[1]}")
        print(f"| {name} | {A.shape[0]:,} | {seconds[0]:.2f} | {seconds[1]:.2f} | {seconds[0] / seconds[1]:.1f} |")


if __name__ == "__main__":
    main()
