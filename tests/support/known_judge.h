/* Judges eigenpairs of a known problem, in the units that it was built in. A wrong one is a failed Expect. */
#ifndef TESTS_KNOWN_JUDGE_H
#define TESTS_KNOWN_JUDGE_H

#include "known.h"

typedef struct {
  PetscBool        hermitian;
  EPSWhich         which;
  Complex          target;
  PetscReal        tolerance;        /* of the relative test */
  PetscInt         count, wanted;    /* the first `wanted` must be the best that there are */
  Complex         *values, *vectors; /* vector by vector */
  const PetscReal *rows, *columns;   /* the scales with which the solver got them */
} Pairs;

/* Each pair has a small residual and an eigenvalue of its own. The vectors are B-orthonormal, or else independent. */
PetscErrorCode JudgeKnownPairs(const Known *known, const Pairs *pairs);

/* Gram-Schmidt in Q leaves something of each vector, so no copy of a multiple eigenvalue repeats another. */
PetscErrorCode ExpectIndependent(PetscInt n, PetscInt count, const Complex *vectors, Complex *Q);

#endif
