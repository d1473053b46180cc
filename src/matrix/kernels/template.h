/*
   The kernels, written once. The including file defines
     Real          float or double
     VECTOR_BYTES  the width of the hardware's vectors; wider ones compile to slow code
     NEIGHBOURS    the indices 1, 0, 3, 2, ... of one such vector
     TARGET        the function attribute that enables the instruction set
     ROW_BYTES     optional: the width of a narrower row, for which there is only the recurrence
*/
#include <stddef.h>
#include "matrix/kernels/kernels.h"

#if !defined(ROW_BYTES)
  #define ROW_BYTES MJD_ROW_BYTES
#endif

typedef Real Vector __attribute__((vector_size(VECTOR_BYTES), may_alias));

enum {
  PARTS     = ROW_BYTES / VECTOR_BYTES,
  WIDTH     = VECTOR_BYTES / sizeof(Real),
  LANES     = PARTS * WIDTH,
  SLICE     = MJD_SLICE_ROWS,
  TILE_ROWS = 32, /* of a product that waits in the first cache */
  SUM_ROWS  = 512 /* the longest sum that is formed in the kernels' precision */
};

typedef double Doubles __attribute__((vector_size(WIDTH * sizeof(double)), aligned(sizeof(double)), may_alias));

typedef struct {
  Vector part[PARTS];
} Row;

typedef struct {
  Row direct, crossed;
} Factor;

#define INLINE       static inline __attribute__((always_inline)) TARGET
#define EACH_PART(k) _Pragma("GCC unroll 4") for (int k = 0; k < PARTS; k++) /* NOLINT(bugprone-macro-parentheses) */
#define EACH_ROW(r, count)                                                                                             \
  _Pragma("GCC unroll 4") for (int r = 0; r < (count); r++) /* NOLINT(bugprone-macro-parentheses) */

/* x[l ^ 1] in lane l */
INLINE Vector Neighbours(Vector x)
{
#if defined(__clang__)
  return __builtin_shufflevector(x, x, NEIGHBOURS);
#else
  typedef __typeof__((x < x)[0]) Index;
  typedef Index                  Indices __attribute__((vector_size(VECTOR_BYTES)));

  return __builtin_shuffle(x, (Indices){NEIGHBOURS});
#endif
}

INLINE Factor ToFactor(const MJDLanes *c)
{
  Factor f;

  EACH_PART (k) f.direct.part[k] = __builtin_convertvector(((const Doubles *)c->direct)[k], Vector);
  EACH_PART (k) f.crossed.part[k] = __builtin_convertvector(((const Doubles *)c->crossed)[k], Vector);
  return f;
}

INLINE Vector Times(const Factor *f, int k, Vector x)
{
  return f->direct.part[k] * x + f->crossed.part[k] * Neighbours(x);
}

INLINE void AddSum(Row sum, double *total)
{
  for (int l = 0; l < LANES; l++) total[l] += sum.part[l / WIDTH][l % WIDTH];
}

/* i x, for the complex numbers in pairs of lanes */
INLINE Vector Turned(Vector x)
{
  const Vector sign = __builtin_convertvector((Vector){NEIGHBOURS} > Neighbours((Vector){NEIGHBOURS}), Vector) * 2 + 1;

  return sign * Neighbours(x);
}

/* The rows of a slice that the registers can sum at once */
INLINE int Abreast(MJDValues values)
{
  const int rows = (values == MJD_VALUES_COMPLEX ? 4 : 8) / PARTS;

  return rows < SLICE ? rows : SLICE;
}

