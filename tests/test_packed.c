/* ranks: 1 3 */
/* The recurrence on a packed matrix against MatMult(), whatever the order of the rows, the depth and the threads. */
#include "correction/block.h"
#include "matrix/threads.h"

#define STEPS 17

typedef struct {
  const char *name;
  PetscInt    n, stride; /* row i has entries at multiples of this from i */
  PetscBool   ragged, deep;
  int         threads;
} Case;

static const Case cases[] = {
  {"ranks_without_rows", 2, 1, PETSC_FALSE, PETSC_FALSE, 1},
  {"values_alike", 203, 7, PETSC_FALSE, PETSC_FALSE, 1},
  {"ragged_rows", 1001, 13, PETSC_TRUE, PETSC_FALSE, 1},
  {"several_steps_in_a_pass", 150001, 331, PETSC_FALSE, PETSC_TRUE, 1},
  {"several_steps_on_ragged_rows", 150002, 97, PETSC_TRUE, PETSC_TRUE, 1},
  {"two_threads", 20003, 13, PETSC_TRUE, PETSC_FALSE, 2},
  {"two_threads_in_a_pass", 150001, 331, PETSC_FALSE, PETSC_TRUE, 2},
  {"five_threads_in_a_pass", 150002, 397, PETSC_TRUE, PETSC_TRUE, 5},
};

/* The pattern is not symmetric. */
static PetscErrorCode CreateMatrix(const Case *c, Mat *A)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, c->n, c->n, 12, NULL, 12, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatSetValue(*A, i, i, 0.2 * sin((double)i), INSERT_VALUES));
    for (PetscInt k = -2; k < (c->ragged ? i % 11 - 1 : 4); k++) {
      const PetscInt    j     = i + (k < -1 ? -c->stride : k < 1 ? 2 * k + 1 : k * c->stride);
      const PetscScalar value = c->ragged ? 0.1 * MJDScalar(cexp(CMPLX(0, (double)(i + k)))) : 0.15;

      if (j >= 0 && j < c->n) PetscCall(MatSetValue(*A, i, j, value, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x <- x_STEPS, where x_(k+1) = (A - 1/4) x_k - x_(k-1) */
static PetscErrorCode RecurOnPanels(MJDBlockSolver *solver, Vec x)
{
  const MJDPacked *packed = &solver->forward;
  const MJDTask    task   = {.width = 1};
  const MJDBatch   batch  = {.count = 1, .task = {&task}, .lane = {2}, .span = {MJD_REAL_BUILD ? 1 : 2}};
  const PetscReal  one    = 1;
  MJDRecurrence    steps[STEPS];
  MJDColumns       X = {.stride = packed->count};

  PetscFunctionBegin;
  PetscCall(MJDPanelsCreate(solver, 2));
  for (int k = 0; k < STEPS; k++)
    steps[k] = (MJDRecurrence){.x = solver->panel[k % 2], .y = solver->panel[1 - k % 2], .scale = 1, .shift = 0.25};
  PetscCall(VecGetArray(x, &X.entries));
  MJDPanelLoad(packed, &batch, X, &one, NULL, solver->panel[0]);
  for (PetscInt k = 0; k < STEPS; k += packed->depth)
    PetscCall(MJDPackedRecur(packed, PetscMin(packed->depth, STEPS - k), steps + k));
  MJDPanelStore(packed, &batch, solver->panel[STEPS % 2], &one, NULL, X);
  PetscCall(VecRestoreArray(x, &X.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(const Case *c, const char **fault)
{
  MJDBlockSolver solver = {0};
  MJDPencil      pencil = {0};
  Mat            A;
  Vec            packed, x[2], Ax;
  PetscReal      error, norm;
  PetscBool      shallow;
  MJDThreadScope scope;

  PetscFunctionBegin;
  PetscCall(CreateMatrix(c, &A));
  PetscCall(MJDPencilDescribe(A, NULL, PETSC_FALSE, &pencil));
  PetscCall(MatCreateVecs(A, &packed, &Ax));
  PetscCall(MatCreateVecs(A, &x[0], &x[1]));
  PetscCall(MJDRandomize(&pencil, packed));
  PetscCall(VecCopy(packed, x[0]));
  for (int k = 0; k < STEPS; k++) {
    PetscCall(MatMult(A, x[k % 2], Ax));
    PetscCall(VecAXPBYPCZ(x[1 - k % 2], 1.0, -0.25, k ? -1.0 : 0.0, Ax, x[k % 2]));
  }
  PetscCall(MJDPackedCreate(&pencil, MJDKernelsFor(MJDWidestIsa(), false), (MJDPacking){.factor = 1}, &solver.forward));
  PetscCall(MJDAll(pencil.comm, solver.forward.depth == 1, &shallow));
  MJDThreadsBegin(c->threads, false, &scope);
  PetscCall(RecurOnPanels(&solver, packed));
  MJDThreadsEnd(&scope);
  PetscCall(VecNorm(x[STEPS % 2], NORM_INFINITY, &norm));
  PetscCall(VecAXPY(packed, -1.0, x[STEPS % 2]));
  PetscCall(VecNorm(packed, NORM_INFINITY, &error));
  *fault = !(error < 1e-12 * norm) ? "the results differ"
           : shallow != c->deep    ? NULL
                                   : "a pass has another depth than meant";
  PetscCall(MJDBlockSolverRelease(&solver));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&x[k]));
  PetscCall(VecDestroy(&Ax));
  PetscCall(VecDestroy(&packed));
  PetscCall(MJDPencilRelease(&pencil));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  int failures = 0;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscLogEventRegister("MJDPack", MAT_CLASSID, &MJD_Pack));
  for (const Case *c = cases; c < cases + PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    const char *fault;

    PetscCall(Check(c, &fault));
    PetscCall(fault ? PetscPrintf(PETSC_COMM_WORLD, "not ok %s: %s\n", c->name, fault)
                    : PetscPrintf(PETSC_COMM_WORLD, "ok %s\n", c->name));
    failures += fault != NULL;
  }
  PetscCall(SlepcFinalize());
  return failures > 0;
}
