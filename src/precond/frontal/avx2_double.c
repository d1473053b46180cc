/* The AVX2 kernels in double precision. */
#include "precond/frontal/kernels.h"

#if defined(__x86_64__)
typedef double Real;
  #define VECTOR_BYTES 32
  #define TARGET       __attribute__((target("avx2,fma")))
  #include "precond/frontal/dense_template.h"
  #include "precond/frontal/sweep_template.h"

const MJDFrontKernels MJDFrontKernelsAvx2Double = {"avx2", VECTOR_BYTES, Column,  Tile,
                                                   Update, ExtendAdd,    Forward, Backward};
#endif
