/* Extracts the leading pairs, and sets aside those that have converged. */
#include "iteration/iteration.h"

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
  for (PetscInt i = 0; i < found->count && !found->settled; i++) {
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
  found->settled = PETSC_FALSE;
  it->locked     = PETSC_TRUE;
  PetscCall(MJDSpaceLock(&it->space, it->block.U, it->block.Z, count));
  PetscCall(MJDRestart(it, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The errors of locked Schur vectors move the eigenvalues after them, so a zero one may not show as zero, and pass no
   relative test. It is locked at the rounding level. Verifying it then calls for more accurate vectors before it.
*/
static PetscBool MayBeZero(MJDIteration *it, const MJDPair *pair)
{
  PetscReal inherited = 0;

  if (it->space.pencil->hermitian || it->criterion->test != EPS_CONV_REL ||
      !(pair->residual <= MJDRoundingLevel(it->space.pencil, 0)))
    return PETSC_FALSE;
  for (PetscInt j = 0; j < it->found.count; j++) inherited += it->found.pairs[j].residual;
  return cabs(pair->theta) * pair->weight <= inherited;
}

static PetscErrorCode Extract(MJDIteration *it)
{
  const PetscInt count = PetscMin(it->shape.block, it->space.size);

  PetscFunctionBegin;
  PetscCall(MJDExtract(&it->space, count, &it->extraction));
  it->candidates = it->space.size;
  PetscInt whole = MJDWhole(&it->extraction, count);
  if (whole > count && count > 2) whole -= 2; /* one column more would cost a second panel */
  PetscCall(MJDBlockFill(&it->space, &it->extraction, whole, &it->block));
  for (MJDPair *pair = it->block.pairs; pair < it->block.pairs + whole; pair++) {
    PetscCall(MJDJudge(it->criterion, it->found.strictness, pair));
    if (MayBeZero(it, pair)) pair->converged = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves in the block the best pairs that are not locked. Restarts may be far apart, so tau moves at powers of 2. */
PetscErrorCode MJDExtractAndLock(MJDIteration *it)
{
  PetscInt count = 0;

  PetscFunctionBegin;
  it->its++;
  it->locked = PETSC_FALSE;
  if (it->space.test == MJD_TEST_HARMONIC && it->replace_tau && !(it->its & (it->its - 1)) && it->block.count)
    PetscCall(MJDSpaceSetTest(&it->space, MJD_TEST_HARMONIC, it->guide.test_shift(it->guide.context)));
  for (;;) {
    PetscCall(Extract(it));
    PetscCall(CountLockable(it, &count));
    if (!count) break;
    PetscCall(Lock(it, count));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
