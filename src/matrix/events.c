/* The log events of all layers. The EPS type registers them. */
#include "common.h"

PetscLogEvent MJD_Survey, MJD_Extract, MJD_Residuals, MJD_Restart, MJD_Expand, MJD_Verify;
PetscLogEvent MJD_Correct, MJD_Operator, MJD_Factor, MJD_Invert, MJD_Pack, MJD_Chebyshev, MJD_LeastSquares;
