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
    return side *
           (HasEnd(plan) && facts->rows.diagonal_sign == -side ? Clearance(facts) : FAR_POLE * facts->rows.steepest);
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
  const PetscReal away  = PetscMax(spread / 2, Clearance(&plan->facts));
  const PetscBool ripe  = course->progress.iterations >= POLE_TRIAL;
  const PetscBool stale = edge > pole
                            ? !course->pole_clear && edge - pole > spread / 2 && (plan->facts.hermitian || ripe)
                            : ripe && pole - edge > POLE_GAIN * away;

  if (!HasEnd(plan)) return ripe && largest > pole ? FAR_POLE * largest : course->pole;
  return stale && away > 0 ? side * (edge + away) : course->pole;
}
