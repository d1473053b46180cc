/* The outer iteration. */
#include "davidson/davidsonimpl.h"

/* Iterates until the status test stops it. A later call goes on from there, with the configuration of that time. */
PetscErrorCode MJDDavidsonIterate(MJDDavidson *it, MJDStop *why)
{
  const MJDCallbacks callbacks  = it->settings.callbacks;
  const PetscBool    simplified = it->settings.simplified;
  MJDTestResult      result     = {0};
  PetscBool          moved;

  PetscFunctionBegin;
  while (!result.stop) {
    if (it->block.count) {
      PetscCall(MJDRestart(it, 0)); /* 1. shrink V if another block would not fit */
      PetscCall(MJDRemember(it));
      if (simplified || MJDSpaceUnexplored(&it->space)) {
        PetscCall(MJDCorrect(it, &moved)); /* 2. T <- an inexact solve of the correction equations */
        if (simplified && !moved) break;
        PetscCall(MJDExpand(it)); /* 3. V <- orth([V T]) */
      }
    } else PetscCall(MJDReplenish(it));                    /*    V is new or empty: there is nothing to correct yet */
    PetscCall(MJDDavidsonExtract(it));                     /* 4. the best pairs in span(V); converged ones are locked */
    PetscCall(callbacks.test(callbacks.context, &result)); /* 5. the status test */
    it->stalls = result.stalls;
    if (result.idle && !it->extraction.polish && !it->extraction.order.key) it->extraction.polish = MJD_POLISH_CLUSTER;
  }
  *why = result.stop ? result.stop : MJD_STOP_NO_CORRECTION;
  PetscFunctionReturn(PETSC_SUCCESS);
}
