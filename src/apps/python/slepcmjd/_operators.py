"""Turns SciPy's matrices and linear operators into PETSc's."""

import contextlib
import ctypes
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ._library import COMPLEX, Integer, call, handle

SCALAR = np.complex128 if COMPLEX else np.float64
MATOP_MULT, MATOP_MULT_TRANSPOSE, MATOP_NORM, MATPRODUCT_AB = 3, 5, 19, 1  # from petscmat.h
Pointer = ctypes.c_void_p


def checked(name: str, given: Any, hermitian: bool) -> Any:
    """Return a canonical CSR copy of a matrix, or a LinearOperator."""
    assembled = scipy.sparse.issparse(given) or not hasattr(given, "matvec")
    matrix = (given if scipy.sparse.issparse(given) else np.asarray(given)) if assembled else aslinearoperator(given)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be a square matrix or operator, but has shape {matrix.shape}")
    require_scalars(name, matrix)
    if not assembled:
        return matrix

    rounding = np.finfo(matrix.dtype if matrix.dtype.kind in "fc" else float).eps
    matrix = scipy.sparse.csr_matrix(matrix, dtype=complex if np.iscomplexobj(matrix) else float, copy=True)
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        raise ValueError(f"{name} holds NaN or infinity")
    if hermitian and (skew := (matrix - matrix.conj().T) / 2).nnz:
        if abs(skew).max() > 1e3 * rounding * abs(matrix).max():
            raise ValueError(f"{name} is not Hermitian; use eigs")
        matrix = (matrix - skew).tocsr()  # what rounding left would put a floor under the residuals
        matrix.sum_duplicates()
    return matrix


def require_scalars(name: str, value: Any) -> None:
    """Refuse a complex value if PETSc is real."""
    if np.iscomplexobj(value) and not COMPLEX:
        raise TypeError(f"{name} is complex, but this PETSc has real scalars; install slepcmjd beside a complex one")


@contextlib.contextmanager
def _entries(kind: str, access: str, owner: int, count: int) -> Iterator[Any]:
    """Lend the first entries of a Vec or MatDense as an array."""
    address = ctypes.POINTER(ctypes.c_char)()
    call(f"{kind}GetArray{access}", Pointer(owner), ctypes.byref(address))
    memory = (ctypes.c_char * (count * SCALAR().itemsize)).from_address(ctypes.addressof(address.contents))
    yield np.frombuffer(memory, SCALAR)
    call(f"{kind}RestoreArray{access}", Pointer(owner), ctypes.byref(address))


@contextlib.contextmanager
def _columns(access: str, dense: int) -> Iterator[Any]:
    """Lend a MatDense as a two-dimensional array."""
    rows, columns, stride = Integer(), Integer(), Integer()
    call("MatGetSize", Pointer(dense), ctypes.byref(rows), ctypes.byref(columns))
    call("MatDenseGetLDA", Pointer(dense), ctypes.byref(stride))
    with _entries("MatDense", access, dense, stride.value * (columns.value - 1) + rows.value) as flat:
        strides = flat.itemsize, flat.itemsize * stride.value
        yield np.ndarray((rows.value, columns.value), SCALAR, flat, strides=strides)


def _transpose(operator: Any, hermitian: bool) -> Callable[[Any], Any] | None:
    """Return x -> A^T x, if the operator offers it."""
    adjoint = operator.matvec if hermitian else operator.rmatvec
    try:
        adjoint(np.zeros(operator.shape[0]))
    except NotImplementedError:
        return None
    return lambda x: np.conj(adjoint(x.conj()))


def _has_block_product(operator: Any) -> bool:
    """SciPy's own matmat loops over the columns. For a true one the solver takes wider blocks, and more products."""
    overridden = type(operator)._matmat is not LinearOperator._matmat
    return bool(getattr(operator, "_CustomLinearOperator__matmat_impl", overridden))


def _norm(operator: Any) -> float:
    """Estimate the 2-norm from below, by the power method."""
    x, norm = np.random.default_rng(0).standard_normal(operator.shape[0]), 0.0
    for _ in range(8):
        if (length := np.linalg.norm(x)) > 0:
            x = operator.matvec(x / length)
            norm = max(norm, float(np.linalg.norm(x)))
    return norm


