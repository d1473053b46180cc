/*
   The Krylov decomposition, T U = U H + N C, and what its files share.

   V = [L U N] has the locked vectors L, the m active ones U, and the next block N. It is B-orthonormal for a definite
   pencil, so that H is Hermitian, and orthonormal otherwise. T is deflated by L and by the request's fixed vectors.
*/
#ifndef MJD_KRYLOVIMPL_H
#define MJD_KRYLOVIMPL_H

#include "davidson/ds.h"
#include "davidson/extract.h"
#include "davidson/krylov/krylov.h"

/* A list of Ritz values of T */
typedef struct {
  MJDRitzValue *ritz;
  PetscInt      count;
} MJDValueList;

struct MJDKrylov {
  MJDKrylovRequest request;
  MJDPencil       *pencil;
  PetscBool        inverted; /* the pole is finite */
  PetscBool        metric;   /* the inner product is that of B */
  PetscBool        broken;
  PetscInt         steps;

  /* The decomposition */
  BV           V;
  BV           W, BW; /* the block that is on its way into V, and then N; B times that for a definite pencil */
  MJDValueList locked;
  PetscInt     m, limit; /* the most columns of L and U together */
  PetscInt     coupled;  /* the columns of C before this one are zero */
  MJDDense     H;        /* with C below it */

  /* The last extraction: H Y = Y S, with the largest eigenvalues first, and R = C Y */
  MJDExtraction extraction;
  MJDDense      S, R;
  MJDPair      *pairs;     /* estimates for the leading Ritz pairs, as pairs of the pencil */
  PetscReal    *accuracy;  /* the residuals at which they converge, over |mu| */
  PetscInt      wanted;    /* the leading ones that belong to the wanted set */
  PetscInt      converged; /* the leading ones of those that have converged */
  PetscReal     edge;      /* the least |mu| of that set */
  PetscReal     cleared;   /* the least |mu| down to which the evidence reaches */
  PetscBool     counted;   /* the set holds all beyond the edge, ties included */
  PetscReal     blur;      /* the relative error of |mu| at the edge, from K and from the offset */
  PetscInt      extra;     /* the wanted ones that are so only because of the blur */
  PetscReal     shortfall; /* the sum of the logarithms of their residuals over those at which they converge */

  /* The polynomial in T that leads from the random block to N, as evidence.c needs it */
  MJDValueList discarded; /* its roots, apart from the eigenvalues of H */
  PetscReal    log_scale; /* the logarithm of |det| of all normalizations on the way */
};

static inline PetscInt MJDKrylovSize(const MJDKrylov *krylov)
{
  return krylov->locked.count + krylov->m;
}

/* |mu| of the Ritz value j */
static inline PetscReal MJDKrylovMagnitude(const MJDKrylov *krylov, PetscInt j)
{
  return cabs(krylov->extraction.ritz[j].value);
}

/* |T y - U S(:, j)| for the Ritz or Schur vector y = U Y(:, j). The two of a conjugate pair share theirs. */
static inline PetscReal MJDKrylovResidual(const MJDKrylov *krylov, PetscInt j)
{
  const PetscInt     width = krylov->extraction.ritz[j].width, count = krylov->request.block * (width == 1 ? 1 : 2);
  const PetscScalar *r = MJDAt(krylov->R, 0, width ? j : j - 1);

  return PetscSqrtReal(PetscRealPart(MJDDenseForm(count, r, (MJDDense){0}, r)));
}

/* arnoldi.c */
PetscErrorCode MJDKrylovReserve(MJDKrylov *krylov, PetscInt limit);
PetscErrorCode MJDKrylovStart(MJDKrylov *krylov, MJDSlice seeds);
PetscErrorCode MJDKrylovStep(MJDKrylov *krylov);
PetscErrorCode MJDValueListAppend(MJDValueList *list, MJDRitzValue value);

/* ritz.c */
PetscErrorCode MJDKrylovExtract(MJDKrylov *krylov);
PetscInt       MJDKrylovCountFrom(const MJDKrylov *krylov, PetscReal least);

/* compress.c */
PetscErrorCode MJDKrylovRestart(MJDKrylov *krylov, PetscInt keep);
PetscErrorCode MJDKrylovLock(MJDKrylov *krylov, PetscInt count);
PetscErrorCode MJDKrylovHandOver(MJDKrylov *krylov, MJDKrylovResult *result);

/* evidence.c */
PetscErrorCode MJDKrylovWeighEvidence(MJDKrylov *krylov, PetscReal *doubt);
PetscBool      MJDKrylovMayLackCopies(const MJDKrylov *krylov);

#endif
