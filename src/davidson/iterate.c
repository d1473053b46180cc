/* The outer iteration. */
#include "davidson/davidson.h"

/* The caller has set the criterion, the corrector and the guide. V has no room until MJDSetInitial(). */
PetscErrorCode MJDIterationCreate(MJDPencil *pencil, BV Q, DS ds, MJDIteration *it)
{
  PetscFunctionBegin;
  PetscCall(MJDSpaceCreate(pencil, Q, &it->space));
  it->extraction = (MJDExtraction){.ds = ds, .order = MJDScaledOrder(it->criterion)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDIterationDestroy(MJDIteration *it)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(it->tasks));
  PetscCall(MJDBlockDestroy(&it->block));
  PetscCall(MJDExtractionDestroy(&it->extraction));
  PetscCall(MJDSpaceDestroy(&it->space));
  PetscCall(BVDestroy(&it->seeds.vectors));
  PetscCall(PetscFree(it->previous.entries));
  PetscCall(PetscFree(it->found.pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Iterates until the guide stops it. A later call goes on from there, on whatever route the caller has set by then. */
PetscErrorCode MJDIterate(MJDIteration *it, MJDStop *why)
{
  PetscBool moved;

  PetscFunctionBegin;
  for (*why = MJD_STOP_NOT_YET; !*why;) {
    if (it->block.count) {
      PetscCall(MJDRestart(it, 0)); /* 1. shrink V if another block would not fit */
      PetscCall(MJDRemember(it));
      if (it->simplified || MJDSpaceUnexplored(&it->space)) {
        PetscCall(MJDCorrect(it, &moved)); /* 2. T <- an inexact solve of the correction equations */
        if (it->simplified && !moved) break;
        PetscCall(MJDExpand(it)); /* 3. V <- orth([V T]) */
      }
    } else PetscCall(MJDReplenish(it)); /*    V is new or empty: there is nothing to correct yet */
    PetscCall(MJDExtractAndLock(it));   /* 4. the best pairs in span(V); converged ones are set aside */
    PetscCall(it->callbacks.watch(it->callbacks.context, why));
  }
  if (!*why) *why = MJD_STOP_NO_CORRECTION;
  PetscFunctionReturn(PETSC_SUCCESS);
}
