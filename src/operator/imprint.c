/* The change of the diagonal is known exactly, and that of the rest is estimated from its action. */
#include "operator/imprint.h"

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
  PetscCall(pencil->packable ? MatGetDiagonal(matrix->mat, diagonal) : VecZeroEntries(diagonal));
  if (pencil->left) PetscCall(VecPointwiseDivide(diagonal, diagonal, pencil->left));
  if (pencil->right) PetscCall(VecPointwiseDivide(diagonal, diagonal, pencil->right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDImprintTake(MJDPencil *pencil, const MJDMatrix *matrix, Vec right, MJDImprint *imprint)
{
  Vec x, own;

  PetscFunctionBegin;
  *imprint = (MJDImprint){0};
  if (!matrix->given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(matrix->given, &x, &imprint->diagonal));
  PetscCall(VecDuplicate(imprint->diagonal, &own));
  PetscCall(GetDiagonal(pencil, matrix, imprint->diagonal));
  for (PetscInt k = 0; k < MJD_SAMPLES; k++) {
    PetscCall(VecDuplicate(own, &imprint->images[k]));
    PetscCall(Sample(pencil, k, x));
    PetscCall(Scale(right, x));
    PetscCall(MatMult(matrix->given, x, imprint->images[k]));
    PetscCall(VecPointwiseMult(own, imprint->diagonal, x));
    PetscCall(VecAXPY(imprint->images[k], -1.0, own));
    PetscCall(Scale(right, imprint->images[k]));
    pencil->products += matrix == &pencil->A;
  }
  for (int side = 0; side < 2; side++) PetscCall(Scale(right, imprint->diagonal));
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
   Replaces the imprint by that of the present M, and bounds the norm of the change. The largest change of an entry of
   an image is about the largest norm of a row of that change. A shell's rows may be full, so all of them count.
*/
PetscErrorCode MJDImprintRenew(MJDPencil *pencil, const MJDMatrix *matrix, Vec right, MJDImprint *imprint,
                               PetscReal *change)
{
  const PetscReal row = pencil->rows.entries / (PetscReal)pencil->n / (pencil->B.mat ? 2 : 1);
  MJDImprint      old = *imprint;
  PetscReal       norm, rest = 0;

  PetscFunctionBegin;
  *change = 0;
  if (!matrix->given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDImprintTake(pencil, matrix, right, imprint));
  for (PetscInt k = 0; k < MJD_SAMPLES; k++) {
    PetscCall(Distance(old.images[k], imprint->images[k], pencil->packable ? NORM_INFINITY : NORM_2, &norm));
    if (!(norm <= rest)) rest = norm;
  }
  PetscCall(Distance(old.diagonal, imprint->diagonal, NORM_INFINITY, change));
  *change += pencil->packable ? rest * sqrt(PetscMax(row, 1)) : rest;
  PetscCall(MJDImprintDestroy(&old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDImprintDestroy(MJDImprint *imprint)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&imprint->diagonal));
  for (PetscInt k = 0; k < MJD_SAMPLES; k++) PetscCall(VecDestroy(&imprint->images[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
