/*
   Unknowns with the same neighbours are eliminated together at no cost, and an ordering's time falls with the square
   of their number. The components of a vector field are such unknowns, unless entries that are zero were dropped.
*/
#include "precond/direct/nodes.h"

#define LIKENESS 0.9 /* the share of their joint neighbours that each of the unknowns to be merged must have */

enum {
  LARGEST_BLOCK = 6,  /* the displacements and rotations of a shell */
  SAMPLES       = 256 /* of the points, to test a block size */
};

/* A numbering of `size` fields on the same points, point by point or field by field */
typedef struct {
  int32_t size, points;
  bool    by_field;
  int32_t coupled[LARGEST_BLOCK]; /* the first field to which each is coupled */
} Blocks;

static int32_t Unknown(const Blocks *b, int32_t point, int32_t field)
{
  return b->by_field ? field * b->points + point : point * b->size + field;
}

/*
   Whether the fields fall into sets within which all are coupled at most points, and between which none are. A grid
   that is numbered layer by layer looks like several fields too, but only adjacent layers are coupled.
*/
static bool FindCoupled(Blocks *b, int32_t met[][LARGEST_BLOCK], int32_t least)
{
  bool any = false;

  for (int32_t f = 0; f < b->size; f++) {
    for (b->coupled[f] = 0; b->coupled[f] < f && met[f][b->coupled[f]] <= least;) b->coupled[f]++;
    for (int32_t g = 0; g < f; g++)
      if ((met[f][g] > least) != (b->coupled[f] == b->coupled[g])) return false;
    any = any || b->coupled[f] < f;
  }
  return any;
}

/* Whether the rows of a point reach the same points, though perhaps not the same fields there. It tests a sample. */
static bool Fits(const MJDGraph *rows, Blocks *b, int32_t *mark)
{
  const int64_t samples = PetscMin(b->points, SAMPLES);
  PetscReal     each = 0, joint = 0;
  int32_t       row = 0, met[LARGEST_BLOCK][LARGEST_BLOCK] = {{0}};

  if (b->size * b->points != rows->n) return false;
  for (int32_t k = 0; k < b->points; k++) mark[k] = -1;
  for (int64_t s = 0; s < samples; s++) {
    const int64_t from = s * b->points / samples, to = (s + 1) * b->points / samples;
    const int32_t point = (int32_t)(from + (int64_t)(MJDScramble(s) % (uint64_t)(to - from))), first_row = row;

    for (int32_t f = 0; f < b->size; f++, row++) {
      unsigned fields = 0;

      for (size_t p = rows->start[Unknown(b, point, f)]; p < rows->start[Unknown(b, point, f) + 1]; p++) {
        const int32_t j = rows->adjacent[p], other = b->by_field ? j % b->points : j / b->size;

        fields |= 1U << (b->by_field ? j / b->points : j % b->size);
        if (other == point) continue;
        each += mark[other] != row;
        joint += mark[other] < first_row;
        mark[other] = row;
      }
      for (int32_t g = 0; g < f; g++) met[f][g] += (int32_t)(fields >> g & 1);
    }
  }
  return each > LIKENESS * b->size * joint && FindCoupled(b, met, (int32_t)samples / 2);
}

/* Gives each unknown the first of those at its point to which it is coupled, if the unknowns lie on points. */
static bool LeadBlocks(const MJDGraph *rows, int32_t *leader)
{
  for (int32_t size = LARGEST_BLOCK; size > 1; size--)
    for (int by_field = 0; by_field < 2; by_field++) {
      Blocks b = {.size = size, .points = rows->n / size, .by_field = by_field};

      if (!Fits(rows, &b, leader)) continue;
      for (int32_t k = 0; k < b.points; k++)
        for (int32_t f = 0; f < size; f++) leader[Unknown(&b, k, f)] = Unknown(&b, k, b.coupled[f]);
      return true;
    }
  return false;
}

/* Whether two sorted rows are nearly the same */
static bool AreAlike(const MJDGraph *rows, int32_t i, int32_t j)
{
  const int32_t *a = rows->adjacent + rows->start[i], *b = rows->adjacent + rows->start[j];
  const int32_t  na = MJDGraphDegree(rows, i), nb = MJDGraphDegree(rows, j);
  int32_t        spare = (int32_t)((1 - LIKENESS) * (na + nb)), p = 0, q = 0;

  if (abs(na - nb) > spare) return false;
  if (na == nb && !memcmp(a, b, na * sizeof *a)) return true;
  while (p < na && q < nb && spare >= 0) {
    const int32_t x = a[p], y = b[q];

    spare -= x != y;
    p += x <= y;
    q += y <= x;
  }
  return spare >= na - p + nb - q;
}

