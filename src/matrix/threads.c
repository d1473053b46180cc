/* Runs work on OpenMP's threads, and keeps those of the BLAS out of their way. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for RTLD_DEFAULT */
#include <dlfcn.h>
#include <stdatomic.h>
#include <string.h>
#include "matrix/threads.h"

#if defined(_OPENMP)
  #include <omp.h>
  #include <pthread.h>
#endif

#define PART_BYTES 4e5  /* some 20 microseconds of work, which is ten times what it takes to start and end the parts */
#define MOST_LOSS  0.02 /* seconds, or a few time slices, that threads may lose before they rest */
#define REST       10 /* times as long as they lost, so that a busy machine costs a tenth more than one thread would */

static _Thread_local MJDThreadScope *current; /* NULL on the other threads, and on this one while it runs a part */

static int Least(int a, int b)
{
  return a < b ? a : b;
}

int MJDThreads(void)
{
  return current ? current->threads : 1;
}

int MJDPartsFor(double bytes)
{
  const double parts = bytes / PART_BYTES;

  return parts >= MJDThreads() ? MJDThreads() : parts >= 1 ? (int)parts : 1;
}

typedef struct {
  MJDPartWork *work;
  void        *context;
  int          parts;
  fenv_t       mode;
  atomic_llong busy; /* nanoseconds that all threads spent in their parts */
} Team;

#if defined(_OPENMP)
  /* ThreadSanitizer cannot see the barriers of a runtime that was built without it, so it is told of them. */
  #if defined(__SANITIZE_THREAD__)
    #include <sanitizer/tsan_interface.h>
    #define UNSEEN         __attribute__((no_sanitize("thread")))
    #define RELEASE(token) __tsan_release(token)
    #define ACQUIRE(token) __tsan_acquire(token)
  #else
    #define UNSEEN
    #define RELEASE(token)
    #define ACQUIRE(token)
  #endif

/* GCC's runtime hangs in a child process if the parent had idle threads. It starts new ones when they are needed. */
static void EndIdleThreads(void)
{
  (void)omp_pause_resource_all(omp_pause_soft);
}

static void PrepareForForks(void)
{
  (void)pthread_atfork(EndIdleThreads, NULL, NULL);
}

/* The runtime may give fewer threads than were asked for, as it does inside a parallel region of the host's. */
static void RunShare(Team *team)
{
  const double began = omp_get_wtime();
  fenv_t       own;

  ACQUIRE(&team->work);
  (void)fegetenv(&own);
  (void)fesetenv(&team->mode);
  for (int part = omp_get_thread_num(); part < team->parts; part += omp_get_num_threads())
    team->work(team->context, part, team->parts);
  (void)fesetenv(&own);
  atomic_fetch_add_explicit(&team->busy, (long long)(1e9 * (omp_get_wtime() - began)), memory_order_relaxed);
  RELEASE(&team->parts);
}

/*
   A new thread inherits the floating-point mode and keeps it for the host's own regions, so the region opens in the
   host's mode. It always has all threads, since GCC's runtime ends those that a region leaves out.
*/
UNSEEN static void OpenRegion(const MJDThreadScope *scope, Team *team)
{
  static pthread_once_t once = PTHREAD_ONCE_INIT;

  (void)pthread_once(&once, PrepareForForks);
  (void)fegetenv(&team->mode);
  (void)fesetenv(&scope->host_mode);
  RELEASE(&team->work);
  #pragma omp parallel num_threads(scope->threads)
  RunShare(team);
  ACQUIRE(&team->parts);
  (void)fesetenv(&team->mode);
}

/*
   When other processes take the cores, a region waits a whole time slice for a thread that is not running, and is far
   slower than one thread. The threads then rest for a while. The parts stay the same, and so do the results.
*/
static bool RunTeam(MJDThreadScope *scope, Team *team)
{
  const double began = omp_get_wtime();

  if (began < scope->rest_until) return false;
  OpenRegion(scope, team);
  const double ended = omp_get_wtime();
  scope->loss += ended - began - 1e-9 * (double)team->busy;
  if (scope->loss < -MOST_LOSS) scope->loss = -MOST_LOSS;
  if (scope->loss > MOST_LOSS) {
    scope->rest_until = ended + REST * scope->loss;
    scope->loss       = 0;
  }
  return true;
}

