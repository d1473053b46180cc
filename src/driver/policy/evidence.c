/* How much evidence it takes that no eigenvalue was passed over. */
#include "driver/policy/policy.h"

/* Whether the pairs at hand are all that a count has shown, and so include the wanted ones */
PetscBool MJDIsCounted(const MJDOptions *options, const MJDSearchEvidence *evidence, const MJDStatus *status)
{
  PetscInt within = 0;

  if (evidence->counted < status->wanted) return PETSC_FALSE;
  for (PetscInt j = 0; j < status->found_count + status->block_count; j++) {
    const MJDPair *pair = j < status->found_count ? &status->found[j] : &status->block[j - status->found_count];

    within += MJDRemoteness(options, pair->theta) + MJDPairRadius(pair) < evidence->reach;
  }
  return within >= evidence->counted;
}

/*
   Whether the closing search may be left out. Each case below has its own argument.

   1. Nothing is left to search, or the user has asked for the simplified iteration, which follows one vector.
   2. A count has shown how many eigenvalues lie within some reach, and that many are at hand.
   3. V is recycled. Its own solve showed a range behind the wanted values to be resolved, and by Weyl's bound no
      eigenvalue has crossed that range since (recycle.h).
   4. The solve was such a search itself. Every eigenvector had about the same share in its b random vectors, and all
      its corrections have amplified a better eigenvalue at least as much as a worse one. So a better eigenvector is in
      V at least as accurately as the last one found, unless it is one of more than b copies; a found cluster of b
      members therefore calls for a search. Vectors of the user's converge early and show nothing, so the block must
      reach past them. A rough inverse preserves the order only among eigenvectors that it inverts alike. It may invert
      a cluster far better than the rest, so an answer that ends in one calls for a search on another route.

   In V is not yet in the block. If eigenvalues that nearly tie fill the block, a better one in another direction may
   never be corrected, and a restart drops it. A closing search would fare no better, so MJDClusterBehind() looks for
   that in either case.
*/
PetscBool MJDMaySkipSearch(const MJDOptions *options, const MJDSearchEvidence *evidence, const MJDStatus *status)
{
  const MJDPair *end = status->found + status->found_count;

  if (options->settings.simplified || !status->unexplored) return PETSC_TRUE;
  if (MJDIsCounted(options, evidence, status)) return PETSC_TRUE;
  if (evidence->origin == MJD_FROM_RECYCLED) return status->block_count > 0;
  if (evidence->misordered || evidence->unbiased < LEAST_RANDOM ||
      status->block_count <= PetscMax(evidence->given - status->found_count, 0))
    return PETSC_FALSE;
  const MJDComplex cluster = evidence->order == MJD_ORDER_ON_AVERAGE ? MJDClusterBehind(options, status) : INFINITY;
  for (const MJDPair *a = status->found; a < end; a++) {
    const PetscReal blur    = MJDPairRadius(a) + MJDRoundingOf(a->size);
    PetscInt        members = 0;

    for (const MJDPair *b = status->found; b < end; b++)
      members += cabs(a->theta - b->theta) <= CLUSTER * (blur + MJDPairRadius(b));
    if (members >= evidence->unbiased || cabs(a->theta - cluster) <= CLUSTER * blur) return PETSC_FALSE;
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

/*
   Whether a found value nearly ties with z in another direction from the target, other than as its conjugate or its
   mirror image. Corrections amplify that whole circle alike, so chance decides which a narrow block finds.
*/
PetscBool MJDTiesOnCircle(const MJDOptions *options, const MJDStatus *status, MJDComplex z)
{
  const MJDComplex arm  = z - options->target;
  const PetscReal  blur = NEAR_TIE * cabs(arm);

  for (PetscInt j = 0; j < status->found_count && options->which == MJD_WHICH_TARGET; j++) {
    const MJDComplex other = status->found[j].theta - options->target;
    const PetscReal  apart = PetscMin(PetscMin(cabs(other - arm), cabs(other + arm)), cabs(other - conj(arm)));

    if (fabs(cabs(other) - cabs(arm)) <= blur && apart > 2 * blur) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* A found value at about that distance from the centre which has several copies, or infinity */
static MJDComplex ClusterAtEdge(const MJDStatus *status, MJDComplex centre, PetscReal distance)
{
  const MJDPair *end = status->found + status->found_count;

  for (const MJDPair *a = status->found; a < end; a++) {
    PetscInt copies = 0;

    for (const MJDPair *b = status->found; b < end; b++) copies += cabs(a->theta - b->theta) <= SAME_COPY * distance;
    if (copies >= LEAST_TIES && cabs(a->theta - centre) > (1 - NEAR_TIE) * distance) return a->theta;
  }
  return INFINITY;
}

/*
   The best value that is not locked, if it stands for a cluster that may have kept a better eigenvalue out of the
   block; otherwise infinity. Zero may stand for a null space. Any other value does if it has near copies enough to fill
   the block, or if as many values in any direction from a target nearly tie with it. A narrow block may lose the
   other copies of a cluster that it has found, so there one at the edge of the wanted set counts too.
*/
MJDComplex MJDClusterBehind(const MJDOptions *options, const MJDStatus *status)
{
  const MJDPair *lead   = status->block;
  const PetscInt block  = PetscMin(PetscMax(status->block_count, 2), USUAL_INVERSE_BLOCK);
  PetscInt       copies = 0, ties = 0;
  PetscReal      last = 0;

  if (!status->block_count || !status->unexplored || !MJDFinite(cabs(lead->theta))) return INFINITY;
  const PetscBool  target   = options->which == MJD_WHICH_TARGET;
  const PetscReal  rounding = MJDRoundingOf(lead->size) / lead->weight;
  const MJDComplex centre   = target ? options->target : 0;
  const PetscReal  distance = cabs(lead->theta - centre);

  if (cabs(lead->theta) <= MJDPairRadius(lead) + rounding) return lead->theta;
  if (block < WIDE_BLOCK && MJDTiesOnCircle(options, status, lead->theta)) return lead->theta;
  for (PetscInt j = 0; j < status->found_count; j++) last = PetscMax(last, cabs(status->found[j].theta - centre));
  const MJDComplex edge = target && block < WIDE_BLOCK ? ClusterAtEdge(status, centre, last) : INFINITY;
  if (MJDFinite(cabs(edge))) return edge;
  const PetscBool near = target ? distance < CLUSTER_REACH * last : options->which == MJD_WHICH_LARGEST;
  const PetscReal blur = rounding + (near ? NEAR_TIE * distance : SAME_COPY * cabs(lead->theta));
  for (PetscInt j = 0; j < status->ritz_count + status->found_count; j++) {
    const MJDComplex z = j < status->block_count ? lead[j].theta : MJDKnownValue(status, j);

    copies += cabs(z - lead->theta) <= blur;
    ties += fabs(cabs(z - centre) - distance) <= blur && (j >= status->ritz_count || status->ritz[j].width);
  }
  if (!near) return copies >= USUAL_INVERSE_BLOCK ? lead->theta : INFINITY;
  return copies >= block || (target && ties >= PetscMax(block, LEAST_TIES)) ? lead->theta : INFINITY;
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
