/* The search inside the outline of a spectrum, by solves around one point after another. */
#ifndef MJD_AUXILIARY_H
#define MJD_AUXILIARY_H

#include "driver/hull.h"
#include "driver/search.h"

typedef struct {
  MJDHull    hull;
  PetscBool  rescue; /* they began at a stall */
  MJDComplex spot;   /* the next point to probe */
  PetscInt   pairs;  /* that a probe asks for */
  PetscReal  work;   /* pairs asked for so far */

  /* The running probe. It borrows the search's preconditioners, which must then take its route again. */
  MJDSearch search;
  MJDResult result;
  BV        Q;
} MJDAuxiliary;

PetscErrorCode MJDLookInside(MJDAuxiliary *auxiliary, MJDSearch *search);
PetscErrorCode MJDAuxiliaryDestroy(MJDAuxiliary *auxiliary);

#endif
