/*
   The inverse of A - shift B by a Krylov solver, for a pencil with a singular B and no factor. K^-1 B sends infinite
   eigenvalues to zero only as far as the solves are exact, so they go nearly to the rounding level.
*/
#include "compat.h"
#include "precond/kinds.h"

#define ACCURACY   1e-14
#define USELESS    1e-6 /* a solve that leaves more of its residual keeps nothing out of V */
#define MOST_STEPS 3000
#define LONGEST    300 /* GMRES's basis; constraints make the matrix indefinite, where short ones stagnate */

typedef struct {
  KSP    ksp;
  MJDVec work;
} Iterative;

static PetscErrorCode Destroy(MJDPreconditioner *K)
{
  Iterative *iterative = K->data;

  PetscFunctionBegin;
  PetscCall(KSPDestroy(&iterative->ksp));
  PetscCall(MJDVecDestroy(&iterative->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Shifted(Mat M, Vec x, Vec y)
{
  MJDPreconditioner *K;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(M, &K));
  PetscCall(MJDPencilMultShifted(K->pencil, K->shift, PETSC_FALSE, &(MJDVec){{x}, 1}, &(MJDVec){{y}, 1},
                                 &((Iterative *)K->data)->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Restart(const MJDPencil *pencil)
{
  return (PetscInt)PetscClipInterval(MJD_LARGEST_ARRAY * pencil->ranks / pencil->n, 30, LONGEST);
}

/* At most: every step reads the matrices, and GMRES keeps its basis. */
static PetscErrorCode Predict(MJDPreconditioner *K, PETSC_UNUSED PetscBool roughly, MJDCost *cost)
{
  PetscFunctionBegin;
  const PetscReal basis = (PetscReal)Restart(K->pencil) * (PetscReal)K->pencil->n;
  *cost =
    (MJDCost){.entries = MOST_STEPS * K->pencil->rows.entries, .bytes = basis * sizeof(PetscScalar) / K->pencil->ranks};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MJDPreconditioner *K, MJDRecipe recipe)
{
  const MJDPencil *pencil = K->pencil;
  Mat              M;
  PC               pc;

  PetscFunctionBegin;
  K->shift    = recipe.shift;
  K->name     = "Krylov solves at a pole";
  K->negative = -1;
  if (K->data) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc(sizeof(Iterative), &K->data));
  Iterative *iterative = K->data;
  PetscCall(MJDVecCreate(pencil->A.mat, PETSC_FALSE, &iterative->work));
  PetscCall(MatCreateShell(pencil->comm, pencil->nlocal, pencil->nlocal, pencil->n, pencil->n, K, &M));
  PetscCall(MatShellSetOperation(M, MATOP_MULT, (MJDFunction)MatMult_Shifted));
  PetscCall(KSPCreate(pencil->comm, &iterative->ksp));
  KSP ksp = iterative->ksp;
  PetscCall(KSPSetOperators(ksp, M, M));
  PetscCall(MatDestroy(&M));
  PetscCall(KSPSetType(ksp, pencil->hermitian ? KSPMINRES : KSPGMRES));
  PetscCall(MJDSetGMRESRestart(ksp, Restart(pencil)));
  PetscCall(KSPSetTolerances(ksp, ACCURACY, 0, PETSC_DEFAULT, MOST_STEPS));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(MJDPreconditioner *K, PETSC_UNUSED PetscBool adjoint, MJDVec *x, MJDVec *y)
{
  KSP       ksp = ((Iterative *)K->data)->ksp;
  PetscReal given, left;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Invert, 0, 0, 0, 0));
  for (PetscInt k = 0; k < x->width && !K->broken; k++) {
    PetscCall(VecNorm(x->part[k], NORM_2, &given));
    if (given > 0) PetscCall(KSPSolve(ksp, x->part[k], y->part[k]));
    else PetscCall(VecZeroEntries(y->part[k]));
    PetscCall(KSPGetResidualNorm(ksp, &left));
    K->broken = given != 0.0 && !(left <= USELESS * given);
  }
  PetscCall(PetscLogEventEnd(MJD_Invert, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDPreconditionerOps MJDIterativeOps = {.predict = Predict, .setup = SetUp, .apply = Apply, .destroy = Destroy};
