/*
   The filter damps all eigenvalues beyond a cut, and leaves those before it to the search space.
   Its degree is what it takes to raise the leading eigenvalue above the damped ones by some gain.

   In the interior the cut comes from an estimate of the density. The filter is then the same in
   every iteration, so V is a Krylov space of it, and can tell apart far more eigenvalues than the
   block has columns. At an end, or if that fails, the cut is the value at the back of the block.

   A pencil, or a matrix with outliers, is filtered through its lumped matrix, which only the density describes.
   Without a wide window its route is given up.
*/
#include "kernels/kernels.h"
#include "strategy/filter.h"

typedef struct {
  const MJDPlan  *plan;
  const MJDScene *scene;
  MJDShape        shape;
  MJDFiltering   *filtering;
  MJDSurvey      *survey;
  MJDFilter      *filter;
  PetscReal       target;
  PetscBool       lumped;
} Design;

static PetscReal Reach(const Design *design, MJDComplex z)
{
  return MJDRemoteness(&design->plan->wish, z);
}

/* log |T_degree| / degree at z, for large degrees */
static PetscReal Rate(const MJDFilter *filter, MJDComplex z)
{
  return fabs(creal(cacosh((z - filter->centre) / filter->radius)));
}

/* Takes in a Rayleigh quotient. A filter raises any eigenvalue outside the surveyed bounds, so it soon shows there. */
void MJDFilterNotice(MJDFiltering *filtering, PetscReal value)
{
  MJDSurvey      *survey = &filtering->survey;
  const PetscReal margin = 0.01 * (survey->upper - survey->lower);

  if (!MJDFinite(value)) return;
  survey->lowest  = PetscMin(survey->lowest, value);
  survey->highest = PetscMax(survey->highest, value);
  if (value < survey->lower) survey->lower = value - margin;
  if (value > survey->upper) survey->upper = value + margin;
}

/* The spectrum reaches further than the survey saw. */
void MJDFilterOverflowed(MJDFiltering *filtering)
{
  MJDSurvey      *survey = &filtering->survey;
  const PetscReal margin = 0.03 * (survey->upper - survey->lower);

  survey->lower -= margin;
  survey->upper += margin;
  filtering->filter.degree /= 4;
}

/* The leading pairs of the block that are all the work left, or none */
static PetscInt LastPairs(const MJDScene *scene)
{
  const PetscInt wanted = scene->wanted - scene->found_count;

  return wanted <= scene->block_count && !scene->unproven ? PetscMax(wanted, 0) : 0;
}

/* The usual gain, but no more than the wanted pairs still need, with a margin since residuals lag behind the filter */
static PetscReal Gain(const MJDScene *scene, PetscReal usual)
{
  PetscReal needed = LastPairs(scene) ? 1 : INFINITY;

  for (const MJDPair *pair = scene->block; pair < scene->block + LastPairs(scene); pair++)
    if (MJDNeedsWork(pair)) needed = PetscMax(needed, pair->residual / pair->goal);
  return PetscMin(usual, 3 + 1.5 * log(needed));
}

/* A window that passes all within `cut` of the target, with that gain at `offset` times cut. Returns the degree. */
static PetscReal DesignWindow(const Design *design, PetscReal cut, PetscReal offset, PetscReal gain)
{
  const PetscReal centre = (design->survey->upper + design->survey->lower) / 2;
  const PetscReal radius = (design->survey->upper - design->survey->lower) / 2;
  const PetscReal from   = acos((design->target + cut - centre) / radius);
  const PetscReal to     = acos((design->target - cut - centre) / radius);

  *design->filter = (MJDFilter){
    .centre = centre, .radius = radius, .angle = (from + to) / 2, .sharpness = gain / sqrt(1 - offset * offset)};
  return to > from ? 2 * design->filter->sharpness / (to - from) : INFINITY;
}

