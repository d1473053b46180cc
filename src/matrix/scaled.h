/*
   L M R for diagonal L and R, as a shell that needs no copy of M's entries.

   Besides its products it answers MatGetRow(), MatGetDiagonal() and MatGetInfo(). MatDuplicate(), MatConvert() and
   MatTranspose() give AIJ matrices.
*/
#ifndef MJD_SCALED_H
#define MJD_SCALED_H

#include "common.h"

/* M is MATSEQAIJ. The shell keeps references to M, L and R, none of which may change. */
PetscErrorCode MJDCreateScaled(Mat M, Vec left, Vec right, Mat *scaled);

/* What the shell was made from. Any other matrix is its own M, with a NULL L and R. */
PetscErrorCode MJDScaledParts(Mat scaled, Mat *M, Vec *left, Vec *right);

/* A new reference to an AIJ matrix, or a new AIJ matrix with the entries of such a shell */
PetscErrorCode MJDGetAIJ(Mat scaled, Mat *aij);

#endif
