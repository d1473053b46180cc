/* Factors each Schur complement in turn, until one is small or full enough for LAPACK. */
#include "precond/multilevel/levels.h"
#include "precond/subnormals.h"

#define SMALL_ORDER 32
#define DENSE_SHARE 0.6 /* of nonzeros, from which LAPACK is the faster */
#define SLOW_SHARE  0.1 /* after a level that eliminates less, the bound on the inverse is doubled */

/* The pivots and the work arrays of a level, for each row and side */
#define SCRATCH_BYTES (80.0 + 10 * sizeof(MJDEntry))

static PetscBool IsFinite(const MJDEntry *value, size_t count)
{
  for (size_t e = 0; e < count; e++)
    if (!isfinite(MJDMagnitude(value[e]))) return PETSC_FALSE;
  return PETSC_TRUE;
}

static PetscBool LevelIsFinite(const MJDLevel *level, int sides)
{
  for (const MJDTriangle *t = level->side; t < level->side + sides; t++)
    if (!IsFinite(t->value, t->values) || !IsFinite(t->inverse, 2 * (size_t)level->eliminated)) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Unless the level is empty or over the budget, *schur, which M may be, gives way to the new Schur complement. */
static PetscErrorCode AddSparseLevel(const MJDSparse *M, const MJDPivots *pivots, MJDRules rules, MJDLevel *level,
                                     MJDSparse *schur, MJDExpense *spent)
{
  const double scratch  = SCRATCH_BYTES * M->n * rules.sides + (rules.sides - 1) * MJDSparseBytes(M);
  MJDSparse    lower[2] = {{0}, {0}};

  PetscFunctionBegin;
  spent->bytes += scratch;
  PetscCall(MJDEliminate(M, pivots, rules, level, lower, spent));
  if (MJDAffordable(*spent, rules.budget)) MJDRelease(spent, scratch);
  if (level->eliminated && MJDAffordable(*spent, rules.budget)) {
    const double halves = MJDSparseBytes(&lower[0]) + MJDSparseBytes(&lower[rules.sides - 1]);

    spent->bytes += halves - MJDSparseBytes(schur);
    PetscCall(MJDSparseDestroy(schur));
    if (MJDAffordable(*spent, rules.budget)) {
      PetscCall(MJDSparseAddAdjoint(&lower[0], &lower[rules.sides - 1], schur));
      MJDRelease(spent, halves * (1 + rules.sides / 2.0) - MJDSparseBytes(schur));
      spent->bytes += (4.0 + 2 * sizeof(MJDEntry)) * level->eliminated * rules.sides + 13.0 * level->n;
    }
  }
  for (int s = 0; s < 2; s++) PetscCall(MJDSparseDestroy(&lower[s]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the last level up, replaces each level's own positions by the final ones. */
static PetscErrorCode Join(MJDLevels *levels)
{
  const int32_t n = levels->level[0].n;

  PetscFunctionBegin;
  for (MJDLevel *level = levels->level + levels->count - 1; level >= levels->level; level--) {
    const int32_t first = n - level->n, done = level->eliminated;

    for (int s = 0; s < 2; s++) {
      int32_t *const indices[2] = {level->position[s], level->side[s].row};
      const int32_t  counts[2]  = {level->n, s < levels->sides ? level->side[s].start[level->blocks] : 0};

      for (int k = 0; k < 2; k++)
        for (int32_t *i = indices[k], e = 0; e < counts[k]; e++)
          i[e] = i[e] < done ? first + i[e] : level[1].position[s][i[e] - done];
      if (done < level->n) PetscCall(PetscFree(level[1].position[s]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLevels(const MJDSparse *M, MJDRules rules, MJDLevels *levels, MJDExpense *spent,
                                MJDMultilevelStatus *status)
{
  MJDSparse schur = {0};

  PetscFunctionBegin;
  *levels = (MJDLevels){.sides = rules.sides};
  *status = MJD_MULTILEVEL_DONE;
  for (int attempt = 0; M->n && *status == MJD_MULTILEVEL_DONE; attempt++) {
    const int32_t n      = M->n;
    const bool    dense  = n <= SMALL_ORDER || M->start[n] >= DENSE_SHARE * n * n || attempt == MJD_MAX_LEVELS - 1;
    MJDLevel     *level  = &levels->level[levels->count];
    MJDPivots     pivots = {0};
    PetscBool     broken = IsFinite(M->value, M->start[n]) ? PETSC_FALSE : PETSC_TRUE;

    if (!broken && (!dense || !attempt))
      PetscCall(MJDPivotsCreate(M, rules.sides == 1 ? PETSC_TRUE : PETSC_FALSE, &pivots, &broken,
                                rules.budget.operations, &spent->operations));
    if (!broken && MJDAffordable(*spent, rules.budget)) {
      levels->count++;
      PetscCall(dense ? MJDEliminateDense(M, rules, level, spent)
                      : AddSparseLevel(M, &pivots, rules, level, &schur, spent));
    }
    PetscCall(MJDPivotsDestroy(&pivots));
    if (!broken && !MJDAffordable(*spent, rules.budget)) *status = MJD_MULTILEVEL_FILLS_IN;
    else if (broken || !LevelIsFinite(level, rules.sides)) *status = MJD_MULTILEVEL_BREAKDOWN;
    else if (dense) {
      levels->dense_order = n;
      break;
    } else {
      if (level->eliminated < SLOW_SHARE * n) rules.inverse_bound *= 2;
      if (level->eliminated) M = &schur;
      else PetscCall(MJDLevelDestroy(&levels->level[--levels->count]));
    }
  }
  if (*status == MJD_MULTILEVEL_DONE) {
    MJDRelease(spent, MJDSparseBytes(&schur));
    if (levels->count) PetscCall(Join(levels));
  }
  PetscCall(MJDSparseDestroy(&schur));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDLevelsCreate(const MJDSparse *H, MJDRules rules, MJDLevels *levels, MJDExpense *spent,
                               MJDMultilevelStatus *status)
{
  MJDSparse M = {0};

  PetscFunctionBegin;
  if (rules.sides == 2) PetscCall(MJDSparseAddAdjoint(NULL, H, &M));
  spent->bytes += MJDSparseBytes(&M);

  MJDLibrariesFlushSubnormals();
  const PetscErrorCode error = AddLevels(rules.sides == 2 ? &M : H, rules, levels, spent, status);
  MJDLibrariesRestoreSubnormals();
  PetscCall(error);
  MJDRelease(spent, MJDSparseBytes(&M));
  PetscCall(MJDSparseDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDLevelsDestroy(MJDLevels *levels)
{
  PetscFunctionBegin;
  while (levels->count) PetscCall(MJDLevelDestroy(&levels->level[--levels->count]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
