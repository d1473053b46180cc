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

/* The sign bits that make Rotate() multiply by i, or by -i for a conjugate coefficient */
INLINE Words Turn(bool conjugate)
{
  const Words odd = (COUNTING & LANE_WORDS) != 0;

  return (Words)(-(Vector){0}) & (conjugate ? odd : ~odd);
}

INLINE Vector Rotate(Vector x, Words turn)
{
  return (Vector)((Words)Permute(x, COUNTING ^ LANE_WORDS) ^ turn);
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
