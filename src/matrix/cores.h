/* The cores that a rank has to itself. */
#ifndef MJD_CORES_H
#define MJD_CORES_H

#include "common.h"

PetscErrorCode MJDDefaultThreads(MPI_Comm comm, PetscInt *threads);

#endif
