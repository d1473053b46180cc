/*
   Orders the vectors of a leading multiple eigenvalue by their residuals.

   A projected problem cannot tell an eigenvector from one with an error of sqrt(eps), whose value differs
   only by rounding, and returns any mixture of the two. In a large null space, whose members keep entering
   V with the corrections, no residual would then fall below that of the newest.
*/
#include "davidson/extract.h"

#define SAME_VALUE 10 /* rounding levels */

static PetscInt ClusterSize(const MJDSpace *space, const MJDRitzValue *c)
{
  const PetscReal blur = SAME_VALUE * MJDRoundingOf(MJDPencilSize(space->pencil, c[0].value)) / space->pencil->B.norm;
  PetscInt        size = 0;

  while (size < space->size && c[size].width == 1 && MJDFinite(blur) && cabs(c[size].value - c[0].value) <= blur)
    size++;
  return size;
}

/* Y <- Y times the right singular vectors of (A - value B) V Y, the least first */
PetscErrorCode MJDSharpenCluster(const MJDSpace *space, MJDExtraction *extraction)
{
  const PetscInt m = space->size, size = ClusterSize(space, extraction->ritz);
  const MJDDense G = space->scratch[1];
  BV             R, Z;
  DS             ds; /* the extraction's holds the Schur form */
  PetscScalar   *squares;

  PetscFunctionBegin;
  if (size < 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVDuplicateResize(space->V, size, &R));
  PetscCall(BVDuplicate(R, &Z));
  PetscCall(MJDSliceMult(1.0, MJDLeading(space->BV, m), extraction->Y, 0.0, MJDLeading(Z, size)));
  PetscCall(MJDSpaceImages(space, extraction->Y, MJDLeading(Z, size), MJDLeading(R, size)));
  PetscCall(MJDSliceAdd(MJDScalar(space->origin - extraction->ritz[0].value), MJDLeading(Z, size), R, 0));
  PetscCall(MJDSliceDot(MJDLeading(R, size), MJDLeading(R, size), G));
  PetscCall(BVDestroy(&Z));
  PetscCall(BVDestroy(&R));
  PetscCall(PetscMalloc1(size, &squares));
  PetscCall(DSCreate(PETSC_COMM_SELF, &ds));
  PetscCall(MJDSolveHermitian(ds, size, G, squares, G));
  PetscCall(DSDestroy(&ds));
  PetscCall(PetscFree(squares));
  PetscCall(MJDDenseMult(PETSC_FALSE, m, size, size, extraction->Y, G, space->scratch[0]));
  MJDDenseCopy(m, size, space->scratch[0], extraction->Y);
  PetscFunctionReturn(PETSC_SUCCESS);
}
