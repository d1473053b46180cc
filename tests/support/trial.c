#include <float.h>
#include "models.h"
#include "trial.h"

PetscErrorCode UseOptions(const char *options)
{
  static PetscOptions current;
  char               *command_line;

  PetscFunctionBeginUser;
  if (current) {
    PetscCall(PetscOptionsPop());
    PetscCall(PetscOptionsDestroy(&current));
    current = NULL;
  }
  if (!options) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsGetAll(NULL, &command_line));
  PetscCall(PetscOptionsCreate(&current));
  PetscCall(PetscOptionsInsertString(current, options));
  PetscCall(PetscOptionsInsertString(current, command_line));
  PetscCall(PetscOptionsPush(current));
  PetscCall(PetscFree(command_line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialLoad(Trial *trial)
{
  const Pencil *p       = &trial->pencil;
  PetscInt      storage = STORAGE_AIJ;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-storage", storage_names, STORAGE_COUNT, &storage, NULL));
  PetscCall(MatDestroy(&trial->A));
  PetscCall(MatDestroy(&trial->B));
  PetscCall(StoreMatrix(trial->comm, p->n, p->A, (Storage)storage, &trial->A));
  if (p->B) PetscCall(StoreMatrix(trial->comm, p->n, p->B, (Storage)storage, &trial->B));
  if (!trial->eps) {
    PetscCall(EPSCreate(trial->comm, &trial->eps));
    PetscCall(EPSSetType(trial->eps, EPSMJD));
  }
  PetscCall(EPSSetOperators(trial->eps, trial->A, trial->B));
  PetscCall(EPSSetProblemType(trial->eps, p->type));
  PetscCall(EPSSetFromOptions(trial->eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialCreate(MPI_Comm comm, Trial *trial)
{
  PetscFunctionBeginUser;
  *trial = (Trial){.comm = comm};
  PetscCall(ModelFromOptions(&trial->pencil));
  PetscCall(TrialLoad(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialReplace(Trial *trial, const char *options)
{
  PetscFunctionBeginUser;
  PetscCall(UseOptions(options));
  PetscCall(SpectrumDestroy(&trial->spectrum));
  PetscCall(PencilDestroy(&trial->pencil));
  PetscCall(ModelFromOptions(&trial->pencil));
  PetscCall(TrialLoad(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialDestroy(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(EPSDestroy(&trial->eps));
  PetscCall(MatDestroy(&trial->A));
  PetscCall(MatDestroy(&trial->B));
  PetscCall(SpectrumDestroy(&trial->spectrum));
  PetscCall(PencilDestroy(&trial->pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialSetPreconditionerMatrix(Trial *trial)
{
  const Pencil *p = &trial->pencil;
  PetscScalar   target, *shifted;
  Mat           K;
  ST            st;

  PetscFunctionBeginUser;
  PetscCall(EPSGetTarget(trial->eps, &target));
  PetscCall(PetscMalloc1(p->n * p->n, &shifted));
  for (PetscInt j = 0; j < p->n; j++) {
    for (PetscInt i = 0; i < p->n; i++)
      shifted[i + j * p->n] = EntryA(p, i, j) - target * (p->B ? EntryB(p, i, j) : i == j);
    /* PETSc's factorizations need every diagonal entry to be stored. */
    if (shifted[j + j * p->n] == 0) shifted[j + j * p->n] = PETSC_MACHINE_EPSILON * DenseNorm(p->n, p->A) + DBL_MIN;
  }
  PetscCall(StoreMatrix(trial->comm, p->n, shifted, STORAGE_AIJ, &K));
  PetscCall(EPSGetST(trial->eps, &st));
  PetscCall(STSetPreconditionerMat(st, K));
  PetscCall(MatDestroy(&K));
  PetscCall(PetscFree(shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialGetPC(const Trial *trial, PC *pc)
{
  ST  st;
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(EPSGetST(trial->eps, &st));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetPC(ksp, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialSetStart(Trial *trial, const PetscScalar *entries)
{
  Vec start;

  PetscFunctionBeginUser;
  PetscCall(StoreVector(trial->A, entries, &start));
  PetscCall(EPSSetInitialSpace(trial->eps, 1, &start));
  PetscCall(VecDestroy(&start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialGetValue(const Trial *trial, PetscInt i, Complex *value)
{
  PetscScalar re, im;

  PetscFunctionBeginUser;
  PetscCall(EPSGetEigenvalue(trial->eps, i, &re, &im));
  *value = re + I * im;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialGetVectors(const Trial *trial, PetscInt count, Vec **vectors)
{
  Vec like;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(trial->A, &like, NULL));
  PetscCall(VecDuplicateVecs(like, count, vectors));
  PetscCall(VecDestroy(&like));
  for (PetscInt i = 0; i < count; i++) PetscCall(EPSGetEigenvector(trial->eps, i, (*vectors)[i], NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
