"""Small matrix files with known eigenvalues, and faulty ones with the message that each deserves.

Run as a module with a folder, it writes them all there, as the fuzzer's first corpus.
"""

import gzip
import struct
import sys
from collections.abc import Sequence
from pathlib import Path

MATRIX, VECTOR = 1211216, 1211214


def market(kind: str, body: str) -> bytes:
    """Return a Matrix Market file. A | in the body ends a line."""
    return f"%%MatrixMarket matrix {kind}|{body}|".replace("|", "\n").encode()


def binary(integers: Sequence[int], reals: Sequence[float], index: str = "i") -> bytes:
    """Return one object of a PETSc binary file. The index is i for 32 bits and q for 64."""
    return struct.pack(f">{len(integers)}{index}{len(reals)}d", *integers, *reals)


def general(body: str) -> bytes:
    return market("coordinate real general", body)


# [[1 2] [3 2]], whose eigenvalues are -1 and 4
CLEAN = general("% a comment|2 2 4|1 1 1.0|1 2 2.0|2 1 3.0|2 2 2.0")
ROWS = [MATRIX, 2, 2, 4, 2, 2, 0, 1, 0, 1]
BINARY = binary(ROWS, [1, 2, 3, 2])

# As PETSc writes SBAIJ matrices: [[2 1] [1 2]], and [[P I] [I P]] in blocks of 2 for that matrix P
UPPER = binary([MATRIX, 2, 2, 3, 2, 1, 0, 1, 1], [2, 1, 2])
UPPER_BLOCKS = binary(
    [MATRIX, 4, 4, 12, 4, 4, 2, 2, *[0, 1, 2, 3] * 2, *[2, 3] * 2], [2, 1, 1, 0, 1, 2, 0, 1, 2, 1, 1, 2]
)

SPELLINGS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN),
    "gzip in two members": gzip.compress(CLEAN[:70]) + gzip.compress(CLEAN[70:]),
    "gzip with padding": gzip.compress(CLEAN) + bytes(9),
    "CRLF and a byte-order mark": b"\xef\xbb\xbf" + CLEAN.replace(b"\n", b"\r\n"),
    "CR": CLEAN.replace(b"\n", b"\r"),
    "UTF-16": ("\ufeff" + CLEAN.decode().replace("comment", "\u0a0d \U0001f600")).encode("utf-16-le"),
    "UTF-16 big-endian and unmarked, gzipped": gzip.compress(CLEAN.decode().encode("utf-16-be")),
    "UTF-32": CLEAN.decode().encode("utf-32"),
    "capitals, tabs and no final newline": CLEAN.upper().replace(b" ", b"\t").rstrip(),
    "blank lines and a DOS end mark": b"\n" + CLEAN.replace(b"\n", b" \n\n  ") + b"\x1a",
    "comments anywhere, in any encoding": b"% first\n" + CLEAN.replace(b"2.0\n", b"2.0 % caf\xe9, \x00\xff\n%\x85\n"),
    "Fortran exponents": general("2 2 5|1 1 0.1D+01|1 2 +20.d-1|2 1 .3Q1|2 2 2.0+000|2 2 0.5-101"),
    "unsorted and repeated entries": general("2 2 6|2 2 5|2 1 3|1 2 2|1 1 0.25|2 2 -3|1 1 0.75"),
    "integer": market("coordinate integer general", "2 2 4|1 1 1|1 2 2|2 1 3|2 2 2"),
    "array": market("array real general", "2 2|1|3|2|2"),
    "complex with real values": market("array complex general", "2 2|1 0|3 0|2 -0|2 0"),
    "binary": BINARY,
    "binary with 64-bit indices, gzipped": gzip.compress(binary(ROWS, [1, 2, 3, 2], "q")),
    "binary complex with real values": binary(ROWS, [1, 0, 2, 0, 3, 0, 2, 0]),
    "binary with an overflowed count": binary([*ROWS[:3], 2**31 - 1, *ROWS[4:]], [1, 2, 3, 2]),
    "binary with an overflowed 64-bit count": binary([*ROWS[:3], 2**63 - 1, *ROWS[4:]], [1, 2, 3, 2], "q"),
    "binary dense": binary([MATRIX, 2, 2, -1], [1, 2, 3, 2]),
    "binary unsorted and repeated": binary([MATRIX, 2, 2, 5, 3, 2, 1, 0, 1, 1, 0], [1, 1, 1, 2, 3]),
}

