/* Keeps the bounds of the spectrum that a filter damps up to date. */
#include "strategy/filter.h"

/* Takes in a Rayleigh quotient. A filter raises any eigenvalue outside the surveyed bounds, so it soon shows there. */
void MJDFilterNotice(MJDSurvey *survey, PetscReal value)
{
  const PetscReal margin = 0.01 * (survey->upper - survey->lower);

  if (!MJDFinite(value)) return;
  survey->lowest  = PetscMin(survey->lowest, value);
  survey->highest = PetscMax(survey->highest, value);
  if (value < survey->lower) survey->lower = value - margin;
  if (value > survey->upper) survey->upper = value + margin;
}

/* The spectrum may reach further than the survey saw. */
void MJDWidenSurvey(MJDSurvey *survey)
{
  const PetscReal margin = 0.03 * (survey->upper - survey->lower);

  survey->lower -= margin;
  survey->upper += margin;
}

void MJDFilterOverflowed(MJDFiltering *filtering)
{
  MJDWidenSurvey(&filtering->survey);
  filtering->filter.degree /= 4;
}
