/* The elimination tree and the column counts of an ordering, in a time that is nearly linear in the edges. */
#include "precond/graph/graph.h"

/* Liu's method: a vertex becomes the parent of the roots above its earlier neighbours. */
static void GrowTree(const MJDGraph *graph, const int32_t *step, int32_t *ancestor, MJDElimination *e)
{
  for (int32_t k = 0; k < graph->n; k++) {
    const int32_t v = e->vertex[k];

    e->parent[k] = MJD_NO_VERTEX;
    ancestor[k]  = k;
    for (size_t p = graph->start[v], end = graph->start[v + 1]; p < end; p++)
      for (int32_t j = PetscMin(step[graph->adjacent[p]], k), up; (up = ancestor[j]) != k; j = up) {
        ancestor[j] = k;
        if (up != j) continue;
        e->parent[j] = k;
        break;
      }
  }
}

/*
   Renumbers the steps in a postorder, in which `last` child of each vertex, if it has one, comes just before it.
   `first` gets the first step of each subtree.
*/
static void Postorder(int32_t n, const int32_t *last, int32_t *first, int32_t *moved, int32_t *work, MJDElimination *e)
{
  int32_t *size = first, *end = work, roots_end = n;

  for (int32_t k = 0; k < n; k++) size[k] = 1;
  for (int32_t k = 0; k < n; k++)
    if (e->parent[k] != MJD_NO_VERTEX) size[e->parent[k]] += size[k];
  for (int32_t k = n - 1; k >= 0; k--) {
    const int32_t parent = e->parent[k];

    if (parent != MJD_NO_VERTEX && last[parent] == k) moved[k] = moved[parent] - 1;
    else {
      int32_t *free_end = parent == MJD_NO_VERTEX ? &roots_end : &end[parent];

      moved[k] = *free_end - 1;
      *free_end -= size[k];
    }
    end[k] = moved[k] - (last[k] == MJD_NO_VERTEX ? 0 : size[last[k]]);
  }
  for (int32_t k = 0; k < n; k++) {
    first[k] = moved[k] + 1 - size[k];
    if (e->parent[k] != MJD_NO_VERTEX) e->parent[k] = moved[e->parent[k]];
  }
  int32_t *const arrays[] = {e->vertex, e->parent, e->below, first};
  for (size_t a = 0; a < sizeof arrays / sizeof *arrays; a++) {
    for (int32_t k = 0; k < n; k++) work[moved[k]] = arrays[a][k];
    memcpy(arrays[a], work, n * sizeof *work);
  }
}

/*
   The method of Gilbert, Ng and Peyton. Row i of L is a subtree whose leaves are neighbours of i. Its weight is added
   at each leaf, and taken off where two successive leaves' paths join and at i. A count is then a sum over a subtree.
   `latest` is the last leaf of each row, by vertex, and a row that is finished has n.
*/
static void Count(const MJDGraph *graph, const int32_t *first, int32_t *latest, int32_t *ancestor, MJDElimination *e)
{
  for (int32_t k = 0; k < graph->n; k++) {
    latest[k]   = MJD_NO_VERTEX;
    ancestor[k] = k;
  }
  for (int32_t k = 0; k < graph->n; k++) {
    const int32_t v = e->vertex[k];

    if (first[k] < k) e->below[k] -= graph->weight[v];
    latest[v] = graph->n;
    for (size_t p = graph->start[v], end = graph->start[v + 1]; p < end; p++) {
      const int32_t u    = graph->adjacent[p];
      int32_t       join = latest[u];

      if (join >= first[k]) continue;
      latest[u] = k;
      e->below[k] += graph->weight[u];
      if (join == MJD_NO_VERTEX) continue;
      while (ancestor[join] != join) join = ancestor[join] = ancestor[ancestor[join]];
      e->below[join] -= graph->weight[u];
    }
    if (e->parent[k] == MJD_NO_VERTEX) continue;
    ancestor[k] = e->parent[k];
    e->below[e->parent[k]] += e->below[k];
  }
}

/* The sum of the squares from 1 to m */
static PetscReal Squares(PetscReal m)
{
  return m * (m + 1) * (2 * m + 1) / 6;
}

bool MJDEliminationCreate(const MJDGraph *graph, const int32_t *order, MJDElimination *e)
{
  const int32_t n = graph->n;
  int32_t      *step, *last, *first, *work;

  *e = (MJDElimination){0};
  if (!MJD_ALLOCATE_INTEGERS(n, &e->vertex, &e->parent, &e->below)) return false;
  if (!MJD_ALLOCATE_INTEGERS(n, &step, &last, &first, &work)) return false;
  for (int32_t k = 0; k < n; k++) {
    e->vertex[k]   = order[k];
    e->below[k]    = 0;
    step[order[k]] = k;
    last[k]        = MJD_NO_VERTEX;
  }
  GrowTree(graph, step, work, e);
  Postorder(n, last, first, step, work, e);
  Count(graph, first, step, work, e);
  for (int32_t k = 0; k < n; k++) {
    const PetscReal w = graph->weight[e->vertex[k]], below = e->below[k];
    const int32_t   parent = e->parent[k];

    e->entries += w * (below + (w + 1) / 2);
    e->flops += Squares(below + w) - Squares(below);
    if (parent != MJD_NO_VERTEX && (last[parent] == MJD_NO_VERTEX || below >= e->below[last[parent]])) last[parent] = k;
  }
  Postorder(n, last, first, step, work, e); /* the child with the largest count can then share its parent's front */
  free(step);
  return true;
}

void MJDEliminationFree(MJDElimination *e)
{
  free(e->vertex);
  *e = (MJDElimination){0};
}
