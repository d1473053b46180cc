#ifndef MJD_DIRECT_GATHER_H
#define MJD_DIRECT_GATHER_H

#include "precond/direct/ordering.h"

/* The first rank gets all rows, as a matrix of one rank, and the others none. */
PetscErrorCode MJDRowsGather(const MJDRows *rows, PetscBool values, MJDRows *whole, PetscBool *ok);

/* MJDOrderingCreate() for rows on any number of ranks. The first gets the ordering; the others get only its name. */
PetscErrorCode MJDOrderOnFirstRank(const MJDRows *pattern, const MJDRows *matrix, MJDOrdering *ordering, PetscBool *ok);

#endif
