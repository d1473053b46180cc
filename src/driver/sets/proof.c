/*
   Proves that an interval holds no eigenvalue beside the stored ones, and finds those that it does.

   Let X be the stored vectors of the interval, which are B-orthonormal. A vector with the residual r, whose value
   lies d from the nearer end, has a component of at most r / d along the eigenvectors outside. If the squares of these
   add up to less than 1, X keeps its rank when it is projected on the eigenvectors inside. If the inertia at the ends
   shows as many eigenvalues as X has columns, the projection spans them all, and so none is missing.
*/
#include "driver/sets/setsimpl.h"

typedef struct {
  MJDCount  count;
  PetscReal direction; /* in which the end may move */
} End;

/* The sum of (r / d)^2 for one end, and the error bound of the pair that adds the most to it */
static PetscReal Leakage(const MJDResult *answer, PetscReal end, PetscReal *bound)
{
  PetscReal sum = 0, most = 0;

  for (const MJDPair *pair = answer->pairs; pair < answer->pairs + answer->count; pair++) {
    const PetscReal share = PetscSqr(MJDErrorBound(pair) / (creal(pair->theta) - end));

    if (share > most) *bound = MJDErrorBound(pair);
    most = PetscMax(most, share);
    sum += share;
  }
  return sum;
}

/* Moves the end clear of the stored pairs, and counts there unless that has been done. */
static PetscErrorCode Reconcile(MJDSets *sets, End *end)
{
  MJDCount *count = &end->count;

  PetscFunctionBegin;
  for (int counts = 0; counts <= COUNT_ATTEMPTS; counts++) {
    PetscReal step = 0, bound = 0;

    while (Leakage(sets->result, count->point, &bound) >= 0.5) {
      step   = PetscMax(step, bound) * 2;
      *count = (MJDCount){count->point + end->direction * step, -1};
    }
    if (count->below >= 0 || counts == COUNT_ATTEMPTS) break;
    PetscCall(MJDCountAtEnd(sets, end->direction, count));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   If the span has been `searched`, its ends are ties, which move inwards, and without a count nothing is done.
   Otherwise they move outwards, and the span is swept in any case.
*/
PetscErrorCode MJDFillSpan(MJDSets *sets, MJDSpan span, PetscBool searched, PetscBool *proved)
{
  const MJDPencil *pencil = sets->request.pencil;
  End              low    = {{span.low, -1}, searched ? 1 : MJDWayOut(sets, span.low, -1)};
  End              high   = {{span.high, -1}, searched ? -1 : MJDWayOut(sets, span.high, 1)};
  PetscBool        swept = searched || sets->swept, counted = PETSC_FALSE;
  PetscInt         stored = 0, count = 0, dropped = 0;

  PetscFunctionBegin;
  *proved = PETSC_FALSE;
  for (int round = 0; round < PROOF_ROUNDS && !MJDHasFailed(sets); round++) {
    if (round < PROOF_ROUNDS - 1) PetscCall(MJDDropUnconverged(sets, &dropped));
    PetscCall(Reconcile(sets, &low));
    PetscCall(Reconcile(sets, &high));
    const MJDSpan between = {low.count.point, high.count.point};
    counted               = low.count.below >= 0 && high.count.below >= 0;
    count                 = between.low < between.high ? high.count.below - low.count.below : 0;
    stored                = MJDStoredWithin(sets, between);
    PetscCheck(!counted || count >= 0, pencil->comm, PETSC_ERR_USER_INPUT, MJD_INDEFINITE_B);
    *proved = counted && stored == count;
    if ((counted ? stored >= count : swept && !dropped) || round == PROOF_ROUNDS - 1) break;
    PetscCall(counted ? MJDSweepAll(sets, low.count, high.count)
                      : MJDSweepAll(sets, (MJDCount){span.low, -1}, (MJDCount){span.high, -1}));
    swept = PETSC_TRUE;
  }
  if (*proved || !counted || MJDHasFailed(sets)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDFailCount(sets, (MJDSpan){low.count.point, high.count.point}, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}
