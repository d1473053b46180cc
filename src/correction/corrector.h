/*
   The correction: a PCSHELL whose PCMatApply() turns a block of residuals into corrections by
   running a KSP on the MATSHELL of an MJDEquation.
*/
#ifndef MJD_CORRECTOR_H
#define MJD_CORRECTOR_H

#include "inner/block.h"

typedef enum {
  MJD_INNER_NONE,      /* no steps: t = K^-1 r */
  MJD_INNER_CHEBYSHEV, /* the two methods of the block KSP */
  MJD_INNER_CGLS,
  MJD_INNER_KRYLOV, /* a PETSc KSP of our choice */
  MJD_INNER_USER,   /* the ST's KSP, of the type that the user gave it */
  MJD_INNER_EXACT   /* a factorization, then iterative refinement */
} MJDInner;

/* One way to get a correction */
typedef struct {
  MJDInner              inner;
  EPSMJDEquation        form;
  MJDPreconditionerKind preconditioner;
  KSPType               krylov; /* for MJD_INNER_KRYLOV */
} MJDMethod;

typedef struct {
  PC                pc;
  KSP               ksp, user; /* the one that runs, and the ST's */
  PetscObject       owner;
  MJDMethod         method;
  MJDEquation       equation;
  MJDPreconditioner K;
  MJDBlockSolver    block;
  Vec               b, x;
  PetscReal         initial; /* our KSP's first residual norm */

  /* While the ST's KSP runs, its own PC and limits wait here. */
  PC        displaced;
  PetscReal rtol;
  PetscInt  max_it;

  PetscInt  restart;  /* of our GMRES; read by MJDCorrectorUse() */
  PetscInt  steps;    /* the most that a Krylov solve may take */
  PetscReal attained; /* the reduction that the first task got */
  PetscBool cut;      /* whether the limit ended a solve */
} MJDCorrector;

/* A filter takes one step for each degree. */
static inline PetscInt MJDCorrectorStepLimit(const MJDCorrector *corrector)
{
  return corrector->method.inner == MJD_INNER_CHEBYSHEV ? corrector->equation.filter.degree : corrector->steps;
}

PetscErrorCode MJDCorrectorCreate(PetscObject owner, MJDPencil *pencil, KSP user, MJDCorrector *corrector);
PetscErrorCode MJDCorrectorUse(MJDCorrector *corrector, MJDMethod method, const MJDKernels *kernels, MJDComplex shift);
PetscErrorCode MJDCorrectorApply(MJDCorrector *corrector, BV R, BV T, PetscInt columns);
PetscErrorCode MJDCorrectorRelease(MJDCorrector *corrector);
PetscErrorCode MJDCorrectorDestroy(MJDCorrector *corrector);

#endif
