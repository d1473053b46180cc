/* The factor of A - shift B, against known solutions and closed forms. */
/* ranks: 1 2 3 */
#include <sys/resource.h>
#include <unistd.h>
#include "precond/direct/directimpl.h"
#include "support/expect.h"

#define AMPLE 1e10 /* bytes */
#if defined(MJD_HAVE_MUMPS)
  #define BACKENDS 2 /* the default for this number of ranks, and the other one */
#else
  #define BACKENDS 1
#endif
#if defined(PETSC_USE_COMPLEX)
  #define IMAGINARY I
#else
  #define IMAGINARY 0
#endif

typedef struct {
  PetscInt    side, dimensions; /* of a grid whose Laplacian, with fixed ends, is A */
  PetscScalar forward, back;    /* added to the couplings along the first axis */
  PetscBool   one_way;          /* the pattern has no couplings back along the first axis */
  PetscBool   mass;             /* there is a B, which couples points that A does not */
  PetscInt    constraints;      /* rows without a diagonal that each tie two points */
  PetscInt    empty;            /* rows of zeros in both matrices */
  PetscReal   decades;          /* rows and columns are scaled by up to 10^+-decades */
  PetscBool   unlike;           /* rows and columns are scaled differently */
  PetscBool   idle;             /* the first of several ranks has no rows */
  PetscBool   hermitian, counted;
  PetscScalar shift;
} Spec;

typedef struct {
  Spec      spec;
  PetscInt  points, n, first, count;
  Mat       A, B;
  MJDDirect d;
} Problem;

void omp_set_num_threads(int threads) __attribute__((weak)); /* there if MUMPS uses OpenMP */

static const MJDBackend *backend; /* for the case to use, or NULL for the default */

static PetscReal Random(uint64_t seed)
{
  return (PetscReal)(MJDScramble(seed) >> 11) * 0x1p-52 - 1;
}

static PetscReal Unit(const Problem *p, PetscInt i, PetscBool row)
{
  return pow(10, p->spec.decades * Random(2 * i + (row && p->spec.unlike)));
}

