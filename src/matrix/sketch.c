/* The change of the diagonal is known exactly, and that of the rest is estimated from its action. */
#include "matrix/sketch.h"

/* Entries of either sign and of sizes from 1 to 2, so that no change of a single entry goes unseen */
static PetscErrorCode Sample(MJDPencil *pencil, PetscInt k, Vec x)
{
  const uint64_t draws = pencil->draws;
  PetscScalar   *entries;
  PetscReal      most;

  PetscFunctionBegin;
  pencil->draws = (uint64_t)k;
  PetscCall(MJDRandomize(pencil, x));
  pencil->draws = draws;
  PetscCall(VecNorm(x, NORM_INFINITY, &most));
  PetscCall(VecGetArray(x, &entries));
  for (PetscInt i = 0; i < pencil->nlocal; i++)
    entries[i] = copysign(1, PetscRealPart(entries[i])) + PetscRealPart(entries[i]) / most;
  PetscCall(VecRestoreArray(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x <- R x */
static PetscErrorCode Scale(Vec right, Vec x)
{
  return right ? VecPointwiseMult(x, x, right) : PETSC_SUCCESS;
}

/* Of the user's matrix, read from the solver's, since that is of a type that has one */
static PetscErrorCode GetDiagonal(const MJDPencil *pencil, const MJDMatrix *matrix, Vec diagonal)
{
  PetscFunctionBegin;
  PetscCall(pencil->host_aij ? MatGetDiagonal(matrix->mat, diagonal) : VecZeroEntries(diagonal));
  if (pencil->left) PetscCall(VecPointwiseDivide(diagonal, diagonal, pencil->left));
  if (pencil->right) PetscCall(VecPointwiseDivide(diagonal, diagonal, pencil->right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSketchTake(MJDPencil *pencil, const MJDMatrix *matrix, Vec right, MJDSketch *sketch)
{
  Vec x, own;

  PetscFunctionBegin;
  *sketch = (MJDSketch){0};
  if (!matrix->given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(matrix->given, &x, &sketch->diagonal));
  PetscCall(VecDuplicate(sketch->diagonal, &own));
  PetscCall(GetDiagonal(pencil, matrix, sketch->diagonal));
  for (PetscInt k = 0; k < MJD_SAMPLES; k++) {
    PetscCall(VecDuplicate(own, &sketch->images[k]));
    PetscCall(Sample(pencil, k, x));
    PetscCall(Scale(right, x));
    PetscCall(MatMult(matrix->given, x, sketch->images[k]));
    PetscCall(VecPointwiseMult(own, sketch->diagonal, x));
    PetscCall(VecAXPY(sketch->images[k], -1.0, own));
    PetscCall(Scale(right, sketch->images[k]));
    pencil->products += matrix == &pencil->A;
  }
  for (int side = 0; side < 2; side++) PetscCall(Scale(right, sketch->diagonal));
  PetscCall(VecDestroy(&own));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |x - y|; x is spent. */
static PetscErrorCode Distance(Vec x, Vec y, NormType type, PetscReal *distance)
{
  PetscFunctionBegin;
  PetscCall(VecAXPY(x, -1.0, y));
  PetscCall(VecNorm(x, type, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Replaces the sketch by that of the present M, and bounds the norm of the change. The largest change of an entry of
   an image is about the largest norm of a row of that change. A shell's rows may be full, so all of them count.
*/
PetscErrorCode MJDSketchRenew(MJDPencil *pencil, const MJDMatrix *matrix, Vec right, MJDSketch *sketch,
                              PetscReal *change)
{
  const PetscReal row = pencil->rows.entries / (PetscReal)pencil->n / (pencil->B.mat ? 2 : 1);
  MJDSketch       old = *sketch;
  PetscReal       norm, rest = 0;

  PetscFunctionBegin;
  *change = 0;
  if (!matrix->given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDSketchTake(pencil, matrix, right, sketch));
  for (PetscInt k = 0; k < MJD_SAMPLES; k++) {
    PetscCall(Distance(old.images[k], sketch->images[k], pencil->host_aij ? NORM_INFINITY : NORM_2, &norm));
    if (!(norm <= rest)) rest = norm;
  }
  PetscCall(Distance(old.diagonal, sketch->diagonal, NORM_INFINITY, change));
  *change += pencil->host_aij ? rest * sqrt(PetscMax(row, 1)) : rest;
  PetscCall(MJDSketchDestroy(&old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSketchDestroy(MJDSketch *sketch)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&sketch->diagonal));
  for (PetscInt k = 0; k < MJD_SAMPLES; k++) PetscCall(VecDestroy(&sketch->images[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
