/* Refuses a problem that cannot fit before anything is allocated, since the kernel would kill the job without a
   word. */
#include "command.h"

#include <sys/resource.h>
#include "machine.h"

enum {
  FEWEST_VECTORS = 32 /* of the problem's order, that a solve holds together with the matrix's row data */
};

static PetscErrorCode JobBytes(double *bytes)
{
  PetscMPIInt   ranks_on_node;
  struct rlimit limit;

  PetscFunctionBeginUser;
  PetscCall(MJDRanksOnNode(PETSC_COMM_WORLD, &ranks_on_node));
  double share = MJDNodeBytes() / ranks_on_node;
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
    share = PetscMin(share, (double)limit.rlim_cur);
  PetscCallMPI(MPI_Allreduce(&share, bytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `source` opens the message: a file and line, or a model. */
PetscErrorCode CheckMemory(const char *source, double rows, double entries, double bytes_per_entry)
{
  const double needed        = rows * FEWEST_VECTORS * sizeof(PetscScalar) + entries * bytes_per_entry,
               largest_index = (double)PETSC_MAX_INT;
  double      available      = 0;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(JobBytes(&available));
  PetscCheck(needed <= available, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "%s: too large: %.0f rows and %.0f entries need at least %.1f GB of memory, and this job has %.1f GB",
             source, rows, entries, needed / 1e9, available / 1e9);
  PetscCheck(rows < largest_index && (rows + entries) / ranks < largest_index, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "%s: too large: %.0f rows and %.0f entries need more ranks, or a PETSc with 64-bit indices", source, rows,
             entries);
  PetscFunctionReturn(PETSC_SUCCESS);
}
