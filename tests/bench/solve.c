/*
   Solves one built-in model with any EPS type, and prints the answer and its cost as a line of JSON.

     -model NAME -size N[,N[,N]]  the problem
     -perturb D                   add at most D to each diagonal entry
     -warm                        solve the unperturbed problem first, and go on from its EPS and its eigenvectors
     -matrix_free                 use the model's own shell
     -shell                       hide A behind a shell that can only multiply, and count its products
     -save_matrix FILE            write A as PETSc binary, and solve nothing
*/
#include <sys/resource.h>
#include <slepcmjd.h>
#include "apps/command/models.h"
#include "compat.h"

typedef struct {
  Mat        A;
  PetscInt64 products;
} Counter;

/* Running totals of this rank */
typedef struct {
  PetscLogDouble seconds, messages, bytes, reductions;
} Meter;

static PetscErrorCode ReadMeter(Meter *meter)
{
  PetscFunctionBeginUser;
  *meter = (Meter){0};
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscTime(&meter->seconds));
#if defined(PETSC_USE_LOG)
  meter->messages   = petsc_isend_ct + petsc_send_ct;
  meter->bytes      = petsc_isend_len + petsc_send_len;
  meter->reductions = petsc_allreduce_ct + petsc_gather_ct + petsc_scatter_ct; /* broadcasts count as reductions */
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest resident size so far, in bytes */
static double PeakMemory(void)
{
  struct rusage usage;

  getrusage(RUSAGE_SELF, &usage);
  return 1024 * (double)usage.ru_maxrss;
}

