/*
   The kernels of csr.h, written once. The including file defines
     WIDTH        the doubles in a vector
     TARGET       the function attribute that enables the instruction set
     NEIGHBOURS   the indices 1, 0, 3, 2, ... of one vector
     EVENS, ODDS  the indices of the even and of the odd scalars, real or complex, in two vectors
*/
#include "matrix/kernels/csr.h"

typedef double  Vector __attribute__((vector_size(WIDTH * sizeof(double)), aligned(sizeof(double)), may_alias));
typedef int64_t Indices __attribute__((vector_size(WIDTH * sizeof(double))));

enum {
  REALS     = sizeof(PetscScalar) / sizeof(double),
  SCALARS   = WIDTH / REALS, /* in a vector */
  MAX_PARTS = MJD_CSR_LANES / WIDTH,
  MAX_NODE  = 3,   /* rows with one pattern that share their loads from the panel */
  REGISTERS = 12,  /* that may hold sums */
  AHEAD     = 2048 /* bytes of the matrix that are fetched before they are needed */
};

#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLL(k, n)                                                                                                   \
  _Pragma("GCC unroll 8") for (ptrdiff_t k = 0; k < (n); k++) /* NOLINT(bugprone-macro-parentheses) */
#if defined(__clang__)
  #define SHUFFLE(x, y, ...) __builtin_shufflevector(x, y, __VA_ARGS__)
#else
  #define SHUFFLE(x, y, ...) __builtin_shuffle(x, y, (Indices){__VA_ARGS__})
#endif

/* i x, for complex numbers in pairs of lanes */
INLINE Vector TimesI(Vector x)
{
  Vector sign;

  UNROLL (l, WIDTH) sign[l] = l % 2 ? 1 : -1;
  return sign * SHUFFLE(x, x, NEIGHBOURS);
}

/* A square of scalars is transposed by log2(SCALARS) rounds that separate the even scalars from the odd ones. */
INLINE void TransposeSquare(Vector v[SCALARS])
{
  UNROLL (round, __builtin_ctz(SCALARS)) {
    Vector w[SCALARS];

    UNROLL (k, SCALARS) w[k] = v[k];
    UNROLL (k, SCALARS / 2) v[k] = SHUFFLE(w[2 * k], w[2 * k + 1], EVENS);
    UNROLL (k, SCALARS / 2) v[SCALARS / 2 + k] = SHUFFLE(w[2 * k], w[2 * k + 1], ODDS);
  }
}

/* The real numbers diagonal[i] and on, each in all lanes of its scalar */
INLINE Vector Scales(const PetscScalar *diagonal, ptrdiff_t i)
{
  if (!diagonal) return (Vector){0} + 1;
  const Vector d = *(const Vector *)(diagonal + i);

  if (REALS == 1) return d;
  return d + SHUFFLE(d, d, NEIGHBOURS);
}

INLINE double Scale(const PetscScalar *diagonal, ptrdiff_t i)
{
  return diagonal ? PetscRealPart(diagonal[i]) : 1;
}

static TARGET void Transpose(const MJDCsrProduct *product, PetscInt first, PetscInt end)
{
  const ptrdiff_t    length = product->lanes / REALS, count = product->count, ld = product->ldx;
  const PetscScalar *X     = product->X;
  PetscScalar       *panel = product->panel[0];
  ptrdiff_t          i     = first;

  for (; i + SCALARS <= end; i += SCALARS) {
    const Vector right = Scales(product->right, i);

    for (ptrdiff_t j = 0; j < length; j += SCALARS) {
      Vector v[SCALARS];

      UNROLL (k, SCALARS) {
        v[k] = (Vector){0};
        if (j + k < count) v[k] = right * *(const Vector *)(X + (j + k) * ld + i);
      }
      TransposeSquare(v);
      UNROLL (k, SCALARS) *(Vector *)(panel + (i + k) * length + j) = v[k];
    }
  }
  for (; i < end; i++)
    for (ptrdiff_t j = 0; j < length; j++)
      panel[i * length + j] = j < count ? Scale(product->right, i) * X[j * ld + i] : 0;
}

/* Writes `rows` rows of a tile to the rows of Y from `first` on. */
static TARGET void StoreTile(const MJDCsrProduct *product, const PetscScalar *tile, ptrdiff_t first, ptrdiff_t rows)
{
  const ptrdiff_t length = product->lanes / REALS, count = product->count, ld = product->ldy;
  const double    factor = product->factor;
  PetscScalar    *Y      = product->Y + first;
  ptrdiff_t       i      = 0;

  for (; i + SCALARS <= rows; i += SCALARS) {
    const Vector left = factor * Scales(product->left, first + i);

    for (ptrdiff_t j = 0; j < count; j += SCALARS) {
      Vector v[SCALARS];

      UNROLL (k, SCALARS) v[k] = *(const Vector *)(tile + (i + k) * length + j);
      TransposeSquare(v);
      UNROLL (k, SCALARS)
        if (j + k < count) *(Vector *)(Y + (j + k) * ld + i) = left * v[k];
    }
  }
  for (; i < rows; i++)
    for (ptrdiff_t j = 0; j < count; j++)
      Y[j * ld + i] = factor * Scale(product->left, first + i) * tile[i * length + j];
}

