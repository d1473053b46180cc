/* Turns the block's unconverged pairs into tasks for the corrector, and runs it. */
#include "davidson/davidsonimpl.h"

#define NO_MOVE 1e-6 /* a t with |M| |t| below this share of |r| cannot change the residual */

/* If one correction is likely to finish the wanted pairs, a recycled V needs none for those behind the next. */
static PetscInt Corrected(const MJDDavidson *it)
{
  const PetscInt count = PetscMin(it->found.wanted + 1, it->block.count);
  PetscBool      last  = it->origin == MJD_FROM_RECYCLED && it->its == 1;

  for (const MJDPair *pair = it->block.pairs; pair < it->block.pairs + count - 1 && last; pair++)
    last = pair->residual < NEARLY_DONE * pair->goal;
  return last ? count : it->block.count;
}

static PetscErrorCode ListTasks(MJDDavidson *it)
{
  const PetscInt count = Corrected(it);

  PetscFunctionBegin;
  it->task_count = 0;
  for (PetscInt j = 0; j < count; j += it->block.pairs[j].width) {
    const MJDPair *pair = &it->block.pairs[j];

    if (!MJDNeedsWork(pair)) continue;
    if (MJDWidth(pair->theta) == 2) PetscCall(MJDBlockResolvePair(&it->block, j));
    it->tasks[it->task_count++] =
      (MJDTask){.first = j, .width = pair->width, .theta = pair->theta, .residual = pair->residual};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the equation gave no usable t, the residual takes its place. *moved tells whether any t was usable. */
static PetscErrorCode ReplaceFailures(MJDDavidson *it, MJDSlice T, PetscBool *moved)
{
  PetscFunctionBegin;
  *moved = it->overflowed = PETSC_FALSE;
  for (const MJDTask *task = it->tasks; task < it->tasks + it->task_count; task++) {
    const PetscReal size =
      MJDPencilSize(it->space.pencil, MJDFinite(cabs(task->theta)) ? task->theta : 0) + it->space.pencil->B.norm;
    PetscReal norm;

    PetscCall(MJDSliceNorm((MJDSlice){T.bv, T.first + task->first, task->width}, &norm));
    if (MJDFinite(norm) && norm * size > NO_MOVE * task->residual) *moved = PETSC_TRUE;
    else {
      PetscCall(PetscInfo(MJDCorrectorOwner(it->settings.corrector),
                          "The correction is zero or not finite; expanding by the residual\n"));
      PetscCall(MJDSliceCopy((MJDSlice){it->block.R, task->first, task->width}, T.bv, T.first + task->first));
      if (!MJDFinite(norm)) it->overflowed = PETSC_TRUE;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Second corrections, if the corrector has any and V has room for them, wait in V behind the place of the first. */
static PetscErrorCode Solve(MJDDavidson *it, MJDSlice T)
{
  const MJDSpace          *space = &it->space;
  const MJDCorrectionBlock block = {.U     = it->block.U,
                                    .Z     = it->block.Z,
                                    .R     = it->block.R,
                                    .right = MJDSpaceDeflation(space, PETSC_FALSE),
                                    .left  = MJDSpaceDeflation(space, PETSC_TRUE),
                                    .tasks = it->tasks,
                                    .count = it->task_count};

  PetscFunctionBegin;
  if (it->config.companion && MJDCorrectorOutputs(it->settings.corrector) == 2 &&
      space->size + 2 * T.count <= it->config.limit)
    it->second = (MJDSlice){space->V, space->size + T.count, T.count};
  PetscCall(MJDCorrectorApply(it->settings.corrector, &block, T, it->second));
  const MJDInnerOutcome outcome = MJDCorrectorOutcome(it->settings.corrector);
  PetscCall(PetscInfo(MJDCorrectorOwner(it->settings.corrector),
                      "Iteration %" PetscInt_FMT ": %" PetscInt_FMT " tasks, %" PetscInt_FMT
                      " steps allowed, reduction %g\n",
                      it->its, it->task_count, outcome.limit, (double)outcome.attained));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* block.T <- a correction for each unconverged pair, and zero for the others */
PetscErrorCode MJDCorrect(MJDDavidson *it, PetscBool *moved)
{
  PetscFunctionBegin;
  if (MJDCorrectorReadsVectors(it->settings.corrector) || it->settings.simplified)
    PetscCall(MJDBlockKeepVectors(&it->block));
  it->second.count = 0;
  PetscCall(ListTasks(it));
  PetscCall(it->settings.callbacks.prescribe(it->settings.callbacks.context, it->task_count, it->tasks));

  /* In place T is R, so the corrections wait in the free columns of V. */
  const MJDSlice T = MJDIsInPlace(&it->space)
                       ? (MJDSlice){it->space.V, it->space.room - it->block.count, it->block.count}
                       : MJDLeading(it->block.T, it->block.count);
  if (it->task_count) PetscCall(Solve(it, T));
  else PetscCall(MJDSliceCopy(MJDLeading(it->block.R, it->block.count), T.bv, T.first));
  PetscCall(ReplaceFailures(it, T, moved));
  if (it->overflowed) it->second.count = 0;
  if (MJDIsInPlace(&it->space)) PetscCall(MJDSliceCopy(T, it->block.T, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
