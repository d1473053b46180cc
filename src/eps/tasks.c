/* Turns the block's unconverged pairs into tasks for the corrector, and runs it. */
#include "eps/mjdimpl.h"

#define NO_MOVE     1e-6 /* a t with |M| |t| below this share of |r| cannot change the residual: the equation has stalled */
#define FIX_AT_ONCE 1e300 /* the value of -eps_mjd_fix that releases the shift even for an infinite error estimate */

/* Theta is trusted once its error is below this share of the distance to its neighbours. */
#define TRUST_INSIDE 0.1
#define TRUST_AT_END 0.01

/* Whether theta is known well enough that a shift there will not lead to another eigenvalue */
static PetscBool Trusted(const EPS_MJD *mjd, const MJDPair *pair)
{
  const PetscBool interior = mjd->plan.aim == MJD_AIM_TARGET;
  PetscReal       spread   = 0;

  if (mjd->settings.fix >= 0 && !mjd->found.settled)
    return pair->error < mjd->settings.fix || mjd->settings.fix >= FIX_AT_ONCE;

  /* In a closing search only the held shift favours nearer eigenvalues, so it stays until theta is clearly on one side of the last wanted. */
  if (interior && mjd->found.settled && !mjd->progress.stalls) {
    const PetscReal gap =
      cabs(pair->theta - mjd->plan.target) - cabs(mjd->found.pairs[mjd->found.wanted - 1].theta - mjd->plan.target);

    if (3 * MJDPairRadius(pair) > fabs(gap)) return PETSC_FALSE;
  }
  for (PetscInt j = 0; j < PetscMin(mjd->candidates, mjd->block.count + 3); j++) {
    const PetscReal distance = cabs(mjd->extraction.candidates[j].value - pair->theta);

    if (MJDFinite(distance)) spread = PetscMax(spread, distance);
  }
  return MJDPairRadius(pair) <
         (interior ? TRUST_INSIDE * PetscMin(spread, cabs(pair->theta - mjd->plan.target)) : TRUST_AT_END * spread);
}

static MJDComplex Shift(const EPS_MJD *mjd, const MJDPair *pair)
{
  const MJDShifting shifting = MJDCurrentRoute(mjd)->shifting;

  if (!MJDFinite(cabs(pair->theta)) || shifting == MJD_SHIFT_HELD) return mjd->plan.target;
  return shifting == MJD_SHIFT_THETA || Trusted(mjd, pair) ? pair->theta : mjd->plan.target;
}

static PetscErrorCode ListTasks(EPS eps, PetscReal rtol)
{
  EPS_MJD       *mjd    = eps->data;
  MJDEquation   *eq     = &mjd->corrector.equation;
  const PetscInt wanted = PetscMax(mjd->found.wanted - mjd->found.count, 1);

  PetscFunctionBegin;
  eq->count = 0;
  for (PetscInt j = 0; j < mjd->block.count; j += mjd->block.pairs[j].width) {
    const MJDPair *pair      = &mjd->block.pairs[j];
    PetscReal      reduction = PetscMin(PetscMax(mjd->plan.reduction, 0.1 * pair->goal / pair->residual), 0.5);

    if (pair->converged || !(pair->residual > 0)) continue;
    /* PETSc's solvers see M^H r, in which the hard components are small. */
    if (MJDIsSquare(eq->form) && mjd->corrector.method.inner != MJD_INNER_CGLS) reduction *= reduction;
    if (rtol >= 0) reduction = rtol;
    if (j >= wanted && eq->count && mjd->corrector.method.inner == MJD_INNER_CGLS) reduction = 1;
    if (MJDWidth(pair->theta) == 2) PetscCall(MJDBlockResolvePair(&mjd->block, j));
    eq->tasks[eq->count++] = (MJDTask){j, pair->width, pair->theta, Shift(mjd, pair), pair->residual, reduction};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the equation gave no usable t, the residual takes its place. *moved tells whether any t was usable. */
static PetscErrorCode ReplaceFailures(EPS eps, PetscBool *moved)
{
  EPS_MJD           *mjd = eps->data;
  const MJDEquation *eq  = &mjd->corrector.equation;

  PetscFunctionBegin;
  *moved = PETSC_FALSE;
  for (const MJDTask *task = eq->tasks; task < eq->tasks + eq->count; task++) {
    const PetscReal size =
      MJDPencilSize(&mjd->pencil, MJDFinite(cabs(task->theta)) ? task->theta : 0) + mjd->pencil.B.norm;
    PetscReal norm;

    PetscCall(MJDRangeNorm((MJDRange){mjd->block.T, task->first, task->width}, &norm));
    if (MJDFinite(norm) && norm * size > NO_MOVE * task->residual) *moved = PETSC_TRUE;
    else {
      PetscCall(PetscInfo(eps, "The correction is zero or not finite; expanding by the residual\n"));
      PetscCall(MJDRangeCopy((MJDRange){mjd->block.R, task->first, task->width}, mjd->block.T, task->first));
      if (!MJDFinite(norm) && mjd->corrector.method.inner == MJD_INNER_CHEBYSHEV) MJDFilterOverflowed(mjd);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* block.T <- a correction for each unconverged pair, and zero for the others */
PetscErrorCode MJDCorrect(EPS eps, PetscBool *moved)
{
  EPS_MJD        *mjd       = eps->data;
  MJDCorrector   *corrector = &mjd->corrector;
  MJDEquation    *eq        = &corrector->equation;
  const MJDMethod method    = corrector->method;
  PetscReal       rtol;
  PetscInt        max_it;

  PetscFunctionBegin;
  PetscCall(MJDUserKSP(eps, NULL, &rtol, &max_it));
  PetscCall(ListTasks(eps, rtol));
  eq->right = MJDSpaceDeflation(&mjd->space, PETSC_FALSE);
  eq->left  = MJDSpaceDeflation(&mjd->space, PETSC_TRUE);
  if (max_it >= 0) corrector->steps = max_it;
  if (method.inner == MJD_INNER_CHEBYSHEV && eq->count) PetscCall(MJDDesignFilter(eps));
  else mjd->found.witnesses = 0;
  if (method.inner == MJD_INNER_CHEBYSHEV && max_it >= 0)
    eq->filter.degree = PetscMax(PetscMin(eq->filter.degree, max_it), 1);

  /* With an infinite shift and no B the operator is the identity, which needs no solver. */
  PetscBool trivial = !mjd->pencil.B.mat && method.inner != MJD_INNER_CHEBYSHEV && method.inner != MJD_INNER_NONE;
  for (PetscInt k = 0; k < eq->count; k++) trivial = trivial && !MJDFinite(cabs(eq->tasks[k].shift));
  if (trivial || !eq->count) PetscCall(MJDRangeCopy(MJDLeading(mjd->block.R, mjd->block.count), mjd->block.T, 0));
  else PetscCall(MJDCorrectorApply(corrector, mjd->block.R, mjd->block.T, mjd->block.count));
  if (max_it >= 0) corrector->cut = PETSC_FALSE;
  PetscCall(PetscInfo(
    eps, "Iteration %" PetscInt_FMT ": %" PetscInt_FMT " tasks, %" PetscInt_FMT " steps allowed, reduction %g\n",
    eps->its, eq->count, MJDCorrectorStepLimit(corrector), (double)corrector->attained));
  PetscCall(ReplaceFailures(eps, moved));
  PetscFunctionReturn(PETSC_SUCCESS);
}
