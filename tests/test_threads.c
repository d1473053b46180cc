/* ranks: 1 2 */
/* Work on threads, and what a solve leaves of the host's settings. test_threaded_solves.py has the large solves. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for RTLD_DEFAULT and sched_setaffinity() */
#include <dlfcn.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>
#include "matrix/cores.h"
#include "matrix/threads.h"
#include "support/cases.h"

#define THREADS 5
#define PARTS   13
#define JOBS    100

typedef struct {
  int       runs[PARTS], rounding[PARTS], nested[PARTS];
  pthread_t thread[PARTS];
} Record;

static void Note(void *context, int part, PETSC_UNUSED int parts)
{
  Record *record = context;

  record->runs[part]++;
  record->rounding[part] = fegetround();
  record->nested[part]   = MJDThreads();
  record->thread[part]   = pthread_self();
}

/* Runs the parts in a solve of THREADS threads that rounds in that direction. */
static Record RunParts(int rounding)
{
  Record         record = {0};
  MJDThreadScope scope;

  MJDThreadsBegin(THREADS, false, &scope);
  (void)fesetround(rounding);
  MJDRunParts(PARTS, Note, &record);
  MJDThreadsEnd(&scope);
  return record;
}

static PetscErrorCode PartsRunOnce(PETSC_UNUSED Trial *trial)
{
  const Record record  = RunParts(FE_UPWARD);
  int          threads = 0;

  PetscFunctionBeginUser;
  for (int k = 0; k < PARTS; k++) {
    int first = 0;

    Expect(record.runs[k] == 1 && record.nested[k] == 1, "part %d ran %d times", k, record.runs[k]);
    Expect(record.rounding[k] == FE_UPWARD, "part %d lacked the caller's floating-point mode", k);
    while (!pthread_equal(record.thread[first], record.thread[k])) first++;
    threads += first == k;
  }
  Expect(threads == (MJDHostThreads() ? THREADS : 1), "%d threads ran", threads);
  Expect(fegetround() == FE_TONEAREST && MJDThreads() == 1, "the solve's settings outlived it");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void NoteRounding(void *wrong)
{
  if (fegetround() != FE_TONEAREST) atomic_store((atomic_bool *)wrong, true);
}

/* The host's next parallel region gets the same threads. It is opened here as the compiler would open it. */
static PetscErrorCode ThreadsKeepTheirMode(PETSC_UNUSED Trial *trial)
{
  void (*parallel)(void (*)(void *), void *, unsigned, unsigned);
  atomic_bool wrong = false;

  PetscFunctionBeginUser;
  (void)RunParts(FE_DOWNWARD);
  *(void **)&parallel = dlsym(RTLD_DEFAULT, "GOMP_parallel");
  Expect(parallel || !MJDHostThreads(), "the OpenMP runtime was not found");
  if (parallel) parallel(NoteRounding, &wrong, THREADS, 0);
  Expect(!atomic_load(&wrong), "a thread kept the solve's floating-point mode");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each job waits for the one before it. */
static void Count(void *done, size_t job, PETSC_UNUSED int thread)
{
  while (atomic_load((atomic_size_t *)done) < job) (void)sched_yield();
  atomic_fetch_add((atomic_size_t *)done, 1);
}

static PetscErrorCode JobsBeginInOrder(PETSC_UNUSED Trial *trial)
{
  atomic_size_t  done = 0;
  MJDThreadScope scope;

  PetscFunctionBeginUser;
  MJDThreadsBegin(THREADS, false, &scope);
  MJDRunJobs(JOBS, Count, &done);
  const int few = MJDPartsFor(1e3), many = MJDPartsFor(1e12);
  MJDThreadsEnd(&scope);
  Expect(done == JOBS, "%zu jobs ran", (size_t)done);
  Expect(few == 1 && many == scope.threads, "small work gets %d parts and large work %d", few, many);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChildHasThreads(PETSC_UNUSED Trial *trial)
{
  int status;

  PetscFunctionBeginUser;
  (void)RunParts(FE_TONEAREST);
  const pid_t child = fork();
  if (!child) {
    (void)signal(SIGALRM, SIG_DFL);
    (void)alarm(20);
    _exit(RunParts(FE_TONEAREST).runs[PARTS - 1] == 1 ? 0 : 1);
  }
  Expect(child > 0 && waitpid(child, &status, 0) == child && status == 0, "the child hung or failed");
  Expect(RunParts(FE_TONEAREST).runs[PARTS - 1] == 1, "the parent lost its threads");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The threads of OpenBLAS after setting them to a positive count, or 0 for another BLAS */
static int OpenBLASThreads(int count)
{
  int (*get)(void);
  void (*set)(int);

  *(void **)&get = dlsym(RTLD_DEFAULT, "openblas_get_num_threads");
  *(void **)&set = dlsym(RTLD_DEFAULT, "openblas_set_num_threads");
  if (set && count) set(count);
  return get ? get() : 0;
}

static PetscErrorCode Fail(PETSC_UNUSED EPS eps, PETSC_UNUSED PetscInt its, PETSC_UNUSED PetscInt nconv,
                           PETSC_UNUSED PetscScalar *re, PETSC_UNUSED PetscScalar *im, PETSC_UNUSED PetscReal *errors,
                           PETSC_UNUSED PetscInt count, void *inside)
{
  ((int *)inside)[0] = OpenBLASThreads(0);
  ((int *)inside)[1] = MJDHostThreads();
  (void)fesetround(FE_TOWARDZERO);
  return PETSC_ERR_USER;
}

static PetscErrorCode ErrorRestoresTheHost(Trial *trial)
{
  const int given = OpenBLASThreads(0), blas = OpenBLASThreads(3), openmp = MJDHostThreads();
  int       inside[2] = {0};

  PetscFunctionBeginUser;
  PetscCall(EPSMonitorSet(trial->eps, Fail, inside, NULL));
  const PetscErrorCode status  = EPSSolve(trial->eps);
  const int            after[] = {OpenBLASThreads(0), MJDHostThreads(), fegetround()};
  (void)OpenBLASThreads(given);
  Expect(status, "the monitor's error was lost");
  Expect(inside[0] <= 1 && inside[1] <= 1, "the libraries had %d and %d threads", inside[0], inside[1]);
  Expect(after[0] == blas && after[1] == openmp && after[2] == FE_TONEAREST, "a setting of the host's was lost");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All ranks are put on the CPUs of the first. */
static PetscErrorCode DefaultSharesTheCores(Trial *trial)
{
  char        given[32] = "";
  cpu_set_t   own, shared;
  PetscInt    named, unnamed;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(trial->comm, &ranks));
  Expect(!sched_getaffinity(0, sizeof own, &own), "no affinity");
  shared = own;
  PetscCallMPI(MPI_Bcast(&shared, sizeof shared, MPI_BYTE, 0, trial->comm));
  if (getenv("OMP_NUM_THREADS")) PetscCall(PetscStrncpy(given, getenv("OMP_NUM_THREADS"), sizeof given));
  Expect(!sched_setaffinity(0, sizeof shared, &shared) && !setenv("OMP_NUM_THREADS", "7,2", 1), "no environment");
  PetscCall(MJDDefaultThreads(trial->comm, &named));
  (void)unsetenv("OMP_NUM_THREADS");
  PetscCall(MJDDefaultThreads(trial->comm, &unnamed));
  if (given[0]) (void)setenv("OMP_NUM_THREADS", given, 1);
  (void)sched_setaffinity(0, sizeof own, &own);
  Expect(named == 7, "OMP_NUM_THREADS=7,2 gave %" PetscInt_FMT " threads", named);
  Expect(unnamed >= 1 && unnamed <= PetscMax(CPU_COUNT(&shared) / ranks, 1), "%" PetscInt_FMT " threads", unnamed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SettingIsStored(Trial *trial)
{
  PetscInt threads;

  PetscFunctionBeginUser;
  PetscCall(EPSMJDGetThreads(trial->eps, &threads));
  Expect(threads == 1, "the option gave %" PetscInt_FMT, threads);
  Expect(EPSMJDSetThreads(trial->eps, 0) && EPSMJDSetThreads(trial->eps, 100000), "a bad count was accepted");
  Expect(!EPSMJDSetThreads(trial->eps, 2) == (MJDHostThreads() > 0), "two threads need OpenMP, and nothing else");
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDSetThreads(trial->eps, PETSC_DEFAULT));
  PetscCall(EPSMJDGetThreads(trial->eps, &threads));
  Expect(threads == PETSC_DECIDE, "the default is %" PetscInt_FMT, threads);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Case cases[] = {
  {"parts_run_once", PartsRunOnce, "-n 4"},
  {"threads_keep_their_mode", ThreadsKeepTheirMode, "-n 4"},
  {"jobs_begin_in_order", JobsBeginInOrder, "-n 4"},
  {"child_has_threads", ChildHasThreads, "-n 4"},
  {"default_shares_the_cores", DefaultSharesTheCores, "-n 4"},
  {"error_restores_the_host", ErrorRestoresTheHost, LOWEST "-eps_mjd_threads 1"},
  {"setting_is_stored", SettingIsStored, LOWEST "-eps_mjd_threads 1"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
