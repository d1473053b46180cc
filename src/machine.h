/* What the node offers this job. The library and the command both ask, and share no object file. */
#ifndef MJD_MACHINE_H
#define MJD_MACHINE_H

#include <math.h>
#include <unistd.h>
#include "compat.h"

/* The number at the given place of a file's first line, or 0: an unlimited control group holds the word "max". */
static inline double MJDNumberIn(const char *path, int place)
{
  FILE  *file = fopen(path, "r");
  char   line[256], *next = line;
  double number = 0;

  if (!file) return 0;
  if (fgets(line, sizeof line, file))
    for (int k = 0; k <= place; k++) number = strtod(next, &next);
  (void)fclose(file);
  return number;
}

/* Reads a limit from the folder of a control group of version 1 or 2. It is 0 or less if there is none. */
typedef double MJDGroupReader(const char *folder, int version);

static inline double MJDNumberInFolder(const char *folder, const char *name, int place)
{
  char path[3 * PETSC_MAX_PATH_LEN];

  (void)snprintf(path, sizeof path, "%s/%s", folder, name);
  return MJDNumberIn(path, place);
}

/*
   The least limit of this process's control groups and their parents; a container may see its own group as the root.
   Each line of the list of groups is "number:controllers:group", with no controllers in version 2.
*/
static inline double MJDGroupLimit(const char *controller, MJDGroupReader *reader)
{
  double least = PETSC_MAX_REAL;
  FILE  *list  = fopen("/proc/self/cgroup", "r");
  char   line[PETSC_MAX_PATH_LEN], folder[2 * PETSC_MAX_PATH_LEN];

  if (!list) return least;
  while (fgets(line, sizeof line, list)) {
    char *controllers = strchr(line, ':'), *group = controllers ? strchr(++controllers, ':') : NULL;

    if (!group) continue;
    *group++            = 0;
    const int   version = *controllers ? 1 : 2;
    const char *word    = strstr(controllers, controller);
    while (word && word[strlen(controller)] > ',') word = strstr(word + 1, controller); /* "cpu" is not "cpuset" */
    for (char *end = group + strcspn(group, "\n"); end && (word || version == 2); end = strrchr(group, '/')) {
      *end = 0;
      (void)snprintf(folder, sizeof folder, "/sys/fs/cgroup/%s%s", version == 1 ? controller : "", group);
      const double limit = reader(folder, version);
      if (limit > 0) least = PetscMin(least, limit);
    }
  }
  (void)fclose(list);
  return least;
}

static inline double MJDGroupBytes(const char *folder, int version)
{
  return MJDNumberInFolder(folder, version == 1 ? "memory.limit_in_bytes" : "memory.max", 0);
}

/* The CPU time that a group may take in a period, over that period */
static inline double MJDGroupCores(const char *folder, int version)
{
  const double quota = MJDNumberInFolder(folder, version == 1 ? "cpu.cfs_quota_us" : "cpu.max", 0);

  if (!(quota > 0)) return 0;
  return quota / MJDNumberInFolder(folder, version == 1 ? "cpu.cfs_period_us" : "cpu.max", version - 1);
}

/* The memory of this node, or of its control group */
static inline double MJDNodeBytes(void)
{
  const double physical = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);

  return fmin(physical > 0 ? physical : PETSC_MAX_REAL, MJDGroupLimit("memory", MJDGroupBytes));
}

/*
   The ranks of the job on this rank's node. A communicator shows only its own, and the job's other ranks cannot be
   asked, since they need not take part in the solve. So their number comes from the launcher, if that tells it.
*/
static inline PetscErrorCode MJDRanksOnNode(MPI_Comm comm, PetscMPIInt *ranks)
{
  static const char *const variables[] = {
    "OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "MV2_COMM_WORLD_LOCAL_SIZE", "PALS_LOCAL_SIZE", "PMI_LOCAL_SIZE",
    "SLURM_STEP_TASKS_PER_NODE"};
  const char *told = NULL;
  MPI_Comm    node;
  PetscMPIInt inside, all;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_size(node, ranks));
  PetscCallMPI(MPI_Comm_free(&node));
  PetscCallMPI(MPI_Comm_size(comm, &inside));
  PetscCallMPI(MPI_Comm_size(MPI_COMM_WORLD, &all));
  for (size_t k = 0; !told && k < PETSC_STATIC_ARRAY_LENGTH(variables); k++) told = getenv(variables[k]);
  const long others = told ? strtol(told, NULL, 10) - *ranks : 0; /* of Slurm's list, the first and fullest node */
  if (others > 0 && all > inside) *ranks += (PetscMPIInt)PetscMin(others, all - inside);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
