/* From the unknowns to the graph of their nodes, and from its ordering back to them. */
#include "precond/direct/nodes.h"
#include "precond/direct/ordering.h"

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
                    MJDEliminationChoose(&graph, &elimination, &ordering->name) &&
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
