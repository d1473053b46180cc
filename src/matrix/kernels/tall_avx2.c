/* The AVX2 kernels for tall blocks. */
#include "matrix/kernels/tall.h"

#if defined(__x86_64__)
  #include <immintrin.h>

  #define DEEP   3
  #define TARGET __attribute__((target("avx2,fma")))
  #define INLINE static inline __attribute__((always_inline)) TARGET

typedef __m256d Vector;

INLINE __m256i Mask(size_t count)
{
  return _mm256_cmpgt_epi64(_mm256_set1_epi64x((int64_t)count), _mm256_set_epi64x(3, 2, 1, 0));
}

INLINE Vector LoadFirst(const double *x, size_t count)
{
  return _mm256_maskload_pd(x, Mask(count));
}

INLINE void StoreFirst(Vector value, double *x, size_t count)
{
  _mm256_maskstore_pd(x, Mask(count), value);
}

INLINE Vector TimesI(Vector x)
{
  return _mm256_permute_pd(x, 0x5) * (Vector){-1, 1, -1, 1};
}

/* Four lanes with the same sum as x */
INLINE __m256d Fold(Vector x)
{
  return x;
}

  #include "matrix/kernels/tall_template.h"

const MJDTallKernels MJDTallAvx2 = {Dot, Combine};
#endif
