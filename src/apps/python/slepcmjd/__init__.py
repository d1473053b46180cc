"""The modified Jacobi-Davidson eigensolver for slepc4py.

Importing the package makes `eps.setType("mjd")` work, and does not start PETSc. The functions of slepcmjd.h are here
in snake case: `EPSMJDSetBlockSize(eps, 8)` is `slepcmjd.set_block_size(eps, 8)`. `eigsh` and `eigs` are called as
SciPy's are.
"""

from typing import TYPE_CHECKING

from . import _library
from ._library import PLUGIN as PLUGIN
from ._library import MismatchError as MismatchError
from ._library import register as register
from ._settings import *  # noqa: F403

if TYPE_CHECKING:
    from ._scipy import NoConvergence as NoConvergence
    from ._scipy import eigs as eigs
    from ._scipy import eigsh as eigsh

__version__: str = _library.BUILD["version"]


def __getattr__(name: str) -> object:
    """Import SciPy only for those who use it."""
    if name not in ("eigsh", "eigs", "NoConvergence"):
        raise AttributeError(f"module 'slepcmjd' has no attribute {name!r}")
    from . import _scipy

    return getattr(_scipy, name)


_library.register_when_started()
