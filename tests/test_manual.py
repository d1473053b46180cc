"""The manual agrees with -help and with the header."""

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
    assert documented == offered, f"in only one of docs/usage.md and -help: {sorted(documented ^ offered)}"


def no_page_names_an_unknown_option_or_function():
    known = (
        offered_options()
        | set(re.findall(FUNCTION, (ROOT / "include/slepcmjd.h").read_text()))
        | {"EPSMJDSet", "EPSMJDGet"}
    )
    for page in pages:
        unknown = set(re.findall(f"{OPTION}|{FUNCTION}", page.read_text())) - known
        assert not unknown, f"{page.name} names {sorted(unknown)}"


def usage_lists_every_function():
    """A Get function counts as listed with its Set function."""
    documented = set(re.findall(FUNCTION, (ROOT / "docs/usage.md").read_text()))
    declared = set(re.findall(FUNCTION, (ROOT / "include/slepcmjd.h").read_text()))
    missing = {name for name in declared if not {name, name.replace("Get", "Set")} & documented}
    assert not missing, f"not in docs/usage.md: {sorted(missing)}"


def every_function_has_a_manual_page():
    """The page stands right before a definition that no macro makes, and has PETSc's sections."""
    code = "".join(source.read_text() for source in ROOT.glob("src/eps/*.c"))
    found = re.findall(r"/\*@C?\n((?:(?!@\*/).)*)@\*/\nPetscErrorCode (\w+)\(([^)]*)\)", code, re.DOTALL)
    declared = set(re.findall(rf"({FUNCTION})\(", (ROOT / "include/slepcmjd.h").read_text()))
    assert {name for _, name, _ in found} == declared, f"no page: {sorted(declared - {name for _, name, _ in found})}"
    for page, name, arguments in found:
        wanted = [f"^   {name} - ", "Collective$", "^   Level: ", r"^\.seealso: "]
        wanted += [rf"^[-+.]  {word} +- " for word in re.findall(r"[ *](\w+)(?:,|$)", arguments)]
        wanted += ["^   Options Database Key"] * ("Set" in name)
        missing = [part for part in wanted if not re.search(part, page, re.MULTILINE)]
        assert not missing, f"the page of {name} lacks {missing}"


def links_between_pages_resolve():
    for page in pages:
        broken = [
            link for link in re.findall(r"\]\(([\w./-]+)[)#]", page.read_text()) if not (page.parent / link).exists()
        ]
        assert not broken, f"{page.name} links to {broken}"


pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
prepare_environment()
run_cases(
    usage_lists_the_options_of_help,
    no_page_names_an_unknown_option_or_function,
    usage_lists_every_function,
    every_function_has_a_manual_page,
    links_between_pages_resolve,
)
