/* Finite elements on a box. Every basis function is a product of three in one dimension, and so is every integral. */
#include "model_kind.h"

/* The integrals of two hat functions u and v, whose nodes are `step` cells apart, on a line of cells of length h. */
typedef struct {
  PetscReal uv, du_v, u_dv, du_dv;
} Line;

/* `at_start` and `at_end` say that the node of u has no cell on its left, or on its right. */
static Line Integrate(PetscReal h, PetscInt step, PetscBool at_start, PetscBool at_end)
{
  const PetscReal left = !at_start, right = !at_end;

  if (step) return (Line){h / 6, -0.5 * (PetscReal)step, 0.5 * (PetscReal)step, -1 / h};
  return (Line){(left + right) * h / 3, (left - right) / 2, (left - right) / 2, (left + right) / h};
}

static Line IntegrateInside(PetscReal h, PetscInt step)
{
  return Integrate(h, step, PETSC_FALSE, PETSC_FALSE);
}

/* Q1 elements for the Laplacian on the unit box. Each dimension gives K <- K x m + M x k and M <- M x m. */
static void ElementsRow(const Model *model, PetscBool want_mass, PetscInt i, Row *row)
{
  for (PetscInt neighbour = 0; neighbour < PetscPowInt(3, model->dimensions); neighbour++) {
    PetscReal stiffness = 0, mass = 1;
    PetscInt  col = i, d = 0;

    for (PetscInt stride = 1, digits = neighbour; d < model->dimensions; stride *= model->size[d++], digits /= 3) {
      const PetscInt n = model->size[d], step = digits % 3 - 1, x = i / stride % n + step;
      const Line     line = IntegrateInside(1 / ((PetscReal)n + 1), step);

      if (x < 0 || x == n) break;
      col += step * stride;
      stiffness = stiffness * line.uv + mass * line.du_dv;
      mass *= line.uv;
    }
    if (d == model->dimensions) RowAdd(row, col, want_mass ? mass : stiffness);
  }
}

static void ElementsStiffness(const Model *model, PetscInt i, Row *row)
{
  ElementsRow(model, PETSC_FALSE, i, row);
}

static void ElementsMass(const Model *model, PetscInt i, Row *row)
{
  ElementsRow(model, PETSC_TRUE, i, row);
}

static Extent ElementsExtent(const Model *model)
{
  return (Extent){GridPoints(model), PetscPowInt(3, model->dimensions)};
}

const ModelKind elements_model = {
  .name = "elements", .a = ElementsStiffness, .b = ElementsMass, .extent = ElementsExtent, .dimensions = 3};

/*
   The Maxwell cavity: curl curl E = k E in a metal box, by the lowest edge elements. The sizes count inner nodes.

   The basis function of an edge points along its axis, is 1 across its cell in that direction, and is a hat in the
   other two. Edges are numbered in layers of z, so that ranks get slabs: those along z, then along y, then along x.
*/
typedef struct {
  PetscInt axis, at[3]; /* the cell along the axis, and the inner node in the other directions */
} Edge;

static PetscReal CavityStep(const Model *model, PetscInt d)
{
  static const PetscReal sides[3] = {1, 0.9, 0.8};

  return sides[d] / ((PetscReal)model->size[d] + 1);
}

static PetscInt EdgesAcross(const Model *model, PetscInt axis, PetscInt d)
{
  return model->size[d] + (d == axis);
}

/* The edges of one layer that lie along this axis or a later one. */
static PetscInt LayerEdgesFrom(const Model *model, PetscInt axis)
{
  PetscInt count = 0;

  for (; axis < 3; axis++) count += EdgesAcross(model, axis, 0) * EdgesAcross(model, axis, 1);
  return count;
}

static Edge EdgeOf(const Model *model, PetscInt i)
{
  const PetscInt layer = LayerEdgesFrom(model, 0);
  PetscInt       place = i % layer, axis = 2;

  while (axis > 0 && place >= LayerEdgesFrom(model, axis)) axis--;
  place -= LayerEdgesFrom(model, axis + 1);
  return (Edge){axis, {place % EdgesAcross(model, axis, 0), place / EdgesAcross(model, axis, 0), i / layer}};
}

/* Edges in the wall carry no field, and are left out. */
static void AddEdge(const Model *model, Edge edge, PetscReal value, Row *row)
{
  for (PetscInt d = 0; d < 3; d++) {
    if (edge.at[d] < 0 || edge.at[d] >= EdgesAcross(model, edge.axis, d)) return;
  }
  const PetscInt first = edge.at[2] * LayerEdgesFrom(model, 0) + LayerEdgesFrom(model, edge.axis + 1);
  RowAdd(row, first + edge.at[1] * EdgesAcross(model, edge.axis, 0) + edge.at[0], value);
}

static void AddParallelEdges(const Model *model, Edge edge, PetscBool want_mass, Row *row)
{
  const PetscInt a = edge.axis, b = (a + 1) % 3, c = (a + 2) % 3;

  for (PetscInt k = 0; k < 9; k++) {
    const PetscInt step_b = k % 3 - 1, step_c = k / 3 - 1;
    const Line     p = IntegrateInside(CavityStep(model, b), step_b), q = IntegrateInside(CavityStep(model, c), step_c);
    Edge           other = edge;

    other.at[b] += step_b;
    other.at[c] += step_c;
    AddEdge(model, other, CavityStep(model, a) * (want_mass ? p.uv * q.uv : p.du_dv * q.uv + p.uv * q.du_dv), row);
  }
}

