/* Extraction: the approximate eigenpairs in the search space, best first, and their residuals. */
#ifndef MJD_EXTRACT_H
#define MJD_EXTRACT_H

#include <slepcds.h>
#include "davidson/space.h"

/*
   The user's order of eigenvalues. Keys are what it compares: the eigenvalues themselves, unless
   `key` computes them from the vectors.
*/
typedef struct {
  PetscErrorCode (*compare)(void *context, MJDComplex a, MJDComplex b,
                            PetscInt *sign); /* negative if a is the better */
  PetscErrorCode (*key)(void *context, MJDComplex value, const MJDVec *x, MJDComplex *key);
  void *context;
} MJDOrder;

/*
   The columns of V Y are eigenvectors for a Hermitian problem and Schur vectors otherwise, in the
   user's order. Y is unitary, except that its leading columns are orthogonal in MJDSpaceMetric().
*/
typedef struct {
  DS            ds;
  MJDOrder      order;
  PetscBool     refined;
  PetscBool     sharp; /* the vectors of a leading multiple eigenvalue are put in the order of their residuals */
  PetscInt      room;
  PetscInt      sorted; /* the leading candidates that are in their places: all, unless LAPACK declined a swap */
  MJDRitzValue *candidates;
  MJDDense      Y;
} MJDExtraction;

/* The leading candidates as vectors: A U = Z S + R, and B U = Z T. Z is U without B, and B U for a definite pencil. */
typedef struct {
  BV        U, Z, R, T; /* T is for the corrections */
  MJDDense  S, TB;
  MJDPair  *pairs;
  PetscInt  count;
  PetscBool compact; /* U and Z are the leading columns of V, and T is R */
} MJDBlock;

/* The number of leading candidates, one more if that would cut a pair */
static inline PetscInt MJDWhole(const MJDExtraction *extraction, PetscInt count)
{
  return count > 0 && extraction->candidates[count - 1].width == 2 ? count + 1 : count;
}

/* extract.c */
PetscErrorCode MJDExtract(MJDSpace *space, PetscInt leading, MJDExtraction *extraction);
PetscErrorCode MJDExtractEigenvectors(const MJDSpace *space, const MJDExtraction *extraction, MJDDense X);
PetscErrorCode MJDExtractionDestroy(MJDExtraction *extraction);

/* schur.c, folded.c, cluster.c and refined.c */
PetscErrorCode MJDSchurReorder(PetscInt m, PetscInt places, PetscReal tie, PetscInt *rank, MJDExtraction *extraction);
PetscErrorCode MJDExtractFolded(const MJDSpace *space, MJDExtraction *extraction);
PetscErrorCode MJDSharpenCluster(const MJDSpace *space, MJDExtraction *extraction);
PetscErrorCode MJDRefine(const MJDSpace *space, MJDExtraction *extraction);

/* ds.c */
PetscErrorCode MJDDSPrepare(DS ds, DSType type, PetscInt m);
PetscErrorCode MJDDSExchange(DS ds, DSMatType which, PetscBool fetch, PetscInt m, MJDDense M);
PetscErrorCode MJDSolveGeneral(DS ds, PetscScalar *re, PetscScalar *im);
PetscErrorCode MJDSolveHermitian(DS ds, PetscInt m, MJDDense H, PetscScalar *values, MJDDense vectors);

/* block.c */
PetscErrorCode MJDBlockCreate(MJDSpace *space, PetscBool compact, MJDBlock *block);
PetscErrorCode MJDBlockKeepVectors(MJDBlock *block);
PetscErrorCode MJDBlockDestroy(MJDBlock *block);
PetscErrorCode MJDBlockFill(const MJDSpace *space, const MJDExtraction *extraction, PetscInt count, MJDBlock *block);
PetscErrorCode MJDBlockResolvePair(MJDBlock *block, PetscInt first);

#endif
