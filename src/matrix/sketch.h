/* A few vectors that tell later by how much a Hermitian matrix R M R has changed. R is diagonal, or NULL for I. */
#ifndef MJD_SKETCH_H
#define MJD_SKETCH_H

#include "matrix/pencil.h"

#define MJD_SAMPLES 2

/* All are NULL if M is the identity. */
typedef struct {
  Vec diagonal;            /* zero if M does not tell it */
  Vec images[MJD_SAMPLES]; /* of fixed random vectors, under the rest */
} MJDSketch;

PetscErrorCode MJDSketchTake(MJDPencil *pencil, const MJDMatrix *matrix, Vec right, MJDSketch *sketch);
PetscErrorCode MJDSketchRenew(MJDPencil *pencil, const MJDMatrix *matrix, Vec right, MJDSketch *sketch,
                              PetscReal *change);
PetscErrorCode MJDSketchDestroy(MJDSketch *sketch);

#endif
