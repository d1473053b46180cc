/*
   A scaling of M = |A| + s |B| is a congruence D M D followed by a similarity. The two-way sizes sqrt(m_ij m_ji) ignore
   the similarity, so they give D; a fit in the logarithms then gives the similarity. Neither step depends on the units
   that M came in, and so the sweeps that polish the result do not either.
*/
#include "matrix/scaling/fit.h"
#include "matrix/scaling/scaling.h"
#include "matrix/scaling/screen.h"
#include "matrix/scaling/sizes.h"

#define SWEEPS   4
#define SETTLED  4 /* sums within this factor of 1 need only the sweep that found them */
#define LAYERS   8 /* of rows without a diagonal, each scaled by the one before */
#define LOPSIDED 8 /* a similarity is worth its range only if it lowers some row or column by this factor */

#define B_DOMINANT 256 /* times its weight at the low end: beyond that B's entries outweigh A's */

enum {
  WANTED,
  LOW_END
};

static double InverseRoot(double x)
{
  return 1 / sqrt(x);
}

/* The boundary is off sqrt(2), which simple matrices hit exactly, so that rounding errors do not pick the side. */
static double NearPowerOfTwo(double x)
{
  return ldexp(1, ilogb(1.43 * x));
}

/* |A| + s |B| for a pencil whose moduli are symmetric. As a shell it needs no copy of the entries. */
typedef struct {
  const MJDRowSums *A, *B;
  PetscReal         s;
} Moduli;

