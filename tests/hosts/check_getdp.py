"""Check that GetDP, unmodified, finds the same resonances of a pillbox cavity with mjd as with its own solver."""

import argparse
import math
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from support.builds import Build, prepare_environment
from support.verdicts import run, run_cases

HERE = Path(__file__).resolve().parent
RADIUS, LENGTH = 0.5, 0.7
TOLERANCE = 1e-6  # GetDP's own
MESH_ERROR = 0.02

# w^2 of TM010, both TE111 and TM011, from the first zeros of J0 and of the derivative of J1
AXIAL = (math.pi / LENGTH) ** 2
THEORY = [(2.404826 / RADIUS) ** 2, *[(1.841184 / RADIUS) ** 2 + AXIAL] * 2, (2.404826 / RADIUS) ** 2 + AXIAL]


def resonances(folder: Path, solver: str, *options: str | Path) -> list[float]:
    """Return the values of w^2 in increasing order, once GetDP has confirmed the solver and the residuals."""
    began = time.monotonic()
    shown = run("getdp", "pillbox.pro", "-solve", "Resonances", "-slepc", *options, cwd=folder).stdout
    assert f"solution method: {solver}\n" in shown, f"GetDP did not run {solver}\n{shown}"
    modes = [[*map(float, mode)] for mode in re.findall(r"EIG \d+ w\^2 = +(\S+) +(\S+) +(\S+)", shown)]
    assert len(modes) == len(THEORY), f"GetDP printed {len(modes)} resonances\n{shown}"
    assert all(abs(im) <= TOLERANCE * real and error <= TOLERANCE for real, im, error in modes), modes
    values = sorted(real for real, _, _ in modes)
    print(f"{solver}: w^2 = {', '.join(f'{value:.6f}' for value in values)} in {time.monotonic() - began:.1f} s")
    return values


def assert_close(found: list[float], expected: list[float], tolerance: float) -> None:
    assert len(found) == len(expected) and all(
        math.isclose(a, b, rel_tol=tolerance) for a, b in zip(found, expected, strict=True)
    ), f"found {found}, expected {expected}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="a build on the SLEPc that GetDP uses, such as build/real")
    parser.add_argument("--solver", default="mjd", help="the EPS type to check (mjd)")
    options = parser.parse_args()
    plugin = ["-dll_append", str(Build(options.build).library), "-eps_type", options.solver]

    prepare_environment()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        own: list[float] = []

        def getdp_agrees_with_theory() -> None:
            for name in "pillbox.geo", "pillbox.pro":
                shutil.copy(HERE / name, folder)
            run("gmsh", "-3", "pillbox.geo", cwd=folder)
            own.extend(resonances(folder, "krylovschur"))
            assert_close(own, THEORY, MESH_ERROR)

        def the_plugin_agrees_with_getdp() -> None:
            assert_close(resonances(folder, options.solver, *plugin), own, 10 * TOLERANCE)

        run_cases(getdp_agrees_with_theory, the_plugin_agrees_with_getdp)


if __name__ == "__main__":
    main()
