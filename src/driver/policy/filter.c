/*
   The filter damps all eigenvalues beyond a cut, and leaves those before it to the search space.
   Its degree is what it takes to raise the leading eigenvalue above the damped ones by some gain.

   In the interior the cut comes from an estimate of the density. The filter is then the same in
   every iteration, so V is a Krylov space of it, and can tell apart far more eigenvalues than the
   block has columns. At an end, or if that fails, the cut is the value at the back of the block.

   A pencil, or a matrix with outliers, is filtered through its lumped matrix. In the interior only the density
   describes that, and without a wide window its route is given up. At an end the block's values are moved to it.
*/
#include "matrix/kernels/kernels.h"
#include "driver/policy/design.h"

/* The most by which one of that many leading pairs misses its goal */
static PetscReal Shortfall(const MJDStatus *status, PetscInt count)
{
  PetscReal most = 1;

  for (const MJDPair *pair = status->block; pair < status->block + count; pair++)
    if (MJDNeedsWork(pair)) most = PetscMax(most, pair->residual / pair->goal);
  return most;
}

/* The usual gain, but no more than the wanted pairs still need, with a margin since residuals lag behind the filter */
static PetscReal Gain(const MJDStatus *status, PetscReal usual)
{
  const PetscInt last = MJDLastPairs(status);

  return last ? PetscMin(usual, 3 + 1.5 * log(Shortfall(status, last))) : usual;
}

