/*
   A copy of an AIJ pencil in the kernels' format and precision, with its halo exchange.

   A panel has the inner rows; the border rows, which other ranks read or which read theirs; one row of zeros; and the
   halo. Rows that only fill up a slice stay zero.
*/
#ifndef MJD_PACKED_H
#define MJD_PACKED_H

#include <petscsf.h>
#include "matrix/kernels/kernels.h"
#include "matrix/pencil.h"

#define MJD_CACHE_BYTES 8e6 /* of the last cache, that a rank may hope for */
#define MJD_LEAST_DEPTH 6   /* fewer steps in a pass do not make up for its broken strides */
#define MJD_MOST_STEPS  12

typedef struct {
  const MJDKernels *kernels; /* NULL until packed */
  MJDSliced         A, B;
  PetscInt          count, halo; /* of the matrix's local rows, and of the rows fetched */
  int32_t          *place;       /* of each local row in a panel */
  int32_t           inner, rows; /* where the inner and the border rows end */
  int32_t          *reach;       /* the last tile that shares an entry with each tile, or with one before it */
  PetscInt          depth;       /* the steps that one pass through the cache can take */
  PetscInt          entries;
  PetscInt          crossing; /* about the rows with an entry in the other half of the matrix, if there are threads */
  PetscSF           sf;       /* NULL on one rank */
  MPI_Datatype      row;
} MJDPacked;

/*
   The packed pencil is factor D (A - origin I) D and D B D, or their adjoints; D = diag(scaling) or I.
   If `merged`, it is the one matrix factor D (A - origin B) D.
*/
typedef struct {
  PetscBool        merged;
  PetscReal        factor;
  PetscReal        origin;
  Vec              scaling;
  const MJDPacked *adjoint_of; /* if not NULL, the adjoints are packed, in the order of this */
} MJDPacking;

static inline size_t MJDPanelRows(const MJDPacked *packed)
{
  return (size_t)packed->rows + 1 + (size_t)packed->halo;
}

/* A halved panel is two panels of half the lanes, one after the other. This is row i of one of them. */
static inline void *MJDHalfRow(const MJDPacked *packed, const void *panel, int half, size_t i)
{
  return (char *)panel + ((size_t)half * MJDPanelRows(packed) + i) * (MJD_ROW_BYTES / 2);
}

/* The rows of a recurrence that fit in the cache, for a matrix with that many entries */
static inline PetscReal MJDCachedRows(const MJDPacked *packed, PetscInt entries)
{
  const PetscReal entry = sizeof(uint32_t) + (PetscReal)packed->A.values * MJD_ROW_BYTES / packed->kernels->lanes;

  return MJD_CACHE_BYTES / (2.5 * MJD_ROW_BYTES + entry * (PetscReal)entries / (PetscReal)PetscMax(packed->count, 1));
}

/* packed.c */
PetscErrorCode MJDPackedCreate(const MJDPencil *pencil, const MJDKernels *kernels, MJDPacking how, MJDPacked *packed);
PetscErrorCode MJDPackedDestroy(MJDPacked *packed);

/* sweep.c */
PetscErrorCode MJDPackedSchedule(MJDPacked *packed);
PetscErrorCode MJDPackedRecur(const MJDPacked *packed, PetscInt count, MJDRecurrence *steps);
PetscBool      MJDPackedPrefersHalves(const MJDPacked *packed);
PetscErrorCode MJDPackedRecurHalves(const MJDPacked *packed, PetscInt count, const MJDRecurrence *steps);
PetscErrorCode MJDPackedMultiply(const MJDPacked *packed, MJDProduct *step, void *x);
void           MJDAddLanes(int parts, const MJDLanes *sums, MJDLanes *total);
void           MJDPackedUpdate(const MJDPacked *packed, MJDUpdate *step);

#endif
