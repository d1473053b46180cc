/* Exact corrections, as the paper's examples have them: a factorization at each shift, and iterative refinement. */
#include "correction/correctorimpl.h"

#define REFINEMENT_STEPS 30   /* beyond those that the locked vectors need */
#define SOLVED           1e-2 /* a direct solve that leaves more of the right side found no solution */
#define NEARLY_SINGULAR  1e-4 /* relative residual below which A - theta B is too near singular to factor as it is */

/* *left = |S x - b| for the equation that was last solved, or something that is not finite if x is not */
static PetscErrorCode Residual(const MJDCorrector *corrector, PetscReal *left)
{
  Vec Sx;

  PetscFunctionBegin;
  PetscCall(VecNorm(corrector->x, NORM_2, left));
  if (!MJDFinite(*left)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(corrector->b, &Sx));
  PetscCall(MatMult(corrector->equation.shell, corrector->x, Sx));
  PetscCall(VecAXPY(Sx, -1.0, corrector->b));
  PetscCall(VecNorm(Sx, NORM_2, left));
  PetscCall(VecDestroy(&Sx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Factors M, solves through the projected factors, and refines against the equation as written.
   Where M is singular or nearly so, the factors are those of a slightly different shift; the
   refinement makes up for that. If the equation has no solution, t stays zero.
*/
static PetscErrorCode Correct(MJDCorrector *corrector, Mat R, const MJDTask *task, Mat T)
{
  MJDEquation    *eq   = &corrector->equation;
  const PetscReal size = MJDPencilSize(eq->pencil, task->theta);
  PetscReal       norm = 0, left = INFINITY;

  PetscFunctionBegin;
  for (int moved = task->shift == task->theta && task->residual < NEARLY_SINGULAR * size;
       moved < 2 && !(left < PETSC_SQRT_MACHINE_EPSILON); moved++) {
    const MJDComplex shift = moved ? MJDPencilNudge(eq->pencil, task->shift) : task->shift;

    PetscCall(MJDPreconditionerSetUp(corrector->K,
                                     (MJDRecipe){.shift = shift, .width = task->width, .tikhonov = eq->tikhonov}));
    if (corrector->K->broken) continue;
    PetscCall(MJDSolveTask(corrector, R, task, 100 * MJD_EPS, REFINEMENT_STEPS + 2 * eq->right.bases.count, &norm));
    PetscCall(Residual(corrector, &left));
  }
  if (left < SOLVED) PetscCall(MJDStoreTask(corrector, norm, T));
  else PetscCall(PetscInfo(corrector->settings.owner, "The correction equation has no solution\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(MJDCorrector *corrector, Mat R, Mat T)
{
  const MJDEquation *eq = &corrector->equation;

  PetscFunctionBegin;
  PetscCall(MatZeroEntries(T));
  for (PetscInt k = 0; k < eq->count; k++) PetscCall(Correct(corrector, R, &eq->tasks[k], T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MJDCorrector *corrector)
{
  return MJDUseKrylovType(corrector, KSPFGMRES, PETSC_TRUE);
}

const MJDCorrectorOps MJDExactCorrection = {
  .name = "exact", .reads_vectors = PETSC_TRUE, .reads_shifts = PETSC_TRUE, .setup = SetUp, .apply = Apply};