/*
   For a target in a wide gap of the spectrum a window would have to be immense in the middle, and its
   series would cancel. Chebyshev's polynomial in (A - target I)^2 has a recurrence that does not.
*/
static PetscReal DesignGap(const Design *design, PetscReal cut, PetscReal lead)
{
  const MJDScene *scene   = design->scene;
  const PetscReal far     = PetscMax(design->survey->upper - design->target, design->target - design->survey->lower);
  const PetscReal radius  = sqrt(far * far - cut * cut);
  PetscReal       nearest = lead;

  for (PetscInt j = 0; j < scene->found_count; j++) nearest = PetscMin(nearest, Reach(design, scene->found[j].theta));
  *design->filter = (MJDFilter){.centre = design->target, .radius = radius, .gap = cut / radius};
  return PetscMin(Gain(scene, NARROW_GAIN) / asinh(sqrt(cut * cut - lead * lead) / radius),
                  CEILING / asinh(sqrt(cut * cut - nearest * nearest) / radius));
}

/* The rate at which z rises above the unwanted values */
static PetscReal Advantage(const MJDFilter *filter, MJDComplex z, MJDComplex edge)
{
  return PetscMax(Rate(filter, z) - (cimag(edge) != 0.0 ? Rate(filter, edge) : 0), 0);
}

/* The degree with which the end filter brings every wanted pair to its goal; infinite if the block lacks some */
static PetscReal FinishingDegree(const Design *design, MJDComplex edge)
{
  const MJDScene *scene  = design->scene;
  PetscReal       degree = LastPairs(scene) ? 1 : INFINITY;

  for (const MJDPair *pair = scene->block; pair < scene->block + LastPairs(scene); pair++)
    if (MJDNeedsWork(pair))
      degree = PetscMax(degree, log(FINISHING_MARGIN * pair->residual / pair->goal) /
                                  Advantage(design->filter, pair->theta, edge));
  return degree;
}

/* A Chebyshev polynomial that damps [low, high], and all up to `edge` if that is complex. Returns the degree. */
static PetscReal DesignEnd(const Design *design, PetscReal low, PetscReal high, MJDComplex theta, MJDComplex edge)
{
  const MJDSurvey *survey = design->survey;
  const MJDAim     aim    = design->plan->wish.aim;
  const PetscReal  least  = PetscMax(1e-3 * (survey->upper - survey->lower), MJD_EPS * design->plan->facts.norm_a);
  MJDFilter       *filter = design->filter;

  *filter = (MJDFilter){.centre = (low + high) / 2, .radius = PetscMax((high - low) / 2, least)};
  if (high - low < 2 * least) return 1;

  const PetscReal lead      = Rate(filter, theta);
  const PetscReal outermost = PetscMax(lead, PetscMax(Rate(filter, survey->lowest), Rate(filter, survey->highest)));
  const PetscReal usual     = design->plan->facts.packable && !design->scene->settled ? END_GAIN : NARROW_GAIN;
  const PetscReal ceiling   = aim == MJD_AIM_TARGET && survey->surrounded ? INNER_CEILING : CEILING;

  /* Around a real interval, complex eigenvalues rise faster than real ones of the same merit. */
  const MJDComplex level = aim == MJD_AIM_LARGEST ? copysign(cabs(theta), creal(theta)) : creal(theta);
  if (design->scene->block[0].error < KNOWN_VALUE && Rate(filter, level) < UNFAIR * lead)
    design->filtering->unfair = PETSC_TRUE;
  const PetscReal finishing = FinishingDegree(design, edge), steady = usual / Advantage(filter, theta, edge);
  return PetscMin(finishing < FINISHING_STRETCH * steady ? finishing : steady, ceiling / outermost);
}

/* Its reach bounds that of the eigenvalue in its place. */
static MJDComplex Candidate(const Design *design, PetscInt place)
{
  return design->scene->candidates[PetscMin(place, design->scene->candidate_count - 1)].value;
}

