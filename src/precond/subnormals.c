/*
   The floating-point mode belongs to a thread, and a new thread inherits it. OpenMP starts its threads at the first
   parallel region and keeps them, so a mode that the caller alone sets would either never reach them or stay with them
   for good. Here each of them sets and restores its own, in a parallel region.

   That region is opened only if BLAS or MUMPS links an OpenMP runtime, since otherwise it would start idle threads.
*/
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for dladdr() and RTLD_DEFAULT */
#include <dlfcn.h>
#include <string.h>
#include "matrix/kernels/kernels.h"
#include "precond/subnormals.h"

/* How GCC opens a parallel region. The runtimes of LLVM and Intel have it too. */
typedef void Parallel(void (*body)(void *), void *argument, unsigned threads, unsigned flags);

static _Thread_local unsigned mode;
static _Thread_local bool     flushing;

/* The runtime among the dependencies of the library that has this routine, or NULL */
static Parallel *RuntimeOf(const char *routine)
{
  void     *address  = dlsym(RTLD_DEFAULT, routine);
  Parallel *parallel = NULL;
  Dl_info   found;

  void *library = address && dladdr(address, &found) ? dlopen(found.dli_fname, RTLD_LAZY | RTLD_NOLOAD) : NULL;
  if (!library) return NULL;
  address = dlsym(library, "GOMP_parallel");
  memcpy(&parallel, &address, sizeof parallel);
  (void)dlclose(library);
  return parallel;
}

static void OnAllThreads(void (*body)(void *))
{
  static _Thread_local bool      sought;
  static _Thread_local Parallel *parallel;

  if (!sought && !(parallel = RuntimeOf("sgemm_"))) parallel = RuntimeOf("smumps_");
  sought = true;
  if (parallel) parallel(body, NULL, 0, 0);
  else body(NULL);
}

static void Flush(void *unused)
{
  (void)unused;
  if (!flushing) mode = MJDFlushSubnormals();
  flushing = true;
}

static void Restore(void *unused)
{
  (void)unused;
  if (flushing) MJDRestoreSubnormals(mode);
  flushing = false;
}

void MJDLibrariesFlushSubnormals(void)
{
  OnAllThreads(Flush);
}

void MJDLibrariesRestoreSubnormals(void)
{
  OnAllThreads(Restore);
}
