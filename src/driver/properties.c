/* Finds out what planning needs to know of the problem, and derives requests from requests. */
#include "precond/direct/direct.h"
#include "driver/search.h"
#include "matrix/bounds.h"

/* The properties that take no product to find */
MJDProperties MJDPropertiesOf(const MJDPencil *pencil)
{
  return (MJDProperties){.n               = pencil->n,
                         .ranks           = pencil->ranks,
                         .hermitian       = pencil->hermitian,
                         .generalized     = pencil->B.mat != NULL,
                         .adjoint         = pencil->adjoint,
                         .entries         = pencil->A.entries && pencil->B.entries,
                         .host_aij        = pencil->host_aij,
                         .singular        = pencil->rows.massless,
                         .rows            = pencil->rows,
                         .complex_scalars = !MJD_REAL_BUILD,
                         .norm_a          = pencil->A.norm,
                         .norm_b          = pencil->B.norm};
}

/* The outer request, for `nev` pairs around another target or at an end. They are ordered by their values alone. */
MJDRequest MJDSubrequest(const MJDRequest *outer, MJDWhich which, MJDComplex target, PetscInt nev)
{
  const MJDProperties properties = MJDPropertiesOf(outer->pencil);
  MJDRequest          request    = *outer;
  MJDOptions         *options    = &request.options;

  options->which  = which;
  options->target = options->pole = which == MJD_WHICH_TARGET ? target : INFINITY;
  options->harmonic               = options->harmonic && which == MJD_WHICH_TARGET;
  options->nev                    = nev;
  options->settings.simplified    = PETSC_FALSE;
  if (!options->own_limit || outer->options.settings.simplified) options->limit = MJDDefaultBasis(options, &properties);
  request.criterion.order.key   = NULL;
  request.criterion.by_distance = which == MJD_WHICH_TARGET;
  request.criterion.centre      = target;
  return request;
}

