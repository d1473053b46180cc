/*
   The solver's decisions, as functions of plain data: the options and the properties of the problem give a plan, a list
   of routes, and the status of the iteration changes the adaptive state. tests/test_strategy.c checks them from tables.
*/
#ifndef MJD_POLICY_H
#define MJD_POLICY_H

#include "tuning.h"
#include "terms.h"

#define MJD_MOST_ROUTES 12  /* of a plan; a solve gives up before it has tried that many */
#define MJD_LINE        320 /* characters of a summary, a diagnosis or a refusal */

/* What the EPSMJDSet functions store; a negative number is unset. */
typedef struct {
  EPSMJDEquation  equation;
  EPSMJDPrecision precision;
  EPSMJDKernel    kernel;
  PetscReal       tikhonov, fix;
  PetscReal       memory;  /* in megabytes */
  const char     *scratch; /* the folder for a factor that needs more, or NULL */
  PetscInt        blocksize, minv, plusk, initial_size;
  PetscBool       rankone, simplified, exact, progress;
} MJDSettings;

#define MJD_UNSET_SETTINGS                                                                                             \
  ((MJDSettings){.fix = -1, .memory = -1, .blocksize = -1, .minv = -1, .plusk = -1, .initial_size = -1})

/* Where in the spectrum the wanted eigenvalues lie */
typedef enum {
  MJD_WHICH_TARGET,
  MJD_WHICH_LOWEST,
  MJD_WHICH_HIGHEST,
  MJD_WHICH_LARGEST,
  MJD_WHICH_UNKNOWN /* only the comparison tells */
} MJDWhich;

/* Who chooses the preconditioner */
typedef enum {
  MJD_PC_OURS,
  MJD_PC_FORBIDDEN,
  MJD_PC_GIVEN
} MJDPCChoice;

/* What the user asks for */
typedef struct {
  MJDSettings settings;
  MJDWhich    which;
  MJDComplex  target;   /* scaled; infinite unless `which` is a target */
  MJDComplex  pole;     /* where an inverse is built; infinite if the solver is to find a place */
  MJDComplex  line;     /* finite if the wanted eigenvalues are those nearest the line Re z = line */
  PetscBool   local;    /* as with shift-and-invert, eigenvalues far from the pole need not be looked at */
  PetscBool   thorough; /* it checks another search, so its inner solves are not kept short */
  PetscInt    nev;
  PetscInt    limit;      /* the most columns of V */
  PetscBool   firm_limit; /* the user set it by more than ncv, which hosts choose for Krylov-Schur */
  PetscBool   own_limit, own_ksp, harmonic, refined;
  MJDPCChoice pc;
  PetscReal   inner_rtol; /* negative if unset */
  PetscInt    inner_steps;
  PetscReal
    reach; /* if positive, the Krylov phase finds the eigenvalues that near the target, of which nev are expected */
  PetscInt most; /* and at most this many */
} MJDOptions;

/* What a trial of the user's preconditioner has shown */
typedef enum {
  MJD_PC_UNUSABLE, /* or there is none */
  MJD_PC_APPROXIMATE,
  MJD_PC_INVERSE /* it inverts A - pole B almost exactly */
} MJDPCQuality;

/* What is known of the problem */
typedef struct {
  PetscInt         n, ranks;
  PetscBool        hermitian, generalized, adjoint, entries, host_aij;
  PetscBool        complex_scalars;
  PetscBool        block_shell; /* A is a shell that multiplies a block at once */
  PetscReal        norm_a, norm_b;
  MJDPCQuality     user_pc;
  PetscBool        user_adjoint; /* its transpose works too */
  PetscBool        singular;     /* B is known to be */
  MJDRowProperties rows;
  MJDBounds        bounds;
  MJDCost          factor;
  MJDCost          incomplete, multigrid;
  PetscReal        memory; /* the bytes that a rank may spend on a preconditioner of ours */
} MJDProperties;

/* Routes, the likely fastest first. Each takes over when the one before it stalls. */
typedef struct {
  MJDOptions    options;
  MJDProperties properties;
  MJDConfig     routes[MJD_MOST_ROUTES];
  PetscInt      count;
  PetscInt      reserve;       /* the first of the routes that wait until their price has been spent, or 0 */
  PetscReal     reserve_price; /* in products */
} MJDPlan;

/* How the leading residual has fared since the last lock */
typedef struct {
  PetscReal best;
  PetscInt  iterations;
  PetscInt  idle;           /* iterations since it was last halved */
  PetscInt  stalls;         /* stagnation windows that have passed, less the halvings since */
  PetscInt  failed_solves;  /* inner solves in a row that left most of their residual */
  PetscInt  capped_filters; /* filters in a row that needed more than the longest degree */
  PetscInt  in_null_of_b;   /* iterations that the leading vector has spent in the null space of B */
} MJDProgress;

