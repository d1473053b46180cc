/* Keeps the bounds of the spectrum that a filter damps up to date. */
#include "driver/policy/filter.h"

/* Takes in a Rayleigh quotient. A filter raises any eigenvalue outside the surveyed bounds, so it soon shows there. */
void MJDFilterNotice(MJDBounds *bounds, PetscReal value)
{
  const PetscReal margin = 0.01 * (bounds->upper - bounds->lower);

  if (!MJDFinite(value)) return;
  bounds->lowest  = PetscMin(bounds->lowest, value);
  bounds->highest = PetscMax(bounds->highest, value);
  if (value < bounds->lower) bounds->lower = value - margin;
  if (value > bounds->upper) bounds->upper = value + margin;
}

/* The spectrum may reach further than the survey saw. */
void MJDWidenBounds(MJDBounds *bounds)
{
  const PetscReal margin = 0.03 * (bounds->upper - bounds->lower);

  bounds->lower -= margin;
  bounds->upper += margin;
}

void MJDFilterOverflowed(MJDFiltering *filtering)
{
  MJDWidenBounds(&filtering->bounds);
  filtering->filter.degree /= 4;
}
