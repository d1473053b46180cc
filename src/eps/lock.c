/* Extracts the leading pairs, and sets aside those that have converged. */
#include "eps/mjdimpl.h"

/* The found pair in the last wanted place. NULL while there are too few. */
PetscErrorCode MJDLastWanted(EPS eps, const MJDPair **last)
{
  const EPS_MJD  *mjd   = eps->data;
  const MJDFound *found = &mjd->found;
  const MJDOrder  order = mjd->extraction.order;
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
static PetscErrorCode CountLockable(EPS eps, PetscInt *count)
{
  const EPS_MJD *mjd   = eps->data;
  const MJDPair *pairs = mjd->block.pairs, *last;
  PetscBool      beyond;

  PetscFunctionBegin;
  PetscCall(MJDLastWanted(eps, &last));
  for (*count = 0; *count < mjd->block.count && pairs[*count].converged; *count += pairs[*count].width) {
    beyond = mjd->found.count + *count >= mjd->found.wanted;
    if (last) PetscCall(MJDIsBeyond(eps, &pairs[*count], last, 0, &beyond));
    if (beyond || (*count && mjd->extraction.refined)) break; /* only the leading vector is refined */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Lock(EPS eps, PetscInt count)
{
  EPS_MJD  *mjd   = eps->data;
  MJDFound *found = &mjd->found;

  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(found->count + count) * sizeof(MJDPair), &found->pairs));
  PetscCall(PetscArraycpy(found->pairs + found->count, mjd->block.pairs, count));
  found->count += count;
  found->settled = PETSC_FALSE;
  MJDResetProgress(mjd);
  PetscCall(MJDSpaceLock(&mjd->space, mjd->block.U, mjd->block.Z, count));
  PetscCall(MJDRestart(eps, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The errors of locked Schur vectors move the eigenvalues after them, so a zero one may not show as zero, and pass no
   relative test. It is locked at the rounding level. Verifying it then calls for more accurate vectors before it.
*/
static PetscBool MayBeZero(EPS eps, const MJDPair *pair)
{
  const EPS_MJD *mjd       = eps->data;
  PetscReal      inherited = 0;

  if (mjd->pencil.hermitian || eps->conv != EPS_CONV_REL || !(pair->residual <= MJDRoundingLevel(mjd, 0)))
    return PETSC_FALSE;
  for (PetscInt j = 0; j < mjd->found.count; j++) inherited += mjd->found.pairs[j].residual;
  return cabs(pair->theta) * pair->weight <= inherited;
}

static PetscErrorCode Extract(EPS eps)
{
  EPS_MJD       *mjd   = eps->data;
  const PetscInt count = PetscMin(MJDCurrentRoute(mjd)->block, mjd->space.size);

  PetscFunctionBegin;
  PetscCall(MJDExtract(&mjd->space, count, &mjd->extraction));
  mjd->candidates = mjd->space.size;
  PetscInt whole  = MJDWhole(&mjd->extraction, count);
  if (whole > count && count > 2) whole -= 2; /* one column more would cost a second panel */
  PetscCall(MJDBlockFill(&mjd->space, &mjd->extraction, whole, &mjd->block));
  for (MJDPair *pair = mjd->block.pairs; pair < mjd->block.pairs + whole; pair++) {
    PetscCall(MJDJudge(eps, mjd->found.strictness, pair));
    if (MayBeZero(eps, pair)) pair->converged = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves in the block the best pairs that are not locked. */
PetscErrorCode MJDExtractAndLock(EPS eps)
{
  EPS_MJD *mjd   = eps->data;
  PetscInt count = 0;

  PetscFunctionBegin;
  if (mjd->space.test == MJD_TEST_HARMONIC && eps->extraction == EPS_RITZ && !(eps->its & (eps->its - 1)) &&
      mjd->block.count) { /* restarts may be far apart */
    MJDPlaceTestShift(eps);
    PetscCall(MJDSpaceSetTest(&mjd->space, MJD_TEST_HARMONIC, mjd->space.tau));
  }
  for (;;) {
    PetscCall(Extract(eps));
    PetscCall(CountLockable(eps, &count));
    if (!count) break;
    PetscCall(Lock(eps, count));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
