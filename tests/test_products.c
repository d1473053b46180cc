/* ranks: 1 3 */
/* Products of a sparse matrix with a block, against MatMult() of each column. */
#include "matrix/aij.h"
#include "matrix/scaled.h"
#include "matrix/scaling/sums.h"

enum {
  COLUMNS = 35
};

/* Ranks without rows, partial vectors, and several tiles */
static const PetscInt orders[] = {2, 7, 96, 613};
static const PetscInt counts[] = {1, 2, 3, 4, 5, 8, 9, 16, 21, 32, 33};

static PetscScalar Entry(PetscInt i, PetscInt j)
{
  const PetscReal x = (PetscReal)(i * (j + 3) + 7 * j * j);

  return MJDScalar(CMPLX(sin(x), cos(1.7 * x)));
}

/*
   Runs of 1 to 4 rows share a pattern of 0 to 6 entries, except that some rows differ from their run in one column.
   Each round puts the entries in other columns.
*/
static PetscErrorCode AddEntries(PetscInt round, PetscInt n, Mat M)
{
  static const PetscInt leaders[] = {0, 1, 1, 3, 3, 3, 6, 6, 6, 6};
  PetscInt              first, end;

  PetscFunctionBegin;
  PetscCall(MatSetOption(M, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatGetOwnershipRange(M, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt leader = i / 10 * 10 + leaders[i % 10];

    for (PetscInt k = 0; k < leader % 7; k++)
      PetscCall(
        MatSetValue(M, i, (leader + k * k * (1 + 40 * round) + (k == 2 && i % 13 == 0)) % n, Entry(i, k), ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(M, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two equal blocks, with a row of padding */
static PetscErrorCode CreateBlocks(Mat M, MJDColumns *X, MJDColumns *Y)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(M, &first, &end));
  X->stride = Y->stride = end - first + 1;
  PetscCall(PetscMalloc2(X->stride * COLUMNS, &X->entries, Y->stride * COLUMNS, &Y->entries));
  for (PetscInt k = 0; k < X->stride * COLUMNS; k++)
    X->entries[k] = Y->entries[k] = Entry(first + k % X->stride, k / X->stride);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first `count` columns of Y should be -M X / 2, and the rest as it was. Frees both blocks. */
static PetscErrorCode Compare(Mat M, PetscInt count, MJDColumns X, MJDColumns Y, PetscBool *right)
{
  Vec x, y;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(M, &x, &y));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MJDColumnToVec(X, j, x));
    PetscCall(MatMult(M, x, y));
    PetscCall(VecScale(y, -0.5));
    PetscCall(MJDColumnFromVec(y, X, j));
  }
  for (PetscInt k = 0; k < X.stride * COLUMNS; k++)
    if (!(PetscAbsScalar(X.entries[k] - Y.entries[k]) < 1e-13)) *right = PETSC_FALSE;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(PetscFree2(X.entries, Y.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckProducts(Mat M, PetscBool *right)
{
  MJDPages   work = {0};
  MJDColumns X, Y;

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(counts); k++) {
    PetscCall(CreateBlocks(M, &X, &Y));
    PetscCall(MJDMultAIJColumns(M, -0.5, counts[k], k % 2 ? Y : X, Y, &work));
    PetscCall(Compare(M, counts[k], X, Y, right));
  }
  PetscCall(MJDPagesDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Threads change no bit of a product or of the sums of the rows. */
static PetscErrorCode CheckThreads(PetscBool *right)
{
  const PetscInt n = 60000;
  MJDThreadScope scope;
  MJDPages       work = {0};
  MJDColumns     X[2], Y[2];
  MJDRowSums     sums[2] = {0};
  PetscBool      same[2];
  Mat            M;

  PetscFunctionBegin;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, 7, NULL, &M));
  PetscCall(AddEntries(1, n, M));
  for (int k = 0; k < 2; k++) {
    X[k].stride = Y[k].stride = n;
    PetscCall(PetscMalloc2(5 * n, &X[k].entries, 5 * n, &Y[k].entries));
    for (PetscInt i = 0; i < 5 * n; i++) X[k].entries[i] = 1 / (PetscReal)(i + 1);
    MJDThreadsBegin(k ? 3 : 1, false, &scope);
    PetscCall(MJDMultAIJColumns(M, 1, 5, X[k], Y[k], &work));
    PetscCall(MJDSumRows(M, NULL, NULL, &sums[k]));
    MJDThreadsEnd(&scope);
  }
  PetscCall(PetscArraycmp(Y[0].entries, Y[1].entries, 5 * n, &same[0]));
  PetscCall(VecEqual(sums[0].rows, sums[1].rows, &same[1]));
  *right = same[0] && same[1];
  for (int k = 0; k < 2; k++) PetscCall(PetscFree2(X[k].entries, Y[k].entries));
  for (int k = 0; k < 2; k++) PetscCall(MJDRowSumsDestroy(&sums[k]));
  PetscCall(MJDPagesDestroy(&work));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every instruction set of this CPU with every width of panel, on the diagonal block, in two ranges of rows */
static PetscErrorCode CheckKernels(Mat whole, PetscBool *right)
{
  const PetscInt    reals = MJD_REAL_BUILD ? 1 : 2;
  MJDCompressedRows csr;
  MJDColumns        X, Y;
  MJDPages          panel;
  PetscInt          n;
  PetscBool         done;
  Mat               M;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonalBlock(whole, &M));
  PetscCall(MatGetRowIJ(M, 0, PETSC_FALSE, PETSC_FALSE, &n, &csr.start, &csr.column, &done));
  PetscCall(MatSeqAIJGetArrayRead(M, &csr.value));
  PetscCall(MJDPagesCreate((size_t)n * MJD_CSR_LANES * sizeof(double), &panel));
  for (MJDIsa isa = MJD_ISA_PORTABLE; isa <= MJDWidestIsa(); isa++) {
    for (PetscInt lanes = reals; lanes <= MJD_CSR_LANES; lanes *= 2) {
      const MJDCsrKernels *kernels = MJDCsrKernelsFor(isa, lanes);
      const PetscInt       count   = lanes / reals - (lanes == 8);

      PetscCall(CreateBlocks(M, &X, &Y));
      const MJDCsrProduct product = {.block  = {csr},
                                     .panel  = {panel.start},
                                     .lanes  = lanes,
                                     .count  = count,
                                     .X      = X.entries,
                                     .Y      = Y.entries,
                                     .ldx    = X.stride,
                                     .ldy    = Y.stride,
                                     .factor = -0.5};
      kernels->transpose(&product, n / 3, n);
      kernels->transpose(&product, 0, n / 3);
      kernels->multiply(&product, n / 2, n);
      kernels->multiply(&product, 0, n / 2);
      PetscCall(Compare(M, count, X, Y, right));
    }
  }
  PetscCall(MJDPagesDestroy(&panel));
  PetscCall(MatSeqAIJRestoreArrayRead(M, &csr.value));
  PetscCall(MatRestoreRowIJ(M, 0, PETSC_FALSE, PETSC_FALSE, &n, &csr.start, &csr.column, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shell for L M R, on the diagonal block, against the matrix that MatDiagonalScale() makes */
static PetscErrorCode CheckScaled(Mat whole, PetscBool *right)
{
  Mat       M, shell, expected, got[2];
  Vec       scales[2];
  PetscInt  n;
  PetscBool same[5];

  PetscFunctionBegin;
  PetscCall(MatGetDiagonalBlock(whole, &M));
  PetscCall(MatGetSize(M, &n, NULL));
  PetscCall(MatCreateVecs(M, &scales[0], &scales[1]));
  for (PetscInt k = 0; k < 2 * n; k++)
    PetscCall(VecSetValue(scales[k % 2], k / 2, ldexp(1, (int)(k % 5) - 3), INSERT_VALUES));
  PetscCall(MatDuplicate(M, MAT_COPY_VALUES, &expected));
  PetscCall(MatDiagonalScale(expected, scales[0], scales[1]));
  PetscCall(MJDCreateScaled(M, scales[0], scales[1], &shell));
  PetscCall(CheckProducts(shell, right));
  PetscCall(MatMultEqual(shell, expected, 2, &same[0]));
  PetscCall(MatMultTransposeEqual(shell, expected, 2, &same[1]));
  PetscCall(MatConvert(shell, MATAIJ, MAT_INITIAL_MATRIX, &got[0]));
  PetscCall(MatEqual(got[0], expected, &same[2]));
  PetscCall(MatTranspose(shell, MAT_INITIAL_MATRIX, &got[1]));
  PetscCall(MatIsTranspose(got[1], expected, 0, &same[3]));
  for (PetscInt i = 0; i < n; i++) {
    const PetscScalar *values[2];
    PetscInt           length[2];

    for (int k = 0; k < 2; k++) PetscCall(MatGetRow(k ? shell : expected, i, &length[k], NULL, &values[k]));
    PetscCall(PetscArraycmp(values[0], values[1], length[0], &same[4]));
    if (length[0] != length[1] || !same[4]) *right = PETSC_FALSE;
    for (int k = 0; k < 2; k++) PetscCall(MatRestoreRow(k ? shell : expected, i, &length[k], NULL, &values[k]));
  }
  *right = *right && same[0] && same[1] && same[2] && same[3];
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&got[k]));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&scales[k]));
  PetscCall(MatDestroy(&expected));
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns 1 for a failure. */
static int Report(const char *subject, const char *type, PetscBool right)
{
  PetscCallAbort(PETSC_COMM_WORLD, MJDAll(PETSC_COMM_WORLD, right, &right));
  PetscCallAbort(PETSC_COMM_WORLD, PetscPrintf(PETSC_COMM_WORLD, "%sok %s_%s%s\n", right ? "" : "not ", subject, type,
                                               right ? "" : ": an entry differs"));
  return !right;
}

int main(int argc, char **argv)
{
  static const struct {
    const char *subject, *type;
    PetscErrorCode (*check)(Mat, PetscBool *);
  } cases[]    = {{"product", MATAIJ, CheckProducts},
                  {"product", MATBAIJ, CheckProducts},
                  {"kernels", MATAIJ, CheckKernels},
                  {"scaled", MATAIJ, CheckScaled}};
  int failures = 0;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    PetscBool right = PETSC_TRUE;
    Mat       M;

    for (size_t j = 0; j < PETSC_STATIC_ARRAY_LENGTH(orders); j++) {
      PetscCall(MatCreate(PETSC_COMM_WORLD, &M));
      PetscCall(MatSetSizes(M, PETSC_DECIDE, PETSC_DECIDE, orders[j], orders[j]));
      PetscCall(MatSetType(M, cases[k].type));
      PetscCall(MatSetUp(M));
      for (PetscInt round = 0; round < 2; round++) { /* the second changes the halo */
        PetscCall(AddEntries(round, orders[j], M));
        PetscCall(cases[k].check(M, &right));
      }
      PetscCall(MatDestroy(&M));
    }
    failures += Report(cases[k].subject, cases[k].type, right);
  }
  PetscBool alike = PETSC_FALSE;
  PetscCall(CheckThreads(&alike));
  failures += Report("threads", MATAIJ, alike);
  PetscCall(SlepcFinalize());
  return failures > 0;
}
