/* What the preconditioners that are built by PETSc share: A - shift B as a matrix, its PC, and a guarded apply. */
#include "matrix/aij.h"
#include "precond/direct/solver.h"
#include "matrix/threads.h"
#include "precond/kinds.h"

/* An AIJ copy of factor * matrix, scaled; of factor * I for a missing B */
static PetscErrorCode CopyScaled(const MJDPencil *pencil, const MJDMatrix *matrix, PetscScalar factor, Mat *copy)
{
  PetscFunctionBegin;
  if (matrix->mat) PetscCall(MJDCopyAsAIJ(matrix->mat, copy));
  else PetscCall(MJDCreateIdentity(pencil->comm, pencil->nlocal, copy));
  PetscCall(MatSetOption(*copy, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatScale(*copy, factor / matrix->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M += factor * matrix. Its pattern grows even if the factor is zero. */
static PetscErrorCode AddScaled(const MJDPencil *pencil, const MJDMatrix *matrix, PetscScalar factor, Mat M)
{
  Mat term;

  PetscFunctionBegin;
  PetscCall(CopyScaled(pencil, matrix, factor, &term));
  PetscCall(MatAXPY(M, 1.0, term, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M = A - shift B, or B for an infinite shift. For width 2, the real form [Re M, -Im M; Im M, Re M]. */
PetscErrorCode MJDAssembleShifted(const MJDPencil *pencil, MJDComplex shift, PetscInt width, Mat *M)
{
  const PetscBool finite = MJDFinite(cabs(shift));
  Mat             blocks[4], nest;

  PetscFunctionBegin;
  PetscCall(CopyScaled(pencil, &pencil->A, finite ? 1.0 : 0.0, M));
  PetscCall(AddScaled(pencil, &pencil->B, finite ? -MJDScalar(shift) : 1.0, *M));
  if (pencil->B.mat)
    PetscCall(AddScaled(pencil, &(MJDMatrix){.scale = 1}, 0.0,
                        *M)); /* PETSc's factorizations need every diagonal entry stored */
  PetscCall(MatSetOption(*M, MAT_HERMITIAN, PETSC_FALSE));
  PetscCall(MatSetOption(*M, MAT_SYMMETRIC, PETSC_FALSE));
  if (width == 1) PetscFunctionReturn(PETSC_SUCCESS);
  blocks[0] = blocks[3] = *M;
  PetscCall(CopyScaled(pencil, &pencil->B, cimag(shift), &blocks[1]));
  PetscCall(CopyScaled(pencil, &pencil->B, -cimag(shift), &blocks[2]));
  PetscCall(MatCreateNest(pencil->comm, 2, NULL, 2, NULL, blocks, &nest));
  PetscCall(MatConvert(nest, MATAIJ, MAT_INITIAL_MATRIX, M));
  PetscCall(MatDestroy(&nest));
  for (int k = 0; k < 3; k++) PetscCall(MatDestroy(&blocks[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factorization of M, set up. Its options have the prefix of `owner` followed by mjd_factor_. */
PetscErrorCode MJDCreateFactorPC(PetscObject owner, Mat M, PetscBool complete, PC *pc)
{
  PetscBool   mumps;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Factor, 0, 0, 0, 0));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm(owner), &ranks));
  PetscCall(MatGetFactorAvailable(M, MATSOLVERMUMPS, MAT_FACTOR_LU, &mumps));
  PetscCall(PCCreate(PetscObjectComm(owner), pc));
  PetscCall(MJDShareOptions(owner, "mjd_factor_", *pc));
  PetscCall(PCSetOperators(*pc, M, M));
  if (!complete) PetscCall(PCSetType(*pc, ranks == 1 ? PCILU : PCBJACOBI));
  else PetscCall(PCSetType(*pc, PCLU));
  if (complete) PetscCall(PCFactorSetMatSolverType(*pc, mumps ? MATSOLVERMUMPS : MATSOLVERMJD));
  if (complete && !mumps) PetscCall(PCFactorSetShiftType(*pc, MAT_SHIFT_NONZERO)); /* the shift may be an eigenvalue */
  PetscCall(PCSetFromOptions(*pc));
  MJDLendThreads();
  PetscCall(PCSetUp(*pc));
  MJDReclaimThreads();
  PetscCall(PetscLogEventEnd(MJD_Factor, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = pc x, or pc^H x = conj(pc^T conj(x)). Sets *failed, on every rank, if y is not finite. */
PetscErrorCode MJDApplyPC(PC pc, PetscBool adjoint, Vec x, Vec y, PetscBool *failed)
{
  PetscReal norm;

  PetscFunctionBegin;
  if (adjoint) {
    PetscCall(VecConjugate(x));
    PetscCall(PCApplyTranspose(pc, x, y));
    PetscCall(VecConjugate(x));
    PetscCall(VecConjugate(y));
  } else PetscCall(PCApply(pc, x, y));
  PetscCall(VecNorm(y, NORM_1, &norm));
  if (!MJDFinite(norm)) {
    *failed = PETSC_TRUE;
    PetscCall(VecCopy(x, y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
