/* The finite eigenvalues of a pencil by dense LAPACK, each with its condition number. */
#ifndef TESTS_REFERENCE_H
#define TESTS_REFERENCE_H

#include <complex.h>
#include "pencil.h"

typedef double complex Complex; /* in real builds too */

/* In a real build, the real part */
static inline PetscScalar AsScalar(Complex value)
{
#if defined(PETSC_USE_COMPLEX)
  return value;
#else
  return creal(value);
#endif
}

typedef struct {
  Complex   value;
  PetscReal condition; /* |x| |y| / |y^H B x|: how far a residual of norm 1 can move the value */
} Eigenvalue;

typedef struct {
  PetscInt    count;
  Eigenvalue *eigenvalues;
  PetscReal   norm_a, norm_b;
} Spectrum;

PetscErrorCode SpectrumCompute(MPI_Comm comm, const Pencil *p, Spectrum *spectrum);
PetscErrorCode SpectrumDestroy(Spectrum *spectrum);

/* y = M x, where NULL stands for the identity; x^H y; the 2-norm, safe from overflow. */
void      DenseApply(PetscInt n, const PetscScalar *M, const Complex *x, Complex *y);
Complex   ComplexDot(PetscInt n, const Complex *x, const Complex *y);
PetscReal ComplexNorm(PetscInt n, const Complex *x);

#endif
