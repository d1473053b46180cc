/* The preconditioner of a correction equation, projected to match it. As a PCSHELL it is that of one task. */
#ifndef MJD_PROJECTED_H
#define MJD_PROJECTED_H

#include "correction/equation.h"

/* G is the approximate inverse of the unprojected operator: K^-1, or K^-1 K^-H for the squares. */
typedef struct {
  PC                 pc;
  MJDEquation       *equation;
  MJDPreconditioner *K;
  PetscBool          flexible; /* the Krylov method does not need a Hermitian G */
  MJDScalars         pivot;    /* 1 / (ud^H G z), or 0 if the projection is left to the operator */
} MJDProjected;

PetscErrorCode MJDProjectedCreate(MJDEquation *equation, MJDProjected *projected);
PetscErrorCode MJDProjectedSelect(MJDProjected *projected);
PetscErrorCode MJDProjectedApply(const MJDProjected *projected, PetscScalar *x, PetscScalar *y);

#endif
