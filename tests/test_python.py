"""The package slepcmjd: importing it, its functions, and a PETSc that it was not built for."""

import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

from support.builds import ROOT, Build
from support.interpreter import enter_interpreter
from support.verdicts import Skipped, run, run_cases

build = Build(sys.argv[1])
enter_interpreter(build)

import slepcmjd  # noqa: E402
from petsc4py import PETSc  # noqa: E402
from slepc4py import SLEPc  # noqa: E402

HEADER = (ROOT / "include/slepcmjd.h").read_text()
SOLVE = """
from petsc4py import PETSc
from slepc4py import SLEPc
A = PETSc.Mat().createAIJ([50, 50], nnz=1)
for i in range(*A.getOwnershipRange()):
    A[i, i] = i + 1
A.assemble()
eps = SLEPc.EPS().create()
eps.setType("mjd")
eps.setOperators(A)
eps.setFromOptions()
eps.solve()
PETSc.Sys.Print(eps.getType(), round(eps.getEigenvalue(0).real, 6))
"""


def snake(name):
    return re.sub(r"(?<=.)(?=[A-Z])", "_", name).lower()


def new_solver():
    eps = SLEPc.EPS().create()
    eps.setType("mjd")
    return eps


def raised(kind, function, *arguments):
    try:
        function(*arguments)
    except kind as error:
        return str(error)
    raise AssertionError(f"{function.__name__}{arguments} raised no {kind.__name__}")


def import_works_at_any_time_and_keeps_the_arguments():
    start = "slepc4py.init(['-eps_smallest_real'])"
    for opening, expected in [
        ("import slepcmjd", 50),
        (f"import slepcmjd, slepc4py; {start}", 1),
        (f"import slepc4py; {start}; import slepcmjd", 1),
        ("from slepc4py import init; import slepcmjd; init(['-eps_smallest_real'])", 1),
        ("import slepcmjd, petsc4py; petsc4py.init(['-eps_smallest_real'])", 1),
        ("from petsc4py import PETSc; import slepcmjd", 50),
        ("from slepc4py import SLEPc; import slepcmjd", 50),
    ]:
        output = run(sys.executable, "-c", opening + SOLVE).stdout
        assert output == f"mjd {expected}.0\n", f"{opening}: {output}"


def solves_on_two_ranks():
    assert run(*build.launcher(2), sys.executable, "-c", "import slepcmjd" + SOLVE).stdout == "mjd 50.0\n"


def package_covers_the_header():
    for name in re.findall(r"EPSMJD(\w+)\(", HEADER):
        function = getattr(slepcmjd, snake(name), None)
        assert function and function.__name__ == snake(name), f"EPSMJD{name} has no Python function"
        hinted = {*function.__code__.co_varnames[: function.__code__.co_argcount], "return"}
        assert set(function.__annotations__) == hinted and function.__doc__, f"{snake(name)} lacks hints or a docstring"
    for body, name in re.findall(r"typedef enum \{(.*?)\} EPSMJD(\w+);", HEADER, re.DOTALL):
        members = re.findall(rf"EPS_MJD_{snake(name).upper()}_(\w+)", body)
        assert [(member.value, member.name) for member in getattr(slepcmjd, name)] == list(enumerate(members)), name
    assert f'SLEPCMJD_VERSION "{slepcmjd.__version__}"' in HEADER


def settings_agree_with_the_options():
    """What an option sets is read back, and so is what a function sets, in the type that the header declares."""
    for name, declared in re.findall(r"EPSMJDSet(\w+)\(EPS eps, (\w+) \w+\)", HEADER):
        put, get = (getattr(slepcmjd, f"{verb}_{snake(name)}") for verb in ("set", "get"))
        value = {"PetscInt": 7, "PetscReal": 2.5, "PetscBool": True}.get(declared)
        value = value or getattr(slepcmjd, declared.removeprefix("EPSMJD"))(1)
        eps = new_solver()
        assert get(eps) != value, name
        put(eps, value)
        assert get(eps) == value and type(get(eps)) is type(value), f"{name}: {get(eps)!r}"

        option = "eps_mjd_" + snake(name).replace("block_size", "blocksize")
        eps, PETSc.Options()[option] = new_solver(), getattr(value, "name", value)
        eps.setFromOptions()
        del PETSc.Options()[option]
        assert get(eps) == value, f"-{option} gives {get(eps)!r}"
    slepcmjd.set_restart(eps, 9, 2)
    assert slepcmjd.get_restart(eps) == (9, 2)
    slepcmjd.set_restart(eps, PETSc.DEFAULT, PETSc.DECIDE)
    assert max(slepcmjd.get_restart(eps)) < 0


