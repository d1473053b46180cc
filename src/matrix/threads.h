/*
   The threads of a solve. This is the only file that knows OpenMP; without it all parts run on the calling thread.

   Work that runs here must not call PETSc or MPI, not even to allocate; BLAS and LAPACK are allowed, and run on one
   thread. It has the caller's floating-point mode. A result has the same bits in every run if it depends only on the
   number of parts, so keep one sum for each part and add those in order.
*/
#ifndef MJD_THREADS_H
#define MJD_THREADS_H

#include <fenv.h>
#include <stdbool.h>
#include <stddef.h>

#define MJD_MOST_THREADS 256 /* so that the results of all parts fit on the stack */

/* The items first <= i < end */
typedef struct {
  size_t first, end;
} MJDShare;

/* The part's share of `count` items, which begins at a multiple of `unit` */
static inline MJDShare MJDShareOf(size_t count, size_t unit, int part, int parts)
{
  const size_t units = (count + unit - 1) / unit;
  const size_t first = units * (size_t)part / (size_t)parts * unit,
               end   = units * ((size_t)part + 1) / (size_t)parts * unit;

  return (MJDShare){first < count ? first : count, end < count ? end : count};
}

/* The threads of the running solve. It is 1 outside a solve, and inside a part or a job. */
int MJDThreads(void);

/* The parts, up to MJDThreads(), that work on that many bytes is worth. A multiply-add in cache counts as a byte. */
int MJDPartsFor(double bytes);

/* Runs work(context, part, parts) for each part, and waits for all. No part may wait for another. */
typedef void MJDPartWork(void *context, int part, int parts);
void         MJDRunParts(int parts, MJDPartWork *work, void *context);

/*
   Runs work(context, job, thread) for each job, for jobs of unequal length. A free thread begins the next job in order,
   so a job may wait for an earlier one. `thread` is below MJDThreads() and names scratch memory; no result may depend
   on it.
*/
typedef void MJDJobWork(void *context, size_t job, int thread);
void         MJDRunJobs(size_t jobs, MJDJobWork *work, void *context);

/* Around a long call, outside any part, into a library such as MUMPS, whose BLAS may then use the solve's cores */
void MJDLendThreads(void);
void MJDReclaimThreads(void);

/* A solve's threads, with the settings of the host program and of a solve that this one runs inside */
typedef struct MJDThreadScope MJDThreadScope;
struct MJDThreadScope {
  int             threads; /* ours */
  int             cores;   /* the most that any library may use */
  int             host_blas, host_openmp;
  fenv_t          host_mode;
  MJDThreadScope *outer;
  double          loss, rest_until; /* seconds that the threads have lately lost against one; the end of their rest */
};

/* A solve runs between these two. If `lent`, the cores are the BLAS's all along, and our own work takes one thread. */
void MJDThreadsBegin(int cores, bool lent, MJDThreadScope *scope);
void MJDThreadsEnd(const MJDThreadScope *scope);

/* The threads that the host's OpenMP settings allow, or 0 in a build without OpenMP */
int MJDHostThreads(void);

#endif
