/* Hopping models and finite differences on a grid. */
#include "model_kind.h"

/* Hopping 1 between neighbours on a torus, and a potential that is uniform in [-W/2, W/2). */
static void AndersonRow(const Model *model, PetscInt i, Row *row)
{
  RowAdd(row, i, model->disorder * (Uniform(model, (uint64_t)i) - 0.5));
  for (PetscInt d = 0, stride = 1; d < model->dimensions; stride *= model->size[d++]) {
    const PetscInt n = model->size[d], x = i / stride % n;

    RowAdd(row, i + (x + 1 < n ? 1 : -x) * stride, 1);
    RowAdd(row, i + (x > 0 ? -1 : n - 1) * stride, 1);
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
  RowAdd(row, i, 2 * (PetscReal)model->dimensions);
  for (PetscInt d = 0, stride = 1; d < model->dimensions; stride *= model->size[d++]) {
    const PetscInt  n = model->size[d], x = i / stride % n;
    const PetscReal h = 1 / ((PetscReal)n + 1);

    if (x > 0) RowAdd(row, i - stride, -1 - drift * h / 2);
    if (x + 1 < n) RowAdd(row, i + stride, -1 + drift * h / 2);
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

  RowAdd(row, i, reaction[species][species]);
  RowAdd(row, i + 1 - 2 * species, reaction[species][1 - species]);
  for (PetscInt d = 0, stride = 2; d < model->dimensions; stride *= model->size[d++]) {
    const PetscInt  n = model->size[d], x = i / stride % n;
    const PetscReal h = length / ((PetscReal)n + 1), coupling = diffusion[species] / (h * h);

    row->value[0] -= 2 * coupling;
    if (x > 0) RowAdd(row, i - stride, coupling);
    if (x + 1 < n) RowAdd(row, i + stride, coupling);
  }
}

static Extent StarExtent(const Model *model)
{
  return (Extent){GridPoints(model), 2 * model->dimensions + 1};
}

static Extent BrusselatorExtent(const Model *model)
{
  return (Extent){2 * GridPoints(model), 2 * model->dimensions + 2};
}

const ModelKind anderson_model = {
  .name = "anderson", .a = AndersonRow, .extent = StarExtent, .dimensions = 3, .disorder = 16.5};
const ModelKind absorbing_model   = {.name       = "absorbing",
                                     .a          = AbsorbingRow,
                                     .extent     = StarExtent,
                                     .dimensions = 3,
                                     .disorder   = 16.5,
                                     .is_complex = PETSC_TRUE};
const ModelKind laplacian_model   = {.name = "laplacian", .a = LaplacianRow, .extent = StarExtent, .dimensions = 3};
const ModelKind convection_model  = {.name = "convection", .a = ConvectionRow, .extent = StarExtent, .dimensions = 3};
const ModelKind brusselator_model = {
  .name = "brusselator", .a = BrusselatorRow, .extent = BrusselatorExtent, .dimensions = 2};
