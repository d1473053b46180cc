/* Extraction: the approximate eigenpairs in the search space, best first, and their residuals. */
#ifndef MJD_EXTRACT_H
#define MJD_EXTRACT_H

#include "davidson/criterion.h"
#include "davidson/ds.h"
#include "davidson/space.h"

/* What is done to the leading vectors after the projected problem has given them */
typedef enum {
  MJD_POLISH_NONE,
  MJD_POLISH_CLUSTER, /* those of a multiple eigenvalue are put in the order of their residuals */
  MJD_POLISH_REFINED  /* the first becomes the refined vector of its value */
} MJDPolish;

/*
   The columns of V Y are eigenvectors for a Hermitian problem and Schur vectors otherwise, in the
   user's order. Y is unitary, except that its leading columns are orthogonal in MJDSpaceMetric().
*/
typedef struct {
  DS            ds;
  MJDOrder      order;
  MJDPolish     polish;
  PetscInt      room;
  PetscInt      sorted; /* the leading Ritz values that are in their places: all, unless LAPACK declined a swap */
  MJDRitzValue *ritz;
  MJDDense      Y;
} MJDExtraction;

/* The leading Ritz pairs: A U = Z S + R, and B U = Z T. Z is U without B, and B U for a definite pencil. */
typedef struct {
  BV       U, Z, R, T; /* T is for the corrections */
  MJDDense S, TB;
  MJDPair *pairs;
  PetscInt count;
} MJDBlock;

/* The number of leading Ritz values, one more if that would cut a pair */
static inline PetscInt MJDWhole(const MJDExtraction *extraction, PetscInt count)
{
  return count > 0 && extraction->ritz[count - 1].width == 2 ? count + 1 : count;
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

/* block.c */
PetscErrorCode MJDBlockCreate(MJDSpace *space, MJDBlock *block);
PetscErrorCode MJDBlockKeepVectors(MJDBlock *block);
PetscErrorCode MJDBlockDestroy(MJDBlock *block);
PetscErrorCode MJDBlockFill(const MJDSpace *space, const MJDExtraction *extraction, PetscInt count, MJDBlock *block);
PetscErrorCode MJDBlockLoad(const MJDSpace *space, MJDSlice X, const MJDRitzValue *values, PetscBool deflate,
                            MJDBlock *block);
PetscErrorCode MJDBlockResolvePair(MJDBlock *block, PetscInt first);

#endif
