/*
   Products with tall blocks of a few columns, stored column by column in double precision.

   BLAS packs both factors and does not fetch ahead, which for these shapes takes up to half
   of its time. A complex block is a real one of twice the rows; all sizes here count doubles.
*/
#ifndef MJD_KERNELS_TALL_H
#define MJD_KERNELS_TALL_H

#include "matrix/kernels/kernels.h"

typedef struct {
  double *entries;
  size_t  rows, columns, stride;
} MJDTall;

typedef struct {
  /* G += X^H Y */
  void (*dot)(bool is_complex, MJDTall X, MJDTall Y, MJDTall G, void *work);
  /* Y = X C + beta Y. Y may overlap X, and is not read if beta is zero. */
  void (*combine)(bool is_complex, MJDTall X, MJDTall C, double beta, MJDTall Y, void *work);
} MJDTallKernels;

/* NULL on a CPU for which they are not written. */
const MJDTallKernels *MJDTallKernelsHere(void);

/* The work that `dot` and `combine` need for that many columns of Y */
size_t MJDTallWorkBytes(size_t columns);

#endif
