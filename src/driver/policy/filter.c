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
#include "driver/policy/filter.h"

/* Takes in a Rayleigh quotient. A filter raises any eigenvalue outside the estimated bounds, so it soon shows there. */
void MJDFilterNotice(MJDBounds *bounds, PetscReal value)
{
  const PetscReal margin = BOUNDS_MARGIN * (bounds->upper - bounds->lower);

  if (!MJDFinite(value)) return;
  bounds->lowest  = PetscMin(bounds->lowest, value);
  bounds->highest = PetscMax(bounds->highest, value);
  if (value < bounds->lower) bounds->lower = value - margin;
  if (value > bounds->upper) bounds->upper = value + margin;
}

/* The spectrum may reach further than the estimate of its bounds. */
void MJDWidenBounds(MJDBounds *bounds)
{
  const PetscReal margin = BOUNDS_WIDENING * (bounds->upper - bounds->lower);

  bounds->lower -= margin;
  bounds->upper += margin;
}

void MJDFilterOverflowed(MJDFiltering *filtering)
{
  MJDWidenBounds(&filtering->bounds);
  filtering->filter.degree /= OVERFLOW_CUTBACK;
}

/* What the design of one filter works on */
typedef struct {
  const MJDPlan     *plan;
  const MJDStatus   *status;
  MJDConfig          config;
  MJDFiltering      *filtering;
  MJDSearchEvidence *evidence;
  MJDBounds         *bounds;
  MJDFilter         *filter;
  PetscReal          target;
  PetscBool          lumped;
  MJDOptions         options; /* the plan's, with the end that a target outside a pencil's spectrum asks for */
  MJDLumping         lumping; /* present only if the filter is for an end of a lumped matrix */
} Design;

/* Where the filtered matrix has the problem's eigenvalue z */
static MJDComplex SeenAt(const Design *design, MJDComplex z)
{
  return design->lumping.present ? design->lumping.shift + design->lumping.beta * (creal(z) - design->lumping.shift)
                                 : z;
}

/* How far from it that may be, for a pair */
static PetscReal Blur(const Design *design, const MJDPair *pair)
{
  return design->lumping.present ? design->lumping.beta * MJDPairRadius(pair) : pair->residual;
}

static PetscReal Reach(const Design *design, MJDComplex z)
{
  return MJDRemoteness(&design->options, SeenAt(design, z));
}

/* The leading pairs of the block that are all the work left, or none */
static PetscInt LastPairs(const MJDStatus *status)
{
  const PetscInt wanted = status->wanted - status->found_count;

  return wanted <= status->block_count && !status->catching_up ? PetscMax(wanted, 0) : 0;
}

/* log |T_degree| / degree at z, for large degrees */
static PetscReal Rate(const MJDFilter *filter, MJDComplex z)
{
  return fabs(creal(cacosh((z - filter->centre) / filter->radius)));
}

/* The rate at which z rises above the unwanted values */
static PetscReal Advantage(const MJDFilter *filter, MJDComplex z, MJDComplex edge)
{
  return PetscMax(Rate(filter, z) - (cimag(edge) != 0.0 ? Rate(filter, edge) : 0), 0);
}

/* The degree with which the end filter brings every wanted pair to its goal; infinite if the block lacks some */
static PetscReal FinishingDegree(const Design *design, MJDComplex edge)
{
  const MJDStatus *status = design->status;
  PetscReal        degree = LastPairs(status) ? 1 : INFINITY;

  for (const MJDPair *pair = status->block; pair < status->block + LastPairs(status); pair++)
    if (MJDNeedsWork(pair))
      degree = PetscMax(degree, log(FINISHING_MARGIN * pair->residual / pair->goal) /
                                  Advantage(design->filter, SeenAt(design, pair->theta), edge));
  return degree;
}

static PetscReal EndGain(const Design *design)
{
  if (design->lumped) return LUMPED_END_GAIN;
  return design->plan->properties.host_aij && !design->status->validating ? END_GAIN : NARROW_GAIN;
}

