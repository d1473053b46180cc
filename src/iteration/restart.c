/* What stays in the search space. */
#include "iteration/iteration.h"

/* Notes the leading vectors, which a restart in the next iteration keeps beside the current ones. */
PetscErrorCode MJDRemember(MJDIteration *it)
{
  PetscFunctionBegin;
  it->previous_count = PetscMin(it->shape.previous, it->space.size);
  PetscCall(PetscArrayzero(it->previous.entries, (size_t)it->previous.ld * it->previous_count));
  MJDSmallCopy(it->space.size, it->previous_count, it->extraction.Y, it->previous);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V <- the span of `keep` candidates after the `skip` that were just locked, and of `extra` previous vectors */
PetscErrorCode MJDCompress(MJDIteration *it, PetscInt skip, PetscInt keep, PetscInt extra)
{
  const PetscInt m     = it->space.size;
  const MJDSmall Y     = it->extraction.Y;
  MJDSmall       basis = {0};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Restart, 0, 0, 0, 0));
  keep = MJDWhole(&it->extraction, PetscMin(skip + keep, m)) - skip;
  PetscCall(MJDSmallCreate(m, keep + extra, &basis));
  MJDSmallCopy(m, keep, MJDFrom(Y, 0, skip), basis);
  MJDSmallCopy(m, extra, it->previous, MJDFrom(basis, 0, keep));
  for (PetscInt j = 0; j < keep + extra; j++)
    MJDSmallRemove(m, Y, skip, MJDSpaceMetric(&it->space), MJDAt(basis, 0, j));
  const PetscInt count = MJDSmallOrthonormalize(m, basis, keep + extra, m - skip);

  if (count)
    PetscCall(MJDSmallMult(PETSC_TRUE, count, it->previous_count, m, basis, it->previous, it->space.scratch[0]));
  PetscCall(PetscArrayzero(it->previous.entries, (size_t)it->previous.ld * it->previous_count));
  MJDSmallCopy(count, it->previous_count, it->space.scratch[0], it->previous);
  PetscCall(MJDSpaceRotate(&it->space, basis, count, skip, it->guide.test_shift(it->guide.context)));
  for (PetscInt j = 0; j < count; j++)
    for (PetscInt i = 0; i < count; i++) *MJDAt(Y, i, j) = i == j;
  it->restarted = PETSC_TRUE;
  PetscCall(PetscFree(basis.entries));
  PetscCall(PetscLogEventEnd(MJD_Restart, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the vectors that were just locked out of V, and shrinks it if another block would not fit. */
PetscErrorCode MJDRestart(MJDIteration *it, PetscInt newly_locked)
{
  const PetscInt left = it->space.size - newly_locked;
  const PetscInt most = it->space.lean ? PETSC_MAX_INT : MJDSpaceUnexplored(&it->space) + newly_locked;
  const PetscInt next = PetscMin(PetscMax(it->block.count, 1) * (1 + it->shape.twofold), most);

  PetscFunctionBegin;
  if (left + next > it->shape.limit && !it->simplified)
    PetscCall(MJDCompress(it, newly_locked, it->shape.kept, PetscMin(it->shape.previous, it->previous_count)));
  else if (newly_locked) PetscCall(MJDCompress(it, newly_locked, left, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
