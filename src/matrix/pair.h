/*
   Complex numbers and vectors in real and complex builds alike.

   A real build holds a complex vector as two real ones, in adjacent columns of a BV or in the two
   halves of one Vec. Other files go through these functions instead of testing the scalar type.
*/
#ifndef MJD_PAIR_H
#define MJD_PAIR_H

#include "terms.h"

#if defined(PETSC_USE_COMPLEX)
  #define MJD_REAL_BUILD PETSC_FALSE
#else
  #define MJD_REAL_BUILD PETSC_TRUE
#endif

/* re + i im if width is 2; re alone if it is 1, and then real builds take real factors only. */
typedef struct {
  Vec      part[2];
  PetscInt width;
} MJDVec;

/* Consecutive columns of a BV */
typedef struct {
  BV       bv;
  PetscInt first, count;
} MJDSlice;

/* Local columns of a dense block */
typedef struct {
  PetscScalar *entries;
  PetscInt     stride;
} MJDColumns;

static inline MJDColumns MJDColumnsFrom(MJDColumns X, PetscInt first)
{
  return (MJDColumns){X.stride ? X.entries + (size_t)first * X.stride : X.entries, X.stride};
}

/* From and to SLEPc's (eigr, eigi) */
static inline MJDComplex MJDJoin(PetscScalar re, PetscScalar im)
{
  return MJD_REAL_BUILD ? CMPLX(PetscRealPart(re), PetscRealPart(im)) : (MJDComplex)re;
}

static inline PetscScalar MJDScalar(MJDComplex z)
{
  return (PetscScalar)z;
}

static inline PetscScalar MJDRemainder(MJDComplex z)
{
  return MJD_REAL_BUILD ? cimag(z) : 0.0;
}

/* The columns that an eigenvector of z takes */
static inline PetscInt MJDWidth(MJDComplex z)
{
  return MJDRemainder(z) != 0.0 ? 2 : 1;
}

PetscErrorCode MJDVecCreate(Mat A, PetscBool pairs, MJDVec *x);
PetscErrorCode MJDVecDestroy(MJDVec *x);
PetscErrorCode MJDColumnToVec(MJDColumns X, PetscInt j, Vec x);
PetscErrorCode MJDColumnFromVec(Vec x, MJDColumns X, PetscInt j);
PetscErrorCode MJDVecFromHalves(Vec halves, PetscInt width, MJDVec *x);
PetscErrorCode MJDVecToHalves(const MJDVec *x, Vec halves);
PetscErrorCode MJDVecCopy(const MJDVec *x, MJDVec *y);
PetscErrorCode MJDVecDot(const MJDVec *x, const MJDVec *y, MJDComplex *xHy);
PetscErrorCode MJDVecNorm(const MJDVec *x, PetscReal *norm);
PetscErrorCode MJDVecScale(MJDVec *x, PetscReal factor);
PetscErrorCode MJDVecAXPY(MJDVec *y, MJDComplex a, const MJDVec *x);

#endif
