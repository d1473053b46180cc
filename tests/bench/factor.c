/*
   Times the complete factor of A - shift B and its solves, and prints a line of JSON.

     -model NAME -size N[,N[,N]]  a built-in model
     -A FILE [-B FILE]            or matrices in PETSc's binary format
     -shift S, -hermitian         the shift, and whether the pencil is Hermitian
     -mumps                       use MUMPS, on the same ordering
     -double                      factor in double precision
     -isa portable|avx2|avx512    the kernels
     -threads N                   of the factor (1)
     -repeat N                    report the least of N times (3)
*/
#include "apps/command/models.h"
#include "matrix/threads.h"
#include "precond/direct/directimpl.h"
#if defined(__GLIBC__)
  #include <malloc.h>
#endif

void sgemm_(const char *, const char *, const PetscBLASInt *, const PetscBLASInt *, const PetscBLASInt *, const float *,
            const float *, const PetscBLASInt *, const float *, const PetscBLASInt *, const float *, float *,
            const PetscBLASInt *);

static const PetscInt widths[] = {1, 2, 4, 8, 16, 32};

typedef struct {
  Mat         A, B;
  PetscScalar shift;
  PetscBool   single;
  PetscInt    n, repeat;
  MJDDirect   d;
} Bench;

static PetscErrorCode Load(const char *option, Mat *M)
{
  char        path[PETSC_MAX_PATH_LEN];
  PetscBool   given;
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, option, path, sizeof path, &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_READ, &viewer));
  PetscCall(MatCreate(PETSC_COMM_WORLD, M));
  PetscCall(MatLoad(*M, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreatePencil(Mat *A, Mat *B)
{
  char     name[32] = "";
  PetscInt sizes[MODEL_MAX_SIZES], count = MODEL_MAX_SIZES;
  Model    model;

  PetscFunctionBeginUser;
  PetscCall(Load("-A", A));
  PetscCall(Load("-B", B));
  if (*A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsGetString(NULL, NULL, "-model", name, sizeof name, NULL));
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-size", sizes, &count, NULL));
  PetscCall(ModelSelect(PETSC_COMM_WORLD, name, count, sizes, &model));
  PetscCall(ModelAssemble(PETSC_COMM_WORLD, &model, A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A field of /proc/self/status in bytes, or 0 where there is none */
static double Resident(const char *field)
{
  FILE  *file = fopen("/proc/self/status", "r");
  char   line[256];
  double bytes = 0;

  while (file && fgets(line, sizeof line, file))
    if (!strncmp(line, field, strlen(field))) bytes = 1024 * strtod(line + strlen(field), NULL);
  if (file) (void)fclose(file);
  return bytes;
}

/* Makes the present resident size the peak. */
static void ForgetPeak(void)
{
  FILE *file = fopen("/proc/self/clear_refs", "w");

#if defined(__GLIBC__)
  (void)malloc_trim(0);
#endif
  if (!file) return;
  (void)fputs("5", file);
  (void)fclose(file);
}

/* The operations of sgemm in a second */
static PetscErrorCode MeasureBlas(double *rate)
{
  const PetscBLASInt n   = 1200;
  const float        one = 1;
  float             *a, *c;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(n * n, &a, n * n, &c));
  for (int k = 0; k < n * n; k++) a[k] = (float)(k % 7);
  *rate = 0;
  for (int k = 0; k < 3; k++) {
    const double began = MPI_Wtime();

    sgemm_("N", "T", &n, &n, &n, &one, a, &n, a, &n, &one, c, &n);
    *rate = fmax(*rate, 2.0 * n * n * n / (MPI_Wtime() - began));
  }
  PetscCall(PetscFree2(a, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints the least time of a solve of each width, and the relative residual of one column. */
static PetscErrorCode TimeSolves(const Bench *b)
{
  const size_t n = b->n, most = widths[PETSC_STATIC_ARRAY_LENGTH(widths) - 1];
  PetscScalar *X, *Y;
  PetscReal    size, residual;
  Vec          x, y, r;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(n * most, &X, n * most, &Y));
  for (size_t k = 0; k < n * most; k++) X[k] = (PetscReal)(MJDScramble(k) >> 11) * 0x1p-52 - 1;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\"solves\": {"));
  for (size_t w = 0; w < PETSC_STATIC_ARRAY_LENGTH(widths); w++) {
    double least = INFINITY;

    for (PetscInt k = 0; k < 2 * b->repeat; k++) {
      const double began = MPI_Wtime();

      PetscCall(MJDDirectSolve(b->d, PETSC_FALSE, widths[w], X, b->n, Y, b->n));
      least = fmin(least, MPI_Wtime() - began);
    }
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s\"%" PetscInt_FMT "\": %.3g", w ? ", " : "", widths[w], least));
  }
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, b->n, X, &x));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, b->n, Y, &y));
  PetscCall(VecDuplicate(x, &r));
  PetscCall(VecNorm(x, NORM_2, &size));
  PetscCall(b->B ? MatMult(b->B, y, r) : VecCopy(y, r));
  PetscCall(VecAXPBY(r, -1, -b->shift, x));
  PetscCall(MatMultAdd(b->A, y, r, r));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "}, \"residual\": %.2g", (double)(residual / size)));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&r));
  PetscCall(PetscFree2(X, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateFactor(Bench *b)
{
  const char *const sets[]    = {"portable", "avx2", "avx512"};
  PetscBool         hermitian = PETSC_FALSE, mumps = PETSC_FALSE;
  PetscInt          isa = MJDWidestIsa();

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-hermitian", &hermitian, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-mumps", &mumps, NULL));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-isa", sets, MJDWidestIsa() + 1, &isa, NULL));
  PetscCall(MJDDirectDestroy(&b->d));
  PetscCall(MJDDirectCreate((PetscObject)b->A, &b->d));
  MJDDirectSetHermitian(b->d, hermitian);
  b->d->isa = (MJDIsa)isa;
  if (mumps) PetscCall(MJDDirectChangeSolver(b->d, &mumps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each factor is the first after its analysis, and so pays for its fresh memory. */
static PetscErrorCode TimeFactor(Bench *b)
{
  double           analysis = INFINITY, seconds = INFINITY, peak = 0, rate = 0;
  MJDForecast      forecast = {0};
  MJDFactorOutcome outcome  = {0};

  PetscFunctionBeginUser;
  PetscCall(MeasureBlas(&rate));
  ForgetPeak();
  const double before = Resident("VmRSS:");
  for (PetscInt k = 0; k < b->repeat; k++) {
    PetscCall(CreateFactor(b));
    double began = MPI_Wtime();
    PetscCall(MJDDirectAnalyse(b->d, b->A, b->B, &forecast));
    analysis = fmin(analysis, MPI_Wtime() - began);
    ForgetPeak();
    began = MPI_Wtime();
    PetscCall(MJDDirectFactor(b->d, b->A, b->B, b->shift, b->single, PETSC_MAX_REAL, &outcome));
    seconds = fmin(seconds, MPI_Wtime() - began);
    if (!k) peak = Resident("VmHWM:") - before;
    PetscCheck(outcome.status == MJD_FACTORED, PETSC_COMM_WORLD, PETSC_ERR_LIB, "The factorization failed");
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "\"solver\": \"%s\", \"order\": %" PetscInt_FMT ", \"flops\": %.3g, \"sgemm\": %.3g, "
                        "\"analysis\": %.3g, \"seconds\": %.3g, \"bytes\": %.3g, \"peak\": %.3g, \"predicted\": %.3g, ",
                        outcome.solver, b->n, (double)forecast.flops, rate, analysis, seconds, (double)outcome.bytes,
                        peak, (double)forecast.peak[b->single ? 1 : 0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Bench          b         = {.repeat = 3};
  PetscBool      in_double = PETSC_FALSE;
  PetscInt       threads   = 1;
  MJDThreadScope scope;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(CreatePencil(&b.A, &b.B));
  PetscCall(MatGetSize(b.A, &b.n, NULL));
  PetscCall(PetscOptionsGetScalar(NULL, NULL, "-shift", &b.shift, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-double", &in_double, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-repeat", &b.repeat, NULL));
  b.single = in_double ? PETSC_FALSE : PETSC_TRUE;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{"));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-threads", &threads, NULL));
  MJDThreadsBegin((int)threads, false, &scope);
  PetscCall(TimeFactor(&b));
  PetscCall(TimeSolves(&b));
  MJDThreadsEnd(&scope);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "}\n"));
  PetscCall(MJDDirectDestroy(&b.d));
  PetscCall(MatDestroy(&b.A));
  PetscCall(MatDestroy(&b.B));
  PetscCall(PetscFinalize());
  return 0;
}
