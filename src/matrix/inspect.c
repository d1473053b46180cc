/* What a few products with random vectors tell about a matrix. */
#include "matrix/pencil.h"
#include "matrix/scaled.h"

#define PLAIN_RANGE    1e6 /* norms within this factor of 1 need no scaling */
#define POWER_STEPS    4   /* for the norm of a shell */
#define SHELL_SPREAD   1e3 /* the rows of a shell differ if its norm exceeds their geometric mean by this */
#define DEFINITE_STEPS 200 /* of conjugate gradients; a mass matrix needs some tens */

/* Estimates the sizes of a shell's rows by one product, if they differ by far more than chance explains. */
static PetscErrorCode GuessSizes(const MJDPencil *pencil, Vec image, MJDMatrix *matrix)
{
  const PetscScalar *y;
  PetscReal          sums[2] = {0, 0}, most; /* the logarithms of the entries, and their number */

  PetscFunctionBegin;
  PetscCall(VecNorm(image, NORM_INFINITY, &most));
  PetscCall(VecGetArrayRead(image, &y));
  for (PetscInt i = 0; i < pencil->nlocal; i++) {
    if (y[i] != 0.0) sums[0] += logb(PetscAbsScalar(y[i]));
    sums[1] += y[i] != 0.0;
  }
  PetscCall(VecRestoreArrayRead(image, &y));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_REAL, MPI_SUM, pencil->comm));
  if (!(most > SHELL_SPREAD * exp2(sums[0] / PetscMax(sums[1], 1))) || most < DBL_MIN)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(image, &matrix->sizes));
  PetscCall(VecAXPBY(matrix->sizes, 1 / most, 0.0, image));
  PetscCall(VecAbs(matrix->sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest growth in that many steps of the power method; not finite if a product is not */
static PetscErrorCode Grow(MJDPencil *pencil, MJDMatrix *matrix, PetscInt steps, Vec work[2], PetscReal *norm)
{
  PetscReal growth, rest;

  PetscFunctionBegin;
  PetscCall(MJDRandomize(pencil, work[0]));
  for (PetscInt step = 0; step < steps; step++) {
    Vec image = work[1 - step % 2];

    PetscCall(MJDPencilMult(pencil, matrix, PETSC_FALSE, work[step % 2], image));
    PetscCall(VecNorm(image, NORM_1, &growth));
    if (!MJDFinite(growth)) *norm = INFINITY;
    if (!MJDFinite(growth) || growth < DBL_MIN) break;
    PetscCall(VecScale(image, 1 / growth)); /* first by the 1-norm, whose sum cannot overflow */
    PetscCall(VecNormalize(image, &rest));
    if (growth * rest > *norm) *norm = growth * rest;
    if (!step) PetscCall(GuessSizes(pencil, image, matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The infinity norm of an AIJ matrix, from the pass that sums its rows; not finite if an entry is not */
static PetscErrorCode ReadNorm(MJDMatrix *matrix, PetscReal *norm)
{
  PetscScalar total;
  Mat         M;
  Vec         left, right;

  PetscFunctionBegin;
  PetscCall(MJDScaledParts(matrix->mat, &M, &left, &right));
  PetscCall(MJDSumRows(M, left, right, &matrix->sums));
  PetscCall(VecMax(matrix->sums.rows, NULL, norm));
  PetscCall(VecSum(matrix->sums.rows, &total)); /* a maximum passes over NaN */
  if (isnan(PetscRealPart(total))) *norm = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EstimateNorm(MJDPencil *pencil, MJDMatrix *matrix, PetscReal *norm)
{
  PetscBool has_norm;
  Vec       work[2];

  PetscFunctionBegin;
  PetscCall(
    PetscObjectTypeCompareAny((PetscObject)matrix->mat, &has_norm, MATSEQAIJ, MATMPIAIJ, MATSEQDENSE, MATMPIDENSE, ""));
  if (has_norm) PetscCall(MatNorm(matrix->mat, NORM_INFINITY, norm));
  PetscCall(MatCreateVecs(matrix->mat, &work[0], &work[1]));
  const PetscErrorCode status = Grow(pencil, matrix, has_norm ? 1 : POWER_STEPS, work, norm);
  PetscCall(VecDestroy(&work[0]));
  PetscCall(VecDestroy(&work[1]));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the scale and the norm, and refuses a matrix that holds NaN. */
PetscErrorCode MJDMatrixMeasure(MJDPencil *pencil, MJDMatrix *matrix)
{
  PetscReal norm = 0;

  PetscFunctionBegin;
  matrix->scale = 1;
  PetscCall(pencil->host_aij ? ReadNorm(matrix, &norm) : EstimateNorm(pencil, matrix, &norm));
  PetscCheck(MJDFinite(norm), pencil->comm, PETSC_ERR_FP,
             "A product with %s holds NaN or infinity; check its entries, or the shell's multiply",
             matrix == &pencil->A ? "A" : "B");
  if (norm == 0.0) norm = 1;
  if (norm > PLAIN_RANGE || norm < 1 / PLAIN_RANGE) matrix->scale = ldexp(1, ilogb(norm));
  matrix->norm = norm / matrix->scale;
  if (matrix->sizes) PetscCall(VecScale(matrix->sizes, matrix->norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   About |M - M^H| / |M|, from y^H (M x) - (M y)^H x for random x and y, which overlap by 1 / sqrt(n). It is the largest
   result of that many trials, which share one pass over an assembled matrix.
*/
PetscErrorCode MJDMatrixAsymmetry(MJDPencil *pencil, const MJDMatrix *matrix, PetscInt trials, PetscReal *asymmetry)
{
  const PetscInt count = 2 * trials;
  MJDColumns     X = {.stride = pencil->nlocal}, MX = X;
  Vec            u, v;
  PetscScalar    forward, backward;
  PetscReal      size;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix->mat, &u, &v));
  PetscCall(PetscMalloc2((size_t)X.stride * count + 1, &X.entries, (size_t)X.stride * count + 1, &MX.entries));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MJDRandomize(pencil, u));
    PetscCall(MJDColumnFromVec(u, X, j));
  }
  PetscCall(MJDPencilMultColumns(pencil, matrix, count, X, MX));
  *asymmetry = 0;
  for (PetscInt j = 0; j < count; j += 2) {
    PetscCall(MJDColumnToVec(MX, j, u));
    PetscCall(MJDColumnToVec(X, j + 1, v));
    PetscCall(VecNorm(u, NORM_2, &size));
    PetscCall(VecDot(u, v, &forward));
    PetscCall(MJDColumnToVec(X, j, u));
    PetscCall(MJDColumnToVec(MX, j + 1, v));
    PetscCall(VecDot(u, v, &backward));
    const PetscReal trial =
      PetscAbsScalar(forward - backward) * sqrt((PetscReal)pencil->n) / PetscMax(size, 1e-3 * matrix->norm);
    if (!(trial <= *asymmetry)) *asymmetry = trial;
  }
  PetscCall(PetscFree2(X.entries, MX.entries));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether MatMultHermitianTranspose() works. Nests and composites claim it whatever their parts can do. */
PetscErrorCode MJDMatrixHasAdjoint(Mat mat, PetscBool *has) /* NOLINT(misc-no-recursion) */
{
  PetscBool nest, composite;
  PetscInt  rows = 0, columns = 1;
  Mat       part;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATNEST, &nest));
  PetscCall(PetscObjectTypeCompare((PetscObject)mat, MATCOMPOSITE, &composite));
  PetscCall(MatHasOperation(mat, MATOP_MULT_TRANSPOSE, has));
  if (!*has && !MJD_REAL_BUILD) PetscCall(MatHasOperation(mat, MATOP_MULT_HERMITIAN_TRANSPOSE, has));
  if (nest) PetscCall(MatNestGetSize(mat, &rows, &columns));
  if (composite) PetscCall(MatCompositeGetNumberMat(mat, &rows));
  for (PetscInt k = 0; k < rows * columns && *has; k++) {
    PetscCall(nest ? MatNestGetSubMat(mat, k / columns, k % columns, &part) : MatCompositeGetMat(mat, k, &part));
    if (part) PetscCall(MJDMatrixHasAdjoint(part, has));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Whether a Hermitian B is positive definite, apart from rows of zeros. Until conjugate gradients meet
   negative curvature they cannot lower the residual's part along a negative eigenvalue, and a random
   right side has about 1 / sqrt(n) of it there. An ill-conditioned B fails too, which does no harm.
*/
PetscErrorCode MJDMassIsDefinite(MJDPencil *pencil, PetscBool *definite)
{
  KSP                ksp;
  PC                 pc;
  Vec                b, x, sizes;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  *definite = PETSC_FALSE;
  if (pencil->rows.negative_mass) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(pencil->B.mat, &x, &b));
  PetscCall(MJDRandomize(pencil, b));
  if (pencil->host_aij) { /* as the rows are scaled by the preconditioner, so is the right side */
    PetscCall(MJDRowSizes(pencil, &pencil->B, &sizes));
    PetscCall(VecSqrtAbs(sizes));
    PetscCall(VecPointwiseMult(b, b, sizes));
    PetscCall(VecDestroy(&sizes));
  }
  PetscCall(KSPCreate(pencil->comm, &ksp));
  PetscCall(KSPSetOperators(ksp, pencil->B.mat, pencil->B.mat));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_NATURAL));
  PetscCall(KSPSetTolerances(ksp, 1e-4 / sqrt((PetscReal)pencil->n), 0, PETSC_DEFAULT, DEFINITE_STEPS));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, pencil->host_aij ? PCJACOBI : PCNONE));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  *definite = reason == KSP_CONVERGED_RTOL || reason == KSP_CONVERGED_ATOL;
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
