/*
   Looks past the null space of a semidefinite A, without computing it.

   Conjugate gradients on A x = 0 take a random vector into the null space. What remains of it gives the dimension of
   that space. The Lanczos matrix T of the iteration is a Gauss rule for the nonzero eigenvalues: its lowest node
   estimates the first, and its weights show a dense band.

   The residual's component along an eigenvector is multiplied by p(omega) = det(T - omega) / det(T), and cannot
   exceed the residual's norm. So an eigenvalue below the lowest node is ruled out, once a random vector's likely
   component times p(omega) is far above that norm. Rounding ends a run after 10 to 13 digits. The next starts from
   the last residual, and the polynomials of all runs multiply. Their logarithm is concave below the nodes, so it is
   tested at two ends.

   The preconditioner is a factor K of A + delta B, if one may be made. An eigenvalue lambda then appears as the node
   omega = lambda / (lambda + delta). Without one the nodes are eigenvalues of A, which has the same null space.
*/
#include "driver/sets/setsimpl.h"

enum {
  X,
  R,
  Z,
  P,
  Q,
  VECTORS
};

typedef struct {
  MJDPencil         *pencil;
  MJDPreconditioner *K;           /* or NULL */
  PetscReal          sign, delta; /* sign A is positive semidefinite */
  Vec                v[VECTORS];
  PetscInt           steps, runs;       /* so far */
  PetscReal         *diagonal, *beside; /* of T, with a block for each run; the second holds squares */
  PetscReal          first, last;       /* r^H K^-1 r at the start of the last run, and at its end */
  PetscReal          log_scale;         /* of the product of the factors by which the later runs were scaled up */
  PetscReal          variance;          /* of a random unit vector's component along a low eigenvector */
} Iteration;

