/* The order of the rows in a panel. */
#ifndef MJD_ORDER_H
#define MJD_ORDER_H

#include "matrix/packed.h"

/* The local rows of a matrix, with their entries in local columns */
typedef struct {
  PetscInt        count;
  const PetscInt *start, *column;
  const int32_t  *length; /* of each whole row */
  const PetscInt *border; /* not zero for a row on the border */
} MJDRowGraph;

/* Sets the packed matrix's `place`, `inner` and `rows`. */
PetscErrorCode MJDOrderRows(MJDRowGraph graph, MJDPacked *packed);

#endif
