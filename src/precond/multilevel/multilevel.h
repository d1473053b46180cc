/*
   A multilevel incomplete factorization K of M = A - shift B in single precision: L D L^H if M is Hermitian, L D U if
   not. Every rank holds all of it, and the columns of a block are dealt out to the ranks. See docs/multilevel.md.
*/
#ifndef MJD_MULTILEVEL_H
#define MJD_MULTILEVEL_H

#include "common.h"

#define PCMJDMULTILEVEL "mjdmultilevel"

PetscErrorCode PCCreate_MJDMultilevel(PC pc);

typedef struct MJDMultilevelData *MJDMultilevel;

/* An operation is a multiply-add on a sparse entry, so a product with M takes one for each nonzero. */
typedef struct {
  PetscBool hermitian;      /* A and B are; a shift that is not real overrides it */
  PetscReal drop_tolerance; /* on the entries of the scaled matrix; negative to have it chosen and adapted */
  PetscReal inverse_bound;  /* a pivot that would raise the estimate of |L^-1| above it waits for the next level */
  PetscReal max_fill;       /* the most entries of the factors for each nonzero of M */
  double    max_bytes;      /* on each rank, during the set-up and after it */
  double    max_operations;
  PetscBool predict; /* factor small samples first, and give up if they fill in or forecast too high a cost */
} MJDMultilevelSettings;

typedef enum {
  MJD_MULTILEVEL_DONE,
  MJD_MULTILEVEL_FILLS_IN, /* or is over a budget */
  MJD_MULTILEVEL_BREAKDOWN /* M is structurally singular or not finite, or the elimination overflowed */
} MJDMultilevelStatus;

/* When to stop MJDMultilevelSolve(), and what it did. Residuals are those of the scaled system, as the recurrence
   estimates them. */
typedef struct {
  PetscInt  steps;     /* applications of K^-1 to a column */
  PetscReal reduction; /* of the residual norm: the geometric mean over the columns */
} MJDMultilevelEffort;

/* The same on every rank. After a failure, the figures are those reached by then. */
typedef struct {
  MJDMultilevelStatus status;
  PetscInt            levels, dense_order; /* the dense last level is one of the levels */
  PetscReal           drop_tolerance;
  PetscReal           fill;  /* entries of L, D and U (L^H counts as U) for each nonzero of M */
  double              bytes; /* the most on each rank, in the set-up or in a solve */
  double              operations;
  PetscBool           nearly_definite; /* the prediction gave up since the shift is near an end of the spectrum */
  MJDMultilevelEffort trial; /* of a solve to 0.01 in at most 30 steps; zero if the drop tolerance was given */
} MJDMultilevelReport;

/* Not Hermitian, no budgets, no prediction. */
MJDMultilevelSettings MJDMultilevelDefaults(void);

/* Collective. A and B are AIJ matrices with the same rows, and a NULL B is the identity. Neither is kept or changed.
   *multilevel is NULL unless the status is MJD_MULTILEVEL_DONE. */
PetscErrorCode MJDMultilevelCreate(Mat A, Mat B, PetscScalar shift, MJDMultilevelSettings settings,
                                   MJDMultilevel *multilevel, MJDMultilevelReport *report);
PetscErrorCode MJDMultilevelDestroy(MJDMultilevel *multilevel);

/* Collective. Y = K^-1 X, or K^-H X, on this rank's rows of column-major arrays. Y may be X. */
PetscErrorCode MJDMultilevelApply(MJDMultilevel multilevel, PetscBool adjoint, PetscInt columns, const PetscScalar *X,
                                  PetscInt ldx, PetscScalar *Y, PetscInt ldy);

/* Likewise Y ~ M^-1 X, or M^-H X, by a Krylov method preconditioned with K. It is not linear in X. It stops at
   limit.steps, or at limit.reduction once no column is ten times above that. Below about 1e-4 the true residual no
   longer follows. `done` may be NULL, and is the same on every rank. */
PetscErrorCode MJDMultilevelSolve(MJDMultilevel multilevel, PetscBool adjoint, PetscInt columns, const PetscScalar *X,
                                  PetscInt ldx, PetscScalar *Y, PetscInt ldy, MJDMultilevelEffort limit,
                                  MJDMultilevelEffort *done);

#endif
