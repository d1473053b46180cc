/* Extracts the leading pairs, and sets aside those that have converged. */
#include "davidson/davidson.h"

#define GENEROSITY 0.1 /* the share of the rounding level that is usually attainable */

/* The found pair in the last wanted place. NULL while there are too few. */
PetscErrorCode MJDLastWanted(const MJDIteration *it, const MJDPair **last)
{
  const MJDFound *found = &it->found;
  const MJDOrder  order = it->extraction.order;
  PetscInt        best  = found->count + 1, sign;

  PetscFunctionBegin;
  *last = NULL;
  if (found->count < found->wanted) PetscFunctionReturn(PETSC_SUCCESS);
  *last = &found->pairs[found->wanted - 1];
  for (PetscInt i = 0; i < found->count && !found->verified; i++) {
    PetscInt no_worse = 0;

    for (PetscInt j = 0; j < found->count; j++) {
      PetscCall(order.compare(order.context, found->pairs[j].key, found->pairs[i].key, &sign));
      no_worse += sign <= 0;
    }
    if (no_worse < found->wanted || no_worse >= best) continue;
    best  = no_worse;
    *last = &found->pairs[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many leading columns have converged and are wanted. Once enough are found, only a better one is. */
static PetscErrorCode CountLockable(MJDIteration *it, PetscInt *count)
{
  const MJDPair *pairs = it->block.pairs, *last;
  PetscBool      beyond;

  PetscFunctionBegin;
  PetscCall(MJDLastWanted(it, &last));
  for (*count = 0; *count < it->block.count && pairs[*count].converged; *count += pairs[*count].width) {
    beyond = it->found.count + *count >= it->found.wanted;
    if (last) PetscCall(MJDIsBeyond(it->criterion, &pairs[*count], last, 0, &beyond));
    if (beyond || (*count && it->extraction.refined)) break; /* only the leading vector is refined */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Lock(MJDIteration *it, PetscInt count)
{
  MJDFound *found = &it->found;

  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(found->count + count) * sizeof(MJDPair), &found->pairs));
  PetscCall(PetscArraycpy(found->pairs + found->count, it->block.pairs, count));
  found->count += count;
  found->verified = PETSC_FALSE;
  found->pristine = it->block.compact && !it->space.locked;
  it->locked      = PETSC_TRUE;
  PetscCall(MJDSpaceLock(&it->space, it->block.U, it->block.Z, count));
  PetscCall(MJDRestart(it, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   A pair gets one more correction if it has only just reached the rounding level, which is a generous bound,
   or if it is the user's own vector: a caller that iterates on our result must not get its input back.
*/
static void Linger(MJDIteration *it)
{
  for (PetscInt j = 0; j < it->block.count && it->block.pairs[j].converged; j++) {
    MJDPair *pair = &it->block.pairs[j];

    it->reached[1] = PetscMax(it->reached[1], it->found.count + j + 1);
    const PetscBool fresh =
      it->found.count + j >= it->reached[0] && (pair->at_rounding || (it->its == 1 && it->start.given));
    if (fresh && pair->residual > GENEROSITY * MJDRoundingOf(pair->size) && MJDSpaceUnexplored(&it->space))
      pair->converged = PETSC_FALSE;
  }
}

static PetscErrorCode Extract(MJDIteration *it)
{
  const PetscInt count = PetscMin(it->shape.block, it->space.size);

  PetscFunctionBegin;
  PetscCall(MJDExtract(&it->space, count, &it->extraction));
  if (it->block.compact) PetscCall(MJDKeepBest(it, it->space.size));
  it->candidates = it->space.size;
  PetscInt whole = MJDWhole(&it->extraction, count);
  if (whole > count && count > 2) whole -= 2; /* one column more would cost a second panel */
  PetscCall(MJDBlockFill(&it->space, &it->extraction, whole, &it->block));
  for (MJDPair *pair = it->block.pairs; pair < it->block.pairs + whole; pair++) {
    const PetscBool stuck = it->stalled && pair->residual <= MJDWorstRounding(it->space.pencil, pair);

    PetscCall(MJDJudge(it->criterion, stuck ? MJD_LENIENT : it->found.strictness, pair));
  }
  Linger(it);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a lock the other pairs of a compact block still lead V. They are enough to show that the set is whole. */
static PetscErrorCode MoveUp(MJDIteration *it, PetscInt locked)
{
  MJDBlock *block = &it->block;

  PetscFunctionBegin;
  block->count = PetscMin(block->count - locked, it->space.size);
  it->candidates -= locked;
  PetscCall(PetscArraymove(block->pairs, block->pairs + locked, block->count));
  PetscCall(PetscArraymove(it->extraction.candidates, it->extraction.candidates + locked, it->candidates));
  for (PetscInt j = 0; j < block->count; j++) PetscCall(BVCopyColumn(block->R, locked + j, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves in the block the best pairs that are not locked.  */
PetscErrorCode MJDExtractAndLock(MJDIteration *it)
{
  PetscInt count = 0;

  PetscFunctionBegin;
  it->its++;
  it->locked     = PETSC_FALSE;
  it->reached[0] = it->reached[1];
  it->reached[1] = 0;
  if (MJDSpaceIsFactored(&it->space) && (it->replace_tau || it->restarted) && it->block.count) {
    const MJDComplex tau = it->callbacks.harmonic_shift(it->callbacks.context);

    if (tau != it->space.tau) PetscCall(MJDSpaceSetTest(&it->space, MJD_EXTRACT_HARMONIC, tau));
  }
  it->restarted = PETSC_FALSE;
  for (;;) {
    const PetscBool last = count && it->found.count >= it->found.wanted && !MJDUnproven(it->start);

    PetscCall(last && it->block.compact && count < it->block.count ? MoveUp(it, count) : Extract(it));
    PetscCall(CountLockable(it, &count));
    if (!count) break;
    PetscCall(Lock(it, count));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
