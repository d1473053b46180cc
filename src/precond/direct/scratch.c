/*
   MUMPS opens its files by name in each solve, so they cannot be unlinked in advance, and a library must leave the
   signals to its host. So a shell waits on a socket to this process, and removes the folder when that closes: at
   MJDScratchClose(), or when the process ends in any way, SIGKILL included.
*/
#define _XOPEN_SOURCE    700 /* NOLINT(bugprone-reserved-identifier): for mkdtemp() and realpath() */
#define _DARWIN_C_SOURCE     /* NOLINT(bugprone-reserved-identifier): the same on macOS */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdbool.h>
#include <sys/socket.h>
#include <sys/statvfs.h>
#include <sys/wait.h>
#include <unistd.h>
#include "precond/direct/scratch.h"

/* Returns 0 or the number of the error. The path is absolute, since the host may change its folder. */
static int MakeFolder(const char *parent, char *path)
{
  char *absolute = realpath(parent, NULL);

  *path = 0;
  if (!absolute) return errno;
  const int length = snprintf(path, MJD_SCRATCH_PATH, "%s/mjd-XXXXXX", absolute);
  free(absolute);
  const int error = length >= MJD_SCRATCH_PATH ? ENAMETOOLONG : mkdtemp(path) ? 0 : errno;
  if (error) *path = 0;
  return error;
}

/* In a process group of its own and deaf to signals, it outlives those that end a job. */
static void StartCleaner(MJDScratch *scratch)
{
  char  script[] = "trap '' HUP INT QUIT TERM; read -r line; command -p rm -f -- \"$0\"/*; command -p rmdir -- \"$0\"";
  char  shell[] = "/bin/sh", option[] = "-c", *arguments[] = {shell, option, script, scratch->path, NULL};
  char *environment[] = {NULL};
  posix_spawn_file_actions_t actions;
  posix_spawnattr_t          attributes;
  sigset_t                   all;
  int                        ends[2];

  if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends)) return;
  (void)fcntl(ends[0], F_SETFD, FD_CLOEXEC);
  (void)sigfillset(&all);
  (void)posix_spawn_file_actions_init(&actions);
  (void)posix_spawnattr_init(&attributes);
  if (posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO) ||
      posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0) ||
      posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO) ||
      posix_spawnattr_setsigmask(&attributes, &all) ||
      posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK) ||
      posix_spawn(&scratch->cleaner, shell, &actions, &attributes, arguments, environment)) {
    scratch->cleaner = 0;
    (void)close(ends[0]);
  }
  scratch->line = ends[0];
  (void)close(ends[1]);
  (void)posix_spawnattr_destroy(&attributes);
  (void)posix_spawn_file_actions_destroy(&actions);
}

/* Without a cleaner, as where there is no shell, MUMPS has removed its files by now. */
void MJDScratchClose(MJDScratch *scratch)
{
  if (scratch->cleaner) {
    (void)shutdown(scratch->line, SHUT_WR); /* unlike close(), also if the host has forked */
    while (waitpid(scratch->cleaner, NULL, 0) < 0 && errno == EINTR) continue;
    (void)close(scratch->line);
  }
  if (*scratch->path) (void)rmdir(scratch->path);
  *scratch = (MJDScratch){0};
}

static PetscErrorCode MakeOnAll(MPI_Comm comm, const char *parent, MJDScratch *scratch)
{
  PetscFunctionBegin;
  *scratch  = (MJDScratch){0};
  int error = MakeFolder(parent, scratch->path);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &error, 1, MPI_INT, MPI_MAX, comm));
  if (error) MJDScratchClose(scratch);
  PetscCheck(!error, comm, PETSC_ERR_FILE_OPEN,
             "-eps_mjd_scratch %s: %s; name a folder that exists and that every rank may write to", parent,
             strerror(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDScratchCheck(MPI_Comm comm, const char *parent)
{
  MJDScratch trial;

  PetscFunctionBegin;
  PetscCall(MakeOnAll(comm, parent, &trial));
  MJDScratchClose(&trial);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ranks of a node share a disk. If more do, that shows only when it is full. */
PetscErrorCode MJDScratchOpen(MPI_Comm comm, const char *parent, PetscReal bytes, MJDScratch *scratch)
{
  struct statvfs disk;
  MPI_Comm       node;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPIU_REAL, MPI_SUM, node));
  PetscCallMPI(MPI_Comm_free(&node));
  const bool known   = !statvfs(parent, &disk) && disk.f_blocks > 0;
  PetscReal  worst[] = {bytes, known ? bytes - (PetscReal)disk.f_bavail * (PetscReal)disk.f_frsize : 0};
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, worst, 2, MPIU_REAL, MPI_MAX, comm));
  PetscCheck(
    worst[1] <= 0, comm, PETSC_ERR_FILE_WRITE,
    "-eps_mjd_scratch %s: the disk lacks %.0f MB of the %.0f MB that the factor needs; free them, name another "
    "folder, or raise -eps_mjd_memory",
    parent, ceil(worst[1] / 1e6), ceil(worst[0] / 1e6));
  PetscCall(MakeOnAll(comm, parent, scratch));
  StartCleaner(scratch);
  PetscFunctionReturn(PETSC_SUCCESS);
}
