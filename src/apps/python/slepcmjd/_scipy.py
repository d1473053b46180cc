"""eigsh, eigs and svds, with the arguments and results of scipy.sparse.linalg's."""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from . import _native, _select
from ._build import PRIVATE
from ._operators import as_given, checked, random_unit, require_scalars, warn
from ._solve import NoConvergence as NoConvergence
from ._solve import Options, Pairs, Problem, solve

GRAM_GROWTH = 8  # A^H A is assembled if that takes at most so many products for each entry of A


def _count(name: str, value: Any) -> int:
    if not (np.isreal(value) and 0 < value < np.inf and value == int(value)):
        raise ValueError(f"{name} must be a positive whole number, not {value}")
    return min(int(value), 2**31 - 1)


def _check_choice(name: str, value: Any, known: str) -> None:
    if value not in known.split():
        raise ValueError(f"{name} must be one of {', '.join(known.split())}, not {value!r}")


def _problem(
    hermitian: bool, A: Any, M: Any, OPinv: Any, v0: Any, ncv: Any, maxiter: Any, tol: float, options: Options
) -> Problem:
    A = checked("A", A, hermitian)
    M = None if M is None else checked("M", M, hermitian)
    OPinv = None if OPinv is None else aslinearoperator(checked("OPinv", OPinv, False))
    for name, other in ("M", M), ("OPinv", OPinv):
        if other is not None and other.shape != A.shape:
            raise ValueError(f"{name} has shape {other.shape}, but A has shape {A.shape}")
    if not np.isfinite(tol):
        raise ValueError(f"tol must be finite, or 0 for full accuracy, not {tol}")
    if v0 is not None:
        v0, n = np.asarray(v0), A.shape[0]
        require_scalars("v0", v0)
        if v0.shape[:1] != (n,) or v0.ndim > 2 or not np.isfinite(v0).all():
            raise ValueError(f"v0 must be finite, and of shape ({n},) or ({n}, m)")
    ncv = None if ncv is None else _count("ncv", ncv)
    maxiter = None if maxiter is None else _count("maxiter", maxiter)
    return Problem(hermitian, A, M, OPinv, v0, ncv, maxiter, max(float(tol), 0), options)


def _options(options: Options | None, nonzero: bool) -> Options:
    return {**(options or {}), **({"eps_mjd_nonzero": True} if nonzero else {})}


def _checked_k(k: Any, problem: Problem) -> int:
    if (count := _count("k", k)) > problem.order:
        raise ValueError(f"k must be between 1 and the order {problem.order}, not {k}")
    if problem.ncv is not None and problem.ncv < count:
        raise ValueError(f"ncv must be at least k = {count}, not {problem.ncv}")
    return count


def _checked_sigma(problem: Problem, sigma: Any) -> Any:
    """Also look at OPinv, beside which SciPy never applies A, so that callers may pass a placeholder for that."""
    if sigma is None:
        if problem.OPinv is not None:
            raise ValueError("OPinv needs sigma")
        return None
    if not np.isfinite(sigma) or (problem.hermitian and np.imag(sigma)):
        raise ValueError(f"sigma must be finite, and real for eigsh, not {sigma}")
    sigma = complex(sigma) if np.imag(sigma) else float(np.real(sigma))
    require_scalars("sigma", sigma)
    if problem.OPinv is not None:
        y = problem.OPinv @ (x := random_unit(problem.order))
        image = sum(
            unit * (problem.A @ part - sigma * (part if problem.M is None else problem.M @ part))
            for unit, part in ([(1, y.real), (1j, y.imag)] if np.iscomplexobj(y) else [(1, y)])
        )
        if not np.linalg.norm(image - x) < 0.5:
            warn("OPinv is far from the inverse of A - sigma M. It only preconditions: the eigenvalues are those of A")
    return sigma


def _in_interval(problem: Problem, interval: tuple[float, float]) -> Pairs:
    if len(interval) != 2 or not interval[0] < interval[1]:
        raise ValueError(f"interval must be (a, b) with a < b, not {interval}")
    low, high = np.clip(interval, -np.finfo(float).max, np.finfo(float).max)
    return solve(problem, 1, "interval", interval=(low, high))


