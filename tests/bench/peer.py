"""peer.py MATRIX PRODUCT NEV TARGET TOLERANCE

Finds the eigenvalues nearest a target with PRIMME's JDQMR and refined extraction, and reports as solve.c does.
MATRIX is real, symmetric and in PETSc's binary format; PRODUCT is the library made from native/product.c.
The Python package only supplies PRIMME's C library: its own interface would call back into Python for each product.
"""

import ctypes
import json
import sys
import time
from typing import Any

import numpy as np
import primme
from scipy.sparse import csr_matrix

MATRIX_CLASS = 1211216


class Solver:
    """A primme_params, reached by the names of its members so that its layout does not matter."""

    def __init__(self) -> None:
        self.library = ctypes.CDLL(primme.__file__)
        self.library.primme_params_create.restype = ctypes.c_void_p
        self.params = ctypes.c_void_p(self.library.primme_params_create())

    def call(self, function: str, *arguments: Any) -> None:
        if status := getattr(self.library, function)(*arguments):
            sys.exit(f"{function} returned {status}")

    def enumerator(self, name: str) -> int:
        number = ctypes.c_int()
        self.call("primme_constant_info", name.encode(), ctypes.byref(number))
        return number.value

    def label(self, member: str) -> int:
        number, name = ctypes.c_int(-1), ctypes.c_char_p(member.encode())
        self.call("primme_member_info", ctypes.byref(number), ctypes.byref(name), None, None)
        return number.value

    def point(self, member: str, pointer: Any) -> None:
        self.call("primme_set_member", self.params, self.label(member), pointer)

    def set(self, member: str, value: float) -> None:
        self.point(member, ctypes.byref(ctypes.c_int64(value) if isinstance(value, int) else ctypes.c_double(value)))

    def count(self, member: str) -> int:
        number = ctypes.c_int64()
        self.call("primme_get_member", self.params, self.label(member), ctypes.byref(number))
        return number.value


def load(path: str) -> Any:
    """Read a PETSc matrix, whose integers have 32 or 64 bits."""
    integer = ">i4" if np.fromfile(path, ">i4", 1)[0] == MATRIX_CLASS else ">i8"
    with open(path, "rb") as file:
        _, order, _, entries = np.fromfile(file, integer, 4)
        starts = np.concatenate([[0], np.cumsum(np.fromfile(file, integer, order))]).astype(np.int32)
        columns = np.fromfile(file, integer, entries).astype(np.int32)
        return csr_matrix((np.fromfile(file, ">f8", entries).astype(float), columns, starts), shape=(order, order))


def main() -> None:
    matrix, product = load(sys.argv[1]), ctypes.CDLL(sys.argv[2])
    nev, target, tolerance = int(sys.argv[3]), ctypes.c_double(float(sys.argv[4])), float(sys.argv[5])
    order, norm = int(matrix.shape[0]), float(abs(matrix).sum(axis=1).max())
    product.UseMatrix(ctypes.c_int64(order), matrix.indptr.ctypes, matrix.indices.ctypes, matrix.data.ctypes)

    solver = Solver()
    solver.point("matrixMatvec", product.Multiply)
    solver.set("n", order)
    solver.set("numEvals", nev)
    solver.set("printLevel", 0)
    solver.set("aNorm", norm)
    solver.set("eps", tolerance / norm)  # PRIMME's test is |r| < eps aNorm
    solver.set("target", solver.enumerator("primme_closest_abs"))
    solver.set("numTargetShifts", 1)
    solver.point("targetShifts", ctypes.byref(target))
    solver.set("projection_projection", solver.enumerator("primme_proj_refined"))
    solver.call("primme_set_method", solver.enumerator("PRIMME_DEFAULT_MIN_TIME"), solver.params)

    values, vectors, estimates = np.zeros(nev), np.zeros((nev, order)), np.zeros(nev)
    began = time.perf_counter()
    solver.call("dprimme", values.ctypes, vectors.ctypes, estimates.ctypes, solver.params)
    seconds = time.perf_counter() - began
    pairs = [
        [k, 0, np.linalg.norm(matrix @ x - k * x) / np.linalg.norm(x)] for k, x in zip(values, vectors, strict=True)
    ]
    print(
        json.dumps(
            {
                "converged": True,
                "order": order,
                "seconds": seconds,
                "products": solver.count("stats_numMatvecs"),
                "pairs": pairs,
            }
        )
    )


if __name__ == "__main__":
    main()
