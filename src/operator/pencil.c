/* Products with the scaled pencil, and the checks that the matrices are what the user declared. */
#include "operator/pencil.h"

#define PLAIN_RANGE     1e6  /* norms within this factor of 1 need no scaling */
#define POWER_STEPS     4    /* for the norm of a shell */
#define PLAIN_ASYMMETRY 1e-7 /* relative; far above rounding, and above the noise of a file with eight digits */
#define ROW_SPREAD      4.0  /* rows whose sizes differ by less are not worth equilibrating */

static PetscErrorCode DescribeMatrix(Mat mat, MJDMatrix *matrix, PetscBool *adjoint, PetscBool *packable)
{
  PetscBool transpose, conjugate, aij, shell;
  MatInfo   info;

  PetscFunctionBegin;
  *matrix = (MJDMatrix){mat, 1.0, 1.0, PETSC_TRUE};
  if (!mat) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATSHELL, &shell));
  PetscCall(MatHasOperation(mat, MATOP_GET_ROW, &matrix->entries));
  if (shell) matrix->entries = PETSC_FALSE;
  PetscCall(MatHasOperation(mat, MATOP_MULT_TRANSPOSE, &transpose));
  PetscCall(MatHasOperation(mat, MATOP_MULT_HERMITIAN_TRANSPOSE, &conjugate));
  if (!transpose && !conjugate) *adjoint = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)mat, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (aij) PetscCall(MatGetInfo(mat, MAT_GLOBAL_MAX, &info));
  if (!aij || info.nz_used > INT32_MAX / 4) *packable = PETSC_FALSE; /* the kernels index with 32 bits */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills in what can be known without a product. */
