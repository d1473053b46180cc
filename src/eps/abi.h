#ifndef MJD_ABI_H
#define MJD_ABI_H

#include <slepcsys.h>

/* Fails, with the reason, unless the running PETSc and SLEPc are of the kind that this library was compiled for. */
PetscErrorCode MJDCheckLibraries(void);

#endif
