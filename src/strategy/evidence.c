/* How much evidence it takes that no eigenvalue was passed over. */
#include "strategy/strategy.h"

/*
   Whether the solve was a closing search itself: it began with more random vectors than any cluster
   found has members, and applied only corrections that favour the better eigenvalues. Or it goes on from one.
*/
PetscBool MJDWasItsOwnSearch(const MJDScene *scene, MJDStart start)
{
  const MJDPair *end = scene->found + scene->found_count;

  if (start.inherited) return scene->block_count > 0;
  if (start.witnesses < LEAST_WITNESSES || scene->block_count <= PetscMax(start.given - scene->found_count, 0))
    return PETSC_FALSE;
  for (const MJDPair *a = scene->found; a < end; a++) {
    const PetscReal blur    = MJDPairRadius(a) + MJDRoundingOf(a->size);
    PetscInt        members = 0;

    for (const MJDPair *b = scene->found; b < end; b++)
      members += cabs(a->theta - b->theta) <= CLUSTER * (blur + MJDPairRadius(b));
    if (members >= start.witnesses) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/*
   Whether that many given vectors are added to random ones, on a fair route. By themselves they would leave no room in
   the block for witnesses, and the closing search after them would cost about as much as a whole solve.
*/
PetscBool MJDBlendsSeeds(const MJDWish *wish, MJDShape shape, PetscInt seeds)
{
  if (MJDIsTold(wish) || wish->settings.blocksize > 0 || wish->settings.initial_size > 0) return PETSC_FALSE;
  return shape.block >= WIDE_BLOCK && seeds > shape.block - LEAST_WITNESSES;
}

/* The vectors after the found ones that a solve hands on to the next */
PetscInt MJDRecalledVectors(MJDShape shape, PetscInt found)
{
  return PetscMax(shape.kept - found, LEAN_SPARE);
}

/* How far z is from being wanted, under a known aim */
PetscReal MJDRemoteness(const MJDWish *wish, MJDComplex z)
{
  if (wish->aim == MJD_AIM_TARGET) return cabs(z - wish->target);
  if (wish->aim == MJD_AIM_LARGEST) return -cabs(z);
  return wish->aim == MJD_AIM_LOWEST ? creal(z) : -creal(z);
}

/*
   How far the eigenvalues of a Hermitian problem may move, before one could come among the wanted that the first
   `count` pairs of the block do not stand for. Those count as long as they are resolved.
*/
PetscReal MJDLeeway(const MJDWish *wish, const MJDScene *scene, PetscInt count)
{
  PetscReal first = INFINITY, last = -INFINITY, reach = 0;

  for (const MJDPair *pair = scene->found; pair < scene->found + scene->found_count; pair++) {
    first = PetscMin(first, MJDRemoteness(wish, pair->theta));
    last  = PetscMax(last, MJDRemoteness(wish, pair->theta));
  }
  for (const MJDPair *pair = scene->block; pair < scene->block + PetscMin(count, scene->block_count); pair++) {
    if (!(MJDPairRadius(pair) < RESOLVED_SHARE * (MJDRemoteness(wish, pair->theta) - first))) break;
    reach = PetscMax(reach, MJDRemoteness(wish, pair->theta) - MJDPairRadius(pair) - last);
  }
  return LEEWAY * reach;
}

/* The same after a closing search, whose best pair bounds the next eigenvalue by that margin */
PetscReal MJDGapLeeway(const MJDWish *wish, const MJDScene *scene, PetscReal margin)
{
  const MJDPair *lead = scene->block, *last = scene->found + scene->found_count - 1;

  if (!scene->block_count || !MJDFinite(cabs(lead->theta))) return 0;
  return LEEWAY * (MJDRemoteness(wish, lead->theta) - margin * MJDPairRadius(lead) - MJDRemoteness(wish, last->theta) -
                   MJDPairRadius(last));
}

/* The best value that is not locked, if it is zero or has copies enough to fill a block; otherwise infinity */
MJDComplex MJDCrowd(const MJDScene *scene)
{
  const MJDPair *lead   = scene->block;
  PetscInt       copies = 0;

  if (!scene->block_count || !scene->unexplored || !MJDFinite(cabs(lead->theta))) return INFINITY;
  const PetscReal rounding = MJDRoundingOf(lead->size) / lead->weight;
  for (PetscInt j = 0; j < scene->block_count + scene->found_count; j++) {
    const MJDPair *pair = j < scene->block_count ? lead + j : &scene->found[j - scene->block_count];

    copies += cabs(pair->theta - lead->theta) <= SAME_COPY * cabs(lead->theta) + rounding;
  }
  return cabs(lead->theta) <= MJDPairRadius(lead) + rounding || copies >= USUAL_INVERSE_BLOCK ? lead->theta : INFINITY;
}

/*
   The error radii by which the best pair of a search must be behind. A missed eigenvector has a share
   of at most radius / gap in the leading vector, and began with about 1 / sqrt(n). With several start
   vectors it is most unlikely to have begun with much less.
*/
PetscReal MJDSearchMargin(const MJDFacts *facts, PetscInt block, MJDStart start)
{
  return PetscMin(block, start.random) >= WIDE_BLOCK ? BLOCK_MARGIN : 100 + 10 * sqrt((PetscReal)facts->n);
}

/* The strictness after an eigenvector has failed although its Schur vector passed */
PetscReal MJDStricter(PetscReal strictness, const MJDPair *failed)
{
  return strictness * PetscMin(PetscMax(4, 2 * failed->residual / failed->goal), 1e3);
}