class Bridge(contextlib.ExitStack):
    """Owns the PETSc objects and the callbacks of one solve, and carries exceptions across the solver.

    An exception must not unwind C code, which would leave its memory behind. So it is kept in `failure`, every later
    product is NaN, the stopping test ends the solve, and leaving the block raises it.
    """

    def __init__(self) -> None:
        super().__init__()
        self.failure: BaseException | None = None
        self._callbacks: list[object] = []

    def own(self, wrapper: Any) -> Any:
        """Destroy a PETSc object at the end of the block."""
        self.callback(wrapper.destroy)
        return wrapper

    @contextlib.contextmanager
    def solving(self) -> Iterator[None]:
        """Hold back Ctrl-C, and raise in the end what was held back."""
        handler = signal.getsignal(signal.SIGINT)
        with contextlib.ExitStack() as stack:
            if callable(handler) and threading.current_thread() is threading.main_thread():
                stack.callback(signal.signal, signal.SIGINT, handler)
                signal.signal(signal.SIGINT, lambda *arguments: self._attempt(handler, *arguments))
            try:
                yield
            finally:
                if self.failure is not None:
                    raise self.failure from self.failure.__cause__  # the solver's own error only follows from it

    def _attempt(self, function: Callable[..., object], *arguments: object) -> None:
        try:
            function(*arguments)
        except BaseException as error:
            self.failure = self.failure or error

    def _apply(self, product: Callable[[Any], Any], real: bool, x: Any, y: Any) -> None:
        """Set y = product(x). The operator gets a copy of x that it may keep, and a real operator gets real ones."""

        def evaluate() -> None:
            result = product(x.real.copy()) + 1j * product(x.imag.copy()) if COMPLEX and real else product(x.copy())
            np.copyto(y, result, casting="same_kind")

        if self.failure is None:
            self._attempt(evaluate)
        if self.failure is not None:
            y[...] = np.nan

    def _c_function(self, function: Callable[..., None], *types: Any) -> object:
        def guarded(*arguments: object) -> int:
            self._attempt(function, *arguments)
            return 0

        self._callbacks.append(ctypes.CFUNCTYPE(ctypes.c_int, *types)(guarded))
        return self._callbacks[-1]

    def _vector_product(self, operator: Any, product: Callable[[Any], Any]) -> object:
        n, real = operator.shape[0], not np.iscomplexobj(operator)

        def multiply(_owner: int, source: int, result: int) -> None:
            with _entries("Vec", "Read", source, n) as x, _entries("Vec", "Write", result, n) as y:
                self._apply(product, real, x, y)

        return self._c_function(multiply, Pointer, Pointer, Pointer)

    def _shell(self, operator: Any, hermitian: bool) -> Any:
        """Unlike petsc4py's Python matrix, a MATSHELL tells the solver truly whether it has a transpose."""
        from petsc4py import PETSc

        def multiply_block(_shell: int, source: int, result: int, _context: int) -> None:
            with _columns("Read", source) as x, _columns("Write", result) as y:
                self._apply(operator.matmat, not np.iscomplexobj(operator), x, y)

        def tell_norm(_shell: int, _kind: int, result: Any) -> None:
            result[0] = norm

        norm, shell = _norm(operator), self.own(PETSc.Mat().create(PETSc.COMM_SELF))
        shell.setSizes(operator.shape)
        shell.setType("shell")
        shell.setUp()
        operations = {
            MATOP_MULT: self._vector_product(operator, operator.matvec),
            MATOP_NORM: self._c_function(tell_norm, Pointer, ctypes.c_int, ctypes.POINTER(ctypes.c_double)),
        }
        if transpose := _transpose(operator, hermitian):
            operations[MATOP_MULT_TRANSPOSE] = self._vector_product(operator, transpose)
        for number, function in operations.items():
            call("MatShellSetOperation", handle(shell), number, function)
        if _has_block_product(operator):
            block, dense = self._c_function(multiply_block, *[Pointer] * 4), b"seqdense"
            call("MatShellSetMatProductOperation", handle(shell), MATPRODUCT_AB, None, block, None, dense, dense)
        return shell

    def matrix(self, matrix: Any, hermitian: bool) -> Any:
        """Return the Mat for a result of checked()."""
        from petsc4py import PETSc

        if isinstance(matrix, LinearOperator):
            return self._shell(matrix, hermitian)
        if matrix.nnz > np.iinfo(PETSc.IntType).max:
            raise ValueError(f"{matrix.nnz} entries need a PETSc with 64-bit indices")
        indices = [array.astype(PETSc.IntType, copy=False) for array in (matrix.indptr, matrix.indices)]
        csr = *indices, matrix.data.astype(SCALAR, copy=False)
        return self.own(PETSc.Mat().createAIJWithArrays(matrix.shape, csr, comm=PETSc.COMM_SELF))

    def precondition(self, pc: Any, operator: Any, hermitian: bool) -> None:
        """Make a PC apply a LinearOperator."""
        pc.setType("shell")
        call("PCShellSetApply", handle(pc), self._vector_product(operator, operator.matvec))
        if transpose := _transpose(operator, hermitian):
            call("PCShellSetApplyTranspose", handle(pc), self._vector_product(operator, transpose))
