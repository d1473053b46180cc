/* All levels of the factorization of a scaled matrix, on one rank. */
#ifndef MJD_MULTILEVEL_LEVELS_H
#define MJD_MULTILEVEL_LEVELS_H

#include "precond/multilevel/level.h"
#include "precond/multilevel/multilevel.h"

#define MJD_MAX_LEVELS 64

/* One permutation, level[0].position, numbers the rows of all triangles, so together they are one L and one V. */
typedef struct {
  int      count, sides;
  int32_t  dense_order;
  MJDLevel level[MJD_MAX_LEVELS];
} MJDLevels;

/* Factors M, given H = M^H. Adds to *spent. The levels must be destroyed whatever the status. */
PetscErrorCode MJDLevelsCreate(const MJDSparse *H, MJDRules rules, MJDLevels *levels, MJDExpense *spent,
                               MJDMultilevelStatus *status);
PetscErrorCode MJDLevelsDestroy(MJDLevels *levels);

#endif
