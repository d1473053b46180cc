/* The pivots that a level will try, in their order. Side 0 is the rows and side 1 the columns, here and elsewhere. */
#ifndef MJD_MULTILEVEL_PIVOTS_H
#define MJD_MULTILEVEL_PIVOTS_H

#include "multilevel/sparse.h"

typedef struct {
  int32_t  blocks;
  uint8_t *width;    /* of each block: 1 or 2 */
  int32_t *order[2]; /* the row and the column at each position */
  float   *scale[2]; /* of each row and column, under which no entry is much above 1 and the pivots are near it */
} MJDPivots;

/* If M is structurally singular, there are none. Adds to *operations. */
PetscErrorCode MJDPivotsCreate(const MJDSparse *M, PetscBool hermitian, MJDPivots *pivots, PetscBool *singular,
                               double *operations);
PetscErrorCode MJDPivotsDestroy(MJDPivots *pivots);

#endif
