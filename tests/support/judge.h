/* Judges a solver's answer against the dense problem. A wrong answer is a failed Expect. */
#ifndef TESTS_JUDGE_H
#define TESTS_JUDGE_H

#include "trial.h"

/* How a criterion ranks a value: smaller is better. */
PetscReal CriterionKey(EPSWhich which, Complex target, Complex value);

/* The level below which no residual of a unit vector can be told from zero. */
PetscReal RoundingLevel(const Spectrum *spectrum, Complex value);

/* Every returned pair passes the convergence test, has an eigenvalue of its own in the reference,
   and belongs to a B-orthonormal set (Hermitian) or an orthonormal Schur basis (otherwise).
   Call it before asking the solver for an eigenvector, which discards the Schur basis. */
PetscErrorCode JudgePairs(Trial *trial);

/* The same; also the solver reports success, and its first nev values are the wanted ones, best first. */
PetscErrorCode JudgeAnswer(Trial *trial);

/* EPSSolve, then JudgeAnswer; also A and B are as they were. */
PetscErrorCode SolveAndJudge(Trial *trial);

/* The solve ended for this reason. A breakdown comes with a diagnosis. */
PetscErrorCode ExpectReason(const Trial *trial, EPSConvergedReason expected);

#endif
