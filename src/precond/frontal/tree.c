/* Amalgamates the nodes of an elimination tree into fronts, and finds the rows of each front. */
#include "precond/frontal/tree.h"

/* What a front costs in a solve beyond its entries, counted in entries: to begin it, and to fetch each of its rows */
#define FRONT_COST 32.0
#define ROW_COST   1.0
/* The same for each entry of the contribution that it passes on, which costs only in the factorization */
#define CONTRIBUTION_COST 0.01

/*
   Merging a child into its parent fills the child's columns up with zeros, and saves a front. The zeros that it has
   already count too, or a chain of small nodes would grow into a dense triangle. Returns the new zeros, or -1.
*/
static double MergeZeros(const MJDOrdering *ordering, const int32_t *width, const double *zeros, int32_t child,
                         int32_t parent)
{
  const double rows = ordering->below[child], more = width[child] * (width[parent] + ordering->below[parent] - rows);

  return more == 0 || zeros[child] + more <= FRONT_COST + rows * (ROW_COST + CONTRIBUTION_COST * rows / 2) ? more : -1;
}

/* Finds the front of each node, and returns their count. `work` has room for four numbers for each node. */
static int32_t Amalgamate(const MJDOrdering *ordering, int32_t *front, int32_t *work, double *zeros)
{
  const int32_t nodes = ordering->nodes;
  int32_t      *width = work, *child = width + nodes, *sibling = child + nodes, *tallest = sibling + nodes;
  int32_t       fronts = nodes;

  for (int32_t v = 0; v < nodes; v++) child[v] = tallest[v] = front[v] = -1;
  for (int32_t v = 0; v < nodes; v++) {
    const int32_t parent = ordering->parent[v];

    width[v] = ordering->first[v + 1] - ordering->first[v];
    /* The tallest child goes first, since each merger makes the next dearer. */
    for (int32_t c = tallest[v], next = child[v]; c >= 0; c = next, next = c < 0 ? -1 : sibling[c]) {
      const double more = front[c] < 0 ? MergeZeros(ordering, width, zeros, c, v) : -1;

      if (more < 0) continue;
      zeros[v] += zeros[c] + more;
      width[v] += width[c];
      front[c] = v;
      fronts--;
    }
    if (parent < 0) continue;
    sibling[v]    = child[parent];
    child[parent] = v;
    if (tallest[parent] < 0 || ordering->below[v] >= ordering->below[tallest[parent]]) tallest[parent] = v;
  }
  for (int32_t v = nodes - 1, f = fronts; v >= 0; v--) front[v] = front[v] < 0 ? --f : front[front[v]];
  return fronts;
}

/* Links the fronts and numbers their unknowns. `first` gets the position of each node's first one. */
static void Arrange(const MJDOrdering *ordering, const int32_t *front, int32_t *first, MJDTree *tree)
{
  for (int32_t v = 0; v < ordering->nodes; v++) { /* the last node of a front is its top */
    const int32_t f = front[v];

    first[v] = tree->first[f + 1];
    tree->first[f + 1] += ordering->first[v + 1] - ordering->first[v];
    tree->start[f + 1] = (size_t)ordering->below[v];
    tree->parent[f]    = ordering->parent[v] < 0 ? -1 : front[ordering->parent[v]];
    tree->child[f]     = -1;
  }
  for (int32_t f = 0; f < tree->fronts; f++) {
    const PetscReal pivots = tree->first[f + 1], below = (PetscReal)tree->start[f + 1];

    tree->entries += pivots * (below + (pivots + 1) / 2);
    tree->flops += MJDFrontFlops(pivots, below);
    tree->first[f + 1] += tree->first[f];
    tree->start[f + 1] += tree->start[f];
    tree->sibling[f] = tree->parent[f] < 0 ? -1 : tree->child[tree->parent[f]];
    if (tree->parent[f] >= 0) tree->child[tree->parent[f]] = f;
  }
  for (int32_t v = 0; v < ordering->nodes; v++) {
    first[v] += tree->first[front[v]];
    for (int32_t k = ordering->first[v], p = first[v]; k < ordering->first[v + 1]; k++, p++) {
      tree->order[p]                     = ordering->order[k];
      tree->position[ordering->order[k]] = p;
    }
  }
}

