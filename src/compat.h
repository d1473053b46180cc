/* Differences between PETSc and SLEPc releases, from 3.18 on. All other code uses the current spelling. */
#ifndef MJD_COMPAT_H
#define MJD_COMPAT_H

#include <petscksp.h>
#include <slepcbv.h>

#if SLEPC_VERSION_LT(3, 18, 0)
  #error "mjd needs SLEPc 3.18 or later"
#endif
#if !defined(PETSC_USE_REAL_DOUBLE)
  #error "mjd needs a PETSc built in double precision"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#if SLEPC_VERSION_LT(3, 22, 0)
  #define EPSCheckNotStructured(eps) (void)(eps)
  #define MJD_UNSET                  PETSC_DEFAULT /* what an EPS holds for a size that nobody has set */
#else
  #define MJD_UNSET PETSC_DETERMINE
#endif
#if SLEPC_VERSION_LT(3, 23, 0)
  #define EPS_FEATURE_THRESHOLD 0
#endif

#if PETSC_VERSION_LT(3, 26, 0)
  #define KSPOrthogonalizationSetCGSRefinementType KSPGMRESSetCGSRefinementType
  #define KSP_ORTHOGONALIZATION_CGS_REFINE_ALWAYS  KSP_GMRES_CGS_REFINE_ALWAYS
  #define KSP_ORTHOGONALIZATION_CGS_REFINE_NEVER   KSP_GMRES_CGS_REFINE_NEVER
#endif

/* The distance between the columns of BVGetArray() */
static inline PetscErrorCode MJDLeadingDimension(BV bv, PetscInt *ld)
{
#if SLEPC_VERSION_LT(3, 20, 0)
  return BVGetSizes(bv, ld, NULL, NULL);
#else
  return BVGetLeadingDimension(bv, ld);
#endif
}

/*
   From 3.21 on VecMDot() rounds differently where vectors happen to lie side by side in memory. A basis that is
   allocated at once always does, so that solves repeat to the bit.
*/
static inline PetscErrorCode MJDSetGMRESRestart(KSP ksp, PetscInt restart)
{
  PetscFunctionBegin;
  PetscCall(KSPGMRESSetRestart(ksp, restart));
  if (PETSC_VERSION_GE(3, 21, 0)) PetscCall(KSPGMRESSetPreAllocateVectors(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For that reason, VecMDot() for a few vectors that were allocated one by one */
static inline PetscErrorCode MJDDots(Vec y, PetscInt count, const Vec *x, PetscScalar *xHy)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) PetscCall(VecDotBegin(y, x[k], &xHy[k]));
  for (PetscInt k = 0; k < count; k++) PetscCall(VecDotEnd(y, x[k], &xHy[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To convert a parallel BAIJ matrix PETSc assembles it anew, and SLEPc then takes it for changed. */
static inline PetscErrorCode MJDCopyAsAIJ(Mat mat, Mat *copy)
{
  PetscBool touches;
  Mat       twin = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATMPIBAIJ, &touches));
  if (touches) PetscCall(MatDuplicate(mat, MAT_COPY_VALUES, &twin));
  PetscCall(MatConvert(touches ? twin : mat, MATAIJ, MAT_INITIAL_MATRIX, copy));
  PetscCall(MatDestroy(&twin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The type to which a shell's operations are cast */
#if PETSC_VERSION_LT(3, 24, 0)
typedef void (*MJDFunction)(void);
#else
typedef PetscErrorCodeFn *MJDFunction;
#endif

#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *MJDOptionItems;
#else
typedef PetscOptionItems MJDOptionItems;
#endif

#endif