def _buckling(problem: Problem, k: int, which: str, sigma: float) -> Pairs:
    """Solve the definite pencil M x = u A x for u = 1 / w.

    SciPy ranks w / (w - sigma), which is -(1 / sigma) / (u - 1 / sigma).
    """
    problem.A, problem.M = (
        checked("M", scipy.sparse.identity(problem.order), True) if problem.M is None else problem.M,
        problem.A,
    )
    if problem.OPinv is not None:
        problem.OPinv = -sigma * problem.OPinv
    try:
        values, vectors = _select.hermitian(problem, k, which, 1 / sigma, weight=-1 / sigma)
    except NoConvergence as failure:
        diagnosis = f"{failure.diagnosis} (in buckling mode the solver's B is A)"
        raise NoConvergence(diagnosis, _select.inverse(failure.eigenvalues), failure.eigenvectors) from None
    return Pairs(_select.inverse(values), vectors)


def eigsh(
    A: Any,
    k: int = 6,
    M: Any = None,
    sigma: float | None = None,
    which: str = "LM",
    v0: Any = None,
    ncv: int | None = None,
    maxiter: int | None = None,
    tol: float = 0,
    return_eigenvectors: bool = True,
    Minv: Any = None,
    OPinv: Any = None,
    mode: str = "normal",
    rng: object = None,
    *,
    interval: tuple[float, float] | None = None,
    nonzero: bool = False,
    options: Options | None = None,
) -> Any:
    """Return k eigenvalues w of A x = w M x in ascending order, and M-orthonormal eigenvectors as columns.

    A is Hermitian and M is positive (semi)definite. With mode="buckling" and sigma it is A that is definite, and the
    vectors are A-orthonormal. Each is a sparse matrix, an array or a LinearOperator.
    The arguments are those of scipy.sparse.linalg.eigsh, except for these:

    sigma     needs no inverse, also for a LinearOperator.
    v0        may have several columns, such as the eigenvectors of a nearby problem.
    maxiter   counts the outer iterations of each solve.
    tol       bounds |A x - w M x| / |w x|, also with sigma. Below 1e-14 it asks for a backward error of 2e-14.
    OPinv     is a preconditioner: it need only approximate the inverse of A - sigma M.
    Minv, rng are not needed, and are ignored.
    interval  (a, b) asks for all eigenvalues between a and b, in place of k, sigma and which.
    nonzero   leaves out the null space of A.
    options   are PETSc options for this call, such as {"eps_mjd_monitor_progress": True}.

    Raises NoConvergence if the solve fails, and RuntimeError if the solver refuses the problem.
    """
    _check_choice("which", which, "LM SM LA SA BE")
    _check_choice("mode", mode, "normal buckling cayley")
    problem = _problem(True, A, M, OPinv, v0, ncv, maxiter, tol, _options(options, nonzero))
    shift = _checked_sigma(problem, sigma)
    if interval is not None:
        if shift is not None or which != "LM":
            raise ValueError("an interval leaves no room for sigma or which")
        pairs = _in_interval(problem, interval)
    elif shift is None or mode == "normal":
        pairs = _select.hermitian(problem, _checked_k(k, problem), which, shift)
    elif shift == 0:
        raise ValueError(f"sigma must not be 0 with mode={mode!r}, under which every eigenvalue then ranks alike")
    elif mode == "cayley":  # (w + sigma) / (w - sigma)
        pairs = _select.hermitian(problem, _checked_k(k, problem), which, shift, offset=1, weight=2 * shift)
    elif nonzero:
        raise ValueError("nonzero does not apply to mode='buckling', where A is definite")
    else:
        pairs = _buckling(problem, _checked_k(k, problem), which, shift)
    values, vectors = pairs.take(np.argsort(pairs.values, kind="stable"))
    return (values, vectors) if return_eigenvectors else values


