/* The search for the wanted set: it iterates on the plan's routes, and gathers evidence that the set is whole. */
#ifndef MJD_SEARCH_H
#define MJD_SEARCH_H

#include "davidson/davidson.h"
#include "davidson/krylov/krylov.h"
#include "driver/solve.h"
#include "driver/policy/filter.h"

typedef struct {
  PetscInt   retries, searches;
  PetscInt   began;       /* the iteration at which the last closing search began */
  PetscReal  deadline;    /* the count of products at which it is given up */
  PetscInt   recycled_at; /* the iteration whose V has been kept for the next solve */
  PetscBool  complete;    /* no wanted eigenvalue is missing, as far as V can tell */
  PetscBool  by_search;   /* it took a closing search to show that */
  MJDComplex cluster;     /* an eigenvalue just behind the set that may be of huge multiplicity, or infinity */
} MJDValidation;

/* A point of the pseudospectrum: some x has |A x - theta B x| = radius |B x|. */
typedef struct {
  MJDComplex theta;
  PetscReal  radius;
} MJDPseudoValue;

/* The Ritz pairs of all iterations, for a problem that is not Hermitian */
typedef struct {
  MJDPseudoValue *values;
  size_t          count, room;
} MJDRitzHistory;

typedef struct {
  MJDRequest        request;
  MJDResult        *result;
  MJDPlan           plan;
  MJDAdaptive       adaptive;
  MJDConfig         config;          /* the current route as it runs, after its preconditioner has been set up */
  PetscInt          infinite_side;   /* the pivots that infinite eigenvalues put on the far side of any pole */
  PetscInt64        products_before; /* the pencil's count when the search began */
  MJDAction         action;          /* that adaptation has asked for, until it is done */
  MJDOutcome        outcome;
  MJDFiltering      filtering;
  MJDCorrector     *corrector;
  MJDDavidson      *it;
  MJDKrylov        *krylov; /* while its phase runs */
  PetscInt          krylov_steps;
  MJDSearchEvidence evidence;
  MJDValidation     validation;
  MJDResult         passed; /* the most pairs that have passed a verification which others failed */
  BV                passed_vectors;
  MJDRitzHistory    history;
} MJDSearch;

/* Is called whenever the set seems complete, the iteration stalls or the solve ends. It may suspend the search. */
typedef PetscErrorCode MJDInspector(MJDSearch *search, void *context, PetscBool *suspend);

static inline const MJDConfig *MJDRouteOf(const MJDSearch *search)
{
  return MJDCurrentRoute(&search->plan, &search->adaptive);
}

/* search.c */
PetscErrorCode MJDSearchBegin(const MJDRequest *request, MJDResult *result, MJDSearch *search);
PetscErrorCode MJDSearchRun(MJDSearch *search, MJDInspector *inspect, void *context);
PetscErrorCode MJDSearchFinish(MJDSearch *search);
PetscErrorCode MJDSearchRelease(MJDSearch *search);
PetscErrorCode MJDSearchDestroy(MJDSearch *search);

/* phase.c */
PetscErrorCode MJDStartFromKrylov(MJDSearch *search, PetscBool *done);

/* line.c */
PetscErrorCode MJDSearchNearLine(const MJDRequest *request, MJDResult *result, MJDSearch *search, PetscBool *stands);

/* callbacks.c */
MJDCallbacks   MJDCallbacksOf(MJDSearch *search);
PetscErrorCode MJDReport(MJDSearch *search);

/* validation.c */
PetscErrorCode MJDHasEnough(const MJDSearch *search, PetscBool *enough);
PetscReal      MJDClearedReach(const MJDSearch *search);
PetscErrorCode MJDVerifyOrRetry(MJDSearch *search);
PetscErrorCode MJDConclude(MJDSearch *search);

/* collect.c */
PetscErrorCode MJDCollectPassed(MJDSearch *search);
PetscErrorCode MJDCollectResult(MJDSearch *search);

/* configure.c */
MJDStatus      MJDStatusOf(const MJDSearch *search);
PetscErrorCode MJDSummarize(const MJDSearch *search);
PetscErrorCode MJDSetUpCorrector(MJDSearch *search);
PetscErrorCode MJDTakeRoute(MJDSearch *search);
PetscErrorCode MJDStartBasis(MJDSearch *search, MJDOrigin origin);
PetscErrorCode MJDFollow(MJDSearch *search, MJDAction action);

/* conditioning.c */
PetscErrorCode MJDRecordRitzPairs(MJDSearch *search, const MJDStatus *status);
PetscErrorCode MJDEstimateUncertainty(const MJDSearch *search);

/* balance.c */
PetscErrorCode MJDRebalance(const MJDRequest *request);
PetscErrorCode MJDDropSimilarity(const MJDRequest *request, PetscBool *dropped);

/* properties.c */
PetscErrorCode MJDBoundsOfRim(const MJDRequest *request, MJDBounds *bounds);
PetscErrorCode MJDEstimateBounds(const MJDRequest *request, MJDBounds *bounds);
PetscErrorCode MJDForecastFactor(const MJDRequest *request, MJDProperties *properties, char *choice);
PetscErrorCode MJDGatherProperties(const MJDRequest *request, MJDProperties *properties, char *choice);

#endif