PetscErrorCode MJDPencilDescribe(Mat A, Mat B, PetscBool hermitian, MJDPencil *pencil)
{
  PetscFunctionBegin;
  *pencil = (MJDPencil){
    .hermitian = hermitian, .pairs = MJD_REAL_BUILD && !hermitian, .adjoint = PETSC_TRUE, .packable = PETSC_TRUE};
  PetscCall(PetscObjectGetComm((PetscObject)A, &pencil->comm));
  PetscCallMPI(MPI_Comm_size(pencil->comm, &pencil->ranks));
  PetscCall(MatGetSize(A, &pencil->n, NULL));
  PetscCall(MatGetLocalSize(A, &pencil->nlocal, NULL));
  PetscCall(DescribeMatrix(A, &pencil->A, &pencil->adjoint, &pencil->packable));
  PetscCall(DescribeMatrix(B, &pencil->B, &pencil->adjoint, &pencil->packable));
  if (hermitian) pencil->adjoint = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A number in [-1/2, 1/2) from the SplitMix64 hash of `key` */
static PetscReal Hash(uint64_t key)
{
  key *= 0x9e3779b97f4a7c15U;
  key = (key ^ key >> 30) * 0xbf58476d1ce4e5b9U;
  key = (key ^ key >> 27) * 0x94d049bb133111ebU;
  return (PetscReal)((int64_t)(key ^ key >> 31) >> 11) * 0x1p-53;
}

/*
   The next random unit vector. Unlike PetscRandom's, it is the same on any number of ranks,
   and unrelated to the user's own.
*/
PetscErrorCode MJDRandomize(MJDPencil *pencil, Vec x)
{
  PetscScalar *entries;
  PetscInt     first;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, NULL));
  const uint64_t key = 2 * (++pencil->draws * (uint64_t)pencil->n + (uint64_t)first);
  PetscCall(VecGetArrayWrite(x, &entries));
  for (PetscInt i = 0; i < pencil->nlocal; i++)
    entries[i] = MJDScalar(CMPLX(Hash(key + 2 * (uint64_t)i), Hash(key + 2 * (uint64_t)i + 1)));
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscCall(VecNormalize(x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the scale and the norm. `work` is two vectors. */
static PetscErrorCode Measure(MJDPencil *pencil, MJDMatrix *matrix, const char *name, Vec *work)
{
  PetscBool has_norm;
  PetscReal norm = 0, growth = 1;

  PetscFunctionBegin;
  PetscCall(
    PetscObjectTypeCompareAny((PetscObject)matrix->mat, &has_norm, MATSEQAIJ, MATMPIAIJ, MATSEQDENSE, MATMPIDENSE, ""));
  if (has_norm) PetscCall(MatNorm(matrix->mat, NORM_INFINITY, &norm));
  PetscCall(MJDRandomize(pencil, work[0]));
  for (PetscInt step = 0; step < (has_norm ? 1 : POWER_STEPS) && growth > 0; step++) {
    PetscCall(MJDPencilMult(pencil, matrix, PETSC_FALSE, work[step % 2], work[1 - step % 2]));
    PetscCall(VecNorm(work[1 - step % 2], NORM_1, &growth));
    PetscCheck(MJDFinite(growth) && MJDFinite(norm), pencil->comm, PETSC_ERR_FP,
               "A product with %s holds NaN or infinity; check its entries, or the shell's multiply", name);
    if (growth < DBL_MIN) break;
    PetscCall(VecScale(work[1 - step % 2], 1 / growth)); /* first by the 1-norm, whose sum cannot overflow */
    PetscReal rest;
    PetscCall(VecNormalize(work[1 - step % 2], &rest));
    norm = PetscMax(norm, growth * rest);
  }
  if (norm == 0.0) norm = 1;
  if (norm > PLAIN_RANGE || norm < 1 / PLAIN_RANGE) matrix->scale = ldexp(1, ilogb(norm));
  matrix->norm = norm / matrix->scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares y^H (M x) with (M y)^H x. `work` is four vectors. */
static PetscErrorCode CheckHermitian(MJDPencil *pencil, const MJDMatrix *matrix, const char *name, Vec *work)
{
  Vec         x = work[0], y = work[1], Mx = work[2], My = work[3];
  PetscScalar forward, backward;
  PetscReal   size;

  PetscFunctionBegin;
  PetscCall(MJDRandomize(pencil, x));
  PetscCall(MJDRandomize(pencil, y));
  PetscCall(MJDPencilMult(pencil, matrix, PETSC_FALSE, x, Mx));
  PetscCall(MJDPencilMult(pencil, matrix, PETSC_FALSE, y, My));
  PetscCall(VecDot(Mx, y, &forward));
  PetscCall(VecDot(x, My, &backward));
  PetscCall(VecNorm(Mx, NORM_2, &size));
  const PetscReal defect = PetscAbsScalar(forward - backward) *
                           PetscSqrtReal((PetscReal)pencil->n); /* random directions overlap by 1 / sqrt(n) */
  PetscCheck(!(defect > PLAIN_ASYMMETRY * PetscMax(size, 1e-3 * matrix->norm)), pencil->comm, PETSC_ERR_USER_INPUT,
             "%s is declared Hermitian but differs from its adjoint by about %.1e of its size; correct it, or use "
             "-eps_non_hermitian or -eps_gen_non_hermitian",
             name, (double)(defect / size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDiagonal(const MJDPencil *pencil, Vec diagonal)
{
  PetscBool readable;
  PetscReal least;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(pencil->B.mat, MATOP_GET_DIAGONAL, &readable));
  if (!readable || !pencil->B.entries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDiagonal(pencil->B.mat, diagonal));
  PetscCall(VecMin(diagonal, NULL, &least));
  PetscCheck(least >= -100 * MJD_EPS * pencil->B.norm * pencil->B.scale, pencil->comm, PETSC_ERR_USER_INPUT,
             MJD_INDEFINITE_B);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InspectWith(MJDPencil *pencil, Vec *work)
{
  PetscFunctionBegin;
  PetscCall(Measure(pencil, &pencil->A, "A", work));
  if (pencil->B.mat) PetscCall(Measure(pencil, &pencil->B, "B", work));
  if (!pencil->hermitian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckHermitian(pencil, &pencil->A, "A", work));
  if (pencil->B.mat) PetscCall(CheckHermitian(pencil, &pencil->B, "B", work));
  if (pencil->B.mat) PetscCall(CheckDiagonal(pencil, work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales the pencil, and refuses one that holds NaN or plainly is not of the declared class. */
PetscErrorCode MJDPencilInspect(MJDPencil *pencil)
{
  Vec work[4];

  PetscFunctionBegin;
  for (int k = 0; k < 4; k++) PetscCall(MatCreateVecs(pencil->A.mat, &work[k], NULL));
  const PetscErrorCode verdict = InspectWith(pencil, work);
  for (int k = 0; k < 4; k++) PetscCall(VecDestroy(&work[k]));
  PetscCall(verdict);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = M x or M^H x for M = pencil->A or pencil->B. A Hermitian shell needs no transpose. */
PetscErrorCode MJDPencilMult(MJDPencil *pencil, const MJDMatrix *matrix, PetscBool adjoint, Vec x, Vec y)
{
  PetscFunctionBegin;
  if (!matrix->mat) PetscCall(VecCopy(x, y));
  else if (adjoint && !pencil->hermitian) PetscCall(MatMultHermitianTranspose(matrix->mat, x, y));
  else PetscCall(MatMult(matrix->mat, x, y));
  if (matrix->scale != 1.0) PetscCall(VecScale(y, 1 / matrix->scale));
  if (matrix == &pencil->A) pencil->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = M x or M^H x for M = A - shift B. An infinite shift means M = B. */
PetscErrorCode MJDPencilMultShifted(MJDPencil *pencil, MJDComplex shift, PetscBool adjoint, const MJDVec *x, MJDVec *y,
                                    MJDVec *work)
{
  const PetscBool infinite = !MJDFinite(cabs(shift));

  PetscFunctionBegin;
  y->width = work->width = x->width;
  for (PetscInt k = 0; k < x->width; k++)
    PetscCall(MJDPencilMult(pencil, infinite ? &pencil->B : &pencil->A, adjoint, x->part[k], y->part[k]));
  if (infinite || shift == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < x->width && pencil->B.mat; k++)
    PetscCall(MJDPencilMult(pencil, &pencil->B, adjoint, x->part[k], work->part[k]));
  PetscCall(MJDVecAXPY(y, adjoint ? -conj(shift) : -shift, pencil->B.mat ? work : x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two dense blocks of zeros, tied together as the product A X if A's type has such a product. */
PetscErrorCode MJDPencilCreateBlocks(const MJDPencil *pencil, PetscInt columns, Mat *X, Mat *AX)
{
  PetscBool native;

  PetscFunctionBegin;
  PetscCall(MatCreateDense(pencil->comm, pencil->nlocal, PETSC_DECIDE, pencil->n, columns, NULL, X));
  PetscCall(MatAssemblyBegin(*X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDuplicate(*X, MAT_COPY_VALUES, AX));
  PetscCall(MatProductCreateWithMat(pencil->A.mat, *X, NULL, *AX));
  PetscCall(MatProductSetType(*AX, MATPRODUCT_AB));
  PetscCall(MatProductSetFromOptions(*AX));
  PetscCall(MatHasOperation(*AX, MATOP_PRODUCTSYMBOLIC, &native));
  PetscCall(native ? MatProductSymbolic(*AX) : MatProductClear(*AX));
  PetscCall(MatZeroEntries(*AX));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* AX = A X for the blocks of MJDPencilCreateBlocks(), with the user's A: it is not scaled. */
PetscErrorCode MJDPencilMultBlock(MJDPencil *pencil, Mat X, Mat AX)
{
  PetscBool native;
  PetscInt  columns;
  Vec       x, y;

  PetscFunctionBegin;
  PetscCall(MatGetSize(X, NULL, &columns));
  PetscCall(MatHasOperation(AX, MATOP_PRODUCTNUMERIC, &native));
  if (native) PetscCall(MatProductNumeric(AX));
  for (PetscInt j = 0; j < columns && !native; j++) {
    PetscCall(MatDenseGetColumnVecRead(X, j, &x));
    PetscCall(MatDenseGetColumnVecWrite(AX, j, &y));
    PetscCall(MatMult(pencil->A.mat, x, y));
    PetscCall(MatDenseRestoreColumnVecWrite(AX, j, &y));
    PetscCall(MatDenseRestoreColumnVecRead(X, j, &x));
  }
  pencil->products += columns;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* sizes += weight * (the largest magnitude in each row) */
static PetscErrorCode AddRowSizes(const MJDMatrix *matrix, PetscReal weight, Vec sizes)
{
  Vec rows;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(sizes, &rows));
  PetscCall(matrix->mat ? MatGetRowMaxAbs(matrix->mat, rows, NULL) : VecSet(rows, 1.0));
  PetscCall(VecAXPY(sizes, weight / matrix->scale, rows));
  PetscCall(VecDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The default preconditioner: positive weights w with which the rows of |A| + |shift| |B| have
   like sizes. Unlike the diagonal of A - shift B they never come near zero by cancellation.
   The largest row has weight 1. NULL if the rows are alike already, or cannot be read.
*/
PetscErrorCode MJDPencilRowWeights(const MJDPencil *pencil, MJDComplex shift, Vec *weights)
{
  const PetscBool infinite = !MJDFinite(cabs(shift));
  PetscBool       readable = PETSC_TRUE;
  PetscReal       spread, most;
  PetscScalar    *w;

  PetscFunctionBegin;
  *weights = NULL;
  for (int k = 0; k < 2 && readable; k++) {
    Mat mat = k ? pencil->B.mat : pencil->A.mat;

    if (mat) PetscCall(PetscObjectTypeCompareAny((PetscObject)mat, &readable, MATSEQAIJ, MATMPIAIJ, MATSEQDENSE, ""));
  }
  if (!readable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(pencil->A.mat, weights, NULL));
  PetscCall(VecZeroEntries(*weights));
  if (!infinite) PetscCall(AddRowSizes(&pencil->A, 1.0, *weights));
  PetscCall(AddRowSizes(&pencil->B, infinite ? 1.0 : cabs(shift), *weights));
  PetscCall(VecMax(*weights, NULL, &most));
  PetscCall(VecGetArray(*weights, &w));
  for (PetscInt i = 0; i < pencil->nlocal; i++)
    w[i] = PetscRealPart(w[i]) > MJD_EPS * most ? most / PetscRealPart(w[i]) : 1.0;
  PetscCall(VecRestoreArray(*weights, &w));
  PetscCall(VecMax(*weights, NULL, &spread));
  if (spread < ROW_SPREAD) PetscCall(VecDestroy(weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}
