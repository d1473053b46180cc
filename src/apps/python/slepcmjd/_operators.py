"""Checks SciPy's matrices and linear operators, and measures what they do not state."""

import sys
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ._native import has_complex

Array: TypeAlias = np.ndarray[Any, Any]

ROUNDING_UNITS = 1e3  # an error of fewer units of a dtype's rounding needs no warning
MOST_ASYMMETRY = 1e-5  # beside the largest entry: what a product in single precision can leave
MOST_NOISE = 1e-2  # beyond this an operator is not inexact but nonlinear


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called the package."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def rounding(matrix: Any) -> float:
    """Return the error that a matrix or operator of this dtype may have."""
    return ROUNDING_UNITS * float(np.finfo(matrix.dtype if np.dtype(matrix.dtype).kind in "fc" else float).eps)


def require_scalars(name: str, value: Any) -> None:
    """Refuse a complex value if PETSc is real."""
    if np.iscomplexobj(value) and not has_complex():
        raise TypeError(f"{name} is complex, but this PETSc has real scalars; install slepcmjd beside a complex one")


def as_given(given: Any) -> Any:
    """Return a sparse matrix, an array or a LinearOperator."""
    if scipy.sparse.issparse(given):
        return given
    return aslinearoperator(given) if hasattr(given, "matvec") else np.asarray(given)


def checked(name: str, given: Any, hermitian: bool) -> Any:
    """Return a canonical CSR copy of a matrix, or a LinearOperator."""
    matrix = as_given(given)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be a square matrix or operator, but has shape {matrix.shape}")
    require_scalars(name, matrix)
    if isinstance(matrix, LinearOperator):
        return matrix

    allowed = rounding(matrix)
    matrix = scipy.sparse.csr_array(matrix, dtype=complex if np.iscomplexobj(matrix) else float, copy=True)
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        raise ValueError(f"{name} holds NaN or infinity")
    if hermitian and (skew := matrix - matrix.conj().T).nnz:
        asymmetry = abs(skew.data).max() / 2 / abs(matrix.data).max()
        if asymmetry > max(allowed, MOST_ASYMMETRY):
            raise ValueError(
                f"{name} is not Hermitian; pass ({name} + {name}.conj().T) / 2 if it should be, or use eigs"
            )
        if asymmetry > allowed:
            warn(f"{name} is Hermitian only to {asymmetry:.0e}, so its Hermitian part is used")
        matrix = (matrix - skew / 2).tocsr()  # even what rounding left would put a floor under the residuals
        matrix.sum_duplicates()
    return matrix


def transpose(operator: Any, hermitian: bool) -> Callable[[Array], Array] | None:
    """Return x -> A^T x, if the operator offers it."""
    adjoint = operator.matvec if hermitian else operator.rmatvec
    try:
        adjoint(np.zeros(operator.shape[0]))
    except NotImplementedError:
        return None
    return lambda x: np.conj(adjoint(x.conj()))


def has_block_product(operator: Any) -> bool:
    """SciPy's own matmat loops over the columns. For a true one the solver takes wider blocks, and more products."""
    overridden = type(operator)._matmat is not LinearOperator._matmat
    return bool(getattr(operator, "_CustomLinearOperator__matmat_impl", overridden))


def random_unit(order: int) -> Array:
    """Return the same vector at every call."""
    x = np.random.default_rng(0).standard_normal(order)
    return x / float(np.linalg.norm(x))


def estimate_norm(operator: Any) -> float:
    """Estimate the 2-norm from below, by the power method."""
    x, norm = random_unit(operator.shape[0]), 0.0
    for _ in range(8):
        if (length := np.linalg.norm(x)) > 0:
            x = operator.matvec(x / length)
            norm = max(norm, float(np.linalg.norm(x)))
    return norm


def measure_noise(name: str, operator: Any, norm: float) -> float:
    """Return an operator's departure from linearity, beside its norm.

    One probe is spread out and one has a single entry, for which a finite difference has its largest error.
    """
    x, y = random_unit(operator.shape[0]), np.zeros(operator.shape[0])
    y[len(y) // 2] = 1
    parts = [np.array(operator.matvec(z), np.result_type(operator.dtype, float)) for z in (0.6 * x - 0.8 * y, x, y)]
    noise = float(np.linalg.norm(parts[0] - 0.6 * parts[1] + 0.8 * parts[2])) / norm if norm else 0.0
    if noise > MOST_NOISE:
        raise ValueError(f"{name} is not linear: its products have a relative error of {noise:.0e}")
    return noise
