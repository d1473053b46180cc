"""Runs the mjd command of the build that a test script was given, and reports the script's cases."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from support.builds import Build, prepare_environment

prepare_environment()
BUILD = Build(sys.argv[1])
IS_COMPLEX = "complex" in BUILD.config["VARIANT"]
_folder = tempfile.TemporaryDirectory()
FOLDER = Path(_folder.name)  # the command runs here
_failures: list[str] = []


def command_line(arguments: str, ranks: int = 1) -> list[str]:
    return [*BUILD.launcher(ranks), str(BUILD.command), *arguments.split()]


def run(arguments: str, ranks: int = 1, **options: Any) -> subprocess.CompletedProcess[str]:
    options.setdefault("input", "")
    return subprocess.run(
        command_line(arguments, ranks), cwd=FOLDER, capture_output=True, errors="replace", timeout=120, **options
    )


def solve(arguments: str, ranks: int = 1, status: int = 0, **options: Any) -> dict[str, Any]:
    """Return the JSON report, with the complex eigenvalues under `values` and standard error under `stderr`."""
    done = run(f"{arguments} -json", ranks, **options)
    assert done.returncode == status, f"exit status {done.returncode}: {done.stderr}"
    report: dict[str, Any] = json.loads(done.stdout)
    assert report["converged"] == (status == 0), done.stdout
    return report | {"values": [complex(*pair) for pair in report["eigenvalues"]], "stderr": done.stderr}


def refused(arguments: str, *fragments: str, ranks: int = 1, status: int = 2, **options: Any) -> None:
    """Assert one message that holds the fragments, and no trace."""
    done = run(arguments, ranks, **options)
    messages = [line for line in done.stderr.splitlines() if line.startswith("mjd: ")]
    assert done.returncode == status, f"exit status {done.returncode}: {done.stderr}"
    assert len(messages) == 1 and all(fragment in messages[0] for fragment in fragments), done.stderr
    assert "PETSC ERROR" not in done.stderr and "MPI_ABORT" not in done.stderr, done.stderr


def assert_same(found: Sequence[complex], expected: Sequence[complex], tolerance: float = 1e-7) -> None:
    """Compare two collections of eigenvalues in any order, with multiplicity."""
    left = list(found)
    assert len(left) == len(expected), f"found {found}, expected {expected}"
    for value in expected:
        distances = [abs(other - value) for other in left]
        assert min(distances) <= tolerance * max(1, abs(value)), f"found {found}, expected {expected}"
        del left[distances.index(min(distances))]


def write(name: str, data: bytes) -> str:
    (FOLDER / name).write_bytes(data)
    return name


def check(name: str, case: Callable[..., object], *arguments: Any, **options: Any) -> None:
    """Run one case and print its verdict."""
    try:
        case(*arguments, **options)
    except (AssertionError, OSError, ValueError, LookupError, subprocess.TimeoutExpired) as error:
        _failures.append(name)
        print(f"not ok {name}: {' '.join(repr(error).split())[:1000]}", flush=True)
    else:
        print(f"ok {name}", flush=True)


def case(function: Callable[[], None]) -> None:
    """Decorate a function to run it at once as a case."""
    check(function.__name__.replace("_", " "), function)


def finish() -> None:
    _folder.cleanup()
    sys.exit(1 if _failures else 0)