/* Bounds of the spectrum. For a pencil, which must be in host AIJ format, they are those with a lumped B. */
PetscErrorCode MJDBoundsOfRim(const MJDRequest *request, MJDBounds *bounds)
{
  Vec weights = NULL;

  PetscFunctionBegin;
  if (request->pencil->B.mat) PetscCall(MJDPencilInverseMasses(request->pencil, &weights));
  PetscCall(MJDBoundsGeneral(request->pencil, request->Q, 0, weights, bounds));
  PetscCall(VecDestroy(&weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses a B that is declared definite, if Lanczos steps show a negative eigenvalue. */
static PetscErrorCode CheckMass(MJDPencil *pencil)
{
  MJDBounds masses;

  PetscFunctionBegin;
  if (!pencil->hermitian || !pencil->B.mat || pencil->bounded) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDBoundsHermitian(pencil, &pencil->B, PETSC_MAX_REAL, &masses));
  PetscCheck(masses.lowest > -1e4 * MJD_EPS * pencil->B.norm, pencil->comm, PETSC_ERR_USER_INPUT, MJD_INDEFINITE_B);
  pencil->bounded = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDEstimateBounds(const MJDRequest *request, MJDBounds *bounds)
{
  const MJDOptions  *options = &request->options;
  MJDPencil         *pencil  = request->pencil;
  MJDPreconditioner *rows    = &request->K[MJD_PRECONDITIONER_ROWS];

  PetscFunctionBegin;
  if (options->settings.simplified) PetscFunctionReturn(PETSC_SUCCESS);
  if (request->recycled && request->recycled->cache.present && !MJDArePending(&request->recycled->cache.bounds))
    *bounds = request->recycled->cache.bounds;
  else if (pencil->hermitian && !pencil->B.mat) {
    const PetscReal target = creal(options->target), rounding = MJDRoundingOf(MJDPencilSize(pencil, target));

    PetscCall(MJDBoundsHermitian(pencil, &pencil->A, target, bounds));
    bounds->surrounded = bounds->lowest + rounding < target && target < bounds->highest - rounding;
  } else if (options->which == MJD_WHICH_TARGET) {
    if (options->pc != MJD_PC_FORBIDDEN) PetscCall(MJDPreconditionerSetUp(rows, (MJDRecipe){.shift = options->target}));
    PetscCall(MJDBoundsGeneral(pencil, request->Q, options->target, rows->diagonal, bounds));
  } else if (!pencil->hermitian && (!pencil->B.mat || pencil->host_aij)) PetscCall(MJDBoundsOfRim(request, bounds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   A rough forecast is cheap. Only a factor that it leaves in the running is analysed, unless an incomplete one
   goes first. `choice` gets the reasons.
*/
PetscErrorCode MJDForecastFactor(const MJDRequest *request, MJDProperties *properties, char *choice)
{
  const MJDOptions  *options = &request->options;
  MJDPreconditioner *factor  = &request->K[MJD_PRECONDITIONER_FACTOR];

  PetscFunctionBegin;
  properties->memory = 1e6 * options->settings.memory;
  if (properties->memory < 0) {
    PetscCall(MJDMemoryShare(request->pencil->comm, &properties->memory));
    properties->memory /= 2;
  }
  PetscCall(MJDPreconditionerPredict(&request->K[MJD_PRECONDITIONER_INCOMPLETE], PETSC_TRUE, &properties->incomplete));
  PetscCall(MJDPreconditionerPredict(&request->K[MJD_PRECONDITIONER_MULTIGRID], PETSC_TRUE, &properties->multigrid));
  PetscCall(MJDPreconditionerPredict(factor, PETSC_TRUE, &properties->factor));
  MJDProperties hopeful = *properties;
  hopeful.memory *= ROUGH_FORECAST;
  if (MJDFactorRatio(options, &hopeful) <= ROUGH_FORECAST &&
      (MJDIsTold(options) || MJDIncompleteAllowance(options, properties) == 0.0)) {
    PetscCall(MJDPreconditionerPredict(factor, PETSC_FALSE, &properties->factor));
    properties->factor.diameter = hopeful.factor.diameter;
  }
  const PetscReal ratio = MJDFactorRatio(options, properties);
  if (MJDFinite(ratio))
    PetscCall(PetscSNPrintf(choice, MJD_LINE, "a factor of %.3g MB was predicted to cost %.2g times as much as none",
                            (double)(properties->factor.bytes / 1e6), (double)ratio));
  else
    PetscCall(PetscSNPrintf(choice, MJD_LINE, "a factor of %.3g MB would not fit in the %.3g MB of -eps_mjd_memory",
                            (double)(properties->factor.bytes / 1e6), (double)(properties->memory / 1e6)));
  PetscCall(PetscInfo(request->owner, "%s\n", choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Whether the target is so small beside a typical row of a stiffness matrix that it should lie at the rim of the
   spectrum. If a factor wins on that assumption, only the routes behind it need the bounds.
*/
static PetscBool SeemsAtRim(const MJDOptions *options, const MJDProperties *properties)
{
  return properties->generalized && options->which == MJD_WHICH_TARGET && properties->rows.diagonal_sign &&
         cabs(options->target) < MJD_NEGLIGIBLE_SHARE * properties->rows.typical && MJDMayFactor(options, properties);
}

PetscErrorCode MJDGatherProperties(const MJDRequest *request, MJDProperties *properties, char *choice)
{
  const MJDOptions  *options = &request->options;
  MJDPreconditioner *user    = &request->K[MJD_PRECONDITIONER_USER];

  PetscFunctionBegin;
  *properties = MJDPropertiesOf(request->pencil);
  PetscCall(MJDPencilHasBlockShell(request->pencil, &properties->block_shell));
  if (options->pc == MJD_PC_GIVEN) {
    PetscCall(MJDPreconditionerSetUp(user, request->user));
    if ((options->which == MJD_WHICH_TARGET && !user->inverse) || MJDIsTold(options))
      PetscCall(MJDPreconditionerTryAdjoint(user));
    properties->user_pc      = user->broken ? MJD_PC_UNUSABLE : user->inverse ? MJD_PC_INVERSE : MJD_PC_APPROXIMATE;
    properties->user_adjoint = user->adjoint;
  }
  PetscCall(CheckMass(request->pencil));
  const PetscBool at_rim = SeemsAtRim(options, properties);
  if (at_rim) {
    properties->bounds = MJDPendingBounds();
    PetscCall(MJDForecastFactor(request, properties, choice));
    if (MJDFactorRatio(options, properties) <= 1) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MJDEstimateBounds(request, &properties->bounds));
  if (at_rim ? properties->bounds.surrounded : MJDMayFactor(options, properties))
    PetscCall(MJDForecastFactor(request, properties, choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}
