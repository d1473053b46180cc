/* Graphs that are made from others: by merging vertices, or by choosing some. */
#include "precond/graph/graph.h"

bool MJDAllocateIntegers(size_t n, int count, int32_t **const arrays[])
{
  int32_t *block = malloc((n * count + 1) * sizeof *block);

  for (int k = 0; k < count; k++) *arrays[k] = block ? block + k * n : NULL;
  return block != NULL;
}

/* One spare edge lets a loop store an edge before it knows whether to keep it. */
bool MJDGraphAllocate(int32_t n, size_t edges, bool strengths, MJDGraph *graph)
{
  *graph = (MJDGraph){.n        = n,
                      .start    = malloc(((size_t)n + 1) * sizeof(size_t)),
                      .adjacent = malloc((edges + 1) * sizeof(int32_t)),
                      .weight   = malloc(((size_t)n + 1) * sizeof(int32_t)),
                      .strength = strengths ? malloc((edges + 1) * sizeof(int32_t)) : NULL};
  if (graph->start && graph->adjacent && graph->weight && (graph->strength || !strengths)) {
    graph->start[0] = 0;
    return true;
  }
  MJDGraphFree(graph);
  return false;
}

void MJDGraphFree(MJDGraph *graph)
{
  free(graph->start);
  free(graph->adjacent);
  free(graph->weight);
  free(graph->strength);
  *graph = (MJDGraph){0};
}

static bool HaveOneList(const MJDGraph *graph, int32_t u, int32_t v)
{
  return MJDGraphDegree(graph, u) == MJDGraphDegree(graph, v) &&
         !memcmp(graph->adjacent + graph->start[u], graph->adjacent + graph->start[v],
                 MJDGraphDegree(graph, v) * sizeof(int32_t));
}

/* Lists the groups next to v that have no strength yet, and adds v's edges to the strengths. It has no branches. */
static int32_t *Link(const MJDGraph *fine, int32_t v, const int32_t *group, int32_t *strength, int32_t *list)
{
  const int32_t *adjacent = fine->adjacent, *own = fine->strength;

  for (size_t p = fine->start[v], end = fine->start[v + 1]; p < end; p++) {
    const int32_t g = group[adjacent[p]], before = strength[g];

    *list = g;
    list += before == 0;
    strength[g] = before + (own ? own[p] : 1);
  }
  return list;
}

bool MJDGraphContract(const MJDGraph *fine, int32_t groups, const int32_t *group, bool strengths, MJDGraph *coarse)
{
  int32_t *next, *head, *strength;

  *coarse = (MJDGraph){0};
  if (!MJD_ALLOCATE_INTEGERS(fine->n, &next, &head, &strength)) return false;
  const bool ok = MJDGraphAllocate(groups, fine->start[fine->n], strengths, coarse);
  for (int32_t g = 0; g < groups; g++) {
    head[g]     = MJD_NO_VERTEX;
    strength[g] = 0;
  }
  for (int32_t v = fine->n - 1; v >= 0; v--) {
    next[v]        = head[group[v]];
    head[group[v]] = v;
  }
  for (int32_t g = 0; ok && g < groups; g++) {
    int32_t *end = coarse->adjacent + coarse->start[g];

    coarse->weight[g] = 0;
    strength[g]       = 1; /* so that the group is not listed as its own neighbour */
    for (int32_t v = head[g], last = MJD_NO_VERTEX; v != MJD_NO_VERTEX; last = v, v = next[v]) {
      coarse->weight[g] += fine->weight[v];
      if (strengths || last == MJD_NO_VERTEX || !HaveOneList(fine, last, v)) end = Link(fine, v, group, strength, end);
    }
    strength[g]          = 0;
    coarse->start[g + 1] = end - coarse->adjacent;
    for (size_t p = coarse->start[g]; p < coarse->start[g + 1]; p++) {
      if (strengths) coarse->strength[p] = PetscMin(strength[coarse->adjacent[p]], UINT16_MAX); /* sums must fit */
      strength[coarse->adjacent[p]] = 0;
    }
  }
  free(next);
  return ok;
}

/* Numbers the halo of a part whose lists still hold the graph's numbers, and gives it the transposed edges. */
static void AddHalo(const MJDGraph *graph, int32_t *local, int32_t *halo, MJDGraph *part)
{
  const int32_t inner = part->n;
  size_t       *start = part->start, at = start[inner];

  for (size_t p = 0; p < at; p++) {
    const int32_t u = part->adjacent[p];

    if (local[u] == MJD_NO_VERTEX) {
      halo[part->n - inner] = u;
      part->weight[part->n] = graph->weight[u];
      local[u]              = part->n++;
      start[part->n]        = 0;
    }
    part->adjacent[p] = local[u];
    if (local[u] >= inner) start[local[u] + 1]++;
  }
  for (int32_t h = inner; h < part->n; h++) {
    const size_t degree = start[h + 1];

    start[h + 1] = at;
    at += degree;
    local[halo[h - inner]] = MJD_NO_VERTEX;
  }
  for (int32_t v = 0; v < inner; v++)
    for (size_t p = start[v]; p < start[v + 1]; p++)
      if (part->adjacent[p] >= inner) part->adjacent[start[part->adjacent[p] + 1]++] = v;
}

bool MJDGraphExtract(const MJDGraph *graph, int32_t count, const int32_t *vertices, bool halo, int32_t *local,
                     MJDGraph *part)
{
  size_t   edges = 0, at = 0;
  int32_t *outer;

  *part = (MJDGraph){0};
  for (int32_t k = 0; k < count; k++) edges += MJDGraphDegree(graph, vertices[k]);
  const int32_t most = halo ? (int32_t)PetscMin(edges, (size_t)(graph->n - count)) : 0;
  if (!MJD_ALLOCATE_INTEGERS(most, &outer)) return false;
  const bool ok = MJDGraphAllocate(count + most, halo ? 2 * edges : edges, false, part);
  for (int32_t k = 0; k < count; k++) local[vertices[k]] = k;
  for (int32_t k = 0; ok && k < count; k++) {
    const int32_t v = vertices[k], degree = MJDGraphDegree(graph, v), *list = graph->adjacent + graph->start[v];
    int32_t      *adjacent = part->adjacent;

    if (halo) {
      memcpy(adjacent + at, list, degree * sizeof *list);
      at += degree;
    } else
      for (int32_t q = 0; q < degree; q++) {
        const int32_t u = local[list[q]];

        adjacent[at] = u;
        at += u != MJD_NO_VERTEX;
      }
    part->start[k + 1] = at;
    part->weight[k]    = graph->weight[v];
  }
  if (ok) part->n = count;
  if (ok && halo) AddHalo(graph, local, outer, part);
  for (int32_t k = 0; k < count; k++) local[vertices[k]] = MJD_NO_VERTEX;
  free(outer);
  return ok;
}
