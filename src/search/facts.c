/* Finds out what planning needs to know. */
#include "direct/direct.h"
#include "search/search.h"
#include "subspace/survey.h"

/* Those that take no product */
MJDFacts MJDFactsOf(const MJDPencil *pencil)
{
  return (MJDFacts){.n               = pencil->n,
                    .ranks           = pencil->ranks,
                    .hermitian       = pencil->hermitian,
                    .generalized     = pencil->B.mat != NULL,
                    .adjoint         = pencil->adjoint,
                    .entries         = pencil->A.entries && pencil->B.entries,
                    .packable        = pencil->packable,
                    .singular        = pencil->rows.massless,
                    .rows            = pencil->rows,
                    .complex_scalars = !MJD_REAL_BUILD,
                    .norm_a          = pencil->A.norm,
                    .norm_b          = pencil->B.norm};
}

/* The outline of the spectrum. That of a pencil, which must be packable, is as if its masses were lumped. */
PetscErrorCode MJDSurveyRim(const MJDRequest *request, MJDSurvey *survey)
{
  Vec weights = NULL;

  PetscFunctionBegin;
  if (request->pencil->B.mat) PetscCall(MJDPencilInverseMasses(request->pencil, &weights));
  PetscCall(MJDSurveyGeneral(request->pencil, request->Q, 0, weights, survey));
  PetscCall(VecDestroy(&weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Survey(const MJDRequest *request, MJDSurvey *survey)
{
  const MJDWish     *wish   = &request->wish;
  MJDPencil         *pencil = request->pencil;
  MJDPreconditioner *rows   = &request->K[MJD_PRECONDITIONER_ROWS];

  PetscFunctionBegin;
  if (pencil->hermitian && pencil->B.mat && !pencil->surveyed) {
    MJDSurvey masses;

    PetscCall(MJDSurveyHermitian(pencil, &pencil->B, PETSC_MAX_REAL, &masses));
    PetscCheck(masses.lowest > -1e4 * MJD_EPS * pencil->B.norm, pencil->comm, PETSC_ERR_USER_INPUT, MJD_INDEFINITE_B);
    pencil->surveyed = PETSC_TRUE;
  }
  if (wish->settings.simplified) PetscFunctionReturn(PETSC_SUCCESS);
  if (request->recall && request->recall->tools.present) *survey = request->recall->tools.survey;
  else if (pencil->hermitian && !pencil->B.mat) {
    PetscCall(MJDSurveyHermitian(pencil, &pencil->A, creal(wish->target), survey));
    survey->surrounded = survey->lowest < creal(wish->target) && creal(wish->target) < survey->highest;
  } else if (wish->aim == MJD_AIM_TARGET) {
    if (wish->pc != MJD_PC_FORBIDDEN) PetscCall(MJDPreconditionerSetUp(rows, (MJDRecipe){.shift = wish->target}));
    PetscCall(MJDSurveyGeneral(pencil, request->Q, wish->target, rows->diagonal, survey));
  } else if (!pencil->hermitian && (!pencil->B.mat || pencil->packable)) PetscCall(MJDSurveyRim(request, survey));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   A rough forecast is cheap. Only a factor that it leaves in the running is analysed, unless an incomplete one
   goes first. `choice` gets the reasons.
*/
PetscErrorCode MJDForecastFactor(const MJDRequest *request, MJDFacts *facts, char *choice)
{
  const MJDWish     *wish   = &request->wish;
  MJDPreconditioner *factor = &request->K[MJD_PRECONDITIONER_FACTOR];

  PetscFunctionBegin;
  facts->memory = 1e6 * wish->settings.memory;
  if (facts->memory < 0) {
    PetscCall(MJDMemoryShare(request->pencil->comm, &facts->memory));
    facts->memory /= 2;
  }
  PetscCall(MJDPreconditionerPredict(factor, PETSC_TRUE, &facts->factor));
  MJDFacts hopeful = *facts;
  hopeful.memory *= ROUGH_FORECAST;
  if (MJDFactorRatio(wish, &hopeful) <= ROUGH_FORECAST &&
      (MJDIsTold(wish) || MJDIncompleteAllowance(wish, facts) == 0.0)) {
    PetscCall(MJDPreconditionerPredict(factor, PETSC_FALSE, &facts->factor));
    facts->factor.diameter = hopeful.factor.diameter;
  }
  const PetscReal ratio = MJDFactorRatio(wish, facts);
  if (MJDFinite(ratio))
    PetscCall(PetscSNPrintf(choice, MJD_LINE, "a factor of %.3g MB was predicted to cost %.2g times as much as none",
                            (double)(facts->factor.bytes / 1e6), (double)ratio));
  else
    PetscCall(PetscSNPrintf(choice, MJD_LINE, "a factor of %.3g MB would not fit in the %.3g MB of -eps_mjd_memory",
                            (double)(facts->factor.bytes / 1e6), (double)(facts->memory / 1e6)));
  PetscCall(PetscInfo(request->owner, "%s\n", choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDGatherFacts(const MJDRequest *request, MJDFacts *facts, char *choice)
{
  const MJDWish     *wish = &request->wish;
  MJDPreconditioner *user = &request->K[MJD_PRECONDITIONER_USER];

  PetscFunctionBegin;
  *facts = MJDFactsOf(request->pencil);
  PetscCall(MJDPencilHasBlockShell(request->pencil, &facts->block_shell));
  if (wish->pc == MJD_PC_GIVEN) {
    PetscCall(MJDPreconditionerSetUp(user, request->user));
    if ((wish->aim == MJD_AIM_TARGET && !user->inverse) || MJDIsTold(wish))
      PetscCall(MJDPreconditionerTryAdjoint(user));
    facts->user_pc      = !user->broken;
    facts->user_adjoint = user->adjoint;
    facts->user_inverse = user->inverse && !user->broken;
  }
  PetscCall(Survey(request, &facts->survey));
  if (MJDMayFactor(wish, facts)) PetscCall(MJDForecastFactor(request, facts, choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}
