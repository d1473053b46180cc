/*
   Left eigenvectors: y^H A = lambda y^H B.

   The transposed pencil has the same eigenvalues, and the eigenvectors conj(y). So the request that found the
   right vectors X finds the left ones Y, and keeps those whose values match. Within a multiple eigenvalue any
   basis may come, and Y <- Y (X^H B^H Y)^-1 makes it the dual one. For the real and imaginary parts of conjugate
   pairs the same formula holds in real arithmetic. Applied to all vectors at once it leaves them bi-orthogonal to
   rounding, but spreads the larger residuals; if that fails a pair, it is applied within clusters only.
*/
#include "driver/sets/setsimpl.h"

/* In the user's units, with conjugates taken as one in a real build */
static MJDComplex Value(const MJDPencil *pencil, const MJDPair *pair)
{
  const MJDComplex lambda = pair->theta * MJDPencilUnit(pencil);

  return MJD_REAL_BUILD ? CMPLX(creal(lambda), fabs(cimag(lambda))) : lambda;
}

static PetscReal Blur(const MJDPencil *pencil, const MJDPair *pair)
{
  return MATCH_RADII * (pair->residual + MJDRoundingOf(pair->size)) / pair->weight * MJDPencilUnit(pencil);
}

/* The first right pair of the cluster that a left pair belongs to, or -1. sets->places has that of each right one. */
static PetscInt ClusterOf(const MJDSets *sets, const MJDPair *pair)
{
  const MJDPencil *pencil  = sets->request.pencil;
  const MJDPair   *right   = sets->result->pairs;
  const MJDComplex value   = Value(&sets->second, pair);
  PetscInt         nearest = 0;

  for (PetscInt j = 1; j < sets->result->count; j++)
    if (cabs(Value(pencil, &right[j]) - value) < cabs(Value(pencil, &right[nearest]) - value)) nearest = j;
  const PetscReal blur = Blur(pencil, &right[nearest]) + Blur(&sets->second, pair);
  return cabs(Value(pencil, &right[nearest]) - value) <= blur ? sets->places[nearest] : -1;
}

