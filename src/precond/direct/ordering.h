/*
   A fill-reducing ordering of a symmetric pattern, with its elimination tree and column counts. Not collective.

   Unknowns with nearly the same neighbours, such as those of one mesh point, are merged into a node, and so are the two
   of a pair. A node is given the union of its unknowns' patterns, and the tree and the counts are exact for that
   slightly larger pattern. Nodes are numbered in the order of elimination, which is a postorder of the tree.
*/
#ifndef MJD_DIRECT_ORDERING_H
#define MJD_DIRECT_ORDERING_H

#include <stdbool.h>
#include "precond/direct/rows.h"

typedef struct {
  int32_t   n, nodes;
  int32_t  *order, *position; /* the unknown at each position, and the position of each unknown */
  uint8_t  *paired;           /* at position k: whether k and k + 1 are meant for a 2 x 2 pivot */
  int32_t  *first;            /* node v has the positions from first[v] up to first[v + 1] */
  int32_t  *parent;           /* of each node, or -1 */
  int32_t  *below;            /* the rows of L below each node's diagonal block */
  size_t   *start;            /* of each node in `later`, then its length */
  int32_t  *later;            /* the node's neighbours in the matrix that have higher numbers, unsorted */
  PetscReal entries, flops;   /* of a real L D L^T: the sums of the column counts and of their squares */
  bool      dissected;
} MJDOrdering;

static inline const char *MJDOrderingName(const MJDOrdering *ordering)
{
  return ordering->dissected ? "nested dissection" : "minimum fill";
}

/*
   The pattern is symmetric, with all rows on this rank. `matrix` has values within that pattern and is equilibrated, or
   is NULL. A row of it whose diagonal is weak is paired with another such, or else comes no earlier than a neighbour
   whose elimination gives it a pivot.
*/
PetscErrorCode MJDOrderingCreate(const MJDRows *pattern, const MJDRows *matrix, MJDOrdering *ordering, PetscBool *ok);
void           MJDOrderingFree(MJDOrdering *ordering);

#endif
