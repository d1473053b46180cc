/*
   Designs the polynomial of the Chebyshev inner solver.

   The filter damps all eigenvalues beyond a cut, and leaves those before it to the search space.
   Its degree is what it takes to raise the leading eigenvalue above the damped ones by some gain.

   In the interior the cut comes from an estimate of the density. The filter is then the same in
   every iteration, so V is a Krylov space of it, and can tell apart far more eigenvalues than the
   block has columns. At an end, or if that fails, the cut is the value at the back of the block.
*/
#include "eps/mjdimpl.h"

#define SINGLE_RESOLUTION 1e-5 /* gaps below this share of the spectrum are blurred by single precision */
/* Natural logarithms of gains. A small gain saves products, and a large one outer iterations, which at an end cost as much. */
#define WIDE_GAIN     3.5
#define NARROW_GAIN   5
#define END_GAIN      12
#define INNER_CEILING 9    /* for the near end of the spectrum, when the target lies inside it */
#define CEILING       20.0 /* for any eigenvalue: beyond it, its rounding errors would drown the wanted ones */
#define WINDOW_SHARE  0.65 /* of the vectors that a restart keeps */
#define LEAST_CUT     6    /* candidates before the cut, however small the block */
#define GAP_OFFSET    0.88 /* the target is in a gap if the leading eigenvalue lies this far towards the cut */
#define KNOWN_VALUE   1e-3 /* the error estimate from which on the leading value tells where the wanted ones lie */
#define UNFAIR                                                                                                         \
  0.4 /* a filter is unfair if it raises some wanted point at less than this share of the leading one's rate */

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
  const PetscReal margin = 0.03 * (survey->upper - survey->lower);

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

/* The usual gain, but no more than the wanted pairs still need, with a margin since residuals lag behind the filter */
static PetscReal Gain(const EPS_MJD *mjd, PetscReal usual)
{
  const MJDEquation *eq     = &mjd->corrector.equation;
  const PetscInt     wanted = mjd->found.wanted - mjd->found.count;
  PetscReal          needed = wanted > 0 && wanted <= mjd->block.count ? 1 : INFINITY;

  for (const MJDTask *task = eq->tasks; task < eq->tasks + eq->count && task->first < wanted; task++)
    needed = PetscMax(needed, task->residual / mjd->block.pairs[task->first].goal);
  return PetscMin(usual, 3 + 1.5 * log(needed));
}

/* A window that passes the eigenvalues within `cut` of the target, with that gain at a distance of `offset` times cut. Returns the degree. */
static PetscReal DesignWindow(const MJDPlan *plan, PetscReal cut, PetscReal offset, PetscReal gain, MJDFilter *filter)
{
  *filter              = (MJDFilter){.centre = (plan->survey.upper + plan->survey.lower) / 2,
                                     .radius = (plan->survey.upper - plan->survey.lower) / 2};
  const PetscReal from = acos((creal(plan->target) + cut - filter->centre) / filter->radius),
                  to   = acos((creal(plan->target) - cut - filter->centre) / filter->radius);

  filter->angle     = (from + to) / 2;
  filter->sharpness = gain / sqrt(1 - offset * offset);
  return to > from ? 2 * filter->sharpness / (to - from) : INFINITY;
}

/*
   For a target in a wide gap of the spectrum a window would have to be immense in the middle, and its
   series would cancel. Chebyshev's polynomial in (A - target I)^2 has a recurrence that does not.
*/
static PetscReal DesignGap(const EPS_MJD *mjd, PetscReal cut, PetscReal lead, MJDFilter *filter)
{
  const MJDPlan  *plan = &mjd->plan;
  const PetscReal far  = PetscMax(plan->survey.upper - creal(plan->target), creal(plan->target) - plan->survey.lower);
  PetscReal       nearest = lead;

  for (PetscInt j = 0; j < mjd->found.count; j++) nearest = PetscMin(nearest, Reach(plan, mjd->found.pairs[j].theta));
  *filter     = (MJDFilter){.centre = creal(plan->target), .radius = sqrt(far * far - cut * cut)};
  filter->gap = cut / filter->radius;
  return PetscMin(Gain(mjd, NARROW_GAIN) / asinh(sqrt(cut * cut - lead * lead) / filter->radius),
                  CEILING / asinh(sqrt(cut * cut - nearest * nearest) / filter->radius));
}

