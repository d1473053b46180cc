"""eigsh and eigs, with the arguments and results of scipy.sparse.linalg's."""

import ctypes
import operator
import threading
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackNoConvergence, aslinearoperator

from ._library import COMPLEX, call, handle, register
from ._operators import SCALAR, Bridge, checked, require_scalars
from ._settings import get_diagnosis, get_warning

Array: TypeAlias = np.ndarray[Any, Any]
Options = Mapping[str, object]

FULL_ACCURACY = 2e-14  # the backward error for tol=0: three times what the solver takes for the level of rounding
PREFIX = "slepcmjd_"  # keeps the options of a call apart from the program's
PETSC_LOCK = threading.RLock()  # PETSc is not thread-safe, and callbacks let other threads run

# "SM" is the target 0, for which the solver can use a preconditioner.
EITHER = {"LM": "LARGEST_MAGNITUDE", "SM": "TARGET_MAGNITUDE"}
HERMITIAN = EITHER | {"LA": "LARGEST_REAL", "SA": "SMALLEST_REAL"}
GENERAL = EITHER | {"LR": "LARGEST_REAL", "SR": "SMALLEST_REAL", "LI": "LARGEST_IMAGINARY", "SI": "SMALLEST_IMAGINARY"}


class NoConvergence(ArpackNoConvergence):  # type: ignore[misc]
    """The solve failed. `diagnosis` says why, and `eigenvalues` and `eigenvectors` hold the pairs that converged.

    Those need not be the wanted ones. Code that catches SciPy's ArpackNoConvergence catches this too.
    """

    def __init__(self, diagnosis: str, eigenvalues: Array, eigenvectors: Array) -> None:
        RuntimeError.__init__(self, diagnosis, eigenvalues, eigenvectors)
        self.diagnosis, self.eigenvalues, self.eigenvectors = diagnosis, eigenvalues, eigenvectors

    def __str__(self) -> str:
        return f"{self.diagnosis} (pairs that converged: {len(self.eigenvalues)})"


@dataclass
class Request:
    """The arguments of a call, checked."""

    hermitian: bool
    A: Any
    M: Any
    OPinv: Any
    k: int
    sigma: complex | None
    which: str
    interval: tuple[float, float] | None
    v0: Any
    ncv: int | None
    maxiter: int | None
    tol: float
    options: Options

    def __post_init__(self) -> None:
        self.A = checked("A", self.A, self.hermitian)
        self.M = None if self.M is None else checked("M", self.M, self.hermitian)
        self.OPinv = None if self.OPinv is None else aslinearoperator(checked("OPinv", self.OPinv, False))
        self.real = not np.iscomplexobj(self.A) and not np.iscomplexobj(self.M)
        self._check_sizes()
        self._check_selection()

    def _check_sizes(self) -> None:
        n = self.A.shape[0]
        for name, other in ("M", self.M), ("OPinv", self.OPinv):
            if other is not None and other.shape != (n, n):
                raise ValueError(f"{name} has shape {other.shape}, but A has shape {self.A.shape}")
        if self.interval is None and not 0 < operator.index(self.k) <= n:
            raise ValueError(f"k must be between 1 and the order {n}, not {self.k}")
        for name, count in ("ncv", self.ncv), ("maxiter", self.maxiter):
            if count is not None and operator.index(count) <= 0:
                raise ValueError(f"{name} must be positive, not {count}")
        if not 0 <= self.tol < np.inf:
            raise ValueError(f"tol must be positive, or 0 for full accuracy, not {self.tol}")
        if self.v0 is not None:
            self.v0 = np.asarray(self.v0)
            require_scalars("v0", self.v0)
            if self.v0.shape[:1] != (n,) or self.v0.ndim > 2 or not np.isfinite(self.v0).all():
                raise ValueError(f"v0 must be finite, and of shape ({n},) or ({n}, m)")

    def _check_selection(self) -> None:
        if self.which == "BE" and self.hermitian:
            raise NotImplementedError("which='BE' is not offered; make one call with 'SA' and one with 'LA'")
        if self.which not in (known := HERMITIAN if self.hermitian else GENERAL):
            raise ValueError(f"which must be one of {', '.join(known)}, not {self.which!r}")
        if self.which in ("LI", "SI") and self.real and COMPLEX:
            raise NotImplementedError(
                f"for a real matrix, SciPy's which={self.which!r} ignores the sign of the imaginary part, and a complex"
                " PETSc cannot; pass a complex matrix to rank with the sign"
            )
        if self.interval is not None:
            if self.sigma is not None or self.which != "LM":
                raise ValueError("an interval leaves no room for sigma or which")
            if len(self.interval) != 2 or not self.interval[0] < self.interval[1]:
                raise ValueError(f"interval must be (a, b) with a < b, not {self.interval}")
        if self.sigma is None:
            if self.OPinv is not None:
                raise ValueError("OPinv needs sigma")
            return
        if self.which != "LM":
            raise NotImplementedError(
                "with sigma, SciPy's `which` ranks 1 / (w - sigma); only 'LM', the nearest to sigma, is offered"
            )
        if not np.isfinite(self.sigma) or (self.hermitian and self.sigma.imag):
            raise ValueError(f"sigma must be finite, and real for eigsh, not {self.sigma}")
        self.sigma = self.sigma if self.sigma.imag else self.sigma.real
        require_scalars("sigma", self.sigma)


