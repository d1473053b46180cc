/* The factorization of one branch of the assembly tree. */
#ifndef MJD_FRONTAL_BRANCH_H
#define MJD_FRONTAL_BRANCH_H

#include <stdatomic.h>
#include "precond/frontal/frontal.h"

/* What a front has left on a stack for its parent */
typedef struct {
  MJDPages *stack;
  size_t    at;
  int32_t   order, summed, done;
} MJDRemainingFront;

/* What all branches share */
typedef struct {
  MJDFrontal            *factor;
  const MJDFrontKernels *kernels;
  MJDTriangleEntries     entries[2];
  MJDRemainingFront     *remainder; /* of each front */
  MJDPages              *stack;     /* of each branch */
  MJDPivotCounts        *pivots;    /* likewise */
  int32_t               *local;     /* for each thread, the place of each row in its present front */
  MJDFrontalMonitor      monitor;
  PetscReal              budget;
  uint64_t               reported; /* the flops at the last report */
  atomic_uint_least64_t  flops;
  atomic_size_t          held;   /* bytes */
  atomic_int             status; /* MJD_FACTORED until a branch fails */
} MJDFactoring;

/* Thread 0 is the calling thread. A branch that runs alone shares the work on its large fronts with the others. */
void MJDFactorBranch(MJDFactoring *all, int32_t b, int thread);

#endif
