"""The four eigenvalues nearest 1 of the Laplacian tridiag(-1, 2, -1), through slepc4py.

mpiexec -n 2 python3 laplacian.py -eps_monitor
"""

import sys

import slepc4py
import slepcmjd

slepc4py.init(sys.argv)  # before the imports below, so that PETSc sees the command line
from petsc4py import PETSc  # noqa: E402
from slepc4py import SLEPc  # noqa: E402

n, nev = 300, 4
A = PETSc.Mat().createAIJ([n, n], nnz=3)
for i in range(*A.getOwnershipRange()):
    for j in range(max(i - 1, 0), min(i + 2, n)):
        A[i, j] = 2 if i == j else -1
A.assemble()

eps = SLEPc.EPS().create()
eps.setType("mjd")
eps.setOperators(A)
eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
eps.setDimensions(nev)
eps.setTarget(1.0)
eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
eps.setFromOptions()
eps.solve()

for i in range(min(nev, eps.getConverged())):
    PETSc.Sys.Print(f"eigenvalue {eps.getEigenvalue(i).real:.10f}")
sys.exit(slepcmjd.get_diagnosis(eps) or 0)
