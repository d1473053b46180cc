/* Builds the matrices of a trap: the direct sum of its lattice and its planted part, in another basis. */
#include "trap.h"

#define SHEAR 0.4 /* I + N with entries up to this size has a condition number below 1.8, also if they are complex */

static PetscBool IsPair(const Planted *planted)
{
  return (PetscBool)(!PetscDefined(USE_COMPLEX) && cimag(planted->first) != 0);
}

/* whole += factor part, in its leading rows and columns */
static PetscErrorCode AddLeading(Mat whole, PetscReal factor, Mat part)
{
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(part, &n, NULL));
  for (PetscInt i = 0; i < n && factor != 0; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(part, i, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++) PetscCall(SparseAdd(whole, i, columns[k], factor * values[k]));
    PetscCall(MatRestoreRow(part, i, &count, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where A must stay definite an eigenvalue is planted in B. A conjugate pair takes a block of order 2. */
static PetscErrorCode AddPlanted(const Trap *trap, PetscInt step, TrapProblem *p)
{
  const PetscReal time = trap->steps > 1 ? (PetscReal)step / (PetscReal)(trap->steps - 1) : 0;

  PetscFunctionBeginUser;
  for (PetscInt k = 0, i = trap->lattice.n; k < trap->planted_count; k++) {
    const Planted    *planted = &trap->planted[k];
    const Complex     value   = planted->first + time * (planted->last - planted->first);
    const PetscScalar mass    = trap->symmetry == SYMMETRY_INDEFINITE ? 1 / creal(value) : 1;

    if (IsPair(planted)) {
      PetscCall(SparseAdd(p->A, i, i + 1, cimag(value)));
      PetscCall(SparseAdd(p->A, i + 1, i, -cimag(value)));
    }
    for (int copy = 0; copy <= (int)IsPair(planted); copy++, i++) {
      PetscCall(SparseAdd(p->A, i, i, AsScalar(value) * mass));
      PetscCall(SparseAdd(p->B, i, i, mass));
      p->values[i] = copy ? conj(value) : value;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pairs off unknowns: each planted one with a node of the lattice, or with the next planted one if it is detached. */
static void DrawPartners(const Trap *trap, PetscInt n, PetscInt layer, PetscInt *partner)
{
  const PetscInt nodes = trap->lattice.n;

  for (PetscInt i = 0; i < n; i++) partner[i] = i;
  for (PetscInt i = nodes + (trap->detached ? layer : 0); i < n; i++) {
    const PetscInt j = trap->detached ? i + 1 : RandomInt(0, nodes - 1);

    if (j == n || partner[i] != i || partner[j] != j) continue;
    partner[i] = j;
    partner[j] = i;
  }
}

/* A unitary congruence by plane rotations. In a complex build a phase on every unknown makes all entries complex. */
static PetscErrorCode Rotate(const Trap *trap, PetscInt layer, PetscBool identity, TrapProblem *p)
{
  const PetscBool hermitian = (PetscBool)(trap->symmetry <= SYMMETRY_INDEFINITE);
  const PetscBool phases    = (PetscBool)(PetscDefined(USE_COMPLEX) && RandomChance(0.5));
  PetscInt       *partner;
  Mat             Q, adjoint;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(p->n, &partner));
  DrawPartners(trap, p->n, layer, partner);
  PetscCall(SparseCreate(p->n, &Q));
  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt    j     = partner[i];
    const PetscScalar phase = phases ? AsScalar(cexp(I * RandomReal(0, 2 * PETSC_PI))) : 1;
    const PetscReal   angle = j > i ? RandomReal(0.2, 1.4) : 0;

    if (j >= i) PetscCall(SparseAdd(Q, i, i, phase * cos(angle)));
    if (j <= i) continue;
    PetscCall(SparseAdd(Q, j, j, cos(angle)));
    PetscCall(SparseAdd(Q, i, j, phase * sin(angle)));
    PetscCall(SparseAdd(Q, j, i, -sin(angle)));
  }
  PetscCall(SparseAssemble(Q));
  PetscCall(MatHermitianTranspose(Q, MAT_INITIAL_MATRIX, &adjoint));
  PetscCall(SparseTransform(adjoint, Q, hermitian, &p->A));
  if (!identity) PetscCall(SparseTransform(adjoint, Q, PETSC_TRUE, &p->B));
  PetscCall(MatDestroy(&Q));
  PetscCall(MatDestroy(&adjoint));
  PetscCall(PetscFree(partner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The similarity by I + N, where N takes even unknowns to the next odd ones. N^2 = 0, so I - N is the inverse. */
static PetscErrorCode Shear(const Trap *trap, PetscBool identity, TrapProblem *p)
{
  Mat forward, inverse;

  PetscFunctionBeginUser;
  PetscCall(SparseCreate(p->n, &forward));
  PetscCall(SparseCreate(p->n, &inverse));
  for (PetscInt i = 0; i < p->n; i++) {
    const PetscScalar entry = SHEAR * RandomScalar();

    PetscCall(SparseAdd(forward, i, i, 1));
    PetscCall(SparseAdd(inverse, i, i, 1));
    if (i % 2 == 0 || i == trap->lattice.n) continue;
    PetscCall(SparseAdd(forward, i, i - 1, entry));
    PetscCall(SparseAdd(inverse, i, i - 1, -entry));
  }
  PetscCall(SparseAssemble(forward));
  PetscCall(SparseAssemble(inverse));
  PetscCall(SparseTransform(inverse, forward, PETSC_FALSE, &p->A));
  if (!identity) PetscCall(SparseTransform(inverse, forward, PETSC_FALSE, &p->B));
  PetscCall(MatDestroy(&forward));
  PetscCall(MatDestroy(&inverse));
  p->condition *= 1.8;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the diagonal similarity that takes out the drift between fixed ends */
static PetscReal DriftCondition(const LatticeShape *shape)
{
  PetscReal steps = 0;

  for (PetscInt axis = 0; axis < shape->axes && shape->boundary == BOUNDARY_FIXED; axis++)
    steps += (PetscReal)shape->sides[axis] - 1;
  return pow((1 + shape->drift) / (1 - shape->drift), steps / 2);
}

PetscErrorCode TrapProblemCreate(const Trap *trap, PetscInt step, TrapProblem *p)
{
  const Lattice  *lattice  = &trap->lattice;
  const PetscBool identity = (PetscBool)(trap->shape.kind != LATTICE_ELEMENTS && trap->shape.kind < LATTICE_BUCKLING);
  const PetscReal shift    = (PetscReal)step * trap->creep;

  PetscFunctionBeginUser;
  *p = (TrapProblem){.n = lattice->n, .condition = DriftCondition(&trap->shape) / lattice->least};
  for (PetscInt k = 0; k < trap->planted_count; k++) p->n += 1 + IsPair(&trap->planted[k]);
  PetscCall(PetscMalloc2(p->n, &p->values, p->n, &p->units));
  PetscCall(SparseCreate(p->n, &p->A));
  PetscCall(SparseCreate(p->n, &p->B));
  PetscCall(AddLeading(p->A, 1, lattice->A));
  PetscCall(AddLeading(p->A, shift, lattice->B));
  PetscCall(AddLeading(p->B, 1, lattice->B));
  for (PetscInt k = 0; k < lattice->n; k++) p->values[k] = lattice->values[k] + shift;
  PetscCall(AddPlanted(trap, step, p));
  PetscCall(SparseAssemble(p->A));
  PetscCall(SparseAssemble(p->B));

  TrapSeed(trap, STREAM_BASIS);
  for (PetscInt layer = 0; layer < (trap->detached ? 2 : 1); layer++) PetscCall(Rotate(trap, layer, identity, p));
  if (trap->symmetry == SYMMETRY_NONE && (trap->shape.drift == 0 || RandomChance(0.5)))
    PetscCall(Shear(trap, identity, p));
  for (PetscInt i = 0; i < p->n; i++)
    p->units[i] = sqrt((trap->lumped ? RandomReal(0.5, 2) : 1) * (i < lattice->n ? 1 : trap->mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrapProblemDestroy(TrapProblem *p)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&p->A));
  PetscCall(MatDestroy(&p->B));
  PetscCall(PetscFree2(p->values, p->units));
  PetscFunctionReturn(PETSC_SUCCESS);
}