/* `count` rows of A x from row i on, without the diagonal and without the factor `alike` */
INLINE void OffDiagonal(const MJDSliced *A, MJDValues values, ptrdiff_t i, int count, const Row *x, Row *sum)
{
  const Real     *value = A->value;
  const ptrdiff_t slice = (ptrdiff_t)((size_t)i / SLICE), end = (ptrdiff_t)A->start[slice + 1] * SLICE;
  Row             imaginary[SLICE];

  EACH_ROW (r, count)
    EACH_PART (k) sum[r].part[k] = imaginary[r].part[k] = (Vector){0};
  for (ptrdiff_t j = (ptrdiff_t)A->start[slice] * SLICE + (i - slice * SLICE); j < end; j += SLICE) {
    EACH_ROW (r, count) {
      const Row *from = (const Row *)((const char *)x + (size_t)A->column[j + r] * (ROW_BYTES / MJD_COLUMN_UNIT));

      if (values == MJD_VALUES_ALIKE)
        EACH_PART (k) sum[r].part[k] += from->part[k];
      else
        EACH_PART (k) sum[r].part[k] += value[values == MJD_VALUES_REAL ? j + r : 2 * (j + r)] * from->part[k];
      if (values == MJD_VALUES_COMPLEX)
        EACH_PART (k) imaginary[r].part[k] += value[2 * (j + r) + 1] * from->part[k];
    }
  }
  if (values == MJD_VALUES_COMPLEX)
    EACH_ROW (r, count)
      EACH_PART (k) sum[r].part[k] += Turned(imaginary[r].part[k]);
}

/* (scale A(i, i) - shift) x */
INLINE Vector Diagonal(const MJDSliced *A, bool is_complex, ptrdiff_t i, Real scale, Real shift, Vector x)
{
  const Real *d = A->diagonal;

  if (!is_complex) return (scale * d[i] - shift) * x;
  return (scale * d[2 * i] - shift) * x + scale * d[2 * i + 1] * Turned(x);
}

/* Unless `general`, the diagonal and the coefficients are real. */
INLINE void RecurAs(const MJDRecurrence *step, MJDRowRange rows, MJDValues values, bool summed, bool general)
{
  const MJDSliced A     = *step->A;
  const int       count = Abreast(values);
  const Real      scale = (Real)step->scale, shift = (Real)step->shift;
  const Real      outer = values == MJD_VALUES_ALIKE ? (Real)(step->scale * A.alike) : scale;
  const Row      *x     = step->x;
  Row            *y = step->y, *t = step->t;
  Factor          c[3];

  for (int term = 0; term < 3 && summed; term++) c[term] = ToFactor(&step->c[term]);
  for (ptrdiff_t first = rows.first; first < rows.end; first += count) {
    Row sum[SLICE];

    OffDiagonal(&A, values, first, count, x, sum);
    EACH_ROW (r, count) {
      const ptrdiff_t i = first + r;
      Row             own, before, after;

      EACH_PART (k) own.part[k] = x[i].part[k];
      EACH_PART (k) before.part[k] = y[i].part[k];
      EACH_PART (k)
        after.part[k] = outer * sum[r].part[k] +
                        (Diagonal(&A, general && A.complex_diagonal, i, scale, shift, own.part[k]) - before.part[k]);
      EACH_PART (k) y[i].part[k] = after.part[k];
      if (summed && general)
        EACH_PART (k)
          t[i].part[k] += Times(c, k, before.part[k]) + Times(c + 1, k, own.part[k]) + Times(c + 2, k, after.part[k]);
      else if (summed)
        EACH_PART (k)
          t[i].part[k] += c[0].direct.part[k] * before.part[k] + c[1].direct.part[k] * own.part[k] +
                          c[2].direct.part[k] * after.part[k];
    }
  }
}

INLINE void RecurOn(const MJDRecurrence *step, MJDRowRange rows, MJDValues values)
{
  const bool general = step->A->complex_diagonal || (step->t && step->crossed);

  if (step->t && general) RecurAs(step, rows, values, true, true);
  else if (step->t) RecurAs(step, rows, values, true, false);
  else if (general) RecurAs(step, rows, values, false, true);
  else RecurAs(step, rows, values, false, false);
}

static TARGET void Recur(const MJDRecurrence *step, MJDRowRange rows)
{
  if (step->A->values == MJD_VALUES_ALIKE) RecurOn(step, rows, MJD_VALUES_ALIKE);
  else if (step->A->values == MJD_VALUES_REAL) RecurOn(step, rows, MJD_VALUES_REAL);
  else RecurOn(step, rows, MJD_VALUES_COMPLEX);
}

