"""Runs the half-loaded waveguide demo that conda-forge's DOLFINx brings, with one import and one word changed.

python3 waveguide.py

The demo asserts that its residuals are small and that its mode satisfies the analytical equations.
"""

import re
import sys
from pathlib import Path

demos = sorted(Path(sys.prefix, "etc/conda/test-files").rglob("demo_half*loaded*waveguide.py"))
if not demos:
    sys.exit("The demo was not found. It comes with conda-forge's package fenics-dolfinx.")
source, changes = re.subn(r"setType\(SLEPc\.EPS\.Type\.KRYLOVSCHUR\)", 'setType("mjd")', demos[-1].read_text())
if changes != 1:
    sys.exit(f"{demos[-1]} does not choose its solver as expected.")

demo = {"__name__": "__main__"}
exec("import slepcmjd", demo)
exec(compile(source, demos[-1], "exec"), demo)
# The demo checks only the modes that were found, so it would pass with none.
sys.exit(None if demo.get("kz_list") else "The demo found no mode.")
