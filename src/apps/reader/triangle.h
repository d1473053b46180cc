/*
   Recognizes a file that holds only one triangle of a matrix. Many programs save a symmetric matrix that way without
   saying so. PETSc writes an SBAIJ matrix as an upper triangle of blocks, under the same header as a whole one.
*/
#ifndef MJD_TRIANGLE_H
#define MJD_TRIANGLE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
  bool has_lower, has_upper; /* nonzero entries on that side of the diagonal */
  /* Sets of block sizes from 1 to 64, in which size b is bit b - 1. Stored zeros count here. */
  uint64_t none_below; /* those that divide the order, and leave no entry below the diagonal blocks */
  uint64_t some_above; /* those that leave an entry above them */
} Triangle;

/* Takes a zeroed triangle, which otherwise looks for no blocks. */
void TriangleAllowBlocks(Triangle *triangle, int64_t rows, int64_t cols);
void TriangleAdd(Triangle *triangle, int64_t row, int64_t col, bool is_zero);
/* The block size of the triangle, or 0 if the entries so far are not one. */
int TriangleBlock(const Triangle *triangle);

#endif
