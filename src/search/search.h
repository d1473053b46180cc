/* The search for the wanted set: it iterates on the plan's routes, and gathers evidence that the set is whole. */
#ifndef MJD_SEARCH_H
#define MJD_SEARCH_H

#include "iteration/iteration.h"
#include "search/solve.h"
#include "strategy/filter.h"

typedef struct {
  PetscInt   retries, searches;
  PetscInt   began;      /* the iteration at which the last closing search did */
  PetscInt   bequeathed; /* the iteration whose V the recall holds */
  PetscBool  complete;   /* the set stands, as far as V can tell */
  PetscBool  by_search;  /* it took a closing search to show that */
  MJDComplex crowd;      /* an eigenvalue just behind it that may be of huge multiplicity, or infinity */
} MJDClosing;

typedef struct {
  MJDRequest   request;
  MJDResult   *result;
  MJDPlan      plan;
  MJDCourse    course;
  PetscBool    fair;          /* the route is, with the preconditioner that it has got */
  PetscInt     infinite_side; /* the pivots that infinite eigenvalues put on the far side of any pole */
  MJDAction    action;        /* that steering has asked for, until it is done */
  MJDOutcome   outcome;
  MJDFiltering filtering;
  MJDCorrector corrector;
  MJDIteration it;
  MJDClosing   closing;
} MJDSearch;

static inline const MJDRoute *MJDRouteOf(const MJDSearch *search)
{
  return MJDCurrentRoute(&search->plan, &search->course);
}

/* line.c */
PetscErrorCode MJDSearchNearLine(const MJDRequest *request, MJDResult *result, MJDSearch *search, PetscBool *stands);

/* search.c */
PetscErrorCode MJDSearchBegin(const MJDRequest *request, MJDResult *result, MJDSearch *search);
PetscErrorCode MJDPursue(MJDSearch *search);
PetscErrorCode MJDResolve(MJDSearch *search);
PetscErrorCode MJDSearchFinish(MJDSearch *search);
PetscErrorCode MJDSearchRelease(MJDSearch *search);
PetscErrorCode MJDSearchDestroy(MJDSearch *search);

/* guide.c */
MJDGuide       MJDGuideOf(MJDSearch *search);
PetscErrorCode MJDReport(MJDSearch *search);

/* closing.c */
PetscErrorCode MJDHasEnough(const MJDSearch *search, PetscBool *enough);
PetscReal      MJDClearedReach(const MJDSearch *search);
PetscErrorCode MJDSettleOrRetry(MJDSearch *search);
PetscErrorCode MJDConclude(MJDSearch *search);

/* course.c */
PetscErrorCode MJDTakeRoute(MJDSearch *search);
PetscErrorCode MJDBeginAnew(MJDSearch *search, MJDOrigin origin);
PetscErrorCode MJDFollow(MJDSearch *search, MJDAction action);

/* balance.c */
PetscErrorCode MJDRebalance(const MJDRequest *request);
PetscErrorCode MJDDropSimilarity(const MJDRequest *request, PetscBool *dropped);

/* facts.c */
PetscErrorCode MJDSurveyRim(const MJDRequest *request, MJDSurvey *survey);
PetscErrorCode MJDForecastFactor(const MJDRequest *request, MJDFacts *facts, char *choice);
PetscErrorCode MJDGatherFacts(const MJDRequest *request, MJDFacts *facts, char *choice);

/* settle.c */
PetscErrorCode MJDSettle(MJDIteration *it, MJDSmall *eigenvectors, PetscInt *verified);

/* infinite.c */
PetscErrorCode MJDIsInfinite(MJDPencil *pencil, const MJDPair *pair, const MJDVec *x, PetscBool *infinite);
PetscErrorCode MJDIsAstray(MJDPencil *pencil, const MJDBlock *block, PetscBool *astray);

#endif
