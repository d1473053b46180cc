/* Forms the leading approximate eigenvectors, their Rayleigh quotients and their residuals. */
#include "davidson/extract.h"

static PetscErrorCode Share(BV X, BV *alias)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)X));
  PetscCall(BVDestroy(alias));
  *alias = X;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The space borrows R, so a change of its test space ends the life of the residuals. */
PetscErrorCode MJDBlockCreate(MJDSpace *space, MJDBlock *block)
{
  const PetscBool in_place = MJDIsInPlace(space);

  PetscFunctionBegin;
  PetscCall(BVDuplicateResize(space->Q, space->width, &block->R));
  space->work = block->R;
  if (!in_place) {
    PetscCall(BVDuplicate(block->R, &block->U));
    PetscCall(space->pencil->B.mat ? BVDuplicate(block->U, &block->Z) : Share(block->U, &block->Z));
  }
  PetscCall(Share(in_place ? block->R : block->U, &block->T));
  PetscCall(MJDDenseCreate(space->width, space->width, &block->S));
  PetscCall(MJDDenseCreate(space->width, space->width, &block->TB));
  PetscCall(PetscCalloc1(space->width, &block->pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At first the corrections overwrite U. A solver that reads U while it writes them must call this. */
PetscErrorCode MJDBlockKeepVectors(MJDBlock *block)
{
  PetscFunctionBegin;
  if (block->T != block->U) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVDestroy(&block->T));
  PetscCall(BVDuplicate(block->U, &block->T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDBlockDestroy(MJDBlock *block)
{
  PetscFunctionBegin;
  PetscCall(BVDestroy(&block->U));
  PetscCall(BVDestroy(&block->Z));
  PetscCall(BVDestroy(&block->R));
  PetscCall(BVDestroy(&block->T));
  PetscCall(PetscFree(block->S.entries));
  PetscCall(PetscFree(block->TB.entries));
  PetscCall(PetscFree(block->pairs));
  block->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* theta = u^H A u / u^H B u, column by column. R holds A U. */
static PetscErrorCode HermitianResiduals(const MJDSpace *space, MJDBlock *block)
{
  const PetscReal rounding = 100 * MJD_EPS * space->pencil->B.norm;
  PetscScalar     uAu, uBu = 1;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < block->count; j++) {
    MJDPair *pair = &block->pairs[j];

    PetscCall(MJDColumnDot(block->U, block->R, j, &uAu));
    if (block->Z != block->U) PetscCall(MJDColumnDot(block->U, block->Z, j, &uBu));
    pair->weight = PetscRealPart(uBu);
    PetscCheck(pair->weight > -1e4 * rounding, space->pencil->comm, PETSC_ERR_USER_INPUT, MJD_INDEFINITE_B);
    pair->theta = pair->weight > 1e-2 * rounding ? PetscRealPart(uAu) / pair->weight : INFINITY;
    if (MJDFinite(creal(pair->theta)))
      PetscCall(MJDSliceAdd(-creal(pair->theta), (MJDSlice){block->Z, j, 1}, block->R, j));
    PetscCall(MJDColumnNorm(block->R, j, &pair->residual));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues of the diagonal block at j: the one with positive imaginary part first, or two real ones */
static void PairValues(const MJDBlock *block, PetscInt j, MJDComplex theta[2])
{
  const MJDDense  S = MJDFrom(block->S, j, j), T = MJDFrom(block->TB, j, j);
  const PetscReal t00 = PetscRealPart(*MJDAt(T, 0, 0)), t01 = PetscRealPart(*MJDAt(T, 0, 1)),
                  t11   = PetscRealPart(*MJDAt(T, 1, 1));
  const PetscReal c     = PetscRealPart(*MJDAt(S, 1, 0)) / t11,
                  d     = PetscRealPart(*MJDAt(S, 1, 1)) / t11; /* [a b; c d] = T^-1 S */
  const PetscReal a     = (PetscRealPart(*MJDAt(S, 0, 0)) - t01 * c) / t00,
                  b     = (PetscRealPart(*MJDAt(S, 0, 1)) - t01 * d) / t00;
  const MJDComplex root = csqrt(CMPLX((a - d) * (a - d) / 4 + b * c, 0.0));

  theta[0] = (a + d) / 2 + root;
  theta[1] = (a + d) / 2 - root;
}

/* B U = Z T by QR, S = the block upper triangle of Z^H A U, and R = A U - Z S. R holds A U, and Z holds B U. */
static PetscErrorCode SchurResiduals(MJDBlock *block)
{
  const MJDSlice Z = MJDLeading(block->Z, block->count), R = MJDLeading(block->R, block->count);
  PetscReal      norm = 1;

  PetscFunctionBegin;
  PetscCall(BVSetActiveColumns(block->Z, 0, block->count));
  for (PetscInt j = 0; j < block->count; j++) {
    if (block->Z != block->U) {
      PetscCall(BVOrthogonalizeColumn(block->Z, j, MJDAt(block->TB, 0, j), &norm, NULL));
      if (norm > 0) PetscCall(BVScaleColumn(block->Z, j, 1 / norm));
    }
    *MJDAt(block->TB, j, j) = norm;
  }
  PetscCall(MJDSliceDot(Z, R, block->S));
  for (PetscInt j = 0; j < block->count; j++)
    for (PetscInt i = j + PetscMax(block->pairs[j].width, 1); i < block->count; i++) *MJDAt(block->S, i, j) = 0;
  PetscCall(MJDSliceMult(-1.0, Z, block->S, 1.0, R));
  for (PetscInt j = 0; j < block->count; j++) {
    MJDPair *pair = &block->pairs[j];

    PetscCall(MJDColumnNorm(block->R, j, &pair->residual));
    pair->weight = PetscRealPart(*MJDAt(block->TB, j, j));
    pair->theta  = pair->weight > 0 ? *MJDAt(block->S, j, j) / pair->weight : INFINITY;
    if (pair->width) continue;
    MJDComplex theta[2];
    PairValues(block, j - 1, theta);
    pair[-1].theta    = theta[0];
    pair->theta       = theta[1];
    pair[-1].residual = pair->residual = hypot(pair[-1].residual, pair->residual);
    pair[-1].weight = pair->weight = PetscMin(pair[-1].weight, pair->weight);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The two Schur vectors of a conjugate pair count as one vector. */
static PetscErrorCode Weigh(const MJDPencil *pencil, MJDBlock *block, PetscInt first)
{
  MJDPair *pair = &block->pairs[first];
  MJDVec   u = {.width = pair->width}, r = u;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < pair->width; k++) PetscCall(BVGetColumn(block->U, first + k, &u.part[k]));
  for (PetscInt k = 0; k < pair->width; k++) PetscCall(BVGetColumn(block->R, first + k, &r.part[k]));
  PetscCall(MJDPencilWeigh(pencil, &u, sqrt((PetscReal)pair->width), &r, pair));
  for (PetscInt k = 0; k < pair->width; k++) PetscCall(BVRestoreColumn(block->R, first + k, &r.part[k]));
  for (PetscInt k = 0; k < pair->width; k++) PetscCall(BVRestoreColumn(block->U, first + k, &u.part[k]));
  if (pair->width == 1) PetscFunctionReturn(PETSC_SUCCESS);
  pair[1].size    = pair->size;
  pair[1].stretch = pair->stretch;
  pair[1].shown   = pair->shown;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Completes the pairs from U and its images, which Z and R hold. R becomes the residuals. */
static PetscErrorCode Measure(const MJDSpace *space, MJDBlock *block)
{
  PetscFunctionBegin;
  if (block->count) PetscCall(space->pencil->hermitian ? HermitianResiduals(space, block) : SchurResiduals(block));
  for (PetscInt j = 0; j < block->count; j++) {
    MJDPair *pair = &block->pairs[j];

    pair->theta += space->origin;
    if (!MJDFinite(cabs(pair->theta)) || !(pair->weight > MJD_EPS * space->pencil->B.norm)) pair->theta = INFINITY;
    pair->key = pair->theta;
    if (pair->width) PetscCall(Weigh(space->pencil, block, j));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the block from vectors outside V, with fresh products. It must not be in place. */
PetscErrorCode MJDBlockLoad(const MJDSpace *space, MJDSlice X, const MJDRitzValue *values, PetscBool deflate,
                            MJDBlock *block)
{
  MJDPencil     *pencil = space->pencil;
  const MJDSlice U = MJDLeading(block->U, X.count), Z = MJDLeading(block->Z, X.count);
  PetscReal      norm;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Residuals, 0, 0, 0, 0));
  block->count = X.count;
  PetscCall(MJDSliceCopy(X, block->U, 0));
  for (PetscInt j = 0; j < X.count; j++) {
    block->pairs[j] = (MJDPair){.width = values[j].width};
    PetscCall(MJDColumnNorm(block->U, j, &norm));
    if (norm > DBL_MIN) PetscCall(BVScaleColumn(block->U, j, 1 / norm));
  }
  PetscCall(MJDSliceApply(pencil, &pencil->A, U, block->R, 0));
  PetscCall(MJDSliceAdd(-space->origin, U, block->R, 0));
  if (pencil->B.mat) PetscCall(MJDSliceApply(pencil, &pencil->B, U, block->Z, 0));
  if (deflate) PetscCall(MJDSpaceDeflate(space, PETSC_TRUE, 0, MJDLeading(block->R, X.count)));
  if (deflate && pencil->B.mat && !pencil->hermitian) PetscCall(MJDSpaceDeflate(space, PETSC_TRUE, 0, Z));
  PetscCall(Measure(space, block));
  PetscCall(PetscLogEventEnd(MJD_Residuals, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the block from the first `count` Ritz vectors, which must not cut a pair. In place they must lead V. */
PetscErrorCode MJDBlockFill(const MJDSpace *space, const MJDExtraction *extraction, PetscInt count, MJDBlock *block)
{
  const PetscInt m = space->size;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Residuals, 0, 0, 0, 0));
  block->count = count;
  for (PetscInt j = 0; j < count; j++) block->pairs[j] = (MJDPair){.width = extraction->ritz[j].width};
  if (MJDIsInPlace(space)) {
    PetscCall(Share(space->V, &block->U));
    PetscCall(Share(space->V, &block->Z));
  } else PetscCall(MJDSliceMult(1.0, MJDLeading(space->V, m), extraction->Y, 0.0, MJDLeading(block->U, count)));
  if (block->Z != block->U)
    PetscCall(MJDSliceMult(1.0, MJDLeading(space->BV, m), extraction->Y, 0.0, MJDLeading(block->Z, count)));
  PetscCall(MJDSpaceImages(space, extraction->Y, MJDLeading(block->Z, count), MJDLeading(block->R, count)));
  PetscCall(Measure(space, block));
  for (PetscInt j = 0; j < count && extraction->order.key; j++) block->pairs[j].key = extraction->ritz[j].key;
  PetscCall(PetscLogEventEnd(MJD_Residuals, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Turns the two Schur vectors of a conjugate pair into the real and imaginary parts of its unit
   eigenvector U y, where (S - theta T) y = 0, and their images and residuals likewise.
*/
PetscErrorCode MJDBlockResolvePair(MJDBlock *block, PetscInt first)
{
  const MJDDense S = MJDFrom(block->S, first, first), T = MJDFrom(block->TB, first, first);
  MJDComplex     theta[2];

  PetscFunctionBegin;
  PairValues(block, first, theta);
  const MJDComplex y0 = theta[0] * *MJDAt(T, 1, 1) - *MJDAt(S, 1, 1), y1 = *MJDAt(S, 1, 0);
  const PetscReal  norm = hypot(cabs(y0), cabs(y1));
  const MJDComplex z0 = *MJDAt(T, 0, 0) * y0 + *MJDAt(T, 0, 1) * y1, z1 = *MJDAt(T, 1, 1) * y1;
  PetscScalar      y[] = {creal(y0) / norm, creal(y1) / norm, cimag(y0) / norm, cimag(y1) / norm};
  PetscScalar      z[] = {creal(z0) / norm, creal(z1) / norm, cimag(z0) / norm, cimag(z1) / norm};

  PetscCall(MJDSliceRotate((MJDSlice){block->U, first, 2}, (MJDDense){y, 2}, 2));
  PetscCall(MJDSliceRotate((MJDSlice){block->R, first, 2}, (MJDDense){y, 2}, 2));
  if (block->Z != block->U) PetscCall(MJDSliceRotate((MJDSlice){block->Z, first, 2}, (MJDDense){z, 2}, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}
