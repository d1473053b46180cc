/* Turns the user's matrices into the pencil that the solver works on. They are never changed. */
#include "matrix/pencil.h"
#include "matrix/scaling/scaling.h"

#define PLAIN_ASYMMETRY 1e-7  /* relative; far above rounding, and above the noise of a file with eight digits */
#define PLAIN_SKEW      1e3   /* the square of a similarity that cannot do much harm */
#define NO_ASYMMETRY    1e-14 /* what rounding in the assembly and in the test leaves */

static PetscErrorCode IsAIJ(Mat mat, PetscBool *aij)
{
  return PetscObjectTypeCompareAny((PetscObject)mat, aij, MATSEQAIJ, MATMPIAIJ, "");
}

/* Whether the matrix is assembled in the host's memory, or is a nest of such, so that it has an AIJ copy */
static PetscErrorCode IsConvertible(Mat mat, PetscBool *convertible)
{
  PetscInt rows, columns;
  Mat    **blocks;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATNEST, convertible));
  if (!*convertible) {
    PetscCall(PetscObjectTypeCompareAny((PetscObject)mat, convertible, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ,
                                        MATSEQSBAIJ, MATMPISBAIJ, MATSEQDENSE, MATMPIDENSE, MATSEQSELL, MATMPISELL,
                                        MATSEQAIJPERM, MATMPIAIJPERM, ""));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatNestGetSubMats(mat, &rows, &columns, &blocks));
  for (PetscInt k = 0; k < rows * columns && *convertible; k++)
    if (blocks[k / columns][k % columns])
      PetscCall(PetscObjectTypeCompareAny((PetscObject)blocks[k / columns][k % columns], convertible, MATSEQAIJ,
                                          MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ, MATSEQDENSE,
                                          MATMPIDENSE, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeMatrix(Mat mat, MJDMatrix *matrix, PetscBool *adjoint)
{
  PetscBool shell;

  PetscFunctionBegin;
  *matrix = (MJDMatrix){.given = mat, .mat = mat, .scale = 1, .norm = 1, .entries = PETSC_TRUE};
  if (!mat) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATSHELL, &shell));
  PetscCall(IsConvertible(mat, &matrix->entries));
  if (!shell && !matrix->entries) PetscCall(MatHasOperation(mat, MATOP_GET_ROW, &matrix->entries));
  if (*adjoint && !matrix->entries) PetscCall(MJDMatrixHasAdjoint(mat, adjoint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills in what can be known without a product. */
PetscErrorCode MJDPencilDescribe(Mat A, Mat B, PetscBool hermitian, MJDPencil *pencil)
{
  PetscBool adjoint = !hermitian; /* a Hermitian shell needs no transpose */

  PetscFunctionBegin;
  PetscCall(MJDPencilRelease(pencil));
  *pencil = (MJDPencil){.hermitian = hermitian, .pairs = MJD_REAL_BUILD && !hermitian};
  PetscCall(PetscObjectGetComm((PetscObject)A, &pencil->comm));
  PetscCallMPI(MPI_Comm_size(pencil->comm, &pencil->ranks));
  PetscCall(MatGetSize(A, &pencil->n, NULL));
  PetscCall(MatGetLocalSize(A, &pencil->nlocal, NULL));
  PetscCall(DescribeMatrix(A, &pencil->A, &adjoint));
  PetscCall(DescribeMatrix(B, &pencil->B, &adjoint));
  pencil->adjoint = hermitian || adjoint;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc converts a nest rightly only if all its blocks are AIJ. */
static PetscErrorCode ConvertNest(Mat nest, Mat *copy)
{
  PetscInt rows, columns;
  Mat    **blocks, *plain, twin;
  IS      *row_sets, *column_sets;

  PetscFunctionBegin;
  PetscCall(MatNestGetSubMats(nest, &rows, &columns, &blocks));
  PetscCall(PetscCalloc3(rows * columns, &plain, rows, &row_sets, columns, &column_sets));
  PetscCall(MatNestGetISs(nest, row_sets, column_sets));
  for (PetscInt k = 0; k < rows * columns; k++)
    if (blocks[k / columns][k % columns]) PetscCall(MJDCopyAsAIJ(blocks[k / columns][k % columns], &plain[k]));
  PetscCall(MatCreateNest(PetscObjectComm((PetscObject)nest), rows, row_sets, columns, column_sets, plain, &twin));
  PetscCall(MatConvert(twin, MATAIJ, MAT_INITIAL_MATRIX, copy));
  PetscCall(MatDestroy(&twin));
  for (PetscInt k = 0; k < rows * columns; k++) PetscCall(MatDestroy(&plain[k]));
  PetscCall(PetscFree3(plain, row_sets, column_sets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the copy acts as the original does. Some of PETSc's conversions drop a conjugation or an index set. */
static PetscErrorCode IsFaithful(MJDPencil *pencil, const MJDMatrix *matrix, PetscBool *faithful)
{
  Vec       x, y, z;
  PetscReal size, difference;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix->copy, &x, &y));
  PetscCall(VecDuplicate(y, &z));
  PetscCall(MJDRandomize(pencil, x));
  PetscCall(MatMult(matrix->mat, x, y));
  PetscCall(MatMult(matrix->copy, x, z));
  PetscCall(VecAXPY(z, -1.0, y));
  PetscCall(VecNorm(y, NORM_1, &size));
  PetscCall(VecNorm(z, NORM_1, &difference));
  *faithful = difference <= PETSC_SQRT_MACHINE_EPSILON * size;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces an assembled matrix by an AIJ one, which the kernels, the scaling and the factorizations can read. */
static PetscErrorCode Convert(MJDPencil *pencil, MJDMatrix *matrix, PetscBool *aij)
{
  PetscBool nest;
  MatInfo   info;

  PetscFunctionBegin;
  PetscCall(IsAIJ(matrix->mat, aij));
  if (!*aij) {
    PetscCall(PetscObjectTypeCompare((PetscObject)matrix->mat, MATNEST, &nest));
    PetscCall(nest ? ConvertNest(matrix->mat, &matrix->copy) : MJDCopyAsAIJ(matrix->mat, &matrix->copy));
    PetscCall(IsAIJ(matrix->copy, aij));
    if (*aij) PetscCall(IsFaithful(pencil, matrix, aij));
    if (*aij) matrix->mat = matrix->copy;
    else PetscCall(MatDestroy(&matrix->copy));
  }
  if (*aij) PetscCall(MatGetInfo(matrix->mat, MAT_GLOBAL_MAX, &info));
  if (*aij) *aij = info.nz_used <= INT32_MAX / 4; /* the kernels index with 32 bits */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(MJDPencil *pencil)
{
  PetscFunctionBegin;
  PetscCall(MJDMatrixMeasure(pencil, &pencil->A));
  if (pencil->B.mat) PetscCall(MJDMatrixMeasure(pencil, &pencil->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A copy of the values of an AIJ matrix. A serial one lends its pattern, which is a third of its memory. */
static PetscErrorCode CopyValues(MJDMatrix *matrix)
{
  Mat                mat = matrix->mat, *copy = &matrix->copy;
  const PetscInt    *start, *column;
  const PetscScalar *given;
  PetscBool          serial, done;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATSEQAIJ, &serial));
  if (!serial) {
    PetscCall(MatDuplicate(mat, MAT_COPY_VALUES, copy));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatGetRowIJ(mat, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &column, &done));
  PetscCall(PetscMalloc1(start[n] + 1, &matrix->values));
  PetscCall(MatSeqAIJGetArrayRead(mat, &given));
  PetscCall(PetscArraycpy(matrix->values, given, start[n]));
  PetscCall(MatSeqAIJRestoreArrayRead(mat, &given));
  PetscCall(MatCreateSeqAIJWithArrays(PetscObjectComm((PetscObject)mat), n, n, (PetscInt *)start, (PetscInt *)column,
                                      matrix->values, copy));
  PetscCall(MatRestoreRowIJ(mat, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &column, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* matrix <- L matrix R, in a copy */
static PetscErrorCode Rescale(const MJDPencil *pencil, MJDMatrix *matrix)
{
  PetscFunctionBegin;
  if (!matrix->mat) PetscCall(MJDCreateIdentity(pencil, &matrix->copy));
  else if (!matrix->copy) PetscCall(CopyValues(matrix));
  matrix->mat = matrix->copy;
  PetscCall(MatDiagonalScale(matrix->copy, pencil->left, pencil->right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A missing B stays the identity only under a similarity. */
static PetscErrorCode Equilibrate(MJDPencil *pencil, PetscReal magnitude)
{
  PetscReal defect, least, most;
  Vec       product;

  PetscFunctionBegin;
  PetscCall(MJDFindScaling(pencil->A.mat, pencil->B.mat, pencil->hermitian, magnitude, &pencil->left, &pencil->right));
  if (!pencil->left) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(pencil->left, &product));
  PetscCall(VecPointwiseMult(product, pencil->left, pencil->right));
  PetscCall(VecShift(product, -1.0));
  PetscCall(VecNorm(product, NORM_INFINITY, &defect));
  PetscCall(VecPointwiseDivide(product, pencil->left, pencil->right));
  PetscCall(VecMin(product, NULL, &least));
  PetscCall(VecMax(product, NULL, &most));
  PetscCall(VecDestroy(&product));
  pencil->balanced = most > PLAIN_SKEW * least;
  PetscCall(Rescale(pencil, &pencil->A));
  if (pencil->B.mat || defect > 0) PetscCall(Rescale(pencil, &pencil->B));
  PetscCall(Measure(pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SeemsHermitian(MJDPencil *pencil, PetscBool *seems)
{
  PetscReal asymmetry = 0;

  PetscFunctionBegin;
  for (int trial = 0; trial < 4 && asymmetry <= NO_ASYMMETRY; trial++) { /* one draw may miss it */
    const MJDMatrix *matrix = trial % 2 ? &pencil->B : &pencil->A;

    if (matrix->mat) PetscCall(MJDMatrixAsymmetry(pencil, matrix, &asymmetry));
  }
  *seems = asymmetry <= NO_ASYMMETRY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses a pencil that plainly is not of the declared class. */
static PetscErrorCode CheckHermitian(MJDPencil *pencil)
{
  PetscReal asymmetry;

  PetscFunctionBegin;
  for (int k = 0; k < (pencil->B.mat ? 2 : 1); k++) {
    PetscCall(MJDMatrixAsymmetry(pencil, k ? &pencil->B : &pencil->A, &asymmetry));
    PetscCheck(!(asymmetry > PLAIN_ASYMMETRY), pencil->comm, PETSC_ERR_USER_INPUT,
               "%s is declared Hermitian but differs from its adjoint by about %.1e of its size; correct it, or use "
               "-eps_non_hermitian or -eps_gen_non_hermitian",
               k ? "B" : "A", (double)asymmetry);
  }
  PetscCheck(!pencil->rows.negative_mass, pencil->comm, PETSC_ERR_USER_INPUT, MJD_INDEFINITE_B);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With `promote`, a pencil that seems Hermitian is prepared as one. */
static PetscErrorCode Prepare(MJDPencil *pencil, MJDPurpose purpose, PetscBool promote)
{
  PetscFunctionBegin;
  PetscCall(IsConvertible(pencil->A.mat, &pencil->host_aij));
  if (pencil->host_aij && pencil->B.mat) PetscCall(IsConvertible(pencil->B.mat, &pencil->host_aij));
  if (pencil->host_aij) PetscCall(Convert(pencil, &pencil->A, &pencil->host_aij));
  if (pencil->host_aij && pencil->B.mat) PetscCall(Convert(pencil, &pencil->B, &pencil->host_aij));
  PetscCall(Measure(pencil));
  pencil->A.given_norm = pencil->A.norm * pencil->A.scale;
  pencil->B.given_norm = pencil->B.norm * pencil->B.scale;
  if (promote) PetscCall(SeemsHermitian(pencil, &pencil->found_hermitian));
  if (pencil->found_hermitian) {
    pencil->hermitian = pencil->adjoint = PETSC_TRUE;
    pencil->pairs                       = PETSC_FALSE;
  }
  if (pencil->host_aij) PetscCall(MJDPencilGuessMagnitude(pencil, &purpose));
  if (pencil->host_aij) PetscCall(Equilibrate(pencil, purpose.magnitude));
  if (pencil->host_aij) PetscCall(MJDPencilReadRows(pencil, purpose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Follows MJDPencilDescribe(). Refuses a pencil that holds NaN or plainly is not of the declared class. */
PetscErrorCode MJDPencilPrepare(MJDPencil *pencil, MJDPurpose purpose)
{
  PetscBool holds = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(Prepare(pencil, purpose, purpose.may_promote && !pencil->hermitian));
  if (pencil->hermitian && !pencil->found_hermitian) PetscCall(CheckHermitian(pencil));
  if (pencil->found_hermitian && pencil->left)
    PetscCall(SeemsHermitian(pencil, &holds)); /* huge entries hid the rest */
  if (pencil->found_hermitian && holds && pencil->B.given) PetscCall(MJDMassIsDefinite(pencil, &holds));
  if (holds) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDPencilDescribe(pencil->A.given, pencil->B.given, PETSC_FALSE, pencil));
  PetscCall(Prepare(pencil, purpose, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   A <- D^-1 A D and B <- D^-1 B D, for a pencil that has L and R. A smooth D changes the
   sizes of the rows but little.
*/
PetscErrorCode MJDPencilTransform(MJDPencil *pencil, Vec similarity)
{
  Vec inverse;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(similarity, &inverse));
  PetscCall(VecCopy(similarity, inverse));
  PetscCall(VecReciprocal(inverse));
  for (int k = 0; k < (pencil->B.mat ? 2 : 1); k++) {
    MJDMatrix *matrix = k ? &pencil->B : &pencil->A;

    PetscCall(MatDiagonalScale(matrix->copy, inverse, similarity));
    PetscCall(MatNorm(matrix->copy, NORM_INFINITY, &matrix->norm));
    matrix->norm = matrix->norm > 0 ? matrix->norm / matrix->scale : 1;
  }
  PetscCall(VecPointwiseMult(pencil->left, pencil->left, inverse));
  PetscCall(VecPointwiseMult(pencil->right, pencil->right, similarity));
  PetscCall(VecDestroy(&inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees the copies and the vectors. The numbers stay. */
PetscErrorCode MJDPencilRelease(MJDPencil *pencil)
{
  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    MJDMatrix *matrix = k ? &pencil->B : &pencil->A;

    matrix->mat = matrix->given;
    PetscCall(MatDestroy(&matrix->copy));
    PetscCall(PetscFree(matrix->values));
    PetscCall(VecDestroy(&matrix->sizes));
  }
  PetscCall(VecDestroy(&pencil->left));
  PetscCall(VecDestroy(&pencil->right));
  PetscCall(VecDestroy(&pencil->chance));
  PetscCall(MJDPagesDestroy(&pencil->panel));
  PetscFunctionReturn(PETSC_SUCCESS);
}
