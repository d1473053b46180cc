/*
   A complex Hermitian pencil as a real symmetric one of twice the order, in which each entry a + i b becomes the
   block [a, -b; b, a]. It has every eigenvalue twice. MUMPS gives an inertia only for real matrices.
*/
#include "driver/sets/setsimpl.h"

/* The matrix's real form. *complex_entries is set if a local entry is not real. */
static PetscErrorCode Embed(const MJDPencil *pencil, Mat M, Mat *real, PetscBool *complex_entries)
{
  const PetscInt    *columns;
  const PetscScalar *values;
  PetscInt           first, end, count, *inside, *outside;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(M, &first, &end));
  PetscCall(PetscCalloc2(2 * (end - first), &inside, 2 * (end - first), &outside));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatGetRow(M, i, &count, &columns, &values));
    for (PetscInt k = 0; k < 2 * count; k++)
      (columns[k / 2] >= first && columns[k / 2] < end ? inside : outside)[2 * (i - first) + k % 2] += 2;
    for (PetscInt k = 0; k < count; k++)
      if (PetscImaginaryPart(values[k]) != 0.0) *complex_entries = PETSC_TRUE;
    PetscCall(MatRestoreRow(M, i, &count, &columns, &values));
  }
  if (real)
    PetscCall(MatCreateAIJ(pencil->comm, 2 * pencil->nlocal, 2 * pencil->nlocal, 2 * pencil->n, 2 * pencil->n, 0,
                           inside, 0, outside, real));
  PetscCall(PetscFree2(inside, outside));
  if (!real) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatGetRow(M, i, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++) {
      const PetscReal   a = PetscRealPart(values[k]), b = columns[k] == i ? 0 : PetscImaginaryPart(values[k]);
      const PetscScalar block[] = {a, -b, b, a};
      const PetscInt    rows[] = {2 * i, 2 * i + 1}, places[] = {2 * columns[k], 2 * columns[k] + 1};

      PetscCall(MatSetValues(*real, 2, rows, 2, places, block, INSERT_VALUES));
    }
    PetscCall(MatRestoreRow(M, i, &count, &columns, &values));
  }
  PetscCall(MatAssemblyBegin(*real, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*real, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor to count with: that of the request's pencil, or that of its real form if MUMPS has to count that */
PetscErrorCode MJDRealFactor(MJDSets *sets, MJDPreconditioner **K)
{
  const MJDPencil *pencil          = sets->request.pencil;
  const Mat        own[]           = {pencil->A.mat, pencil->B.mat};
  PetscBool        complex_entries = PETSC_FALSE, real = PETSC_TRUE;

  PetscFunctionBegin;
  for (int k = 0; k < 2 && own[k] && !MJD_REAL_BUILD && (pencil->ranks > 1 || sets->by_mumps); k++)
    PetscCall(Embed(pencil, own[k], NULL, &complex_entries));
  PetscCall(MJDAll(pencil->comm, !complex_entries, &real));
  *K = &(real ? sets->request.K : sets->K)[MJD_PRECONDITIONER_FACTOR];
  if (real || sets->matrices[0]) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < 2 && own[k]; k++) PetscCall(Embed(pencil, own[k], &sets->matrices[k], &complex_entries));
  PetscCall(MJDPencilDescribe(sets->matrices[0], sets->matrices[1], PETSC_TRUE, &sets->second));
  sets->second.A        = (MJDMatrix){.mat = sets->matrices[0], .scale = pencil->A.scale, .norm = pencil->A.norm};
  sets->second.B        = (MJDMatrix){.mat = sets->matrices[1], .scale = pencil->B.scale, .norm = pencil->B.norm};
  sets->second.host_aij = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
