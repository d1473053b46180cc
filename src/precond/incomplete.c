/* The multilevel incomplete factor, with the few lockstep Krylov steps that make a rough inverse of it. */
#include "precond/multilevel/multilevel.h"
#include "precond/kinds.h"

/* An outer iteration costs as much as ten steps, and gains about a digit however well they solve. */

typedef struct {
  MJDMultilevel multilevel;
  char          name[64];
} Incomplete;

static PetscErrorCode Destroy(MJDPreconditioner *K)
{
  return MJDMultilevelDestroy(&((Incomplete *)K->data)->multilevel);
}

/* At least, since only a trial tells the fill. Every rank holds the whole factor. */
static PetscErrorCode Predict(MJDPreconditioner *K, PETSC_UNUSED PetscBool roughly, MJDCost *cost)
{
  PetscFunctionBegin;
  *cost = MJDCostForEntries(K->pencil, (PetscReal)INCOMPLETE_ENTRY_BYTES / (sizeof(float) + sizeof(int32_t)),
                            INCOMPLETE_ENTRY_BYTES);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MJDPreconditioner *K, MJDRecipe recipe)
{
  const MJDPencil      *pencil   = K->pencil;
  MJDMultilevelSettings settings = MJDMultilevelDefaults();
  MJDMultilevelReport   report;

  PetscFunctionBegin;
  if (K->data && (K->shift == recipe.shift || K->broken)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(K->data ? Destroy(K) : PetscCalloc(sizeof(Incomplete), &K->data));
  Incomplete *incomplete  = K->data;
  settings.hermitian      = pencil->hermitian;
  settings.predict        = PETSC_TRUE;
  settings.max_bytes      = recipe.budget;
  settings.max_operations = recipe.operations;
  if (recipe.progress) PetscCall(recipe.progress(recipe.context, 0));
  PetscCall(PetscLogEventBegin(MJD_Factor, 0, 0, 0, 0));
  PetscCall(MJDMultilevelCreate(pencil->A.mat, pencil->B.mat, MJDScalar(recipe.shift * MJDPencilUnit(pencil)), settings,
                                &incomplete->multilevel, &report));
  PetscCall(PetscLogEventEnd(MJD_Factor, 0, 0, 0, 0));
  if (recipe.progress) PetscCall(recipe.progress(recipe.context, 1));
  PetscCall(
    PetscSNPrintf(incomplete->name, sizeof(incomplete->name), "multilevel factor of %.3g MB", report.bytes / 1e6));
  K->name   = incomplete->name;
  K->shift  = recipe.shift;
  K->kept   = PETSC_FALSE;
  K->single = K->adjoint = PETSC_TRUE;
  K->broken              = report.status != MJD_MULTILEVEL_DONE || report.trial.reduction > INCOMPLETE_TRIAL;
  if (K->broken) PetscCall(Destroy(K));
  PetscCall(PetscInfo(K->owner, "A multilevel factor %s after %g operations, at a fill of %g\n",
                      K->broken ? "was given up" : "was made", report.operations, (double)report.fill));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyBlock(MJDPreconditioner *K, PetscBool adjoint, PetscInt count, MJDColumns X)
{
  MJDMultilevelEffort done;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Invert, 0, 0, 0, 0));
  PetscCall(MJDMultilevelSolve(((Incomplete *)K->data)->multilevel, adjoint, count, X.entries, X.stride, X.entries,
                               X.stride, (MJDMultilevelEffort){INCOMPLETE_STEPS, INCOMPLETE_REDUCTION}, &done));
  K->pencil->products += (PetscInt64)done.steps * count;
  PetscCall(MJDFinishColumns(K, K->pencil->A.scale, count, X));
  PetscCall(PetscLogEventEnd(MJD_Invert, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDPreconditionerOps MJDIncompleteOps = {
  .predict = Predict, .setup = SetUp, .apply_block = ApplyBlock, .destroy = Destroy, .lasting = PETSC_TRUE};
