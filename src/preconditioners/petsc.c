/*
   The preconditioners that are a PETSc PC: the user's, and ILU(0). Trials on random
   vectors tell how far to trust one.
*/
#include "preconditioners/kinds.h"

#define ADJOINT_TOLERANCE 1e-9 /* a wrong transpose can be off by as little as 1e-3 */

typedef struct {
  PC        pc;
  PetscReal gain; /* its results are divided by this, to suit the scaled pencil */
  PetscBool hermitian;
} Wrapped;

static PetscErrorCode Destroy(MJDPreconditioner *K)
{
  return PCDestroy(&((Wrapped *)K->data)->pc);
}

static PetscErrorCode Apply(MJDPreconditioner *K, PetscBool adjoint, MJDVec *x, MJDVec *y)
{
  const Wrapped *wrapped = K->data;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < x->width && !K->broken; k++) {
    PetscCall(MJDApplyPC(wrapped->pc, adjoint && !wrapped->hermitian, x->part[k], y->part[k], &K->broken));
    PetscCall(VecScale(y->part[k], 1 / wrapped->gain));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether <K^-1 x, y> = <x, G y>, for G = K^-1 or the PC's own idea of K^-H. Also measures the gain. */
static PetscErrorCode Agrees(MJDPreconditioner *K, PetscBool transpose, PetscBool *agrees)
{
  Wrapped    *wrapped = K->data;
  Vec         v[4]; /* x, y, K^-1 x, G y */
  PetscScalar forward, backward;
  PetscBool   failed = PETSC_FALSE;

  PetscFunctionBegin;
  for (int k = 0; k < 4; k++) PetscCall(MatCreateVecs(K->pencil->A.mat, &v[k], NULL));
  PetscCall(MJDRandomize(K->pencil, v[0]));
  PetscCall(MJDRandomize(K->pencil, v[1]));
  PetscCall(MJDApplyPC(wrapped->pc, PETSC_FALSE, v[0], v[2], &K->broken));
  PetscCall(VecNorm(v[2], NORM_INFINITY, &wrapped->gain));
  if (wrapped->gain < DBL_MIN) K->broken = PETSC_TRUE;

  /* Some types offer a transpose and then raise an error. */
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  if (K->broken || MJDApplyPC(wrapped->pc, transpose, v[1], v[3], &failed)) failed = PETSC_TRUE;
  PetscCall(PetscPopErrorHandler());
  PetscCall(MJDAll(K->pencil->comm, !failed, agrees));
  if (*agrees) {
    PetscCall(VecDot(v[2], v[1], &forward));
    PetscCall(VecDot(v[0], v[3], &backward));
    *agrees = PetscAbsScalar(forward - backward) <= ADJOINT_TOLERANCE * wrapped->gain;
  }
  for (int k = 0; k < 4; k++) PetscCall(VecDestroy(&v[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the PC up, and learns whether it works and whether it is Hermitian. */
static PetscErrorCode Wrap(MJDPreconditioner *K, PC pc)
{
  PetscBool ready;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)pc));
  PetscCall(K->data ? Destroy(K) : PetscCalloc(sizeof(Wrapped), &K->data));
  Wrapped *wrapped = K->data;
  *wrapped         = (Wrapped){.pc = pc};
  if (K->pencil->ranks > 1) PetscCall(PCSetUp(pc)); /* collective, so an error in it cannot be survived */
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  PetscErrorCode status = PCSetUp(pc);
  if (!status) status = PCSetUpOnBlocks(pc);
  PetscCall(PetscPopErrorHandler());
  if (status && status != PETSC_ERR_ARG_WRONGSTATE) { /* not just a missing diagonal entry: let PETSc report it */
    PetscCall(PCSetUp(pc));
    PetscCall(PCSetUpOnBlocks(pc));
  }
  PetscCall(PCGetType(pc, &K->name));
  PetscCall(MJDAll(K->pencil->comm, !status, &ready));
  K->broken = !ready;
  if (ready) PetscCall(Agrees(K, PETSC_FALSE, &wrapped->hermitian));
  K->adjoint = wrapped->hermitian;
  if (K->broken)
    PetscCall(
      PetscInfo(pc, "The preconditioner cannot be set up, or gives zero, NaN or infinity; it will not be used\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Several types claim a transpose that is wrong. */
static PetscErrorCode TryAdjoint(MJDPreconditioner *K)
{
  PC        pc = ((Wrapped *)K->data)->pc;
  PetscBool offered;

  PetscFunctionBegin;
  PetscCall(PCApplyTransposeExists(pc, &offered));
  if (offered) PetscCall(Agrees(K, PETSC_TRUE, &K->adjoint));
  if (!K->adjoint)
    PetscCall(PetscInfo(pc, "The preconditioner's transpose is missing or wrong, and will not be used\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrapFactor(MJDPreconditioner *K, MJDComplex shift, PetscBool complete)
{
  Mat M;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(MJDAssembleShifted(K->pencil, shift, 1, &M));
  PetscCall(MJDCreateFactorPC(K->owner, M, complete, &pc));
  PetscCall(MatDestroy(&M));
  PetscCall(Wrap(K, pc));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The user's complete factorization may meet a zero pivot: PETSc's does not pivot, and
   the shift may be an eigenvalue.
*/
static PetscErrorCode SetUpUser(MJDPreconditioner *K, MJDRecipe recipe)
{
  PetscBool complete;

  PetscFunctionBegin;
  if (K->data) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Wrap(K, recipe.given));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)recipe.given, &complete, PCLU, PCCHOLESKY, ""));
  if (!complete || !K->pencil->A.entries || !K->pencil->B.entries) PetscFunctionReturn(PETSC_SUCCESS);
  if (K->broken) PetscCall(WrapFactor(K, recipe.shift, PETSC_TRUE));
  if (K->broken) PetscCall(WrapFactor(K, MJDPencilNudge(K->pencil, recipe.shift), PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpILU(MJDPreconditioner *K, MJDRecipe recipe)
{
  PetscFunctionBegin;
  if (!K->data || K->shift != recipe.shift) PetscCall(WrapFactor(K, recipe.shift, PETSC_FALSE));
  K->shift = recipe.shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDPreconditionerOps MJDUserOps = {
  .setup = SetUpUser, .apply = Apply, .try_adjoint = TryAdjoint, .destroy = Destroy};
const MJDPreconditionerOps MJDILUOps = {
  .setup = SetUpILU, .apply = Apply, .try_adjoint = TryAdjoint, .destroy = Destroy};
