/* ranks: 1 3 */
/* The products with ranges of columns, in every type of BV, against sums over the formulas of their entries. */
#include "davidson/rotation.h"
#include "matrix/kernels/tall.h"

enum {
  COLUMNS = 23,
  LD      = COLUMNS + 2
};

/* Ranks without rows, partial vectors, and several tiles */
static const PetscInt orders[] = {2, 7, 96, 1913};
static const PetscInt counts[] = {1, 2, 3, 4, 5, 9, 16, 21};

static PetscScalar Entry(int which, PetscInt i, PetscInt j)
{
  const PetscReal x = (PetscReal)(i * (j + 3) + 7 * j * j + which);

  return MJDScalar(CMPLX(sin(x), cos(1.7 * x)));
}

static PetscErrorCode Fill(int which, BV X)
{
  PetscInt     first, end;
  PetscScalar *entries;
  Vec          x;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < COLUMNS; j++) {
    PetscCall(BVGetColumn(X, j, &x));
    PetscCall(VecGetOwnershipRange(x, &first, &end));
    PetscCall(VecGetArray(x, &entries));
    for (PetscInt i = first; i < end; i++) entries[i - first] = Entry(which, i, j);
    PetscCall(VecRestoreArray(x, &entries));
    PetscCall(BVRestoreColumn(X, j, &x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Compare(PetscScalar got, PetscScalar wanted, PetscBool *right)
{
  if (!(PetscAbsScalar(got - wanted) < 1e-10)) *right = PETSC_FALSE;
}

/* Y's range should be alpha X C + beta Y, where X has the entries 0, and its other columns as they were. */
static PetscErrorCode CompareCombination(PetscScalar alpha, MJDSlice X, MJDDense C, PetscScalar beta, MJDSlice Y,
                                         PetscBool *right)
{
  const PetscScalar *entries;
  PetscInt           first, end;
  Vec                y;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < COLUMNS; j++) {
    const PetscBool inside = j >= Y.first && j < Y.first + Y.count;

    PetscCall(BVGetColumn(Y.bv, j, &y));
    PetscCall(VecGetOwnershipRange(y, &first, &end));
    PetscCall(VecGetArrayRead(y, &entries));
    for (PetscInt i = first; i < end; i++) {
      PetscScalar sum = (inside ? beta : 1) * Entry(Y.bv != X.bv, i, j);

      for (PetscInt k = 0; k < X.count && inside; k++)
        sum += alpha * Entry(0, i, X.first + k) * *MJDAt(C, k, j - Y.first);
      Compare(entries[i - first], sum, right);
    }
    PetscCall(VecRestoreArrayRead(y, &entries));
    PetscCall(BVRestoreColumn(Y.bv, j, &y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRanges(PetscInt n, MJDSlice X, MJDSlice Y, PetscBool *right)
{
  PetscScalar       entries[LD * LD];
  const MJDDense    C     = {entries, LD};
  const PetscScalar alpha = Entry(2, 1, 1), beta = X.count % 2 ? 0.5 : 0;
  PetscReal         norm, squares                = 0;

  PetscFunctionBegin;
  PetscCall(Fill(0, X.bv));
  PetscCall(Fill(1, Y.bv));
  PetscCall(MJDSliceDot(X, Y, C));
  for (PetscInt k = 0; k < X.count * Y.count; k++) {
    PetscScalar sum = 0;

    for (PetscInt i = 0; i < n; i++)
      sum += PetscConj(Entry(0, i, X.first + k % X.count)) * Entry(1, i, Y.first + k / X.count);
    Compare(*MJDAt(C, k % X.count, k / X.count), sum, right);
  }
  for (PetscInt k = 0; k < LD * LD; k++) entries[k] = Entry(3, k, 0);
  PetscCall(MJDSliceMult(alpha, X, C, beta, Y));
  PetscCall(CompareCombination(alpha, X, C, beta, Y, right));

  const MJDSlice kept = {X.bv, X.first, PetscMin(X.count, Y.count)};
  PetscCall(MJDColumnNorm(X.bv, X.first, &norm)); /* the Vec may remember this */
  PetscCall(MJDSliceRotate(X, C, kept.count));
  PetscCall(MJDColumnNorm(X.bv, X.first, &norm));
  PetscCall(CompareCombination(1, X, C, 0, kept, right));
  for (PetscInt i = 0; i < n; i++) {
    PetscScalar sum = 0;

    for (PetscInt k = 0; k < X.count; k++) sum += Entry(0, i, X.first + k) * entries[k];
    squares += PetscSqr(PetscAbsScalar(sum));
  }
  Compare(norm, sqrt(squares), right);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cheaper basis is orthonormal, spans what the given one did, and is applied as its entries say. */
static PetscErrorCode CheckRotation(BV X, PetscInt dropped, PetscBool *right)
{
  const PetscInt m = COLUMNS - 1, count = m - dropped;
  PetscScalar    entries[3][LD * LD];
  const MJDDense C = {entries[0], LD}, given = {entries[1], LD}, G = {entries[2], LD};
  MJDRotation    rotation = MJDPlainRotation(m, count, C);

  PetscFunctionBegin;
  for (PetscInt k = 0; k < LD * LD; k++) C.entries[k] = dropped == 1 ? k % LD == k / LD + 1 : Entry(5, k * k, 0);
  Compare(MJDDenseOrthonormalize(m, C, 0, count, m), count, right);
  MJDDenseCopy(m, count, C, given);
  PetscCall(MJDRotationCheapen(PETSC_COMM_WORLD, &rotation));
  Compare(rotation.rank, dropped, right);
  PetscCall(MJDDenseMult(PETSC_TRUE, count, count, m, C, C, G));
  for (PetscInt j = 0; j < count; j++) {
    for (PetscInt i = 0; i < count; i++) Compare(*MJDAt(G, i, j), i == j, right);
    MJDDenseRemove(m, C, count, (MJDDense){0}, MJDAt(given, 0, j));
    Compare(MJDDenseNormalize(m, MJDAt(given, 0, j)), 0, right);
  }
  PetscCall(Fill(0, X));
  PetscCall(MJDRotationApply(&rotation, X));
  PetscCall(CompareCombination(1, MJDLeading(X, m), C, 0, MJDLeading(X, count), right));
  PetscCall(MJDRotationDestroy(&rotation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBasis(BVType type, PetscInt n, PetscBool *right)
{
  const size_t kinds = PETSC_STATIC_ARRAY_LENGTH(counts);
  BV           X, Y;

  PetscFunctionBegin;
  PetscCall(BVCreate(PETSC_COMM_WORLD, &X));
  PetscCall(BVSetSizes(X, PETSC_DECIDE, n, COLUMNS));
  PetscCall(BVSetType(X, type));
  PetscCall(BVDuplicate(X, &Y));
  for (size_t k = 0; k<kinds * kinds; k += n> 100 ? 5 : 1)
    PetscCall(CheckRanges(n, (MJDSlice){X, 1, counts[k % kinds]}, (MJDSlice){Y, 2, counts[k / kinds]}, right));
  for (PetscInt dropped = 1; dropped <= 5; dropped += 2) PetscCall(CheckRotation(X, dropped, right));
  PetscCall(BVDestroy(&Y));
  PetscCall(BVDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ranges reach only the widest kernels that this CPU has, so each kind is also called by itself. */
static PetscErrorCode CheckKernels(const char *name, PetscInt n, PetscBool *right)
{
  const MJDIsa          isa     = strcmp(name, "avx2") ? MJD_ISA_AVX512 : MJD_ISA_AVX2;
  const MJDTallKernels *kernels = MJDTallKernelsFor(PetscMin(isa, MJDWidestIsa()));
  const size_t          parts = MJD_REAL_BUILD ? 1 : 2, rows = parts * (size_t)n;
  const PetscInt        wide = COLUMNS, narrow = 7;
  PetscScalar          *X, *Y, *expected, C[COLUMNS * COLUMNS] = {0}, G[COLUMNS * COLUMNS];
  char                 *work;

  PetscFunctionBegin;
  if (!kernels) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc4(n * wide, &X, n * narrow, &Y, n * narrow, &expected, MJDTallKernelBytes(narrow), &work));
  for (PetscInt k = 0; k < n * wide; k++) X[k] = Entry(0, k % n, k / n);
  for (PetscInt k = 0; k < n * narrow; k++) Y[k] = Entry(1, k % n, k / n);
  const MJDTall x = {(double *)X, rows, wide, rows}, y = {(double *)Y, rows, narrow, rows};
  const MJDTall c = {(double *)C, parts * wide, narrow, parts * wide};
  kernels->dot(!MJD_REAL_BUILD, x, y, c, work);
  PetscCall(MJDDenseMult(PETSC_TRUE, wide, narrow, n, (MJDDense){X, n}, (MJDDense){Y, n}, (MJDDense){G, wide}));
  for (PetscInt k = 0; k < wide * narrow; k++) Compare(C[k], G[k], right);
  PetscCall(MJDDenseMult(PETSC_FALSE, n, narrow, wide, (MJDDense){X, n}, (MJDDense){C, wide}, (MJDDense){expected, n}));
  kernels->combine(!MJD_REAL_BUILD, x, c, 0.5, y, work);
  for (PetscInt k = 0; k < n * narrow; k++) Compare(Y[k], expected[k] + 0.5 * Entry(1, k % n, k / n), right);
  PetscCall(PetscFree4(X, Y, expected, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  static const struct {
    const char *subject, *type;
    PetscErrorCode (*check)(const char *, PetscInt, PetscBool *);
  } cases[] = {{"ranges", BVSVEC, CheckBasis}, {"ranges", BVMAT, CheckBasis},     {"ranges", BVCONTIGUOUS, CheckBasis},
               {"ranges", BVVECS, CheckBasis}, {"kernels", "avx2", CheckKernels}, {"kernels", "avx512", CheckKernels}};
  int failures = 0;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    PetscBool right = PETSC_TRUE;

    for (size_t j = 0; j < PETSC_STATIC_ARRAY_LENGTH(orders); j++)
      PetscCall(cases[k].check(cases[k].type, orders[j], &right));
    PetscCall(MJDAll(PETSC_COMM_WORLD, right, &right));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%sok %s_%s%s\n", right ? "" : "not ", cases[k].subject, cases[k].type,
                          right ? "" : ": an entry differs from its formula"));
    failures += !right;
  }
  PetscCall(SlepcFinalize());
  return failures > 0;
}