/* How many eigenvalues a wide window should pass, or 0 if it would be no wider than the block */
PetscReal MJDWindowEigenvalues(const MJDPlan *plan, MJDShape shape)
{
  const PetscReal share = (shape.twofold ? TWOFOLD_SHARE : WINDOW_SHARE) * (PetscReal)shape.kept;

  return plan->wish.aim == MJD_AIM_TARGET && (plan->facts.survey.surrounded || plan->facts.generalized) &&
             share >= shape.block + 4
           ? share
           : 0;
}

/* Whether a wide block passes over the wanted pairs in several turns */
PetscBool MJDWantsManyPairs(const MJDWish *wish, PetscInt block)
{
  return 2 * wish->nev > 3 * block && block >= MJD_MAX_LANES / 2;
}

static PetscReal WideGain(const Design *design)
{
  const MJDPlan *plan = design->plan;

  if (design->lumped) return LUMPED_GAIN;
  if (!design->shape.twofold) return WIDE_GAIN;
  return MJDWantsManyPairs(&plan->wish, design->shape.block) ? MANY_PAIRS_GAIN : TWOFOLD_GAIN;
}

/* The degree of a wide window from the density, or 0 if that is of no use. */
static PetscReal DesignWide(const Design *design, const MJDProgress *progress)
{
  MJDFiltering     *filtering = design->filtering;
  const MJDDensity *density   = &filtering->density;
  const PetscReal   locked = (PetscReal)design->scene->found_count, block = (PetscReal)design->shape.block;
  const PetscReal   share  = MJDWindowEigenvalues(design->plan, design->shape);
  const PetscBool   lumped = design->lumped;
  const PetscInt    trial  = 2 + (PetscInt)(share / block); /* the iterations that it takes to fill the window */

  if (share == 0.0) filtering->narrow = PETSC_TRUE;
  if (filtering->narrow || !density->count) return 0;
  const PetscReal cut    = MJDDensityReach(density, locked + share);
  const PetscReal offset = MJDDensityReach(density, locked + PetscMin(share / 4, block / 2)) / cut;

  if (lumped) { /* it has no other filter, so its bounds make room */
    design->survey->lower = PetscMin(design->survey->lower, design->target - 1.01 * cut);
    design->survey->upper = PetscMax(design->survey->upper, design->target + 1.01 * cut);
  }
  const PetscBool inside = design->target - cut > design->survey->lower && design->target + cut < design->survey->upper;

  /* The estimate was wrong if the window turns out empty, or so full that the iteration stands still. */
  const PetscBool empty = progress->iterations > trial && !lumped && Reach(design, Candidate(design, 0)) > cut;
  filtering->narrow     = empty || progress->idle > trial || offset > GAP_OFFSET || !inside;
  return filtering->narrow ? 0 : DesignWindow(design, cut, offset, WideGain(design));
}

/* Whether the values of the block may still move by much of their range */
static PetscBool IsCutGuessed(const Design *design)
{
  const MJDPair *first = design->scene->block, *back = first + design->scene->block_count - 1;

  return !(MJDPairRadius(back) < RESOLVED_SHARE * (Reach(design, back->theta) - Reach(design, first->theta)));
}

