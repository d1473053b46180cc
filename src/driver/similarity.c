/*
   What follows a solve under a symmetrizing similarity D, and when to solve again with another one or with none.

   The eigenvalues are those of S = D^-1 A D. An eigenvector y of S gives x = D y, but where y is tiny and D is huge the
   errors of y may outweigh all of x. A step of inverse iteration with a factor of S - lambda B mends that, since it
   gives the tiny entries with small relative errors, provided that its right side has no noise there.
*/
#include "driver/search.h"
#include "driver/similarity.h"

#define NOISE 1e-4 /* of a vector's largest entry: far above its errors, and low enough to keep its direction */

/* x <- diag(2^excess) x, times the power of two that brings its largest entry near 1. The least underflow to zero. */
static PetscErrorCode ApplyExcess(const MJDPencil *pencil, MJDVec *x)
{
  const PetscScalar *excess;
  PetscScalar       *entries[2];
  PetscReal          top = -DBL_MAX;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(pencil->excess, &excess));
  for (PetscInt k = 0; k < x->width; k++) {
    PetscCall(VecGetArray(x->part[k], &entries[k]));
    for (PetscInt i = 0; i < pencil->nlocal; i++)
      if (entries[k][i] != 0.0) top = PetscMax(top, logb(MJDModulus(entries[k][i])) + PetscRealPart(excess[i]));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &top, 1, MPIU_REAL, MPI_MAX, pencil->comm));
  for (PetscInt k = 0; k < x->width; k++) {
    for (PetscInt i = 0; i < pencil->nlocal; i++) {
      const int shift = (int)PetscClipInterval(PetscRealPart(excess[i]) - top, -4 * DBL_MAX_EXP, 4 * DBL_MAX_EXP);

      entries[k][i] =
        MJDScalar(CMPLX(ldexp(PetscRealPart(entries[k][i]), shift), ldexp(PetscImaginaryPart(entries[k][i]), shift)));
    }
    PetscCall(VecRestoreArray(x->part[k], &entries[k]));
  }
  PetscCall(VecRestoreArrayRead(pencil->excess, &excess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns v[0] = R y into the user's eigenvector, and judges the pair by its residual with the user's own matrices. */
static PetscErrorCode Test(const MJDRequest *request, MJDVec v[3], MJDPair *pair, PetscBool *passes)
{
  const MJDCriterion *criterion = &request->criterion;
  MJDPencil          *pencil    = request->pencil;
  MJDPencil           given  = {.A = {.mat = pencil->A.given, .scale = 1}, .B = {.mat = pencil->B.given, .scale = 1}};
  const MJDComplex    lambda = pair->theta * MJDPencilUnit(pencil);
  const PetscReal     size   = pencil->A.given_norm + cabs(lambda) * pencil->B.given_norm;
  PetscReal           norm, residual;

  PetscFunctionBegin;
  PetscCall(ApplyExcess(pencil, &v[0]));
  PetscCall(MJDPencilMultShifted(&given, lambda, PETSC_FALSE, &v[0], &v[1], &v[2]));
  pencil->products += given.products;
  PetscCall(MJDVecNorm(&v[0], &norm));
  PetscCall(MJDVecNorm(&v[1], &residual));
  residual /= norm;
  PetscCall(criterion->error(criterion->order.context, lambda, residual, &pair->error));
  pair->shown = residual / pencil->A.scale;
  pair->at_rounding =
    !(pair->error < criterion->tol) && MJDExcusesRounding(criterion) && residual <= MJDRoundingOf(size);
  if (pair->at_rounding) pair->error = residual / size;
  PetscCall(MJDAll(pencil->comm, pair->error < criterion->tol || pair->at_rounding, passes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RemoveNoise(Vec y)
{
  PetscScalar *entries;
  PetscReal    largest;
  PetscInt     rows;

  PetscFunctionBegin;
  PetscCall(VecNorm(y, NORM_INFINITY, &largest));
  PetscCall(VecGetLocalSize(y, &rows));
  PetscCall(VecGetArray(y, &entries));
  for (PetscInt i = 0; i < rows; i++) entries[i] = MJDModulus(entries[i]) < NOISE * largest ? 0 : entries[i] / largest;
  PetscCall(VecRestoreArray(y, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces v[0] = R y by R (S - theta B)^-1 B y, if the options and the memory allow a factor. */
static PetscErrorCode InverseIteration(const MJDRequest *request, MJDComplex theta, MJDVec v[3], PetscBool *done)
{
  MJDPreconditioner *K          = &request->K[MJD_PRECONDITIONER_FACTOR];
  MJDPencil         *pencil     = request->pencil;
  Vec                y          = v[0].part[0];
  MJDProperties      properties = MJDPropertiesOf(pencil);
  char               choice[MJD_LINE];

  PetscFunctionBegin;
  *done = PETSC_FALSE;
  if (request->options.pc == MJD_PC_FORBIDDEN || v[0].width > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDForecastFactor(request, &properties, choice));
  if (!MJDFinite(MJDFactorRatio(&request->options, &properties))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDPreconditionerSetUp(K, (MJDRecipe){.shift = theta, .budget = properties.memory}));
  PetscCall(VecPointwiseDivide(y, y, pencil->right));
  PetscCall(RemoveNoise(y));
  PetscCall(MJDPencilMultShifted(pencil, INFINITY, PETSC_FALSE, &v[0], &v[1], &v[2]));
  PetscCall(MJDPreconditionerApply(K, PETSC_FALSE, &v[1], &v[0]));
  PetscCall(VecPointwiseMult(y, y, pencil->right));
  *done = !K->broken;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecoverVector(const MJDRequest *request, PetscInt j, MJDVec v[4], MJDResult *result,
                                    MJDAttempts *attempts)
{
  MJDPair  *pair = &result->pairs[j], second = *pair;
  PetscBool passes, improvable, mended, done = PETSC_FALSE;

  PetscFunctionBegin;
  v[3].width = pair->width;
  for (PetscInt k = 0; k < pair->width; k++) PetscCall(BVCopyVec(result->vectors, j + k, v[3].part[k]));
  PetscCall(MJDVecCopy(&v[3], &v[0]));
  PetscCall(Test(request, v, pair, &passes));
  for (PetscInt k = 0; k < pair->width; k++) PetscCall(BVInsertVec(result->vectors, j + k, v[0].part[k]));
  /* A penalty on the diagonal raises the rounding level of the whole matrix, but not that of the vector's own rows. */
  PetscCall(MJDAll(request->pencil->comm, !passes || (pair->at_rounding && pair->shown > MJDRoundingOf(pair->size)),
                   &improvable));
  if (improvable) {
    PetscCall(MJDVecCopy(&v[3], &v[0]));
    PetscCall(InverseIteration(request, pair->theta, v, &done));
  }
  if (done) {
    PetscCall(Test(request, v, &second, &mended));
    passes = passes || mended;
    PetscCall(MJDAll(request->pencil->comm, second.shown < pair->shown, &done));
  }
  if (done) {
    PetscCall(BVInsertVec(result->vectors, j, v[0].part[0]));
    *pair = second;
    attempts->recovered++;
  }
  if (pair->width == 2) pair[1].error = pair->error;
  if (pair->at_rounding) result->at_rounding += pair->width;
  if (!passes) attempts->lost += pair->width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDRecoverVectors(const MJDRequest *request, MJDResult *result, MJDAttempts *attempts)
{
  const MJDPencil *pencil = request->pencil;
  MJDVec           v[4]   = {0};

  PetscFunctionBegin;
  attempts->recovered = attempts->lost = 0;
  if (!pencil->excess || !result->count) PetscFunctionReturn(PETSC_SUCCESS);
  result->at_rounding = 0;
  for (int k = 0; k < 4; k++) PetscCall(MJDVecCreate(pencil->A.mat, pencil->pairs, &v[k]));
  for (PetscInt j = 0; j < result->count; j += result->pairs[j].width)
    PetscCall(RecoverVector(request, j, v, result, attempts));
  for (int k = 0; k < 4; k++) PetscCall(MJDVecDestroy(&v[k]));
  PetscCall(MJDSliceCopy(MJDLeading(result->vectors, result->count), request->Q, 0));
  PetscCall(MJDSliceOrthonormalize(MJDLeading(request->Q, result->count)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of pairs that are uncertain, and the most uncertain one */
static PetscInt CountUncertain(const MJDResult *result, const MJDPair **worst)
{
  PetscInt count = 0;

  *worst = result->pairs;
  for (PetscInt j = 0; j < result->count; j++) {
    count += result->pairs[j].uncertainty > 0;
    if (result->pairs[j].uncertainty > (*worst)->uncertainty) *worst = &result->pairs[j];
  }
  return count;
}

/* The failures that a wide pseudospectrum causes */
static PetscBool MayBeNonNormal(MJDEnding ending)
{
  return ending == MJD_END_STALLED || ending == MJD_END_LONG_SEARCH || ending == MJD_END_UNORDERED;
}

/*
   The first attempt takes an exact similarity if there is one. It is followed
     - by a fitted one, if there was none and the eigenvalues are uncertain or the search has not come to an end;
     - by none, if vectors were lost. The eigenvalues may be well enough conditioned without it, which shows if they
       come out the same.
   If the second attempt is no better, and the first found any pair, the first is repeated.
*/
PetscErrorCode MJDNextAttempt(const MJDRequest *request, const MJDResult *result, PetscBool converged,
                              MJDAttempts *attempts, PetscBool *again)
{
  const MJDPencil *pencil = request->pencil;
  const PetscReal  unit   = MJDPencilUnit(pencil);
  const MJDPair   *worst;
  const PetscBool  doubtful = converged ? CountUncertain(result, &worst) > 0 : MayBeNonNormal(result->ending);
  MJDComplex       trace    = 0;
  PetscReal        size     = 0;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < result->count; j++) {
    trace += result->pairs[j].theta * unit;
    size += cabs(result->pairs[j].theta) * unit;
  }
  *again = PETSC_FALSE;
  if (attempts->count == 0 && attempts->similarity == MJD_SIMILARITY_EXACT && pencil->host_aij) {
    *again               = pencil->excess ? converged && attempts->lost : doubtful && !pencil->symmetric;
    attempts->similarity = pencil->excess ? MJD_SIMILARITY_NONE : MJD_SIMILARITY_FITTED;
    attempts->eigenvalue = unit * (result->count                              ? result->pairs[0].theta
                                   : MJDFinite(cabs(request->options.target)) ? request->options.target
                                                                              : 0);
  } else if (attempts->count == 1) {
    const PetscBool same = cabs(trace - attempts->trace) <= SAME_VALUES * request->criterion.tol * size;

    *again               = attempts->found && !(converged && (pencil->excess || same));
    attempts->similarity = MJD_SIMILARITY_EXACT;
  }
  attempts->count++;
  attempts->found = result->count;
  attempts->trace = trace;
  PetscCall(MJDAll(pencil->comm, *again, again));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDDescribeDoubts(const MJDPencil *pencil, const MJDResult *result, const MJDAttempts *attempts,
                                 char *warning)
{
  const PetscReal unit = MJDPencilUnit(pencil);
  const MJDPair  *worst;
  const PetscInt  uncertain = CountUncertain(result, &worst);
  size_t          length;

  PetscFunctionBegin;
  warning[0] = 0;
  if (uncertain)
    PetscCall(PetscSNPrintf(warning, MJD_LINE,
                            "At least %" PetscInt_FMT
                            " of the eigenvalues %s too ill-conditioned for the tolerance: %.6g%+.6gi may be wrong by "
                            "%.0e or more. Lower -eps_tol and compare. ",
                            uncertain, uncertain == 1 ? "is" : "are", creal(worst->theta) * unit,
                            cimag(worst->theta) * unit, (double)(worst->uncertainty * unit)));
  length = strlen(warning);
  if (attempts->lost)
    PetscCall(PetscSNPrintf(warning + length, MJD_LINE - length,
                            "A diagonal similarity of %.0f decades gave the eigenvalues, but %" PetscInt_FMT
                            " of the eigenvectors lost their accuracy on the way back; a factor may mend that. ",
                            (double)pencil->similarity_decades, attempts->lost));
  length = strlen(warning);
  if (length) warning[length - 1] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
