/* A signal ends the solve at its next stopping test, with the pairs found so far. */
#include "command.h"

#include <signal.h>
#include <time.h>

static volatile sig_atomic_t received;

/* PETSc answers these with a crash report. A file size limit should show as a failed write. */
void RestoreDefaultSignals(void)
{
  signal(SIGTERM, SIG_DFL);
  signal(SIGPIPE, SIG_DFL);
  signal(SIGXFSZ, SIG_IGN);
}

/* A second signal ends the program at once, unless it follows so closely that it is the first by another route:
   timeout(1) signals both the process and its group. */
static void NoteSignal(int number)
{
  static double   first;
  struct timespec now;

  clock_gettime(CLOCK_MONOTONIC, &now);
  const double seconds = (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
  if (!received) {
    received = number;
    first    = seconds;
  } else if (seconds > first + 0.5) {
    signal(number, SIG_DFL);
    raise(number);
  }
}

/* Ranks get a signal at different times, or not at all, and must stop together. */
static PetscErrorCode StopIfSignalled(EPS eps, PetscInt its, PetscInt max_it, PetscInt nconv, PetscInt nev,
                                      EPSConvergedReason *reason, void *context)
{
  int here = received, *anywhere = context;

  PetscFunctionBeginUser;
  PetscCall(EPSStoppingBasic(eps, its, max_it, nconv, nev, reason, NULL));
  if (*reason < 0) PetscFunctionReturn(PETSC_SUCCESS); /* enough pairs are not the end: a closing search may follow */
  PetscCallMPI(MPI_Allreduce(&here, anywhere, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)eps)));
  if (*anywhere) *reason = EPS_CONVERGED_USER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `signal_number` is set when a signal stops the solve. Solvers that take no stopping test keep the usual response
   to signals. */
PetscErrorCode StopOnSignal(EPS eps, int *signal_number)
{
  struct sigaction action = {.sa_handler = NoteSignal, .sa_flags = SA_RESTART};
  PetscBool        takes_test, is_mjd;
  EPSStop          test;
  EPSWhich         which;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)eps, &takes_test, EPSMJD, EPSKRYLOVSCHUR, EPSGD, EPSJD, EPSLOBPCG,
                                      EPSRQCG, EPSARNOLDI, EPSLANCZOS, EPSSUBSPACE, EPSPOWER, ""));
  PetscCall(EPSGetStoppingTest(eps, &test));
  PetscCall(EPSGetWhichEigenpairs(eps, &which));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSMJD, &is_mjd));
  if (!takes_test || test != EPS_STOP_BASIC || (which == EPS_ALL && !is_mjd)) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(EPSSetStoppingTestFunction(eps, StopIfSignalled, signal_number, NULL));
  sigemptyset(&action.sa_mask);
  sigaction(SIGINT, &action, NULL);
  sigaction(SIGTERM, &action, NULL);
  sigaction(SIGUSR1, &action, NULL); /* the one that mpiexec passes on without killing the job */
  PetscFunctionReturn(PETSC_SUCCESS);
}