/* All that adaptation may change */
typedef struct {
  PetscInt    route;
  PetscBool   single;         /* the kernels run in single precision */
  PetscReal   reduction;      /* asked of an inner solve */
  PetscInt    steps, restart; /* the most that it may take; the length of GMRES's basis */
  PetscInt    limit;          /* the most columns of V */
  PetscBool   enlarged;       /* a stall has raised that */
  PetscInt    rounds;         /* times that the inner solves have failed on every route */
  PetscBool   released;       /* the routes in reserve may be taken */
  PetscBool   single_factor;
  MJDComplex  pole;
  PetscBool   pole_clear;    /* the inertia shows no eigenvalue beyond it */
  PetscReal   pole_distance; /* the least that it keeps from the spectrum */
  PetscInt    pole_moves;
  PetscBool   broken[MJD_PRECONDITIONERS];
  MJDProgress progress;
} MJDAdaptive;

/* Why a solve ends */
typedef enum {
  MJD_END_NOT_YET,
  MJD_END_COMPLETE,
  MJD_END_TOLD,  /* by the user's stopping test */
  MJD_END_LIMIT, /* of iterations */
  MJD_END_STALLED,
  MJD_END_ROUNDING,
  MJD_END_INFINITE,
  MJD_END_LONG_SEARCH,   /* a closing search has used up its allowance */
  MJD_END_UNORDERED,     /* every closing search finds a better pair */
  MJD_END_NO_CORRECTION, /* in the simplified iteration */
  MJD_END_BLIND          /* the auxiliary solves cannot reach a spot */
} MJDEnding;

/* Why the leading residual has stopped falling */
typedef enum {
  MJD_NO_STALL,
  MJD_STALL_STAGNATION,
  MJD_STALL_ROUNDING /* it is near the rounding level, where no remedy can do much */
} MJDStall;

/* What the driver has to set up again */
typedef enum {
  MJD_REDO_NOTHING,
  MJD_REDO_ROUTE, /* it, its precision, its pole or its restart length is new */
  MJD_REDO_PLAN   /* B has turned out singular */
} MJDRedo;

/* What the driver has to do after a change of the adaptive state */
typedef struct {
  MJDRedo   redo;
  MJDOrigin restart; /* of an explicit restart */
  MJDStall  stall;   /* try auxiliary solves, or else MJDTreatStall() */
  MJDEnding ending;
} MJDAction;

static inline PetscBool MJDIsAction(MJDAction action)
{
  return action.redo || action.restart || action.stall || action.ending;
}

/* What the solve so far shows about eigenvalues that it has not found. evidence.c draws the conclusions. */
typedef struct {
  MJDOrigin            origin;        /* of V's last start */
  PetscInt             given, random; /* the columns of that start */
  PetscInt             unbiased;      /* the random ones in the block, while all corrections have preserved the order */
  MJDOrderPreservation order;         /* of the route, with the preconditioner that it has got */
  PetscBool            misordered;    /* a filter has favoured some eigenvalue over a better one */
  PetscInt             counted;       /* if positive, inertia shows that this many eigenvalues */
  PetscReal            reach;         /* have an MJDRemoteness() below this */
} MJDSearchEvidence;

/* What is known when a solve ends */
typedef struct {
  MJDEnding  ending;
  PetscBool  enough;   /* as many pairs as were wanted have converged */
  PetscBool  infinite; /* the next pair is, or is drawn to, an infinite eigenvalue */
  PetscBool  drowned;  /* rounding ended it only because a wide similarity magnifies that in the user's units */
  PetscBool  nearest;  /* the search went by the distance from a point, so infinite eigenvalues came last */
  PetscReal  tol, attainable;
  MJDComplex spot; /* in the user's units */
} MJDOutcome;

static inline const MJDConfig *MJDCurrentRoute(const MJDPlan *plan, const MJDAdaptive *adaptive)
{
  return &plan->routes[adaptive->route];
}

/* Whether Ritz values move towards the wanted eigenvalues whatever the shift: at one end of a Hermitian spectrum */
static inline PetscBool MJDIsMonotone(const MJDPlan *plan)
{
  return plan->properties.hermitian &&
         (plan->options.which == MJD_WHICH_LOWEST || plan->options.which == MJD_WHICH_HIGHEST);
}

/* Whether the user chose the equation, the inner solver or the simplified iteration */
static inline PetscBool MJDIsTold(const MJDOptions *options)
{
  return options->own_ksp || options->settings.equation || options->settings.exact || options->settings.simplified;
}

/* From a pole clear of the spectrum nearer is better. It then serves as a target, which needs no purification. */
static inline PetscBool MJDAimsAtPole(const MJDPlan *plan, const MJDAdaptive *adaptive)
{
  return adaptive->pole_clear && MJDPurifies(MJDCurrentRoute(plan, adaptive)->method);
}

static inline PetscReal MJDRoundingAt(const MJDProperties *properties, MJDComplex theta)
{
  return MJDRoundingOf(properties->norm_a + cabs(theta) * properties->norm_b);
}

