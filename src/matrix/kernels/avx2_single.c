/* The AVX2 kernels in single precision. */
#include "matrix/kernels/tables.h"

#if defined(__x86_64__)
typedef float Real;
  #define VECTOR_BYTES 32
  #define NEIGHBOURS   1, 0, 3, 2, 5, 4, 7, 6
  #define TARGET       __attribute__((target("avx2,fma")))
  #include "matrix/kernels/template.h"

const MJDKernels MJDKernelsAvx2Single = {"avx2", LANES, Recur, Multiply, Update, MJDRecurAvx2Half};
#endif