# name: (file, eigenvalues)
REAL_KINDS: dict[str, tuple[bytes, list[complex]]] = {
    "symmetric": (market("coordinate real symmetric", "2 2 3|1 1 2|2 1 1|2 2 2"), [1, 3]),
    "symmetric by its upper triangle": (market("coordinate real symmetric", "2 2 1|1 2 3"), [-3, 3]),
    "skew": (market("coordinate integer skew-symmetric", "3 3 2|2 1 3|3 1 4"), [-5j, 0, 5j]),
    "pattern": (market("coordinate pattern symmetric", "3 3 3|2 1|3 1|3 2"), [-1, -1, 2]),
    "symmetric array": (market("array real symmetric", "3 3|2|0|1|7|0|2"), [1, 3, 7]),
    "skew array": (market("array real skew-symmetric", "3 3|1|2|2"), [-3j, 0, 3j]),
    "no entries": (general("2 2 0"), [0, 0]),
    "order 1": (general("1 1 1|1 1 -7"), [-7]),
}
COMPLEX_KINDS: dict[str, tuple[bytes, list[complex]]] = {
    "hermitian": (market("coordinate complex hermitian", "2 2 1|2 1 3 4"), [-5, 5]),
    "complex symmetric": (market("coordinate complex symmetric", "2 2 1|2 1 3 4"), [-3 - 4j, 3 + 4j]),
    "complex skew": (market("array complex skew-symmetric", "2 2|3 4"), [4 - 3j, -4 + 3j]),
    "hermitian array": (market("array complex hermitian", "2 2|1 0|0 2|1 0"), [-1, 3]),
    "binary complex": (binary([MATRIX, 2, 2, 2, 1, 1, 0, 1], [1, 2, 3, -4]), [1 + 2j, 3 - 4j]),
}

# name: (file, warning, eigenvalues)
ODDITIES: dict[str, tuple[bytes, str, list[complex]]] = {
    "skew with a diagonal": (
        market("coordinate real skew-symmetric", "2 2 3|1 1 1|2 1 2|2 2 1"),
        ":3: the header says skew",
        [1 - 2j, 1 + 2j],
    ),
    "binary upper triangle": (UPPER, "give -mirror symmetric", [2, 2]),
    "binary upper triangle of blocks": (UPPER_BLOCKS, "give -mirror symmetric", [1, 1, 3, 3]),
    "binary with a further object": (BINARY + binary([VECTOR, 2], [1, 1]), "further objects", [-1, 4]),
}

