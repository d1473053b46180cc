/* Dense algebra on the coordinates of the search space. */
#include "davidson/columns.h"
#include <petscblaslapack.h>

#define DEPENDENT 1e-12 /* the share of a column below which the rest is rounding */

/* Replaces M by a matrix of zeros. */
PetscErrorCode MJDDenseCreate(PetscInt rows, PetscInt columns, MJDDense *M)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(M->entries));
  M->ld = PetscMax(rows, 1);
  PetscCall(PetscCalloc1((size_t)M->ld * PetscMax(columns, 1), &M->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MJDDenseSetIdentity(PetscInt rows, PetscInt columns, MJDDense M)
{
  for (PetscInt j = 0; j < columns; j++)
    for (PetscInt i = 0; i < rows; i++) *MJDAt(M, i, j) = i == j;
}

void MJDDenseCopy(PetscInt rows, PetscInt columns, MJDDense from, MJDDense to)
{
  for (PetscInt j = 0; j < columns; j++)
    memmove(MJDAt(to, 0, j), MJDAt(from, 0, j), (size_t)rows * sizeof(PetscScalar));
}

/* AB = A B or A^H B, with `rows` rows and `columns` columns */
PetscErrorCode MJDDenseMult(PetscBool adjoint, PetscInt rows, PetscInt columns, PetscInt inner, MJDDense A, MJDDense B,
                            MJDDense AB)
{
  const PetscBLASInt m = (PetscBLASInt)rows, n = (PetscBLASInt)columns, k = (PetscBLASInt)inner;
  const PetscBLASInt lda = (PetscBLASInt)A.ld, ldb = (PetscBLASInt)B.ld, ldc = (PetscBLASInt)AB.ld;
  const PetscScalar  one = 1, zero = 0;

  PetscFunctionBegin;
  PetscCallBLAS("BLASgemm", BLASgemm_(adjoint ? "C" : "N", "N", &m, &n, &k, &one, A.entries, &lda, B.entries, &ldb,
                                      &zero, AB.entries, &ldc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B <- A^-1 B, or 0 if A is singular. A is overwritten. */
PetscErrorCode MJDDenseSolve(PetscInt m, MJDDense A, MJDDense B)
{
  const PetscBLASInt n = (PetscBLASInt)m, lda = (PetscBLASInt)A.ld, ldb = (PetscBLASInt)B.ld;
  PetscBLASInt      *pivots, info;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(m, &pivots));
  PetscCallBLAS("LAPACKgetrf", LAPACKgetrf_(&n, &n, A.entries, &lda, pivots, &info));
  if (info) PetscCall(PetscArrayzero(B.entries, (size_t)m * B.ld));
  else PetscCallBLAS("LAPACKgetrs", LAPACKgetrs_("N", &n, &n, A.entries, &lda, pivots, B.entries, &ldb, &info));
  PetscCall(PetscFree(pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar Dot(PetscInt m, const PetscScalar *x, const PetscScalar *y)
{
  PetscScalar sum[4] = {0}; /* one sum would wait for each addition */
  PetscInt    i      = 0;

  for (; i + 4 <= m; i += 4)
    for (int k = 0; k < 4; k++) sum[k] += PetscConj(x[i + k]) * y[i + k];
  for (; i < m; i++) sum[0] += PetscConj(x[i]) * y[i];
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* x^H G y; a G without entries is the identity. */
PetscScalar MJDDenseForm(PetscInt m, const PetscScalar *x, MJDDense G, const PetscScalar *y)
{
  PetscScalar sum = 0;

  if (!G.entries) return Dot(m, x, y);
  for (PetscInt j = 0; j < m; j++) sum += Dot(m, x, MJDAt(G, 0, j)) * y[j];
  return sum;
}

/* Makes y G-orthogonal to the first `count` columns of X, which are so to each other. */
void MJDDenseRemove(PetscInt m, MJDDense X, PetscInt count, MJDDense G, PetscScalar *y)
{
  for (int pass = 0; pass < 2; pass++) {
    for (PetscInt j = 0; j < count; j++) {
      const PetscScalar *x    = MJDAt(X, 0, j);
      const PetscReal    xx   = G.entries ? PetscRealPart(MJDDenseForm(m, x, G, x)) : 1;
      const PetscScalar  part = xx > 0 ? MJDDenseForm(m, x, G, y) / xx : 0;

      for (PetscInt i = 0; i < m; i++) y[i] -= part * x[i];
    }
  }
}

/* Returns the norm that y had. */
PetscReal MJDDenseNormalize(PetscInt m, PetscScalar *y)
{
  const PetscReal norm = PetscSqrtReal(PetscRealPart(Dot(m, y, y)));

  for (PetscInt i = 0; i < m && norm > 0; i++) y[i] /= norm;
  return norm;
}

/*
   Orthonormalizes the columns from `first` up to `count` in order, closing the gaps of dependent ones, until `most`
   are kept. Returns how many are.
*/
PetscInt MJDDenseOrthonormalize(PetscInt m, MJDDense Y, PetscInt first, PetscInt count, PetscInt most)
{
  PetscInt kept = first;

  for (PetscInt j = first; j < count && kept < PetscMin(most, m); j++) {
    PetscScalar *y = MJDAt(Y, 0, kept);

    MJDDenseCopy(m, 1, MJDFrom(Y, 0, j), MJDFrom(Y, 0, kept));
    MJDDenseNormalize(m, y);
    MJDDenseRemove(m, Y, kept, (MJDDense){0}, y);
    if (MJDDenseNormalize(m, y) > DEPENDENT) kept++;
  }
  return kept;
}
