/* Warm starts that take over the search space of the solve before, and those that must not. */
/* ranks: 1 2 */
/* long */
#include "support/cases.h"

#define SITE 7

/* Solves the changed problem from the last eigenvectors. With `spoil`, one without the site replaces the best. */
static PetscErrorCode SolveWarm(Trial *trial, PetscBool spoil)
{
  PetscInt count;
  Vec     *vectors;

  PetscFunctionBeginUser;
  PetscCall(EPSGetConverged(trial->eps, &count));
  PetscCall(TrialGetVectors(trial, count, &vectors));
  if (spoil) PetscCall(VecPointwiseMult(vectors[0], vectors[1], vectors[1]));
  PetscCall(SpectrumDestroy(&trial->spectrum));
  PetscCall(TrialLoad(trial));
  PetscCall(EPSSetInitialSpace(trial->eps, count, vectors));
  PetscCall(VecDestroyVecs(count, &vectors));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GoesOn(Trial *trial)
{
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  for (int change = 0; change < 3; change++) {
    for (PetscInt i = 0; i < trial->pencil.n; i++) EntryA(&trial->pencil, i, i) += RandomReal(-1e-7, 1e-7);
    PetscCall(SolveWarm(trial, PETSC_FALSE));
    PetscCall(EPSGetIterationNumber(trial->eps, &iterations));
    Expect(iterations <= 3, "warm solve %d took %" PetscInt_FMT " iterations", change, iterations);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a -change that is too large for the evidence, vectors that fill the block are still no burden. */
static PetscErrorCode CostsNoMore(Trial *trial)
{
  PetscReal  change = 0;
  PetscInt64 cold, warm;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-change", &change, NULL));
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDGetProductCount(trial->eps, &cold));
  for (PetscInt i = 0; i < trial->pencil.n; i++) EntryA(&trial->pencil, i, i) += RandomReal(-change, change);
  PetscCall(SolveWarm(trial, PETSC_FALSE));
  PetscCall(EPSMJDGetProductCount(trial->eps, &warm));
  Expect(warm < 1.1 * (PetscReal)cold, "%" PetscInt64_FMT " products warm, %" PetscInt64_FMT " cold", warm, cold);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The first sites become a Jordan block at 0.9. A change of 1e-6 in its corner spreads that eigenvalue over a circle of
   radius 10^(-6 / CHAIN) = 0.75, which reaches past the wanted ones.
*/
static PetscErrorCode SeesDefectiveValueSplit(Trial *trial)
{
  enum {
    CHAIN = 48
  };
  Pencil *p = &trial->pencil;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < CHAIN; i++) {
    for (PetscInt j = 0; j < p->n; j++) EntryA(p, i, j) = EntryA(p, j, i) = i == j ? 0.9 : 0;
    if (i) EntryA(p, i - 1, i) = 1;
  }
  PetscCall(TrialLoad(trial));
  PetscCall(SolveAndJudge(trial));
  EntryA(p, CHAIN - 1, 0) = 1e-6;
  PetscCall(SolveWarm(trial, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   A site without neighbours is an eigenvector that no correction of the others brings into V. Its value goes
   -from one place -to another in -steps.
*/
static PetscErrorCode SeesValueComeIn(Trial *trial)
{
  Pencil   *p    = &trial->pencil;
  PetscReal from = 0, to = 0;
  PetscInt  steps = 1;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-from", &from, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-to", &to, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-steps", &steps, NULL));
  for (PetscInt i = 0; i < p->n; i++) EntryA(p, i, SITE) = EntryA(p, SITE, i) = i == SITE ? from : 0;
  for (PetscInt i = 0; i < p->n && p->B; i++) EntryB(p, i, SITE) = EntryB(p, SITE, i) = i == SITE;
  PetscCall(TrialLoad(trial));
  PetscCall(SolveAndJudge(trial));
  for (PetscInt step = 1; step <= steps; step++) {
    EntryA(p, SITE, SITE) = from + (to - from) * (PetscReal)step / (PetscReal)steps;
    PetscCall(SolveWarm(trial, PETSC_FALSE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SeesVectorLeftOut(Trial *trial)
{
  Pencil *p = &trial->pencil;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < p->n; i++) EntryA(p, i, SITE) = EntryA(p, SITE, i) = i == SITE ? 0.01 : 0;
  PetscCall(TrialLoad(trial));
  PetscCall(SolveAndJudge(trial));
  PetscCall(SolveWarm(trial, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last eigenvectors come after more vectors than V holds, none of which has a share of the site. */
static PetscErrorCode SeesVectorInTheQueue(Trial *trial)
{
  enum {
    LARGE_CLUSTER = 60
  };
  Pencil  *p = &trial->pencil;
  PetscInt count;
  Vec     *vectors, *queue;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < p->n; i++) EntryA(p, i, SITE) = EntryA(p, SITE, i) = i == SITE ? 0.01 : 0;
  PetscCall(TrialLoad(trial));
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSGetConverged(trial->eps, &count));
  PetscCall(TrialGetVectors(trial, count, &vectors));
  PetscCall(VecDuplicateVecs(vectors[0], LARGE_CLUSTER + count, &queue));
  for (PetscInt j = 0; j < LARGE_CLUSTER; j++) {
    PetscCall(VecSetValue(queue[j], SITE + 1 + 4 * j, 1, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(queue[j]));
    PetscCall(VecAssemblyEnd(queue[j]));
  }
  for (PetscInt j = 0; j < count; j++) PetscCall(VecCopy(vectors[j], queue[LARGE_CLUSTER + j]));
  PetscCall(TrialLoad(trial));
  PetscCall(EPSSetInitialSpace(trial->eps, LARGE_CLUSTER + count, queue));
  PetscCall(VecDestroyVecs(LARGE_CLUSTER + count, &queue));
  PetscCall(VecDestroyVecs(count, &vectors));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowsTheTarget(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSSetTarget(trial->eps, 2.5));
  PetscCall(SolveWarm(trial, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define INSIDE   "-grid 17,18 -disorder 4 -eps_target 4.2 -eps_nev 4 "
#define SEARCHED "-model elements -grid 17,18 -eps_target 2.2 -eps_nev 3 -st_pc_type none "
#define LOW_END  "-grid 16,17 -eps_smallest_real -eps_nev 4 "

static const Case cases[] = {
  {"goes_on_inside", GoesOn, NO_FACTOR INSIDE},
  {"goes_on_at_an_end", GoesOn, NO_FACTOR LOW_END},
  {"goes_on_with_a_factor", GoesOn, INSIDE},
  {"goes_on_for_a_pencil", GoesOn, "-model elements -grid 17,18 -eps_target 2.2 -eps_nev 3"},
  {"value_jumps_inside", SeesValueComeIn, NO_FACTOR INSIDE "-from 8 -to 4.2001"},
  {"value_jumps_with_a_factor", SeesValueComeIn, INSIDE "-from 8 -to 4.2001"},
  {"value_jumps_into_a_shell", SeesValueComeIn, LOW_END "-storage shell -from 5 -to 0.01"},
  {"value_creeps_in", SeesValueComeIn, NO_FACTOR LOW_END "-from 1.2 -to 0.2 -steps 200"},
  {"goes_on_after_a_closing_search", GoesOn, SEARCHED "-eps_tol 1e-7"},
  {"value_jumps_after_a_closing_search", SeesValueComeIn, SEARCHED "-from 8 -to 2.2"},
  {"value_creeps_in_after_a_closing_search", SeesValueComeIn,
   NO_FACTOR LOW_END "-eps_mjd_blocksize 1 -from 0.262 -to 0.252 -steps 100"},
  {"goes_on_at_the_end_of_a_pencil", GoesOn, NO_FACTOR "-model elements -grid 17,18 -eps_smallest_real -eps_nev 4"},
  {"full_block_inside", CostsNoMore, NO_FACTOR INSIDE "-eps_nev 16 -change 0.1"},
  {"full_block_at_an_end", CostsNoMore, NO_FACTOR LOW_END "-eps_nev 16 -change 0.1"},
  {"full_block_with_a_factor", CostsNoMore, INSIDE "-eps_nev 10 -change 0.1 -eps_harmonic"},
  {"value_jumps_into_a_full_block", SeesValueComeIn, NO_FACTOR INSIDE "-eps_nev 16 -from 8 -to 4.35"},
  {"value_jumps_into_a_full_block_at_an_end", SeesValueComeIn, NO_FACTOR LOW_END "-eps_nev 24 -from 5 -to 1.1"},
  {"defective_value_splits", SeesDefectiveValueSplit, LOW_END "-drift 0.01"},
  {"vector_left_out", SeesVectorLeftOut, NO_FACTOR LOW_END},
  {"vector_waits_in_a_queue", SeesVectorInTheQueue, NO_FACTOR LOW_END},
  {"target_moves", FollowsTheTarget, INSIDE},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
