/*
   The correction equations as a MATSHELL, and the preconditioner projected to match as a PCSHELL.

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

#include <petsc/private/petscimpl.h>
#include "operator/preconditioner.h"

/* One approximate eigenpair to correct, in `width` columns of the block from `first` on */
typedef struct {
  PetscInt   first, width;
  MJDComplex theta, shift;
  PetscReal  residual;  /* the norm of r, for a unit u */
  PetscReal  reduction; /* by which the inner solver should lower it; 1 or more if the pair only rides along */
} MJDTask;

/* I - X Y^H over the first `count` columns */
typedef struct {
  BV           X, Y;
  PetscInt     count;
  PetscScalar *overlap; /* room for `count` numbers */
} MJDDeflation;

/*
   A polynomial in x = (A - centre I) / radius that is large at the wanted eigenvalues and small at the others:
     sharpness > 0   a Kaiser window around x = cos(angle), of half-width sharpness / degree in angle
     gap > 0         T_(degree/2)(2 (x^2 - gap^2) - 1), which is small for gap < |x| < sqrt(1 + gap^2)
     otherwise       T_degree(x), which is small on [-1, 1]
*/
typedef struct {
  PetscInt  degree;
  PetscReal centre, radius, angle, sharpness, gap;
} MJDFilter;

typedef struct {
  MJDPencil         *pencil;
  MJDPreconditioner *K;
  EPSMJDEquation     form;
  PetscReal          tikhonov; /* h, scaled as A is */
  PetscBool          rankone;

  /* The block. Z holds B U, deflated, and is U itself without B. */
  MJDDeflation right, left;
  BV           U, Z;
  MJDTask     *tasks;
  PetscInt     count;
  MJDFilter    filter;

  /* The selected task. P = I - u ud^H, L = I - z zd^H; the rank-one term is u w^H. */
  MJDComplex shift;
  MJDVec     u, ud, z, zd, w, Kz, work[4];
  MJDComplex udKz;

  Mat shell;
  PC  projected;
} MJDEquation;

static inline PetscBool MJDIsSquare(EPSMJDEquation form)
{
  return form == EPS_MJD_EQUATION_SQUARED || form == EPS_MJD_EQUATION_SQUARED_SPLIT || form == EPS_MJD_EQUATION_NORMAL;
}

PetscErrorCode MJDEquationCreate(MJDPencil *pencil, MJDPreconditioner *K, MJDEquation *equation);
PetscErrorCode MJDEquationReleaseVectors(MJDEquation *equation);
PetscErrorCode MJDEquationDestroy(MJDEquation *equation);
PetscErrorCode MJDEquationSelect(MJDEquation *equation, const MJDTask *task);
PetscErrorCode MJDEquationRightSide(MJDEquation *equation, Mat R, const MJDTask *task, Vec b);
PetscErrorCode MJDEquationStore(MJDEquation *equation, Vec x, PetscReal factor, const MJDTask *task, Mat T);

#endif
