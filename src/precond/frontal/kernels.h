/* The vector kernels of the multifrontal factorization and of its solves. They know nothing of PETSc. */
#ifndef MJD_FRONTAL_KERNELS_H
#define MJD_FRONTAL_KERNELS_H

#include "matrix/kernels/kernels.h"
#include "precond/frontal/front.h"

/* to = from - W L^T, or W L^H for a Hermitian front, in some columns of one side from their diagonals down */
typedef struct {
  int          side;
  int32_t      depth;        /* columns of the front's W and of L */
  int32_t      first, count; /* columns to update, and rows of L; the last tile is updated whole */
  const char  *tiles;        /* those rows of L, from the other side */
  char *const *from, *const *to;
} MJDSchurUpdate;

/* What is left of a front for its parent: the columns from `first` on, in the front's layout */
typedef struct {
  const char    *columns;
  int32_t        first, order;
  const int32_t *place; /* in the parent, of the rows from `first` on; ascending */
} MJDContribution;

typedef struct {
  const char *name;
  size_t      vector_bytes;

  /*
     Column t of the panel's W becomes source - W(:, from:to) L(row, from:to)^T below the row, and zero in it.
     Gives the entry that belongs in that row, and returns the largest real or imaginary part below it.
  */
  double (*column)(const MJDFront *, int side, int32_t t, int32_t row, const char *source, int32_t from, int32_t to,
                   double entry[2]);
  /* One tile of L = W D^-1, from that row on */
  void (*tile)(const MJDFront *, int side, int32_t width, int32_t row, char *tile);
  void (*update)(const MJDFront *, const MJDSchurUpdate *);
  /* Adds one of `parts` shares of a child's contribution to a front. It reads up to a line before and after it. */
  void (*extend_add)(const MJDFront *, const MJDContribution *, int part, int parts);

  /* X <- L^-1 X and X <- L^-T D^-1 X over a chain of panels. X is stored by rows of whole vectors. */
  void (*forward)(MJDArithmetic, const MJDPanel *first, char *X, size_t row_bytes);
  void (*backward)(MJDArithmetic, const MJDPanel *last, char *X, size_t row_bytes);
} MJDFrontKernels;

extern const MJDFrontKernels MJDFrontKernelsPortableSingle, MJDFrontKernelsPortableDouble;
extern const MJDFrontKernels MJDFrontKernelsAvx2Single, MJDFrontKernelsAvx2Double;
extern const MJDFrontKernels MJDFrontKernelsAvx512Single, MJDFrontKernelsAvx512Double;

/* The CPU must have the instruction set. */
static inline const MJDFrontKernels *MJDFrontKernelsFor(MJDIsa isa, bool single)
{
#if defined(__x86_64__)
  if (isa == MJD_ISA_AVX512) return single ? &MJDFrontKernelsAvx512Single : &MJDFrontKernelsAvx512Double;
  if (isa == MJD_ISA_AVX2) return single ? &MJDFrontKernelsAvx2Single : &MJDFrontKernelsAvx2Double;
#else
  (void)isa;
#endif
  return single ? &MJDFrontKernelsPortableSingle : &MJDFrontKernelsPortableDouble;
}

#endif