static PetscErrorCode Put(const Problem *p, Mat M, PetscInt i, PetscInt j, PetscScalar value)
{
  PetscFunctionBeginUser;
  if (i >= p->first && i < p->first + p->count)
    PetscCall(MatSetValue(M, i, j, Unit(p, i, PETSC_TRUE) * value * Unit(p, j, PETSC_FALSE), ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(const Problem *p)
{
  const Spec *s = &p->spec;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < p->points; i++) {
    PetscCall(Put(p, p->A, i, i, 2.0 * s->dimensions));
    for (PetscInt axis = 0, step = 1; axis < s->dimensions; axis++, step *= s->side) {
      if (i / step % s->side == s->side - 1) continue;
      PetscCall(Put(p, p->A, i, i + step, -1 + (axis ? 0 : s->forward)));
      if (axis || !s->one_way) PetscCall(Put(p, p->A, i + step, i, -1 + (axis ? 0 : s->back)));
    }
    if (s->mass) PetscCall(Put(p, p->B, i, i, 1));
    if (s->mass && i >= 2) PetscCall(Put(p, p->B, i, i - 2, 0.1));
    if (s->mass && i >= 2) PetscCall(Put(p, p->B, i - 2, i, 0.1));
  }
  for (PetscInt j = 0; j < 2 * s->constraints; j++) {
    PetscCall(Put(p, p->A, p->points + j / 2, j, j % 2 ? 1 : -2));
    PetscCall(Put(p, p->A, j, p->points + j / 2, j % 2 ? 1 : -2));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Mat M)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(M, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(Spec spec, Problem *p)
{
  PetscMPIInt rank, ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  *p   = (Problem){.spec = spec, .points = PetscPowInt(spec.side, spec.dimensions)};
  p->n = p->points + spec.constraints + spec.empty;

  const PetscInt idle = spec.idle && ranks > 1;
  p->first            = p->n * PetscMax(rank - idle, 0) / (ranks - idle);
  p->count            = p->n * (rank + 1 - idle) / (ranks - idle) - p->first;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, p->count, p->count, p->n, p->n, 2 * spec.dimensions + 2, NULL,
                         2 * spec.dimensions + 2, NULL, &p->A));
  if (spec.mass) PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, p->count, p->count, p->n, p->n, 3, NULL, 3, NULL, &p->B));
  PetscCall(Fill(p));
  PetscCall(Assemble(p->A));
  if (p->B) PetscCall(Assemble(p->B));
  PetscCall(MJDDirectCreate((PetscObject)p->A, &p->d));
  if (backend) p->d->backend = backend;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Problem *p)
{
  PetscFunctionBeginUser;
  PetscCall(MJDDirectDestroy(&p->d));
  PetscCall(MatDestroy(&p->A));
  PetscCall(MatDestroy(&p->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar Wanted(const Problem *p, PetscInt i, PetscInt j)
{
  return i < p->n - p->spec.empty ? Random(7 * i + j) + IMAGINARY * Random(11 * i + j) : 0;
}

/* Solves in place for known columns of very different sizes, and compares in the units of the unscaled problem. */
static PetscErrorCode ExpectSolves(const Problem *p, PetscScalar shift, PetscBool adjoint, PetscReal tolerance)
{
  const PetscReal size[]  = {1, 1e-100, 0, 1e100};
  const PetscInt  columns = PETSC_STATIC_ARRAY_LENGTH(size), ld = p->count + 3;
  PetscScalar    *X, *entries;
  PetscReal       error = 0;
  Vec             x, y;
  Mat             M;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(p->A, MAT_COPY_VALUES, &M));
  if (p->B) PetscCall(MatAXPY(M, -shift, p->B, DIFFERENT_NONZERO_PATTERN));
  else PetscCall(MatShift(M, -shift));
  PetscCall(MatCreateVecs(M, &x, &y));
  PetscCall(PetscCalloc1(ld * columns, &X));
  for (PetscInt j = 0; j < columns; j++) {
    PetscCall(VecGetArray(x, &entries));
    for (PetscInt k = 0; k < p->count; k++)
      entries[k] = size[j] * Wanted(p, p->first + k, j) / Unit(p, p->first + k, adjoint);
    PetscCall(VecRestoreArray(x, &entries));
    PetscCall(VecPlaceArray(y, X + j * ld));
    PetscCall(adjoint ? MatMultHermitianTranspose(M, x, y) : MatMult(M, x, y));
    PetscCall(VecResetArray(y));
  }
  PetscCall(MJDDirectSolve(p->d, adjoint, columns, X, ld, X, ld));
  for (PetscInt j = 0; j < columns; j++)
    for (PetscInt k = 0; k < ld; k++) {
      const PetscScalar wanted = k < p->count ? size[j] * Wanted(p, p->first + k, j) : 0;

      error += pow(PetscAbsScalar(X[j * ld + k] * Unit(p, p->first + k, adjoint) - wanted) / fmax(size[j], DBL_MIN), 2);
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &error, 1, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
  error = sqrt(error / p->n);
  Expect(error < tolerance, "the error of a solve%s is %g", adjoint ? " with the adjoint" : "", error);
  PetscCall(PetscFree(X));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Laplacian's eigenvalues below the shift. A definite matrix gets one negative pivot for each constraint. */
static PetscInt Below(const Problem *p)
{
  PetscInt below = p->spec.constraints;

  for (PetscInt i = 0; i < p->points; i++) {
    PetscReal value = 0;

    for (PetscInt axis = 0, rest = i; axis < p->spec.dimensions; axis++, rest /= p->spec.side)
      value += 2 - 2 * cos(PETSC_PI * (PetscReal)(rest % p->spec.side + 1) / (PetscReal)(p->spec.side + 1));
    below += value < PetscRealPart(p->spec.shift);
  }
  return below;
}

static PetscBool OnMumps(const Problem *p)
{
  return p->d->backend != &MJDBackendFrontal && p->d->backend != &MJDBackendCentral ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode ExpectFactors(const Problem *p, PetscScalar shift, PetscBool single, MJDFactorOutcome *o)
{
  float as_fortran = 1.5F, as_c = 1.5F;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &as_fortran, 1, MPI_REAL, MPI_SUM, PetscObjectComm((PetscObject)p->A)));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &as_c, 1, MPI_FLOAT, MPI_SUM, PetscObjectComm((PetscObject)p->A)));
  PetscCall(MJDDirectFactor(p->d, p->A, p->B, shift, single, AMPLE, o));
  Expect(o->status == MJD_FACTORED, "the status is %d", (int)o->status);
  Expect(o->single == (single && (!OnMumps(p) || as_fortran == as_c)), "the precision is not the one asked for");
  PetscCall(ExpectSolves(p, shift, PETSC_FALSE, o->single ? 1e-2 : 1e-9));
  PetscCall(ExpectSolves(p, shift, PETSC_TRUE, o->single ? 1e-2 : 1e-9));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solves(Problem *p)
{
  MJDFactorOutcome o;
  MJDForecast      f;

  PetscFunctionBeginUser;
  MJDDirectSetHermitian(p->d, p->spec.hermitian);
  PetscCall(MJDDirectAnalyse(p->d, p->A, p->B, &f));
  for (int single = 1; single >= 0; single--) {
    PetscCall(ExpectFactors(p, p->spec.shift, (PetscBool)single, &o));
    Expect(o.null == p->spec.empty, "%" PetscInt_FMT " null pivots", o.null);
    if (p->spec.back != 0 && !OnMumps(p)) Expect(!o.negative, "the matrix is not definite");
    else
      Expect(o.negative == (p->spec.counted && !o.null ? Below(p) : -1), "%" PetscInt_FMT " negative pivots",
             o.negative);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On an eigenvalue the solution is huge and along the eigenvector, which for the chain at 2 is 1, 0, -1, 0, ... */
static PetscErrorCode OnEigenvalue(Problem *p)
{
  MJDFactorOutcome o;
  PetscScalar     *x;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(p->count + 1, &x));
  for (int single = 0; single < 2; single++) {
    PetscReal sums[2] = {0, 0};

    PetscCall(MJDDirectFactor(p->d, p->A, NULL, 2, (PetscBool)single, AMPLE, &o));
    Expect(o.status == MJD_FACTORED && o.null == 1, "status %d with %" PetscInt_FMT " null pivots", (int)o.status,
           o.null);
    for (PetscInt k = 0; k < p->count; k++) x[k] = p->first + k == 0;
    PetscCall(MJDDirectSolve(p->d, PETSC_FALSE, 1, x, p->count, x, p->count));
    for (PetscInt k = 0; k < p->count; k++) {
      sums[0] += PetscRealPart(x[k]) * cos(PETSC_PI / 2 * (PetscReal)(p->first + k));
      sums[1] += pow(PetscAbsScalar(x[k]), 2);
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
    const PetscReal cosine = fabs(sums[0]) / sqrt(sums[1] * (PetscReal)(p->n + 1) / 2);
    Expect(cosine > 1 - 1e-6, "the cosine of the angle with the eigenvector is %g", cosine);
  }
  PetscCall(PetscFree(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountCalls(void *calls, PetscReal share_done)
{
  ((int *)calls)[share_done == 1]++;
  return PETSC_SUCCESS;
}

/* Copies of the matrices keep the factor. New values, a loss of symmetry and a new pattern are all noticed. */
static PetscErrorCode Reuses(Problem *p)
{
  MJDFactorOutcome o;
  MJDForecast      first, again;
  Problem          copy, other;
  Spec             spec     = p->spec;
  int              calls[2] = {0, 0};

  PetscFunctionBeginUser;
  PetscCall(MJDDirectSetProgress(p->d, CountCalls, calls));
  PetscCall(MJDDirectAnalyse(p->d, p->A, p->B, &first));
  PetscCall(ExpectFactors(p, 0.3, PETSC_TRUE, &o));
  PetscCall(Create(spec, &copy));
  PetscCall(MJDDirectAnalyse(p->d, copy.A, copy.B, &again));
  PetscCall(Destroy(&copy));
  Expect(calls[0] == 2 && calls[1] == 1, "%d phases began and %d ended", calls[0], calls[1]);
  Expect(again.flops == first.flops, "the forecast went from %g to %g", first.flops, again.flops);
  PetscCall(ExpectSolves(p, 0.3, PETSC_FALSE, 1e-2));
  PetscCall(ExpectFactors(p, 0.7, PETSC_TRUE, &o));
  PetscCall(ExpectFactors(p, 0.7 + 0.1 * IMAGINARY, PETSC_TRUE, &o));
  for (int change = 0; change < 2; change++) {
    spec.forward = 1e-7;
    spec.side += change;
    PetscCall(Create(spec, &other));
    MJDDirect own = other.d;
    other.d       = p->d;
    PetscCall(ExpectFactors(&other, 0.3, PETSC_FALSE, &o));
    other.d = own;
    PetscCall(Destroy(&other));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectStatus(const Problem *p, PetscScalar shift, PetscReal budget, MJDFactorStatus status)
{
  MJDFactorOutcome o;

  PetscFunctionBeginUser;
  PetscCall(MJDDirectFactor(p->d, p->A, p->B, shift, PETSC_TRUE, budget, &o));
  Expect(o.status == status, "the status is %d, not %d", (int)o.status, (int)status);
  Expect(MJDDirectSolve(p->d, PETSC_FALSE, 0, NULL, 0, NULL, 0) == PETSC_ERR_ORDER, "a factor is left");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refuses(Problem *p)
{
  MJDFactorOutcome o;

  PetscFunctionBeginUser;
  PetscCall(ExpectFactors(p, 0.3, PETSC_TRUE, &o));
  PetscCall(ExpectStatus(p, 0.3, o.bytes / 2, MJD_FACTOR_TOO_LARGE));
  PetscCall(ExpectStatus(p, NAN, AMPLE, MJD_FACTOR_FAILED));
  PetscCall(ExpectFactors(p, 0.3, PETSC_TRUE, &o));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if !defined(__SANITIZE_ADDRESS__) /* whose allocator ends the program when memory runs out */
/* Takes what the heap has free, as a list of blocks. */
static void **Hoard(void)
{
  void **list = NULL;

  for (void **block; (block = malloc(1 << 20)); list = block) *block = list;
  return list;
}

static void **Release(void **list, int blocks)
{
  for (void **next; list && blocks--; list = next) {
    next = *list;
    free(list);
  }
  return list;
}

/* One rank that factors has little address space left, which the budget does not tell. */
static PetscErrorCode RunsOutOfMemory(Problem *p)
{
  const PetscReal  huge = 0x1p46, left = 3e6;
  struct rlimit    usual, limit;
  PetscReal        share, pages = 0;
  MJDFactorOutcome o;
  char             line[256];

  PetscFunctionBeginUser;
  PetscCall(MJDMemoryShare(PETSC_COMM_WORLD, &share));
  Expect(share > 1e8 && share < huge, "a rank's share is %g bytes", share);
  FILE *file = fopen("/proc/self/statm", "r");
  if (file && fgets(line, sizeof line, file)) pages = strtod(line, NULL);
  Expect(file && !fclose(file) && !getrlimit(RLIMIT_AS, &usual), "the size of the process is not known");
  limit          = usual;
  limit.rlim_cur = (rlim_t)(pages * (PetscReal)sysconf(_SC_PAGESIZE) + left);
  const int limited =
    (p->d->backend == &MJDBackendCentral ? !p->first : p->first + p->count == p->n) && !setrlimit(RLIMIT_AS, &limit);
  const PetscErrorCode shared   = MJDMemoryShare(PETSC_COMM_WORLD, &share);
  void               **hoard    = limited ? Release(Hoard(), 3) : NULL;
  const PetscErrorCode factored = MJDDirectFactor(p->d, p->A, p->B, 0.3, PETSC_FALSE, AMPLE, &o);
  (void)setrlimit(RLIMIT_AS, &usual);
  (void)Release(hoard, INT_MAX);
  Expect(!shared && share > left / 4 && share < 2 * left, "a rank's share is %g bytes with %g left", share, left);
  Expect(!factored && o.status == MJD_FACTOR_TOO_LARGE, "error %d and status %d", (int)factored, (int)o.status);
  PetscCall(ExpectFactors(p, 0.3, PETSC_TRUE, &o));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

/* The sketch is near the exact count, and sees the diameter that the grid has. */
static PetscErrorCode EstimatesFill(Problem *p)
{
  MJDForecast rough, exact;

  PetscFunctionBeginUser;
  PetscCall(MJDDirectEstimate(p->d, p->A, p->B, p->spec.one_way ? PETSC_FALSE : PETSC_TRUE, &rough));
  PetscCall(MJDDirectAnalyse(p->d, p->A, p->B, &exact));
  const PetscReal flops = rough.flops / exact.flops / (PetscDefined(USE_COMPLEX) ? 4 : 1); /* the values are real */
  Expect(flops > 1 / 3.0 && flops < 3, "%g flops were sketched, and %g counted", rough.flops, exact.flops);
  Expect(rough.entries > exact.entries / 3 && rough.entries < 3 * exact.entries,
         "%g entries were sketched, and %g counted", rough.entries, exact.entries);
  Expect(rough.diameter == p->spec.dimensions * (p->spec.side - 1), "the diameter is %g", rough.diameter);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteAttempt(void *attempts, PetscReal share_done)
{
  *(int *)attempts += share_done == 0;
  return PETSC_SUCCESS;
}

/* With a tiny diagonal nearly every pivot is put off, and the factor outgrows what the analysis foresaw. */
static PetscErrorCode Retries(Problem *p)
{
  MJDFactorOutcome o;
  MJDForecast      f;
  int              attempts = 0;

  PetscFunctionBeginUser;
  MJDDirectSetHermitian(p->d, PETSC_TRUE);
  PetscCall(MJDDirectAnalyse(p->d, p->A, p->B, &f));
  PetscCall(MJDDirectSetProgress(p->d, NoteAttempt, &attempts));
  PetscCall(ExpectFactors(p, p->spec.shift, PETSC_FALSE, &o));
  Expect(attempts > 1 || !OnMumps(p), "the first workspace sufficed");
  Expect(o.negative == Below(p), "%" PetscInt_FMT " negative pivots", o.negative);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The same matrix, ordered and factored anew, gives the same solution and leaves the caller's rand() alone.
   On several ranks MUMPS adds up contributions as they arrive, so that only the ordering is the same to the bit.
*/
static PetscErrorCode Repeats(Problem *p)
{
  MJDFactorOutcome o;
  PetscScalar     *x;
  PetscBool        same;
  Problem          twin;
  PetscMPIInt      ranks;

  PetscFunctionBeginUser;
  PetscCall(Create(p->spec, &twin));
  PetscCall(PetscMalloc1(2 * p->count, &x));
  for (int run = 0; run < 2; run++) {
    const Problem *q = run ? &twin : p;
    PetscScalar   *y = x + run * p->count;

    srand(run + 1);
    const int next = rand();
    srand(run + 1);
    for (PetscInt k = 0; k < p->count; k++) y[k] = Wanted(p, p->first + k, 0);
    PetscCall(MJDDirectFactor(q->d, q->A, q->B, q->spec.shift, PETSC_TRUE, AMPLE, &o));
    PetscCall(MJDDirectSolve(q->d, PETSC_FALSE, 1, y, p->count, y, p->count));
    PetscCall(MJDAll(PETSC_COMM_WORLD, rand() == next, &same));
    Expect(same, "the sequence of rand() changed");
  }
  PetscCall(PetscArraycmp(x, x + p->count, p->count, &same));
  PetscCall(MJDAll(PETSC_COMM_WORLD, same, &same));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  Expect(same || ranks > 1, "two runs differ");
  Expect(p->d->forecast.flops == twin.d->forecast.flops, "two orderings differ");
  PetscCall(PetscFree(x));
  PetscCall(Destroy(&twin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(Mat A, PCType type, KSP *ksp)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetType(*ksp, KSPPREONLY));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, type));
  PetscCall(PCFactorSetMatSolverType(pc, "mjd"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One application gives the solution: of a vector, of the transposed system, and of a block. */
static PetscErrorCode ExpectInverse(KSP ksp, Mat A)
{
  PetscReal error[3];
  PetscInt  rows, n;
  Vec       x, b, y;
  Mat       X, B, Y;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(x, &y));
  PetscCall(VecSetRandom(x, NULL));
  for (int transpose = 0; transpose < 2; transpose++) {
    PetscCall((transpose ? MatMultTranspose : MatMult)(A, x, b));
    PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(ksp, b, y));
    PetscCall(VecAXPY(y, -1, x));
    PetscCall(VecNorm(y, NORM_2, &error[transpose]));
  }
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(VecGetSize(x, &n));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, n, 5, NULL, &X));
  PetscCall(MatSetRandom(X, NULL));
  PetscCall(MatDuplicate(X, MAT_DO_NOT_COPY_VALUES, &Y));
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &B));
  PetscCall(KSPMatSolve(ksp, B, Y));
  PetscCall(MatAXPY(Y, -1, X, SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(Y, NORM_FROBENIUS, &error[2]));
  Expect(error[0] + error[1] + error[2] < 1e-8, "the errors are %g, %g and %g", error[0], error[1], error[2]);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As a solver of PETSc's it follows new values, takes a stored triangle, and gives the inertia. */
static PetscErrorCode ServesKSP(Problem *p)
{
  PetscInt negative, zero, positive;
  Mat      triangle, F;
  KSP      ksp;
  PC       pc;

  PetscFunctionBeginUser;
  PetscCall(CreateSolver(p->A, PCLU, &ksp));
  PetscCall(ExpectInverse(ksp, p->A));
  PetscCall(MatShift(p->A, -p->spec.shift));
  PetscCall(ExpectInverse(ksp, p->A));
  PetscCall(KSPDestroy(&ksp));
  if (!p->spec.counted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatSetOption(p->A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatConvert(p->A, MATSBAIJ, MAT_INITIAL_MATRIX, &triangle));
  PetscCall(CreateSolver(triangle, PCCHOLESKY, &ksp));
  PetscCall(ExpectInverse(ksp, p->A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCFactorGetMatrix(pc, &F));
  PetscCall(MatGetInertia(F, &negative, &zero, &positive));
  Expect(negative == Below(p) && !zero && positive == p->n - negative, "%" PetscInt_FMT " negative pivots", negative);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&triangle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailsKSP(Problem *p)
{
  PCFailedReason reason;
  KSP            ksp;
  PC             pc;

  PetscFunctionBeginUser;
  PetscCall(MatShift(p->A, -2));
  for (int allowed = 0; allowed < 2; allowed++) {
    PetscCall(CreateSolver(p->A, PCLU, &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    if (allowed) PetscCall(PCFactorSetShiftType(pc, MAT_SHIFT_NONZERO));
    PetscCall(KSPSetUp(ksp));
    PetscCall(PCGetFailedReason(pc, &reason));
    PetscCall(KSPDestroy(&ksp));
    Expect(reason == (allowed ? PC_NOERROR : PC_FACTOR_NUMERIC_ZEROPIVOT), "the reason is %d", (int)reason);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const struct {
  const char *name;
  PetscErrorCode (*check)(Problem *);
  Spec spec;
} cases[] = {
  {"definite", Solves, {30, 2, .hermitian = 1, .counted = 1}},
  {"indefinite", Solves, {12, 3, .hermitian = 1, .counted = 1, .shift = 1.3}},
  {"dissected", Solves, {22, 3, .hermitian = 1, .counted = 1, .shift = 0.2}},
  {"symmetry_found", Solves, {30, 2, .counted = 1, .shift = 0.7}},
  {"order_one", Solves, {1, 1, .hermitian = 1, .counted = 1, .shift = 3}},
  {"idle_rank", Solves, {20, 2, .idle = 1, .counted = 1}},
  {"unsymmetric", Solves, {30, 2, .forward = 0.1 + 0.2 * IMAGINARY, .mass = 1, .shift = -0.1 + 0.2 * IMAGINARY}},
  {"unsymmetric_pattern", Solves, {30, 2, .one_way = 1, .idle = 1, .shift = 0.3}},
#if defined(PETSC_USE_COMPLEX)
  {"complex_symmetric", Solves, {30, 2, .mass = 1, .hermitian = 1, .shift = 1 + 0.2 * I}},
  {"complex_hermitian", Solves, {30, 2, .forward = 0.2 * I, .back = -0.2 * I, .hermitian = 1, .shift = -0.1}},
#endif
  {"any_units", Solves, {30, 2, .mass = 1, .decades = 30, .counted = 1, .shift = -0.1}},
  {"any_units_unsymmetric", Solves, {30, 2, .forward = 0.2, .mass = 1, .decades = 15, .unlike = 1, .shift = -0.1}},
  {"saddle_point", Solves, {30, 2, .mass = 1, .constraints = 400, .hermitian = 1, .counted = 1}},
  {"saddle_point_any_units", Solves, {30, 2, .mass = 1, .constraints = 400, .decades = 15, .counted = 1}},
  {"saddle_point_unsymmetric",
   Solves,
   {30, 2, .forward = 0.2, .mass = 1, .constraints = 400, .decades = 15, .unlike = 1}},
  {"zero_diagonal", Solves, {400, 1, .hermitian = 1, .counted = 1, .shift = 2}},
  {"empty_rows", Solves, {20, 2, .mass = 1, .empty = 5, .hermitian = 1, .counted = 1}},
  {"empty_rows_unsymmetric", Solves, {20, 2, .forward = 0.2, .mass = 1, .empty = 5}},
  {"on_eigenvalue", OnEigenvalue, {.side = 101, 1}},
  {"reuse", Reuses, {20, 2, .mass = 1}},
  {"sketch_1d", EstimatesFill, {.side = 120, 1}},
  {"sketch_2d", EstimatesFill, {.side = 120, 2}},
  {"sketch_3d", EstimatesFill, {22, 3, .idle = 1}},
  {"sketch_unsymmetric_pattern", EstimatesFill, {14, 3, .one_way = 1}},
  {"retry", Retries, {40, 2, .shift = 4.001}},
  {"repeats", Repeats, {22, 3, .shift = 1.3}},
  {"ksp_symmetric", ServesKSP, {14, 2, .counted = 1, .shift = 1.3}},
  {"ksp_unsymmetric", ServesKSP, {14, 2, .forward = 0.2 + 0.1 * IMAGINARY, .shift = 0.3}},
  {"ksp_singular", FailsKSP, {.side = 101, 1}},
  {"refusals", Refuses, {.side = 20, 2}},
#if !defined(__SANITIZE_ADDRESS__)
  {"out_of_memory", RunsOutOfMemory, {.side = 22, 3}},
#endif
};

static PetscErrorCode Run(size_t k)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(Create(cases[k].spec, &p));
  PetscCall(cases[k].check(&p));
  PetscCall(Destroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscMPIInt ranks;
  int         failed = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(EPSMJDRegister());
  PetscCall(RecordErrors());
  if (omp_set_num_threads) omp_set_num_threads(1); /* threads would add in any order, as ranks do */
  for (int other = 0; other < BACKENDS; other++)
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
#if defined(MJD_HAVE_MUMPS)
      if (other) backend = ranks == 1 ? &MJDBackendMumps : &MJDBackendCentral;
#endif
      const PetscErrorCode error = Run(k);
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s %s%s%s%s\n", error ? "not ok" : "ok", cases[k].name,
                            !other       ? ""
                            : ranks == 1 ? "_with_mumps"
                                         : "_on_the_first_rank",
                            error ? ": " : "", error ? LastError() : ""));
      failed |= error != 0;
    }
  PetscCall(PetscPopErrorHandler());
  PetscCall(PetscFinalize());
  return failed;
}
