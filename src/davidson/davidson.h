/* The Davidson iteration on one route. It knows neither which route comes next, nor why. */
#ifndef MJD_DAVIDSON_H
#define MJD_DAVIDSON_H

#include "correction/corrector.h"
#include "davidson/criterion.h"

/* Why MJDIterate() returns */
typedef enum {
  MJD_STOP_NOT_YET,
  MJD_STOP_ENOUGH,       /* as many pairs as are wanted are locked, and V holds no better one */
  MJD_STOP_WATCHER,      /* the guide has something to say */
  MJD_STOP_NO_CORRECTION /* the simplified iteration cannot move */
} MJDStop;

/* What the iteration asks its caller */
typedef struct {
  PetscErrorCode (*watch)(void *context, MJDStop *why);                       /* after each extraction */
  PetscErrorCode (*prescribe)(void *context, PetscInt count, MJDTask *tasks); /* sets their shifts and their effort */
  MJDComplex (*harmonic_shift)(void *context);                                /* of harmonic extraction */
  void *context;
} MJDCallbacks;

/* The pairs of the locked vectors, after the user's deflation space */
typedef struct {
  MJDPair  *pairs;
  PetscInt  count, wanted;
  PetscReal strictness; /* pairs lock at the tolerance over this */
  PetscBool verified;   /* they are sorted and verified; another lock ends that */
  PetscBool pristine;   /* one Ritz extraction gave them all, with fresh products and nothing deflated */
} MJDFound;

/* Vectors that wait for room in V */
typedef struct {
  BV       vectors;
  PetscInt count, next; /* the columns where they end, and begin by now */
  PetscInt found;       /* the pairs that were locked when the seeds were made, less the first column */
} MJDSeeds;

/* What a new basis begins with */
typedef enum {
  MJD_FROM_SEEDS,  /* the seeds that are waiting */
  MJD_FROM_BLEND,  /* a block of random vectors, to which those are added in turn */
  MJD_FROM_BEST,   /* the best vectors of V, and then those seeds */
  MJD_FROM_FOUND,  /* the found vectors, which are open again */
  MJD_FROM_CHANCE, /* random vectors alone */
  MJD_FROM_NOTHING /* the same, and the found pairs are dropped */
} MJDOrigin;

typedef struct {
  MJDCriterion *criterion;
  MJDCorrector *corrector;
  MJDCallbacks  callbacks;
  MJDShape      shape;
  PetscBool     simplified;  /* u + t replaces u */
  PetscBool     stalled;     /* the leading pair has, says the guide */
  PetscBool     replace_tau; /* the harmonic shift is ours to move between restarts */

  MJDSpace      space;
  MJDExtraction extraction;
  MJDBlock      block;
  MJDFound      found;
  MJDSeeds      seeds;
  MJDStart      start;
  MJDDense      previous; /* the coordinates of the last iteration's leading vectors */
  PetscInt      previous_count;
  MJDTask      *tasks; /* of the last correction */
  PetscInt      task_count;
  MJDSlice      second;     /* more corrections, which wait in the last columns of V */
  PetscBool     restarted;  /* since the last extraction */
  PetscInt      candidates; /* of the last extraction; a restart leaves their values */
  PetscInt      reached[2]; /* the pairs, found ones included, that passed in the iteration before and in this one */

  /* What has happened, for the guide */
  PetscInt  its;
  PetscBool locked;     /* the last extraction locked pairs */
  PetscBool overflowed; /* the last correction was not finite */
} MJDIteration;

static inline MJDStatus MJDStatusOf(const MJDIteration *it)
{
  return (MJDStatus){.candidates  = it->extraction.candidates,
                     .block       = it->block.pairs,
                     .found       = it->found.pairs,
                     .ritz_count  = it->candidates,
                     .block_count = it->block.count,
                     .found_count = it->found.count,
                     .wanted      = it->found.wanted,
                     .verified    = it->found.verified,
                     .unproven    = MJDUnproven(it->start) > 0 && it->start.witnesses > 0,
                     .resolved = it->start.inherited ? PetscMin(it->start.given - it->found.count, it->shape.kept) : 0,
                     .unexplored = MJDSpaceUnexplored(&it->space)};
}

/* iterate.c */
PetscErrorCode MJDIterationCreate(MJDPencil *pencil, BV Q, DS ds, MJDIteration *it);
PetscErrorCode MJDIterationDestroy(MJDIteration *it);
PetscErrorCode MJDIterate(MJDIteration *it, MJDStop *why);

/* lock.c */
PetscErrorCode MJDExtractAndLock(MJDIteration *it);
PetscErrorCode MJDLastWanted(const MJDIteration *it, const MJDPair **last);

/* correct.c */
PetscErrorCode MJDCorrect(MJDIteration *it, PetscBool *moved);

/* start.c */
PetscErrorCode MJDSetInitial(MJDIteration *it, MJDSlice fixed, MJDSlice seeds);
PetscErrorCode MJDClearBasis(MJDIteration *it);
PetscErrorCode MJDRestartExplicitly(MJDIteration *it, MJDOrigin origin, PetscInt size);

/* verify.c */
PetscErrorCode MJDVerifyLocked(MJDIteration *it, MJDDense *eigenvectors, PetscInt *verified);

/* infinite.c */
PetscErrorCode MJDIsInfinite(MJDPencil *pencil, const MJDPair *pair, const MJDVec *x, PetscBool *infinite);
PetscErrorCode MJDIsInNullOfB(MJDPencil *pencil, const MJDBlock *block, PetscBool *in_null_of_b);

/* restart.c */
PetscErrorCode MJDRemember(MJDIteration *it);
PetscErrorCode MJDKeepBest(MJDIteration *it, PetscInt count);
PetscErrorCode MJDRestart(MJDIteration *it, PetscInt newly_locked);

/* expand.c */
PetscErrorCode MJDAppend(MJDIteration *it, MJDSlice X);
PetscErrorCode MJDAppendRandom(MJDIteration *it, PetscInt count);
PetscErrorCode MJDAppendBlend(MJDIteration *it);
PetscErrorCode MJDAppendInitial(MJDIteration *it);
PetscErrorCode MJDKrylovSteps(MJDIteration *it, PetscReal shift, PetscInt steps);
PetscErrorCode MJDExpand(MJDIteration *it);
PetscErrorCode MJDReplenish(MJDIteration *it);

#endif