/* The term -(dE_a/db)(dE_b/da). Over a cell, a hat's slope integrates to 1 left of its node and -1 right of it. */
static void AddCrossingEdges(const Model *model, Edge edge, PetscInt b, Row *row)
{
  const PetscInt a = edge.axis, c = 3 - a - b;

  for (PetscInt k = 0; k < 12; k++) {
    const PetscInt  left_node = k % 2, right_cell = k / 2 % 2, step_c = k / 4 - 1;
    const PetscReal overlap = IntegrateInside(CavityStep(model, c), step_c).uv;
    Edge            other   = edge;

    other.axis = b;
    other.at[a] -= left_node;
    other.at[b] += right_cell;
    other.at[c] += step_c;
    AddEdge(model, other, left_node == right_cell ? -overlap : overlap, row);
  }
}

static void MaxwellStiffness(const Model *model, PetscInt i, Row *row)
{
  const Edge edge = EdgeOf(model, i);

  AddParallelEdges(model, edge, PETSC_FALSE, row);
  AddCrossingEdges(model, edge, (edge.axis + 1) % 3, row);
  AddCrossingEdges(model, edge, (edge.axis + 2) % 3, row);
}

static void MaxwellMass(const Model *model, PetscInt i, Row *row)
{
  AddParallelEdges(model, EdgeOf(model, i), PETSC_TRUE, row);
}

static Extent MaxwellExtent(const Model *model)
{
  const double x = (double)model->size[0], y = (double)model->size[1], z = (double)model->size[2];

  return (Extent){3 * x * y * z + x * y + y * z + z * x, 9 + 2 * 12};
}

const ModelKind maxwell_model = {.name             = "maxwell",
                                 .a                = MaxwellStiffness,
                                 .b                = MaxwellMass,
                                 .extent           = MaxwellExtent,
                                 .dimensions       = 3,
                                 .fixed_dimensions = PETSC_TRUE};

/* The elastic body: steel in SI units, by Q1 elements, clamped at z = 0. The sizes count its cubic cells. */
static const PetscReal cell_side = 0.01, young = 210e9, poisson = 0.3, density = 7850;

/* The clamped nodes have no number. */
static void NodeOf(const Model *model, PetscInt node, PetscInt at[3])
{
  const PetscInt nx = model->size[0] + 1, ny = model->size[1] + 1;

  at[0] = node % nx;
  at[1] = node / nx % ny;
  at[2] = node / nx / ny + 1;
}

static void ElasticPosition(const Model *model, PetscInt node, PetscReal point[3])
{
  PetscInt at[3];

  NodeOf(model, node, at);
  for (PetscInt d = 0; d < 3; d++) point[d] = cell_side * (PetscReal)at[d];
}

/* Gives the integrals of a node with one of the 27 around it, and returns that one's number, or -1 if it has none. */
static PetscInt Neighbour(const Model *model, PetscInt node, PetscInt which, Line lines[3])
{
  PetscInt at[3];

  NodeOf(model, node, at);
  for (PetscInt d = 0, stride = 1; d < 3; stride *= model->size[d++] + 1, which /= 3) {
    const PetscInt step = which % 3 - 1;

    if (at[d] + step < (d == 2) || at[d] + step > model->size[d]) return -1;
    lines[d] = Integrate(cell_side, step, (PetscBool)(at[d] == 0), (PetscBool)(at[d] == model->size[d]));
    node += step * stride;
  }
  return node;
}

/* The integral of (du/da)(dv/db) over the body. */
static PetscReal Gradients(const Line lines[3], PetscInt a, PetscInt b)
{
  PetscReal product = 1;

  for (PetscInt d = 0; d < 3; d++) {
    if (d == a) product *= d == b ? lines[d].du_dv : lines[d].du_v;
    else product *= d == b ? lines[d].u_dv : lines[d].uv;
  }
  return product;
}

/* lambda div u div v + 2 mu strain(u) : strain(v) */
static void ElasticStiffness(const Model *model, PetscInt i, Row *row)
{
  const PetscReal mu = young / (2 + 2 * poisson), lambda = 2 * mu * poisson / (1 - 2 * poisson);
  const PetscInt  a = i % 3;

  for (PetscInt which = 0; which < 27; which++) {
    Line           lines[3];
    const PetscInt node = Neighbour(model, i / 3, which, lines);

    if (node < 0) continue;
    const PetscReal trace = Gradients(lines, 0, 0) + Gradients(lines, 1, 1) + Gradients(lines, 2, 2);
    for (PetscInt b = 0; b < 3; b++)
      RowAdd(row, 3 * node + b, lambda * Gradients(lines, a, b) + mu * (Gradients(lines, b, a) + (a == b ? trace : 0)));
  }
}

static void ElasticMass(const Model *model, PetscInt i, Row *row)
{
  for (PetscInt which = 0; which < 27; which++) {
    Line           lines[3];
    const PetscInt node = Neighbour(model, i / 3, which, lines);

    if (node >= 0) RowAdd(row, 3 * node + i % 3, density * lines[0].uv * lines[1].uv * lines[2].uv);
  }
}

static Extent ElasticExtent(const Model *model)
{
  return (Extent){3 * ((double)model->size[0] + 1) * ((double)model->size[1] + 1) * (double)model->size[2], 3 * 27};
}

const ModelKind elastic_model = {.name             = "elastic",
                                 .a                = ElasticStiffness,
                                 .b                = ElasticMass,
                                 .extent           = ElasticExtent,
                                 .dimensions       = 3,
                                 .fixed_dimensions = PETSC_TRUE,
                                 .position         = ElasticPosition};
