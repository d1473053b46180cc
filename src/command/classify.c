/* Finds the problem type from the values, whatever a file's header says. In doubt it is non-Hermitian, which is
   always valid. */
#include "command.h"

static const PetscReal rounding      = 16 * PETSC_MACHINE_EPSILON;
static const PetscInt  most_cg_steps = 200;

typedef struct {
  PetscInt           count;
  const PetscInt    *columns;
  const PetscScalar *values;
} SparseRow;

/* Each row has its own scale, so that a huge entry elsewhere hides nothing. Columns come in increasing order. */
static bool RowsAgree(const SparseRow *a, const SparseRow *b)
{
  PetscReal scale = 0, difference = 0;

  for (PetscInt i = 0, j = 0; i < a->count || j < b->count;) {
    const bool        in_a = j == b->count || (i < a->count && a->columns[i] <= b->columns[j]);
    const bool        in_b = i == a->count || (j < b->count && b->columns[j] <= a->columns[i]);
    const PetscScalar x = in_a ? a->values[i++] : 0, y = in_b ? b->values[j++] : 0;

    scale      = PetscMax(scale, PetscAbsScalar(x));
    difference = PetscMax(difference, PetscAbsScalar(x - y));
  }
  return difference <= rounding * scale;
}

static bool IsReal(const SparseRow *row)
{
  for (PetscInt k = 0; k < row->count; k++) {
    if (PetscImaginaryPart(row->values[k]) != 0) return false;
  }
  return true;
}

/* Also flags the matrix as Hermitian, and as symmetric if it is real, which Cholesky factorizations ask about. */
static PetscErrorCode IsHermitian(Mat M, bool *hermitian)
{
  Mat      adjoint;
  PetscInt first, last;
  int      hermitian_here = 1, real_here = 1, is_hermitian, is_real;

  PetscFunctionBeginUser;
  PetscCall(MatHermitianTranspose(M, MAT_INITIAL_MATRIX, &adjoint));
  PetscCall(MatGetOwnershipRange(M, &first, &last));
  for (PetscInt i = first; i < last && hermitian_here; i++) {
    SparseRow a, b;

    PetscCall(MatGetRow(M, i, &a.count, &a.columns, &a.values));
    PetscCall(MatGetRow(adjoint, i, &b.count, &b.columns, &b.values));
    hermitian_here = RowsAgree(&a, &b);
    real_here      = real_here && IsReal(&a);
    PetscCall(MatRestoreRow(adjoint, i, &b.count, &b.columns, &b.values));
    PetscCall(MatRestoreRow(M, i, &a.count, &a.columns, &a.values));
  }
  PetscCall(MatDestroy(&adjoint));
  PetscCallMPI(MPI_Allreduce(&hermitian_here, &is_hermitian, 1, MPI_INT, MPI_LAND, PETSC_COMM_WORLD));
  PetscCallMPI(MPI_Allreduce(&real_here, &is_real, 1, MPI_INT, MPI_LAND, PETSC_COMM_WORLD));
  if (is_hermitian) PetscCall(MatSetOption(M, MAT_HERMITIAN, PETSC_TRUE));
  if (is_hermitian && is_real) PetscCall(MatSetOption(M, MAT_SYMMETRIC, PETSC_TRUE));
  *hermitian = is_hermitian;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs CG on S y = S x for a random x. The system is consistent even for a singular S, so a breakdown means that S
   is indefinite. */
static PetscErrorCode SurvivesConjugateGradients(Mat S, bool *survives)
{
  KSP                ksp;
  PC                 pc;
  Vec                x, b;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(S, &x, &b));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(VecShift(x, -0.5));
  PetscCall(MatMult(S, x, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "definite_")); /* out of the reach of -ksp_view */
  PetscCall(KSPSetOperators(ksp, S, S));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(KSPSetTolerances(ksp, 1e-11, PETSC_DEFAULT, PETSC_DEFAULT, most_cg_steps));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  *survives = reason > 0 || reason == KSP_DIVERGED_ITS;
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A proof would take a factorization. This looks for a negative direction: on the diagonal D, then in D^-1/2 B
   D^-1/2. */
static PetscErrorCode SeemsSemidefinite(Mat B, bool *semidefinite)
{
  Vec       scale;
  Mat       scaled;
  PetscReal least;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(B, &scale, NULL));
  PetscCall(MatGetDiagonal(B, scale));
  PetscCall(VecMin(scale, NULL, &least));
  *semidefinite = least >= 0;
  if (*semidefinite) {
    PetscScalar *d;
    PetscInt     rows;

    PetscCall(VecGetLocalSize(scale, &rows));
    PetscCall(VecGetArray(scale, &d));
    for (PetscInt i = 0; i < rows; i++) d[i] = PetscRealPart(d[i]) > 0 ? 1 / PetscSqrtReal(PetscRealPart(d[i])) : 1;
    PetscCall(VecRestoreArray(scale, &d));
    PetscCall(MatDuplicate(B, MAT_COPY_VALUES, &scaled));
    PetscCall(MatDiagonalScale(scaled, scale, scale));
    PetscCall(SurvivesConjugateGradients(scaled, semidefinite));
    PetscCall(MatDestroy(&scaled));
  }
  PetscCall(VecDestroy(&scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Classify(Mat A, Mat B, EPSProblemType *type)
{
  bool hermitian = false;

  PetscFunctionBeginUser;
  PetscCall(IsHermitian(A, &hermitian));
  if (B && hermitian) PetscCall(IsHermitian(B, &hermitian));
  if (B && hermitian) PetscCall(SeemsSemidefinite(B, &hermitian));
  if (B) *type = hermitian ? EPS_GHEP : EPS_GNHEP;
  else *type = hermitian ? EPS_HEP : EPS_NHEP;
  PetscFunctionReturn(PETSC_SUCCESS);
}
