/* A factored Mat that holds an MJDDirect. It is in double precision, since its users expect an exact inverse. */
#include "precond/direct/direct.h"
#include "precond/direct/solver.h"
#include <petsc/private/matimpl.h>

typedef struct {
  MJDDirect        direct;
  MJDFactorOutcome outcome;
} Solver;

/* X = A^-1 B or A^-T B, where A^-T B = conj(A^-H conj(B)). Without a factor the result is infinite, as PETSc's is. */
static PetscErrorCode SolveArrays(Mat F, PetscBool transpose, PetscInt columns, const PetscScalar *B, PetscInt ldb,
                                  PetscScalar *X, PetscInt ldx)
{
  const PetscBool conjugate = transpose && PetscDefined(USE_COMPLEX);
  const size_t    rows      = F->rmap->n;
  Solver         *solver;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(F, &solver));
  for (size_t j = 0; (conjugate || F->factorerrortype) && j < (size_t)columns; j++)
    for (size_t i = 0; i < rows; i++) X[j * ldx + i] = F->factorerrortype ? INFINITY : PetscConj(B[j * ldb + i]);
  if (F->factorerrortype) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDDirectSolve(solver->direct, transpose, columns, conjugate ? X : B, conjugate ? ldx : ldb, X, ldx));
  for (size_t j = 0; conjugate && j < (size_t)columns; j++)
    for (size_t i = 0; i < rows; i++) X[j * ldx + i] = PetscConj(X[j * ldx + i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveVector(Mat F, PetscBool transpose, Vec b, Vec x)
{
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  PetscCall(SolveArrays(F, transpose, 1, in, F->rmap->n, out, F->rmap->n));
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBlock(Mat F, PetscBool transpose, Mat B, Mat X)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           ldb, ldx;
  PetscBool          dense[2];

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++)
    PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)(k ? X : B), &dense[k], MATSEQDENSE, MATMPIDENSE, ""));
  PetscCheck(dense[0] && dense[1], PetscObjectComm((PetscObject)F), PETSC_ERR_SUP,
             "The solver mjd takes dense right sides and solutions only");
  PetscCall(MatDenseGetLDA(B, &ldb));
  PetscCall(MatDenseGetLDA(X, &ldx));
  PetscCall(MatDenseGetArrayRead(B, &in));
  PetscCall(MatDenseGetArrayWrite(X, &out));
  PetscCall(SolveArrays(F, transpose, B->cmap->N, in, ldb, out, ldx));
  PetscCall(MatDenseRestoreArrayWrite(X, &out));
  PetscCall(MatDenseRestoreArrayRead(B, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatSolve_MJD(Mat F, Vec b, Vec x)
{
  return SolveVector(F, PETSC_FALSE, b, x);
}

static PetscErrorCode MatSolveTranspose_MJD(Mat F, Vec b, Vec x)
{
  return SolveVector(F, PETSC_TRUE, b, x);
}

static PetscErrorCode MatMatSolve_MJD(Mat F, Mat B, Mat X)
{
  return SolveBlock(F, PETSC_FALSE, B, X);
}

static PetscErrorCode MatMatSolveTranspose_MJD(Mat F, Mat B, Mat X)
{
  return SolveBlock(F, PETSC_TRUE, B, X);
}

static PetscErrorCode MatGetInertia_MJD(Mat F, PetscInt *negative, PetscInt *zero, PetscInt *positive)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(F, &solver));
  PetscCheck(!solver->outcome.null, PetscObjectComm((PetscObject)F), PETSC_ERR_MAT_CH_ZRPVT,
             "The matrix is singular to working precision, so its inertia cannot be trusted; move the shift");
  PetscCheck(solver->outcome.negative >= 0, PetscObjectComm((PetscObject)F), PETSC_ERR_SUP,
             "An inertia needs a real symmetric matrix, or on one rank a complex one with the option MAT_HERMITIAN");
  if (negative) *negative = solver->outcome.negative;
  if (zero) *zero = 0;
  if (positive) *positive = F->rmap->N - solver->outcome.negative;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A null pivot is an error, unless the user allows shifts of the diagonal. */
static PetscErrorCode MatFactorNumeric_MJD(Mat F, Mat A, const MatFactorInfo *info)
{
  const MPI_Comm comm   = PetscObjectComm((PetscObject)F);
  const int      shifts = info ? (int)info->shifttype : MAT_SHIFT_NONE;
  PetscBool      is_aij, known, hermitian = PETSC_FALSE;
  PetscReal      budget;
  Mat            copy = NULL;
  Solver        *solver;

  PetscFunctionBegin;
  PetscCheck(shifts != MAT_SHIFT_POSITIVE_DEFINITE, comm, PETSC_ERR_SUP,
             "The solver mjd factors indefinite matrices as they are; use -pc_factor_shift_type none or nonzero");
  PetscCall(MatShellGetContext(F, &solver));
  PetscCall(MatIsHermitianKnown(A, &known, &hermitian));
  MJDDirectSetHermitian(solver->direct, known && hermitian);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &is_aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (!is_aij) PetscCall(MJDCopyAsAIJ(A, &copy));
  PetscCall(MJDMemoryShare(comm, &budget));
  PetscCall(MJDDirectFactor(solver->direct, is_aij ? A : copy, NULL, 0, PETSC_FALSE, budget, &solver->outcome));
  PetscCall(MatDestroy(&copy));

  const MJDFactorStatus status = solver->outcome.status;
  F->factorerrortype           = MAT_FACTOR_OTHER;
  if (status == MJD_FACTOR_TOO_LARGE) F->factorerrortype = MAT_FACTOR_OUTMEMORY;
  if (status == MJD_FACTOR_SINGULAR || solver->outcome.null) F->factorerrortype = MAT_FACTOR_NUMERIC_ZEROPIVOT;
  if (status == MJD_FACTORED && (!solver->outcome.null || shifts != MAT_SHIFT_NONE))
    F->factorerrortype = MAT_FACTOR_NOERROR;
  PetscCheck(!F->factorerrortype || !A->erroriffailure, comm, PETSC_ERR_MAT_LU_ZRPVT,
             "The solver mjd has no factor: %s",
             status == MJD_FACTOR_TOO_LARGE ? "it does not fit in memory"
             : status == MJD_FACTOR_FAILED  ? "the matrix holds NaN or infinity"
                                            : "the matrix is singular, which -pc_factor_shift_type nonzero allows");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ordering needs the values, so the analysis waits for the first numeric phase. */
static PetscErrorCode MatLUFactorSymbolic_MJD(PETSC_UNUSED Mat F, PETSC_UNUSED Mat A, PETSC_UNUSED IS rows,
                                              PETSC_UNUSED IS columns, PETSC_UNUSED const MatFactorInfo *info)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode MatCholeskyFactorSymbolic_MJD(Mat F, Mat A, IS rows, const MatFactorInfo *info)
{
  return MatLUFactorSymbolic_MJD(F, A, rows, rows, info);
}

static PetscErrorCode MatGetInfo_MJD(Mat F, PETSC_UNUSED MatInfoType type, MatInfo *info)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(F, &solver));
  *info         = (MatInfo){.block_size = 1, .memory = solver->outcome.bytes};
  info->nz_used = info->nz_allocated = floor(solver->outcome.bytes / sizeof(PetscScalar));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatView_MJD(Mat F, PetscViewer viewer)
{
  PetscBool ascii;
  Solver   *solver;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(F, &solver));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii && MJDDirectHasFactor(solver->direct))
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s factor of %.3g MB, ordering: %s, null pivots: %" PetscInt_FMT "\n",
                                     solver->outcome.solver, (double)(solver->outcome.bytes / 1e6),
                                     solver->outcome.ordering, solver->outcome.null));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_MJD(Mat F)
{
  Solver *solver;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(F, &solver));
  PetscCall(MJDDirectDestroy(&solver->direct));
  PetscCall(PetscFree(solver));
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatFactorGetSolverType_C", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatFactorGetSolverType_MJD(PETSC_UNUSED Mat F, MatSolverType *type)
{
  *type = MATSOLVERMJD;
  return PETSC_SUCCESS;
}

