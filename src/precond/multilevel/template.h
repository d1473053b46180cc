/*
   The sweeps, written once. The including file defines
     WIDTH       the floats in one of the hardware's vectors
     NEIGHBOURS  the indices 1, 0, 3, 2, ... of one such vector
     SIGNS       -1, 1, -1, 1, ... likewise
     TARGET      the function attribute that enables the instruction set

   A row is `parts` vectors. An entry of a block is up to four floats, its terms: one or two columns, real or complex.
   Both counts are constants by the time the compiler sees a loop.
*/
#include <string.h>
#include "precond/multilevel/sweeps.h"

typedef float Vector __attribute__((vector_size(WIDTH * sizeof(float)), may_alias));

enum {
  PARTS     = MJD_MAX_LANES / WIDTH,
  FLOATS    = MJD_ENTRY_FLOATS,
  SUM_RANGE = 512 /* the longest sum that is formed in single precision */
};

typedef struct {
  Vector part[PARTS];
} Row;

#define INLINE static inline __attribute__((always_inline)) TARGET
#define EACH(k, count)                                                                                                 \
  _Pragma("GCC unroll 4") for (int k = 0; k < (count); k++) /* NOLINT(bugprone-macro-parentheses) */

/* x[l ^ 1] in lane l */
INLINE Vector Neighbours(Vector x)
{
#if defined(__clang__)
  return __builtin_shufflevector(x, x, NEIGHBOURS);
#else
  typedef int32_t Indices __attribute__((vector_size(sizeof(Vector))));

  return __builtin_shuffle(x, (Indices){NEIGHBOURS});
#endif
}

INLINE Vector TimesI(Vector x)
{
  return (Vector){SIGNS} * Neighbours(x);
}

INLINE Vector Times(const MJDEntry *a, Vector x)
{
  const float *f = (const float *)a;

  if (FLOATS == 1) return f[0] * x;
  return f[0] * x + f[FLOATS - 1] * TimesI(x);
}

/* y(row[e]) -= value(e, :) x, for the `width` rows of x */
INLINE void Scatter(const int32_t *row, const MJDEntry *value, ptrdiff_t count, int width, int parts, const Row *x,
                    Vector *y)
{
  const int    terms = width * FLOATS;
  const float *f     = (const float *)value;
  Row          term[2 * FLOATS];

  EACH(t, terms) EACH(k, parts) term[t].part[k] = x[t / FLOATS].part[k];
  if (FLOATS == 2) EACH(c, width) EACH(k, parts) term[FLOATS * c + FLOATS - 1].part[k] = TimesI(x[c].part[k]);
  for (ptrdiff_t e = 0; e < count; e++) {
    Vector *target = y + (ptrdiff_t)row[e] * parts;
    Row     sum;

    EACH(k, parts) sum.part[k] = target[k];
    EACH(t, terms) EACH(k, parts) sum.part[k] -= f[terms * e + t] * term[t].part[k];
    EACH(k, parts) target[k] = sum.part[k];
  }
}

/* y = the sum of value(e, :)^H x(row[e]). It runs down, as the backward sweep does, so that the processor sees one
   stream. Two running sums halve the chain of dependent additions. */
INLINE void Gather(const int32_t *row, const MJDEntry *value, ptrdiff_t count, int width, int parts, const Vector *x,
                   Row *y)
{
  const int    terms = width * FLOATS;
  const float *f     = (const float *)value;
  Row          even[2 * FLOATS], odd[2 * FLOATS];
  ptrdiff_t    e = count - 1;

  EACH(t, terms) EACH(k, parts) even[t].part[k] = odd[t].part[k] = (Vector){0};
  for (; terms < 4 && e > 0; e -= 2) {
    EACH(t, terms) EACH(k, parts) even[t].part[k] += f[terms * e + t] * x[(ptrdiff_t)row[e] * parts + k];
    EACH(t, terms) EACH(k, parts) odd[t].part[k] += f[terms * (e - 1) + t] * x[(ptrdiff_t)row[e - 1] * parts + k];
  }
  for (; e >= 0; e--)
    EACH(t, terms) EACH(k, parts) even[t].part[k] += f[terms * e + t] * x[(ptrdiff_t)row[e] * parts + k];
  EACH(t, terms) EACH(k, parts) even[t].part[k] += odd[t].part[k];
  EACH(c, width) EACH(k, parts) y[c].part[k] = even[FLOATS * c].part[k];
  if (FLOATS == 2) EACH(c, width) EACH(k, parts) y[c].part[k] -= TimesI(even[FLOATS * c + FLOATS - 1].part[k]);
}

INLINE void ForwardBlock(const int32_t *row, const MJDEntry *value, ptrdiff_t count, const MJDEntry *inverse, int width,
                         int parts, Vector *pivot, Vector *x)
{
  Row known[2];

  EACH(c, width) EACH(k, parts) known[c].part[k] = pivot[c * parts + k];
  Scatter(row, value, count, width, parts, known, x);
  EACH(r, width) EACH(k, parts) pivot[r * parts + k] = Times(inverse + 2 * r, known[0].part[k]);
  if (width == 2) EACH(r, width) EACH(k, parts) pivot[r * parts + k] += Times(inverse + 2 * r + 1, known[1].part[k]);
}

