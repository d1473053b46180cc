/*
   Nested dissection: a separator comes after the two sides that it parts, and those are ordered in the same way.
   A small part is ordered by minimum fill, together with the separators that surround it.

   A separator starts from a multilevel bisection, which suits meshes, or from a level of a breadth-first search, which
   finds the oblique and smaller separators of lattices. The first parts try both, and the others follow their parents.
*/
#include <stdatomic.h>
#include "matrix/threads.h"
#include "precond/graph/graph.h"
#include "precond/graph/tuning.h"

enum {
  MULTILEVEL,
  LEVEL_SET,
  BOTH_STARTS
};

typedef struct {
  int32_t  count;
  int32_t *vertices; /* their numbers in the whole graph: a piece of the ordering */
  MJDGraph graph;    /* numbered as they are listed; a leaf has none */
  int      start;
} Part;

typedef struct {
  const MJDGraph *whole;
  Part           *parts, *sides;           /* that the threads share, and two sides for each */
  int32_t        *local[MJD_MOST_THREADS]; /* each thread's workspace for MJDGraphExtract() */
  atomic_bool     failed;
} Dissection;

static int32_t *Workspace(Dissection *d, int thread)
{
  if (!d->local[thread] && MJD_ALLOCATE_INTEGERS(d->whole->n, &d->local[thread]))
    for (int32_t v = 0; v < d->whole->n; v++) d->local[thread][v] = MJD_NO_VERTEX;
  return d->local[thread];
}

static bool OrderLeaf(const MJDGraph *whole, const Part *part, int32_t *local)
{
  MJDGraph leaf = {0};
  int32_t *order;

  const bool ok = MJD_ALLOCATE_INTEGERS(part->count, &order) &&
                  MJDGraphExtract(whole, part->count, part->vertices, true, local, &leaf) &&
                  MJDOrderByMinimumFill(&leaf, part->count, order);
  for (int32_t k = 0; ok && k < part->count; k++) order[k] = part->vertices[order[k]];
  if (ok) memcpy(part->vertices, order, part->count * sizeof *order);
  MJDGraphFree(&leaf);
  free(order);
  return ok;
}

/* The separator's weight for the product of the sides' */
static double Cost(const MJDGraph *graph, const uint8_t *side)
{
  double weight[3] = {0, 0, 0};

  for (int32_t v = 0; v < graph->n; v++) weight[side[v]] += graph->weight[v];
  return weight[0] && weight[1] ? weight[MJD_SEPARATOR] / (weight[0] * weight[1]) : INFINITY;
}

typedef struct {
  const MJDGraph *graph;
  uint8_t        *side[2]; /* by the start */
  bool            ok[2];
} Rivals;

static void SeparateFrom(void *rivals, size_t start, PETSC_UNUSED int thread)
{
  Rivals *r = rivals;

  r->ok[start] = (start == MULTILEVEL ? MJDBisect : MJDBisectByLevels)(r->graph, r->side[start]) &&
                 MJDSeparate(r->graph, r->side[start]);
}

/* Finds a separator, and may narrow the part's start for its sides. `side` has room for two results. */
static bool Separate(const Dissection *d, Part *part, uint8_t *side)
{
  Rivals r = {&part->graph, {side, part->start == BOTH_STARTS ? side + part->count : side}, {true, true}};

  if (part->start == BOTH_STARTS) MJDRunJobs(2, SeparateFrom, &r);
  else SeparateFrom(&r, part->start, 0);
  if (!r.ok[0] || !r.ok[1] || part->start != BOTH_STARTS) return r.ok[0] && r.ok[1];

  const double cost[] = {Cost(r.graph, r.side[0]), Cost(r.graph, r.side[1])};
  const int    better = cost[1] < cost[0];
  const bool   clear  = cost[!better] > CLEAR_LEAD * cost[better] || part->count < RIVALRY_SHARE * d->whole->n;

  if (better) memcpy(side, r.side[1], part->count);
  if (clear && cost[better] > 0) part->start = better; /* a cut between components tells nothing of the starts */
  return true;
}

/* Lists the separator last, and makes parts of the sides before it. If one is empty, this leaves both so. */
static bool Split(const Dissection *d, Part *part, int32_t *local, Part sides[2])
{
  const int32_t n = part->count;
  int32_t      *sorted, *named, count[3] = {0, 0, 0};
  uint8_t      *side = calloc(2 * (size_t)n + 1, 1);
  bool          ok   = MJD_ALLOCATE_INTEGERS(n, &sorted, &named) && side && Separate(d, part, side);

  for (int32_t v = 0; ok && v < n; v++) count[side[v]]++;
  if (count[0] && count[1]) {
    int32_t at[3] = {0, count[0], count[0] + count[1]};

    for (int32_t v = 0; v < n; v++) sorted[at[side[v]]++] = v;
    for (int32_t k = 0; k < n; k++) named[k] = part->vertices[sorted[k]];
    memcpy(part->vertices, named, n * sizeof *named);
    for (int32_t s = 0, first = 0; ok && s < 2; first += count[s++]) {
      sides[s] = (Part){.count = count[s], .vertices = part->vertices + first, .start = part->start};
      if (count[s] > LEAF_VERTICES)
        ok = MJDGraphExtract(&part->graph, count[s], sorted + first, false, local, &sides[s].graph);
    }
  }
  free(sorted);
  free(side);
  return ok;
}

/* Splits a part or else orders it, and frees its graph. */
static void Step(Dissection *d, Part *part, int thread, Part sides[2])
{
  int32_t *local = part->count && !d->failed ? Workspace(d, thread) : NULL;

  sides[0] = sides[1] = (Part){0};
  bool ok             = local && (!part->graph.n || Split(d, part, local, sides));
  if (part->graph.start != d->whole->start) MJDGraphFree(&part->graph);
  ok = ok && (sides[0].count || OrderLeaf(d->whole, part, local));
  if (part->count && !ok) d->failed = true;
}

static void Finish(Dissection *d, Part *part, int thread)
{
  Part sides[2];

  Step(d, part, thread, sides);
  for (int s = 0; s < 2 && sides[s].count; s++) Finish(d, &sides[s], thread);
}

static void StepJob(void *dissection, size_t job, int thread)
{
  Dissection *d = dissection;

  Step(d, &d->parts[job], thread, &d->sides[2 * job]);
}

static void FinishJob(void *dissection, size_t job, int thread)
{
  Dissection *d = dissection;

  Finish(d, &d->parts[job], thread);
}

/* The first levels go one after another, until there are parts for all threads. Those do not change the result. */
bool MJDOrderByDissection(const MJDGraph *graph, int32_t *order)
{
  const int    threads = MJDPartsFor(EDGE_WORK * (double)graph->start[graph->n]);
  const size_t enough  = threads > 1 ? PARTS_PER_THREAD * (size_t)threads : 1;
  Part        *tree    = malloc((4 * enough + 2) * sizeof *tree); /* level by level */
  Dissection   d       = {.whole = graph};
  size_t       count   = 2;

  if (!tree) return false;
  for (int32_t v = 0; v < graph->n; v++) order[v] = v;
  Step(&d, &(Part){graph->n, order, *graph, BOTH_STARTS}, 0, d.parts = tree);
  for (; count < enough; count *= 2, d.parts = d.sides) {
    d.sides = d.parts + count;
    MJDRunJobs(count, StepJob, &d);
  }
  MJDRunJobs(count, FinishJob, &d);
  for (int thread = 0; thread < MJD_MOST_THREADS; thread++) free(d.local[thread]);
  free(tree);
  return !d.failed;
}
