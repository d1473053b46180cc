/* The V-cycle of a PETSc multigrid PC, for a block of columns at once. PETSc's own takes them one by one. */
#ifndef MJD_CYCLE_H
#define MJD_CYCLE_H

#include "matrix/pair.h"

typedef struct MJDCycle MJDCycle;

/* Gives NULL unless the PC, which must be set up, is such a cycle and would gain. The cycle borrows from the PC. */
PetscErrorCode MJDCycleCreate(PC pc, MJDCycle **cycle);
PetscErrorCode MJDCycleApply(const MJDCycle *cycle, PetscInt count, MJDColumns X); /* in place */
PetscErrorCode MJDCycleDestroy(MJDCycle **cycle);

#endif
