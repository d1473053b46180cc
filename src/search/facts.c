/* Finds out what planning needs to know. */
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
                    .complex_scalars = !MJD_REAL_BUILD,
                    .norm_a          = pencil->A.norm,
                    .norm_b          = pencil->B.norm};
}

static PetscErrorCode Survey(const MJDRequest *request, MJDSurvey *survey)
{
  const MJDWish     *wish   = &request->wish;
  MJDPencil         *pencil = request->pencil;
  MJDPreconditioner *rows   = &request->K[MJD_PRECONDITIONER_ROWS];

  PetscFunctionBegin;
  if (pencil->hermitian && pencil->B.mat) {
    PetscCall(MJDSurveyHermitian(pencil, &pencil->B, PETSC_MAX_REAL, survey));
    PetscCheck(survey->lowest > -1e4 * MJD_EPS * pencil->B.norm, pencil->comm, PETSC_ERR_USER_INPUT, MJD_INDEFINITE_B);
  }
  if (wish->settings.simplified) PetscFunctionReturn(PETSC_SUCCESS);
  if (pencil->hermitian && !pencil->B.mat) {
    PetscCall(MJDSurveyHermitian(pencil, &pencil->A, creal(wish->target), survey));
    survey->surrounded = survey->lowest < creal(wish->target) && creal(wish->target) < survey->highest;
  } else if (wish->aim == MJD_AIM_TARGET) {
    if (wish->pc != MJD_PC_FORBIDDEN) PetscCall(MJDPreconditionerSetUp(rows, (MJDRecipe){.shift = wish->target}));
    PetscCall(MJDSurveyGeneral(pencil, request->Q, wish->target, rows->diagonal, survey));
  } else if (!pencil->B.mat) PetscCall(MJDSurveyGeneral(pencil, request->Q, 0, NULL, survey));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDGatherFacts(const MJDRequest *request, MJDFacts *facts)
{
  const MJDWish     *wish = &request->wish;
  MJDPreconditioner *user = &request->K[MJD_PRECONDITIONER_USER];

  PetscFunctionBegin;
  *facts = MJDFactsOf(request->pencil);
  if (wish->pc == MJD_PC_GIVEN) {
    PetscCall(MJDPreconditionerSetUp(user, request->user));
    if (wish->aim == MJD_AIM_TARGET || MJDIsTold(wish)) PetscCall(MJDPreconditionerTryAdjoint(user));
    facts->user_pc      = !user->broken;
    facts->user_adjoint = user->adjoint;
  }
  PetscCall(Survey(request, &facts->survey));
  PetscFunctionReturn(PETSC_SUCCESS);
}
