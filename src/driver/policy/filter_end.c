/* Chebyshev's polynomial for an end of the spectrum, of a matrix or of a pencil's lumped matrix. */
#include "driver/policy/design.h"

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
static PetscReal FinishingDegree(const MJDDesign *design, MJDComplex edge)
{
  const MJDStatus *status = design->status;
  PetscReal        degree = MJDLastPairs(status) ? 1 : INFINITY;

  for (const MJDPair *pair = status->block; pair < status->block + MJDLastPairs(status); pair++)
    if (MJDNeedsWork(pair))
      degree = PetscMax(degree, log(FINISHING_MARGIN * pair->residual / pair->goal) /
                                  Advantage(design->filter, MJDSeenAt(design, pair->theta), edge));
  return degree;
}

static PetscReal EndGain(const MJDDesign *design)
{
  if (design->lumped) return LUMPED_END_GAIN;
  return design->plan->properties.host_aij && !design->status->verified ? END_GAIN : NARROW_GAIN;
}

/* A Chebyshev polynomial that damps [low, high], and all up to `edge` if that is complex. Returns the degree. */
PetscReal MJDDesignEnd(const MJDDesign *design, PetscReal low, PetscReal high, MJDComplex theta, MJDComplex edge)
{
  const MJDBounds *bounds = design->bounds;
  const MJDWhich   which  = design->options.which;
  const PetscReal  least  = PetscMax(1e-3 * (bounds->upper - bounds->lower), MJD_EPS * design->plan->properties.norm_a);
  MJDFilter       *filter = design->filter;

  *filter = (MJDFilter){.centre = (low + high) / 2, .radius = PetscMax((high - low) / 2, least)};
  if (high - low < 2 * least) return 1;

  const PetscReal lead      = Rate(filter, theta);
  const PetscReal outermost = PetscMax(lead, PetscMax(Rate(filter, bounds->lowest), Rate(filter, bounds->highest)));
  const PetscReal usual     = EndGain(design);
  const PetscReal ceiling   = which == MJD_WHICH_TARGET && bounds->surrounded ? INNER_CEILING : CEILING;

  /* Around a real interval, complex eigenvalues rise faster than real ones of the same merit. */
  const MJDComplex level = which == MJD_WHICH_LARGEST ? copysign(cabs(theta), creal(theta)) : creal(theta);
  if (design->status->block[0].error < KNOWN_VALUE && Rate(filter, level) < UNFAIR * lead)
    design->filtering->unfair = PETSC_TRUE;
  const PetscReal finishing = FinishingDegree(design, edge), steady = usual / Advantage(filter, theta, edge);
  return PetscMin(finishing < FINISHING_STRETCH * steady ? finishing : steady, ceiling / outermost);
}

/* The first cut at an end. Random vectors have values in the middle of the spectrum, but the survey knows its end. */
static PetscReal FirstCut(const MJDDesign *design, const MJDPair *lead)
{
  const MJDStatus *status = design->status;
  const MJDBounds *bounds = design->bounds;
  PetscReal        end    = design->options.which == MJD_WHICH_LOWEST ? bounds->lowest : -bounds->highest;

  for (PetscInt j = 0; j < status->found_count; j++) end = PetscMax(end, MJDReach(design, status->found[j].theta));
  const PetscReal first = end + FIRST_CUT * (bounds->upper - bounds->lower);
  return MJDReach(design, lead->theta) > first || status->unproven ? first : INFINITY;
}

/*
   The least cut at an end, for a block whose values span that range. If copies of one eigenvalue fill the block, it
   does not show the gap behind them, and the last cut stays. Otherwise it is where the allowed degree still gains: near
   an end the rate is 2 sqrt(gap / width).
*/
static PetscReal LeastCut(const MJDDesign *design, const MJDPair *lead, PetscReal range, PetscReal allowed)
{
  const MJDFilter *last  = design->filter;
  const PetscReal  width = design->bounds->upper - design->bounds->lower;

  if (range <= MJDRoundingOf(lead->size) / lead->weight)
    return (design->options.which == MJD_WHICH_LOWEST ? last->centre : -last->centre) - last->radius;
  return MJDReach(design, lead->theta) + width * PetscSqr(EndGain(design) / (2 * allowed));
}

/* Keeps a cut that the back of the block suggests within those limits. */
PetscReal MJDCutAtEnd(const MJDDesign *design, const MJDPair *lead, PetscReal cut, PetscReal range, PetscReal allowed)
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

  if (status->verified) return creal(status->found[status->wanted - 1].theta);
  if (!MJDFinite(lead)) return lumping->shift;
  return lumping->present && fabs(lead - lumping->shift) <= fabs(back - lead) ? lumping->shift : lead;
}

/* Turns the design to the lumped matrix at an end, whose outermost eigenvalues the known values tell best. */
void MJDTurnToLumpedEnd(MJDDesign *design)
{
  const MJDStatus *status = design->status;

  design->lumping = design->filtering->lumping;
  design->bounds  = &design->lumping.bounds;
  if (design->options.which == MJD_WHICH_TARGET)
    design->options.which = creal(status->block->theta) > design->target ? MJD_WHICH_LOWEST : MJD_WHICH_HIGHEST;
  MJDFilterNotice(design->bounds, creal(MJDSeenAt(design, status->block->theta)));
  for (PetscInt j = 0; j < status->found_count; j++)
    MJDFilterNotice(design->bounds, creal(MJDSeenAt(design, status->found[j].theta)));
}
