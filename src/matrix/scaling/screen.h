/* A cheap test that tells most well-scaled problems from the rest. */
#ifndef MJD_SCALING_SCREEN_H
#define MJD_SCALING_SCREEN_H

#include "common.h"

#define MJD_PENCIL_SPREAD 100 /* rows that differ by less than this are alike */
#define MJD_MATRIX_SPREAD 1e6 /* the same without a B, where scaling brings one in and rules out polynomials in A */

/* The s of |A| + s |B|, from `magnitude` and from each row's estimate of an eigenvalue's size. */
PetscErrorCode MJDWeightOfB(Vec estimates, PetscReal magnitude, PetscReal *s);

/* Takes one pass over each matrix. It also answers yes if an entry is not finite, since no scaling mends that. */
PetscErrorCode MJDLooksWellScaled(Mat A, Mat B, PetscBool hermitian, PetscReal magnitude, PetscBool *well);

#endif
