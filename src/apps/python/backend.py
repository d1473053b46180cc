"""The build backend (PEP 517) of slepcmjd: it runs `make python` for the installed slepc4py and packs the result.

It uses the standard library alone, since pip installs no build requirement under --no-build-isolation.
"""

import base64
import hashlib
import os
import re
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
VERSION = re.findall(r'SLEPCMJD_VERSION "(.*)"', (ROOT / "include/slepcmjd.h").read_text())[0]
NAME = f"slepcmjd-{VERSION}"
TAG = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())
WHEEL = f"{NAME}-{TAG}.whl"
SOURCES = ["README.md", "makefile", "pyproject.toml", "conf", "docs", "include", "src", "tests"]

# slepc4py is no requirement: pip would replace one that it cannot see, such as Debian's, by another build.
METADATA = f"""\
Metadata-Version: 2.1
Name: slepcmjd
Version: {VERSION}
Summary: Modified Jacobi-Davidson eigensolver for slepc4py, with SciPy-style eigsh, eigs and svds
Requires-Python: >=3.10
Provides-Extra: scipy
Requires-Dist: scipy; extra == "scipy"
Provides-Extra: plot
Requires-Dist: matplotlib; extra == "plot"
Description-Content-Type: text/markdown

{(ROOT / "README.md").read_text(encoding="utf-8")}"""


def slepc_settings() -> list[str]:
    """Return the arguments that point make at the SLEPc and PETSc of the installed slepc4py."""
    try:
        import petsc4py
        import slepc4py.lib
    except ImportError:
        sys.exit(
            "slepcmjd is built against the slepc4py that will load it, and none is in sight.\n"
            "Install slepc4py first, and give pip the option --no-build-isolation.\n"
            "For eigsh, eigs, svds and the command alone, `make wheel` builds a wheel that needs no slepc4py."
        )
    folder, arch = slepc4py.lib.getPathArchSLEPc()
    if hasattr(slepc4py, "get_config"):
        slepc = slepc4py.get_config()["SLEPC_DIR"]
    else:
        slepc = re.findall(r"SLEPC_DIR *= *(.*)", (Path(folder) / "slepc.cfg").read_text())[0].strip()
    return [f"SLEPC_DIR={slepc}", f"PETSC_DIR={petsc4py.get_config()['PETSC_DIR']}", f"PETSC_ARCH={arch}"]


def compile_package(build: Path) -> None:
    """Leave the package and the commands in build/python."""
    env = {name: value for name, value in os.environ.items() if name not in ("MAKEFLAGS", "SCALAR", "INDICES")}
    # The compilers of a conda environment lie beside its interpreter, also when it is not activated.
    env["PATH"] = os.pathsep.join([env.get("PATH", os.defpath), str(Path(sys.executable).parent)])
    jobs = env.get("CPU_COUNT") or (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    )
    command = ["make", "-C", str(ROOT), f"-j{jobs}", "python", f"BUILD={build}", *slepc_settings()]
    try:
        subprocess.run(command, env=env, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"{error}\nslepcmjd needs GNU make, PETSc's C compiler, and the headers of SLEPc, PETSc and zlib.")


def files_in(path: Path) -> list[Path]:
    """List a file, or those under a folder."""
    return [file for file in sorted([path, *path.rglob("*")]) if file.is_file() and "__pycache__" not in file.parts]


def as_script(file: Path) -> bytes:
    """Return a command. The installer puts its interpreter in place of "#!python"."""
    return re.sub(rb"\A#!.*python.*", b"#!python", file.read_bytes())


def descriptions(requires_scipy: bool = False) -> dict[str, bytes]:
    """Return the files that describe a wheel, except for its record."""
    metadata = METADATA.replace('; extra == "scipy"', "", 1) if requires_scipy else METADATA
    return {
        f"{NAME}.dist-info/METADATA": metadata.encode(),
        f"{NAME}.dist-info/WHEEL": f"Wheel-Version: 1.0\nRoot-Is-Purelib: false\nTag: {TAG}\n".encode(),
    }


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: str | None = None) -> str:
    """Write a wheel, which fits only the PETSc that it was built with."""
    with tempfile.TemporaryDirectory() as build:
        compile_package(Path(build))
        staged = Path(build) / "python"
        entries = {str(file.relative_to(staged)): file.read_bytes() for file in files_in(staged / "slepcmjd")}
        entries |= {f"{NAME}.data/scripts/{file.name}": as_script(file) for file in files_in(staged / "bin")}
    write_wheel(Path(wheel_directory) / WHEEL, entries | descriptions())
    return WHEEL


def write_wheel(path: Path, entries: dict[str, bytes], compression: int = zipfile.ZIP_DEFLATED) -> None:
    """Add the record to the files of a wheel, and write it."""
    record = ""
    for name, content in entries.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
        record += f"{name},sha256={digest},{len(content)}\n"
    entries[f"{NAME}.dist-info/RECORD"] = f"{record}{NAME}.dist-info/RECORD,,\n".encode()

    with zipfile.ZipFile(path, "w") as wheel:
        for name, content in entries.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if "scripts/" in name else 0o100644) << 16
            wheel.writestr(entry, content, compression)


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    """Write the sources as they stand."""
    path = Path(sdist_directory) / f"{NAME}.tar.gz"
    with tarfile.open(path, "w:gz") as archive, tempfile.NamedTemporaryFile() as metadata:
        for file in (file for source in SOURCES for file in files_in(ROOT / source)):
            archive.add(file, f"{NAME}/{file.relative_to(ROOT)}")
        Path(metadata.name).write_text(METADATA, encoding="utf-8")
        archive.add(metadata.name, f"{NAME}/PKG-INFO")
    return path.name
