/* Sums of the moduli of an AIJ matrix's entries. Each function takes one pass over the matrix, and makes no copy. */
#ifndef MJD_SCALING_SUMS_H
#define MJD_SCALING_SUMS_H

#include "common.h"

/* What is known of the rows of a matrix M. Without `mat`, M is the identity. */
typedef struct {
  Mat       mat;      /* not owned */
  Vec       diagonal; /* m_ii */
  Vec       largest;  /* max_j |m_ij| */
  Vec       rows;     /* sum_j |m_ij| */
  Vec       columns;  /* sum_i |m_ij|, or NULL until MJDSumColumns() */
  PetscBool balanced; /* every row has the sum of its column; likewise */
} MJDRowSums;

/* |value|. cabs() guards against overflow at ten times the cost. */
static inline PetscReal MJDModulus(PetscScalar value)
{
  const PetscReal re = PetscRealPart(value), im = PetscImaginaryPart(value);

  if (im == 0.0) return fabs(re);
  const PetscReal square = re * re + im * im;
  return isnormal(square) ? sqrt(square) : hypot(re, im);
}

/* Replaces *sums by those of L M R. L and R are diagonal, and may both be NULL. */
PetscErrorCode MJDSumRows(Mat M, Vec left, Vec right, MJDRowSums *sums);
PetscErrorCode MJDSumColumns(MJDRowSums *sums);
PetscErrorCode MJDRowSumsDestroy(MJDRowSums *sums);

/* y += factor |M| x, for x >= 0 */
PetscErrorCode MJDMultModuliAdd(Mat M, PetscReal factor, Vec x, Vec y);

/* Whether, off the diagonal, every row of D |M| D has the sum of its column, as it does if |M| is symmetric */
PetscErrorCode MJDIsBalanced(Mat M, Vec d, PetscBool *balanced);

#endif
