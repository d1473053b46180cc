"""A factor that does not fit in memory: out of core in -eps_mjd_scratch, and the warning without that."""

import itertools
import math
import os
import signal
import subprocess
import time

from support.command import BUILD, FOLDER, assert_same, case, check, command_line, finish, refused, run, solve

SIDES = (26, 27, 28)
PROBLEM = f"-model laplacian -size {','.join(map(str, SIDES))} -eps_target 1 -eps_mjd_precision double"
SPECTRUM = sorted(
    sum(terms)
    for terms in itertools.product(*([2 - 2 * math.cos(k * math.pi / (m + 1)) for k in range(1, m + 1)] for m in SIDES))
)
TIGHT = "-eps_mjd_memory 21 -eps_mjd_scratch scratch"
SCRATCH = FOLDER / "scratch"
SCRATCH.mkdir()


def becomes_empty() -> bool:
    for _ in range(600):
        if not any(SCRATCH.iterdir()):
            return True
        time.sleep(0.05)
    return False


def solves(ranks: int) -> None:
    report = solve(f"{PROBLEM} -eps_nev 3 {TIGHT}", ranks)
    assert_same(report["values"], sorted(SPECTRUM, key=lambda value: abs(value - 1))[:3])
    assert "out of core" in report["summary"], report["summary"]
    assert not any(SCRATCH.iterdir())


def is_cleared_after(number: signal.Signals) -> None:
    with subprocess.Popen(
        command_line(f"{PROBLEM} -eps_nev 200 {TIGHT}"),
        cwd=FOLDER,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as process:
        try:
            while not any(SCRATCH.glob("*/*")):
                assert process.poll() is None, "nothing was written"
                time.sleep(0.02)
            os.killpg(process.pid, number)
            process.wait(60)
        finally:
            process.kill()
    assert becomes_empty()


if "MJD_HAVE_MUMPS" in BUILD.config["COMPILE"]:
    for count in (1, 2):
        check(f"out of core on {count} ranks", solves, count)
    for sent in (signal.SIGTERM, signal.SIGKILL):
        check(f"no files are left after {sent.name}", is_cleared_after, sent)
    check("a missing folder", refused, "-model laplacian -size 4 -eps_mjd_scratch nowhere", "nowhere", "No such file")
else:
    check("a build without MUMPS", refused, "-model laplacian -size 4 -eps_mjd_scratch scratch", "MUMPS")


@case
def a_slow_route_is_announced_once():
    arguments = "-model elements -size 36 -eps_target 2000 -eps_max_it 1 -st_ksp_max_it 2"
    said = run(f"{arguments} -eps_mjd_memory 30").stderr
    assert said.count("times as long") == 1 and "MB on each rank" in said, said
    assert ("-eps_mjd_scratch" in said) == ("MJD_HAVE_MUMPS" in BUILD.config["COMPILE"]), said
    assert "times as long" not in run(f"{arguments} -st_pc_type none").stderr


finish()
