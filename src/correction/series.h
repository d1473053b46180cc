/*
   The coefficients of the polynomial inner solver.

   An exact correction makes u + t parallel to (M^H M)^-1 u for the squared equation, and to
   M^-1 u for the standard one. Here the filter polynomial p stands in for that inverse:

     p(A) u = p(theta) u + q(A) r,   q(x) = (p(x) - p(theta)) / (x - theta),

   so t is parallel to q(A) r. Applying q to the residual, and not p to u, makes the rounding
   errors proportional to r: single precision then does not limit the final accuracy.

   All tasks share the terms d_0 = r, d_m = scale (x - shift) d_(m-1) - d_(m-2), and t is the sum of c_m d_m.
   A window p = sum a_j T_j has q = sum (b_(j+1) - b_(j+3)) U_j, where b_j = a_j + 2 theta b_(j+1) - b_(j+2).
   A Chebyshev filter has such a recurrence itself, with shifts of +gap and -gap in turn. The terms take its steps in
   reverse, and c is scale times p(theta) before each step.

   A window is even about its middle, as M^-2 is. Its odd twin stands in for M^-1, and needs only a second sum of the
   same terms. One even polynomial leaves V blind to the side of the target; with both it fills twice as fast.
*/
#ifndef MJD_SERIES_H
#define MJD_SERIES_H

#include "correction/block.h"

/* What makes term m from the two before it, for x = (A - centre I) / radius */
typedef struct {
  PetscReal scale, shift;
} MJDTerm;

/* The scalar recurrence of one task, at x = its theta */
typedef struct {
  MJDComplex x, last, older;
} MJDScalarRecurrence;

/* One polynomial for each task of a batch */
typedef struct {
  MJDFilter filter;
  PetscBool odd;
  PetscInt  tasks;
  MJDScalarRecurrence (*marks)[MJD_MAX_LANES]; /* at the start of each segment of steps */
  MJDComplex (*c)[MJD_MAX_LANES];              /* of one segment */
  PetscInt segment;
} MJDSeries;

MJDTerm           MJDTermOf(const MJDFilter *filter, PetscInt m);
PetscErrorCode    MJDSeriesCreate(MJDFilter filter, PetscBool odd, PetscInt tasks, const MJDComplex *theta,
                                  MJDSeries *series);
const MJDComplex *MJDSeriesCoefficients(MJDSeries *series, PetscInt m);
PetscErrorCode    MJDSeriesDestroy(MJDSeries *series);

#endif
