/*
   The user's matrices, as the solver sees them: L A R and L B R, each divided by a power of two.

   L and R are diagonal, and take the units out of a badly scaled pencil. The divisors keep squares and
   single-precision copies in range. Everything below the EPS interface works on this scaled pencil.
*/
#ifndef MJD_PENCIL_H
#define MJD_PENCIL_H

#include "matrix/pages.h"
#include "matrix/pair.h"
#include "matrix/scaling/sums.h"

#define MJD_NOT_FINITE "A matrix product holds NaN or infinity; check the shell's multiply"
#define MJD_INDEFINITE_B                                                                                               \
  "B is declared positive definite but is indefinite; use -eps_gen_indefinite or -eps_gen_non_hermitian"

#define MJD_NULL_IMAGE 1e-13 /* B maps a unit null vector to less than this share of its norm */

typedef struct {
  Mat        given;      /* the user's */
  Mat        mat;        /* that or `copy`; NULL is the identity */
  Mat        copy;       /* if the user's is not AIJ or needs L and R: an AIJ matrix, or a shell of scaled.h */
  PetscReal  scale;      /* the solver's matrix is mat / scale */
  PetscReal  norm;       /* of the scaled matrix: the infinity norm, or an estimate for a shell */
  PetscReal  given_norm; /* that of the user's */
  Vec        sizes;      /* of its rows, the largest being `norm`; NULL if they are alike */
  MJDRowSums sums;       /* of `mat`, in a prepared pencil with host_aij */
  PetscBool  entries;    /* it has entries to read, on top of its action */
} MJDMatrix;

typedef struct {
  MPI_Comm    comm;
  PetscMPIInt ranks;
  MJDMatrix   A, B;
  Vec         left, right; /* the diagonals of L and R, or NULL */
  Vec         excess; /* R lacks this power of two where a symmetrizing similarity is out of range; NULL without one */
  PetscReal   similarity_decades; /* the range of that similarity, or 0 */
  Vec         chance;             /* multiplies random start vectors, to keep them small in penalized rows; or NULL */
  PetscInt    n, nlocal;
  PetscBool   hermitian;       /* A and B are Hermitian and B is positive semidefinite */
  PetscBool   found_hermitian; /* they are, although the user declared otherwise */
  PetscBool   symmetric;       /* A and B are Hermitian, whatever the signs of B's eigenvalues */
  PetscBool   bounded;         /* B has shown no negative eigenvalue */
  PetscBool   balanced;        /* L and R hold a similarity of more than a few decades */
  PetscBool   pairs;           /* a real problem that may have conjugate pairs */
  PetscBool   adjoint;         /* products with the adjoints are available */
  PetscBool   host_aij;        /* A and B have AIJ entries on the host, for the kernels and the factorizations */
  MJDRowProperties rows;       /* filled in only with host_aij */
  PetscInt64       products;   /* of A or its adjoint with one vector */
  uint64_t         draws;      /* random vectors made so far */
  MJDPages         panel;      /* work space of the products with blocks */
} MJDPencil;

/* Which symmetrizing similarity a pencil that is not Hermitian may get: see scaling/similarity.h */
typedef enum {
  MJD_SIMILARITY_NONE,
  MJD_SIMILARITY_EXACT,
  MJD_SIMILARITY_FITTED
} MJDSimilarityKind;

/* What the preparation may know of the solve */
typedef struct {
  PetscReal         magnitude;       /* of the wanted eigenvalues, or negative if that is unknown */
  PetscBool         may_promote;     /* a Hermitian problem may be solved as one, whatever was declared */
  PetscBool         lowest, highest; /* the ends that are wanted, in place of a magnitude */
  PetscReal         low, high;       /* likewise the wanted interval, if low < high; infinite where it is open */
  MJDSimilarityKind similarity;
  MJDComplex        eigenvalue; /* the one that a fitted similarity should suit */
} MJDPurpose;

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

