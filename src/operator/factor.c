/*
   The factorizations that the solver makes itself. Only the unprojected matrix is factored: the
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
static PetscErrorCode Assemble(const MJDPencil *pencil, MJDComplex shift, PetscInt width, Mat *M)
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

/* A factorization of M, set up. Its options have the prefix of `owner` followed by mjd_factor_. */
static PetscErrorCode CreatePC(PetscObject owner, Mat M, PetscBool complete, PC *pc)
{
  const char *prefix;
  PetscBool   pivoting;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Factor, 0, 0, 0, 0));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm(owner), &ranks));
  PetscCall(MatGetFactorAvailable(M, MATSOLVERMUMPS, MAT_FACTOR_LU, &pivoting));
  PetscCall(PCCreate(PetscObjectComm(owner), pc));
  PetscCall(PetscObjectGetOptionsPrefix(owner, &prefix));
  PetscCall(PCSetOptionsPrefix(*pc, prefix));
  PetscCall(PCAppendOptionsPrefix(*pc, "mjd_factor_"));
  PetscCall(PCSetOperators(*pc, M, M));
  if (!complete) PetscCall(PCSetType(*pc, ranks == 1 ? PCILU : PCBJACOBI));
  else PetscCall(PCSetType(*pc, pivoting || ranks == 1 ? PCLU : PCREDUNDANT)); /* PETSc's own LU is serial */
  if (complete && pivoting) PetscCall(PCFactorSetMatSolverType(*pc, MATSOLVERMUMPS));
  else if (complete)
    PetscCall(PCFactorSetZeroPivot(*pc, DBL_MIN)); /* PETSc's threshold is absolute, and rejects small rows */
  PetscCall(PCSetFromOptions(*pc));
  PetscCall(PCSetUp(*pc));
  PetscCall(PetscLogEventEnd(MJD_Factor, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factors for one direct solve; K->broken tells whether a pivot was zero. */
PetscErrorCode MJDPreconditionerFactor(MJDPreconditioner *K, PetscObject owner, MJDComplex shift, PetscInt width,
                                       PetscReal tikhonov)
{
  Mat            M;
  PetscBool      factored;
  PCFailedReason failure;

  PetscFunctionBegin;
  PetscCall(MJDPreconditionerRelease(K));
  PetscCall(Assemble(K->pencil, shift, width, &M));
  K->square = tikhonov > 0;
  if (K->square) PetscCall(Regularize(tikhonov, &M));
  PetscCall(MatCreateVecs(M, &K->halves[0], &K->halves[1]));
  PetscCall(CreatePC(owner, M, PETSC_TRUE, &K->factor));
  PetscCall(MatDestroy(&M));
  PetscCall(PCGetFailedReason(K->factor, &failure));
  PetscCall(MJDAll(K->pencil->comm, failure == PC_NOERROR, &factored));
  K->broken = !factored;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PC of our own for A - shift B: ILU(0) on each rank's block, or a complete LU with pivoting */
PetscErrorCode MJDPreconditionerBuild(MJDPreconditioner *K, PetscObject owner, MJDComplex shift, PetscBool complete)
{
  Mat M;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(Assemble(K->pencil, shift, 1, &M));
  PetscCall(CreatePC(owner, M, complete, &pc));
  PetscCall(MatDestroy(&M));
  PetscCall(MJDPreconditionerTry(K, pc));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
