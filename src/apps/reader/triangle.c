#include "apps/reader/triangle.h"

void TriangleAllowBlocks(Triangle *triangle, int64_t rows, int64_t cols)
{
  for (int block = 1; block <= 64 && rows == cols; block++) {
    if (rows % block == 0) triangle->none_below |= UINT64_C(1) << (block - 1);
  }
}

void TriangleAdd(Triangle *triangle, int64_t row, int64_t col, bool is_zero)
{
  triangle->has_lower |= row > col && !is_zero;
  triangle->has_upper |= row < col && !is_zero;
  for (uint64_t open = triangle->none_below & ~(col > row ? triangle->some_above : 0); open; open &= open - 1) {
    const int      block = __builtin_ctzll(open) + 1;
    const uint64_t bit   = UINT64_C(1) << (block - 1);

    if (col / block > row / block) triangle->some_above |= bit;
    if (col / block < row / block) triangle->none_below &= ~bit;
  }
}

/* Diagonal blocks are stored whole, zeros included, so the smallest size that fits is the matrix's own. */
int TriangleBlock(const Triangle *triangle)
{
  const uint64_t smallest = triangle->none_below & -triangle->none_below;

  if (!triangle->has_lower || !triangle->has_upper) return triangle->has_lower || triangle->has_upper;
  return smallest & triangle->some_above ? __builtin_ctzll(smallest) + 1 : 0;
}
