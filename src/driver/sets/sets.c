/* Chooses the way to a set, and repeats it more strictly if a pair fails its last test. */
#include "driver/sets/setsimpl.h"

/* *excess is 0, or the factor by which a pair misses the convergence test. */
static PetscErrorCode Attempt(MJDSets *sets, PetscReal *excess)
{
  const MJDRequest *request = &sets->request;
  MJDResult        *answer  = sets->result;
  const PetscBool   axial   = request->pencil->hermitian &&
                          (sets->options.all || sets->options.pieces || request->options.which != MJD_WHICH_UNKNOWN);
  char diagnosis[MJD_LINE];

  PetscFunctionBegin;
  PetscCall(MJDResultClear(answer));
  answer->ending = MJD_END_COMPLETE;
  sets->swept    = PETSC_FALSE;
  if (axial) PetscCall(MJDSolveInParts(sets, MJDSolveSet, MJDSetsDestroy));
  PetscCall(axial ? MJDSolveHermitianSet(sets) : MJDSolveGeneralSet(sets));
  PetscCall(MJDResultToUnits(request->pencil, request->Q, answer));
  *excess = 0;
  for (PetscInt j = 0; j < answer->count; j++)
    if (!answer->pairs[j].converged) *excess = 1;
  if (!sets->options.W || *excess > 0) PetscFunctionReturn(PETSC_SUCCESS);

  /* The pairs of a failed solve get their left vectors too, and its cause stands. */
  const MJDEnding ending = answer->ending;
  PetscCall(PetscArraycpy(diagnosis, answer->diagnosis, MJD_LINE));
  PetscCall(MJDSolveLeft(sets, excess));
  if (ending == MJD_END_COMPLETE) PetscFunctionReturn(PETSC_SUCCESS);
  answer->ending = ending;
  PetscCall(PetscArraycpy(answer->diagnosis, diagnosis, MJD_LINE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves only pairs that have passed, and says why a complete search gave too few. */
static PetscErrorCode Conclude(MJDSets *sets, PetscBool passed)
{
  MJDResult  *answer = sets->result;
  const char *why    = NULL;
  PetscBool  *keep;

  PetscFunctionBegin;
  if (!passed)
    why = sets->options.W ? "An eigenvalue is too ill-conditioned for its left and right vectors to pass the test "
                            "together; raise -eps_tol, or use -eps_conv_norm"
                          : "The slices pass errors on to each other that the tolerance does not allow; raise -eps_tol";
  else if (!sets->options.all && !sets->options.threshold.side && answer->count < sets->request.options.nev)
    why =
      sets->options.region
        ? "The region holds fewer eigenvalues than -eps_nev, as far as the search can tell; widen it, or use -eps_all"
      : sets->options.nonzero ? "There are fewer nonzero eigenvalues than -eps_nev; lower that"
                              : "There are fewer finite eigenvalues than -eps_nev; lower that";
  if (why && !MJDHasFailed(sets)) {
    answer->ending = MJD_END_STALLED;
    PetscCall(PetscStrncpy(answer->diagnosis, why, MJD_LINE));
  }
  if (MJDHasFailed(sets)) sets->evidence->proved = PETSC_FALSE;
  PetscCall(PetscMalloc1(answer->count, &keep));
  for (PetscInt j = 0, kept = 0; j < answer->count; j++) {
    keep[j] = answer->pairs[j].converged;
    if (keep[j] && sets->options.W) PetscCall(BVCopyColumn(sets->options.W, j, kept++));
  }
  PetscCall(MJDKeepPairs(sets->request.Q, keep, answer));
  PetscCall(PetscFree(keep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(const MJDRequest *request, const MJDSetOptions *options, MJDSets **state)
{
  PetscFunctionBegin;
  PetscCall(MJDSetsDestroy(state));
  PetscCall(PetscNew(state));
  (*state)->request = *request;
  (*state)->options = *options;
  MJDPreconditionersInit(request->owner, &(*state)->second, (*state)->K);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the inertia of a factor shows B to be positive definite. *state is left only by an error. */
PetscErrorCode MJDProveDefinite(const MJDRequest *request, const MJDSetOptions *options, MJDSets **state,
                                PetscBool *definite)
{
  MJDEvidence evidence = {0};
  MJDCount    count    = {INFINITY, -1};

  PetscFunctionBegin;
  PetscCall(Create(request, options, state));
  (*state)->evidence = &evidence;
  PetscCall(MJDCountMass(*state, &count));
  *definite = count.below == 0;
  PetscCall(MJDSetsDestroy(state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Whether the nev best pairs are many, and have a factor. In one search the work on the basis grows with the square of
   their number, and in slices with a moving shift only linearly.
*/
PetscErrorCode MJDPrefersSlices(const MJDRequest *request, PetscBool *sliced)
{
  const MJDOptions *options    = &request->options;
  MJDProperties     properties = MJDPropertiesOf(request->pencil);
  MJDPlan           plan;
  char              choice[MJD_LINE];

  PetscFunctionBegin;
  *sliced =
    options->nev > MANY_PAIRS && properties.hermitian && MJDMayFactor(options, &properties) && !MJDIsTold(options) &&
    !options->firm_limit && !request->fixed.count && !request->seeds.count &&
    (options->which == MJD_WHICH_TARGET ? options->pole == options->target
                                        : options->which == MJD_WHICH_LOWEST || options->which == MJD_WHICH_HIGHEST);
  if (!*sliced) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDGatherProperties(request, &properties, choice));
  MJDMakePlan(options, &properties, &plan);
  *sliced = plan.routes[0].method.preconditioner == MJD_PRECONDITIONER_FACTOR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the result and the evidence. *state is left only by an error. */
PetscErrorCode MJDSolveSet(const MJDRequest *request, const MJDSetOptions *options, MJDSets **state, MJDResult *result,
                           MJDEvidence *evidence)
{
  const MJDPencil *pencil     = request->pencil;
  PetscReal        strictness = options->W ? LEFT_STRICTNESS : 1, excess = 0;

  PetscFunctionBegin;
  PetscCheck(!options->nonzero || pencil->hermitian, pencil->comm, PETSC_ERR_SUP,
             "-eps_mjd_nonzero needs a Hermitian problem with a positive semidefinite B; for any other, give a target "
             "or a region (-rg_type) that leaves zero out");
  PetscCheck(!options->nonzero || pencil->host_aij || !pencil->A.sizes, pencil->comm, PETSC_ERR_SUP,
             "-eps_mjd_nonzero cannot tell zero from rounding in a shell whose rows differ so much in size; scale it, "
             "or give a region (-rg_type) that leaves zero out");
  PetscCall(Create(request, options, state));
  MJDSets *sets  = *state;
  sets->result   = result;
  sets->evidence = evidence;
  PetscCall(MJDSliceScaleRows(request->pencil->right, -1, request->fixed));
  PetscCall(MJDSliceScaleRows(request->pencil->right, -1, request->seeds));
  PetscCall(MJDRebalance(request));
  for (int attempt = 0; attempt < SET_ATTEMPTS; attempt++) {
    *evidence        = (MJDEvidence){0};
    sets->strictness = strictness;
    PetscCall(Attempt(sets, &excess));
    if (excess == 0.0 || MJDHasFailed(sets)) break;
    PetscCall(PetscInfo(request->owner, "A pair misses its last test by a factor of %g\n", (double)excess));
    strictness *= SET_STRICTER * excess;
    sets->options.partitions = 1;
  }
  PetscCall(Conclude(sets, excess == 0.0));
  evidence->its = sets->its;
  PetscCall(MJDSetsDestroy(state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also gives the user's KSP back. */
PetscErrorCode MJDSetsDestroy(MJDSets **state)
{
  MJDSets *sets = *state;

  PetscFunctionBegin;
  if (!sets) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDAuxiliaryDestroy(&sets->auxiliary));
  PetscCall(MJDSearchDestroy(&sets->search));
  PetscCall(MJDResultClear(&sets->part));
  for (int kind = 0; kind < MJD_PRECONDITIONERS; kind++) PetscCall(MJDPreconditionerDestroy(&sets->K[kind]));
  PetscCall(MJDPencilRelease(&sets->second));
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&sets->matrices[k]));
  for (int k = 0; k < 2; k++) PetscCall(BVDestroy(&sets->work[k]));
  PetscCall(BVDestroy(&sets->Q));
  PetscCall(BVDestroy(&sets->near));
  PetscCall(PetscFree(sets->sorted));
  PetscCall(PetscFree(sets->shown));
  PetscCall(PetscFree(sets->places));
  PetscCall(PetscFree(sets->counts));
  PetscCall(PetscFree(*state));
  PetscFunctionReturn(PETSC_SUCCESS);
}
