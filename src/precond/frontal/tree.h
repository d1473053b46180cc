/* The assembly tree: which unknowns each front eliminates and which rows it passes on, if no pivot is delayed. */
#ifndef MJD_FRONTAL_TREE_H
#define MJD_FRONTAL_TREE_H

#include <stdbool.h>
#include "precond/direct/ordering.h"

/* Fronts are numbered in postorder, and unknowns by their positions. */
typedef struct {
  int32_t   n, fronts;
  int32_t  *order, *position; /* the unknown at each position, and the position of each unknown */
  int32_t  *first;            /* front f has the pivots from first[f] up to first[f + 1] */
  int32_t  *parent;           /* or -1 */
  int32_t  *child, *sibling;  /* the last child of each front, and the child before it; or -1 */
  size_t   *start;            /* of each front in `row`, then its length */
  int32_t  *row;              /* the rows below the pivots, ascending */
  PetscReal entries, flops;   /* of a real L D L^T, with the zeros that amalgamation adds */
} MJDTree;

static inline int32_t MJDTreePivots(const MJDTree *tree, int32_t f)
{
  return tree->first[f + 1] - tree->first[f];
}

static inline int32_t MJDTreeBelow(const MJDTree *tree, int32_t f)
{
  return (int32_t)(tree->start[f + 1] - tree->start[f]);
}

/* The sum of the squares of a front's column counts */
static inline PetscReal MJDFrontFlops(PetscReal pivots, PetscReal below)
{
  return pivots * (below * (below + pivots + 1) + (pivots + 1) * (2 * pivots + 1) / 6);
}

/* Returns false if memory ran out. The tree is to be freed in either case. */
bool MJDTreeCreate(const MJDOrdering *ordering, MJDTree *tree);
void MJDTreeFree(MJDTree *tree);

#endif
