"""Run every tests/test_*.c and tests/test_*.py on the given builds, and add up their cases.

A test prints one line per case: `ok NAME`, `not ok NAME: why`, or `skip NAME: why` if this build lacks
what it needs. A test that exits with an error, prints no case or runs out of time counts as a failure.
"""

import argparse
import contextlib
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from support.builds import ROOT, Build, prepare_environment

LEAK = re.compile(r"^\[ *\d+\] *\d+ bytes.*", re.MULTILINE)  # a line of PETSc's -malloc_dump
# Unless --ranks names them, several ranks run a share of such a test in a real build, and none of it in a complex one.
LONG = "/* long */"
SHARE = ["-every", "3"]
running: set[int] = set()  # the process groups of the jobs under way


@dataclass
class Job:
    """One run of one test."""

    name: str
    command: list[str]
    ranks: int


def find_jobs(build: Build, only: list[str], ranks: list[int] | None, leaks: bool) -> list[Job]:
    """List the runs on one build. Scripts are left out of a leak check, since they parse what PETSc prints."""
    jobs = []
    for source in sorted((ROOT / "tests").glob("test_*.*")):
        if only and not any(word in source.name for word in only):
            continue
        name = f"{build.folder.name} {source.stem}"
        if source.suffix == ".py" and not leaks:
            jobs.append(Job(name, [sys.executable, str(source), str(build.folder)], 1))
        elif source.suffix == ".c":
            text = source.read_text()
            stated = re.search(r"/\* ranks: ([\d ]+)\*/", text)
            program = [str(build.folder / "tests" / source.stem), *(["-malloc_dump"] if leaks else [])]
            for count in map(int, stated[1].split() if stated else ["1", "2"]):
                brief = not ranks and count > 1 and LONG in text
                if (not ranks or count in ranks) and not (brief and "complex" in build.config["VARIANT"]):
                    command = build.launcher(count) + program + (SHARE if brief else [])
                    jobs.append(Job(f"{name} -n {count}", command, count))
    return jobs


def execute(command: list[str], limit: float, scratch: str) -> tuple[str, str]:
    """Return the output, and what went wrong with the process if anything did."""
    env = os.environ | {
        "OMPI_MCA_orte_tmpdir_base": scratch
    }  # jobs that share Open MPI's session folder remove it under each other
    with subprocess.Popen(
        command,
        cwd=ROOT,
        env=env,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        start_new_session=True,
    ) as process:
        running.add(process.pid)
        try:
            output = process.communicate(timeout=limit)[0]
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGTERM)  # mpiexec passes it on to its ranks
            time.sleep(2)
            os.killpg(process.pid, signal.SIGKILL)
            return process.communicate()[0], f"still running after {limit:g} s"
        finally:
            running.discard(process.pid)
    return output, f"exit status {process.returncode}" if process.returncode else ""


def stop(number: int, _frame: object) -> None:
    """End the jobs too on an interrupt: in sessions of their own, they do not receive it."""
    for group in list(running):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(group, signal.SIGTERM)
    os._exit(128 + number)


def run(job: Job, limit: float, verbose: bool) -> Counter[str]:
    """Run a job, report it, and count its cases by verdict."""
    start = time.monotonic()
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            output, fault = execute(job.command, limit, scratch)
    except OSError as error:
        output, fault = "", str(error)
    lines = output.splitlines()
    counts = Counter(re.findall(r"^(ok|not ok|skip) ", output, re.MULTILINE))
    if not counts and not fault:
        fault = "no case was run"
    if leak := LEAK.search(output):
        fault = f"leaked memory: {leak[0]}"
    if fault and not counts["not ok"]:
        counts["not ok"] += 1
        lines.append(f"not ok {job.name}: {fault}")

    report = [
        f"{'FAIL' if counts['not ok'] else 'ok':4} {job.name}: "
        f"{counts['ok']} of {counts['ok'] + counts['not ok']}, {time.monotonic() - start:.1f} s"
    ]
    if counts["not ok"] or verbose:
        report.append(f"     $ {shlex.join(job.command)}")
        report += [f"     {line}" for line in lines if verbose or not line.startswith("ok ")]
    else:
        report += [f"     {line}" for line in lines if line.startswith("skip ")]
    print("\n".join(report) + "\n", end="", flush=True)
    return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("builds", nargs="+", type=Path, help="build folders, such as build/real")
    parser.add_argument(
        "--only", nargs="+", default=[], metavar="WORD", help="run the tests whose file name holds one of these"
    )
    parser.add_argument("--ranks", nargs="+", type=int, help="run the C tests on these numbers of ranks only")
    parser.add_argument(
        "--leaks", action="store_true", help="run the C tests with -malloc_dump, and fail if PETSc lists unfreed memory"
    )
    parser.add_argument("--limit", type=float, default=600, help="seconds allowed for each test")
    parser.add_argument("--verbose", action="store_true", help="show every case")
    options = parser.parse_args()

    prepare_environment()
    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    jobs = [
        job for folder in options.builds for job in find_jobs(Build(folder), options.only, options.ranks, options.leaks)
    ]
    total: Counter[str] = Counter()
    for ranks in sorted({job.ranks for job in jobs}):
        # Ranks that wait for each other crawl if they must also wait for a core.
        with ThreadPoolExecutor(max(1, len(os.sched_getaffinity(0)) // ranks)) as pool:
            total = sum(
                pool.map(
                    lambda job: run(job, options.limit, options.verbose), [job for job in jobs if job.ranks == ranks]
                ),
                total,
            )
    if total["skip"]:
        print(f"{total['skip']} skipped")
    print(f"{total['ok']} passed, {total['not ok']} failed")
    return 0 if total["ok"] and not total["not ok"] else 1


if __name__ == "__main__":
    sys.exit(main())
