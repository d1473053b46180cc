/*
   Multilevel bisection by the edge cut: coarsen, cut the coarsest graph, and improve the cut on the way back by the
   moves of Fiduccia and Mattheyses.

   The cut only has to lie about right, since MJDSeparate() then finds the best separator near it. So the first
   coarsening takes whole neighbourhoods, and the given graph, which holds most of the edges, gets no moves at all.
*/
#include "precond/graph/graph.h"
#include "precond/graph/tuning.h"

#define NONE MJD_NO_VERTEX

typedef struct {
  int32_t *vertex, count;
} Heap;

typedef struct {
  const MJDGraph *graph;
  uint8_t        *side;
  int32_t        *gain;  /* by how much the cut falls if the vertex changes sides */
  int32_t        *place; /* in the heap of its side, or NONE, or MOVED */
  int32_t        *moved, moves;
  Heap            heap[2];
  int64_t         weight[2], cut;
} Cut;

enum {
  MOVED = -2
};

/* Puts v into a heap at this place, or above or below it as its gain asks. */
static void Sift(Cut *c, Heap *heap, int32_t at, int32_t v)
{
  const int32_t gain = c->gain[v];
  int32_t      *h    = heap->vertex;

  for (; at > 0 && c->gain[h[(at - 1) / 2]] <= gain; at = (at - 1) / 2) c->place[h[at] = h[(at - 1) / 2]] = at;
  for (int32_t child; (child = 2 * at + 1) < heap->count; at = child) {
    child += child + 1 < heap->count && c->gain[h[child + 1]] > c->gain[h[child]];
    if (c->gain[h[child]] <= gain) break;
    c->place[h[at] = h[child]] = at;
  }
  c->place[h[at] = v] = at;
}

static void Enqueue(Cut *c, int32_t v)
{
  Heap *heap = &c->heap[c->side[v]];

  if (c->place[v] != MOVED) Sift(c, heap, c->place[v] == NONE ? heap->count++ : c->place[v], v);
}

/* Finds the gains, and queues the vertices along the cut. */
static void BeginPass(Cut *c)
{
  const MJDGraph *g = c->graph;

  c->heap[0].count = c->heap[1].count = c->moves = 0;
  c->weight[0] = c->weight[1] = c->cut = 0;
  for (int32_t v = 0; v < g->n; v++) {
    const int side = c->side[v];
    int32_t   all = 0, across = 0;

    for (size_t p = g->start[v], end = g->start[v + 1]; p < end; p++) {
      all += g->strength[p];
      across += g->strength[p] * (c->side[g->adjacent[p]] ^ side);
    }
    c->gain[v]  = 2 * across - all;
    c->place[v] = NONE;
    c->weight[side] += g->weight[v];
    c->cut += side * across;
    if (across) Enqueue(c, v);
  }
}

static void MoveBest(Cut *c, int from)
{
  const MJDGraph *g    = c->graph;
  Heap           *heap = &c->heap[from];
  const int32_t   v    = heap->vertex[0];

  if (--heap->count) Sift(c, heap, 0, heap->vertex[heap->count]);
  c->place[v]          = MOVED;
  c->side[v]           = !from;
  c->moved[c->moves++] = v;
  c->cut -= c->gain[v];
  c->weight[from] -= g->weight[v];
  c->weight[!from] += g->weight[v];
  for (size_t p = g->start[v], end = g->start[v + 1]; p < end; p++) {
    const int32_t u = g->adjacent[p];

    c->gain[u] += c->side[u] == from ? 2 * g->strength[p] : -2 * g->strength[p];
    Enqueue(c, u);
  }
}

static bool IsLight(const Cut *c, int side)
{
  return (double)c->weight[side] < LEAST_CUT_SIDE * (double)(c->weight[0] + c->weight[1]);
}

/* The cut for the product of the sides' weights, with a penalty if one of them is too light */
static double Cost(const Cut *c)
{
  const double product = (double)c->weight[0] * (double)c->weight[1] + 1;

  return (IsLight(c, 0) || IsLight(c, 1) ? 2 : 1) * (double)(c->cut + 1) / product;
}

/* Moves vertices, also for the worse, and returns to the best cut that it has seen. Returns that one's cost. */
static double Improve(Cut *c)
{
  BeginPass(c);

  const int32_t patience = LEAST_PATIENCE + (int32_t)(PATIENCE * (c->heap[0].count + c->heap[1].count));
  int32_t       kept     = 0;
  double        best     = Cost(c);

  while (c->moves < kept + patience && c->heap[0].count && c->heap[1].count) {
    const int better = c->gain[c->heap[1].vertex[0]] > c->gain[c->heap[0].vertex[0]];

    MoveBest(c, IsLight(c, better) ? !better : better);
    if (Cost(c) >= best) continue;
    best = Cost(c);
    kept = c->moves;
  }
  while (c->moves > kept) c->side[c->moved[--c->moves]] ^= 1;
  return best;
}

