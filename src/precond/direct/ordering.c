/* From the unknowns to the graph of their nodes, and from its ordering back to them. */
#include "precond/direct/nodes.h"
#include "precond/direct/ordering.h"
#include "precond/direct/pairing.h"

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

/* The constraints that must wait for one node form a new one behind it. The graph and its counts are made anew. */
static bool Postpone(const MJDRows *pattern, const MJDWeakRows *weak, int32_t *node, MJDGraph *graph, MJDElimination *e)
{
  const size_t steps = 2 * (size_t)graph->n;
  int32_t     *step, *number, moved = 0, nodes = 0;

  if (!weak->count) return true;
  if (!MJD_ALLOCATE_INTEGERS(PetscMax(steps, (size_t)pattern->n), &step, &number)) return false;
  for (int32_t k = 0; k < graph->n; k++) number[e->vertex[k]] = 2 * k;
  for (int32_t i = 0; i < pattern->n; i++) step[i] = number[node[i]];
  bool ok = MJDPostponeConstraints(weak, step, &moved);
  if (moved) {
    memset(number, 0, steps * sizeof *number);
    for (int32_t i = 0; i < pattern->n; i++) number[step[i]] = 1;
    for (size_t k = 0; k < steps; k++) number[k] = (nodes += number[k]) - 1;
    for (int32_t i = 0; i < pattern->n; i++) node[i] = number[step[i]];
    for (int32_t v = 0; v < nodes; v++) number[v] = v;
    MJDGraphFree(graph);
    MJDEliminationFree(e);
    ok = MJDGraphOfNodes(pattern, nodes, node, graph) && MJDEliminationCreate(graph, number, e);
  }
  free(step);
  return ok;
}

PetscErrorCode MJDOrderingCreate(const MJDRows *pattern, const MJDRows *matrix, MJDOrdering *ordering, PetscBool *ok)
{
  MJDWeakRows    weak        = {0};
  MJDGraph       graph       = {0};
  MJDElimination elimination = {0};
  int32_t       *node        = NULL;

  PetscFunctionBegin;
  *ordering = (MJDOrdering){.n = (int32_t)pattern->n};
  bool done = pattern->n < INT32_MAX / 2 && MJD_ALLOCATE_INTEGERS(pattern->n, &node);
  done      = done && MJDWeakRowsCreate(matrix, &weak);
  done      = done && MJDMergeNodes(pattern, weak.partner, node, &graph);
  done      = done && MJDEliminationChoose(&graph, &elimination, &ordering->dissected);
  done      = done && Postpone(pattern, &weak, node, &graph, &elimination);
  done      = done && Expand(&graph, &elimination, node, weak.partner, ordering);
  if (!done) MJDOrderingFree(ordering);
  MJDEliminationFree(&elimination);
  MJDGraphFree(&graph);
  MJDWeakRowsFree(&weak);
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
