/*
   The lightest separator within a band around a given one, by a maximum flow.

   What lies beyond the band on side 0 is the source, and on side 1 the sink. A vertex of the band carries at most its
   weight from its entry to its exit, and an edge carries any amount from an exit to an entry. A minimum cut then
   consists of vertices. Unlike single moves, this straightens a separator at once, however many neighbours each has.
*/
#include "precond/graph/graph.h"
#include "precond/graph/tuning.h"

#define NONE MJD_NO_VERTEX

enum {
  BAND      = 4, /* added to the side of a vertex in the band */
  AT_SOURCE = 1,
  AT_SINK   = 2
};

/* The flow into a vertex along one edge */
typedef struct {
  int32_t from, amount, next;
} Inflow;

typedef struct {
  const MJDGraph *graph;
  int32_t        *band, count; /* from the source to the sink */
  uint8_t        *touches;     /* AT_SOURCE and AT_SINK */
  int32_t        *through;     /* the flow from entry to exit */
  int32_t        *inflows;     /* the head of each vertex's list */
  Inflow         *inflow;      /* each holds at least one unit, so the band's weight bounds their number */
  int32_t         used, vacant;

  /* A breadth-first search of the residual network from the source */
  uint8_t *open;             /* whether a vertex is in the band, and its entry has not been reached */
  int32_t *exits, reached;   /* in the order in which they were reached */
  int32_t *entries, entered; /* the same */
  int32_t *rank;             /* of an exit in that order, or INT32_MAX */
  int32_t *via;              /* the entry from which an exit was reached */
} Network;

/* The link that leads to the flow from u into v, or the end of v's list */
static int32_t *FindInflow(const Network *net, int32_t u, int32_t v)
{
  int32_t *link = &net->inflows[v];

  while (*link != NONE && net->inflow[*link].from != u) link = &net->inflow[*link].next;
  return link;
}

/* Adds to the flow from the exit of u to the entry of v. For u = v that turns back the flow through it. */
static void AddFlow(Network *net, int32_t u, int32_t v, int32_t amount)
{
  if (u == v) {
    net->through[v] -= amount;
    return;
  }
  int32_t *link = FindInflow(net, u, v);
  if (*link == NONE) {
    *link = net->vacant != NONE ? net->vacant : net->used++;
    if (net->vacant != NONE) net->vacant = net->inflow[*link].next;
    net->inflow[*link] = (Inflow){u, 0, NONE};
  }
  const int32_t at = *link;
  if ((net->inflow[at].amount += amount)) return;
  *link                = net->inflow[at].next;
  net->inflow[at].next = net->vacant;
  net->vacant          = at;
}

/* What the residual network can carry from the entry of v to the exit of u */
static int32_t Residual(const Network *net, int32_t v, int32_t u)
{
  if (u == v) return net->graph->weight[v] - net->through[v];
  const int32_t at = *FindInflow(net, u, v);
  return at == NONE ? 0 : net->inflow[at].amount;
}

static void ReachExit(Network *net, int32_t u, int32_t via)
{
  if (net->rank[u] != INT32_MAX) return;
  net->rank[u]               = net->reached;
  net->via[u]                = via;
  net->exits[net->reached++] = u;
}

/* Goes on from the entries and the exits that are listed from these places on. */
static void Spread(Network *net, int32_t next_entry, int32_t next_exit)
{
  const MJDGraph *g        = net->graph;
  const int32_t  *adjacent = g->adjacent;
  uint8_t        *open     = net->open;

  while (next_entry < net->entered || next_exit < net->reached) {
    for (; next_entry < net->entered; next_entry++) {
      const int32_t v = net->entries[next_entry];

      if (net->through[v] < g->weight[v]) ReachExit(net, v, v);
      for (int32_t at = net->inflows[v]; at != NONE; at = net->inflow[at].next) ReachExit(net, net->inflow[at].from, v);
    }
    int32_t *tail = net->entries + net->entered;
    for (; next_exit < net->reached; next_exit++) {
      const int32_t v = net->exits[next_exit];

      if (net->through[v] && open[v]) open[ *tail++ = v] = false;
      for (size_t p = g->start[v], end = g->start[v + 1]; p < end; p++) {
        const int32_t u = adjacent[p];

        *tail = u;
        tail += open[u];
        open[u] = false;
      }
    }
    net->entered = (int32_t)(tail - net->entries);
  }
}

