"""One call of the solver."""

import contextlib
import ctypes
import re
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator

from . import _native
from ._operators import Array, estimate_norm, has_block_product, measure_noise, rounding, transpose, warn

Options = Mapping[str, object]
Score = Callable[[Any], Any]  # of eigenvalues: the higher, the more wanted

FULL_ACCURACY = 2e-14  # the backward error for tol=0: three times what the solver takes for the level of rounding
NOISE_MARGIN = 10  # between the error of one product of an inexact operator and the residual that is asked of it
PETSC_LOCK = threading.RLock()  # PETSc is not thread-safe, and callbacks let other threads run
ARGUMENTS = {
    "eps_tol": "tol",
    "eps_max_it": "maxiter",
    "eps_nev": "k",
    "eps_ncv": "ncv",
    "eps_target": "sigma",
    "eps_interval": "interval",
    "eps_conv_norm": "tol=0",
    "eps_mjd_nonzero": "nonzero=True",
    "eps_gen_non_hermitian": "eigs",
}


class NoConvergence(ArpackNoConvergence):  # type: ignore[misc]
    """The solve failed. `diagnosis` says why, and `eigenvalues` and `eigenvectors` hold the pairs that converged.

    Those need not be the wanted ones. Code that catches SciPy's ArpackNoConvergence catches this too.
    """

    def __init__(self, diagnosis: str, eigenvalues: Array, eigenvectors: Array) -> None:
        RuntimeError.__init__(self, diagnosis, eigenvalues, eigenvectors)
        self.diagnosis, self.eigenvalues, self.eigenvectors = diagnosis, eigenvalues, eigenvectors

    def __str__(self) -> str:
        return f"{self.diagnosis} (pairs that converged: {len(self.eigenvalues)})"


class Pairs(NamedTuple):
    """Eigenvalues, and their vectors as columns."""

    values: Array
    vectors: Array

    def take(self, chosen: Any) -> "Pairs":
        """Return those at some indices, or under a mask."""
        return Pairs(self.values[chosen], self.vectors[:, chosen])

    def join(self, other: "Pairs") -> "Pairs":
        """Return these and then the others."""
        return Pairs(np.concatenate([self.values, other.values]), np.hstack([self.vectors, other.vectors]))

    def best(self, count: int, score: Score) -> "Pairs":
        """Return the most wanted, the best first."""
        return self.take(np.argsort(-score(self.values), kind="stable")[:count])


@dataclass
class Problem:
    """A pencil, and how to solve it. The matrices are results of checked()."""

    hermitian: bool
    A: Any
    M: Any
    OPinv: Any
    v0: Any
    ncv: int | None
    maxiter: int | None
    tol: float
    options: Options
    norms: dict[int, float] = field(default_factory=dict)  # of the operators, by their identity
    noise: float = 0.0

    def __post_init__(self) -> None:
        self.order: int = self.A.shape[0]
        self.real = not np.iscomplexobj(self.A) and not np.iscomplexobj(self.M)
        for name, operator in ("A", self.A), ("M", self.M):
            if isinstance(operator, LinearOperator):
                self.norms[id(operator)] = estimate_norm(operator)
                noise = measure_noise(name, operator, self.norms[id(operator)])
                self.noise = max(self.noise, noise)
                if noise > max(rounding(operator), self.tol):
                    warn(f"the products of {name} have a relative error of {noise:.0e}, which limits the accuracy")


