/* The complete factor of A - shift B, in single precision unless the recipe says otherwise. It outlasts a solve. */
#include "precond/direct/direct.h"
#include "precond/kinds.h"

#define GOOD_ENOUGH 0.05  /* an older factor with less error slows the iteration by less than a new one costs */
#define NUDGE       1e-11 /* of the pencil's size: what moves a shift off an eigenvalue, in double precision */

typedef struct {
  MJDDirect        direct;
  MJDFactorOutcome outcome;
  PetscReal        unit;     /* A's scale when the factor was made */
  PetscBool        current;  /* it has been built or tried for the present matrices */
  PetscBool        analysed; /* for those */
  char             name[64];
} Factor;

static PetscErrorCode Create(MJDPreconditioner *K)
{
  PetscFunctionBegin;
  if (K->data) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc(sizeof(Factor), &K->data));
  PetscCall(MJDDirectCreate(K->owner, &((Factor *)K->data)->direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(MJDPreconditioner *K)
{
  return MJDDirectDestroy(&((Factor *)K->data)->direct);
}

static PetscErrorCode Retire(MJDPreconditioner *K)
{
  PetscFunctionBegin;
  ((Factor *)K->data)->current = ((Factor *)K->data)->analysed = K->broken = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Predict(MJDPreconditioner *K, PetscBool roughly, MJDCost *cost)
{
  const MJDPencil *pencil    = K->pencil;
  const PetscBool  symmetric = pencil->hermitian && MJD_REAL_BUILD;
  MJDForecast      forecast;

  PetscFunctionBegin;
  PetscCall(Create(K));
  Factor *factor = K->data;
  if (roughly) PetscCall(MJDDirectEstimate(factor->direct, pencil->A.mat, pencil->B.mat, symmetric, &forecast));
  else PetscCall(MJDDirectAnalyse(factor->direct, pencil->A.mat, pencil->B.mat, pencil->hermitian, &forecast));
  factor->analysed = factor->analysed || !roughly;
  *cost            = (MJDCost){.setup    = forecast.flops,
                               .entries  = forecast.entries,
                               .bytes    = forecast.entries * (sizeof(PetscScalar) / 2.0) / pencil->ranks,
                               .diameter = forecast.diameter};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyBlock(MJDPreconditioner *K, PetscBool adjoint, PetscInt count, MJDColumns X)
{
  const Factor *factor = K->data;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Invert, 0, 0, 0, 0));
  PetscCall(MJDDirectSolve(factor->direct, adjoint, count, X.entries, X.stride, X.entries, X.stride));
  PetscCall(MJDFinishColumns(K, factor->unit, count, X));
  PetscCall(PetscLogEventEnd(MJD_Invert, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the factor that is there serves the recipe as well as a new one would */
static PetscErrorCode Serves(MJDPreconditioner *K, MJDRecipe recipe, PetscBool *serves)
{
  const Factor *factor = K->data;
  PetscReal     error;

  PetscFunctionBegin;
  *serves = MJDDirectHasFactor(factor->direct);
  if (factor->outcome.single && !recipe.single) *serves = PETSC_FALSE;
  if (factor->outcome.bytes > recipe.budget) *serves = PETSC_FALSE;
  if (factor->current) *serves = *serves && K->shift == recipe.shift;
  else if (*serves) {
    PetscCall(MJDMeasureError(K, recipe.shift, &error));
    *serves = !K->broken && error < GOOD_ENOUGH;
    PetscCall(PetscInfo(K->owner, "The last solve's factor has the error %g\n", (double)error));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Single precision blurs a singular shift by itself. A shift that is singular all the same is moved a little. */
static PetscErrorCode Build(MJDPreconditioner *K, MJDRecipe recipe)
{
  const MJDPencil  *pencil  = K->pencil;
  Factor           *factor  = K->data;
  MJDFactorOutcome *outcome = &factor->outcome;
  const PetscReal   size    = MJDPencilSize(pencil, recipe.shift) / pencil->B.norm;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Factor, 0, 0, 0, 0));
  for (int attempt = !recipe.single; attempt < 4; attempt++) {
    const MJDComplex shift = recipe.shift - (attempt < 2 ? 0 : attempt == 2 ? NUDGE : sqrt(NUDGE)) * size;

    PetscCall(MJDDirectFactor(factor->direct, pencil->A.mat, pencil->B.mat, MJDScalar(shift * MJDPencilUnit(pencil)),
                              !attempt, recipe.budget, outcome));
    if (attempt < 2) K->null = outcome->null;
    if (outcome->status == MJD_FACTOR_TOO_LARGE) break;
    if (outcome->status == MJD_FACTORED && (outcome->single || !outcome->null || attempt >= 2)) break;
  }
  PetscCall(PetscInfo(K->owner, "Factored at %g%+gi: %" PetscInt_FMT " negative and %" PetscInt_FMT " null pivots\n",
                      creal(recipe.shift) * MJDPencilUnit(pencil), cimag(recipe.shift) * MJDPencilUnit(pencil),
                      outcome->negative, outcome->null));
  factor->unit = pencil->A.scale;
  PetscCall(PetscLogEventEnd(MJD_Factor, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MJDPreconditioner *K, MJDRecipe recipe)
{
  MJDForecast forecast;
  PetscBool   serves;

  PetscFunctionBegin;
  PetscCall(Create(K));
  Factor                 *factor  = K->data;
  const MJDFactorOutcome *outcome = &factor->outcome;
  PetscCall(MJDDirectSetProgress(factor->direct, recipe.progress, recipe.context));
  if (!factor->analysed)
    PetscCall(MJDDirectAnalyse(factor->direct, K->pencil->A.mat, K->pencil->B.mat, K->pencil->hermitian, &forecast));
  factor->analysed = PETSC_TRUE;
  PetscCall(Serves(K, recipe, &serves));
  if (!serves) PetscCall(Build(K, recipe));
  if (!serves || !factor->current) K->kept = serves;
  PetscCall(PetscSNPrintf(factor->name, sizeof(factor->name), "%s factor of %.3g MB", outcome->solver,
                          (double)(outcome->bytes / 1e6)));
  factor->current = K->adjoint = PETSC_TRUE;
  K->shift                     = recipe.shift;
  K->name                      = factor->name;
  K->broken                    = outcome->status != MJD_FACTORED;
  K->single                    = outcome->single;
  K->negative                  = outcome->negative;
  if (K->broken)
    PetscCall(PetscInfo(K->owner, "No factor: %s\n",
                        outcome->status == MJD_FACTOR_TOO_LARGE ? "it does not fit in -eps_mjd_memory"
                                                                : "the factorization failed"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDPreconditionerOps MJDFactorOps = {
  .predict = Predict, .setup = SetUp, .apply_block = ApplyBlock, .retire = Retire, .destroy = Destroy};
