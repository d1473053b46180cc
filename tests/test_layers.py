"""The source keeps to the layers of docs/architecture.md."""

import functools
import graphlib
import re
import sys
from collections import Counter

from support.builds import ROOT, Build
from support.verdicts import run, run_cases

build = Build(sys.argv[1])
LAYERS = ["apps", "eps", "driver", "davidson", "correction", "precond", "matrix"]
SOURCES = sorted(ROOT.glob("src/*/**/*.[ch]"))


def layer_of(source):
    return source.relative_to(ROOT / "src").parts[0]


@functools.cache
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
    lines = sum(bool(line.strip()) for source in ROOT.glob("src/eps/*") for line in code_of(source).splitlines())
    assert lines <= 1600, f"src/eps has {lines} lines of code"


def policy_is_plain_data():
    for source in [*ROOT.glob("src/driver/policy/*"), ROOT / "src/terms.h"]:
        found = re.findall(r"\b(?:Mat|Vec|BV|KSP|PC|DS|MPI_\w+|MJDPencil)\b", code_of(source))
        assert not found, f"{source.name} uses {sorted(set(found))}"


def files_with(pattern):
    """The sources whose code matches, as paths below src."""
    return {str(source.relative_to(ROOT / "src")) for source in SOURCES if re.search(pattern, code_of(source))}


def outside(files, *folders):
    return sorted(name for name in files if not name.startswith(folders))


def policy_names_its_numbers():
    for source in ROOT.glob("src/driver/policy/*.c"):
        numbers = re.findall(r"(?<![\w.])\d[\d.]*(?:e[-+]?\d+)?", code_of(source))
        bare = [number for number in numbers if float(number) not in {0, 1, 2}]
        assert not bare, f"{source.name} has {bare}; name them in tuning.h"


def steering_numbers_have_reasons():
    lines = (ROOT / "src/tuning.h").read_text().splitlines()
    constants = [line for line in lines if re.match(r"#define \w+ ", line)]
    assert constants, "tuning.h defines nothing"
    bare = [line.split()[1] for line in constants if "/*" not in line]
    assert not bare, f"{bare} have no reason"


def the_iteration_is_closed():
    """Its fields are declared in headers that only its own folder includes, so the compiler guards them."""
    private = r'#\s*include "davidson/(?:davidsonimpl|space|extract|rotation)\.h"'
    includers = {str(source.relative_to(ROOT / "src")) for source in SOURCES if re.search(private, source.read_text())}
    assert includers, "nothing includes the iteration's private headers"
    assert not outside(includers, "davidson/"), outside(includers, "davidson/")
    for public in ("davidson.h", "criterion.h", "columns.h", "ds.h"):
        assert f"davidson/{public}" not in includers, f"{public} includes a private header"
    assert files_with(r"struct MJDDavidson\s*{") == {"davidson/davidsonimpl.h"}


def only_corrections_and_policy_know_the_inner_solvers():
    strays = outside(files_with(r"\bMJD_INNER_"), "correction/", "driver/policy/")
    assert not strays, strays


def only_the_iteration_reads_its_storage():
    strays = outside(files_with(r"(?:\.|->)storage\b(?!\s*=[^=])"), "davidson/", "apps/")
    assert not strays, strays


def one_loop_drives_the_iteration():
    callers = outside(files_with(r"\bMJDDavidsonIterate\("), "davidson/")
    assert callers == ["driver/search.c"], callers
    assert code_of(ROOT / "src/driver/search.c").count("MJDDavidsonIterate(") == 1


def no_type_name_is_defined_twice():
    names = [
        name
        for header in ROOT.glob("src/**/*.h")
        for name in set(re.findall(r"^(?:}|typedef [^;({]*) (MJD\w+);", code_of(header), flags=re.MULTILINE))
    ]
    assert names, "no type was found"
    twice = sorted(name for name, count in Counter(names).items() if count > 1)
    assert not twice, twice


def the_core_has_few_flags():
    """A mode is an enumeration, or a file behind an interface, and not one more Boolean in every layer."""
    patterns = ("terms.h", "davidson/*.h", "correction/*.h", "driver/*.h", "driver/policy/*.h")
    headers = [header for pattern in patterns for header in (ROOT / "src").glob(pattern)]
    fields = [line for header in headers for line in re.findall(r"^  PetscBool +([\w, ]+);", code_of(header), re.M)]
    flags = sum(line.count(",") + 1 for line in fields)
    assert 0 < flags <= 75, f"the core's headers have {flags} Boolean fields"


def identifiers_use_the_words_of_the_field():
    coined = {"wish", "scene", "course", "guide", "offer", "recall", "imprint", "bequeath", "leeway"}
    coined |= {"settle", "settled", "sow", "plant", "astray", "crowd"}
    method = [source for source in SOURCES if layer_of(source) in {"eps", "driver", "davidson", "correction"}]
    for source in [*method, *ROOT.glob("src/*.h")]:
        words = {
            word.lower().removesuffix("s") for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", code_of(source))
        }
        assert not words & coined, f"{source.name} has {sorted(words & coined)}"


def lines_fit_side_by_side():
    for source in [*SOURCES, *ROOT.glob("src/*.h"), *ROOT.glob("include/*.h"), *ROOT.glob("tests/**/*.[ch]")]:
        long = [number for number, line in enumerate(source.read_text().splitlines(), 1) if len(line) > 120]
        assert not long, f"{source.relative_to(ROOT)} has long lines: {long}"


run_cases(
    folders_include_only_those_below_them,
    no_files_call_each_other_in_a_circle,
    only_the_type_knows_the_eps,
    the_type_stays_small,
    policy_is_plain_data,
    policy_names_its_numbers,
    steering_numbers_have_reasons,
    the_iteration_is_closed,
    only_corrections_and_policy_know_the_inner_solvers,
    only_the_iteration_reads_its_storage,
    one_loop_drives_the_iteration,
    no_type_name_is_defined_twice,
    the_core_has_few_flags,
    identifiers_use_the_words_of_the_field,
    lines_fit_side_by_side,
)
