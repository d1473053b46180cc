"""Runs thousands of seeded cases over the given builds and 1 to 3 ranks, and compares them with divergences.txt."""

import argparse
import os
import re
import select
import shlex
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from support.builds import ROOT, Build, prepare_environment

OUTCOMES = ("right", "diverged", "wrong", "error", "timeout")
CASE_LINE = re.compile(rf"case (\d+) ({'|'.join(OUTCOMES)}):")
BATCH = 25  # successive batches take turns over the scalar types, and then over the numbers of ranks
SCALARS = ("real", "complex")
RANKS = (1, 2, 1, 1, 1, 3, 1, 1, 1, 1)


@dataclass(frozen=True)
class Suite:
    program: str
    count: int
    flags: tuple[str, ...] = ()


SUITES = {
    "small": Suite("test_properties", 2000),
    "large": Suite("test_properties", 100, ("-large",)),
    "units": Suite("test_units", 300),
    "traps": Suite("test_traps", 1000),
}

Case = tuple[str, str, int]  # the suite, the scalar type and the number, which together fix a problem


@dataclass(frozen=True)
class Batch:
    suite: str
    build: Build
    ranks: int
    numbers: range

    def command(self, first: int, count: int) -> list[str]:
        suite = SUITES[self.suite]
        program = [os.path.relpath(self.build.folder / "tests" / suite.program), *suite.flags]
        return [*self.build.launcher(self.ranks), *program, "-first", str(first), "-count", str(count), "-verbose"]


def scalar_type(build: Build) -> str:
    return "complex" if "complex" in build.config["VARIANT"] else "real"


def read_divergences(path: Path) -> set[Case]:
    """Each line has a suite, a scalar type, a number and the cause; `#` begins a comment."""
    rows = (line.split("#")[0].split() for line in path.read_text().splitlines())
    return {(row[0], row[1], int(row[2])) for row in rows if row}


def complaint(outcome: str, listed: bool) -> str:
    """Why this outcome fails the run, or nothing. The list excuses a divergence alone, and only while it lasts."""
    if outcome == "right":
        return "is right, so take it off the list of divergences" if listed else ""
    if outcome == "diverged":
        return "" if listed else "diverged, and is not on the list of divergences"
    return f"ended with the outcome '{outcome}'"


def output_lines(command: list[str], limit: float) -> Iterator[str]:
    """Yields the command's lines; raises TimeoutError after `limit` seconds of silence."""
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0
    ) as process:
        assert process.stdout is not None
        while select.select([process.stdout], [], [], limit)[0]:
            line = process.stdout.readline()
            if not line:
                return
            yield line.decode(errors="replace").rstrip()
        process.terminate()
        try:
            process.wait(5)
        except subprocess.TimeoutExpired:
            process.kill()
        raise TimeoutError


def verdicts(batch: Batch, limit: float) -> Iterator[tuple[int, str, str]]:
    """Yields the number, outcome and line of each case. After a crash or a timeout it goes on with the next one."""
    number, end = batch.numbers.start, batch.numbers.stop
    while number < end:
        outcome = "error"
        try:
            for line in output_lines(batch.command(number, end - number), limit):
                if match := CASE_LINE.match(line):
                    yield number, match[2], line
                    number += 1
        except TimeoutError:
            outcome = "timeout"
        if number < end:
            yield number, outcome, "the program gave no verdict"
            number += 1


def run(batch: Batch, limit: float, divergences: set[Case]) -> Counter[str]:
    """Counts the batch's cases by outcome, and under 'failed' those that fail the run."""
    counts: Counter[str] = Counter()
    scalar = scalar_type(batch.build)
    for number, outcome, line in verdicts(batch, limit):
        counts[outcome] += 1
        if why := complaint(outcome, (batch.suite, scalar, number) in divergences):
            counts["failed"] += 1
            command = shlex.join(batch.command(number, 1))
            print(f"not ok {batch.suite} {scalar} {number} {why}\n    {line}\n    {command}\n", end="", flush=True)
    return counts


def make_batches(suite: str, builds: list[Build], ranks: list[int], numbers: range) -> Iterator[Batch]:
    """A number's scalar type and ranks do not depend on the range, so a slice repeats a part of the whole run."""
    for index in range(numbers.start // BATCH, (numbers.stop + BATCH - 1) // BATCH):
        turn, scalar = divmod(index, len(SCALARS))
        build = next((build for build in builds if scalar_type(build) == SCALARS[scalar]), builds[0])
        part = range(max(index * BATCH, numbers.start), min((index + 1) * BATCH, numbers.stop))
        yield Batch(suite, build, ranks[turn % len(ranks)], part)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("builds", nargs="+", type=Build, help="build folders, such as build/real")
    parser.add_argument("--only", nargs="+", choices=SUITES, default=list(SUITES), help="the suites to run")
    parser.add_argument("--first", type=int, default=0, help="the first case number")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--count", type=int, help="how many cases of each suite")
    size.add_argument("--share", type=float, default=1, help="what part of each suite's usual count")
    parser.add_argument("--ranks", type=int, nargs="+", default=list(RANKS), help="of successive batches")
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)), help="the cores to keep busy")
    parser.add_argument("--limit", type=float, default=300, help="seconds allowed for one case")
    options = parser.parse_args()

    prepare_environment()
    divergences = read_divergences(ROOT / "tests" / "divergences.txt")
    total: Counter[str] = Counter()
    for suite in options.only:
        count = options.count or round(options.share * SUITES[suite].count)
        batches = list(make_batches(suite, options.builds, options.ranks, range(options.first, options.first + count)))
        counts: Counter[str] = Counter()
        for ranks in sorted(set(options.ranks)):
            # Ranks that wait for each other crawl if they must also wait for a core.
            with ThreadPoolExecutor(max(1, options.jobs // ranks)) as pool:
                alike = [batch for batch in batches if batch.ranks == ranks]
                counts = sum(pool.map(lambda batch: run(batch, options.limit, divergences), alike), counts)
        print(f"{suite}, {count} cases: " + ", ".join(f"{counts[name]} {name}" for name in OUTCOMES), flush=True)
        total += counts
    print(f"{sum(total[name] for name in OUTCOMES) - total['failed']} passed, {total['failed']} failed")
    return int(total["failed"] > 0 or not total)


if __name__ == "__main__":
    sys.exit(main())
