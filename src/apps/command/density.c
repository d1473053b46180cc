/*
   The estimated density of a Hermitian matrix's eigenvalues, by Lanczos quadrature: the Ritz values of a run from
   a random vector, weighted by the squares of their vectors' first entries, are a Gauss rule for that density.
   For a pencil the run is on B^-1 A, in the inner product of B.
*/
#include "output.h"

#include <slepcmfn.h>
#include <petscblaslapack.h>

#define STEPS  200 /* the nodes are then closer than the smoothing is wide */
#define RUNS   8   /* a count c is good to about sqrt(2 c / RUNS) */
#define POINTS 400
static const PetscReal smoothing = 0.006; /* of the spectrum's width: the standard deviation of each node's bump */

struct Density {
  PetscReal nodes[RUNS * STEPS], weights[RUNS * STEPS];
  PetscInt  count;
};

/* v = B^-1 w. Conjugate gradients with the diagonal suit a mass matrix. */
static PetscErrorCode Solve(KSP mass, Vec w, Vec v)
{
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(mass ? KSPSolve(mass, w, v) : VecCopy(w, v));
  if (!mass) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetConvergedReason(mass, &reason));
  PetscCheck(reason > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-save_density solves with B, which is singular or too ill-conditioned for that");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* w holds B times the last, the current and the next Lanczos vector, and then room for the current one itself. */
static PetscErrorCode Lanczos(Mat A, KSP mass, Vec w[4], PetscReal alpha[], PetscReal beta[], PetscBLASInt *steps)
{
  Vec         v = w[3];
  PetscScalar dot;
  PetscReal   size = 0;

  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(w[0]));
  for (*steps = 0; *steps < STEPS; ++*steps) {
    Vec last = w[*steps % 3], current = w[(*steps + 1) % 3], next = w[(*steps + 2) % 3];

    PetscCall(Solve(mass, current, v));
    PetscCall(VecDot(current, v, &dot));
    const PetscReal norm = PetscSqrtReal(PetscAbsScalar(dot));
    if (!(norm > PETSC_SQRT_MACHINE_EPSILON * size)) break;
    if (*steps) beta[*steps - 1] = norm;
    PetscCall(VecScale(current, 1 / norm));
    PetscCall(VecScale(v, 1 / norm));
    PetscCall(MatMult(A, v, next));
    PetscCall(VecDot(next, v, &dot));
    alpha[*steps] = PetscRealPart(dot);
    size          = PetscMax(size, PetscMax(fabs(alpha[*steps]), *steps ? norm : 0));
    PetscCall(VecAXPBYPCZ(next, -alpha[*steps], -norm, 1, current, last));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overwrites alpha by the tridiagonal matrix's eigenvalues, and returns its eigenvectors for the caller to free. */
static PetscErrorCode Diagonalize(PetscBLASInt steps, PetscReal alpha[], PetscReal beta[], PetscScalar **vectors)
{
  PetscReal    work[2 * STEPS];
  PetscBLASInt info;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(steps * steps, vectors));
  PetscCallBLAS("LAPACKsteqr", LAPACKsteqr_("I", &steps, alpha, beta, *vectors, &steps, work, &info));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's steqr failed with %d", (int)info);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z <- L z with L L^H = B, which favours no eigenvector: L = D^1/2 (D^-1/2 B D^-1/2)^1/2 for B's diagonal D. */
static PetscErrorCode MultiplyByRoot(Mat B, Vec z, Vec work)
{
  Mat scaled;
  MFN root;
  FN  function;
  Vec sizes;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(z, &sizes));
  PetscCall(MatGetDiagonal(B, sizes));
  PetscCall(VecSqrtAbs(sizes));
  PetscCall(VecReciprocal(sizes));
  PetscCall(MJDCopyAsAIJ(B, &scaled));
  PetscCall(MatDiagonalScale(scaled, sizes, sizes));
  PetscCall(MFNCreate(PETSC_COMM_WORLD, &root));
  PetscCall(MFNSetOperator(root, scaled));
  PetscCall(MFNGetFN(root, &function));
  PetscCall(FNSetType(function, FNSQRT));
  PetscCall(MFNSetTolerances(root, 1e-3, 10));
  PetscCall(MFNSolve(root, z, work));
  PetscCall(VecPointwiseDivide(z, work, sizes));
  PetscCall(MFNDestroy(&root));
  PetscCall(MatDestroy(&scaled));
  PetscCall(VecDestroy(&sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMassSolver(Mat B, KSP *mass)
{
  PC        pc;
  Vec       diagonal;
  PetscReal least;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(B, &diagonal, NULL));
  PetscCall(MatGetDiagonal(B, diagonal));
  PetscCall(VecMin(diagonal, NULL, &least));
  PetscCall(VecDestroy(&diagonal));
  PetscCheck(least > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-save_density solves with B, which is singular");
  PetscCall(KSPCreate(PETSC_COMM_WORLD, mass));
  PetscCall(KSPSetOperators(*mass, B, B));
  PetscCall(KSPSetType(*mass, KSPCG));
  PetscCall(KSPGetPC(*mass, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(KSPSetTolerances(*mass, 1e-6, 0, PETSC_DEFAULT, 1000));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs before the solve, so that a problem without a density is refused at once. The caller frees the rule. */
PetscErrorCode EstimateDensity(const Problem *problem, Density **rule)
{
  PetscReal    beta[STEPS];
  PetscRandom  random;
  PetscScalar *vectors;
  PetscBLASInt steps = 0;
  KSP          mass  = NULL;
  Vec          w[4];

  PetscFunctionBeginUser;
  PetscCheck(problem->type == EPS_HEP || problem->type == EPS_GHEP, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-save_density needs a Hermitian problem, whose eigenvalues are real");
  if (problem->B) PetscCall(CreateMassSolver(problem->B, &mass));
  PetscCall(PetscNew(rule));
  PetscCall(PetscRandomCreate(PETSC_COMM_WORLD, &random));
  PetscCall(PetscRandomSetFromOptions(random));
  for (int k = 0; k < 4; k++) PetscCall(MatCreateVecs(problem->A, &w[k], NULL));
  for (int run = 0; run < RUNS; run++) {
    PetscReal *nodes = (*rule)->nodes + (*rule)->count;

    PetscCall(VecSetRandom(w[1], random)); /* the difference of two draws has mean 0 */
    PetscCall(VecSetRandom(w[0], random));
    PetscCall(VecAXPY(w[1], -1, w[0]));
    if (problem->B) PetscCall(MultiplyByRoot(problem->B, w[1], w[0]));
    PetscCall(Lanczos(problem->A, mass, w, nodes, beta, &steps));
    PetscCall(Diagonalize(steps, nodes, beta, &vectors));
    for (PetscInt k = 0; k < steps; k++)
      (*rule)->weights[(*rule)->count++] =
        PetscSqr(PetscAbsScalar(vectors[(size_t)k * steps])) * (PetscReal)problem->order / RUNS;
    PetscCall(PetscFree(vectors));
  }
  for (int k = 0; k < 4; k++) PetscCall(VecDestroy(&w[k]));
  PetscCall(PetscRandomDestroy(&random));
  PetscCall(KSPDestroy(&mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows of the estimate on a grid, and then one for each eigenvalue found */
PetscErrorCode SaveDensity(const char *path, const Density *rule, const Result *result)
{
  PetscReal low = INFINITY, high = -INFINITY;
  Output    output;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < rule->count; k++) {
    low  = PetscMin(low, rule->nodes[k]);
    high = PetscMax(high, rule->nodes[k]);
  }
  const PetscReal width = smoothing * (high - low > 1e-8 * fabs(high) ? high - low : high != 0 ? fabs(high) : 1);

  OutputOpen(&output, path);
  OutputPrint(&output, "eigenvalue,density,below\n");
  for (int point = 0; point <= POINTS; point++) {
    const PetscReal x       = low - 4 * width + (high - low + 8 * width) * point / POINTS;
    PetscReal       density = 0, below = 0;

    for (PetscInt k = 0; k < rule->count; k++) {
      const PetscReal t = (x - rule->nodes[k]) / (sqrt(2) * width);

      density += rule->weights[k] * exp(-t * t) / (sqrt(2 * PETSC_PI) * width);
      below += rule->weights[k] * erfc(-t) / 2;
    }
    OutputPrint(&output, "%.10g,%.4g,%.1f\n", x, density, below);
  }
  for (PetscInt k = 0; k < result->count; k++) OutputPrint(&output, "%.17g,,\n", result->pairs[k].re);
  PetscCall(OutputCommit(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
