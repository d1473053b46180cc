/*
   Seeded traps with known spectra (support/trap.h), at orders where the routes for large problems run. The options are
   those of support/campaign.h. Values are printed without the trap's scale.
*/
/* ranks: 1 3 */
/* long */
#include <string.h>
#include "support/campaign.h"
#include "support/judge.h"
#include "support/trap_judge.h"

#define QUICK_COUNT 3

/* A number gives another problem in each build. */
static const PetscInt hard_cases[] = {
  4,    5,    12,   15,   18, 24, 32, 41, /* with the first three, each kind of trap */
#if !defined(PETSC_USE_COMPLEX)
  3,    260,  502,        /* a target on an eigenvalue drowns the others */
  361,  1353, 1054, 1608, /* near ties on a circle, and clusters at the edge of the set */
  2576, 2736,             /* a light part in shells, and the other end of a spectrum */
  78,   128,  347,        /* an interval's end beside many copies */
  216,  533,  900,        /* a symmetrizing similarity, and entries of rounding noise that must not decide it */
  536,  706,              /* copies at one end crowd out a larger eigenvalue at the other */
  121,                    /* a closing search that releases its shift stays on one side of the target */
#endif
};

/* For any outcome but the right one, LastError() says why. */
static Outcome Attempt(const Trap *trap, const TrapProblem *problem, Trial *trial, TrapAnswer *answer)
{
  if (EPSSolve(trial->eps) || TrapAnswerCreate(trap, problem, trial, answer)) return OUTCOME_ERROR;
  if (TrapJudge(trap, problem, answer)) return OUTCOME_WRONG;
  return ExpectReason(trial, EPS_CONVERGED_TOL) ? OUTCOME_DIVERGED : OUTCOME_RIGHT;
}

static PetscErrorCode RunStep(const Trap *trap, PetscInt step, Trial *trial, Outcome *outcome)
{
  TrapProblem problem;
  TrapAnswer  answer = {0};

  PetscFunctionBeginUser;
  PetscCall(TrapProblemCreate(trap, step, &problem));
  PetscCall(TrapPose(trap, &problem, trial));
  PetscCall(RecordErrors());
  *outcome = Attempt(trap, &problem, trial, &answer);
  PetscCall(PetscPopErrorHandler());
  PetscCall(TrapAnswerDestroy(&answer));
  PetscCall(TrapProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunTrap(PetscInt number, Verdict *verdict)
{
  Trap        trap;
  Trial       trial   = {.comm = PETSC_COMM_WORLD};
  PetscInt    step    = 0;
  const char *summary = "";
  PetscBool   ours;

  PetscFunctionBeginUser;
  PetscCall(TrapDraw(number, &trap));
  do PetscCall(RunStep(&trap, step++, &trial, &verdict->outcome));
  while (step < trap.steps && verdict->outcome == OUTCOME_RIGHT);
  PetscCall(PetscObjectTypeCompare((PetscObject)trial.eps, EPSMJD, &ours));
  if (ours) PetscCall(EPSMJDGetSummary(trial.eps, &summary));

  TrapDescribe(&trap, verdict->text, sizeof verdict->text);
  const size_t used = strlen(verdict->text);
  (void)snprintf(verdict->text + used, sizeof verdict->text - used, " | solve %d of %d: %s | %s", (int)step,
                 (int)trap.steps, summary, verdict->outcome == OUTCOME_RIGHT ? "" : LastError());
  PetscCall(TrialDestroy(&trial));
  PetscCall(TrapDestroy(&trap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Campaign campaign = {"traps", RunTrap, QUICK_COUNT, hard_cases, PETSC_STATIC_ARRAY_LENGTH(hard_cases)};

  return RunCampaign(argc, argv, &campaign);
}
