/* Runs a solve for the EPS: its monitors and its stopping test listen, and it receives the result. */
#include "eps/mjdimpl.h"
#include "matrix/cores.h"
#include "matrix/threads.h"

/* The user's stopping test has the last word, except that enough pairs are no success until their set stands. */
static PetscErrorCode Hear(void *context, PetscInt its, const MJDStatus *status, PetscBool complete, MJDEnding *ending)
{
  EPS eps = context;

  PetscFunctionBegin;
  eps->its = its;
  PetscCall(MJDPublish(eps, status));
  const PetscInt known = PetscMin(eps->nconv + status->block_count, eps->ncv); /* monitors have arrays of that length */
  PetscCall(MJDTransformValues(eps, known));
  PetscCall(EPSMonitor(eps, its, PetscMin(eps->nconv, known), eps->eigr, eps->eigi, eps->errest, known));
  PetscCall(MJDShowProgress(eps, status, PETSC_FALSE));
  if (*ending) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall((MJDHasThreshold(eps) ? EPSStoppingBasic : eps->stopping)(eps, its, eps->max_it, eps->nconv, eps->nev,
                                                                      &eps->reason, eps->stoppingctx));
  if (eps->reason == EPS_CONVERGED_TOL && eps->nconv >= eps->nev && !complete)
    eps->reason = its < eps->max_it ? EPS_CONVERGED_ITERATING : EPS_DIVERGED_ITS;
  if (eps->reason) *ending = eps->reason == EPS_DIVERGED_ITS ? MJD_END_LIMIT : MJD_END_TOLD;
  else if (complete && eps->nconv >= eps->ncv) *ending = MJD_END_COMPLETE; /* the test wants more than fit */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On one rank a stopping test of the user's can end a long factorization. Hear() then asks it again. */
static PetscErrorCode Wait(void *context, PetscReal share_done)
{
  EPS                eps    = context;
  EPSConvergedReason reason = EPS_CONVERGED_ITERATING;

  PetscFunctionBegin;
  PetscCall(MJDShowFactoring(eps, share_done));
  if (share_done > 0 && share_done < 1 && eps->stop == EPS_STOP_USER && MJDData(eps)->pencil.ranks == 1)
    PetscCall(eps->stopping(eps, eps->its, eps->max_it, eps->nconv, eps->nev, &reason, eps->stoppingctx));
  PetscFunctionReturn(reason == EPS_CONVERGED_USER ? PETSC_ERR_SIG : PETSC_SUCCESS);
}

static PetscErrorCode Receive(EPS eps, const MJDResult *result)
{
  const MJDStatus status = {.found       = result->pairs,
                            .found_count = result->count,
                            .wanted      = eps->which == EPS_ALL || !eps->nev ? result->count : eps->nev};
  PetscInt        columns;

  PetscFunctionBegin;
  if (!eps->reason) eps->reason = result->ending == MJD_END_COMPLETE ? EPS_CONVERGED_TOL : EPS_DIVERGED_BREAKDOWN;
  PetscCall(BVGetSizes(eps->V, NULL, NULL, &columns));
  PetscCall(MJDPublishRoom(eps, columns)); /* any solver's next set-up takes the arrays to be as long as V is wide */
  PetscCall(MJDPublish(eps, &status));
  if (eps->nconv < MJDData(eps)->published) eps->errest[eps->nconv] = result->next_error;
  if (eps->which == EPS_ALL) eps->nev = eps->nconv; /* where callers of Krylov-Schur look for the count */
  if (eps->ncv == MJDData(eps)->defaults.ncv) eps->ncv = MJDData(eps)->defaults.ncv = PetscMax(eps->ncv, eps->nconv);
  PetscCall(MJDShowProgress(eps, &status, PETSC_TRUE));
  PetscCall(MJDShowDiagnosis(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees what a request referred to, except the preconditioners that may serve again. */
static PetscErrorCode Retire(EPS_MJD *mjd)
{
  PetscFunctionBegin;
  PetscCall(MJDReciprocalDestroy(&mjd->reciprocal));
  PetscCall(BVDestroy(&mjd->start));
  PetscCall(PCDestroy(&mjd->solver_pc));
  PetscCall(MJDPencilRelease(&mjd->pencil));
  PetscCall(MJDPreconditionersRetire(mjd->K, mjd->recycled.mixture != NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Slices end at nev pairs. If the user's stopping test wants more, one search has to take their place. */
static PetscErrorCode AcceptsSlices(EPS eps, PetscBool *accepts)
{
  const MJDResult *result = &MJDData(eps)->result;
  const MJDStatus  status = {.found = result->pairs, .found_count = result->count};
  MJDEnding        ending = MJD_END_NOT_YET;

  PetscFunctionBegin;
  if (result->ending != MJD_END_COMPLETE || eps->stopping == EPSStoppingBasic) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Hear(eps, eps->its, &status, PETSC_TRUE, &ending));
  *accepts = ending != MJD_END_NOT_YET;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One solve with the similarity that is due. If a fitted one turns out not to exist, the last result stands. */
static PetscErrorCode Attempt(EPS eps, PetscBool *again)
{
  EPS_MJD         *mjd     = eps->data;
  const PetscInt64 earlier = mjd->attempts.count ? mjd->pencil.products : 0;
  MJDRequest       request;
  MJDSetOptions    set;

  PetscFunctionBegin;
  if (eps->which == EPS_ALL) eps->nev = 1;
  PetscCall(MJDMakeRequest(eps, &request));
  mjd->pencil.products += earlier;
  *again = PETSC_FALSE;
  if (mjd->attempts.similarity == MJD_SIMILARITY_FITTED && !mjd->pencil.excess) PetscFunctionReturn(PETSC_SUCCESS);
  eps->reason   = EPS_CONVERGED_ITERATING;
  mjd->evidence = (MJDEvidence){0};
  if (eps->twosided && !eps->W) PetscCall(BVDuplicate(eps->V, &eps->W));
  eps->ninil = 0;
  PetscCall(MJDReadSelection(eps, &set));
  request.warned  = &mjd->warned;
  request.monitor = (MJDMonitor){Hear, Wait, eps};
  if (!set.all && !set.threshold.side && !set.W) PetscCall(MJDPrefersSlices(&request, &set.sliced));
  request.recycled = MJDIsPlain(&set) ? &mjd->recycled : NULL;
  if (!request.recycled || mjd->pencil.excess) {
    PetscCall(MJDRecycledClear(&mjd->recycled));
    PetscCall(MJDPreconditionersRetire(mjd->K, PETSC_FALSE));
  }
  MJDRequest posed = request;
  PetscCall(MJDReciprocalBegin(&posed, &set, &mjd->reciprocal));
  if (!MJDIsPlain(&set)) PetscCall(MJDSolveSet(&posed, &set, &mjd->sets, &mjd->result, &mjd->evidence));
  if (set.sliced) PetscCall(AcceptsSlices(eps, &set.sliced));
  posed.recycled = &mjd->recycled;
  if (MJDIsPlain(&set)) PetscCall(MJDSolve(&posed, &mjd->solver, &mjd->result));
  if (mjd->reciprocal) PetscCall(MJDSolverDestroy(&mjd->solver)); /* it refers to the reciprocal pencil */
  PetscCall(MJDReciprocalEnd(&mjd->reciprocal, &mjd->result, &mjd->evidence));
  if (mjd->pencil.excess) PetscCall(MJDRecycledClear(&mjd->recycled)); /* Weyl's bound holds only in one basis */
  PetscCall(MJDRecoverVectors(&request, &mjd->result, &mjd->attempts));
  const PetscBool converged = eps->reason ? eps->reason == EPS_CONVERGED_TOL : mjd->result.ending == MJD_END_COMPLETE;
  PetscCall(MJDNextAttempt(&request, &mjd->result, converged, &mjd->attempts, again));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A wide similarity would ruin a deflation space, and the products of left vectors with right ones. */
static PetscErrorCode Solve(EPS eps)
{
  EPS_MJD        *mjd   = eps->data;
  const PetscBool plain = eps->nds || eps->twosided || mjd->settings.simplified;

  PetscFunctionBegin;
  eps->reason = EPS_CONVERGED_ITERATING;
  if (mjd->defaults.balance) eps->balance = mjd->defaults.balance;
  mjd->defaults.balance = EPS_BALANCE_NONE;
  PetscCall(PetscTime(&mjd->began));
  mjd->shown  = mjd->began;
  mjd->warned = PETSC_FALSE;
  PetscCall(MJDSolverDestroy(&mjd->solver));
  PetscCall(MJDSetsDestroy(&mjd->sets));
  PetscCall(Retire(mjd)); /* the last solve may have ended in an error */
  PetscCall(MJDResultClear(&mjd->result));
  mjd->evidence   = (MJDEvidence){0};
  mjd->attempts   = (MJDAttempts){.similarity = plain ? MJD_SIMILARITY_NONE : MJD_SIMILARITY_EXACT};
  mjd->warning[0] = 0;
  PetscCall(MJDCheckSelection(eps)); /* a new region brings no new set-up */
  for (PetscBool again = PETSC_TRUE; again;) {
    PetscCall(Attempt(eps, &again));
    PetscCall(Retire(mjd));
  }
  eps->its = PetscMax(eps->its, mjd->evidence.its);
  PetscCall(MJDDescribeDoubts(&mjd->pencil, &mjd->result, &mjd->attempts, mjd->warning));
  PetscCall(Receive(eps, &mjd->result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The host's thread settings and floating-point mode come back also after an error. A shell's product is most of the
   work, so unless the user sets our threads the cores are left to whatever BLAS it calls.
*/
PetscErrorCode EPSSolve_MJD(EPS eps)
{
  EPS_MJD        *mjd   = eps->data;
  const PetscBool named = mjd->threads > 0;
  MJDThreadScope  scope;

  PetscFunctionBegin;
  if (!named && !mjd->cores) PetscCall(MJDDefaultThreads(PetscObjectComm((PetscObject)eps), &mjd->cores));
  MJDThreadsBegin((int)(named ? mjd->threads : mjd->cores), !named && !mjd->pencil.A.entries, &scope);
  mjd->threads_used           = scope.threads;
  const PetscErrorCode status = Solve(eps);
  MJDThreadsEnd(&scope);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSComputeVectors_MJD(EPS eps)
{
  return MJDResultEigenvectors(&MJDData(eps)->result, eps->V);
}
