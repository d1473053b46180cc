/* What goes into the search space. */
#include "davidson/davidsonimpl.h"

#define KRYLOV_RESIDUAL 0.9 /* a residual with less along the next Krylov vector shows that V is no Krylov space */

/* Appends what is new in the first `count` columns of block.T, and returns how many columns that was. */
static PetscErrorCode Append(MJDDavidson *it, PetscInt count, PetscInt *added)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Expand, 0, 0, 0, 0));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MJDColumnNorm(it->block.T, j, &norm));
    if (norm > DBL_MIN) PetscCall(BVScaleColumn(it->block.T, j, 1 / norm));
  }
  PetscCall(MJDSpaceOrthonormalize(&it->space, it->block.T, &count));
  PetscCall(MJDSpaceAdopt(&it->space, MJDLeading(it->block.T, count)));
  if (added) *added = count;
  PetscCall(PetscLogEventEnd(MJD_Expand, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends what is new in X. */
PetscErrorCode MJDAppend(MJDDavidson *it, MJDSlice X)
{
  PetscFunctionBegin;
  for (PetscInt done = 0; done < X.count; done += it->space.width) {
    const MJDSlice part = {X.bv, X.first + done, PetscMin(it->space.width, X.count - done)};

    PetscCall(MJDSliceCopy(part, it->block.T, 0));
    PetscCall(Append(it, part.count, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the first columns of block.T with random vectors, weighed for the pencil unless they are to be `raw`. */
static PetscErrorCode Randomize(MJDDavidson *it, PetscInt count, PetscBool raw)
{
  MJDPencil *pencil = it->space.pencil;
  Vec        t;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(BVGetColumn(it->block.T, j, &t));
    PetscCall(MJDRandomize(pencil, t));
    if (pencil->chance && !raw) PetscCall(VecPointwiseMult(t, t, pencil->chance));
    PetscCall(BVRestoreColumn(it->block.T, j, &t));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends random vectors, scaled for the pencil and prepared by the corrector unless they are to be `raw`. */
static PetscErrorCode Draw(MJDDavidson *it, PetscInt count, PetscBool raw, PetscInt *added)
{
  PetscFunctionBegin;
  PetscCall(Randomize(it, count, raw));
  if (!raw) PetscCall(MJDCorrectorPrepareStart(it->settings.corrector, it->block.T, count));
  PetscCall(Append(it, count, added));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the prepared ones add no direction, raw ones make up the number. */
PetscErrorCode MJDAppendRandom(MJDDavidson *it, PetscInt count)
{
  PetscInt added;

  PetscFunctionBegin;
  for (PetscInt done = 0; done < count; done += it->space.width) {
    const PetscInt part = PetscMin(it->space.width, count - done);

    PetscCall(Draw(it, part, PETSC_FALSE, &added));
    if (added < part) PetscCall(Draw(it, part - added, PETSC_TRUE, &added));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends a block of random vectors and adds the initial ones to them, scaled to the same length. */
PetscErrorCode MJDAppendBlend(MJDDavidson *it)
{
  const PetscInt count = it->config.block;
  PetscReal      own, length;

  PetscFunctionBegin;
  PetscCall(Randomize(it, count, PETSC_FALSE));
  PetscCall(MJDColumnNorm(it->block.T, 0, &own));
  for (PetscInt j = 0; it->waiting.next < it->waiting.count; j++, it->waiting.next++) {
    PetscCall(MJDColumnNorm(it->waiting.vectors, it->waiting.next, &length));
    if (length > DBL_MIN)
      PetscCall(
        MJDSliceAdd(own / length, (MJDSlice){it->waiting.vectors, it->waiting.next, 1}, it->block.T, j % count));
  }
  PetscCall(BVDestroy(&it->waiting.vectors));
  PetscCall(MJDCorrectorPrepareStart(it->settings.corrector, it->block.T, count));
  PetscCall(Append(it, count, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Initial vectors enter as locking makes room for them. Returns how many may now. */
static PetscInt Due(const MJDDavidson *it)
{
  const PetscInt window = PetscMax(it->config.limit - it->config.block, 1);
  const PetscInt due    = PetscMin(it->waiting.count, it->found.count - it->waiting.found + window) - it->waiting.next;

  return PetscMin(due, it->config.limit - it->space.size);
}

PetscErrorCode MJDAppendInitial(MJDDavidson *it)
{
  const PetscInt due = Due(it);

  PetscFunctionBegin;
  if (due <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDAppend(it, (MJDSlice){it->waiting.vectors, it->waiting.next, due}));
  it->waiting.next += due;
  if (it->waiting.next == it->waiting.count) PetscCall(BVDestroy(&it->waiting.vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Extends V by up to that many vectors of the Krylov sequence of A - shift B from its last column. */
PetscErrorCode MJDKrylovSteps(MJDDavidson *it, PetscReal shift, PetscInt steps)
{
  MJDSpace *space = &it->space;

  PetscFunctionBegin;
  for (PetscInt added = 1; added && steps-- > 0 && space->size && space->size < it->config.limit;) {
    PetscCall(MJDSliceCopy((MJDSlice){space->AV, space->size - 1, 1}, it->block.T, 0));
    if (it->space.pencil->B.mat)
      PetscCall(MJDSliceAdd(space->origin - shift, (MJDSlice){space->BV, space->size - 1, 1}, it->block.T, 0));
    PetscCall(Append(it, 1, &added));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns of T after these are zero. */
static PetscInt UsedColumns(const MJDDavidson *it)
{
  return it->task_count ? it->tasks[it->task_count - 1].first + it->tasks[it->task_count - 1].width : it->block.count;
}

/*
   Goes on with an Arnoldi process after a thick restart, if V still is a Krylov space. All residuals are then parallel
   to the next Krylov vector. That of a nearly converged pair gives it with few correct digits, and the errors would
   grow from restart to restart, so it is taken from the last column of V.
*/
static PetscErrorCode ContinueArnoldi(MJDDavidson *it, PetscBool *continued)
{
  const MJDSlice R     = MJDLeading(it->block.R, it->block.count);
  const PetscInt size  = it->space.size;
  const MJDDense along = it->space.scratch[0];

  PetscFunctionBegin;
  *continued = PETSC_FALSE;
  if (size + R.count >= it->config.limit || it->space.test != MJD_EXTRACT_RITZ) PetscFunctionReturn(PETSC_SUCCESS);
  PetscReal norm, inside = 0;
  PetscCall(MJDKrylovSteps(it, 0, 1));
  PetscCall(MJDSliceNorm(R, &norm));
  if (it->space.size > size) PetscCall(MJDSliceDot((MJDSlice){it->space.V, size, 1}, R, along));
  for (PetscInt j = 0; j < R.count && it->space.size > size; j++)
    inside = hypot(inside, PetscAbsScalar(*MJDAt(along, 0, j)));
  *continued = inside > KRYLOV_RESIDUAL * norm;
  if (!*continued) PetscCall(MJDSliceCopy(R, it->block.T, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V <- orth([V T]) for the corrections T. If they add nothing, the residuals are tried, and then a random vector. */
PetscErrorCode MJDExpand(MJDDavidson *it)
{
  const PetscInt  count     = it->block.count;
  const PetscBool arnoldi   = MJDIsArnoldi(it->config.method);
  PetscBool       continued = PETSC_FALSE;
  PetscInt        added     = 1;

  PetscFunctionBegin;
  if (it->settings.simplified) { /* u + t replaces u */
    PetscCall(MJDSliceAdd(1.0, MJDLeading(it->block.U, 1), it->block.T, 0));
    it->space.size = 0;
    PetscCall(Append(it, 1, NULL));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (arnoldi) PetscCall(ContinueArnoldi(it, &continued));
  if (!continued) PetscCall(Append(it, UsedColumns(it), &added));
  PetscCall(MJDAppend(it, it->second));
  if (!added && it->block.R != it->block.T) {
    PetscCall(MJDSliceCopy(MJDLeading(it->block.R, count), it->block.T, 0));
    PetscCall(Append(it, count, &added));
  }
  if (!added) PetscCall(MJDAppendRandom(it, 1));
  if (arnoldi) PetscCall(MJDKrylovSteps(it, 0, it->config.limit));
  PetscCall(MJDAppendInitial(it));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After locking has emptied V */
PetscErrorCode MJDReplenish(MJDDavidson *it)
{
  PetscFunctionBegin;
  PetscCall(MJDAppendInitial(it));
  if (!it->space.size) PetscCall(MJDAppendRandom(it, it->config.block));
  PetscFunctionReturn(PETSC_SUCCESS);
}
