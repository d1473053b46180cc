"""Makes typed Python functions of the C functions that take an EPS and one value."""

import ctypes
import operator
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ._library import Integer, call, handle

if TYPE_CHECKING:
    from slepc4py.SLEPc import EPS

T = TypeVar("T")


@dataclass(frozen=True)
class Kind(Generic[T]):
    """A type of Python and its counterpart in C."""

    python: type[T]
    c: Any

    def to_c(self, value: Any) -> Any:
        """Convert, and refuse what C would silently change."""
        if self.python is int and self.c(operator.index(value)).value != value:
            raise OverflowError(f"{value} does not fit in a PetscInt")
        if self.python is str:
            return self.c(os.fsencode(value))
        return self.c(value if self.python is float else self.to_python(value))

    def to_python(self, value: Any) -> T:
        """Convert the value of a ctypes object."""
        convert: Callable[[Any], T] = self.python
        return convert(os.fsdecode(value or b"") if self.python is str else value)


# PetscBool was an enum and is now C's bool. A zeroed int holds either, on a little-endian machine.
BOOL = Kind(bool, ctypes.c_int)
INT = Kind(int, Integer)
INT64 = Kind(int, ctypes.c_int64)
REAL = Kind(float, ctypes.c_double)
STRING = Kind(str, ctypes.c_char_p)


def call_on(eps: "EPS", name: str, *arguments: object) -> None:
    """Call the function EPSMJD`name`."""
    from slepc4py import SLEPc

    if not isinstance(eps, SLEPc.EPS):
        raise TypeError(f"expected a SLEPc.EPS, not {type(eps).__name__}")
    call(f"EPSMJD{name}", handle(eps), *arguments)


def _describe(function: Callable[..., object], name: str, sentence: str, **hints: object) -> None:
    function.__name__ = function.__qualname__ = re.sub(r"(?<=.)(?=[A-Z])", "_", name).lower()
    function.__module__ = "slepcmjd"
    function.__doc__ = f"{sentence}. This is EPSMJD{name}()."
    function.__annotations__ = function.__annotations__ | hints


def getter(name: str, kind: Kind[T], meaning: str) -> Callable[["EPS"], T]:
    """Return the function for EPSMJDGet`name`."""

    def get(eps: "EPS", /) -> T:
        value = kind.c()
        call_on(eps, f"Get{name}", ctypes.byref(value))
        return kind.to_python(value.value)

    _describe(get, f"Get{name}", f"Return {meaning}", **{"return": kind.python})
    return get


def setting(name: str, kind: Kind[T], meaning: str) -> tuple[Callable[["EPS", T], None], Callable[["EPS"], T]]:
    """Return the functions for EPSMJDSet`name` and EPSMJDGet`name`."""

    def put(eps: "EPS", value: T, /) -> None:
        call_on(eps, f"Set{name}", kind.to_c(value))

    _describe(put, f"Set{name}", f"Set {meaning}", value=kind.python)
    return put, getter(name, kind, meaning)