/* A Chebyshev polynomial that damps [low, high], and all up to `edge` if that is complex. Returns the degree. */
static PetscReal DesignEnd(const Design *design, PetscReal low, PetscReal high, MJDComplex theta, MJDComplex edge)
{
  const MJDBounds *bounds = design->bounds;
  const MJDWhich   which  = design->options.which;
  const PetscReal  least =
    PetscMax(LEAST_DAMPED * (bounds->upper - bounds->lower), MJD_EPS * design->plan->properties.norm_a);
  MJDFilter *filter = design->filter;

  *filter = (MJDFilter){.centre = (low + high) / 2, .radius = PetscMax((high - low) / 2, least)};
  if (high - low < 2 * least) return 1;

  const PetscReal lead      = Rate(filter, theta);
  const PetscReal outermost = PetscMax(lead, PetscMax(Rate(filter, bounds->lowest), Rate(filter, bounds->highest)));
  const PetscReal usual     = EndGain(design);
  const PetscReal ceiling   = which == MJD_WHICH_TARGET && bounds->surrounded ? INNER_CEILING : CEILING;

  /* Around a real interval, complex eigenvalues rise faster than real ones of the same merit. */
  const MJDComplex level = which == MJD_WHICH_LARGEST ? copysign(cabs(theta), creal(theta)) : creal(theta);
  if (design->status->block[0].error < KNOWN_VALUE && Rate(filter, level) < LEAST_ORDER_RATE * lead)
    design->evidence->misordered = PETSC_TRUE;
  const PetscReal finishing = FinishingDegree(design, edge), steady = usual / Advantage(filter, theta, edge);
  return PetscMin(finishing < FINISHING_STRETCH * steady ? finishing : steady, ceiling / outermost);
}

/* The first cut at an end. Random vectors have values in the middle of the spectrum, but the bounds give its end. */
static PetscReal FirstCut(const Design *design, const MJDPair *lead)
{
  const MJDStatus *status = design->status;
  const MJDBounds *bounds = design->bounds;
  PetscReal        end    = design->options.which == MJD_WHICH_LOWEST ? bounds->lowest : -bounds->highest;

  for (PetscInt j = 0; j < status->found_count; j++) end = PetscMax(end, Reach(design, status->found[j].theta));
  const PetscReal first = end + FIRST_CUT * (bounds->upper - bounds->lower);
  return Reach(design, lead->theta) > first || status->catching_up ? first : INFINITY;
}

/*
   The least cut at an end, for a block whose values span that range. If copies of one eigenvalue fill the block, it
   does not show the gap behind them, and the last cut stays. Otherwise it is where the allowed degree still gains: near
   an end the rate is 2 sqrt(gap / width).
*/
static PetscReal LeastCut(const Design *design, const MJDPair *lead, PetscReal range, PetscReal allowed)
{
  const MJDFilter *last  = design->filter;
  const PetscReal  width = design->bounds->upper - design->bounds->lower;

  if (range <= MJDRoundingOf(lead->size) / lead->weight)
    return (design->options.which == MJD_WHICH_LOWEST ? last->centre : -last->centre) - last->radius;
  return Reach(design, lead->theta) + width * PetscSqr(EndGain(design) / (2 * allowed));
}

/* Keeps a cut that the back of the block suggests within those limits. */
static PetscReal CutAtEnd(const Design *design, const MJDPair *lead, PetscReal cut, PetscReal range, PetscReal allowed)
{
  if (!design->filter->degree) return PetscMin(cut, FirstCut(design, lead));
  return PetscMax(cut, LeastCut(design, lead, range, allowed));
}

/*
   The lumped matrix is the truer the nearer its shift is, but each move costs a new one. In a closing search the shift
   is the last wanted value, so that the matrix has one more eigenvalue beyond it only if the pencil has.
*/
PetscReal MJDLumpingShift(const MJDStatus *status, const MJDLumping *lumping)
{
  const PetscReal lead = creal(status->block->theta), back = creal(status->block[status->block_count - 1].theta);

  if (status->validating) return creal(status->found[status->wanted - 1].theta);
  if (!MJDFinite(lead)) return lumping->shift;
  return lumping->present && fabs(lead - lumping->shift) <= fabs(back - lead) ? lumping->shift : lead;
}

/* Turns the design to the lumped matrix at an end, whose outermost eigenvalues the known values tell best. */
static void TurnToLumpedEnd(Design *design)
{
  const MJDStatus *status = design->status;

  design->lumping = design->filtering->lumping;
  design->bounds  = &design->lumping.bounds;
  if (design->options.which == MJD_WHICH_TARGET)
    design->options.which = creal(status->block->theta) > design->target ? MJD_WHICH_LOWEST : MJD_WHICH_HIGHEST;
  MJDFilterNotice(design->bounds, creal(SeenAt(design, status->block->theta)));
  for (PetscInt j = 0; j < status->found_count; j++)
    MJDFilterNotice(design->bounds, creal(SeenAt(design, status->found[j].theta)));
}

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
  const PetscInt last = LastPairs(status);

  return last ? PetscMin(usual, LEAST_GAIN + GAIN_MARGIN * log(Shortfall(status, last))) : usual;
}

