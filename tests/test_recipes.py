"""The examples of README.md and docs/recipes.md give the output that those pages show."""

import doctest
import re
import shlex
import sys
import warnings

from support.builds import ROOT, Build
from support.interpreter import enter_interpreter
from support.verdicts import run, run_cases

build = Build(sys.argv[1])
enter_interpreter(build)
RECIPES = ROOT / "docs/recipes.md"


def python_examples_print_what_is_shown():
    warnings.simplefilter("ignore", RuntimeWarning)  # one recipe withholds the memory for a factor on purpose
    for page in ROOT / "README.md", RECIPES:
        result = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
        assert result.attempted and not result.failed, f"{page.name}: {result}"


def commands_converge():
    commands = re.findall(r"^(?:mpiexec -n (\d+) )?mjd (.*)", RECIPES.read_text(encoding="utf-8"), re.MULTILINE)
    assert commands, "the page has no command"
    for ranks, options in commands:
        output = run(*build.launcher(int(ranks or 1)), build.command, *shlex.split(options)).stdout
        assert "unused" not in output, output
        wanted = re.search(r"-eps_nev (\d+)", options)[1]
        assert f"Converged: {wanted} pairs" in output, output


run_cases(python_examples_print_what_is_shown, commands_converge)
