/* Extracts the leading pairs, and locks those that have converged. */
#include "davidson/davidsonimpl.h"

/* How many leading columns have converged and are wanted. Once enough are found, only a better one is. */
static PetscErrorCode CountLockable(MJDDavidson *it, PetscInt *count)
{
  const MJDStatus status = MJDDavidsonStatus(it);
  const MJDPair  *pairs  = it->block.pairs, *last;
  PetscBool       beyond;

  PetscFunctionBegin;
  PetscCall(MJDLastWanted(it->settings.criterion, &status, &last));
  for (*count = 0; *count < it->block.count && pairs[*count].converged; *count += pairs[*count].width) {
    beyond = it->found.count + *count >= it->found.wanted;
    if (last) PetscCall(MJDIsBeyond(it->settings.criterion, &pairs[*count], last, 0, &beyond));
    if (beyond || (*count && it->extraction.polish == MJD_POLISH_REFINED))
      break; /* only the leading vector is refined */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Locks the first columns of the block. The caller takes them out of V. */
PetscErrorCode MJDLock(MJDDavidson *it, PetscInt count)
{
  MJDFound *found = &it->found;

  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(found->count + count) * sizeof(MJDPair), &found->pairs));
  PetscCall(PetscArraycpy(found->pairs + found->count, it->block.pairs, count));
  found->count += count;
  found->state = MJDIsInPlace(&it->space) && !it->space.locked ? MJD_FOUND_PROJECTED : MJD_FOUND_LOCKED;
  it->locks += count;
  PetscCall(MJDSpaceLock(&it->space, it->block.U, it->block.Z, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   A pair gets one more correction if it has only just reached the rounding level, which is a generous bound,
   or if it is the user's own vector: a caller that iterates on our result must not get its input back. Each
   place gets that only once: in a null space a newer and rougher vector would take the lead every time.
*/
static void AskOneMoreCorrection(MJDDavidson *it)
{
  for (PetscInt j = 0; j < it->block.count && it->block.pairs[j].converged; j++) {
    MJDPair *pair = &it->block.pairs[j];

    it->reached[1]        = PetscMax(it->reached[1], it->found.count + j + 1);
    const PetscBool fresh = it->found.count + j >= it->reached[0] && (pair->at_rounding || (it->its == 1 && it->given));
    if (fresh && pair->residual > USUAL_ROUNDING * MJDRoundingOf(pair->size) && MJDSpaceUnexplored(&it->space))
      pair->converged = PETSC_FALSE;
  }
}

static PetscErrorCode Extract(MJDDavidson *it)
{
  const PetscInt count = PetscMin(it->config.block, it->space.size);

  PetscFunctionBegin;
  PetscCall(MJDExtract(&it->space, count, &it->extraction));
  if (MJDIsInPlace(&it->space)) PetscCall(MJDKeepBest(it, it->space.size));
  it->ritz_count = it->space.size;
  PetscInt whole = MJDWhole(&it->extraction, count);
  if (whole > count && count > 2) whole -= 2; /* one column more would cost a second panel */
  PetscCall(MJDBlockFill(&it->space, &it->extraction, whole, &it->block));
  for (MJDPair *pair = it->block.pairs; pair < it->block.pairs + whole; pair++) {
    const PetscBool stuck = it->stalls && pair->residual <= MJDWorstRounding(it->space.pencil, pair);

    PetscCall(MJDJudge(it->settings.criterion, stuck ? MJD_LENIENT : it->settings.criterion->strictness, pair));
  }
  AskOneMoreCorrection(it);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a lock the other pairs of an in-place block still lead V. They are enough to show that the set is whole. */
static PetscErrorCode MoveUp(MJDDavidson *it, PetscInt locked)
{
  MJDBlock *block = &it->block;

  PetscFunctionBegin;
  block->count = PetscMin(block->count - locked, it->space.size);
  it->ritz_count -= locked;
  PetscCall(PetscArraymove(block->pairs, block->pairs + locked, block->count));
  PetscCall(PetscArraymove(it->extraction.ritz, it->extraction.ritz + locked, it->ritz_count));
  for (PetscInt j = 0; j < block->count; j++) PetscCall(BVCopyColumn(block->R, locked + j, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Extracts pairs from V and locks those that have converged. The best of the others remain in the block. */
PetscErrorCode MJDDavidsonExtract(MJDDavidson *it)
{
  PetscInt count = 0;

  PetscFunctionBegin;
  it->its++;
  it->locks      = 0;
  it->reached[0] = it->reached[1];
  if (MJDSpaceIsFactored(&it->space) && (it->settings.moving_tau || it->restarted) && it->block.count) {
    const MJDComplex tau = it->settings.callbacks.harmonic_shift(it->settings.callbacks.context);

    if (tau != it->space.tau) PetscCall(MJDSpaceSetTest(&it->space, MJD_EXTRACT_HARMONIC, tau));
  }
  it->restarted = PETSC_FALSE;
  for (;;) {
    const PetscBool last =
      count && it->found.count >= it->found.wanted && (!it->given || it->origin == MJD_FROM_RECYCLED);

    PetscCall(last && MJDIsInPlace(&it->space) && count < it->block.count ? MoveUp(it, count) : Extract(it));
    PetscCall(CountLockable(it, &count));
    if (!count) break;
    PetscCall(MJDLock(it, count));
    PetscCall(MJDRestart(it, count));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
