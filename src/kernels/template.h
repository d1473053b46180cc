/*
   The kernels, written once. The including file defines
     Real          float or double
     VECTOR_BYTES  the width of the hardware's vectors; wider ones compile to slow code
     NEIGHBOURS    the indices 1, 0, 3, 2, ... of one such vector
     TARGET        the function attribute that enables the instruction set
*/
#include <stddef.h>
#include "kernels/kernels.h"

typedef Real Vector __attribute__((vector_size(VECTOR_BYTES), may_alias));

enum {
  PARTS = MJD_ROW_BYTES / VECTOR_BYTES,
  WIDTH = VECTOR_BYTES / sizeof(Real),
  LANES = PARTS * WIDTH
};

typedef struct {
  Vector part[PARTS];
} Row;

typedef struct {
  Row direct, crossed;
} Factor;

#define INLINE       static inline __attribute__((always_inline)) TARGET
#define EACH_PART(k) _Pragma("GCC unroll 4") for (int k = 0; k < PARTS; k++) /* NOLINT(bugprone-macro-parentheses) */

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

  for (int l = 0; l < LANES; l++) {
    f.direct.part[l / WIDTH][l % WIDTH]  = (Real)c->direct[l];
    f.crossed.part[l / WIDTH][l % WIDTH] = (Real)c->crossed[l];
  }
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

/* Row i of A x. Two running sums halve the chain of dependent additions. */
INLINE Row RowProduct(MJDCsr A, bool is_complex, int32_t i, const Row *x)
{
  const Real     *value = A.value;
  const ptrdiff_t end   = A.start[i + 1];
  ptrdiff_t       j     = A.start[i];
  Row             first = {0}, second = {0};

  if (is_complex) {
    const Vector sign = (__builtin_convertvector((Vector){NEIGHBOURS} > Neighbours((Vector){NEIGHBOURS}), Vector) * 2) +
                        1; /* -1, 1, -1, ... */

    for (; j < end; j++) {
      EACH_PART(k) first.part[k] += value[2 * j] * x[A.column[j]].part[k];
      EACH_PART(k) second.part[k] += value[2 * j + 1] * x[A.column[j]].part[k];
    }
    EACH_PART(k) first.part[k] += sign * Neighbours(second.part[k]);
    return first;
  }
  for (; j + 1 < end; j += 2) {
    EACH_PART(k) first.part[k] += value[j] * x[A.column[j]].part[k];
    EACH_PART(k) second.part[k] += value[j + 1] * x[A.column[j + 1]].part[k];
  }
  if (j < end) EACH_PART(k) first.part[k] += value[j] * x[A.column[j]].part[k];
  EACH_PART(k) first.part[k] += second.part[k];
  return first;
}

INLINE void RecurRows(const MJDRecurrence *step, MJDRows rows, bool is_complex)
{
  const MJDCsr A     = *step->A;
  const Factor c     = ToFactor(&step->c);
  const Real   scale = (Real)step->scale, shift = (Real)step->shift;
  const Row   *x = step->x, *r = step->r;
  Row         *y = step->y;

  for (ptrdiff_t range = 0; range < rows.count; range++) {
    for (int32_t i = rows.bounds[2 * range], end = rows.bounds[2 * range + 1]; i < end; i++) {
      const Row Ax = RowProduct(A, is_complex, i, x);

      EACH_PART(k)
      y[i].part[k] = scale * Ax.part[k] + (Times(&c, k, r[i].part[k]) - y[i].part[k] - shift * x[i].part[k]);
    }
  }
}

static TARGET void Recur(const MJDRecurrence *step, MJDRows rows)
{
  if (step->A->is_complex) RecurRows(step, rows, true);
  else RecurRows(step, rows, false);
}

static TARGET void Multiply(MJDProduct *step, MJDRows rows)
{
  const MJDCsr A = *step->A, B = *step->B;
  const Factor shift = ToFactor(&step->shift);
  const Row   *x = step->x, *w = step->w;
  Row         *y = step->y;

  for (ptrdiff_t range = 0; range < rows.count; range++) {
    Row yy = {0}, direct = {0}, crossed = {0};

    for (int32_t i = rows.bounds[2 * range], end = rows.bounds[2 * range + 1]; i < end; i++) {
      const Row Ax = RowProduct(A, A.is_complex, i, x);
      const Row Bx = B.start ? RowProduct(B, B.is_complex, i, x) : x[i];

      EACH_PART(k)
      {
        const Vector Mx = Ax.part[k] - Times(&shift, k, Bx.part[k]);

        yy.part[k] += Mx * Mx;
        direct.part[k] += w[i].part[k] * Mx;
        crossed.part[k] += w[i].part[k] * Neighbours(Mx);
        y[i].part[k] = Mx;
      }
    }
    AddSum(yy, step->yy.direct);
    AddSum(direct, step->wy.direct);
    AddSum(crossed, step->wy.crossed);
  }
}

static TARGET void Update(MJDUpdate *step, MJDRows rows)
{
  const Row    alpha = ToFactor(&step->alpha).direct, beta = ToFactor(&step->beta).direct;
  const Factor c = ToFactor(&step->c);
  const Row   *s = step->s, *w = step->w, *z = step->z;
  Row         *p = step->p, *q = step->q, *t = step->t, *e = step->e;

  for (ptrdiff_t range = 0; range < rows.count; range++) {
    Row ee = {0};

    for (int32_t i = rows.bounds[2 * range], end = rows.bounds[2 * range + 1]; i < end; i++) {
      EACH_PART(k)
      {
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
