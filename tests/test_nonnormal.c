/* ranks: 1 3 */
/* long */
/* Matrices far from normal: those that a diagonal similarity mends, and the warning for those that it does not. */
#include "matrix/scaling/similarity.h"
#include "support/cases.h"
#include "support/sparse.h"
#include <petscblaslapack.h>

/*
   A lattice of -sites nx,ny. A site has the entry `up` in the column of the next site in each direction, and `down` in
   that of the one before. The other options add to that.
*/
typedef struct {
  PetscInt  sites[2];
  PetscReal up, down;
  PetscReal ripple;    /* of the diagonal along x, which localizes the eigenvectors */
  PetscReal corner;    /* the entry (n, 1) */
  PetscReal boundary;  /* the diagonal entry of one more site at each end in x */
  PetscReal mass;      /* of B beside its unit diagonal, along a chain */
  PetscReal noise;     /* times a random number, in the entries two places off the diagonal */
  PetscInt  bands;     /* above the diagonal, along a chain */
  PetscBool rows_only; /* the boundary sites have nothing else in their rows, as MatZeroRows() leaves them */
  PetscBool mirrored;  /* the rows in y are not coupled, and every second one runs the other way, shifted by 1e-3 */
  PetscBool shell;     /* without a transpose */
} Lattice;

