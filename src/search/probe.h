/* The search inside the outline of a spectrum, by solves around one point after another. */
#ifndef MJD_PROBE_H
#define MJD_PROBE_H

#include "search/outline.h"
#include "search/search.h"

typedef struct {
  MJDOutline outline;
  PetscBool  rescue; /* they began at a stall */
  MJDComplex spot;   /* the next point to probe */
  PetscInt   pairs;  /* that a probe asks for */
  PetscReal  work;   /* pairs asked for so far */

  /* The running probe. It borrows the search's preconditioners, which must then take its route again. */
  MJDSearch search;
  MJDResult result;
  BV        Q;
} MJDProbes;

PetscErrorCode MJDLookInside(MJDProbes *probes, MJDSearch *search);
PetscErrorCode MJDProbesDestroy(MJDProbes *probes);

#endif
