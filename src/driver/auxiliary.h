/* The search inside the convex hull of a spectrum, by solves around one point after another. */
#ifndef MJD_AUXILIARY_H
#define MJD_AUXILIARY_H

#include "driver/hull.h"
#include "driver/search.h"

typedef struct {
  MJDHull    hull;
  PetscBool  rescue; /* the solves began at a stall */
  MJDComplex spot;   /* the next target */
  PetscInt   pairs;  /* that a solve asks for */
  PetscReal  work;   /* pairs asked for so far */

  /* The running solve. It borrows the preconditioners, so the outer search must then take its route again. */
  MJDSearch search;
  MJDResult result;
  BV        Q;
} MJDAuxiliary;

MJDInspector   MJDLookInside; /* its context is an MJDAuxiliary */
PetscErrorCode MJDAuxiliaryDestroy(MJDAuxiliary *auxiliary);

#endif
