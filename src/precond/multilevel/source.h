/* Takes M = A - shift B, or a sample of it, from PETSc's matrices, and brings it into single precision. */
#ifndef MJD_MULTILEVEL_SOURCE_H
#define MJD_MULTILEVEL_SOURCE_H

#include "precond/multilevel/sparse.h"

typedef struct {
  Mat         A, B; /* a NULL B is the identity */
  PetscScalar shift;
  PetscBool   hermitian;
} MJDSource;

/* R M C with diagonal R and C, such that the largest entry of each row and column is near 1 */
typedef struct {
  MJDSparse  adjoint;  /* its columns are the conjugates of the rows */
  PetscReal *scale[2]; /* the diagonals of R and C */
} MJDScaled;

/* Collective: a bound on the nonzeros of M, which takes no pass over them. */
PetscErrorCode MJDSourceCount(MJDSource source, double *nonzeros);

/* Collective: all of M on every rank. */
PetscErrorCode MJDSourceGather(MJDSource source, MJDScaled *scaled, double *operations);

/* The principal submatrix on at most `order` of this rank's rows, which are neighbours in the graph of M. */
PetscErrorCode MJDSourceSample(MJDSource source, PetscInt order, MJDScaled *scaled, double *operations);

PetscErrorCode MJDScaledDestroy(MJDScaled *scaled);

#endif
