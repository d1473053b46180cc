"""Loads libslepcmjd.so into the PETSc of slepc4py, and calls C functions."""

import ctypes
import functools
import sys
from typing import Any

import slepc4py.lib

from ._build import BUILD, FOLDER

PLUGIN = str(FOLDER / "libslepcmjd.so")
COMPLEX = "complex" in BUILD["variant"]
Integer: Any = ctypes.c_int64 if "64" in BUILD["variant"] else ctypes.c_int32


class MismatchError(ImportError):
    """slepc4py runs another PETSc or SLEPc than the one that this package was built for."""

    def __str__(self) -> str:
        return (
            f"{self.msg}. Build it again in this environment: "
            "pip install --no-build-isolation --no-cache-dir --force-reinstall SOURCE"
        )


def _compare_builds(petsc: Any, slepc: Any) -> None:
    import numpy as np

    scalars = {"float64": "real", "complex128": "complex"}.get(name := np.dtype(petsc.ScalarType).name, name)
    for form, built, running in [
        ("PETSc {0[0]}.{0[1]}", BUILD["PETSc"], list(petsc.Sys.getVersion()[:2])),
        ("SLEPc {0[0]}.{0[1]}", BUILD["SLEPc"], list(slepc.Sys.getVersion()[:2])),
        ("{} scalars", "complex" if COMPLEX else "real", scalars),
        ("{}-bit indices", 8 * ctypes.sizeof(Integer), 8 * np.dtype(petsc.IntType).itemsize),
    ]:
        if built != running:
            raise MismatchError(f"slepcmjd was built for {form.format(built)}, but slepc4py has {form.format(running)}")


@functools.cache
def _load() -> ctypes.PyDLL:
    """Return the plugin, through which PETSc's functions are found too. Calls keep the GIL, as petsc4py's do."""
    from petsc4py import PETSc
    from slepc4py import SLEPc

    _compare_builds(PETSc, SLEPc)
    try:
        plugin, host = ctypes.PyDLL(PLUGIN), ctypes.PyDLL(SLEPc.__file__)
    except OSError as error:
        raise MismatchError(f"slepcmjd does not load beside this slepc4py: {error}") from error
    for name in "PetscInitialize", "SlepcInitialize":
        if len({ctypes.cast(library[name], ctypes.c_void_p).value for library in (plugin, host)}) > 1:
            raise MismatchError("slepcmjd is linked with another copy of PETSc or SLEPc than slepc4py is")
    return plugin


def petsc_error(code: int, text: str) -> Exception:
    """Return a PETSc.Error with its message, which newer releases of petsc4py attach only in their own calls."""
    from petsc4py import PETSc

    class Error(PETSc.Error):  # type: ignore[misc]
        __qualname__ = "Error"

        def __str__(self) -> str:
            return f"{text} (PETSc error {code})"

    return Error(code)


def call(name: str, *arguments: object) -> None:
    """Call a function of mjd, SLEPc or PETSc, and raise its error as a PETSc.Error."""
    if code := getattr(_load(), name)(*arguments):
        message = ctypes.c_char_p()
        _load().PetscErrorMessage(code, None, ctypes.byref(message))
        raise petsc_error(code, (message.value or b"").decode(errors="replace"))


def handle(wrapper: Any) -> ctypes.c_void_p:
    """Return the C object inside one of petsc4py."""
    if not wrapper.handle:
        raise ValueError(f"this {type(wrapper).__name__} was not created, or was destroyed")
    return ctypes.c_void_p(wrapper.handle)


def register() -> None:
    """Make the type "mjd" known to SLEPc, which is started if need be. Importing the package sees to this."""
    call("EPSMJDRegister")


def register_when_started() -> None:
    """Register now if PETSc runs, and otherwise as soon as SLEPc starts.

    Starting it here would lose the arguments of a later slepc4py.init(). That function and `import slepc4py.SLEPc`
    both get the extension module from ImportSLEPc() and then call its _initialize(), so that is where we wait.
    """
    import_slepc = slepc4py.lib.ImportSLEPc
    if "petsc4py.PETSc" in sys.modules and sys.modules["petsc4py.PETSc"].Sys.isInitialized():
        import_slepc()._initialize()
        register()
        return

    def import_and_wait(*arguments: object, **keywords: object) -> Any:
        module = import_slepc(*arguments, **keywords)
        slepc4py.lib.ImportSLEPc, initialize = import_slepc, module._initialize

        def initialize_and_register(*arguments: object, **keywords: object) -> None:
            module._initialize = initialize
            initialize(*arguments, **keywords)
            register()

        module._initialize = initialize_and_register
        return module

    slepc4py.lib.ImportSLEPc = import_and_wait
