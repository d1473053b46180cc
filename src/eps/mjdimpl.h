/* The state of the EPS type, and its steps. docs/architecture.md says how they fit together. */
#ifndef MJD_IMPL_H
#define MJD_IMPL_H

#include <slepc/private/epsimpl.h>
#include "correction/corrector.h"
#include "subspace/extract.h"
#include "subspace/survey.h"

#define PCMJDAUTO         "mjdauto" /* marks the ST's PC as left to us */
#define MJD_MOST_ROUTES   6
#define MJD_LARGEST_BASIS 256 /* that V gets unasked */
#define MJD_OUTLINE_SIDES 32
#define MJD_LINE          320 /* characters of the summary and of the diagnosis */

/* What the user asked for; a negative number is unset. */
typedef struct {
  EPSMJDEquation  equation;
  EPSMJDPrecision precision;
  EPSMJDKernel    kernel;
  PetscReal       tikhonov, fix;
  PetscInt        blocksize, minv, plusk, initial_size;
  PetscBool       rankone, simplified, exact, progress;
} MJDSettings;

/* What we wrote into the EPS and the ST, so that the next set-up does not take it for the user's choice */
typedef struct {
  PetscInt  ncv, mpd, max_it;
  PetscBool st_type, pc_type, matmode, inner_limits;
} MJDDefaults;

/* Where in the spectrum the wanted eigenvalues lie */
typedef enum {
  MJD_AIM_TARGET,
  MJD_AIM_LOWEST,
  MJD_AIM_HIGHEST,
  MJD_AIM_LARGEST,
  MJD_AIM_UNKNOWN /* only the comparison tells */
} MJDAim;

/* The shift of the correction equation. It is held at the target, or at infinity if there is none. */
typedef enum {
  MJD_SHIFT_HELD,
  MJD_SHIFT_RELEASED, /* moves to theta once theta can be trusted */
  MJD_SHIFT_THETA
} MJDShifting;

/* One way to run the iteration. A plan is a list of them: each takes over when the one before it stalls. */
typedef struct {
  MJDMethod   method;
  MJDShifting shifting;
  MJDTest     test;
  PetscInt    block;
  PetscBool   outside; /* it holds only while all Ritz values lie on one side of the target */
} MJDRoute;

typedef struct {
  MJDAim     aim;
  MJDComplex target; /* scaled; infinite unless the aim is a target */
  MJDSurvey  survey;
  MJDDensity density;
  PetscBool  narrow; /* the filter has given up a wide window for one that the block fills */
  MJDRoute   routes[MJD_MOST_ROUTES];
  PetscInt   count, current;
  PetscBool  single;    /* the kernels run in single precision */
  PetscReal  reduction; /* asked of an inner solve */
  PetscInt   limit;     /* the most columns of V */
  PetscBool  enlarged;  /* a stall has raised that */
} MJDPlan;

/* How the leading residual has fared since the last lock */
typedef struct {
  PetscReal best;
  PetscInt  iterations;
  PetscInt  idle;           /* iterations since it was last halved */
  PetscInt  stalls;         /* times that patience ran out, less the halvings since */
  PetscInt  failed_solves;  /* inner solves in a row that left most of their residual */
  PetscInt  capped_filters; /* filters in a row that needed more than the longest degree */
  PetscInt  astray;         /* iterations that the leading vector has spent in the null space of B */
  PetscInt  rounds;         /* times that the inner solves have failed on every route */
} MJDProgress;

/* Vectors that wait for room in V */
typedef struct {
  BV       vectors;
  PetscInt count, next;
  PetscInt found; /* the pairs that were locked when the seeds were made */
} MJDSeeds;

/* The converged pairs, and the evidence that none is missing */
typedef struct {
  MJDPair  *pairs; /* those of Q */
  PetscInt  count, wanted;
  PetscReal strictness;      /* pairs lock at the tolerance over this */
  PetscInt  given, starters; /* the vectors of the first basis that were not random, and that were */
  PetscInt  witnesses;       /* random start vectors that only fair filters have acted on */
  PetscInt  retries, searches;
  PetscBool unfair;  /* a filter has favoured some eigenvalue over a better one */
  PetscBool settled; /* the pairs are sorted and verified, and V has begun anew from random vectors */
  PetscInt  settled_at;
  PetscBool complete;
  MJDSmall  X; /* the eigenvectors in the Schur basis */
} MJDFound;