/* warnings.c */
PetscBool MJDWarnOfRoute(const MJDPlan *plan, const MJDAdaptive *adaptive, char *text);

/* messages.c */
extern const char *const MJDEquationNames[];
PetscBool MJDRefuse(const MJDOptions *options, const MJDProperties *properties, PetscInt initial, char *why);
void      MJDDiagnose(const MJDPlan *plan, MJDOutcome outcome, char *text);

/* plan.c */
void MJDMakePlan(const MJDOptions *options, const MJDProperties *properties, MJDPlan *plan);

/* routes_inverse.c */
PetscBool MJDFactorFits(const MJDPlan *plan);
PetscBool MJDMayInvertIteratively(const MJDPlan *plan);
PetscBool MJDMayFactor(const MJDOptions *options, const MJDProperties *properties);
PetscReal MJDFactorRatio(const MJDOptions *options, const MJDProperties *properties);
MJDMethod MJDMethodAfterInertia(const MJDPlan *plan, MJDMethod method, PetscInt negative);
PetscReal MJDIncompleteAllowance(const MJDOptions *options, const MJDProperties *properties);

/* phase.c */
PetscBool MJDFactorsB(const MJDPlan *plan);
PetscBool MJDDoubleFactorFits(const MJDPlan *plan);
PetscBool MJDPrefersDouble(const MJDPlan *plan);
PetscInt  MJDKrylovBlock(const MJDPlan *plan, PetscReal blur);

/* shifts.c */
void       MJDShiftTasks(const MJDPlan *plan, const MJDAdaptive *adaptive, const MJDStatus *status, PetscInt count,
                         MJDTask *tasks);
MJDComplex MJDHarmonicShift(const MJDPlan *plan, const MJDAdaptive *adaptive, const MJDStatus *status);
PetscBool  MJDIsStraddled(const MJDStatus *status, MJDComplex target);
PetscBool  MJDAvoidsSingularB(const MJDPlan *plan, MJDAdaptive *adaptive, PetscBool singular);
PetscBool  MJDKeepPoleOff(const MJDPlan *plan, MJDAdaptive *adaptive, PetscInt null);
PetscBool  MJDPurifiesCorrections(const MJDPlan *plan, const MJDAdaptive *adaptive, const MJDStatus *status);
PetscReal  MJDPoleSide(const MJDPlan *plan);
MJDComplex MJDFirstPole(const MJDPlan *plan);
MJDComplex MJDPoleFurtherOut(const MJDPlan *plan, MJDComplex first, MJDComplex pole);
MJDComplex MJDBetterPole(const MJDPlan *plan, const MJDAdaptive *adaptive, const MJDStatus *status);

/* config.c */
PetscInt  MJDDefaultBasis(const MJDOptions *options, const MJDProperties *properties);
MJDConfig MJDConfigAt(const MJDPlan *plan, PetscInt route, PetscInt limit);
PetscInt  MJDFirstSize(const MJDPlan *plan, const MJDAdaptive *adaptive, MJDOrigin origin);
PetscReal MJDFirstStrictness(const MJDPlan *plan);

/* adapt.c */
MJDAdaptive MJDFirstAdaptive(const MJDPlan *plan);
void        MJDResetProgress(MJDAdaptive *adaptive);
void        MJDNextRoute(const MJDPlan *plan, MJDAdaptive *adaptive);
MJDAction   MJDAdapt(const MJDPlan *plan, MJDAdaptive *adaptive, const MJDStatus *status);
MJDAction   MJDTreatStall(const MJDPlan *plan, MJDAdaptive *adaptive, MJDStall stall);
MJDAction   MJDYieldToInfinite(const MJDPlan *plan, MJDAdaptive *adaptive);

/* evidence.c */
PetscBool  MJDIsCounted(const MJDOptions *options, const MJDSearchEvidence *evidence, const MJDStatus *status);
PetscBool  MJDMaySkipSearch(const MJDOptions *options, const MJDSearchEvidence *evidence, const MJDStatus *status);
PetscReal  MJDSearchMargin(const MJDProperties *properties, PetscInt block, const MJDSearchEvidence *evidence);
PetscBool  MJDTiesOnCircle(const MJDOptions *options, const MJDStatus *status, MJDComplex z);
MJDComplex MJDClusterBehind(const MJDOptions *options, const MJDStatus *status);
PetscBool  MJDBlendsInitial(const MJDOptions *options, PetscInt block, PetscInt initial);
PetscReal  MJDRemoteness(const MJDOptions *options, MJDComplex z);
PetscInt   MJDRecycledVectors(const MJDConfig *config, PetscInt found);
PetscReal  MJDPerturbationBudget(const MJDOptions *options, const MJDStatus *status, PetscInt count);
PetscReal  MJDGapBudget(const MJDOptions *options, const MJDStatus *status, PetscReal margin);
PetscReal  MJDStricter(PetscReal strictness, const MJDPair *failed);

#endif
