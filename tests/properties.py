"""Runs thousands of seeded property cases over both scalar types and 1 to 3 ranks, and adds up the outcomes."""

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

from support.builds import Build, prepare_environment

OUTCOMES = ("right", "diverged", "changed", "wrong", "error", "timeout")

BATCH = 50
CASE_LINE = re.compile(rf"case (\d+) ({'|'.join(OUTCOMES)}):")


@dataclass(frozen=True)
class Batch:
    program: str
    ranks: int
    first: int
    end: int
    flags: tuple[str, ...]

    def command(self, first: int, count: int) -> list[str]:
        launcher = Build(Path(self.program).resolve().parents[1]).launcher(self.ranks)
        return [*launcher, self.program, "-first", str(first), "-count", str(count), "-verbose", *self.flags]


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


def run(batch: Batch, limit: float) -> Counter[str]:
    """Counts each case of the batch once. After a crash or a timeout it goes on with the next case."""
    counts: Counter[str] = Counter()
    number = batch.first

    def record(outcome: str, line: str) -> None:
        nonlocal number
        counts[outcome] += 1
        if outcome != "right":
            print(f"{line}\n    {shlex.join(batch.command(number, 1))}", flush=True)
        number += 1

    while number < batch.end:
        outcome = "error"
        try:
            for line in output_lines(batch.command(number, batch.end - number), limit):
                if match := CASE_LINE.match(line):
                    record(match[2], line)
        except TimeoutError:
            outcome = "timeout"
        if number < batch.end:
            record(outcome, f"case {number} {outcome}: the program gave no verdict")
    return counts


def summary(counts: Counter[str]) -> str:
    return f"{counts.total()} cases: " + ", ".join(f"{counts[outcome]} {outcome}" for outcome in OUTCOMES)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", nargs="+", help="test_properties, or test_units, of each build")
    parser.add_argument("--first", type=int, default=0, help="the first case number")
    parser.add_argument("--count", type=int, default=5200, help="how many cases in all")
    parser.add_argument("--limit", type=float, default=300, help="seconds allowed for one case")
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)), help="the cores to keep busy")
    parser.add_argument(
        "--ranks", type=int, nargs="+", default=[1, 2, 1, 3, 1, 2, 1, 1, 1, 1], help="of successive batches"
    )
    parser.add_argument(
        "--large", action="store_true", help="test_properties: orders at which no basis spans everything"
    )
    parser.add_argument("--plain", action="store_true", help="test_units: no units, penalties or constraints")
    arguments = parser.parse_args()

    prepare_environment()
    end = arguments.first + arguments.count
    flags = tuple(f"-{name}" for name in ("large", "plain") if getattr(arguments, name))
    batches = []
    for index, first in enumerate(range(arguments.first, end, BATCH)):
        turn, build = divmod(index, len(arguments.programs))
        batches.append(
            Batch(
                arguments.programs[build],
                arguments.ranks[turn % len(arguments.ranks)],
                first,
                min(first + BATCH, end),
                flags,
            )
        )
    counts: Counter[str] = Counter()
    for ranks in sorted(set(arguments.ranks)):
        # Ranks that wait for each other crawl if they must also wait for a core.
        with ThreadPoolExecutor(max(1, arguments.jobs // ranks)) as pool:
            share = sum(
                pool.map(
                    lambda batch: run(batch, arguments.limit), [batch for batch in batches if batch.ranks == ranks]
                ),
                Counter[str](),
            )
        print(f"on {ranks} rank{'s' * (ranks > 1)}, {summary(share)}", flush=True)
        counts += share
    print(summary(counts))
    return int(counts["right"] + counts["diverged"] < arguments.count or 10 * counts["diverged"] > arguments.count)


if __name__ == "__main__":
    sys.exit(main())
