/* What depends on the CPU at run time: the choice of kernels and the floating-point mode. */
#include <stdint.h>
#include "matrix/kernels/tables.h"

#if defined(__x86_64__)
  #include <pmmintrin.h>
#endif

const MJDKernels *MJDKernelsFor(MJDIsa isa, bool single)
{
  if (isa == MJD_ISA_PORTABLE) return single ? &MJDKernelsPortableSingle : &MJDKernelsPortableDouble;
#if defined(__x86_64__)
  if (isa == MJD_ISA_AVX2 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    return single ? &MJDKernelsAvx2Single : &MJDKernelsAvx2Double;
  if (isa == MJD_ISA_AVX512 && __builtin_cpu_supports("avx512f"))
    return single ? &MJDKernelsAvx512Single : &MJDKernelsAvx512Double;
#endif
  return NULL;
}

MJDIsa MJDWidestIsa(void)
{
  if (MJDKernelsFor(MJD_ISA_AVX512, true)) return MJD_ISA_AVX512;
  return MJDKernelsFor(MJD_ISA_AVX2, true) ? MJD_ISA_AVX2 : MJD_ISA_PORTABLE;
}

unsigned MJDFlushSubnormals(void)
{
#if defined(__x86_64__)
  const unsigned mode = _mm_getcsr();

  _mm_setcsr(mode | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
  return mode;
#elif defined(__aarch64__)
  uint64_t mode;

  __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
  __asm__ volatile("msr fpcr, %0" : : "r"(mode | 1U << 24));
  return (unsigned)mode;
#else
  return 0;
#endif
}

void MJDRestoreSubnormals(unsigned mode)
{
#if defined(__x86_64__)
  _mm_setcsr(mode);
#elif defined(__aarch64__)
  __asm__ volatile("msr fpcr, %0" : : "r"((uint64_t)mode));
#else
  (void)mode;
#endif
}
