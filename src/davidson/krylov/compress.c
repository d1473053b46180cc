/* Reduces the Krylov basis to its leading Ritz vectors: to restart, to lock them, or to hand them over. */
#include "davidson/krylov/krylovimpl.h"

/* The thick restart: U <- U Y(:, 0:keep), which leaves a Krylov decomposition with the same next block. */
PetscErrorCode MJDKrylovRestart(MJDKrylov *krylov, PetscInt keep)
{
  const PetscInt m = krylov->m, block = krylov->request.block, first = krylov->locked.count;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Restart, 0, 0, 0, 0));
  keep = MJDWhole(&krylov->extraction, keep);
  for (PetscInt j = keep; j < m; j++) PetscCall(MJDValueListAppend(&krylov->discarded, krylov->extraction.ritz[j]));
  PetscCall(MJDSliceRotate((MJDSlice){krylov->V, first, m}, krylov->extraction.Y, keep));
  PetscCall(MJDSliceCopy(MJDLeading(krylov->W, block), krylov->V, first + keep));
  PetscCall(PetscArrayzero(krylov->H.entries, (size_t)krylov->H.ld * m));
  MJDDenseCopy(keep, keep, krylov->S, krylov->H);
  MJDDenseCopy(block, keep, krylov->R, MJDFrom(krylov->H, keep, 0));
  krylov->m       = keep;
  krylov->coupled = 0;
  PetscCall(PetscLogEventEnd(MJD_Restart, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The coordinates in [U N] of `count` leading Schur vectors X, of which the first `pure` become
   T X S^-1 = X + N R S^-1. That inverse iteration is free. It takes out the rough components, which A would magnify in
   the residual, and the null vectors of B. It disturbs orthogonality by the square of the residuals.
*/
static PetscErrorCode Purify(const MJDKrylov *krylov, PetscInt pure, PetscInt count, MJDDense C)
{
  const PetscInt m = krylov->m, block = krylov->request.block;
  MJDDense       S = {0}, inverse = {0};
  PetscReal      largest = 0;

  PetscFunctionBegin;
  MJDDenseCopy(m, count, krylov->extraction.Y, C);
  if (!krylov->inverted || !pure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDDenseCreate(pure, pure, &S));
  PetscCall(MJDDenseCreate(pure, pure, &inverse));
  MJDDenseCopy(pure, pure, krylov->S, S);
  MJDDenseSetIdentity(pure, pure, inverse);
  PetscCall(MJDDenseSolve(pure, S, inverse));
  PetscCall(MJDDenseMult(PETSC_FALSE, block, pure, pure, krylov->R, inverse, MJDFrom(C, m, 0)));
  for (PetscInt j = 0; j < pure; j++)
    for (PetscInt i = m; i < m + block; i++) largest = PetscMax(largest, PetscAbsScalar(*MJDAt(C, i, j)));
  if (largest > PETSC_SQRT_MACHINE_EPSILON) MJDDenseOrthonormalize(m + block, C, 0, pure, pure);
  PetscCall(PetscFree(S.entries));
  PetscCall(PetscFree(inverse.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the columns of V from `first` up to the end of N by `count` combinations of them. */
static PetscErrorCode Combine(MJDKrylov *krylov, PetscInt first, MJDDense C, PetscInt count)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Restart, 0, 0, 0, 0));
  PetscCallMPI(MPI_Bcast(C.entries, (PetscMPIInt)(C.ld * count), MPIU_SCALAR, 0, krylov->pencil->comm));
  PetscCall(MJDSliceRotate((MJDSlice){krylov->V, first, C.ld}, C, count));
  PetscCall(PetscLogEventEnd(MJD_Restart, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the leading Schur vectors to L. That ends the decomposition, and MJDKrylovStart() must begin another. */
PetscErrorCode MJDKrylovLock(MJDKrylov *krylov, PetscInt count)
{
  MJDDense C = {0};

  PetscFunctionBegin;
  PetscCall(MJDDenseCreate(krylov->m + krylov->request.block, count, &C));
  PetscCall(Purify(krylov, count, count, C));
  PetscCall(Combine(krylov, krylov->locked.count, C, count));
  PetscCall(PetscFree(C.entries));
  for (PetscInt j = 0; j < count; j++) PetscCall(MJDValueListAppend(&krylov->locked, krylov->extraction.ritz[j]));
  krylov->m = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the first `count` locked values, and the columns of C with them, in the order of |mu|. */
static PetscErrorCode Sort(MJDKrylov *krylov, PetscInt count, MJDDense C)
{
  MJDRitzValue *values = krylov->locked.ritz;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j++) {
    PetscInt best = j;

    for (PetscInt k = j + 1; k < count; k++)
      if (fabs(creal(values[k].value)) > fabs(creal(values[best].value))) best = k;
    const MJDRitzValue displaced = values[j];
    values[j]                    = values[best];
    values[best]                 = displaced;
    for (PetscInt i = 0; i < C.ld && best > j; i++) {
      const PetscScalar entry = *MJDAt(C, i, j);

      *MJDAt(C, i, j)    = *MJDAt(C, i, best);
      *MJDAt(C, i, best) = entry;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the locked, the wanted and the spare vectors in V, and frees the rest before the iteration needs room. */
PetscErrorCode MJDKrylovHandOver(MJDKrylov *krylov, MJDKrylovResult *result)
{
  const PetscInt locked = krylov->locked.count;
  const PetscInt active = MJDWhole(&krylov->extraction, PetscMin(krylov->wanted + krylov->request.spare, krylov->m));
  MJDDense       C      = {0};

  PetscFunctionBegin;
  result->V         = krylov->V;
  result->size      = locked + active;
  result->converged = locked + krylov->converged;
  result->counted   = MJDKrylovCountFrom(krylov, krylov->edge);
  PetscCall(MJDDenseCreate(MJDKrylovSize(krylov) + krylov->request.block, result->size, &C));
  MJDDenseSetIdentity(locked, locked, C);
  PetscCall(Purify(krylov, krylov->converged, active, MJDFrom(C, locked, locked)));
  for (PetscInt j = 0; j < active; j++) PetscCall(MJDValueListAppend(&krylov->locked, krylov->extraction.ritz[j]));
  if (krylov->pencil->hermitian) PetscCall(Sort(krylov, result->converged, C));
  result->values = krylov->locked.ritz;
  PetscCall(Combine(krylov, 0, C, result->size));
  PetscCall(PetscFree(C.entries));
  PetscCall(BVDestroy(&krylov->W));
  PetscCall(BVDestroy(&krylov->BW));
  PetscCall(BVSetActiveColumns(krylov->V, 0, result->size));
  PetscCall(BVResize(krylov->V, result->size, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
