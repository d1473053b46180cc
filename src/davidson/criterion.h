/* The two criteria of a solve: which eigenvalues are wanted, and when one has converged. */
#ifndef MJD_CRITERION_H
#define MJD_CRITERION_H

#include "davidson/ds.h"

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

typedef struct {
  const MJDPencil *pencil;
  MJDOrder         order; /* on the user's eigenvalues and vectors, as is `error` */
  PetscErrorCode (*error)(void *context, MJDComplex lambda, PetscReal residual, PetscReal *error);
  EPSConv    test; /* which of SLEPc's tests that is; without one, the error is the scaled pencil's residual */
  PetscReal  tol;
  PetscReal  strictness;  /* pairs are locked at the tolerance over this */
  PetscBool  by_distance; /* from `centre`, in place of the order */
  MJDComplex centre;      /* scaled */
  PetscReal  resolution;  /* if positive, a pair's error radius must fall to this share of its distance from `ends` */
  PetscReal  ends[2];     /* of an interval, scaled */
} MJDCriterion;

#define MJD_LENIENT 0 /* as a strictness: no more than the user asks, and the worst rounding */

/* V has rounding errors in all rows, wherever the vector lives. Within an order of magnitude we allow for them. */
static inline PetscReal MJDWorstRounding(const MJDPencil *pencil, const MJDPair *pair)
{
  return MJDRoundingOf(PetscMin(MJDPencilSize(pencil, pair->theta), 16 * pair->size));
}

/* A relative test that rounding cannot meet, because theta is small beside the matrix, is met at that level. */
static inline PetscBool MJDExcusesRounding(const MJDCriterion *criterion)
{
  return criterion->test == EPS_CONV_REL && criterion->tol > MJDRoundingOf(1);
}

MJDOrder       MJDScaledOrder(MJDCriterion *criterion);
PetscErrorCode MJDCompare(const MJDCriterion *criterion, MJDComplex a, MJDComplex b, PetscInt *sign);
PetscErrorCode MJDJudge(const MJDCriterion *criterion, PetscReal strictness, MJDPair *pair);
PetscErrorCode MJDIsBeyond(const MJDCriterion *criterion, const MJDPair *pair, const MJDPair *last, PetscReal margin,
                           PetscBool *beyond);
PetscErrorCode MJDValueIsBeyond(const MJDCriterion *criterion, MJDComplex value, const MJDPair *last,
                                PetscBool *beyond);
PetscErrorCode MJDLastWanted(const MJDCriterion *criterion, const MJDStatus *status, const MJDPair **last);

/* infinite.c */
PetscErrorCode MJDIsInfinite(MJDPencil *pencil, const MJDPair *pair, const MJDVec *x, PetscBool *infinite);
PetscErrorCode MJDIsInNullOfB(MJDPencil *pencil, const MJDPair *lead, BV U, PetscBool *in_null_of_b);

#endif
