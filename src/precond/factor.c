/* The complete factor of A - shift B, in single precision unless that proves too poor. It outlasts a solve. */
#include "precond/direct/direct.h"
#include "precond/kinds.h"

#define NUDGE    1e-11 /* of the pencil's size: what moves a shift off an eigenvalue, in double precision */
#define UNSTABLE 1e-8  /* the backward error of a solve in double precision that only the growth of pivots explains */

typedef struct {
  MJDDirect        direct;
  MJDFactorOutcome outcome;
  PetscReal        unit;    /* the scale of the matrix when the factor was made */
  PetscBool        current; /* it has been built or tried for the present matrices */
  char             name[64];
} Factor;

static PetscErrorCode Create(MJDPreconditioner *K)
{
  PetscFunctionBegin;
  if (!K->data) {
    PetscCall(PetscCalloc(sizeof(Factor), &K->data));
    PetscCall(MJDDirectCreate(K->owner, &((Factor *)K->data)->direct));
  }
  MJDDirectSetHermitian(((Factor *)K->data)->direct, K->pencil->hermitian);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(MJDPreconditioner *K)
{
  return MJDDirectDestroy(&((Factor *)K->data)->direct);
}

/* Files do not outlast the solve. */
static PetscErrorCode Retire(MJDPreconditioner *K)
{
  Factor *factor = K->data;

  PetscFunctionBegin;
  factor->current = K->broken = PETSC_FALSE;
  if (factor->outcome.on_disk > 0) PetscCall(MJDDirectDropFactor(factor->direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An infinite shift asks for a factor of B. */
static PetscBool IsOfMass(MJDComplex shift)
{
  return MJDFinite(cabs(shift)) ? PETSC_FALSE : PETSC_TRUE;
}

static PetscErrorCode Analyse(MJDPreconditioner *K, MJDComplex shift, MJDForecast *forecast)
{
  const Mat A = K->pencil->A.mat, B = K->pencil->B.mat;

  return MJDDirectAnalyse(((Factor *)K->data)->direct, IsOfMass(shift) ? B : A, IsOfMass(shift) ? NULL : B, forecast);
}

/* The exact forecast is of a factor of B if this solve holds one, which another analysis would drop. */
static PetscErrorCode Predict(MJDPreconditioner *K, PetscBool roughly, MJDCost *cost)
{
  const MJDPencil *pencil    = K->pencil;
  const PetscBool  symmetric = pencil->hermitian && (MJD_REAL_BUILD || pencil->ranks == 1);
  MJDForecast      forecast;

  PetscFunctionBegin;
  PetscCall(Create(K));
  Factor *factor = K->data;
  if (roughly) PetscCall(MJDDirectEstimate(factor->direct, pencil->A.mat, pencil->B.mat, symmetric, &forecast));
  else PetscCall(Analyse(K, factor->current && MJDDirectHasFactor(factor->direct) ? K->shift : 0, &forecast));
  *cost = (MJDCost){.setup        = forecast.flops,
                    .entries      = forecast.entries,
                    .bytes        = forecast.bytes[1],
                    .peak         = forecast.peak[1],
                    .double_bytes = forecast.bytes[0],
                    .double_peak  = forecast.peak[0],
                    .diameter     = forecast.diameter};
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

/*
   Solves M x = b for b = B times a random vector, whose solution has much of the wanted eigenvectors. The correction
   of one step of iterative refinement shows the error, and the residual the backward error.
*/
static PetscErrorCode Try(MJDPreconditioner *K, MJDComplex shift, PetscReal *backward)
{
  MJDPencil *pencil = K->pencil;
  MJDVec     v[4] = {0}, *b = v, *x = v + 1, *r = v + 2, *work = v + 3;
  PetscReal  size, residual, correction;

  PetscFunctionBegin;
  for (int k = 0; k < 4; k++) PetscCall(MJDVecCreate(pencil->A.mat, PETSC_FALSE, &v[k]));
  PetscCall(MJDRandomize(pencil, x->part[0]));
  PetscCall(MJDPencilMultShifted(pencil, INFINITY, PETSC_FALSE, x, b, work));
  PetscCall(MJDPreconditionerApply(K, PETSC_FALSE, b, x));
  PetscCall(VecNorm(x->part[0], NORM_2, &size));
  PetscCall(MJDPencilMultShifted(pencil, shift, PETSC_FALSE, x, r, work));
  PetscCall(MJDVecAXPY(r, -1.0, b));
  PetscCall(VecNorm(r->part[0], NORM_2, &residual));
  PetscCall(MJDPreconditionerApply(K, PETSC_FALSE, r, x));
  PetscCall(VecNorm(x->part[0], NORM_2, &correction));
  for (int k = 0; k < 4; k++) PetscCall(MJDVecDestroy(&v[k]));
  size     = PetscMax(size, DBL_MIN);
  K->error = K->broken ? INFINITY : correction / size;
  *backward =
    K->broken ? INFINITY : residual / size / (IsOfMass(shift) ? pencil->B.norm : MJDPencilSize(pencil, shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the factor that is there serves the recipe as well as a new one would */
static PetscErrorCode Serves(MJDPreconditioner *K, MJDRecipe recipe, PetscBool *serves)
{
  const Factor *factor = K->data;
  MJDForecast   forecast;

  PetscFunctionBegin;
  *serves = MJDDirectHasFactor(factor->direct);
  if (factor->outcome.single && !recipe.single) *serves = PETSC_FALSE;
  if (factor->outcome.bytes > recipe.budget) *serves = PETSC_FALSE;
  if (factor->current) *serves = *serves && K->shift == recipe.shift;
  if (factor->current || !*serves) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Analyse(K, recipe.shift, &forecast)); /* which drops the factor of another pattern */
  *serves = MJDDirectHasFactor(factor->direct);
  if (!*serves) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDMeasureError(K, recipe.shift, &K->error));
  *serves = !K->broken && K->error < (recipe.exact ? KRYLOV_EXACT : OLD_FACTOR_ERROR);
  PetscCall(PetscInfo(K->owner, "The last solve's factor has the error %g\n", (double)K->error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes one factor and tries it. */
static PetscErrorCode Attempt(MJDPreconditioner *K, MJDComplex shift, PetscBool single, PetscReal budget,
                              PetscReal *backward)
{
  const MJDPencil  *pencil  = K->pencil;
  Factor           *factor  = K->data;
  MJDFactorOutcome *outcome = &factor->outcome;

  PetscFunctionBegin;
  if (IsOfMass(shift)) PetscCall(MJDDirectFactor(factor->direct, pencil->B.mat, NULL, 0, single, budget, outcome));
  else
    PetscCall(MJDDirectFactor(factor->direct, pencil->A.mat, pencil->B.mat, MJDScalar(shift * MJDPencilUnit(pencil)),
                              single, budget, outcome));
  factor->unit = IsOfMass(shift) ? pencil->B.scale : pencil->A.scale;
  K->broken    = outcome->status != MJD_FACTORED;
  K->error = *backward = INFINITY;
  if (K->broken) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Try(K, MJDScalar(shift), backward));
  PetscCall(PetscInfo(K->owner, "A trial solve in %s precision has the error %g and the backward error %g\n",
                      outcome->single ? "single" : "double", (double)K->error, (double)*backward));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether another precision, shift or solver may do better than the last attempt */
static PetscBool MayRetry(const MJDFactorOutcome *outcome)
{
  return outcome->status != MJD_FACTOR_TOO_LARGE && outcome->status != MJD_FACTOR_INTERRUPTED;
}

/* A shift that is singular in double precision is moved a little. Unstable pivots call for another solver. */
static PetscErrorCode BuildInDouble(MJDPreconditioner *K, MJDRecipe recipe)
{
  Factor                 *factor  = K->data;
  const MJDFactorOutcome *outcome = &factor->outcome;
  const PetscReal         size    = MJDPencilSize(K->pencil, recipe.shift) / K->pencil->B.norm;
  PetscReal               backward;
  PetscBool               changed = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(Attempt(K, recipe.shift, PETSC_FALSE, recipe.budget, &backward));
  if (MayRetry(outcome) && !outcome->null && !(backward < UNSTABLE))
    PetscCall(MJDDirectChangeSolver(factor->direct, &changed));
  if (changed) PetscCall(Attempt(K, recipe.shift, PETSC_FALSE, recipe.budget, &backward));
  K->null = outcome->null;
  if (!MayRetry(outcome) || IsOfMass(recipe.shift)) PetscFunctionReturn(PETSC_SUCCESS);
  if (K->broken || outcome->null)
    PetscCall(Attempt(K, recipe.shift - NUDGE * size, PETSC_FALSE, recipe.budget, &backward));
  if (K->broken && MayRetry(outcome))
    PetscCall(Attempt(K, recipe.shift - sqrt(NUDGE) * size, PETSC_FALSE, recipe.budget, &backward));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A poor factor in single precision is kept only if none in double precision fits. */
static PetscErrorCode Build(MJDPreconditioner *K, MJDRecipe recipe)
{
  const MJDFactorOutcome *outcome = &((Factor *)K->data)->outcome;
  const PetscReal         unit    = MJDPencilUnit(K->pencil);
  PetscReal               backward;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Factor, 0, 0, 0, 0));
  if (recipe.single) {
    PetscCall(Attempt(K, recipe.shift, PETSC_TRUE, recipe.budget, &backward));
    K->null = outcome->null;
  }
  const PetscBool usable = recipe.single && !K->broken && outcome->single;
  if (!recipe.single || (MayRetry(outcome) && !(K->error < POOR_SINGLE))) {
    PetscCall(BuildInDouble(K, recipe));
    if (K->broken && usable && outcome->status != MJD_FACTOR_INTERRUPTED) {
      PetscCall(Attempt(K, recipe.shift, PETSC_TRUE, recipe.budget, &backward));
      K->null = outcome->null;
    }
  }
  PetscCall(PetscInfo(K->owner, "Factored at %g%+gi: %" PetscInt_FMT " negative and %" PetscInt_FMT " null pivots\n",
                      creal(recipe.shift) * unit, cimag(recipe.shift) * unit, outcome->negative, outcome->null));
  PetscCall(PetscLogEventEnd(MJD_Factor, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MJDPreconditioner *K, MJDRecipe recipe)
{
  PetscBool serves;

  PetscFunctionBegin;
  PetscCheck(K->pencil->B.mat || !IsOfMass(recipe.shift), K->pencil->comm, PETSC_ERR_PLIB, "There is no B to factor");
  PetscCall(Create(K));
  Factor                 *factor  = K->data;
  const MJDFactorOutcome *outcome = &factor->outcome;
  PetscCall(MJDDirectSetProgress(factor->direct, recipe.progress, recipe.context));
  MJDDirectSetScratch(factor->direct, recipe.scratch);
  PetscCall(Serves(K, recipe, &serves));
  if (serves) K->broken = PETSC_FALSE;
  else PetscCall(Build(K, recipe));
  if (!serves || !factor->current) K->kept = serves;
  PetscCall(PetscSNPrintf(factor->name, sizeof(factor->name), "%s factor of %.3g MB%s", outcome->solver,
                          (outcome->on_disk > 0 ? outcome->on_disk : outcome->bytes) / 1e6,
                          outcome->on_disk > 0 ? " out of core" : ""));
  factor->current = K->adjoint = PETSC_TRUE;
  K->shift                     = recipe.shift;
  K->name                      = factor->name;
  K->single                    = outcome->single;
  K->negative                  = outcome->negative;
  if (K->broken)
    PetscCall(PetscInfo(K->owner, "No factor: %s\n",
                        outcome->status == MJD_FACTOR_TOO_LARGE     ? "it does not fit in -eps_mjd_memory"
                        : outcome->status == MJD_FACTOR_INTERRUPTED ? "the stopping test ended it"
                                                                    : "the factorization failed"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDPreconditionerOps MJDFactorOps = {
  .predict = Predict, .setup = SetUp, .apply_block = ApplyBlock, .retire = Retire, .destroy = Destroy};
