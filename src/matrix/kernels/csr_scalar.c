/* The kernels for a panel of one column, which has no use for vectors. */
#include "matrix/kernels/csr.h"

static void Transpose(const MJDCsrProduct *product, PetscInt first, PetscInt end)
{
  PetscScalar *panel = product->panel[0];

  for (PetscInt i = first; i < end; i++) panel[i] = product->X[i] * (product->right ? product->right[i] : 1);
}

/* Four sums take the entries in turn, so that an addition need not wait for the one before. */
static inline PetscScalar RowTimes(MJDCompressedRows M, PetscInt i, const PetscScalar *x)
{
  const PetscInt end    = M.start[i + 1];
  PetscScalar    sum[4] = {0};
  PetscInt       k      = M.start[i];

  for (; k + 4 <= end; k += 4) {
#pragma GCC unroll 4
    for (int s = 0; s < 4; s++) sum[s] += M.value[k + s] * x[M.column[k + s]];
  }
  for (; k < end; k++) sum[0] += M.value[k] * x[M.column[k]];
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

static void Multiply(const MJDCsrProduct *product, PetscInt first, PetscInt end)
{
  const MJDCsrProduct p = *product;

  for (PetscInt i = first; i < end; i++) {
    PetscScalar sum = RowTimes(p.block[0], i, p.panel[0]);

    if (p.block[1].start) sum += RowTimes(p.block[1], i, p.panel[1]);
    p.Y[i] = p.factor * (p.left ? p.left[i] : 1) * sum;
  }
}

const MJDCsrKernels MJDCsrScalar = {1, Transpose, Multiply};
