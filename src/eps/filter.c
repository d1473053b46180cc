/*
   Designs the polynomial of the Chebyshev inner solver from the present approximations.

   The filter damps all eigenvalues beyond a cut, which is the value of a candidate some way behind
   the block. Those before the cut are left to the search space. The degree is what it takes to
   raise the leading eigenvalue above the damped ones by a given gain.
*/
#include "eps/mjdimpl.h"

#define SINGLE_RESOLUTION 1e-5 /* gaps below this share of the spectrum are blurred by single precision */
#define UNFAIR            0.4  /* a filter is unfair if it raises some wanted point at less than this share of the leading one's rate */

/* How far z is from being wanted */
static PetscReal Reach(const MJDPlan *plan, MJDComplex z)
{
  if (plan->aim == MJD_AIM_TARGET) return cabs(z - plan->target);
  if (plan->aim == MJD_AIM_LARGEST) return -cabs(z);
  return plan->aim == MJD_AIM_LOWEST ? creal(z) : -creal(z);
}

/* log |T_degree| / degree at z, for large degrees */
static PetscReal Rate(const MJDFilter *filter, MJDComplex z)
{
  return fabs(creal(cacosh((z - filter->centre) / filter->radius)));
}

static void Widen(MJDSurvey *survey, PetscReal value)
{
  const PetscReal margin = 0.01 * (survey->upper - survey->lower);

  if (!MJDFinite(value)) return;
  survey->lowest  = PetscMin(survey->lowest, value);
  survey->highest = PetscMax(survey->highest, value);
  if (value < survey->lower) survey->lower = value - margin;
  if (value > survey->upper) survey->upper = value + margin;
}

/* The spectrum reaches further than the survey saw. */
void MJDFilterOverflowed(EPS_MJD *mjd)
{
  MJDSurvey      *survey = &mjd->plan.survey;
  const PetscReal margin = 0.01 * (survey->upper - survey->lower);

  survey->lower -= margin;
  survey->upper += margin;
  mjd->corrector.equation.filter.degree /= 4;
}

/* A filter raises any eigenvalue outside the surveyed bounds, so it soon shows in the Rayleigh quotients of V. */
static void CorrectSurvey(EPS_MJD *mjd)
{
  const MJDSpace *space = &mjd->space;

  for (PetscInt j = 0; j < space->size && space->test != MJD_TEST_HARMONIC; j++)
    Widen(&mjd->plan.survey, PetscRealPart(*MJDAt(space->projected[MJD_PROJECTED_A].matrix, j, j)) + space->origin);
  for (PetscInt j = 0; j < mjd->block.count; j++) Widen(&mjd->plan.survey, creal(mjd->block.pairs[j].theta));
}

/* The logarithm of the gain. A small one leaves more to the search space and so saves products, but costs outer iterations. */
static PetscReal Gain(const EPS_MJD *mjd, PetscBool window)
{
  const MJDEquation *eq     = &mjd->corrector.equation;
  const PetscInt     wanted = mjd->found.wanted - mjd->found.count;
  PetscReal          needed = wanted > 0 && wanted <= mjd->block.count ? 1 : INFINITY;

  for (const MJDTask *task = eq->tasks; task < eq->tasks + eq->count && task->first < wanted; task++)
    needed = PetscMax(needed, task->residual / mjd->block.pairs[task->first].goal);
  const PetscReal usual = window ? MJDTune("GW", 4) : MJDTune("GE", 6);
  return PetscMin(usual, 2 + log(needed));
}

/* A window that passes (low, high), inside the spectrum. Returns the degree. */
static PetscReal DesignWindow(const EPS_MJD *mjd, PetscReal low, PetscReal high, MJDComplex theta, MJDFilter *filter)
{
  const MJDSurvey *survey = &mjd->plan.survey;

  filter->centre       = (survey->upper + survey->lower) / 2;
  filter->radius       = (survey->upper - survey->lower) / 2;
  const PetscReal from = acos((high - filter->centre) / filter->radius), to = acos((low - filter->centre) / filter->radius);
  const PetscReal offset = PetscMin(2 * Reach(&mjd->plan, theta) / (high - low), 0.95); /* of theta, as a share of the half-width */

  filter->angle     = (from + to) / 2;
  filter->sharpness = Gain(mjd, PETSC_TRUE) / sqrt(1 - offset * offset);
  return to > from ? 2 * filter->sharpness / (to - from) : INFINITY;
}

