/* ranks: 1 2 */
/* Every kind of preconditioner predicts its cost, in the order that the kinds are known to have. */
#include "precond/preconditioner.h"
#include "support/cases.h"

static PetscErrorCode Predicts(Trial *trial)
{
  MJDPencil         pencil = {0};
  MJDPreconditioner K[MJD_PRECONDITIONERS];
  MJDCost           cost[MJD_PRECONDITIONERS];

  PetscFunctionBeginUser;
  PetscCall(MJDPencilDescribe(trial->A, trial->B, PETSC_TRUE, &pencil));
  PetscCall(MJDPencilPrepare(&pencil, (MJDPurpose){.magnitude = -1}));
  MJDPreconditionersInit((PetscObject)trial->eps, &pencil, K);
  for (int kind = 0; kind < MJD_PRECONDITIONERS; kind++) {
    PetscCall(MJDPreconditionerPredict(&K[kind], PETSC_TRUE, &cost[kind]));
    PetscCall(MJDPreconditionerDestroy(&K[kind]));
    Expect((cost[kind].bytes > 0 && cost[kind].entries > 0) == (kind != MJD_PRECONDITIONER_NONE),
           "kind %d predicts %g bytes", kind, (double)cost[kind].bytes);
  }
  PetscCall(MJDPencilRelease(&pencil));
  Expect(cost[MJD_PRECONDITIONER_ROWS].entries < cost[MJD_PRECONDITIONER_ILU].entries &&
           cost[MJD_PRECONDITIONER_ILU].entries < cost[MJD_PRECONDITIONER_FACTOR].entries,
         "a diagonal, ILU(0) and a complete factor are out of order");
  Expect(cost[MJD_PRECONDITIONER_FACTOR].bytes < cost[MJD_PRECONDITIONER_EXACT].bytes,
         "double precision costs no more");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Case cases[] = {
  {"predictions", Predicts, "-grid 8,8,8"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
