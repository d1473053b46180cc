"""The source keeps to the layers of docs/architecture.md."""

import graphlib
import re
import sys

from support.builds import ROOT, Build
from support.verdicts import run, run_cases

build = Build(sys.argv[1])
LAYERS = ["apps", "eps", "driver", "davidson", "correction", "precond", "matrix"]
SOURCES = sorted(ROOT.glob("src/*/**/*.[ch]"))


def layer_of(source):
    return source.relative_to(ROOT / "src").parts[0]


def code_of(source):
    return re.sub(r'/\*.*?\*/|"(?:\\.|[^"\\])*"', "", source.read_text(), flags=re.DOTALL)


def folders_include_only_those_below_them():
    assert set(LAYERS) == {folder.name for folder in (ROOT / "src").iterdir() if folder.is_dir()}
    for source in SOURCES:
        layer = layer_of(source)
        allowed = {"apps"} if layer == "apps" else set(LAYERS[LAYERS.index(layer) :])
        used = set(re.findall(r'#\s*include "(\w+)/', source.read_text()))
        assert used <= allowed, f"{layer}/{source.name} includes from {sorted(used - allowed)}"


def no_files_call_each_other_in_a_circle():
    """The linker's view: a file depends on those that define the symbols that it uses."""
    home, used = {}, {}
    for source in ROOT.glob("src/**/*.c"):
        name = source.relative_to(ROOT)
        symbols = [
            line.split() for line in run("nm", "-gP", build.folder / "obj" / name.with_suffix(".o")).stdout.splitlines()
        ]
        home |= {symbol: name for symbol, kind, *_ in symbols if kind != "U"}
        used[name] = {symbol for symbol, kind, *_ in symbols if kind == "U"}
    calls = {name: {home[symbol] for symbol in symbols & home.keys()} for name, symbols in used.items()}
    assert any(calls.values()), "nm shows no call between files"
    try:
        graphlib.TopologicalSorter(calls).prepare()
    except graphlib.CycleError as error:
        raise AssertionError(" <- ".join(map(str, error.args[1]))) from None


def only_the_type_knows_the_eps():
    for source in SOURCES:
        if layer_of(source) not in {"eps", "apps"}:
            assert "epsimpl.h" not in source.read_text(), f"{source.name} includes epsimpl.h"
            assert not re.search(r"\bEPS\b", code_of(source)), f"{source.name} uses an EPS"


def the_type_stays_small():
    lines = sum(len(source.read_text().splitlines()) for source in ROOT.glob("src/eps/*"))
    assert lines <= 1600, f"src/eps has {lines} lines"


def strategy_is_plain_data():
    for source in [*ROOT.glob("src/driver/policy/*"), ROOT / "src/terms.h"]:
        found = re.findall(r"\b(?:Mat|Vec|BV|KSP|PC|DS|MPI_\w+|MJDPencil)\b", code_of(source))
        assert not found, f"{source.name} uses {sorted(set(found))}"


def lines_fit_side_by_side():
    for source in [*SOURCES, *ROOT.glob("src/*.h"), *ROOT.glob("include/*.h"), *ROOT.glob("tests/**/*.[ch]")]:
        long = [number for number, line in enumerate(source.read_text().splitlines(), 1) if len(line) > 120]
        assert not long, f"{source.relative_to(ROOT)} has long lines: {long}"


run_cases(
    folders_include_only_those_below_them,
    no_files_call_each_other_in_a_circle,
    only_the_type_knows_the_eps,
    the_type_stays_small,
    strategy_is_plain_data,
    lines_fit_side_by_side,
)
