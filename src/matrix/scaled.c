/* The shell that scales an AIJ matrix on the fly. */
#include "matrix/scaled.h"

typedef struct {
  Mat          M;
  Vec          left, right, work;
  PetscScalar *row; /* what MatGetRow() hands out */
  PetscInt     room;
} Scaled;

/* y = after M before x, or the same with the transpose of M */
static PetscErrorCode Apply(Mat S, PetscBool transpose, Vec x, Vec y)
{
  const Scaled *scaled;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &scaled));
  PetscCall(VecPointwiseMult(scaled->work, transpose ? scaled->left : scaled->right, x));
  PetscCall(transpose ? MatMultTranspose(scaled->M, scaled->work, y) : MatMult(scaled->M, scaled->work, y));
  PetscCall(VecPointwiseMult(y, transpose ? scaled->right : scaled->left, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Scaled(Mat S, Vec x, Vec y)
{
  return Apply(S, PETSC_FALSE, x, y);
}

static PetscErrorCode MatMultTranspose_Scaled(Mat S, Vec x, Vec y)
{
  return Apply(S, PETSC_TRUE, x, y);
}

static PetscErrorCode MatGetDiagonal_Scaled(Mat S, Vec diagonal)
{
  const Scaled *scaled;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &scaled));
  PetscCall(MatGetDiagonal(scaled->M, diagonal));
  PetscCall(VecPointwiseMult(diagonal, diagonal, scaled->left));
  PetscCall(VecPointwiseMult(diagonal, diagonal, scaled->right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetInfo_Scaled(Mat S, MatInfoType type, MatInfo *info)
{
  const Scaled *scaled;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &scaled));
  PetscCall(MatGetInfo(scaled->M, type, info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns are the matrix's own array, which stays valid after its row has been restored. */
static PetscErrorCode MatGetRow_Scaled(Mat S, PetscInt i, PetscInt *count, PetscInt **columns, PetscScalar **values)
{
  Scaled            *scaled;
  const PetscInt    *column;
  const PetscScalar *value, *left, *right;
  PetscInt           length;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &scaled));
  PetscCall(MatGetRow(scaled->M, i, &length, &column, &value));
  if (count) *count = length;
  if (columns) *columns = (PetscInt *)column;
  if (values) {
    if (length > scaled->room) {
      scaled->room = 2 * length;
      PetscCall(PetscRealloc((size_t)scaled->room * sizeof(PetscScalar), &scaled->row));
    }
    PetscCall(VecGetArrayRead(scaled->left, &left));
    PetscCall(VecGetArrayRead(scaled->right, &right));
    PetscScalar *restrict row = scaled->row;
    const PetscReal factor    = PetscRealPart(left[i]);
    for (PetscInt k = 0; k < length; k++) row[k] = factor * value[k] * PetscRealPart(right[column[k]]);
    PetscCall(VecRestoreArrayRead(scaled->right, &right));
    PetscCall(VecRestoreArrayRead(scaled->left, &left));
    *values = scaled->row;
  }
  PetscCall(MatRestoreRow(scaled->M, i, &length, &column, &value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDuplicate_Scaled(Mat S, MatDuplicateOption option, Mat *copy)
{
  const Scaled *scaled;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &scaled));
  PetscCall(MatDuplicate(scaled->M, option, copy));
  PetscCall(MatDiagonalScale(*copy, scaled->left, scaled->right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatConvert_Scaled(Mat S, MatType type, MatReuse reuse, Mat *copy)
{
  PetscFunctionBegin;
  PetscCheck(reuse == MAT_INITIAL_MATRIX, PETSC_COMM_SELF, PETSC_ERR_SUP, "A scaled matrix converts only to a new one");
  PetscCall(MatDuplicate_Scaled(S, MAT_COPY_VALUES, copy));
  PetscCall(MatConvert(*copy, type, MAT_INPLACE_MATRIX, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatTranspose_Scaled(Mat S, MatReuse reuse, Mat *transpose)
{
  const Scaled *scaled;

  PetscFunctionBegin;
  PetscCheck(reuse == MAT_INITIAL_MATRIX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A scaled matrix transposes only to a new one");
  PetscCall(MatShellGetContext(S, &scaled));
  PetscCall(MatTranspose(scaled->M, MAT_INITIAL_MATRIX, transpose));
  PetscCall(MatDiagonalScale(*transpose, scaled->right, scaled->left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Scaled(Mat S)
{
  Scaled *scaled;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &scaled));
  PetscCall(MatDestroy(&scaled->M));
  PetscCall(VecDestroy(&scaled->left));
  PetscCall(VecDestroy(&scaled->right));
  PetscCall(VecDestroy(&scaled->work));
  PetscCall(PetscFree(scaled->row));
  PetscCall(PetscFree(scaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDCreateScaled(Mat M, Vec left, Vec right, Mat *S)
{
  static const struct {
    MatOperation name;
    MJDFunction  function;
  } operations[] = {{MATOP_MULT, (MJDFunction)MatMult_Scaled},
                    {MATOP_MULT_TRANSPOSE, (MJDFunction)MatMultTranspose_Scaled},
                    {MATOP_GET_DIAGONAL, (MJDFunction)MatGetDiagonal_Scaled},
                    {MATOP_GETINFO, (MJDFunction)MatGetInfo_Scaled},
                    {MATOP_GET_ROW, (MJDFunction)MatGetRow_Scaled},
                    {MATOP_DUPLICATE, (MJDFunction)MatDuplicate_Scaled},
                    {MATOP_CONVERT, (MJDFunction)MatConvert_Scaled},
                    {MATOP_TRANSPOSE, (MJDFunction)MatTranspose_Scaled},
                    {MATOP_DESTROY, (MJDFunction)MatDestroy_Scaled}};
  Scaled  *scaled;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(PetscNew(&scaled));
  PetscCall(PetscObjectReference((PetscObject)(scaled->M = M)));
  PetscCall(PetscObjectReference((PetscObject)(scaled->left = left)));
  PetscCall(PetscObjectReference((PetscObject)(scaled->right = right)));
  PetscCall(VecDuplicate(left, &scaled->work));
  PetscCall(MatGetSize(M, &n, NULL));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)M), n, n, n, n, scaled, S));
  PetscCall(MatSetBlockSizesFromMats(*S, M, M));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(operations); k++)
    PetscCall(MatShellSetOperation(*S, operations[k].name, operations[k].function));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDScaledParts(Mat S, Mat *M, Vec *left, Vec *right)
{
  const Scaled *scaled  = &(const Scaled){.M = S};
  MJDFunction   product = NULL;
  PetscBool     shell;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)S, MATSHELL, &shell));
  if (shell) PetscCall(MatShellGetOperation(S, MATOP_MULT, &product));
  if (product == (MJDFunction)MatMult_Scaled) PetscCall(MatShellGetContext(S, &scaled));
  *M     = scaled->M;
  *left  = scaled->left;
  *right = scaled->right;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDGetAIJ(Mat S, Mat *aij)
{
  Vec left, right;

  PetscFunctionBegin;
  PetscCall(MJDScaledParts(S, aij, &left, &right));
  PetscCall(left ? MatDuplicate(S, MAT_COPY_VALUES, aij) : PetscObjectReference((PetscObject)S));
  PetscFunctionReturn(PETSC_SUCCESS);
}
