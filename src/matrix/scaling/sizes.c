#include "sizes.h"

/* Within sqrt(2) of the modulus, and far cheaper */
static inline PetscReal Size(PetscScalar value)
{
#if defined(PETSC_USE_COMPLEX)
  return fabs(PetscRealPart(value)) + fabs(PetscImaginaryPart(value));
#else
  return fabs(value);
#endif
}

/* The rank's rows in its own columns and, for a distributed matrix, in the others, which `ghosts` numbers. */
static PetscErrorCode GetBlocks(Mat M, Mat *own, Mat *other, const PetscInt **ghosts)
{
  PetscBool distributed;

  PetscFunctionBegin;
  *own    = M;
  *other  = NULL;
  *ghosts = NULL;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)M, MATMPIAIJ, &distributed));
  if (distributed) PetscCall(MatMPIAIJGetSeqAIJ(M, own, other, ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBlockSums(Mat block, PetscScalar *rows, PetscScalar *columns)
{
  const PetscInt    *start, *column;
  const PetscScalar *values;
  PetscInt           n;
  PetscBool          done;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &column, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "Scaling needs a matrix in AIJ format");
  PetscCall(MatSeqAIJGetArrayRead(block, &values));
  for (PetscInt i = 0; i < n; i++) {
    PetscReal sum = 0;

    for (PetscInt k = start[i]; k < start[i + 1]; k++) {
      const PetscReal size = Size(values[k]);

      sum += size;
      if (columns) columns[column[k]] += size;
    }
    rows[i] += sum;
  }
  PetscCall(MatSeqAIJRestoreArrayRead(block, &values));
  PetscCall(MatRestoreRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &column, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSumSizes(Mat M, Vec rows, Vec columns)
{
  Mat             own, other;
  const PetscInt *ghosts;
  PetscInt        ghost_count = 0;
  PetscScalar    *row_sums, *column_sums = NULL, *ghost_sums = NULL;

  PetscFunctionBegin;
  PetscCall(GetBlocks(M, &own, &other, &ghosts));
  PetscCall(VecSet(rows, 0));
  PetscCall(VecGetArray(rows, &row_sums));
  if (columns) {
    if (other) PetscCall(MatGetSize(other, NULL, &ghost_count));
    PetscCall(PetscCalloc1(ghost_count, &ghost_sums));
    PetscCall(VecSet(columns, 0));
    PetscCall(VecGetArray(columns, &column_sums));
  }
  PetscCall(AddBlockSums(own, row_sums, column_sums));
  if (other) PetscCall(AddBlockSums(other, row_sums, ghost_sums));
  PetscCall(VecRestoreArray(rows, &row_sums));
  if (columns) {
    PetscCall(VecRestoreArray(columns, &column_sums));
    PetscCall(VecSetValues(columns, ghost_count, ghosts, ghost_sums, ADD_VALUES));
    PetscCall(VecAssemblyBegin(columns));
    PetscCall(VecAssemblyEnd(columns));
    PetscCall(PetscFree(ghost_sums));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeBlockSizes(Mat block)
{
  MatInfo      info;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(block, MAT_LOCAL, &info));
  PetscCall(MatSeqAIJGetArray(block, &values));
  for (PetscInt k = 0; k < (PetscInt)info.nz_used; k++) values[k] = Size(values[k]);
  PetscCall(MatSeqAIJRestoreArray(block, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDEntrySizes(Mat M, Mat *sizes)
{
  Mat             own, other;
  const PetscInt *ghosts;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(M, MAT_COPY_VALUES, sizes));
  /* The copy inherits what the user has declared, which need not be true. */
  PetscCall(MatSetOption(*sizes, MAT_SYMMETRIC, PETSC_FALSE));
  PetscCall(MatSetOption(*sizes, MAT_HERMITIAN, PETSC_FALSE));
  PetscCall(GetBlocks(*sizes, &own, &other, &ghosts));
  PetscCall(TakeBlockSizes(own));
  if (other) PetscCall(TakeBlockSizes(other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDTwoWaySizes(Mat sizes, Mat *two_way)
{
  Mat          transpose;
  PetscInt     first, end, room = 0;
  PetscScalar *means = NULL;

  PetscFunctionBegin;
  PetscCall(MatTranspose(sizes, MAT_INITIAL_MATRIX, &transpose));
  PetscCall(MatDuplicate(sizes, MAT_DO_NOT_COPY_VALUES, two_way));
  PetscCall(MatGetOwnershipRange(sizes, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt    *columns, *mirror_columns;
    const PetscScalar *values, *mirror;
    PetscInt           count, mirror_count;

    PetscCall(MatGetRow(sizes, i, &count, &columns, &values));
    PetscCall(MatGetRow(transpose, i, &mirror_count, &mirror_columns, &mirror));
    if (count > room) {
      room = 2 * count;
      PetscCall(PetscFree(means));
      PetscCall(PetscMalloc1(room, &means));
    }
    for (PetscInt k = 0, m = 0; k < count && means; k++) {
      while (m < mirror_count && mirror_columns[m] < columns[k]) m++;
      means[k] = 0;
      if (m < mirror_count && mirror_columns[m] == columns[k])
        means[k] = sqrt(PetscRealPart(values[k])) * sqrt(PetscRealPart(mirror[m]));
    }
    PetscCall(MatSetValues(*two_way, 1, &i, count, columns, means, INSERT_VALUES));
    PetscCall(MatRestoreRow(transpose, i, &mirror_count, &mirror_columns, &mirror));
    PetscCall(MatRestoreRow(sizes, i, &count, &columns, &values));
  }
  PetscCall(MatAssemblyBegin(*two_way, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*two_way, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree(means));
  PetscCall(MatDestroy(&transpose));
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
