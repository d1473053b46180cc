/* What the files of this layer share. Values and vectors are those of the scaled pencil. */
#ifndef MJD_SETSIMPL_H
#define MJD_SETSIMPL_H

#include "driver/auxiliary.h"
#include "driver/keep.h"
#include "driver/sets/sets.h"

typedef enum {
  MJD_KEEP,
  MJD_SKIP,
  MJD_LAST, /* the pair is kept, and the set ends with it */
  MJD_PAST  /* the set ends before this pair */
} MJDVerdict;

/* Which of the eigenvalues that a search meets, best first, make its answer */
typedef struct {
  PetscErrorCode (*judge)(const void *context, const MJDPair *pairs, PetscInt j, MJDVerdict *verdict); /* or NULL */
  const void *context;
  PetscInt    most, most_skipped;
  PetscBool   counted;   /* an inertia count will show what is missed, so the search needs no validation */
  PetscBool   near_only; /* the search ends if it is slow because its target is far from the eigenvalues */
  PetscReal   edge;      /* if positive, the judge keeps nothing that lies further from the target */
} MJDQuota;

/* How far the found pairs go towards a quota */
typedef struct {
  PetscInt  reach, kept, skipped; /* the leading pairs that were judged, and the verdicts */
  PetscBool met;                  /* the search has found all that the quota asks for */
  PetscBool past;                 /* it has also found or shown that the next pair lies past the set */
  MJDPair   last;                 /* the last pair that was judged */
  PetscReal cleared;              /* if positive, a distance past the edge within which all has been found */
} MJDTally;

/* A part of the real axis */
typedef struct {
  PetscReal low, high;
} MJDSpan;

/* A part of the real axis, along which the eigenvalues rank ever worse */
typedef struct {
  PetscReal from, to;
} MJDRay;

#define MJD_MOST_RAYS (MOST_PIECES + 3) /* zero, a target and the shift of a reciprocal pencil each split one piece */

/* The selected part of the real axis */
struct MJDPieces {
  MJDRay   rays[MJD_MOST_RAYS];
  PetscInt count;
};

/* What nullspace.c has shown of the spectrum beside zero. The values are multiplied by the sign. */
typedef struct {
  PetscBool semidefinite; /* sign A is positive semidefinite */
  PetscReal sign;
  PetscReal dimension; /* an estimate of the null space's */
  PetscReal clear;     /* if positive, all eigenvalues below it are zero */
  PetscReal first;     /* an estimate of the first nonzero eigenvalue, if `clear` is positive */
  PetscBool dense;     /* many more than nev eigenvalues lie just above it */
  PetscReal pole;      /* the shift of the factor that was used, not multiplied; infinite without one */
} MJDNullSpace;

/* An inertia count */
typedef struct {
  PetscReal point;
  PetscInt  below; /* the eigenvalues below the point, plus a constant if B is singular; -1 if that is not known */
} MJDCount;

/* The progress of a sweep along the real axis. Its places are multiplied by its direction, so that they ascend. */
typedef struct {
  PetscReal direction;          /* 1 or -1 */
  PetscReal from, frontier, to; /* every eigenvalue from the first to the second is stored */
  PetscReal spacing;            /* with counts: the mean distance of the last slice's eigenvalues, or 0 */
  PetscReal radius;             /* without counts: half the width of the next slice */
  PetscBool begun;
  PetscInt  base;     /* the count at `from` if counts place the shifts, and otherwise -1 */
  PetscInt  total;    /* the eigenvalues between the ends, or -1 if they were not counted */
  PetscInt  idle;     /* with counts: the slices in a row that have found nothing */
  PetscBool leftover; /* with counts: the last slice has left eigenvalues among the stored ones */
  PetscInt  expected; /* without counts: a bound on what one slice is likely to hold */
} MJDSweep;

/* How far a search had come when its progress was last looked at */
typedef struct {
  PetscInt  its, found;
  PetscReal radius; /* of its leading pair */
} MJDWatch;

struct MJDSets {
  MJDRequest    request;
  MJDSetOptions options;
  MJDResult    *result; /* the answer so far, whose vectors lead the request's Q */
  MJDEvidence  *evidence;
  PetscInt      expected;   /* pairs of the whole answer, or 0 */
  PetscInt      its;        /* of the searches that have ended */
  PetscInt      told;       /* the last iteration that the user's monitor has seen */
  PetscReal     strictness; /* the searches divide the tolerance by this */
  PetscBool     swept;      /* the partitions have swept the whole interval */
  MJDRequest    used;       /* the request of the leading search, which left.c repeats */
  MJDPieces     pieces;     /* of a Hermitian problem */
  MJDNullSpace  null;
  MJDPlan       plan;           /* for a slice, once MJDWouldFactor() has made one */
  PetscBool     precise;        /* the search that follows the next count wants its factor in double precision */
  MJDCount     *counts, latest; /* all in ascending order, and the one that was taken last */
  PetscInt      counted;

