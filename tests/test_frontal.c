/* The multifrontal factor of random sparse matrices, against dense arithmetic. `-first K -count N` picks the seeds. */
/* ranks: 1 */
#include "matrix/threads.h"
#include "precond/direct/directimpl.h"
#include "support/expect.h"
#include <petscblaslapack.h>

#define AMPLE 1e10 /* bytes */

typedef enum {
  HERMITIAN,
  SYMMETRIC,
  GENERAL,
  SYMMETRIES
} Symmetry;

typedef enum {
  DOMINANT,
  RANDOM,
  TINY,   /* nearly every pivot must be a 2 x 2 block, or be delayed */
  SADDLE, /* the last third of the rows are constraints */
  ABSENT,
  DIAGONALS
} Diagonal;

typedef struct {
  uint64_t     seed, state;
  PetscInt     n, reach, degree; /* a row has about `degree` entries, at most `reach` from the diagonal */
  Symmetry     symmetry;
  Diagonal     diagonal;
  PetscBool    real;
  PetscScalar *dense;
  PetscReal    norm;
  Mat          A;
} Sample;

static uint64_t Draw(Sample *s, uint64_t choices)
{
  return MJDScramble(s->state++) % choices;
}

static PetscScalar DrawScalar(Sample *s, PetscBool real)
{
  PetscScalar x = 0;

  for (int k = 0; k < (real || !PetscDefined(USE_COMPLEX) ? 1 : 2); k++)
    ((PetscReal *)&x)[k] = (PetscReal)Draw(s, 1U << 30) * 0x1p-29 - 1;
  return x;
}

static PetscScalar *At(const Sample *s, PetscInt i, PetscInt j)
{
  return s->dense + i + (size_t)j * s->n;
}

static void Couple(Sample *s, PetscInt i, PetscInt j, PetscScalar value)
{
  *At(s, i, j) = value;
  if (s->symmetry != GENERAL) *At(s, j, i) = s->symmetry == HERMITIAN ? PetscConj(value) : value;
}

/* Each row gets an entry in a column of its own, so that the matrix is regular. Without symmetry those form cycles. */
static void Fill(Sample *s)
{
  const PetscInt n = s->n, free = s->diagonal == SADDLE ? n - n / 3 : n;

  for (PetscInt i = 0; i < n; i++)
    for (PetscInt k = 0; k < s->degree; k++) {
      const PetscInt j = (i % free + (PetscInt)Draw(s, s->reach + 1)) % free;

      if (j != i) Couple(s, i, j, DrawScalar(s, s->real));
    }
  for (PetscInt i = 0; i < free; i++) {
    const PetscScalar x = DrawScalar(s, s->real || s->symmetry == HERMITIAN);

    *At(s, i, i) = s->diagonal == DOMINANT ? x + 4.0 * s->degree + 2
                   : s->diagonal == TINY   ? 0.003 * x
                   : s->diagonal == ABSENT ? 0
                                           : x;
  }
  for (PetscInt i = free; i < n; i++) *At(s, i, i - free) = *At(s, i - free, i) = 2;
  if (s->diagonal != TINY && s->diagonal != ABSENT) return;
  for (PetscInt i = 0; i < n; i += s->symmetry == GENERAL ? 1 : 2)
    Couple(s, i, s->symmetry == GENERAL ? (i + 1) % n : PetscMin(i + 1, n - 1), 3);
}

