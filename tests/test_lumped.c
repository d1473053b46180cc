/* Definite pencils without a factor: the filter on the lumped matrix, and the way on where that does not suit. */
/* long */
#include "support/cases.h"

static PetscErrorCode EndsWith(Trial *trial, const char *inner)
{
  const char *summary;

  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDGetSummary(trial->eps, &summary));
  Expect(strstr(summary, inner), "the solve ended with %s", summary);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ByFilter(Trial *trial)
{
  return EndsWith(trial, "block Chebyshev");
}

static PetscErrorCode ByLeastSquares(Trial *trial)
{
  return EndsWith(trial, "block CGLS");
}

#define PLANE NO_FACTOR "-model elements -grid 19,20 -eps_target 2.2 "

static const Case cases[] = {
  {"plane", ByFilter, PLANE "-eps_nev 4"},
  {"more_pairs_than_the_window", ByFilter, PLANE "-eps_nev 40"},
  {"double_precision", ByFilter, PLANE "-eps_nev 4 -eps_mjd_precision double"},
  {"target_near_the_low_end", ByFilter, NO_FACTOR "-model elements -grid 19,20 -eps_target 0.15 -eps_nev 4"},
  {"multiple_eigenvalues", SolveAndJudge, NO_FACTOR "-model elements -grid 7,7,7 -eps_target 6 -eps_nev 8"},
  {"basis_too_small_for_a_window", ByLeastSquares, PLANE "-eps_nev 4 -eps_ncv 20"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
