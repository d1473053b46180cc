/* The entries of a matrix, sorted by the pivot with whose front they are assembled. */
#ifndef MJD_FRONTAL_ENTRIES_H
#define MJD_FRONTAL_ENTRIES_H

#include "matrix/pages.h"
#include "precond/frontal/front.h"
#include "precond/frontal/tree.h"

/* One side of the permuted matrix by columns, in the precision of the factor. The diagonal is on side 0. */
typedef struct {
  size_t  *start;
  int32_t *row;
  char    *value;
  MJDPages pages; /* which hold all three */
} MJDTriangleEntries;

static inline size_t MJDTriangleBytes(int32_t n, size_t entries, size_t size)
{
  return ((size_t)n + 2) * sizeof(size_t) + (entries + 1) * (size + sizeof(int32_t));
}

/* Of a matrix with one side only the upper triangle is read. Returns false if memory ran out. */
bool MJDSortEntries(const MJDTree *tree, const MJDRows *rows, MJDArithmetic kind, MJDTriangleEntries side[2]);

#endif
