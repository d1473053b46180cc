/* Sorts the found pairs, and verifies them with residuals that are computed anew from the matrices. */
#include "davidson/davidsonimpl.h"

/*
   x = the vector with coordinates X(:, j) in the sorted Schur basis, and its images. X is block upper triangular, and
   diagonal for a Hermitian problem. The pair's theta is the value that leaves the least residual. *obliquity is
   |x| |B x| / x^H B x for a definite pencil.
*/
static PetscErrorCode Measure(MJDSpace *space, MJDDense X, PetscInt j, MJDVec v[3], MJDPair *pair, PetscReal *obliquity)
{
  const BV       bases[] = {space->V, space->AV, space->BV};
  MJDVec        *x = &v[0], *Ax = &v[1], *Bx = space->BV == space->V ? x : &v[2];
  MJDComplex     numerator, denominator;
  PetscReal      norm;
  const PetscInt first = space->pencil->hermitian ? j : 0, end = j + pair->width;

  PetscFunctionBegin;
  for (int k = 0; k < (Bx == x ? 2 : 3); k++) {
    v[k].width = pair->width;
    if (!bases[k]) { /* AV is not stored, so the images come a block at a time */
      const PetscInt count = PetscMin(space->width, space->size - j);

      if (j % space->width == 0)
        PetscCall(MJDSpaceImages(space, (MJDDense){0}, (MJDSlice){space->V, j, count}, MJDLeading(space->work, count)));
      PetscCall(BVCopyVec(space->work, j % space->width, Ax->part[0]));
      continue;
    }
    PetscCall(BVSetActiveColumns(bases[k], first, end));
    for (PetscInt part = 0; part < pair->width; part++)
      PetscCall(BVMultVec(bases[k], 1.0, 0.0, v[k].part[part], MJDAt(X, first, j + part)));
  }
  const MJDVec *test = space->pencil->hermitian ? x : Bx;
  PetscCall(MJDVecNorm(x, &norm));
  PetscCall(MJDVecDot(test, Ax, &numerator));
  PetscCall(MJDVecDot(test, Bx, &denominator));
  pair->theta  = (space->pencil->hermitian ? creal(numerator) : numerator) / creal(denominator);
  pair->weight = space->pencil->hermitian ? creal(denominator) / (norm * norm) : sqrt(creal(denominator)) / norm;
  *obliquity   = 1;
  if (MJDSpaceIsDefinite(space)) {
    PetscCall(MJDVecNorm(Bx, obliquity));
    *obliquity /= norm * pair->weight;
  }
  if (MJDFinite(cabs(pair->theta))) PetscCall(MJDVecAXPY(Ax, -pair->theta, Bx));
  PetscCall(MJDVecNorm(Ax, &pair->residual));
  pair->residual /= norm;
  pair->theta += space->origin;
  PetscCall(MJDPencilWeigh(space->pencil, x, norm, Ax, pair));
  if (pair->width == 1) PetscFunctionReturn(PETSC_SUCCESS);

  /* SLEPc wants the positive imaginary part first, and knows a pair by that part alone. */
  for (PetscInt i = 0; i < space->size && cimag(pair->theta) < 0; i++) *MJDAt(X, i, j + 1) *= -1;
  pair->theta =
    CMPLX(creal(pair->theta), PetscMax(fabs(cimag(pair->theta)), MJD_EPS * MJD_EPS * space->pencil->A.norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Rayleigh-Ritz leaves (I - B X X^H) r of a residual r, and that projector magnifies rounding by the obliquity. Where
   the scaling has made that large, a pair may pass at the magnified level, if it is at rounding in the user's units.
*/
static void ExcuseObliquity(const MJDCriterion *criterion, PetscReal obliquity, MJDPair *pair)
{
  const MJDPencil *pencil = criterion->pencil;
  const PetscReal  given  = pencil->A.given_norm + cabs(pair->theta) * MJDPencilUnit(pencil) * pencil->B.given_norm;

  if (pair->converged || !MJDFinite(cabs(pair->theta)) || !(pair->residual <= MJD_EPS * pair->size * obliquity)) return;
  pair->converged = pair->error < criterion->tol ||
                    (MJDExcusesRounding(criterion) && pair->shown * pencil->A.scale <= MJDRoundingOf(given));
  pair->at_rounding = pair->converged && !(pair->error < criterion->tol);
  if (pair->at_rounding) pair->error = pair->shown * pencil->A.scale / given;
}

/* Fills the first `count` found pairs from the eigenvectors X, and counts the leading ones that pass. */
static PetscErrorCode Verify(MJDDavidson *it, MJDDense X, PetscInt count, PetscInt *verified)
{
  MJDVec    v[3] = {0};
  PetscBool infinite;
  PetscReal obliquity;

  PetscFunctionBegin;
  *verified = 0;
  for (int k = 0; k < 3; k++) PetscCall(MJDVecCreate(it->space.pencil->A.mat, it->space.pencil->pairs, &v[k]));
  for (PetscInt j = 0; j < count; j += it->found.pairs[j].width) {
    MJDPair *pair = &it->found.pairs[j];

    pair->width = it->extraction.ritz[j].width;
    PetscCall(Measure(&it->space, X, j, v, pair, &obliquity));
    PetscCall(MJDIsInfinite(it->space.pencil, pair, &v[0], &infinite));
    if (infinite) pair->theta = INFINITY;
    PetscCall(MJDJudge(it->settings.criterion, MJD_LENIENT, pair));
    ExcuseObliquity(it->settings.criterion, obliquity, pair);
    pair->key = it->extraction.order.key ? it->extraction.ritz[j].key : pair->theta;
    if (pair->converged && *verified == j) *verified += pair->width;
    if (pair->width == 1) continue;
    pair[1]       = *pair;
    pair[1].width = 0;
    pair[1].theta = conj(pair->theta);
  }
  for (int k = 0; k < 3; k++) PetscCall(MJDVecDestroy(&v[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coordinates of the leading `count` eigenvectors in the columns of V Y */
static PetscErrorCode SchurCoordinates(const MJDSpace *space, const MJDExtraction *extraction, PetscInt count,
                                       MJDDense *X)
{
  PetscFunctionBegin;
  PetscCall(MJDDenseCreate(count, count, X));
  MJDDenseSetIdentity(count, count, *X);
  if (space->pencil->hermitian || !count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDExtractEigenvectors(space, extraction, space->scratch[0]));
  PetscCall(MJDDenseMult(PETSC_TRUE, count, count, space->size, extraction->Y, space->scratch[0], *X));
  PetscCallMPI(MPI_Bcast(X->entries, (PetscMPIInt)(count * count), MPIU_SCALAR, 0, space->pencil->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Solves the problem projected on the locked vectors, with fresh products. That undoes the errors
   of deflation, sorts the pairs and drops those beyond the wanted. It leaves V empty, and for
   a problem that is not Hermitian the coordinates of the eigenvectors in the Schur basis. *verified counts the leading
   pairs that pass.
*/
PetscErrorCode MJDDavidsonVerify(MJDDavidson *it, MJDDense *eigenvectors, PetscInt *verified)
{
  MJDSpace        *space      = &it->space;
  MJDFound        *found      = &it->found;
  MJDExtraction   *extraction = &it->extraction;
  const PetscBool  general    = it->space.pencil->B.mat && !it->space.pencil->hermitian;
  const MJDComplex tau        = space->tau;
  MJDDense         X          = {0};

  PetscFunctionBegin;
  *verified = it->block.count = 0;
  if (!found->count) PetscFunctionReturn(PETSC_SUCCESS);
  if (found->state == MJD_FOUND_PROJECTED && found->count <= found->wanted) {
    if (found->count == found->wanted) found->state = MJD_FOUND_VERIFIED;
    *verified   = found->count;
    space->size = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscLogEventBegin(MJD_Verify, 0, 0, 0, 0));
  space->locked = space->fixed;
  PetscCall(MJDSpaceReserve(space, found->count, 0));
  PetscCall(MJDSpaceSetTest(space, general ? MJD_EXTRACT_HARMONIC : MJD_EXTRACT_RITZ, INFINITY));
  PetscCall(MJDAppend(it, (MJDSlice){space->Q, space->fixed, found->count}));
  extraction->polish = MJD_POLISH_NONE;
  PetscCall(MJDExtract(space, space->size, extraction));
  if (it->settings.refined) extraction->polish = MJD_POLISH_REFINED;

  found->count = MJDWhole(extraction, PetscMin(found->wanted, space->size));
  PetscCall(SchurCoordinates(space, extraction, found->count, &X));
  const MJDRotation sorting = MJDPlainRotation(space->size, found->count, extraction->Y);
  PetscCall(MJDSpaceRotate(space, &sorting, 0, INFINITY));
  PetscCall(Verify(it, X, found->count, verified));
  *verified    = PetscMin(*verified, extraction->sorted);
  found->state = *verified >= PetscMax(found->count, found->wanted) ? MJD_FOUND_VERIFIED : MJD_FOUND_LOCKED;
  PetscCall(PetscFree(eigenvectors->entries));
  if (space->pencil->hermitian) PetscCall(PetscFree(X.entries));
  *eigenvectors = X;

  PetscCall(MJDSpaceLock(space, space->V, general ? space->W : space->BV, found->count));
  space->size = 0;
  PetscCall(MJDSpaceSetTest(space, space->test, tau));
  PetscCall(PetscLogEventEnd(MJD_Verify, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
