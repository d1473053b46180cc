/* The choice of an ordering for the graph of the nodes, and its passage back to the unknowns. */
#include "precond/direct/estimate.h"
#include "precond/direct/nodes.h"
#include "precond/direct/ordering.h"

#define DISSECTION_PAYS 5e3 /* flops for each edge of the graph, above which a dissection earns its time */

/* Lists the vertices with the hubs last, and returns the number of the others. */
static int32_t SetHubsAside(const MJDGraph *graph, int32_t *vertices)
{
  const PetscReal entries = (PetscReal)graph->start[graph->n] + graph->n;
  int32_t         others = 0, end = graph->n;

  for (int32_t v = 0; v < graph->n; v++)
    vertices[MJDIsHub(MJDGraphDegree(graph, v), graph->n, entries) ? --end : others++] = v;
  return others;
}

/* Counts the fill of the whole graph for an ordering of the vertices that are listed first. */
static bool Count(const MJDGraph *graph, const int32_t *vertices, int32_t ordered, int32_t *order, MJDElimination *e)
{
  for (int32_t k = 0; k < graph->n; k++) order[k] = vertices[k < ordered ? order[k] : k];
  return MJDEliminationCreate(graph, order, e);
}

static bool OrderNodes(const MJDGraph *graph, MJDElimination *best, const char **name)
{
  MJDGraph       sparse = {0};
  MJDElimination other  = {0};
  int32_t       *vertices, *order;

  if (!MJD_ALLOCATE_INTEGERS(graph->n, &vertices, &order)) return false;
  const int32_t   n    = SetHubsAside(graph, vertices);
  const MJDGraph *rest = n < graph->n ? &sparse : graph;
  for (int32_t v = 0; v < graph->n; v++) order[v] = MJD_NO_VERTEX;
  bool ok = rest == graph || MJDGraphExtract(graph, n, vertices, false, order, &sparse);

  *name = "minimum fill";
  ok    = ok && MJDOrderByMinimumFill(rest, n, order) && Count(graph, vertices, n, order, best);
  if (ok && rest->start[n] && best->flops > DISSECTION_PAYS * (PetscReal)rest->start[n] &&
      MJDOrderByDissection(rest, order) && Count(graph, vertices, n, order, &other) && other.flops < best->flops) {
    const MJDElimination worse = *best;

    *best = other;
    other = worse;
    *name = "nested dissection";
  }
  MJDEliminationFree(&other);
  MJDGraphFree(&sparse);
  free(vertices);
  return ok;
}

/* Numbers the unknowns node by node, with the two of a pair in a row. `step` is that of each node. */
static void PlaceUnknowns(const int32_t *node, const int32_t *step, const int32_t *partner, MJDOrdering *o)
{
  for (int32_t i = o->n - 1; i >= 0; i--) {
    const bool paired = partner && partner[i] != MJD_NO_VERTEX;
    int32_t   *end    = &o->first[step[node[i]]];

    if (paired && partner[i] < i) continue;
    if (paired) o->order[--*end] = partner[i];
    o->order[--*end] = i;
    o->paired[*end]  = paired;
  }
  for (int32_t k = 0; k < o->n; k++) o->position[o->order[k]] = k;
}

static bool Expand(const MJDGraph *graph, const MJDElimination *e, const int32_t *node, const int32_t *partner,
                   MJDOrdering *o)
{
  int32_t *step;
  size_t   at = 0;

  o->nodes   = graph->n;
  o->entries = e->entries;
  o->flops   = e->flops;
  o->paired  = calloc((size_t)o->n + 1, sizeof *o->paired);
  o->start   = MJDAllocate((size_t)o->nodes + 1, sizeof *o->start);
  o->later   = MJDAllocate(graph->start[graph->n] / 2 + 1, sizeof *o->later);
  if (!o->paired || !o->start || !o->later || !MJD_ALLOCATE_INTEGERS(o->n, &o->order, &o->position) ||
      !MJD_ALLOCATE_INTEGERS((size_t)o->nodes + 1, &o->first, &o->parent, &o->below) ||
      !MJD_ALLOCATE_INTEGERS(o->nodes, &step))
    return false;
  for (int32_t k = 0; k < o->nodes; k++) step[e->vertex[k]] = k;
  for (int32_t k = 0; k < o->nodes; k++) {
    const int32_t v = e->vertex[k];

    o->first[k]  = (k ? o->first[k - 1] : 0) + graph->weight[v]; /* its end, until the unknowns are placed */
    o->parent[k] = e->parent[k];
    o->below[k]  = e->below[k];
    o->start[k]  = at;
    for (size_t p = graph->start[v], end = graph->start[v + 1]; p < end; p++) {
      const int32_t j = step[graph->adjacent[p]];

      o->later[at] = j;
      at += j > k;
    }
  }
  o->first[o->nodes] = o->n;
  o->start[o->nodes] = at;
  PlaceUnknowns(node, step, partner, o);
  free(step);
  return true;
}

PetscErrorCode MJDOrderingCreate(const MJDRows *pattern, const int32_t *partner, MJDOrdering *ordering, PetscBool *ok)
{
  MJDGraph       graph       = {0};
  MJDElimination elimination = {0};
  int32_t       *node        = NULL;

  PetscFunctionBegin;
  *ordering       = (MJDOrdering){.n = (int32_t)pattern->n};
  const bool done = pattern->n < INT32_MAX && MJD_ALLOCATE_INTEGERS(pattern->n, &node) &&
                    MJDMergeNodes(pattern, partner, node, &graph) &&
                    OrderNodes(&graph, &elimination, &ordering->name) &&
                    Expand(&graph, &elimination, node, partner, ordering);
  if (!done) MJDOrderingFree(ordering);
  MJDEliminationFree(&elimination);
  MJDGraphFree(&graph);
  free(node);
  *ok = done ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MJDOrderingFree(MJDOrdering *ordering)
{
  free(ordering->order);
  free(ordering->paired);
  free(ordering->first);
  free(ordering->start);
  free(ordering->later);
  *ordering = (MJDOrdering){0};
}
