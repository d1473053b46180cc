"""The command reads every kind and spelling of file, and names the place and cause of each fault."""

import gzip
import random

from support.command import IS_COMPLEX, assert_same, case, check, finish, refused, solve, write
from support.matrix_files import (
    CLEAN,
    COMPLEX_KINDS,
    FAULTS,
    MATRIX,
    ODDITIES,
    REAL_KINDS,
    SPELLINGS,
    UPPER,
    UPPER_BLOCKS,
    binary,
    general,
    market,
)

TRIANGLES = {
    "an upper triangle under a general header": general("2 2 3|1 1 2|1 2 1|2 2 2"),
    "a lower triangle in an array": market("array real general", "2 2|2|1|0|2"),
    "a binary lower triangle": binary([MATRIX, 2, 2, 3, 1, 2, 0, 0, 1], [2, 1, 2]),
}


def reads(data, expected, warning="", ranks=1, options=""):
    report = solve(f"{write('a.mtx', data)} {options} -eps_nev {len(expected)} -eps_type lapack", ranks)
    assert_same(report["values"], expected, 1e-12)
    assert warning in report["stderr"] if warning else "mjd:" not in report["stderr"], report["stderr"]


for name, (data, expected) in REAL_KINDS.items():
    check(name, reads, data, expected)
for name, (data, expected) in COMPLEX_KINDS.items():
    if IS_COMPLEX:
        check(name, reads, data, expected)
    else:
        check(f"{name} is refused", refused, write("a.mtx", data), "a.mtx:", "use the complex build")

if IS_COMPLEX:
    data = market("coordinate complex hermitian", "2 2 2|1 1 1 2|2 2 3 0")
    check("hermitian with a complex diagonal", reads, data, [1 + 2j, 3], ":3: the header says hermitian")
    data = binary([MATRIX, 2, 2, 1, 1, 0, 1], [3, 4])
    check("a triangle mirrored as Hermitian", reads, data, [-5, 5], options="-mirror hermitian")
    check("a triangle mirrored as symmetric", reads, data, [-3 - 4j, 3 + 4j], options="-mirror symmetric")
    check("real binary in a complex build", reads, SPELLINGS["binary"], [-1, 4])
else:  # The reader itself is the same in every build.
    for name, data in SPELLINGS.items():
        check(name, reads, data, [-1, 4])
    for name, (data, warning, expected) in ODDITIES.items():
        check(name, reads, data, expected, warning)
    for name, (data, line, cause) in FAULTS.items():
        check(name, refused, write("a.mtx", data), f"mjd: a.mtx:{line}: " if line else "mjd: a.mtx: ", cause)
    for lost in range(1, 12):
        check(f"gzip without its last {lost} bytes", refused, write("a.gz", gzip.compress(CLEAN)[:-lost]), "cut short")
    check("a mirrored triangle", reads, UPPER, [1, 3], options="-mirror symmetric")
    check("a mirrored triangle of blocks", reads, UPPER_BLOCKS, [0, 2, 2, 4], ranks=2, options="-mirror symmetric")
    for name, data in TRIANGLES.items():
        check(f"{name} draws a warning", reads, data, [2, 2], "-mirror symmetric")
        check(f"{name}, mirrored", reads, data, [1, 3], options="-mirror symmetric")
    check("a triangle that is meant", reads, UPPER, [2, 2], options="-mirror none")
    check("a whole matrix is not mirrored", reads, SPELLINGS["binary"], [-1, 4], options="-mirror symmetric")
    check("missing file", refused, "absent.mtx", "absent.mtx: No such file")
    check("directory", refused, ".", "directory")

check("more ranks than rows", reads, CLEAN, [-1, 4], ranks=3)


@case
def a_pipe():
    assert_same(solve("/dev/stdin -eps_nev 2", input=CLEAN.decode())["values"], [-1, 4])


@case
def a_triangle_from_a_pipe():
    triangle = general("2 2 3|1 1 2|2 1 1|2 2 2").decode()
    assert_same(solve("/dev/stdin -eps_nev 2 -mirror hermitian", input=triangle)["values"], [1, 3])


@case
def what_petsc_writes_for_sbaij():
    wanted = "-eps_nev 3 -eps_type lapack"
    model = solve(f"-model elements -size 3,4 {wanted} -mat_type sbaij -eps_view_mat0 binary:k -eps_view_mat1 binary:m")
    assert solve(f"k m {wanted}")["stderr"].count("only an upper triangle") == 2
    assert_same(solve(f"k m {wanted} -mirror symmetric")["values"], model["values"], 1e-12)


@case
def a_long_gzipped_binary():
    n = 9000  # each of the three arrays is longer than the reader's buffers
    data = binary([MATRIX, n, n, n, *[1] * n, *range(n)], [i % 7 + 10 * (i == n - 2) for i in range(n)])
    assert_same(solve(write("a.gz", gzip.compress(data)))["values"], [(n - 2) % 7 + 10])


# The matrix i * j of rank one, shuffled, with enough entries for several batches.
N = 300
LINES = [f"{i} {j} {i * j}" for i in range(1, N + 1) for j in range(1, i + 1)]
random.Random(1).shuffle(LINES)


@case
def batches_reach_their_ranks():
    report = solve(
        write("a.mtx", market("coordinate real symmetric", "|".join([f"{N} {N} {len(LINES)}", *LINES]))), ranks=3
    )
    assert report["entries"] == N * N and report["problem"] == "Hermitian", report
    assert_same(report["values"], [N * (N + 1) * (2 * N + 1) / 6], 1e-12)


@case
def a_fault_in_a_late_batch_stops_every_rank():
    refused(
        write("a.mtx", general("|".join([f"{N} {N} {len(LINES) + 1}", *LINES, "1 1 one"]))),
        f"a.mtx:{len(LINES) + 3}: 'one'",
        ranks=2,
    )


finish()
