/*
   The products of tall.h, which keep a block of DEEP x BROAD vectors of sums in registers. The including file defines
   DEEP, INLINE, TARGET, the type Vector, and LoadFirst(), StoreFirst(), TimesI() and Fold() on it.
*/
#define EACH(k, n) _Pragma("GCC unroll 4") for (size_t k = 0; k < (n); k++) /* NOLINT(bugprone-macro-parentheses) */

enum {
  WIDTH     = sizeof(Vector) / sizeof(double),
  BROAD     = MJD_TALL_BROAD,
  STRIP     = DEEP * WIDTH,
  LINES     = (STRIP * sizeof(double) + MJD_ROW_BYTES - 1) / MJD_ROW_BYTES, /* of the cache, in a strip */
  DOT_ROWS  = MJD_TALL_ROWS,            /* of a tile: enough to pay for adding up the lanes of each sum */
  GROUP     = BROAD * DOT_ROWS / WIDTH, /* vectors that BROAD packed columns of a tile take */
  TILE_ROWS = 384,                      /* whole strips, of which STREAMS columns fit the first cache */
  STREAMS   = 8                         /* columns read at once: a cache set holds no more */
};

typedef Vector Unaligned __attribute__((aligned(sizeof(double))));

INLINE size_t Least(size_t a, size_t b)
{
  return a < b ? a : b;
}

INLINE Vector *Aligned(void *work)
{
  return (Vector *)((char *)work + (MJD_ROW_BYTES - (uintptr_t)work % MJD_ROW_BYTES));
}

/* x[i] and what follows it, with zeros from x[end] on */
INLINE Vector Load(const double *x, size_t i, size_t end)
{
  if (i + WIDTH <= end) return *(const Unaligned *)(x + i);
  return i < end ? LoadFirst(x + i, end - i) : (Vector){0};
}

INLINE void Store(Vector value, double *x, size_t i, size_t end)
{
  if (i + WIDTH <= end) *(Unaligned *)(x + i) = value;
  else if (i < end) StoreFirst(value, x + i, end - i);
}

/* Lane b of the result is the sum of the lanes of v[b]. */
INLINE __m256d Totals(const Vector v[BROAD])
{
  const __m256d low = _mm256_hadd_pd(Fold(v[0]), Fold(v[1])), high = _mm256_hadd_pd(Fold(v[2]), Fold(v[3]));

  return _mm256_permute2f128_pd(low, high, 0x20) + _mm256_permute2f128_pd(low, high, 0x31);
}

/* The address may lie beyond the array. */
INLINE void Fetch(const double *x, size_t bytes)
{
  __builtin_prefetch((const void *)((uintptr_t)x + bytes), 0, 2); /* NOLINT(performance-no-int-to-ptr) */
}

/* The sums of x[a] times y[b]. Meanwhile it fetches from `ahead` bytes beyond each x[a], `pace` bytes a step. */
INLINE void DotBlock(const double *const x[DEEP], const Vector *y, size_t rows, size_t ahead, size_t pace,
                     __m256d total[DEEP])
{
  Vector sum[DEEP][BROAD] = {0};
  size_t i                = 0;

  for (; i + WIDTH <= rows; i += WIDTH, y += BROAD, ahead += pace) {
    Vector left[DEEP];

    EACH(a, DEEP) left[a] = *(const Unaligned *)(x[a] + i);
    EACH(a, DEEP) Fetch(x[a], ahead);
    EACH(b, BROAD) EACH(a, DEEP) sum[a][b] += left[a] * y[b];
  }
  if (i < rows) EACH(a, DEEP) EACH(b, BROAD) sum[a][b] += LoadFirst(x[a] + i, rows - i) * y[b];
  EACH(a, DEEP) total[a] = Totals(sum[a]);
}

/* Interleaves the columns of a tile in groups of BROAD. A complex y is followed by -i y, which gives Im x^H y. */
INLINE void PackRight(size_t parts, MJDTall Y, size_t groups, Vector *packed)
{
  for (size_t c = 0; c < groups * BROAD; c++) {
    const bool    real = c < parts * Y.columns;
    const double *y    = Y.entries + (real ? c / parts * Y.stride : 0);
    const bool    turn = c % parts;
    Vector       *to   = packed + c / BROAD * GROUP + c % BROAD;

    for (size_t i = 0; i < Y.rows; i += WIDTH, to += BROAD) {
      const Vector value = Load(y, i, real ? Y.rows : 0);

      *to = turn ? -TimesI(value) : value;
    }
  }
}