/* The degree of a filter whose cut is at the back of the block */
static PetscReal DesignNarrow(const Design *design)
{
  const MJDAim    aim   = design->plan->wish.aim;
  const PetscReal lower = design->survey->lower, upper = design->survey->upper, target = design->target;
  const PetscInt  place = PetscMin(PetscMax(design->shape.block - 1, LEAST_CUT), design->shape.limit / 2);
  const MJDPair  *lead  = design->scene->block;

  while (!MJDNeedsWork(lead)) lead++;
  const PetscReal back = Reach(design, Candidate(design, place)), reach = Reach(design, lead->theta);
  PetscReal       cut = PetscMax(MJDFinite(back) ? back : -INFINITY, reach + 0.5 * lead->residual);

  /* Random vectors have values in the middle of the spectrum, but the survey knows where its end is. */
  if ((aim == MJD_AIM_LOWEST || aim == MJD_AIM_HIGHEST) && !design->filter->degree) {
    const PetscReal end   = Reach(design, aim == MJD_AIM_LOWEST ? design->survey->lowest : design->survey->highest);
    const PetscReal first = end + FIRST_CUT * (upper - lower);

    if (reach > first || design->scene->unproven) cut = PetscMin(cut, first);
  }

  /*
     The polynomial has one size on each ellipse around its interval. If the values at the cut are complex, it falls
     more steeply towards them when the interval ends further back, by about their height.
  */
  const PetscReal height =
    MJDFinite(back) && !design->plan->facts.hermitian ? fabs(cimag(Candidate(design, place))) : 0;
  if (aim == MJD_AIM_LOWEST) return DesignEnd(design, cut + height, upper, lead->theta, CMPLX(cut, height));
  if (aim == MJD_AIM_HIGHEST) return DesignEnd(design, lower, -cut - height, lead->theta, CMPLX(-cut, height));
  if (aim == MJD_AIM_LARGEST)
    return DesignEnd(design, PetscMax(lower, cut), PetscMin(upper, -cut), lead->theta, INFINITY);
  if (target - cut <= lower) return DesignEnd(design, target + cut, upper, lead->theta, INFINITY);
  if (target + cut >= upper) return DesignEnd(design, lower, target - cut, lead->theta, INFINITY);
  if (reach > GAP_OFFSET * cut) return DesignGap(design, cut, reach);
  return DesignWindow(design, cut, reach / cut, Gain(design->scene, NARROW_GAIN));
}

/* Some pair of the block must need work. Returns whether the filter is too sharp for the course's single precision. */
PetscBool MJDDesignFilter(const MJDPlan *plan, MJDCourse *course, const MJDScene *scene, MJDFiltering *filtering)
{
  MJDFilter        *filter    = &filtering->filter;
  const MJDDensity *density   = &filtering->density;
  const PetscBool   is_lumped = MJDCurrentRoute(plan, course)->method.lumped;
  MJDSurvey         lumped  = {.lower = density->centre - density->radius, .upper = density->centre + density->radius};
  const Design      design  = {plan,
                               scene,
                               MJDShapeOf(plan, course->route, course->limit),
                               filtering,
                         is_lumped ? &lumped : &filtering->survey,
                               filter,
                               creal(plan->wish.target),
                               is_lumped};
  const PetscReal   before  = (PetscReal)filter->degree;
  const PetscReal   longest = 4.0 * plan->facts.n + 100; /* beyond that a Krylov solver would have finished */
  PetscReal         degree = DesignWide(&design, &course->progress), allowed = longest;

  if (is_lumped && (degree == 0.0 || degree > longest)) {
    *filter = (MJDFilter){.degree = 1, .centre = design.target, .radius = plan->facts.norm_a / plan->facts.norm_b};
    course->progress.capped_filters = FAILURES;
    return PETSC_FALSE;
  }
  if (degree == 0.0) {
    degree = DesignNarrow(&design);
    if (IsCutGuessed(&design)) allowed = PetscMin(allowed, 3 * before + 40); /* the degree then rises by steps */
  }
  if (degree > allowed && filter->sharpness > 0)
    filter->sharpness = PetscMax(filter->sharpness * allowed / degree, WIDE_GAIN);
  filter->degree = (PetscInt)ceil(degree >= 1 ? PetscMin(degree, PetscMin(allowed, 1e8)) : 1);
  if (filter->gap > 0) filter->degree += filter->degree % 2;
  course->progress.capped_filters = degree > longest && allowed == longest ? course->progress.capped_filters + 1 : 0;

  /* A degree N resolves 1 / N of the spectrum inside, and 1 / N^2 at an end. */
  const PetscReal resolution =
    pow((PetscReal)filter->degree / NARROW_GAIN, filter->sharpness > 0 || filter->gap > 0 ? 1 : 2);
  if (plan->wish.inner_steps >= 0) filter->degree = PetscMax(PetscMin(filter->degree, plan->wish.inner_steps), 1);
  return course->single && plan->facts.packable && resolution * SINGLE_RESOLUTION > 1;
}
