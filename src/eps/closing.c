/*
   Decides whether the pairs found are the answer.

   Their residuals are computed anew from the matrices. Then a closing search starts from fresh
   random vectors, with the pairs deflated: if the best that it finds is clearly worse than the last
   wanted pair, the set stands. Otherwise the better pair joins the set and all this repeats.

   Where that search is blind, probe.c goes on with it.

   The search is left out when the solve itself was one: it began with random vectors, more of them
   than any cluster found has members, and applied only filters that favour the better eigenvalues.
*/
#include "eps/mjdimpl.h"

#define CLUSTER        1e3 /* eigenvalues within this many error radii may hide one another */
#define LEAST_SEARCH   3   /* iterations of a closing search */
#define SPARE_SEARCHES 20  /* beyond two for each wanted pair */
#define RUNNER_UP      3   /* the margin for the second pair */
#define PLAIN_STEPS    16  /* Krylov steps that open a search with a preconditioner */
#define MOST_RETRIES   5

/* x = the unit vector with coordinates X(:, j), and its images; the pair's theta is the value that leaves the least residual. */
static PetscErrorCode Measure(MJDSpace *space, MJDSmall X, PetscInt j, MJDVec v[3], MJDPair *pair)
{
  const BV   bases[] = {space->V, space->AV, space->BV};
  MJDVec    *x = &v[0], *Ax = &v[1], *Bx = space->BV == space->V ? x : &v[2];
  MJDComplex numerator, denominator;
  PetscReal  norm;

  PetscFunctionBegin;
  for (int k = 0; k < (Bx == x ? 2 : 3); k++) {
    v[k].width = pair->width;
    PetscCall(BVSetActiveColumns(bases[k], 0, space->size));
    for (PetscInt part = 0; part < pair->width; part++)
      PetscCall(BVMultVec(bases[k], 1.0, 0.0, v[k].part[part], MJDAt(X, 0, j + part)));
  }
  const MJDVec *test = space->pencil->hermitian ? x : Bx;
  PetscCall(MJDVecNorm(x, &norm));
  PetscCall(MJDVecDot(test, Ax, &numerator));
  PetscCall(MJDVecDot(test, Bx, &denominator));
  pair->theta  = (space->pencil->hermitian ? creal(numerator) : numerator) / creal(denominator);
  pair->weight = space->pencil->hermitian ? creal(denominator) / (norm * norm) : sqrt(creal(denominator)) / norm;
  if (MJDFinite(cabs(pair->theta))) PetscCall(MJDVecAXPY(Ax, -pair->theta, Bx));
  PetscCall(MJDVecNorm(Ax, &pair->residual));
  pair->residual /= norm;
  pair->theta += space->origin;
  if (pair->width == 1) PetscFunctionReturn(PETSC_SUCCESS);

  /* SLEPc wants the positive imaginary part first, and knows a pair by that part alone. */
  for (PetscInt i = 0; i < space->size && cimag(pair->theta) < 0; i++) *MJDAt(X, i, j + 1) *= -1;
  pair->theta =
    CMPLX(creal(pair->theta), PetscMax(fabs(cimag(pair->theta)), MJD_EPS * MJD_EPS * space->pencil->A.norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the first `count` found pairs from the eigenvectors X, and counts the leading ones that pass. */
static PetscErrorCode Verify(EPS eps, MJDSmall X, PetscInt count, PetscInt *verified)
{
  EPS_MJD  *mjd  = eps->data;
  MJDVec    v[3] = {0};
  PetscBool infinite;

  PetscFunctionBegin;
  *verified = 0;
  for (int k = 0; k < 3; k++) PetscCall(MJDVecCreate(mjd->pencil.A.mat, mjd->pencil.pairs, &v[k]));
  for (PetscInt j = 0; j < count; j += mjd->found.pairs[j].width) {
    MJDPair *pair = &mjd->found.pairs[j];

    pair->width = mjd->extraction.candidates[j].width;
    PetscCall(Measure(&mjd->space, X, j, v, pair));
    PetscCall(MJDIsInfinite(mjd, pair, &v[0], &infinite));
    if (infinite) pair->theta = INFINITY;
    PetscCall(MJDJudge(eps, 1, pair));
    pair->key = eps->arbitrary ? mjd->extraction.candidates[j].key : pair->theta;
    if (pair->converged && *verified == j) *verified += pair->width;
    if (pair->width == 1) continue;
    pair[1]       = *pair;
    pair[1].width = 0;
    pair[1].theta = conj(pair->theta);
  }
  for (int k = 0; k < 3; k++) PetscCall(MJDVecDestroy(&v[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Solves the problem projected on the locked vectors, with fresh products. That undoes the errors
   of deflation, sorts the pairs and drops those beyond the wanted. It leaves V empty.
*/
PetscErrorCode MJDSettle(EPS eps, PetscInt *verified)
{
  EPS_MJD         *mjd        = eps->data;
  MJDSpace        *space      = &mjd->space;
  MJDFound        *found      = &mjd->found;
  MJDExtraction   *extraction = &mjd->extraction;
  const PetscBool  general = mjd->pencil.B.mat && !mjd->pencil.hermitian, refined = extraction->refined;
  const MJDComplex tau = space->tau;
  MJDSmall         X   = {0};

  PetscFunctionBegin;
  *verified = mjd->block.count = 0;
  if (!found->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(MJD_Verify, 0, 0, 0, 0));
  space->locked = space->fixed;
  PetscCall(MJDSpaceReserve(space, found->count));
  PetscCall(MJDSpaceSetTest(space, general ? MJD_TEST_HARMONIC : MJD_TEST_RITZ, INFINITY));
  PetscCall(MJDFeed(eps, (MJDRange){space->Q, space->fixed, found->count}));
  extraction->refined = PETSC_FALSE;
  PetscCall(MJDExtract(space, space->size, extraction));
  extraction->refined = refined;

  const PetscInt m = space->size;
  found->count     = MJDWhole(extraction, PetscMin(found->wanted, m));
  PetscCall(MJDSmallCreate(m, m, &X));
  if (mjd->pencil.hermitian) MJDSmallCopy(m, m, extraction->Y, X);
  else PetscCall(MJDExtractEigenvectors(space, extraction, X));
  PetscCallMPI(MPI_Bcast(X.entries, (PetscMPIInt)(m * m), MPIU_SCALAR, 0, mjd->pencil.comm));
  PetscCall(Verify(eps, X, found->count, verified));
  *verified = PetscMin(*verified, extraction->sorted);
  PetscCall(MJDSmallCreate(found->count, found->count, &found->X));
  PetscCall(MJDSmallMult(PETSC_TRUE, found->count, found->count, m, extraction->Y, X, found->X));
  PetscCall(PetscFree(X.entries));

  PetscCall(MJDSpaceRotate(space, extraction->Y, found->count, 0));
  PetscCall(MJDSpaceLock(space, space->V, general ? space->W : space->BV, found->count));
  space->size = 0;
  space->tau  = tau;
  PetscCall(PetscLogEventEnd(MJD_Verify, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the solve was a closing search itself, or cannot have one */
static PetscBool NeedsNoSearch(const EPS_MJD *mjd)
{
  const MJDFound *found = &mjd->found;

  if (mjd->settings.simplified || !MJDSpaceUnexplored(&mjd->space)) return PETSC_TRUE;
  if (found->witnesses < 2 || found->unfair || mjd->block.count <= PetscMax(found->given - found->count, 0))
    return PETSC_FALSE;
  for (const MJDPair *a = found->pairs; a < found->pairs + found->count; a++) {
    PetscInt members = 0;

    for (const MJDPair *b = found->pairs; b < found->pairs + found->count; b++)
      members +=
        cabs(a->theta - b->theta) <= CLUSTER * (MJDPairRadius(a) + MJDPairRadius(b) + MJDRoundingLevel(mjd, a->theta));
    if (members >= found->witnesses) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static PetscErrorCode BeginSearch(EPS eps)
{
  EPS_MJD *mjd = eps->data;

  PetscFunctionBegin;
  PetscCall(PetscInfo(eps, "Iteration %" PetscInt_FMT " begins a closing search\n", eps->its));
  mjd->found.settled_at = eps->its;
  if (++mjd->found.searches > SPARE_SEARCHES + 2 * mjd->found.wanted) {
    eps->reason = EPS_DIVERGED_BREAKDOWN;
    PetscCall(PetscSNPrintf(mjd->diagnosis, MJD_LINE,
                            "Each search finds eigenvalues that seem better than the last: they are too "
                            "ill-conditioned to be ordered; lower -eps_tol"));
  }
  MJDResetProgress(mjd);
  if (mjd->found.unfair && mjd->corrector.method.inner == MJD_INNER_CHEBYSHEV)
    PetscCall(MJDTakeRoute(eps, (mjd->plan.current + 1) % mjd->plan.count));
  PetscCall(MJDStartAfresh(eps));

  /* A preconditioner draws the search towards its own shift, which need not be the wanted end. */
  if (mjd->corrector.method.preconditioner == MJD_PRECONDITIONER_PC && mjd->plan.aim != MJD_AIM_TARGET)
    PetscCall(MJDKrylovSteps(eps, creal(mjd->found.pairs[mjd->found.count - 1].theta), PLAIN_STEPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Some eigenvector fails although its Schur vector passed: all are polished to a stricter tolerance, unless it is an infinite eigenvalue's. */
static PetscErrorCode Retry(EPS eps, PetscInt failed)
{
  EPS_MJD       *mjd  = eps->data;
  const MJDPair *pair = &mjd->found.pairs[failed];

  PetscFunctionBegin;
  if (!MJDFinite(cabs(pair->theta))) {
    PetscCall(MJDYieldToInfinite(eps));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  mjd->found.strictness *= PetscMin(PetscMax(4, 2 * pair->residual / pair->goal), 1e3);
  PetscCall(PetscInfo(eps,
                      "Pair %" PetscInt_FMT " fails with its true residual; locking now at the tolerance over %g\n",
                      failed, (double)mjd->found.strictness));
  if (++mjd->found.retries <= MOST_RETRIES) PetscCall(MJDReopen(eps, PETSC_TRUE));
  else {
    eps->reason = EPS_DIVERGED_BREAKDOWN;
    PetscCall(MJDDiagnoseRounding(eps, pair->error));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   A missed eigenvector has a share of at most radius / gap in the leading vector, and began with
   about 1 / sqrt(n). With several start vectors it is most unlikely to have begun with much less.
*/
static PetscReal Margin(const EPS_MJD *mjd)
{
  return PetscMin(MJDCurrentRoute(mjd)->block, mjd->found.starters) >= 4 ? 30
                                                                         : 100 + 10 * sqrt((PetscReal)mjd->pencil.n);
}

/* Settles the pairs, and opens them again if one fails. */
static PetscErrorCode SettleOrRetry(EPS eps)
{
  MJDFound *found = &((EPS_MJD *)eps->data)->found;
  PetscInt  verified;

  PetscFunctionBegin;
  PetscCall(MJDSettle(eps, &verified));
  found->settled = verified >= PetscMax(found->count, found->wanted);
  if (!found->settled) PetscCall(Retry(eps, PetscMin(verified, found->count - 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes in what the last probe brought, and aims the next. A vector that needs more work returns us to the iteration. */
static PetscErrorCode ConcludeProbe(EPS eps, const MJDPair *last)
{
  EPS_MJD  *mjd   = eps->data;
  MJDFound *found = &mjd->found;
  PetscBool done  = !mjd->block.count;

  PetscFunctionBegin;
  if (!done && last) PetscCall(MJDIsBeyond(eps, &mjd->block.pairs[0], last, 0, &done));
  if (done && last && !found->settled) PetscCall(SettleOrRetry(eps));
  mjd->probes.active = done && (!last || found->settled);
  if (!mjd->probes.active) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDAimProbe(eps));
  found->complete = last && !mjd->probes.active;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A closing search is over when its best pair is clearly behind the last wanted one. */
static PetscErrorCode ConcludeSearch(EPS eps, const MJDPair *last)
{
  EPS_MJD        *mjd        = eps->data;
  MJDFound       *found      = &mjd->found;
  const MJDPair  *lead       = &mjd->block.pairs[0];
  const PetscBool exhaustive = !MJDSpaceUnexplored(&mjd->space);

  PetscFunctionBegin;
  if (mjd->block.count && (exhaustive || lead->converged || eps->its > found->settled_at + LEAST_SEARCH))
    PetscCall(MJDIsBeyond(eps, lead, last, exhaustive ? 1 : Margin(mjd), &found->complete));

  /* Once its shift is released the leading pair outruns the rest, and a better one on the target's other side may be the runner-up. */
  if (found->complete && !exhaustive && mjd->plan.aim == MJD_AIM_TARGET &&
      MJDCurrentRoute(mjd)->shifting == MJD_SHIFT_RELEASED && lead->width < mjd->block.count)
    PetscCall(MJDIsBeyond(eps, lead + lead->width, last, RUNNER_UP, &found->complete));
  if (found->complete) PetscCall(MJDBeginProbes(eps, PETSC_FALSE));
  if (mjd->probes.active) found->complete = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iteration is over when it holds nothing better than the last wanted pair. */
static PetscErrorCode ConcludeIteration(EPS eps, const MJDPair *last)
{
  EPS_MJD        *mjd      = eps->data;
  MJDFound       *found    = &mjd->found;
  const PetscBool searched = NeedsNoSearch(mjd);
  const PetscBool warm     = searched && found->given && MJDSpaceUnexplored(&mjd->space) && !mjd->settings.simplified;
  PetscBool       beyond   = PETSC_TRUE;

  PetscFunctionBegin;
  /* The user's vectors converge early and prove nothing, so then the evidence must reach one pair past them. */
  if (warm && eps->its <= LEAST_SEARCH) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = 0;
       j < PetscMin(mjd->block.count, warm ? PetscMax(found->given - found->count, 0) + 1 : 1) && beyond; j++)
    PetscCall(MJDIsBeyond(eps, &mjd->block.pairs[j], last, warm ? Margin(mjd) : searched ? 1 : 0, &beyond));
  if (!beyond) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SettleOrRetry(eps));
  if (found->settled && searched) found->complete = PETSC_TRUE;
  else if (found->settled) PetscCall(BeginSearch(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets found.complete once the set stands. */
PetscErrorCode MJDConclude(EPS eps)
{
  const EPS_MJD *mjd = eps->data;
  const MJDPair *last;

  PetscFunctionBegin;
  PetscCall(MJDLastWanted(eps, &last));
  if (mjd->probes.active) PetscCall(ConcludeProbe(eps, last));
  else if (last && (!mjd->block.count || mjd->extraction.sorted))
    PetscCall(mjd->found.settled ? ConcludeSearch(eps, last) : ConcludeIteration(eps, last));
  PetscFunctionReturn(PETSC_SUCCESS);
}
