/* The preconditioner of a correction equation, projected to match it, as a PCSHELL. */
#ifndef MJD_PROJECTED_H
#define MJD_PROJECTED_H

#include "correction/equation.h"
#include "precond/preconditioner.h"

/* G is the approximate inverse of the unprojected operator: K^-1, or K^-1 K^-H for the squares. */
typedef struct {
  PC                 pc;
  MJDEquation       *equation;
  MJDPreconditioner *K;
  MJDVec             Gz;
  MJDComplex         udGz; /* 0 if the projection is left to the operator */
} MJDProjected;

PetscErrorCode MJDProjectedCreate(MJDEquation *equation, MJDProjected *projected);
PetscErrorCode MJDProjectedSelect(MJDProjected *projected);

#endif
