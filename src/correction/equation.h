/*
   The correction equations as a MATSHELL.

   For a pair (theta, u) with residual r, M = A - shift B. P removes u and the locked vectors from
   a correction; L removes B u and their images from a residual. Without B, L is P.

     standard         L M P t = -r
     standard_split   (P A P - shift I) t = -r
     squared          P^H M^H M P t = -P^H M^H r
     squared_split    (P (A^H A - shift A^H - conj(shift) A) P + |shift|^2 I) t = -P M^H r
     normal           P^H M^H L^H L M P t = -P^H M^H r

   Where conjugate pairs can occur the shell has order 2 n and acts on (real part, imaginary part).
*/
#ifndef MJD_EQUATION_H
#define MJD_EQUATION_H

#include "correction/corrector.h"

typedef struct {
  MJDPencil     *pencil;
  EPSMJDEquation form;
  PetscReal      tikhonov; /* h, scaled as A is */
  PetscBool      rankone;

  /* The block. Z holds B U, deflated, and is U itself without B. */
  MJDDeflation   right, left;
  BV             U, Z;
  const MJDTask *tasks;
  PetscInt       count;

  /* The selected task. P = I - u ud^H, L = I - z zd^H; the rank-one term is u w^H. */
  MJDComplex shift;
  MJDVec     u, ud, z, zd, w, work[4];

  Mat shell;
} MJDEquation;

PetscErrorCode MJDDeflate(const MJDDeflation *locked, PetscBool adjoint, MJDVec *x);
PetscErrorCode MJDEquationCreate(MJDPencil *pencil, MJDEquation *equation);
PetscErrorCode MJDEquationReleaseVectors(MJDEquation *equation);
PetscErrorCode MJDEquationDestroy(MJDEquation *equation);
void           MJDEquationSetBlock(MJDEquation *equation, const MJDCorrectionBlock *block);
PetscErrorCode MJDEquationSelect(MJDEquation *equation, const MJDTask *task);
PetscErrorCode MJDEquationRightSide(MJDEquation *equation, Mat R, const MJDTask *task, Vec b);
PetscErrorCode MJDEquationStore(MJDEquation *equation, Vec x, PetscReal factor, const MJDTask *task, Mat T);

#endif
