/* What the files of this layer share. Values and vectors are those of the scaled pencil. */
#ifndef MJD_SETSIMPL_H
#define MJD_SETSIMPL_H

#include "driver/auxiliary.h"
#include "driver/sets/sets.h"
#include "driver/sets/tuning.h"

typedef enum {
  MJD_KEEP,
  MJD_SKIP,
  MJD_PAST /* the set ends before this pair */
} MJDVerdict;

/* Which of the eigenvalues that a search meets, best first, make its answer */
typedef struct {
  PetscErrorCode (*judge)(const void *context, const MJDPair *pairs, PetscInt j, MJDVerdict *verdict); /* or NULL */
  const void *context;
  PetscInt    most, most_skipped;
  PetscBool   counted; /* no more than `most` exist, so they need no closing search */
  PetscReal   edge;    /* if positive, the judge keeps nothing that lies further from the target */
} MJDQuota;

/* How far the found pairs go towards a quota */
typedef struct {
  PetscInt  reach, kept, skipped; /* the leading pairs that were judged, and the verdicts */
  PetscBool met, past;            /* the quota is; by a pair past the set */
  MJDPair   last;                 /* of those judged */
  PetscReal cleared;              /* if positive, a distance past the edge within which all has been found */
} MJDTally;

/* A part of the real axis */
typedef struct {
  PetscReal low, high;
} MJDSpan;

struct MJDSets {
  MJDRequest    request;
  MJDSetOptions options;
  MJDResult    *result; /* the answer so far, whose vectors lead the request's Q */
  MJDEvidence  *evidence;
  PetscInt      expected; /* pairs of the whole answer, or 0 */
  PetscInt      its;      /* of the searches that have ended */
  PetscInt      told;     /* the last iteration that the user's listener has heard of */
  PetscReal     strictness;
  PetscBool     swept; /* the whole interval has been, in parts */
  MJDRequest    used;  /* that found the answer of a problem that is not Hermitian */

  /* The search under way */
  MJDSearch    search;
  MJDAuxiliary auxiliary;
  MJDQuota     quota;
  MJDTally     tally;
  MJDResult    part;
  BV           Q, near, work[2];
  MJDPair     *sorted, *shown;
  PetscInt    *places; /* of the columns of `near` in the answer */

  MJDPencil         second; /* the transposed pencil, or the real form of a Hermitian one */
  Mat               matrices[2];
  MJDPreconditioner K[MJD_PRECONDITIONERS]; /* for that pencil */
};

/* |A| / |B|, the size of a large eigenvalue */
static inline PetscReal MJDSpectralScale(const MJDPencil *pencil)
{
  return (pencil->A.norm > 0 ? pencil->A.norm : 1) / pencil->B.norm;
}

/* How far rounding alone moves an eigenvalue near z */
static inline PetscReal MJDValueRounding(const MJDPencil *pencil, PetscReal z)
{
  return MJDRoundingOf(MJDSpectralScale(pencil) + fabs(z));
}

/* An eigenvalue of a Hermitian pencil lies within this of theta. */
static inline PetscReal MJDSureRadius(const MJDPair *pair)
{
  return (ERROR_RADII * pair->residual + MJDRoundingOf(pair->size)) / pair->weight;
}

/* Whether theta lies in the closed span, as far as its likely error tells. That is of second order in the residual. */
static inline PetscBool MJDIsWithin(const MJDPair *pair, MJDSpan span)
{
  const PetscReal share = pair->residual < USUAL_GAP * pair->size ? pair->residual / (USUAL_GAP * pair->size) : 1;
  const PetscReal error = (share * pair->residual + MJDRoundingOf(pair->size)) / pair->weight;

  return span.low - error <= creal(pair->theta) && creal(pair->theta) <= span.high + error;
}

static inline PetscBool MJDHasFailed(const MJDSets *sets)
{
  return sets->result->ending != MJD_END_COMPLETE;
}

/* gather.c */
MJDRequest     MJDAimAnew(const MJDSets *sets, MJDWhich which, MJDComplex target, PetscInt nev);
PetscErrorCode MJDGather(MJDSets *sets, const MJDRequest *request, MJDQuota quota, MJDResult *result);
PetscErrorCode MJDSortPairs(const MJDCriterion *criterion, PetscInt count, const MJDPair *pairs, MJDPair *sorted);
PetscErrorCode MJDKeepPairs(BV Q, const PetscBool *keep, MJDResult *result);

/* store.c */
PetscInt       MJDStoredWithin(const MJDSets *sets, MJDSpan span);
PetscErrorCode MJDReserve(MJDSets *sets, PetscInt count);
PetscErrorCode MJDTakeNeighbours(MJDSets *sets, PetscReal centre, PetscReal reach, MJDSlice *fixed);
PetscErrorCode MJDStorePart(MJDSets *sets, MJDSlice fixed);
PetscErrorCode MJDStoreVectors(MJDSets *sets, PetscInt count);

/* embedding.c */
PetscErrorCode MJDRealFactor(MJDSets *sets, MJDPreconditioner **K);

/* inertia.c */
PetscErrorCode MJDCountBelow(MJDSets *sets, PetscReal direction, PetscReal *point, PetscInt *below);

/* estimate.c */
PetscErrorCode MJDEstimateCount(MJDSets *sets, MJDSpan span, PetscReal *count);
PetscErrorCode MJDCheckRoom(const MJDSets *sets, PetscReal count, PetscBool exact);

/* sweep.c */
PetscErrorCode MJDSweepAll(MJDSets *sets, MJDSpan span, PetscInt count);
PetscErrorCode MJDSweepFirst(MJDSets *sets, PetscReal from, PetscReal to, PetscInt count);

/* proof.c */
PetscErrorCode MJDFillSpan(MJDSets *sets, MJDSpan span, PetscBool searched, PetscBool *proved);

/* region.c */
PetscErrorCode MJDRegionHolds(const MJDSets *sets, MJDComplex value, PetscBool *inside);
PetscErrorCode MJDRegionPieces(const MJDSets *sets, MJDSpan *pieces, PetscInt *count);
PetscErrorCode MJDRegionDisc(const MJDSets *sets, MJDComplex *centre, PetscReal *radius);

/* leading.c */
PetscErrorCode MJDSolveLeading(MJDSets *sets, PetscInt most_skipped);
PetscErrorCode MJDSolveGeneralSet(MJDSets *sets);

/* hermitian.c */
PetscErrorCode MJDSolveHermitianSet(MJDSets *sets);

/* partition.c */
typedef PetscErrorCode MJDSetSolver(const MJDRequest *request, const MJDSetOptions *options, MJDSets **sets,
                                    MJDResult *result, MJDEvidence *evidence);
PetscErrorCode         MJDSolveInParts(MJDSets *sets, MJDSetSolver *solve, PetscErrorCode (*abandon)(MJDSets **));

/* left.c */
PetscErrorCode MJDSolveLeft(MJDSets *sets, PetscReal *excess);

#endif
