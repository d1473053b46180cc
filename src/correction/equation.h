/*
   The paper's correction equations, and their normal equations.

   For a pair (theta, u) with residual r, M = A - shift B. P removes u and the locked vectors from
   a correction; L removes B u and their images from a residual. Without B, L is P.

     standard         L M P t = -r
     standard_split   (P A P - shift I) t = -r
     squared          P^H M^H M P t = -P^H M^H r
     squared_split    (P (A^H A - shift A^H - conj(shift) A) P + |shift|^2 I) t = -P M^H r
     normal           P^H M^H L^H L M P t = -P^H M^H r

   The operator acts on a group of tasks at once, each with its own u and shift. As a MATSHELL it is that of one task;
   where conjugate pairs can occur the shell has order 2 n and acts on (real part, imaginary part).
*/
#ifndef MJD_EQUATION_H
#define MJD_EQUATION_H

#include "correction/corrector.h"
#include "correction/group.h"

/* An MJDDeflation, with the entries of its bases at hand */
typedef struct {
  MJDDeflation bases;
  MJDColumns   X, Y;
} MJDLocked;

typedef struct {
  MJDPencil     *pencil;
  EPSMJDEquation form;
  PetscReal      tikhonov; /* h, scaled as A is */
  PetscBool      rankone;

  /* The block. Z holds B U, deflated, and is U itself without B. */
  MJDLocked      right, left;
  BV             U, Z;
  const MJDTask *tasks;
  PetscInt       count;
  PetscScalar   *overlaps; /* of a group with the locked vectors; NULL until the block's first selection */

  /* The selected tasks. P = I - u ud^H, L = I - z zd^H; the rank-one term is u w^H. */
  MJDGroup     group;
  MJDScalars   shift;
  PetscScalar *u, *ud, *z, *zd, *w;
  PetscScalar *Gz;      /* for projected.c */
  PetscScalar *work[4]; /* no function here or there keeps anything in them */
  PetscScalar *memory;  /* of all those vectors */
  PetscInt     room;    /* the columns that each of them has */

  Mat shell;
} MJDEquation;

PetscErrorCode MJDEquationCreate(MJDPencil *pencil, MJDEquation *eq);
PetscErrorCode MJDEquationReleaseVectors(MJDEquation *eq);
PetscErrorCode MJDEquationDestroy(MJDEquation *eq);
void           MJDEquationBeginBlock(MJDEquation *eq, const MJDCorrectionBlock *block);
PetscErrorCode MJDEquationEndBlock(MJDEquation *eq);
PetscErrorCode MJDEquationSelect(MJDEquation *eq, const MJDTask *tasks, PetscInt count);

/* On the vectors of the selected tasks */
PetscErrorCode MJDDeflate(const MJDEquation *eq, const MJDLocked *locked, PetscBool adjoint, PetscScalar *x);
PetscErrorCode MJDEquationMult(MJDEquation *eq, const PetscScalar *x, PetscScalar *y);
PetscErrorCode MJDEquationRightSide(MJDEquation *eq, MJDColumns R, PetscScalar *b);
PetscErrorCode MJDEquationCorrection(MJDEquation *eq, PetscScalar *x);

/* Between the vector of one selected task and a Vec of the shell */
PetscErrorCode MJDEquationFromVec(const MJDEquation *eq, Vec v, PetscScalar *x);
PetscErrorCode MJDEquationToVec(const MJDEquation *eq, const PetscScalar *x, Vec v);

#endif
