#ifndef MJD_DIRECT_DISSECT_H
#define MJD_DIRECT_DISSECT_H

#include "precond/direct/rows.h"

/*
   Orders a symmetric pattern by nested dissection. The first rank gets the position of each unknown, and frees it.
   Without METIS, or without the memory, `done` is false.
*/
PetscErrorCode MJDDissect(const MJDRows *graph, PetscInt **position, PetscBool *done);

#endif
