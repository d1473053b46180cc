/*
   Estimates how many eigenvalues lie near a target, from the Chebyshev moments v^H T_j(A) v of one
   random vector (the kernel polynomial method). A count c is good to about sqrt(2 c).
*/
#include "matrix/lumped.h"
#include "matrix/bounds.h"

#define FIRST_MOMENTS 64
#define RESOLVED      1.3 /* a window is resolved if it is this much wider than the smoothing */
#define SPIKE         0.8 /* a window that keeps this share of its count when the smoothing halves holds a cluster */

static PetscReal Angle(const MJDDensity *density, PetscReal value)
{
  return acos(PetscMax(-1, PetscMin(1, (value - density->centre) / density->radius)));
}

/* The eigenvalues within `distance` of the target, smoothed by Jackson's kernel, which keeps the density positive */
static PetscReal Count(const MJDDensity *density, PetscReal distance)
{
  const PetscReal  from = Angle(density, density->target + distance), to = Angle(density, density->target - distance);
  const PetscReal  step   = PETSC_PI / (PetscReal)(density->count + 1);
  const MJDComplex turn[] = {cexp(CMPLX(0, from)), cexp(CMPLX(0, to)), cexp(CMPLX(0, step))};
  MJDComplex       at[]   = {1, 1, 1};
  PetscReal        sum    = to - from;

  for (PetscInt j = 1; j < density->count; j++) {
    for (int k = 0; k < 3; k++) at[k] *= turn[k];
    const PetscReal jackson =
      ((PetscReal)(density->count + 1 - j) * creal(at[2]) + cimag(at[2]) * creal(turn[2]) / cimag(turn[2])) * step /
      PETSC_PI;

    sum += 2 * jackson * density->moments[j] * (cimag(at[1]) - cimag(at[0])) / (PetscReal)j;
  }
  return density->order * sum / PETSC_PI;
}

/* The distance from the target within which about that many eigenvalues lie */
PetscReal MJDDensityReach(const MJDDensity *density, PetscReal eigenvalues)
{
  PetscReal low = 1e-12 * density->radius, high = 2 * density->radius;

  while (high > 1.01 * low) {
    const PetscReal middle = sqrt(low * high);

    if (Count(density, middle) < eigenvalues) low = middle;
    else high = middle;
  }
  return high;
}

/*
   v = (T_(j-1) v0, T_j v0, work). Each product gives two moments, as T_2j = 2 T_j^2 - 1 and
   T_(2j+1) = 2 T_j T_(j+1) - T_1.
*/
static PetscErrorCode AddMoments(MJDPencil *pencil, PetscInt count, Vec v[3], MJDDensity *density)
{
  PetscScalar dots[2];

  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(count + 2) * sizeof(PetscReal), &density->moments));
  PetscReal *mu = density->moments;
  mu[0]         = 1;
  for (PetscInt j = density->count / 2; 2 * j < count && fabs(mu[2 * j]) < 2; density->count = 2 * ++j) {
    const PetscReal factor = (j ? 2 : 1) / density->radius;
    Vec             next   = v[0];

    PetscCall(MJDPencilMult(pencil, &pencil->A, PETSC_FALSE, v[1], v[2]));
    PetscCall(VecAXPBYPCZ(next, factor, -factor * density->centre, j ? -1.0 : 0.0, v[2], v[1]));
    v[0] = v[1];
    v[1] = next;
    PetscCall(MJDDots(next, 2, v, dots));
    mu[2 * j + 1] = j ? 2 * PetscRealPart(dots[0]) - mu[1] : PetscRealPart(dots[0]);
    mu[2 * j + 2] = 2 * PetscRealPart(dots[1]) - 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes moments until they resolve a window of that many eigenvalues. */
static PetscErrorCode Estimate(MJDPencil *pencil, const MJDBounds *bounds, PetscReal target, PetscReal eigenvalues,
                               MJDDensity *density)
{
  PetscReal before = INFINITY;
  Vec       v[3];

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Survey, 0, 0, 0, 0));
  PetscCall(PetscFree(density->moments));
  *density = (MJDDensity){.centre = (bounds->upper + bounds->lower) / 2,
                          .radius = (bounds->upper - bounds->lower) / 2,
                          .target = target,
                          .order  = (PetscReal)pencil->n};
  for (int k = 0; k < 3; k++) PetscCall(MatCreateVecs(pencil->A.mat, &v[k], NULL));
  PetscCall(MJDRandomize(pencil, v[1]));
  for (PetscReal count = FIRST_MOMENTS; count < 8 * density->order + FIRST_MOMENTS + 1;) {
    PetscCall(AddMoments(pencil, (PetscInt)count, v, density));
    density->escaped = !(fabs(density->moments[density->count]) < 1.01);
    if (density->escaped) {
      density->count = 0;
      break;
    }
    const PetscReal reach = MJDDensityReach(density, eigenvalues), smoothing = PETSC_PI / count;
    PetscReal       angle = (Angle(density, target - reach) - Angle(density, target + reach)) / 2;

    PetscCallMPI(MPI_Bcast(&angle, 1, MPIU_REAL, 0, pencil->comm)); /* CPUs may round differently */
    const PetscReal core = eigenvalues * smoothing / angle;

    if (angle >= RESOLVED * smoothing) break;
    if (core > SPIKE * before && core < 0.1 * density->order) {
      density->count = 0; /* no window is narrow enough */
      break;
    }
    const PetscReal growth = PetscMin(2, 1.1 * RESOLVED * smoothing / angle);
    before                 = growth == 2 ? core : INFINITY;
    count *= growth;
  }
  for (int k = 0; k < 3; k++) PetscCall(VecDestroy(&v[k]));
  PetscCall(PetscLogEventEnd(MJD_Survey, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without bounds the estimate is that of the lumped matrix, within bounds of its own. */
PetscErrorCode MJDEstimateDensity(MJDPencil *pencil, const MJDBounds *bounds, PetscReal target, PetscReal eigenvalues,
                                  MJDDensity *density)
{
  MJDLumped lumped;
  MJDBounds own;

  PetscFunctionBegin;
  if (bounds) {
    PetscCall(Estimate(pencil, bounds, target, eigenvalues, density));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MJDLumpedCreate(pencil, target, &lumped));
  PetscCall(MJDBoundsHermitian(&lumped.matrix, &lumped.matrix.A, target, &own));
  PetscCall(Estimate(&lumped.matrix, &own, target, eigenvalues, density));
  PetscCall(MJDLumpedDestroy(&lumped));
  PetscFunctionReturn(PETSC_SUCCESS);
}
