/* Turns the block's unconverged pairs into tasks for the corrector, and runs it. */
#include "davidson/davidson.h"

#define NO_MOVE     1e-6 /* a t with |M| |t| below this share of |r| cannot change the residual */
#define NEARLY_DONE 1e3  /* times its goal: what the usual correction of a wide block takes off a residual */

/* If one correction is likely to finish the wanted pairs, an inherited V needs none for those behind the next. */
static PetscInt Corrected(const MJDIteration *it)
{
  const PetscInt count = PetscMin(it->found.wanted + 1, it->block.count);
  PetscBool      last  = it->start.inherited && it->its == 1;

  for (const MJDPair *pair = it->block.pairs; pair < it->block.pairs + count - 1 && last; pair++)
    last = pair->residual < NEARLY_DONE * pair->goal;
  return last ? count : it->block.count;
}

static PetscErrorCode ListTasks(MJDIteration *it)
{
  MJDEquation   *eq    = &it->corrector->equation;
  const PetscInt count = Corrected(it);

  PetscFunctionBegin;
  eq->count = 0;
  eq->U     = it->block.U;
  eq->Z     = it->block.Z;
  eq->right = MJDSpaceDeflation(&it->space, PETSC_FALSE);
  eq->left  = MJDSpaceDeflation(&it->space, PETSC_TRUE);
  for (PetscInt j = 0; j < count; j += it->block.pairs[j].width) {
    const MJDPair *pair = &it->block.pairs[j];

    if (!MJDNeedsWork(pair)) continue;
    if (MJDWidth(pair->theta) == 2) PetscCall(MJDBlockResolvePair(&it->block, j));
    eq->tasks[eq->count++] =
      (MJDTask){.first = j, .width = pair->width, .theta = pair->theta, .residual = pair->residual};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the equation gave no usable t, the residual takes its place. *moved tells whether any t was usable. */
static PetscErrorCode ReplaceFailures(MJDIteration *it, MJDSlice T, PetscBool *moved)
{
  const MJDEquation *eq = &it->corrector->equation;

  PetscFunctionBegin;
  *moved = it->overflowed = PETSC_FALSE;
  for (const MJDTask *task = eq->tasks; task < eq->tasks + eq->count; task++) {
    const PetscReal size =
      MJDPencilSize(it->space.pencil, MJDFinite(cabs(task->theta)) ? task->theta : 0) + it->space.pencil->B.norm;
    PetscReal norm;

    PetscCall(MJDSliceNorm((MJDSlice){T.bv, T.first + task->first, task->width}, &norm));
    if (MJDFinite(norm) && norm * size > NO_MOVE * task->residual) *moved = PETSC_TRUE;
    else {
      PetscCall(PetscInfo(it->corrector->owner, "The correction is zero or not finite; expanding by the residual\n"));
      PetscCall(MJDSliceCopy((MJDSlice){it->block.R, task->first, task->width}, T.bv, T.first + task->first));
      if (!MJDFinite(norm)) it->overflowed = PETSC_TRUE;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sweeps of a window also give the standard equation's corrections, if V has room for them. */
static PetscErrorCode Solve(MJDIteration *it, MJDSlice T)
{
  MJDEquation    *eq    = &it->corrector->equation;
  const MJDSpace *space = &it->space;
  PetscScalar    *entries;

  PetscFunctionBegin;
  eq->companion =
    it->shape.companion && MJDHasOddCompanion(&eq->filter) && space->size + 2 * T.count <= it->shape.limit;
  if (!eq->companion) {
    PetscCall(MJDCorrectorApply(it->corrector, it->block.R, T.bv, T.first, T.count));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  it->second = (MJDSlice){space->V, space->size + T.count, T.count};
  for (PetscInt j = 0; j < T.count; j++) PetscCall(BVScaleColumn(space->V, it->second.first + j, 0));
  PetscCall(BVGetArray(space->V, &entries));
  PetscCall(MJDLeadingDimension(space->V, &eq->second.stride));
  eq->second = MJDColumnsFrom((MJDColumns){entries, eq->second.stride}, it->second.first);
  PetscCall(MJDCorrectorApply(it->corrector, it->block.R, T.bv, T.first, T.count));
  PetscCall(BVRestoreArray(space->V, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* block.T <- a correction for each unconverged pair, and zero for the others */
PetscErrorCode MJDCorrect(MJDIteration *it, PetscBool *moved)
{
  MJDCorrector   *corrector = it->corrector;
  MJDEquation    *eq        = &corrector->equation;
  const MJDMethod method    = corrector->method;

  PetscFunctionBegin;
  if (method.inner != MJD_INNER_CHEBYSHEV && !method.inverse) PetscCall(MJDBlockKeepVectors(&it->block));
  it->second.count = 0;
  PetscCall(ListTasks(it));
  PetscCall(it->callbacks.prescribe(it->callbacks.context));

  /* A compact block's T is R, so the corrections wait in the free columns of V. */
  const MJDSlice T = it->block.compact ? (MJDSlice){it->space.V, it->space.room - it->block.count, it->block.count}
                                       : MJDLeading(it->block.T, it->block.count);
  /* With an infinite shift and no B the operator is the identity, which needs no solver. */
  PetscBool trivial = !it->space.pencil->B.mat && method.inner != MJD_INNER_CHEBYSHEV && method.inner != MJD_INNER_NONE;
  for (PetscInt k = 0; k < eq->count; k++) trivial = trivial && !MJDFinite(cabs(eq->tasks[k].shift));
  if (trivial || !eq->count) PetscCall(MJDSliceCopy(MJDLeading(it->block.R, it->block.count), T.bv, T.first));
  else PetscCall(Solve(it, T));
  PetscCall(PetscInfo(corrector->owner,
                      "Iteration %" PetscInt_FMT ": %" PetscInt_FMT " tasks, %" PetscInt_FMT
                      " steps allowed, reduction %g\n",
                      it->its, eq->count, MJDCorrectorStepLimit(corrector), (double)corrector->attained));
  PetscCall(ReplaceFailures(it, T, moved));
  if (it->overflowed) it->second.count = 0;
  if (it->block.compact) PetscCall(MJDSliceCopy(T, it->block.T, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
