/* The pivots that a level will try, in their order. Side 0 is the rows and side 1 the columns, here and elsewhere. */
#ifndef MJD_MULTILEVEL_PIVOTS_H
#define MJD_MULTILEVEL_PIVOTS_H

#include "precond/multilevel/sparse.h"

typedef struct {
  int32_t  blocks;
  uint8_t *width;    /* of each block: 1 or 2 */
  int32_t *order[2]; /* the row and the column at each position */
  float   *scale[2]; /* of each row and column, under which no entry is much above 1 and the pivots are near it */
} MJDPivots;

/* There are none if M is structurally singular, or if *operations, to which it adds, passes the limit. */
PetscErrorCode MJDPivotsCreate(const MJDSparse *M, PetscBool hermitian, MJDPivots *pivots, PetscBool *singular,
                               double limit, double *operations);
PetscErrorCode MJDPivotsDestroy(MJDPivots *pivots);

#endif