/* A convex polygon around the Ritz values */
typedef struct {
  MJDComplex centre;
  PetscReal  width, height; /* halves of its bounding box */
  MJDComplex normal[MJD_OUTLINE_SIDES];
  PetscReal  reach[MJD_OUTLINE_SIDES]; /* of each side along its normal */
} MJDOutline;

typedef struct {
  MJDComplex centre;
  PetscReal  radius;
} MJDDisc;

/* The search inside the outline, by solves around one point after another */
typedef struct {
  PetscBool  active;
  PetscBool  rescue; /* they began at a stall */
  MJDOutline outline;
  MJDDisc   *discs; /* they hold no eigenvalue that goes before the last wanted one */
  PetscInt   count;
  MJDComplex spot;  /* the next point to probe */
  PetscInt   pairs; /* that a probe asks for */
  PetscReal  work;  /* pairs asked for so far */
  EPS        eps;   /* the running probe */
} MJDProbes;

typedef struct {
  MJDSettings settings;
  MJDDefaults defaults;

  MJDPencil     pencil;
  MJDPlan       plan;
  MJDSpace      space;
  MJDExtraction extraction;
  MJDBlock      block;
  MJDCorrector  corrector;
  MJDFound      found;
  MJDProbes     probes;
  MJDSeeds      seeds;
  MJDProgress   progress;
  MJDSmall      previous; /* the coordinates of the last iteration's leading vectors */
  PetscInt      previous_count;
  PetscInt      candidates; /* of the last extraction; a restart leaves their values */

  PetscInt       published; /* the length of the EPS's arrays of eigenvalues */
  PetscLogDouble began, shown;
  char           summary[MJD_LINE], diagnosis[MJD_LINE];
} EPS_MJD;

static inline const MJDRoute *MJDCurrentRoute(const EPS_MJD *mjd)
{
  return &mjd->plan.routes[mjd->plan.current];
}

/* Whether the block fills a panel of the kernels, in double precision at least */
static inline PetscBool MJDIsWide(const MJDRoute *route)
{
  return route->block >= MJD_MAX_LANES / 2;
}

/* The residual that rounding alone can cause */
static inline PetscReal MJDRoundingLevel(const EPS_MJD *mjd, MJDComplex theta)
{
  return 30 * MJD_EPS * MJDPencilSize(&mjd->pencil, theta);
}

/* Whether Ritz values move towards the wanted eigenvalues whatever the shift: at one end of a Hermitian spectrum */
static inline PetscBool MJDIsMonotone(const EPS_MJD *mjd)
{
  return mjd->pencil.hermitian && (mjd->plan.aim == MJD_AIM_LOWEST || mjd->plan.aim == MJD_AIM_HIGHEST);
}

/* The candidates' values, and after them the found ones */
static inline MJDComplex MJDKnownValue(const EPS_MJD *mjd, PetscInt j)
{
  return j < mjd->candidates ? mjd->extraction.candidates[j].value : mjd->found.pairs[j - mjd->candidates].theta;
}

/* Whether the user left the size of V to us */
static inline PetscBool MJDBasisIsOurs(const EPS_MJD *mjd)
{
  return mjd->defaults.ncv && mjd->defaults.mpd;
}

/* The columns that V needs: conjugate pairs are never cut to fit the limit. */
static inline PetscInt MJDBasisRoom(const EPS_MJD *mjd)
{
  return mjd->plan.limit + (mjd->pencil.pairs ? 3 : 0);
}

/* A new leading pair is judged by its own progress. */
static inline void MJDResetProgress(EPS_MJD *mjd)
{
  mjd->progress = (MJDProgress){.best = INFINITY, .rounds = mjd->progress.rounds};
}

/* Whether the basis grows by plain Krylov steps, which need no extraction between them */
static inline PetscBool MJDIsArnoldi(const EPS_MJD *mjd)
{
  return mjd->corrector.method.inner == MJD_INNER_NONE &&
         mjd->corrector.method.preconditioner == MJD_PRECONDITIONER_NONE;
}

extern const char *const MJDEquationNames[], *const MJDPrecisionNames[], *const MJDKernelNames[];

/* options.c */
PetscErrorCode EPSSetFromOptions_MJD(EPS eps, MJDOptionItems PetscOptionsObject);

/* setup.c */
PetscErrorCode EPSSetUp_MJD(EPS eps);
PetscErrorCode MJDPublishRoom(EPS eps, PetscInt count);