def eigs(
    A: Any,
    k: int = 6,
    M: Any = None,
    sigma: complex | None = None,
    which: str = "LM",
    v0: Any = None,
    ncv: int | None = None,
    maxiter: int | None = None,
    tol: float = 0,
    return_eigenvectors: bool = True,
    Minv: Any = None,
    OPinv: Any = None,
    OPpart: str | None = None,
    rng: object = None,
    *,
    nonzero: bool = False,
    options: Options | None = None,
) -> Any:
    """Return k complex eigenvalues w of A x = w M x, the best first, and eigenvectors of norm 1 as columns.

    The arguments are those of scipy.sparse.linalg.eigs, with the differences that eigsh lists. M need not be
    Hermitian. Without OPpart, `which` ranks 1 / (w - sigma) also for a real matrix and a complex sigma.
    """
    _check_choice("which", which, "LM SM LR SR LI SI")
    problem = _problem(False, A, M, OPinv, v0, ncv, maxiter, tol, _options(options, nonzero))
    shift = _checked_sigma(problem, sigma)
    if OPpart is not None:
        _check_choice("OPpart", OPpart := str(OPpart).lower(), "r i")
        if shift is None or not problem.real or (OPpart == "i" and not shift.imag):
            raise ValueError("OPpart needs a real matrix and sigma, which must be complex for OPpart='i'")
    is_signed = np.iscomplexobj(problem.v0) or (_native.has_complex() and not PRIVATE)
    values, vectors = _select.general(problem, _checked_k(k, problem), which, shift, OPpart, is_signed)
    return (values, vectors) if return_eigenvectors else values


def _gram(X: Any) -> Any:
    """Return X^H X, as a matrix where that is cheap, since the solver can then factor it."""
    if scipy.sparse.issparse(X) and (np.diff(X.indptr).astype(float) ** 2).sum() <= GRAM_GROWTH * X.nnz:
        return X.conj().T @ X
    X = aslinearoperator(X)
    shape = X.shape[1], X.shape[1]
    return LinearOperator(
        shape, lambda x: X.rmatvec(X.matvec(x)), matmat=lambda x: X.rmatmat(X.matmat(x)), dtype=X.dtype
    )


def svds(
    A: Any,
    k: int = 6,
    ncv: int | None = None,
    tol: float = 0,
    which: str = "LM",
    v0: Any = None,
    maxiter: int | None = None,
    return_singular_vectors: bool | str = True,
    solver: str = "arpack",
    rng: object = None,
    options: Options | None = None,
    *,
    random_state: object = None,
    nonzero: bool = False,
) -> Any:
    """Return u, s and vh for the k largest ("LM") or smallest ("SM") singular values of A, in ascending order.

    The arguments are those of scipy.sparse.linalg.svds. Like that, it solves for A^H A or A A^H with tol squared, so
    singular values below 1e-7 times the largest cannot be told apart. solver, rng and random_state are ignored.
    nonzero and options are as for eigsh.
    """
    _check_choice("which", which := str(which).upper(), "LM SM")
    if return_singular_vectors not in (True, False, "u", "vh"):
        raise ValueError(f"return_singular_vectors must be True, False, 'u' or 'vh', not {return_singular_vectors!r}")
    X = as_given(A)
    if len(X.shape) != 2:
        raise ValueError(f"A must be a matrix or operator, but has shape {X.shape}")
    is_wide = X.shape[0] < X.shape[1]
    if isinstance(X, LinearOperator):
        X = X.H if is_wide else X
    else:
        X = (X.conj().T if is_wide else X).astype(complex if np.iscomplexobj(X) else float)
        X = scipy.sparse.csr_array(X) if scipy.sparse.issparse(X) else X
        if not np.isfinite(X.data if scipy.sparse.issparse(X) else X).all():
            raise ValueError("A holds NaN or infinity")

    problem = _problem(True, _gram(X), None, None, v0, ncv, maxiter, max(tol, 0) ** 2, _options(options, nonzero))
    basis = solve(problem, _checked_k(k, problem), "LR" if which == "LM" else "SR").vectors
    left, values, rotation = scipy.linalg.svd(X @ basis, full_matrices=False)
    if not return_singular_vectors:
        return values[::-1]
    left, right = left[:, ::-1], basis @ rotation[::-1].conj().T
    u, v = (right, left) if is_wide else (left, right)
    return (
        None if return_singular_vectors == "vh" else u,
        values[::-1],
        None if return_singular_vectors == "u" else v.conj().T,
    )
