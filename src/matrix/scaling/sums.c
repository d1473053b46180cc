/* Passes over the entries of an AIJ matrix that add up their moduli. */
#include "matrix/aij.h"
#include "matrix/scaling/sums.h"

#define SAME_SUM 1e-10 /* relative; allows for the rounding of an assembly */

enum {
  STREAMS = 4 /* independent sums within a row, so that an addition need not wait for the one before */
};

#define INLINE static inline __attribute__((always_inline))

/* A pass over the rows of |M| diag(x) */
typedef struct {
  MJDLocalRows       local;
  Vec                weights;
  const PetscScalar *x[2]; /* for each block; NULL stands for ones */
  PetscScalar       *halo;
  PetscReal          factor;
  PetscScalar       *sums, *largest;
} Pass;

static PetscErrorCode Begin(Mat M, Vec weights, Pass *pass)
{
  PetscFunctionBegin;
  *pass = (Pass){.weights = weights};
  PetscCall(MJDLocalRowsGet(M, &pass->local));
  if (!weights) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(weights, &pass->x[0]));
  PetscCall(PetscMalloc1(pass->local.halo, &pass->halo));
  PetscCall(MJDFetchHalo(&pass->local, sizeof(PetscScalar), pass->x[0], pass->halo));
  pass->x[1] = pass->halo;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode End(Pass *pass)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(pass->halo));
  if (pass->weights) PetscCall(VecRestoreArrayRead(pass->weights, &pass->x[0]));
  PetscCall(MJDLocalRowsRestore(&pass->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

INLINE PetscReal Term(bool weighted, MJDCompressedRows M, PetscInt k, const PetscScalar *x)
{
  return weighted ? MJDModulus(M.value[k]) * PetscRealPart(x[M.column[k]]) : MJDModulus(M.value[k]);
}

/* The sum of row i of |M| diag(x), which is NaN if an entry is. Unless it is NULL, *largest is raised to each term. */
INLINE PetscReal SumRow(bool weighted, MJDCompressedRows M, PetscInt i, const PetscScalar *x, PetscReal *largest)
{
  PetscReal sum[STREAMS] = {0}, most[STREAMS] = {0};
  PetscInt  k = M.start[i];

  for (; k + STREAMS <= M.start[i + 1]; k += STREAMS) {
#pragma GCC unroll 4
    for (int s = 0; s < STREAMS; s++) {
      const PetscReal term = Term(weighted, M, k + s, x);

      sum[s] += term;
      most[s] = PetscMax(term, most[s]);
    }
  }
  for (; k < M.start[i + 1]; k++) {
    const PetscReal term = Term(weighted, M, k, x);

    sum[0] += term;
    most[0] = PetscMax(term, most[0]);
  }
  if (largest) *largest = PetscMax(*largest, PetscMax(PetscMax(most[0], most[1]), PetscMax(most[2], most[3])));
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

static void SummarizePart(void *context, int part, int parts)
{
  const Pass    *pass = context;
  const MJDShare rows = MJDShareOfRows(&pass->local, part, parts);

  for (PetscInt i = (PetscInt)rows.first; i < (PetscInt)rows.end; i++) {
    PetscReal sum = 0, largest = 0;

    for (int b = 0; b < pass->local.blocks; b++)
      sum += pass->weights ? SumRow(true, pass->local.csr[b], i, pass->x[b], &largest)
                           : SumRow(false, pass->local.csr[b], i, NULL, &largest);
    pass->sums[i]    = sum;
    pass->largest[i] = largest;
  }
}

static void MultiplyPart(void *context, int part, int parts)
{
  const Pass    *pass = context;
  const MJDShare rows = MJDShareOfRows(&pass->local, part, parts);

  for (int b = 0; b < pass->local.blocks; b++)
    for (PetscInt i = (PetscInt)rows.first; i < (PetscInt)rows.end; i++)
      pass->sums[i] += pass->factor * SumRow(true, pass->local.csr[b], i, pass->x[b], NULL);
}

PetscErrorCode MJDSumRows(Mat M, Vec left, Vec right, MJDRowSums *sums)
{
  Pass pass;

  PetscFunctionBegin;
  PetscCall(MJDRowSumsDestroy(sums));
  sums->mat = M;
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(M, &sums->diagonal, &sums->rows));
  PetscCall(VecDuplicate(sums->rows, &sums->largest));
  PetscCall(MatGetDiagonal(M, sums->diagonal));
  PetscCall(Begin(M, right, &pass));
  PetscCall(VecGetArrayWrite(sums->rows, &pass.sums));
  PetscCall(VecGetArrayWrite(sums->largest, &pass.largest));
  MJDRunParts(MJDPartsForRows(&pass.local, 1), SummarizePart, &pass);
  PetscCall(VecRestoreArrayWrite(sums->largest, &pass.largest));
  PetscCall(VecRestoreArrayWrite(sums->rows, &pass.sums));
  PetscCall(End(&pass));
  if (!left) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPointwiseMult(sums->rows, sums->rows, left));
  PetscCall(VecPointwiseMult(sums->largest, sums->largest, left));
  PetscCall(VecPointwiseMult(sums->diagonal, sums->diagonal, left));
  PetscCall(VecPointwiseMult(sums->diagonal, sums->diagonal, right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDRowSumsDestroy(MJDRowSums *sums)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&sums->diagonal));
  PetscCall(VecDestroy(&sums->largest));
  PetscCall(VecDestroy(&sums->rows));
  PetscCall(VecDestroy(&sums->columns));
  *sums = (MJDRowSums){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDMultModuliAdd(Mat M, PetscReal factor, Vec x, Vec y)
{
  Pass pass;

  PetscFunctionBegin;
  PetscCall(Begin(M, x, &pass));
  pass.factor = factor;
  PetscCall(VecGetArray(y, &pass.sums));
  MJDRunParts(MJDPartsForRows(&pass.local, 1), MultiplyPart, &pass);
  PetscCall(VecRestoreArray(y, &pass.sums));
  PetscCall(End(&pass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the entries of one block of D |M| D to the sums of their rows and columns, except those on the diagonal. */
static void AddOffDiagonal(const Pass *pass, int b, PetscReal *rows, PetscReal *columns)
{
  const MJDCompressedRows M = pass->local.csr[b];

  for (PetscInt i = 0; i < pass->local.rows; i++) {
    const PetscReal left    = pass->weights ? PetscRealPart(pass->x[0][i]) : 1;
    const PetscInt  skipped = b ? -1 : i;
    PetscReal       sum     = 0;

    for (PetscInt k = M.start[i]; k < M.start[i + 1]; k++) {
      const PetscReal term = M.column[k] == skipped ? 0 : left * Term(pass->weights != NULL, M, k, pass->x[b]);

      sum += term;
      columns[M.column[k]] += term;
    }
    rows[i] += sum;
  }
}

/* Unless it is NULL, `totals` gains the column sums without the diagonal. */
static PetscErrorCode CompareSums(Mat M, Vec d, PetscScalar *totals, PetscBool *balanced)
{
  Pass       pass;
  PetscReal *rows, *columns[2];

  PetscFunctionBegin;
  PetscCall(Begin(M, d, &pass));
  PetscCall(PetscCalloc3(pass.local.rows, &rows, pass.local.rows, &columns[0], pass.local.halo, &columns[1]));
  for (int b = 0; b < pass.local.blocks; b++) AddOffDiagonal(&pass, b, rows, columns[b]);
  if (pass.local.sf) {
    PetscCall(PetscSFReduceBegin(pass.local.sf, MPIU_REAL, columns[1], columns[0], MPI_SUM));
    PetscCall(PetscSFReduceEnd(pass.local.sf, MPIU_REAL, columns[1], columns[0], MPI_SUM));
  }
  *balanced = PETSC_TRUE;
  for (PetscInt i = 0; i < pass.local.rows; i++) {
    if (fabs(rows[i] - columns[0][i]) > SAME_SUM * rows[i]) *balanced = PETSC_FALSE;
    if (totals) totals[i] += columns[0][i];
  }
  PetscCall(PetscFree3(rows, columns[0], columns[1]));
  PetscCall(End(&pass));
  PetscCall(MJDAll(PetscObjectComm((PetscObject)M), *balanced, balanced));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For sums that were made without L and R */
PetscErrorCode MJDSumColumns(MJDRowSums *sums)
{
  PetscScalar *totals;

  PetscFunctionBegin;
  if (!sums->mat) sums->balanced = PETSC_TRUE;
  if (!sums->mat || sums->columns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(sums->diagonal, &sums->columns));
  PetscCall(VecCopy(sums->diagonal, sums->columns));
  PetscCall(VecAbs(sums->columns));
  PetscCall(VecGetArray(sums->columns, &totals));
  PetscCall(CompareSums(sums->mat, NULL, totals, &sums->balanced));
  PetscCall(VecRestoreArray(sums->columns, &totals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDIsBalanced(Mat M, Vec d, PetscBool *balanced)
{
  PetscFunctionBegin;
  *balanced = PETSC_TRUE;
  if (M) PetscCall(CompareSums(M, d, NULL, balanced));
  PetscFunctionReturn(PETSC_SUCCESS);
}
