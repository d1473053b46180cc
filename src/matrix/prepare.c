/* Turns the user's matrices into the pencil that the solver works on. They are never changed. */
#include "matrix/pencil.h"
#include "matrix/scaling/scaling.h"
#include "matrix/scaling/similarity.h"

#define PLAIN_ASYMMETRY 1e-7  /* relative; far above rounding, and above the noise of a file with eight digits */
#define PLAIN_SKEW      1e3   /* the square of a similarity that cannot do much harm */
#define NO_ASYMMETRY    1e-14 /* what rounding in the assembly and in the test leaves */

static PetscErrorCode DescribeMatrix(Mat mat, MJDMatrix *matrix, PetscBool *adjoint)
{
  PetscBool shell;

  PetscFunctionBegin;
  *matrix = (MJDMatrix){.given = mat, .mat = mat, .scale = 1, .norm = 1, .entries = PETSC_TRUE};
  if (!mat) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATSHELL, &shell));
  PetscCall(MJDIsConvertible(mat, &matrix->entries));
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
  *pencil = (MJDPencil){.hermitian = hermitian, .symmetric = hermitian, .pairs = MJD_REAL_BUILD && !hermitian};
  PetscCall(PetscObjectGetComm((PetscObject)A, &pencil->comm));
  PetscCallMPI(MPI_Comm_size(pencil->comm, &pencil->ranks));
  PetscCall(MatGetSize(A, &pencil->n, NULL));
  PetscCall(MatGetLocalSize(A, &pencil->nlocal, NULL));
  PetscCall(DescribeMatrix(A, &pencil->A, &adjoint));
  PetscCall(DescribeMatrix(B, &pencil->B, &adjoint));
  pencil->adjoint = hermitian || adjoint;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(MJDPencil *pencil)
{
  PetscFunctionBegin;
  PetscCall(MJDMatrixMeasure(pencil, &pencil->A));
  if (pencil->B.mat) PetscCall(MJDMatrixMeasure(pencil, &pencil->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves with D^-1 A D and D^-1 B D in place of A and B, if a wide D makes their moduli symmetric. */
static PetscErrorCode Symmetrize(MJDPencil *pencil, MJDPurpose purpose, Vec *bounded)
{
  const PetscBool fitted = purpose.similarity == MJD_SIMILARITY_FITTED;
  MJDSimilarity   D;

  PetscFunctionBegin;
  PetscCall(MJDSumColumns(&pencil->A.sums));
  PetscCall(MJDSumColumns(&pencil->B.sums));
  if (pencil->A.sums.balanced && pencil->B.sums.balanced) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDFindSimilarity(pencil->A.mat, pencil->B.mat, fitted, MJDScalar(purpose.eigenvalue), &D));
  if (!D.d) PetscFunctionReturn(PETSC_SUCCESS);
  pencil->similarity_decades = D.bits * log10(2);
  for (int k = 0; k < (pencil->B.mat ? 2 : 1); k++) {
    MJDMatrix *matrix = k ? &pencil->B : &pencil->A;

    PetscCall(MJDMatrixOwn(pencil, matrix));
    PetscCall(MJDApplySimilarity(D, matrix->mat));
  }
  PetscCall(MatCreateVecs(pencil->A.mat, bounded, &pencil->excess));
  PetscCall(MJDSplitSimilarity(D, *bounded, pencil->excess));
  PetscCall(PetscFree(D.d));
  PetscCall(Measure(pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* L <- L D^-1 and R <- R D. A missing L and R are the identity. */
static PetscErrorCode RecordSimilarity(MJDPencil *pencil, Vec D)
{
  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    Vec *scale = k ? &pencil->right : &pencil->left;

    if (!*scale) {
      PetscCall(VecDuplicate(D, scale));
      PetscCall(VecSet(*scale, 1));
    }
    PetscCall(k ? VecPointwiseMult(*scale, *scale, D) : VecPointwiseDivide(*scale, *scale, D));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A missing B stays the identity only under a similarity. */
static PetscErrorCode Equilibrate(MJDPencil *pencil, PetscReal magnitude)
{
  PetscReal defect, least, most;
  Vec       product;

  PetscFunctionBegin;
  PetscCall(
    MJDFindScaling(&pencil->A.sums, &pencil->B.sums, pencil->symmetric, magnitude, &pencil->left, &pencil->right));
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
  PetscCall(MJDMatrixScale(pencil, &pencil->A));
  if (pencil->B.mat || defect > 0) PetscCall(MJDMatrixScale(pencil, &pencil->B));
  PetscCall(Measure(pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SeemsHermitian(MJDPencil *pencil, PetscBool *seems)
{
  PetscReal asymmetry = 0;

  PetscFunctionBegin;
  for (int k = 0; k < (pencil->B.mat ? 2 : 1) && asymmetry <= NO_ASYMMETRY; k++) /* one trial may miss it */
    PetscCall(MJDMatrixAsymmetry(pencil, k ? &pencil->B : &pencil->A, 2, &asymmetry));
  *seems = asymmetry <= NO_ASYMMETRY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses a pencil that plainly is not of the declared class. */
static PetscErrorCode CheckHermitian(MJDPencil *pencil)
{
  PetscReal asymmetry;

  PetscFunctionBegin;
  for (int k = 0; k < (pencil->B.mat ? 2 : 1); k++) {
    PetscCall(MJDMatrixAsymmetry(pencil, k ? &pencil->B : &pencil->A, 1, &asymmetry));
    PetscCheck(!(asymmetry > PLAIN_ASYMMETRY), pencil->comm, PETSC_ERR_USER_INPUT,
               "%s is declared Hermitian but differs from its adjoint by about %.1e of its size; correct it, or use "
               "-eps_non_hermitian or -eps_gen_non_hermitian",
               k ? "B" : "A", (double)asymmetry);
  }
  PetscCheck(!pencil->rows.negative_mass, pencil->comm, PETSC_ERR_USER_INPUT, MJD_INDEFINITE_B);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With `promote`, a pencil that seems symmetric is scaled as such. *holds is cleared if huge entries hid the rest. */
static PetscErrorCode Prepare(MJDPencil *pencil, MJDPurpose purpose, PetscBool promote, PetscBool *holds)
{
  Vec similarity = NULL;

  PetscFunctionBegin;
  PetscCall(MJDIsConvertible(pencil->A.mat, &pencil->host_aij));
  if (pencil->host_aij && pencil->B.mat) PetscCall(MJDIsConvertible(pencil->B.mat, &pencil->host_aij));
  if (pencil->host_aij) PetscCall(MJDMatrixConvert(pencil, &pencil->A, &pencil->host_aij));
  if (pencil->host_aij && pencil->B.mat) PetscCall(MJDMatrixConvert(pencil, &pencil->B, &pencil->host_aij));
  PetscCall(Measure(pencil));
  pencil->A.given_norm = pencil->A.norm * pencil->A.scale;
  pencil->B.given_norm = pencil->B.norm * pencil->B.scale;
  if (promote) PetscCall(SeemsHermitian(pencil, &pencil->symmetric));
  if (!pencil->host_aij) PetscFunctionReturn(PETSC_SUCCESS);
  if (!pencil->symmetric && purpose.similarity) PetscCall(Symmetrize(pencil, purpose, &similarity));
  if (similarity && promote) PetscCall(SeemsHermitian(pencil, &pencil->symmetric));
  PetscCall(MJDPencilGuessMagnitude(pencil, &purpose));
  PetscCall(Equilibrate(pencil, purpose.magnitude));
  PetscCall(MJDPencilReadRows(pencil, purpose));
  if (promote && pencil->symmetric && pencil->left) PetscCall(SeemsHermitian(pencil, holds));
  if (similarity) PetscCall(RecordSimilarity(pencil, similarity));
  PetscCall(VecDestroy(&similarity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A symmetric pencil is solved as a Hermitian one if B is definite. */
static PetscErrorCode Promote(MJDPencil *pencil)
{
  PetscFunctionBegin;
  pencil->found_hermitian = PETSC_TRUE;
  if (pencil->B.given) PetscCall(MJDMassIsDefinite(pencil, &pencil->found_hermitian));
  if (pencil->found_hermitian) {
    pencil->hermitian = pencil->adjoint = pencil->bounded = PETSC_TRUE;
    pencil->pairs                                         = PETSC_FALSE;
  } else if (pencil->excess) pencil->symmetric = PETSC_FALSE; /* it is so only in the solver's basis */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Follows MJDPencilDescribe(). Refuses a pencil that holds NaN or plainly is not of the declared class. */
PetscErrorCode MJDPencilPrepare(MJDPencil *pencil, MJDPurpose purpose)
{
  PetscBool holds = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(Prepare(pencil, purpose, purpose.may_promote && !pencil->hermitian, &holds));
  if (!holds) {
    PetscCall(MJDPencilDescribe(pencil->A.given, pencil->B.given, PETSC_FALSE, pencil));
    PetscCall(Prepare(pencil, purpose, PETSC_FALSE, &holds));
  }
  if (pencil->hermitian) PetscCall(CheckHermitian(pencil));
  else if (pencil->symmetric) PetscCall(Promote(pencil));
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

    PetscCall(MJDMatrixOwn(pencil, matrix));
    PetscCall(MatDiagonalScale(matrix->copy, inverse, similarity));
    PetscCall(MJDSumRows(matrix->copy, NULL, NULL, &matrix->sums));
    PetscCall(VecMax(matrix->sums.rows, NULL, &matrix->norm));
    matrix->norm = matrix->norm > 0 ? matrix->norm / matrix->scale : 1;
  }
  PetscCall(RecordSimilarity(pencil, similarity));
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
    PetscCall(MJDRowSumsDestroy(&matrix->sums));
    PetscCall(VecDestroy(&matrix->sizes));
  }
  PetscCall(VecDestroy(&pencil->left));
  PetscCall(VecDestroy(&pencil->right));
  PetscCall(VecDestroy(&pencil->excess));
  PetscCall(VecDestroy(&pencil->chance));
  PetscCall(MJDPagesDestroy(&pencil->panel));
  PetscFunctionReturn(PETSC_SUCCESS);
}
