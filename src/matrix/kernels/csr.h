/*
   The product of a matrix in PETSc's compressed rows with a few columns, in double precision.

   The columns are first transposed into a panel, whose row i holds entry i of each, so that an entry of the matrix is
   read once and meets all columns in one or two vector operations. A row of the panel has 1, 2, 4, 8 or 16 doubles.
*/
#ifndef MJD_KERNELS_CSR_H
#define MJD_KERNELS_CSR_H

#include <petscsys.h>
#include "matrix/kernels/kernels.h"

#define MJD_CSR_LANES 16 /* the most; a wider panel no longer fits the cache */
#define MJD_CSR_TILE  48 /* rows whose products wait in the first cache to be transposed */

typedef struct {
  const PetscInt    *start, *column; /* a NULL `start` stands for a zero matrix */
  const PetscScalar *value;
} MJDCompressedRows;

/* Y = factor L (block[0] panel[0] + block[1] panel[1]), where panel[0] is the transpose of R X */
typedef struct {
  MJDCompressedRows  block[2];
  void              *panel[2]; /* aligned to a row */
  PetscInt           lanes;    /* doubles in a row of the panels */
  PetscInt           count;    /* columns of X and Y */
  const PetscScalar *X;
  PetscScalar       *Y;
  ptrdiff_t          ldx, ldy;
  PetscReal          factor;
  const PetscScalar *left, *right; /* the diagonals of L and R, which are real; NULL stands for the identity */
} MJDCsrProduct;

/* Both work on the rows first <= i < end. Ranges that begin at whole tiles give the same bits as one range. */
typedef struct {
  PetscInt width;                                                         /* doubles in a vector; divides `lanes` */
  void (*transpose)(const MJDCsrProduct *, PetscInt first, PetscInt end); /* fills panel[0] */
  void (*multiply)(const MJDCsrProduct *, PetscInt first, PetscInt end);
} MJDCsrKernels;

extern const MJDCsrKernels MJDCsrScalar, MJDCsrPortable, MJDCsrAvx2, MJDCsrAvx512;

/* The kernels with the widest vectors that fit a row of the panel, among the instruction sets up to `isa` */
static inline const MJDCsrKernels *MJDCsrKernelsFor(MJDIsa isa, PetscInt lanes)
{
#if defined(__x86_64__)
  if (isa >= MJD_ISA_AVX512 && lanes >= MJDCsrAvx512.width) return &MJDCsrAvx512;
  if (isa >= MJD_ISA_AVX2 && lanes >= MJDCsrAvx2.width) return &MJDCsrAvx2;
#else
  (void)isa;
#endif
  return lanes > 1 ? &MJDCsrPortable : &MJDCsrScalar;
}

#endif
