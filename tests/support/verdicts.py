"""Cases for test scripts, in the form that tests/run.py counts."""

import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path


class Skipped(Exception):
    """This build lacks what the case needs."""


def run(
    *command: str | Path, status: int | None = 0, cwd: Path | None = None, env: dict[str, str] | None = None
) -> "subprocess.CompletedProcess[str]":
    """Run a command with additions to the environment, and insist on its exit status unless that is None."""
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | (env or {}), capture_output=True, text=True, timeout=200, check=False
    )
    if status is not None and done.returncode != status:
        raise AssertionError(f"{Path(command[0]).name} exited with {done.returncode}\n{done.stdout}{done.stderr}")
    return done


def run_cases(*cases: Callable[[], None]) -> None:
    """Run each function as a case named after it, and exit."""
    failed = False
    for case in cases:
        try:
            case()
            print(f"ok {case.__name__}", flush=True)
        except Skipped as reason:
            print(f"skip {case.__name__}: {reason}", flush=True)
        except (AssertionError, OSError, subprocess.TimeoutExpired) as error:
            print(f"not ok {case.__name__}: {error}", flush=True)
            failed = True
    sys.exit(failed)
