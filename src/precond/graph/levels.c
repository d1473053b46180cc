/* Breadth-first searches. Each of their levels separates those before it from those after it. */
#include "precond/graph/graph.h"

typedef struct {
  int32_t *queue, done, length;
  uint8_t *open;   /* whether a vertex has yet to be queued */
  int64_t  weight; /* of those that are done */
  double   cubes;  /* the sum of the cubes of the levels' weights */
} Search;

/* Searches from a root, until its component or this weight is done. */
static void Extend(const MJDGraph *graph, int32_t root, int64_t most, Search *s)
{
  const int32_t *adjacent = graph->adjacent;
  uint8_t       *open     = s->open;
  int32_t       *head = s->queue + s->done, *tail = head;

  open[ *tail++ = root] = false;
  while (head < tail && s->weight < most) {
    const int64_t before = s->weight;

    for (const int32_t *last = tail; head < last && s->weight < most; head++) {
      s->weight += graph->weight[*head];
      for (size_t p = graph->start[*head], end = graph->start[*head + 1]; p < end; p++) {
        const int32_t u = adjacent[p];

        *tail = u;
        tail += open[u];
        open[u] = false;
      }
    }
    const double width = (double)(s->weight - before);
    s->cubes += width * width * width;
  }
  s->done = (int32_t)(head - s->queue);
}

bool MJDBisectByLevels(const MJDGraph *graph, uint8_t *side)
{
  Search  s     = {.open = side};
  int64_t total = 0;

  if (!MJD_ALLOCATE_INTEGERS((size_t)graph->n + 1, &s.queue)) return false;
  memset(side, true, graph->n);
  for (int32_t v = 0; v < graph->n; v++) total += graph->weight[v];
  for (int32_t root = 0; s.weight < total / 2; root++) { /* whole components, and half of the one that passes a half */
    const Search before = s;

    if (!side[root]) continue;
    Extend(graph, root, INT64_MAX, &s);
    if (s.weight <= total / 2) continue;
    const int32_t farthest = s.queue[s.done - 1];
    for (int32_t k = before.done; k < s.done; k++) side[s.queue[k]] = true;
    s = before;
    Extend(graph, farthest, total / 2, &s);
  }
  memset(side, 1, graph->n);
  for (int32_t k = 0; k < s.done; k++) side[s.queue[k]] = 0;
  free(s.queue);
  return true;
}

bool MJDBandFlops(const MJDGraph *graph, double *flops)
{
  Search     s  = {.open = malloc((size_t)graph->n + 1)};
  const bool ok = MJD_ALLOCATE_INTEGERS((size_t)graph->n + 1, &s.queue) && s.open;

  if (ok) memset(s.open, true, graph->n);
  for (int32_t root = 0; ok && root < graph->n; root++)
    if (s.open[root]) Extend(graph, root, INT64_MAX, &s);
  *flops = s.cubes;
  free(s.queue);
  free(s.open);
  return ok;
}
