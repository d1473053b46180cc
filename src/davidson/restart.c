/* What stays in the search space. */
#include "davidson/davidsonimpl.h"

/* Notes the leading vectors, which a restart in the next iteration keeps beside the current ones. */
PetscErrorCode MJDRemember(MJDDavidson *it)
{
  PetscFunctionBegin;
  it->previous_count = PetscMin(it->config.previous, it->space.size);
  PetscCall(PetscArrayzero(it->previous.entries, (size_t)it->previous.ld * it->previous_count));
  MJDDenseCopy(it->space.size, it->previous_count, it->extraction.Y, it->previous);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X <- C^H X, with zeros below */
static PetscErrorCode Follow(const MJDRotation *rotation, PetscInt columns, MJDDense X, MJDDense work)
{
  PetscFunctionBegin;
  if (rotation->count) PetscCall(MJDDenseMult(PETSC_TRUE, rotation->count, columns, rotation->m, rotation->C, X, work));
  PetscCall(PetscArrayzero(X.entries, (size_t)X.ld * columns));
  MJDDenseCopy(rotation->count, columns, work, X);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   V <- the span of `keep` Ritz vectors after the `skip` that were just locked, and of `extra` previous vectors.
   If `sorted`, its columns are those vectors.
*/
static PetscErrorCode Compress(MJDDavidson *it, PetscInt skip, PetscInt keep, PetscInt extra, PetscBool sorted)
{
  const PetscInt m     = it->space.size;
  const MJDDense Y     = it->extraction.Y;
  MJDDense       basis = {0};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Restart, 0, 0, 0, 0));
  keep = MJDWhole(&it->extraction, PetscMin(skip + keep, m)) - skip;
  PetscCall(MJDDenseCreate(m, keep + extra, &basis));
  MJDDenseCopy(m, keep, MJDFrom(Y, 0, skip), basis);
  MJDDenseCopy(m, extra, it->previous, MJDFrom(basis, 0, keep));
  for (PetscInt j = 0; j < keep + extra; j++)
    MJDDenseRemove(m, Y, skip, MJDSpaceMetric(&it->space), MJDAt(basis, 0, j));
  /* Without a metric the Ritz vectors are orthonormal already. */
  const PetscInt ready = MJDSpaceMetric(&it->space).entries || it->extraction.polish == MJD_POLISH_REFINED ? 0 : keep;
  const PetscInt count = MJDDenseOrthonormalize(m, basis, ready, keep + extra, m - skip);
  MJDRotation    rotation = MJDPlainRotation(m, count, basis);

  MJDDenseCopy(m, count, basis, Y);
  if (!sorted) PetscCall(MJDRotationCheapen(it->space.pencil->comm, &rotation));
  PetscCall(Follow(&rotation, it->previous_count, it->previous, it->space.scratch[0]));
  if (rotation.rank) PetscCall(Follow(&rotation, count, Y, it->space.scratch[0]));
  else MJDDenseSetIdentity(count, count, Y);
  PetscCall(
    MJDSpaceRotate(&it->space, &rotation, skip, it->settings.callbacks.harmonic_shift(it->settings.callbacks.context)));
  PetscCall(MJDRotationDestroy(&rotation));
  it->restarted = PETSC_TRUE;
  PetscCall(PetscFree(basis.entries));
  PetscCall(PetscLogEventEnd(MJD_Restart, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes that many of the best Ritz vectors the columns of V. */
PetscErrorCode MJDKeepBest(MJDDavidson *it, PetscInt count)
{
  return Compress(it, 0, count, 0, PETSC_TRUE);
}

/* Takes the vectors that were just locked out of V, and shrinks it if another block would not fit. */
PetscErrorCode MJDRestart(MJDDavidson *it, PetscInt newly_locked)
{
  const PetscInt left = it->space.size - newly_locked;
  const PetscInt most = MJDIsInPlace(&it->space) ? PETSC_MAX_INT : MJDSpaceUnexplored(&it->space) + newly_locked;
  const PetscInt next = PetscMin(PetscMax(it->block.count, 1) * (1 + it->config.companion), most);

  PetscFunctionBegin;
  if (left + next > it->config.limit && !it->settings.simplified)
    PetscCall(Compress(it, newly_locked, it->config.kept, PetscMin(it->config.previous, it->previous_count),
                       MJDIsInPlace(&it->space)));
  else if (newly_locked) PetscCall(Compress(it, newly_locked, left, 0, MJDIsInPlace(&it->space)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