  /* The search under way */
  MJDSearch    search;
  MJDAuxiliary auxiliary;
  MJDQuota     quota;
  MJDTally     tally;
  MJDSpan      distant; /* the Ritz values of a search that has ended because they are far from its target */
  PetscReal    target;
  MJDWatch     watched;
  MJDResult    part;
  BV           Q, near, work[2];
  MJDPair     *sorted, *shown;
  PetscInt    *places; /* of the columns of `near` in the answer */

  PetscBool         by_mumps; /* on one rank too, since the pivots were too poor for our own factor */
  MJDPencil         second;   /* the transposed pencil, or the real form of a Hermitian one */
  Mat               matrices[2];
  MJDPreconditioner K[MJD_PRECONDITIONERS]; /* for that pencil */
};

/* |A| / |B|, the size of a large eigenvalue */
static inline PetscReal MJDSpectralScale(const MJDPencil *pencil)
{
  return (pencil->A.norm > 0 ? pencil->A.norm : 1) / pencil->B.norm;
}

/* About the largest ratio of a row of A to that of B */
static inline PetscReal MJDSteepestRatio(const MJDPencil *pencil)
{
  return MJDSteepest(&pencil->rows, MJDSpectralScale(pencil));
}

/* A bound on the eigenvalues of an assembled matrix, and a likely one for a pencil. A shell has none. */
static inline PetscReal MJDSpectralBound(const MJDPencil *pencil)
{
  if (!pencil->host_aij) return INFINITY;
  return pencil->B.mat ? PENCIL_BOUND * MJDSteepestRatio(pencil)
                       : pencil->A.norm * (1 + END_RETREAT * MJDRoundingOf(1));
}

/* How far rounding alone moves an eigenvalue near z */
static inline PetscReal MJDValueRounding(const MJDPencil *pencil, PetscReal z)
{
  return MJDRoundingOf(MJDSpectralScale(pencil) + fabs(z));
}

/* About the k-th eigenvalue, by Weyl's law for an operator of second order in three dimensions */
static inline PetscReal MJDLowEigenvalue(const MJDPencil *pencil, PetscReal k)
{
  return (pencil->rows.typical > 0 ? pencil->rows.typical : MJDSpectralScale(pencil)) *
         pow(k / (PetscReal)pencil->n, 2.0 / 3);
}

/* Eigenvalues nearer to zero than this belong to the null space, wherever their vectors live. */
static inline PetscReal MJDZeroLevel(const MJDPencil *pencil)
{
  return ZERO_LEVEL * MJDRoundingOf(PetscMin(MJDSpectralScale(pencil), MJDLowEigenvalue(pencil, (PetscReal)pencil->n)));
}

/* Whether x^H A x is at the rounding level of |x|^H |A| |x|. No choice of units changes that. */
static inline PetscBool MJDIsZero(const MJDPair *pair)
{
  return cabs(pair->theta) * pair->weight <= ZERO_LEVEL * MJDRoundingOf(pair->size);
}

static inline PetscBool MJDLeavesZeroOut(const MJDSets *sets)
{
  return sets->options.nonzero || sets->options.pieces;
}

static inline PetscBool MJDIsLeftOut(const MJDSets *sets, const MJDPair *pair)
{
  return MJDLeavesZeroOut(sets) && MJDIsZero(pair);
}

/* The direction in which the count at an end moves: outwards, unless that leads into a null space that is left out */
static inline PetscReal MJDWayOut(const MJDSets *sets, PetscReal end, PetscReal outwards)
{
  return MJDLeavesZeroOut(sets) && fabs(end) <= MJDZeroLevel(sets->request.pencil) ? copysign(1, end) : outwards;
}

static inline MJDSpan MJDSpanOf(MJDRay ray)
{
  return (MJDSpan){PetscMin(ray.from, ray.to), PetscMax(ray.from, ray.to)};
}

/* An eigenvalue of a Hermitian pencil lies within this of theta. */
static inline PetscReal MJDErrorBound(const MJDPair *pair)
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

/* The part of the real axis between two places of a sweep */
static inline MJDSpan MJDBetween(const MJDSweep *sweep, PetscReal a, PetscReal b)
{
  return sweep->direction > 0 ? (MJDSpan){a, b} : (MJDSpan){-b, -a};
}

static inline PetscReal MJDFrontier(const MJDSweep *sweep)
{
  return sweep->direction * sweep->frontier;
}

