/*
   Tells which eigenvalues of a non-Hermitian problem are too ill-conditioned for the tolerance to determine them.

   An eigenvalue with the condition number kappa may be wrong by kappa times its residual. Left vectors would give
   kappa, at the cost of a second solve. Three lower bounds on it cost next to nothing:

     - the angles between the eigenvectors that were found;
     - the Ritz pairs that the iteration has passed through. One with a small residual, far from every eigenvalue, shows
       how wide the pseudospectrum is, whichever eigenvectors are the cause;
     - one solve with the inverse of A - pole B, if the search has one.

   A problem so small that the basis may span it is simply perturbed and solved again.
*/
#ifndef MJD_CONDITIONING_H
#define MJD_CONDITIONING_H

#include "driver/search.h"

/* A point of the pseudospectrum: some x has |A x - theta B x| = radius |B x|. */
typedef struct {
  MJDComplex theta;
  PetscReal  radius;
} MJDPseudoValue;

typedef struct {
  MJDPseudoValue *values;
  size_t          count, room;
} MJDRitzHistory;

PetscErrorCode MJDRitzHistoryAdd(MJDRitzHistory *history, PetscInt count, const MJDPair *pairs);
PetscErrorCode MJDRitzHistoryClear(MJDRitzHistory *history);

/* Follows MJDSearchFinish(), and sets the uncertainty of the result's pairs. */
PetscErrorCode MJDEstimateUncertainty(const MJDSearch *search, const MJDRitzHistory *history);

#endif
