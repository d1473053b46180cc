/* Watches the progress, and changes the effort, the route, the precision or the size of the basis when there is too little. */
#include "eps/mjdimpl.h"

#define FAILED_SOLVE  0.3 /* an inner solve that leaves more of its residual has failed */
#define FAILURES      2   /* failed solves or capped filters in a row that end a route */
#define NEAR_ROUNDING 30  /* residuals within this factor of the rounding level may be stuck there */

#define LARGEST_ARRAY 3e7 /* the most entries on one rank to which a stall may grow V or GMRES's basis */
#define LONGEST_GMRES 640
#define GMRES_CYCLES  8 /* restarted GMRES that has not converged by then seldom does */
#define PC_GMRES_STEPS                                                                                                 \
  80 /* a preconditioner that needs more steps than these is first passed over for the next route */
#define PC_CG_STEPS       640
#define LEAST_REDUCTION   1e-6
#define TEST_SHIFT_OFFSET 0.07
#define SPARE_STALLS      4 /* beyond one on each route, before giving up */

/* How many iterations may pass without halving the leading residual. The less an iteration achieves, the more. */
#define PATIENCE          15
#define PATIENCE_CHEAP    30  /* Arnoldi steps, or a filter on a narrow block */
#define PATIENCE_USER     60  /* the user's solves may be very short */
#define PATIENCE_INFINITE 100 /* a solve with B alone is one Krylov step */
#define SMALL_BASIS       12  /* a smaller one takes longer in proportion */

static PetscInt Patience(const EPS_MJD *mjd)
{
  const MJDMethod *method = &mjd->corrector.method;
  PetscInt         base   = PATIENCE;

  if (MJDIsArnoldi(mjd) || (method->inner == MJD_INNER_CHEBYSHEV && !MJDIsWide(MJDCurrentRoute(mjd))))
    base = PATIENCE_CHEAP;
  else if (!MJDFinite(cabs(mjd->plan.target)) && method->inner != MJD_INNER_NONE &&
           method->inner != MJD_INNER_CHEBYSHEV && MJDCurrentRoute(mjd)->shifting != MJD_SHIFT_THETA)
    base = PATIENCE_INFINITE;
  if (method->inner == MJD_INNER_USER) base = PetscMax(base, PATIENCE_USER);
  return base * PetscMax(1, SMALL_BASIS / mjd->plan.limit) * (1 + PetscMin(mjd->progress.stalls / mjd->plan.count, 3));
}

