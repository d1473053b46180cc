/* Cuts the assembly tree into branches that threads can take, and predicts the memory of each. */
#ifndef MJD_FRONTAL_SCHEDULE_H
#define MJD_FRONTAL_SCHEDULE_H

#include "precond/frontal/front.h"
#include "precond/frontal/tree.h"

/* On level 0, whole subtrees with one parent. Above that, one front whose children are on lower levels. */
typedef struct {
  int32_t   first, end; /* its fronts */
  int32_t   level;
  PetscReal work;
  size_t    side, stack, left; /* bytes without delays: one side of its panels, its stack, and what it leaves there */
} MJDBranch;

typedef struct {
  int32_t    count;
  MJDBranch *branch;      /* by levels, and within one the longest first */
  size_t     side, stack; /* bytes: one side of all panels, and the most of all stacks at one time */
} MJDSchedule;

/* The branch after the last on the level of this one */
static inline int32_t MJDLevelEnd(const MJDSchedule *schedule, int32_t b)
{
  const int32_t level = schedule->branch[b].level;

  while (b < schedule->count && schedule->branch[b].level == level) b++;
  return b;
}

/* For one thread the whole tree is one branch. Returns false if memory ran out. The caller frees `branch`. */
bool MJDScheduleCreate(const MJDTree *tree, MJDArithmetic kind, int threads, MJDSchedule *schedule);

#endif