class Bridge:
    """Keeps the arrays and callbacks of one solve alive, and carries exceptions across the solver.

    An exception must not unwind C code, which would leave its memory behind. So it is kept in `failure`, every later
    product is NaN, the stopping test ends the solve, and then it is raised.
    """

    def __init__(self, problem: Problem, backend: _native.Backend) -> None:
        self.problem, self.backend = problem, backend
        self.failure: BaseException | None = None
        self.values: list[complex] = []
        self.vectors: list[Array] = []
        self._arrays: list[Array] = []

    @contextlib.contextmanager
    def solving(self) -> Iterator[None]:
        """Hold back Ctrl-C, and raise in the end what was held back."""
        handler = signal.getsignal(signal.SIGINT)
        with contextlib.ExitStack() as stack:
            if callable(handler) and threading.current_thread() is threading.main_thread():
                stack.callback(signal.signal, signal.SIGINT, handler)
                signal.signal(signal.SIGINT, lambda *arguments: self.attempt(handler, *arguments))
            yield
        if self.failure is not None:
            raise self.failure from self.failure.__cause__

    def attempt(self, function: Callable[..., Any], *arguments: object) -> Any:
        """Call a function for the solver."""
        try:
            return function(*arguments)
        except BaseException as error:
            self.failure = self.failure or error
            return 0

    def lend(self, array: Array, dtype: Any) -> int:
        """Return the address of an array that lasts as long as the solve."""
        self._arrays.append(np.ascontiguousarray(array, dtype))
        return int(self._arrays[-1].ctypes.data)

    def _columns(self, address: int, count: int, stride: int) -> Array:
        size, order = np.dtype(self.backend.scalar).itemsize, self.problem.order
        memory = (ctypes.c_char * (size * (stride * (count - 1) + order))).from_address(address)
        return np.ndarray((order, count), self.backend.scalar, memory, strides=(size, size * stride))

    def _product(self, operator: Any, product: Callable[[Array], Array], takes_blocks: bool = False) -> Any:
        """The operator gets a copy that it may keep, real if it is real, and of norm 1 if it is inexact."""
        by_parts = self.backend.is_complex and not np.iscomplexobj(operator)

        def multiply(x: Array) -> Array:
            if self.problem.noise < FULL_ACCURACY:
                return product(x.copy())
            lengths = np.linalg.norm(x, axis=0)
            return np.asarray(product(x / np.where(lengths > 0, lengths, 1))) * np.atleast_1d(lengths)

        def evaluate(x: Array, y: Array) -> None:
            np.copyto(y, multiply(x.real) + 1j * multiply(x.imag) if by_parts else multiply(x), casting="same_kind")

        def callback(count: int, source: int, source_stride: int, result: int, result_stride: int) -> None:
            x, y = self._columns(source, count, source_stride), self._columns(result, count, result_stride)
            if self.failure is None:
                self.attempt(evaluate, *((x, y) if takes_blocks else (x[:, 0], y[:, 0])))
            if self.failure is not None:
                y[...] = np.nan

        return _native.Product(callback)

    def operand(self, matrix: Any) -> Any:
        """Return a pointer to the solver's form of a matrix or operator, or None for None."""
        if matrix is None:
            return None
        if not isinstance(matrix, LinearOperator):
            if matrix.nnz > np.iinfo(self.backend.index).max:
                raise ValueError(f"{matrix.nnz} entries need a PETSc with 64-bit indices")
            indices = [self.lend(array, self.backend.index) for array in (matrix.indptr, matrix.indices)]
            return ctypes.pointer(_native.Operand(*indices, self.lend(matrix.data, self.backend.scalar)))
        operand = _native.Operand(
            multiply=self._product(matrix, matrix.matvec), norm=self.problem.norms.get(id(matrix), 0)
        )
        if transposed := transpose(matrix, self.problem.hermitian):
            operand.multiply_transpose = self._product(matrix, transposed)
        if has_block_product(matrix):
            operand.multiply_block = self._product(matrix, matrix.matmat, takes_blocks=True)
        return ctypes.pointer(operand)

    def take(self, real: float, imaginary: float, *parts: int) -> None:
        """Keep a pair."""
        x, y = (self._columns(part, 1, self.problem.order)[:, 0] for part in parts)
        self.vectors.append(x + 1j * y if imaginary and not self.backend.is_complex else x.copy())
        self.values.append(complex(real, imaginary))

    def pairs(self) -> Pairs:
        """Return the pairs that were kept. Those of a Hermitian problem ascend, and are real if it is."""
        problem, values = self.problem, np.array(self.values, complex)
        dtype = self.backend.scalar if problem.hermitian else complex
        vectors = np.array(self.vectors, dtype).reshape(len(values), problem.order).T
        if not problem.hermitian:
            return Pairs(values, vectors)
        if problem.real and self.backend.is_complex and self.values:
            return _real_pairs(problem, vectors)
        return Pairs(values.real, vectors).take(np.argsort(values.real, kind="stable"))


