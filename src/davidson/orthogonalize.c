/* Keeps new vectors orthogonal to the locked ones and to V, with block operations. */
#include "davidson/space.h"

#define MOST_PASSES 4
#define CLEAN_PASS  0.25  /* if every column keeps this share of its squared norm, the pass made no harmful error */
#define GRAM_NOISE  1e-13 /* a smaller share is lost in the rounding of the Gram matrix */
#define ALL_NOISE   1e-28 /* and a smaller one in the rounding of the projection */

/* The projector that removes the locked vectors, or their images */
MJDDeflation MJDSpaceDeflation(const MJDSpace *space, PetscBool images)
{
  BV basis = images ? space->Z : space->Q, other = images ? space->Q : space->Z;

  return (MJDDeflation){basis, space->pencil->hermitian ? other : basis, space->locked};
}

/* Applies that projector to X, for the locked columns from `first` on. */
PetscErrorCode MJDSpaceDeflate(const MJDSpace *space, PetscBool images, PetscInt first, MJDSlice X)
{
  const MJDDeflation projector = MJDSpaceDeflation(space, images);
  const PetscInt     count     = space->locked - first;
  MJDDense           overlap   = {0};

  PetscFunctionBegin;
  if (!count || !X.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDDenseCreate(count, X.count, &overlap));
  PetscCall(MJDSliceDot((MJDSlice){projector.Y, first, count}, X, overlap));
  PetscCall(MJDSliceMult(-1.0, (MJDSlice){projector.X, first, count}, overlap, 1.0, X));
  PetscCall(PetscFree(overlap.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Gram-Schmidt in the inner product G = T^H T: finds C with T C orthonormal, skipping columns that
   are left with rounding only. Returns the columns of C, and the least squared norm that any of
   them had left, which is its share since all began the pass with norm 1.
*/
static PetscInt Whiten(PetscInt count, PetscInt most, MJDDense G, MJDDense C, PetscReal *share)
{
  PetscInt kept = 0;

  *share = 1;
  for (PetscInt j = 0; j < count && kept < most; j++) {
    PetscScalar *c = MJDAt(C, 0, kept);

    for (PetscInt i = 0; i < count; i++) c[i] = i == j;
    MJDDenseRemove(j + 1, C, kept, G, c);
    const PetscReal left = PetscRealPart(MJDDenseForm(j + 1, c, G, c));
    if (!(left > GRAM_NOISE * PetscRealPart(*MJDAt(G, j, j)) && left > ALL_NOISE)) continue;
    for (PetscInt i = 0; i <= j; i++) c[i] /= PetscSqrtReal(left);
    *share = PetscMin(*share, left);
    kept++;
  }
  return kept;
}

/*
   Makes the first *count columns of T, which have norm 1 or 0, fit to join V. Those that
   add no direction are dropped.
*/
PetscErrorCode MJDSpaceOrthonormalize(MJDSpace *space, BV T, PetscInt *count)
{
  const MJDSlice V     = MJDLeading(space->V, space->size);
  const PetscInt most  = PetscMin(MJDSpaceUnexplored(space), space->room - space->size);
  PetscReal      share = 0;

  PetscFunctionBegin;
  for (int pass = 0; *count && share < CLEAN_PASS; pass++) {
    const MJDSlice X = MJDLeading(T, *count);

    PetscCall(MJDSpaceDeflate(space, PETSC_FALSE, 0, X));
    PetscCall(MJDSliceDot(V, X, space->scratch[0]));
    PetscCall(MJDSliceMult(-1.0, V, space->scratch[0], 1.0, X));
    PetscCall(MJDSliceDot(X, X, space->scratch[0]));
    *count = pass < MOST_PASSES ? Whiten(X.count, most, space->scratch[0], space->scratch[1], &share) : 0;
    PetscCall(MJDSliceRotate(X, space->scratch[1], *count));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the first columns of U to Q, and those of Z to its images. */
PetscErrorCode MJDSpaceLock(MJDSpace *space, BV U, BV Z, PetscInt count)
{
  const PetscInt first = space->locked;
  PetscInt       room;
  PetscScalar    uBu;

  PetscFunctionBegin;
  space->locked += count;
  PetscCall(BVGetSizes(space->Q, NULL, NULL, &room));
  if (space->locked > room) {
    room = space->locked + space->locked / 8 + 2;
    PetscCall(BVResize(space->Q, room, PETSC_TRUE));
    if (space->Z != space->Q) PetscCall(BVResize(space->Z, room, PETSC_TRUE));
  }
  PetscCall(MJDSliceCopy(MJDLeading(U, count), space->Q, first));
  if (space->Z != space->Q) PetscCall(MJDSliceCopy(MJDLeading(Z, count), space->Z, first));
  for (PetscInt j = first; j < space->locked && MJDSpaceIsDefinite(space); j++) {
    PetscCall(MJDColumnDot(space->Q, space->Z, j, &uBu));
    PetscCheck(PetscRealPart(uBu) > 0, space->pencil->comm, PETSC_ERR_USER_INPUT,
               "A vector of the deflation space has no positive B-norm; leave it out");
    PetscCall(BVScaleColumn(space->Q, j, 1 / PetscSqrtReal(PetscRealPart(uBu))));
    PetscCall(BVScaleColumn(space->Z, j, 1 / PetscSqrtReal(PetscRealPart(uBu))));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Deflates the first column of X twice and scales it to norm 1. */
static PetscErrorCode Isolate(MJDSpace *space, PetscBool images, BV X)
{
  PetscReal norm;

  PetscFunctionBegin;
  for (int pass = 0; pass < 2; pass++) PetscCall(MJDSpaceDeflate(space, images, 0, MJDLeading(X, 1)));
  PetscCall(BVNormColumn(X, 0, NORM_2, &norm));
  if (norm > 0) PetscCall(BVScaleColumn(X, 0, 1 / norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Locks the user's deflation space for good. V must be empty: its first columns serve as work. */
PetscErrorCode MJDSpaceFix(MJDSpace *space, MJDSlice constraints)
{
  Vec u, Bu;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < constraints.count; j++) {
    PetscCall(MJDSliceCopy((MJDSlice){constraints.bv, constraints.first + j, 1}, space->V, 0));
    PetscCall(Isolate(space, PETSC_FALSE, space->V));
    if (space->pencil->B.mat) {
      PetscCall(BVGetColumn(space->V, 0, &u));
      PetscCall(BVGetColumn(space->BV, 0, &Bu));
      PetscCall(MJDPencilMult(space->pencil, &space->pencil->B, PETSC_FALSE, u, Bu));
      PetscCall(BVRestoreColumn(space->BV, 0, &Bu));
      PetscCall(BVRestoreColumn(space->V, 0, &u));
      if (!space->pencil->hermitian) PetscCall(Isolate(space, PETSC_TRUE, space->BV));
    }
    PetscCall(MJDSpaceLock(space, space->V, space->BV, 1));
  }
  space->fixed = space->locked;
  PetscFunctionReturn(PETSC_SUCCESS);
}
