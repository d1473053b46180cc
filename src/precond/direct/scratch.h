/* A private folder of each rank, for a factor that is kept out of core. Errors are raised on every rank. */
#ifndef MJD_DIRECT_SCRATCH_H
#define MJD_DIRECT_SCRATCH_H

#include <sys/types.h>
#include "common.h"

enum {
  MJD_SCRATCH_PATH = 256 /* bytes of a folder's name that MUMPS takes */
};

typedef struct {
  char  path[MJD_SCRATCH_PATH]; /* empty if there is no folder */
  pid_t cleaner;                /* the process that removes it, or 0 */
  int   line;                   /* to that process */
} MJDScratch;

/* Refuses a parent folder in which no private one can be made. */
PetscErrorCode MJDScratchCheck(MPI_Comm comm, const char *parent);

/* Makes the folder, if the parent's disk has room for the `bytes` of each rank. */
PetscErrorCode MJDScratchOpen(MPI_Comm comm, const char *parent, PetscReal bytes, MJDScratch *scratch);

/* Removes the folder and its files, if there is one. Not collective. */
void MJDScratchClose(MJDScratch *scratch);

#endif
