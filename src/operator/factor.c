/*
   The sparse factorization behind -eps_mjd_exact. Only the unprojected matrix is factored: the
   projectors enter as the low-rank correction that every preconditioner gets in equation.c.
*/
#include "operator/preconditioner.h"

/* An AIJ copy of factor * matrix, scaled; of factor * I for a missing B */
static PetscErrorCode CopyScaled(const MJDPencil *pencil, const MJDMatrix *matrix, PetscScalar factor, Mat *copy)
{
  PetscFunctionBegin;
  if (matrix->mat) PetscCall(MatConvert(matrix->mat, MATAIJ, MAT_INITIAL_MATRIX, copy));
  else {
    PetscCall(MatCreateAIJ(pencil->comm, pencil->nlocal, pencil->nlocal, pencil->n, pencil->n, 1, NULL, 0, NULL, copy));
    PetscCall(MatAssemblyBegin(*copy, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(*copy, MAT_FINAL_ASSEMBLY));
  }
  PetscCall(MatSetOption(*copy, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  if (!matrix->mat) PetscCall(MatShift(*copy, 1.0));
  PetscCall(MatScale(*copy, factor / matrix->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M = A - shift B, or B for an infinite shift. For width 2, the real form [Re M, -Im M; Im M, Re M]. */
static PetscErrorCode Assemble(const MJDPencil *pencil, MJDComplex shift, PetscInt width, Mat *M)
{
  const PetscBool finite = MJDFinite(cabs(shift));
  Mat             blocks[4], nest;

  PetscFunctionBegin;
  PetscCall(CopyScaled(pencil, &pencil->A, finite ? 1.0 : 0.0, M));
  PetscCall(CopyScaled(pencil, &pencil->B, finite ? -MJDScalar(shift) : 1.0, &blocks[0]));
  PetscCall(MatAXPY(*M, 1.0, blocks[0], DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&blocks[0]));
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

/* M <- M^H M + h^2 I */
static PetscErrorCode Regularize(PetscReal h, Mat *M)
{
  Mat adjoint, square;

  PetscFunctionBegin;
  PetscCall(MatHermitianTranspose(*M, MAT_INITIAL_MATRIX, &adjoint));
  PetscCall(MatMatMult(adjoint, *M, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &square));
  PetscCall(MatProductClear(square));
  PetscCall(MatShift(square, h * h));
  PetscCall(MatDestroy(&adjoint));
  PetscCall(MatDestroy(M));
  *M = square;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors at a shift; K->broken tells whether a pivot was zero. Options have the prefix of `owner` and mjd_exact_. */
PetscErrorCode MJDPreconditionerFactor(MJDPreconditioner *K, PetscObject owner, MJDComplex shift, PetscInt width, PetscReal tikhonov)
{
  Mat            M;
  const char    *prefix;
  PetscBool      pivoting, factored;
  PCFailedReason failure;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Factor, 0, 0, 0, 0));
  PetscCall(MJDPreconditionerDestroy(K));
  PetscCall(Assemble(K->pencil, shift, width, &M));
  K->square = tikhonov > 0;
  if (K->square) PetscCall(Regularize(tikhonov, &M));
  PetscCall(MatCreateVecs(M, &K->halves[0], &K->halves[1]));
  PetscCall(PCCreate(K->pencil->comm, &K->factor));
  PetscCall(PetscObjectGetOptionsPrefix(owner, &prefix));
  PetscCall(PCSetOptionsPrefix(K->factor, prefix));
  PetscCall(PCAppendOptionsPrefix(K->factor, "mjd_exact_"));
  PetscCall(PCSetOperators(K->factor, M, M));
  PetscCall(PCSetType(K->factor, PCLU));
  PetscCall(MatGetFactorAvailable(M, MATSOLVERMUMPS, MAT_FACTOR_LU, &pivoting));
  if (pivoting) PetscCall(PCFactorSetMatSolverType(K->factor, MATSOLVERMUMPS));
  else {
    PetscMPIInt ranks;

    PetscCallMPI(MPI_Comm_size(K->pencil->comm, &ranks));
    if (ranks > 1) PetscCall(PCSetType(K->factor, PCREDUNDANT)); /* PETSc's own LU is serial */
  }
  PetscCall(MatDestroy(&M));
  PetscCall(PCSetFromOptions(K->factor));
  PetscCall(PCSetUp(K->factor));
  PetscCall(PCGetFailedReason(K->factor, &failure));
  PetscCall(MJDAll(K->pencil->comm, failure == PC_NOERROR, &factored));
  K->broken = !factored;
  PetscCall(PetscLogEventEnd(MJD_Factor, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
