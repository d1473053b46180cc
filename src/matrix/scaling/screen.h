/* A cheap test that tells most well-scaled problems from the rest. */
#ifndef MJD_SCALING_SCREEN_H
#define MJD_SCALING_SCREEN_H

#include "matrix/scaling/sums.h"

#define MJD_PENCIL_SPREAD 100 /* rows that differ by less than this are alike */
#define MJD_MATRIX_SPREAD 1e6 /* the same without a B, where scaling brings one in and rules out polynomials in A */

/* The s of |A| + s |B|, from `magnitude` and from each row's estimate of an eigenvalue's size. */
PetscErrorCode MJDWeightOfB(Vec estimates, PetscReal magnitude, PetscReal *s);

/* Reads only the sums, which for a pencil that is not Hermitian must include those of the columns. */
PetscErrorCode MJDLooksWellScaled(const MJDRowSums *A, const MJDRowSums *B, PetscBool hermitian, PetscReal magnitude,
                                  PetscBool *well);

#endif
