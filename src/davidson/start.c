/* Fills the search space: at the start, at an explicit restart, and with vectors that were computed elsewhere. */
#include "davidson/davidsonimpl.h"

/* Copies the slices, in their order, to be the vectors that wait. */
static PetscErrorCode Stash(MJDDavidson *it, PetscInt ranges, const MJDSlice *X)
{
  MJDWaiting waiting = {.found = it->found.count};
  PetscInt   total   = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < ranges; k++) total += X[k].count;
  if (total) PetscCall(BVDuplicateResize(it->space.Q, total, &waiting.vectors));
  for (PetscInt k = 0; k < ranges; waiting.count += X[k++].count)
    PetscCall(MJDSliceCopy(X[k], waiting.vectors, waiting.count));
  PetscCall(BVDestroy(&it->waiting.vectors));
  it->waiting = waiting;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Empties V, and brings the configuration into force. */
static PetscErrorCode ClearBasis(MJDDavidson *it)
{
  MJDSpace      *space = &it->space;
  const PetscInt spare = space->pencil->pairs ? 1 : 0; /* conjugate pairs are never cut to fit */

  PetscFunctionBegin;
  PetscCall(MJDSpaceSetStorage(space, it->config.storage));
  const PetscBool outgrown = it->config.block + spare > space->width;
  PetscCall(MJDSpaceReserve(space, it->config.limit + 3 * spare, it->config.block + spare));
  if (outgrown) {
    PetscCall(MJDBlockDestroy(&it->block));
    PetscCall(MJDBlockCreate(space, &it->block));
    PetscCall(PetscFree(it->tasks));
    PetscCall(PetscMalloc1(space->width, &it->tasks));
  }
  PetscCall(MJDSpaceSetTest(space, it->config.extraction,
                            it->settings.callbacks.harmonic_shift(it->settings.callbacks.context)));
  PetscCall(MJDDenseCreate(space->room, space->room, &it->previous));
  it->previous_count = it->block.count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Locks the deflation space for good, and lets the initial vectors wait where they are. */
static PetscErrorCode FirstStart(MJDDavidson *it)
{
  const MJDSlice initial = it->settings.initial;

  PetscFunctionBegin;
  PetscCall(ClearBasis(it));
  PetscCall(MJDSpaceFix(&it->space, it->settings.fixed));
  if (!initial.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)initial.bv));
  it->waiting =
    (MJDWaiting){initial.bv, .next = initial.first, .count = initial.first + initial.count, .found = -initial.first};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MJDSlice StillWaiting(const MJDDavidson *it)
{
  return (MJDSlice){it->waiting.vectors, it->waiting.next, it->waiting.count - it->waiting.next};
}

