/*
   The preconditioners that are a PETSc PC: the user's, ILU(0) and multigrid. Trials on random
   vectors tell how far to trust one.
*/
#include "precond/cycle.h"
#include "precond/kinds.h"

#define DEFINITE_SHIFT    1e-8 /* of |A| / |B|: what makes the stiffness of a free body definite */
#define ADJOINT_TOLERANCE 1e-9 /* a wrong transpose can be off by as little as 1e-3 */

typedef struct {
  PC        pc;
  MJDCycle *cycle; /* that applies it to a block, or NULL */
  PetscReal gain;  /* its results are divided by this, to suit the scaled pencil */
  PetscBool hermitian;
  PetscBool complete; /* it is a complete factorization */
  PetscBool users;    /* it works in the user's units */
} Wrapped;

static PetscErrorCode Destroy(MJDPreconditioner *K)
{
  Wrapped *wrapped = K->data;

  PetscFunctionBegin;
  PetscCall(MJDCycleDestroy(&wrapped->cycle));
  PetscCall(PCDestroy(&wrapped->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the user's units K^-1 is R^-1 pc L^-1. Those are powers of two, so x comes back as it was. */
static PetscErrorCode ApplyInUnits(const MJDPreconditioner *K, PetscBool adjoint, Vec x, Vec y, PetscBool *failed)
{
  const Wrapped *wrapped = K->data;
  Vec before = adjoint ? K->pencil->right : K->pencil->left, after = adjoint ? K->pencil->left : K->pencil->right;

  PetscFunctionBegin;
  if (wrapped->users && before) PetscCall(VecPointwiseDivide(x, x, before));
  PetscCall(MJDApplyPC(wrapped->pc, adjoint, x, y, failed));
  if (wrapped->users && before) PetscCall(VecPointwiseMult(x, x, before));
  if (wrapped->users && before) PetscCall(VecPointwiseDivide(y, y, after));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(MJDPreconditioner *K, PetscBool adjoint, MJDVec *x, MJDVec *y)
{
  const Wrapped *wrapped = K->data;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < x->width && !K->broken; k++) {
    PetscCall(ApplyInUnits(K, adjoint && !wrapped->hermitian, x->part[k], y->part[k], &K->broken));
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
  PetscCall(ApplyInUnits(K, PETSC_FALSE, v[0], v[2], &K->broken));
  PetscCall(VecNorm(v[2], NORM_INFINITY, &wrapped->gain));
  if (wrapped->gain < DBL_MIN) K->broken = PETSC_TRUE;

  /* Some types offer a transpose and then raise an error. */
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  if (K->broken || ApplyInUnits(K, transpose, v[1], v[3], &failed)) failed = PETSC_TRUE;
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

/* Eisenstat swaps its operator during a solve, and an error in its transpose leaves it so. */
static PetscErrorCode NestsEisenstat(PC pc, PetscBool *nests) /* NOLINT(misc-no-recursion) */
{
  PetscBool blocks, overlapping, solver, fields;
  PetscInt  count = 0;
  KSP       only, *inner = &only;
  PC        part;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCEISENSTAT, nests));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBJACOBI, &blocks));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCASM, &overlapping));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCKSP, &solver));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFIELDSPLIT, &fields));
  if (blocks) PetscCall(PCBJacobiGetSubKSP(pc, &count, NULL, &inner));
  if (overlapping) PetscCall(PCASMGetSubKSP(pc, &count, NULL, &inner));
  if (fields) PetscCall(PCFieldSplitGetSubKSP(pc, &count, &inner));
  if (solver) PetscCall(PCKSPGetKSP(pc, &only));
  for (PetscInt k = 0; k < (solver ? 1 : count) && !*nests; k++) {
    if (fields || solver) PetscCall(KSPSetUp(inner[k])); /* those leave it to their first use */
    PetscCall(KSPGetPC(inner[k], &part));
    PetscCall(NestsEisenstat(part, nests));
  }
  if (fields) PetscCall(PetscFree(inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inside another PC, Eisenstat writes to a locked vector. The error that follows leaves the PC corrupt. */
static PetscErrorCode CheckEisenstat(const MJDPreconditioner *K, PC pc)
{
  const PetscBool locks = PETSC_VERSION_GE(3, 19, 0) || PetscDefined(USE_DEBUG);
  PetscBool       nests, outermost, works;

  PetscFunctionBegin;
  if (!locks) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NestsEisenstat(pc, &nests));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCEISENSTAT, &outermost));
  PetscCall(MJDAll(K->pencil->comm, !nests || outermost, &works));
  PetscCheck(works, K->pencil->comm, PETSC_ERR_SUP, "This PETSc cannot apply eisenstat inside another PC; use sor");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the PC up, and learns whether it works and whether it is Hermitian. */