/* Groups the unknowns of a point, or consecutive ones that are alike. A pair is a group. Returns their number. */
static int32_t GroupUnknowns(const MJDGraph *rows, const int32_t *partner, int32_t *leader, int32_t *led,
                             int32_t *group)
{
  int32_t groups = 0;

  if (!LeadBlocks(rows, leader))
    for (int32_t i = 0; i < rows->n; i++) leader[i] = i && AreAlike(rows, leader[i - 1], i) ? leader[i - 1] : i;
  for (int32_t i = 0; i < rows->n; i++) {
    led[i] = MJD_NO_VERTEX;
    if (partner && partner[i] != MJD_NO_VERTEX) group[i] = partner[i] < i ? group[partner[i]] : groups++;
    else group[i] = led[leader[i]] = led[leader[i]] == MJD_NO_VERTEX ? groups++ : led[leader[i]];
  }
  return groups;
}

/* Groups the vertices that are neighbours and have the same other neighbours. Returns the groups, or -1. */
static int32_t GroupTwins(const MJDGraph *graph, int32_t *group)
{
  int32_t *key, *hash, *mark, groups = 0;

  if (!MJD_ALLOCATE_INTEGERS(graph->n, &key, &hash, &mark)) return -1;
  for (int32_t v = 0; v < graph->n; v++) {
    key[v]   = (int32_t)(MJDScramble(v) >> 33);
    group[v] = mark[v] = MJD_NO_VERTEX;
  }
  for (int32_t v = 0; v < graph->n; v++) {
    uint32_t sum = key[v];

    for (size_t p = graph->start[v]; p < graph->start[v + 1]; p++) sum += key[graph->adjacent[p]];
    hash[v] = (int32_t)(sum >> 1);
  }
  for (int32_t v = 0; v < graph->n; v++) {
    if (group[v] != MJD_NO_VERTEX) continue;
    group[v] = groups++;
    for (size_t p = graph->start[v], end = graph->start[v + 1]; p < end; p++) {
      const int32_t u = graph->adjacent[p];

      if (hash[u] != hash[v] || group[u] != MJD_NO_VERTEX || MJDGraphDegree(graph, u) != MJDGraphDegree(graph, v))
        continue;
      for (size_t q = graph->start[v]; mark[v] != v && q < end; q++) mark[graph->adjacent[q]] = v;
      mark[v]  = v;
      size_t q = graph->start[u];
      while (q < graph->start[u + 1] && mark[graph->adjacent[q]] == v) q++;
      if (q == graph->start[u + 1]) group[u] = group[v];
    }
  }
  free(key);
  return groups;
}

/* The pattern as a graph with loops. It borrows what it can, and all else is freed with its weights. */
static bool ViewAsGraph(const MJDRows *pattern, MJDGraph *rows)
{
  const size_t n = pattern->n, copied = sizeof(PetscInt) == sizeof(int32_t) ? 0 : pattern->start[n];

  *rows = (MJDGraph){.n = (int32_t)n, .start = pattern->start};
  if (!MJD_ALLOCATE_INTEGERS(n + copied, &rows->weight)) return false;
  rows->adjacent = copied ? rows->weight + n : (int32_t *)pattern->column;
  for (size_t i = 0; i < n; i++) rows->weight[i] = 1;
  for (size_t p = 0; p < copied; p++) rows->adjacent[p] = (int32_t)pattern->column[p];
  return true;
}

bool MJDGraphOfNodes(const MJDRows *pattern, int32_t nodes, const int32_t *node, MJDGraph *graph)
{
  MJDGraph   rows;
  const bool ok = ViewAsGraph(pattern, &rows) && MJDGraphContract(&rows, nodes, node, false, graph);

  free(rows.weight);
  return ok;
}

bool MJDMergeNodes(const MJDRows *pattern, const int32_t *partner, int32_t *node, MJDGraph *graph)
{
  MJDGraph rows, grouped = {0};
  int32_t *twin = NULL, *work;
  bool     ok   = ViewAsGraph(pattern, &rows) && MJD_ALLOCATE_INTEGERS(rows.n, &twin, &work) &&
            MJDGraphContract(&rows, GroupUnknowns(&rows, partner, twin, work, node), node, false, &grouped);

  free(rows.weight);
  *graph              = (MJDGraph){0};
  const int32_t nodes = ok ? GroupTwins(&grouped, twin) : -1;
  if (nodes == grouped.n) *graph = grouped;
  else {
    ok = nodes >= 0 && MJDGraphContract(&grouped, nodes, twin, false, graph);
    for (int32_t i = 0; ok && i < rows.n; i++) node[i] = twin[node[i]];
    MJDGraphFree(&grouped);
  }
  free(twin);
  return ok;
}
