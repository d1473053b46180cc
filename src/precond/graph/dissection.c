/* Nested dissection. */
#include "precond/graph/graph.h"

#if defined(MJD_HAVE_METIS)
  #include <metis.h>

bool MJDOrderByDissection(const MJDGraph *graph, int32_t *order)
{
  const size_t edges = graph->start[graph->n];
  idx_t        n = graph->n, options[METIS_NOPTIONS], *start = malloc((4 * (size_t)n + 1 + edges) * sizeof *start);

  if (!start) return false;
  idx_t *weight = start + n + 1, *result = weight + n, *adjacent = result + 2 * (size_t)n;
  for (int32_t v = 0; v <= n; v++) start[v] = (idx_t)graph->start[v];
  for (int32_t v = 0; v < n; v++) weight[v] = graph->weight[v];
  for (size_t p = 0; p < edges; p++) adjacent[p] = graph->adjacent[p];
  METIS_SetDefaultOptions(options);
  options[METIS_OPTION_NITER]    = 1;
  options[METIS_OPTION_COMPRESS] = 0;
  const bool ok                  = METIS_NodeND(&n, start, adjacent, weight, options, result, result + n) == METIS_OK;
  for (int32_t v = 0; ok && v < n; v++) order[v] = (int32_t)result[v];
  free(start);
  return ok;
}
#else
bool MJDOrderByDissection(const MJDGraph *graph, int32_t *order)
{
  return MJDOrderByMinimumFill(graph, graph->n, order);
}
#endif
