/* Where each correction equation and the harmonic test have their shifts, and how far an equation is solved. */
#include "driver/policy/policy.h"

/* Whether theta is known well enough that a shift there will not lead to another eigenvalue */
static PetscBool Trusted(const MJDOptions *options, const MJDAdaptive *adaptive, const MJDStatus *status,
                         const MJDPair *pair)
{
  const PetscBool interior = options->which == MJD_WHICH_TARGET;
  const PetscReal fix = options->settings.fix, distance = cabs(pair->theta - options->target);
  PetscReal       spread = 0;

  if (fix >= 0 && !status->verified) return pair->error < fix || fix >= FIX_AT_ONCE;

  /* In a closing search only the held shift favours nearer eigenvalues. It stays until theta's side is clear. */
  if (interior && status->verified && !adaptive->progress.stalls &&
      RUNNER_UP * MJDPairRadius(pair) >
        fabs(distance - cabs(status->found[status->wanted - 1].theta - options->target)))
    return PETSC_FALSE;
  for (PetscInt j = 0; j < PetscMin(status->ritz_count, status->block_count + 3); j++) {
    const PetscReal apart = cabs(status->candidates[j].value - pair->theta);

    if (MJDFinite(apart)) spread = PetscMax(spread, apart);
  }
  return MJDPairRadius(pair) < (interior ? TRUST_INSIDE * PetscMin(spread, distance) : TRUST_AT_END * spread);
}

static PetscBool Moves(const MJDPlan *plan, const MJDAdaptive *adaptive, const MJDStatus *status, const MJDPair *pair)
{
  const MJDShifting shifting = MJDCurrentRoute(plan, adaptive)->shifting;

  if (shifting == MJD_SHIFT_IN_TURN) return adaptive->progress.iterations % TURNS == 0;
  return shifting == MJD_SHIFT_THETA ||
         (shifting == MJD_SHIFT_RELEASED && Trusted(&plan->options, adaptive, status, pair));
}

static PetscReal Reduction(const MJDOptions *options, const MJDAdaptive *adaptive, MJDMethod method,
                           const MJDPair *pair)
{
  const PetscReal reduction = PetscMin(PetscMax(adaptive->reduction, 0.1 * pair->goal / pair->residual), 0.5);

  if (options->inner_rtol >= 0) return options->inner_rtol;
  /* PETSc's solvers see M^H r, in which the hard components are small. */
  return MJDIsSquare(method.form) && method.inner != MJD_INNER_CGLS ? reduction * reduction : reduction;
}

/*
   A shift at theta may draw a closing search to whichever eigenvalue is near. At a Hermitian end it stays at the last
   wanted value while theta is behind that, so that the operator is definite unless something was missed.
*/
static MJDComplex MovedShift(const MJDPlan *plan, const MJDAdaptive *adaptive, const MJDStatus *status,
                             const MJDPair *pair)
{
  if (!status->verified || !MJDIsMonotone(plan) || adaptive->progress.stalls ||
      MJDCurrentRoute(plan, adaptive)->method.inner != MJD_INNER_KRYLOV)
    return pair->theta;
  const PetscReal last = creal(status->found[status->wanted - 1].theta);

  return plan->options.which == MJD_WHICH_LOWEST ? PetscMin(creal(pair->theta), last)
                                                 : PetscMax(creal(pair->theta), last);
}

/* Gives each task its shift and its reduction. */
void MJDShiftTasks(const MJDPlan *plan, const MJDAdaptive *adaptive, const MJDStatus *status, PetscInt count,
                   MJDTask *tasks)
{
  const MJDConfig *route  = MJDCurrentRoute(plan, adaptive);
  const PetscInt   wanted = PetscMax(status->wanted - status->found_count, 1);

  for (MJDTask *task = tasks; task < tasks + count; task++) {
    const MJDPair  *pair  = &status->block[task->first];
    const PetscBool moves = MJDFinite(cabs(pair->theta)) && Moves(plan, adaptive, status, pair);
    const PetscBool rides = task->first >= wanted && task > tasks && route->method.inner == MJD_INNER_CGLS;

    task->shift     = moves ? MovedShift(plan, adaptive, status, pair) : plan->options.target;
    task->reduction = rides ? 1 : Reduction(&plan->options, adaptive, route->method, pair);
  }
}

/*
   Harmonic extraction cannot see an eigenvalue that its shift hits exactly, so the shift is kept
   off the target, by a little of the distance to the nearest values that are clear of it.
*/
MJDComplex MJDHarmonicShift(const MJDPlan *plan, const MJDAdaptive *adaptive, const MJDStatus *status,
                            MJDComplex before)
{
  const MJDComplex target = plan->options.target;

  if (MJDAimsAtPole(plan, adaptive)) return MJDPoleFurtherOut(plan, adaptive->pole, adaptive->pole);
  if (plan->options.which != MJD_WHICH_TARGET) return INFINITY;
  const PetscReal clear = CLUSTER * MJDRoundingAt(&plan->properties, target) / plan->properties.norm_b;
  for (PetscInt j = PetscMin(2, status->ritz_count - 1); j >= 0 && j < status->ritz_count; j++) {
    const PetscReal distance = cabs(status->candidates[j].value - target);

    const PetscReal offset = TEST_SHIFT_OFFSET * distance, now = cabs(before - target);

    if (distance < clear || !MJDFinite(distance)) continue;
    return now > offset / 4 && now < 2 * offset ? before : target + offset; /* a move costs a new test space */
  }
  return before;
}

/* Whether values are known on both sides of the target */
PetscBool MJDIsStraddled(const MJDStatus *status, MJDComplex target)
{
  PetscBool side[2] = {PETSC_FALSE, PETSC_FALSE};

  for (PetscInt j = 0; j < status->ritz_count + status->found_count; j++) {
    const PetscReal value = creal(MJDKnownValue(status, j));

    if (MJDFinite(value)) side[value > creal(target)] = PETSC_TRUE;
  }
  return side[0] && side[1];
}
