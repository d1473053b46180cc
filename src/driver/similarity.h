/* Solves under a symmetrizing similarity: see matrix/scaling/similarity.h. */
#ifndef MJD_DRIVER_SIMILARITY_H
#define MJD_DRIVER_SIMILARITY_H

#include "driver/solve.h"

/* The attempts of one solve, which differ in their similarity */
typedef struct {
  MJDSimilarityKind similarity; /* of the next attempt */
  MJDComplex        eigenvalue; /* that a fitted similarity should suit */
  PetscInt          count;      /* of those that have ended */
  PetscInt          found;      /* the pairs of the last one */
  MJDComplex        trace;      /* the sum of their eigenvalues */
  PetscInt          recovered;  /* its vectors that took inverse iteration */
  PetscInt          lost;       /* those that fail the convergence test in the user's units */
} MJDAttempts;

/* Completes the eigenvectors of a result that has been taken to the user's units, and tests them there. */
PetscErrorCode MJDRecoverVectors(const MJDRequest *request, MJDResult *result, MJDAttempts *attempts);

/* Whether another attempt should replace the result */
PetscErrorCode MJDNextAttempt(const MJDRequest *request, const MJDResult *result, PetscBool converged,
                              MJDAttempts *attempts, PetscBool *again);

/* One line of MJD_LINE characters on what the user cannot rely on, or an empty one */
PetscErrorCode MJDDescribeDoubts(const MJDPencil *pencil, const MJDResult *result, const MJDAttempts *attempts,
                                 char *warning);

#endif
