/*
   Undirected graphs on one rank, and the orderings that keep the fill of their elimination small.

   Nothing here calls PETSc or keeps any state, so threads may run it. A function that returns false has run out of
   memory, and leaves nothing allocated but what the Free functions release.
*/
#ifndef MJD_GRAPH_H
#define MJD_GRAPH_H

#include <stdbool.h>
#include "common.h"

#define MJD_NO_VERTEX (-1)

typedef struct {
  int32_t  n;
  size_t  *start;    /* of each vertex in `adjacent`, then its length */
  int32_t *adjacent; /* in any order, without the vertex itself */
  int32_t *weight;   /* the unknowns that each vertex stands for */
  int32_t *strength; /* the finer edges that each edge stands for, or NULL */
} MJDGraph;

/* The elimination of a graph's vertices in some order. All arrays are indexed by the step. */
typedef struct {
  int32_t  *vertex;
  int32_t  *parent;         /* the step of the parent in the elimination tree, or MJD_NO_VERTEX */
  int32_t  *below;          /* the weight of the vertex's neighbours when it is eliminated */
  PetscReal entries, flops; /* of L D L^T: the sums of the column counts and of their squares */
} MJDElimination;

static inline int32_t MJDGraphDegree(const MJDGraph *graph, int32_t v)
{
  return (int32_t)(graph->start[v + 1] - graph->start[v]);
}

/* A vertex with so many neighbours that it is best eliminated last, such as a constraint on the mean */
static inline bool MJDIsHub(PetscInt degree, PetscInt n, PetscReal entries)
{
  return degree > 5 * sqrt((PetscReal)n) && degree > 10 * entries / n;
}

/* `count` arrays of n integers in one allocation, which is freed through the first */
bool MJDAllocateIntegers(size_t n, int count, int32_t **const arrays[]);
#define MJD_ALLOCATE_INTEGERS(n, ...)                                                                                  \
  MJDAllocateIntegers(n, sizeof((int32_t **[]){__VA_ARGS__}) / sizeof(int32_t **), (int32_t * *[]){__VA_ARGS__})

bool MJDGraphAllocate(int32_t n, size_t edges, bool strengths, MJDGraph *graph);
void MJDGraphFree(MJDGraph *graph);

/* Makes one vertex of each group. The fine graph may have loops. */
bool MJDGraphContract(const MJDGraph *fine, int32_t groups, const int32_t *group, bool strengths, MJDGraph *coarse);

/*
   The subgraph of `count` vertices, numbered as they are listed. With `halo`, their other neighbours follow, joined
   only to them. `local` is workspace that holds MJD_NO_VERTEX for each vertex of the graph, before and after.
*/
bool MJDGraphExtract(const MJDGraph *graph, int32_t count, const int32_t *vertices, bool halo, int32_t *local,
                     MJDGraph *part);

/* Orders the first `inner` vertices by approximate minimum fill, given that the others are eliminated later. */
bool MJDOrderByMinimumFill(const MJDGraph *graph, int32_t inner, int32_t *order);

enum {
  MJD_SEPARATOR = 2 /* beside the sides 0 and 1 */
};

/* Gives each vertex a side, so that the sides weigh about the same and few edges join them. */
bool MJDBisect(const MJDGraph *graph, uint8_t *side);

/* The same, by the first half of a breadth-first search from a far vertex */
bool MJDBisectByLevels(const MJDGraph *graph, uint8_t *side);

/* About the flops of an elimination within a band, in the order of a breadth-first search */
bool MJDBandFlops(const MJDGraph *graph, double *flops);

/* Turns a bisection into two sides that no edge joins and a light separator near the cut. A side may end empty. */
bool MJDSeparate(const MJDGraph *graph, uint8_t *side);

/* Orders by nested dissection. */
bool MJDOrderByDissection(const MJDGraph *graph, int32_t *order);

/* The better of the two orderings, as far as it pays to try both. Vertices with very many neighbours come last. */
bool MJDEliminationChoose(const MJDGraph *graph, MJDElimination *elimination, bool *dissected);

/* The tree and the counts for an order, which is changed to a postorder of the tree with the same fill */
bool MJDEliminationCreate(const MJDGraph *graph, const int32_t *order, MJDElimination *elimination);
void MJDEliminationFree(MJDElimination *elimination);

#endif
