/* Hands small matrices to the DS, and takes them back. */
#include <petsc/private/petscimpl.h>
#include "davidson/ds.h"

#define DIVIDE_AND_CONQUER 2 /* among the methods of DSHEP */

/* Readies the DS for a new problem of order m. */
PetscErrorCode MJDDSPrepare(DS ds, DSType type, PetscInt m)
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
PetscErrorCode MJDDSExchange(DS ds, DSMatType which, PetscBool fetch, PetscInt m, MJDDense M)
{
  MJDDense inside;

  PetscFunctionBegin;
  PetscCall(DSGetLeadingDimension(ds, &inside.ld));
  PetscCall(DSGetArray(ds, which, &inside.entries));
  MJDDenseCopy(m, m, fetch ? inside : M, fetch ? M : inside);
  PetscCall(DSRestoreArray(ds, which, &inside.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBy(DS ds, PetscInt method, PetscScalar *re, PetscScalar *im)
{
  PetscInt given;

  PetscFunctionBegin;
  PetscCall(DSGetMethod(ds, &given));
  PetscCall(DSSetMethod(ds, method));
  PetscCall(DSSolve(ds, re, im));
  PetscCall(DSSetMethod(ds, given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's -ds_method is one for Hermitian matrices; the other types have only one. */
PetscErrorCode MJDSolveGeneral(DS ds, PetscScalar *re, PetscScalar *im)
{
  return SolveBy(ds, 0, re, im);
}

/* The user's method, or else one that takes half the time of DS's first at an order of hundreds */
static PetscErrorCode HermitianMethod(DS ds, PetscInt *method)
{
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(DSGetMethod(ds, method));
  PetscCall(PetscOptionsHasName(((PetscObject)ds)->options, ((PetscObject)ds)->prefix, "-ds_method", &given));
  if (!*method && !given) *method = DIVIDE_AND_CONQUER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues of H in ascending order, and its eigenvectors */
PetscErrorCode MJDSolveHermitian(DS ds, PetscInt m, MJDDense H, PetscScalar *values, MJDDense vectors)
{
  SlepcSC  sc;
  PetscInt method;

  PetscFunctionBegin;
  PetscCall(MJDDSPrepare(ds, DSHEP, m));
  PetscCall(MJDDSExchange(ds, DS_MAT_A, PETSC_FALSE, m, H));
  PetscCall(DSGetSlepcSC(ds, &sc));
  *sc = (struct _n_SlepcSC){.comparison = SlepcCompareSmallestReal};
  PetscCall(HermitianMethod(ds, &method));
  PetscCall(SolveBy(ds, method, values, NULL));
  PetscCall(DSSort(ds, values, NULL, NULL, NULL, NULL));
  PetscCall(MJDDSExchange(ds, DS_MAT_Q, PETSC_TRUE, m, vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
