/*
   Recognizes a file that holds only the upper triangle of a matrix, in blocks of some size. That is what PETSc writes
   for an SBAIJ matrix, under the same header as for a whole one.
*/
#ifndef MJD_TRIANGLE_H
#define MJD_TRIANGLE_H

#include <stdint.h>

/* Sets of block sizes from 1 to 64, in which size b is bit b - 1. */
typedef struct {
  uint64_t none_below; /* those that divide the order, and leave no entry below the diagonal blocks */
  uint64_t some_above; /* those that leave an entry above them */
} Triangle;

Triangle TriangleBegin(int64_t rows, int64_t cols);
void     TriangleAdd(Triangle *triangle, int64_t row, int64_t col);
/* The block size of the triangle, or 0 if the entries so far are not one. */
int TriangleBlock(const Triangle *triangle);

#endif
