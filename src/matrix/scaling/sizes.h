/* The sizes of a matrix's entries, rows and columns. In a vector of sizes or scales, 0 stands for "none". */
#ifndef MJD_SCALING_SIZES_H
#define MJD_SCALING_SIZES_H

#include "matrix/aij.h"
#include "matrix/scaling/sums.h"

/* New arrays with |m_ji| for each entry m_ij of each block of M's local rows */
PetscErrorCode MJDMirrorSizes(Mat M, const MJDLocalRows *local, PetscReal *mirror[2]);

/* A new matrix with the entries |m_ij| */
PetscErrorCode MJDEntrySizes(Mat M, Mat *sizes);

/* A new matrix with the pattern of M and the entries sqrt(|m_ij m_ji|), which no diagonal similarity changes */
PetscErrorCode MJDTwoWaySizes(Mat M, Mat *two_way);

/* M += s |B|, for M from MJDEntrySizes(). A NULL B is the identity. */
PetscErrorCode MJDAddEntrySizes(Mat M, PetscReal s, Mat B);

/* The extremes of the positive entries. Without any, low is huge and high is 0. */
PetscErrorCode MJDSizeRange(Vec sizes, PetscReal *low, PetscReal *high);

/* The ratio of those extremes, or 0 */
PetscErrorCode MJDSizeSpread(Vec sizes, PetscReal *spread);

/* The median of the positive entries within a factor of two, or 0 */
PetscErrorCode MJDMedianSize(Vec sizes, PetscReal *median);

/* Replaces each positive entry x by f(x), and the others by `otherwise`. */
PetscErrorCode MJDMapSizes(Vec sizes, double (*f)(double), PetscReal otherwise);

#endif
