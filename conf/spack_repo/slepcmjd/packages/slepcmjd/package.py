"""A recipe for Spack 1.0 and later. It builds the last commit of the checkout that holds it."""

import re
from pathlib import Path

from spack.package import depends_on, extends, install_tree, run_after, variant, version
from spack_repo.builtin.build_systems.makefile import MakefilePackage

CHECKOUT = Path(__file__).resolve().parents[5]
VERSION = re.findall(r'SLEPCMJD_VERSION "(.*)"', (CHECKOUT / "include/slepcmjd.h").read_text())[0]


class Slepcmjd(MakefilePackage):
    """Modified Jacobi-Davidson eigensolver for SLEPc."""

    git = CHECKOUT.as_uri()
    version(VERSION, branch="main")

    variant("mumps", default=True, description="Factor with MUMPS on several ranks, and out of core")
    variant("python", default=False, description="Install the Python package")

    depends_on("c", type="build")
    depends_on("mpi")
    depends_on("blas")
    depends_on("lapack")
    depends_on("zlib-api")
    depends_on("slepc@3.18:")
    depends_on("petsc@3.18: +shared +double +mpi")
    depends_on("petsc +mumps", when="+mumps")
    depends_on("mumps +float +double +complex", when="+mumps")
    extends("python", when="+python")
    depends_on("python@3.10:", type=("build", "run"), when="+python")
    depends_on("py-slepc4py", type="run", when="+python")
    depends_on("py-scipy", type="run", when="+python")

    @property
    def settings(self):
        """The arguments of every make."""
        return [
            "BUILD=build/spack",
            f"PREFIX={self.prefix}",
            f"PETSC_DIR={self.spec['petsc'].prefix}",
            f"SLEPC_DIR={self.spec['slepc'].prefix}",
            f"MPICC={self.spec['mpi'].mpicc}",
            f"MUMPS={'yes' if self.spec.satisfies('+mumps') else 'no'}",
        ]

    @property
    def build_targets(self):
        return ["all", *(["python"] if self.spec.satisfies("+python") else []), *self.settings]

    @property
    def install_targets(self):
        return ["install", *self.settings]

    @run_after("install", when="+python")
    def install_python_package(self):
        install_tree(
            "build/spack/python/slepcmjd", str(Path(self.prefix, self.spec["python"].package.platlib, "slepcmjd"))
        )
