/*
   Nested dissection: a separator comes after the two sides that it parts, and those are ordered in the same way.
   A small part is ordered by minimum fill, together with the separators that surround it.

   A separator starts from a multilevel bisection, which suits meshes, or from a level of a breadth-first search, which
   finds the oblique and smaller separators of lattices. The first parts try both, and the others follow their parents.
*/
#include "precond/graph/graph.h"
#include "precond/graph/tuning.h"

enum {
  MULTILEVEL = 1,
  LEVEL_SET  = 2
};

typedef struct {
  const MJDGraph *whole;
  int32_t        *local; /* workspace for MJDGraphExtract() */
} Dissection;

/* Reorders a list of vertices of the whole graph. */
static bool OrderLeaf(const Dissection *d, int32_t count, int32_t *vertices)
{
  MJDGraph leaf = {0};
  int32_t *order;

  const bool ok = MJD_ALLOCATE_INTEGERS(count, &order) &&
                  MJDGraphExtract(d->whole, count, vertices, true, d->local, &leaf) &&
                  MJDOrderByMinimumFill(&leaf, count, order);
  for (int32_t k = 0; ok && k < count; k++) order[k] = vertices[order[k]];
  if (ok) memcpy(vertices, order, count * sizeof *order);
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

/* Separates from each of the `starts`, which it narrows for the sides. `side` has room for two results. */
static bool Separate(const Dissection *d, const MJDGraph *part, int *starts, uint8_t *side)
{
  uint8_t *other = *starts & MULTILEVEL ? side + part->n : side;

  if (*starts & MULTILEVEL && !(MJDBisect(part, side) && MJDSeparate(part, side))) return false;
  if (*starts & LEVEL_SET && !(MJDBisectByLevels(part, other) && MJDSeparate(part, other))) return false;
  if (*starts != (MULTILEVEL | LEVEL_SET)) return true;

  const double multilevel = Cost(part, side), level_set = Cost(part, other);
  if (level_set < multilevel) memcpy(side, other, part->n);
  const bool clear = fmax(multilevel, level_set) > CLEAR_LEAD * fmin(multilevel, level_set);
  if (multilevel > 0 && (clear || part->n < RIVALRY_SHARE * d->whole->n)) /* components tell nothing */
    *starts = level_set < multilevel ? LEVEL_SET : MULTILEVEL;
  return true;
}

/* `vertices` names those of the part in the whole graph, and is put in the order of elimination. */
static bool Dissect(const Dissection *d, const MJDGraph *part, int starts, int32_t *vertices)
{
  const int32_t n = part->n;
  int32_t      *sorted, *named, count[3] = {0, 0, 0};
  uint8_t      *side = malloc(2 * (size_t)n + 1);
  bool          ok   = MJD_ALLOCATE_INTEGERS(n, &sorted, &named) && side && Separate(d, part, &starts, side);

  for (int32_t v = 0; ok && v < n; v++) count[side[v]]++;
  if (ok && (!count[0] || !count[1])) ok = OrderLeaf(d, n, vertices);
  else if (ok) {
    int32_t at[3] = {0, count[0], count[0] + count[1]};

    for (int32_t v = 0; v < n; v++) sorted[at[side[v]]++] = v;
    for (int32_t k = 0; k < n; k++) named[k] = vertices[sorted[k]];
    memcpy(vertices, named, n * sizeof *named);
    for (int32_t s = 0, first = 0; ok && s < 2; first += count[s++]) {
      MJDGraph half = {0};

      if (count[s] <= LEAF_VERTICES) ok = OrderLeaf(d, count[s], vertices + first);
      else
        ok = MJDGraphExtract(part, count[s], sorted + first, false, d->local, &half) &&
             Dissect(d, &half, starts, vertices + first);
      MJDGraphFree(&half);
    }
  }
  free(sorted);
  free(side);
  return ok;
}

bool MJDOrderByDissection(const MJDGraph *graph, int32_t *order)
{
  Dissection d = {.whole = graph};

  if (!MJD_ALLOCATE_INTEGERS(graph->n, &d.local)) return false;
  for (int32_t v = 0; v < graph->n; v++) {
    order[v]   = v;
    d.local[v] = MJD_NO_VERTEX;
  }
  const bool ok = Dissect(&d, graph, MULTILEVEL | LEVEL_SET, order);
  free(d.local);
  return ok;
}
