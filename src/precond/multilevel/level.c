/* The storage of a level. */
#include "precond/multilevel/level.h"

PetscErrorCode MJDLevelCreate(int32_t n, int sides, MJDLevel *level)
{
  PetscFunctionBegin;
  *level = (MJDLevel){.n = n};
  PetscCall(PetscMalloc1(n, &level->width));
  for (int s = 0; s < 2; s++) PetscCall(PetscMalloc1(n, &level->position[s]));
  for (int s = 0; s < sides; s++) {
    PetscCall(PetscCalloc1(n + 1, &level->side[s].start));
    PetscCall(PetscCalloc1(2 * (size_t)n, &level->side[s].inverse));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDLevelDestroy(MJDLevel *level)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(level->width));
  for (int s = 0; s < 2; s++) {
    PetscCall(PetscFree(level->position[s]));
    PetscCall(PetscFree(level->side[s].start));
    PetscCall(PetscFree(level->side[s].row));
    PetscCall(PetscFree(level->side[s].value));
    PetscCall(PetscFree(level->side[s].inverse));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDLevelTrim(MJDLevel *level, int sides)
{
  PetscFunctionBegin;
  for (MJDTriangle *t = level->side; t < level->side + sides; t++) {
    PetscCall(PetscRealloc(sizeof(int32_t) * (t->start[level->blocks] + 1), &t->row));
    PetscCall(PetscRealloc(sizeof(MJDEntry) * (t->values + 1), &t->value));
    PetscCall(PetscRealloc(sizeof(int32_t) * (level->blocks + 1), &t->start));
    PetscCall(PetscRealloc(sizeof(MJDEntry) * (2 * level->eliminated + 1), &t->inverse));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MJDLevelSetPivot(MJDLevel *level, int sides, int32_t p, int width, const MJDEntry D[4])
{
  MJDEntry *inverse = level->side[0].inverse + 2 * (size_t)p;

  if (width == 1) inverse[0] = 1 / D[0];
  else {
    const PetscScalar determinant = (PetscScalar)D[0] * D[3] - (PetscScalar)D[1] * D[2];

    inverse[0] = (MJDEntry)(D[3] / determinant);
    inverse[1] = (MJDEntry)(-D[1] / determinant);
    inverse[2] = (MJDEntry)(-D[2] / determinant);
    inverse[3] = (MJDEntry)(D[0] / determinant);
  }
  for (int r = 0; r < width && sides == 2; r++)
    for (int c = 0; c < width; c++) level->side[1].inverse[2 * (p + r) + c] = MJDConjugate(inverse[2 * c + r]);
}