static PetscErrorCode Assemble(Sample *s)
{
  PetscInt *lengths;

  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&s->A));
  PetscCall(PetscCalloc1(s->n, &lengths));
  for (PetscInt j = 0; j < s->n; j++)
    for (PetscInt i = 0; i < s->n; i++) lengths[i] += *At(s, i, j) != 0;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, s->n, s->n, 0, lengths, &s->A));
  for (PetscInt j = 0; j < s->n; j++)
    for (PetscInt i = 0; i < s->n; i++)
      if (*At(s, i, j) != 0) PetscCall(MatSetValue(s->A, i, j, *At(s, i, j), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(s->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(s->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatNorm(s->A, NORM_INFINITY, &s->norm));
  PetscCall(PetscFree(lengths));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The seeds run through all kinds of matrix. Unless its order is set, it is small or fills several panels. */
static PetscErrorCode Create(uint64_t seed, PetscInt n, Sample *s)
{
  PetscFunctionBeginUser;
  *s          = (Sample){.seed = seed, .state = seed << 32};
  s->symmetry = (Symmetry)(seed % SYMMETRIES);
  s->diagonal = (Diagonal)(seed % DIAGONALS);
  s->n        = n ? n : 1 + (PetscInt)Draw(s, Draw(s, 2) ? 40 : 450);
  s->reach    = n ? n / 12 : 1 + (PetscInt)Draw(s, s->n);
  s->degree   = n ? 5 : (PetscInt)Draw(s, 7);
  s->real     = Draw(s, 4) == 0 || !PetscDefined(USE_COMPLEX) ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(PetscCalloc1((size_t)s->n * s->n, &s->dense));
  Fill(s);
  PetscCall(Assemble(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Sample *s)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&s->A));
  PetscCall(PetscFree(s->dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues of a Hermitian sample, ascending. The caller frees them. */
static PetscErrorCode DenseSpectrum(const Sample *s, PetscReal **values)
{
  PetscBLASInt n = (PetscBLASInt)s->n, room = 40 * n, info;
  PetscScalar *a, *work;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(4 * n, values));
  PetscCall(PetscMalloc2((size_t)n * n, &a, room, &work));
  PetscCall(PetscArraycpy(a, s->dense, (size_t)n * n));
#if defined(PETSC_USE_COMPLEX)
  LAPACKsyev_("N", "L", &n, a, &n, *values, work, &room, *values + n, &info);
#else
  LAPACKsyev_("N", "L", &n, a, &n, *values, work, &room, &info);
#endif
  Expect(!info, "LAPACK failed");
  PetscCall(PetscFree2(a, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateFactor(const Sample *s, MJDIsa isa, MJDDirect *d)
{
  PetscFunctionBeginUser;
  PetscCall(MJDDirectCreate((PetscObject)s->A, d));
  MJDDirectSetHermitian(*d, s->symmetry == HERMITIAN);
  (*d)->isa = isa;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest |b - M x| / (|M| |x|) of the columns, in the maximum norm, for M = A - shift I or its adjoint */
static PetscErrorCode BackwardError(const Sample *s, PetscReal shift, PetscBool adjoint, PetscInt columns,
                                    const PetscScalar *B, const PetscScalar *X, PetscReal *error)
{
  const PetscBLASInt n = (PetscBLASInt)s->n, k = (PetscBLASInt)columns;
  const PetscScalar  one = 1, minus = -1;
  PetscScalar       *R;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(n * k, &R));
  for (PetscInt i = 0; i < n * k; i++) R[i] = B[i] + shift * X[i];
  BLASgemm_(adjoint ? "C" : "N", "N", &n, &k, &n, &minus, s->dense, &n, X, &n, &one, R, &n);
  *error = 0;
  for (PetscInt j = 0; j < k; j++) {
    PetscReal residual = 0, size = 0;

    for (PetscInt i = j * n; i < (j + 1) * n; i++) {
      residual = MJDFinite(PetscAbsScalar(R[i])) ? fmax(residual, PetscAbsScalar(R[i])) : INFINITY;
      size     = fmax(size, PetscAbsScalar(X[i]));
    }
    if (!(residual <= *error * size * (s->norm + fabs(shift)))) *error = residual / size / (s->norm + fabs(shift));
  }
  PetscCall(PetscFree(R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves with the factor and with its adjoint, for any number of columns. */
static PetscErrorCode ExpectStable(Sample *s, MJDDirect d, PetscReal shift, PetscBool single)
{
  PetscFunctionBeginUser;
  for (int adjoint = 0; adjoint < 2; adjoint++) {
    const PetscInt columns = 1 + (PetscInt)Draw(s, Draw(s, 4) ? 18 : 70);
    PetscScalar   *B, *X;
    PetscReal      error;

    PetscCall(PetscMalloc2(s->n * columns, &B, s->n * columns, &X));
    for (PetscInt i = 0; i < s->n * columns; i++) B[i] = DrawScalar(s, PETSC_FALSE);
    PetscCall(MJDDirectSolve(d, (PetscBool)adjoint, columns, B, s->n, X, s->n));
    PetscCall(BackwardError(s, shift, (PetscBool)adjoint, columns, B, X, &error));
    PetscCall(PetscFree2(B, X));
    Expect(error < 2000 * (single ? FLT_EPSILON : DBL_EPSILON), "seed %d: the backward error is %g in %s precision%s",
           (int)s->seed, error, single ? "single" : "double", adjoint ? " with the adjoint" : "");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectFactor(Sample *s, MJDDirect d, PetscReal shift, PetscBool single, MJDFactorOutcome *o)
{
  PetscFunctionBeginUser;
  PetscCall(MJDDirectFactor(d, s->A, NULL, shift, single, AMPLE, o));
  Expect(o->status == MJD_FACTORED, "seed %d: the status is %d", (int)s->seed, (int)o->status);
  PetscCall(ExpectStable(s, d, shift, single));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The kernels of every instruction set solve stably, and so do the portable ones. */
static PetscErrorCode Solves(Sample *s)
{
  MJDFactorOutcome o;
  MJDDirect        d;

  PetscFunctionBeginUser;
  for (int isa = MJD_ISA_PORTABLE; isa <= (int)MJDWidestIsa(); isa++) {
    PetscCall(CreateFactor(s, (MJDIsa)isa, &d));
    for (int single = 0; single < 2; single++) PetscCall(ExpectFactor(s, d, 0, (PetscBool)single, &o));
    PetscCall(MJDDirectDestroy(&d));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tuned kernels give the portable ones' solution of a well-conditioned system, to rounding. */
static PetscErrorCode MatchesPortable(Sample *s)
{
  const PetscInt   size = s->n * (1 + (PetscInt)Draw(s, 20));
  PetscScalar     *B, *X, *portable;
  MJDFactorOutcome o;
  MJDDirect        d;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc3(size, &B, size, &X, size, &portable));
  for (PetscInt i = 0; i < size; i++) B[i] = (s->norm + 1) * DrawScalar(s, PETSC_FALSE);
  for (int single = 0; single < 2; single++)
    for (int isa = MJD_ISA_PORTABLE; isa <= (int)MJDWidestIsa(); isa++) {
      PetscCall(CreateFactor(s, (MJDIsa)isa, &d));
      PetscCall(MJDDirectFactor(d, s->A, NULL, -1.5 * (s->norm + 1), (PetscBool)single, AMPLE, &o));
      PetscCall(MJDDirectSolve(d, PETSC_FALSE, size / s->n, B, s->n, isa ? X : portable, s->n));
      PetscCall(MJDDirectDestroy(&d));
      for (PetscInt i = 0; isa && i < size; i++)
        Expect(PetscAbsScalar(X[i] - portable[i]) < 20 * (single ? FLT_EPSILON : DBL_EPSILON),
               "seed %d: instruction set %d differs by %g", (int)s->seed, isa, PetscAbsScalar(X[i] - portable[i]));
    }
  PetscCall(PetscFree3(B, X, portable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Several shifts share one analysis. One on an eigenvalue may count that either way, or give no count. */
static PetscErrorCode Counts(Sample *s)
{
  PetscReal       *values;
  MJDFactorOutcome o;
  MJDDirect        d;

  PetscFunctionBeginUser;
  if (s->symmetry != HERMITIAN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DenseSpectrum(s, &values));
  PetscCall(CreateFactor(s, MJDWidestIsa(), &d));
  for (int k = 0; k < 6; k++) {
    const PetscBool single = (PetscBool)(k % 2), on = k >= 4 && s->n > 1 && s->degree;
    const PetscReal shift = k < 2 ? 0 : values[Draw(s, s->n)] + (on ? 0 : 0.01),
                    blur  = (single ? 1e-4 : 1e-12) * s->norm;
    PetscInt least = 0, most = 0;

    for (PetscInt i = 0; i < s->n; i++) {
      least += values[i] < shift - blur;
      most += values[i] < shift + blur;
    }
    PetscCall(ExpectFactor(s, d, shift, single, &o));
    Expect(o.null ? o.negative == -1 && o.null <= most - least : least <= o.negative && o.negative <= most,
           "seed %d: %d negative and %d null pivots, for %d to %d eigenvalues below %g", (int)s->seed, (int)o.negative,
           (int)o.null, (int)least, (int)most, shift);
  }
  PetscCall(MJDDirectDestroy(&d));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows and columns of zeros make null pivots, which leave the solves stable and rule out a count. */
static PetscErrorCode Singular(Sample *s)
{
  const PetscInt   zeros = s->n / 10;
  MJDFactorOutcome o;
  MJDDirect        d;

  PetscFunctionBeginUser;
  if (!zeros) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < zeros; k++)
    for (PetscInt i = 0; i < s->n; i++) *At(s, i, 7 * k) = *At(s, 7 * k, i) = 0;
  PetscCall(Assemble(s));
  PetscCall(CreateFactor(s, MJDWidestIsa(), &d));
  for (int single = 0; single < 2; single++) {
    PetscCall(MJDDirectFactor(d, s->A, NULL, 0, (PetscBool)single, AMPLE, &o));
    Expect(o.status == MJD_FACTORED && o.null >= zeros && o.negative == -1,
           "seed %d: status %d with %d negative and %d null pivots", (int)s->seed, (int)o.status, (int)o.negative,
           (int)o.null);
    if (s->diagonal <= RANDOM) PetscCall(ExpectStable(s, d, 0, (PetscBool)single));
  }
  PetscCall(MJDDirectDestroy(&d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same number of threads gives the same bits, and any number the same pivots. */
static PetscErrorCode SharesWork(Sample *s)
{
  const PetscBool  single    = (PetscBool)Draw(s, 2);
  const int        threads[] = {1, 2, 2, 5, 5};
  PetscScalar     *B, *X;
  MJDFactorOutcome o[5];

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(s->n, &B, 5 * s->n, &X));
  for (PetscInt i = 0; i < s->n; i++) B[i] = DrawScalar(s, PETSC_FALSE);
  for (int k = 0; k < 5; k++) {
    MJDThreadScope scope;
    MJDDirect      d;

    PetscCall(CreateFactor(s, MJDWidestIsa(), &d));
    MJDThreadsBegin(threads[k], false, &scope);
    PetscErrorCode error = ExpectFactor(s, d, 0, single, &o[k]);
    if (!error) error = MJDDirectSolve(d, PETSC_FALSE, 1, B, s->n, X + k * s->n, s->n);
    MJDThreadsEnd(&scope);
    PetscCall(error);
    PetscCall(MJDDirectDestroy(&d));
    Expect(o[k].negative == o[0].negative && o[k].bytes == o[0].bytes, "seed %d: %d threads choose other pivots",
           (int)s->seed, threads[k]);
    if (k && threads[k] == threads[k - 1])
      Expect(!memcmp(X + k * s->n, X + (k - 1) * s->n, s->n * sizeof *X), "seed %d: two runs differ", (int)s->seed);
  }
  PetscCall(PetscFree2(B, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without delays the forecast is the budget that it takes. With them a smaller budget is refused, never exceeded. */
static PetscErrorCode KeepsBudget(Sample *s)
{
  MJDFactorOutcome o;
  MJDForecast      f;
  MJDDirect        d;

  PetscFunctionBeginUser;
  PetscCall(CreateFactor(s, MJDWidestIsa(), &d));
  PetscCall(MJDDirectAnalyse(d, s->A, NULL, &f));
  for (int single = 0; single < 2; single++) {
    PetscCall(MJDDirectFactor(d, s->A, NULL, 0, (PetscBool)single, 0.99 * f.peak[single], &o));
    Expect(o.status == MJD_FACTOR_TOO_LARGE && o.bytes == f.peak[single], "seed %d: it fits in less", (int)s->seed);
    PetscCall(MJDDirectFactor(d, s->A, NULL, 0, (PetscBool)single, f.peak[single], &o));
    if (s->diagonal == DOMINANT)
      Expect(o.status == MJD_FACTORED && o.bytes <= f.bytes[single] && o.bytes > 0.95 * f.bytes[single],
             "seed %d: status %d with %g bytes, for %g predicted", (int)s->seed, (int)o.status, o.bytes,
             f.bytes[single]);
    else Expect((o.status == MJD_FACTORED) == (o.bytes <= f.peak[single]), "seed %d: %g bytes", (int)s->seed, o.bytes);
  }
  PetscCall(MJDDirectDestroy(&d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interrupt(void *share, PetscReal share_done)
{
  if (share_done < 1) *(PetscReal *)share = share_done;
  return share_done > 0 && share_done < 1 ? PETSC_ERR_SIG : PETSC_SUCCESS;
}

/* A long factorization reports its progress, ends if the monitor says so, and can be begun again. */
static PetscErrorCode IsInterrupted(Sample *s)
{
  MJDFactorOutcome o;
  MJDDirect        d;
  PetscReal        share = 0;

  PetscFunctionBeginUser;
  s->reach  = s->n;
  s->degree = 30;
  Fill(s);
  PetscCall(Assemble(s));
  PetscCall(CreateFactor(s, MJDWidestIsa(), &d));
  PetscCall(MJDDirectSetProgress(d, Interrupt, &share));
  PetscCall(MJDDirectFactor(d, s->A, NULL, 0, PETSC_TRUE, AMPLE, &o));
  Expect(o.status == MJD_FACTOR_INTERRUPTED, "the monitor was not obeyed");
  Expect(share > 0 && share < 1 && !MJDDirectHasFactor(d), "it ended at the share %g", share);
  PetscCall(MJDDirectSetProgress(d, NULL, NULL));
  PetscCall(ExpectFactor(s, d, 0, PETSC_TRUE, &o));
  PetscCall(MJDDirectDestroy(&d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const struct {
  const char *name;
  PetscErrorCode (*check)(Sample *);
  PetscInt seeds, n;
} cases[] = {
  {"solves", Solves, 120, 0},
  {"portable_twins", MatchesPortable, 30, 0},
  {"inertia", Counts, 90, 0},
  {"singular", Singular, 45, 0},
  {"threads", SharesWork, 7, 1100},
  {"budget", KeepsBudget, 5, 900},
  {"interruption", IsInterrupted, 1, 2400},
};

static PetscErrorCode Run(size_t k)
{
  PetscInt first = 0, count = cases[k].seeds;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
  for (PetscInt seed = first; seed < first + (cases[k].n ? PetscMin(count, cases[k].seeds) : count); seed++) {
    Sample s;

    PetscCall(Create(seed, cases[k].n, &s));
    PetscCall(cases[k].check(&s));
    PetscCall(Destroy(&s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  int failed = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(RecordErrors());
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    const PetscErrorCode error = Run(k);

    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s %s%s%s\n", error ? "not ok" : "ok", cases[k].name, error ? ": " : "",
                          error ? LastError() : ""));
    failed |= error != 0;
  }
  PetscCall(PetscPopErrorHandler());
  PetscCall(PetscFinalize());
  return failed;
}
