/* What the sizes of the pencil's rows tell: weights for them, and the rounding level of a residual. */
#include "matrix/pencil.h"
#include "matrix/scaling/sizes.h"

#define ROW_SPREAD  4.0  /* rows whose sizes differ by less are not worth weighting */
#define SIZE_SPREAD 16.0 /* nor, by less than this, worth telling apart in a rounding level */
#define FAINT_ROW   1e-7 /* a row whose mass is less, beside its stiffness, is held fixed by a penalty */

/* The largest magnitude in each row of the scaled matrix */
PetscErrorCode MJDRowSizes(const MJDPencil *pencil, const MJDMatrix *matrix, Vec *sizes)
{
  PetscFunctionBegin;
  PetscCall(MatCreateVecs(pencil->A.mat, NULL, sizes));
  PetscCall(matrix->mat ? VecCopy(matrix->sums.largest, *sizes) : VecSet(*sizes, 1.0));
  PetscCall(VecScale(*sizes, 1 / matrix->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The Rayleigh quotients a_ii / b_ii, which no scaling changes, show how far the spectrum reaches at least. That gives
   the magnitude at an end of it, and keeps an interval's end that lies far beyond it from setting the magnitude.
*/
PetscErrorCode MJDPencilGuessMagnitude(const MJDPencil *pencil, MJDPurpose *purpose)
{
  const PetscScalar *a, *b = NULL;
  PetscReal          reach[3] = {0, 0, 0}; /* down, up, and in any direction */

  PetscFunctionBegin;
  if (!purpose->lowest && !purpose->highest && !(purpose->low < purpose->high)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(pencil->A.sums.diagonal, &a));
  if (pencil->B.mat) PetscCall(VecGetArrayRead(pencil->B.sums.diagonal, &b));
  for (PetscInt i = 0; i < pencil->nlocal; i++) {
    const PetscScalar mass = b ? b[i] : 1, ratio = mass != 0.0 ? a[i] / mass : 0;

    reach[0] = PetscMax(reach[0], -PetscRealPart(ratio));
    reach[1] = PetscMax(reach[1], PetscRealPart(ratio));
    reach[2] = PetscMax(reach[2], MJDModulus(ratio));
  }
  if (pencil->B.mat) PetscCall(VecRestoreArrayRead(pencil->B.sums.diagonal, &b));
  PetscCall(VecRestoreArrayRead(pencil->A.sums.diagonal, &a));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, reach, 3, MPIU_REAL, MPI_MAX, pencil->comm));
  if (purpose->low < purpose->high) {
    const PetscReal nearest = PetscMax(purpose->low, -purpose->high); /* to zero, if the interval does not hold it */

    purpose->magnitude =
      PetscMax(PetscMax(PetscMin(purpose->high, reach[1]), PetscMin(-purpose->low, reach[0])), PetscMax(nearest, 0));
  } else if (purpose->lowest && purpose->highest) purpose->magnitude = reach[2] > 0 ? reach[2] : -1;
  else purpose->magnitude = reach[purpose->lowest ? 0 : 1];
  if (!MJDFinite(purpose->magnitude)) purpose->magnitude = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over `sizes`, and keeps them if they differ. */
static PetscErrorCode KeepSizes(Vec *sizes, MJDMatrix *matrix)
{
  PetscReal least, most;

  PetscFunctionBegin;
  PetscCall(VecMin(*sizes, NULL, &least));
  PetscCall(VecMax(*sizes, NULL, &most));
  if (most > SIZE_SPREAD * least) PetscCall(VecScale(*sizes, matrix->norm / most));
  else PetscCall(VecDestroy(sizes));
  matrix->sizes = *sizes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row of zeros sets no scale. An exact null vector there still has the rounding errors of V in the other rows. */
static PetscErrorCode FillEmptyRows(PetscInt rows, Vec sizes, PetscReal norm)
{
  PetscScalar *size;

  PetscFunctionBegin;
  PetscCall(VecGetArray(sizes, &size));
  for (PetscInt i = 0; i < rows; i++)
    if (size[i] == 0.0) size[i] = norm;
  PetscCall(VecRestoreArray(sizes, &size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets *least and *most to the extremes of the real part of the diagonal, and adds the matrix's entries to *count. */
static PetscErrorCode ReadDiagonal(const MJDMatrix *matrix, PetscReal *least, PetscReal *most, PetscReal *count)
{
  MatInfo info;

  PetscFunctionBegin;
  PetscCall(VecMin(matrix->sums.diagonal, NULL, least));
  PetscCall(VecMax(matrix->sums.diagonal, NULL, most));
  PetscCall(MatGetInfo(matrix->mat, MAT_GLOBAL_SUM, &info));
  *count += info.nz_used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Finds the rows without mass, the largest ratio of stiffness to mass in the others, and the weights of start vectors.

   A row of zeros in both matrices belongs to no eigenvector. In a row with a penalty the wanted vectors
   have entries far below rounding, which the user's residual multiplies by that penalty. Products and
   solves keep such entries small, so it is enough that they start so.
   In an outlier's row they are small too, and a start that is not would have its Rayleigh quotient far out.
*/
static PetscErrorCode CompareRows(MJDPencil *pencil, Vec stiffness, Vec mass, PetscReal magnitude)
{
  const PetscReal unit = pencil->A.norm / pencil->B.norm, typical = pencil->rows.typical / unit;
  const PetscReal outlier =
    MJDOutlierRatio(&pencil->rows, pencil->B.mat != NULL, magnitude / MJDPencilUnit(pencil)) / unit;
  const PetscBool    low = magnitude >= 0;
  const PetscScalar *a, *b;
  PetscScalar       *chance;
  PetscReal most[3] = {0, 0, 0}; /* the largest k / m; whether any row has no mass; whether any weight is not 1 */

  PetscFunctionBegin;
  PetscCall(VecDuplicate(stiffness, &pencil->chance));
  PetscCall(VecGetArrayRead(stiffness, &a));
  PetscCall(VecGetArrayRead(mass, &b));
  PetscCall(VecGetArrayWrite(pencil->chance, &chance));
  for (PetscInt i = 0; i < pencil->nlocal; i++) {
    const PetscReal k = PetscRealPart(a[i]) / pencil->A.norm, m = PetscRealPart(b[i]) / pencil->B.norm;

    chance[i] = k + m == 0.0 && pencil->B.mat ? 0 : 1;
    if (low && m > 0 && pencil->left && m < FAINT_ROW * k) chance[i] = m / k;
    else if (low && m > 0 && pencil->symmetric && typical > 0 && k > outlier * m) chance[i] = typical * m / k;
    if (m > 0) most[0] = PetscMax(most[0], k / m);
    if (m == 0.0) most[1] = 1;
    if (chance[i] != 1.0) most[2] = 1;
  }
  PetscCall(VecRestoreArrayWrite(pencil->chance, &chance));
  PetscCall(VecRestoreArrayRead(mass, &b));
  PetscCall(VecRestoreArrayRead(stiffness, &a));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 3, MPIU_REAL, MPI_MAX, pencil->comm));
  pencil->rows.largest  = most[0] * pencil->A.norm / pencil->B.norm;
  pencil->rows.massless = most[1] > 0;
  if (most[2] == 0.0) PetscCall(VecDestroy(&pencil->chance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TypicalRatio(Vec stiffness, Vec mass, PetscReal *median)
{
  Vec ratios;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(mass, &ratios));
  PetscCall(VecCopy(mass, ratios));
  PetscCall(VecReciprocal(ratios));
  PetscCall(VecPointwiseMult(ratios, ratios, stiffness));
  PetscCall(MJDMedianSize(ratios, median));
  PetscCall(VecDestroy(&ratios));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether each diagonal entry is at least the rest of its row. Then, by Gershgorin, no eigenvalue is negative. */
static PetscErrorCode IsDominant(const MJDPencil *pencil, const MJDRowSums *M, PetscBool *dominant)
{
  const PetscScalar *diagonal, *sum;
  PetscInt           i = 0;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(M->diagonal, &diagonal));
  PetscCall(VecGetArrayRead(M->rows, &sum));
  while (i < pencil->nlocal && (2 + MJDRoundingOf(1)) * PetscRealPart(diagonal[i]) >= PetscRealPart(sum[i])) i++;
  PetscCall(VecRestoreArrayRead(M->rows, &sum));
  PetscCall(VecRestoreArrayRead(M->diagonal, &diagonal));
  PetscCall(MJDAll(pencil->comm, i == pencil->nlocal, dominant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a pencil with host_aij */
PetscErrorCode MJDPencilReadRows(MJDPencil *pencil, MJDPurpose purpose)
{
  MJDRowProperties *rows = &pencil->rows;
  Vec               stiffness, mass;
  PetscReal         least, most;

  PetscFunctionBegin;
  PetscCall(ReadDiagonal(&pencil->A, &least, &most, &rows->entries));
  rows->diagonal_sign = (least >= 0) - (most <= 0);
  rows->positive      = least > 0;
  if (pencil->B.mat) PetscCall(ReadDiagonal(&pencil->B, &least, &most, &rows->entries));
  rows->negative_mass = pencil->B.mat && MJDIsNegativeMass(pencil, least);
  if (pencil->B.mat && pencil->hermitian) PetscCall(IsDominant(pencil, &pencil->B.sums, &pencil->bounded));
  PetscCall(MJDRowSizes(pencil, &pencil->A, &stiffness));
  PetscCall(MJDRowSizes(pencil, &pencil->B, &mass));
  PetscCall(TypicalRatio(stiffness, mass, &rows->typical));
  PetscCall(CompareRows(pencil, stiffness, mass, purpose.magnitude));
  PetscCall(KeepSizes(&stiffness, &pencil->A));
  if (pencil->A.sizes) PetscCall(FillEmptyRows(pencil->nlocal, pencil->A.sizes, pencil->A.norm));
  PetscCall(KeepSizes(&mass, &pencil->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Weights with which A has about the finite eigenvalues of the pencil: 1 over the mass of each row, or 0 */
PetscErrorCode MJDPencilInverseMasses(const MJDPencil *pencil, Vec *weights)
{
  PetscFunctionBegin;
  PetscCall(MJDRowSizes(pencil, &pencil->B, weights));
  PetscCall(VecReciprocal(*weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Positive weights with which the rows of |A| + |shift| |B| have like sizes. Unlike the diagonal of
   A - shift B they never come near zero by cancellation. The largest row has weight 1. NULL if the
   rows are alike already, or cannot be read.
*/
PetscErrorCode MJDPencilRowWeights(const MJDPencil *pencil, MJDComplex shift, Vec *weights)
{
  const PetscBool infinite = !MJDFinite(cabs(shift));
  PetscReal       spread, most;
  PetscScalar    *w;
  Vec             mass;

  PetscFunctionBegin;
  *weights = NULL;
  if (!pencil->host_aij) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDRowSizes(pencil, &pencil->A, weights));
  PetscCall(MJDRowSizes(pencil, &pencil->B, &mass));
  PetscCall(VecAXPBY(*weights, infinite ? 1.0 : cabs(shift), infinite ? 0.0 : 1.0, mass));
  PetscCall(VecDestroy(&mass));
  PetscCall(VecMax(*weights, NULL, &most));
  PetscCall(VecGetArray(*weights, &w));
  for (PetscInt i = 0; i < pencil->nlocal; i++)
    w[i] = PetscRealPart(w[i]) > MJD_EPS * most ? most / PetscRealPart(w[i]) : 1.0;
  PetscCall(VecRestoreArray(*weights, &w));
  PetscCall(VecMax(*weights, NULL, &spread));
  if (spread < ROW_SPREAD) PetscCall(VecDestroy(weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X <- diag(diagonal)^power X for a dense X and a power of 1 or -1. A NULL diagonal is the identity. */
PetscErrorCode MJDScaleRows(Vec diagonal, int power, Mat X)
{
  PetscInt columns;
  Vec      x;

  PetscFunctionBegin;
  PetscCall(MatGetSize(X, NULL, &columns));
  for (PetscInt j = 0; j < columns && diagonal; j++) {
    PetscCall(MatDenseGetColumnVec(X, j, &x));
    PetscCall(power > 0 ? VecPointwiseMult(x, x, diagonal) : VecPointwiseDivide(x, x, diagonal));
    PetscCall(MatDenseRestoreColumnVec(X, j, &x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This rank's share of |diag(w) x|^2, or of |diag(w)^-1 x|^2 */
static PetscErrorCode WeightedSquare(Vec w, PetscBool divide, const MJDVec *x, PetscInt rows, PetscReal *square)
{
  const PetscScalar *weights, *entries;
  PetscReal          sum = 0;

  PetscFunctionBegin;
  if (!w) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(w, &weights));
  for (PetscInt k = 0; k < x->width; k++) {
    PetscCall(VecGetArrayRead(x->part[k], &entries));
    for (PetscInt i = 0; i < rows; i++) {
      const PetscScalar term = divide ? entries[i] / PetscRealPart(weights[i]) : entries[i] * PetscRealPart(weights[i]);

      sum += PetscRealPart(term * PetscConj(term));
    }
    PetscCall(VecRestoreArrayRead(x->part[k], &entries));
  }
  PetscCall(VecRestoreArrayRead(w, &weights));
  *square = sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Fills in the pair's size, stretch and shown residual, from its vector x of norm `length` and the residual r of x.
   The size stands for the norm of |A| |u| + |theta| |B| |u|: a row counts as far as the vector lives there.
*/
PetscErrorCode MJDPencilWeigh(const MJDPencil *pencil, const MJDVec *x, PetscReal length, const MJDVec *r,
                              MJDPair *pair)
{
  PetscReal sums[4] = {0};

  PetscFunctionBegin;
  PetscCall(WeightedSquare(pencil->A.sizes, PETSC_FALSE, x, pencil->nlocal, &sums[0]));
  PetscCall(WeightedSquare(pencil->B.sizes, PETSC_FALSE, x, pencil->nlocal, &sums[1]));
  PetscCall(WeightedSquare(pencil->right, PETSC_FALSE, x, pencil->nlocal, &sums[2]));
  PetscCall(WeightedSquare(pencil->left, PETSC_TRUE, r, pencil->nlocal, &sums[3]));
  if (pencil->A.sizes || pencil->B.sizes || pencil->left)
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 4, MPIU_REAL, MPI_SUM, pencil->comm));
  pair->size = pencil->A.sizes ? sqrt(sums[0]) / length : pencil->A.norm;
  if (MJDFinite(cabs(pair->theta)))
    pair->size += cabs(pair->theta) * (pencil->B.sizes ? sqrt(sums[1]) / length : pencil->B.norm);
  pair->size    = PetscMax(pair->size, PetscMin(pencil->A.norm / SIZE_SPREAD,
                                                SIZE_SPREAD * pair->size)); /* V has rounding errors in all rows */
  pair->stretch = pencil->left ? sqrt(sums[2]) / length : 1;
  pair->shown   = pencil->left ? sqrt(sums[3] / sums[2]) : pair->residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}
