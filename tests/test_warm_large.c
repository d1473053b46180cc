/* Warm starts on the routes for large matrices, against a cold solve with a complete factor. */
/* ranks: 1 2 */
/* long */
#include <slepcmjd.h>
#include "apps/command/models.h"
#include "support/expect.h"

#define PAIRS 4

typedef struct {
  const char *name, *model, *preconditioner;
  PetscInt    side;
  PetscReal   target, memory; /* megabytes for real scalars on one rank, or negative */
} Route;

static PetscErrorCode CreateSolver(Mat A, Mat B, PetscReal target, EPS *eps)
{
  PetscFunctionBeginUser;
  PetscCall(EPSCreate(PETSC_COMM_WORLD, eps));
  PetscCall(EPSSetType(*eps, EPSMJD));
  PetscCall(EPSSetOperators(*eps, A, B));
  PetscCall(EPSSetProblemType(*eps, B ? EPS_GHEP : EPS_HEP));
  PetscCall(EPSSetTarget(*eps, target));
  PetscCall(EPSSetWhichEigenpairs(*eps, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSSetDimensions(*eps, PAIRS, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Changes the diagonal of A by up to that much, and solves from the last eigenvectors. */
static PetscErrorCode SolveWarm(EPS eps, Mat A, Mat B, PetscReal change)
{
  PetscInt first, end;
  Vec      vectors[PAIRS];

  PetscFunctionBeginUser;
  for (int k = 0; k < PAIRS; k++) PetscCall(MatCreateVecs(A, &vectors[k], NULL));
  for (int k = 0; k < PAIRS; k++) PetscCall(EPSGetEigenvector(eps, k, vectors[k], NULL));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) PetscCall(MatSetValue(A, i, i, change * cos((PetscReal)i * i), ADD_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(EPSSetOperators(eps, A, B));
  PetscCall(EPSSetInitialSpace(eps, PAIRS, vectors));
  for (int k = 0; k < PAIRS; k++) PetscCall(VecDestroy(&vectors[k]));
  PetscCall(EPSSolve(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectRight(EPS eps, const Route *route, Mat A, Mat B, PetscBool kept)
{
  EPS         reference;
  const char *summary;
  PetscScalar got, wanted;
  PetscReal   error;

  PetscFunctionBeginUser;
  PetscCall(EPSMJDGetSummary(eps, &summary));
  Expect(Mentions(summary, route->preconditioner) && Mentions(summary, "kept") == kept, "the summary is \"%s\"",
         summary);
  PetscCall(CreateSolver(A, B, route->target, &reference));
  PetscCall(EPSMJDSetPrecision(reference, EPS_MJD_PRECISION_DOUBLE));
  PetscCall(EPSSolve(reference));
  for (PetscInt k = 0; k < PAIRS; k++) {
    PetscCall(EPSGetEigenvalue(eps, k, &got, NULL));
    PetscCall(EPSGetEigenvalue(reference, k, &wanted, NULL));
    PetscCall(EPSComputeError(eps, k, EPS_ERROR_RELATIVE, &error));
    Expect(PetscAbsScalar(got - wanted) < 1e-8 * PetscAbsScalar(wanted) && error < 1.01e-8,
           "pair %" PetscInt_FMT " is %g with the error %g, not %g", k, (double)PetscRealPart(got), (double)error,
           (double)PetscRealPart(wanted));
  }
  PetscCall(EPSDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A small change keeps the preconditioner, and a large one renews it. */
static PetscErrorCode Check(const Route *route)
{
  const PetscInt sizes[] = {route->side, route->side + 1, route->side + 2};
  PetscMPIInt    ranks;
  Model          model;
  Mat            A, B;
  EPS            eps;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(ModelSelect(PETSC_COMM_WORLD, route->model, 3, sizes, &model));
  PetscCall(ModelAssemble(PETSC_COMM_WORLD, &model, &A, &B));
  PetscCall(CreateSolver(A, B, route->target, &eps));
  if (route->memory > 0)
    PetscCall(EPSMJDSetMemory(eps, route->memory * sizeof(PetscScalar) / sizeof(PetscReal) / ranks));
  PetscCall(EPSSolve(eps));
  PetscCall(SolveWarm(eps, A, B, 1e-7));
  PetscCall(ExpectRight(eps, route, A, B, PETSC_TRUE));
  PetscCall(SolveWarm(eps, A, B, 0.01));
  PetscCall(ExpectRight(eps, route, A, B, PETSC_FALSE));
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  static const Route routes[] = {{"incomplete_factor", "anderson", "multilevel", 27, 0.5, -1},
                                 {"multigrid", "elements", "gamg", 15, 0, 2.1}};
  int                failures = 0;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPSMJDRegister());
  PetscCall(RecordErrors());
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(routes); k++) {
    const PetscBool failed = Check(&routes[k]) != PETSC_SUCCESS;

    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%sok %s%s%s\n", failed ? "not " : "", routes[k].name, failed ? ": " : "",
                          failed ? LastError() : ""));
    failures += failed;
  }
  PetscCall(SlepcFinalize());
  return failures > 0;
}
