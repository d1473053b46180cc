/* The sizes of a matrix's entries, rows and columns. In a vector of sizes or scales, 0 stands for "none". */
#ifndef MJD_SCALING_SIZES_H
#define MJD_SCALING_SIZES_H

#include "common.h"

/* Sums of |M| by rows and, unless `columns` is NULL, by columns. One pass, and no copy of M. */
PetscErrorCode MJDSumSizes(Mat M, Vec rows, Vec columns);

/* A new matrix with the entries |m_ij| */
PetscErrorCode MJDEntrySizes(Mat M, Mat *sizes);

/* A new matrix with the pattern of `sizes` and the entries sqrt(m_ij m_ji), which no diagonal similarity changes */
PetscErrorCode MJDTwoWaySizes(Mat sizes, Mat *two_way);

/* The extremes of the positive entries. Without any, low is huge and high is 0. */
PetscErrorCode MJDSizeRange(Vec sizes, PetscReal *low, PetscReal *high);

/* The ratio of those extremes, or 0 */
PetscErrorCode MJDSizeSpread(Vec sizes, PetscReal *spread);

/* The median of the positive entries within a factor of two, or 0 */
PetscErrorCode MJDMedianSize(Vec sizes, PetscReal *median);

/* Replaces each positive entry x by f(x), and the others by `otherwise`. */
PetscErrorCode MJDMapSizes(Vec sizes, double (*f)(double), PetscReal otherwise);

#endif