static PetscErrorCode MatMult_Moduli(Mat M, Vec x, Vec y)
{
  const Moduli *of;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(M, &of));
  PetscCall(VecZeroEntries(y));
  PetscCall(MJDMultModuliAdd(of->A->mat, 1, x, y));
  if (of->s > 0) PetscCall(of->B->mat ? MJDMultModuliAdd(of->B->mat, of->s, x, y) : VecAXPY(y, of->s, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new vector with the moduli of a diagonal */
static PetscErrorCode DiagonalSizes(const MJDRowSums *M, Vec model, Vec *sizes)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(model, sizes));
  PetscCall(M->mat ? VecCopy(M->diagonal, *sizes) : VecSet(*sizes, 1));
  PetscCall(VecAbs(*sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetDiagonal_Moduli(Mat M, Vec diagonal)
{
  const Moduli *of;
  Vec           masses;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(M, &of));
  PetscCall(DiagonalSizes(of->B, diagonal, &masses));
  PetscCall(VecCopy(of->A->diagonal, diagonal));
  PetscCall(VecAbs(diagonal));
  PetscCall(VecAXPY(diagonal, of->s, masses));
  PetscCall(VecDestroy(&masses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateModuli(Moduli *of, Mat *M)
{
  PetscInt rows, n;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(of->A->mat, &rows, NULL));
  PetscCall(MatGetSize(of->A->mat, &n, NULL));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)of->A->mat), rows, rows, n, n, of, M));
  PetscCall(MatShellSetOperation(*M, MATOP_MULT, (MJDFunction)MatMult_Moduli));
  PetscCall(MatShellSetOperation(*M, MATOP_MULT_TRANSPOSE, (MJDFunction)MatMult_Moduli));
  PetscCall(MatShellSetOperation(*M, MATOP_GET_DIAGONAL, (MJDFunction)MatGetDiagonal_Moduli));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The search for L and R */
typedef struct {
  const MJDRowSums *A, *B;
  PetscReal         magnitude;
  Vec               masses; /* |b_ii| */
  Vec               left, right, *work;
} Search;

/*
   The s of |A| + s |B| for the wanted eigenvalues, and for the low end. G has the entries sqrt(|a_ij a_ji|). Row i
   estimates an eigenvalue by the sum of g_ij / sqrt(|b_ii b_jj|), which no diagonal scaling changes.
*/
static PetscErrorCode WeighB(const Search *search, Mat G, PetscReal s[2])
{
  Vec       roots = search->work[0], estimates = search->work[1];
  PetscReal norm_a, norm_b                     = 1;

  PetscFunctionBegin;
  PetscCall(VecCopy(search->masses, roots));
  PetscCall(MJDMapSizes(roots, InverseRoot, 0));
  PetscCall(MatMult(G, roots, estimates));
  PetscCall(VecPointwiseMult(estimates, estimates, roots));
  PetscCall(MJDWeightOfB(estimates, search->magnitude, &s[WANTED]));
  PetscCall(MJDWeightOfB(estimates, 0, &s[LOW_END]));
  if (s[WANTED] == 0) {
    PetscCall(VecMax(search->A->rows, NULL, &norm_a));
    if (search->B->mat) PetscCall(VecMax(search->B->rows, NULL, &norm_b));
    s[WANTED] = norm_a > 0 && norm_b > 0 ? norm_a / norm_b : 1;
  }
  if (s[LOW_END] == 0) s[LOW_END] = s[WANTED];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows with a mass are scaled by their diagonal. The others may be constraints, whose diagonal is zero or says little,
   so their entries in the columns that already have a scale count too. Rows that this never reaches are left at 0. */
static PetscErrorCode StartCongruence(Mat G, Vec masses, Vec d)
{
  Vec                diagonal, coupling;
  const PetscScalar *g, *c, *mass;
  PetscScalar       *scale;
  PetscInt           n;
  PetscReal          least = 0;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(G, &diagonal, &coupling));
  PetscCall(MatGetDiagonal(G, diagonal));
  PetscCall(VecGetLocalSize(d, &n));
  PetscCall(VecSet(d, 0));
  PetscCall(VecSet(coupling, 0));
  for (int layer = 0; layer < LAYERS && least == 0; layer++) {
    if (layer > 0) PetscCall(MatMult(G, d, coupling));
    PetscCall(VecGetArrayRead(diagonal, &g));
    PetscCall(VecGetArrayRead(coupling, &c));
    PetscCall(VecGetArrayRead(masses, &mass));
    PetscCall(VecGetArray(d, &scale));
    for (PetscInt i = 0; i < n; i++) {
      const PetscReal size = sqrt(PetscRealPart(g[i])) + PetscRealPart(c[i]);

      if (scale[i] == 0 && size > 0 && (layer > 0 || mass[i] != 0)) scale[i] = 1 / size;
    }
    PetscCall(VecRestoreArray(d, &scale));
    PetscCall(VecRestoreArrayRead(masses, &mass));
    PetscCall(VecRestoreArrayRead(coupling, &c));
    PetscCall(VecRestoreArrayRead(diagonal, &g));
    PetscCall(VecMin(d, NULL, &least));
  }
  PetscCall(VecDestroy(&diagonal));
  PetscCall(VecDestroy(&coupling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sums of L M R by rows and, unless `columns` is NULL, by columns */
static PetscErrorCode ScaledSums(Mat M, Vec left, Vec right, Vec rows, Vec columns)
{
  PetscFunctionBegin;
  PetscCall(MatMult(M, right, rows));
  PetscCall(VecPointwiseMult(rows, rows, left));
  if (columns) {
    PetscCall(MatMultTranspose(M, left, columns));
    PetscCall(VecPointwiseMult(columns, columns, right));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ruiz's sweeps towards sums of 1. For a symmetric M, `left` is `right`. An empty row or column gets the scale 0. */
static PetscErrorCode Equilibrate(Mat M, Vec left, Vec right, Vec work[2])
{
  const Vec scales[2] = {left, right};
  PetscReal low = 0, high = 1;

  PetscFunctionBegin;
  for (int sweep = 0; sweep < SWEEPS && !(high < SETTLED && 1 < SETTLED * low); sweep++) {
    PetscCall(ScaledSums(M, left, right, work[0], left == right ? NULL : work[1]));
    if (left == right) PetscCall(MJDSizeRange(work[0], &low, &high));
    for (int k = 0; k < (left == right ? 1 : 2); k++) {
      PetscCall(MJDMapSizes(work[k], InverseRoot, 0));
      PetscCall(VecPointwiseMult(scales[k], scales[k], work[k]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Equilibrates a symmetric G by D G D. Without masses, its rows have their true sizes already. */
static PetscErrorCode FindCongruence(Mat G, Vec masses, Vec d, Vec work[2])
{
  PetscFunctionBegin;
  if (masses) {
    PetscCall(StartCongruence(G, masses, d));
    PetscCall(MJDMapSizes(d, fabs, 1));
  } else PetscCall(VecSet(d, 1));
  PetscCall(Equilibrate(G, d, d, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LargestSum(Mat M, Vec left, Vec right, Vec work[2], PetscReal *largest)
{
  PetscReal row, column;

  PetscFunctionBegin;
  PetscCall(ScaledSums(M, left, right, work[0], work[1]));
  PetscCall(VecMax(work[0], NULL, &row));
  PetscCall(VecMax(work[1], NULL, &column));
  *largest = PetscMax(row, column);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two-sided scales for an unsymmetric M. `fitted` tells whether they hold a similarity that was worth having. */
static PetscErrorCode FindBothSides(Mat M, Vec masses, Vec left, Vec right, Vec work[2], PetscBool *fitted)
{
  Mat       G, scaled;
  Vec       d;
  PetscReal least, before, after;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(left, &d));
  PetscCall(MJDTwoWaySizes(M, &G));
  PetscCall(FindCongruence(G, masses, d, work));
  PetscCall(VecMin(d, NULL, &least));
  PetscCall(MJDMapSizes(d, fabs, 1));
  PetscCall(LargestSum(M, d, d, work, &before));
  *fitted = (PetscBool)(before > LOPSIDED || least == 0);
  if (*fitted) {
    PetscCall(MatDuplicate(M, MAT_COPY_VALUES, &scaled));
    PetscCall(MatDiagonalScale(scaled, d, d));
    PetscCall(MatDiagonalScale(G, d, d));
    /* A row without two-way entries has no congruence yet, so it needs its two scales apart. */
    PetscCall(MJDFitScaling(scaled, G, (PetscBool)(least > 0), left, right));
    PetscCall(LargestSum(scaled, left, right, work, &after));
    PetscCall(VecPointwiseMult(left, left, d));
    PetscCall(VecPointwiseMult(right, right, d));
    PetscCall(MatDestroy(&scaled));
    *fitted = (PetscBool)(after < before || (least == 0 && MJDFinite(after)));
  }
  if (!*fitted) {
    PetscCall(VecCopy(d, left));
    PetscCall(VecCopy(d, right));
  }
  PetscCall(Equilibrate(M, left, right, work));
  PetscCall(MatDestroy(&G));
  PetscCall(VecDestroy(&d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   An unknown without a mass of its own may have entries of B in its column alone, or in its row. It takes up their
   size by a similarity, where sweeps would pass half of that on to the rows that they lie in.
*/
static PetscErrorCode AbsorbOneWayMasses(Mat M, Vec masses, Vec left, Vec right, Vec work[2])
{
  const PetscScalar *mass, *column;
  PetscScalar       *factor;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(ScaledSums(M, left, right, work[0], work[1]));
  PetscCall(VecGetLocalSize(masses, &n));
  PetscCall(VecGetArrayRead(masses, &mass));
  PetscCall(VecGetArrayRead(work[1], &column));
  PetscCall(VecGetArray(work[0], &factor));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal across = PetscMax(PetscRealPart(factor[i]), 1), down = PetscMax(PetscRealPart(column[i]), 1);

    factor[i] = mass[i] == 0 && PetscMin(across, down) < LOPSIDED ? down / across : 1;
  }
  PetscCall(VecRestoreArray(work[0], &factor));
  PetscCall(VecRestoreArrayRead(work[1], &column));
  PetscCall(VecRestoreArrayRead(masses, &mass));
  PetscCall(VecPointwiseMult(left, left, work[0]));
  PetscCall(VecPointwiseDivide(right, right, work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the similarity of two-sided scales, and fits their congruence to a new M. */
static PetscErrorCode RenewCongruence(Mat M, Vec masses, Vec left, Vec right, Vec work[2])
{
  Mat scaled, G;
  Vec d;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(M, MAT_COPY_VALUES, &scaled));
  PetscCall(MatDiagonalScale(scaled, left, right));
  PetscCall(MJDTwoWaySizes(scaled, &G));
  PetscCall(MatDestroy(&scaled));
  PetscCall(VecDuplicate(left, &d));
  PetscCall(FindCongruence(G, masses, d, work));
  PetscCall(MJDMapSizes(d, fabs, 1));
  PetscCall(VecPointwiseMult(left, left, d));
  PetscCall(VecPointwiseMult(right, right, d));
  PetscCall(AbsorbOneWayMasses(M, masses, left, right, work));
  PetscCall(Equilibrate(M, left, right, work));
  PetscCall(MatDestroy(&G));
  PetscCall(VecDestroy(&d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double FourthRoot(double x)
{
  return sqrt(sqrt(x));
}

/* Osborne's sweeps towards equal sums of each row and its column. All rows move at once, so each goes half way. */
static PetscErrorCode Balance(Mat M, Vec inverse, Vec right, Vec work[2])
{
  PetscFunctionBegin;
  for (int sweep = 0; sweep < 4 * SWEEPS; sweep++) {
    PetscCall(VecCopy(right, inverse));
    PetscCall(VecReciprocal(inverse));
    PetscCall(ScaledSums(M, inverse, right, work[0], work[1]));
    PetscCall(VecPointwiseDivide(work[0], work[0], work[1]));
    PetscCall(MJDMapSizes(work[0], FourthRoot, 1));
    PetscCall(VecPointwiseMult(right, right, work[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps only the similarity of two-sided scales, or nothing, if that leaves rows that are alike enough. */
static PetscErrorCode PreferSimilarity(Mat M, PetscBool fitted, Vec left, Vec right, Vec work[2], PetscBool *pays)
{
  Vec       l, r;
  PetscReal before, after, spread;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(M, &r, &l));
  PetscCall(VecSet(r, 1));
  PetscCall(LargestSum(M, r, r, work, &before));
  if (fitted) {
    PetscCall(VecPointwiseDivide(r, right, left));
    PetscCall(MJDMapSizes(r, sqrt, 1));
    PetscCall(Balance(M, l, r, work));
    PetscCall(MJDMapSizes(r, NearPowerOfTwo, 1));
  }
  PetscCall(VecCopy(r, l));
  PetscCall(VecReciprocal(l));
  PetscCall(LargestSum(M, l, r, work, &after));
  PetscCall(VecAXPY(work[0], 1, work[1]));
  PetscCall(MJDSizeSpread(work[0], &spread));
  *pays = (PetscBool)(fitted || spread >= MJD_MATRIX_SPREAD);
  if (spread < MJD_MATRIX_SPREAD) {
    if (after > before) *pays = PETSC_FALSE;
    PetscCall(VecCopy(l, left));
    PetscCall(VecCopy(r, right));
  }
  PetscCall(VecDestroy(&l));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether L and R differ enough from a multiple of the identity. Without a B they may become a similarity. */
static PetscErrorCode Pays(const Search *search, Mat M, PetscBool hermitian, PetscBool fitted, PetscBool *pays)
{
  PetscReal rows, columns;

  PetscFunctionBegin;
  PetscCall(MJDSizeSpread(search->left, &rows));
  PetscCall(MJDSizeSpread(search->right, &columns));
  *pays = rows * columns >= MJD_PENCIL_SPREAD;
  if (*pays && !search->B->mat && !hermitian)
    PetscCall(PreferSimilarity(M, fitted, search->left, search->right, search->work, pays));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* L = R. Unless the pencil is Hermitian, that serves only if it leaves each row with the sum of its column. */
static PetscErrorCode ScaleSymmetrically(const Search *search, PetscBool hermitian, PetscBool *serves, PetscBool *pays)
{
  Moduli    moduli = {search->A, search->B, 0};
  Mat       M;
  PetscReal s[2];

  PetscFunctionBegin;
  PetscCall(CreateModuli(&moduli, &M));
  PetscCall(WeighB(search, M, s));
  moduli.s = s[WANTED];
  PetscCall(FindCongruence(M, search->B->mat ? search->masses : NULL, search->left, search->work));
  PetscCall(VecCopy(search->left, search->right));
  *serves = PETSC_TRUE;
  for (int k = 0; k < 2 && *serves && !hermitian; k++)
    PetscCall(MJDIsBalanced(k ? search->B->mat : search->A->mat, search->left, serves));
  if (*serves) PetscCall(Pays(search, M, hermitian, PETSC_FALSE, pays));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaleBothSides(const Search *search, PetscBool *pays)
{
  const Mat B = search->B->mat;
  Mat       M;
  PetscReal s[2];
  PetscBool fitted = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MJDTwoWaySizes(search->A->mat, &M));
  PetscCall(WeighB(search, M, s));
  PetscCall(MatDestroy(&M));
  /* Where B swamps A, an entry of one would be balanced against its mirror image in the other, by many decades. */
  const PetscReal first = B && s[WANTED] > B_DOMINANT * s[LOW_END] ? s[LOW_END] : s[WANTED];
  PetscCall(MJDEntrySizes(search->A->mat, &M));
  PetscCall(MJDAddEntrySizes(M, first, B));
  PetscCall(FindBothSides(M, B ? search->masses : NULL, search->left, search->right, search->work, &fitted));
  if (first < s[WANTED]) {
    PetscCall(MJDAddEntrySizes(M, s[WANTED] - first, B));
    PetscCall(RenewCongruence(M, search->masses, search->left, search->right, search->work));
  }
  PetscCall(Pays(search, M, PETSC_FALSE, fitted, pays));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDFindScaling(MJDRowSums *A, MJDRowSums *B, PetscBool hermitian, PetscReal magnitude, Vec *left,
                              Vec *right)
{
  Search    search = {.A = A, .B = B, .magnitude = magnitude};
  PetscBool well, done = PETSC_FALSE, pays = PETSC_FALSE;

  PetscFunctionBegin;
  *left = *right = NULL;
  for (int k = 0; k < 2 && !hermitian; k++) PetscCall(MJDSumColumns(k ? B : A));
  PetscCall(MJDLooksWellScaled(A, B, hermitian, magnitude, &well));
  if (well) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(A->mat, &search.right, &search.left));
  PetscCall(VecDuplicateVecs(search.left, 2, &search.work));
  PetscCall(DiagonalSizes(B, search.left, &search.masses));
  if (hermitian || (A->balanced && B->balanced)) PetscCall(ScaleSymmetrically(&search, hermitian, &done, &pays));
  if (!done) PetscCall(ScaleBothSides(&search, &pays));
  for (int k = 0; k < 2; k++) {
    Vec *scale = k ? &search.right : &search.left;

    PetscCall(pays ? MJDMapSizes(*scale, NearPowerOfTwo, 1) : VecDestroy(scale));
  }
  *left  = search.left;
  *right = search.right;
  PetscCall(VecDestroyVecs(2, &search.work));
  PetscCall(VecDestroy(&search.masses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDFitSimilarity(Mat A, Mat B, PetscScalar shift, Vec *bits)
{
  Mat shifted, M, G;
  Vec d, *work;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &shifted));
  PetscCall(MatSetOption(shifted, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  if (B) PetscCall(MatAXPY(shifted, -shift, B, UNKNOWN_NONZERO_PATTERN)); /* no similarity changes the identity */
  PetscCall(MJDEntrySizes(shifted, &M));
  PetscCall(MatDestroy(&shifted));
  PetscCall(MJDTwoWaySizes(M, &G));
  PetscCall(MatCreateVecs(M, &d, NULL));
  PetscCall(VecDuplicateVecs(d, 2, &work));
  PetscCall(FindCongruence(G, NULL, d, work));
  PetscCall(MJDMapSizes(d, fabs, 1));
  PetscCall(MatDiagonalScale(M, d, d));
  PetscCall(MatDiagonalScale(G, d, d));
  PetscCall(MJDFitLogarithms(M, G, bits));
  PetscCall(VecDestroyVecs(2, &work));
  PetscCall(VecDestroy(&d));
  PetscCall(MatDestroy(&G));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}