int MJDHostThreads(void)
{
  return omp_get_max_threads();
}

static void SetHostThreads(int threads)
{
  omp_set_num_threads(threads);
}
#else
static bool RunTeam(MJDThreadScope *scope, Team *team)
{
  (void)scope;
  (void)team;
  return false;
}

int MJDHostThreads(void)
{
  return 0;
}

static void SetHostThreads(int threads)
{
  (void)threads;
}
#endif

void MJDRunParts(int parts, MJDPartWork *work, void *context)
{
  MJDThreadScope *scope = current;

  current = NULL;
  if (parts < 2 || !scope || scope->threads < 2 ||
      !RunTeam(scope, &(Team){.work = work, .context = context, .parts = parts}))
    for (int part = 0; part < parts; part++) work(context, part, parts);
  current = scope;
}

typedef struct {
  MJDJobWork   *work;
  void         *context;
  size_t        jobs;
  atomic_size_t next;
} Queue;

static void TakeJobs(void *context, int part, int parts)
{
  Queue *queue = context;

  (void)parts;
  for (size_t job; (job = atomic_fetch_add_explicit(&queue->next, 1, memory_order_relaxed)) < queue->jobs;)
    queue->work(queue->context, job, part);
}

void MJDRunJobs(size_t jobs, MJDJobWork *work, void *context)
{
  MJDRunParts(jobs < (size_t)MJDThreads() ? (int)jobs : MJDThreads(), TakeJobs, &(Queue){work, context, jobs, 0});
}

/* The thread count of the BLAS that the process has loaded */
static struct {
  bool sought, openmp; /* it runs on OpenMP's threads, and so on ours */
  int (*get)(void);
  void (*set)(int);
} blas;

static bool Find(const char *name, void *function)
{
  void *address = dlsym(RTLD_DEFAULT, name);

  memcpy(function, &address, sizeof address);
  return address != NULL;
}

static void FindBLAS(void)
{
  static const char *const names[][2] = {{"flexiblas_get_num_threads", "flexiblas_set_num_threads"},
                                         {"openblas_get_num_threads", "openblas_set_num_threads"},
                                         {"scipy_openblas_get_num_threads", "scipy_openblas_set_num_threads"},
                                         {"MKL_Get_Max_Threads", "MKL_Set_Num_Threads"}};
  int (*model)(void);

  for (size_t k = 0; k < sizeof names / sizeof *names && !(blas.get && blas.set); k++)
    if (Find(names[k][0], &blas.get)) (void)Find(names[k][1], &blas.set);
  blas.openmp = Find("openblas_get_parallel", &model) && model() == 2;
  blas.sought = true;
}

/* An OpenBLAS that is built on OpenMP also sets OpenMP's count, so that comes second. */
static void SetLibraries(int blas_threads, int openmp_threads)
{
  if (blas.set && blas.get() != blas_threads) blas.set(blas_threads);
  SetHostThreads(openmp_threads);
}

/*
   A BLAS with threads of its own keeps them spinning after each call, on the cores that ours need. So it gets one
   thread unless ours are idle. No library gets more than the host allowed it.
*/
static void ShareCores(const MJDThreadScope *scope, bool lent)
{
  const bool may = lent || blas.openmp || scope->threads == 1;

  SetLibraries(may ? Least(scope->cores, scope->host_blas) : 1, Least(scope->cores, scope->host_openmp));
}

void MJDLendThreads(void)
{
  if (current) ShareCores(current, true);
}

void MJDReclaimThreads(void)
{
  if (current) ShareCores(current, false);
}

void MJDThreadsBegin(int cores, bool lent, MJDThreadScope *scope)
{
  if (!blas.sought) FindBLAS();
  *scope           = (MJDThreadScope){.threads     = lent || !MJDHostThreads() ? 1 : Least(cores, MJD_MOST_THREADS),
                                      .cores       = cores,
                                      .host_openmp = MJDHostThreads(),
                                      .outer       = current};
  scope->host_blas = blas.set ? blas.get() : 1;
  (void)fegetenv(&scope->host_mode);
  current = scope;
  ShareCores(scope, false);
}

void MJDThreadsEnd(const MJDThreadScope *scope)
{
  SetLibraries(scope->host_blas, scope->host_openmp);
  (void)fesetenv(&scope->host_mode);
  current = scope->outer;
}
