/* Turns the found pairs into a result. A solve that fails keeps every pair that has converged. */
#include "driver/keep.h"
#include "driver/search.h"

/* Gives the result the verified pairs that have passed, and makes their vectors the leading columns of Q. */
static PetscErrorCode Collect(const MJDSearch *search, BV Q, MJDResult *result)
{
  const MJDStatus status = MJDStatusOf(search);
  const MJDSlice  locked = MJDDavidsonExport(search->it).locked;
  const PetscInt  fixed  = locked.count - status.found_count;
  PetscBool      *keep;

  PetscFunctionBegin;
  result->count = status.found_count;
  PetscCall(PetscMalloc1(result->count, &result->pairs));
  PetscCall(PetscArraycpy(result->pairs, status.found, result->count));
  if (Q != locked.bv) PetscCall(MJDSliceCopy((MJDSlice){locked.bv, fixed, result->count}, Q, 0));
  else
    for (PetscInt j = 0; j < result->count && fixed; j++) PetscCall(BVCopyColumn(Q, fixed + j, j));
  PetscCall(PetscMalloc1(result->count, &keep));
  for (PetscInt j = 0; j < result->count; j++) keep[j] = result->pairs[j].converged;
  PetscCall(MJDKeepPairs(Q, keep, result));
  PetscCall(PetscFree(keep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a verification that some pair has failed, saves the others: polishing them further may fail altogether. */
PetscErrorCode MJDCollectPassed(MJDSearch *search)
{
  const MJDStatus status = MJDStatusOf(search);
  PetscInt        passed = 0;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < status.found_count; j++) passed += status.found[j].converged;
  if (passed <= search->passed.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDResultClear(&search->passed));
  PetscCall(BVDestroy(&search->passed_vectors));
  PetscCall(BVDuplicateResize(search->request.Q, status.found_count, &search->passed_vectors));
  search->passed.X  = search->result->X;
  search->result->X = (MJDDense){0};
  PetscCall(Collect(search, search->passed_vectors, &search->passed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Locks the wanted pairs of the block that have converged behind one that cannot. Schur vectors cannot be. */
static PetscErrorCode LockBehindStalled(MJDSearch *search)
{
  const MJDStatus status    = MJDStatusOf(search);
  const PetscInt  open      = PetscMin(status.wanted - status.found_count, status.block_count);
  const MJDSlice  U         = MJDDavidsonExport(search->it).U;
  PetscInt        converged = 0;
  BV              vectors;

  PetscFunctionBegin;
  for (PetscInt j = 1; j < open; j++) converged += status.block[j].converged;
  if (!converged || !search->plan.properties.hermitian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVDuplicateResize(U.bv, converged, &vectors));
  for (PetscInt j = 1, k = 0; j < open; j++)
    if (status.block[j].converged) PetscCall(MJDSliceCopy((MJDSlice){U.bv, j, 1}, vectors, k++));
  PetscCall(MJDStartBasis(search, MJD_FROM_IMPORT));
  PetscCall(MJDDavidsonImport(search->it, MJDLeading(vectors, converged), 0, NULL));
  PetscCall(BVDestroy(&vectors));
  PetscCall(MJDDavidsonExtract(search->it));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the pairs of the search's result, and the leading columns of its Q. */
PetscErrorCode MJDCollectResult(MJDSearch *search)
{
  MJDResult *result = search->result, *passed = &search->passed;
  BV         Q = search->request.Q;
  PetscInt   verified;

  PetscFunctionBegin;
  if (search->outcome.ending == MJD_END_STALLED || search->outcome.ending == MJD_END_ROUNDING)
    PetscCall(LockBehindStalled(search));
  if (!MJDStatusOf(search).verified) PetscCall(MJDDavidsonVerify(search->it, &result->X, &verified));
  PetscCall(Collect(search, Q, result));
  if (result->count >= passed->count || result->count >= MJDStatusOf(search).wanted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(result->pairs));
  PetscCall(PetscFree(result->X.entries));
  PetscCall(MJDSliceCopy(MJDLeading(search->passed_vectors, passed->count), Q, 0));
  result->pairs       = passed->pairs;
  result->X           = passed->X;
  result->count       = passed->count;
  result->at_rounding = passed->at_rounding;
  *passed             = (MJDResult){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
