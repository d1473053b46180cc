/*
   One level of M ~ L D V^H. L and V are unit lower triangular, and equal if M is Hermitian. D has blocks of order 1
   and 2. Side 0 holds L and D^-1, and side 1 holds V and D^-H, so the adjoint only exchanges the sides.
*/
#ifndef MJD_MULTILEVEL_LEVEL_H
#define MJD_MULTILEVEL_LEVEL_H

#include "precond/multilevel/pivots.h"

/* The columns of a block share their rows, start[b] <= e < start[b + 1], and have their values side by side. */
typedef struct {
  int32_t  *start, *row;
  MJDEntry *value;
  MJDEntry *inverse; /* entry (r, c) of the block at position p is inverse[2 (p + r) + c] */
  int32_t   values;
} MJDTriangle;

typedef struct {
  int32_t     n, eliminated, blocks;
  uint8_t    *width;
  int32_t    *position[2]; /* of each row and column: the eliminated ones, then those of the Schur complement */
  MJDTriangle side[2];     /* the second is empty if M is Hermitian */
} MJDLevel;

/* What a factorization has spent, or may spend */
typedef struct {
  double entries, bytes, operations;
  double peak; /* the most bytes before a release */
} MJDExpense;

static inline void MJDRelease(MJDExpense *cost, double bytes)
{
  cost->peak = PetscMax(cost->peak, cost->bytes);
  cost->bytes -= bytes;
}

static inline PetscBool MJDAffordable(MJDExpense cost, MJDExpense budget)
{
  return cost.entries <= budget.entries && cost.bytes <= budget.bytes && cost.operations <= budget.operations
           ? PETSC_TRUE
           : PETSC_FALSE;
}

typedef struct {
  int        sides; /* 1 if M is Hermitian, else 2 */
  float      drop_tolerance, inverse_bound;
  MJDExpense budget;
} MJDRules;

/* Eliminates the pivots that keep the inverse bounded, and leaves the lower triangles of the Schur complement S and,
   with two sides, of S^H. Adds to *spent, and stops short with nothing usable once that is over the budget. */
PetscErrorCode MJDEliminate(const MJDSparse *M, const MJDPivots *pivots, MJDRules rules, MJDLevel *level,
                            MJDSparse lower[2], MJDExpense *spent);

/* Eliminates all of M by LAPACK, if the budget allows. Adds to *spent either way. */
PetscErrorCode MJDEliminateDense(const MJDSparse *M, MJDRules rules, MJDLevel *level, MJDExpense *spent);

/* Room for a level of order n, but for the rows and values of its triangles */
PetscErrorCode MJDLevelCreate(int32_t n, int sides, MJDLevel *level);
PetscErrorCode MJDLevelDestroy(MJDLevel *level);

/* Cuts the arrays down to what is in use. */
PetscErrorCode MJDLevelTrim(MJDLevel *level, int sides);

/* Stores a block's inverse at position p, and its adjoint on the second side. Entry (r, c) of D is D[2 r + c]. */
void MJDLevelSetPivot(MJDLevel *level, int sides, int32_t p, int width, const MJDEntry D[4]);

#endif
