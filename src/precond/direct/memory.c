/* How much memory a rank may count on. */
#include <sys/resource.h>
#include <unistd.h>
#include "precond/direct/direct.h"

/* The number at the given place of a file's first line, or 0: an unlimited control group holds the word "max". */
static double NumberIn(const char *path, int place)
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

/* The least limit of a control group and its parents. A container may see its own group as the root. */
static double GroupLimit(const char *mount, char *group, const char *name)
{
  double least = PETSC_MAX_REAL;
  char   path[2 * PETSC_MAX_PATH_LEN];

  for (char *end = group + strcspn(group, "\n"); end; end = strrchr(group, '/')) {
    *end = 0;
    (void)snprintf(path, sizeof path, "%s%s/%s", mount, group, name);
    const double limit = NumberIn(path, 0);
    if (limit > 0) least = PetscMin(least, limit);
  }
  return least;
}

/* Each line of the list is "number:controllers:group", with no controllers in version 2. */
static double NodeBytes(void)
{
  const double physical = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  double       bytes    = physical > 0 ? physical : PETSC_MAX_REAL;
  FILE        *list     = fopen("/proc/self/cgroup", "r");
  char         line[PETSC_MAX_PATH_LEN];

  if (!list) return bytes;
  while (fgets(line, sizeof line, list)) {
    char *controllers = strchr(line, ':'), *group = controllers ? strchr(++controllers, ':') : NULL;

    if (!group) continue;
    *group++ = 0;
    if (!*controllers) bytes = fmin(bytes, GroupLimit("/sys/fs/cgroup", group, "memory.max"));
    else if (strstr(controllers, "memory"))
      bytes = fmin(bytes, GroupLimit("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes"));
  }
  (void)fclose(list);
  return bytes;
}

/* What a limit of the process leaves, given the place in statm of the pages that count against it */
static double Unused(int resource, int place)
{
  struct rlimit limit;

  if (getrlimit(resource, &limit) || limit.rlim_cur == RLIM_INFINITY) return PETSC_MAX_REAL;
  return fmax(0, (double)limit.rlim_cur - NumberIn("/proc/self/statm", place) * (double)sysconf(_SC_PAGESIZE));
}

PetscErrorCode MJDMemoryShare(MPI_Comm comm, PetscReal *bytes)
{
  MPI_Comm    node;
  PetscMPIInt neighbours;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_size(node, &neighbours));
  PetscCallMPI(MPI_Comm_free(&node));
  *bytes = fmin(NodeBytes() / neighbours, fmin(Unused(RLIMIT_AS, 0), Unused(RLIMIT_DATA, 5)));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bytes, 1, MPIU_REAL, MPI_MIN, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
