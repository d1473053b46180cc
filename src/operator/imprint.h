/* A few vectors that tell later by how much a Hermitian matrix R M R has changed. R is diagonal, or NULL for I. */
#ifndef MJD_IMPRINT_H
#define MJD_IMPRINT_H

#include "operator/pencil.h"

#define MJD_SAMPLES 2

/* All are NULL if M is the identity. */
typedef struct {
  Vec diagonal;            /* zero if M does not tell it */
  Vec images[MJD_SAMPLES]; /* of fixed random vectors, under the rest */
} MJDImprint;

PetscErrorCode MJDImprintTake(MJDPencil *pencil, const MJDMatrix *matrix, Vec right, MJDImprint *imprint);
PetscErrorCode MJDImprintRenew(MJDPencil *pencil, const MJDMatrix *matrix, Vec right, MJDImprint *imprint,
                               PetscReal *change);
PetscErrorCode MJDImprintDestroy(MJDImprint *imprint);

#endif
