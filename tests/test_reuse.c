/* One solver over many problems, several solvers at once, repeatability and warm starts. */
/* ranks: 1 3 */
/* long */
#include "support/cases.h"

static PetscErrorCode SolveInTurn(Trial *trial, const char *const *problems)
{
  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  for (; *problems; problems++) {
    PetscCall(TrialReplace(trial, *problems));
    PetscCall(SolveAndJudge(trial));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NewMatrix(Trial *trial)
{
  return SolveInTurn(trial, (const char *const[]){INTERIOR "-seed 2", INTERIOR "-grid 12,18,1",
                                                  INTERIOR "-scale 1e60 -eps_target 5.5e60", NULL});
}

static PetscErrorCode NewSize(Trial *trial)
{
  return SolveInTurn(trial, (const char *const[]){INTERIOR, INTERIOR "-grid 2,2,2", INTERIOR "-grid 4,5,6", NULL});
}

static PetscErrorCode NewProblemType(Trial *trial)
{
  return SolveInTurn(
    trial, (const char *const[]){CONVECTION, PENCIL, "-model lopsided_mass -grid 10,11", "-grid 10,11", NULL});
}

static PetscErrorCode NewStorage(Trial *trial)
{
  return SolveInTurn(trial,
                     (const char *const[]){PENCIL "-storage forward_shell", PENCIL "-storage dense", PENCIL, NULL});
}

static PetscErrorCode NewSettings(Trial *trial)
{
  return SolveInTurn(trial,
                     (const char *const[]){INTERIOR "-eps_nev 25", INTERIOR "-eps_smallest_real",
                                           INTERIOR "-eps_target_magnitude -eps_target 3 -eps_mjd_blocksize 2", NULL});
}

static PetscErrorCode NewSolverType(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSSetType(trial->eps, EPSKRYLOVSCHUR));
  PetscCall(EPSSetDimensions(trial->eps, 1, PETSC_DECIDE, PETSC_DECIDE));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(JudgePairs(trial));
  PetscCall(EPSSetType(trial->eps, EPSMJD));
  PetscCall(EPSSetDimensions(trial->eps, 4, PETSC_DECIDE, PETSC_DECIDE));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AfterReset(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSReset(trial->eps));
  PetscCall(EPSSetOperators(trial->eps, trial->A, trial->B));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc does not repeat the set-up for a new target or tolerance. */
static PetscErrorCode ChangedAfterSetUp(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(EPSSetUp(trial->eps));
  PetscCall(EPSSetTarget(trial->eps, 3));
  PetscCall(EPSSetTolerances(trial->eps, 1e-11, PETSC_DEFAULT));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the dense problem into the trial's own Mat objects. */
static PetscErrorCode Refill(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(MatSetOption(trial->A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(FillMatrix(trial->A, trial->pencil.A));
  if (trial->B) PetscCall(FillMatrix(trial->B, trial->pencil.B));
  PetscCall(SpectrumDestroy(&trial->spectrum));
  PetscCall(EPSSetOperators(trial->eps, trial->A, trial->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Perturb(Pencil *p, PetscReal size)
{
  for (PetscInt i = 0; i < p->n; i++) {
    EntryA(p, i, i) += size * RandomReal(-1, 1);
    if (p->B) EntryB(p, i, i) += size * RandomReal(0, 1);
  }
}

static PetscErrorCode NewValues(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  Perturb(&trial->pencil, 0.5);
  PetscCall(Refill(trial));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The new entries join the first rank to the last, so the halo changes too. */
static PetscErrorCode NewPattern(Trial *trial)
{
  Pencil *p = &trial->pencil;

  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  for (PetscInt i = 0; i < 10; i++) EntryA(p, i, p->n - 1 - i) = EntryA(p, p->n - 1 - i, i) = 1.5;
  PetscCall(Refill(trial));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs a whole solve in the second iteration of another. */
static PetscErrorCode SolveOther(PETSC_UNUSED EPS eps, PetscInt iteration, PETSC_UNUSED PetscInt nconv,
                                 PETSC_UNUSED PetscScalar *re, PETSC_UNUSED PetscScalar *im,
                                 PETSC_UNUSED PetscReal *errors, PETSC_UNUSED PetscInt estimates, void *other)
{
  return iteration == 2 ? EPSSolve(((Trial *)other)->eps) : PETSC_SUCCESS;
}

static PetscErrorCode TwoAtOnce(Trial *trial)
{
  Trial other;

  PetscFunctionBeginUser;
  PetscCall(EPSSetUp(trial->eps));
  PetscCall(UseOptions(PENCIL));
  PetscCall(TrialCreate(trial->comm, &other));
  PetscCall(EPSMonitorSet(trial->eps, SolveOther, &other, NULL));
  PetscCall(SolveAndJudge(trial));
  PetscCall(JudgeAnswer(&other));
  PetscCall(TrialDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first rank and the others solve different problems, so a stray collective on the world would hang. */
static PetscErrorCode SubCommunicators(Trial *trial)
{
  PetscMPIInt rank;
  MPI_Comm    comm;
  Trial       part;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(trial->comm, &rank));
  PetscCallMPI(MPI_Comm_split(trial->comm, rank == 0, -rank, &comm));
  PetscCall(UseOptions(rank == 0 ? CONVECTION : INTERIOR));
  PetscCall(TrialCreate(comm, &part));
  PetscCall(SolveAndJudge(&part));
  PetscCall(TrialDestroy(&part));
  PetscCallMPI(MPI_Comm_free(&comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On several ranks MUMPS adds in an order that varies, so there only the choices must repeat. */
static PetscErrorCode SameBits(Trial *trial)
{
  const char *summaries[2];
  PetscMPIInt ranks;
  Trial       again;
  PetscInt    nev;
  PetscBool   equal;
  Complex     first, second;
  Vec        *x, *y;

  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(TrialCreate(trial->comm, &again));
  PetscCall(SolveAndJudge(&again));
  PetscCall(EPSGetDimensions(trial->eps, &nev, NULL, NULL));
  PetscCall(TrialGetVectors(trial, nev, &x));
  PetscCall(TrialGetVectors(&again, nev, &y));
  PetscCallMPI(MPI_Comm_size(trial->comm, &ranks));
  PetscCall(EPSMJDGetSummary(trial->eps, &summaries[0]));
  PetscCall(EPSMJDGetSummary(again.eps, &summaries[1]));
  Expect(!strcmp(summaries[0], summaries[1]), "one run took \"%s\" and the other \"%s\"", summaries[0], summaries[1]);
  for (PetscInt i = 0; i < nev && (ranks == 1 || !strstr(summaries[0], "MUMPS")); i++) {
    PetscCall(TrialGetValue(trial, i, &first));
    PetscCall(TrialGetValue(&again, i, &second));
    PetscCall(VecEqual(x[i], y[i], &equal));
    Expect(equal && first == second, "pair %" PetscInt_FMT " differs between two runs", i);
  }
  PetscCall(VecDestroyVecs(nev, &x));
  PetscCall(VecDestroyVecs(nev, &y));
  PetscCall(TrialDestroy(&again));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a small change to the matrix, the old eigenvectors save at least a fifth of the products. */
static PetscErrorCode WarmStart(Trial *trial)
{
  PetscInt64 cold, warm;
  PetscInt   nconv;
  Vec       *vectors;

  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSGetConverged(trial->eps, &nconv));
  PetscCall(TrialGetVectors(trial, nconv, &vectors));
  Perturb(&trial->pencil, 1e-5);
  PetscCall(Refill(trial));
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDGetProductCount(trial->eps, &cold));
  PetscCall(EPSSetInitialSpace(trial->eps, nconv, vectors));
  PetscCall(VecDestroyVecs(nconv, &vectors));
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDGetProductCount(trial->eps, &warm));
  Expect(5 * warm <= 4 * cold, "%" PetscInt64_FMT " products from a warm start, %" PetscInt64_FMT " from a cold one",
         warm, cold);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Case cases[] = {
  {"new_matrix", NewMatrix, INTERIOR},
  {"new_size", NewSize, INTERIOR "-grid 2,2,3"},
  {"new_problem_type", NewProblemType, "-grid 10,11 -eps_target 2.2 -eps_nev 3"},
  {"new_storage", NewStorage, PENCIL},
  {"new_settings", NewSettings, INTERIOR},
  {"new_solver_type", NewSolverType, LOWEST},
  {"after_reset", AfterReset, PENCIL},
  {"changed_after_set_up", ChangedAfterSetUp, INTERIOR},
  {"new_values", NewValues, INTERIOR},
  {"new_values_pencil", NewValues, PENCIL},
  {"new_values_preconditioned", NewValues, CONVECTION "-st_pc_type bjacobi"},
  {"new_values_exact", NewValues, PENCIL "-eps_mjd_exact"},
  {"new_pattern", NewPattern, INTERIOR},
  {"two_solvers_at_once", TwoAtOnce, INTERIOR},
  {"sub_communicators", SubCommunicators, ""},
  {"same_bits_interior", SameBits, INTERIOR},
  {"same_bits_lowest", SameBits, LOWEST},
  {"same_bits_nonhermitian", SameBits, CONVECTION},
  {"warm_start_interior", WarmStart, NO_FACTOR INTERIOR "-grid 7,7,8 -eps_nev 4"},
  {"warm_start_lowest", WarmStart, NO_FACTOR "-grid 19,20 -eps_smallest_real -eps_nev 4"},
  {"warm_start_nonhermitian", WarmStart, NO_FACTOR CONVECTION "-grid 14,15 -eps_nev 8"},
};

int main(int argc, char **argv)
{
  return RunCasesBothWays(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
