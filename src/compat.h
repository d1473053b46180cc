/* Differences between PETSc and SLEPc releases, from 3.18 on. All other code uses the current spelling. */
#ifndef MJD_COMPAT_H
#define MJD_COMPAT_H

#include <slepcsys.h>

#if SLEPC_VERSION_LT(3, 18, 0)
  #error "mjd needs SLEPc 3.18 or later"
#endif
#if !defined(PETSC_USE_REAL_DOUBLE)
  #error "mjd needs a PETSc built in double precision"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *MJDOptionItems;
#else
typedef PetscOptionItems MJDOptionItems;
#endif

#endif
