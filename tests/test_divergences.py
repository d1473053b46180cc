"""The list of known divergences excuses those and nothing else, and names only cases that are run."""

import contextlib
import io
import os
import sys
from unittest import mock

from properties import SUITES, Batch, make_batches, read_divergences, run, scalar_type
from support.builds import ROOT, Build
from support.verdicts import run_cases

BUILD = Build(sys.argv[1])


def fails(options: str, listed: bool) -> bool:
    """Whether one easy case fails the run, with these options for PETSc."""
    divergences = {("small", scalar_type(BUILD), 3)} if listed else set()
    with mock.patch.dict(os.environ, PETSC_OPTIONS=options), contextlib.redirect_stdout(io.StringIO()):
        return bool(run(Batch("small", BUILD, 1, range(3, 4)), 100, divergences)["failed"])


def a_right_case_fails_only_if_listed() -> None:
    assert not fails("", listed=False)
    assert fails("", listed=True)


def a_divergence_fails_unless_listed() -> None:
    assert fails("-eps_max_it 1", listed=False)
    assert not fails("-eps_max_it 1", listed=True)


def nothing_excuses_an_error() -> None:
    assert fails("-eps_type unheard", listed=True)


def every_entry_is_run() -> None:
    for suite, scalar, number in read_divergences(ROOT / "tests" / "divergences.txt"):
        builds = [mock.Mock(config={"VARIANT": name}) for name in ("real", "complex")]
        (batch,) = make_batches(suite, builds, [1], range(number, number + 1))
        assert number < SUITES[suite].count and scalar_type(batch.build) == scalar, f"{suite} {scalar} {number}"


run_cases(
    a_right_case_fails_only_if_listed, a_divergence_fails_unless_listed, nothing_excuses_an_error, every_entry_is_run
)