/* A Chebyshev polynomial that damps [low, high]. Returns the degree. */
static PetscReal DesignEnd(EPS_MJD *mjd, PetscReal low, PetscReal high, MJDComplex theta, MJDFilter *filter)
{
  const MJDSurvey *survey = &mjd->plan.survey;
  const PetscReal  least  = PetscMax(1e-3 * (survey->upper - survey->lower), MJD_EPS * mjd->pencil.A.norm);

  *filter = (MJDFilter){.centre = (low + high) / 2, .radius = PetscMax((high - low) / 2, least)};
  if (high - low < 2 * least) return 1;

  const PetscReal lead      = Rate(filter, theta),
                  outermost = PetscMax(lead, PetscMax(Rate(filter, survey->lowest), Rate(filter, survey->highest)));
  const PetscReal gain      = Gain(mjd, mjd->corrector.block.kernels && !mjd->found.settled ? END_GAIN : NARROW_GAIN),
                  ceiling   = mjd->plan.aim == MJD_AIM_TARGET && survey->surrounded ? INNER_CEILING : CEILING;

  /* Around a real interval, complex eigenvalues rise faster than real ones of the same merit. */
  const MJDComplex level = mjd->plan.aim == MJD_AIM_LARGEST ? copysign(cabs(theta), creal(theta)) : creal(theta);
  if (mjd->block.pairs[0].error < KNOWN_VALUE && Rate(filter, level) < UNFAIR * lead) mjd->found.unfair = PETSC_TRUE;
  return PetscMin(gain / lead, ceiling / outermost);
}

/* The reach of a candidate, which bounds that of the eigenvalue in its place */
static PetscReal CandidateReach(const EPS_MJD *mjd, PetscInt place)
{
  return Reach(&mjd->plan, mjd->extraction.candidates[PetscMin(place, mjd->candidates - 1)].value);
}

static PetscBool Inside(const MJDPlan *plan, PetscReal cut)
{
  return creal(plan->target) - cut > plan->survey.lower && creal(plan->target) + cut < plan->survey.upper;
}

