/* The correction without inner steps: the preconditioner stands in for M, on the whole block at once. */
#ifndef MJD_STEPLESS_H
#define MJD_STEPLESS_H

#include "operator/equation.h"
#include "preconditioners/preconditioner.h"

PetscErrorCode MJDCorrectDirectly(const MJDEquation *eq, MJDPreconditioner *K, PetscBool purify, Mat R, Mat T);
PetscErrorCode MJDPurify(MJDPreconditioner *K, PetscInt times, PetscInt count, MJDColumns X);

#endif
