/* What the command's models offer beside their spectra: the block product of the shell, and rigid motions. */
/* ranks: 1 3 */
#include "apps/command/models.h"
#include "support/cases.h"

static PetscErrorCode Select(const char *name, Model *model)
{
  PetscInt sizes[MODEL_MAX_SIZES], count = MODEL_MAX_SIZES;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-size", sizes, &count, NULL));
  PetscCall(ModelSelect(PETSC_COMM_WORLD, name, count, sizes, model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSameProduct(Mat A, Mat shell, PetscInt columns)
{
  Mat       X, expected, found;
  PetscInt  rows;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, columns, NULL, &X));
  PetscCall(MatSetRandom(X, NULL));
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &expected));
  PetscCall(MatMatMult(shell, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &found));
  PetscCall(MatAXPY(found, -1, expected, SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(found, NORM_FROBENIUS, &error));
  Expect(error < 1e-11, "the products with %" PetscInt_FMT " columns differ by %g", columns, (double)error);
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&expected));
  PetscCall(MatDestroy(&found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseVector(Mat M, PETSC_UNUSED Vec x, PETSC_UNUSED Vec y)
{
  SETERRQ(PetscObjectComm((PetscObject)M), PETSC_ERR_USER, "a block was multiplied column by column");
}

static PetscErrorCode ShellIsTheMatrix(PETSC_UNUSED Trial *trial)
{
  static const PetscInt widths[] = {1, 5, 16, 17, 35};
  Model                 model;
  Mat                   A, B, shell;
  PetscBool             same;

  PetscFunctionBeginUser;
  PetscCall(Select("heisenberg", &model));
  PetscCall(ModelAssemble(PETSC_COMM_WORLD, &model, &A, &B));
  PetscCall(ModelCreateShell(PETSC_COMM_WORLD, &model, &shell));
  PetscCall(MatMultEqual(A, shell, 2, &same));
  Expect(same, "the products with a vector differ");
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, (MJDFunction)RefuseVector));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(widths); k++) PetscCall(ExpectSameProduct(A, shell, widths[k]));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rigid motion strains only the cells at the clamp, so it meets no force beyond the first layer of nodes. */
static PetscErrorCode RigidMotionsMeetNoForce(PETSC_UNUSED Trial *trial)
{
  Model        model;
  Mat          K, M;
  MatNullSpace motions;
  const Vec   *vectors;
  Vec          force;
  PetscInt     count, block;
  PetscReal    at_clamp, beyond;

  PetscFunctionBeginUser;
  PetscCall(Select("elastic", &model));
  PetscCall(ModelAssemble(PETSC_COMM_WORLD, &model, &K, &M));
  PetscCall(MatGetBlockSize(K, &block));
  PetscCall(MatGetNearNullSpace(K, &motions));
  Expect(block == 3 && motions, "the block size is %" PetscInt_FMT ", or no motions are attached", block);
  PetscCall(MatNullSpaceGetVecs(motions, NULL, &count, &vectors));
  Expect(count == 6, "there are %" PetscInt_FMT " motions", count);
  PetscCall(MatCreateVecs(K, NULL, &force));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(MatMult(K, vectors[k], force));
    PetscCall(VecNorm(force, NORM_2, &at_clamp));
    for (PetscInt i = 0; i < model.order / model.size[2]; i++) PetscCall(VecSetValue(force, i, 0, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(force));
    PetscCall(VecAssemblyEnd(force));
    PetscCall(VecNorm(force, NORM_2, &beyond));
    Expect(beyond < 1e-13 * at_clamp, "motion %" PetscInt_FMT " meets a force of %g", k, (double)beyond);
  }
  PetscCall(VecDestroy(&force));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Case cases[] = {
  {"shell_of_2_spins", ShellIsTheMatrix, "-size 2"},
  {"shell_of_7_spins", ShellIsTheMatrix, "-size 7"},
  {"shell_of_10_spins", ShellIsTheMatrix, "-size 10"},
  {"rigid_motions", RigidMotionsMeetNoForce, "-size 2,3,5"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
