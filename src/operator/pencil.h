/*
   The user's matrices, as the solver sees them.

   Matrices of extreme size are divided by a power of two, so that squares and single-precision
   copies stay in range. Everything below the EPS interface works on this scaled pencil.
*/
#ifndef MJD_PENCIL_H
#define MJD_PENCIL_H

#include "operator/pair.h"

#define MJD_NOT_FINITE "A matrix product holds NaN or infinity; check the shell's multiply"
#define MJD_INDEFINITE_B                                                                                               \
  "B is declared positive definite but is indefinite; use -eps_gen_indefinite or -eps_gen_non_hermitian"

#define MJD_NULL_IMAGE 1e-13 /* B maps a unit null vector to less than this share of its norm */

typedef struct {
  Mat       mat;     /* the user's; NULL is the identity */
  PetscReal scale;   /* the solver's matrix is mat / scale */
  PetscReal norm;    /* of the scaled matrix: the infinity norm, or an estimate for a shell */
  PetscBool entries; /* it has entries to read, on top of its action */
} MJDMatrix;

typedef struct {
  MPI_Comm    comm;
  PetscMPIInt ranks;
  MJDMatrix   A, B;
  PetscInt    n, nlocal;
  PetscBool   hermitian; /* A and B are Hermitian and B is positive semidefinite */
  PetscBool   pairs;     /* a real problem that may have conjugate pairs */
  PetscBool   adjoint;   /* products with the adjoints are available */
  PetscBool   packable;  /* the kernels can take the rows */
  PetscInt64  products;  /* of A or its adjoint with one vector */
  uint64_t    draws;     /* random vectors made so far */
} MJDPencil;

/* The factor that turns an eigenvalue of the scaled pencil into the user's */
static inline PetscReal MJDPencilUnit(const MJDPencil *pencil)
{
  return pencil->A.scale / pencil->B.scale;
}

/* A bound on the norm of A - z B */
static inline PetscReal MJDPencilSize(const MJDPencil *pencil, MJDComplex z)
{
  return pencil->A.norm + cabs(z) * pencil->B.norm;
}

static inline PetscReal MJDRoundingLevel(const MJDPencil *pencil, MJDComplex z)
{
  return MJDRoundingOf(MJDPencilSize(pencil, z));
}

/* A shift close enough to stand for this one, and clear of an eigenvalue that this one hits */
static inline MJDComplex MJDPencilNudge(const MJDPencil *pencil, MJDComplex shift)
{
  return MJDFinite(cabs(shift))
           ? shift + 10 * PETSC_SQRT_MACHINE_EPSILON * MJDPencilSize(pencil, shift) / pencil->B.norm
           : shift;
}

PetscErrorCode MJDPencilDescribe(Mat A, Mat B, PetscBool hermitian, MJDPencil *pencil);
PetscErrorCode MJDPencilInspect(MJDPencil *pencil);
PetscErrorCode MJDPencilMult(MJDPencil *pencil, const MJDMatrix *matrix, PetscBool adjoint, Vec x, Vec y);
PetscErrorCode MJDPencilMultShifted(MJDPencil *pencil, MJDComplex shift, PetscBool adjoint, const MJDVec *x, MJDVec *y,
                                    MJDVec *work);
PetscErrorCode MJDPencilCreateBlocks(const MJDPencil *pencil, PetscInt columns, Mat *X, Mat *AX);
PetscErrorCode MJDPencilMultBlock(MJDPencil *pencil, Mat X, Mat AX);
PetscErrorCode MJDPencilRowWeights(const MJDPencil *pencil, MJDComplex shift, Vec *weights);
PetscErrorCode MJDRandomize(MJDPencil *pencil, Vec x);

#endif
