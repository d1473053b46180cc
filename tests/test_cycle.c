/* ranks: 1 3 */
/* The multigrid cycle on a block, against PETSc's on each column. */
#include "precond/cycle.h"
#include "support/cases.h"

#define COLUMNS 11 /* more than one panel */

static PetscErrorCode CreatePC(const Trial *trial, PC *pc)
{
  PetscFunctionBeginUser;
  PetscCall(PCCreate(trial->comm, pc));
  PetscCall(PCSetOperators(*pc, trial->A, trial->A));
  PetscCall(PCSetFromOptions(*pc));
  PetscCall(PCSetUp(*pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Column(Vec b, PetscInt j)
{
  PetscInt     first, end;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(b, &first, &end));
  PetscCall(VecGetArrayWrite(b, &entries));
  for (PetscInt i = first; i < end; i++) entries[i - first] = MJDScalar(cexp(CMPLX(0, (PetscReal)(i * i + i * j))));
  PetscCall(VecRestoreArrayWrite(b, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(const Trial *trial, PC pc, const MJDCycle *cycle)
{
  MJDColumns X;
  Vec        b, x;
  PetscReal  size, error;
  PetscInt   wrong = 0;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(trial->A, &x, &b));
  PetscCall(VecGetLocalSize(b, &X.stride));
  X.stride += 3;
  PetscCall(PetscMalloc1((size_t)X.stride * COLUMNS, &X.entries));
  for (PetscInt j = 0; j < COLUMNS; j++) {
    PetscCall(Column(b, j));
    PetscCall(MJDColumnFromVec(b, X, j));
  }
  PetscCall(MJDCycleApply(cycle, COLUMNS, X));
  for (PetscInt j = 0; j < COLUMNS; j++) {
    PetscCall(Column(b, j));
    PetscCall(PCApply(pc, b, x));
    PetscCall(MJDColumnToVec(X, j, b));
    PetscCall(VecAXPY(b, -1.0, x));
    PetscCall(VecNorm(x, NORM_2, &size));
    PetscCall(VecNorm(b, NORM_2, &error));
    wrong += !(error < 1e-9 * size);
  }
  PetscCall(PetscFree(X.entries));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  Expect(!wrong, "%" PetscInt_FMT " columns differ from PETSc's", wrong);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(const Trial *trial, PetscBool taken)
{
  MJDCycle *cycle;
  PC        pc;

  PetscFunctionBeginUser;
  PetscCall(CreatePC(trial, &pc));
  PetscCall(MJDCycleCreate(pc, &cycle));
  Expect(!cycle == !taken, "the cycle was %s", cycle ? "taken" : "refused");
  if (cycle) PetscCall(Compare(trial, pc, cycle));
  PetscCall(MJDCycleDestroy(&cycle));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Taken(Trial *trial)
{
  return Check(trial, PETSC_TRUE);
}

static PetscErrorCode Refused(Trial *trial)
{
  return Check(trial, PETSC_FALSE);
}

#define GRID "-grid 21,22 -disorder 0.01 -pc_type gamg -pc_gamg_coarse_eq_limit 12 "

static const Case cases[] = {
  {"chebyshev", Taken, GRID},
  {"four_steps", Taken, GRID "-mg_levels_ksp_max_it 4"},
  {"richardson", Taken, GRID "-mg_levels_ksp_type richardson -mg_levels_ksp_richardson_scale 0.6"},
  {"sor_on_a_coarse_level", Taken, GRID "-mg_levels_1_pc_type sor"},
  {"sor", Refused, GRID "-mg_levels_pc_type sor"},
  {"w_cycle", Refused, GRID "-pc_mg_cycle_type w"},
  {"additive", Refused, GRID "-pc_mg_type additive"},
  {"gmres_smoother", Refused, GRID "-mg_levels_ksp_type gmres"},
  {"no_multigrid", Refused, "-grid 8,9 -pc_type jacobi"},
  {"in_a_solve", SolveAndJudge, "-model elements -grid 19,20 -eps_smallest_real -eps_nev 6 -st_pc_type gamg"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