static PetscErrorCode NextRoute(EPS eps)
{
  EPS_MJD *mjd  = eps->data;
  PetscInt next = mjd->plan.current;

  PetscFunctionBegin;
  do next = (next + 1) % mjd->plan.count;
  while (mjd->plan.routes[next].outside ||
         (mjd->plan.routes[next].method.preconditioner == MJD_PRECONDITIONER_PC && mjd->corrector.K.broken));
  PetscCall(MJDTakeRoute(eps, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The most vectors of the problem's order that we may ask for unbidden */
static PetscErrorCode Affordable(const EPS_MJD *mjd, PetscInt most, PetscInt *count)
{
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(mjd->pencil.comm, &ranks));
  *count =
    (PetscInt)PetscMin((PetscReal)PetscMin(most, mjd->pencil.n), LARGEST_ARRAY * ranks / (PetscReal)mjd->pencil.n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Grows the basis, unless the user set its size. The images are computed anew either way, which clears their rounding errors. */
static PetscErrorCode Enlarge(EPS eps, PetscBool grow)
{
  EPS_MJD *mjd   = eps->data;
  PetscInt limit = eps->n;

  PetscFunctionBegin;
  if (eps->n > MJD_LARGEST_BASIS) PetscCall(Affordable(mjd, PetscMin(2 * mjd->plan.limit, MJD_LARGEST_BASIS), &limit));
  if (grow && MJDBasisIsOurs(mjd) && limit > mjd->plan.limit) {
    mjd->plan.limit    = limit;
    mjd->plan.enlarged = PETSC_TRUE;
  }
  PetscCall(MJDReopen(eps, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An inner solve that its limit cut short gets a longer one. If that does not help, the route does not suit the problem. */
static PetscErrorCode AdjustEffort(EPS eps)
{
  EPS_MJD        *mjd       = eps->data;
  MJDCorrector   *corrector = &mjd->corrector;
  const MJDInner  inner     = corrector->method.inner;
  const PetscBool gmres     = inner == MJD_INNER_KRYLOV && !strcmp(corrector->method.krylov, KSPGMRES);
  const PetscInt  rounds    = mjd->progress.stalls / mjd->plan.count + mjd->progress.rounds;
  PetscReal       most      = 10.0 * mjd->pencil.n + 100; /* n steps suffice only without rounding */

  PetscFunctionBegin;
  /* A filter pays for the whole width of the spectrum, outliers included. */
  if (mjd->progress.capped_filters >= FAILURES) PetscCall(NextRoute(eps));
  if (inner != MJD_INNER_KRYLOV && inner != MJD_INNER_CGLS && inner != MJD_INNER_USER)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (gmres) most = (PetscReal)(GMRES_CYCLES * corrector->restart);
  if (corrector->method.preconditioner == MJD_PRECONDITIONER_PC && !rounds)
    most = PetscMin(most, gmres ? PC_GMRES_STEPS : PC_CG_STEPS);
  const PetscBool short_of_goal = corrector->cut && corrector->attained > sqrt(mjd->plan.reduction);
  corrector->cut                = PETSC_FALSE;
  if (!short_of_goal) mjd->progress.failed_solves = 0;
  else if (corrector->steps < most) corrector->steps = (PetscInt)PetscMin(2.0 * corrector->steps, PetscMin(most, 1e8));
  else if (corrector->attained > FAILED_SOLVE && ++mjd->progress.failed_solves == FAILURES) {
    PetscInt restart;

    if (mjd->progress.astray && !mjd->pencil.hermitian) { /* B is singular, so no effort will solve with it */
      PetscCall(MJDYieldToInfinite(eps));
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    PetscCall(Affordable(mjd, PetscMin(4 * corrector->restart, LONGEST_GMRES), &restart));
    if (gmres && corrector->method.preconditioner != MJD_PRECONDITIONER_PC && restart > corrector->restart &&
        !mjd->plan.survey.surrounded) {
      corrector->restart = restart;
      PetscCall(MJDTakeRoute(eps, mjd->plan.current));
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    if (mjd->plan.current + 1 == mjd->plan.count) mjd->progress.rounds++;
    if (mjd->plan.current && !mjd->settings.simplified)
      PetscCall(Enlarge(eps, PETSC_TRUE)); /* what the inner solvers cannot resolve, V must */
    PetscCall(NextRoute(eps));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveUp(EPS eps, PetscBool rounding)
{
  EPS_MJD        *mjd  = eps->data;
  const MJDPair  *lead = &mjd->block.pairs[0];
  const PetscReal best =
    lead->residual > 0 ? lead->error * PetscMin(1, mjd->progress.best / lead->residual) : lead->error;

  PetscFunctionBegin;
  eps->reason = EPS_DIVERGED_BREAKDOWN;
  if (mjd->found.count >= mjd->found.wanted)
    PetscCall(PetscSNPrintf(mjd->diagnosis, MJD_LINE,
                            "The pairs converged, but the search for any that were passed over stalled, so they may "
                            "not be the wanted ones; raise -eps_ncv, or "
                            "give a preconditioner"));
  else if (!MJDFinite(cabs(lead->theta)) || mjd->progress.astray) PetscCall(MJDDiagnoseInfinite(mjd));
  else if (rounding) PetscCall(MJDDiagnoseRounding(eps, best));
  else
    PetscCall(PetscSNPrintf(
      mjd->diagnosis, MJD_LINE,
      "The iteration stalled at an error of %.1e; raise -eps_ncv, give a preconditioner, or move -eps_target",
      (double)best));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The remedies, in order: probes, double precision, inner steps, a larger basis, the next route. `rounding` tells that none can do much. */
static PetscErrorCode HandleStall(EPS eps, PetscBool rounding)
{
  EPS_MJD        *mjd   = eps->data;
  const MJDRoute *route = MJDCurrentRoute(mjd);
  const PetscInt  limit = mjd->plan.limit;

  PetscFunctionBegin;
  mjd->progress.idle = 0;
  PetscCall(
    PetscInfo(eps, "Iteration %" PetscInt_FMT " stalls at the residual %g\n", eps->its, (double)mjd->progress.best));
  if (!rounding && !mjd->probes.rescue) PetscCall(MJDBeginProbes(eps, PETSC_TRUE));
  if (mjd->probes.active) PetscFunctionReturn(PETSC_SUCCESS);
  if (++mjd->progress.stalls > (rounding ? 2 : mjd->plan.count + SPARE_STALLS) ||
      (mjd->settings.simplified && mjd->progress.stalls > 1)) {
    PetscCall(GiveUp(eps, rounding));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (mjd->settings.simplified) PetscFunctionReturn(PETSC_SUCCESS);
  if (mjd->corrector.block.kernels && mjd->plan.single) {
    mjd->plan.single = PETSC_FALSE;
    PetscCall(MJDTakeRoute(eps, mjd->plan.current));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (route->method.inner == MJD_INNER_NONE && !MJDIsArnoldi(mjd) &&
      !rounding) { /* the preconditioner alone is too weak: add inner steps */
    PetscCall(NextRoute(eps));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  mjd->plan.reduction = PetscMax(mjd->plan.reduction / 10, LEAST_REDUCTION);
  PetscCall(Enlarge(eps, !rounding));

  /* A Krylov method with a larger basis is safer than any shift that chases an uncertain theta. */
  if (route->shifting != MJD_SHIFT_HELD || route->method.inner == MJD_INNER_CHEBYSHEV || mjd->plan.limit == limit)
    PetscCall(NextRoute(eps));
  else mjd->progress.stalls--;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Harmonic extraction cannot see an eigenvalue that its shift hits exactly, so the shift is kept
   off the target, by a little of the distance to the nearest values that are clear of it.
*/
void MJDPlaceTestShift(EPS eps)
{
  EPS_MJD *mjd = eps->data;

  if (mjd->space.test != MJD_TEST_HARMONIC || mjd->plan.aim != MJD_AIM_TARGET) return;
  const PetscReal clear = 1e3 * MJDRoundingLevel(mjd, mjd->plan.target) / mjd->pencil.B.norm;
  for (PetscInt j = PetscMin(2, mjd->candidates - 1); j >= 0 && j < mjd->candidates; j++) {
    const PetscReal distance = cabs(mjd->extraction.candidates[j].value - mjd->plan.target);

    if (distance < clear || !MJDFinite(distance)) continue;
    mjd->space.tau = mjd->plan.target + TEST_SHIFT_OFFSET * distance;
    return;
  }
}

/* Whether values are known on both sides of the target */
static PetscBool Straddled(const EPS_MJD *mjd)
{
  PetscBool side[2] = {PETSC_FALSE, PETSC_FALSE};

  for (PetscInt j = 0; j < mjd->candidates + mjd->found.count; j++) {
    const PetscReal value = creal(MJDKnownValue(mjd, j));

    if (MJDFinite(value)) side[value > creal(mjd->plan.target)] = PETSC_TRUE;
  }
  return side[0] && side[1];
}

/* The leading residual must halve within the patience. */
PetscErrorCode MJDSteer(EPS eps)
{
  EPS_MJD       *mjd      = eps->data;
  MJDProgress   *progress = &mjd->progress;
  const MJDPair *lead     = &mjd->block.pairs[0];

  PetscFunctionBegin;
  if (mjd->block.count) PetscCall(MJDWatchForInfinite(eps));
  if (!mjd->block.count || eps->reason) PetscFunctionReturn(PETSC_SUCCESS);
  if ((mjd->corrector.K.broken && mjd->corrector.K.kind == MJD_PRECONDITIONER_PC) ||
      (MJDCurrentRoute(mjd)->outside && Straddled(mjd)))
    PetscCall(NextRoute(eps));
  PetscCall(AdjustEffort(eps));
  if (!mjd->block.count || eps->reason) PetscFunctionReturn(PETSC_SUCCESS);
  progress->iterations++;
  if (lead->residual < progress->best / 2) {
    progress->best = lead->residual;
    progress->idle = 0;
    if (progress->stalls) progress->stalls--;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscBool rounding = PetscMax(lead->residual, progress->best) <=
                             NEAR_ROUNDING * MJDRoundingLevel(mjd, MJDFinite(cabs(lead->theta)) ? lead->theta : 0);
  const PetscBool helpless = !MJDSpaceUnexplored(&mjd->space);
  if (++progress->idle >= (helpless ? 2 : Patience(mjd))) PetscCall(HandleStall(eps, rounding || helpless));
  PetscFunctionReturn(PETSC_SUCCESS);
}