def _configure(eps: Any, request: Request, bridge: Bridge) -> None:
    A = bridge.matrix(request.A, request.hermitian)
    eps.setOperators(A, None if request.M is None else bridge.matrix(request.M, request.hermitian))
    kind = ("" if request.M is None else "G") + ("HEP" if request.hermitian else "NHEP")
    eps.setProblemType(getattr(eps.ProblemType, kind))
    if request.interval is not None:
        eps.setInterval(*np.clip(request.interval, -np.finfo(float).max, np.finfo(float).max))
        eps.setWhichEigenpairs(eps.Which.ALL)
    else:
        eps.setTarget(request.sigma or 0)
        eps.setWhichEigenpairs(
            getattr(eps.Which, (HERMITIAN | GENERAL)[request.which if request.sigma is None else "SM"])
        )
    eps.setDimensions(request.k if request.interval is None else 1, request.ncv)
    eps.setTolerances(request.tol or FULL_ACCURACY, request.maxiter)
    eps.setConvergenceTest(eps.Conv.REL if request.tol else eps.Conv.NORM)
    if request.v0 is not None:
        vectors = []
        for column in request.v0.reshape(len(request.v0), -1).T:
            vectors.append(bridge.own(A.createVecRight()))
            vectors[-1].setArray(column.astype(SCALAR))
        eps.setInitialSpace(vectors)
    if request.OPinv is not None:
        eps.getST().setType("precond")
        bridge.precondition(eps.getST().getKSP().getPC(), request.OPinv, request.hermitian)

    def stop(_eps: Any, iterations: int, limit: int, converged: int, wanted: int) -> Any:
        if bridge.failure is not None:
            return eps.ConvergedReason.CONVERGED_USER
        if converged >= wanted:
            return eps.ConvergedReason.CONVERGED_TOL
        return eps.ConvergedReason.DIVERGED_ITS if iterations >= limit else eps.ConvergedReason.ITERATING

    eps.setStoppingTest(stop)


def _set_options(eps: Any, options: Options, bridge: Bridge) -> None:
    from petsc4py import PETSc

    database = PETSc.Options(PREFIX)
    for name, value in options.items():
        database[name.lstrip("-")] = value
        bridge.callback(database.delValue, name.lstrip("-"))
    eps.setOptionsPrefix(PREFIX)
    call("EPSSetFromOptions", handle(eps))


def _warn_of_unused(options: Options) -> None:
    for name in options:
        used = ctypes.c_int()
        call("PetscOptionsUsed", None, (PREFIX + name.lstrip("-")).encode(), ctypes.byref(used))
        if not used.value:
            warnings.warn(f"the option {name} was not used", stacklevel=4)


def _pairs(eps: Any, count: int, hermitian: bool, bridge: Bridge) -> tuple[Array, Array]:
    real, imaginary = map(bridge.own, bridge.own(eps.getOperators()[0]).createVecs())
    values = np.empty(count, complex)
    vectors = np.empty((real.getSize(), count), SCALAR if hermitian else complex, order="F")
    for j in range(count):
        values[j] = eps.getEigenpair(j, real, imaginary)
        vectors[:, j] = real.array if hermitian or COMPLEX else real.array + 1j * imaginary.array
    if not hermitian:
        return values, vectors
    order = np.argsort(values.real, kind="stable")
    return values.real[order], vectors[:, order]


