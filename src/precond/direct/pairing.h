/* What an ordering must do for the rows of a matrix whose diagonal entries are too weak to be pivots. */
#ifndef MJD_DIRECT_PAIRING_H
#define MJD_DIRECT_PAIRING_H

#include "precond/direct/rows.h"
#include "precond/graph/graph.h"

typedef struct {
  const MJDRows *matrix; /* equilibrated, with all rows on this rank */
  int32_t        count;
  int32_t       *weak;    /* a list of those rows */
  int32_t       *partner; /* of each row in a 2 x 2 pivot, or MJD_NO_VERTEX; NULL if no row is weak */
} MJDWeakRows;

/* Whether the diagonal entry of local row k is far smaller than another entry of the row */
bool MJDRowIsWeak(const MJDRows *matrix, PetscInt k);

/* Finds the weak rows, and pairs those that are coupled mainly to other weak rows. `matrix` may be NULL. */
bool MJDWeakRowsCreate(const MJDRows *matrix, MJDWeakRows *rows);
void MJDWeakRowsFree(MJDWeakRows *rows);

/*
   The other weak rows are constraints. Each gets a pivot from the elimination of a neighbour, and is paired with the
   earliest that is still free. `step` gives the time at which each row is eliminated, in even numbers. A constraint
   that would come too early is moved to the odd number after its neighbour's. `moved` counts those.
*/
bool MJDPostponeConstraints(const MJDWeakRows *rows, int32_t *step, int32_t *moved);

#endif