static PetscErrorCode Wrap(MJDPreconditioner *K, PC pc, PetscBool users)
{
  PetscBool      ready;
  PCFailedReason failure;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)pc));
  PetscCall(K->data ? Destroy(K) : PetscCalloc(sizeof(Wrapped), &K->data));
  Wrapped *wrapped = K->data;
  *wrapped         = (Wrapped){.pc = pc, .users = users};
  if (K->pencil->ranks > 1) PetscCall(PCSetUp(pc)); /* collective, so an error in it cannot be survived */
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  PetscErrorCode status = K->pencil->ranks > 1 ? PETSC_SUCCESS : PCSetUp(pc);
  if (!status) status = PCSetUpOnBlocks(pc);
  PetscCall(PetscPopErrorHandler());
  if (status && status != PETSC_ERR_ARG_WRONGSTATE) { /* not just a missing diagonal entry: let PETSc report it */
    PetscCall(PCSetUp(pc));
    PetscCall(PCSetUpOnBlocks(pc));
  }
  PetscCall(PCGetType(pc, &K->name));
  PetscCall(PCGetFailedReason(pc, &failure));
  PetscCall(MJDAll(K->pencil->comm, !status && !failure, &ready));
  if (ready) PetscCall(CheckEisenstat(K, pc));
  K->broken = !ready;
  if (ready) PetscCall(Agrees(K, PETSC_FALSE, &wrapped->hermitian));
  if (!K->broken) PetscCall(MJDCycleCreate(pc, &wrapped->cycle));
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
  PetscBool provided, risky;

  PetscFunctionBegin;
  PetscCall(PCApplyTransposeExists(pc, &provided));
  PetscCall(NestsEisenstat(pc, &risky));
  PetscCall(MJDAll(K->pencil->comm, provided && !risky, &provided));
  if (provided) PetscCall(Agrees(K, PETSC_TRUE, &K->adjoint));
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
  PetscCall(Wrap(K, pc, PETSC_FALSE));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y <- pc Y, where Y holds the columns X */
