/* Applies K^-1 and K^-H, and finds out how far the user's PC can be trusted. */
#include "operator/preconditioner.h"

#define ADJOINT_TOLERANCE 1e-9 /* a wrong transpose can be off by as little as 1e-3 */

/* y = pc x, or pc^H x = conj(pc^T conj(x)). A failure, on any rank, marks K as broken and gives y = x. */
static PetscErrorCode ApplyPC(MJDPreconditioner *K, PC pc, PetscBool adjoint, Vec x, Vec y)
{
  PetscReal norm;

  PetscFunctionBegin;
  if (adjoint) {
    PetscCall(VecConjugate(x));
    PetscCall(PCApplyTranspose(pc, x, y));
    PetscCall(VecConjugate(x));
    PetscCall(VecConjugate(y));
  } else PetscCall(PCApply(pc, x, y));
  PetscCall(VecNorm(y, NORM_1, &norm));
  if (!MJDFinite(norm)) {
    K->broken = PETSC_TRUE;
    PetscCall(VecCopy(x, y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyTrusted(MJDPreconditioner *K, PetscBool adjoint, Vec x, Vec y)
{
  PetscFunctionBegin;
  if (!K->broken) PetscCall(ApplyPC(K, K->pc, adjoint && K->adjoint && !K->hermitian, x, y));
  PetscCall(K->broken ? VecCopy(x, y) : VecScale(y, 1 / K->gain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = K^-1 x or K^-H x */
PetscErrorCode MJDPreconditionerApply(MJDPreconditioner *K, PetscBool adjoint, MJDVec *x, MJDVec *y)
{
  PetscFunctionBegin;
  y->width = x->width;
  if (K->kind == MJD_PRECONDITIONER_FACTOR) {
    PetscCall(MJDVecToHalves(x, K->halves[0]));
    PetscCall(K->broken ? VecCopy(K->halves[0], K->halves[1])
                        : ApplyPC(K, K->factor, adjoint, K->halves[0], K->halves[1]));
    PetscCall(MJDVecFromHalves(K->halves[1], x->width, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt k = 0; k < x->width; k++) {
    if (K->kind == MJD_PRECONDITIONER_PC) PetscCall(ApplyTrusted(K, adjoint, x->part[k], y->part[k]));
    else if (K->kind == MJD_PRECONDITIONER_ROWS) PetscCall(VecPointwiseMult(y->part[k], K->weights, x->part[k]));
    else PetscCall(VecCopy(x->part[k], y->part[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = K^-1 K^-H x */
PetscErrorCode MJDPreconditionerApplySquare(MJDPreconditioner *K, MJDVec *x, MJDVec *y, MJDVec *work)
{
  const PetscBool whole = K->kind == MJD_PRECONDITIONER_FACTOR && K->square;

  PetscFunctionBegin;
  if (!whole) PetscCall(MJDPreconditionerApply(K, PETSC_TRUE, x, work));
  PetscCall(MJDPreconditionerApply(K, PETSC_FALSE, whole ? x : work, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether <K^-1 x, y> = <x, G y> on random vectors, for G = K^-1 or the PC's own idea of K^-H. Also measures the gain. */
static PetscErrorCode Agrees(MJDPreconditioner *K, PetscBool transpose, PetscBool *agrees)
{
  Vec         v[4]; /* x, y, K^-1 x, G y */
  PetscScalar forward, backward;
  PetscBool   applied;

  PetscFunctionBegin;
  for (int k = 0; k < 4; k++) PetscCall(MatCreateVecs(K->pencil->A.mat, &v[k], NULL));
  PetscCall(MJDRandomize(K->pencil, v[0]));
  PetscCall(MJDRandomize(K->pencil, v[1]));
  PetscCall(ApplyPC(K, K->pc, PETSC_FALSE, v[0], v[2]));
  PetscCall(VecNorm(v[2], NORM_INFINITY, &K->gain));
  if (K->gain < DBL_MIN) K->broken = PETSC_TRUE;
  const PetscBool broken = K->broken;

  /* Some types offer a transpose and then raise an error. */
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  applied = !broken && ApplyPC(K, K->pc, transpose, v[1], v[3]) == PETSC_SUCCESS && !K->broken;
  PetscCall(PetscPopErrorHandler());
  K->broken = broken;
  PetscCall(MJDAll(K->pencil->comm, applied, agrees));
  if (*agrees) {
    PetscCall(VecDot(v[2], v[1], &forward));
    PetscCall(VecDot(v[0], v[3], &backward));
    *agrees = PetscAbsScalar(forward - backward) <= ADJOINT_TOLERANCE * K->gain;
  }
  for (int k = 0; k < 4; k++) PetscCall(VecDestroy(&v[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the user's PC up, and learns whether it works and whether it is Hermitian. */
PetscErrorCode MJDPreconditionerTry(MJDPreconditioner *K, PC pc)
{
  PetscMPIInt ranks;
  PetscBool   ready;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)pc));
  PetscCall(PCDestroy(&K->pc));
  K->pc = pc;
  PetscCallMPI(MPI_Comm_size(K->pencil->comm, &ranks));
  if (ranks > 1) PetscCall(PCSetUp(pc)); /* collective, so an error in it cannot be survived */
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  PetscErrorCode status = PCSetUp(pc);
  if (!status) status = PCSetUpOnBlocks(pc);
  PetscCall(PetscPopErrorHandler());
  if (status &&
      status != PETSC_ERR_ARG_WRONGSTATE) { /* not a factorization that misses a diagonal entry: let PETSc report it */
    PetscCall(PCSetUp(pc));
    PetscCall(PCSetUpOnBlocks(pc));
  }
  PetscCall(MJDAll(K->pencil->comm, !status, &ready));
  K->broken    = !ready;
  K->hermitian = PETSC_FALSE;
  if (ready) PetscCall(Agrees(K, PETSC_FALSE, &K->hermitian));
  K->adjoint = K->hermitian;
  if (K->broken)
    PetscCall(
      PetscInfo(pc, "The preconditioner cannot be set up, or gives zero, NaN or infinity; it will not be used\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Learns whether the user's PC has a correct transpose: several types claim one that is wrong. */
PetscErrorCode MJDPreconditionerTryAdjoint(MJDPreconditioner *K)
{
  PetscBool offered;

  PetscFunctionBegin;
  if (K->adjoint || K->broken) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCApplyTransposeExists(K->pc, &offered));
  if (offered) PetscCall(Agrees(K, PETSC_TRUE, &K->adjoint));
  if (!K->adjoint)
    PetscCall(PetscInfo(K->pc, "The preconditioner's transpose is missing or wrong, and will not be used\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDPreconditionerDestroy(MJDPreconditioner *K)
{
  PetscFunctionBegin;
  PetscCall(MJDPreconditionerRelease(K));
  PetscCall(PCDestroy(&K->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees what belongs to one method. */
PetscErrorCode MJDPreconditionerRelease(MJDPreconditioner *K)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&K->weights));
  PetscCall(PCDestroy(&K->factor));
  PetscCall(VecDestroy(&K->halves[0]));
  PetscCall(VecDestroy(&K->halves[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
