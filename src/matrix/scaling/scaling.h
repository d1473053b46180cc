/* Diagonal scalings that take the units out of a pencil. */
#ifndef MJD_SCALING_H
#define MJD_SCALING_H

#include "matrix/scaling/sums.h"

/*
   Finds powers of two L and R such that the rows and columns of L (|A| + s |B|) R have like sizes, and no diagonal
   similarity makes it much smaller. Both are NULL if scaling would not pay; otherwise the caller destroys both.

   A and B come with their sums, and B may be the identity. `magnitude` is that of the wanted eigenvalues: 0 for the low
   end, and negative if it is unknown or the largest are wanted. For a Hermitian problem L equals R. For another without
   a B, L is exactly 1 / R unless that leaves rows of hugely different sizes. A row or column of zeros gets the scale 1.
*/
PetscErrorCode MJDFindScaling(MJDRowSums *A, MJDRowSums *B, PetscBool hermitian, PetscReal magnitude, Vec *left,
                              Vec *right);

/* A new vector with log2 of the D that makes D^-1 |A - shift B| D most nearly symmetric. B may be NULL. */
PetscErrorCode MJDFitSimilarity(Mat A, Mat B, PetscScalar shift, Vec *bits);

#endif
