/* The complete factor as a solver of PETSc's: -pc_type lu or cholesky, with -pc_factor_mat_solver_type mjd. */
#ifndef MJD_DIRECT_SOLVER_H
#define MJD_DIRECT_SOLVER_H

#include "common.h"

#define MATSOLVERMJD "mjd"

PetscErrorCode MJDRegisterMatSolver(void);

#endif
