/* Refuses a problem that cannot fit before anything is allocated, since the kernel would kill the job without a
   word. */
#include "command.h"

#include <sys/resource.h>
#include <unistd.h>

enum {
  FEWEST_VECTORS = 32 /* of the problem's order, that a solve holds together with the matrix's row data */
};

/* The memory of this machine, or the limit of the container that the command runs in. */
static double NodeBytes(void)
{
  double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  FILE  *file  = fopen("/sys/fs/cgroup/memory.max", "r");
  char   text[32];

  if (bytes <= 0) bytes = PETSC_MAX_REAL;
  if (!file) return bytes;
  const double limit = fgets(text, sizeof text, file) ? strtod(text, NULL) : 0;
  fclose(file);
  return limit > 0 ? PetscMin(bytes, limit) : bytes;
}

static PetscErrorCode JobBytes(double *bytes)
{
  MPI_Comm      node;
  PetscMPIInt   ranks_on_node;
  struct rlimit limit;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_split_type(PETSC_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_size(node, &ranks_on_node));
  PetscCallMPI(MPI_Comm_free(&node));
  double share = NodeBytes() / ranks_on_node;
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
