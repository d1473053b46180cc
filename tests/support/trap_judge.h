/* Poses a trap, and judges the answer against its known spectrum. A wrong answer is a failed Expect. */
#ifndef TESTS_TRAP_JUDGE_H
#define TESTS_TRAP_JUDGE_H

#include "trap.h"
#include "trial.h"

/* In the units of the TrapProblem, and whole on every rank */
typedef struct {
  PetscBool success, proved;
  PetscInt  count;
  Complex  *values, *vectors; /* vector by vector */
} TrapAnswer;

/* Gives the problem to the trial's solver, which is created for the first step. Later ones start from its vectors. */
PetscErrorCode TrapPose(const Trap *trap, const TrapProblem *problem, Trial *trial);

PetscErrorCode TrapAnswerCreate(const Trap *trap, const TrapProblem *problem, const Trial *trial, TrapAnswer *answer);
PetscErrorCode TrapAnswerDestroy(TrapAnswer *answer);

/* The pairs are sound, also after a failure. After a success they are the wanted ones, with multiplicity. */
PetscErrorCode TrapJudge(const Trap *trap, const TrapProblem *problem, const TrapAnswer *answer);

#endif
