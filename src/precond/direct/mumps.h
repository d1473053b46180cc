/* What the factorization by MUMPS leaves for the solves. */
#ifndef MJD_DIRECT_MUMPS_H
#define MJD_DIRECT_MUMPS_H

#include "precond/direct/directimpl.h"
#include "precond/direct/instance.h"
#include "precond/direct/scratch.h"

/* MUMPS's distributed right sides rely on Fortran's MPI_IN_PLACE, which is faulty in these. PETSc avoids them too. */
#if defined(MSMPI_VER) || (defined(MPICH_NUMVERSION) && MPICH_NUMVERSION < 40000101)
  #define MJD_MUMPS_CENTRAL_SIDES PETSC_TRUE
#else
  #define MJD_MUMPS_CENTRAL_SIDES PETSC_FALSE
#endif

typedef struct {
  MJDMumps    mumps;
  const char *name;        /* of the ordering */
  MUMPS_INT  *position;    /* of each unknown in the ordering, on the first rank */
  PetscReal   estimate[2]; /* bytes on a rank to factor with the first try's workspace: in core, and out of core */
  MJDScratch  scratch;     /* open while there is a factor out of core */
  int         slack;       /* percent of spare workspace that last sufficed */
  PetscInt   *ranges, first, count;
  PetscMPIInt rank, ranks;
  PetscBool   single_works;
  PetscBool   central; /* the right sides go to the first rank before a solve */
} MJDMumpsState;

PetscErrorCode MJDMumpsSolve(MJDDirect d, const MJDSides *sides);

#endif
