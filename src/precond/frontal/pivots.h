/* The choice and elimination of the pivots of one panel. */
#ifndef MJD_FRONTAL_PIVOTS_H
#define MJD_FRONTAL_PIVOTS_H

#include "precond/frontal/kernels.h"

typedef struct {
  int64_t negative; /* eigenvalues of D, if that is Hermitian */
  int64_t null;     /* pivots that were replaced */
  int64_t blocks;   /* 2 x 2 pivots */
  int64_t delayed;  /* times that a column went on to the parent front */
} MJDPivotCounts;

/* The state of the search in one front, which lasts from one panel to the next */
typedef struct {
  int32_t untried; /* the fully summed columns from this one on have been refused in the present round */
  int32_t round;   /* the pivots that had been found when it began */
} MJDPivotSearch;

/*
   Fills the front's W and D^-1 with the next pivots, which it exchanges into place, and returns their count.
   It returns 0 if none of the remaining columns is fit. The rest of the front is not updated.
*/
int32_t MJDFormPanel(const MJDFrontKernels *kernels, const MJDFront *front, MJDPivotSearch *search,
                     MJDPivotCounts *counts);

#endif
