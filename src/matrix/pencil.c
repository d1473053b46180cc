/* Products with the scaled pencil, and random vectors. */
#include "matrix/aij.h"
#include "matrix/pencil.h"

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

/* MatMult() runs on one thread, and is the faster there. */
static PetscErrorCode MultOnThreads(MJDPencil *pencil, Mat M, Vec x, Vec y)
{
  MJDColumns from = {.stride = pencil->nlocal}, to = from;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, (const PetscScalar **)&from.entries));
  PetscCall(VecGetArrayWrite(y, &to.entries));
  PetscCall(MJDMultAIJColumns(M, 1, 1, from, to, &pencil->panel));
  PetscCall(VecRestoreArrayWrite(y, &to.entries));
  PetscCall(VecRestoreArrayRead(x, (const PetscScalar **)&from.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = M x or M^H x for M = pencil->A or pencil->B. A Hermitian shell needs no transpose. */
PetscErrorCode MJDPencilMult(MJDPencil *pencil, const MJDMatrix *matrix, PetscBool adjoint, Vec x, Vec y)
{
  /* Ranks may differ in their threads, and must agree on the way to fetch the halo. */
  const PetscBool threaded =
    pencil->ranks == 1 && pencil->host_aij && MJDPartsFor(pencil->rows.entries * sizeof(PetscScalar)) > 1;

  PetscFunctionBegin;
  if (!matrix->mat) PetscCall(VecCopy(x, y));
  else if (adjoint && !pencil->hermitian) PetscCall(MatMultHermitianTranspose(matrix->mat, x, y));
  else PetscCall(threaded ? MultOnThreads(pencil, matrix->mat, x, y) : MatMult(matrix->mat, x, y));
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

/* Y = M X for M = pencil->A or pencil->B. They may be the same. */
PetscErrorCode MJDPencilMultColumns(MJDPencil *pencil, const MJDMatrix *matrix, PetscInt count, MJDColumns X,
                                    MJDColumns Y)
{
  Vec x, y;

  PetscFunctionBegin;
  if (!matrix->mat && X.entries == Y.entries) PetscFunctionReturn(PETSC_SUCCESS);
  if (matrix->mat && pencil->host_aij) {
    if (matrix == &pencil->A) pencil->products += count;
    PetscCall(MJDMultAIJColumns(matrix->mat, 1 / matrix->scale, count, X, Y, &pencil->panel));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCreateVecs(pencil->A.mat, &x, &y));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MJDColumnToVec(X, j, x));
    PetscCall(MJDPencilMult(pencil, matrix, PETSC_FALSE, x, y));
    PetscCall(MJDColumnFromVec(y, Y, j));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Whether A's product with a block in the host's memory can be trusted. That of a nest ignores its index sets, and
   that of a complex adjoint raises an error. Vectors of another type, as on a GPU, must come from A itself.
*/
static PetscErrorCode TakesBlocks(Mat A, PetscBool *takes)
{
  VecType type;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, takes, MATSHELL, MATSEQDENSE, MATMPIDENSE, MATSEQAIJ, MATMPIAIJ,
                                      MATSEQBAIJ, ""));
  PetscCall(MatGetVecType(A, &type));
  if (!MJDIsHostVector(type)) *takes = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether A is a shell with a product of its own for blocks. For any other shell PETSc loops over the columns. */
PetscErrorCode MJDPencilHasBlockShell(const MJDPencil *pencil, PetscBool *has)
{
  MJDFunction product = NULL;

  PetscFunctionBegin;
  PetscCall(TakesBlocks(pencil->A.mat, has));
  PetscCall(PetscObjectQueryFunction((PetscObject)pencil->A.mat,
                                     pencil->ranks > 1 ? "MatProductSetFromOptions_shell_mpidense_C"
                                                       : "MatProductSetFromOptions_shell_seqdense_C",
                                     &product));
  *has = *has && product;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two dense blocks of zeros, tied together as the product A X if A's type has such a product. */
PetscErrorCode MJDPencilCreateBlocks(const MJDPencil *pencil, PetscInt columns, Mat *X, Mat *AX)
{
  PetscBool native;
  PetscInt  block_size;

  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(pencil->A.mat, &block_size));
  PetscCall(MatCreateDense(pencil->comm, pencil->nlocal, PETSC_DECIDE, pencil->n, columns, NULL, X));
  PetscCall(MatSetBlockSizes(*X, block_size, 1));
  PetscCall(MatAssemblyBegin(*X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDuplicate(*X, MAT_COPY_VALUES, AX));
  PetscCall(TakesBlocks(pencil->A.mat, &native));
  if (!native) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatProductCreateWithMat(pencil->A.mat, *X, NULL, *AX));
  PetscCall(MatProductSetType(*AX, MATPRODUCT_AB));
  PetscCall(MatProductSetFromOptions(*AX));
  PetscCall(MatHasOperation(*AX, MATOP_PRODUCTSYMBOLIC, &native));
  PetscCall(native ? MatProductSymbolic(*AX) : MatProductClear(*AX));
  PetscCall(MatZeroEntries(*AX));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* AX = A X for the blocks of MJDPencilCreateBlocks(), with A as it is stored: not divided by its scale. */
PetscErrorCode MJDPencilMultBlock(MJDPencil *pencil, Mat X, Mat AX)
{
  const MJDMatrix stored = {.mat = pencil->A.mat, .scale = 1};
  MJDColumns      from, to;
  PetscBool       native;
  PetscInt        columns;

  PetscFunctionBegin;
  PetscCall(MatGetSize(X, NULL, &columns));
  pencil->products += columns;
  PetscCall(MatHasOperation(AX, MATOP_PRODUCTNUMERIC, &native));
  if (native) {
    PetscCall(MatProductNumeric(AX));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatDenseGetLDA(X, &from.stride));
  PetscCall(MatDenseGetLDA(AX, &to.stride));
  PetscCall(MatDenseGetArray(X, &from.entries));
  PetscCall(MatDenseGetArray(AX, &to.entries));
  PetscCall(MJDPencilMultColumns(pencil, &stored, columns, from, to));
  PetscCall(MatDenseRestoreArray(AX, &to.entries));
  PetscCall(MatDenseRestoreArray(X, &from.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