static PetscErrorCode FindClusters(MJDSets *sets)
{
  const MJDPencil *pencil = sets->request.pencil;
  const MJDPair   *pairs  = sets->result->pairs;

  PetscFunctionBegin;
  PetscCall(PetscFree(sets->places));
  PetscCall(PetscMalloc1(sets->result->count, &sets->places));
  PetscInt *cluster = sets->places;
  for (PetscInt j = 0; j < sets->result->count; j++) {
    cluster[j] = j;
    for (PetscInt i = 0; i < j; i++) {
      const PetscInt  low = PetscMin(cluster[i], cluster[j]), high = PetscMax(cluster[i], cluster[j]);
      const PetscReal apart = cabs(Value(pencil, &pairs[i]) - Value(pencil, &pairs[j]));

      if (low == high || apart > Blur(pencil, &pairs[i]) + Blur(pencil, &pairs[j])) continue;
      for (PetscInt k = 0; k <= j; k++)
        if (cluster[k] == high) cluster[k] = low;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps as many left vectors for a cluster as it has right ones. */
static PetscErrorCode Matches(const void *context, const MJDPair *pairs, PetscInt j, MJDVerdict *verdict)
{
  const MJDSets *sets    = context;
  const PetscInt cluster = ClusterOf(sets, &pairs[j]);
  PetscInt       lacking = 0;

  for (PetscInt k = 0; k < sets->result->count; k++) lacking += sets->places[k] == cluster;
  for (PetscInt k = 0; k < j && lacking > 0; k++) lacking -= ClusterOf(sets, &pairs[k]) == cluster;
  *verdict = lacking > 0 ? MJD_KEEP : MJD_SKIP;
  return PETSC_SUCCESS;
}

/* Transposes the solver's own AIJ copy where there is one, without its scaling. */
static PetscErrorCode PrepareTransposed(MJDSets *sets)
{
  const MJDPencil  *pencil     = sets->request.pencil;
  const MJDOptions *options    = &sets->used.options;
  Vec               inverse[2] = {NULL, NULL};

  PetscFunctionBegin;
  if (sets->matrices[0]) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < 2 && pencil->left; k++) {
    PetscCall(VecDuplicate(pencil->left, &inverse[k]));
    PetscCall(VecCopy(k ? pencil->left : pencil->right, inverse[k]));
    PetscCall(VecReciprocal(inverse[k]));
  }
  for (int k = 0; k < (sets->options.B ? 2 : 1); k++) {
    Mat M = k ? pencil->B.mat : pencil->A.mat, *transpose = &sets->matrices[k];

    PetscCall(pencil->host_aij ? MatTranspose(M, MAT_INITIAL_MATRIX, transpose) : MatCreateTranspose(M, transpose));
    if (pencil->left) PetscCall(MatDiagonalScale(sets->matrices[k], inverse[0], inverse[1]));
  }
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&inverse[k]));
  PetscCall(MJDPencilDescribe(sets->matrices[0], sets->matrices[1], PETSC_FALSE, &sets->second));
  const MJDPurpose purpose = {.magnitude =
                                options->which == MJD_WHICH_TARGET ? cabs(options->target) * MJDPencilUnit(pencil) : -1,
                              .lowest  = options->which == MJD_WHICH_LOWEST || options->which == MJD_WHICH_LARGEST,
                              .highest = options->which == MJD_WHICH_HIGHEST || options->which == MJD_WHICH_LARGEST};
  PetscCall(MJDPencilPrepare(&sets->second, purpose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves unit eigenvectors of the transposed pencil in sets->Q, in the user's units. */
static PetscErrorCode SolveTransposed(MJDSets *sets)
{
  MJDRequest     request = sets->used;
  const PetscInt count   = sets->result->count;

  PetscFunctionBegin;
  PetscCall(PrepareTransposed(sets));
  const PetscReal ratio = MJDPencilUnit(request.pencil) / MJDPencilUnit(&sets->second);
  PetscCall(BVDestroy(&sets->Q));
  PetscCall(BVDuplicateResize(request.Q, count + 1, &sets->Q));
  if (request.options.which == MJD_WHICH_TARGET) request.options.target *= ratio;
  if (request.options.pc == MJD_PC_GIVEN) request.options.pc = MJD_PC_OURS;
  request.options.pole = request.options.target;
  request.options.nev  = count;
  request.criterion.centre *= ratio;
  request.criterion.pencil = request.pencil = &sets->second;
  request.K                                 = sets->K;
  request.Q                                 = sets->Q;
  request.seeds.count                       = 0;
  PetscCall(MJDPreconditionerDestroy(&sets->request.K[MJD_PRECONDITIONER_FACTOR])); /* one factor at a time */
  PetscCall(MJDGather(sets, &request,
                      (MJDQuota){.judge        = Matches,
                                 .context      = sets,
                                 .most         = count,
                                 .most_skipped = sets->tally.skipped + count + LEAST_SKIPPED,
                                 .counted      = PETSC_TRUE},
                      &sets->part));
  sets->request.pencil->products += sets->second.products;
  sets->second.products = 0;
  PetscCall(MJDResultToUnits(&sets->second, sets->Q, &sets->part));
  PetscCall(MJDResultEigenvectors(&sets->part, sets->Q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* sets->near = the right eigenvectors, in the user's units */
static PetscErrorCode CopyEigenvectors(MJDSets *sets)
{
  const PetscInt count = sets->result->count;

  PetscFunctionBegin;
  PetscCall(BVDestroy(&sets->near));
  PetscCall(BVDuplicateResize(sets->request.Q, count, &sets->near));
  PetscCall(MJDSliceCopy(MJDLeading(sets->request.Q, count), sets->near, 0));
  PetscCall(MJDResultEigenvectors(sets->result, sets->near));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* C = G (G^H G)^-1 for G = Y^H B X, or for its part within clusters. Y may have more columns than X. */
static PetscErrorCode DualCoordinates(MJDSets *sets, PetscBool clusterwise, MJDDense C)
{
  const PetscInt m = sets->result->count, l = sets->part.count;
  MJDDense       G = {0}, N = {0}, inverse = {0};

  PetscFunctionBegin;
  PetscCall(MJDDenseCreate(l, m, &G));
  PetscCall(MJDDenseCreate(m, m, &N));
  PetscCall(MJDDenseCreate(m, m, &inverse));
  PetscCall(MJDSliceDot(MJDLeading(sets->Q, l), MJDLeading(sets->near, m), G));
  for (PetscInt i = 0; i < l && clusterwise; i++) {
    const PetscInt cluster = ClusterOf(sets, &sets->part.pairs[i]);

    for (PetscInt j = 0; j < m; j++)
      if (sets->places[j] != cluster) *MJDAt(G, i, j) = 0;
  }
  for (PetscInt j = 0; j < m; j++) *MJDAt(inverse, j, j) = 1;
  PetscCall(MJDDenseMult(PETSC_TRUE, m, m, l, G, G, N));
  PetscCall(MJDDenseSolve(m, N, inverse));
  PetscCall(MJDDenseMult(PETSC_FALSE, l, m, m, G, inverse, C));
  PetscCallMPI(MPI_Bcast(C.entries, (PetscMPIInt)(l * m), MPIU_SCALAR, 0, sets->request.pencil->comm));
  PetscCall(PetscFree(G.entries));
  PetscCall(PetscFree(N.entries));
  PetscCall(PetscFree(inverse.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the two sets of eigenvectors into B X and Y. */
static PetscErrorCode PrepareDual(MJDSets *sets)
{
  const PetscInt m = sets->result->count, l = sets->part.count;
  Vec            v, Bv;

  PetscFunctionBegin;
  PetscCall(BVCreateVec(sets->near, &Bv));
  for (PetscInt j = 0; j < m && sets->options.B; j++) {
    PetscCall(BVGetColumn(sets->near, j, &v));
    PetscCall(MatMult(sets->options.B, v, Bv));
    PetscCall(VecAXPBY(v, 1 / sets->request.pencil->B.scale, 0.0, Bv));
    PetscCall(BVRestoreColumn(sets->near, j, &v));
  }
  PetscCall(VecDestroy(&Bv));
  for (PetscInt j = 0; j < l; j++) {
    PetscCall(BVGetColumn(sets->Q, j, &v));
    PetscCall(VecConjugate(v));
    PetscCall(BVRestoreColumn(sets->Q, j, &v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeDual(MJDSets *sets, PetscBool clusterwise)
{
  const PetscInt m = sets->result->count, l = sets->part.count;
  MJDDense       C = {0};

  PetscFunctionBegin;
  if (!l) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDDenseCreate(l, m, &C));
  PetscCall(DualCoordinates(sets, clusterwise, C));
  PetscCall(MJDSliceMult(1.0, MJDLeading(sets->Q, l), C, 0.0, MJDLeading(sets->options.W, m)));
  PetscCall(PetscFree(C.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales the left vector of a right pair to norm 1, and tests conj(y) in the transposed pencil. */
static PetscErrorCode Verify(MJDSets *sets, PetscInt j, MJDVec v[3], MJDPair *pair)
{
  MJDPencil   *pencil    = &sets->second;
  MJDCriterion criterion = sets->request.criterion;
  PetscReal    norm, image;

  PetscFunctionBegin;
  criterion.pencil = pencil;
  *pair            = sets->result->pairs[j];
  pair->theta *= MJDPencilUnit(sets->request.pencil) / MJDPencilUnit(pencil);
  PetscCall(MJDSliceNorm((MJDSlice){sets->options.W, j, pair->width}, &norm));
  pair->converged = PETSC_FALSE;
  if (!(norm > 0 && MJDFinite(norm))) PetscFunctionReturn(PETSC_SUCCESS);
  v[0].width = pair->width;
  for (PetscInt k = 0; k < pair->width; k++) {
    PetscCall(BVScaleColumn(sets->options.W, j + k, 1 / norm));
    PetscCall(BVCopyVec(sets->options.W, j + k, v[0].part[k]));
    PetscCall(k ? VecScale(v[0].part[k], -1.0) : VecConjugate(v[0].part[k]));
    if (pencil->right) PetscCall(VecPointwiseDivide(v[0].part[k], v[0].part[k], pencil->right));
  }
  PetscCall(MJDVecNorm(&v[0], &norm));
  PetscCall(MJDPencilMultShifted(pencil, INFINITY, PETSC_FALSE, &v[0], &v[1], &v[2]));
  PetscCall(MJDVecNorm(&v[1], &image));
  PetscCall(MJDPencilMultShifted(pencil, pair->theta, PETSC_FALSE, &v[0], &v[1], &v[2]));
  PetscCall(MJDVecNorm(&v[1], &pair->residual));
  pair->residual /= norm;
  pair->weight = image / norm;
  PetscCall(MJDPencilWeigh(pencil, &v[0], norm, &v[1], pair));
  PetscCall(MJDJudge(&criterion, MJD_LENIENT, pair));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only a final verdict can fail a pair. */
static PetscErrorCode VerifyAll(MJDSets *sets, PetscBool final, PetscReal *excess)
{
  MJDResult *answer = sets->result;
  MJDVec     v[3]   = {0};
  MJDPair    pair;

  PetscFunctionBegin;
  *excess = 0;
  for (int k = 0; k < 3; k++) PetscCall(MJDVecCreate(sets->second.A.mat, sets->second.pairs, &v[k]));
  for (PetscInt j = 0; j < answer->count; j += pair.width) {
    PetscCall(Verify(sets, j, v, &pair));
    if (!pair.converged) *excess = PetscMax(*excess, pair.residual > pair.goal ? pair.residual / pair.goal : 1);
    for (PetscInt k = j; k < j + pair.width && (final || pair.converged); k++) {
      answer->pairs[k].converged = pair.converged;
      answer->pairs[k].error     = PetscMax(answer->pairs[k].error, pair.error);
    }
  }
  for (int k = 0; k < 3; k++) PetscCall(MJDVecDestroy(&v[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Fills W for an answer that is in the user's units. *excess is 0 if every left vector passes the convergence
   test with the right one's eigenvalue, and otherwise the factor by which the worst misses it.
*/
PetscErrorCode MJDSolveLeft(MJDSets *sets, PetscReal *excess)
{
  MJDResult *answer = sets->result;
  PetscInt   room;

  PetscFunctionBegin;
  *excess = 0;
  PetscCall(BVGetSizes(sets->request.Q, NULL, NULL, &room));
  PetscCall(BVResize(sets->options.W, room, PETSC_FALSE));
  PetscCall(BVSetActiveColumns(sets->options.W, 0, room));
  PetscCall(BVScale(sets->options.W, 0.0));
  if (!answer->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopyEigenvectors(sets));
  if (sets->request.pencil->hermitian) {
    PetscCall(MJDSliceCopy(MJDLeading(sets->near, answer->count), sets->options.W, 0));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FindClusters(sets));
  PetscCall(SolveTransposed(sets));
  PetscCall(PrepareDual(sets));
  for (int clusterwise = 0; clusterwise < 2 && (!clusterwise || *excess > 0); clusterwise++) {
    PetscCall(MakeDual(sets, clusterwise ? PETSC_TRUE : PETSC_FALSE));
    PetscCall(VerifyAll(sets, clusterwise ? PETSC_TRUE : PETSC_FALSE, excess));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
