/*
   Where a factor is made if there is no target. The pole stands outside the wanted end, so that a
   better eigenvalue is a nearer one. Under a criterion that names no end it stands far from all of
   them; K^-1 B then acts as Krylov steps with B^-1 A would, and still sends infinite eigenvalues to zero.
*/
#include "driver/policy/policy.h"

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

/* Stiff operators have their wanted end near zero, and a diagonal of one sign. */
MJDComplex MJDFirstPole(const MJDPlan *plan)
{
  const MJDProperties *properties = &plan->properties;
  const MJDBounds     *bounds     = &properties->bounds;
  const PetscReal      side       = MJDPoleSide(plan);

  if (MJDFinite(cabs(plan->options.pole))) return plan->options.pole;
  if (properties->generalized)
    return side * (HasEnd(plan) && properties->rows.diagonal_sign == -side
                     ? Clearance(properties)
                     : FAR_POLE * MJDSteepest(&properties->rows, properties->norm_a / properties->norm_b));
  const PetscReal seen  = side * (side < 0 ? bounds->lowest : bounds->highest);
  const PetscReal bound = side * (side < 0 ? bounds->lower : bounds->upper);
  return side * ((seen <= 0 ? PetscMin(bound, 0) : bound) + Clearance(properties));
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
