/* The AVX-512 kernels for tall blocks. */
#include "matrix/kernels/tall.h"

#if defined(__x86_64__)
  #include <immintrin.h>

  #define DEEP   4
  #define TARGET __attribute__((target("avx512f")))
  #define INLINE static inline __attribute__((always_inline)) TARGET

typedef __m512d Vector;

INLINE Vector LoadFirst(const double *x, size_t count)
{
  return _mm512_maskz_loadu_pd((__mmask8)((1U << count) - 1), x);
}

INLINE void StoreFirst(Vector value, double *x, size_t count)
{
  _mm512_mask_storeu_pd(x, (__mmask8)((1U << count) - 1), value);
}

INLINE Vector TimesI(Vector x)
{
  return _mm512_permute_pd(x, 0x55) * (Vector){-1, 1, -1, 1, -1, 1, -1, 1};
}

/* Four lanes with the same sum as x */
INLINE __m256d Fold(Vector x)
{
  return _mm512_castpd512_pd256(x) + _mm512_extractf64x4_pd(x, 1);
}

  #include "matrix/kernels/tall_template.h"

const MJDTallKernels MJDTallAvx512 = {Dot, Combine};
#endif