/* Gives the heaviest component one side, and each other one the lighter side. False if the graph is connected. */
static bool DealComponents(Cut *c)
{
  const MJDGraph *g         = c->graph;
  int32_t        *component = c->place, *queue = c->moved, *weight = c->gain, count = 0, heaviest = 0;

  for (int32_t v = 0; v < g->n; v++) component[v] = NONE;
  for (int32_t root = 0, head = 0, tail = 0; root < g->n; root++) {
    if (component[root] != NONE) continue;
    component[queue[tail++] = root] = count;
    for (weight[count] = 0; head < tail; head++) {
      weight[count] += g->weight[queue[head]];
      for (size_t p = g->start[queue[head]]; p < g->start[queue[head] + 1]; p++)
        if (component[g->adjacent[p]] == NONE) component[queue[tail++] = g->adjacent[p]] = count;
    }
    if (weight[count] > weight[heaviest]) heaviest = count;
    count++;
  }
  int64_t lead = count ? weight[heaviest] : 0;
  for (int32_t k = 0; k < count; k++) {
    queue[k] = k != heaviest && lead > 0;
    if (k != heaviest) lead += queue[k] ? -weight[k] : weight[k];
  }
  for (int32_t v = 0; v < g->n; v++) c->side[v] = (uint8_t)queue[component[v]];
  return count != 1;
}

/* Grows a side greedily from each of several seeds, and keeps the best. `kept` is workspace. */
static void CutCoarsest(Cut *c, uint8_t *kept)
{
  const int32_t n    = c->graph->n;
  double        best = DBL_MAX;

  if (DealComponents(c) || n < 2) return;
  for (int trial = 0; trial < TRIALS; trial++) {
    memset(c->side, 0, n);
    BeginPass(c);
    Enqueue(c, (int32_t)((int64_t)trial * n / TRIALS));
    while (c->weight[1] < c->weight[0] && c->moves < n - 1) MoveBest(c, 0);
    const double cost = Improve(c);
    if (cost < best) memcpy(kept, c->side, n);
    best = fmin(best, cost);
  }
  memcpy(c->side, kept, n);
}

/* Groups each free vertex with free neighbours, up to `size` in all, or else with a neighbour's group. */
static int32_t GroupNeighbourhoods(const MJDGraph *g, int32_t size, int32_t *group)
{
  int32_t groups = 0;

  for (int32_t v = 0; v < g->n; v++) group[v] = NONE;
  for (int32_t v = 0; v < g->n; v++) {
    const int32_t degree  = MJDGraphDegree(g, v);
    int32_t       members = 1;

    if (group[v] != NONE) continue;
    for (size_t p = g->start[v], end = g->start[v + 1]; p < end && members < size; p++) {
      const int32_t u = g->adjacent[p], joins = group[u] == NONE;

      group[u] = joins ? groups : group[u];
      members += joins;
    }
    if (members > 1 || !degree) group[v] = groups++;
    else group[v] = group[g->adjacent[g->start[v] + degree / 2]];
  }
  return groups;
}

/* Pairs each free vertex with the free neighbour to which it is most strongly joined, for that one's weight. */
static int32_t GroupPairs(const MJDGraph *g, int32_t *group)
{
  int32_t groups = 0;

  for (int32_t v = 0; v < g->n; v++) group[v] = NONE;
  for (int32_t v = 0; v < g->n; v++) {
    int32_t mate = v;
    float   best = 0;

    if (group[v] != NONE) continue;
    for (size_t p = g->start[v], end = g->start[v + 1]; p < end; p++) {
      const int32_t u      = g->adjacent[p];
      const float   rating = (float)(g->strength[p] * (group[u] == NONE)) / (float)g->weight[u];

      mate = rating > best ? u : mate;
      best = PetscMax(rating, best);
    }
    group[v] = group[mate] = groups++;
  }
  return groups;
}

static bool CutCoarse(const MJDGraph *graph, uint8_t *side);

/* Gives each vertex its group's side in the coarser graph. No group has a higher number than its members. */
static bool CutGroups(const MJDGraph *graph, int32_t groups, const int32_t *group, uint8_t *side)
{
  MJDGraph   coarse;
  const bool ok = MJDGraphContract(graph, groups, group, true, &coarse) && CutCoarse(&coarse, side);

  for (int32_t v = graph->n - 1; ok && v >= 0; v--) side[v] = side[group[v]];
  MJDGraphFree(&coarse);
  return ok;
}

static bool CutCoarse(const MJDGraph *graph, uint8_t *side)
{
  Cut      c = {.graph = graph, .side = side};
  int32_t *group;

  if (!MJD_ALLOCATE_INTEGERS(graph->n, &group, &c.gain, &c.place, &c.moved, &c.heap[0].vertex, &c.heap[1].vertex))
    return false;
  const int32_t groups = graph->n > COARSEST ? GroupPairs(graph, group) : graph->n;
  bool          ok     = true;

  if (groups > STALLED_COARSENING * graph->n) CutCoarsest(&c, (uint8_t *)group);
  else if ((ok = CutGroups(graph, groups, group, side))) (void)Improve(&c);
  free(group);
  return ok;
}

bool MJDBisect(const MJDGraph *graph, uint8_t *side)
{
  const int32_t size = PetscClipInterval(graph->n / COARSEST, 2, LARGEST_GROUP);
  int32_t      *group;

  const bool ok =
    MJD_ALLOCATE_INTEGERS(graph->n, &group) && CutGroups(graph, GroupNeighbourhoods(graph, size, group), group, side);
  free(group);
  return ok;
}
