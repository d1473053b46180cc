/* Matrices and vectors of moduli. */
#include "matrix/scaling/sizes.h"

/* Row j is searched from next[j] on. That only moves forward, since the rows i that ask come in order. */
static void MirrorWithin(MJDCompressedRows M, PetscInt rows, PetscInt *next, PetscReal *mirror)
{
  for (PetscInt i = 0; i < rows; i++) next[i] = M.start[i];
  for (PetscInt i = 0; i < rows; i++) {
    for (PetscInt k = M.start[i]; k < M.start[i + 1]; k++) {
      const PetscInt j = M.column[k], end = M.start[j + 1];
      PetscInt       at = next[j];

      while (at < end && M.column[at] < i) at++;
      const bool stored = at < end && M.column[at] == i;
      mirror[k]         = stored ? MJDModulus(M.value[at]) : 0;
      next[j]           = at + stored;
    }
  }
}

/* The entries in the halo's columns have their mirror images on other ranks. */
static PetscErrorCode MirrorAcross(Mat M, const MJDLocalRows *local, PetscReal *mirror)
{
  const MJDCompressedRows own = local->csr[1];
  MJDLocalRows            other;
  Mat                     transpose;

  PetscFunctionBegin;
  PetscCall(MatTranspose(M, MAT_INITIAL_MATRIX, &transpose));
  PetscCall(MJDLocalRowsGet(transpose, &other));
  const MJDCompressedRows T = other.csr[1];
  for (PetscInt i = 0; i < local->rows; i++) {
    for (PetscInt k = own.start[i], at = T.start[i]; k < own.start[i + 1]; k++) {
      const PetscInt j = local->halo_columns[own.column[k]];

      while (at < T.start[i + 1] && other.halo_columns[T.column[at]] < j) at++;
      mirror[k] = at < T.start[i + 1] && other.halo_columns[T.column[at]] == j ? MJDModulus(T.value[at]) : 0;
    }
  }
  PetscCall(MJDLocalRowsRestore(&other));
  PetscCall(MatDestroy(&transpose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDMirrorSizes(Mat M, const MJDLocalRows *local, PetscReal *mirror[2])
{
  PetscInt *next;

  PetscFunctionBegin;
  mirror[1] = NULL;
  PetscCall(PetscMalloc1(local->csr[0].start[local->rows] + 1, &mirror[0]));
  PetscCall(PetscMalloc1(local->rows + 1, &next));
  MirrorWithin(local->csr[0], local->rows, next, mirror[0]);
  PetscCall(PetscFree(next));
  if (!local->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(local->csr[1].start[local->rows] + 1, &mirror[1]));
  PetscCall(MirrorAcross(M, local, mirror[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A copy of M with the entries |m_ij|, or sqrt(|m_ij m_ji|) */
static PetscErrorCode CopySizes(Mat M, PetscBool two_way, Mat *sizes)
{
  MJDLocalRows local;
  PetscReal   *mirror[2] = {NULL, NULL};
  PetscScalar *value;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(M, MAT_COPY_VALUES, sizes));
  /* The copy inherits what the user has declared, which need not be true. */
  PetscCall(MatSetOption(*sizes, MAT_SYMMETRIC, PETSC_FALSE));
  PetscCall(MatSetOption(*sizes, MAT_HERMITIAN, PETSC_FALSE));
  PetscCall(MJDLocalRowsGet(*sizes, &local));
  if (two_way) PetscCall(MJDMirrorSizes(*sizes, &local, mirror));
  for (int b = 0; b < 2 && local.block[b]; b++) {
    PetscCall(MatSeqAIJGetArray(local.block[b], &value));
    for (PetscInt k = 0; k < local.csr[b].start[local.rows]; k++)
      value[k] = mirror[b] ? sqrt(MJDModulus(value[k])) * sqrt(mirror[b][k]) : MJDModulus(value[k]);
    PetscCall(MatSeqAIJRestoreArray(local.block[b], &value));
    PetscCall(PetscFree(mirror[b]));
  }
  PetscCall(MJDLocalRowsRestore(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDEntrySizes(Mat M, Mat *sizes)
{
  return CopySizes(M, PETSC_FALSE, sizes);
}

PetscErrorCode MJDTwoWaySizes(Mat M, Mat *two_way)
{
  return CopySizes(M, PETSC_TRUE, two_way);
}

/* Whether this rank's block of B has all its entries within the pattern of M's. If so and s > 0, M += s |B|. */
static bool AddWithin(const MJDLocalRows *M, PetscScalar *value, PetscReal s, MJDCompressedRows B)
{
  const MJDCompressedRows to = M->csr[0];

  for (PetscInt i = 0; i < M->rows; i++) {
    for (PetscInt k = B.start[i], at = to.start[i]; k < B.start[i + 1]; k++) {
      while (at < to.start[i + 1] && to.column[at] < B.column[k]) at++;
      if (at == to.start[i + 1] || to.column[at] != B.column[k]) return false;
      if (s > 0) value[at] += s * MJDModulus(B.value[k]);
    }
  }
  return true;
}

/* On one rank, a mass matrix within the pattern of the stiffness is added in place. */
static PetscErrorCode TryAddInPlace(Mat M, PetscReal s, Mat B, PetscBool *done)
{
  MJDLocalRows to, from;
  PetscScalar *value;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)M, MATSEQAIJ, done));
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDLocalRowsGet(M, &to));
  PetscCall(MJDLocalRowsGet(B, &from));
  PetscCall(MatSeqAIJGetArray(M, &value));
  *done = AddWithin(&to, value, 0, from.csr[0]) && AddWithin(&to, value, s, from.csr[0]);
  PetscCall(MatSeqAIJRestoreArray(M, &value));
  PetscCall(MJDLocalRowsRestore(&from));
  PetscCall(MJDLocalRowsRestore(&to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDAddEntrySizes(Mat M, PetscReal s, Mat B)
{
  Mat       sizes;
  PetscBool done = PETSC_FALSE;
  PetscInt  n;

  PetscFunctionBegin;
  if (B) PetscCall(TryAddInPlace(M, s, B, &done));
  if (done) PetscFunctionReturn(PETSC_SUCCESS);
  if (B) PetscCall(MJDEntrySizes(B, &sizes));
  else { /* MatShift() would move the whole of M for each diagonal entry that is not stored */
    PetscCall(MatGetLocalSize(M, &n, NULL));
    PetscCall(MJDCreateIdentity(PetscObjectComm((PetscObject)M), n, &sizes));
  }
  PetscCall(MatSetOption(M, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscCall(MatAXPY(M, s, sizes, UNKNOWN_NONZERO_PATTERN));
  PetscCall(MatDestroy(&sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSizeRange(Vec sizes, PetscReal *low, PetscReal *high)
{
  const PetscScalar *values;
  PetscInt           n;
  PetscReal          least = DBL_MAX, most = 0;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(sizes, &n));
  PetscCall(VecGetArrayRead(sizes, &values));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal size = PetscRealPart(values[i]);

    if (size > 0 && size < least) least = size;
    if (size > most) most = size;
  }
  PetscCall(VecRestoreArrayRead(sizes, &values));

  double extremes[2] = {-least, most};
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extremes, 2, MPI_DOUBLE, MPI_MAX, PetscObjectComm((PetscObject)sizes)));
  *low  = -extremes[0];
  *high = extremes[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSizeSpread(Vec sizes, PetscReal *spread)
{
  PetscReal low, high;

  PetscFunctionBegin;
  PetscCall(MJDSizeRange(sizes, &low, &high));
  *spread = high / low;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDMedianSize(Vec sizes, PetscReal *median)
{
  enum {
    EXPONENTS = DBL_MAX_EXP - DBL_MIN_EXP + 1
  };
  const PetscScalar *values;
  PetscInt           n, counts[EXPONENTS] = {0}, total = 0;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(sizes, &n));
  PetscCall(VecGetArrayRead(sizes, &values));
  for (PetscInt i = 0; i < n; i++) {
    if (isnormal(PetscRealPart(values[i]))) counts[ilogb(PetscRealPart(values[i])) + 1 - DBL_MIN_EXP]++;
  }
  PetscCall(VecRestoreArrayRead(sizes, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, EXPONENTS, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)sizes)));
  for (int k = 0; k < EXPONENTS; k++) total += counts[k];
  *median = 0;
  for (PetscInt k = 0, below = 0; below < total - below; below += counts[k++])
    *median = ldexp(1, (int)k - 1 + DBL_MIN_EXP);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDMapSizes(Vec sizes, double (*f)(double), PetscReal otherwise)
{
  PetscScalar *values;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(sizes, &n));
  PetscCall(VecGetArray(sizes, &values));
  for (PetscInt i = 0; i < n; i++) values[i] = PetscRealPart(values[i]) > 0 ? f(PetscRealPart(values[i])) : otherwise;
  PetscCall(VecRestoreArray(sizes, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
