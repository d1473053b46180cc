/*
   The complete factors for -eps_mjd_exact, made anew for each equation. Only the unprojected matrix
   is factored: the projectors enter as the low-rank correction that every preconditioner gets.
*/
#include "precond/kinds.h"

/* Of order 2 n for a complex shift in a real build */
typedef struct {
  PC  pc;
  Vec halves[2];
} Exact;

static PetscErrorCode Destroy(MJDPreconditioner *K)
{
  Exact *exact = K->data;

  PetscFunctionBegin;
  PetscCall(PCDestroy(&exact->pc));
  PetscCall(VecDestroy(&exact->halves[0]));
  PetscCall(VecDestroy(&exact->halves[1]));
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

/* A recipe without a width names no equation yet. K is broken if a pivot was zero. */
static PetscErrorCode SetUp(MJDPreconditioner *K, MJDRecipe recipe)
{
  Mat            M;
  PetscBool      factored;
  PCFailedReason failure;

  PetscFunctionBegin;
  K->name    = "LU";
  K->adjoint = PETSC_TRUE;
  K->square  = recipe.tikhonov > 0;
  if (!recipe.width) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(K->data ? Destroy(K) : PetscCalloc(sizeof(Exact), &K->data));
  Exact *exact = K->data;
  PetscCall(MJDAssembleShifted(K->pencil, recipe.shift, recipe.width, &M));
  if (K->square) PetscCall(Regularize(recipe.tikhonov, &M));
  PetscCall(MatCreateVecs(M, &exact->halves[0], &exact->halves[1]));
  PetscCall(MJDCreateFactorPC(K->owner, M, PETSC_TRUE, &exact->pc));
  PetscCall(MatDestroy(&M));
  PetscCall(PCGetFailedReason(exact->pc, &failure));
  PetscCall(MJDAll(K->pencil->comm, failure == PC_NOERROR, &factored));
  K->broken = !factored;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(MJDPreconditioner *K, PetscBool adjoint, MJDVec *x, MJDVec *y)
{
  Exact *exact = K->data;

  PetscFunctionBegin;
  PetscCall(MJDVecToHalves(x, exact->halves[0]));
  PetscCall(MJDApplyPC(exact->pc, adjoint, exact->halves[0], exact->halves[1], &K->broken));
  PetscCall(MJDVecFromHalves(exact->halves[1], x->width, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each equation costs a complete factor in double precision. Its fill can be estimated only in AIJ format. */
static PetscErrorCode Predict(MJDPreconditioner *K, PETSC_UNUSED PetscBool roughly, MJDCost *cost)
{
  MJDPreconditioner factor = {.ops = &MJDFactorOps, .pencil = K->pencil, .owner = K->owner};

  PetscFunctionBegin;
  if (!K->pencil->host_aij) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDFactorOps.predict(&factor, PETSC_TRUE, cost));
  PetscCall(MJDFactorOps.destroy(&factor));
  PetscCall(PetscFree(factor.data));
  cost->bytes = cost->double_bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDPreconditionerOps MJDExactOps = {.predict = Predict, .setup = SetUp, .apply = Apply, .destroy = Destroy};
