/* Finds the problem type from the values, whatever a file's header says. In doubt it is non-Hermitian, which is
   always valid. */
#include "command.h"

static const PetscReal rounding = 16 * PETSC_MACHINE_EPSILON;
/* A diagonal entry counts for at most this many times the rest of its row. More is a penalty, not a source of noise. */
static const PetscReal most_dominance = 1000;
static const PetscInt  most_cg_steps  = 200;

typedef struct {
  PetscInt           count;
  const PetscInt    *columns;
  const PetscScalar *values;
} SparseRow;

/* S = D M D with a diagonal of modulus 1, which is the same in all units. Where the diagonal is zero, D scales by the
   largest entry of the row instead; `hollow` tells whether any such row has one. */
static PetscErrorCode RemoveUnits(Mat M, Mat *S, bool *hollow)
{
  Vec          diagonal, largest;
  PetscInt     rows;
  PetscScalar *d, *l;
  int          found = 0;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(M, MAT_COPY_VALUES, S));
  PetscCall(MatCreateVecs(M, &diagonal, &largest));
  PetscCall(VecGetLocalSize(diagonal, &rows));
  PetscCall(MatGetDiagonal(M, diagonal));
  PetscCall(VecGetArray(diagonal, &d));
  for (PetscInt i = 0; i < rows; i++) d[i] = d[i] == 0.0 ? 1 : 1 / PetscSqrtReal(PetscAbsScalar(d[i]));
  PetscCall(VecRestoreArray(diagonal, &d));
  PetscCall(MatDiagonalScale(*S, diagonal, diagonal));

  PetscCall(MatGetDiagonal(M, diagonal));
  PetscCall(MatGetRowMaxAbs(*S, largest, NULL));
  PetscCall(VecGetArray(diagonal, &d));
  PetscCall(VecGetArray(largest, &l));
  for (PetscInt i = 0; i < rows; i++) {
    const bool is_hollow = d[i] == 0.0 && l[i] != 0.0;

    l[i] = is_hollow ? 1 / PetscAbsScalar(l[i]) : 1;
    found |= is_hollow;
  }
  PetscCall(VecRestoreArray(largest, &l));
  PetscCall(VecRestoreArray(diagonal, &d));
  PetscCall(MatDiagonalScale(*S, largest, largest));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &found, 1, MPI_INT, MPI_LOR, PETSC_COMM_WORLD));
  *hollow = found;
  PetscCall(VecDestroy(&diagonal));
  PetscCall(VecDestroy(&largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the rounding in an entry of this row of S is relative to, where the entry itself is small by cancellation. */
static PetscReal NoiseScale(PetscInt row, const SparseRow *a)
{
  PetscReal diagonal = 0, largest = 0;

  for (PetscInt k = 0; k < a->count; k++) {
    if (a->columns[k] == row) diagonal = PetscAbsScalar(a->values[k]);
    else largest = PetscMax(largest, PetscAbsScalar(a->values[k]));
  }
  return diagonal > 0 ? PetscMin(diagonal, most_dominance * largest) : largest;
}

/* Columns come in increasing order. */
static bool RowsAgree(const SparseRow *a, const SparseRow *b, PetscReal scale)
{
  for (PetscInt i = 0, j = 0; i < a->count || j < b->count;) {
    const bool        in_a = j == b->count || (i < a->count && a->columns[i] <= b->columns[j]);
    const bool        in_b = i == a->count || (j < b->count && b->columns[j] <= a->columns[i]);
    const PetscScalar x = in_a ? a->values[i++] : 0, y = in_b ? b->values[j++] : 0;

    if (!(PetscAbsScalar(x - y) <= rounding * PetscMax(scale, PetscAbsScalar(x)))) return false;
  }
  return true;
}

static bool IsReal(const SparseRow *row)
{
  for (PetscInt k = 0; k < row->count; k++) {
    if (PetscImaginaryPart(row->values[k]) != 0) return false;
  }
  return true;
}

/* Tests S. Also flags M as Hermitian, and as symmetric if it is real, which Cholesky factorizations ask about. */
static PetscErrorCode IsHermitian(Mat M, Mat S, bool *hermitian)
{
  Mat      adjoint;
  PetscInt first, last;
  int      hermitian_here = 1, real_here = 1, is_hermitian, is_real;

  PetscFunctionBeginUser;
  PetscCall(MatHermitianTranspose(S, MAT_INITIAL_MATRIX, &adjoint));
  PetscCall(MatGetOwnershipRange(M, &first, &last));
  for (PetscInt i = first; i < last && hermitian_here; i++) {
    SparseRow a, b;

    PetscCall(MatGetRow(S, i, &a.count, &a.columns, &a.values));
    PetscCall(MatGetRow(adjoint, i, &b.count, &b.columns, &b.values));
    hermitian_here = RowsAgree(&a, &b, NoiseScale(i, &a));
    real_here      = real_here && IsReal(&a);
    PetscCall(MatRestoreRow(adjoint, i, &b.count, &b.columns, &b.values));
    PetscCall(MatRestoreRow(S, i, &a.count, &a.columns, &a.values));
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

/* A proof would take a factorization. This looks for a negative direction: on the diagonal, then anywhere. */
static PetscErrorCode SeemsSemidefinite(Mat S, bool *semidefinite)
{
  Vec       diagonal;
  PetscReal least;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(S, &diagonal, NULL));
  PetscCall(MatGetDiagonal(S, diagonal));
  PetscCall(VecMin(diagonal, NULL, &least));
  PetscCall(VecDestroy(&diagonal));
  *semidefinite = least >= 0;
  if (*semidefinite) PetscCall(SurvivesConjugateGradients(S, semidefinite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Classify(Mat A, Mat B, EPSProblemType *type)
{
  bool hermitian = false, hollow = false;
  Mat  S;

  PetscFunctionBeginUser;
  PetscCall(RemoveUnits(A, &S, &hollow));
  PetscCall(IsHermitian(A, S, &hermitian));
  PetscCall(MatDestroy(&S));
  if (B && hermitian) {
    PetscCall(RemoveUnits(B, &S, &hollow));
    PetscCall(IsHermitian(B, S, &hermitian));
    hermitian = hermitian && !hollow; /* in a semidefinite matrix, a zero on the diagonal has a row of zeros */
    if (hermitian) PetscCall(SeemsSemidefinite(S, &hermitian));
    PetscCall(MatDestroy(&S));
  }
  if (B) *type = hermitian ? EPS_GHEP : EPS_GNHEP;
  else *type = hermitian ? EPS_HEP : EPS_NHEP;
  PetscFunctionReturn(PETSC_SUCCESS);
}