/* A window that passes all within `cut` of the target, with that gain at `offset` times cut. Returns the degree. */
static PetscReal DesignWindow(const Design *design, PetscReal cut, PetscReal offset, PetscReal gain)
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
static PetscReal DesignGap(const Design *design, PetscReal cut, PetscReal lead)
{
  const MJDStatus *status  = design->status;
  const PetscReal  far     = PetscMax(design->bounds->upper - design->target, design->target - design->bounds->lower);
  const PetscReal  radius  = sqrt(far * far - cut * cut);
  PetscReal        nearest = lead;

  for (PetscInt j = 0; j < status->found_count; j++) nearest = PetscMin(nearest, Reach(design, status->found[j].theta));
  *design->filter = (MJDFilter){.centre = design->target, .radius = radius, .gap = cut / radius};
  return PetscMin(Gain(status, NARROW_GAIN) / asinh(sqrt(cut * cut - lead * lead) / radius),
                  CEILING / asinh(sqrt(cut * cut - nearest * nearest) / radius));
}

/* The Ritz value in that place. The eigenvalue in the same place is at least as good. */
static MJDComplex RitzValue(const Design *design, PetscInt place)
{
  return design->status->ritz[PetscMin(place, design->status->ritz_count - 1)].value;
}

/* How many eigenvalues a wide window should pass, or 0 if it would be no wider than the block */
PetscReal MJDWindowEigenvalues(const MJDPlan *plan, const MJDConfig *config)
{
  const PetscReal share = (config->companion ? COMPANION_SHARE : WINDOW_SHARE) * (PetscReal)config->kept;

  return plan->options.which == MJD_WHICH_TARGET &&
             (plan->properties.bounds.surrounded || plan->properties.generalized) &&
             share >= config->block + WINDOW_EXCESS
           ? share
           : 0;
}

/* Whether a wide block passes over the wanted pairs in several turns */
PetscBool MJDWantsManyPairs(const MJDOptions *options, PetscInt block)
{
  return options->nev > MANY_BLOCKS * block && block >= MJD_MAX_LANES / 2;
}

static PetscReal WideGain(const Design *design)
{
  const MJDPlan *plan = design->plan;

  if (design->lumped) return LUMPED_GAIN;
  if (!design->config.companion) return WIDE_GAIN;
  if (!MJDWantsManyPairs(&plan->options, design->config.block)) return COMPANION_GAIN;
  const PetscReal finishing = 1 + log(Shortfall(design->status, design->status->block_count));
  return PetscMin(PetscMax(finishing, COMPANION_GAIN), MANY_PAIRS_GAIN);
}

/* The degree of a wide window from the density, or 0 if that is of no use. */
static PetscReal DesignWide(const Design *design, const MJDProgress *progress)
{
  MJDFiltering     *filtering = design->filtering;
  const MJDDensity *density   = &filtering->density;
  const PetscReal   locked = (PetscReal)design->status->found_count, block = (PetscReal)design->config.block;
  const PetscReal   share  = MJDWindowEigenvalues(design->plan, &design->config);
  const PetscBool   lumped = design->lumped;
  const PetscInt    trial  = 2 + (PetscInt)(share / block); /* the iterations that it takes to fill the window */

  if (share == 0.0) filtering->narrow = PETSC_TRUE;
  if (filtering->narrow || !density->count) return 0;
  const PetscReal cut    = MJDDensityReach(density, locked + share);
  const PetscReal offset = MJDDensityReach(density, locked + PetscMin(share * WINDOW_CORE, block / 2)) / cut;

  if (lumped) { /* it has no other filter, so its bounds make room */
    design->bounds->lower = PetscMin(design->bounds->lower, design->target - LUMPED_ROOM * cut);
    design->bounds->upper = PetscMax(design->bounds->upper, design->target + LUMPED_ROOM * cut);
  }
  const PetscBool inside = design->target - cut > design->bounds->lower && design->target + cut < design->bounds->upper;

  /* The estimate was wrong if the window turns out empty, or so full that the iteration stands still. */
  const PetscBool empty = progress->iterations > trial && !lumped && Reach(design, RitzValue(design, 0)) > cut;
  filtering->narrow     = empty || progress->idle > trial || offset > GAP_OFFSET || !inside;
  return filtering->narrow ? 0 : DesignWindow(design, cut, offset, WideGain(design));
}

/* Whether the values of the block may still move by much of their range */
static PetscBool IsCutGuessed(const Design *design)
{
  const MJDPair *first = design->status->block, *back = first + design->status->block_count - 1;

  return !(Blur(design, back) < RESOLVED_SHARE * (Reach(design, back->theta) - Reach(design, first->theta)));
}

/* The Ritz value at the cut: the last of the block, or one behind all the wanted if an earlier solve has left those */
static PetscInt CutPlace(const Design *design)
{
  const MJDStatus *status = design->status;
  const PetscInt   back   = PetscMin(PetscMax(design->config.block - 1, LEAST_CUT), design->config.limit / 2);
  const PetscInt   open   = status->wanted - status->found_count;

  return PetscMax(back, PetscMin(status->resolved, open + SPARE_COLUMNS) - 1);
}

