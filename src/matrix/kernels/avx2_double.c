/* The AVX2 kernels in double precision. */
#include "matrix/kernels/tables.h"

#if defined(__x86_64__)
typedef double Real;
  #define VECTOR_BYTES 32
  #define NEIGHBOURS   1, 0, 3, 2
  #define TARGET       __attribute__((target("avx2,fma")))
  #include "matrix/kernels/template.h"

const MJDKernels MJDKernelsAvx2Double = {"avx2", LANES, Recur, Multiply, Update, NULL};
#endif
