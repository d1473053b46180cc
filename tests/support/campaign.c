#include <time.h>
#include "campaign.h"

static const char *const outcome_names[OUTCOMES] = {"right", "diverged", "wrong", "error"};

static PetscErrorCode RunNumber(const Campaign *campaign, PetscInt number, PetscBool verbose, int counts[OUTCOMES])
{
  const clock_t start   = clock();
  Verdict       verdict = {.outcome = OUTCOME_ERROR};

  PetscFunctionBeginUser;
  PetscCall(campaign->run(number, &verdict));
  PetscCall(UseOptions(NULL));
  counts[verdict.outcome]++;
  if (verbose || verdict.outcome != OUTCOME_RIGHT)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "case %" PetscInt_FMT " %s: %s [%.2f s]\n", number,
                          outcome_names[verdict.outcome], verdict.text, (double)(clock() - start) / CLOCKS_PER_SEC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int RunCampaign(int argc, char **argv, const Campaign *campaign)
{
  PetscInt  first = 0, count = 1;
  PetscBool verbose, has_first, has_count;
  int       counts[OUTCOMES] = {0};

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPSMJDRegister());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, &has_first));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, &has_count));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-verbose", &verbose));

  const PetscBool quick = (PetscBool)(!has_first && !has_count);
  for (PetscInt k = 0; k < (quick ? campaign->first_cases : count); k++)
    PetscCall(RunNumber(campaign, first + k, verbose, counts));
  for (size_t k = 0; k < campaign->hard_count && quick; k++)
    PetscCall(RunNumber(campaign, campaign->hard_cases[k], verbose, counts));

  const int failed = counts[OUTCOME_DIVERGED] + counts[OUTCOME_WRONG] + counts[OUTCOME_ERROR] > 0;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%sok %s: %d right, %d diverged, %d wrong, %d errors\n", failed ? "not " : "",
                        campaign->name, counts[OUTCOME_RIGHT], counts[OUTCOME_DIVERGED], counts[OUTCOME_WRONG],
                        counts[OUTCOME_ERROR]));
  PetscCall(SlepcFinalize());
  return failed;
}
