/* Householder reflections take the dropped directions to the last columns. The others are a basis of the rest. */
#include "davidson/rotation.h"
#include <slepcblaslapack.h>

#define FEW 0.3 /* of the kept columns: the two products of that rank then cost less than the one with C */

/* N <- an orthonormal basis of the complement of C */
static PetscErrorCode Complement(const MJDRotation *rotation, MJDDense N)
{
  PetscBLASInt m = (PetscBLASInt)rotation->m, k = (PetscBLASInt)rotation->count, length = 32 * m, info;
  MJDDense     Q = {0};
  PetscScalar *factors, *work;

  PetscFunctionBegin;
  PetscCall(MJDDenseCreate(m, m, &Q));
  PetscCall(PetscMalloc2(m, &factors, length, &work));
  MJDDenseCopy(m, k, rotation->C, Q);
  PetscCallBLAS("LAPACKgeqrf", LAPACKgeqrf_(&m, &k, Q.entries, &m, factors, work, &length, &info));
  PetscCallBLAS("LAPACKorgqr", LAPACKorgqr_(&m, &m, &k, Q.entries, &m, factors, work, &length, &info));
  MJDDenseCopy(m, m - k, MJDFrom(Q, 0, k), N);
  PetscCall(PetscFree2(factors, work));
  PetscCall(PetscFree(Q.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X <- (I - 2 w w^H) X, which is X + w s for the row s that it leaves in S */
static void Reflect(PetscInt m, const PetscScalar *w, PetscInt columns, MJDDense X, MJDDense S)
{
  for (PetscInt j = 0; j < columns; j++) {
    PetscScalar      *x = MJDAt(X, 0, j);
    const PetscScalar s = -2 * MJDDenseForm(m, w, (MJDDense){0}, x);

    for (PetscInt i = 0; i < m; i++) x[i] += s * w[i];
    *MJDAt(S, 0, j) = s;
  }
}

/* Replaces C by a cheaper basis of its span, if there is one. Collective, since CPUs may choose different signs. */
PetscErrorCode MJDRotationCheapen(MPI_Comm comm, MJDRotation *rotation)
{
  const PetscInt m = rotation->m, count = rotation->count, rank = m - count;

  PetscFunctionBegin;
  if (!rank || rank > FEW * count) PetscFunctionReturn(PETSC_SUCCESS);
  rotation->rank = rank;
  PetscCall(MJDDenseCreate(m, rank, &rotation->P));
  PetscCall(MJDDenseCreate(rank, count, &rotation->S));
  const MJDDense C = rotation->C, P = rotation->P, S = rotation->S;

  PetscCall(Complement(rotation, P));
  for (PetscInt j = rank - 1; j >= 0; j--) { /* column j becomes the w that reflects it onto the axis count + j */
    PetscScalar    *w = MJDAt(P, 0, j), *pivot = w + count + j;
    const PetscReal size = PetscAbsScalar(*pivot);

    *pivot += size > DBL_MIN ? *pivot / size : 1;
    MJDDenseNormalize(m, w);
    Reflect(m, w, j, P, S);
  }
  PetscCallMPI(MPI_Bcast(P.entries, (PetscMPIInt)(m * rank), MPIU_SCALAR, 0, comm));
  MJDDenseSetIdentity(m, count, C);
  for (PetscInt j = 0; j < rank; j++) Reflect(m, MJDAt(P, 0, j), count, C, MJDFrom(S, j, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overwrites the leading columns of X with X C. */
PetscErrorCode MJDRotationApply(const MJDRotation *rotation, BV X)
{
  const MJDSlice all  = MJDLeading(X, rotation->m);
  PetscBool      done = PETSC_FALSE;

  PetscFunctionBegin;
  if (rotation->rank) PetscCall(MJDSliceUpdate(all, rotation->P, rotation->rank, rotation->S, rotation->count, &done));
  if (!done) PetscCall(MJDSliceRotate(all, rotation->C, rotation->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* C stays with its owner. */
PetscErrorCode MJDRotationDestroy(MJDRotation *rotation)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(rotation->P.entries));
  PetscCall(PetscFree(rotation->S.entries));
  rotation->rank = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
