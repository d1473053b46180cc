/*
   Vectors for the kernels, which are written once. The including file defines
     Real          float or double
     VECTOR_BYTES  the width of the hardware's vectors
     TARGET        the function attribute that enables the instruction set
   A complex number takes an even lane and the next. `parts` is a constant wherever a function is inlined.
*/
#ifndef MJD_FRONTAL_VECTOR_H
#define MJD_FRONTAL_VECTOR_H

#include <string.h>
#if VECTOR_BYTES > 16
  #include <immintrin.h>
#endif
#include "precond/frontal/kernels.h"

typedef Real    Vector __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(Real)), may_alias));
typedef int32_t Words __attribute__((vector_size(VECTOR_BYTES), may_alias));

enum {
  LANES      = VECTOR_BYTES / sizeof(Real),
  WORDS      = VECTOR_BYTES / sizeof(int32_t),
  LANE_WORDS = WORDS / LANES
};

#if VECTOR_BYTES == 64
  #define COUNTING ((Words){0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15})
#elif VECTOR_BYTES == 32
  #define COUNTING ((Words){0, 1, 2, 3, 4, 5, 6, 7})
#else
  #define COUNTING ((Words){0, 1, 2, 3})
#endif

#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLLED(k, count)                                                                                             \
  _Pragma("GCC unroll 8") for (int k = 0; k < (count); k++) /* NOLINT(bugprone-macro-parentheses) */

INLINE Vector Load(const void *from)
{
  return *(const Vector *)from;
}

INLINE void Store(void *to, Vector x)
{
  *(Vector *)to = x;
}

/* Word k of the result is word from[k] of x, modulo their count. */
INLINE Vector Permute(Vector x, Words from)
{
#if defined(__clang__)
  Words y = {0};

  _Pragma("unroll") for (int k = 0; k < WORDS; k++) y[k] = ((Words)x)[from[k] & (WORDS - 1)];
  return (Vector)y;
#else
  return (Vector)__builtin_shuffle((Words)x, from);
#endif
}

/* x[l ^ 1] in lane l */
INLINE Vector Neighbours(Vector x)
{
  return Permute(x, COUNTING ^ LANE_WORDS);
}

/* The even lanes of one vector and the odd ones of another */
INLINE Vector Interleave(Vector even, Vector odd)
{
  const Words is_odd = (COUNTING & LANE_WORDS) != 0;

  return (Vector)(((Words)even & ~is_odd) | ((Words)odd & is_odd));
}

/* Two numbers, repeated in all lanes for the price of one load */
INLINE Vector Repeat(const Real *two)
{
  typedef uint64_t Pairs __attribute__((vector_size(VECTOR_BYTES)));
  uint64_t         bits;

  memcpy(&bits, two, sizeof bits);
  if (sizeof(Real) == sizeof(float)) return (Vector)((Pairs){0} + bits);
#if VECTOR_BYTES == 64
  return (Vector)_mm512_broadcast_f32x4(_mm_loadu_ps((const float *)two));
#elif VECTOR_BYTES == 32
  return (Vector)_mm256_broadcast_ps((const __m128 *)two);
#else
  return Load(two);
#endif
}

/* The sign bits that make Rotate() multiply by i, or by -i for a conjugate coefficient */
INLINE Words Turn(bool conjugate)
{
  const Vector zero = {0};

  return (Words)(conjugate ? Interleave(zero, -zero) : Interleave(-zero, zero));
}

INLINE Vector Rotate(Vector x, Words turn)
{
  return (Vector)((Words)Neighbours(x) ^ turn);
}

/* The scalar c, or its conjugate, times x */
INLINE Vector Times(int parts, const Real *c, Vector x, Words turn)
{
  return parts == 1 ? c[0] * x : c[0] * x + c[1] * Rotate(x, turn);
}

/* Whether this pivot of D^-1, if it does not end a 2 x 2 block, begins one */
INLINE bool BeginsBlock(int parts, const Real *inverse)
{
  return inverse[parts] != 0 || inverse[2 * parts - 1] != 0;
}

#endif
