#include <string.h>
#include "cases.h"
#include "forms.h"

/* Each makes a new matrix that acts as the AIJ matrix M does. */
typedef PetscErrorCode Reshaper(Mat M, Mat *shaped);

static PetscErrorCode Same(Mat M, Mat *shaped)
{
  return MatDuplicate(M, MAT_COPY_VALUES, shaped);
}

/* On several ranks it takes the AIJ variant, because the parallel SELL of PETSc 3.18 crashes on its own. */
static PetscErrorCode Sell(Mat M, Mat *shaped)
{
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)M), &ranks));
  PetscCall(MatConvert(M, ranks == 1 ? MATSELL : MATAIJSELL, MAT_INITIAL_MATRIX, shaped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Blocked(Mat M, Mat *shaped)
{
  PetscFunctionBeginUser;
  PetscCall(Same(M, shaped));
  PetscCall(MatSetBlockSize(*shaped, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShellMult(Mat shell, Vec x, Vec y)
{
  Mat      M;
  PetscInt wanted, of_x, of_y;

  PetscFunctionBeginUser;
  PetscCall(MatGetBlockSize(shell, &wanted));
  PetscCall(VecGetBlockSize(x, &of_x));
  PetscCall(VecGetBlockSize(y, &of_y));
  Expect(of_x == wanted && of_y == wanted, "the shell got a vector without its block size");
  PetscCall(MatShellGetContext(shell, &M));
  PetscCall(MatMult(M, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShellMultAdjoint(Mat shell, Vec x, Vec y)
{
  Mat M;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &M));
  PetscCall(MatMultHermitianTranspose(M, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It can only multiply. */
static PetscErrorCode ForwardShell(Mat M, Mat *shaped)
{
  PetscInt rows, columns;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(M, &rows, &columns));
  PetscCall(
    MatCreateShell(PetscObjectComm((PetscObject)M), rows, columns, PETSC_DETERMINE, PETSC_DETERMINE, M, shaped));
  PetscCall(PetscObjectCompose((PetscObject)*shaped, "assembled", (PetscObject)M));
  PetscCall(MatShellSetOperation(*shaped, MATOP_MULT, (MJDFunction)ShellMult));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockedShell(Mat M, Mat *shaped)
{
  PetscFunctionBeginUser;
  PetscCall(ForwardShell(M, shaped));
  PetscCall(MatSetBlockSize(*shaped, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It has the adjoint but not the transpose, so a real PETSc calls neither. */
static PetscErrorCode AdjointShell(Mat M, Mat *shaped)
{
  PetscFunctionBeginUser;
  PetscCall(ForwardShell(M, shaped));
  PetscCall(MatShellSetOperation(*shaped, MATOP_MULT_HERMITIAN_TRANSPOSE, (MJDFunction)ShellMultAdjoint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two fields: the halves of each rank's rows, or the even and the odd ones. */
static PetscErrorCode NestOf(Mat M, PetscBool interleaved, Reshaper *inner, Mat *shaped)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)M);
  PetscInt first, end;
  IS       fields[2];
  Mat      blocks[4], block;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(M, &first, &end));
  const PetscInt half = (end - first) / 2;
  for (PetscInt k = 0; k < 2; k++)
    PetscCall(ISCreateStride(comm, half, first + k * (interleaved ? 1 : half), interleaved ? 2 : 1, &fields[k]));
  for (PetscInt k = 0; k < 4; k++) {
    PetscCall(MatCreateSubMatrix(M, fields[k / 2], fields[k % 2], MAT_INITIAL_MATRIX, &block));
    PetscCall(inner(block, &blocks[k]));
    PetscCall(MatDestroy(&block));
  }
  PetscCall(MatCreateNest(comm, 2, fields, 2, fields, blocks, shaped));
  for (PetscInt k = 0; k < 4; k++) PetscCall(MatDestroy(&blocks[k]));
  for (PetscInt k = 0; k < 2; k++) PetscCall(ISDestroy(&fields[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Nest(Mat M, Mat *shaped)
{
  return NestOf(M, PETSC_FALSE, Same, shaped);
}

static PetscErrorCode InterleavedNest(Mat M, Mat *shaped)
{
  return NestOf(M, PETSC_TRUE, Same, shaped);
}

static PetscErrorCode NestOfShells(Mat M, Mat *shaped)
{
  return NestOf(M, PETSC_FALSE, ForwardShell, shaped);
}

/* M / 2 + M / 2 */
static PetscErrorCode SumOf(Mat M, Reshaper *inner, Mat *shaped)
{
  Mat half, terms[2];

  PetscFunctionBeginUser;
  PetscCall(Same(M, &half));
  PetscCall(MatScale(half, 0.5));
  for (PetscInt k = 0; k < 2; k++) PetscCall(inner(half, &terms[k]));
  PetscCall(MatCreateComposite(PetscObjectComm((PetscObject)M), 2, terms, shaped));
  for (PetscInt k = 0; k < 2; k++) PetscCall(MatDestroy(&terms[k]));
  PetscCall(MatDestroy(&half));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sum(Mat M, Mat *shaped)
{
  return SumOf(M, Same, shaped);
}

static PetscErrorCode SumOfShells(Mat M, Mat *shaped)
{
  return SumOf(M, ForwardShell, shaped);
}

static PetscErrorCode Transpose(Mat M, Mat *shaped)
{
  Mat stored;

  PetscFunctionBeginUser;
  PetscCall(MatTranspose(M, MAT_INITIAL_MATRIX, &stored));
  PetscCall(MatCreateTranspose(stored, shaped));
  PetscCall(MatDestroy(&stored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Adjoint(Mat M, Mat *shaped)
{
  Mat stored;

  PetscFunctionBeginUser;
  PetscCall(MatHermitianTranspose(M, MAT_INITIAL_MATRIX, &stored));
  PetscCall(MatCreateHermitianTranspose(stored, shaped));
  PetscCall(MatDestroy(&stored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const struct {
  const char *name;
  Reshaper   *reshape;
} forms[] = {
  {"aij", Same},
  {"sell", Sell},
  {"blocked", Blocked},
  {"forward_shell", ForwardShell},
  {"blocked_shell", BlockedShell},
  {"adjoint_shell", AdjointShell},
  {"nest", Nest},
  {"interleaved_nest", InterleavedNest},
  {"nest_of_shells", NestOfShells},
  {"sum", Sum},
  {"sum_of_shells", SumOfShells},
  {"transpose", Transpose},
  {"adjoint", Adjoint},
};

static PetscErrorCode Reshape(const char *name, Mat *M)
{
  Mat shaped = NULL;

  PetscFunctionBeginUser;
  if (!*M || !*name) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(forms); k++) {
    if (strcmp(name, forms[k].name) == 0) PetscCall(forms[k].reshape(*M, &shaped));
  }
  Expect(shaped, "no form is named %s", name);
  PetscCall(MatDestroy(M));
  *M = shaped;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrialReshape(Trial *trial)
{
  char name[32] = "";

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-form", name, sizeof name, NULL));
  PetscCall(Reshape(name, &trial->A));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-form_b", name, sizeof name, NULL));
  PetscCall(Reshape(name, &trial->B));
  PetscCall(EPSSetOperators(trial->eps, trial->A, trial->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveReshaped(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(TrialReshape(trial));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveOrRefuseAsStated(Trial *trial)
{
  PetscInt    least = 1;
  PetscMPIInt ranks;
  PetscBool   says;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(trial->comm, &ranks));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-says", &says));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-from_ranks", &least, NULL));
  if (!says || ranks < least) PetscFunctionReturn(SolveReshaped(trial));
  PetscCall(TrialReshape(trial));
  Expect(EPSSolve(trial->eps), "the solve was not refused");
  PetscCall(ExpectSays(LastError()));
  PetscFunctionReturn(PETSC_SUCCESS);
}