/* A window that passes all within `cut` of the target, with that gain at `offset` times cut. Returns the degree. */
static PetscReal DesignWindow(const MJDDesign *design, PetscReal cut, PetscReal offset, PetscReal gain)
{
  const PetscReal centre = (design->bounds->upper + design->bounds->lower) / 2;
  const PetscReal radius = (design->bounds->upper - design->bounds->lower) / 2;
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
static PetscReal DesignGap(const MJDDesign *design, PetscReal cut, PetscReal lead)
{
  const MJDStatus *status  = design->status;
  const PetscReal  far     = PetscMax(design->bounds->upper - design->target, design->target - design->bounds->lower);
  const PetscReal  radius  = sqrt(far * far - cut * cut);
  PetscReal        nearest = lead;

  for (PetscInt j = 0; j < status->found_count; j++)
    nearest = PetscMin(nearest, MJDReach(design, status->found[j].theta));
  *design->filter = (MJDFilter){.centre = design->target, .radius = radius, .gap = cut / radius};
  return PetscMin(Gain(status, NARROW_GAIN) / asinh(sqrt(cut * cut - lead * lead) / radius),
                  CEILING / asinh(sqrt(cut * cut - nearest * nearest) / radius));
}

/* Its reach bounds that of the eigenvalue in its place. */
static MJDComplex Candidate(const MJDDesign *design, PetscInt place)
{
  return design->status->candidates[PetscMin(place, design->status->ritz_count - 1)].value;
}

/* How many eigenvalues a wide window should pass, or 0 if it would be no wider than the block */
PetscReal MJDWindowEigenvalues(const MJDPlan *plan, MJDShape shape)
{
  const PetscReal share = (shape.companion ? COMPANION_SHARE : WINDOW_SHARE) * (PetscReal)shape.kept;

  return plan->options.which == MJD_WHICH_TARGET &&
             (plan->properties.bounds.surrounded || plan->properties.generalized) && share >= shape.block + 4
           ? share
           : 0;
}

/* Whether a wide block passes over the wanted pairs in several turns */
PetscBool MJDWantsManyPairs(const MJDOptions *options, PetscInt block)
{
  return 2 * options->nev > 3 * block && block >= MJD_MAX_LANES / 2;
}

static PetscReal WideGain(const MJDDesign *design)
{
  const MJDPlan *plan = design->plan;

  if (design->lumped) return LUMPED_GAIN;
  if (!design->shape.companion) return WIDE_GAIN;
  if (!MJDWantsManyPairs(&plan->options, design->shape.block)) return COMPANION_GAIN;
  const PetscReal finishing = 1 + log(Shortfall(design->status, design->status->block_count));
  return PetscMin(PetscMax(finishing, COMPANION_GAIN), MANY_PAIRS_GAIN);
}

/* The degree of a wide window from the density, or 0 if that is of no use. */
static PetscReal DesignWide(const MJDDesign *design, const MJDProgress *progress)
{
  MJDFiltering     *filtering = design->filtering;
  const MJDDensity *density   = &filtering->density;
  const PetscReal   locked = (PetscReal)design->status->found_count, block = (PetscReal)design->shape.block;
  const PetscReal   share  = MJDWindowEigenvalues(design->plan, design->shape);
  const PetscBool   lumped = design->lumped;
  const PetscInt    trial  = 2 + (PetscInt)(share / block); /* the iterations that it takes to fill the window */

  if (share == 0.0) filtering->narrow = PETSC_TRUE;
  if (filtering->narrow || !density->count) return 0;
  const PetscReal cut    = MJDDensityReach(density, locked + share);
  const PetscReal offset = MJDDensityReach(density, locked + PetscMin(share / 4, block / 2)) / cut;

  if (lumped) { /* it has no other filter, so its bounds make room */
    design->bounds->lower = PetscMin(design->bounds->lower, design->target - 1.01 * cut);
    design->bounds->upper = PetscMax(design->bounds->upper, design->target + 1.01 * cut);
  }
  const PetscBool inside = design->target - cut > design->bounds->lower && design->target + cut < design->bounds->upper;

  /* The estimate was wrong if the window turns out empty, or so full that the iteration stands still. */
  const PetscBool empty = progress->iterations > trial && !lumped && MJDReach(design, Candidate(design, 0)) > cut;
  filtering->narrow     = empty || progress->idle > trial || offset > GAP_OFFSET || !inside;
  return filtering->narrow ? 0 : DesignWindow(design, cut, offset, WideGain(design));
}

/* Whether the values of the block may still move by much of their range */
static PetscBool IsCutGuessed(const MJDDesign *design)
{
  const MJDPair *first = design->status->block, *back = first + design->status->block_count - 1;

  return !(MJDBlur(design, back) < RESOLVED_SHARE * (MJDReach(design, back->theta) - MJDReach(design, first->theta)));
}

/* The candidate at the cut: the last of the block, or one behind all the wanted if an earlier solve has left those */
static PetscInt CutPlace(const MJDDesign *design)
{
  const MJDStatus *status = design->status;
  const PetscInt   back   = PetscMin(PetscMax(design->shape.block - 1, LEAST_CUT), design->shape.limit / 2);
  const PetscInt   open   = status->wanted - status->found_count;

  return PetscMax(back, PetscMin(status->resolved, open + LEAN_SPARE) - 1);
}

/* The degree of a filter whose cut is at the back of the block */
static PetscReal DesignNarrow(const MJDDesign *design, PetscReal allowed)
{
  const MJDWhich  which = design->options.which;
  const PetscReal lower = design->bounds->lower, upper = design->bounds->upper, target = design->target;
  const PetscInt  place = CutPlace(design);
  const MJDPair  *lead  = design->status->block;

  while (!MJDNeedsWork(lead)) lead++;
  const PetscReal back = MJDReach(design, Candidate(design, place)), reach = MJDReach(design, lead->theta);
  PetscReal       cut = PetscMax(MJDFinite(back) ? back : -INFINITY, reach + 0.5 * MJDBlur(design, lead));

  if (which == MJD_WHICH_LOWEST || which == MJD_WHICH_HIGHEST)
    cut = MJDCutAtEnd(design, lead, cut, back - reach, allowed);

  /*
     The polynomial has one size on each ellipse around its interval. If the values at the cut are complex, it falls
     more steeply towards them when the interval ends further back, by about their height.
  */
  const PetscReal height =
    MJDFinite(back) && !design->plan->properties.hermitian ? fabs(cimag(Candidate(design, place))) : 0;
  const MJDComplex theta = MJDSeenAt(design, lead->theta);
  if (which == MJD_WHICH_LOWEST) return MJDDesignEnd(design, cut + height, upper, theta, CMPLX(cut, height));
  if (which == MJD_WHICH_HIGHEST) return MJDDesignEnd(design, lower, -cut - height, theta, CMPLX(-cut, height));
  if (which == MJD_WHICH_LARGEST)
    return MJDDesignEnd(design, PetscMax(lower, cut), PetscMin(upper, -cut), theta, INFINITY);
  if (target - cut <= lower) return MJDDesignEnd(design, target + cut, upper, theta, INFINITY);
  if (target + cut >= upper) return MJDDesignEnd(design, lower, target - cut, theta, INFINITY);
  if (reach > GAP_OFFSET * cut) return DesignGap(design, cut, reach);
  return DesignWindow(design, cut, reach / cut, Gain(design->status, NARROW_GAIN));
}

/* A lumped matrix has only the one filter. Where that is of no use, a trivial one ends the route. */
static void GiveUp(const MJDDesign *design, MJDProgress *progress)
{
  const MJDProperties *properties = &design->plan->properties;
  const PetscReal      shift      = design->lumping.present ? design->lumping.shift : design->target;

  *design->filter =
    (MJDFilter){.degree = 1, .centre = shift, .radius = properties->norm_a / properties->norm_b, .shift = shift};
  progress->capped_filters = FAILURES;
}

/* Some pair of the block must need work. Returns whether the filter is too sharp for the course's single precision. */
PetscBool MJDDesignFilter(const MJDPlan *plan, MJDAdaptive *adaptive, const MJDStatus *status, MJDFiltering *filtering)
{
  const MJDMethod   method  = MJDCurrentRoute(plan, adaptive)->method;
  const MJDDensity *density = &filtering->density;
  MJDFilter        *filter  = &filtering->filter;
  MJDBounds         lumped  = {.lower = density->centre - density->radius, .upper = density->centre + density->radius};
  MJDDesign         design  = {.plan      = plan,
                               .status    = status,
                               .shape     = MJDShapeOf(plan, adaptive->route, adaptive->limit),
                               .filtering = filtering,
                               .bounds    = method.lumped ? &lumped : &filtering->bounds,
                               .filter    = filter,
                               .target    = creal(plan->options.target),
                               .lumped    = method.lumped,
                               .options   = plan->options};
  const PetscBool   at_end  = MJDIsLumpedEnd(method);
  const PetscReal   before  = (PetscReal)filter->degree;
  const PetscReal   longest = 4.0 * plan->properties.n + 100; /* beyond that a Krylov solver would have finished */
  PetscReal         degree = 0, allowed = longest;

  if (at_end) MJDTurnToLumpedEnd(&design);
  else degree = DesignWide(&design, &adaptive->progress);
  if (at_end ? !MJDFinite(cabs(status->block->theta)) : method.lumped && (degree == 0.0 || degree > longest)) {
    GiveUp(&design, &adaptive->progress);
    return PETSC_FALSE;
  }
  if (degree == 0.0) {
    if (IsCutGuessed(&design)) allowed = PetscMin(allowed, 3 * before + 40); /* the degree then rises by steps */
    degree = DesignNarrow(&design, allowed < longest ? allowed : INFINITY);
  }
  if (degree > allowed && filter->sharpness > 0)
    filter->sharpness = PetscMax(filter->sharpness * allowed / degree, WIDE_GAIN);
  filter->degree = (PetscInt)ceil(degree >= 1 ? PetscMin(degree, PetscMin(allowed, 1e8)) : 1);
  filter->shift  = at_end ? design.lumping.shift : design.target;
  if (filter->gap > 0) filter->degree += filter->degree % 2;
  adaptive->progress.capped_filters =
    degree > longest && allowed == longest ? adaptive->progress.capped_filters + 1 : 0;

  /* A degree N resolves 1 / N of the spectrum inside, and 1 / N^2 at an end. */
  const PetscReal resolution =
    pow((PetscReal)filter->degree / NARROW_GAIN, filter->sharpness > 0 || filter->gap > 0 ? 1 : 2);
  if (plan->options.inner_steps >= 0) filter->degree = PetscMax(PetscMin(filter->degree, plan->options.inner_steps), 1);
  return adaptive->single && plan->properties.host_aij && resolution * SINGLE_RESOLUTION > 1;
}
