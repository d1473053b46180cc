/*
   Tells which eigenvalues of a non-Hermitian problem are too ill-conditioned for the tolerance to determine them.

   An eigenvalue with the condition number kappa may be wrong by kappa times its residual. Left vectors would give
   kappa, at the cost of a second solve. Three lower bounds on it cost next to nothing:

     - the angles between the eigenvectors that were found;
     - the Ritz pairs that the iteration has passed through. One with a small residual, far from every eigenvalue, shows
       how wide the pseudospectrum is, whichever eigenvectors are the cause;
     - one solve with the inverse of A - pole B, if the search has one.

   A problem so small that the basis may span it is simply perturbed and solved again.
*/
#include "driver/search.h"

#define DIRECTIONS 8 /* in which a disc is sampled */

/* An eigenvalue moves by kappa times a small residual, but by no more than sqrt(kappa gap r), or than `reach`. */
typedef struct {
  PetscReal kappa, gap, reach;
} Sensitivity;

static PetscReal Movement(Sensitivity s, PetscReal radius)
{
  return PetscMin(PetscMin(s.kappa * radius, sqrt(s.kappa * radius * s.gap)), s.reach);
}

/* The pair's residual as a distance, and at least that of rounding */
static PetscReal AttainedRadius(const MJDPair *pair)
{
  return PetscMax(pair->residual, MJD_EPS * pair->size) / pair->weight;
}

/* The largest residual that would have passed, as a distance. In a scaled pencil it may be far below tol |theta|. */
static PetscReal PassingRadius(const MJDCriterion *criterion, const MJDPair *pair)
{
  const PetscReal tested = pair->error > 0 && !pair->at_rounding ? pair->residual * criterion->tol / pair->error : 0;

  return PetscMax(PetscMax(tested, pair->residual), MJDRoundingOf(pair->size)) / pair->weight;
}

/* The error that the convergence test leads the user to expect */
static PetscReal AllowedRadius(const MJDCriterion *criterion, const MJDPair *pair)
{
  return PetscMax(PassingRadius(criterion, pair), criterion->tol * cabs(pair->theta));
}

/* Either the error may well be far above the expected one, or the tolerance would allow it to be huge. */
static void Assess(const MJDCriterion *criterion, Sensitivity s, MJDPair *pair)
{
  const PetscReal allowed = AllowedRadius(criterion, pair);
  const PetscReal likely = Movement(s, AttainedRadius(pair)), possible = Movement(s, PassingRadius(criterion, pair));

  if (likely > ILL_CONDITIONED * allowed ||
      possible > PetscMax(ILL_CONDITIONED, LEAST_ACCURACY / criterion->tol) * allowed)
    pair->uncertainty = PetscMax(pair->uncertainty, possible);
}

/* The column of the result's pair that is nearest z, other than `except`; -1 if there is none */
static PetscInt Nearest(const MJDResult *result, MJDComplex z, PetscInt except, PetscReal *distance)
{
  PetscInt nearest = -1;

  *distance = INFINITY;
  for (PetscInt j = 0; j < result->count; j++) {
    if (j == except || !(cabs(result->pairs[j].theta - z) < *distance)) continue;
    *distance = cabs(result->pairs[j].theta - z);
    nearest   = j;
  }
  return nearest > 0 && !result->pairs[nearest].width ? nearest - 1 : nearest;
}

