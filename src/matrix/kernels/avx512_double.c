/* The AVX-512 kernels in double precision. */
#include "matrix/kernels/tables.h"

#if defined(__x86_64__)
typedef double Real;
  #define VECTOR_BYTES 64
  #define NEIGHBOURS   1, 0, 3, 2, 5, 4, 7, 6
  #define TARGET       __attribute__((target("avx512f")))
  #include "matrix/kernels/template.h"

const MJDKernels MJDKernelsAvx512Double = {"avx512", LANES, Recur, Multiply, Update, NULL};
#endif
