/*
   A copy of an AIJ pencil in the kernels' format and precision, with its halo exchange.

   A panel has the local rows followed by the halo rows. Rows that need no halo are swept while
   the halo travels.
*/
#ifndef MJD_PACKED_H
#define MJD_PACKED_H

#include <petscsf.h>
#include "kernels/kernels.h"
#include "operator/pencil.h"

typedef struct {
  const MJDKernels *kernels; /* NULL until packed */
  MJDCsr            A, B;
  MJDRows           inner, border; /* the rows without and with halo columns */
  MJDRows           reversed;      /* the inner ranges, last first */
  PetscInt          rows, halo;
  PetscInt          entries;
  PetscSF           sf; /* NULL on one rank */
  MPI_Datatype      row;
} MJDPacked;

/* The packed pencil is factor D (A - origin I) D and D B D, or their adjoints; D = diag(scaling) or I. */
typedef struct {
  PetscBool adjoint;
  PetscReal factor;
  PetscReal origin;
  Vec       scaling;
} MJDPacking;

PetscErrorCode MJDPackedCreate(const MJDPencil *pencil, const MJDKernels *kernels, MJDPacking how, MJDPacked *packed);
PetscErrorCode MJDPackedDestroy(MJDPacked *packed);
PetscErrorCode MJDPackedRecur(const MJDPacked *packed, MJDRecurrence *step, PetscBool backwards, void *x);
PetscErrorCode MJDPackedMultiply(const MJDPacked *packed, MJDProduct *step, void *x);

#endif