# name: (file, line or 0, cause)
FAULTS = {
    "empty": (b"", 0, "the file is empty"),
    "no header": (b"2 2 1\n1 1 1\n", 1, "whether they count from 0 or from 1"),
    "short header": (market("coordinate real", "1 1 0"), 1, "five words"),
    "unknown field": (market("coordinate quaternion general", "1 1 0"), 1, "'quaternion' is not a known field"),
    "pattern array": (market("array pattern general", "1 1"), 1, "cannot be a pattern"),
    "no size": (general("% only this"), 2, "ends before the line that gives the size"),
    "negative size": (general("-2 -2 0"), 2, "negative"),
    "not square": (general("2 3 1|1 1 1"), 2, "not square (2 x 3)"),
    "symmetric and not square": (market("array real symmetric", "2 3|1"), 2, "not square"),
    "order 0": (general("0 0 0"), 2, "empty"),
    "index 0": (general("2 2 1|0 1 1"), 3, "counts from 1"),
    "index out of range": (general("2 2 1|1 3 1").replace(b"\n", b"\r\n"), 3, "column index 3 is out of range"),
    "fractional index": (general("2 2 1|1.5 1 1"), 3, "'1.5' is not a whole number"),
    "decimal comma": (general("2 2 1|1 1 1,5"), 3, "comma"),
    "missing value": (general("2 2 2|1 1|2 2 1"), 3, "expected 3 numbers"),
    "extra value": (general("2 2 1|1 1 1 2"), 3, "found 4"),
    "array laid out in rows": (market("array real general", "2 2|1 2|3 4"), 3, "one value on each line"),
    "unfinished exponent": (general("2 2 1|1 1 1.5e"), 3, "'1.5e' is not a number"),
    "typographic minus": (general("2 2 1|1 1 \u22121"), 3, "not plain ASCII"),
    "NUL in a number": (general("2 2 1|1 1 1\x005"), 3, "not plain ASCII"),
    "fraction in an integer file": (market("coordinate integer general", "1 1 1|1 1 1.5"), 3, "not an integer"),
    "NaN": (general("2 2 1|1 1 NaN"), 3, "not finite"),
    "overflow": (general("2 2 1|1 1 1e999"), 3, "not finite"),
    "overflow of repeated entries": (general("1 1 2|1 1 1e308|1 1 1e308"), 0, "add up to more"),
    "too few entries": (general("2 2 2|1 1 1"), 3, "ends after 1 of the 2"),
    "too many entries": (general("2 2 1|1 1 1|2 2 1"), 4, "too many entries"),
    "both triangles": (market("coordinate real symmetric", "2 2 2|2 1 1|1 2 1"), 4, "both triangles"),
    "more entries than the file holds": (
        general("9 9 999999999999|1 1 1"),
        2,
        "more than a file of this size can hold",
    ),
    "more rows than the machine holds": (general("900000000000000 900000000000000 1|1 1 1"), 2, "GB of memory"),
    "size beyond 64 bits": (general("99999999999999999999 1 1"), 2, "too large"),
    "array whose size overflows": (market("array real general", "4294967296 4294967296|1"), 2, "too large"),
    "endless line": (gzip.compress(general("2 2 1") + b"1" * 2**21), 3, "longer than the limit"),
    "half a UTF-16 character": (CLEAN.decode().encode("utf-16")[:-1], 7, "middle of a character"),
    "gzip cut short": (gzip.compress(CLEAN)[:-4], 7, "cut short"),
    "gzip with a wrong checksum": (gzip.compress(CLEAN)[:-8] + bytes(8), 7, "damaged"),
    "gzip cut in its second member": (gzip.compress(CLEAN) + b"\x1f", 7, "cut short"),
    "half a tar header": (gzip.compress(b"a.mtx".ljust(257, b"\0") + b"ustar"), 0, "archive"),
    "binary cut in its header": (BINARY[:10], 0, "cut short"),
    "binary cut in its values": (BINARY[:-1], 0, "too short"),
    "binary with trailing bytes": (BINARY + b"junk", 0, "fits neither"),
    "binary gzip cut short": (gzip.compress(BINARY)[:-4], 0, "cut short"),
    "binary gzip cut after a further object": (
        gzip.compress(BINARY + binary([VECTOR, 9999], [0] * 9999))[:-4],
        0,
        "cut short",
    ),
    "binary with an overflowed count and a negative row": (binary([MATRIX, 2, 2, 2**31 - 1, 1, -1], []), 0, "damaged"),
    "binary with negative rows": (binary([MATRIX, -2, 2, 0], []), 0, "damaged"),
    "binary with a huge header": (binary([MATRIX, 10**14, 10**14, 10**14], [1], "q"), 0, "too short"),
    "binary with a long row": (binary([MATRIX, 2, 2, 2, 3, -1, 0, 1], [1, 1]), 0, "row 0 has the length 3"),
    "binary with short rows": (binary([MATRIX, 2, 2, 2, 1, 0, 0, 1], [1, 1]), 0, "add up to 1"),
    "binary with a column out of range": (binary([MATRIX, 2, 2, 2, 1, 1, 0, 2], [1, 1]), 0, "column index 2"),
    "binary with NaN": (binary(ROWS, [1, 2, float("nan"), 2]), 0, "row 1, column 0 is not finite"),
    "binary index set": (binary([1211218, 1, 0], []), 0, "neither a matrix nor a vector"),
    "binary vectors of two lengths": (binary([VECTOR, 2], [1, 1]) + binary([VECTOR, 1], [1]), 0, "vector 2 has 1 rows"),
}

if __name__ == "__main__":
    files = [
        *SPELLINGS.values(),
        *(case[0] for group in (REAL_KINDS, COMPLEX_KINDS, ODDITIES, FAULTS) for case in group.values()),
    ]
    for number, data in enumerate(files):
        (Path(sys.argv[1]) / f"seed-{number}").write_bytes(data)