/* Makes the vectors of that origin the ones that wait. */
static PetscErrorCode Collect(MJDDavidson *it, MJDOrigin origin)
{
  MJDSpace      *space = &it->space;
  const MJDSlice found = {space->Q, space->fixed, space->locked - space->fixed};

  PetscFunctionBegin;
  if (origin == MJD_FROM_FOUND || origin == MJD_FROM_SCRATCH) {
    it->found.count = it->reached[1] = 0;
    it->found.state                  = MJD_FOUND_LOCKED;
    space->locked                    = space->fixed;
  }
  if (origin == MJD_FROM_BEST) {
    PetscCall(MJDExtract(space, 0, &it->extraction));
    PetscCall(MJDKeepBest(it, it->config.kept));
    PetscCall(Stash(it, 2, (MJDSlice[]){MJDLeading(space->V, space->size), StillWaiting(it)}));
    PetscCall(MJDCorrectorPurge(it->settings.corrector, it->waiting.vectors, it->waiting.count));
  } else if (origin != MJD_FROM_INITIAL && origin != MJD_FROM_RECYCLED && origin != MJD_FROM_BLEND)
    PetscCall(Stash(it, origin == MJD_FROM_FOUND, &found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An explicit restart: fills V anew from the origin, and then with random vectors up to `size`. */
PetscErrorCode MJDDavidsonStart(MJDDavidson *it, MJDOrigin origin, PetscInt size)
{
  PetscFunctionBegin;
  if (!it->block.R) PetscCall(FirstStart(it));
  if (origin != MJD_FROM_IMPORT) PetscCall(Collect(it, origin));
  PetscCall(ClearBasis(it));
  if (origin == MJD_FROM_IMPORT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(origin == MJD_FROM_BLEND ? MJDAppendBlend(it) : MJDAppendInitial(it));
  it->origin = origin;
  it->given  = origin == MJD_FROM_BLEND ? 0 : it->space.size;
  PetscCall(MJDAppendRandom(it, PetscMin(size, it->config.limit) - it->space.size));
  if (origin == MJD_FROM_KRYLOV)
    PetscCall(MJDKrylovSteps(it, creal(it->found.pairs[it->found.count - 1].theta), PLAIN_STEPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Judges the pair of column j of the block. */
static PetscErrorCode JudgeImported(MJDDavidson *it, PetscInt j)
{
  MJDPair  *pair     = &it->block.pairs[j];
  MJDVec    x        = {.width = 1};
  PetscBool infinite = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(it->block.U, j, &x.part[0]));
  if (it->space.pencil->hermitian) PetscCall(MJDIsInfinite(it->space.pencil, pair, &x, &infinite));
  PetscCall(BVRestoreColumn(it->block.U, j, &x.part[0]));
  if (infinite) pair->theta = INFINITY;
  PetscCall(MJDJudge(it->settings.criterion, it->settings.criterion->strictness, pair));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Locks the columns of X that pass, a block at a time, and marks them. Eigenvectors pass one by one, and need not be
   deflated against each other. Schur vectors must be, and pass only up to the first that fails.
*/
static PetscErrorCode LockImported(MJDDavidson *it, MJDSlice X, const MJDRitzValue *values, PetscBool *locked)
{
  MJDBlock       *block     = &it->block;
  const PetscBool hermitian = it->space.pencil->hermitian, independent = hermitian && !it->space.locked;
  PetscBool       failed = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt done = 0, count; done < X.count && (hermitian || !failed); done += count) {
    PetscInt passed = 0;

    count = PetscMin(it->config.block, X.count - done);
    if (values[done + count - 1].width == 2) count++;
    PetscCall(MJDBlockLoad(&it->space, (MJDSlice){X.bv, X.first + done, count}, values + done, !independent, block));
    for (PetscInt j = 0; j < count && (hermitian || !failed); j++) {
      PetscCall(JudgeImported(it, j));
      locked[done + j] = block->pairs[j].converged;
      failed           = failed || !locked[done + j];
      if (!locked[done + j]) continue;
      if (passed < j) PetscCall(BVCopyColumn(block->U, j, passed));
      if (passed < j && block->Z != block->U) PetscCall(BVCopyColumn(block->Z, j, passed));
      block->pairs[passed++] = block->pairs[j];
    }
    if (passed) PetscCall(MJDLock(it, passed));
    if (passed && independent) it->found.state = MJD_FOUND_PROJECTED;
  }
  block->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Takes in the columns of X, best first. They join V as far as its limit allows, and the others wait for room.

   The first `converged` of them, as far as they are wanted, are tested with fresh products, and those that pass are
   locked without entering V. For that V must be empty, and they must come from one Rayleigh-Ritz step with the locked
   vectors deflated: B-orthogonal eigenvectors of a Hermitian problem, or orthonormal Schur vectors of any other.
   `values` gives their widths.
*/
PetscErrorCode MJDDavidsonImport(MJDDavidson *it, MJDSlice X, PetscInt converged, const MJDRitzValue *values)
{
  const PetscInt spare = it->space.pencil->pairs ? 1 : 0;
  PetscInt       left  = 0;
  PetscBool     *locked;
  MJDSlice      *later;

  PetscFunctionBegin;
  PetscAssert(!converged || !it->space.size, it->space.pencil->comm, PETSC_ERR_ARG_WRONGSTATE, "V must be empty");
  converged =
    MJDIsInPlace(&it->space) || it->extraction.order.key ? 0 : PetscMin(converged, it->found.wanted - it->found.count);
  PetscCall(PetscCalloc2(X.count, &locked, X.count + 1, &later));
  PetscCall(LockImported(it, (MJDSlice){X.bv, X.first, converged}, values, locked));
  for (PetscInt first = 0, end; first < X.count; first = end + 1) {
    for (end = first; end < X.count && !locked[end];) end++;
    const PetscInt room = it->config.limit - it->space.size;
    const PetscInt now  = room <= 0 ? 0 : end - first <= room + spare ? end - first : room;

    PetscCall(MJDAppend(it, (MJDSlice){X.bv, X.first + first, now}));
    if (first + now < end) later[left++] = (MJDSlice){X.bv, X.first + first + now, end - first - now};
  }
  later[left] = StillWaiting(it);
  if (left) PetscCall(Stash(it, left + 1, later));
  PetscCall(PetscFree2(locked, later));
  PetscFunctionReturn(PETSC_SUCCESS);
}