#if ROW_BYTES == MJD_ROW_BYTES
INLINE void ProductAs(const MJDSliced *matrix, MJDValues values, MJDRowRange rows, const Row *x, Row *Ax)
{
  const MJDSliced A     = *matrix;
  const int       count = Abreast(values);
  const Real      outer = values == MJD_VALUES_ALIKE ? (Real)A.alike : 1;

  for (ptrdiff_t i = rows.first; i < rows.end; i += count, Ax += count) {
    Row sum[SLICE];

    OffDiagonal(&A, values, i, count, x, sum);
    if (A.complex_diagonal)
      EACH_ROW (r, count)
        EACH_PART (k) Ax[r].part[k] = outer * sum[r].part[k] + Diagonal(&A, true, i + r, 1, 0, x[i + r].part[k]);
    else
      EACH_ROW (r, count)
        EACH_PART (k) Ax[r].part[k] = outer * sum[r].part[k] + Diagonal(&A, false, i + r, 1, 0, x[i + r].part[k]);
  }
}

/* Those rows of A x, in `room` unless A is the identity */
static TARGET const Row *Product(const MJDSliced *A, MJDRowRange rows, const Row *x, Row *room)
{
  if (!A->diagonal) return x + rows.first;
  if (A->values == MJD_VALUES_ALIKE) ProductAs(A, MJD_VALUES_ALIKE, rows, x, room);
  else if (A->values == MJD_VALUES_REAL) ProductAs(A, MJD_VALUES_REAL, rows, x, room);
  else ProductAs(A, MJD_VALUES_COMPLEX, rows, x, room);
  return room;
}

/* Up to `most` rows from `first` on */
INLINE MJDRowRange Part(MJDRowRange rows, int32_t first, int32_t most)
{
  return (MJDRowRange){first, rows.end - first < most ? rows.end : first + most};
}

static TARGET void Multiply(MJDProduct *step, MJDRowRange rows)
{
  const Factor shift = ToFactor(&step->shift);
  const Row   *w     = step->w;
  Row         *y     = step->y, room[2][TILE_ROWS];

  for (MJDRowRange run = Part(rows, rows.first, SUM_ROWS); run.first < rows.end; run = Part(rows, run.end, SUM_ROWS)) {
    Row yy = {0}, direct = {0}, crossed = {0};

    for (MJDRowRange tile = Part(run, run.first, TILE_ROWS); tile.first < run.end;
         tile             = Part(run, tile.end, TILE_ROWS)) {
      const Row *Ax = Product(step->A, tile, step->x, room[0]), *Bx = Product(step->B, tile, step->x, room[1]);

      for (ptrdiff_t i = tile.first; i < tile.end; i++, Ax++, Bx++) {
        EACH_PART (k) {
          const Vector Mx = Ax->part[k] - Times(&shift, k, Bx->part[k]);

          yy.part[k] += Mx * Mx;
          direct.part[k] += w[i].part[k] * Mx;
          crossed.part[k] += w[i].part[k] * Neighbours(Mx);
          y[i].part[k] = Mx;
        }
      }
    }
    AddSum(yy, step->yy.direct);
    AddSum(direct, step->wy.direct);
    AddSum(crossed, step->wy.crossed);
  }
}

static TARGET void Update(MJDUpdate *step, MJDRowRange rows)
{
  const Row    alpha = ToFactor(&step->alpha).direct, beta = ToFactor(&step->beta).direct;
  const Factor c = ToFactor(&step->c);
  const Row   *s = step->s, *w = step->w, *z = step->z;
  Row         *p = step->p, *q = step->q, *t = step->t, *e = step->e;

  for (MJDRowRange run = Part(rows, rows.first, SUM_ROWS); run.first < rows.end; run = Part(rows, run.end, SUM_ROWS)) {
    Row ee = {0};

    for (ptrdiff_t i = run.first; i < run.end; i++) {
      EACH_PART (k) {
        const Vector pi = s[i].part[k] + beta.part[k] * p[i].part[k];
        const Vector qi = w[i].part[k] - Times(&c, k, z[i].part[k]) + beta.part[k] * q[i].part[k];
        const Vector ei = e[i].part[k] - alpha.part[k] * qi;

        p[i].part[k] = pi;
        q[i].part[k] = qi;
        e[i].part[k] = ei;
        t[i].part[k] += alpha.part[k] * pi;
        ee.part[k] += ei * ei;
      }
    }
    AddSum(ee, step->ee.direct);
  }
}
#endif