/* z = sign K^-1 r, and rho = sign r^H z */
static PetscErrorCode Precondition(Iteration *cg, PetscReal *rho)
{
  PetscScalar product;

  PetscFunctionBegin;
  if (cg->K) PetscCall(MJDPreconditionerApply(cg->K, PETSC_FALSE, &(MJDVec){{cg->v[R]}, 1}, &(MJDVec){{cg->v[Z]}, 1}));
  else PetscCall(VecAXPBY(cg->v[Z], cg->sign, 0.0, cg->v[R]));
  PetscCall(VecDot(cg->v[Z], cg->v[R], &product));
  *rho = cg->sign * PetscRealPart(product);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* log det(T - omega), by Sturm's sequence. It is not finite if T has a node below omega. */
static PetscReal LogDeterminant(const Iteration *cg, PetscReal omega)
{
  PetscReal pivot = 1, sum = 0;

  for (PetscInt k = 0; k < cg->steps; k++) {
    pivot = cg->diagonal[k] - omega - (k ? cg->beside[k - 1] / pivot : 0);
    if (!(pivot > 0)) return -INFINITY;
    sum += log(pivot);
  }
  return sum;
}

static PetscBool HasNodeBelow(const Iteration *cg, PetscReal omega)
{
  return !MJDFinite(LogDeterminant(cg, omega));
}

static PetscReal LowestNode(const Iteration *cg)
{
  PetscReal low = DBL_MIN, high = cg->steps ? cg->diagonal[0] : INFINITY;

  for (int k = 0; k < 60 && cg->steps; k++) {
    const PetscReal middle = sqrt(low) * sqrt(high);

    *(HasNodeBelow(cg, middle) ? &high : &low) = middle;
  }
  return high;
}

/*
   Iterates from the unit vector x until A x is at the rounding level. It fails at negative curvature, and gives up if
   the factor's shift proves much too large for the lowest eigenvalues.
*/
static PetscErrorCode Run(Iteration *cg, PetscBool *converged)
{
  MJDPencil     *pencil = cg->pencil;
  Vec           *v      = cg->v;
  const PetscInt most   = cg->K ? NULL_FACTOR_STEPS : NULL_PLAIN_STEPS;
  PetscReal      rho, next, norm, carried = 0;
  PetscScalar    curvature;

  /* K^-1 magnifies the residual's rounding errors in the null space, which must not show as a node. */
  const PetscReal magnified = cg->K ? sqrt(MJDSpectralScale(pencil) / cg->delta) : 1;
  const PetscReal least     = ZERO_LEVEL * MJDRoundingOf(pencil->A.norm) * PetscClipInterval(magnified, 1, NULL_DOUBT);

  PetscFunctionBegin;
  PetscCall(MJDPencilMult(pencil, &pencil->A, PETSC_FALSE, v[X], v[R]));
  PetscCall(Precondition(cg, &rho));
  PetscCall(VecCopy(v[Z], v[P]));
  cg->first  = rho;
  *converged = PETSC_FALSE;
  if (cg->steps) cg->beside[cg->steps - 1] = 0;
  for (; cg->steps < most; cg->steps++) {
    PetscCall(VecNorm(v[R], NORM_2, &norm));
    *converged = norm <= least;
    if (*converged || (cg->K && HasNodeBelow(cg, 1 / NULL_SPREAD))) break;
    PetscCall(MJDPencilMult(pencil, &pencil->A, PETSC_FALSE, v[P], v[Q]));
    PetscCall(VecDot(v[Q], v[P], &curvature));
    const PetscReal alpha = rho / (cg->sign * PetscRealPart(curvature));
    if (!(rho > 0 && alpha > 0 && MJDFinite(alpha))) break;
    PetscCall(VecAXPY(v[X], -alpha, v[P])); /* r = A x */
    PetscCall(VecAXPY(v[R], -alpha, v[Q]));
    PetscCall(Precondition(cg, &next));
    PetscCall(VecAYPX(v[P], next / rho, v[Z]));
    cg->diagonal[cg->steps] = 1 / alpha + carried;
    carried                 = next / rho / alpha;
    cg->beside[cg->steps]   = carried / alpha;
    rho                     = next;
  }
  cg->last = rho;
  cg->runs++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x^H B x, and |B x|^2 */
static PetscErrorCode Weigh(Iteration *cg, Vec x, PetscReal *energy, PetscReal *square)
{
  PetscScalar product;

  PetscFunctionBegin;
  PetscCall(MJDPencilMult(cg->pencil, &cg->pencil->B, PETSC_FALSE, x, cg->v[Q]));
  PetscCall(VecDotNorm2(x, cg->v[Q], &product, square));
  *energy = PetscRealPart(product);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalue of A, or with a factor that of the pencil, that a node stands for */
static PetscReal Eigenvalue(const Iteration *cg, PetscReal omega)
{
  return !cg->K ? omega : omega < 1 ? cg->delta * omega / (1 - omega) : INFINITY;
}

static PetscReal Node(const Iteration *cg, PetscReal lambda)
{
  return cg->K ? lambda / (lambda + cg->delta) : lambda;
}

/* How many eigenvalues the first run's Gauss rule puts below a node. Each adds lambda omega times the variance. */
static PetscErrorCode CountBelow(const Iteration *cg, DS ds, PetscReal omega, PetscReal *count)
{
  const PetscInt m = PetscMin(cg->steps, NULL_NODES);
  MJDDense       T = {0}, Y = {0};
  PetscScalar   *nodes;

  PetscFunctionBegin;
  PetscCall(MJDDenseCreate(m, m, &T));
  PetscCall(MJDDenseCreate(m, m, &Y));
  PetscCall(PetscMalloc1(m, &nodes));
  for (PetscInt k = 0; k < m; k++) {
    *MJDAt(T, k, k) = cg->diagonal[k];
    if (k) *MJDAt(T, k, k - 1) = *MJDAt(T, k - 1, k) = sqrt(cg->beside[k - 1]);
  }
  PetscCall(MJDSolveHermitian(ds, m, T, nodes, Y));
  *count = 0;
  for (PetscInt k = 0; k < m; k++) {
    const PetscReal node = PetscRealPart(nodes[k]), weight = cg->first * PetscSqr(PetscAbsScalar(*MJDAt(Y, 0, k)));

    if (node < omega) *count += weight / (Eigenvalue(cg, node) * node * cg->variance);
  }
  PetscCall(PetscFree(nodes));
  PetscCall(PetscFree(T.entries));
  PetscCall(PetscFree(Y.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The first run. A random unit vector's component along a B-normalized eigenvector v has the variance |B v|^2 / n.
   *weight takes an eigenvalue that a node stands for to one of the pencil.
*/
static PetscErrorCode Estimate(MJDSets *sets, Iteration *cg, MJDNullSpace *null, PetscReal *weight)
{
  const PetscReal n = (PetscReal)cg->pencil->n, nev = (PetscReal)sets->request.options.nev;
  PetscReal       energy, square, norm, nearby = 0;

  PetscFunctionBegin;
  PetscCall(MJDRandomize(cg->pencil, cg->v[X]));
  PetscCall(Run(cg, &null->semidefinite));
  if (!null->semidefinite || !cg->steps) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(cg->v[X], NORM_2, &norm));
  PetscCall(Weigh(cg, cg->v[X], &energy, &square));
  null->dimension = n * (cg->K && square > 0 ? energy * energy / square : norm * norm);
  PetscCall(VecNormalize(cg->v[P], &norm)); /* the last direction consists mostly of low modes */
  if (norm > 0) PetscCall(Weigh(cg, cg->v[P], &energy, &square));
  cg->variance = (cg->K ? square / energy : 1) / n;
  *weight      = cg->K ? 1 : energy;
  PetscCall(CountBelow(cg, sets->request.ds, Node(cg, DENSE_BAND * Eigenvalue(cg, LowestNode(cg))), &nearby));
  null->dense = nearby > SLICE_GROWTH * nev;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether an eigenvalue at lambda, below all nodes, would have had to begin with an unlikely component */
static PetscBool IsRuledOut(const Iteration *cg, PetscReal lambda)
{
  const PetscReal omega  = Node(cg, lambda);
  const PetscReal growth = LogDeterminant(cg, omega) - LogDeterminant(cg, 0) + (PetscReal)(cg->runs - 1) * log(omega);

  return cg->last <= 0 ||
         log(TRUST_DECAY * sqrt(cg->variance * lambda * omega)) + growth + cg->log_scale > log(cg->last) / 2;
}

/* Further runs, until no eigenvalue can lie between the null space and *clear */
static PetscErrorCode Exclude(Iteration *cg, PetscBool *excluded, PetscReal *clear)
{
  const PetscReal tiny      = NULL_DOUBT * MJDZeroLevel(cg->pencil) * (cg->K ? 1 : cg->pencil->B.norm);
  PetscBool       converged = PETSC_TRUE;
  PetscReal       norm;

  PetscFunctionBegin;
  *excluded = PETSC_FALSE;
  while (converged) {
    *clear = NULL_CLEARANCE * Eigenvalue(cg, LowestNode(cg));
    PetscCall(MJDAll(cg->pencil->comm, IsRuledOut(cg, *clear) && IsRuledOut(cg, PetscMin(tiny, *clear)), excluded));
    if (*excluded || cg->runs == NULL_RUNS) break;
    PetscCall(VecCopy(cg->v[Z], cg->v[X])); /* the new residual is A K^-1 r, which multiplies a component by omega */
    PetscCall(VecNormalize(cg->v[X], &norm));
    cg->log_scale -= log(norm);
    PetscCall(Run(cg, &converged));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least shift that single precision tells from zero in all rows, but none above the likely first eigenvalue */
static PetscReal FirstShift(const MJDPencil *pencil)
{
  return PetscMin(NULL_SHIFT * MJDSteepestRatio(pencil), MJDLowEigenvalue(pencil, 1));
}

/* For an A that may be semidefinite with that sign. `clear` stays 0 unless the null space is larger than `small`. */
PetscErrorCode MJDEstimateNullSpace(MJDSets *sets, PetscReal sign, PetscReal small, MJDNullSpace *null)
{
  MJDPencil *pencil = sets->request.pencil;
  Iteration  cg     = {.pencil = pencil, .sign = sign};
  MJDCount   count  = {-sign * FirstShift(pencil), -1};
  PetscReal  weight = 1, clear = 0;
  PetscBool  factored;

  PetscFunctionBegin;
  *null = (MJDNullSpace){.sign = sign, .pole = INFINITY};
  PetscCall(MJDWouldFactor(sets, sign * MJDLowEigenvalue(pencil, sets->request.options.nev), &factored));
  if (factored) PetscCall(MJDCountAt(sets, -sign, &count));
  if (count.below >= 0) {
    if (count.below != (sign > 0 ? 0 : pencil->n)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(MJDFactorAt(sets, count.point, &cg.K));
    cg.delta = fabs(count.point);
  }
  for (int k = 0; k < VECTORS; k++) PetscCall(MatCreateVecs(pencil->A.mat, &cg.v[k], NULL));
  PetscCall(PetscMalloc2(NULL_PLAIN_STEPS, &cg.diagonal, NULL_PLAIN_STEPS, &cg.beside));
  PetscCall(Estimate(sets, &cg, null, &weight));
  PetscCallMPI(MPI_Bcast(&null->dimension, 1, MPIU_REAL, 0, pencil->comm));
  if (null->semidefinite && cg.steps && null->dimension > small) PetscCall(Exclude(&cg, &null->semidefinite, &clear));
  if (null->semidefinite && clear > 0) {
    null->clear = cg.K ? clear : clear / pencil->B.norm; /* by Courant-Fischer, lambda >= omega / |B| */
    null->first = clear / NULL_CLEARANCE / weight;
  }
  if (null->semidefinite && cg.K) null->pole = count.point;
  PetscCall(PetscFree2(cg.diagonal, cg.beside));
  for (int k = 0; k < VECTORS; k++) PetscCall(VecDestroy(&cg.v[k]));
  PetscCallMPI(MPI_Bcast(null, sizeof(*null), MPI_BYTE, 0, pencil->comm)); /* CPUs may round differently */
  const PetscReal unit = sign * MJDPencilUnit(pencil);
  PetscCall(PetscInfo(sets->request.owner,
                      "A has about %.0f null vectors, no other eigenvalue before %g, and one near %g\n",
                      (double)null->dimension, (double)(null->clear * unit), (double)(null->first * unit)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