static PetscErrorCode ApplyToDense(const Wrapped *wrapped, PetscInt count, MJDColumns X, Mat Y)
{
  Mat copy;

  PetscFunctionBegin;
  if (wrapped->cycle) PetscCall(MJDCycleApply(wrapped->cycle, count, X));
  else {
    PetscCall(MatDuplicate(Y, MAT_COPY_VALUES, &copy));
    PetscCall(PCMatApply(wrapped->pc, copy, Y));
    PetscCall(MatDestroy(&copy));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factor or a multigrid cycle takes the whole block at once. */
static PetscErrorCode ApplyBlock(MJDPreconditioner *K, PetscBool adjoint, PetscInt count, MJDColumns X)
{
  const Wrapped   *wrapped = K->data;
  const MJDPencil *pencil  = K->pencil;
  Mat              Y;

  PetscFunctionBegin;
  if (adjoint || !(wrapped->complete || (wrapped->cycle && count > 1))) {
    PetscCall(MJDApplyToEach(K, adjoint, count, X));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscLogEventBegin(MJD_Invert, 0, 0, 0, 0));
  PetscCall(MatCreateDense(pencil->comm, pencil->nlocal, PETSC_DECIDE, pencil->n, count, X.entries, &Y));
  PetscCall(MatDenseSetLDA(Y, X.stride));
  PetscCall(MatAssemblyBegin(Y, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(Y, MAT_FINAL_ASSEMBLY));
  if (wrapped->users) PetscCall(MJDScaleRows(pencil->left, -1, Y));
  PetscCall(ApplyToDense(wrapped, count, X, Y));
  if (wrapped->users) PetscCall(MJDScaleRows(pencil->right, -1, Y));
  PetscCall(MatDestroy(&Y));
  PetscCall(MJDFinishColumns(K, 1 / wrapped->gain, count, X));
  PetscCall(PetscLogEventEnd(MJD_Invert, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the gain of a true inverse, tells whether the PC is one. A factor at an eigenvalue is, whatever its error. */
static PetscErrorCode TryAsInverse(MJDPreconditioner *K, MJDRecipe recipe)
{
  Wrapped        *wrapped = K->data;
  const PetscReal gain    = wrapped->gain;
  PetscReal       error   = 0;

  PetscFunctionBegin;
  wrapped->gain = wrapped->users ? 1 / K->pencil->A.scale : 1;
  if (!wrapped->complete || !recipe.of_pencil) PetscCall(MJDMeasureError(K, recipe.shift, &error));
  K->shift   = recipe.shift;
  K->error   = error;
  K->inverse = error < INVERSE_ERROR;
  if (!K->inverse) wrapped->gain = gain;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's factorization may meet a zero pivot: PETSc's does not pivot, and the shift may be an eigenvalue. */
static PetscErrorCode SetUpUser(MJDPreconditioner *K, MJDRecipe recipe)
{
  const PetscBool entries = K->pencil->A.entries && K->pencil->B.entries;
  PetscBool       complete;

  PetscFunctionBegin;
  if (K->data) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Wrap(K, recipe.given, PETSC_TRUE));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)recipe.given, &complete, PCLU, PCCHOLESKY, ""));
  if (K->broken && complete && entries) PetscCall(WrapFactor(K, recipe.shift, PETSC_TRUE));
  if (K->broken && complete && entries) PetscCall(WrapFactor(K, MJDPencilNudge(K->pencil, recipe.shift), PETSC_TRUE));
  ((Wrapped *)K->data)->complete = complete;
  if (!K->broken && MJDFinite(cabs(recipe.shift))) PetscCall(TryAsInverse(K, recipe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpILU(MJDPreconditioner *K, MJDRecipe recipe)
{
  PetscFunctionBegin;
  if (!K->data || K->shift != recipe.shift) PetscCall(WrapFactor(K, recipe.shift, PETSC_FALSE));
  K->shift = recipe.shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Built in the user's units, in which the block size and the near-null space of A are given. A pencil that is Hermitian
   only under a similarity is taken as the solver has it.
*/
static PetscErrorCode SetUpMultigrid(MJDPreconditioner *K, MJDRecipe recipe)
{
  MJDPencil       given = *K->pencil;
  const PetscReal least = DEFINITE_SHIFT * given.A.norm / given.B.norm;
  MatNullSpace    modes;
  PetscInt        block_size;
  Mat             M;
  PC              pc;

  PetscFunctionBegin;
  if (K->data) PetscFunctionReturn(PETSC_SUCCESS);
  if (!given.excess) {
    given.A.mat = given.A.given;
    given.B.mat = given.B.given;
  }
  PetscCall(MJDAssembleShifted(&given, -PetscMax(cabs(recipe.shift), least), 1, &M));
  PetscCall(MatGetBlockSize(given.A.mat, &block_size));
  PetscCall(MatGetNearNullSpace(given.A.mat, &modes));
  PetscCall(MatSetBlockSize(M, block_size));
  PetscCall(MatSetNearNullSpace(M, modes));
  PetscCall(MatSetOption(M, MAT_HERMITIAN, PETSC_TRUE));
  if (MJD_REAL_BUILD) PetscCall(MatSetOption(M, MAT_SPD, PETSC_TRUE));
  PetscCall(PCCreate(given.comm, &pc));
  PetscCall(MJDShareOptions(K->owner, "mjd_multigrid_", pc));
  PetscCall(PCSetOperators(pc, M, M));
  PetscCall(MatDestroy(&M));
  PetscCall(PCSetType(pc, PCGAMG));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(Wrap(K, pc, !given.excess));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ILU(0) has the pattern of the matrix, and is made from a copy of it. The user's PC is taken to be of that size. */
static PetscErrorCode PredictOneSweep(MJDPreconditioner *K, PETSC_UNUSED PetscBool roughly, MJDCost *cost)
{
  PetscFunctionBegin;
  *cost = MJDCostForEntries(K->pencil, 1, 2.0 * (sizeof(PetscScalar) + sizeof(PetscInt)) / K->pencil->ranks);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PredictMultigrid(MJDPreconditioner *K, PETSC_UNUSED PetscBool roughly, MJDCost *cost)
{
  PetscFunctionBegin;
  *cost =
    MJDCostForEntries(K->pencil, CYCLE_SWEEPS, MULTIGRID_ENTRY_BYTES * (MJD_REAL_BUILD ? 1.0 : 2.0) / K->pencil->ranks);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDPreconditionerOps MJDMultigridOps = {.predict     = PredictMultigrid,
                                              .setup       = SetUpMultigrid,
                                              .apply       = Apply,
                                              .apply_block = ApplyBlock,
                                              .destroy     = Destroy,
                                              .lasting     = PETSC_TRUE};
const MJDPreconditionerOps MJDUserOps      = {.predict     = PredictOneSweep,
                                              .setup       = SetUpUser,
                                              .apply       = Apply,
                                              .apply_block = ApplyBlock,
                                              .try_adjoint = TryAdjoint,
                                              .destroy     = Destroy};
const MJDPreconditionerOps MJDILUOps       = {
        .predict = PredictOneSweep, .setup = SetUpILU, .apply = Apply, .try_adjoint = TryAdjoint, .destroy = Destroy};
