/* Between a trap and the solver, which sees it in other units. */
#include "trap_judge.h"

static PetscErrorCode Store(const Trap *trap, const TrapProblem *problem, Mat whole, PetscReal scale, MPI_Comm comm,
                            Mat *M)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(M));
  PetscCall(Distribute(comm, whole, scale, problem->units, problem->units, M));
  if (trap->storage != STORAGE_AIJ) PetscCall(HideInShell(trap->storage, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal ScaledEnd(const Trap *trap, PetscReal end)
{
  return fabs(end) == PETSC_MAX_REAL ? end : trap->scale * end;
}

static PetscErrorCode CreateSolver(const Trap *trap, Trial *trial)
{
  const EPSProblemType types[SYMMETRIES][2] = {
    {EPS_HEP, EPS_GHEP}, {EPS_HEP, EPS_GHIEP}, {EPS_NHEP, EPS_GNHEP}, {EPS_NHEP, EPS_GNHEP}};
  MatInfo a, b = {0};

  PetscFunctionBeginUser;
  PetscCall(MatGetInfo(trap->lattice.A, MAT_LOCAL, &a));
  if (trap->generalized) PetscCall(MatGetInfo(trap->lattice.B, MAT_LOCAL, &b));
  PetscCall(UseOptions(trap->options));
  PetscCall(EPSCreate(trial->comm, &trial->eps));
  PetscCall(EPSSetType(trial->eps, EPSMJD));
  PetscCall(EPSSetOperators(trial->eps, trial->A, trial->B));
  PetscCall(EPSSetProblemType(trial->eps, types[trap->symmetry][trap->generalized]));
  PetscCall(EPSSetTolerances(trial->eps, trap->tolerance, PETSC_DEFAULT));
  PetscCall(EPSMJDSetCertify(trial->eps, trap->certify));
  if (trap->memory) PetscCall(EPSMJDSetMemory(trial->eps, 1e-6 * trap->memory * (a.nz_used + b.nz_used)));
  PetscCall(EPSSetWhichEigenpairs(trial->eps, trap->which));
  if (trap->which == EPS_ALL)
    PetscCall(EPSSetInterval(trial->eps, ScaledEnd(trap, trap->low), ScaledEnd(trap, trap->high)));
  else PetscCall(EPSSetDimensions(trial->eps, trap->nev, PETSC_DEFAULT, PETSC_DEFAULT));
  if (trap->which == EPS_TARGET_MAGNITUDE) PetscCall(EPSSetTarget(trial->eps, trap->scale * AsScalar(trap->target)));
  PetscCall(EPSSetFromOptions(trial->eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrapPose(const Trap *trap, const TrapProblem *problem, Trial *trial)
{
  PetscInt count = 0;
  Vec     *vectors;

  PetscFunctionBeginUser;
  if (trial->eps) PetscCall(EPSGetConverged(trial->eps, &count));
  if (count) PetscCall(TrialGetVectors(trial, count, &vectors));
  PetscCall(Store(trap, problem, problem->A, trap->scale, trial->comm, &trial->A));
  if (trap->generalized) PetscCall(Store(trap, problem, problem->B, 1, trial->comm, &trial->B));
  if (trial->eps) PetscCall(EPSSetOperators(trial->eps, trial->A, trial->B));
  else PetscCall(CreateSolver(trap, trial));
  if (count) {
    PetscCall(EPSSetInitialSpace(trial->eps, count, vectors));
    PetscCall(VecDestroyVecs(count, &vectors));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrapAnswerCreate(const Trap *trap, const TrapProblem *problem, const Trial *trial, TrapAnswer *answer)
{
  const PetscInt     n = problem->n;
  EPSConvergedReason reason;
  PetscBool          ours;
  Vec                re, im;

  PetscFunctionBeginUser;
  PetscCall(EPSGetConvergedReason(trial->eps, &reason));
  *answer = (TrapAnswer){.success = (PetscBool)(reason > 0)};
  PetscCall(PetscObjectTypeCompare((PetscObject)trial->eps, EPSMJD, &ours));
  if (ours) PetscCall(EPSMJDGetProved(trial->eps, &answer->proved));
  PetscCall(EPSGetConverged(trial->eps, &answer->count));
  PetscCall(PetscMalloc2(answer->count, &answer->values, answer->count * n, &answer->vectors));
  PetscCall(MatCreateVecs(trial->A, &re, &im));
  for (PetscInt j = 0; j < answer->count; j++) {
    PetscCall(TrialGetValue(trial, j, &answer->values[j]));
    answer->values[j] /= trap->scale;
    PetscCall(EPSGetEigenvector(trial->eps, j, re, im));
    PetscCall(GatherVector(re, im, answer->vectors + j * n));
    for (PetscInt i = 0; i < n; i++) answer->vectors[i + j * n] *= problem->units[i];
  }
  PetscCall(VecDestroy(&re));
  PetscCall(VecDestroy(&im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrapAnswerDestroy(TrapAnswer *answer)
{
  return PetscFree2(answer->values, answer->vectors);
}