static PetscErrorCode MatMult_Counter(Mat shell, Vec x, Vec y)
{
  Counter *counter;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &counter));
  PetscCall(MatMult(counter->A, x, y));
  counter->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateShell(Counter *counter, Mat *shell)
{
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(counter->A, &n, NULL));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, counter, shell));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT, (MJDFunction)MatMult_Counter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateModel(Mat *A, Mat *B)
{
  char      name[32] = "";
  PetscInt  sizes[MODEL_MAX_SIZES], count = MODEL_MAX_SIZES;
  Model     model;
  PetscBool matrix_free = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-model", name, sizeof name, NULL));
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-size", sizes, &count, NULL));
  PetscCall(ModelSelect(PETSC_COMM_WORLD, name, count, sizes, &model));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-matrix_free", &matrix_free, NULL));
  *B = NULL;
  PetscCall(matrix_free ? ModelCreateShell(PETSC_COMM_WORLD, &model, A)
                        : ModelAssemble(PETSC_COMM_WORLD, &model, A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A(i, i) += size cos(i^2), which looks random and is the same on any number of ranks */
static PetscErrorCode Perturb(Mat A, PetscReal size)
{
  PetscInt first, last;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  for (PetscInt i = first; i < last; i++)
    PetscCall(MatSetValue(A, i, i, size * PetscCosReal((PetscReal)i * (PetscReal)i), ADD_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(Mat A, Mat B, EPS *eps)
{
  PetscFunctionBeginUser;
  PetscCall(EPSCreate(PETSC_COMM_WORLD, eps));
  PetscCall(EPSSetOperators(*eps, A, B));
  PetscCall(EPSSetFromOptions(*eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The converged pairs among the nev wanted ones, or all of an interval */
static PetscErrorCode CountPairs(EPS eps, PetscInt *count)
{
  PetscInt nev;
  EPSWhich which;

  PetscFunctionBeginUser;
  PetscCall(EPSGetDimensions(eps, &nev, NULL, NULL));
  PetscCall(EPSGetConverged(eps, count));
  PetscCall(EPSGetWhichEigenpairs(eps, &which));
  if (which != EPS_ALL) *count = PetscMin(*count, nev);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindEigenvectors(EPS eps, Mat A, PetscInt *count, Vec **vectors)
{
  Vec like;

  PetscFunctionBeginUser;
  PetscCall(EPSSolve(eps));
  PetscCall(CountPairs(eps, count));
  PetscCheck(*count, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "The unperturbed problem gave no vector to start from");
  PetscCall(MatCreateVecs(A, &like, NULL));
  PetscCall(VecDuplicateVecs(like, *count, vectors));
  for (PetscInt k = 0; k < *count; k++) PetscCall(EPSGetEigenvector(eps, k, (*vectors)[k], NULL));
  PetscCall(VecDestroy(&like));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each pair: the real part, the imaginary part, and |Ax - kBx| recomputed from the matrices */
static PetscErrorCode PrintPairs(EPS eps)
{
  PetscInt count;

  PetscFunctionBeginUser;
  PetscCall(CountPairs(eps, &count));
  for (PetscInt k = 0; k < count; k++) {
    PetscScalar re, im;
    PetscReal   residual;

    PetscCall(EPSGetEigenvalue(eps, k, &re, &im));
    PetscCall(EPSComputeError(eps, k, EPS_ERROR_ABSOLUTE, &residual));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s[%.16e, %.16e, %.3e]", k ? ", " : "", (double)PetscRealPart(re),
                          (double)(PetscImaginaryPart(re) + PetscRealPart(im)), (double)residual));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The clock covers the solver's set-up and solve. Memory is that of rank 0; the counts are the most of any rank. */
static PetscErrorCode SolveAndReport(EPS eps, const Counter *counter, double idle_memory)
{
  Meter              before, after;
  EPSConvergedReason reason;
  PetscBool          ours;
  PetscInt64         products;
  PetscInt           order, iterations;
  const char        *summary = "";

  PetscFunctionBeginUser;
  PetscCall(ReadMeter(&before));
  PetscCall(EPSSolve(eps));
  PetscCall(ReadMeter(&after));
  PetscLogDouble counts[] = {after.messages - before.messages, after.bytes - before.bytes,
                             after.reductions - before.reductions};
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, 3, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscCall(EPSGetConvergedReason(eps, &reason));
  PetscCall(EPSGetIterationNumber(eps, &iterations));
  PetscCall(MatGetSize(counter->A, &order, NULL));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSMJD, &ours));
  products = counter->products;
  if (ours && !products) PetscCall(EPSMJDGetProductCount(eps, &products));
  if (ours) PetscCall(EPSMJDGetSummary(eps, &summary));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "{\"converged\": %s, \"summary\": \"%s\", \"order\": %" PetscInt_FMT
                        ", \"iterations\": %" PetscInt_FMT ", \"products\": %" PetscInt64_FMT
                        ", \"seconds\": %.6e, \"peak_memory\": %.0f, \"idle_memory\": %.0f"
                        ", \"messages\": %.0f, \"message_bytes\": %.0f, \"reductions\": %.0f, \"pairs\": [",
                        reason > 0 ? "true" : "false", summary, order, iterations, products,
                        after.seconds - before.seconds, PeakMemory(), idle_memory, counts[0], counts[1], counts[2]));
  PetscCall(PrintPairs(eps));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "]}\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(Mat A, Mat B, double idle_memory)
{
  Counter   counter = {A, 0};
  PetscBool warm = PETSC_FALSE, hidden = PETSC_FALSE;
  PetscReal change = 0;
  PetscInt  count  = 0;
  Vec      *start  = NULL;
  Mat       shell  = NULL;
  EPS       eps;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-warm", &warm, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-shell", &hidden, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-perturb", &change, NULL));
  if (hidden) PetscCall(CreateShell(&counter, &shell));
  PetscCall(CreateSolver(hidden ? shell : A, B, &eps));
  if (warm) PetscCall(FindEigenvectors(eps, A, &count, &start));
  counter.products = 0;
  if (change != 0.0) PetscCall(Perturb(A, change));
  PetscCall(EPSSetOperators(eps, hidden ? shell : A, B));
  if (warm) PetscCall(EPSSetInitialSpace(eps, count, start));
  if (warm) PetscCall(VecDestroyVecs(count, &start));
  PetscCall(SolveAndReport(eps, &counter, idle_memory));
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Save(Mat A, const char *path)
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_WRITE, &viewer));
  PetscCall(MatView(A, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char   path[PETSC_MAX_PATH_LEN] = "";
  double idle_memory;
  Mat    A, B;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPSMJDRegister());
  idle_memory = PeakMemory();
  PetscCall(PetscOptionsGetString(NULL, NULL, "-save_matrix", path, sizeof path, NULL));
  PetscCall(CreateModel(&A, &B));
  PetscCall(path[0] ? Save(A, path) : Measure(A, B, idle_memory));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&B));
  PetscCall(SlepcFinalize());
  return 0;
}
