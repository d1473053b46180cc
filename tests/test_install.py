"""`make install` and `make uninstall`, and how the makefile finds SLEPc."""

import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

from support.builds import ROOT, Build, prepare_environment
from support.verdicts import Skipped, run, run_cases

build = Build(sys.argv[1])
variant = build.config["VARIANT"]


def files_under(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir())


def library_exports_exactly_the_public_interface():
    declared = set(re.findall(r"(EPSMJD\w+)\(", (ROOT / "include/slepcmjd.h").read_text())) | {
        "PetscDLLibraryRegister_slepcmjd"
    }
    exported = {line.split()[-1] for line in run("nm", "-D", "--defined-only", build.library).stdout.splitlines()}
    assert exported == declared, f"declared or exported, but not both: {sorted(exported ^ declared)}"


def staged_command_runs_without_environment():
    stage = scratch / "stage"
    run(*build.make("install", f"DESTDIR={stage}", "PREFIX=/opt/mjd"))
    assert all(name.startswith("opt/mjd/") for name in files_under(stage)), files_under(stage)
    assert str(stage) not in (stage / "opt/mjd/lib/pkgconfig/slepcmjd.pc").read_text(), "DESTDIR leaks into slepcmjd.pc"
    prefix = shutil.move(stage / "opt/mjd", scratch / "moved here")
    assert f"{prefix}/bin/../lib/libslepcmjd-{variant}.so." in run("ldd", prefix / "bin/mjd").stdout, (
        "the command uses another library"
    )
    (scratch / "pair.mtx").write_text("%%MatrixMarket matrix array real general\n2 2\n2\n1\n1\n2\n")
    # Open MPI 5 does not start without a home folder.
    bare = ["env", "-i", "PATH=/usr/bin:/bin", f"HOME={scratch}", "ASAN_OPTIONS=detect_leaks=0"]
    answer = json.loads(run(*bare, prefix / "bin/mjd", "pair.mtx", "-eps_target", "2.9", "-json", cwd=scratch).stdout)
    assert abs(answer["eigenvalues"][0][0] - 3) < 1e-8, answer


def installed_plugin_loads():
    if build.sanitized:
        raise Skipped("a program without the sanitizers cannot load this build")
    prefix = scratch / "plugin"
    run(*build.make("install", f"PREFIX={prefix}"))
    run(
        *build.words("MPICC"),
        ROOT / "tests/unmodified.c",
        "-o",
        prefix / "host",
        *build.words("SLEPC_INCLUDES"),
        *build.words("SLEPC_LIBS"),
    )
    for plugin in prefix / "lib/libslepcmjd.so", (prefix / "lib/libslepcmjd.so").resolve():
        output = run(prefix / "host", "-dll_append", plugin, "-eps_type", "mjd").stdout
        assert output == "mjd found 50.000000\n", output


def programs_of_the_first_release_survive_an_upgrade():
    soname, prefix = f"libslepcmjd-{variant}.so.0.1", scratch / "upgraded"
    assert f"soname: [{soname}]" in run("readelf", "-d", build.library, env={"LC_ALL": "C"}).stdout
    for version in "0.1.0", "0.9.0":
        run(*build.make("install", f"PREFIX={prefix}", f"VERSION={version}"))
    assert (prefix / "lib" / soname).resolve(strict=True).name == "libslepcmjd.so.0.9.0"
    assert not list(prefix.rglob("*.0.1.0")), "the old library was left behind"


def variants_share_a_prefix_and_leave_nothing():
    if not (ROOT / "build/real/bin/mjd").exists():
        raise Skipped("there is no build/real to install beside this one")
    real, prefix = Build(ROOT / "build/real"), scratch / "both"
    run(*build.make("install", f"PREFIX={prefix}"))
    alone = files_under(prefix)
    run(*real.make("install", f"PREFIX={prefix}"))
    for name, source in ("mjd", real), ("mjd-real", real), (f"mjd-{variant}", build):
        assert run(prefix / "bin" / name, "--version").stdout == run(source.command, "--version").stdout, (
            f"{name} is another build"
        )
    run(*real.make("uninstall", f"PREFIX={prefix}"))
    assert files_under(prefix) == alone, files_under(prefix)
    assert (prefix / "bin/mjd").resolve().name == f"mjd-{variant}", "mjd does not fall back to the build that remains"
    run(*build.make("uninstall", f"PREFIX={prefix}"))
    assert not files_under(prefix), files_under(prefix)


def wrong_settings_are_named():
    for settings, message in [
        (["SCALAR=quaternion"], "SCALAR must be real or complex"),
        ([f"SLEPC_DIR={scratch}", f"PETSC_DIR={scratch}"], f"No SLEPc in {scratch}"),
    ]:
        output = run(*build.make("--dry-run", *settings), status=2).stderr
        assert message in output, output


prepare_environment()
with tempfile.TemporaryDirectory() as name:
    scratch = Path(name).resolve()
    run_cases(
        library_exports_exactly_the_public_interface,
        staged_command_runs_without_environment,
        installed_plugin_loads,
        programs_of_the_first_release_survive_an_upgrade,
        *([variants_share_a_prefix_and_leave_nothing] if variant != "real" else []),
        wrong_settings_are_named,
    )
