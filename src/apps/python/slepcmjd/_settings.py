"""The types and functions of slepcmjd.h. A negative number stands for a value that is left to the solver."""

import ctypes as _ctypes
import enum as _enum
import typing as _typing

from . import _binding as _b

if _typing.TYPE_CHECKING:
    from slepc4py.SLEPc import EPS


class Equation(_enum.IntEnum):
    """The correction equation."""

    AUTO = 0
    STANDARD = 1
    STANDARD_SPLIT = 2
    SQUARED = 3
    SQUARED_SPLIT = 4
    NORMAL = 5


class Precision(_enum.IntEnum):
    """The arithmetic of the inner solver."""

    AUTO = 0
    DOUBLE = 1


class Kernel(_enum.IntEnum):
    """The instruction set of the block kernels."""

    AUTO = 0
    PORTABLE = 1
    AVX2 = 2
    AVX512 = 3


set_equation, get_equation = _b.setting("Equation", _b.Kind(Equation, _ctypes.c_int), "the correction equation")
set_tikhonov, get_tikhonov = _b.setting("Tikhonov", _b.REAL, "h, which adds h^2 t to the equation's left side")
set_rank_one, get_rank_one = _b.setting("RankOne", _b.BOOL, "whether the rank-one perturbed equation is solved")
set_simplified, get_simplified = _b.setting("Simplified", _b.BOOL, "whether the method runs without a subspace")
set_exact, get_exact = _b.setting("Exact", _b.BOOL, "whether correction equations are solved by a sparse LU")
set_block_size, get_block_size = _b.setting("BlockSize", _b.INT, "the number of vectors corrected in an iteration")
set_initial_size, get_initial_size = _b.setting("InitialSize", _b.INT, "the size of the first basis")
set_fix, get_fix = _b.setting("Fix", _b.REAL, "the error estimate below which the shift leaves the target")
set_precision, get_precision = _b.setting("Precision", _b.Kind(Precision, _ctypes.c_int), "the inner arithmetic")
set_kernel, get_kernel = _b.setting("Kernel", _b.Kind(Kernel, _ctypes.c_int), "the kernels' instruction set")
set_memory, get_memory = _b.setting("Memory", _b.REAL, "the megabytes that a rank may spend on a preconditioner")
set_scratch, get_scratch = _b.setting("Scratch", _b.STRING, "the folder for a factor that does not fit, or ''")
set_threads, get_threads = _b.setting("Threads", _b.INT, "the number of threads of each rank")
set_monitor_progress, get_monitor_progress = _b.setting("MonitorProgress", _b.BOOL, "whether progress is shown")
set_certify, get_certify = _b.setting("Certify", _b.BOOL, "whether inertia counts are to prove a Hermitian answer")
set_nonzero, get_nonzero = _b.setting("Nonzero", _b.BOOL, "whether the null space of A is left out")
set_partitions, get_partitions = _b.setting("Partitions", _b.INT, "how many sub-communicators share an interval")

get_proved = _b.getter("Proved", _b.BOOL, "whether inertia counts confirmed the last answer")
get_product_count = _b.getter("ProductCount", _b.INT64, "the number of products of A or its adjoint with one vector")
get_summary = _b.getter("Summary", _b.STRING, "the equation, inner solver and preconditioner that ran last")
get_diagnosis = _b.getter("Diagnosis", _b.STRING, "why the solve diverged and what may help; empty after a success")
get_warning = _b.getter("Warning", _b.STRING, "why converged pairs cannot be relied on; usually empty")


def set_restart(eps: "EPS", minv: int, plusk: int, /) -> None:
    """Set the numbers of current and of previous vectors that a restart keeps. This is EPSMJDSetRestart()."""
    _b.call_on(eps, "SetRestart", _b.INT.to_c(minv), _b.INT.to_c(plusk))


def get_restart(eps: "EPS", /) -> tuple[int, int]:
    """Return the numbers of current and of previous vectors that a restart keeps. This is EPSMJDGetRestart()."""
    minv, plusk = _b.INT.c(), _b.INT.c()
    _b.call_on(eps, "GetRestart", _ctypes.byref(minv), _ctypes.byref(plusk))
    return minv.value, plusk.value
