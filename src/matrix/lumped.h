/*
   A Hermitian matrix that stands in for a definite pencil near a shift:

     S = shift I + W (A - shift B) W,   W = diag(mass of each row)^(-1/2).

   It has as many eigenvalues on each side of the shift as the pencil. Where B u is about beta W^-2 u, an eigenpair
   (theta, u) of the pencil is nearly the eigenpair (shift + beta (theta - shift), W^-1 u) of S.

   A row with a far larger ratio of stiffness to mass than most would set the width of the spectrum. The wanted vectors
   are small there, so it may have a larger mass. That makes S of use for a matrix with outliers too, where B = I.
*/
#ifndef MJD_LUMPED_H
#define MJD_LUMPED_H

#include "matrix/pencil.h"

typedef struct {
  MJDPencil  matrix; /* S, as a problem without B */
  MJDPencil *pencil;
  PetscReal  shift;
  Vec        weights, work[2];
} MJDLumped;

PetscErrorCode MJDLumpedWeights(const MJDPencil *pencil, PetscReal shift, Vec *weights);
PetscErrorCode MJDLumpedRatios(Vec weights, BV BU, PetscInt count, PetscReal *beta);
PetscErrorCode MJDLumpedCreate(MJDPencil *pencil, PetscReal shift, MJDLumped *lumped);
PetscErrorCode MJDLumpedDestroy(MJDLumped *lumped);

#endif
