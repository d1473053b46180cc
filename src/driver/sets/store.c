/*
   The B-orthonormal eigenvectors of a Hermitian problem, as they are found slice by slice.

   A slice is solved with the nearest stored vectors deflated, so it finds none of them again. Its true residuals then
   contain a part of theirs. If that fails a pair, a Rayleigh-Ritz step on both sets together removes it.
*/
#include "driver/sets/setsimpl.h"

PetscInt MJDStoredWithin(const MJDSets *sets, MJDSpan span)
{
  PetscInt count = 0;

  for (PetscInt j = 0; j < sets->result->count; j++) count += MJDIsWithin(&sets->result->pairs[j], span);
  return count;
}

/* The stored pairs beyond a sweep's frontier, up to a place of that sweep */
PetscInt MJDStoredAhead(const MJDSets *sets, const MJDSweep *sweep, PetscReal place)
{
  PetscInt count = 0;

  for (const MJDPair *pair = sets->result->pairs; pair < sets->result->pairs + sets->result->count; pair++)
    count += !MJDIsWithin(pair, MJDBetween(sweep, -INFINITY, sweep->frontier)) &&
             sweep->direction * creal(pair->theta) <= place;
  return count;
}

/* Ends the solve, because the searches do not find the `count` eigenvalues that the inertia shows in the span. */
PetscErrorCode MJDFailCount(MJDSets *sets, MJDSpan span, PetscInt count)
{
  const PetscReal unit = MJDPencilUnit(sets->request.pencil);

  sets->result->ending = MJD_END_STALLED;
  return PetscSNPrintf(sets->result->diagnosis, MJD_LINE,
                       "The inertia shows %" PetscInt_FMT " eigenvalues between %g and %g, but %" PetscInt_FMT
                       " were found; lower -eps_tol, and check that B is positive semidefinite",
                       count, (double)(span.low * unit), (double)(span.high * unit), MJDStoredWithin(sets, span));
}

