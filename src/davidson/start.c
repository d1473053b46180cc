/* Begins the search space, at first and anew. */
#include "davidson/davidson.h"

/* Makes seeds of the ranges, in their order. */
static PetscErrorCode Stash(MJDIteration *it, PetscInt ranges, const MJDSlice *X)
{
  MJDSeeds seeds = {.found = it->found.count};
  PetscInt total = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < ranges; k++) total += X[k].count;
  if (total) PetscCall(BVDuplicateResize(it->space.Q, total, &seeds.vectors));
  for (PetscInt k = 0; k < ranges; seeds.count += X[k++].count)
    PetscCall(MJDSliceCopy(X[k], seeds.vectors, seeds.count));
  PetscCall(BVDestroy(&it->seeds.vectors));
  it->seeds = seeds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Empties V, and brings the shape into force. */
PetscErrorCode MJDClearBasis(MJDIteration *it)
{
  MJDSpace      *space = &it->space;
  const PetscInt spare = space->pencil->pairs ? 1 : 0; /* conjugate pairs are never cut to fit */

  PetscFunctionBegin;
  PetscCall(MJDSpaceSetLean(space, it->shape.lean));
  const PetscBool outgrown = it->shape.block + spare > space->width || it->shape.compact != it->block.compact;
  PetscCall(MJDSpaceReserve(space, it->shape.limit + 3 * spare, it->shape.block + spare));
  if (outgrown) {
    PetscCall(MJDBlockDestroy(&it->block));
    PetscCall(MJDBlockCreate(space, it->shape.compact, &it->block));
    PetscCall(PetscFree(it->tasks));
    PetscCall(PetscMalloc1(space->width, &it->tasks));
  }
  PetscCall(MJDSpaceSetTest(space, it->shape.test, it->callbacks.harmonic_shift(it->callbacks.context)));
  PetscCall(MJDDenseCreate(space->room, space->room, &it->previous));
  it->previous_count = it->block.count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Locks the deflation space for good, and lets the initial vectors wait where they are. */
PetscErrorCode MJDSetInitial(MJDIteration *it, MJDSlice fixed, MJDSlice seeds)
{
  PetscFunctionBegin;
  PetscCall(MJDClearBasis(it));
  PetscCall(MJDSpaceFix(&it->space, fixed));
  if (!seeds.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)seeds.bv));
  it->seeds = (MJDSeeds){seeds.bv, .count = seeds.first + seeds.count, .next = seeds.first, .found = -seeds.first};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Empties V, and fills it from the origin and then with random vectors, up to `size`. All images are computed anew. */
PetscErrorCode MJDRestartExplicitly(MJDIteration *it, MJDOrigin origin, PetscInt size)
{
  MJDSpace       *space   = &it->space;
  const MJDSlice  found   = {space->Q, space->fixed, space->locked - space->fixed};
  const MJDSlice  waiting = {it->seeds.vectors, it->seeds.next, it->seeds.count - it->seeds.next};
  const PetscBool blend   = origin == MJD_FROM_BLEND;

  PetscFunctionBegin;
  if (origin == MJD_FROM_FOUND || origin == MJD_FROM_NOTHING) {
    it->found.count    = 0;
    it->found.verified = PETSC_FALSE;
    space->locked      = space->fixed;
  }
  if (origin == MJD_FROM_BEST) {
    PetscCall(MJDExtract(space, 0, &it->extraction));
    PetscCall(MJDKeepBest(it, it->shape.kept));
    PetscCall(Stash(it, 2, (MJDSlice[]){MJDLeading(space->V, space->size), waiting}));
    PetscCall(MJDCorrectorPurge(it->corrector, it->seeds.vectors, it->seeds.count));
  } else if (origin != MJD_FROM_SEEDS && !blend) PetscCall(Stash(it, origin == MJD_FROM_FOUND, &found));
  PetscCall(MJDClearBasis(it));
  PetscCall(blend ? MJDAppendBlend(it) : MJDAppendInitial(it));
  const PetscInt given = blend ? 0 : space->size;
  PetscCall(MJDAppendRandom(it, PetscMin(size, it->shape.limit) - space->size));
  it->start =
    (MJDStart){given, space->size - given, PetscMin(space->size, it->shape.block) - given, PETSC_FALSE, blend};
  PetscFunctionReturn(PETSC_SUCCESS);
}
