/*
   The locked vectors and the search space.

   Locked vectors Q satisfy A Q = B Q S up to the tolerance. Their images span Z.
                              Q                 Z            from vectors    from images
     without B                orthonormal       Q            I - Q Q^H       I - Q Q^H
     definite pencil          B-orthonormal     B Q          I - Q Z^H       I - Z Q^H
     any other pencil         orthonormal       orthonormal  I - Q Q^H       I - Z Z^H

   V is orthonormal in the 2-norm even for a definite pencil, so that a singular B does no harm.
   V, AV and BV are all kept deflated by those projectors.
*/
#ifndef MJD_SPACE_H
#define MJD_SPACE_H

#include "correction/corrector.h"
#include "davidson/rotation.h"

/* X^H Y */
typedef struct {
  BV        X, Y;
  PetscBool hermitian;
  MJDDense  matrix;
} MJDProjection;

enum {
  MJD_PROJECTED_A,
  MJD_PROJECTED_B, /* for the folded test, AV^H AV */
  MJD_GRAM_B,      /* V^H B V of a definite pencil */
  MJD_PROJECTIONS
};

typedef struct {
  MJDPencil *pencil;
  BV         Q, Z;
  PetscInt   fixed, locked; /* the user's deflation space; that and the converged vectors */

  BV        V, AV, BV, W;      /* AV = (A - origin B) V; BV is V without B; W is the harmonic test space */
  BV        work;              /* `width` columns, borrowed, that a change of W overwrites */
  BV        folded;            /* as many, for the second product of folded extraction without AV */
  MJDDense  R;                 /* (A - tau B) V = W R, for a finite tau; W and AV are then one BV */
  PetscInt  size, room, width; /* columns in use, allocated, and arriving at once */
  PetscReal origin;

  MJDStorage        storage;
  MJDExtractionType test;
  MJDComplex        tau;
  MJDProjection     projected[MJD_PROJECTIONS];
  MJDDense          scratch[2];
} MJDSpace;

static inline PetscBool MJDSpaceIsDefinite(const MJDSpace *space)
{
  return space->pencil->hermitian && space->pencil->B.mat;
}

/* Otherwise there is no AV, and images are computed where they are needed. */
static inline PetscBool MJDStoresImages(const MJDSpace *space)
{
  return space->storage == MJD_STORE_IMAGES;
}

/* Whether the block's U and Z are the leading columns of V, and its T is R */
static inline PetscBool MJDIsInPlace(const MJDSpace *space)
{
  return space->storage == MJD_STORE_IN_PLACE;
}

/* Whether W has taken the place of AV */
static inline PetscBool MJDSpaceIsFactored(const MJDSpace *space)
{
  return space->test == MJD_EXTRACT_HARMONIC && MJDFinite(cabs(space->tau));
}

/* AV = W R + this times BV */
static inline PetscScalar MJDTestOffset(const MJDSpace *space)
{
  return MJDScalar(space->tau - space->origin);
}

/* The dimensions that neither Q nor V holds yet */
static inline PetscInt MJDSpaceUnexplored(const MJDSpace *space)
{
  return space->pencil->n - space->locked - space->size;
}

/* The inner product in which the coordinates of eigenvectors are orthogonal */
static inline MJDDense MJDSpaceMetric(const MJDSpace *space)
{
  if (!MJDSpaceIsDefinite(space)) return (MJDDense){0};
  return space->projected[space->test == MJD_EXTRACT_RITZ ? MJD_PROJECTED_B : MJD_GRAM_B].matrix;
}

/* space.c */
PetscErrorCode MJDSpaceCreate(MJDPencil *pencil, BV Q, MJDSpace *space);
PetscErrorCode MJDSpaceReserve(MJDSpace *space, PetscInt room, PetscInt width);
PetscErrorCode MJDSpaceSetStorage(MJDSpace *space, MJDStorage storage);
PetscErrorCode MJDSpaceRelease(MJDSpace *space);
PetscErrorCode MJDSpaceDestroy(MJDSpace *space);
PetscErrorCode MJDSpaceSetTest(MJDSpace *space, MJDExtractionType test, MJDComplex tau);
PetscErrorCode MJDSpaceAdopt(MJDSpace *space, MJDSlice X);
PetscErrorCode MJDSpaceRotate(MJDSpace *space, const MJDRotation *rotation, PetscInt newly_locked, MJDComplex tau);
PetscErrorCode MJDSpaceImages(const MJDSpace *space, MJDDense Y, MJDSlice BVY, MJDSlice AVY);

/* harmonic.c */
PetscErrorCode MJDExtendTestSpace(MJDSpace *space, PetscInt first);
PetscErrorCode MJDRotateTestSpace(MJDSpace *space, MJDDense Y, PetscInt count);
PetscErrorCode MJDDeflateTestSpace(MJDSpace *space, PetscInt newly_locked, PetscBool *done);

/* orthogonalize.c */
MJDDeflation   MJDSpaceDeflation(const MJDSpace *space, PetscBool images);
PetscErrorCode MJDSpaceDeflate(const MJDSpace *space, PetscBool images, PetscInt first, MJDSlice X);
PetscErrorCode MJDSpaceOrthonormalize(MJDSpace *space, BV T, PetscInt *count);
PetscErrorCode MJDSpaceLock(MJDSpace *space, BV U, BV Z, PetscInt count);
PetscErrorCode MJDSpaceFix(MJDSpace *space, MJDSlice constraints);

#endif
