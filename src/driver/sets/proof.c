/*
   Proves that a span holds no eigenvalue beside the stored ones, and finds those that it does.

   B-orthonormal vectors with small residuals stand for as many distinct eigenvalues, each within its pair's radius.
   If no such radius reaches an end, and the inertia at the ends gives the same number, none is missing.
*/
#include "driver/sets/setsimpl.h"

typedef struct {
  PetscReal place, direction; /* in which it may move */
  PetscInt  below;            /* the count there, or -1 */
} End;

/* Moves the end clear of the stored pairs, and counts there unless that has been done. */
static PetscErrorCode Reconcile(MJDSets *sets, End *end)
{
  const MJDResult *answer = sets->result;

  PetscFunctionBegin;
  for (int counts = 0; counts <= COUNT_ATTEMPTS; counts++) {
    for (PetscInt j = 0; j < answer->count; j++) {
      const PetscReal value = creal(answer->pairs[j].theta), radius = MJDSureRadius(&answer->pairs[j]);

      if (!(fabs(value - end->place) < radius)) continue;
      *end = (End){value + 2 * end->direction * radius, end->direction, -1};
      j    = -1;
    }
    if (end->below >= 0 || counts == COUNT_ATTEMPTS) break;
    PetscCall(MJDCountBelow(sets, end->direction, &end->place, &end->below));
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
  End              low = {span.low, searched ? 1 : -1, -1}, high = {span.high, searched ? -1 : 1, -1};
  PetscInt         stored = 0, count = 0;

  PetscFunctionBegin;
  *proved = PETSC_FALSE;
  for (int round = 0; round < PROOF_ROUNDS && !MJDHasFailed(sets); round++) {
    if (round) PetscCall(MJDSweepAll(sets, (MJDSpan){low.place, high.place}, count));
    if (MJDHasFailed(sets)) break;
    PetscCall(Reconcile(sets, &low));
    PetscCall(Reconcile(sets, &high));
    if (low.below < 0 || high.below < 0) {
      if (!round && !searched && !sets->swept) PetscCall(MJDSweepAll(sets, span, -1));
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    count   = PetscMax(high.below - low.below, 0);
    stored  = MJDStoredWithin(sets, (MJDSpan){low.place, high.place});
    *proved = stored == count;
    if (stored >= count) break;
  }
  if (*proved || MJDHasFailed(sets)) PetscFunctionReturn(PETSC_SUCCESS);
  if (pencil->B.mat && stored < count && !MJDFinite(span.high - span.low)) {
    sets->evidence->obstacle = "the count at an open end may include infinite eigenvalues";
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  sets->result->ending = MJD_END_STALLED;
  PetscCall(PetscSNPrintf(sets->result->diagnosis, MJD_LINE,
                          "The inertia shows %" PetscInt_FMT " eigenvalues between %g and %g, but %" PetscInt_FMT
                          " were found; lower -eps_tol, and check that B is positive semidefinite",
                          count, (double)(low.place * MJDPencilUnit(pencil)),
                          (double)(high.place * MJDPencilUnit(pencil)), stored));
  PetscFunctionReturn(PETSC_SUCCESS);
}
