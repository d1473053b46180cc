/*
   Where a factor is made if there is no target. The pole stands outside the wanted end, so that a
   better eigenvalue is a nearer one. Under a criterion that names no end it stands far from all of
   them; K^-1 B then acts as Krylov steps with B^-1 A would, and still sends infinite eigenvalues to zero.
*/
#include "strategy/strategy.h"

/* 1 if the pole stands to the right of the spectrum, and -1 to its left */
PetscReal MJDPoleSide(const MJDPlan *plan)
{
  return plan->wish.aim == MJD_AIM_LOWEST ? -1 : 1;
}

static PetscBool HasEnd(const MJDPlan *plan)
{
  return plan->wish.aim == MJD_AIM_LOWEST || plan->wish.aim == MJD_AIM_HIGHEST;
}

/* Eigenvalues far from the real axis are the slower to show the nearer the pole is. */
static PetscReal Clearance(const MJDFacts *facts)
{
  return facts->hermitian ? 0 : facts->survey.height;
}

/* Stiff operators have their wanted end near zero, and a diagonal of one sign. */
MJDComplex MJDFirstPole(const MJDPlan *plan)
{
  const MJDFacts  *facts  = &plan->facts;
  const MJDSurvey *survey = &facts->survey;
  const PetscReal  side   = MJDPoleSide(plan);

  if (MJDFinite(cabs(plan->wish.pole))) return plan->wish.pole;
  if (facts->generalized)
    return side * (HasEnd(plan) && facts->rows.diagonal_sign == -side
                     ? Clearance(facts)
                     : FAR_POLE * MJDSteepest(&facts->rows, facts->norm_a / facts->norm_b));
  const PetscReal seen  = side * (side < 0 ? survey->lowest : survey->highest);
  const PetscReal bound = side * (side < 0 ? survey->lower : survey->upper);
  return side * ((seen <= 0 ? PetscMin(bound, 0) : bound) + Clearance(facts));
}

/* The next place for a pole that the inertia has shown to lie inside the spectrum. It began at `first`. */
MJDComplex MJDPoleFurtherOut(const MJDPlan *plan, MJDComplex first, MJDComplex pole)
{
  const PetscReal least = LEAST_POLE_STEP * plan->facts.norm_a / plan->facts.norm_b;

  return first + MJDPoleSide(plan) * PetscMax(POLE_GROWTH * cabs(pole - first), least);
}

/*
   Moves the pole off the spectrum for good, if Krylov solves are to invert there, or if `null` pivots show an
   eigenvalue with copies enough to fill the block: every correction would be one more of them. A Hermitian factor has
   its inertia to go by. Returns whether the pole has moved.
*/
PetscBool MJDKeepPoleOff(const MJDPlan *plan, MJDCourse *course, PetscInt null)
{
  const MJDRoute *route   = MJDCurrentRoute(plan, course);
  const PetscBool crowded = null >= PetscMax(route->block, USUAL_INVERSE_BLOCK) && !plan->facts.hermitian;

  if (!MJDHasPole(route->method) || !HasEnd(plan) || course->pole_distance > 0) return PETSC_FALSE;
  if (route->method.preconditioner != MJD_PRECONDITIONER_ITERATIVE && !crowded) return PETSC_FALSE;
  course->pole_distance = POLE_DISTANCE * plan->facts.norm_a / plan->facts.norm_b;
  course->pole += MJDPoleSide(plan) * course->pole_distance;
  return PETSC_TRUE;
}

/* The place that the known values suggest, if the pole has been overtaken or is needlessly far; otherwise the pole */
MJDComplex MJDBetterPole(const MJDPlan *plan, const MJDCourse *course, const MJDScene *scene)
{
  const PetscReal side = MJDPoleSide(plan), pole = side * creal(course->pole);
  PetscReal       edge = -INFINITY, spread = 0, largest = 0;

  if (plan->wish.aim == MJD_AIM_TARGET || course->pole_moves >= MOST_POLE_MOVES) return course->pole;
  for (PetscInt j = 0; j < scene->block_count + scene->found_count; j++) {
    const MJDComplex z = j < scene->block_count ? scene->block[j].theta : scene->found[j - scene->block_count].theta;

    if (!MJDFinite(cabs(z))) continue;
    edge    = PetscMax(edge, side * creal(z));
    largest = PetscMax(largest, cabs(z));
    spread  = PetscMax(spread, cabs(z - scene->block[0].theta));
  }
  if (!MJDFinite(edge) || !MJDFinite(spread)) return course->pole;
  const PetscReal away  = PetscMax(PetscMax(spread / 2, course->pole_distance), Clearance(&plan->facts));
  const PetscBool ripe  = course->progress.iterations >= POLE_TRIAL;
  const PetscBool stale = edge > pole
                            ? !course->pole_clear && edge - pole > spread / 2 && (plan->facts.hermitian || ripe)
                            : ripe && pole - edge > POLE_GAIN * away;

  if (!HasEnd(plan)) return ripe && largest > pole ? FAR_POLE * largest : course->pole;
  return stale && away > 0 ? side * (edge + away) : course->pole;
}

/*
   Purifying damps a correction's share of an eigenvector by its squared distance from the pole, so from a near pole
   it leaves the far errors standing. But there infinite eigenvalues lie close to the far ones, and are slow to grow.
*/
PetscBool MJDPurifiesCorrections(const MJDPlan *plan, const MJDCourse *course, const MJDScene *scene)
{
  const PetscReal farthest = cabs(course->pole) + plan->facts.norm_a / plan->facts.norm_b;

  return !(cabs(scene->block[0].theta - course->pole) < NEAR_POLE * farthest);
}