def _real_pairs(problem: Problem, vectors: Array) -> Pairs:
    """Return real pairs of a real symmetric problem for the complex, M-orthonormal vectors of a complex PETSc.

    The real and imaginary parts are eigenvectors. Their Gram matrix has a block for each eigenvalue, and the block's
    eigenvalues are (1 +- s) / 2. So the upper half of them gives each eigenvalue as many vectors as it had.
    """
    parts = np.hstack([vectors.real, vectors.imag])
    weights, directions = scipy.linalg.eigh(parts.T @ (parts if problem.M is None else problem.M @ parts))
    half = vectors.shape[1]
    basis = parts @ (directions[:, half:] / np.sqrt(weights[half:]))
    values, rotation = scipy.linalg.eigh(basis.T @ (problem.A @ basis))
    return Pairs(values, basis @ rotation)


def in_python(message: bytes) -> str:
    """Name Python's arguments where the solver names its options."""
    text = message.decode(errors="replace")
    return re.sub(
        r"(?<![\w-])-((?:eps|st|mjd)_\w+)", lambda name: ARGUMENTS.get(name[1], f'options["{name[1]}"]'), text
    )


def _option(name: str, value: object) -> _native.Option:
    text = None if value is None else (str(value).lower() if isinstance(value, bool) else str(value)).encode()
    return _native.Option(name.lstrip("-").encode(), text)


def _run(problem: Problem, call: _native.Call, score: Score | None) -> Pairs:
    is_complex = (
        not problem.real or call.target[1] != 0 or np.iscomplexobj(problem.OPinv) or np.iscomplexobj(problem.v0)
    )
    with PETSC_LOCK:
        bridge = Bridge(problem, backend := _native.load(is_complex))
        call.A, call.B, call.preconditioner = map(bridge.operand, (problem.A, problem.M, problem.OPinv))
        call.options = (_native.Option * len(problem.options))(*map(_option, problem.options, problem.options.values()))
        if problem.v0 is not None:
            call.start_count, call.start = problem.v0.size // problem.order, bridge.lend(problem.v0.T, backend.scalar)
        if score is not None:
            call.score = _native.Score(
                lambda *parts: bridge.attempt(lambda: float(score(np.complex128(complex(*parts)))))
            )
        call.must_stop = _native.MustStop(lambda: bridge.failure is not None)
        call.take = _native.Take(lambda *arguments: bridge.attempt(bridge.take, *arguments))
        with bridge.solving():
            code = backend.solve(ctypes.byref(call))
        if code:
            raise backend.error(code, in_python(call.message))
    for number, name in enumerate(problem.options):
        if not call.options[number].used:
            warn(f"the option {name} was not used")
    if not call.converged:
        raise NoConvergence(in_python(call.message), *bridge.pairs())
    if call.message:
        warn(in_python(call.message), RuntimeWarning)
    return bridge.pairs()


def solve(
    problem: Problem,
    count: int,
    which: str,
    target: complex = 0,
    interval: tuple[float, float] = (0, 0),
    score: Score | None = None,
) -> Pairs:
    """Return the pairs for a criterion of solve.c: "nearest" the target, in the "interval", by "score", or an end."""

    def run(tol: float, is_backward: bool) -> Pairs:
        ncv = problem.ncv if problem.ncv and problem.ncv > count else 0  # a wider search than k must fit too
        call = _native.Call(problem.order, problem.hermitian, count, ncv, problem.maxiter or 0)
        call.which, call.option_count, call.tol, call.tol_is_backward = (
            which.encode(),
            len(problem.options),
            tol,
            is_backward,
        )
        call.target, call.interval = (target.real, target.imag), interval
        return _run(problem, call, score)

    floor = max(FULL_ACCURACY, NOISE_MARGIN * problem.noise)
    if problem.tol < floor / 2:
        return run(floor, True)
    if floor > FULL_ACCURACY:  # which a relative residual cannot pass for a small eigenvalue
        with contextlib.suppress(NoConvergence):
            return run(problem.tol, False)
        return run(max(floor, problem.tol), True)
    return run(problem.tol, False)
