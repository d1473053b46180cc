"""pip installs the package into a new environment: the real build from a git URL, the others from a source archive."""

import json
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

from support.builds import ROOT, Build, prepare_environment
from support.interpreter import find_interpreter
from support.verdicts import run, run_cases

build = Build(sys.argv[1])
SOLVE = "import slepcmjd; print(slepcmjd.__file__, slepcmjd.eigsh([[2, 1], [1, 2]], 1)[0].round(6))"


def new_environment(name, *options):
    python, env = find_interpreter(build)
    run(python, "-m", "venv", "--without-pip", "--system-site-packages", scratch / name)
    # Without optimization, since this is a test of the packing.
    env |= {"CFLAGS": "-O0", "PYTHONPATH": "", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
    return [scratch / name / "bin/python", "-m", "pip", "install", "--no-index", "--no-cache-dir", *options], env


def write_archive(folder):
    folder.mkdir()
    program = f"import backend; print(backend.build_sdist({str(folder)!r}))"
    return folder / run(sys.executable, "-c", program, cwd=ROOT / "src/apps/python").stdout.strip()


def commit(archive):
    with tarfile.open(archive) as sources:
        tree = archive.with_name(sources.getnames()[0].split("/")[0])
    run("tar", "-xf", archive, "-C", archive.parent)
    git = "git", "-C", tree, "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for step in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Add the sources"]:
        run(*git, *step)
    return f"git+file://{tree}"


def installed_package_and_commands_need_no_sources():
    pip, env = new_environment("venv", "--no-build-isolation")
    archive, commands = write_archive(scratch / "sources"), scratch / "venv/bin"
    run(*pip, commit(archive) if build.config["VARIANT"] == "real" else archive, env=env, cwd=scratch)
    shutil.rmtree(archive.parent)

    output = run(commands / "python", "-c", SOLVE, env=env, cwd=scratch).stdout
    assert output.startswith(str(scratch / "venv")) and output.endswith(" [3.]\n"), output
    (scratch / "pair.mtx").write_text("%%MatrixMarket matrix array real general\n2 2\n2\n1\n1\n2\n")
    answer = json.loads(run(commands / "mjd", "pair.mtx", "-eps_target", "2.9", "-json", cwd=scratch).stdout)
    assert abs(answer["eigenvalues"][0][0] - 3) < 1e-8, answer
    assert "history" in run(commands / "mjd-plot", "--help").stdout

    run(*pip[:3], "uninstall", "--yes", "slepcmjd", env=env)
    assert not list((scratch / "venv").rglob("*mjd*"))


def a_build_without_slepc4py_names_the_way_out():
    program = "import sys; sys.modules['slepc4py'] = None; import backend; backend.build_wheel('.')"
    error = run(sys.executable, "-c", program, cwd=ROOT / "src/apps/python", status=1).stderr
    assert "--no-build-isolation" in error and "Traceback" not in error, error


prepare_environment()
with tempfile.TemporaryDirectory() as name:
    scratch = Path(name).resolve()
    run_cases(installed_package_and_commands_need_no_sources, a_build_without_slepc4py_names_the_way_out)
