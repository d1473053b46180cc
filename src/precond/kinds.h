/* The kinds of preconditioner, and what they share. */
#ifndef MJD_KINDS_H
#define MJD_KINDS_H

#include "precond/preconditioner.h"

extern const MJDPreconditionerOps MJDIdentityOps, MJDRowsOps, MJDUserOps, MJDILUOps, MJDExactOps, MJDFactorOps,
  MJDIncompleteOps, MJDMultigridOps, MJDIterativeOps;

/* The cost of a kind that, for each entry of A and B, reads that many numbers and keeps that many bytes on a rank */
static inline MJDCost MJDCostForEntries(const MJDPencil *pencil, PetscReal numbers, PetscReal bytes)
{
  const PetscReal entries = pencil->rows.entries;

  return (MJDCost){.setup = 2 * numbers * entries, .entries = numbers * entries, .bytes = bytes * entries};
}

/* apply.c */
PetscErrorCode MJDApplyToEach(MJDPreconditioner *K, PetscBool adjoint, PetscInt count, MJDColumns X);
PetscErrorCode MJDMeasureError(MJDPreconditioner *K, MJDComplex shift, PetscReal *error);

/* assembled.c */
PetscErrorCode MJDAssembleShifted(const MJDPencil *pencil, MJDComplex shift, PetscInt width, Mat *M);
PetscErrorCode MJDCreateFactorPC(PetscObject owner, Mat M, PetscBool complete, PC *pc);
PetscErrorCode MJDApplyPC(PC pc, PetscBool adjoint, Vec x, Vec y, PetscBool *failed);

#endif
