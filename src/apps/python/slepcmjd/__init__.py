"""The modified Jacobi-Davidson eigensolver for slepc4py.

Importing the package makes `eps.setType("mjd")` work, and does not start PETSc. The functions of slepcmjd.h are here
in snake case: `EPSMJDSetBlockSize(eps, 8)` is `slepcmjd.set_block_size(eps, 8)`. `eigsh`, `eigs` and `svds` are
called as SciPy's are. The self-contained wheel has only these three.
"""

from typing import TYPE_CHECKING

from . import _build

if TYPE_CHECKING:
    from ._scipy import NoConvergence as NoConvergence
    from ._scipy import eigs as eigs
    from ._scipy import eigsh as eigsh
    from ._scipy import svds as svds

__version__: str = _build.BUILD["version"]


def __getattr__(name: str) -> object:
    """Import SciPy only for those who use it."""
    if name not in ("eigsh", "eigs", "svds", "NoConvergence"):
        advice = "; the plugin for slepc4py comes only with an installation from source" if _build.PRIVATE else ""
        raise AttributeError(f"module 'slepcmjd' has no attribute {name!r}{advice}")
    from . import _scipy

    return getattr(_scipy, name)


if not _build.PRIVATE:
    from . import _library
    from ._library import PLUGIN as PLUGIN
    from ._library import MismatchError as MismatchError
    from ._library import register as register
    from ._settings import *  # noqa: F403

    _library.register_when_started()
