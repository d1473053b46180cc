/* Each model is a function that gives any one row from its number alone. docs/command.md has the formulas. */
#include "models.h"

#include "compat.h"

enum {
  MAX_SPINS = 62,
  MAX_ROW   = MAX_SPINS + 1
};

/* Columns may repeat, and then add up. */
typedef struct {
  PetscInt    count, col[MAX_ROW];
  PetscScalar value[MAX_ROW];
} Row;

typedef void RowFunction(const Model *model, PetscInt i, Row *row);

struct ModelKind {
  const char  *name;
  RowFunction *a, *b;
  PetscInt     dimensions; /* when one size is given */
  PetscReal    disorder;   /* 0 unless the model is random */
};

static void Add(Row *row, PetscInt col, PetscScalar value)
{
  row->col[row->count]     = col;
  row->value[row->count++] = value;
}

/* One step of SplitMix64. */
static uint64_t Scramble(uint64_t z)
{
  z += UINT64_C(0x9E3779B97F4A7C15);
  z = (z ^ z >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
  z = (z ^ z >> 27) * UINT64_C(0x94D049BB133111EB);
  return z ^ z >> 31;
}

/* Number `index` of a sequence that is uniform in [0, 1). */
static PetscReal Uniform(const Model *model, uint64_t index)
{
  return (PetscReal)(Scramble(Scramble((uint64_t)model->seed) + index) >> 11) * 0x1p-53;
}

/* Hopping 1 between neighbours on a torus, and a potential that is uniform in [-W/2, W/2). */
static void AndersonRow(const Model *model, PetscInt i, Row *row)
{
  Add(row, i, model->disorder * (Uniform(model, (uint64_t)i) - 0.5));
  for (PetscInt d = 0, stride = 1; d < model->dimensions; stride *= model->size[d++]) {
    const PetscInt n = model->size[d], x = i / stride % n;

    Add(row, i + (x + 1 < n ? 1 : -x) * stride, 1);
    Add(row, i + (x > 0 ? -1 : n - 1) * stride, 1);
  }
}

/* Each site also absorbs, at a rate that is uniform in [0, 1/2). ModelSelect() refuses this in a real build. */
static void AbsorbingRow(const Model *model, PetscInt i, Row *row)
{
  AndersonRow(model, i, row);
#if defined(PETSC_USE_COMPLEX)
  row->value[0] -= 0.5 * PETSC_i * Uniform(model, (uint64_t)model->order + (uint64_t)i);
#endif
}

/* Central differences of -laplace(u) + drift * sum(du/dx), times h^2, with Dirichlet boundaries. */
static void DriftRow(const Model *model, PetscReal drift, PetscInt i, Row *row)
{
  Add(row, i, 2 * (PetscReal)model->dimensions);
  for (PetscInt d = 0, stride = 1; d < model->dimensions; stride *= model->size[d++]) {
    const PetscInt  n = model->size[d], x = i / stride % n;
    const PetscReal h = 1 / ((PetscReal)n + 1);

    if (x > 0) Add(row, i - stride, -1 - drift * h / 2);
    if (x + 1 < n) Add(row, i + stride, -1 + drift * h / 2);
  }
}

static void LaplacianRow(const Model *model, PetscInt i, Row *row)
{
  DriftRow(model, 0, i, row);
}

static void ConvectionRow(const Model *model, PetscInt i, Row *row)
{
  DriftRow(model, 4, i, row);
}

/* The Jacobian of the Brusselator near its Hopf point. The two species alternate, so that a grid point stays
   together. */
static void BrusselatorRow(const Model *model, PetscInt i, Row *row)
{
  const PetscReal alpha = 2, beta = 5.45, length = 0.51302, diffusion[2] = {0.008, 0.004};
  const PetscReal reaction[2][2] = {{beta - 1, alpha * alpha}, {-beta, -alpha * alpha}};
  const PetscInt  species        = i % 2;

  Add(row, i, reaction[species][species]);
  Add(row, i + 1 - 2 * species, reaction[species][1 - species]);
  for (PetscInt d = 0, stride = 2; d < model->dimensions; stride *= model->size[d++]) {
    const PetscInt  n = model->size[d], x = i / stride % n;
    const PetscReal h = length / ((PetscReal)n + 1), coupling = diffusion[species] / (h * h);

    row->value[0] -= 2 * coupling;
    if (x > 0) Add(row, i - stride, coupling);
    if (x + 1 < n) Add(row, i + stride, coupling);
  }
}

static PetscInt PowerOfThree(PetscInt exponent)
{
  return PetscPowInt(3, exponent);
}

/* Q1 elements on the unit box. Each dimension, with k = [-1 2 -1]/h and m = [1 4 1]h/6, gives K <- K x m + M x k, M
   <- M x m. */
static void ElementsRow(const Model *model, PetscBool want_mass, PetscInt i, Row *row)
{
  for (PetscInt neighbour = 0; neighbour < PowerOfThree(model->dimensions); neighbour++) {
    PetscReal stiffness = 0, mass = 1;
    PetscInt  col = i, d = 0;

    for (PetscInt stride = 1, digits = neighbour; d < model->dimensions; stride *= model->size[d++], digits /= 3) {
      const PetscInt  n = model->size[d], step = digits % 3 - 1, x = i / stride % n + step;
      const PetscReal h = 1 / ((PetscReal)n + 1), k = (step ? -1 : 2) / h, m = (step ? 1 : 4) * h / 6;

      if (x < 0 || x == n) break;
      col += step * stride;
      stiffness = stiffness * m + mass * k;
      mass *= m;
    }
    if (d == model->dimensions) Add(row, col, want_mass ? mass : stiffness);
  }
}

static void StiffnessRow(const Model *model, PetscInt i, Row *row)
{
  ElementsRow(model, PETSC_FALSE, i, row);
}

static void MassRow(const Model *model, PetscInt i, Row *row)
{
  ElementsRow(model, PETSC_TRUE, i, row);
}

/* n choose k, from Pascal's triangle. */
static int64_t Binomial(PetscInt n, PetscInt k)
{
  static int64_t table[MAX_SPINS + 1][MAX_SPINS + 1];

  if (!table[0][0]) {
    for (int i = 0; i <= MAX_SPINS; i++) {
      table[i][0] = 1;
      for (int j = 1; j <= i; j++) table[i][j] = table[i - 1][j - 1] + table[i - 1][j];
    }
  }
  return table[n][k];
}

/* Spin states are bit patterns in increasing order. That with up spins at p1 < p2 < ... has the number sum C(pk, k). */
static PetscInt StateNumber(uint64_t state)
{
  int64_t number = 0;

  for (PetscInt k = 1; state; k++, state &= state - 1) number += Binomial(__builtin_ctzll(state), k);
  return (PetscInt)number;
}

static uint64_t StateOf(PetscInt spins, int64_t number)
{
  uint64_t state = 0;

  for (PetscInt p = spins - 1, k = spins / 2; k > 0 && p >= 0; p--) {
    if (Binomial(p, k) > number) continue;
    number -= Binomial(p, k--);
    state |= UINT64_C(1) << p;
  }
  return state;
}

/* H = sum S_p . S_p+1 + h_p Sz_p on a ring, with h uniform in [-W, W), among the states that have half their spins
   up. */
static void HeisenbergRow(const Model *model, PetscInt i, Row *row)
{
  const PetscInt spins = model->size[0];
  const uint64_t state = StateOf(spins, i);

  Add(row, i, 0);
  for (PetscInt p = 0; p < spins; p++) {
    const PetscInt  q  = (p + 1) % spins;
    const PetscReal sp = (PetscReal)(state >> p & 1) - 0.5, sq = (PetscReal)(state >> q & 1) - 0.5;

    row->value[0] += sp * sq + model->disorder * (2 * Uniform(model, (uint64_t)p) - 1) * sp;
    if (sp != sq) Add(row, StateNumber(state ^ (UINT64_C(1) << p) ^ (UINT64_C(1) << q)), 0.5);
  }
}

static const struct ModelKind kinds[] = {
  {"anderson", AndersonRow, NULL, 3, 16.5},  {"absorbing", AbsorbingRow, NULL, 3, 16.5},
  {"heisenberg", HeisenbergRow, NULL, 1, 3}, {"laplacian", LaplacianRow, NULL, 3, 0},
  {"convection", ConvectionRow, NULL, 3, 0}, {"brusselator", BrusselatorRow, NULL, 2, 0},
  {"elements", StiffnessRow, MassRow, 3, 0},
};

static PetscErrorCode CountRows(MPI_Comm comm, Model *model)
{
  RowFunction *const a     = model->kind->a;
  double             order = a == BrusselatorRow ? 2 : 1;

  PetscFunctionBeginUser;
  if (a == HeisenbergRow) {
    const PetscInt spins = model->size[0];

    PetscCheck(model->dimensions == 1 && spins >= 2 && spins <= MAX_SPINS, comm, PETSC_ERR_USER_INPUT,
               "the heisenberg model takes one size, the number of spins, from 2 to %d", MAX_SPINS);
    order             = (double)Binomial(spins, spins / 2);
    model->row_length = spins + 1;
  } else {
    for (PetscInt d = 0; d < model->dimensions; d++) order *= (double)model->size[d];
    model->row_length =
      a == StiffnessRow ? PowerOfThree(model->dimensions) : 2 * model->dimensions + (a == BrusselatorRow ? 2 : 1);
  }
  PetscCheck(order < PetscMin((double)PETSC_MAX_INT, 1e15), comm, PETSC_ERR_USER_INPUT,
             "the model is too large: it has %.3g rows, and this PETSc has %d-bit indices; choose a smaller size",
             order, (int)(8 * sizeof(PetscInt)));
  model->order = (PetscInt)order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelSelect(MPI_Comm comm, const char *name, PetscInt count, const PetscInt sizes[], Model *model)
{
  const struct ModelKind *kind = NULL;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(kinds); k++) {
    if (strcmp(name, kinds[k].name) == 0) kind = &kinds[k];
  }
  PetscCheck(kind, comm, PETSC_ERR_USER_INPUT, "there is no model '%s'; choose from " MODEL_NAMES, name);
  PetscCheck(kind->a != AbsorbingRow || PetscDefined(USE_COMPLEX), comm, PETSC_ERR_SUP,
             "the absorbing model is complex; use the complex build of mjd");
  PetscCheck(count >= 1 && count <= MODEL_MAX_SIZES, comm, PETSC_ERR_USER_INPUT,
             "a model needs one to three sizes, as in -size 20 or -size 30,32,34");

  *model =
    (Model){.kind = kind, .dimensions = count == 1 ? kind->dimensions : count, .disorder = kind->disorder, .seed = 1};
  model->is_pencil = kind->b ? PETSC_TRUE : PETSC_FALSE;
  model->is_random = kind->disorder > 0 ? PETSC_TRUE : PETSC_FALSE;
  for (PetscInt d = 0; d < model->dimensions; d++) {
    model->size[d] = sizes[count == 1 ? 0 : d];
    PetscCheck(model->size[d] > 0, comm, PETSC_ERR_USER_INPUT, "a model's size must be positive, not %" PetscInt_FMT,
               model->size[d]);
  }
  PetscCall(CountRows(comm, model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Preallocate(const Model *model, RowFunction *fill, Mat A)
{
  PetscLayout layout;
  PetscInt    first, last, *inside, *outside;

  PetscFunctionBeginUser;
  PetscCall(MatGetLayouts(A, &layout, NULL));
  PetscCall(PetscLayoutSetUp(layout));
  PetscCall(PetscLayoutGetRange(layout, &first, &last));
  PetscCall(PetscCalloc2(last - first, &inside, last - first, &outside));
  for (PetscInt i = first; i < last; i++) {
    Row row;

    row.count = 0;
    fill(model, i, &row);
    PetscCall(PetscSortRemoveDupsInt(&row.count, row.col));
    for (PetscInt k = 0; k < row.count; k++) (row.col[k] >= first && row.col[k] < last ? inside : outside)[i - first]++;
  }
  PetscCall(MatXAIJSetPreallocation(A, 1, inside, outside, NULL, NULL));
  PetscCall(PetscFree2(inside, outside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(MPI_Comm comm, const Model *model, RowFunction *fill, Mat *A)
{
  PetscInt first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetSizes(*A, PETSC_DECIDE, PETSC_DECIDE, model->order, model->order));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(Preallocate(model, fill, *A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  for (PetscInt i = first; i < last; i++) {
    Row row;

    row.count = 0;
    fill(model, i, &row);
    PetscCall(MatSetValues(*A, 1, &i, row.count, row.col, row.value, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelAssemble(MPI_Comm comm, const Model *model, Mat *A, Mat *B)
{
  PetscFunctionBeginUser;
  *B = NULL;
  PetscCall(Assemble(comm, model, model->kind->a, A));
  if (model->kind->b) PetscCall(Assemble(comm, model, model->kind->b, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}
