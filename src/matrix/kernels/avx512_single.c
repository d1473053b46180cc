/* The AVX-512 kernels in single precision. */
#include "matrix/kernels/tables.h"

#if defined(__x86_64__)
typedef float Real;
  #define VECTOR_BYTES 64
  #define NEIGHBOURS   1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14
  #define TARGET       __attribute__((target("avx512f")))
  #include "matrix/kernels/template.h"

const MJDKernels MJDKernelsAvx512Single = {"avx512", LANES, Recur, Multiply, Update, MJDRecurAvx2Half};
#endif