/* A Chebyshev polynomial that damps [low, high]. Returns the degree. */
static PetscReal DesignEnd(EPS_MJD *mjd, PetscReal low, PetscReal high, MJDComplex theta, MJDFilter *filter)
{
  const MJDSurvey *survey = &mjd->plan.survey;
  const PetscReal  least  = PetscMax(1e-3 * (survey->upper - survey->lower), MJD_EPS * mjd->pencil.A.norm);

  *filter = (MJDFilter){.centre = (low + high) / 2, .radius = PetscMax((high - low) / 2, least)};
  if (high - low < 2 * least) return 1;

  /* The outermost eigenvalue, even a locked one, must not rise so far that its rounding errors drown the rest. */
  const PetscReal lead = Rate(filter, theta), outermost = PetscMax(lead, PetscMax(Rate(filter, survey->lowest), Rate(filter, survey->highest)));
  const PetscReal gain = Gain(mjd, PETSC_FALSE), ceiling = mjd->plan.aim == MJD_AIM_TARGET && survey->surrounded ? gain + 4
                                                           : mjd->found.count                                    ? 18
                                                                                                                 : MJDTune("CEIL", 12);

  /* Around a real interval, complex eigenvalues rise faster than real ones of the same merit. */
  const MJDComplex level = mjd->plan.aim == MJD_AIM_LARGEST ? copysign(cabs(theta), creal(theta)) : creal(theta);
  if (mjd->block.pairs[0].error < 1e-3 && Rate(filter, level) < UNFAIR * lead) mjd->found.unfair = PETSC_TRUE;
  return PetscMin(gain / lead, ceiling / outermost);
}

PetscErrorCode MJDDesignFilter(EPS eps)
{
  EPS_MJD         *mjd    = eps->data;
  const MJDPlan   *plan   = &mjd->plan;
  const MJDSurvey *survey = &plan->survey;
  MJDFilter       *filter = &mjd->corrector.equation.filter;
  const PetscInt   first = mjd->corrector.equation.tasks[0].first, before = filter->degree;
  const MJDPair   *lead   = &mjd->block.pairs[first];
  const PetscInt   behind = PetscMin(MJDTune("CUT", 20), PetscMax(plan->limit / 2, 1));
  const PetscReal  target = creal(plan->target);
  PetscReal        degree;

  PetscFunctionBegin;
  CorrectSurvey(mjd);
  PetscReal cut = Reach(plan, mjd->extraction.candidates[PetscMin(behind, mjd->candidates - 1)].value);
  cut           = PetscMax(MJDFinite(cut) ? cut : -INFINITY, Reach(plan, lead->theta) + MJDTune("CR", 0.5) * lead->residual);
  if (plan->aim == MJD_AIM_LOWEST) degree = DesignEnd(mjd, cut, survey->upper, lead->theta, filter);
  else if (plan->aim == MJD_AIM_HIGHEST) degree = DesignEnd(mjd, survey->lower, -cut, lead->theta, filter);
  else if (plan->aim == MJD_AIM_LARGEST) degree = DesignEnd(mjd, PetscMax(survey->lower, cut), PetscMin(survey->upper, -cut), lead->theta, filter);
  else if (target - cut <= survey->lower) degree = DesignEnd(mjd, target + cut, survey->upper, lead->theta, filter);
  else if (target + cut >= survey->upper) degree = DesignEnd(mjd, survey->lower, target - cut, lead->theta, filter);
  else degree = DesignWindow(mjd, target - cut, target + cut, lead->theta, filter);

  /* The degree rises by steps, since the cut is a guess. Beyond a few times n a Krylov solver would have finished. */
  const PetscReal allowed = PetscMin(PetscMin(3.0 * before + 24, 4.0 * mjd->pencil.n + 100), 1e8);
  if (degree > allowed && filter->sharpness > 0) filter->sharpness = PetscMax(filter->sharpness * allowed / degree, Gain(mjd, PETSC_TRUE));
  filter->degree = (PetscInt)ceil(degree >= 1 ? PetscMin(degree, allowed) : 1);

  const PetscReal steps = (PetscReal)filter->degree / Gain(mjd, filter->sharpness > 0);
  if (plan->single && mjd->corrector.block.kernels && (filter->sharpness > 0 ? steps : steps * steps) * SINGLE_RESOLUTION > 1) {
    mjd->plan.single = PETSC_FALSE;
    PetscCall(MJDTakeRoute(eps, plan->current));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
