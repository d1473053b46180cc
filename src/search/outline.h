/* The outline of a spectrum, and the discs in it that have been searched. */
#ifndef MJD_OUTLINE_H
#define MJD_OUTLINE_H

#include "iteration/criterion.h"

#define MJD_OUTLINE_SIDES 32

typedef struct {
  MJDComplex centre;
  PetscReal  radius;
} MJDDisc;

/* A convex polygon around the Ritz values */
typedef struct {
  MJDComplex centre;
  PetscReal  width, height; /* halves of its bounding box */
  MJDComplex normal[MJD_OUTLINE_SIDES];
  PetscReal  reach[MJD_OUTLINE_SIDES]; /* of each side along its normal */
  MJDDisc   *discs;                    /* they hold no eigenvalue that goes before the last wanted one */
  PetscInt   count;
} MJDOutline;

void           MJDOutlineDraw(const MJDScene *scene, PetscInt count, PetscReal factor, MJDOutline *outline);
PetscErrorCode MJDOutlineClear(MJDOutline *outline, MJDDisc disc);
PetscBool      MJDOutlineIsCleared(const MJDOutline *outline, MJDComplex z);
PetscErrorCode MJDOutlineFindBlindSpot(const MJDOutline *outline, const MJDCriterion *criterion, const MJDPair *last,
                                       MJDComplex *spot);

#endif
