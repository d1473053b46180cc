/* What every layer above the kernels shares. */
#ifndef MJD_COMMON_H
#define MJD_COMMON_H

#include <complex.h>
#include <float.h>
#include <math.h>
#include <slepcmjd.h>
#include <petsc/private/petscimpl.h>
#include "compat.h"

/* Eigenvalues and shifts are complex in real builds too. */
typedef double _Complex MJDComplex;

#if !defined(CMPLX) /* glibc hides it from clang */
  #define CMPLX(x, y) __builtin_complex((double)(x), (double)(y))
#endif

#define MJD_EPS PETSC_MACHINE_EPSILON

extern PetscLogEvent MJD_Survey, MJD_Extract, MJD_Residuals, MJD_Restart, MJD_Expand, MJD_Verify;
extern PetscLogEvent MJD_Correct, MJD_Operator, MJD_Factor, MJD_Invert, MJD_Pack, MJD_Chebyshev, MJD_LeastSquares;

static inline PetscBool MJDFinite(PetscReal x)
{
  return isfinite(x) ? PETSC_TRUE : PETSC_FALSE;
}

/* True on every rank if `mine` is true on all of them. */
static inline PetscErrorCode MJDAll(MPI_Comm comm, PetscBool mine, PetscBool *all)
{
  int flag = mine ? 1 : 0;

  PetscFunctionBegin;
  *all = mine;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &flag, 1, MPI_INT, MPI_MIN, comm));
  *all = flag ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes an object read the options that its owner reads, behind the owner's prefix and this one. */
static inline PetscErrorCode MJDShareOptions(PetscObject owner, const char *prefix, void *object)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectSetOptions(object, owner->options));
  PetscCall(PetscObjectSetOptionsPrefix(object, owner->prefix));
  PetscCall(PetscObjectAppendOptionsPrefix(object, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
