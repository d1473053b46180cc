/* The solver's own AIJ copies of the user's matrices. */
#include "matrix/aij.h"
#include "matrix/pencil.h"
#include "matrix/scaled.h"

static PetscErrorCode IsAIJ(Mat mat, PetscBool *aij)
{
  return PetscObjectTypeCompareAny((PetscObject)mat, aij, MATSEQAIJ, MATMPIAIJ, "");
}

/*
   Whether PETSc can convert the matrix to AIJ. The subtypes of AIJ, BAIJ and SBAIJ share the beginning of its name.
   A matrix on a device stays there, since a copy would move all products to the host.
*/
static PetscErrorCode IsAssembled(Mat mat, PetscBool *assembled)
{
  PetscBool subtype;
  VecType   type;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)mat, assembled, MATSEQDENSE, MATMPIDENSE, MATSEQSELL, MATMPISELL,
                                      MATIS, MATHYPRE, ""));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)mat, &subtype, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ,
                                          MATSEQSBAIJ, MATMPISBAIJ, ""));
  PetscCall(MatGetVecType(mat, &type));
  *assembled = (*assembled || subtype) && MJDIsHostVector(type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the matrix is assembled in the host's memory, or is a nest of such, so that it has an AIJ copy */
PetscErrorCode MJDIsConvertible(Mat mat, PetscBool *convertible)
{
  PetscInt rows, columns;
  Mat    **blocks;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATNEST, convertible));
  if (!*convertible) {
    PetscCall(IsAssembled(mat, convertible));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatNestGetSubMats(mat, &rows, &columns, &blocks));
  for (PetscInt k = 0; k < rows * columns && *convertible; k++)
    if (blocks[k / columns][k % columns]) PetscCall(IsAssembled(blocks[k / columns][k % columns], convertible));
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
PetscErrorCode MJDMatrixConvert(MJDPencil *pencil, MJDMatrix *matrix, PetscBool *aij)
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

/* Makes matrix->mat an AIJ matrix of the solver's own, whose entries may be changed. The identity gets one too. */
PetscErrorCode MJDMatrixOwn(const MJDPencil *pencil, MJDMatrix *matrix)
{
  Mat own;

  PetscFunctionBegin;
  if (!matrix->mat) PetscCall(MJDCreateIdentity(pencil->comm, pencil->nlocal, &own));
  else PetscCall(matrix->copy ? MJDGetAIJ(matrix->copy, &own) : MatDuplicate(matrix->mat, MAT_COPY_VALUES, &own));
  PetscCall(MatDestroy(&matrix->copy));
  matrix->mat = matrix->copy = own;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* matrix <- L matrix R, for the pencil's L and R. On one rank the user's own matrix is scaled on the fly. */
PetscErrorCode MJDMatrixScale(const MJDPencil *pencil, MJDMatrix *matrix)
{
  PetscBool serial;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)matrix->mat, MATSEQAIJ, &serial));
  if (serial && !matrix->copy) {
    PetscCall(MJDCreateScaled(matrix->mat, pencil->left, pencil->right, &matrix->copy));
    matrix->mat = matrix->copy;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MJDMatrixOwn(pencil, matrix));
  PetscCall(MatDiagonalScale(matrix->mat, pencil->left, pencil->right));
  PetscFunctionReturn(PETSC_SUCCESS);
}
