/* The recurrence on rows of half the width, in single precision. One AVX2 vector holds such a row. */
#include "matrix/kernels/tables.h"

#if defined(__x86_64__)
typedef float Real;
  #define ROW_BYTES    32
  #define VECTOR_BYTES 32
  #define NEIGHBOURS   1, 0, 3, 2, 5, 4, 7, 6
  #define TARGET       __attribute__((target("avx2,fma")))
  #include "matrix/kernels/template.h"

void MJDRecurAvx2Half(const MJDRecurrence *step, MJDRowRange rows)
{
  Recur(step, rows);
}
#endif
