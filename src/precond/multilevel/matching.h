/* A matching of rows to columns with the largest product of magnitudes, and the scaling that comes with it. */
#ifndef MJD_MULTILEVEL_MATCHING_H
#define MJD_MULTILEVEL_MATCHING_H

#include "precond/multilevel/sparse.h"

/* Column j gets row match[j]. Then |scale[0][i] M(i, j) scale[1][j]| is 1 on the matching and no more elsewhere.
   Neither holds if M is structurally singular, or if *operations, to which it adds, passes the limit. */
PetscErrorCode MJDMatch(const MJDSparse *M, int32_t *match, float *const scale[2], PetscBool *singular, double limit,
                        double *operations);

#endif
