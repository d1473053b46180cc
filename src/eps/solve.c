/* The outer iteration. */
#include "eps/mjdimpl.h"

/* Locked vectors pass their errors on to later ones, so they lock at the tolerance over this. Schur vectors pass on more. */
#define HERMITIAN_STRICTNESS 1.5
#define SCHUR_STRICTNESS     3

/* Frees all that a solve needs only while it runs. */
PetscErrorCode MJDRelease(EPS eps)
{
  EPS_MJD *mjd = eps->data;

  PetscFunctionBegin;
  PetscCall(MJDCorrectorRelease(&mjd->corrector));
  PetscCall(MJDPreconditionerDestroy(&mjd->corrector.K));
  PetscCall(PetscFree(mjd->corrector.equation.tasks));
  PetscCall(MJDBlockDestroy(&mjd->block));
  PetscCall(MJDExtractionDestroy(&mjd->extraction));
  PetscCall(MJDSpaceDestroy(&mjd->space));
  PetscCall(BVDestroy(&mjd->seeds.vectors));
  PetscCall(PetscFree(mjd->previous.entries));
  PetscCall(PetscFree(mjd->found.pairs));
  PetscCall(PetscFree(mjd->probes.discs));
  PetscCall(EPSDestroy(&mjd->probes.eps));
  PetscCall(PetscFree(mjd->plan.density.moments));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(EPS eps)
{
  EPS_MJD     *mjd = eps->data;
  MJDEquation *eq  = &mjd->corrector.equation;
  KSP          ksp;

  PetscFunctionBegin;
  PetscCall(PetscTime(&mjd->began));
  PetscCall(eps->ops->reset(eps));
  mjd->shown        = mjd->began;
  mjd->diagnosis[0] = '\0';
  mjd->found =
    (MJDFound){.wanted = eps->nev, .strictness = mjd->pencil.hermitian ? HERMITIAN_STRICTNESS : SCHUR_STRICTNESS};
  mjd->progress = (MJDProgress){.best = INFINITY};
  mjd->probes   = (MJDProbes){0};
  if (eps->nev == 1) mjd->found.strictness = 1; /* no other vector's error can mix in */
  PetscCheck(eps->nev <= eps->n - eps->nds, mjd->pencil.comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The deflation space leaves %" PetscInt_FMT " eigenvalues, fewer than -eps_nev", eps->n - eps->nds);

  /* A new target or preconditioner brings no new set-up. */
  PetscCall(MJDPrepareST(eps));
  PetscCall(STSetUp(eps->st));
  PetscCall(STGetKSP(eps->st, &ksp));
  PetscCall(MJDPencilDescribe(mjd->pencil.A.mat, mjd->pencil.B.mat, mjd->pencil.hermitian, &mjd->pencil));
  PetscCall(MJDPencilInspect(&mjd->pencil));
  PetscCall(MJDCollectSeeds(eps));
  PetscCall(MJDCorrectorCreate((PetscObject)eps, &mjd->pencil, ksp, &mjd->corrector));
  PetscCall(MJDMakePlan(eps));

  PetscCall(MJDSpaceCreate(&mjd->pencil, eps->V, MJDLargestBlock(mjd) + 1, &mjd->space));
  PetscCall(MJDSpaceReserve(&mjd->space, MJDBasisRoom(mjd)));
  mjd->space.tau = mjd->plan.target;
  if (mjd->plan.routes[0].test == MJD_TEST_FOLDED) mjd->space.origin = creal(mjd->plan.target);
  PetscCall(MJDBlockCreate(&mjd->space, &mjd->block));
  mjd->extraction =
    (MJDExtraction){.ds      = eps->ds,
                    .order   = MJDUserOrder(eps),
                    .refined = eps->extraction == EPS_REFINED || eps->extraction == EPS_REFINED_HARMONIC};
  PetscCall(PetscMalloc1(mjd->space.width, &eq->tasks));
  eq->U        = mjd->block.U;
  eq->Z        = mjd->block.Z;
  eq->rankone  = mjd->settings.rankone;
  eq->tikhonov = mjd->settings.tikhonov / mjd->pencil.A.scale;
  PetscCall(MJDTakeRoute(eps, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's stopping test has the last word, except that enough pairs are no success until their set stands. */
static PetscErrorCode MonitorAndTest(EPS eps)
{
  EPS_MJD  *mjd   = eps->data;
  MJDFound *found = &mjd->found;
  PetscInt  known;

  PetscFunctionBegin;
  PetscCall(MJDPublish(eps, &known));
  PetscCall(EPSMonitor(eps, eps->its, eps->nconv, eps->eigr, eps->eigi, eps->errest, known));
  PetscCall(MJDShowProgress(eps, PETSC_FALSE));
  if (eps->reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(eps->stopping(eps, eps->its, eps->max_it, eps->nconv, eps->nev, &eps->reason, eps->stoppingctx));
  if (eps->reason == EPS_CONVERGED_TOL && found->count >= found->wanted && !found->complete)
    eps->reason = eps->its < eps->max_it ? EPS_CONVERGED_ITERATING : EPS_DIVERGED_ITS;
  if (eps->reason == EPS_DIVERGED_ITS)
    PetscCall(
      PetscSNPrintf(mjd->diagnosis, MJD_LINE,
                    found->count < found->wanted
                      ? "The iteration limit was reached; raise -eps_max_it"
                      : "The iteration limit cut short the search for pairs that were passed over; raise -eps_max_it"));
  if (eps->reason || !found->complete) PetscFunctionReturn(PETSC_SUCCESS);

  /* The test asks for more than nev. */
  if (found->count >= eps->ncv || mjd->space.locked == eps->n || mjd->settings.simplified)
    eps->reason = EPS_CONVERGED_TOL;
  else {
    found->wanted   = found->count + 1;
    found->complete = found->settled = PETSC_FALSE;
    if (!mjd->space.size) PetscCall(MJDStartAfresh(eps));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the verified pairs in the EPS: eigenvectors of a Hermitian problem, Schur vectors of any other. */
static PetscErrorCode Finish(EPS eps)
{
  EPS_MJD  *mjd      = eps->data;
  MJDFound *found    = &mjd->found;
  PetscInt  verified = found->count, known;

  PetscFunctionBegin;
  const PetscReal error = mjd->block.count ? mjd->block.pairs[0].error : 0;
  if (!found->settled) PetscCall(MJDSettle(eps, &verified));
  if (eps->reason == EPS_DIVERGED_BREAKDOWN && verified < found->count &&
      !MJDFinite(cabs(found->pairs[verified].theta)))
    PetscCall(MJDDiagnoseInfinite(mjd));
  found->count     = verified;
  mjd->block.count = 0;
  PetscCall(MJDPublish(eps, &known));
  if (eps->nconv < mjd->published) eps->errest[eps->nconv] = error;
  for (PetscInt j = 0; j < eps->nconv; j++) {
    if (mjd->space.fixed) PetscCall(BVCopyColumn(eps->V, mjd->space.fixed + j, j));
    if (MJDSpaceIsDefinite(&mjd->space)) PetscCall(BVScaleColumn(eps->V, j, 1 / sqrt(mjd->pencil.B.scale)));
  }
  PetscCall(BVGetSizes(eps->V, NULL, NULL, &known));
  if (known > mjd->published) { /* the next set-up of any solver takes the arrays to be as long as V is wide */
    PetscCall(MJDPublishRoom(eps, known));
    PetscCall(MJDPublish(eps, &known));
  }
  PetscCall(MJDShowProgress(eps, PETSC_TRUE));
  PetscCall(MJDShowDiagnosis(eps));
  PetscCall(MJDRelease(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSSolve_MJD(EPS eps)
{
  const EPS_MJD *mjd = eps->data;

  PetscFunctionBegin;
  eps->reason = EPS_CONVERGED_ITERATING;
  PetscCall(Begin(eps));
  PetscCall(MJDStart(eps));
  while (!eps->reason) {
    eps->its++;
    PetscCall(MJDExtractAndLock(eps)); /* 1. the best pairs in span(V); converged ones are set aside */
    PetscCall(MJDConclude(eps));       /* 2. with enough of them: verify, and look for any passed over */
    PetscCall(MonitorAndTest(eps));
    if (!eps->reason) PetscCall(MJDSteer(eps)); /* 3. change course if progress is poor */
    if (eps->reason) break;
    if (mjd->probes.active)
      PetscCall(MJDProbe(eps)); /*    the search has moved inside the spectrum, where V is blind */
    else if (!mjd->block.count)
      PetscCall(MJDReplenish(eps)); /*    V is new or empty: there is nothing to correct yet */
    else {
      PetscCall(MJDRestart(eps, 0)); /* 4. shrink V if another block would not fit */
      PetscCall(MJDExpand(eps));     /* 5. solve the correction equations for T; V <- orth([V T]) */
    }
  }
  PetscCall(Finish(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the Schur basis into unit eigenvectors. */
PetscErrorCode EPSComputeVectors_MJD(EPS eps)
{
  const EPS_MJD *mjd = eps->data;

  PetscFunctionBegin;
  if (mjd->pencil.hermitian || !eps->nconv) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDRangeRotate(MJDLeading(eps->V, eps->nconv), mjd->found.X, eps->nconv));
  PetscCall(MJDRangeForget(eps->V));
  for (PetscInt j = 0, width; j < eps->nconv; j += width) { /* BVNormalize() fails on a rank without rows */
    PetscReal norm;

    width = MJDWidth(MJDJoin(eps->eigr[j], eps->eigi[j]));
    PetscCall(MJDRangeNorm((MJDRange){eps->V, j, width}, &norm));
    for (PetscInt k = 0; k < width; k++) PetscCall(BVScaleColumn(eps->V, j + k, 1 / norm));
  }
  PetscCall(BVSetActiveColumns(eps->V, 0, eps->nconv));
  PetscFunctionReturn(PETSC_SUCCESS);
}
