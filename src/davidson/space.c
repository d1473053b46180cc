/* Keeps V, its images and its projected matrices in step as the space grows and shrinks. */
#include "davidson/space.h"

/* The space has no room until MJDSpaceReserve(). */
PetscErrorCode MJDSpaceCreate(MJDPencil *pencil, BV Q, MJDSpace *space)
{
  PetscFunctionBegin;
  *space = (MJDSpace){.pencil = pencil, .Q = Q};
  PetscCall(PetscObjectReference((PetscObject)Q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees V and its images, which leaves no room. */
PetscErrorCode MJDSpaceRelease(MJDSpace *space)
{
  PetscFunctionBegin;
  PetscCall(BVDestroy(&space->V));
  PetscCall(BVDestroy(&space->AV));
  PetscCall(BVDestroy(&space->BV));
  PetscCall(BVDestroy(&space->W));
  PetscCall(BVDestroy(&space->folded));
  space->room = space->size = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Empties the space and makes room for at least that many columns, of which `width` may arrive at once. */
PetscErrorCode MJDSpaceReserve(MJDSpace *space, PetscInt room, PetscInt width)
{
  const PetscInt order = PetscMax(PetscMax(room, space->room), PetscMax(width, space->width));

  PetscFunctionBegin;
  if (!space->Z)
    PetscCall(space->pencil->B.mat ? BVDuplicate(space->Q, &space->Z)
                                   : PetscObjectReference((PetscObject)(space->Z = space->Q)));
  space->size = 0;
  if (width > space->width) PetscCall(BVDestroy(&space->folded));
  space->width = PetscMax(width, space->width);
  for (int k = 0; k < 2; k++) PetscCall(MJDDenseCreate(order, order, &space->scratch[k]));
  if (room <= space->room) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDSpaceRelease(space));
  space->room = room;
  PetscCall(BVDuplicateResize(space->Q, room, &space->V));
  if (MJDStoresImages(space)) PetscCall(BVDuplicate(space->V, &space->AV));
  space->BV = space->V;
  PetscCall(space->pencil->B.mat ? BVDuplicate(space->V, &space->BV) : PetscObjectReference((PetscObject)space->V));
  for (int k = 0; k < MJD_PROJECTIONS; k++) PetscCall(MJDDenseCreate(room, room, &space->projected[k].matrix));
  PetscCall(MJDDenseCreate(room, room, &space->R));
  PetscCall(MJDSpaceSetTest(space, space->test, space->tau));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A change frees V, and the caller must make its block anew. */
PetscErrorCode MJDSpaceSetStorage(MJDSpace *space, MJDStorage storage)
{
  PetscFunctionBegin;
  if (storage == space->storage) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDSpaceRelease(space));
  space->storage = storage;
  space->test    = MJD_EXTRACT_RITZ;
  space->width   = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSpaceDestroy(MJDSpace *space)
{
  PetscFunctionBegin;
  if (space->Q) PetscCall(MJDSliceForget(space->Q));
  PetscCall(MJDSpaceRelease(space));
  PetscCall(BVDestroy(&space->Q));
  PetscCall(BVDestroy(&space->Z));
  for (int k = 0; k < MJD_PROJECTIONS; k++) PetscCall(PetscFree(space->projected[k].matrix.entries));
  for (int k = 0; k < 2; k++) PetscCall(PetscFree(space->scratch[k].entries));
  PetscCall(PetscFree(space->R.entries));
  *space = (MJDSpace){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes (A - origin I) X to the columns of Y from `first` on. Only a problem without B has an origin. */
static PetscErrorCode Multiply(const MJDSpace *space, MJDSlice X, BV Y, PetscInt first)
{
  PetscFunctionBegin;
  PetscCall(MJDSliceApply(space->pencil, &space->pencil->A, X, Y, first));
  PetscCall(MJDSliceAdd(-space->origin, X, Y, first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The columns from `first` on of V^H M V and V^H M P M V, when AV is not stored. M is A - origin I, and P deflates.
   V is orthogonal to what P removes, so the first does without it.
*/
static PetscErrorCode ProjectProducts(MJDSpace *space, PetscInt first)
{
  const MJDSlice V = MJDLeading(space->V, space->size);

  PetscFunctionBegin;
  for (PetscInt j = first; j < space->size; j += space->width) {
    const MJDSlice images = MJDLeading(space->work, PetscMin(space->width, space->size - j));

    PetscCall(Multiply(space, (MJDSlice){space->V, j, images.count}, space->work, 0));
    PetscCall(MJDSliceDot(V, images, MJDFrom(space->projected[MJD_PROJECTED_A].matrix, 0, j)));
    if (space->test != MJD_EXTRACT_FOLDED) continue;
    if (!space->folded) PetscCall(BVDuplicate(space->work, &space->folded));
    PetscCall(MJDSpaceDeflate(space, PETSC_TRUE, 0, images));
    PetscCall(Multiply(space, images, space->folded, 0));
    PetscCall(
      MJDSliceDot(V, MJDLeading(space->folded, images.count), MJDFrom(space->projected[MJD_PROJECTED_B].matrix, 0, j)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns of X^H X from `first` on. They pass through `work`, since one BV has one active range. */
static PetscErrorCode ProjectOnItself(const MJDSpace *space, const MJDProjection *p, PetscInt first)
{
  PetscFunctionBegin;
  for (PetscInt j = first; j < space->size; j += space->width) {
    const MJDSlice part = {p->X, j, PetscMin(space->width, space->size - j)};

    PetscCall(MJDSliceCopy(part, space->work, 0));
    PetscCall(
      MJDSliceDot(MJDLeading(p->X, space->size), MJDLeading(space->work, part.count), MJDFrom(p->matrix, 0, j)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes the rows and columns from `first` on. Without a Y, ProjectProducts() has filled the columns. */
static PetscErrorCode Project(const MJDSpace *space, const MJDProjection *p, PetscInt first)
{
  const PetscInt m = space->size;

  PetscFunctionBegin;
  if (p->X == p->Y) PetscCall(ProjectOnItself(space, p, first));
  else if (p->Y)
    PetscCall(MJDSliceDot(MJDLeading(p->X, m), (MJDSlice){p->Y, first, m - first}, MJDFrom(p->matrix, 0, first)));
  if (!p->hermitian) { /* the new rows, as the adjoint of the faster product */
    PetscCall(MJDSliceDot(MJDLeading(p->Y, first), (MJDSlice){p->X, first, m - first}, space->scratch[0]));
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

/* W^H AV = R + offset W^H BV needs no long vectors. */
static void ProjectFactored(const MJDSpace *space)
{
  const MJDDense A = space->projected[MJD_PROJECTED_A].matrix, B = space->projected[MJD_PROJECTED_B].matrix;

  for (PetscInt j = 0; j < space->size; j++)
    for (PetscInt i = 0; i < space->size; i++)
      *MJDAt(A, i, j) = *MJDAt(space->R, i, j) + MJDTestOffset(space) * *MJDAt(B, i, j);
}

static PetscErrorCode ProjectFrom(MJDSpace *space, PetscInt first)
{
  PetscFunctionBegin;
  if (first == space->size) PetscFunctionReturn(PETSC_SUCCESS);
  if (space->test == MJD_EXTRACT_HARMONIC) PetscCall(MJDExtendTestSpace(space, first));
  if (!MJDStoresImages(space)) PetscCall(ProjectProducts(space, first));
  for (int k = 0; k < MJD_PROJECTIONS; k++)
    if (space->projected[k].X) PetscCall(Project(space, &space->projected[k], first));
  if (MJDSpaceIsFactored(space)) ProjectFactored(space);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* AVY = AV Y, given BVY = BV Y */
PetscErrorCode MJDSpaceImages(const MJDSpace *space, MJDDense Y, MJDSlice BVY, MJDSlice AVY)
{
  const PetscBool factored = MJDSpaceIsFactored(space);
  const PetscInt  m        = space->size;

  PetscFunctionBegin;
  if (!MJDStoresImages(space)) {
    PetscCall(Multiply(space, BVY, AVY.bv, AVY.first));
    PetscCall(MJDSpaceDeflate(space, PETSC_TRUE, 0, AVY));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (factored && m) PetscCall(MJDDenseMult(PETSC_FALSE, m, AVY.count, m, space->R, Y, space->scratch[0]));
  PetscCall(MJDSliceMult(1.0, MJDLeading(space->AV, m), factored ? space->scratch[0] : Y, 0.0, AVY));
  if (factored) PetscCall(MJDSliceAdd(MJDTestOffset(space), BVY, AVY.bv, AVY.first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves AV C in the leading columns of AV, as images, for a C that BV has had already. Without entries C is I. */
static PetscErrorCode RotateImages(MJDSpace *space, MJDRotation rotation)
{
  const PetscInt m = rotation.m, count = rotation.count;

  PetscFunctionBegin;
  if (MJDSpaceIsFactored(space)) {
    if (rotation.C.entries) PetscCall(MJDDenseMult(PETSC_FALSE, m, count, m, space->R, rotation.C, space->scratch[0]));
    PetscCall(MJDSliceRotate(MJDLeading(space->W, m), rotation.C.entries ? space->scratch[0] : space->R, count));
    PetscCall(MJDSliceAdd(MJDTestOffset(space), MJDLeading(space->BV, count), space->AV, 0));
  } else if (rotation.C.entries && MJDStoresImages(space)) PetscCall(MJDRotationApply(&rotation, space->AV));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Define(MJDProjection *p, BV X, BV Y, PetscBool hermitian)
{
  *p = (MJDProjection){X, Y, hermitian, p->matrix};
}

PetscErrorCode MJDSpaceSetTest(MJDSpace *space, MJDExtractionType test, MJDComplex tau)
{
  const PetscBool harmonic = test == MJD_EXTRACT_HARMONIC, symmetric = space->pencil->hermitian && !harmonic;

  PetscFunctionBegin;
  PetscCall(RotateImages(space, (MJDRotation){.m = space->size, .count = space->size}));
  space->test              = test;
  space->tau               = tau;
  const PetscBool factored = MJDSpaceIsFactored(space);
  if (factored || space->W == space->AV) PetscCall(BVDestroy(&space->W));
  if (factored) PetscCall(PetscObjectReference((PetscObject)(space->W = space->AV)));
  else if (harmonic && !space->W) PetscCall(BVDuplicate(space->V, &space->W));
  BV X = harmonic ? space->W : space->V;
  Define(&space->projected[MJD_PROJECTED_A], factored ? NULL : X, space->AV, symmetric);
  Define(&space->projected[MJD_PROJECTED_B], harmonic || space->pencil->B.mat ? X : NULL, space->BV, symmetric);
  if (test == MJD_EXTRACT_FOLDED)
    Define(&space->projected[MJD_PROJECTED_B], MJDStoresImages(space) ? space->AV : space->V, space->AV, PETSC_TRUE);
  Define(&space->projected[MJD_GRAM_B], harmonic && MJDSpaceIsDefinite(space) ? space->V : NULL, space->BV, PETSC_TRUE);
  PetscCall(ProjectFrom(space, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Deflates the images of the columns from `first` on by the locked vectors from `locked` on. */
static PetscErrorCode DeflateImages(MJDSpace *space, PetscInt locked, PetscInt first)
{
  PetscFunctionBegin;
  if (MJDStoresImages(space))
    PetscCall(MJDSpaceDeflate(space, PETSC_TRUE, locked, (MJDSlice){space->AV, first, space->size - first}));
  if (space->pencil->B.mat && !space->pencil->hermitian)
    PetscCall(MJDSpaceDeflate(space, PETSC_TRUE, locked, (MJDSlice){space->BV, first, space->size - first}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends X, which MJDSpaceOrthonormalize() has prepared. */
PetscErrorCode MJDSpaceAdopt(MJDSpace *space, MJDSlice X)
{
  const MJDSlice added = {space->V, space->size, X.count};

  PetscFunctionBegin;
  PetscCall(MJDSliceCopy(X, space->V, added.first));
  space->size += X.count;
  if (MJDStoresImages(space)) PetscCall(Multiply(space, added, space->AV, added.first));
  if (space->pencil->B.mat) PetscCall(MJDSliceApply(space->pencil, &space->pencil->B, added, space->BV, added.first));
  PetscCall(DeflateImages(space, 0, added.first));
  PetscCall(ProjectFrom(space, added.first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y^H P Y for each projected matrix P. A W that follows V has left its own rotation in scratch[1]. */
static PetscErrorCode RotateProjections(MJDSpace *space, PetscInt m, MJDDense Y, PetscInt count)
{
  PetscFunctionBegin;
  for (MJDProjection *p = space->projected; p < space->projected + MJD_PROJECTIONS; p++) {
    if (!p->X) continue;
    PetscCall(MJDDenseMult(PETSC_FALSE, m, count, m, p->matrix, Y, space->scratch[0]));
    PetscCall(MJDDenseMult(PETSC_TRUE, count, count, m, p->X == space->W ? space->scratch[1] : Y, space->scratch[0],
                           p->matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   V <- V C, which leaves out the vectors that were locked since the last call.
   If their deflation changes the images much, a harmonic test space has to be made anew, and so takes the new tau.
*/
PetscErrorCode MJDSpaceRotate(MJDSpace *space, const MJDRotation *rotation, PetscInt newly_locked, MJDComplex tau)
{
  const PetscInt m = space->size, count = rotation->count;
  const MJDDense Y = rotation->C;
  /* W is rotated as V is */
  PetscBool       follows = MJDSpaceIsFactored(space) && count && (!newly_locked || (space->pencil->hermitian));
  const PetscBool oblique = space->test == MJD_EXTRACT_HARMONIC || (space->pencil->B.mat && !space->pencil->hermitian);

  PetscFunctionBegin;
  PetscCall(MJDRotationApply(rotation, space->V));
  if (space->pencil->B.mat) PetscCall(MJDRotationApply(rotation, space->BV));
  PetscCall(follows ? MJDRotateTestSpace(space, Y, count) : RotateImages(space, *rotation));
  if (follows || !oblique) PetscCall(RotateProjections(space, m, Y, count));
  space->size = count;
  if (follows && newly_locked) {
    PetscCall(MJDDeflateTestSpace(space, newly_locked, &follows));
    if (!follows) PetscCall(RotateImages(space, (MJDRotation){.m = count, .count = count}));
  }
  if (follows) {
    ProjectFactored(space);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(DeflateImages(space, space->locked - newly_locked, 0));
  if (oblique) space->tau = tau;
  if (oblique) PetscCall(ProjectFrom(space, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