static PetscErrorCode ReadLattice(Lattice *l)
{
  PetscInt two = 2;

  PetscFunctionBeginUser;
  *l = (Lattice){.sites = {600, 1}, .up = 0.7, .down = 0.4, .bands = 1};
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-sites", l->sites, &two, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-up", &l->up, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-down", &l->down, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-ripple", &l->ripple, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-corner", &l->corner, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-boundary", &l->boundary, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-consistent_mass", &l->mass, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-noise", &l->noise, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-bands", &l->bands, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-rows_only", &l->rows_only, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-mirrored", &l->mirrored, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-shell", &l->shell, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Ripple(const Lattice *l, PetscInt x)
{
  return l->ripple * sin(1.7 * (PetscReal)x * (PetscReal)x);
}

static PetscErrorCode AddRow(const Lattice *l, PetscInt i, Mat A, Mat B)
{
  const PetscInt  rim = l->boundary != 0, nx = l->sites[0] + 2 * rim, ny = l->sites[1], x = i % nx, y = i / nx;
  const PetscBool outer = rim && (x == 0 || x == nx - 1), turned = l->mirrored && y % 2;

  PetscFunctionBeginUser;
  PetscCall(SparseAdd(A, i, i, outer ? l->boundary : Ripple(l, x - rim) + (l->mirrored ? 1e-3 * (PetscReal)y : 0)));
  if (outer && l->rows_only) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 1; k <= l->bands && x + k < nx; k++) PetscCall(SparseAdd(A, i, i + k, turned ? l->down : l->up));
  if (x > 0) PetscCall(SparseAdd(A, i, i - 1, turned ? l->up : l->down));
  if (x > 1) PetscCall(SparseAdd(A, i, i - 2, l->noise * sin((PetscReal)i)));
  if (x + 2 < nx) PetscCall(SparseAdd(A, i, i + 2, l->noise * cos((PetscReal)i)));
  if (y + 1 < ny && !l->mirrored) PetscCall(SparseAdd(A, i, i + nx, l->up));
  if (y > 0 && !l->mirrored) PetscCall(SparseAdd(A, i, i - nx, l->down));
  if (x == nx - 1 && l->corner != 0) PetscCall(SparseAdd(A, i, i - x, l->corner));
  for (PetscInt j = PetscMax(i - 1, 0); B && j < PetscMin(i + 2, nx); j++)
    PetscCall(SparseAdd(B, i, j, j == i ? 1 : l->mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShellMult(Mat shell, Vec x, Vec y)
{
  Mat M;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &M));
  PetscCall(MatMult(M, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the lattice of the options in place of the trial's own problem. */
static PetscErrorCode SolveLattice(Trial *trial, Lattice *l, const char **warning)
{
  Mat        whole[2] = {NULL, NULL}, shell = NULL;
  PetscInt   rows;
  PetscReal *ones;

  PetscFunctionBeginUser;
  PetscCall(ReadLattice(l));
  const PetscInt n = (l->sites[0] + (l->boundary != 0 ? 2 : 0)) * l->sites[1];
  for (int k = 0; k < (l->mass != 0 ? 2 : 1); k++) PetscCall(SparseCreate(n, &whole[k]));
  for (PetscInt i = 0; i < n; i++) PetscCall(AddRow(l, i, whole[0], whole[1]));
  PetscCall(PetscMalloc1(n, &ones));
  for (PetscInt i = 0; i < n; i++) ones[i] = 1;
  PetscCall(MatDestroy(&trial->A));
  PetscCall(MatDestroy(&trial->B));
  for (int k = 0; k < 2 && whole[k]; k++) {
    PetscCall(SparseAssemble(whole[k]));
    PetscCall(Distribute(trial->comm, whole[k], 1, ones, ones, k ? &trial->B : &trial->A));
    PetscCall(MatDestroy(&whole[k]));
  }
  PetscCall(PetscFree(ones));
  PetscCall(MatGetLocalSize(trial->A, &rows, NULL));
  if (l->shell) PetscCall(MatCreateShell(trial->comm, rows, rows, n, n, trial->A, &shell));
  if (l->shell) PetscCall(MatShellSetOperation(shell, MATOP_MULT, (MJDFunction)ShellMult));
  PetscCall(EPSSetOperators(trial->eps, shell ? shell : trial->A, trial->B));
  PetscCall(MatDestroy(&shell));
  PetscCall(EPSSetProblemType(trial->eps, trial->B ? EPS_GNHEP : EPS_NHEP));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(EPSMJDGetWarning(trial->eps, warning));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Eigenvalue k of a uniform chain of that length: a root of z^2 = 4 (up - z mass) (down - z mass) cos^2(angle) */
static Complex ChainValue(const Lattice *l, PetscInt k, PetscInt length)
{
  const PetscReal c = 2 * cos(PETSC_PI * (PetscReal)(k + 1) / (PetscReal)(length + 1));
  const PetscReal a = 1 - PetscSqr(c * l->mass), b = c * l->mass * (l->up + l->down) / 2;

  return c * (csqrt(b * b + a * l->up * l->down) - b) / a;
}

/* The eigenvalues of the symmetrized lattice */
static PetscErrorCode ExactSpectrum(const Lattice *l, Complex *values)
{
  const PetscInt nx = l->sites[0], ny = l->sites[1];
  PetscBLASInt   order = (PetscBLASInt)nx, one = 1, info = 0;
  PetscReal     *d, *e;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(nx, &d, nx, &e));
  for (PetscInt x = 0; x < nx && l->ripple != 0; x++) {
    d[x] = Ripple(l, x);
    e[x] = sqrt(l->up * l->down);
  }
  if (l->ripple != 0) PetscCallBLAS("LAPACKsteqr", LAPACKsteqr_("N", &order, d, e, NULL, &one, NULL, &info));
  Expect(!info, "LAPACK's steqr has failed");
  for (PetscInt i = 0; i < nx * ny; i++) {
    const PetscInt y = i / nx;

    values[i] = (l->ripple != 0 ? d[i % nx] : ChainValue(l, i % nx, nx)) +
                (l->mirrored ? 1e-3 * (PetscReal)y : ChainValue(l, y, ny));
  }
  PetscCall(PetscFree2(d, e));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Smaller is better. */
static PetscErrorCode Rank(EPS eps, Complex z, PetscReal *rank)
{
  EPSWhich    which;
  PetscScalar target;

  PetscFunctionBeginUser;
  PetscCall(EPSGetWhichEigenpairs(eps, &which));
  PetscCall(EPSGetTarget(eps, &target));
  *rank = which == EPS_LARGEST_REAL ? -creal(z) : which == EPS_LARGEST_MAGNITUDE ? -cabs(z) : cabs(z - target);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pairs are eigenvalues of the lattice, each used once, and rank as its best ones do. */
static PetscErrorCode ExpectValues(Trial *trial, const Lattice *l)
{
  const PetscInt     n = l->sites[0] * l->sites[1];
  Complex           *exact, value;
  PetscReal         *ranks, rank;
  PetscInt           nev;
  EPSConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(EPSGetConvergedReason(trial->eps, &reason));
  Expect(reason > 0, "the solve has diverged");
  PetscCall(EPSGetDimensions(trial->eps, &nev, NULL, NULL));
  PetscCall(PetscMalloc2(n, &exact, n, &ranks));
  PetscCall(ExactSpectrum(l, exact));
  for (PetscInt i = 0; i < n; i++) PetscCall(Rank(trial->eps, exact[i], &ranks[i]));
  PetscCall(PetscSortReal(n, ranks));
  for (PetscInt k = 0; k < nev; k++) {
    PetscInt match = 0;

    PetscCall(TrialGetValue(trial, k, &value));
    PetscCall(Rank(trial->eps, value, &rank));
    for (PetscInt i = 0; i < n; i++)
      if (cabs(exact[i] - value) < cabs(exact[match] - value)) match = i;
    Expect(cabs(exact[match] - value) < 1e-7 && fabs(rank - ranks[k]) < 1e-7,
           "pair %d is %.9g%+.2gi, and ranks %.9g for %.9g", (int)k, creal(value), cimag(value), (double)rank,
           (double)ranks[k]);
    exact[match] = PETSC_MAX_REAL;
  }
  PetscCall(PetscFree2(exact, ranks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LargestError(Trial *trial, PetscReal *largest)
{
  PetscInt  count;
  PetscReal error;

  PetscFunctionBeginUser;
  *largest = 0;
  PetscCall(EPSGetConverged(trial->eps, &count));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(EPSComputeError(trial->eps, k, EPS_ERROR_RELATIVE, &error));
    if (!(error <= *largest)) *largest = error;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsRight(Trial *trial)
{
  Lattice     lattice;
  const char *warning;
  PetscReal   error;

  PetscFunctionBeginUser;
  PetscCall(SolveLattice(trial, &lattice, &warning));
  PetscCall(ExpectValues(trial, &lattice));
  PetscCall(LargestError(trial, &error));
  Expect(error < 2e-8, "a residual is %g", (double)error);
  Expect(!warning[0], "it warns: %s", warning);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LosesVectors(Trial *trial)
{
  Lattice     lattice;
  const char *warning;
  PetscReal   error;

  PetscFunctionBeginUser;
  PetscCall(SolveLattice(trial, &lattice, &warning));
  PetscCall(ExpectValues(trial, &lattice));
  PetscCall(LargestError(trial, &error));
  Expect(error > 1e-8 && Mentions(warning, "eigenvectors"), "the residuals reach %g, and it warns: %s", (double)error,
         warning);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectWarning(Trial *trial, PetscBool expected)
{
  Lattice     lattice;
  const char *warning;
  PetscInt    count;

  PetscFunctionBeginUser;
  PetscCall(SolveLattice(trial, &lattice, &warning));
  PetscCall(EPSGetConverged(trial->eps, &count));
  Expect(count > 0, "no pair has converged");
  Expect(expected ? Mentions(warning, "ill-conditioned") : !warning[0], "the warning is \"%s\"", warning);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Warns(Trial *trial)
{
  return ExpectWarning(trial, PETSC_TRUE);
}

static PetscErrorCode IsSilent(Trial *trial)
{
  return ExpectWarning(trial, PETSC_FALSE);
}

/* The companion form [0 I; -K 0] of a stiff chain has few entries with a mirror image, and needs no wide similarity. */
static PetscErrorCode LeavesCompanionForm(Trial *trial)
{
  const PetscInt n = 100;
  MJDSimilarity  D;
  Mat            A;
  PetscInt       first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(trial->comm, PETSC_DECIDE, PETSC_DECIDE, 2 * n, 2 * n, 3, NULL, 3, NULL, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    if (i < n) PetscCall(SparseAdd(A, i, n + i, 1));
    for (PetscInt j = PetscMax(i - n - 1, 0); i >= n && j < PetscMin(i - n + 2, n); j++)
      PetscCall(SparseAdd(A, i, j, j == i - n ? -2e12 : 1e12));
  }
  PetscCall(SparseAssemble(A));
  PetscCall(MJDFindSimilarity(A, NULL, PETSC_FALSE, 0, &D));
  Expect(!D.d, "it gets a similarity of %g bits", (double)D.bits);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define TOP    "-eps_largest_real -eps_nev 4 "
#define GRCAR  "-sites 200 -up 1 -down -1 -bands 3 "
#define JORDAN "-sites 100 -up 1 -down 0 -corner 1e-14 -shell "

static const Case cases[] = {
  {"chain", IsRight, TOP},
  {"chain_without_a_factor", IsRight, TOP "-sites 300 -st_pc_type none"},
  {"chain_with_your_factor", IsRight, "-eps_target 0.3 -eps_nev 4 -st_pc_type lu"},
  {"chain_by_the_squared_equation", IsRight, "-sites 300 -eps_target 0.3 -eps_nev 4 -eps_mjd_equation squared"},
  {"chain_beyond_the_range", IsRight, "-sites 6000 -eps_target 0.3 -eps_nev 4"},
  {"chain_with_an_absolute_test", IsRight, TOP "-eps_conv_abs -eps_tol 1e-13"},
  {"chain_with_penalties", IsRight, "-boundary -1e30 -eps_target 1.1 -eps_nev 4"},
  {"chain_with_noise", IsRight, TOP "-noise 1e-16"},
  {"chain_with_imaginary_eigenvalues", IsRight, "-sites 200 -down -0.4 -eps_largest_magnitude -eps_nev 4"},
  {"chains_both_ways", IsRight, "-sites 300,2 -mirrored -eps_target 0.3 -eps_nev 4"},
  {"chain_in_a_region", IsRight,
   "-eps_target 0.3 -eps_nev 4 -rg_type interval -rg_interval_endpoints 0.2,0.4,-0.1,0.1"},
  {"grid", IsRight, "-sites 50,43 -up 1.8 -down 0.2 -eps_target 1.1 -eps_nev 4"},
  {"grid_by_multigrid", IsRight, "-sites 50,43 -up 1.8 -down 0.2 -eps_mjd_memory 0.1 " TOP},
  {"grid_with_boundary_rows", IsRight, "-sites 50,43 -up 1.8 -down 0.2 -boundary -5 -rows_only " TOP},
  {"companion_form", LeavesCompanionForm, ""},
  {"fitted_for_a_pencil", IsRight, "-consistent_mass 0.1 -eps_target 0.3 -eps_nev 4"},
  {"vectors_by_inverse_iteration", IsRight, TOP "-ripple 0.5"},
  {"vectors_beyond_the_range", IsRight, TOP "-sites 2500 -ripple 3"},
  {"vectors_without_the_similarity", IsRight, TOP "-ripple 3 -st_pc_type none"},
  {"vectors_lost", LosesVectors, "-eps_largest_real -sites 200 -up 2 -down 0.1 -ripple 0.3 -st_pc_type none"},

  {"chain_in_a_shell", Warns, TOP "-sites 200 -shell"},
  {"one_pair_of_a_chain_in_a_shell", Warns, "-eps_largest_real -sites 200 -shell"},
  {"grcar", Warns, GRCAR "-eps_largest_real -eps_nev 4"},
  {"grcar_at_a_target", Warns, GRCAR "-eps_target 0.5 -eps_nev 2"},
  {"jordan_block", Warns, JORDAN "-eps_largest_magnitude -eps_nev 4"},
  {"one_pair_of_a_jordan_block", Warns, JORDAN "-eps_largest_real"},
  {"mild_chain_in_a_shell", IsSilent, TOP "-sites 200 -up 0.51 -down 0.49 -shell"},
  {"ring", IsSilent, "-sites 200 -up 1 -down 0 -corner 1 -eps_target 0.9 -eps_nev 4"},
  {"short_grcar", IsSilent, GRCAR "-sites 16 -eps_largest_real -eps_nev 4"},
  {"double_eigenvalues", IsSilent, "-sites 15,15 -up 0.55 -down 0.45 -eps_largest_real -eps_nev 6"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