/* transform.c */
PetscErrorCode PCCreate_MJDAuto(PC pc);
PetscErrorCode EPSSetDefaultST_MJD(EPS eps);
PetscErrorCode MJDPrepareST(EPS eps);
PetscErrorCode MJDWithdrawDefaults(EPS eps);
PetscErrorCode MJDUserKSP(EPS eps, PetscBool *typed, PetscReal *rtol, PetscInt *max_it);
PetscErrorCode MJDUserPC(EPS eps, PC *pc, PetscBool *automatic);

/* criterion.c */
PetscErrorCode EPSSetUpSort_MJD(EPS eps);
MJDOrder       MJDUserOrder(EPS eps);
MJDAim         MJDUserAim(EPS eps);
PetscErrorCode MJDJudge(EPS eps, PetscReal strictness, MJDPair *pair);
PetscErrorCode MJDIsBeyond(EPS eps, const MJDPair *pair, const MJDPair *last, PetscReal margin, PetscBool *beyond);
PetscErrorCode MJDValueIsBeyond(EPS eps, MJDComplex value, const MJDPair *last, PetscBool *beyond);

/* plan.c */
PetscErrorCode MJDMakePlan(EPS eps);
PetscErrorCode MJDTakeRoute(EPS eps, PetscInt route);
PetscInt       MJDLargestBlock(const EPS_MJD *mjd);

/* steer.c, tasks.c and filter.c */
PetscErrorCode MJDSteer(EPS eps);
void           MJDPlaceTestShift(EPS eps);
PetscErrorCode MJDCorrect(EPS eps, PetscBool *moved);
PetscErrorCode MJDDesignFilter(EPS eps);
void           MJDFilterOverflowed(EPS_MJD *mjd);

/* basis.c */
PetscErrorCode MJDCollectSeeds(EPS eps);
PetscInt       MJDCurrentKept(const EPS_MJD *mjd);
PetscErrorCode MJDReplenish(EPS eps);
PetscErrorCode MJDStart(EPS eps);
PetscErrorCode MJDStartAfresh(EPS eps);
PetscErrorCode MJDClearBasis(EPS eps);
PetscErrorCode MJDFeed(EPS eps, MJDRange X);
PetscErrorCode MJDReopen(EPS eps, PetscBool unlock);
PetscErrorCode MJDRestart(EPS eps, PetscInt newly_locked);
PetscErrorCode MJDExpand(EPS eps);
PetscErrorCode MJDKrylovSteps(EPS eps, PetscReal shift, PetscInt steps);

/* lock.c and closing.c */
PetscErrorCode MJDExtractAndLock(EPS eps);
PetscErrorCode MJDLastWanted(EPS eps, const MJDPair **last);
PetscErrorCode MJDSettle(EPS eps, PetscInt *verified);
PetscErrorCode MJDConclude(EPS eps);

/* infinite.c */
PetscErrorCode MJDIsInfinite(EPS_MJD *mjd, const MJDPair *pair, const MJDVec *x, PetscBool *infinite);
PetscErrorCode MJDWatchForInfinite(EPS eps);
PetscErrorCode MJDYieldToInfinite(EPS eps);
PetscErrorCode MJDDiagnoseInfinite(EPS_MJD *mjd);

/* probe.c and outline.c */
PetscErrorCode MJDBeginProbes(EPS eps, PetscBool stalled);
PetscErrorCode MJDAimProbe(EPS eps);
PetscErrorCode MJDProbe(EPS eps);
void           MJDOutlineDraw(const EPS_MJD *mjd, PetscInt count, PetscReal factor, MJDOutline *outline);
PetscBool      MJDOutlineIsCleared(const MJDProbes *probes, MJDComplex z);
PetscErrorCode MJDOutlineFindBlindSpot(EPS eps, const MJDPair *last, MJDComplex *spot);

/* solve.c and report.c */
PetscErrorCode EPSSolve_MJD(EPS eps);
PetscErrorCode EPSComputeVectors_MJD(EPS eps);
PetscErrorCode MJDRelease(EPS eps);
PetscErrorCode MJDPublish(EPS eps, PetscInt *known);
PetscErrorCode MJDShowProgress(EPS eps, PetscBool last);
PetscErrorCode MJDDiagnoseRounding(EPS eps, PetscReal attainable);
PetscErrorCode MJDShowDiagnosis(EPS eps);
PetscErrorCode MJDSummarize(EPS eps);
PetscErrorCode EPSView_MJD(EPS eps, PetscViewer viewer);

#endif
