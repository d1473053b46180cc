#include "lattice.h"
#include <petscblaslapack.h>

const char *const lattice_names[LATTICE_KINDS] = {"differences", "elements",  "disorder", "spins",
                                                  "edges",       "flat band", "buckling", "swapped buckling"};
const char *const boundary_names[BOUNDARIES]   = {"fixed", "free", "periodic"};

static PetscInt Nodes(const LatticeShape *shape)
{
  PetscInt nodes = 1;

  for (PetscInt axis = 0; axis < shape->axes; axis++) nodes *= shape->sides[axis];
  return nodes;
}

static PetscInt Edges(const LatticeShape *shape, PetscInt axis)
{
  return Nodes(shape) + Nodes(shape) / shape->sides[axis];
}

PetscInt LatticeOrder(const LatticeShape *shape)
{
  PetscInt edges = 0;

  if (shape->kind != LATTICE_EDGES && shape->kind != LATTICE_FLAT_BAND) return Nodes(shape);
  for (PetscInt axis = 0; axis < shape->axes; axis++) edges += Edges(shape, axis);
  return shape->kind == LATTICE_EDGES ? edges : edges + Nodes(shape);
}

static PetscErrorCode Begin(PetscInt n, Lattice *lattice)
{
  PetscFunctionBeginUser;
  *lattice = (Lattice){.n = n, .least = 1};
  PetscCall(PetscCalloc1(n, &lattice->values));
  PetscCall(SparseCreate(n, &lattice->A));
  PetscCall(SparseCreate(n, &lattice->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LatticeDestroy(Lattice *lattice)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&lattice->A));
  PetscCall(MatDestroy(&lattice->B));
  PetscCall(PetscFree(lattice->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalue of a chain of unit weight whose eigenvector is the k-th sine, cosine or exponential */
static Complex ChainValue(const LatticeShape *shape, PetscInt side, PetscInt k)
{
  const PetscBool elements = (PetscBool)(shape->kind == LATTICE_ELEMENTS);
  PetscReal       angle    = PETSC_PI * (PetscReal)(k + 1) / (PetscReal)(side + 1);

  if (shape->boundary == BOUNDARY_FREE) angle = PETSC_PI * (PetscReal)k / (PetscReal)(elements ? side - 1 : side);
  if (shape->boundary == BOUNDARY_PERIODIC) angle = 2 * PETSC_PI * (PetscReal)k / (PetscReal)side;
  if (elements) return 6 * (1 - cos(angle)) / (2 + cos(angle));
  if (shape->boundary == BOUNDARY_PERIODIC) return 2 - 2 * cos(angle) + 2 * I * shape->drift * sin(angle);
  return 2 - 2 * sqrt(1 - PetscSqr(shape->drift)) * cos(angle);
}

/* Adds a potential to a chain with fixed ends, and takes the new eigenvalues from LAPACK. */
static PetscErrorCode AddPotential(PetscReal weight, Lattice *chain)
{
  const PetscBLASInt n = (PetscBLASInt)chain->n, one = 1;
  const PetscReal    width = RandomReal(1, 8);
  PetscReal         *diagonal, *beside, unused;
  PetscBLASInt       info;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(n, &diagonal, n, &beside));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal potential = RandomReal(0, width);

    PetscCall(SparseAdd(chain->A, i, i, potential));
    diagonal[i] = 2 * weight + potential;
    beside[i]   = -weight;
  }
  PetscCallBLAS("LAPACKsteqr", LAPACKREALsteqr_("N", &n, diagonal, beside, &unused, &one, &unused, &info));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK found no eigenvalues of a chain");
  for (PetscInt i = 0; i < n; i++) chain->values[i] = diagonal[i];
  PetscCall(PetscFree2(diagonal, beside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChainCreate(const LatticeShape *shape, PetscInt side, PetscReal weight, Lattice *chain)
{
  const PetscBool elements = (PetscBool)(shape->kind == LATTICE_ELEMENTS);

  PetscFunctionBeginUser;
  PetscCall(Begin(side, chain));
  for (PetscInt i = 0; i < side; i++) {
    for (PetscInt step = -1; step <= 1; step += 2) {
      const PetscInt  j      = shape->boundary == BOUNDARY_PERIODIC ? (i + step + side) % side : i + step;
      const PetscBool inside = (PetscBool)(j >= 0 && j < side);

      if (!inside && shape->boundary == BOUNDARY_FREE) continue;
      PetscCall(SparseAdd(chain->A, i, i, weight));
      if (inside) PetscCall(SparseAdd(chain->A, i, j, weight * ((PetscReal)step * shape->drift - 1)));
      if (elements) PetscCall(SparseAdd(chain->B, i, i, 1.0 / 3));
      if (elements && inside) PetscCall(SparseAdd(chain->B, i, j, 1.0 / 6));
    }
    if (!elements) PetscCall(SparseAdd(chain->B, i, i, 1));
    chain->values[i] = weight * ChainValue(shape, side, i);
  }
  if (elements) chain->least = 1.0 / 6;
  if (shape->kind == LATTICE_DISORDER) PetscCall(AddPotential(weight, chain));
  PetscCall(SparseAssemble(chain->A));
  PetscCall(SparseAssemble(chain->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (A, B) <- (A x Bc + B x Ac, B x Bc) in Kronecker products, whose eigenvalues are all the sums. */
static PetscErrorCode AddAxis(const Lattice *chain, Lattice *lattice)
{
  Lattice sum = {.n = lattice->n * chain->n, .least = lattice->least * chain->least};
  Mat     term;

  PetscFunctionBeginUser;
  PetscCall(MatSeqAIJKron(lattice->A, chain->B, MAT_INITIAL_MATRIX, &sum.A));
  PetscCall(MatSeqAIJKron(lattice->B, chain->A, MAT_INITIAL_MATRIX, &term));
  PetscCall(MatSeqAIJKron(lattice->B, chain->B, MAT_INITIAL_MATRIX, &sum.B));
  PetscCall(MatAXPY(sum.A, 1, term, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&term));
  PetscCall(PetscMalloc1(sum.n, &sum.values));
  for (PetscInt k = 0; k < sum.n; k++) sum.values[k] = lattice->values[k / chain->n] + chain->values[k % chain->n];
  PetscCall(LatticeDestroy(lattice));
  *lattice = sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumCreate(const LatticeShape *shape, const PetscReal *weights, Lattice *lattice)
{
  PetscFunctionBeginUser;
  PetscCall(ChainCreate(shape, shape->sides[0], weights[0], lattice));
  for (PetscInt axis = 1; axis < shape->axes; axis++) {
    Lattice chain;

    PetscCall(ChainCreate(shape, shape->sides[axis], weights[axis], &chain));
    PetscCall(AddAxis(&chain, lattice));
    PetscCall(LatticeDestroy(&chain));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the node's column of G, or its outer product. The edges come first among the unknowns. */
static PetscErrorCode AddGradient(const LatticeShape *shape, const PetscReal *weights, PetscInt node, Lattice *lattice)
{
  PetscInt  edges[2 * MOST_AXES], count = 0, first = 0;
  PetscReal slopes[2 * MOST_AXES];

  PetscFunctionBeginUser;
  for (PetscInt axis = 0, stride = 1; axis < shape->axes; first += Edges(shape, axis), stride *= shape->sides[axis++]) {
    for (PetscInt end = 0; end < 2; end++, count++) {
      edges[count]  = first + node + (node / (stride * shape->sides[axis]) + end) * stride;
      slopes[count] = (end ? -1 : 1) * sqrt(weights[axis]);
    }
  }
  for (PetscInt i = 0; i < count; i++) {
    if (shape->kind == LATTICE_FLAT_BAND) PetscCall(SparseAddBoth(lattice->A, edges[i], first + node, slopes[i]));
    for (PetscInt j = 0; j < count && shape->kind == LATTICE_EDGES; j++)
      PetscCall(SparseAdd(lattice->A, edges[i], edges[j], slopes[i] * slopes[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces L by a matrix that is made of its gradient. */
static PetscErrorCode MoveToEdges(const LatticeShape *shape, const PetscReal *weights, Lattice *lattice)
{
  Lattice nodal = *lattice;

  PetscFunctionBeginUser;
  PetscCall(Begin(LatticeOrder(shape), lattice));
  for (PetscInt node = 0; node < nodal.n; node++) {
    PetscCall(AddGradient(shape, weights, node, lattice));
    lattice->values[node] = shape->kind == LATTICE_EDGES ? nodal.values[node] : csqrt(nodal.values[node]);
    if (shape->kind == LATTICE_FLAT_BAND) lattice->values[nodal.n + node] = -lattice->values[node];
  }
  for (PetscInt i = 0; i < lattice->n; i++) PetscCall(SparseAdd(lattice->B, i, i, 1));
  PetscCall(SparseAssemble(lattice->A));
  PetscCall(SparseAssemble(lattice->B));
  PetscCall(LatticeDestroy(&nodal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces L by the pencil of a loaded plate. The load is a sum of the same chains, so it has L's eigenvectors. */
static PetscErrorCode ApplyLoad(const LatticeShape *shape, Lattice *lattice)
{
  const PetscBool swapped          = (PetscBool)(shape->kind == LATTICE_SWAPPED);
  PetscReal       loads[MOST_AXES] = {1};
  Lattice         load;
  Mat             stiffness;

  PetscFunctionBeginUser;
  for (PetscInt axis = 1; axis < shape->axes; axis++) loads[axis] = -RandomReal(0.3, 1.5);
  PetscCall(SumCreate(shape, loads, &load));
  PetscCall(MatMatMult(lattice->A, lattice->A, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &stiffness));
  PetscCall(MatProductClear(stiffness));
  PetscCall(MatDestroy(&lattice->A));
  PetscCall(MatDestroy(&lattice->B));
  lattice->A = swapped ? load.A : stiffness;
  lattice->B = swapped ? stiffness : load.A;
  load.A     = NULL;
  for (PetscInt k = 0; k < lattice->n; k++) {
    const PetscReal bending = PetscSqr(creal(lattice->values[k]));

    lattice->least     = PetscMin(lattice->least, bending);
    lattice->values[k] = swapped ? load.values[k] / bending : bending / load.values[k];
  }
  PetscCall(LatticeDestroy(&load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LatticeCreate(const LatticeShape *shape, Lattice *lattice)
{
  PetscReal weights[MOST_AXES] = {0};

  PetscFunctionBeginUser;
  for (PetscInt axis = 0; axis < shape->axes; axis++) weights[axis] = shape->isotropic ? 1 : RandomReal(0.5, 1.5);
  PetscCall(SumCreate(shape, weights, lattice));
  if (shape->kind == LATTICE_EDGES || shape->kind == LATTICE_FLAT_BAND) PetscCall(MoveToEdges(shape, weights, lattice));
  if (shape->kind == LATTICE_BUCKLING || shape->kind == LATTICE_SWAPPED) PetscCall(ApplyLoad(shape, lattice));
  PetscFunctionReturn(PETSC_SUCCESS);
}
