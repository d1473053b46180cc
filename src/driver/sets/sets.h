/*
   Answers that take more than one search, or a search of unknown length: intervals, regions, thresholds, proofs
   and left eigenvectors. docs/intervals.md has the methods.
*/
#ifndef MJD_SETS_H
#define MJD_SETS_H

#include <slepcrg.h>
#include "driver/solve.h"

/* The set ends before the first eigenvalue, in the request's order, that lies past the value. */
typedef struct {
  PetscInt  side; /* 1 if larger values are past it, -1 if smaller ones are, 0 for no threshold */
  PetscReal value;
  PetscBool magnitude, relative; /* it bounds |lambda|; as a multiple of the first one's */
  PetscBool capped;              /* the request's nev ends the set too */
} MJDThreshold;

typedef struct MJDPieces MJDPieces;

/* What is asked beyond a request, in the user's units. The objects stay the caller's. */
typedef struct {
  PetscBool        all;       /* every eigenvalue of the interval and the region */
  PetscReal        low, high; /* the interval; infinite where it is open */
  RG               region;    /* or NULL */
  MJDThreshold     threshold;
  PetscBool        nonzero; /* the null space of A is left out */
  const MJDPieces *pieces;  /* unless NULL, they replace the interval and the region, and zero is left out */
  PetscBool        sliced;  /* the nev best pairs are so many that they are taken in slices */
  PetscBool        certify;
  PetscInt         partitions; /* sub-communicators that may share an interval */
  PetscReal        memory;     /* the bytes that a rank may use, or 0 for its share of the node */
  BV               W;          /* receives the left eigenvectors, unless NULL */
  Mat              B;          /* as the user gave it */
} MJDSetOptions;

/* What stands behind an answer */
typedef struct {
  PetscBool   proved;
  const char *obstacle; /* why it is not, or NULL if nobody tried */
  PetscInt    searches, counts, partitions, its;
  PetscBool   reciprocal; /* B x = mu (A - shift B) x was solved in place of the pencil */
  PetscReal   shift;
} MJDEvidence;

/* The state of such a solve. It outlives an error. */
typedef struct MJDSets MJDSets;

static inline PetscBool MJDIsPlain(const MJDSetOptions *options)
{
  return !options->all && !options->region && !options->threshold.side && !options->nonzero && !options->sliced &&
         !options->certify && !options->W;
}

/* sets.c. The monitor is never told that the set is complete, and the status's `wanted` is the count expected. */
PetscErrorCode MJDSolveSet(const MJDRequest *request, const MJDSetOptions *options, MJDSets **state, MJDResult *result,
                           MJDEvidence *evidence);
PetscErrorCode MJDPrefersSlices(const MJDRequest *request, PetscBool *sliced);
PetscErrorCode MJDSetsDestroy(MJDSets **state);

/* reciprocal.c. A solve runs between Begin and End. Its state outlives an error. */
typedef struct MJDReciprocal MJDReciprocal;

PetscErrorCode MJDReciprocalBegin(MJDRequest *request, MJDSetOptions *options, MJDReciprocal **state);
PetscErrorCode MJDReciprocalEnd(MJDReciprocal **state, MJDResult *result, MJDEvidence *evidence);
PetscErrorCode MJDReciprocalDestroy(MJDReciprocal **state);

#endif
