"""A build folder, and how to start programs that use it."""

import os
import shlex
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


class Build:
    """A folder such as build/real, with the settings that make recorded in it."""

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder).resolve()
        self.library = self.folder / "lib" / "libslepcmjd.so"
        self.command = self.folder / "bin" / "mjd"
        self.config = dict(line.split("=", 1) for line in (self.folder / "config").read_text().splitlines())
        self.sanitized = "-fsanitize" in self.config["LINK"]

    def words(self, setting: str) -> list[str]:
        """Split a setting, such as MPICC, into arguments."""
        return shlex.split(self.config[setting])

    def launcher(self, ranks: int) -> list[str]:
        """Return what goes before a program to run it on so many ranks."""
        return [*self.words("MPIEXEC"), "-n", str(ranks)] if ranks > 1 else []

    def make(self, *arguments: str) -> list[str]:
        """Return a command that runs make on this build as it stands, without compiling."""
        return [
            "env",
            "-u",
            "MAKEFLAGS",
            "make",
            "-C",
            str(ROOT),
            "--old-file=all",
            f"BUILD={self.folder}",
            f"VARIANT={self.config['VARIANT']}",
            *arguments,
        ]


def prepare_environment() -> None:
    """Let Open MPI start quickly, as root and on few cores, and give each process one thread."""
    for name, value in {
        "OPENBLAS_NUM_THREADS": "1",
        "OMP_NUM_THREADS": "1",  # conda-forge builds OpenBLAS and MUMPS with OpenMP
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "OMPI_MCA_hwloc_base_binding_policy": "none",
        "OMPI_MCA_mpi_yield_when_idle": "1",
        "OMPI_MCA_ess_singleton_isolated": "1",
        "OMPI_MCA_pml": "ob1",
        "OMPI_MCA_btl": "^ofi,openib,uct",  # looking for their hardware can take a second
    }.items():
        os.environ.setdefault(name, value)
