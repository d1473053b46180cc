/* The AVX2 sweeps. */
#include "precond/multilevel/sweeps.h"

#if defined(__x86_64__)
  #define WIDTH      8
  #define NEIGHBOURS 1, 0, 3, 2, 5, 4, 7, 6
  #define SIGNS      -1, 1, -1, 1, -1, 1, -1, 1
  #define TARGET     __attribute__((target("avx2,fma")))
  #include "precond/multilevel/template.h"

const MJDSweeps MJDSweepsAvx2 = {Forward, Backward, Multiply, Combine};
#endif
