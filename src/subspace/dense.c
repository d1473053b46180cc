/* Hands small matrices to the DS, and takes them back. */
#include "subspace/extract.h"

/* Readies the DS for a new problem of order m. */
PetscErrorCode MJDDensePrepare(DS ds, DSType type, PetscInt m)
{
  PetscBool same;
  PetscInt  ld = 0;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ds, type, &same));
  if (same) PetscCall(DSGetLeadingDimension(ds, &ld));
  if (ld < m) {
    PetscCall(DSReset(ds));
    PetscCall(DSSetType(ds, type));
    PetscCall(DSSetCompact(ds, PETSC_FALSE));
    PetscCall(DSSetExtraRow(ds, PETSC_FALSE));
    PetscCall(DSAllocate(ds, m + 32));
  }
  PetscCall(DSSetDimensions(ds, m, 0, 0));
  PetscCall(DSSetState(ds, DS_STATE_RAW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies an m by m matrix into the DS, or out of it. */
PetscErrorCode MJDDenseExchange(DS ds, DSMatType which, PetscBool fetch, PetscInt m, MJDSmall M)
{
  MJDSmall inside;

  PetscFunctionBegin;
  PetscCall(DSGetLeadingDimension(ds, &inside.ld));
  PetscCall(DSGetArray(ds, which, &inside.entries));
  MJDSmallCopy(m, m, fetch ? inside : M, fetch ? M : inside);
  PetscCall(DSRestoreArray(ds, which, &inside.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's -ds_method is one for Hermitian matrices; the other types have only one. */
PetscErrorCode MJDSolveGeneral(DS ds, PetscScalar *re, PetscScalar *im)
{
  PetscInt method;

  PetscFunctionBegin;
  PetscCall(DSGetMethod(ds, &method));
  PetscCall(DSSetMethod(ds, 0));
  PetscCall(DSSolve(ds, re, im));
  PetscCall(DSSetMethod(ds, method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues of H in ascending order, and its eigenvectors */
PetscErrorCode MJDSolveHermitian(DS ds, PetscInt m, MJDSmall H, PetscScalar *values, MJDSmall vectors)
{
  SlepcSC sc;

  PetscFunctionBegin;
  PetscCall(MJDDensePrepare(ds, DSHEP, m));
  PetscCall(MJDDenseExchange(ds, DS_MAT_A, PETSC_FALSE, m, H));
  PetscCall(DSGetSlepcSC(ds, &sc));
  *sc = (struct _n_SlepcSC){.comparison = SlepcCompareSmallestReal};
  PetscCall(DSSolve(ds, values, NULL));
  PetscCall(DSSort(ds, values, NULL, NULL, NULL, NULL));
  PetscCall(MJDDenseExchange(ds, DS_MAT_Q, PETSC_TRUE, m, vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