/* A shift close enough to stand for this one, and clear of an eigenvalue that this one hits */
static inline MJDComplex MJDPencilNudge(const MJDPencil *pencil, MJDComplex shift)
{
  return MJDFinite(cabs(shift))
           ? shift + 10 * PETSC_SQRT_MACHINE_EPSILON * MJDPencilSize(pencil, shift) / pencil->B.norm
           : shift;
}

/* Whether a diagonal entry of the stored B is negative beyond rounding */
static inline PetscBool MJDIsNegativeMass(const MJDPencil *pencil, PetscReal entry)
{
  return entry < -100 * MJD_EPS * pencil->B.norm * pencil->B.scale;
}

static inline PetscBool MJDIsHostVector(VecType type)
{
  return !strcmp(type, VECSTANDARD) || !strcmp(type, VECSEQ) || !strcmp(type, VECMPI);
}

/* convert.c */
PetscErrorCode MJDIsConvertible(Mat mat, PetscBool *convertible);
PetscErrorCode MJDMatrixConvert(MJDPencil *pencil, MJDMatrix *matrix, PetscBool *aij);
PetscErrorCode MJDMatrixOwn(const MJDPencil *pencil, MJDMatrix *matrix);
PetscErrorCode MJDMatrixScale(const MJDPencil *pencil, MJDMatrix *matrix);

/* prepare.c */
PetscErrorCode MJDPencilDescribe(Mat A, Mat B, PetscBool hermitian, MJDPencil *pencil);
PetscErrorCode MJDPencilPrepare(MJDPencil *pencil, MJDPurpose purpose);
PetscErrorCode MJDPencilTransform(MJDPencil *pencil, Vec similarity);
PetscErrorCode MJDPencilRelease(MJDPencil *pencil);

/* inspect.c */
PetscErrorCode MJDMatrixMeasure(MJDPencil *pencil, MJDMatrix *matrix);
PetscErrorCode MJDMatrixAsymmetry(MJDPencil *pencil, const MJDMatrix *matrix, PetscInt trials, PetscReal *asymmetry);
PetscErrorCode MJDMatrixHasAdjoint(Mat mat, PetscBool *has);
PetscErrorCode MJDMassIsDefinite(MJDPencil *pencil, PetscBool *definite);

/* rows.c */
PetscErrorCode MJDRowSizes(const MJDPencil *pencil, const MJDMatrix *matrix, Vec *sizes);
PetscErrorCode MJDPencilGuessMagnitude(const MJDPencil *pencil, MJDPurpose *purpose);
PetscErrorCode MJDPencilReadRows(MJDPencil *pencil, MJDPurpose purpose);
PetscErrorCode MJDPencilRowWeights(const MJDPencil *pencil, MJDComplex shift, Vec *weights);
PetscErrorCode MJDPencilInverseMasses(const MJDPencil *pencil, Vec *weights);
PetscErrorCode MJDScaleRows(Vec diagonal, int power, Mat X);
PetscErrorCode MJDPencilWeigh(const MJDPencil *pencil, const MJDVec *x, PetscReal length, const MJDVec *r,
                              MJDPair *pair);

/* pencil.c */
PetscErrorCode MJDPencilMult(MJDPencil *pencil, const MJDMatrix *matrix, PetscBool adjoint, Vec x, Vec y);
PetscErrorCode MJDPencilMultShifted(MJDPencil *pencil, MJDComplex shift, PetscBool adjoint, const MJDVec *x, MJDVec *y,
                                    MJDVec *work);
PetscErrorCode MJDPencilMultColumns(MJDPencil *pencil, const MJDMatrix *matrix, PetscInt count, MJDColumns X,
                                    MJDColumns Y);
PetscErrorCode MJDPencilHasBlockShell(const MJDPencil *pencil, PetscBool *has);
PetscErrorCode MJDPencilCreateBlocks(const MJDPencil *pencil, PetscInt columns, Mat *X, Mat *AX);
PetscErrorCode MJDPencilMultBlock(MJDPencil *pencil, Mat X, Mat AX);
PetscErrorCode MJDRandomize(MJDPencil *pencil, Vec x);

#endif
