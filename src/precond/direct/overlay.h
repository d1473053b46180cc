#ifndef MJD_DIRECT_OVERLAY_H
#define MJD_DIRECT_OVERLAY_H

#include "precond/direct/rows.h"

/* Fills rows that have their sizes and `start`, and sets `borrowed`, if the pattern of A or of B will do for them. */
PetscErrorCode MJDRowsOverlay(Mat A, Mat B, const PetscScalar *shift, MJDRows *rows);

#endif
