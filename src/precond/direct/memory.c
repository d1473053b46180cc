/* How much memory a rank may count on. */
#include <sys/resource.h>
#include "machine.h"
#include "precond/direct/direct.h"

/* What a limit of the process leaves, given the place in statm of the pages that count against it */
static double Unused(int resource, int place)
{
  struct rlimit limit;

  if (getrlimit(resource, &limit) || limit.rlim_cur == RLIM_INFINITY) return PETSC_MAX_REAL;
  return fmax(0, (double)limit.rlim_cur - MJDNumberIn("/proc/self/statm", place) * (double)sysconf(_SC_PAGESIZE));
}

PetscErrorCode MJDMemoryShare(MPI_Comm comm, PetscReal *bytes)
{
  PetscMPIInt neighbours;

  PetscFunctionBegin;
  PetscCall(MJDRanksOnNode(comm, &neighbours));
  *bytes = fmin(MJDNodeBytes() / neighbours, fmin(Unused(RLIMIT_AS, 0), Unused(RLIMIT_DATA, 5)));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bytes, 1, MPIU_REAL, MPI_MIN, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