/* Forgets the entries and the exits that are listed from these places on. */
static void Retreat(Network *net, int32_t entered, int32_t reached)
{
  while (net->entered > entered) net->open[net->entries[--net->entered]] = true;
  while (net->reached > reached) net->rank[net->exits[--net->reached]] = INT32_MAX;
}

/* Searches in depth from an exit back to the source, always by the exit of least rank. Returns the path's length. */
static int32_t TracePath(Network *net, int32_t last, int32_t *path)
{
  const MJDGraph *g      = net->graph;
  int32_t        *rank   = net->rank;
  int32_t         length = 1;

  path[0]    = last;
  rank[last] = INT32_MAX;
  while (length) {
    const int32_t v = net->via[path[length - 1]];

    if (net->touches[v] & AT_SOURCE) break;
    int32_t least = net->through[v] ? rank[v] : INT32_MAX;
    for (size_t p = g->start[v], end = g->start[v + 1]; p < end; p++) least = PetscMin(least, rank[g->adjacent[p]]);
    if (least == INT32_MAX) length--;
    else rank[path[length++] = net->exits[least]] = INT32_MAX;
  }
  return length;
}

static void Augment(Network *net, const int32_t *path, int32_t length)
{
  int32_t amount = INT32_MAX;

  for (int32_t s = 0; s < length; s++) {
    const int32_t v = net->via[path[s]], residual = Residual(net, v, path[s]);

    amount = PetscMin(amount, residual);
    if (s + 1 < length && path[s + 1] == v) amount = PetscMin(amount, net->through[v]);
  }
  for (int32_t s = 0; amount && s < length; s++) AddFlow(net, path[s], net->via[path[s]], -amount);
  for (int32_t s = 1; amount && s < length; s++) AddFlow(net, path[s], net->via[path[s - 1]], amount);
}

/* Each phase augments along disjoint paths. The last finds none, and leaves what the source reaches. */
static void Saturate(Network *net, int32_t *path)
{
  for (bool more = true; more;) {
    Retreat(net, 0, 0);
    for (int32_t k = 0; k < net->count; k++)
      if (net->touches[net->band[k]] & AT_SOURCE) net->open[net->entries[net->entered++] = net->band[k]] = false;
    Spread(net, 0, 0);
    more = false;
    for (int32_t k = 0; k < net->reached; k++) {
      const int32_t v = net->exits[k];

      if (!(net->touches[v] & AT_SINK) || net->rank[v] == INT32_MAX) continue;
      Augment(net, path, TracePath(net, v, path));
      more = true;
    }
  }
}

static uint8_t SideOf(const Network *net, int32_t v)
{
  return net->rank[v] != INT32_MAX ? 0 : net->open[v] ? 1 : MJD_SEPARATOR;
}

/*
   Every set that is closed in the residual network and lacks the sink gives a minimum cut. While side 0 is the lighter,
   this adds to it all that a vertex of the separator reaches. `lead` is side 0's weight less side 1's, beyond the band.
*/
static void Balance(Network *net, int64_t lead)
{
  const int32_t *weight = net->graph->weight;

  for (int32_t k = 0; k < net->count; k++) {
    const int32_t v = net->band[k];

    if (SideOf(net, v) != MJD_SEPARATOR) lead += SideOf(net, v) ? -weight[v] : weight[v];
  }
  for (int32_t k = 0, wasted = 0; k < net->count && lead < 0 && wasted < net->count; k++) {
    const int32_t root = net->band[k], entered = net->entered, reached = net->reached;
    int64_t       gain = 0;
    bool          sink = false;

    if (SideOf(net, root) != MJD_SEPARATOR || net->touches[root] & AT_SINK) continue;
    ReachExit(net, root, root);
    Spread(net, entered, reached);
    for (int32_t q = entered; q < net->entered; q++) gain += weight[net->entries[q]];
    for (int32_t q = reached; q < net->reached; q++) {
      gain += weight[net->exits[q]];
      sink = sink || net->touches[net->exits[q]] & AT_SINK;
    }
    if (!sink && lead + gain < -lead) lead += gain;
    else {
      wasted += net->reached - reached;
      Retreat(net, entered, reached);
    }
  }
}

