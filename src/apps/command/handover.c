#include "command.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "handover.h"

static char **arguments;
static int    output;

/* A process of an MPI job cannot be replaced, and a pipe cannot be read again. */
void PrepareHandOver(int argc, char **argv)
{
  struct stat status;

  if (!PetscDefined(HAVE_MPIUNI) || PetscDefined(USE_COMPLEX)) return;
  for (int k = 1; k < argc; k++) {
    if (stat(argv[k], &status) == 0 && S_ISFIFO(status.st_mode)) return;
  }
  output    = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
  arguments = calloc((size_t)argc + 1, sizeof *argv);
  if (arguments) memcpy(arguments, argv, (size_t)argc * sizeof *argv);
}

void HandOverToComplex(void)
{
  char  sibling[PETSC_MAX_PATH_LEN];
  char *self = arguments ? realpath("/proc/self/exe", NULL) : NULL;

  if (!self) return;
  snprintf(sibling, sizeof sibling, "%.*s/mjd-complex", (int)(strrchr(self, '/') - self), self);
  free(self);
  if (access(sibling, X_OK) == 0 && dup2(output, STDOUT_FILENO) >= 0) execv(sibling, arguments);
}
