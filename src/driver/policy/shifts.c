/*
   The three kinds of shift: that of each correction equation, that of harmonic extraction, and the pole, at which
   A - pole B is factored.
*/
#include "driver/policy/policy.h"

/* Whether theta is known well enough that a shift there will not lead to another eigenvalue */
static PetscBool Trusted(const MJDOptions *options, const MJDAdaptive *adaptive, const MJDStatus *status,
                         const MJDPair *pair)
{
  const PetscBool interior = options->which == MJD_WHICH_TARGET;
  const PetscReal fix = options->settings.fix, distance = cabs(pair->theta - options->target);
  PetscReal       spread = 0;

  if (fix >= 0 && !status->validating) return pair->error < fix || fix >= FIX_AT_ONCE;

  /*
     In a closing search only the held shift favours nearer eigenvalues, and what a residual gains after its release
     shows nothing about them. It stays until theta is clearly ahead of the last wanted value, or far behind it.
  */
  if (interior && status->validating && !adaptive->progress.stalls) {
    const PetscReal behind = distance - cabs(status->found[status->wanted - 1].theta - options->target);

    if ((behind > 0 ? BLOCK_MARGIN : RUNNER_UP) * MJDPairRadius(pair) > fabs(behind)) return PETSC_FALSE;
  }
  for (PetscInt j = 0; j < PetscMin(status->ritz_count, status->block_count + TRUST_NEIGHBOURS); j++) {
    const PetscReal apart = cabs(status->ritz[j].value - pair->theta);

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
  const PetscReal reduction =
    PetscMin(PetscMax(adaptive->reduction, GOAL_SHARE * pair->goal / pair->residual), WEAKEST_REDUCTION);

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
  if (!status->validating || !MJDIsMonotone(plan) || adaptive->progress.stalls ||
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
  const MJDComplex held   = route->method.inverse ? adaptive->pole : plan->options.target;

  for (MJDTask *task = tasks; task < tasks + count; task++) {
    const MJDPair  *pair  = &status->block[task->first];
    const PetscBool moves = MJDFinite(cabs(pair->theta)) && Moves(plan, adaptive, status, pair);
    const PetscBool rides = task->first >= wanted && task > tasks && route->method.inner == MJD_INNER_CGLS;

    task->shift     = moves ? MovedShift(plan, adaptive, status, pair) : held;
    task->reduction = rides ? 1 : Reduction(&plan->options, adaptive, route->method, pair);
  }
}

/*
   Harmonic extraction cannot see an eigenvalue that its shift hits exactly, so the shift is kept
   off the target, by a little of the distance to the nearest values that are clear of it.
*/
MJDComplex MJDHarmonicShift(const MJDPlan *plan, const MJDAdaptive *adaptive, const MJDStatus *status)
{
  const MJDComplex target = plan->options.target, before = status->tau;

  if (MJDAimsAtPole(plan, adaptive)) return MJDPoleFurtherOut(plan, adaptive->pole, adaptive->pole);
  if (plan->options.which != MJD_WHICH_TARGET) return INFINITY;
  const PetscReal clear = CLUSTER * MJDRoundingAt(&plan->properties, target) / plan->properties.norm_b;
  for (PetscInt j = PetscMin(2, status->ritz_count - 1); j >= 0 && j < status->ritz_count; j++) {
    const PetscReal distance = cabs(status->ritz[j].value - target);

    const PetscReal offset = TEST_SHIFT_OFFSET * distance, now = cabs(before - target);

    if (distance < clear || !MJDFinite(distance)) continue;
    return now > offset / TEST_SHIFT_SLACK && now < 2 * offset ? before
                                                               : target + offset; /* a move costs a new test space */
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

/*
   Where a factor is made if there is no target. The pole stands outside the wanted end, so that a
   better eigenvalue is a nearer one. Under a criterion that names no end it stands far from all of
   them; K^-1 B then acts as Krylov steps with B^-1 A would, and still sends infinite eigenvalues to zero.
*/

/* 1 if the pole stands to the right of the spectrum, and -1 to its left */
PetscReal MJDPoleSide(const MJDPlan *plan)
{
  return plan->options.which == MJD_WHICH_LOWEST ? -1 : 1;
}

static PetscBool HasEnd(const MJDPlan *plan)
{
  return plan->options.which == MJD_WHICH_LOWEST || plan->options.which == MJD_WHICH_HIGHEST;
}

/* Eigenvalues far from the real axis are the slower to show the nearer the pole is. */
static PetscReal Clearance(const MJDProperties *properties)
{
  return properties->hermitian ? 0 : properties->bounds.height;
}

static MJDComplex FarPole(const MJDPlan *plan)
{
  const MJDProperties *properties = &plan->properties;

  return MJDPoleSide(plan) * FAR_POLE * MJDSteepest(&properties->rows, properties->norm_a / properties->norm_b);
}

/* Stiff operators have their wanted end near zero, and a diagonal of one sign. */
MJDComplex MJDFirstPole(const MJDPlan *plan)
{
  const MJDProperties *properties = &plan->properties;
  const MJDBounds     *bounds     = &properties->bounds;
  const PetscReal      side       = MJDPoleSide(plan);

  if (MJDFinite(cabs(plan->options.pole))) return plan->options.pole;
  if (MJDFactorsB(plan)) return INFINITY;
  if (properties->generalized)
    return HasEnd(plan) && properties->rows.diagonal_sign == -side ? side * Clearance(properties) : FarPole(plan);
  const PetscReal seen  = side * (side < 0 ? bounds->lowest : bounds->highest);
  const PetscReal bound = side * (side < 0 ? bounds->lower : bounds->upper);
  return side * ((seen <= 0 ? PetscMin(bound, 0) : bound) + Clearance(properties));
}

/* A factor of B that proves `singular` gives way to one at a far pole. Returns whether the pole has moved. */
PetscBool MJDAvoidsSingularB(const MJDPlan *plan, MJDAdaptive *adaptive, PetscBool singular)
{
  if (!singular || MJDCurrentRoute(plan, adaptive)->method.preconditioner != MJD_PRECONDITIONER_FACTOR ||
      MJDFinite(cabs(adaptive->pole)))
    return PETSC_FALSE;
  adaptive->pole = FarPole(plan);
  return PETSC_TRUE;
}

/* The next place for a pole that the inertia has shown to lie inside the spectrum. It began at `first`. */
MJDComplex MJDPoleFurtherOut(const MJDPlan *plan, MJDComplex first, MJDComplex pole)
{
  const PetscReal least = LEAST_POLE_STEP * plan->properties.norm_a / plan->properties.norm_b;

  return first + MJDPoleSide(plan) * PetscMax(POLE_GROWTH * cabs(pole - first), least);
}

/*
   Moves the pole off the spectrum for good, if Krylov solves are to invert there, or if `null` pivots show an
   eigenvalue with copies enough to fill the block: every correction would be one more of them. A Hermitian factor has
   its inertia to go by. Returns whether the pole has moved.
*/
PetscBool MJDKeepPoleOff(const MJDPlan *plan, MJDAdaptive *adaptive, PetscInt null)
{
  const MJDConfig *route     = MJDCurrentRoute(plan, adaptive);
  const PetscBool  clustered = null >= PetscMax(route->block, USUAL_INVERSE_BLOCK) && !plan->properties.hermitian;

  if (!MJDHasPole(route->method) || !HasEnd(plan) || adaptive->pole_distance > 0) return PETSC_FALSE;
  if (route->method.preconditioner != MJD_PRECONDITIONER_ITERATIVE && !clustered) return PETSC_FALSE;
  adaptive->pole_distance = POLE_DISTANCE * plan->properties.norm_a / plan->properties.norm_b;
  adaptive->pole += MJDPoleSide(plan) * adaptive->pole_distance;
  return PETSC_TRUE;
}

/* The place that the known values suggest, if the pole has been overtaken or is needlessly far; otherwise the pole */
MJDComplex MJDBetterPole(const MJDPlan *plan, const MJDAdaptive *adaptive, const MJDStatus *status)
{
  const PetscReal side = MJDPoleSide(plan), pole = side * creal(adaptive->pole);
  PetscReal       edge = -INFINITY, spread = 0, largest = 0;

  if (plan->options.which == MJD_WHICH_TARGET || adaptive->pole_moves >= MOST_POLE_MOVES) return adaptive->pole;
  for (PetscInt j = 0; j < status->block_count + status->found_count; j++) {
    const MJDComplex z =
      j < status->block_count ? status->block[j].theta : status->found[j - status->block_count].theta;

    if (!MJDFinite(cabs(z))) continue;
    edge    = PetscMax(edge, side * creal(z));
    largest = PetscMax(largest, cabs(z));
    spread  = PetscMax(spread, cabs(z - status->block[0].theta));
  }
  if (!MJDFinite(edge) || !MJDFinite(spread)) return adaptive->pole;
  const PetscReal away  = PetscMax(PetscMax(spread / 2, adaptive->pole_distance), Clearance(&plan->properties));
  const PetscBool ripe  = adaptive->progress.iterations >= POLE_TRIAL;
  const PetscBool stale = edge > pole
                            ? !adaptive->pole_clear && edge - pole > spread / 2 && (plan->properties.hermitian || ripe)
                            : ripe && pole - edge > POLE_GAIN * away;

  if (!HasEnd(plan)) return ripe && largest > pole ? FAR_POLE * largest : adaptive->pole;
  return stale && away > 0 ? side * (edge + away) : adaptive->pole;
}

/*
   Purifying damps a correction's share of an eigenvector by its squared distance from the pole, so from a near pole
   it leaves the far errors standing. But there infinite eigenvalues lie close to the far ones, and are slow to grow.
*/
PetscBool MJDPurifiesCorrections(const MJDPlan *plan, const MJDAdaptive *adaptive, const MJDStatus *status)
{
  const PetscReal farthest = cabs(adaptive->pole) + plan->properties.norm_a / plan->properties.norm_b;

  return !(cabs(status->block[0].theta - adaptive->pole) < NEAR_POLE * farthest);
}