/* The degree of a wide window from the density, or 0 if that is of no use. */
static PetscErrorCode DesignWide(EPS_MJD *mjd, MJDFilter *filter, PetscReal *degree)
{
  MJDPlan        *plan  = &mjd->plan;
  const PetscInt  block = MJDCurrentRoute(mjd)->block, kept = MJDCurrentKept(mjd);
  const PetscReal locked = (PetscReal)mjd->found.count, share = WINDOW_SHARE * (PetscReal)kept;
  const PetscInt  trial = 2 + (PetscInt)share / block; /* the iterations that it takes to fill the window */

  PetscFunctionBegin;
  *degree = 0;
  if (plan->aim != MJD_AIM_TARGET || !plan->survey.surrounded || share < (PetscReal)block + 4)
    plan->narrow = PETSC_TRUE;
  for (int attempt = 0; !plan->narrow && (attempt ? plan->density.escaped : !plan->density.moments) && attempt < 3;
       attempt++) {
    if (attempt) MJDFilterOverflowed(mjd);
    PetscCall(MJDSurveyDensity(&mjd->pencil, &plan->survey, creal(plan->target), share, &plan->density));
  }
  if (plan->narrow || !plan->density.count) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal cut    = MJDDensityReach(&plan->density, locked + share),
                  offset = MJDDensityReach(&plan->density, locked + PetscMin(share / 4, (PetscReal)block / 2)) / cut;

  /* The estimate was wrong if the window turns out empty, or so full that the iteration stands still. */
  const PetscBool empty = mjd->progress.iterations > trial && CandidateReach(mjd, 0) > cut;
  plan->narrow          = empty || mjd->progress.idle > trial || offset > GAP_OFFSET || !Inside(plan, cut);
  if (!plan->narrow) *degree = DesignWindow(plan, cut, offset, WIDE_GAIN, filter);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The degree of a filter whose cut is at the back of the block */
static PetscReal DesignNarrow(EPS_MJD *mjd, MJDFilter *filter)
{
  const MJDPlan   *plan   = &mjd->plan;
  const MJDSurvey *survey = &plan->survey;
  const PetscInt   first = mjd->corrector.equation.tasks[0].first, block = MJDCurrentRoute(mjd)->block;
  const MJDPair   *lead   = &mjd->block.pairs[first];
  const PetscReal  target = creal(plan->target),
                  back    = CandidateReach(mjd, PetscMin(PetscMax(block - 1, LEAST_CUT), plan->limit / 2));
  const PetscReal cut = PetscMax(MJDFinite(back) ? back : -INFINITY, Reach(plan, lead->theta) + 0.5 * lead->residual);

  if (plan->aim == MJD_AIM_LOWEST) return DesignEnd(mjd, cut, survey->upper, lead->theta, filter);
  if (plan->aim == MJD_AIM_HIGHEST) return DesignEnd(mjd, survey->lower, -cut, lead->theta, filter);
  if (plan->aim == MJD_AIM_LARGEST)
    return DesignEnd(mjd, PetscMax(survey->lower, cut), PetscMin(survey->upper, -cut), lead->theta, filter);
  if (target - cut <= survey->lower) return DesignEnd(mjd, target + cut, survey->upper, lead->theta, filter);
  if (target + cut >= survey->upper) return DesignEnd(mjd, survey->lower, target - cut, lead->theta, filter);
  const PetscReal reach = Reach(plan, lead->theta);
  return reach > GAP_OFFSET * cut ? DesignGap(mjd, cut, reach, filter)
                                  : DesignWindow(plan, cut, reach / cut, Gain(mjd, NARROW_GAIN), filter);
}

PetscErrorCode MJDDesignFilter(EPS eps)
{
  EPS_MJD        *mjd     = eps->data;
  MJDFilter      *filter  = &mjd->corrector.equation.filter;
  const PetscReal before  = (PetscReal)filter->degree;
  const PetscReal longest = 4.0 * mjd->pencil.n + 100; /* beyond that a Krylov solver would have finished */
  PetscReal       degree, allowed = longest;

  PetscFunctionBegin;
  CorrectSurvey(mjd);
  PetscCall(DesignWide(mjd, filter, &degree));
  if (degree == 0.0) {
    degree  = DesignNarrow(mjd, filter);
    allowed = PetscMin(allowed, 3 * before + 40); /* this cut is a guess, so the degree rises by steps */
  }
  if (degree > allowed && filter->sharpness > 0)
    filter->sharpness = PetscMax(filter->sharpness * allowed / degree, WIDE_GAIN);
  filter->degree               = (PetscInt)ceil(degree >= 1 ? PetscMin(degree, PetscMin(allowed, 1e8)) : 1);
  mjd->progress.capped_filters = degree > longest && allowed == longest ? mjd->progress.capped_filters + 1 : 0;
  if (filter->gap > 0) filter->degree += filter->degree % 2;

  /* A degree N resolves 1 / N of the spectrum inside, and 1 / N^2 at an end. */
  const PetscReal resolution = (PetscReal)filter->degree / NARROW_GAIN;
  if (mjd->plan.single && mjd->corrector.block.kernels &&
      (filter->sharpness > 0 || filter->gap > 0 ? resolution : resolution * resolution) * SINGLE_RESOLUTION > 1) {
    mjd->plan.single = PETSC_FALSE;
    PetscCall(MJDTakeRoute(eps, mjd->plan.current));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