/* Appends to a list of the separator the nearest vertices of side s, up to this weight. Returns the new length. */
static int32_t Widen(const MJDGraph *g, uint8_t *side, uint8_t s, int64_t weight, int32_t *list, int32_t count)
{
  for (int32_t head = 0; head < count; head++)
    for (size_t p = g->start[list[head]], end = g->start[list[head] + 1]; p < end; p++) {
      const int32_t u = g->adjacent[p];

      if (side[u] != s) continue;
      if ((weight -= g->weight[u]) < 0) return count;
      side[list[count++] = u] += BAND;
    }
  return count;
}

/* `weight` is that of the sides and the separator. Returns side 0's weight less side 1's, beyond the band. */
static int64_t FindBand(Network *net, uint8_t *side, const int64_t weight[3], int32_t *list)
{
  const MJDGraph *g     = net->graph;
  int64_t         lead  = weight[0] - weight[1];
  int32_t         count = 0;

  for (int32_t v = 0; v < g->n; v++) {
    net->rank[v] = INT32_MAX;
    if (side[v] == MJD_SEPARATOR) list[count++] = v;
  }
  for (uint8_t s = 0; s < 2; s++) {
    const double  spare = (double)weight[s] - LEAST_SIDE * (double)(weight[0] + weight[1]);
    const int32_t end   = Widen(g, side, s, (int64_t)fmin(BAND_WIDTH * (double)weight[2], spare), list, count);

    for (int32_t q = count; q < end; q++) lead += (s ? 1 : -1) * g->weight[list[q]];
    for (int32_t q = end - 1; s == 0 && q >= count; q--) net->band[net->count++] = list[q];
    for (int32_t q = 0; s == 1 && q < end; q++) net->band[net->count++] = list[q];
  }
  for (int32_t k = 0; k < net->count; k++) {
    const int32_t v       = net->band[k];
    unsigned      touches = 0;

    for (size_t p = g->start[v], end = g->start[v + 1]; p < end; p++) touches |= 1U << side[g->adjacent[p]];
    net->touches[v] = touches & (AT_SOURCE | AT_SINK);
    net->open[v]    = true;
    net->through[v] = 0;
    net->inflows[v] = NONE;
  }
  return lead;
}

/* Makes the lighter of the two boundaries of the cut the separator. */
static void CoverCut(const MJDGraph *g, uint8_t *side)
{
  int64_t boundary[2] = {0, 0};

  for (int32_t v = 0; v < g->n; v++) {
    const int own    = side[v];
    int       across = 0;

    for (size_t p = g->start[v], end = g->start[v + 1]; p < end; p++) across |= side[g->adjacent[p]] ^ own;
    if (!(across & 1)) continue;
    boundary[own] += g->weight[v];
    side[v] += BAND;
  }
  const int lighter = boundary[1] < boundary[0];
  for (int32_t v = 0; v < g->n; v++) side[v] = side[v] == BAND + lighter ? MJD_SEPARATOR : side[v] & 1;
}

bool MJDSeparate(const MJDGraph *graph, uint8_t *side)
{
  const size_t n         = (size_t)graph->n + 1;
  int64_t      weight[3] = {0, 0, 0};
  Network      net       = {.graph = graph, .vacant = NONE};
  int32_t     *work;

  CoverCut(graph, side);
  for (int32_t v = 0; v < graph->n; v++) weight[side[v]] += graph->weight[v];
  if (!weight[0] || !weight[1] || !weight[2]) return true;
  net.inflow    = malloc((size_t)(weight[0] + weight[1] + weight[2]) * sizeof *net.inflow);
  net.open      = calloc(2, n);
  const bool ok = MJD_ALLOCATE_INTEGERS(n, &net.band, &net.through, &net.inflows, &net.exits, &net.entries, &net.rank,
                                        &net.via, &work) &&
                  net.inflow && net.open;
  if (ok) {
    net.touches        = net.open + n;
    const int64_t lead = FindBand(&net, side, weight, work);
    Saturate(&net, work);
    Balance(&net, lead);
    for (int32_t k = 0; k < net.count; k++) side[net.band[k]] = SideOf(&net, net.band[k]);
  }
  free(net.band);
  free(net.inflow);
  free(net.open);
  return ok;
}
