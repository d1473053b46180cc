/* The judge rejects wrong answers. Each is a right answer to a slightly different problem. */
/* ranks: 1 */
#include "support/cases.h"

static PetscErrorCode ExpectRejected(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(SpectrumDestroy(&trial->spectrum));
  Expect(JudgeAnswer(trial), "the judge accepted it");
  PetscCall(ExpectSays(LastError()));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves, and then asks the judge with the target moved to -judged_target. */
static PetscErrorCode OtherTarget(Trial *trial)
{
  PetscReal target = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-judged_target", &target, NULL));
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSSetTarget(trial->eps, target));
  PetscCall(ExpectRejected(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalue 50 is double, but the solver gets a matrix in which one copy lies far away. */
static PetscErrorCode MissingCopy(Trial *trial)
{
  Pencil *p = &trial->pencil;

  PetscFunctionBeginUser;
  EntryA(p, 50, 50) = 1000;
  PetscCall(TrialLoad(trial));
  PetscCall(SolveAndJudge(trial));
  EntryA(p, 50, 50) = 50;
  PetscCall(ExpectRejected(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LargeResidual(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PencilScale(&trial->pencil, 1 + 2e-8, 1);
  PetscCall(ExpectRejected(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every eigenvector of the identity passes the residual test, even a repeated one. */
static PetscErrorCode RepeatedVector(Trial *trial)
{
  BV V;

  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSGetBV(trial->eps, &V));
  PetscCall(BVCopyColumn(V, 0, 1));
  PetscCall(ExpectRejected(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Case cases[] = {
  {"not_the_nearest", OtherTarget,
   "-eps_type lapack -model multiple -eps_target 50.499 -judged_target 50.501 -says wanted"},
  {"not_the_nearest_pencil", OtherTarget,
   "-eps_type lapack -model multiple_pencil -eps_target 50.499 -judged_target 50.501 -says wanted"},
  {"not_the_nearest_tiny_scale", OtherTarget,
   "-eps_type lapack -model multiple -scale 1e-100 -eps_target 50.499e-100 -judged_target 50.501e-100 -says wanted"},
  {"missing_copy", MissingCopy, "-model diagonal -spread 1 -eps_target 50.2 -eps_nev 2 -says wanted"},
  {"large_residual", LargeResidual, "-eps_type lapack -says residual"},
  {"repeated_vector", RepeatedVector, "-eps_type lapack -model diagonal -says orthonormal"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