/*
   A node is a row of every front on the paths that lead to it from its earlier neighbours. Taking the nodes in order
   leaves the rows of each front sorted.
*/
static bool FindRows(const MJDOrdering *ordering, const int32_t *front, const int32_t *first, MJDTree *tree)
{
  const int32_t nodes = ordering->nodes;
  size_t       *end = calloc((size_t)nodes + 1, sizeof *end), *next = MJDAllocate(tree->fronts, sizeof *next);
  int32_t      *earlier = calloc(ordering->start[nodes] + 1, sizeof *earlier); /* the fronts of those neighbours */
  int32_t      *seen    = calloc((size_t)tree->fronts + 1, sizeof *seen);
  const bool    ok      = end && next && earlier && seen;

  if (ok) {
    for (size_t e = 0; e < ordering->start[nodes]; e++) end[ordering->later[e] + 1]++;
    for (int32_t v = 0; v < nodes; v++) end[v + 1] += end[v];
    for (int32_t v = 0; v < nodes; v++)
      for (size_t e = ordering->start[v]; e < ordering->start[v + 1]; e++)
        earlier[end[ordering->later[e]]++] = front[v];
    memcpy(next, tree->start, (size_t)tree->fronts * sizeof *next);
  }
  for (int32_t v = 0; ok && v < nodes; v++) {
    const int32_t width = ordering->first[v + 1] - ordering->first[v];

    seen[front[v]] = v + 1;
    for (size_t e = v ? end[v - 1] : 0; e < end[v]; e++)
      for (int32_t f = earlier[e]; seen[f] != v + 1; f = tree->parent[f]) {
        seen[f] = v + 1;
        for (int32_t k = 0; k < width; k++) tree->row[next[f]++] = first[v] + k;
      }
  }
  free(end);
  free(next);
  free(earlier);
  free(seen);
  return ok;
}

bool MJDTreeCreate(const MJDOrdering *ordering, MJDTree *tree)
{
  int32_t *front = calloc(5 * (size_t)ordering->nodes + 1, sizeof *front);
  double  *zeros = calloc((size_t)ordering->nodes + 1, sizeof *zeros);
  int32_t *work  = front ? front + ordering->nodes : NULL;
  bool     ok    = front && zeros;

  *tree = (MJDTree){.n = ordering->n, .fronts = ok ? Amalgamate(ordering, front, work, zeros) : 0};
  free(zeros);

  const size_t fronts = tree->fronts;
  tree->order         = MJDAllocate(tree->n, sizeof *tree->order);
  tree->position      = MJDAllocate(tree->n, sizeof *tree->position);
  tree->first         = calloc(fronts + 1, sizeof *tree->first);
  tree->start         = calloc(fronts + 1, sizeof *tree->start);
  tree->parent        = calloc(fronts + 1, sizeof *tree->parent);
  tree->child         = calloc(fronts + 1, sizeof *tree->child);
  tree->sibling       = calloc(fronts + 1, sizeof *tree->sibling);
  ok =
    ok && tree->order && tree->position && tree->first && tree->start && tree->parent && tree->child && tree->sibling;
  if (ok) {
    Arrange(ordering, front, work, tree);
    tree->row = MJDAllocate(tree->start[fronts], sizeof *tree->row);
    ok        = tree->row && FindRows(ordering, front, work, tree);
  }
  free(front);
  return ok;
}

void MJDTreeFree(MJDTree *tree)
{
  free(tree->order);
  free(tree->position);
  free(tree->first);
  free(tree->start);
  free(tree->parent);
  free(tree->child);
  free(tree->sibling);
  free(tree->row);
  *tree = (MJDTree){0};
}
