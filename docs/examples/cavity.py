"""Resonances of a box with conducting walls, curl curl E = k^2 E, in DOLFINx with edge elements.

mpiexec -n 2 python3 cavity.py [PICTURE]

Gradients give the pencil a huge null space, so the lowest modes lie inside its spectrum.
"""

import itertools
import sys

import numpy as np
import slepcmjd
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import assemble_matrix
from matplotlib.figure import Figure
from mpi4py import MPI
from slepc4py import SLEPc

sides, cells, target, count = np.array([1.0, 0.8, 0.6]), [10, 8, 6], 40.0, 5

box = mesh.create_box(MPI.COMM_WORLD, [np.zeros(3), sides], cells, mesh.CellType.hexahedron)
box.topology.create_connectivity(2, 3)
V = fem.functionspace(box, ("N1curl", 2))
walls = fem.dirichletbc(fem.Function(V), fem.locate_dofs_topological(V, 2, mesh.exterior_facet_indices(box.topology)))
u, v = ufl.TrialFunction(V), ufl.TestFunction(V)
# The rows of the walls get the eigenvalue 10^4, far from the target.
A = assemble_matrix(fem.form(ufl.inner(ufl.curl(u), ufl.curl(v)) * ufl.dx), [walls], diag=10.0)
B = assemble_matrix(fem.form(ufl.inner(u, v) * ufl.dx), [walls], diag=1e-3)
A.assemble()
B.assemble()

eps = SLEPc.EPS().create(box.comm)
eps.setType("mjd")
eps.setOperators(A, B)
eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
eps.setDimensions(count)
eps.setTarget(target)
eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
eps.setFromOptions()
eps.solve()
if eps.getConvergedReason() < 0:
    sys.exit(slepcmjd.get_diagnosis(eps))

# A mode has half waves along two sides at least, and two polarizations if along all three.
waves = [m for m in itertools.product(range(4), repeat=3) for _ in range(np.count_nonzero(m) - 1)]
exact = sorted((float(np.sum((np.pi * np.array(m) / sides) ** 2)) for m in waves), key=lambda k2: abs(k2 - target))
found = sorted(eps.getEigenvalue(i).real for i in range(count))
if box.comm.rank == 0:
    for computed, k2 in zip(found, sorted(exact[:count]), strict=True):
        print(f"eigenvalue {computed:.6f}, exact {k2:.6f}")

# The highest of the modes, at the centres of the second layer of cells.
shown = max(range(count), key=lambda i: eps.getEigenvalue(i).real)
height = 1.5 * sides[2] / cells[2]
mode, centres = fem.Function(V), fem.Function(fem.functionspace(box, ("DG", 0, (3,))))
eps.getEigenvector(shown, mode.x.petsc_vec)
mode.x.scatter_forward()
centres.interpolate(mode)
owned = box.topology.index_map(3).size_local
samples = np.hstack([centres.function_space.tabulate_dof_coordinates(), centres.x.array.real.reshape(-1, 3)])
if parts := box.comm.gather(samples[:owned][np.isclose(samples[:owned, 2], height)]):
    x, y, _, Ex, Ey, Ez = np.vstack(parts).T
    figure = Figure(figsize=(4.8, 3.4), layout="constrained")
    axes = figure.add_subplot(aspect=1, title=f"E at z = {height:.2f}, for $k^2$ = {found[-1]:.3f}")
    figure.colorbar(axes.tricontourf(x, y, Ez, 12, cmap="coolwarm"), label="$E_z$", ticks=[0])
    axes.quiver(x, y, Ex, Ey, pivot="middle")
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "cavity.png", dpi=90)
sys.exit(not np.allclose(found, sorted(exact[:count]), rtol=1e-3))
