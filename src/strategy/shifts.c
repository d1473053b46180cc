/* Where each correction equation and the harmonic test have their shifts, and how far an equation is solved. */
#include "strategy/strategy.h"

/* Whether theta is known well enough that a shift there will not lead to another eigenvalue */
static PetscBool Trusted(const MJDWish *wish, const MJDCourse *course, const MJDScene *scene, const MJDPair *pair)
{
  const PetscBool interior = wish->aim == MJD_AIM_TARGET;
  const PetscReal fix = wish->settings.fix, distance = cabs(pair->theta - wish->target);
  PetscReal       spread = 0;

  if (fix >= 0 && !scene->settled) return pair->error < fix || fix >= FIX_AT_ONCE;

  /* In a closing search only the held shift favours nearer eigenvalues. It stays until theta's side is clear. */
  if (interior && scene->settled && !course->progress.stalls &&
      RUNNER_UP * MJDPairRadius(pair) > fabs(distance - cabs(scene->found[scene->wanted - 1].theta - wish->target)))
    return PETSC_FALSE;
  for (PetscInt j = 0; j < PetscMin(scene->candidate_count, scene->block_count + 3); j++) {
    const PetscReal apart = cabs(scene->candidates[j].value - pair->theta);

    if (MJDFinite(apart)) spread = PetscMax(spread, apart);
  }
  return MJDPairRadius(pair) < (interior ? TRUST_INSIDE * PetscMin(spread, distance) : TRUST_AT_END * spread);
}

static PetscBool Moves(const MJDPlan *plan, const MJDCourse *course, const MJDScene *scene, const MJDPair *pair)
{
  const MJDShifting shifting = MJDCurrentRoute(plan, course)->shifting;

  if (shifting == MJD_SHIFT_IN_TURN) return course->progress.iterations % TURNS == 0;
  return shifting == MJD_SHIFT_THETA || (shifting == MJD_SHIFT_RELEASED && Trusted(&plan->wish, course, scene, pair));
}

static PetscReal Reduction(const MJDWish *wish, const MJDCourse *course, MJDMethod method, const MJDPair *pair)
{
  const PetscReal reduction = PetscMin(PetscMax(course->reduction, 0.1 * pair->goal / pair->residual), 0.5);

  if (wish->inner_rtol >= 0) return wish->inner_rtol;
  /* PETSc's solvers see M^H r, in which the hard components are small. */
  return MJDIsSquare(method.form) && method.inner != MJD_INNER_CGLS ? reduction * reduction : reduction;
}

/*
   A shift at theta may draw a closing search to whichever eigenvalue is near. At a Hermitian end it stays at the last
   wanted value while theta is behind that, so that the operator is definite unless something was missed.
*/
static MJDComplex MovedShift(const MJDPlan *plan, const MJDCourse *course, const MJDScene *scene, const MJDPair *pair)
{
  if (!scene->settled || !MJDIsMonotone(plan) || course->progress.stalls ||
      MJDCurrentRoute(plan, course)->method.inner != MJD_INNER_KRYLOV)
    return pair->theta;
  const PetscReal last = creal(scene->found[scene->wanted - 1].theta);

  return plan->wish.aim == MJD_AIM_LOWEST ? PetscMin(creal(pair->theta), last) : PetscMax(creal(pair->theta), last);
}

/* Gives each task its shift and its reduction. */
void MJDAimTasks(const MJDPlan *plan, const MJDCourse *course, const MJDScene *scene, PetscInt count, MJDTask *tasks)
{
  const MJDRoute *route  = MJDCurrentRoute(plan, course);
  const PetscInt  wanted = PetscMax(scene->wanted - scene->found_count, 1);

  for (MJDTask *task = tasks; task < tasks + count; task++) {
    const MJDPair  *pair  = &scene->block[task->first];
    const PetscBool moves = MJDFinite(cabs(pair->theta)) && Moves(plan, course, scene, pair);
    const PetscBool rides = task->first >= wanted && task > tasks && route->method.inner == MJD_INNER_CGLS;

    task->shift     = moves ? MovedShift(plan, course, scene, pair) : plan->wish.target;
    task->reduction = rides ? 1 : Reduction(&plan->wish, course, route->method, pair);
  }
}

/*
   Harmonic extraction cannot see an eigenvalue that its shift hits exactly, so the shift is kept
   off the target, by a little of the distance to the nearest values that are clear of it.
*/
MJDComplex MJDTestShift(const MJDPlan *plan, const MJDCourse *course, const MJDScene *scene, MJDComplex before)
{
  const MJDComplex target = plan->wish.target;

  if (MJDAimsAtPole(plan, course)) return MJDPoleFurtherOut(plan, course->pole, course->pole);
  if (plan->wish.aim != MJD_AIM_TARGET) return INFINITY;
  const PetscReal clear = CLUSTER * MJDRoundingAt(&plan->facts, target) / plan->facts.norm_b;
  for (PetscInt j = PetscMin(2, scene->candidate_count - 1); j >= 0 && j < scene->candidate_count; j++) {
    const PetscReal distance = cabs(scene->candidates[j].value - target);

    const PetscReal offset = TEST_SHIFT_OFFSET * distance, now = cabs(before - target);

    if (distance < clear || !MJDFinite(distance)) continue;
    return now > offset / 4 && now < 2 * offset ? before : target + offset; /* a move costs a new test space */
  }
  return before;
}

/* Whether values are known on both sides of the target */
PetscBool MJDIsStraddled(const MJDScene *scene, MJDComplex target)
{
  PetscBool side[2] = {PETSC_FALSE, PETSC_FALSE};

  for (PetscInt j = 0; j < scene->candidate_count + scene->found_count; j++) {
    const PetscReal value = creal(MJDKnownValue(scene, j));

    if (MJDFinite(value)) side[value > creal(target)] = PETSC_TRUE;
  }
  return side[0] && side[1];
}
