/*
   Counts eigenvalues by Sylvester's law: M = A - point B has as many negative pivots as there are eigenvalues below
   the point. A singular B adds a constant, which cancels in the difference of two counts.

   A computed factor K = L D L^H belongs to a nearby Hermitian matrix, and two things make its count that of M.
     1. The signs of D are known. That is not so for a null pivot, which the factorization replaces and leaves out
        of its count, so such a factor is never used.
     2. I - K^-1 M has a spectral radius below 1. Then K + t (M - K) is regular for 0 <= t <= 1, and no eigenvalue
        changes its sign between K and M. The power method tests that: it keeps a random vector's component along
        any left eigenvector whose eigenvalue has modulus 1 or more, and that component is unlikely to be tiny.
*/
#include "precond/direct/direct.h"
#include "driver/sets/setsimpl.h"

static const char no_inertia[] = "the factor gives no inertia";

static PetscErrorCode IsTrusted(MJDPreconditioner *K, PetscReal point, PetscBool *trusted)
{
  MJDPencil      *pencil = K->pencil;
  const PetscReal goal   = TRUST_DECAY / sqrt((PetscReal)pencil->n);
  PetscReal       norm   = 1;
  MJDVec          v[3]   = {0};

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++) PetscCall(MJDVecCreate(pencil->A.mat, PETSC_FALSE, &v[k]));
  v[0].width = 1;
  PetscCall(MJDRandomize(pencil, v[0].part[0]));
  for (int step = 0; step < TRUST_STEPS && norm > goal; step++) {
    PetscCall(MJDPencilMultShifted(pencil, point, PETSC_FALSE, &v[0], &v[1], &v[2]));
    PetscCall(MJDPreconditionerApply(K, PETSC_FALSE, &v[1], &v[2]));
    PetscCall(VecAXPY(v[0].part[0], -1.0, v[2].part[0]));
    PetscCall(VecNorm(v[0].part[0], NORM_2, &norm));
  }
  *trusted = norm <= goal && !K->broken;
  for (int k = 0; k < 3; k++) PetscCall(MJDVecDestroy(&v[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The bytes that a rank may use. The ranks of a partition share their node with those of the others. */
PetscErrorCode MJDMemoryOfRank(const MJDSets *sets, PetscReal *bytes)
{
  PetscFunctionBegin;
  *bytes = sets->options.memory;
  if (*bytes == 0.0) PetscCall(MJDMemoryShare(sets->request.pencil->comm, bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MJDRecipe RecipeAt(const MJDSets *sets, PetscReal point)
{
  const MJDRequest *request = &sets->request;

  return (MJDRecipe){.shift    = point,
                     .single   = request->options.settings.precision == EPS_MJD_PRECISION_AUTO && !sets->precise,
                     .scratch  = request->options.settings.scratch,
                     .progress = request->monitor.wait,
                     .context  = request->monitor.context};
}

/* Names what rules out any count, and otherwise gives the factor and its budget. */
static PetscErrorCode FindObstacle(MJDSets *sets, MJDPreconditioner **K, PetscReal *budget, const char **obstacle)
{
  const MJDRequest *request = &sets->request;
  MJDCost           cost    = {0};

  PetscFunctionBegin;
  *budget   = 1e6 * request->options.settings.memory;
  *obstacle = NULL;
  if (!request->pencil->host_aij) *obstacle = "a count needs matrices that are assembled in the host's memory";
  else if (request->fixed.count) *obstacle = "a count cannot leave out a deflation space";
  else if (request->options.pc == MJD_PC_FORBIDDEN && !sets->options.certify)
    *obstacle = "-st_pc_type none forbids a factor, unless -eps_mjd_certify asks for it";
  if (*obstacle) PetscFunctionReturn(PETSC_SUCCESS);
  if (*budget < 0) {
    PetscCall(MJDMemoryOfRank(sets, budget));
    *budget /= 2;
  }
  if (!sets->evidence->counts)
    PetscCall(MJDPreconditionerPredict(&request->K[MJD_PRECONDITIONER_FACTOR], PETSC_TRUE, &cost));
  if (!(cost.bytes * (request->options.settings.scratch ? IN_CORE_SHARE : 1) <= ROUGH_FORECAST * *budget))
    *obstacle = "no factor fits in -eps_mjd_memory";
  else PetscCall(MJDRealFactor(sets, K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether nothing is known to rule out a count. Otherwise the evidence names the obstacle. */
PetscErrorCode MJDCanCount(MJDSets *sets, PetscBool *can)
{
  MJDPreconditioner *K;
  PetscReal          budget;

  PetscFunctionBegin;
  if (!sets->evidence->obstacle) PetscCall(FindObstacle(sets, &K, &budget, &sets->evidence->obstacle));
  *can = !sets->evidence->obstacle;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Whether a slice at that point would take a complete factor, whose inertia then costs nothing. A pencil takes one
   whenever it may, since it has no cheap filter.
*/
PetscErrorCode MJDWouldFactor(MJDSets *sets, PetscReal point, PetscBool *would)
{
  const MJDRequest request    = MJDAimAnew(sets, MJD_WHICH_TARGET, point, FACTORED_PAIRS);
  MJDProperties    properties = MJDPropertiesOf(request.pencil);
  char             choice[MJD_LINE];

  PetscFunctionBegin;
  PetscCall(MJDCanCount(sets, would));
  *would = *would && MJDMayFactor(&request.options, &properties);
  if (!*would) PetscFunctionReturn(PETSC_SUCCESS);
  if (request.pencil->B.mat) PetscCall(MJDForecastFactor(&request, &properties, choice));
  else PetscCall(MJDGatherProperties(&request, &properties, choice));
  MJDMakePlan(&request.options, &properties, &sets->plan);
  if (!request.pencil->B.mat) *would = sets->plan.routes[0].method.preconditioner == MJD_PRECONDITIONER_FACTOR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor of the request's pencil at a point that has just been counted, or NULL. As a rule it is that count's. */
PetscErrorCode MJDFactorAt(MJDSets *sets, PetscReal point, MJDPreconditioner **K)
{
  MJDRecipe   recipe = RecipeAt(sets, point);
  const char *obstacle;

  PetscFunctionBegin;
  PetscCall(FindObstacle(sets, K, &recipe.budget, &obstacle));
  *K = &sets->request.K[MJD_PRECONDITIONER_FACTOR];
  PetscCall(MJDPreconditionerSetUp(*K, recipe));
  if ((*K)->broken) *K = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a count to the ascending list. */
static PetscErrorCode Record(MJDSets *sets, MJDCount count)
{
  PetscInt place = sets->counted++;

  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)sets->counted * sizeof(MJDCount), &sets->counts));
  for (; place && sets->counts[place - 1].point > count.point; place--) sets->counts[place] = sets->counts[place - 1];
  sets->counts[place] = sets->latest = count;
  PetscCall(PetscInfo(sets->request.owner, "%" PetscInt_FMT " eigenvalues lie below %.16g\n", count.below,
                      (double)(count.point * MJDPencilUnit(sets->request.pencil))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factor in single precision serves unless an eigenvalue is near. One in double moves away until it does. */
static PetscErrorCode Factor(MJDSets *sets, PetscReal direction, int attempts, MJDCount *count, const char **obstacle)
{
  const MJDRequest  *request = &sets->request;
  MJDPreconditioner *K       = NULL;
  MJDRecipe          recipe  = RecipeAt(sets, count->point);
  const PetscReal    step    = direction * END_CLEARANCE * MJDValueRounding(request->pencil, count->point);
  PetscBool          trusted = PETSC_FALSE;

  PetscFunctionBegin;
  count->below = -1;
  PetscCall(FindObstacle(sets, &K, &recipe.budget, obstacle));
  if (!K) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt copies = K->pencil == request->pencil ? 1 : 2;
  if (copies > 1) PetscCall(MJDPreconditionerDestroy(&request->K[MJD_PRECONDITIONER_FACTOR])); /* one at a time */
  for (int attempt = 0; attempt < attempts && !trusted && !*obstacle; recipe.single = PETSC_FALSE) {
    if (MJDFinite(step) && (attempt || K->shift != count->point))
      recipe.shift = count->point + step * pow(END_RETREAT, attempt);
    PetscCall(MJDPreconditionerSetUp(K, recipe));
    if (!K->single) attempt++;
    if (K->broken) *obstacle = "no factor that is accurate enough fits in -eps_mjd_memory";
    else if (K->null > 0) continue;
    else if (K->negative < 0) *obstacle = no_inertia;
    else PetscCall(IsTrusted(K, creal(recipe.shift), &trusted));
  }
  if (!trusted && !*obstacle) *obstacle = "the factor's error reaches the nearest eigenvalue";
  if (trusted) *count = (MJDCount){creal(recipe.shift), K->negative / copies};
  if (copies > 1 || !trusted) PetscCall(MJDPreconditionerDestroy(K));
  sets->evidence->counts += trusted;
  if (trusted) PetscCall(Record(sets, *count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The count at a point, which first moves a little in the direction 1 or -1, and further if an eigenvalue is in the
   way. If there is none, `below` is -1 and the evidence names the obstacle.
*/
PetscErrorCode MJDCountAt(MJDSets *sets, PetscReal direction, MJDCount *count)
{
  PetscFunctionBegin;
  count->below = -1;
  if (sets->evidence->obstacle) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Factor(sets, direction, COUNT_ATTEMPTS, count, &sets->evidence->obstacle));
  if (sets->evidence->obstacle != no_inertia || sets->by_mumps) PetscFunctionReturn(PETSC_SUCCESS);
  sets->by_mumps = PETSC_TRUE;
  PetscCall(Factor(sets, direction, COUNT_ATTEMPTS, count, &sets->evidence->obstacle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The negative eigenvalues of B, from a factor in the precision that a search for the largest eigenvalues will want */
PetscErrorCode MJDCountMass(MJDSets *sets, MJDCount *count)
{
  const MJDRequest   request = MJDAimAnew(sets, MJD_WHICH_LARGEST, 0, sets->request.options.nev);
  MJDPlan            plan    = {.options = request.options, .properties = MJDPropertiesOf(request.pencil)};
  MJDCost           *cost    = &plan.properties.factor;
  MJDPreconditioner *K       = NULL;

  PetscFunctionBegin;
  *count = (MJDCount){INFINITY, -1};
  PetscCall(FindObstacle(sets, &K, &plan.properties.memory, &sets->evidence->obstacle));
  if (!K) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDPreconditionerPredict(K, PETSC_TRUE, cost));
  cost->double_peak = ROUGH_FORECAST * PetscMax(cost->double_peak, 2 * cost->bytes);
  sets->precise     = !sets->options.all && MJDPrefersDouble(&plan);
  PetscCall(Factor(sets, 1, 1, count, &sets->evidence->obstacle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same as MJDCountAt(), but an earlier count serves if it may have moved to its place from that point. */
PetscErrorCode MJDCountNear(MJDSets *sets, PetscReal direction, MJDCount *count)
{
  const PetscReal near = END_CLEARANCE * END_RETREAT * MJDValueRounding(sets->request.pencil, count->point) * 2;

  PetscFunctionBegin;
  count->below = -1;
  for (PetscInt k = 0; k < sets->counted && count->below < 0 && sets->options.sliced; k++)
    if (fabs(sets->counts[k].point - count->point) <= near) *count = sets->counts[k];
  if (count->below < 0) PetscCall(MJDCountAt(sets, direction, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The count at an end that may be open, or lie beyond the spectrum. The count then stands at a nearer point, which
   has the whole spectrum on one side. With a singular B there is no such point, and it stands as far out as a factor
   can be trusted; eigenvalues beyond that are taken for infinite.
*/
PetscErrorCode MJDCountAtEnd(MJDSets *sets, PetscReal direction, MJDCount *count)
{
  const MJDPencil *pencil = sets->request.pencil;
  const PetscReal  end = count->point, bound = MJDSpectralBound(pencil), steepest = MJDSteepestRatio(pencil);
  const PetscInt   whole = end < 0 ? 0 : pencil->n - sets->request.fixed.count;
  const char      *obstacle;

  PetscFunctionBegin;
  if (!(fabs(end) >= bound)) PetscCall(MJDCountAt(sets, direction, count));
  else if (!pencil->B.mat || (sets->options.pieces && !MJDFinite(end))) { /* B is known to be definite */
    *count = (MJDCount){copysign(pencil->B.mat ? OPEN_END * steepest : bound, end), whole};
    PetscCall(Record(sets, *count));
  } else {
    count->point = copysign(bound, end);
    PetscCall(MJDCountAt(sets, direction, count));
    for (int k = 0; k < 2 && count->below >= 0 && count->below != whole && fabs(count->point) < fabs(end); k++) {
      MJDCount further = {copysign(PetscMin(fabs(end), (k ? OPEN_END : INFINITE_END) * steepest), end), -1};

      if (k) PetscCall(Factor(sets, direction, 1, &further, &obstacle));
      else PetscCall(MJDCountAt(sets, direction, &further));
      if (!k || further.below >= 0) *count = further;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
