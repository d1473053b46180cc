/*
   Products with tall blocks of a few columns, stored column by column in double precision.

   BLAS packs both factors and does not fetch ahead, which for these shapes takes up to half
   of its time. A complex block is a real one of twice the rows; all sizes here count doubles.
*/
#ifndef MJD_KERNELS_TALL_H
#define MJD_KERNELS_TALL_H

#include "matrix/kernels/kernels.h"

#define MJD_TALL_BROAD 4   /* columns of Y that the kernels take at once */
#define MJD_TALL_ROWS  512 /* the most rows of a tile */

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

extern const MJDTallKernels MJDTallAvx2, MJDTallAvx512;

/* NULL for an instruction set for which they are not written */
static inline const MJDTallKernels *MJDTallKernelsFor(MJDIsa isa)
{
#if defined(__x86_64__)
  if (isa != MJD_ISA_PORTABLE) return isa == MJD_ISA_AVX512 ? &MJDTallAvx512 : &MJDTallAvx2;
#else
  (void)isa;
#endif
  return NULL;
}

/* The work that `dot` and `combine` need for that many columns of Y */
static inline size_t MJDTallKernelBytes(size_t columns)
{
  return (2 * columns + MJD_TALL_BROAD) * MJD_TALL_ROWS * sizeof(double) + MJD_ROW_BYTES;
}

/* One product on the solve's threads */
typedef struct {
  const MJDTallKernels *kernels;
  bool                  is_complex;
  MJDTall               X, Y;
  MJDTall               C, P; /* the small matrices; without columns, P stands for the identity */
  double                beta;
  void                 *work; /* of MJDTallWorkBytes() */
} MJDTallProduct;

size_t MJDTallWorkBytes(const MJDTallProduct *p);
void   MJDTallDot(MJDTallProduct *p);     /* C += X^H Y */
void   MJDTallCombine(MJDTallProduct *p); /* Y = (X P) C + beta Y, in one pass over X */

#endif