def _real_pairs(request: Request, vectors: Array) -> tuple[Array, Array]:
    """Return real pairs of a real symmetric problem for the complex, M-orthonormal vectors of a complex PETSc.

    The real and imaginary parts are eigenvectors. Their Gram matrix has a block for each eigenvalue, and the block's
    eigenvalues are (1 +- s) / 2. So the upper half of them gives each eigenvalue as many vectors as it had.
    """
    parts = np.hstack([vectors.real, vectors.imag])
    weights, directions = scipy.linalg.eigh(parts.T @ (parts if request.M is None else request.M @ parts))
    half = vectors.shape[1]
    basis = parts @ (directions[:, half:] / np.sqrt(weights[half:]))
    values, rotation = scipy.linalg.eigh(basis.T @ (request.A @ basis))
    return values, basis @ rotation


def _solve(request: Request, return_eigenvectors: bool) -> Array | tuple[Array, Array]:
    from petsc4py import PETSc
    from slepc4py import SLEPc

    with PETSC_LOCK, Bridge() as bridge:
        register()
        eps = bridge.own(SLEPc.EPS().create(PETSc.COMM_SELF))
        eps.setType("mjd")
        _configure(eps, request, bridge)
        _set_options(eps, request.options, bridge)
        with bridge.solving():
            call("EPSSolve", handle(eps))  # eps.solve() turns a refusal into a SystemError in some releases
        _warn_of_unused(request.options)
        if warning := get_warning(eps):
            warnings.warn(warning.replace("-eps_tol", "tol"), RuntimeWarning, stacklevel=3)
        count = eps.getConverged() if request.interval is not None else min(eps.getConverged(), request.k)
        values, vectors = _pairs(eps, count, request.hermitian, bridge)
        if count and request.hermitian and request.real and COMPLEX:
            values, vectors = _real_pairs(request, vectors)
        if eps.getConvergedReason() <= 0:
            raise NoConvergence(get_diagnosis(eps), values, vectors)
    return (values, vectors) if return_eigenvectors else values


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
    options: Options | None = None,
) -> Any:
    """Return k eigenvalues w of A x = w M x in ascending order, and M-orthonormal eigenvectors as columns.

    A is Hermitian and M is positive (semi)definite. Each is a sparse matrix, an array or a LinearOperator.
    The arguments are those of scipy.sparse.linalg.eigsh, except for these:

    sigma     selects the nearest eigenvalues. It needs no inverse, also for a LinearOperator. `which` must stay "LM".
    which     is "LM", "SM", "LA" or "SA".
    v0        may have several columns, such as the eigenvectors of a nearby problem.
    maxiter   counts outer iterations.
    tol       bounds |A x - w M x| / |w x|, also with sigma. 0 asks for a backward error of 2e-14.
    OPinv     is a preconditioner: it need only approximate the inverse of A - sigma M.
    Minv, rng are not needed, and are ignored.
    interval  (a, b) asks for all eigenvalues between a and b, in place of k, sigma and which.
    options   are PETSc options for this call, such as {"eps_mjd_monitor_progress": True}.

    Raises NoConvergence if the solve fails, and PETSc.Error if the solver refuses the problem.
    """
    if mode != "normal":
        raise NotImplementedError(f"mode={mode!r} is not offered; 'normal' gives the eigenvalues nearest sigma")
    request = Request(True, A, M, OPinv, k, sigma, which, interval, v0, ncv, maxiter, tol, options or {})
    return _solve(request, return_eigenvectors)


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
    OPpart: None = None,
    rng: object = None,
    *,
    options: Options | None = None,
) -> Any:
    """Return k complex eigenvalues w of A x = w M x, the best first, and eigenvectors of norm 1 as columns.

    The arguments are those of scipy.sparse.linalg.eigs, with the differences that eigsh lists. `which` is "LM", "SM",
    "LR", "SR", "LI" or "SI". M need not be Hermitian. A complex sigma selects the eigenvalues nearest to it, also for
    a real matrix, and needs a complex PETSc.
    """
    if OPpart is not None:
        raise NotImplementedError("OPpart is not offered; without it the eigenvalues nearest sigma are found")
    request = Request(False, A, M, OPinv, k, sigma, which, None, v0, ncv, maxiter, tol, options or {})
    return _solve(request, return_eigenvectors)