/* Drops the pairs that have failed their last test. They will be found again with a stricter tolerance. */
PetscErrorCode MJDDropUnconverged(MJDSets *sets, PetscInt *dropped)
{
  MJDResult *answer = sets->result;
  PetscBool *keep;

  PetscFunctionBegin;
  *dropped = 0;
  PetscCall(PetscMalloc1(answer->count, &keep));
  for (PetscInt j = 0; j < answer->count; j++) {
    keep[j] = answer->pairs[j].converged;
    *dropped += !keep[j];
  }
  PetscCall(MJDKeepPairs(sets->request.Q, keep, answer));
  PetscCall(PetscFree(keep));
  if (*dropped) sets->strictness *= SET_STRICTER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes room for that many vectors in the answer. */
PetscErrorCode MJDReserve(MJDSets *sets, PetscInt count)
{
  PetscInt room;

  PetscFunctionBegin;
  PetscCall(BVGetSizes(sets->request.Q, NULL, NULL, &room));
  if (count <= room) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVSetActiveColumns(sets->request.Q, 0, room));
  PetscCall(BVResize(sets->request.Q, PetscMax(count, room + room / 4), PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Renew(const MJDSets *sets, PetscInt columns, BV *X)
{
  PetscFunctionBegin;
  PetscCall(BVDestroy(X));
  PetscCall(BVDuplicateResize(sets->request.Q, PetscMax(columns, 1), X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs a search beside the answer. It leaves its pairs in sets->part, and their vectors in sets->Q. */
PetscErrorCode MJDGatherPart(MJDSets *sets, MJDRequest *request, MJDQuota quota)
{
  PetscFunctionBegin;
  PetscCall(Renew(sets, request->fixed.count + request->options.nev + 1, &sets->Q));
  request->Q = sets->Q;
  PetscCall(MJDGather(sets, request, quota, &sets->part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Makes a request deflate the user's deflation space, and the stored vectors within reach of the centre. Those are at
   least a few, unless the reach is 0. *reach becomes a distance within which no stored pair can be found again.
*/
PetscErrorCode MJDTakeNeighbours(MJDSets *sets, PetscReal centre, PetscReal *reach, MJDRequest *request)
{
  const MJDResult *answer = sets->result;
  const MJDSlice   user   = sets->request.fixed;
  const PetscReal  blur   = END_RETREAT * MJDValueRounding(sets->request.pencil, centre);
  PetscReal       *distance;
  PetscInt         count = 0;

  PetscFunctionBegin;
  PetscCall(PetscFree(sets->places));
  PetscCall(PetscMalloc1(answer->count + 1, &sets->places));
  PetscCall(PetscMalloc1(answer->count, &distance));
  for (PetscInt j = 0; j < answer->count; j++) {
    sets->places[j] = j;
    distance[j]     = cabs(answer->pairs[j].theta - centre) - MJDErrorBound(&answer->pairs[j]);
  }
  PetscCall(PetscSortRealWithArrayInt(answer->count, distance, sets->places));
  while (*reach > 0 && count < answer->count && (count < LEAST_NEIGHBOURS || distance[count] <= *reach)) count++;
  *reach = count < answer->count ? distance[count] * (1 - FRESH_MARGIN) - blur : INFINITY;
  PetscCall(PetscFree(distance));
  PetscCall(Renew(sets, user.count + count, &sets->near));
  PetscCall(MJDSliceCopy(user, sets->near, 0));
  for (PetscInt k = 0; k < count; k++)
    PetscCall(MJDSliceCopy((MJDSlice){sets->request.Q, sets->places[k], 1}, sets->near, user.count + k));
  request->fixed     = MJDLeading(sets->near, user.count + count);
  request->invariant = sets->request.invariant + count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The leading columns of Y = M X */
static PetscErrorCode Multiply(MJDSets *sets, const MJDMatrix *matrix, MJDSlice X, BV *Y)
{
  PetscFunctionBegin;
  PetscCall(Renew(sets, X.count, Y));
  PetscCall(MJDSliceApply(sets->request.pencil, matrix, X, *Y, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* R <- R - B F (F^H B F)^-1 F^H R for the user's deflation space F */
static PetscErrorCode DeflateImages(MJDSets *sets, MJDSlice R)
{
  const MJDSlice F = sets->request.fixed;
  const PetscInt m = F.count;
  MJDDense       G = {0}, inverse = {0}, FR = {0}, C = {0};

  PetscFunctionBegin;
  if (!m) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Multiply(sets, &sets->request.pencil->B, F, &sets->work[1]));
  PetscCall(MJDDenseCreate(m, m, &G));
  PetscCall(MJDDenseCreate(m, m, &inverse));
  PetscCall(MJDDenseCreate(m, R.count, &FR));
  PetscCall(MJDDenseCreate(m, R.count, &C));
  for (PetscInt j = 0; j < m; j++) *MJDAt(inverse, j, j) = 1;
  PetscCall(MJDSliceDot(F, MJDLeading(sets->work[1], m), G));
  PetscCall(MJDDenseSolve(m, G, inverse));
  PetscCall(MJDSliceDot(F, R, FR));
  PetscCall(MJDDenseMult(PETSC_FALSE, m, R.count, m, inverse, FR, C));
  PetscCall(MJDSliceMult(-1.0, MJDLeading(sets->work[1], m), C, 1.0, R));
  PetscCall(PetscFree(G.entries));
  PetscCall(PetscFree(inverse.entries));
  PetscCall(PetscFree(FR.entries));
  PetscCall(PetscFree(C.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r <- r - theta B x, for r = A x and the Rayleigh quotient */
static PetscErrorCode Measure(MJDPencil *pencil, Vec x, Vec r, Vec Bx, MJDPair *pair)
{
  PetscScalar xAx, xBx;
  PetscReal   norm;

  PetscFunctionBegin;
  PetscCall(VecNorm(x, NORM_2, &norm));
  PetscCall(VecDot(r, x, &xAx));
  PetscCall(VecDot(Bx, x, &xBx));
  const PetscReal theta = PetscRealPart(xAx) / PetscRealPart(xBx);
  PetscCall(VecAXPY(r, -theta, Bx));
  PetscCall(VecNorm(r, NORM_2, &pair->residual));
  *pair = (MJDPair){.theta    = theta,
                    .key      = theta,
                    .width    = 1,
                    .residual = pair->residual / norm,
                    .weight   = PetscRealPart(xBx) / norm / norm};
  PetscCall(MJDPencilWeigh(pencil, &(MJDVec){{x}, 1}, norm, &(MJDVec){{r}, 1}, pair));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Rayleigh quotient of a random vector, with its residual */
PetscErrorCode MJDRandomPair(MJDSets *sets, MJDPair *pair)
{
  MJDPencil *pencil = sets->request.pencil;
  Vec        v[3]; /* x, A x, B x */

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++) PetscCall(MatCreateVecs(pencil->A.mat, &v[k], NULL));
  PetscCall(MJDRandomize(pencil, v[0]));
  for (int k = 1; k < 3; k++)
    PetscCall(MJDPencilMult(pencil, k == 1 ? &pencil->A : &pencil->B, PETSC_FALSE, v[0], v[k]));
  PetscCall(Measure(pencil, v[0], v[1], v[2], pair));
  for (int k = 0; k < 3; k++) PetscCall(VecDestroy(&v[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the pairs of the vectors X, from their true residuals. */
static PetscErrorCode Verify(MJDSets *sets, MJDSlice X, MJDPair *pairs, PetscBool *passed)
{
  MJDPencil *pencil = sets->request.pencil;
  Vec        x, r, Bx;

  PetscFunctionBegin;
  *passed = PETSC_TRUE;
  PetscCall(Multiply(sets, &pencil->A, X, &sets->work[0]));
  PetscCall(DeflateImages(sets, MJDLeading(sets->work[0], X.count)));
  PetscCall(Multiply(sets, &pencil->B, X, &sets->work[1]));
  for (PetscInt j = 0; j < X.count; j++) {
    PetscCall(BVGetColumn(X.bv, X.first + j, &x));
    PetscCall(BVGetColumn(sets->work[0], j, &r));
    PetscCall(BVGetColumn(sets->work[1], j, &Bx));
    PetscCall(Measure(pencil, x, r, Bx, &pairs[j]));
    PetscCall(BVRestoreColumn(sets->work[1], j, &Bx));
    PetscCall(BVRestoreColumn(sets->work[0], j, &r));
    PetscCall(BVRestoreColumn(X.bv, X.first + j, &x));
    PetscCall(MJDJudge(&sets->request.criterion, MJD_LENIENT, &pairs[j]));
    if (!pairs[j].converged) *passed = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns B-orthogonal vectors of equal length into the Ritz vectors of their span. */
static PetscErrorCode Project(MJDSets *sets, MJDSlice X)
{
  const PetscInt m = X.count;
  MJDDense       H = {0}, Y = {0};
  PetscScalar   *values;

  PetscFunctionBegin;
  PetscCall(Multiply(sets, &sets->request.pencil->A, X, &sets->work[0]));
  PetscCall(MJDDenseCreate(m, m, &H));
  PetscCall(MJDDenseCreate(m, m, &Y));
  PetscCall(PetscMalloc1(m, &values));
  PetscCall(MJDSliceDot(X, MJDLeading(sets->work[0], m), H));
  PetscCall(MJDSolveHermitian(sets->request.ds, m, H, values, Y));
  PetscCallMPI(MPI_Bcast(Y.entries, (PetscMPIInt)(m * m), MPIU_SCALAR, 0, sets->request.pencil->comm));
  PetscCall(MJDSliceRotate(X, Y, m));
  PetscCall(PetscFree(values));
  PetscCall(PetscFree(H.entries));
  PetscCall(PetscFree(Y.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Rayleigh-Ritz step on the `old` nearest neighbours and the `added` last vectors of the answer together */
static PetscErrorCode Join(MJDSets *sets, PetscInt old, PetscInt added, PetscBool *passed)
{
  MJDResult     *answer = sets->result;
  const PetscInt first  = answer->count - added;

  PetscFunctionBegin;
  PetscCall(Renew(sets, old + added, &sets->Q));
  for (PetscInt k = 0; k < old; k++)
    PetscCall(MJDSliceCopy((MJDSlice){sets->request.Q, sets->places[k], 1}, sets->Q, k));
  PetscCall(MJDSliceCopy((MJDSlice){sets->request.Q, first, added}, sets->Q, old));
  PetscCall(Project(sets, MJDLeading(sets->Q, old + added)));
  PetscCall(PetscRealloc((size_t)(old + added) * sizeof(MJDPair), &sets->sorted));
  PetscCall(Verify(sets, MJDLeading(sets->Q, old + added), sets->sorted, passed));
  PetscCall(PetscInfo(sets->request.owner, "A slice is joined to %" PetscInt_FMT " neighbours, and %s\n", old,
                      *passed ? "passes" : "fails"));
  for (PetscInt k = 0; k < old + added; k++) {
    const PetscInt place = k < old ? sets->places[k] : first + k - old;

    answer->pairs[place] = sets->sorted[k];
    PetscCall(MJDSliceCopy((MJDSlice){sets->Q, k, 1}, sets->request.Q, place));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   X <- X G^-1/2 for their Gram matrix G = I - E. That makes them orthonormal, and changes them least. With the
   eigenpairs (e, y) of E it is X <- X (I + sum of ((1 - e)^-1/2 - 1) y y^H).
*/
static PetscErrorCode Reorthonormalize(MJDSets *sets, MJDSlice X, MJDDense E)
{
  const PetscInt m = X.count;
  MJDDense       Y = {0}, S = {0};
  PetscScalar   *values;

  PetscFunctionBegin;
  PetscCall(MJDDenseCreate(m, m, &Y));
  PetscCall(MJDDenseCreate(m, m, &S));
  PetscCall(PetscMalloc1(m, &values));
  PetscCall(MJDSolveHermitian(sets->request.ds, m, E, values, Y));
  MJDDenseSetIdentity(m, m, S);
  for (PetscInt k = 0; k < m; k++) {
    const PetscReal stretch = 1 / sqrt(PetscMax(1 - PetscRealPart(values[k]), MJD_EPS)) - 1;

    for (PetscInt j = 0; j < m; j++)
      for (PetscInt i = 0; i < m; i++) *MJDAt(S, i, j) += stretch * *MJDAt(Y, i, k) * PetscConj(*MJDAt(Y, j, k));
  }
  PetscCallMPI(MPI_Bcast(S.entries, (PetscMPIInt)(m * m), MPIU_SCALAR, 0, sets->request.pencil->comm));
  PetscCall(MJDSliceRotate(X, S, m));
  PetscCall(PetscFree(values));
  PetscCall(PetscFree(S.entries));
  PetscCall(PetscFree(Y.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   X <- X - Q C for the new vectors X and the stored ones Q, where C = Q^H B X is about their residuals over their
   distance. That leaves X with the Gram matrix I - C^H C, which a loose tolerance takes above rounding.
*/
static PetscErrorCode Separate(MJDSets *sets, PetscInt added)
{
  const MJDSlice  old = MJDLeading(sets->request.Q, sets->result->count), X = MJDLeading(sets->Q, added);
  const PetscReal scale = sets->request.pencil->B.scale;
  MJDDense        C = {0}, E = {0};
  PetscReal       defect = 0;

  PetscFunctionBegin;
  PetscCall(Multiply(sets, &sets->request.pencil->B, X, &sets->work[0]));
  PetscCall(MJDDenseCreate(old.count, added, &C));
  PetscCall(MJDDenseCreate(added, added, &E));
  PetscCall(MJDSliceDot(old, MJDLeading(sets->work[0], added), C));
  for (PetscInt k = 0; k < old.count * added; k++) {
    C.entries[k] *= scale;
    defect += PetscSqr(PetscAbsScalar(C.entries[k]));
  }
  PetscCallMPI(MPI_Bcast(&defect, 1, MPIU_REAL, 0, sets->request.pencil->comm));
  PetscCall(MJDSliceMult(-1.0, old, C, 1.0, X));
  PetscCall(MJDDenseMult(PETSC_TRUE, added, added, old.count, C, C, E));
  if (defect > MJD_EPS) PetscCall(Reorthonormalize(sets, X, E));
  PetscCall(PetscFree(C.entries));
  PetscCall(PetscFree(E.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the leading columns of sets->Q to the answer, without their pairs. */
static PetscErrorCode Append(MJDSets *sets, PetscInt added)
{
  MJDResult *answer = sets->result;

  PetscFunctionBegin;
  PetscCall(MJDReserve(sets, answer->count + added));
  PetscCall(MJDSliceCopy(MJDLeading(sets->Q, added), sets->request.Q, answer->count));
  answer->count += added;
  PetscCall(PetscRealloc((size_t)answer->count * sizeof(MJDPair), &answer->pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the part that was solved with those neighbours. A pair that fails its test is stored as not converged. */
PetscErrorCode MJDStorePart(MJDSets *sets, MJDSlice fixed)
{
  MJDResult     *answer = sets->result;
  const PetscInt first = answer->count, added = sets->part.count, deflated = fixed.count - sets->request.fixed.count;
  const PetscInt near   = PetscMax(deflated, PetscMin(first, LEAST_NEIGHBOURS));
  PetscBool      passed = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(BVDestroy(&sets->near));
  if (!added) PetscFunctionReturn(PETSC_SUCCESS);
  if (first > deflated) PetscCall(Separate(sets, added));
  PetscCall(Append(sets, added));
  PetscCall(PetscArraycpy(answer->pairs + first, sets->part.pairs, added));
  if (first) PetscCall(Verify(sets, (MJDSlice){sets->request.Q, first, added}, answer->pairs + first, &passed));
  if (!passed) PetscCall(Join(sets, near, added, &passed));
  if (!passed && first > near) PetscCall(Join(sets, first, added, &passed));
  for (int k = 0; k < 2; k++) PetscCall(BVDestroy(&sets->work[k]));
  PetscCall(BVDestroy(&sets->Q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds that many columns of sets->Q, which were found without deflation and lie well apart from the stored ones. */
PetscErrorCode MJDStoreVectors(MJDSets *sets, PetscInt count)
{
  const PetscInt first = sets->result->count;
  PetscBool      passed;

  PetscFunctionBegin;
  if (first) PetscCall(Separate(sets, count));
  PetscCall(Append(sets, count));
  PetscCall(Verify(sets, (MJDSlice){sets->request.Q, first, count}, sets->result->pairs + first, &passed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
