/* The correction without inner steps: the preconditioner stands in for M, on the whole block at once. */
#ifndef MJD_INVERSE_H
#define MJD_INVERSE_H

#include "correction/equation.h"
#include "precond/preconditioner.h"

PetscErrorCode MJDCorrectDirectly(const MJDEquation *eq, MJDPreconditioner *K, PetscBool purify, Mat R, Mat T);
PetscErrorCode MJDPurify(MJDPreconditioner *K, PetscInt times, PetscInt count, MJDColumns X);

#endif
