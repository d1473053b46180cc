/* Turns a PETSc error into one line and an exit status. PETSc's -on_error_abort brings back the trace. */
#include "command.h"

#include <sys/resource.h>

static char     cause[2048];
static bool     is_bad_value; /* of an option */
static MPI_Comm error_comm;   /* of its own, since ranks that have not failed may be anywhere in another */

bool IsRoot(void)
{
  int rank;

  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank == 0;
}

void Warn(const char *format, ...)
{
  char    message[PETSC_MAX_PATH_LEN + 1024];
  va_list arguments;

  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  if (IsRoot()) fprintf(stderr, "mjd: warning: %s\n", message);
}

/* PETSc's own message names no remedy. In release 3.18 it is only the caller's name, under a wrong error code. */
static void RememberLackOfMemory(void)
{
  struct rlimit limit;
  char          limited[64] = "";

  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
    snprintf(limited, sizeof limited, " under the limit of %.0f MB (ulimit -v)", (double)limit.rlim_cur / 1e6);
  snprintf(
    cause, sizeof cause,
    "out of memory%s; allow the job more, spread it over more nodes, or lower -eps_mjd_memory, -eps_ncv or -eps_nev",
    limited);
}

static PetscErrorCode RememberCause(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, const char *function,
                                    PETSC_UNUSED const char *file, PetscErrorCode code, PetscErrorType type,
                                    const char *message, PETSC_UNUSED void *context)
{
  if (type != PETSC_ERROR_INITIAL) return code;
  snprintf(cause, sizeof cause, "%s", message ? message : "");
  is_bad_value = function && strstr(function, "PetscOptionsStringTo");
  if (code != PETSC_ERR_MEM && !(function && strstr(function, "allocAlign"))) return code;
  RememberLackOfMemory();
  return PETSC_ERR_MEM;
}

/* Call it between MPI_Init() and SlepcInitialize(), which can already fail on a bad option. */
PetscErrorCode CatchErrors(void)
{
  MPI_Comm_dup(MPI_COMM_WORLD, &error_comm);
  return PetscPushErrorHandler(RememberCause, NULL);
}

/* Raises on every rank the error that rank 0 describes in `message`, unless that is empty. */
PetscErrorCode ShareError(PetscErrorCode code, char message[], int size)
{
  int failed = message[0] != '\0';

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Bcast(&failed, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  if (failed) PetscCallMPI(MPI_Bcast(message, size, MPI_CHAR, 0, PETSC_COMM_WORLD));
  PetscCheck(!failed, PETSC_COMM_WORLD, code, "%s", message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Status StatusOf(PetscErrorCode code)
{
  switch (code) {
  case PETSC_ERR_USER:
  case PETSC_ERR_USER_INPUT:
  case PETSC_ERR_SUP:
  case PETSC_ERR_ARG_SIZ:
  case PETSC_ERR_ARG_WRONG:
  case PETSC_ERR_ARG_WRONGSTATE:
  case PETSC_ERR_ARG_OUTOFRANGE:
  case PETSC_ERR_ARG_INCOMP:
  case PETSC_ERR_ARG_UNKNOWN_TYPE:
  case PETSC_ERR_MISSING_FACTOR:
  case PETSC_ERR_WRONG_MPI_SIZE:
  case PETSC_ERR_FILE_OPEN:
  case PETSC_ERR_FILE_READ:
  case PETSC_ERR_FILE_UNEXPECTED:
    return STATUS_BAD_INPUT;
  case PETSC_ERR_NOT_CONVERGED:
  case PETSC_ERR_CONV_FAILED:
    return STATUS_NOT_CONVERGED;
  default:
    return STATUS_FAILURE;
  }
}

/* The communicator of an error does not tell: PETSc raises many on PETSC_COMM_SELF that strike every rank alike. */
static bool AllRanksFailed(void)
{
#if defined(PETSC_HAVE_MPIUNI)
  return true;
#else
  const double seconds_to_agree = 10, deadline = MPI_Wtime() + seconds_to_agree;
  MPI_Request  barrier;
  int          arrived = 0;

  MPI_Ibarrier(error_comm, &barrier);
  while (!arrived && MPI_Wtime() < deadline) MPI_Test(&barrier, &arrived, MPI_STATUS_IGNORE);
  return arrived;
#endif
}

/* PETSc's message quotes a value that it cannot parse, but not the option that it belongs to. */
static void NameOptionAtFault(void)
{
  int    count;
  char **words;

  if (PetscGetArgs(&count, &words) != PETSC_SUCCESS) return;
  for (int k = 2; k < count; k++) {
    char quoted[sizeof cause];

    snprintf(quoted, sizeof quoted, "string %s ", words[k]);
    if (words[k - 1][0] != '-' || !strstr(cause, quoted)) continue;
    snprintf(cause + strlen(cause), sizeof cause - strlen(cause), "; check %s", words[k - 1]);
  }
}

/* Prints the error once. If only some ranks have failed, the others wait for ever, so it aborts the job. */
Status PrintError(PetscErrorCode code, void (*record)(const char *cause))
{
  const Status status   = StatusOf(code);
  const bool   together = AllRanksFailed();
  const char  *generic  = NULL;

  if (!cause[strspn(cause, " ")] && PetscErrorMessage(code, &generic, NULL) == PETSC_SUCCESS && generic)
    snprintf(cause, sizeof cause, "%s", generic);
  if (is_bad_value) NameOptionAtFault();
  if (IsRoot() || !together) fprintf(stderr, "mjd: %s\n", cause);
  record(cause);
  if (!together) MPI_Abort(MPI_COMM_WORLD, (int)status);
  return status;
}
