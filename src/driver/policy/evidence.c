/* How much evidence it takes that no eigenvalue was passed over. */
#include "driver/policy/policy.h"

/* The pairs that are known to lie within the reach of the inertia count */
static PetscInt WithinReach(const MJDOptions *options, const MJDSearchEvidence *evidence, const MJDStatus *status)
{
  PetscInt within = 0;

  for (PetscInt j = 0; j < status->found_count + status->block_count; j++) {
    const MJDPair *pair = j < status->found_count ? &status->found[j] : &status->block[j - status->found_count];

    within += MJDRemoteness(options, pair->theta) + MJDPairRadius(pair) < evidence->reach;
  }
  return within;
}

/*
   Whether the closing search may be left out. It may if an inertia count shows that nothing is missing, or if the
   solve was such a search itself: it began with more random vectors than any cluster found has members, and applied
   only corrections that favour the better eigenvalues. A recycled V brings the evidence of its own solve.
*/
PetscBool MJDMaySkipSearch(const MJDOptions *options, const MJDSearchEvidence *evidence, const MJDStatus *status)
{
  const MJDPair *end = status->found + status->found_count;

  if (options->settings.simplified || !status->unexplored) return PETSC_TRUE;
  if (evidence->counted >= status->wanted && WithinReach(options, evidence, status) >= evidence->counted)
    return PETSC_TRUE;
  if (evidence->origin == MJD_FROM_RECYCLED) return status->block_count > 0;
  if (evidence->misordered || evidence->unbiased < LEAST_RANDOM ||
      status->block_count <= PetscMax(evidence->given - status->found_count, 0))
    return PETSC_FALSE;
  for (const MJDPair *a = status->found; a < end; a++) {
    const PetscReal blur    = MJDPairRadius(a) + MJDRoundingOf(a->size);
    PetscInt        members = 0;

    for (const MJDPair *b = status->found; b < end; b++)
      members += cabs(a->theta - b->theta) <= CLUSTER * (blur + MJDPairRadius(b));
    if (members >= evidence->unbiased) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/*
   Whether that many initial vectors are added to random ones, on a route that preserves the order. By themselves they
   would leave no room in the block for random vectors, and a closing search would cost about as much as a whole solve.
*/
PetscBool MJDBlendsInitial(const MJDOptions *options, PetscInt block, PetscInt initial)
{
  if (MJDIsTold(options) || options->settings.blocksize > 0 || options->settings.initial_size > 0) return PETSC_FALSE;
  return block >= WIDE_BLOCK && initial > block - LEAST_RANDOM;
}

/* The vectors after the found ones that a solve hands on to the next */
PetscInt MJDRecycledVectors(const MJDConfig *config, PetscInt found)
{
  return PetscMax(config->kept - found, SPARE_COLUMNS);
}

/* How far z is from being wanted, for a criterion that names a target or an end */
PetscReal MJDRemoteness(const MJDOptions *options, MJDComplex z)
{
  if (options->which == MJD_WHICH_TARGET) return cabs(z - options->target);
  if (options->which == MJD_WHICH_LARGEST) return -cabs(z);
  return options->which == MJD_WHICH_LOWEST ? creal(z) : -creal(z);
}

/*
   How far the eigenvalues of a Hermitian problem may move, before one could come among the wanted that the first
   `count` pairs of the block do not stand for. Those count as long as they are resolved.
*/
PetscReal MJDPerturbationBudget(const MJDOptions *options, const MJDStatus *status, PetscInt count)
{
  PetscReal first = INFINITY, last = -INFINITY, reach = 0;

  for (const MJDPair *pair = status->found; pair < status->found + status->found_count; pair++) {
    first = PetscMin(first, MJDRemoteness(options, pair->theta));
    last  = PetscMax(last, MJDRemoteness(options, pair->theta));
  }
  for (const MJDPair *pair = status->block; pair < status->block + PetscMin(count, status->block_count); pair++) {
    if (!(MJDPairRadius(pair) < RESOLVED_SHARE * (MJDRemoteness(options, pair->theta) - first))) break;
    reach = PetscMax(reach, MJDRemoteness(options, pair->theta) - MJDPairRadius(pair) - last);
  }
  return WEYL_SHARE * reach;
}

/* The same after a closing search, whose best pair bounds the next eigenvalue by that margin */
PetscReal MJDGapBudget(const MJDOptions *options, const MJDStatus *status, PetscReal margin)
{
  const MJDPair *lead = status->block, *last = status->found + status->found_count - 1;

  if (!status->block_count || !MJDFinite(cabs(lead->theta))) return 0;
  return WEYL_SHARE * (MJDRemoteness(options, lead->theta) - margin * MJDPairRadius(lead) -
                       MJDRemoteness(options, last->theta) - MJDPairRadius(last));
}

/* The best value that is not locked, if it is zero or has copies enough to fill a block; otherwise infinity */
MJDComplex MJDClusterBehind(const MJDStatus *status)
{
  const MJDPair *lead   = status->block;
  PetscInt       copies = 0;

  if (!status->block_count || !status->unexplored || !MJDFinite(cabs(lead->theta))) return INFINITY;
  const PetscReal rounding = MJDRoundingOf(lead->size) / lead->weight;
  for (PetscInt j = 0; j < status->block_count + status->found_count; j++) {
    const MJDPair *pair = j < status->block_count ? lead + j : &status->found[j - status->block_count];

    copies += cabs(pair->theta - lead->theta) <= SAME_COPY * cabs(lead->theta) + rounding;
  }
  return cabs(lead->theta) <= MJDPairRadius(lead) + rounding || copies >= USUAL_INVERSE_BLOCK ? lead->theta : INFINITY;
}

/*
   The error radii by which the best pair of a search must be behind. A missed eigenvector has a share
   of at most radius / gap in the leading vector, and began with about 1 / sqrt(n). With several start
   vectors it is most unlikely to have begun with much less.
*/
PetscReal MJDSearchMargin(const MJDProperties *properties, PetscInt block, const MJDSearchEvidence *evidence)
{
  return PetscMin(block, evidence->random) >= WIDE_BLOCK
           ? BLOCK_MARGIN
           : NARROW_MARGIN + MARGIN_PER_ROOT * sqrt((PetscReal)properties->n);
}

/* The strictness after an eigenvector has failed although its Schur vector passed */
PetscReal MJDStricter(PetscReal strictness, const MJDPair *failed)
{
  return strictness * PetscMin(PetscMax(LEAST_TIGHTENING, 2 * failed->residual / failed->goal), MOST_TIGHTENING);
}
