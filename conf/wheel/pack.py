"""Pack the wheel, let auditwheel add the libraries that it needs, and add the notices of all that it then holds.

pack.py WHEEL_FOLDER REAL_BUILD COMPLEX_BUILD OUTPUT_FOLDER
"""

import importlib.metadata
import json
import os
import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import backend

SOURCE_NOTICES = {"PETSc": "petsc/LICENSE", "libyaml": "petsc/src/sys/yaml/License", "SLEPc": "slepc/LICENSE.md"}


def output_of(*command: object) -> str:
    """Run a command."""
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True).stdout


def own_entries(real: Path, complex_: Path) -> dict[str, bytes]:
    """Return the package, with a compiled solve for each scalar type, and the commands."""
    source, scripts = backend.ROOT / "src/apps", f"{backend.NAME}.data/scripts"
    files = {f"slepcmjd/{file.name}": file for file in backend.files_in(source / "python/slepcmjd")}
    files |= {"slepcmjd/solve-real.so": real / "solve.so", "slepcmjd/solve-complex.so": complex_ / "solve.so"}
    files |= {f"{scripts}/mjd": real / "mjd", f"{scripts}/mjd-complex": complex_ / "mjd"}
    entries = {name: file.read_bytes() for name, file in files.items()}
    entries[f"{scripts}/mjd-plot"] = backend.as_script(source / "command/plot_history.py")
    entries["slepcmjd/build.json"] = json.dumps({"version": backend.VERSION, "variant": "private"}).encode()
    return entries | backend.descriptions(requires_scipy=True)


def debian_notices(library: str) -> Iterator[tuple[str, bytes]]:
    """Yield the copyright file of the package that holds a library, and the licences that it only refers to."""
    package = output_of("dpkg-query", "--search", f"*/{library}").split(":")[0]
    text = Path(f"/usr/share/doc/{package}/copyright").read_bytes()
    origin = output_of("dpkg-query", "--show", "--showformat=${source:Package} ${source:Version}", package)
    yield package, f"{library} is built from Debian's source package {origin}.\n\n".encode() + text
    for name in set(re.findall(rb"/usr/share/common-licenses/([\w.-]*\w)", text)):
        if (licence := Path("/usr/share/common-licenses", name.decode())).is_file():
            yield f"common-licenses/{licence.name}", licence.read_bytes()


def notices(folder: Path, bundled: list[str]) -> Iterator[tuple[str, bytes]]:
    """Yield the notices of what is linked in, and of the libraries that auditwheel has copied."""
    for name, path in SOURCE_NOTICES.items():
        yield name, (folder / path).read_bytes()
    blas = importlib.metadata.distribution("scipy-openblas32")
    yield "OpenBLAS", next(file for file in blas.files or [] if file.name == "LICENSE.txt").read_binary()
    for name in bundled:
        library = re.sub(r"-[0-9a-f]{8}(?=\.)", "", name)  # auditwheel adds a hash
        if not any(file.name == library for file in blas.files or []):
            yield from debian_notices(library)


def main() -> None:
    """Write the wheel."""
    folder, real, complex_, output = map(Path, sys.argv[1:])
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])  # for patchelf
    with tempfile.TemporaryDirectory() as scratch:
        plain = Path(scratch, backend.WHEEL)
        backend.write_wheel(plain, own_entries(real / "parts", complex_ / "parts"), zipfile.ZIP_STORED)
        output_of("auditwheel", "repair", "-z", "0", "--wheel-dir", Path(scratch, "repaired"), plain)
        (repaired,) = Path(scratch, "repaired").iterdir()
        with zipfile.ZipFile(repaired) as wheel:
            entries = {name: wheel.read(name) for name in wheel.namelist() if not name.endswith(("/", "/RECORD"))}
    bundled = [Path(name).name for name in entries if name.startswith("slepcmjd.libs/")]
    entries |= {f"{backend.NAME}.dist-info/licenses/bundled/{name}": text for name, text in notices(folder, bundled)}
    output.mkdir(parents=True, exist_ok=True)
    backend.write_wheel(output / repaired.name, entries)
    print(output / repaired.name)


if __name__ == "__main__":
    main()