INLINE void ForwardLevel(const MJDLevel *level, MJDTriangle t, int parts, ptrdiff_t first, Vector *x)
{
  for (ptrdiff_t b = 0, p = 0, blocks = level->blocks; b < blocks; b++) {
    const ptrdiff_t count = t.start[b + 1] - t.start[b], width = level->width[b];
    Vector         *pivot = x + (first + p) * parts;

    if (width == 1) ForwardBlock(t.row + t.start[b], t.value, count, t.inverse + 2 * p, 1, parts, pivot, x);
    else ForwardBlock(t.row + t.start[b], t.value, count, t.inverse + 2 * p, 2, parts, pivot, x);
    t.value += width * count;
    p += width;
  }
}

static TARGET void Forward(const MJDLevel *level, int side, MJDPanelShape shape, float *x)
{
  if (shape.lanes == MJD_MAX_LANES) ForwardLevel(level, level->side[side], PARTS, shape.rows - level->n, (Vector *)x);
  else ForwardLevel(level, level->side[side], PARTS / 2, shape.rows - level->n, (Vector *)x);
}

INLINE void BackwardBlock(const int32_t *row, const MJDEntry *value, ptrdiff_t count, int width, int parts,
                          Vector *pivot, const Vector *x)
{
  Row sum[2];

  Gather(row, value, count, width, parts, x, sum);
  EACH(c, width) EACH(k, parts) pivot[c * parts + k] -= sum[c].part[k];
}

INLINE void BackwardLevel(const MJDLevel *level, MJDTriangle t, int parts, ptrdiff_t first, Vector *x)
{
  Vector *pivot = x + (first + level->eliminated) * parts;

  t.value += t.values;
  for (ptrdiff_t b = level->blocks - 1; b >= 0; b--) {
    const ptrdiff_t count = t.start[b + 1] - t.start[b], width = level->width[b];

    t.value -= width * count;
    pivot -= width * parts;
    if (width == 1) BackwardBlock(t.row + t.start[b], t.value, count, 1, parts, pivot, x);
    else BackwardBlock(t.row + t.start[b], t.value, count, 2, parts, pivot, x);
  }
}

static TARGET void Backward(const MJDLevel *level, int side, MJDPanelShape shape, float *x)
{
  if (shape.lanes == MJD_MAX_LANES) BackwardLevel(level, level->side[side], PARTS, shape.rows - level->n, (Vector *)x);
  else BackwardLevel(level, level->side[side], PARTS / 2, shape.rows - level->n, (Vector *)x);
}

INLINE void MultiplyColumns(MJDSparse H, bool adjoint, int parts, const Vector *x, Vector *y)
{
  if (!adjoint) memset(y, 0, (size_t)H.n * parts * sizeof *y);
  for (ptrdiff_t j = 0; j < H.n; j++) {
    const ptrdiff_t first = H.start[j], count = H.start[j + 1] - first;
    Row             row;

    if (adjoint) {
      Gather(H.row + first, H.value + first, count, 1, parts, x, &row);
      EACH(k, parts) y[j * parts + k] = row.part[k];
    } else {
      EACH(k, parts) row.part[k] = -x[j * parts + k];
      Scatter(H.row + first, H.value + first, count, 1, parts, &row, y);
    }
  }
}

static TARGET void Multiply(const MJDSparse *H, bool adjoint, MJDPanelShape shape, const float *x, float *y)
{
  if (shape.lanes == MJD_MAX_LANES) MultiplyColumns(*H, adjoint, PARTS, (const Vector *)x, (Vector *)y);
  else MultiplyColumns(*H, adjoint, PARTS / 2, (const Vector *)x, (Vector *)y);
}

INLINE Row ToRow(const double *lanes)
{
  Row row;

  for (int l = 0; l < MJD_MAX_LANES; l++) row.part[l / WIDTH][l % WIDTH] = (float)lanes[l];
  return row;
}

INLINE void AddSum(Row sum, double *total)
{
  for (int l = 0; l < MJD_MAX_LANES; l++) total[l] += sum.part[l / WIDTH][l % WIDTH];
}

INLINE void CombineRows(MJDCombination *c, ptrdiff_t rows, int parts)
{
  const Row     a[2] = {ToRow(c->a.direct), ToRow(c->a.crossed)};
  const Row     b[2] = {ToRow(c->b.direct), ToRow(c->b.crossed)};
  const Vector *x = (const Vector *)c->x, *w = (const Vector *)c->w;
  Vector       *y = (Vector *)c->y;

  c->yy = c->wy = (MJDLanes){0};
  for (ptrdiff_t first = 0; first < rows; first += SUM_RANGE) {
    Row yy = {0}, direct = {0}, crossed = {0};

    for (ptrdiff_t i = first * parts, end = PetscMin(first + SUM_RANGE, rows) * parts; i < end; i += parts) {
      EACH(k, parts)
      {
        Vector sum = y[i + k];

        if (x) {
          sum = a[0].part[k] * x[i + k] + b[0].part[k] * sum;
          if (FLOATS == 2) sum += a[1].part[k] * Neighbours(x[i + k]) + b[1].part[k] * Neighbours(y[i + k]);
          y[i + k] = sum;
        }
        yy.part[k] += sum * sum;
        if (w) direct.part[k] += w[i + k] * sum;
        if (w && FLOATS == 2) crossed.part[k] += w[i + k] * Neighbours(sum);
      }
    }
    AddSum(yy, c->yy.direct);
    AddSum(direct, c->wy.direct);
    AddSum(crossed, c->wy.crossed);
  }
}

static TARGET void Combine(MJDCombination *c, MJDPanelShape shape)
{
  if (shape.lanes == MJD_MAX_LANES) CombineRows(c, shape.rows, PARTS);
  else CombineRows(c, shape.rows, PARTS / 2);
}
