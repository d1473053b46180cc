/* Preloaded, this stands in for a BLAS threaded by OpenMP, and reports which threads flush subnormal numbers. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for RTLD_NEXT */
#include <dlfcn.h>
#include <float.h>
#include <stdio.h>
#include <stdlib.h>

typedef void Product(void *, void *, void *, void *, void *, void *, void *, void *, void *, void *, void *, void *,
                     void *);
Product      sgemm_;

static int inside = -1;

static int FlushingThreads(void)
{
  int count = 0;

#pragma omp parallel reduction(+ : count)
  {
    volatile float least = FLT_MIN, half = least / 2;

    count += half == 0;
  }
  return count;
}

void sgemm_(void *ta, void *tb, void *m, void *n, void *k, void *alpha, void *a, void *lda, void *b, void *ldb,
            void *beta, void *c, void *ldc)
{
  if (inside < 0) inside = FlushingThreads();
  ((Product *)dlsym(RTLD_NEXT, "sgemm_"))(ta, tb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc);
}

__attribute__((constructor)) static void Begin(void)
{
  if (getenv("START_THREADS")) (void)FlushingThreads();
}

__attribute__((destructor)) static void End(void)
{
  if (inside >= 0) (void)fprintf(stderr, "%d threads flushed inside, and %d afterwards\n", inside, FlushingThreads());
}
