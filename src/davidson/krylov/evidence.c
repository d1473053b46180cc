/*
   The evidence that the Krylov phase has passed over no eigenvalue.

   Let z be a unit left eigenvector of T for an eigenvalue mu. Multiplying T U = U H + N C by z^H gives
   z^H U = (z^H N) C (mu - H)^-1. The first block of U is the random one, so through all steps and restarts
     z^H (random block) = (z^H N) G(mu),   |det G(mu)| = prod |det F| / prod |mu - theta|,
   where F runs over the triangles that normalized the blocks, and theta over the eigenvalues of H and those that the
   restarts discarded. This is exact for every matrix, Hermitian or not. Since |z^H N| <= 1, an eigenvalue can lie at mu
   only if its overlap with the b random vectors falls in an ellipsoid of volume |det G(mu)|. Each overlap is about
   1 / sqrt(n), so the chance of that is about n^(b/2) |det G(mu)|.

   The logarithm of that chance is harmonic away from the thetas. Over the wanted region, less small discs around the
   eigenvalues found, it is therefore largest on the boundary, and only there is it evaluated. Within a disc a block
   finds as many copies as it has columns, so a disc that holds that many may hide more.
*/
#include "davidson/krylov/krylovimpl.h"

/* The sum of log |mu - theta|, where no distance counts as less than the radius of a disc */
static PetscReal LogDistances(const MJDKrylov *krylov, MJDComplex mu, PetscReal radius)
{
  PetscReal sum = 0;

  for (PetscInt j = 0; j < krylov->m + krylov->discarded.count; j++) {
    const MJDComplex d =
      mu - (j < krylov->m ? krylov->extraction.ritz[j].value : krylov->discarded.ritz[j - krylov->m].value);

    sum += log(PetscMax(creal(d) * creal(d) + cimag(d) * cimag(d), radius * radius));
  }
  return sum / 2;
}

/* The radius within which eigenvalues near the Ritz value j tie with it */
static PetscReal Radius(const MJDKrylov *krylov, PetscInt j)
{
  return PetscMax(krylov->accuracy[j], krylov->request.blur) *
         PetscMax(cabs(krylov->extraction.ritz[j].value), krylov->edge);
}

/* The logarithm of the greatest chance that an eigenvalue beyond that edge has stayed unseen, over the accepted one */
static PetscReal Doubt(const MJDKrylov *krylov, PetscReal edge)
{
  const MJDPencil *pencil = krylov->pencil;
  const PetscReal  tie    = Radius(krylov, PetscMax(krylov->wanted - 1, 0)) * edge / krylov->edge;
  PetscReal        least  = PetscMin(LogDistances(krylov, edge, tie), LogDistances(krylov, -edge, tie));

  for (PetscInt j = 0; j < krylov->wanted; j++)
    least = PetscMin(least, LogDistances(krylov, krylov->extraction.ritz[j].value, Radius(krylov, j)));

  /* On the circle the chance peaks beside a theta, and a theta that was discarded from outside it has left a gap. */
  for (PetscInt j = krylov->wanted; j < krylov->m + krylov->discarded.count && !pencil->hermitian; j++) {
    const MJDComplex theta =
      j < krylov->m ? krylov->extraction.ritz[j].value : krylov->discarded.ritz[j - krylov->m].value;

    if (theta != 0.0) least = PetscMin(least, LogDistances(krylov, theta * PetscMax(1, edge / cabs(theta)), tie));
  }

  /* K^-1 acts on the random vectors in place of K^-1 B, so their overlaps are divided by at most the norm of B. */
  const PetscReal mass = krylov->metric ? sqrt(pencil->B.norm) : pencil->B.norm;
  return (PetscReal)krylov->request.block * log(sqrt((PetscReal)pencil->n) * mass) + krylov->log_scale - least -
         log(KRYLOV_CHANCE_OF_MISS);
}

/*
   Sets *doubt, which is negative once the wanted set is whole. The cleared edge then lies as far within the gap behind
   the set as the evidence reaches, or else behind it by what counts as a tie.
*/
PetscErrorCode MJDKrylovWeighEvidence(MJDKrylov *krylov, PetscReal *doubt)
{
  const PetscReal edge = krylov->edge;
  const PetscReal next =
    krylov->wanted < krylov->m && krylov->blur == 0.0 ? MJDKrylovMagnitude(krylov, krylov->wanted) : edge;
  const PetscReal tie =
    krylov->counted ? 0 : log1p(KRYLOV_COPY_RADII * Radius(krylov, PetscMax(krylov->wanted - 1, 0)) / edge);
  PetscReal step =
    log(edge / PetscMax(next, MJD_EPS * edge)) / 2; /* a pole on an eigenvalue has a gap of many decades */
  PetscReal agreed[2] = {Doubt(krylov, edge), edge};

  PetscFunctionBegin;
  if (agreed[0] <= 0) {
    while (step > PetscMax(tie, MJD_EPS) && Doubt(krylov, edge * exp(-step)) > 0) step /= KRYLOV_EDGE_RETREAT;
    agreed[1] *= exp(-PetscMax(step, tie));
  }
  PetscCallMPI(MPI_Bcast(agreed, 2, MPIU_REAL, 0, krylov->pencil->comm));
  *doubt          = agreed[0];
  krylov->cleared = agreed[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a wanted eigenvalue has shown as many copies as the block has columns. More copies of the last one tie. */
PetscBool MJDKrylovMayLackCopies(const MJDKrylov *krylov)
{
  const MJDRitzValue *ritz = krylov->extraction.ritz;

  for (PetscInt i = 0; i < krylov->wanted; i++) {
    const PetscReal radius = KRYLOV_COPY_RADII * Radius(krylov, i);
    PetscInt        copies = 0;

    for (PetscInt j = 0; j < krylov->m; j++) copies += cabs(ritz[j].value - ritz[i].value) <= radius;
    if (copies >= krylov->request.block && (krylov->counted || cabs(ritz[i].value) - krylov->edge > Radius(krylov, i)))
      return PETSC_TRUE;
  }
  return PETSC_FALSE;
}