static TARGET void Dot(bool is_complex, MJDTall X, MJDTall Y, MJDTall G, void *work)
{
  const size_t parts = is_complex ? 2 : 1, sums = parts * Y.columns, groups = (sums + BROAD - 1) / BROAD;
  const size_t pace   = sizeof(Vector) / groups;
  Vector      *packed = Aligned(work);

  for (size_t first = 0; first < X.rows; first += DOT_ROWS) {
    const size_t rows = Least(DOT_ROWS, X.rows - first);

    PackRight(parts, (MJDTall){Y.entries + first, rows, Y.columns, Y.stride}, groups, packed);
    for (size_t j = 0; j < X.columns; j += DEEP) {
      const size_t  next = sizeof(double) * (j + DEEP < X.columns ? DEEP * X.stride : DOT_ROWS - j * X.stride);
      const double *x[DEEP];
      __m256d       total[DEEP];

      EACH(a, DEEP) x[a] = X.entries + Least(j + a, X.columns - 1) * X.stride + first;
      for (size_t g = 0; g < groups; g++) {
        DotBlock(x, packed + g * GROUP, rows, next + g * pace * (DOT_ROWS / WIDTH), pace, total);
        for (size_t c = g * BROAD; c < Least(sums, (g + 1) * BROAD); c++) {
          double *to = G.entries + (c >> is_complex) * G.stride + parts * j + (c & is_complex);

          for (size_t a = 0; a < Least(DEEP, X.columns - j); a++) to[parts * a] += total[a][c % BROAD];
        }
      }
    }
  }
}

/*
   Adds X c[b] to sums[b] for a strip of rows; the coefficients of c[b] are `step` apart. Meanwhile it fetches from
   `ahead` bytes beyond each column.
*/
INLINE void CombineBlock(MJDTall X, const double *const c[BROAD], size_t step, bool fresh, size_t ahead, Vector *sums)
{
  Vector sum[BROAD][DEEP] = {0};

  if (!fresh) EACH(b, BROAD) EACH(a, DEEP) sum[b][a] = sums[b * DEEP + a];
  for (size_t j = 0; j < X.columns; j++) {
    const double *x = X.entries + j * X.stride;
    Vector        left[DEEP];

    EACH(a, DEEP) left[a] = Load(x, a * WIDTH, X.rows);
    EACH(line, LINES) Fetch(x, ahead + line * MJD_ROW_BYTES);
    EACH(b, BROAD) EACH(a, DEEP) sum[b][a] += left[a] * c[b][step * j];
  }
  EACH(b, BROAD) EACH(a, DEEP) sums[b * DEEP + a] = sum[b][a];
}

/* The sums of a tile, strip by strip for each group of BROAD. A complex column has two: X Re c and X Im c. */
INLINE void CombineTile(size_t parts, MJDTall X, MJDTall C, Vector *sums)
{
  const size_t count = parts * C.columns;

  for (size_t j = 0; j < X.columns; j += STREAMS) {
    const size_t columns = Least(STREAMS, X.columns - j);
    const size_t next    = sizeof(double) * (j + STREAMS < X.columns ? STREAMS * X.stride : TILE_ROWS - j * X.stride);

    for (size_t k = 0; k < count; k += BROAD) {
      const double *x    = X.entries + j * X.stride, *c[BROAD];
      Vector       *to   = sums + k * TILE_ROWS / WIDTH;
      const size_t  pace = STRIP * sizeof(double) / ((count + BROAD - 1) / BROAD);
      size_t        i = 0, ahead = next + k / BROAD * pace * (TILE_ROWS / STRIP);

      EACH(b, BROAD) c[b] = C.entries + Least((k + b) / parts, C.columns - 1) * C.stride + parts * j + b % parts;
      for (; i + STRIP <= X.rows; i += STRIP, to += BROAD * DEEP, ahead += pace - STRIP * sizeof(double))
        CombineBlock((MJDTall){(double *)x + i, STRIP, columns, X.stride}, c, parts, !j, ahead, to);
      if (i < X.rows) CombineBlock((MJDTall){(double *)x + i, X.rows - i, columns, X.stride}, c, parts, !j, ahead, to);
    }
  }
}

INLINE void CombineAs(size_t parts, MJDTall X, MJDTall C, double beta, MJDTall Y, Vector *sums)
{
  for (size_t first = 0; first < X.rows; first += TILE_ROWS) {
    const size_t rows = Least(TILE_ROWS, X.rows - first);

    CombineTile(parts, (MJDTall){X.entries + first, rows, X.columns, X.stride}, C, sums);
    for (size_t k = 0; k < Y.columns; k++) {
      const Vector *from = sums + parts * k / BROAD * BROAD * TILE_ROWS / WIDTH + parts * k % BROAD * DEEP;
      double       *y    = Y.entries + k * Y.stride + first;

      for (size_t i = 0; i < rows; i += STRIP, from += BROAD * DEEP) {
        EACH(a, DEEP)
        {
          Vector value = from[a];

          if (parts == 2) value += TimesI(from[DEEP + a]);
          if (beta != 0) value += beta * Load(y, i + a * WIDTH, rows);
          Store(value, y, i + a * WIDTH, rows);
        }
      }
    }
  }
}

static TARGET void Combine(bool is_complex, MJDTall X, MJDTall C, double beta, MJDTall Y, void *work)
{
  if (is_complex) CombineAs(2, X, C, beta, Y, Aligned(work));
  else CombineAs(1, X, C, beta, Y, Aligned(work));
}