/* Makes a search converge each pair until it is clear on which side of the span's ends it lies, at any tolerance. */
static inline void MJDResolveEnds(MJDSpan span, MJDRequest *request)
{
  request->criterion.resolution = RESOLUTION;
  request->criterion.ends[0]    = span.low;
  request->criterion.ends[1]    = span.high;
}

static inline PetscBool MJDHasFailed(const MJDSets *sets)
{
  return sets->result->ending != MJD_END_COMPLETE;
}

/* gather.c */
MJDRequest     MJDAimAnew(const MJDSets *sets, MJDWhich which, MJDComplex target, PetscInt nev);
PetscErrorCode MJDGather(MJDSets *sets, const MJDRequest *request, MJDQuota quota, MJDResult *result);
PetscErrorCode MJDSortPairs(const MJDCriterion *criterion, PetscInt count, const MJDPair *pairs, MJDPair *sorted);

/* store.c */
PetscInt       MJDStoredWithin(const MJDSets *sets, MJDSpan span);
PetscInt       MJDStoredAhead(const MJDSets *sets, const MJDSweep *sweep, PetscReal place);
PetscErrorCode MJDFailCount(MJDSets *sets, MJDSpan span, PetscInt count);
PetscErrorCode MJDDropUnconverged(MJDSets *sets, PetscInt *dropped);
PetscErrorCode MJDRandomPair(MJDSets *sets, MJDPair *pair);
PetscErrorCode MJDGatherPart(MJDSets *sets, MJDRequest *request, MJDQuota quota);
PetscErrorCode MJDReserve(MJDSets *sets, PetscInt count);
PetscErrorCode MJDTakeNeighbours(MJDSets *sets, PetscReal centre, PetscReal *reach, MJDRequest *request);
PetscErrorCode MJDStorePart(MJDSets *sets, MJDSlice fixed);
PetscErrorCode MJDStoreVectors(MJDSets *sets, PetscInt count);

/* embedding.c */
PetscErrorCode MJDRealFactor(MJDSets *sets, MJDPreconditioner **K);

/* inertia.c */
PetscErrorCode MJDMemoryOfRank(const MJDSets *sets, PetscReal *bytes);
PetscErrorCode MJDCanCount(MJDSets *sets, PetscBool *can);
PetscErrorCode MJDWouldFactor(MJDSets *sets, PetscReal point, PetscBool *would);
PetscErrorCode MJDFactorAt(MJDSets *sets, PetscReal point, MJDPreconditioner **K);
PetscErrorCode MJDCountAt(MJDSets *sets, PetscReal direction, MJDCount *count);
PetscErrorCode MJDCountMass(MJDSets *sets, MJDCount *count);
PetscErrorCode MJDCountNear(MJDSets *sets, PetscReal direction, MJDCount *count);
PetscErrorCode MJDCountAtEnd(MJDSets *sets, PetscReal direction, MJDCount *count);

/* estimate.c */
PetscErrorCode MJDEstimateCount(MJDSets *sets, MJDSpan span, PetscReal *count);
PetscErrorCode MJDCheckRoom(const MJDSets *sets, PetscReal count, PetscBool exact);

/* nullspace.c */
PetscErrorCode MJDEstimateNullSpace(MJDSets *sets, PetscReal sign, PetscReal small, MJDNullSpace *null);

/* slicing.c */
PetscErrorCode MJDSliceByInertia(MJDSets *sets, MJDSweep *sweep, PetscInt wanted);

/* sweep.c */
MJDSweep       MJDSweepOf(const MJDSets *sets, MJDRay ray);
PetscErrorCode MJDLower(void *context, MJDComplex a, MJDComplex b, PetscInt *sign);
PetscErrorCode MJDHigher(void *context, MJDComplex a, MJDComplex b, PetscInt *sign);
PetscErrorCode MJDSweepOn(MJDSets *sets, MJDSweep *sweep, PetscInt wanted);
PetscErrorCode MJDSweepAll(MJDSets *sets, MJDCount low, MJDCount high);

/* proof.c */
PetscErrorCode MJDFillSpan(MJDSets *sets, MJDSpan span, PetscBool searched, PetscBool *proved);

/* region.c */
PetscErrorCode MJDRegionHolds(const MJDSets *sets, MJDComplex value, PetscBool *inside);
PetscBool      MJDIsSelected(const MJDSets *sets, const MJDPair *pair);
PetscErrorCode MJDSelectPieces(const MJDRequest *request, const MJDSetOptions *options, MJDPieces *pieces);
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

/* sets.c */
PetscErrorCode MJDProveDefinite(const MJDRequest *request, const MJDSetOptions *options, MJDSets **state,
                                PetscBool *definite);

#endif
