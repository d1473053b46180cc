/* ranks: 1 2 */
/* Assembled matrices that are not plain AIJ get a factor too, and so a proof. */
#include "support/cases.h"

static PetscErrorCode IsProved(Trial *trial)
{
  char      type[32] = "";
  Mat       converted;
  PetscBool proved;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-format", type, sizeof type, NULL));
  PetscCall(MatConvert(trial->A, type, MAT_INITIAL_MATRIX, &converted));
  PetscCall(EPSSetOperators(trial->eps, converted, trial->B));
  PetscCall(MatDestroy(&converted));
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDGetProved(trial->eps, &proved));
  Expect(proved, "the answer for %s is not proved", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define PROVED "-model elements -grid 18,19 -eps_target 2.2 -eps_nev 3 -eps_mjd_certify -format "

static const Case cases[] = {
  {"aijperm", IsProved, PROVED MATAIJPERM}, {"aijsell", IsProved, PROVED MATAIJSELL},
  {"aijcrl", IsProved, PROVED MATAIJCRL},   {"is", IsProved, PROVED MATIS},
#if defined(PETSC_HAVE_HYPRE) && !defined(PETSC_HAVE_HYPRE_DEVICE)
  {"hypre", IsProved, PROVED MATHYPRE},
#endif
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
