#include "known.h"

#define BLUR 1e-12 /* of entries of order 1, with room for a modest condition number */

typedef struct {
  PetscInt  nodes;
  PetscReal weight[3], drift[3];
  PetscReal coupling; /* the mass matrix of a line is (coupling, 1 - 2 coupling, coupling) */
} Grid;

static PetscInt Nodes(const Recipe *recipe)
{
  return recipe->sides[0] * recipe->sides[1] * recipe->sides[2];
}

static PetscInt Edges(const Recipe *recipe, PetscInt axis)
{
  return Nodes(recipe) + Nodes(recipe) / recipe->sides[axis];
}

PetscInt FamilyOrder(const Recipe *recipe)
{
  PetscInt edges = 0;

  for (PetscInt axis = 0; axis < recipe->axes; axis++) edges += Edges(recipe, axis);
  if (recipe->family == FAMILY_NULL_SPACE) return edges;
  return recipe->family == FAMILY_ROTATING ? 2 * Nodes(recipe) : Nodes(recipe);
}

/* Equal weights and sides give multiple eigenvalues. Condition numbers grow like exp(drift * side). */
static Grid DrawGrid(const Recipe *recipe)
{
  const PetscBool alike = RandomChance(0.4);
  const PetscBool drifts =
    (PetscBool)(!recipe->hermitian && (recipe->family == FAMILY_DIFFERENCES || recipe->family == FAMILY_ROTATING));
  Grid grid = {.nodes = Nodes(recipe), .coupling = recipe->family == FAMILY_ELEMENTS ? 1.0 / 6 : 0};

  for (PetscInt axis = 0; axis < recipe->axes; axis++) {
    grid.weight[axis] = axis && alike ? grid.weight[0] : RandomReal(0.5, 1.5);
    grid.drift[axis]  = drifts ? RandomReal(0, 3) / (PetscReal)(recipe->sides[axis] * recipe->axes) : 0;
    if (alike) grid.drift[axis] = grid.drift[0];
  }
  return grid;
}

/* The eigenvalue of the product of sines whose wave numbers are the coordinates of `mode` */
static PetscReal GridValue(const Recipe *recipe, const Grid *grid, PetscInt mode)
{
  PetscReal value = 0;

  for (PetscInt axis = 0; axis < recipe->axes; mode /= recipe->sides[axis++]) {
    const PetscInt  side   = recipe->sides[axis];
    const PetscReal cosine = cos(PETSC_PI * (PetscReal)(mode % side + 1) / (PetscReal)(side + 1));

    value += grid->weight[axis] * (2 - 2 * sqrt(1 - PetscSqr(grid->drift[axis])) * cosine) /
             (1 - 2 * grid->coupling * (1 - cosine));
  }
  return value;
}

