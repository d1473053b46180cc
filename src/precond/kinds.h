/* The kinds of preconditioner, and what they share. */
#ifndef MJD_KINDS_H
#define MJD_KINDS_H

#include "precond/preconditioner.h"

extern const MJDPreconditionerOps MJDIdentityOps, MJDRowsOps, MJDUserOps, MJDILUOps, MJDExactOps, MJDFactorOps,
  MJDIncompleteOps, MJDMultigridOps, MJDIterativeOps;

/* apply.c */
PetscErrorCode MJDApplyToEach(MJDPreconditioner *K, PetscBool adjoint, PetscInt count, MJDColumns X);
PetscErrorCode MJDMeasureError(MJDPreconditioner *K, MJDComplex shift, PetscReal *error);

/* assembled.c */
PetscErrorCode MJDAssembleShifted(const MJDPencil *pencil, MJDComplex shift, PetscInt width, Mat *M);
PetscErrorCode MJDCreateFactorPC(PetscObject owner, Mat M, PetscBool complete, PC *pc);
PetscErrorCode MJDApplyPC(PC pc, PetscBool adjoint, Vec x, Vec y, PetscBool *failed);

#endif
