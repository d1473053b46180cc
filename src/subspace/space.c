/* Keeps V, its images and its projected matrices in step as the space grows and shrinks. */
#include "subspace/space.h"

#define CLEAN_IMAGE 1e-3 /* a column of B V that adds less than this share of the norm of B adds too much rounding */

/* `width` is the most columns that arrive at once. The space has no room until MJDSpaceReserve(). */
PetscErrorCode MJDSpaceCreate(MJDPencil *pencil, BV Q, PetscInt width, MJDSpace *space)
{
  PetscFunctionBegin;
  *space = (MJDSpace){.pencil = pencil, .Q = Q, .Z = Q, .width = width};
  PetscCall(PetscObjectReference((PetscObject)Q));
  PetscCall(pencil->B.mat ? BVDuplicate(Q, &space->Z) : PetscObjectReference((PetscObject)Q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyBases(MJDSpace *space)
{
  PetscFunctionBegin;
  PetscCall(BVDestroy(&space->V));
  PetscCall(BVDestroy(&space->AV));
  PetscCall(BVDestroy(&space->BV));
  PetscCall(BVDestroy(&space->W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Empties the space and makes room for at least that many columns. */
PetscErrorCode MJDSpaceReserve(MJDSpace *space, PetscInt room)
{
  const PetscInt order = PetscMax(room, space->width);

  PetscFunctionBegin;
  space->size = 0;
  if (room <= space->room) PetscFunctionReturn(PETSC_SUCCESS);
  space->room = room;
  PetscCall(DestroyBases(space));
  PetscCall(BVDuplicateResize(space->Q, room, &space->V));
  PetscCall(BVDuplicate(space->V, &space->AV));
  space->BV = space->V;
  PetscCall(space->pencil->B.mat ? BVDuplicate(space->V, &space->BV) : PetscObjectReference((PetscObject)space->V));
  for (int k = 0; k < MJD_PROJECTIONS; k++) PetscCall(MJDSmallCreate(room, room, &space->projected[k].matrix));
  for (int k = 0; k < 2; k++) PetscCall(MJDSmallCreate(order, order, &space->scratch[k]));
  PetscCall(MJDSpaceSetTest(space, space->test, space->tau));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSpaceDestroy(MJDSpace *space)
{
  PetscFunctionBegin;
  if (space->Q) PetscCall(MJDRangeForget(space->Q));
  PetscCall(DestroyBases(space));
  PetscCall(BVDestroy(&space->Q));
  PetscCall(BVDestroy(&space->Z));
  for (int k = 0; k < MJD_PROJECTIONS; k++) PetscCall(PetscFree(space->projected[k].matrix.entries));
  for (int k = 0; k < 2; k++) PetscCall(PetscFree(space->scratch[k].entries));
  PetscCall(PetscFree(space->overlap.entries));
  *space = (MJDSpace){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Orthonormalizes column j of W, which is that of B V. A null vector of B in V leaves little but rounding there.
   W must stay orthogonal to Z all the same, or the projected pencil is singular; where nothing is left, A V stands in.
*/
static PetscErrorCode OrthonormalizeImage(MJDSpace *space, PetscInt j)
{
  PetscReal norm;
  PetscBool dependent;

  PetscFunctionBegin;
  PetscCall(BVOrthonormalizeColumn(space->W, j, PETSC_FALSE, &norm, &dependent));
  if (!dependent && norm > CLEAN_IMAGE * space->pencil->B.norm) PetscFunctionReturn(PETSC_SUCCESS);
  if (dependent || norm <= MJD_NULL_IMAGE * space->pencil->B.norm)
    PetscCall(MJDRangeCopy((MJDRange){space->AV, j, 1}, space->W, j));
  PetscCall(MJDSpaceDeflate(space, PETSC_TRUE, 0, (MJDRange){space->W, j, 1}));
  PetscCall(BVSetActiveColumns(space->W, 0, space->size));
  PetscCall(BVOrthonormalizeColumn(space->W, j, PETSC_TRUE, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Extends W to the columns from `first` on. One that adds no direction is replaced. */
static PetscErrorCode ExtendTestSpace(MJDSpace *space, PetscInt first)
{
  const PetscBool finite = MJDFinite(cabs(space->tau));
  const PetscInt  count  = space->size - first;
  PetscReal       norm;

  PetscFunctionBegin;
  PetscCall(MJDRangeCopy((MJDRange){finite ? space->AV : space->BV, first, count}, space->W, first));
  if (finite)
    PetscCall(MJDRangeAdd(MJDScalar(space->origin - space->tau), (MJDRange){space->BV, first, count}, space->W, first));
  for (PetscInt j = first; j < space->size; j++) { /* BV would blame NaN on the inner product */
    PetscCall(MJDColumnNorm(space->W, j, &norm));
    PetscCheck(MJDFinite(norm), space->pencil->comm, PETSC_ERR_FP, MJD_NOT_FINITE);
  }
  PetscCall(BVSetActiveColumns(space->W, 0, space->size));
  for (PetscInt j = first; j < space->size; j++)
    PetscCall(finite ? BVOrthonormalizeColumn(space->W, j, PETSC_TRUE, NULL, NULL) : OrthonormalizeImage(space, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes the rows and columns from `first` on. */
static PetscErrorCode Project(const MJDSpace *space, const MJDProjection *p, PetscInt first)
{
  const PetscInt m = space->size;

  PetscFunctionBegin;
  if (p->X == p->Y) first = 0; /* one BV has one active range */
  PetscCall(MJDRangeDot(MJDLeading(p->X, m), (MJDRange){p->Y, first, m - first}, MJDFrom(p->matrix, 0, first)));
  if (!p->hermitian) { /* the new rows, as the adjoint of the faster product */
    PetscCall(MJDRangeDot(MJDLeading(p->Y, first), (MJDRange){p->X, first, m - first}, space->scratch[0]));
    for (PetscInt i = first; i < m; i++)
      for (PetscInt j = 0; j < first; j++) *MJDAt(p->matrix, i, j) = PetscConj(*MJDAt(space->scratch[0], j, i - first));
  }
  for (PetscInt i = first; i < m; i++) {
    PetscCheck(MJDFinite(PetscAbsScalar(*MJDAt(p->matrix, i, i))), space->pencil->comm, PETSC_ERR_FP, MJD_NOT_FINITE);
    for (PetscInt j = 0; j < i && p->hermitian; j++) *MJDAt(p->matrix, i, j) = PetscConj(*MJDAt(p->matrix, j, i));
    if (p->hermitian) *MJDAt(p->matrix, i, i) = PetscRealPart(*MJDAt(p->matrix, i, i));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProjectFrom(MJDSpace *space, PetscInt first)
{
  PetscFunctionBegin;
  if (first == space->size) PetscFunctionReturn(PETSC_SUCCESS);
  if (space->test == MJD_TEST_HARMONIC) PetscCall(ExtendTestSpace(space, first));
  for (int k = 0; k < MJD_PROJECTIONS; k++)
    if (space->projected[k].X) PetscCall(Project(space, &space->projected[k], first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Define(MJDProjection *p, BV X, BV Y, PetscBool hermitian)
{
  *p = (MJDProjection){X, Y, hermitian, p->matrix};
}

PetscErrorCode MJDSpaceSetTest(MJDSpace *space, MJDTest test, MJDComplex tau)
{
  const PetscBool harmonic = test == MJD_TEST_HARMONIC, symmetric = space->pencil->hermitian && !harmonic;

  PetscFunctionBegin;
  space->test = test;
  space->tau  = tau;
  if (harmonic && !space->W) PetscCall(BVDuplicate(space->V, &space->W));
  BV X = harmonic ? space->W : space->V;
  Define(&space->projected[MJD_PROJECTED_A], X, space->AV, symmetric);
  Define(&space->projected[MJD_PROJECTED_B], harmonic || space->pencil->B.mat ? X : NULL, space->BV, symmetric);
  if (test == MJD_TEST_FOLDED) Define(&space->projected[MJD_PROJECTED_B], space->AV, space->AV, PETSC_TRUE);
  Define(&space->projected[MJD_GRAM_B], harmonic && MJDSpaceIsDefinite(space) ? space->V : NULL, space->BV, PETSC_TRUE);
  PetscCall(ProjectFrom(space, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(MJDSpace *space, const MJDMatrix *matrix, MJDRange X, BV Y)
{
  Vec x, y;

  PetscFunctionBegin;
  if (space->pencil->packable && X.count >= 4) { /* AIJ's block product reads the matrix once for four columns */
    PetscCall(BVSetActiveColumns(X.bv, X.first, X.first + X.count));
    PetscCall(BVSetActiveColumns(Y, X.first, X.first + X.count));
    PetscCall(BVMatMult(X.bv, matrix->mat, Y));
    if (matrix->scale != 1.0) PetscCall(BVScale(Y, 1 / matrix->scale));
    if (matrix == &space->pencil->A) space->pencil->products += X.count;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt j = X.first; j < X.first + X.count; j++) {
    PetscCall(BVGetColumn(X.bv, j, &x));
    PetscCall(BVGetColumn(Y, j, &y));
    PetscCall(MJDPencilMult(space->pencil, matrix, PETSC_FALSE, x, y));
    PetscCall(BVRestoreColumn(Y, j, &y));
    PetscCall(BVRestoreColumn(X.bv, j, &x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Deflates the images of the columns from `first` on by the locked vectors from `locked` on. */
static PetscErrorCode DeflateImages(MJDSpace *space, PetscInt locked, PetscInt first)
{
  PetscFunctionBegin;
  PetscCall(MJDSpaceDeflate(space, PETSC_TRUE, locked, (MJDRange){space->AV, first, space->size - first}));
  if (space->pencil->B.mat && !space->pencil->hermitian)
    PetscCall(MJDSpaceDeflate(space, PETSC_TRUE, locked, (MJDRange){space->BV, first, space->size - first}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends X, which MJDSpaceOrthonormalize() has prepared. */
PetscErrorCode MJDSpaceAdopt(MJDSpace *space, MJDRange X)
{
  const MJDRange added = {space->V, space->size, X.count};

  PetscFunctionBegin;
  PetscCall(MJDRangeCopy(X, space->V, added.first));
  space->size += X.count;
  PetscCall(Multiply(space, &space->pencil->A, added, space->AV));
  if (space->pencil->B.mat) PetscCall(Multiply(space, &space->pencil->B, added, space->BV));
  PetscCall(MJDRangeAdd(-space->origin, (MJDRange){space->BV, added.first, added.count}, space->AV, added.first));
  PetscCall(DeflateImages(space, 0, added.first));
  PetscCall(ProjectFrom(space, added.first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V <- V Y for `count` orthonormal columns Y, which leave out the vectors that were locked since the last call. */
PetscErrorCode MJDSpaceRotate(MJDSpace *space, MJDSmall Y, PetscInt count, PetscInt newly_locked)
{
  const PetscInt m = space->size;

  PetscFunctionBegin;
  PetscCall(MJDRangeRotate(MJDLeading(space->V, m), Y, count));
  PetscCall(MJDRangeRotate(MJDLeading(space->AV, m), Y, count));
  if (space->pencil->B.mat) PetscCall(MJDRangeRotate(MJDLeading(space->BV, m), Y, count));
  space->size = count;
  PetscCall(DeflateImages(space, space->locked - newly_locked, 0));
  if (space->test == MJD_TEST_HARMONIC || (space->pencil->B.mat && !space->pencil->hermitian))
    PetscCall(ProjectFrom(space, 0));
  else {
    for (MJDProjection *p = space->projected; p < space->projected + MJD_PROJECTIONS; p++) {
      if (!p->X) continue;
      PetscCall(MJDSmallMult(PETSC_FALSE, m, count, m, p->matrix, Y, space->scratch[0]));
      PetscCall(MJDSmallMult(PETSC_TRUE, count, count, m, Y, space->scratch[0], p->matrix));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
