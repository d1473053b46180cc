/* The default number of threads, from the environment, the affinity, the control group and the ranks of the node. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for sched_getaffinity() */
#include <sched.h>
#include "machine.h"
#include "matrix/cores.h"
#include "matrix/threads.h"

#define MOST_CPUS 1024

/* Marks the CPUs on which this thread may run. */
static void Affinity(int allowed[MOST_CPUS])
{
  const long online = sysconf(_SC_NPROCESSORS_ONLN);

  for (int k = 0; k < MOST_CPUS; k++) allowed[k] = k < online;
#if defined(CPU_ISSET)
  cpu_set_t set;

  if (sched_getaffinity(0, sizeof set, &set)) return;
  for (int k = 0; k < MOST_CPUS; k++) allowed[k] = CPU_ISSET(k, &set) != 0;
#endif
}

/* A CPU counts in equal parts for the ranks that may run on it. Ranks outside the communicator may run on any. */
static PetscErrorCode OwnCores(MPI_Comm comm, double *cores)
{
  int         allowed[MOST_CPUS], users[MOST_CPUS];
  MPI_Comm    node;
  PetscMPIInt inside, all;

  PetscFunctionBegin;
  Affinity(allowed);
  PetscCall(MJDRanksOnNode(comm, &all));
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_size(node, &inside));
  PetscCallMPI(MPI_Allreduce(allowed, users, MOST_CPUS, MPI_INT, MPI_SUM, node));
  PetscCallMPI(MPI_Comm_free(&node));
  *cores = 0;
  for (int k = 0; k < MOST_CPUS; k++)
    if (allowed[k]) *cores += 1.0 / (users[k] + all - inside);
  *cores = fmin(*cores, MJDGroupLimit("cpu", MJDGroupCores) / all);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. All ranks get the least of their counts, so that the work which they all repeat rounds alike. */
PetscErrorCode MJDDefaultThreads(MPI_Comm comm, PetscInt *threads)
{
  const char *variable = getenv("OMP_NUM_THREADS");
  const long  named    = variable ? strtol(variable, NULL, 10) : 0;
  double      cores;

  PetscFunctionBegin;
  PetscCall(OwnCores(comm, &cores));
  if (MJDHostThreads()) cores = fmin(cores, MJDHostThreads()); /* the host may have called omp_set_num_threads() */
  *threads = (PetscInt)PetscClipInterval(named > 0 ? (double)named : cores + 1e-6, 1, MJD_MOST_THREADS);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, threads, 1, MPIU_INT, MPI_MIN, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
