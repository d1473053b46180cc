/* The AVX-512 kernels for compressed rows. */
#include "matrix/kernels/csr.h"

#if defined(__x86_64__)
  #define WIDTH      8
  #define TARGET     __attribute__((target("avx512f")))
  #define NEIGHBOURS 1, 0, 3, 2, 5, 4, 7, 6
  #if defined(PETSC_USE_COMPLEX)
    #define EVENS 0, 1, 4, 5, 8, 9, 12, 13
    #define ODDS  2, 3, 6, 7, 10, 11, 14, 15
  #else
    #define EVENS 0, 2, 4, 6, 8, 10, 12, 14
    #define ODDS  1, 3, 5, 7, 9, 11, 13, 15
  #endif
  #include "matrix/kernels/csr_template.h"

const MJDCsrKernels MJDCsrAvx512 = {WIDTH, Transpose, Multiply};
#endif
