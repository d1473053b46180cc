#ifndef MJD_DIRECT_OVERLAY_H
#define MJD_DIRECT_OVERLAY_H

#include "precond/direct/rows.h"

/* Fills the rows of one rank that have their sizes and a zero `start`. It sets `borrowed` unless memory ran out. */
PetscErrorCode MJDRowsOverlay(Mat A, Mat B, const PetscScalar *shift, MJDRows *rows);

#endif
