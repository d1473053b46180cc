"""The manual agrees with -help, with the header and with the layout of the source."""

import re
import sys

from support.builds import ROOT, Build, prepare_environment
from support.verdicts import run, run_cases

build = Build(sys.argv[1])
OPTION, FUNCTION = r"-eps_mjd_[a-z][a-z_]*", r"EPSMJD(?:Set|Get|Register)\w*"


def offered_options():
    shown = run(build.folder / "tests/unmodified", "-dll_append", build.library, "-eps_type", "mjd", "-help").stdout
    options = set(re.findall(rf"^ +({OPTION})", shown, re.MULTILINE))
    assert options, "-help shows no option of mjd"
    return options


def usage_lists_the_options_of_help():
    documented, offered = set(re.findall(OPTION, (ROOT / "docs/usage.md").read_text())), offered_options()
    assert documented == offered, f"only in docs/usage.md: {sorted(documented - offered)}; only in -help: {sorted(offered - documented)}"


def no_page_names_an_unknown_option_or_function():
    known = offered_options() | set(re.findall(FUNCTION, (ROOT / "include/slepcmjd.h").read_text())) | {"EPSMJDSet", "EPSMJDGet"}
    for page in pages:
        unknown = set(re.findall(f"{OPTION}|{FUNCTION}", page.read_text())) - known
        assert not unknown, f"{page.name} names {sorted(unknown)}"


def usage_lists_every_function():
    """A Get function counts as listed with its Set function."""
    documented = set(re.findall(FUNCTION, (ROOT / "docs/usage.md").read_text()))
    declared = set(re.findall(FUNCTION, (ROOT / "include/slepcmjd.h").read_text()))
    missing = {name for name in declared if not {name, name.replace("Get", "Set")} & documented}
    assert not missing, f"not in docs/usage.md: {sorted(missing)}"


def links_between_pages_resolve():
    for page in pages:
        broken = [link for link in re.findall(r"\]\(([\w./-]+)[)#]", page.read_text()) if not (page.parent / link).exists()]
        assert not broken, f"{page.name} links to {broken}"


def folders_include_only_those_below_them():
    layers = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    assert set(layers) == {source.parent.name for source in ROOT.glob("src/*/*.c")}, f"docs/architecture.md lists the folders {layers}"
    for depth, layer in enumerate(layers):
        allowed = {"command": {"reader"}, "reader": {"reader"}}.get(layer, set(layers[depth:]))
        for source in ROOT.glob(f"src/{layer}/*.[ch]"):
            used = set(re.findall(r'#\s*include "(\w+)/', source.read_text()))
            assert used <= allowed, f"{layer}/{source.name} includes from {sorted(used - allowed)}"


pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
prepare_environment()
run_cases(
    usage_lists_the_options_of_help,
    no_page_names_an_unknown_option_or_function,
    usage_lists_every_function,
    links_between_pages_resolve,
    folders_include_only_those_below_them,
)