/* The row of a node, in the copy of the grid that starts at `offset` */
static PetscErrorCode AddStencil(const Recipe *recipe, const Grid *grid, PetscInt node, PetscInt offset, Known *known)
{
  PetscFunctionBeginUser;
  for (PetscInt neighbour = 0; neighbour < PetscPowInt(3, recipe->axes); neighbour++) {
    PetscReal stiffness = 0, mass = 1;
    PetscInt  other = node;

    for (PetscInt axis = 0, stride = 1, digits = neighbour; axis < recipe->axes;
         stride *= recipe->sides[axis++], digits /= 3) {
      const PetscInt  step = digits % 3 - 1, place = node / stride % recipe->sides[axis] + step;
      const PetscReal inside = place >= 0 && place < recipe->sides[axis];
      const PetscReal k      = inside * grid->weight[axis] * (step ? (PetscReal)step * grid->drift[axis] - 1 : 2);
      const PetscReal m      = inside * (step ? grid->coupling : 1 - 2 * grid->coupling);

      stiffness = stiffness * m + mass * k;
      mass *= m;
      other += step * stride;
    }
    PetscCall(SparseAdd(known->A, offset + node, offset + other, stiffness));
    PetscCall(SparseAdd(known->B, offset + node, offset + other, mass));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The outer product of the node's column of the gradient G */
static PetscErrorCode AddGradient(const Recipe *recipe, const Grid *grid, PetscInt node, Known *known)
{
  PetscInt  edges[6], count = 0;
  PetscReal slopes[6];

  PetscFunctionBeginUser;
  for (PetscInt axis = 0, stride = 1, first = 0; axis < recipe->axes;
       first += Edges(recipe, axis), stride *= recipe->sides[axis++]) {
    for (PetscInt end = 0; end < 2; end++, count++) {
      edges[count]  = first + node + (node / (stride * recipe->sides[axis]) + end) * stride;
      slopes[count] = (end ? -1 : 1) * sqrt(grid->weight[axis]);
    }
  }
  for (PetscInt i = 0; i < count; i++) {
    for (PetscInt j = 0; j < count; j++) PetscCall(SparseAdd(known->A, edges[i], edges[j], slopes[i] * slopes[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Record(Known *known, Complex value, PetscReal blur)
{
  known->exact[known->count++] = (Exact){value, blur};
}

static PetscErrorCode AddFamily(const Recipe *recipe, Known *known)
{
  const Grid      grid = DrawGrid(recipe);
  const PetscReal turn = recipe->family == FAMILY_ROTATING ? pow(10, RandomReal(-2, -0.5)) : 0;

  PetscFunctionBeginUser;
  for (PetscInt node = 0; node < grid.nodes; node++) {
    Record(known, GridValue(recipe, &grid, node) + I * turn, BLUR);
    if (recipe->family == FAMILY_NULL_SPACE) PetscCall(AddGradient(recipe, &grid, node, known));
    else PetscCall(AddStencil(recipe, &grid, node, 0, known));
    if (recipe->family != FAMILY_ROTATING) continue;
    Record(known, GridValue(recipe, &grid, node) - I * turn, BLUR);
    PetscCall(AddStencil(recipe, &grid, node, grid.nodes, known));
    PetscCall(SparseAdd(known->A, node, grid.nodes + node, turn));
    PetscCall(SparseAdd(known->A, grid.nodes + node, node, -turn));
  }
  for (PetscInt i = 0; i < FamilyOrder(recipe) && recipe->family == FAMILY_NULL_SPACE; i++) {
    PetscCall(SparseAdd(known->B, i, i, 1));
    if (i >= grid.nodes) Record(known, 0, BLUR);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A light unknown v adds the energy |v + c x_i|^2 and the mass m |v + c x_i|^2, and so the eigenvalue 1 / m.
   A tied one may be coupled at will, since its multiplier holds it at zero. */
static PetscErrorCode AddLightAndTied(const Recipe *recipe, Known *known)
{
  const PetscInt own = FamilyOrder(recipe);
  PetscInt       v   = own;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < recipe->light; k++, v++) {
    const PetscInt    i = k * own / recipe->light;
    const PetscScalar c = RandomScalar();
    const PetscReal   m = recipe->light_mass * RandomReal(1, 10), sizes[2] = {1, m};
    const Mat         matrices[2] = {known->A, known->B};

    for (int which = 0; which < 2; which++) {
      PetscCall(SparseAdd(matrices[which], v, v, sizes[which]));
      PetscCall(SparseAddBoth(matrices[which], v, i, sizes[which] * c));
      PetscCall(SparseAdd(matrices[which], i, i, sizes[which] * PetscSqr(PetscAbsScalar(c))));
    }
    if (m > 0) Record(known, 1 / m, 100 * PETSC_MACHINE_EPSILON / (m * m));
  }
  for (PetscInt k = 0; k < recipe->tied; k++, v += 2) {
    PetscCall(SparseAdd(known->A, v, v, 2));
    PetscCall(SparseAdd(known->B, v, v, 1));
    PetscCall(SparseAddBoth(known->A, v, k * own / recipe->tied, RandomScalar()));
    PetscCall(SparseAddBoth(known->A, v, v + 1, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The couplings move the other eigenvalues by 1 / penalty, far below rounding. */
static PetscErrorCode AddPenalized(const Recipe *recipe, Known *known)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < recipe->penalized; k++) {
    const PetscInt  v       = known->n - 1 - k;
    const PetscReal penalty = recipe->penalty * (k % 2 ? 1 : RandomReal(1, 2));

    PetscCall(SparseAdd(known->A, v, v, penalty));
    PetscCall(SparseAdd(known->B, v, v, 1));
    PetscCall(SparseAddBoth(known->A, v, k * FamilyOrder(recipe) / recipe->penalized, RandomScalar()));
    Record(known, penalty, BLUR * penalty);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* I + N and I - N, where N takes some even unknowns to an odd one nearby. N^2 = 0, so each is the other's inverse.
   Light unknowns and the family's are mixed alike, while penalized ones and multipliers stay as they are. */
static PetscErrorCode DrawMixing(const Recipe *recipe, PetscInt n, Mat *forward, Mat *inverse)
{
  const PetscInt own = FamilyOrder(recipe), mixable = own + recipe->light;

  PetscFunctionBeginUser;
  PetscCall(SparseCreate(n, forward));
  PetscCall(SparseCreate(n, inverse));
  for (PetscInt j = 0; j < n; j++) {
    const PetscScalar c = 0.5 * RandomScalar();
    const PetscInt    i = (j < own ? j : RandomInt(0, own - 2)) | 1;

    PetscCall(SparseAdd(*forward, j, j, 1));
    PetscCall(SparseAdd(*inverse, j, j, 1));
    if (j % 2 || j >= mixable || i >= own) continue;
    PetscCall(SparseAdd(*forward, i, j, c));
    PetscCall(SparseAdd(*inverse, i, j, -c));
  }
  PetscCall(SparseAssemble(*forward));
  PetscCall(SparseAssemble(*inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A congruence of a Hermitian pencil, an equivalence of another, and a similarity of a non-Hermitian matrix */
static PetscErrorCode Mix(const Recipe *recipe, Known *known)
{
  Mat P, Q, spare;

  PetscFunctionBeginUser;
  PetscCall(DrawMixing(recipe, known->n, &Q, &P));
  if (recipe->generalized) {
    PetscCall(MatDestroy(&P));
    if (recipe->hermitian) PetscCall(MatHermitianTranspose(Q, MAT_INITIAL_MATRIX, &P));
    else {
      PetscCall(DrawMixing(recipe, known->n, &P, &spare));
      PetscCall(MatDestroy(&spare));
    }
    PetscCall(SparseTransform(P, Q, recipe->hermitian, &known->B));
  }
  PetscCall(SparseTransform(P, Q, recipe->hermitian, &known->A));
  PetscCall(MatDestroy(&P));
  PetscCall(MatDestroy(&Q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KnownCreate(const Recipe *recipe, Known *known)
{
  PetscFunctionBeginUser;
  *known = (Known){.n = FamilyOrder(recipe) + recipe->light + 2 * recipe->tied + recipe->penalized};
  PetscCall(PetscMalloc1(known->n, &known->exact));
  PetscCall(SparseCreate(known->n, &known->A));
  PetscCall(SparseCreate(known->n, &known->B));
  PetscCall(AddFamily(recipe, known));
  PetscCall(AddLightAndTied(recipe, known));
  PetscCall(AddPenalized(recipe, known));
  PetscCall(SparseAssemble(known->A));
  PetscCall(SparseAssemble(known->B));
  if (recipe->mixed) PetscCall(Mix(recipe, known));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KnownDestroy(Known *known)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&known->A));
  PetscCall(MatDestroy(&known->B));
  PetscCall(PetscFree(known->exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}
