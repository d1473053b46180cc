/*
   A change of basis that drops a few directions. Any orthonormal basis of what remains will do, and one that differs
   from the leading columns of the identity by a matrix of low rank is far cheaper to apply to long vectors.
*/
#ifndef MJD_ROTATION_H
#define MJD_ROTATION_H

#include "davidson/columns.h"

/* `count` orthonormal columns C of length m. If the rank is positive, C = [I; 0] + P S. */
typedef struct {
  MJDDense C, P, S;
  PetscInt m, count, rank;
} MJDRotation;

static inline MJDRotation MJDPlainRotation(PetscInt m, PetscInt count, MJDDense C)
{
  return (MJDRotation){.C = C, .m = m, .count = count};
}

PetscErrorCode MJDRotationCheapen(MPI_Comm comm, MJDRotation *rotation);
PetscErrorCode MJDRotationApply(const MJDRotation *rotation, BV X);
PetscErrorCode MJDRotationDestroy(MJDRotation *rotation);

#endif
