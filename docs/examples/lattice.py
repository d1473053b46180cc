"""States of a disordered lattice (the 3-D Anderson model) in the middle of its band, from a SciPy matrix.

python3 lattice.py [SIDE [PICTURE]]
"""

import functools
import sys

import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure
from slepcmjd import eigsh

side = int(sys.argv[1]) if len(sys.argv) > 1 else 24
disorder = 16.5  # the critical one, at which states are neither extended nor localized

ring = sp.diags([1.0] * 4, [1 - side, -1, 1, side - 1], (side, side))
potential = np.random.default_rng(0).uniform(-disorder / 2, disorder / 2, side**3)
H = functools.reduce(sp.kronsum, [ring] * 3) + sp.diags(potential)

energies, states = eigsh(H, k=5, sigma=0, tol=1e-8)

for energy, state in zip(energies, states.T, strict=True):
    print(f"eigenvalue {energy:13.10f}, spread over {1 / np.sum(state**4):.0f} of {side**3} sites")

# The sites that hold the most of the state nearest 0, with areas in proportion.
nearest = np.argmin(abs(energies))
density = states[:, nearest] ** 2
sites = np.argsort(density)[-800:]
figure = Figure(figsize=(4.5, 4.2), layout="constrained")
axes = figure.add_subplot(projection="3d", title=f"$|\\psi|^2$ at E = {energies[nearest]:.5f}")
axes.scatter(*np.unravel_index(sites, [side] * 3), s=4000 * density[sites], c=np.log(density[sites]), linewidths=0)
figure.savefig(sys.argv[2] if len(sys.argv) > 2 else "lattice.png", dpi=90)