/* The degree of a filter whose cut is at the back of the block */
static PetscReal DesignNarrow(const Design *design, PetscReal allowed)
{
  const MJDWhich  which = design->options.which;
  const PetscReal lower = design->bounds->lower, upper = design->bounds->upper, target = design->target;
  const PetscInt  place = CutPlace(design);
  const MJDPair  *lead  = design->status->block;

  while (!MJDNeedsWork(lead)) lead++;
  const PetscReal back = Reach(design, RitzValue(design, place)), reach = Reach(design, lead->theta);
  PetscReal       cut = PetscMax(MJDFinite(back) ? back : -INFINITY, reach + Blur(design, lead) / 2);

  if (which == MJD_WHICH_LOWEST || which == MJD_WHICH_HIGHEST) cut = CutAtEnd(design, lead, cut, back - reach, allowed);

  /*
     The polynomial has one size on each ellipse around its interval. If the values at the cut are complex, it falls
     more steeply towards them when the interval ends further back, by about their height.
  */
  const PetscReal height =
    MJDFinite(back) && !design->plan->properties.hermitian ? fabs(cimag(RitzValue(design, place))) : 0;
  const MJDComplex theta = SeenAt(design, lead->theta);
  if (which == MJD_WHICH_LOWEST) return DesignEnd(design, cut + height, upper, theta, CMPLX(cut, height));
  if (which == MJD_WHICH_HIGHEST) return DesignEnd(design, lower, -cut - height, theta, CMPLX(-cut, height));
  if (which == MJD_WHICH_LARGEST)
    return DesignEnd(design, PetscMax(lower, cut), PetscMin(upper, -cut), theta, INFINITY);
  if (target - cut <= lower) return DesignEnd(design, target + cut, upper, theta, INFINITY);
  if (target + cut >= upper) return DesignEnd(design, lower, target - cut, theta, INFINITY);
  if (reach > GAP_OFFSET * cut) return DesignGap(design, cut, reach);
  return DesignWindow(design, cut, reach / cut, Gain(design->status, NARROW_GAIN));
}

/* A lumped matrix has only the one filter. Where that is of no use, a trivial one ends the route. */
static void GiveUp(const Design *design, MJDProgress *progress)
{
  const MJDProperties *properties = &design->plan->properties;
  const PetscReal      shift      = design->lumping.present ? design->lumping.shift : design->target;

  *design->filter =
    (MJDFilter){.degree = 1, .centre = shift, .radius = properties->norm_a / properties->norm_b, .shift = shift};
  progress->capped_filters = FAILURES;
}

/* Some pair of the block must need work. Returns whether the filter is too sharp for single precision. */
PetscBool MJDDesignFilter(const MJDPlan *plan, MJDAdaptive *adaptive, const MJDStatus *status, MJDFiltering *filtering,
                          MJDSearchEvidence *evidence)
{
  const MJDMethod   method  = MJDCurrentRoute(plan, adaptive)->method;
  const MJDDensity *density = &filtering->density;
  MJDFilter        *filter  = &filtering->filter;
  MJDBounds         lumped  = {.lower = density->centre - density->radius, .upper = density->centre + density->radius};
  Design            design  = {.plan      = plan,
                               .status    = status,
                               .config    = MJDConfigAt(plan, adaptive->route, adaptive->limit),
                               .filtering = filtering,
                               .evidence  = evidence,
                               .bounds    = method.lumped ? &lumped : &filtering->bounds,
                               .filter    = filter,
                               .target    = creal(plan->options.target),
                               .lumped    = method.lumped,
                               .options   = plan->options};
  const PetscBool   at_end  = MJDIsLumpedEnd(method);
  const PetscReal   before  = (PetscReal)filter->degree;
  const PetscReal   longest = DEGREE_PER_ROW * plan->properties.n + SPARE_STEPS;
  PetscReal         degree = 0, allowed = longest;

  if (at_end) TurnToLumpedEnd(&design);
  else degree = DesignWide(&design, &adaptive->progress);
  if (at_end ? !MJDFinite(cabs(status->block->theta)) : method.lumped && (degree == 0.0 || degree > longest)) {
    GiveUp(&design, &adaptive->progress);
    return PETSC_FALSE;
  }
  if (degree == 0.0) {
    if (IsCutGuessed(&design))
      allowed = PetscMin(allowed, DEGREE_GROWTH * before + FIRST_DEGREE); /* the degree then rises by steps */
    degree = DesignNarrow(&design, allowed < longest ? allowed : INFINITY);
  }
  if (degree > allowed && filter->sharpness > 0)
    filter->sharpness = PetscMax(filter->sharpness * allowed / degree, WIDE_GAIN);
  filter->degree = (PetscInt)ceil(degree >= 1 ? PetscMin(degree, PetscMin(allowed, MOST_INNER_STEPS)) : 1);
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