/* G = X^H Q^H B^H B Q X, the Gram matrix of the images of the eigenvectors */
static PetscErrorCode GramOfImages(const MJDRequest *request, const MJDResult *result, MJDDense G)
{
  MJDPencil     *pencil = request->pencil;
  const PetscInt m      = result->count;
  MJDDense       half   = {0};
  BV             BQ;

  PetscFunctionBegin;
  PetscCall(MJDDenseCreate(m, m, &half));
  MJDDenseSetIdentity(m, m, G);
  if (pencil->B.mat) {
    PetscCall(BVDuplicateResize(request->Q, m, &BQ));
    PetscCall(MJDSliceApply(pencil, &pencil->B, MJDLeading(request->Q, m), BQ, 0));
    PetscCall(MJDSliceDot(MJDLeading(BQ, m), MJDLeading(BQ, m), G));
    PetscCall(BVDestroy(&BQ));
  }
  PetscCall(MJDDenseMult(PETSC_FALSE, m, m, m, G, result->X, half));
  PetscCall(MJDDenseMult(PETSC_TRUE, m, m, m, result->X, half, G));
  PetscCall(PetscFree(half.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   A left eigenvector is orthogonal to the images B x_i of the other eigenvectors. So kappa_j is at least one over the
   sine of the angle between B x_j and their span, which is sqrt(G_jj (G^-1)_jj).
*/
static PetscErrorCode BoundByAngles(const MJDRequest *request, MJDResult *result)
{
  const PetscInt m = result->count;
  MJDDense       G = {0}, inverse = {0};
  PetscReal     *square, gap;

  PetscFunctionBegin;
  PetscCall(MJDDenseCreate(m, m, &G));
  PetscCall(MJDDenseCreate(m, m, &inverse));
  PetscCall(PetscMalloc1(m, &square));
  PetscCall(GramOfImages(request, result, G));
  MJDDenseSetIdentity(m, m, inverse);
  for (PetscInt j = 0; j < m; j++) {
    square[j] = PetscRealPart(*MJDAt(G, j, j));
    *MJDAt(G, j, j) += MJDRoundingOf(square[j]); /* parallel vectors leave G singular */
  }
  PetscCall(MJDDenseSolve(m, G, inverse));
  for (PetscInt j = 0; j < m; j += result->pairs[j].width) {
    MJDPair  *pair  = &result->pairs[j];
    PetscReal right = 0, left = 0;

    for (PetscInt k = j; k < j + pair->width; k++) {
      right += square[k];
      left += PetscAbsScalar(*MJDAt(inverse, k, k));
    }
    (void)Nearest(result, pair->theta, j, &gap);
    Assess(&request->criterion, (Sensitivity){sqrt(right * left) / (PetscReal)pair->width, gap, INFINITY}, pair);
  }
  PetscCall(PetscFree(square));
  PetscCall(PetscFree(inverse.entries));
  PetscCall(PetscFree(G.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The radius, from `least` to `most` and within a factor of two, of a disc around z that ranks before the last pair.
   No eigenvalue but the result's lies there. It is 0 if even the least reaches further.
*/
static PetscErrorCode WantedDisc(const MJDCriterion *criterion, const MJDResult *result, MJDComplex z, PetscReal least,
                                 PetscReal most, PetscReal *radius)
{
  const MJDPair *last = &result->pairs[result->count - (result->pairs[result->count - 1].width ? 1 : 2)];
  PetscInt       sign = -1;

  PetscFunctionBegin;
  *radius = 0;
  while (*radius < most) {
    const PetscReal next = PetscMin(PetscMax(2 * *radius, least), most);

    for (int k = 0; k < DIRECTIONS && sign < 0; k++)
      PetscCall(MJDCompare(criterion, z + next * cexp(CMPLX(0, 2 * PETSC_PI * k / DIRECTIONS)), last->theta, &sign));
    if (sign >= 0) break;
    *radius = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   By the theorem of Bauer and Fike, a point of the pseudospectrum at the distance d from the spectrum shows condition
   numbers that add up to d / radius or more. The nearest pair takes the blame. Points far from the whole set are passed
   over, since the infinite eigenvalues of a singular B have a wide pseudospectrum of their own.
*/
static PetscErrorCode BoundByPoint(const MJDCriterion *criterion, MJDPseudoValue point, MJDResult *result)
{
  PetscReal       distance, clear;
  const PetscInt  j     = Nearest(result, point.theta, -1, &distance);
  const PetscReal least = ILL_CONDITIONED * point.radius;

  PetscFunctionBegin;
  if (j < 0 || !(least > 0 && least < distance)) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal extent = cabs(result->pairs[0].theta) + cabs(result->pairs[result->count - 1].theta);
  if (criterion->pencil->B.mat && distance > extent) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WantedDisc(criterion, result, point.theta, least, distance, &clear));
  if (clear > 0) Assess(criterion, (Sensitivity){clear / point.radius, INFINITY, clear}, &result->pairs[j]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   For the eigenvector x nearest the pole, y = K^-H B^H B x is a step of inverse iteration towards its left vector. No
   other left vector gains on that one, so |y| |B x| / |y^H B x| is large only if the pencil is far from normal.
*/
static PetscErrorCode BoundByLeftVector(const MJDRequest *request, MJDPreconditioner *K, PetscInt j, MJDVec v[3],
                                        MJDResult *result)
{
  MJDVec    *x = &v[0], *Bx = &v[1], *y = &v[2];
  MJDPair   *pair = &result->pairs[j];
  MJDComplex overlap;
  PetscReal  left, right;

  PetscFunctionBegin;
  x->width = pair->width;
  PetscCall(BVSetActiveColumns(request->Q, 0, result->count));
  for (PetscInt k = 0; k < x->width; k++)
    PetscCall(BVMultVec(request->Q, 1, 0, x->part[k], MJDAt(result->X, 0, j + k)));
  PetscCall(MJDPencilMultShifted(request->pencil, INFINITY, PETSC_FALSE, x, Bx, y));
  PetscCall(MJDPencilMultShifted(request->pencil, INFINITY, PETSC_TRUE, Bx, x, y));
  PetscCall(MJDPreconditionerApply(K, PETSC_TRUE, x, y));
  PetscCall(MJDVecNorm(y, &left));
  PetscCall(MJDVecNorm(Bx, &right));
  PetscCall(MJDVecDot(y, Bx, &overlap));
  const PetscReal kappa = 1 / PetscMax(cabs(overlap) / left / right, MJD_EPS);
  if (MJDFinite(left) && left > 0)
    Assess(&request->criterion, (Sensitivity){kappa, INFINITY, request->pencil->A.norm / pair->weight}, pair);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without an adjoint: K^-1 times a random vector shows how deep the pole lies in the pseudospectrum. */
static PetscErrorCode BoundByResolvent(const MJDRequest *request, MJDPreconditioner *K, MJDVec v[3], MJDResult *result)
{
  PetscReal residual, weight;

  PetscFunctionBegin;
  PetscCall(MJDRandomize(request->pencil, v[0].part[0]));
  PetscCall(MJDPreconditionerApply(K, PETSC_FALSE, &v[0], &v[1]));
  PetscCall(MJDPencilMultShifted(request->pencil, K->shift, PETSC_FALSE, &v[1], &v[0], &v[2]));
  PetscCall(MJDVecNorm(&v[0], &residual));
  PetscCall(MJDPencilMultShifted(request->pencil, INFINITY, PETSC_FALSE, &v[1], &v[0], &v[2]));
  PetscCall(MJDVecNorm(&v[0], &weight));
  PetscCall(BoundByPoint(&request->criterion, (MJDPseudoValue){K->shift, residual / weight}, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The left vector is of use only if no eigenvalue outside the result can be much nearer the pole. */
static PetscErrorCode BoundByInverse(const MJDRequest *request, MJDPreconditioner *K, MJDResult *result)
{
  MJDPencil *pencil = request->pencil;
  MJDVec     v[3]   = {0};
  PetscReal  distance, clear = 0;
  PetscInt   j = Nearest(result, K->shift, -1, &distance);

  PetscFunctionBegin;
  if (j >= 0) PetscCall(WantedDisc(&request->criterion, result, K->shift, distance / 4, distance / 4, &clear));
  if (!K->adjoint || !pencil->adjoint ||
      (j >= 0 && clear == 0.0 && distance > AllowedRadius(&request->criterion, &result->pairs[j])))
    j = -1;
  PetscCallMPI(MPI_Bcast(&j, 1, MPIU_INT, 0, pencil->comm)); /* CPUs may round differently */
  for (int k = 0; k < 3; k++) PetscCall(MJDVecCreate(pencil->A.mat, pencil->pairs, &v[k]));
  PetscCall(j >= 0 ? BoundByLeftVector(request, K, j, v, result) : BoundByResolvent(request, K, v, result));
  for (int k = 0; k < 3; k++) PetscCall(MJDVecDestroy(&v[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills a matrix of the DS with the entries of pencil->A or pencil->B, from its products with the identity E. */
static PetscErrorCode FormDense(MJDPencil *pencil, DSMatType which, BV E, BV ME, DS ds)
{
  MJDDense M = {.ld = pencil->n};

  PetscFunctionBegin;
  PetscCall(MJDSliceApply(pencil, which == DS_MAT_A ? &pencil->A : &pencil->B, MJDLeading(E, pencil->n), ME, 0));
  PetscCall(DSGetArray(ds, which, &M.entries));
  PetscCall(MJDSliceDot(MJDLeading(E, pencil->n), MJDLeading(ME, pencil->n), M));
  PetscCall(DSRestoreArray(ds, which, &M.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DS with the whole pencil, whose A has a random change of about that norm */
static PetscErrorCode CreatePerturbed(const MJDRequest *request, PetscReal change, DS *ds)
{
  MJDPencil     *pencil = request->pencil;
  const PetscInt n      = pencil->n;
  BV             E, ME;
  Vec            e;
  PetscScalar   *entries;

  PetscFunctionBegin;
  PetscCall(BVDuplicateResize(request->Q, n, &E));
  PetscCall(BVDuplicate(E, &ME));
  for (PetscInt j = 0; j < n; j++) {
    PetscCall(BVGetColumn(E, j, &e));
    PetscCall(VecZeroEntries(e));
    PetscCall(VecSetValue(e, j, 1, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(e));
    PetscCall(VecAssemblyEnd(e));
    PetscCall(BVRestoreColumn(E, j, &e));
  }
  PetscCall(DSCreate(PETSC_COMM_SELF, ds));
  PetscCall(DSSetType(*ds, pencil->B.mat ? DSGNHEP : DSNHEP));
  PetscCall(DSAllocate(*ds, n));
  PetscCall(DSSetDimensions(*ds, n, 0, 0));
  PetscCall(FormDense(pencil, DS_MAT_A, E, ME, *ds));
  if (pencil->B.mat) PetscCall(FormDense(pencil, DS_MAT_B, E, ME, *ds));
  PetscCall(DSGetArray(*ds, DS_MAT_A, &entries));
  for (PetscInt k = 0; k < n * n; k++) entries[k] += change / sqrt((PetscReal)n) * sin(PetscSqr((PetscReal)k + 1));
  PetscCall(DSRestoreArray(*ds, DS_MAT_A, &entries));
  PetscCall(BVDestroy(&ME));
  PetscCall(BVDestroy(&E));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   A basis that may span everything finds its pairs in one step, and leaves no history. The problem is then small enough
   to see how far a change of A, as large as the tolerance allows, moves the eigenvalues.
*/
static PetscErrorCode BoundByPerturbation(const MJDRequest *request, MJDResult *result)
{
  const MJDPair  *first = result->pairs;
  const PetscInt  n     = request->pencil->n;
  const PetscReal change =
    PetscMax(AllowedRadius(&request->criterion, first) * first->weight,
             MJDRoundingOf(MJDPencilSize(request->pencil, result->pairs[result->count - 1].theta)));
  PetscScalar *re, *im;
  DS           ds;

  PetscFunctionBegin;
  PetscCall(CreatePerturbed(request, change, &ds));
  PetscCall(PetscCalloc2(n, &re, n, &im));
  PetscCall(DSSolve(ds, re, im));
  for (MJDPair *pair = result->pairs; pair < result->pairs + result->count; pair += pair->width) {
    PetscReal moved = INFINITY;

    for (PetscInt k = 0; k < n; k++) moved = fmin(moved, cabs(MJDJoin(re[k], im[k]) - pair->theta));
    Assess(&request->criterion, (Sensitivity){moved * pair->weight / change, INFINITY, moved}, pair);
  }
  PetscCall(PetscFree2(re, im));
  PetscCall(DSDestroy(&ds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Sets the uncertainty of the result's pairs. The history and the inverse tell something only where no other eigenvalue
   lies, which takes a complete set that is ranked by value.
*/
PetscErrorCode MJDEstimateUncertainty(const MJDSearch *search)
{
  const MJDRequest  *request = &search->request;
  const MJDMethod    method  = search->config.method;
  MJDPreconditioner *K       = &request->K[method.preconditioner];
  MJDResult         *result  = search->result;
  const PetscBool    ranked  = search->validation.complete && !request->criterion.order.key;
  const PetscBool    inverts = (method.preconditioner == MJD_PRECONDITIONER_FACTOR || K->inverse) && K->data &&
                            !K->broken && MJDFinite(cabs(K->shift));

  PetscFunctionBegin;
  if (request->pencil->hermitian || !result->count || !result->X.entries) PetscFunctionReturn(PETSC_SUCCESS);
  if (result->count > 1) PetscCall(BoundByAngles(request, result));
  for (size_t k = 0; ranked && k < search->history.count; k++)
    PetscCall(BoundByPoint(&request->criterion, search->history.values[k], result));
  if (ranked && inverts && !request->fixed.count) PetscCall(BoundByInverse(request, K, result));
  if (result->limit >= request->pencil->n && request->pencil->n <= LARGEST_BASIS && !request->fixed.count)
    PetscCall(BoundByPerturbation(request, result));
  for (PetscInt j = 0; j < result->count; j++) {
    if (!result->pairs[j].width) result->pairs[j].uncertainty = result->pairs[j - 1].uncertainty;
    PetscCallMPI(MPI_Bcast(&result->pairs[j].uncertainty, 1, MPIU_REAL, 0, request->pencil->comm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Krylov phase only estimates its residuals, for a K whose relative error moves theta in proportion. */
PetscErrorCode MJDRecordRitzPairs(MJDSearch *search, const MJDStatus *status)
{
  const MJDPreconditioner *K       = &search->request.K[search->config.method.preconditioner];
  const PetscReal          blur    = search->krylov ? K->error : 0;
  MJDRitzHistory          *history = &search->history;

  PetscFunctionBegin;
  if (search->request.pencil->hermitian) PetscFunctionReturn(PETSC_SUCCESS);
  if (history->count + (size_t)status->block_count > history->room) {
    history->room = 2 * (history->count + (size_t)status->block_count);
    PetscCall(PetscRealloc(history->room * sizeof(MJDPseudoValue), &history->values));
  }
  for (PetscInt j = 0; j < status->block_count; j++) {
    const MJDPair  *pair  = &status->block[j];
    const PetscReal reach = cabs(MJDFinite(cabs(K->shift)) ? pair->theta - K->shift : pair->theta);

    if (pair->width && pair->weight > 0 && MJDFinite(reach))
      history->values[history->count++] = (MJDPseudoValue){pair->theta, AttainedRadius(pair) + blur * reach};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
