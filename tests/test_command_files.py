"""The command reads every kind and spelling of file, and names the place and cause of each fault."""

import random

from support.command import IS_COMPLEX, assert_same, case, check, finish, refused, solve, write
from support.matrix_files import CLEAN, COMPLEX_KINDS, FAULTS, ODDITIES, REAL_KINDS, SPELLINGS, general, market


def reads(data, expected, warning="", ranks=1):
    report = solve(f"{write('a.mtx', data)} -eps_nev {len(expected)} -eps_type lapack", ranks)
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
    check("real binary in a complex build", reads, SPELLINGS["binary"], [-1, 4])
else:  # The reader itself is the same in every build.
    for name, data in SPELLINGS.items():
        check(name, reads, data, [-1, 4])
    for name, (data, warning, expected) in ODDITIES.items():
        check(name, reads, data, expected, warning)
    for name, (data, line, cause) in FAULTS.items():
        check(name, refused, write("a.mtx", data), f"mjd: a.mtx:{line}: " if line else "mjd: a.mtx: ", cause)
    check("missing file", refused, "absent.mtx", "absent.mtx: No such file")
    check("directory", refused, ".", "directory")

check("more ranks than rows", reads, CLEAN, [-1, 4], ranks=3)


@case
def a_pipe():
    assert_same(solve("/dev/stdin -eps_nev 2", input=CLEAN.decode())["values"], [-1, 4])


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
