/*
   The answer to a Hermitian problem, as it grows slice by slice.

   A slice is solved with the nearest stored vectors deflated, so it finds none of them again and is B-orthogonal
   to them. Its true residuals then hold a part of theirs, which a projection on both removes.
*/
#include "driver/sets/setsimpl.h"

PetscInt MJDStoredWithin(const MJDSets *sets, MJDSpan span)
{
  PetscInt count = 0;

  for (PetscInt j = 0; j < sets->result->count; j++) count += MJDIsWithin(&sets->result->pairs[j], span);
  return count;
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

/* The user's deflation space, then the stored vectors within reach of the centre, and at least a few */
PetscErrorCode MJDTakeNeighbours(MJDSets *sets, PetscReal centre, PetscReal reach, MJDSlice *fixed)
{
  const MJDResult *answer = sets->result;
  const MJDSlice   user   = sets->request.fixed;
  PetscReal       *distance;
  PetscInt         count = 0;

  PetscFunctionBegin;
  PetscCall(PetscFree(sets->places));
  PetscCall(PetscMalloc1(answer->count + 1, &sets->places));
  PetscCall(PetscMalloc1(answer->count, &distance));
  for (PetscInt j = 0; j < answer->count; j++) {
    sets->places[j] = j;
    distance[j]     = cabs(answer->pairs[j].theta - centre) - MJDSureRadius(&answer->pairs[j]);
  }
  PetscCall(PetscSortRealWithArrayInt(answer->count, distance, sets->places));
  while (count < answer->count && (count < LEAST_NEIGHBOURS || distance[count] <= reach)) count++;
  PetscCall(PetscFree(distance));
  PetscCall(Renew(sets, user.count + count, &sets->near));
  PetscCall(MJDSliceCopy(user, sets->near, 0));
  for (PetscInt k = 0; k < count; k++)
    PetscCall(MJDSliceCopy((MJDSlice){sets->request.Q, sets->places[k], 1}, sets->near, user.count + k));
  *fixed = MJDLeading(sets->near, user.count + count);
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

/* Projects on the neighbours and the `added` last vectors of the answer together, and puts all back. */
static PetscErrorCode Join(MJDSets *sets, MJDSlice fixed, PetscInt added)
{
  MJDResult     *answer = sets->result;
  const PetscInt user = sets->request.fixed.count, old = fixed.count - user, first = answer->count - added;
  PetscBool      passed;

  PetscFunctionBegin;
  PetscCall(Renew(sets, old + added, &sets->Q));
  PetscCall(MJDSliceCopy((MJDSlice){fixed.bv, user, old}, sets->Q, 0));
  PetscCall(MJDSliceCopy((MJDSlice){sets->request.Q, first, added}, sets->Q, old));
  PetscCall(Project(sets, MJDLeading(sets->Q, old + added)));
  PetscCall(PetscRealloc((size_t)(old + added) * sizeof(MJDPair), &sets->sorted));
  PetscCall(Verify(sets, MJDLeading(sets->Q, old + added), sets->sorted, &passed));
  PetscCall(
    PetscInfo(sets->request.owner, "A slice is joined to its neighbours, and %s\n", passed ? "passes" : "fails"));
  for (PetscInt k = 0; k < old + added; k++) {
    const PetscInt place = k < old ? sets->places[k] : first + k - old;

    answer->pairs[place] = sets->sorted[k];
    PetscCall(MJDSliceCopy((MJDSlice){sets->Q, k, 1}, sets->request.Q, place));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Removes from the part what the distant stored vectors share with it: about their residuals over the distance. */
static PetscErrorCode Separate(MJDSets *sets, PetscInt added)
{
  const MJDSlice old = MJDLeading(sets->request.Q, sets->result->count), X = MJDLeading(sets->Q, added);
  MJDDense       C = {0};

  PetscFunctionBegin;
  PetscCall(Multiply(sets, &sets->request.pencil->B, X, &sets->work[0]));
  PetscCall(MJDDenseCreate(old.count, X.count, &C));
  PetscCall(MJDSliceDot(old, MJDLeading(sets->work[0], X.count), C));
  PetscCall(MJDSliceMult(-sets->request.pencil->B.scale, old, C, 1.0, X));
  PetscCall(PetscFree(C.entries));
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
  const PetscInt first = answer->count, added = sets->part.count;
  PetscBool      passed = PETSC_TRUE;

  PetscFunctionBegin;
  if (!added) PetscFunctionReturn(PETSC_SUCCESS);
  if (first > fixed.count - sets->request.fixed.count) PetscCall(Separate(sets, added));
  PetscCall(Append(sets, added));
  PetscCall(PetscArraycpy(answer->pairs + first, sets->part.pairs, added));
  if (fixed.count > sets->request.fixed.count)
    PetscCall(Verify(sets, (MJDSlice){sets->request.Q, first, added}, answer->pairs + first, &passed));
  if (!passed) PetscCall(Join(sets, fixed, added));
  for (int k = 0; k < 2; k++) PetscCall(BVDestroy(&sets->work[k]));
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
