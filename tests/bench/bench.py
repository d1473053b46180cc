"""Benchmark mjd on the built-in models, and check every answer. docs/performance.md describes the sections.

Results are merged into build/bench.json, so sections can be run separately. The exit status is 1 if mjd failed a solve.
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bench import page
from bench.runner import HAVE_PRIMME, NoAnswer, Runner
from bench.sections import SECTIONS, SIDES, Results
from bench.tables import TABLES
from support.builds import ROOT, Build, prepare_environment


def describe_machine(build: Build) -> str:
    cpuinfo = Path("/proc/cpuinfo")
    facts = dict(re.findall(r"^(model name)\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "", re.MULTILINE))
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    software = [
        subprocess.check_output(command, text=True).splitlines()[0]
        for command in ([str(build.command), "--version"], [*build.words("MPICC"), "--version"])
    ]
    software += [f"PRIMME's Python package {version('primme')}"] if HAVE_PRIMME else []
    processor = facts.get("model name", platform.machine())
    return f"Measured on {processor}, {os.cpu_count()} cores, {memory:.0f} GiB of memory; {'; '.join(software)}."


def load(store: Path) -> Results:
    return dict(json.loads(store.read_text())) if store.exists() else {}


def run_section(name: str, runner: Runner, store: Path) -> None:
    print(f"{name}:", flush=True)
    began = time.monotonic()
    try:
        rows = list(SECTIONS[name](runner, load(store)))
    except NoAnswer as cause:
        print(f"  {cause}")
        runner.failures += 1
        return
    results = load(store) | {name: rows, "hardware": describe_machine(next(iter(runner.builds.values())))}
    store.write_text(json.dumps(results, indent=1) + "\n")
    for section, render in TABLES.values():
        if section == name and rows:
            print(f"\n{render(rows)}")
    print(f"\n{name} took {time.monotonic() - began:.0f} s\n", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("builds", nargs="*", type=Path, help="build folders; by default build/real and build/complex")
    parser.add_argument(
        "--only", nargs="+", choices=SECTIONS, metavar="SECTION", help=f"some of: {', '.join(SECTIONS)}"
    )
    parser.add_argument(
        "--quick",
        action="store_true",
        help="tiny problems, to try the benchmark itself; results go to build/bench-quick.json",
    )
    parser.add_argument("--limit", type=float, default=600, help="seconds allowed for each solve (600)")
    parser.add_argument("--largest-side", type=int, choices=SIDES, default=60, help="of the anderson section (60)")
    parser.add_argument(
        "--filter-build",
        type=Path,
        metavar="FOLDER",
        help="a real build on SLEPc 3.24 or later, to run the Chebyshev filter where the others cannot",
    )
    parser.add_argument(
        "--write",
        type=Path,
        metavar="FOLDER",
        help="write performance.md and its plots there; without --only, measure nothing",
    )
    options = parser.parse_args()
    store = ROOT / "build" / ("bench-quick.json" if options.quick else "bench.json")
    sections = options.only or ([] if options.write else list(SECTIONS))
    folders = options.builds or [
        folder
        for folder in (ROOT / "build" / "real", ROOT / "build" / "complex")
        if (folder / "tests" / "bench").exists()
    ]
    if sections and not (folders and all((folder / "tests" / "bench" / "solve").exists() for folder in folders)):
        parser.error("the benchmark's programs are not built; use `make bench`")
    if options.filter_build and not (options.filter_build / "tests" / "bench" / "solve").exists():
        parser.error(f"{options.filter_build} lacks the benchmark's programs; build them with `make bench-programs`")
    if not options.limit > 0:
        parser.error("--limit must be positive")

    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    prepare_environment()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        os.environ.update(
            OMPI_MCA_orte_tmpdir_base=scratch
        )  # jobs that share Open MPI's session folder remove it under each other
        runner = Runner(
            [Build(folder) for folder in folders] if sections else [],
            Path(scratch),
            options.limit,
            options.quick,
            options.largest_side,
            Build(options.filter_build) if options.filter_build else None,
        )
        for name in sections:
            run_section(name, runner, store)
    if options.write:
        if not store.exists():
            parser.error(f"there are no results in {store}; run the benchmark first")
        page.write(load(store), options.write)
    if runner.failures:
        print(f"{runner.failures} measurements of mjd failed")
    return 1 if runner.failures else 0


if __name__ == "__main__":
    sys.exit(main())