def a_solve_is_described():
    A = PETSc.Mat().createAIJ([400, 400], nnz=1)
    for i in range(400):
        A[i, i] = i
    A.assemble()
    eps = new_solver()
    eps.setOperators(A)
    eps.setTolerances(max_it=1)
    eps.solve()
    assert "iteration limit" in slepcmjd.get_diagnosis(eps)
    assert slepcmjd.get_product_count(eps) > 0 and slepcmjd.get_summary(eps)


def bad_arguments_raise():
    eps = new_solver()
    assert "SLEPc.EPS" in raised(TypeError, slepcmjd.set_fix, PETSc.Vec().createSeq(1), 1.0)
    assert "not created" in raised(ValueError, slepcmjd.get_fix, SLEPc.EPS())
    assert "-eps_mjd_blocksize" in raised(PETSc.Error, slepcmjd.set_block_size, eps, -7)
    raised(TypeError, slepcmjd.set_block_size, eps, 2.5)
    raised(OverflowError, slepcmjd.set_block_size, eps, 2**64 + 4)
    raised(ValueError, slepcmjd.set_equation, eps, 17)
    raised(TypeError, slepcmjd.set_scratch, eps, 7)
    slepcmjd.set_scratch(eps, Path("a folder"))
    assert slepcmjd.get_scratch(eps) == "a folder"
    eps.setType("krylovschur")
    raised(PETSc.Error, slepcmjd.get_summary, eps)


def assert_mismatch(message, env):
    for program in "from slepc4py import SLEPc; import slepcmjd", "import slepcmjd; from slepc4py import SLEPc":
        error = run(sys.executable, "-c", program, status=1, env=env).stderr
        assert re.search(f"MismatchError: slepcmjd {message}.*pip install", error), error


def another_release_or_index_size_is_refused():
    variant = build.config["VARIANT"]
    with tempfile.TemporaryDirectory() as folder:
        record = shutil.copytree(build.folder / "python/slepcmjd", Path(folder) / "slepcmjd") / "build.json"
        built = json.loads(record.read_text())
        for change, message in [
            ({"PETSc": [3, 99]}, r"was built for PETSc 3\.99, but slepc4py has PETSc 3\.\d+"),
            ({"variant": variant[:-2] if "64" in variant else f"{variant}64"}, r"was built for \d\d-bit indices, but"),
        ]:
            record.write_text(json.dumps(built | change))
            assert_mismatch(message, {"PYTHONPATH": folder})


def the_other_scalar_type_is_refused():
    other = "real" if "complex" in build.config["VARIANT"] else "complex"
    env = {"PETSC_DIR": f"/usr/lib/petscdir/petsc-{other}", "SLEPC_DIR": f"/usr/lib/slepcdir/slepc-{other}"}
    if build.config["ORIGIN"] != "debian" or not Path(env["SLEPC_DIR"], "lib/python3/dist-packages/slepc4py").is_dir():
        raise Skipped(f"this needs a build for Debian's PETSc, and python3-slepc4py-{other}")
    assert_mismatch(rf"was built for \w+ scalars, but slepc4py has {other} scalars", env)


run_cases(
    import_works_at_any_time_and_keeps_the_arguments,
    solves_on_two_ranks,
    package_covers_the_header,
    settings_agree_with_the_options,
    a_solve_is_described,
    bad_arguments_raise,
    another_release_or_index_size_is_refused,
    the_other_scalar_type_is_refused,
)
