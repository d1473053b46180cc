/* Drops pairs from a result. */
#ifndef MJD_KEEP_H
#define MJD_KEEP_H

#include "driver/solve.h"

PetscErrorCode MJDKeepPairs(BV Q, const PetscBool *keep, MJDResult *result);

#endif