/* The address may lie beyond the array. */
INLINE void Fetch(const void *address)
{
  __builtin_prefetch((const void *)((uintptr_t)address + AHEAD)); /* NOLINT(performance-no-int-to-ptr) */
}

/* sum[r][c] += part c (real or imaginary) of value[r * length] times a row of the panel */
INLINE void AddEntry(ptrdiff_t parts, ptrdiff_t rows, const PetscScalar *value, ptrdiff_t length, const Vector *x,
                     Vector sum[MAX_NODE][REALS][MAX_PARTS])
{
  UNROLL (r, rows)
    UNROLL (c, REALS)
      UNROLL (p, parts) sum[r][c][p] += ((const double *)(value + r * length))[c] * x[p];
}

/*
   Rows i to i + rows - 1 of M times the panel, for rows that share a pattern. Where the registers allow, two sums take
   alternate entries, so that an addition need not wait for the one before.
*/
INLINE void MultiplyRows(ptrdiff_t parts, ptrdiff_t rows, MJDCompressedRows M, ptrdiff_t i, const Vector *panel,
                         bool add, Vector *y)
{
  const ptrdiff_t    length = M.start[i + 1] - M.start[i], other = 2 * rows * REALS * parts <= REGISTERS;
  const PetscInt    *column = M.column + M.start[i];
  const PetscScalar *value  = M.value + M.start[i];
  Vector             sum[2][MAX_NODE][REALS][MAX_PARTS];
  ptrdiff_t          j = 0;

  UNROLL (r, rows)
    UNROLL (c, REALS)
      UNROLL (p, parts) sum[0][r][c][p] = sum[1][r][c][p] = (Vector){0};
  for (; j + 1 < length; j += 2) {
    if (rows > 1) { /* the hardware follows the arrays only if they are read in order */
      Fetch(value + rows * j);
      Fetch(column + rows * j);
    }
    AddEntry(parts, rows, value + j, length, panel + parts * column[j], sum[0]);
    AddEntry(parts, rows, value + j + 1, length, panel + parts * column[j + 1], sum[other]);
  }
  if (j < length) AddEntry(parts, rows, value + j, length, panel + parts * column[j], sum[0]);
  UNROLL (r, rows) {
    UNROLL (p, parts) {
      if (other)
        UNROLL (c, REALS) sum[0][r][c][p] += sum[1][r][c][p];
      if (REALS == 2) sum[0][r][0][p] += TimesI(sum[0][r][REALS - 1][p]);
      if (add) sum[0][r][0][p] += y[r * parts + p];
      y[r * parts + p] = sum[0][r][0][p];
    }
  }
}

/* Whether row i + 1 has the pattern of row i, as the unknowns of one node of a mesh do */
INLINE bool SharesPattern(MJDCompressedRows M, ptrdiff_t i)
{
  const ptrdiff_t length = M.start[i + 1] - M.start[i];
  const PetscInt *column = M.column + M.start[i];

  return length && M.start[i + 2] - M.start[i + 1] == length && column[0] == column[length] &&
         !memcmp(column, column + length, (size_t)length * sizeof(PetscInt));
}

INLINE void MultiplyAs(ptrdiff_t parts, const MJDCsrProduct *product, ptrdiff_t first, ptrdiff_t end)
{
  const MJDCompressedRows own = product->block[0], halo = product->block[1];
  const ptrdiff_t         most = REGISTERS / (REALS * parts);
  Vector                  tile[MJD_CSR_TILE * MAX_PARTS] __attribute__((aligned(MJD_ROW_BYTES)));

  for (; first < end; first += MJD_CSR_TILE) {
    const ptrdiff_t last = PetscMin(first + MJD_CSR_TILE, end);

    for (ptrdiff_t i = first, rows = 1; i < last; i += rows) {
      Vector *y = tile + (i - first) * parts;

      for (rows = 1; rows < PetscMin(most, MAX_NODE) && i + rows < last && SharesPattern(own, i + rows - 1);) rows++;
      if (most >= 3 && rows == 3) MultiplyRows(parts, 3, own, i, product->panel[0], false, y);
      else if (most >= 2 && rows == 2) MultiplyRows(parts, 2, own, i, product->panel[0], false, y);
      else MultiplyRows(parts, 1, own, i, product->panel[0], false, y);
    }
    for (ptrdiff_t i = first; i < last && halo.start; i++)
      if (halo.start[i] < halo.start[i + 1])
        MultiplyRows(parts, 1, halo, i, product->panel[1], true, tile + (i - first) * parts);
    StoreTile(product, (const PetscScalar *)tile, first, last - first);
  }
}

static TARGET void Multiply(const MJDCsrProduct *product, PetscInt first, PetscInt end)
{
  const PetscInt parts = product->lanes / WIDTH;

  if (parts == MAX_PARTS) MultiplyAs(MAX_PARTS, product, first, end);
  else if (MAX_PARTS > 4 && parts == 4) MultiplyAs(4, product, first, end);
  else if (MAX_PARTS > 2 && parts == 2) MultiplyAs(2, product, first, end);
  else MultiplyAs(1, product, first, end);
}
