"""The command reads the files of other programs, refuses ambiguous ones, writes NumPy's, and speaks in hertz."""

import cmath
import math
import os
import struct

from support import saved_files as saved
from support.command import BUILD, FOLDER, IS_COMPLEX, assert_same, case, check, finish, refused, run, solve, write
from support.saved_files import npy, text


def put(name, data):
    write(name.split(":")[0], data)
    return name


def reads(name, data, expected, options="", ranks=1):
    report = solve(f"{put(name, data)} {options} -eps_nev {len(expected)} -eps_type lapack", ranks)
    assert_same(report["values"], expected, 1e-12)
    assert "mjd:" not in report["stderr"], report["stderr"]


def load(name):
    """Return the header and the numbers of an .npy file."""
    data = (FOLDER / name).read_bytes()
    assert data[:8] == b"\x93NUMPY\1\0"
    start = 10 + struct.unpack("<H", data[8:10])[0]
    return data[10:start].decode(), [value for (value,) in struct.iter_unpack("<d", data[start:])]


def is_the_matrix(name, data):
    """The transpose of [[1 2] [3 2]] has the same eigenvalue 4, but not the vector (2, 3)."""
    reads(name, data, [4], "-save_vectors x.npy")
    x = load("x.npy")[1]
    assert math.isclose(x[0] / x[1], 2 / 3), x


def with_library(macro, library, files, faults):
    if f"MJD_HAVE_{macro}" not in BUILD.config["COMPILE"]:
        check(f"a build without {library} names it", refused, put(*next(iter(files.items()))), f"without {library}")
        return
    check_files(files, faults)


def check_files(files, faults):
    for name, data in files.items():
        check(name, is_the_matrix, name, data)
    for name, (data, cause) in faults.items():
        check(f"{name} is refused", refused, put(name, data), f"mjd: {name}", cause)


if IS_COMPLEX:
    for name, (data, expected) in saved.COMPLEX.items():
        check(name, reads, name, data, expected)
else:  # The reader itself is the same in every build.
    check_files(saved.SAME, saved.FAULTS)
    with_library("LIBARCHIVE", "libarchive", saved.IN_ARCHIVES, saved.ARCHIVE_FAULTS)
    with_library("MATIO", "matio", saved.MATLAB, saved.MATLAB_FAULTS)
    for name, (data, expected) in saved.SYMMETRIES.items():
        check(name, reads, name, data, expected)
    check("a complex target", refused, "absent.mtx -eps_target 1+2i", "use the complex build")

    check("a column as B", reads, "a.csv", text("2,0|0,3"), [1, 0.75], put("b.txt", text("2|4")), ranks=2)
    check("a row as B", reads, "a.csv", text("2,0|0,3"), [1, 0.75], put("b.csv", text("2,4")))
    check("an array as B", reads, "a.csv", text("2,0|0,3"), [1, 0.75], put("b.npy", npy("<f8", (2,), [2, 4])))
    check("a vector as A", refused, "b.txt", "not square (2 x 1)")
    check("a vector of another length", refused, f"a.csv {put('b.txt', text('1|2|3'))}", "same size")
    check("a triangle that is meant", reads, "a.sti", text("1 1 2.0|1 2 1.0"), [0, 2], "-mirror none")
    check("an output onto FILE:NAME", refused, "a.csv:dense -save_vectors a.csv", "would overwrite")

    @case
    def b_takes_the_rows_of_a():
        """Each B has mass in one row only. Eliminating the other leaves the stiffness 3 / 2."""
        triplets = put("k.txt", text("0 0 2.0|0 1 1.0|1 0 1.0|1 1 2.0|2 2 5.0"))
        for a, b in (put("k.mtx", saved.ABAQUS), "7,3, 7,3, 0.5"), (triplets, "1 1 0.25|1 1 0.25"):
            assert_same(solve(f"{a} {put('m', text(b))} -eps_target 0")["values"], [3])
        refused(f"k.mtx {put('m', text('7,2, 7,2, 1.0'))}", "m:1: node 7 has the degree of freedom 2 here")

    @case
    def a_pipe_leaves_no_copy_behind():
        (scratch := FOLDER / "scratch").mkdir()
        options = {"env": os.environ | {"TMPDIR": str(scratch)}}
        assert_same(solve("/dev/stdin", input=saved.RUA.decode(), **options)["values"], [4])
        refused("/dev/stdin", "not square", input="1\n2\n", **options)
        assert not list(scratch.glob("mjd-*"))


@case
def complex_vectors_are_saved_for_numpy_and_read_again():
    arguments = f"{put('turn.csv', text('1,-2|2,1'))} -eps_nev 2"
    values = solve(f"{arguments} -save_vectors x.npy", ranks=2)["values"]
    header, parts = load("x.npy")
    assert "'descr': '<c16', 'fortran_order': True, 'shape': (2, 2)" in header, header
    for k, value in enumerate(values):
        x, y = complex(*parts[4 * k : 4 * k + 2]), complex(*parts[4 * k + 2 : 4 * k + 4])
        assert abs(x) > 0.5 and cmath.isclose(x - 2 * y, value * x), (value, x, y)
    assert_same(solve(f"{arguments} -start_vectors x.npy")["values"], [1 + 2j, 1 - 2j])


@case
def frequencies_in_hertz():
    tones = put("tones.txt", text("|".join(f"{f} {f} {(2 * math.pi * 10 * f) ** 2!r}" for f in range(1, 31))))
    assert_same(solve(f"-hertz {tones} -eps_target 101")["frequencies"], [100])
    assert_same(solve(f"{tones} -hertz -eps_interval -1,35")["frequencies"], [10, 20, 30])
    assert_same(solve(f"{tones} -hertz -eps_interval 285,inf")["frequencies"], [290, 300])
    table = run(f"{tones} -hertz").stdout.splitlines()
    assert "frequency, Hz" in table[3] and math.isclose(float(table[4].split()[2]), 300), table
    assert "frequencies" not in solve(tones)


finish()
