/*
   The inside of the iteration. To save memory, some of its blocks share storage:

     block.T, the corrections     is block.U, until a corrector needs U while it writes T. In place it is block.R, and
                                  the corrector writes to the last columns of V, from which they are copied.
     `second`, more corrections   are free columns of V, behind the place that the first ones will take.
     block.U and block.Z          in place, are the leading columns of V. Without B, Z is U.
     space.work                   is block.R, so an expansion or a new test space ends the life of the residuals.
     space.W                      is space.AV under harmonic extraction with a finite shift.

   So U and R are valid from an extraction to the correction, and T from there to the expansion. Outside that span T
   serves as the way into V for every new vector.
*/
#ifndef MJD_DAVIDSONIMPL_H
#define MJD_DAVIDSONIMPL_H

#include "davidson/davidson.h"
#include "davidson/extract.h"

/* How far the found pairs have been checked */
typedef enum {
  MJD_FOUND_LOCKED,    /* each has passed with its deflated residual */
  MJD_FOUND_PROJECTED, /* one Rayleigh-Ritz step gave them all, with true residuals, so there is nothing to undo */
  MJD_FOUND_VERIFIED
} MJDFoundState;

/* The pairs of the locked vectors, after the user's deflation space */
typedef struct {
  MJDPair      *pairs;
  PetscInt      count, wanted;
  MJDFoundState state;
} MJDFound;

/* Initial vectors that wait for room in V */
typedef struct {
  BV       vectors;
  PetscInt next, count; /* the columns where those that still wait begin and end */
  PetscInt found;       /* the pairs that were locked when they began to wait, less their first column */
} MJDWaiting;

struct MJDDavidson {
  MJDDavidsonSettings settings;
  MJDConfig           config;
  MJDSpace            space;
  MJDExtraction       extraction;
  MJDBlock            block;
  MJDFound            found;
  MJDWaiting          waiting;
  MJDOrigin           origin; /* of V's last start */
  PetscInt            given;  /* the columns of that start which were not random */

  MJDDense previous; /* the coordinates of the last iteration's leading vectors */
  PetscInt previous_count;
  MJDTask *tasks; /* of the last correction */
  PetscInt task_count;
  MJDSlice second;

  PetscInt  its, locks, stalls;
  PetscInt  ritz_count; /* of the last extraction; a restart leaves their values */
  PetscInt  reached[2]; /* the most pairs, found ones included, that have passed before this iteration, and up to now */
  PetscBool restarted;  /* V has been rotated since the last extraction */
  PetscBool overflowed; /* the last correction was not finite */
};

/* correct.c */
PetscErrorCode MJDCorrect(MJDDavidson *it, PetscBool *moved);

/* lock.c */
PetscErrorCode MJDLock(MJDDavidson *it, PetscInt count);

/* restart.c */
PetscErrorCode MJDRemember(MJDDavidson *it);
PetscErrorCode MJDKeepBest(MJDDavidson *it, PetscInt count);
PetscErrorCode MJDRestart(MJDDavidson *it, PetscInt newly_locked);

/* expand.c */
PetscErrorCode MJDAppend(MJDDavidson *it, MJDSlice X);
PetscErrorCode MJDAppendRandom(MJDDavidson *it, PetscInt count);
PetscErrorCode MJDAppendBlend(MJDDavidson *it);
PetscErrorCode MJDAppendInitial(MJDDavidson *it);
PetscErrorCode MJDKrylovSteps(MJDDavidson *it, PetscReal shift, PetscInt steps);
PetscErrorCode MJDExpand(MJDDavidson *it);
PetscErrorCode MJDReplenish(MJDDavidson *it);

#endif
