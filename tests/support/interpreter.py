"""Runs a test script under the interpreter whose slepc4py has the PETSc of a build."""

import os
import sys
from pathlib import Path

from support.builds import Build, prepare_environment
from support.verdicts import Skipped, run

WHERE = "import petsc4py, slepc4py; print(petsc4py.get_config()['PETSC_DIR'])"


def find_interpreter(build: Build) -> tuple[str, dict[str, str]]:
    """Return the interpreter and what it needs in its environment."""
    if build.sanitized:
        raise Skipped("an interpreter without the sanitizers cannot load this build")
    root = build.config["PETSC_ROOT"]
    env = {"PETSC_DIR": root, "SLEPC_DIR": build.config["SLEPC_ROOT"]}
    for python in f"{root}/bin/python3", sys.executable, "/usr/bin/python3":
        if root and os.access(python, os.X_OK):
            answer = run(python, "-c", WHERE, status=None, env=env)
            if answer.returncode == 0 and Path(answer.stdout.strip()).resolve() == Path(root).resolve():
                return python, env
    raise Skipped("no slepc4py is installed for this build")


def enter_interpreter(build: Build) -> None:
    """Start the script anew with the build's slepc4py and slepcmjd in sight, unless they are."""
    staged = str(build.folder / "python")
    if staged in sys.path:
        return
    prepare_environment()
    try:
        python, env = find_interpreter(build)
    except Skipped as reason:
        print(f"skip {Path(sys.argv[0]).stem}: {reason}")
        sys.exit()
    env["PYTHONPATH"] = os.pathsep.join(filter(None, [staged, os.environ.get("PYTHONPATH")]))
    os.execve(python, [python, *sys.argv], os.environ | env)
