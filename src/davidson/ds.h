/* Solves small dense eigenproblems with a DS. */
#ifndef MJD_DS_H
#define MJD_DS_H

#include <slepcds.h>
#include "davidson/columns.h"

PetscErrorCode MJDDSPrepare(DS ds, DSType type, PetscInt m);
PetscErrorCode MJDDSExchange(DS ds, DSMatType which, PetscBool fetch, PetscInt m, MJDDense M);
PetscErrorCode MJDSolveGeneral(DS ds, PetscScalar *re, PetscScalar *im);
PetscErrorCode MJDSolveHermitian(DS ds, PetscInt m, MJDDense H, PetscScalar *values, MJDDense vectors);

#endif
