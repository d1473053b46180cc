"""Small matrices as other programs save them, and faulty or ambiguous files with the message that each deserves.

Run as a module with a folder, it writes them all there, for the fuzzer.
"""

import bz2
import gzip
import io
import lzma
import struct
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

from support.matrix_files import BINARY, CLEAN


def text(lines: str) -> bytes:
    """A | ends a line."""
    return f"{lines}|".replace("|", "\n").encode()


def npy(kind: str, shape: tuple[int, ...], values: Sequence[float] | bytes, by_columns: bool = False) -> bytes:
    """Return an array of a kind such as <f8. A complex value takes two of the numbers."""
    header = f"{{'descr': '{kind}', 'fortran_order': {by_columns}, 'shape': {shape}, }}\n".encode()
    if not isinstance(values, bytes):
        letter = {"f2": "e", "f4": "f", "f8": "d", "c16": "d", "i2": "h", "i4": "i", "i8": "q"}[kind[1:]]
        values = struct.pack(f"{kind[0]}{len(values)}{letter}", *values)
    return b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header + values


def zipped(members: dict[str, bytes], method: int = zipfile.ZIP_STORED) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(members: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return gzip.compress(buffer.getvalue())


def npz(layout: str, data: bytes, **indices: Sequence[int]) -> bytes:
    """Return a 2 x 2 matrix as scipy.sparse.save_npz() writes it."""
    arrays = {key: npy("<i4", (len(values),), values) for key, values in indices.items()}
    arrays |= {"format": npy("|S3", (), layout.encode()), "shape": npy("<i8", (2,), [2, 2]), "data": data}
    return zipped({f"{key}.npy": array for key, array in arrays.items()})


def element(kind: int, data: bytes) -> bytes:
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def numbers(letter: str, values: Sequence[float]) -> bytes:
    return element({"B": 2, "i": 5, "I": 6, "d": 9}[letter], struct.pack(f"<{len(values)}{letter}", *values))


def variable(name: str, kind: int, shape: Sequence[int], *parts: bytes) -> bytes:
    """Return a MATLAB array. The kind is 2 for a structure, 5 if sparse and 6 if dense, plus 0x800 if complex."""
    return element(14, numbers("I", [kind, 4]) + numbers("i", shape) + element(1, name.encode()) + b"".join(parts))


def structure(name: str, **fields: bytes) -> bytes:
    names = b"".join(field.encode().ljust(8, b"\0") for field in fields)
    return variable(name, 2, [1, 1], struct.pack("<HHi", 5, 4, 8), element(1, names), *fields.values())


def mat(*variables: bytes, compress: bool = False) -> bytes:
    if compress:
        variables = tuple(struct.pack("<II", 15, len(data)) + data for data in map(zlib.compress, variables))
    return b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + b"".join(variables)


def boeing(kind: str, sizes: str, formats: str, body: str, right_sides: int = 0) -> bytes:
    return text(f"A title|3 1 1 1 {right_sides}|{kind} {sizes}|{formats}|{body}")


def sparse(name: str) -> bytes:
    return variable(name, 5, [2, 2], numbers("i", [0, 1, 0, 1]), numbers("i", [0, 2, 4]), numbers("d", [1, 3, 2, 2]))


def dense(name: str, shape: Sequence[int], values: Sequence[int]) -> bytes:
    return variable(name, 6, shape, numbers("B", values))


def damaged(data: bytes, position: int) -> bytes:
    changed = bytearray(data)
    changed[position] ^= 1
    return bytes(changed)


BY_ROWS, BY_COLUMNS = npy("<f8", (4,), [1, 2, 3, 2]), npy("<f4", (4,), [1, 3, 2, 2])
CSR = npz("csr", BY_ROWS, indptr=[0, 2, 4], indices=[0, 1, 0, 1])
RUA = boeing("RUA", "2 2 4 0", "(2I1) (3I1) (1P,2D8.2)", "13|5|121|2|1.00D+000.30D 01|2.00D+0020.0D-01")
PENCIL = mat(sparse("K"), dense("M", [2, 2], [2, 0, 0, 2]))
ABAQUS = text("7,1, 7,1, 2.0|7,3, 7,1, 1.0|7,3, 7,3, 2.0|-1,2, -1,2, 5.0")

# Each is [[1 2] [3 2]]. A name may end in the :NAME that the file needs.
SAME = {
    "a.csv": text("1,2|3,2"),
    "spreadsheet.csv": b"\xef\xbb\xbf" + text('Stiffness;;\r|;;\r|1,0;"2";\r|3;0,2e1;\r'),
    "tabs.txt": text("# decimal commas|1,0\t2,0|3,0\t2,0").decode().encode("utf-16-le"),
    "pandas.csv": text(",0,1|0,1.0,2.0|1,3.0,2.0"),
    "r.txt": text('"V1" "V2"|"1" 1 2|"2" 3 2'),
    "savetxt.txt": text(" (1.0e+00+0.0e+00j)  (2+-0j)|3-0i 2"),
    "from0.txt": text("row,col,value|0,0,1|0,1,2|1,0,3|1,1,2"),
    "from1.txt": text("1.0e+00 1.0e+00 1|1 2 2|2 1 3|2 2 2|2 2 0"),
    "sizes.tri": text("% CHOLMOD|2 2 4 0|1 1 1|1 2 2|2 1 3|2 2 2"),
    "complex.tri:from1": text("2 2 2 0|1 2 2 0|2 1 3 0|1 1 1 0"),
    "touching.rua": RUA,
    "narrow.rb": boeing("rua", "2 2 4", "(9i8) (9i8) (3e25.16)", " 1 3 5| 1 2 1 2| 1.0e0 3.0e0 2.0e0| 2.0e0"),
    "sides.rua": boeing(
        "RUA", "2 2 4 0", "(9I2) (9I2) (1P4F5.1) (4F5.1)", "F 1 0|1 3 5|1 2 1 2|10. 30. 20. 20.|7. 7.", 1
    ),
    "elements.rue": boeing("RUE", "2 2 3 5", "(9I2) (9I2) (9F4.1)", "1 3 4|2 1 2|1.5 2. 3. 1. .5"),
    "rows.npy": npy(">i2", (2, 2), [1, 2, 3, 2]),
    "columns.npy.gz": gzip.compress(npy("<f2", (2, 2), [1, 3, 2, 2], by_columns=True)),
}
IN_ARCHIVES = {
    "csr.npz": CSR,
    "csc.npz": npz("csc", BY_COLUMNS, indptr=[0, 2, 4], indices=[0, 1, 0, 1]),
    "coo.npz": npz("coo", BY_COLUMNS, row=[0, 1, 0, 1], col=[0, 0, 1, 1]),
    "bsr.npz": npz("bsr", npy("<f8", (2, 2, 1), [1, 3, 2, 2]), indptr=[0, 2], indices=[0, 1]),
    "dia.npz": npz("dia", npy("<f8", (3, 2), [3, 9, 1, 2, 9, 2]), offsets=[-1, 0, 1]),
    "savez.npz:K": zipped({"M.npy": BY_ROWS, "K.npy": npy("<f8", (2, 2), [1, 2, 3, 2])}, zipfile.ZIP_DEFLATED),
    "collection.tar.gz": tarred({"a/a.txt": b"notes", "a/a_b.mtx": b"", "a/a.rb": RUA}),
    "member.tar.gz:b.petsc.gz": tarred({"x/a.mtx": b"", "x/b.petsc.gz": gzip.compress(BINARY)}),
    "a.mtx.xz": lzma.compress(CLEAN),
    "a.rua.bz2": bz2.compress(RUA),
}
MATLAB = {
    "one.mat": mat(dense("n", [1, 1], [2]), sparse("K"), dense("b", [2, 1], [1, 1]), compress=True),
    "pencil.mat:K": PENCIL,
    "collection.mat.gz": gzip.compress(mat(structure("Problem", Zeros=dense("", [2, 2], [0] * 4), A=sparse("")))),
    "nested.mat:s.t.K": mat(structure("s", t=structure("", K=dense("", [2, 2], [1, 3, 2, 2])), L=sparse(""))),
    "version4.mat": struct.pack("<5i2s4d", 0, 2, 2, 0, 2, b"K", 1, 3, 2, 2),
}

# name: (file, eigenvalues)
SYMMETRIES: dict[str, tuple[bytes, list[complex]]] = {
    "a.rsa": (boeing("RSA", "2 2 3 0", "(9I2) (9I2) (9F4.1)", "1 3 4|1 2 2|2. 1. 2."), [1, 3]),
    "a.rza": (boeing("iza", "2 2 1 0", "(9I2) (9I2) (9I2)", "1 2 2|2|3"), [-3j, 3j]),
    "a.psa": (boeing("PSA", "2 2 1 0", "(9I2) (9I2)", "1 2 2|2"), [-1, 1]),
    "a.rse": (boeing("RSE", "2 2 4 6", "(9I2) (9I2) (9F4.1)", "1 3 5|1 2 2 1|1. .25 .5 1.5 .75 1."), [1, 3]),
    "stype.tri": (text("2 2 1 -1|2 1"), [-1, 1]),
    "job.sti": (text("1 1 2.0|1 2 1.0|2 2 1.5|2 2 0.5"), [1, 3]),
    "job_STIF1.mtx": (ABAQUS, [1, 3, 5]),
    "three.csv:dense": (text("2,1,0|1,2,0|0,0,7"), [1, 3, 7]),
}
COMPLEX: dict[str, tuple[bytes, list[complex]]] = {
    "a.cha": (boeing("CHA", "2 2 1 0", "(9I2) (9I2) (1F4.1)", "1 2 2|2|3.|4."), [-5, 5]),
    "z.csv": (text("1e-1+2e+0i,0|0,-3j"), [0.1 + 2j, -3j]),
    "z.npy": (npy("<c16", (2, 2), [0, 0, 3, 4, 3, -4, 0, 0]), [-5, 5]),
    "z.tri": (text("2 2 1 -1|2 1 3 4"), [-5, 5]),
}

# name: (file, the place and cause)
FAULTS = {
    "three.csv": (text("2,1,0|1,2,0|0,0,7"), ":1: these 3 lines of 3 numbers can be a dense matrix or triplets"),
    "base.txt": (text("2 2 1.0|3 3 1.0"), "whether they count from 0 or from 1"),
    "short.tri": (text("2 2 4|1 1 1.0|1 2 2.0|2 1 3.0"), ":1: this line seems to give the sizes, but 3 entries"),
    "beyond.tri": (text("2 2 2 0|0 0 1.0|2 2 1.0"), ":3: the position (2, 2) is out of range"),
    "index.txt": (text("1 1 1.0|1.5 1 1.0"), ":2: this line does not begin with a row and a column index"),
    "word.csv": (text("n/a,1,2.5|1,2,3.5"), ":1: this line does not begin with a row"),
    "ragged.csv": (text("1,2|3"), ":2: the lines differ"),
    "hole.csv": (text("1.5,,2|1,2,3|1,2,3"), ":1: a cell is empty"),
    "thousands.csv": (text("1,234;2|3;4"), "decimals or thousands"),
    "marks.csv": (text("1,5;2|3.5;4"), "one has a point on line 2"),
    "percent.csv": (text("1,2|3,4%"), ":2: '4%' is not a number"),
    "prose.txt": (text("Dear reader"), "neither a table of numbers nor"),
    "octave.mat": (text("# Created by Octave 8|# name: A|1 2|3 4"), "save -v7"),
    "a.mtx:K": (CLEAN, "takes no :NAME"),
    "cut.rua": (RUA[:-3], ":10: this line does not hold the 2 numbers"),
    "pointer.rua": (boeing("RUA", "2 2 2 0", "(9I2) (9I2) (9F4.1)", "1 4 3|1 2|1. 1."), ":5: the pointer 4"),
    "pickled.npy": (npy("|O", (), b"..."), "scipy.sparse.save_npz"),
    "cut.npy": (npy("<f8", (2, 2), [1, 2, 3]), "cut short"),
}
ARCHIVE_FAULTS = {
    "two.zip": (zipped({"k.mtx": CLEAN, "m.mtx": CLEAN}), "choose one as FILE:NAME from k.mtx, m.mtx"),
    "checksum.npz": (damaged(CSR, CSR.index(BY_ROWS) + len(BY_ROWS) - 8), "damaged"),
    "checksum.tar.gz": (damaged(tarred({"a.mtx": CLEAN}), -6), "damaged"),
    "column.npz": (npz("csr", BY_ROWS, indptr=[0, 2, 4], indices=[0, 1, 0, 2]), "(1, 2) is out of range"),
    "pointer.npz": (npz("csr", BY_ROWS, indptr=[0, 3, 2], indices=[0, 1, 0, 1]), "do not fit"),
}
MATLAB_FAULTS = {
    "pencil.mat": (PENCIL, "choose one as FILE:NAME from K, M"),
    "pencil.mat:C": (PENCIL, "no numeric matrix of that name; it holds K, M"),
    "cut4.mat": (MATLAB["version4.mat"][:-8], "cut short"),
    "few.mat": (mat(dense("K", [9, 9], [1, 2]), dense("x", [1, 90], [1] * 90)), "damaged"),
    "cut.mat": (mat(sparse("K"))[:-8], "cut short"),
    "checksum.mat": (damaged(mat(sparse("K"), compress=True), -1), "damaged"),
}

if __name__ == "__main__":
    groups = SYMMETRIES, COMPLEX, FAULTS, ARCHIVE_FAULTS, MATLAB_FAULTS
    files = [*(SAME | IN_ARCHIVES | MATLAB).values(), *(case[0] for group in groups for case in group.values())]
    for number, data in enumerate(files):
        (Path(sys.argv[1]) / f"saved-{number}").write_bytes(data)
