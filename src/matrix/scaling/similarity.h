/*
   Diagonal similarities D^-1 M D that make the moduli of a pencil's entries symmetric.

   A chain whose entries above and below the diagonal differ by a factor g has rows and columns with like sums. Its D
   still spans g^(n/2), and the condition numbers of its eigenvalues are about that large. D may so exceed the range of
   double precision, whereas D^-1 M D needs only the ratios of neighbouring entries of D.
*/
#ifndef MJD_SCALING_SIMILARITY_H
#define MJD_SCALING_SIMILARITY_H

#include "common.h"

/* mantissa 2^exponent, with a mantissa in [1/2, 1) and a whole exponent */
typedef struct {
  double mantissa, exponent;
} MJDWide;

typedef struct {
  MJDWide  *d;    /* this rank's entries of D, none above 1; NULL on every rank if there is no D */
  PetscReal bits; /* log2 of the largest entry over the smallest */
} MJDSimilarity;

/*
   Finds a D with which |A| and |B| become symmetric, except for entries whose mirror image is zero. B may be NULL.
   With `fitted` it finds the D that brings |A - shift B| nearest to that, at the cost of solves with its graph.
   There is no D if its entries would hardly differ, or if it would make some entry much larger.
*/
PetscErrorCode MJDFindSimilarity(Mat A, Mat B, PetscBool fitted, PetscScalar shift, MJDSimilarity *D);

/* M <- D^-1 M D */
PetscErrorCode MJDApplySimilarity(MJDSimilarity D, Mat M);

/* D = c 2^excess diag(bounded) for some c, where `bounded` can be squared without overflow and excess <= 0 */
PetscErrorCode MJDSplitSimilarity(MJDSimilarity D, Vec bounded, Vec excess);

#endif
