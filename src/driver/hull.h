/* The hull of a spectrum, and the discs in it that have been searched. */
#ifndef MJD_HULL_H
#define MJD_HULL_H

#include "davidson/criterion.h"

#define MJD_HULL_SIDES 32

typedef struct {
  MJDComplex centre;
  PetscReal  radius;
} MJDDisc;

/* A convex polygon around the Ritz values */
typedef struct {
  MJDComplex centre;
  PetscReal  width, height; /* halves of its bounding box */
  MJDComplex normal[MJD_HULL_SIDES];
  PetscReal  reach[MJD_HULL_SIDES]; /* of each side along its normal */
  MJDDisc   *discs;                 /* they hold no eigenvalue that goes before the last wanted one */
  PetscInt   count;
} MJDHull;

void           MJDHullDraw(const MJDStatus *status, PetscInt count, PetscReal factor, MJDHull *hull);
PetscErrorCode MJDHullClear(MJDHull *hull, MJDDisc disc);
PetscBool      MJDHullIsCleared(const MJDHull *hull, MJDComplex z);
PetscErrorCode MJDHullFindBlindSpot(const MJDHull *hull, const MJDCriterion *criterion, const MJDPair *last,
                                    MJDComplex *spot);

#endif
