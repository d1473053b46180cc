/*
   Arithmetic on the vectors of a group of tasks, one vector and one scalar for each task.

   The vectors stand side by side in one array of local rows. In a real build that of a conjugate pair takes two
   columns, its real and its imaginary part. The sums of a whole group travel in one reduction.
*/
#ifndef MJD_GROUP_H
#define MJD_GROUP_H

#include "matrix/kernels/kernels.h"
#include "matrix/pencil.h"

#define MJD_GROUP_COLUMNS MJD_MAX_LANES /* products and solves take that many for little more than the price of one */

typedef struct {
  MJDPencil     *pencil;
  const MJDTask *tasks;
  PetscInt       count, columns;
  MJDVec         in, out; /* of A's own type, for what takes one Vec at a time */
} MJDGroup;

typedef struct {
  MJDComplex of[MJD_GROUP_COLUMNS];
} MJDScalars;

/* y = f(x) for one task's vector */
typedef PetscErrorCode MJDVecMap(void *context, PetscBool adjoint, MJDVec *x, MJDVec *y);

static inline size_t MJDGroupSize(const MJDGroup *group)
{
  return (size_t)group->pencil->nlocal * (size_t)group->columns;
}

static inline MJDColumns MJDGroupColumns(const MJDGroup *group, PetscScalar *x)
{
  return (MJDColumns){x, group->pencil->nlocal};
}

void           MJDGroupSelect(MJDGroup *group, const MJDTask *tasks, PetscInt count);
PetscErrorCode MJDGroupRelease(MJDGroup *group);
PetscErrorCode MJDGroupCopy(const MJDGroup *group, const PetscScalar *x, PetscScalar *y);
PetscErrorCode MJDGroupGather(const MJDGroup *group, MJDColumns X, PetscScalar *x);
PetscErrorCode MJDGroupScatter(const MJDGroup *group, const PetscScalar *x, MJDColumns X);
PetscErrorCode MJDGroupDot(const MJDGroup *group, const PetscScalar *x, const PetscScalar *y, MJDScalars *xHy);
void MJDGroupAXPY(const MJDGroup *group, PetscScalar *y, PetscReal sign, const MJDScalars *a, const PetscScalar *x);
void MJDGroupScale(const MJDGroup *group, PetscScalar *x, const MJDScalars *a);
PetscErrorCode MJDGroupMap(MJDGroup *group, MJDVecMap *map, void *context, PetscBool adjoint, PetscScalar *x,
                           PetscScalar *y);
PetscErrorCode MJDGroupMult(MJDGroup *group, const MJDMatrix *matrix, PetscBool adjoint, PetscScalar *x,
                            PetscScalar *y);

#endif