/* Both types choose L D L^T, L D L^H or L D U by the values. */
static PetscErrorCode MatGetFactor_MJD(Mat A, MatFactorType type, Mat *factor)
{
  const struct {
    MatOperation operation;
    MJDFunction  function;
  } operations[] = {{MATOP_SOLVE, (MJDFunction)MatSolve_MJD},
                    {MATOP_SOLVE_TRANSPOSE, (MJDFunction)MatSolveTranspose_MJD},
                    {MATOP_GETINFO, (MJDFunction)MatGetInfo_MJD},
                    {MATOP_VIEW, (MJDFunction)MatView_MJD},
                    {MATOP_DESTROY, (MJDFunction)MatDestroy_MJD}};
  Solver *solver;
  Mat     F;

  PetscFunctionBegin;
  PetscCheck(A->rmap->N == A->cmap->N, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "The solver mjd needs a square matrix");
  PetscCall(PetscNew(&solver));
  solver->outcome.negative = -1;
  PetscCall(
    MatCreateShell(PetscObjectComm((PetscObject)A), A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N, solver, &F));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(operations); k++)
    PetscCall(MatShellSetOperation(F, operations[k].operation, operations[k].function));
  F->ops->lufactorsymbolic       = MatLUFactorSymbolic_MJD;
  F->ops->choleskyfactorsymbolic = MatCholeskyFactorSymbolic_MJD;
  F->ops->lufactornumeric = F->ops->choleskyfactornumeric = MatFactorNumeric_MJD;
  F->ops->matsolve                                        = MatMatSolve_MJD;
  F->ops->matsolvetranspose                               = MatMatSolveTranspose_MJD;
  F->ops->getinertia                                      = MatGetInertia_MJD;
  F->factortype                                           = type;
  PetscCall(PetscFree(F->solvertype));
  PetscCall(PetscStrallocpy(MATSOLVERMJD, &F->solvertype));
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatFactorGetSolverType_C", MatFactorGetSolverType_MJD));
  PetscCall(MJDDirectCreate((PetscObject)F, &solver->direct));
  *factor = F;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own solvers are registered first, so that they stay the default. */
PetscErrorCode MJDRegisterMatSolver(void)
{
  const MatType types[] = {MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ};

  PetscFunctionBegin;
  PetscCall(MatInitializePackage());
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(types); k++) {
    PetscCall(MatSolverTypeRegister(MATSOLVERMJD, types[k], MAT_FACTOR_LU, MatGetFactor_MJD));
    PetscCall(MatSolverTypeRegister(MATSOLVERMJD, types[k], MAT_FACTOR_CHOLESKY, MatGetFactor_MJD));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
