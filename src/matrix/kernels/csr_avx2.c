/* The AVX2 kernels for compressed rows. */
#include "matrix/kernels/csr.h"

#if defined(__x86_64__)
  #define WIDTH      4
  #define TARGET     __attribute__((target("avx2,fma")))
  #define NEIGHBOURS 1, 0, 3, 2
  #if defined(PETSC_USE_COMPLEX)
    #define EVENS 0, 1, 4, 5
    #define ODDS  2, 3, 6, 7
  #else
    #define EVENS 0, 2, 4, 6
    #define ODDS  1, 3, 5, 7
  #endif
  #include "matrix/kernels/csr_template.h"

const MJDCsrKernels MJDCsrAvx2 = {WIDTH, Transpose, Multiply};
#endif
