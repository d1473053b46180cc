/*
   What a solve leaves for the next one on a nearby Hermitian problem.

   By Weyl's theorem a change of the matrices moves an eigenvalue lambda by no more than

     (|S dA S| + |lambda| |S dB S|) / (the least eigenvalue of S B S),

   for any diagonal S. With S = diag(B)^(-1/2) a light part counts as much as a heavy one. A solve shows that a gap
   behind the wanted values is empty, or that V holds the eigenvectors of a range behind them. While the change is small
   beside either, whatever moves into the wanted set is already in V. A solve that begins with the old eigenvectors
   then takes V over, with its evidence. It also takes over what only steers corrections, which need not be exact.
*/
#ifndef MJD_RECYCLE_H
#define MJD_RECYCLE_H

#include "davidson/davidson.h"
#include "matrix/sketch.h"
#include "driver/policy/filter.h"

/* What a solve has built for its corrections, in its own scaling. Preconditioners stay where they are. */
typedef struct {
  PetscBool        present;
  PetscReal        unit, memory; /* of the pencil; the setting */
  MJDBounds        bounds;
  MJDDensity       density;
  MJDLumping       lumping;
  MJDFilterMatrix *filter; /* or NULL */
  PetscReal        slack;  /* the change that this matrix may still lag behind */
} MJDCache;

typedef struct {
  /* V Y are the best vectors after the found ones */
  BV        V;
  MJDDense  Y;
  PetscInt  size, count;
  PetscBool taken; /* by the solve under way */

  /* The solve, in the user's units */
  MJDWhich  which;
  PetscReal target;
  PetscInt  found;
  PetscReal budget;      /* by which its eigenvalues may still move */
  PetscReal gap;         /* the part of that which holds whatever becomes of V */
  PetscReal largest;     /* |lambda| of its pairs */
  Vec       mixture;     /* of its eigenvectors */
  Vec       right;       /* its scaling R, or NULL */
  Vec       weights;     /* S, or NULL for the identity */
  PetscReal mass;        /* a lower bound on the eigenvalues of S B S, if positive */
  MJDSketch sketches[2]; /* of S A S and S B S */

  MJDCache cache;
} MJDRecycled;

PetscErrorCode MJDRecycleSpace(const MJDPencil *pencil, MJDDavidson *it, PetscInt count, MJDRecycled *recycled);
PetscErrorCode MJDRecycledShrink(MJDRecycled *recycled);
PetscErrorCode MJDRecycledSeal(MJDPencil *pencil, MJDSlice eigenvectors, MJDRecycled *recycled);
PetscErrorCode MJDRecycledInitial(MJDPencil *pencil, const MJDOptions *options, MJDSlice given, MJDRecycled *recycled,
                                  MJDSlice *seeds);
PetscErrorCode MJDRecycledClear(MJDRecycled *recycled);

#endif
