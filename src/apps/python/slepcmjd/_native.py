"""Loads the compiled solve, and declares the structures of solve.c."""

import ctypes
import functools
from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_double, c_int, c_int64, c_void_p
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._build import BUILD, FOLDER, PRIVATE

Product = CFUNCTYPE(None, c_int64, c_void_p, c_int64, c_void_p, c_int64)
Score = CFUNCTYPE(c_double, c_double, c_double)
MustStop = CFUNCTYPE(c_int)
Take = CFUNCTYPE(None, c_double, c_double, c_void_p, c_void_p)


def _fields(*groups: tuple[str, Any]) -> list[tuple[str, Any]]:
    return [(name, kind) for names, kind in groups for name in names.split()]


class Operand(ctypes.Structure):
    """A matrix or an operator."""

    _fields_ = _fields(
        ("starts columns values", c_void_p), ("multiply multiply_block multiply_transpose", Product), ("norm", c_double)
    )


class Option(ctypes.Structure):
    """A PETSc option."""

    _fields_ = _fields(("name value", c_char_p), ("used", c_int64))


class Call(ctypes.Structure):
    """One solve."""

    _fields_ = _fields(
        ("order hermitian nev ncv max_it", c_int64),
        ("A B preconditioner", POINTER(Operand)),
        ("which", c_char_p),
        ("target interval", c_double * 2),
        ("tol", c_double),
        ("tol_is_backward start_count option_count", c_int64),
        ("start", c_void_p),
        ("options", POINTER(Option)),
        ("score", Score),
        ("must_stop", MustStop),
        ("take", Take),
        ("converged", c_int64),
        ("message", ctypes.c_char * 2048),
    )


@dataclass(frozen=True)
class Backend:
    """The solver on one PETSc."""

    is_complex: bool
    index: Any
    solve: Callable[[Any], int]
    error: Callable[[int, str], Exception]

    @property
    def scalar(self) -> Any:
        """The dtype of a PetscScalar."""
        return np.complex128 if self.is_complex else np.float64


def has_complex() -> bool:
    """Tell whether complex problems can be solved."""
    return PRIVATE or "complex" in BUILD["variant"]


@functools.cache
def load(is_complex: bool) -> Backend:
    """Return the backend that suits a real or a complex problem. The caller holds the lock on PETSc."""
    if PRIVATE:
        library = ctypes.CDLL(str(FOLDER / f"solve-{'complex' if is_complex else 'real'}.so"))
        if code := library.MJDBackendStart():
            raise RuntimeError(f"PETSc did not start (error {code}); check the variable PETSC_OPTIONS")
        return Backend(is_complex, np.int32, library.MJDBackendSolve, lambda _code, text: RuntimeError(text))

    from . import _library

    _library.register()
    shared = ctypes.PyDLL(str(FOLDER / "solve.so"))  # which keeps the GIL, since petsc4py relies on it
    return Backend(has_complex(), np.dtype(_library.Integer), shared.MJDBackendSolve, _library.petsc_error)
