/*
   The correction: a PCSHELL whose PCMatApply() turns a block of residuals into corrections by
   running a KSP on the MATSHELL of an MJDEquation.
*/
#ifndef MJD_CORRECTOR_H
#define MJD_CORRECTOR_H

#include "correction/projected.h"
#include "correction/block.h"

typedef struct {
  PC             pc;
  KSP            ksp, user; /* the one that runs, and the ST's */
  PetscObject    owner;
  const char    *prefix; /* of our KSP's options after the owner's, if there is no KSP of the user's */
  MJDMethod      method;
  MJDEquation    equation;
  MJDProjected   projected;
  MJDBlockSolver block;
  Vec            b, x;

  /* While the ST's KSP runs, its own PC and limits wait here. */
  PC        displaced;
  PetscReal rtol;
  PetscInt  max_it;

  PetscInt  restart;  /* of our GMRES; read by MJDCorrectorUse() */
  PetscInt  steps;    /* the most that a Krylov solve may take */
  PetscBool purify;   /* the next corrections are, as start vectors always are under such a method */
  PetscReal attained; /* the reduction that the first task got */
  PetscBool cut;      /* whether the limit ended a solve */
} MJDCorrector;

/* A filter takes one step for each degree. */
static inline PetscInt MJDCorrectorStepLimit(const MJDCorrector *corrector)
{
  return corrector->method.inner == MJD_INNER_CHEBYSHEV ? corrector->equation.filter.degree : corrector->steps;
}

PetscErrorCode MJDCorrectorCreate(PetscObject owner, MJDPencil *pencil, KSP user, MJDCorrector *corrector);
PetscErrorCode MJDCorrectorUse(MJDCorrector *corrector, MJDMethod method, const MJDKernels *kernels,
                               MJDPreconditioner *K);
PetscErrorCode MJDCorrectorApply(MJDCorrector *corrector, BV R, BV T, PetscInt first, PetscInt columns);
PetscErrorCode MJDCorrectorPrepareStart(MJDCorrector *corrector, BV T, PetscInt columns);
PetscErrorCode MJDCorrectorPurge(MJDCorrector *corrector, BV X, PetscInt columns);
PetscErrorCode MJDCorrectorRelease(MJDCorrector *corrector);
PetscErrorCode MJDCorrectorDestroy(MJDCorrector *corrector);

#endif
