/* Chebyshev's polynomial for an end of the spectrum, of a matrix or of a pencil's lumped matrix. */
#include "strategy/design.h"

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
  const MJDScene *scene  = design->scene;
  PetscReal       degree = MJDLastPairs(scene) ? 1 : INFINITY;

  for (const MJDPair *pair = scene->block; pair < scene->block + MJDLastPairs(scene); pair++)
    if (MJDNeedsWork(pair))
      degree = PetscMax(degree, log(FINISHING_MARGIN * pair->residual / pair->goal) /
                                  Advantage(design->filter, MJDSeenAt(design, pair->theta), edge));
  return degree;
}

static PetscReal EndGain(const MJDDesign *design)
{
  if (design->lumped) return LUMPED_END_GAIN;
  return design->plan->facts.packable && !design->scene->settled ? END_GAIN : NARROW_GAIN;
}

/* A Chebyshev polynomial that damps [low, high], and all up to `edge` if that is complex. Returns the degree. */
PetscReal MJDDesignEnd(const MJDDesign *design, PetscReal low, PetscReal high, MJDComplex theta, MJDComplex edge)
{
  const MJDSurvey *survey = design->survey;
  const MJDAim     aim    = design->wish.aim;
  const PetscReal  least  = PetscMax(1e-3 * (survey->upper - survey->lower), MJD_EPS * design->plan->facts.norm_a);
  MJDFilter       *filter = design->filter;

  *filter = (MJDFilter){.centre = (low + high) / 2, .radius = PetscMax((high - low) / 2, least)};
  if (high - low < 2 * least) return 1;

  const PetscReal lead      = Rate(filter, theta);
  const PetscReal outermost = PetscMax(lead, PetscMax(Rate(filter, survey->lowest), Rate(filter, survey->highest)));
  const PetscReal usual     = EndGain(design);
  const PetscReal ceiling   = aim == MJD_AIM_TARGET && survey->surrounded ? INNER_CEILING : CEILING;

  /* Around a real interval, complex eigenvalues rise faster than real ones of the same merit. */
  const MJDComplex level = aim == MJD_AIM_LARGEST ? copysign(cabs(theta), creal(theta)) : creal(theta);
  if (design->scene->block[0].error < KNOWN_VALUE && Rate(filter, level) < UNFAIR * lead)
    design->filtering->unfair = PETSC_TRUE;
  const PetscReal finishing = FinishingDegree(design, edge), steady = usual / Advantage(filter, theta, edge);
  return PetscMin(finishing < FINISHING_STRETCH * steady ? finishing : steady, ceiling / outermost);
}

/* The first cut at an end. Random vectors have values in the middle of the spectrum, but the survey knows its end. */
static PetscReal FirstCut(const MJDDesign *design, const MJDPair *lead)
{
  const MJDScene  *scene  = design->scene;
  const MJDSurvey *survey = design->survey;
  PetscReal        end    = design->wish.aim == MJD_AIM_LOWEST ? survey->lowest : -survey->highest;

  for (PetscInt j = 0; j < scene->found_count; j++) end = PetscMax(end, MJDReach(design, scene->found[j].theta));
  const PetscReal first = end + FIRST_CUT * (survey->upper - survey->lower);
  return MJDReach(design, lead->theta) > first || scene->unproven ? first : INFINITY;
}

/*
   The least cut at an end, for a block whose values span that range. If copies of one eigenvalue fill the block, it
   does not show the gap behind them, and the last cut stays. Otherwise it is where the allowed degree still gains: near
   an end the rate is 2 sqrt(gap / width).
*/
static PetscReal LeastCut(const MJDDesign *design, const MJDPair *lead, PetscReal range, PetscReal allowed)
{
  const MJDFilter *last  = design->filter;
  const PetscReal  width = design->survey->upper - design->survey->lower;

  if (range <= MJDRoundingOf(lead->size) / lead->weight)
    return (design->wish.aim == MJD_AIM_LOWEST ? last->centre : -last->centre) - last->radius;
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
PetscReal MJDLumpingShift(const MJDScene *scene, const MJDLumping *lumping)
{
  const PetscReal lead = creal(scene->block->theta), back = creal(scene->block[scene->block_count - 1].theta);

  if (scene->settled) return creal(scene->found[scene->wanted - 1].theta);
  if (!MJDFinite(lead)) return lumping->shift;
  return lumping->present && fabs(lead - lumping->shift) <= fabs(back - lead) ? lumping->shift : lead;
}

/* Turns the design to the lumped matrix at an end, whose outermost eigenvalues the known values tell best. */
void MJDTurnToLumpedEnd(MJDDesign *design)
{
  const MJDScene *scene = design->scene;

  design->lumping = design->filtering->lumping;
  design->survey  = &design->lumping.survey;
  if (design->wish.aim == MJD_AIM_TARGET)
    design->wish.aim = creal(scene->block->theta) > design->target ? MJD_AIM_LOWEST : MJD_AIM_HIGHEST;
  MJDFilterNotice(design->survey, creal(MJDSeenAt(design, scene->block->theta)));
  for (PetscInt j = 0; j < scene->found_count; j++)
    MJDFilterNotice(design->survey, creal(MJDSeenAt(design, scene->found[j].theta)));
}
