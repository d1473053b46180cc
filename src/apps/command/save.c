/* Eigenvectors as Matrix Market, NumPy or PETSc binary, and the convergence history as CSV. */
#include "output.h"

typedef enum {
  FILE_PETSC,
  FILE_MARKET,
  FILE_NUMPY
} FileKind;

typedef struct {
  FileKind kind;
  bool     is_complex;
} Format;

static void WriteBigEndian(Output *output, uint64_t bits, size_t count)
{
  unsigned char bytes[sizeof bits];

  for (size_t k = count; k-- > 0; bits >>= 8) bytes[k] = (unsigned char)bits;
  OutputWrite(output, bytes, count);
}

/* NumPy gets its numbers in little-endian order. */
static void WriteReal(Output *output, Format format, double value)
{
  uint64_t bits;

  memcpy(&bits, &value, sizeof bits);
  WriteBigEndian(output, format.kind == FILE_NUMPY ? __builtin_bswap64(bits) : bits, sizeof bits);
}

static void WriteValues(Output *output, Format format, PetscInt count, const PetscScalar xr[], const PetscScalar xi[])
{
  for (PetscInt i = 0; i < count; i++) {
    const double re = PetscRealPart(xr[i]), im = PetscImaginaryPart(xr[i]) + PetscRealPart(xi[i]);

    if (format.kind != FILE_MARKET) {
      WriteReal(output, format, re);
      if (format.is_complex) WriteReal(output, format, im);
    } else if (format.is_complex) OutputPrint(output, "%.17g %.17g\n", re, im);
    else OutputPrint(output, "%.17g\n", re);
  }
}

/* Writes xr + i xi. Rank 0 takes one rank's part at a time; its own part is the longest, so that is the room it
   needs. */
static PetscErrorCode WriteColumn(Output *output, Format format, Vec xr, Vec xi)
{
  PetscScalar    *re, *im;
  const PetscInt *ranges;
  PetscMPIInt     ranks, rank, tag, count;
  const MPI_Comm  comm = PetscObjectComm((PetscObject)xr);

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(PetscCommGetNewTag(comm, &tag));
  PetscCall(VecGetOwnershipRanges(xr, &ranges));
  PetscCall(PetscMPIIntCast(ranges[rank + 1] - ranges[rank], &count));
  PetscCall(VecGetArray(xr, &re));
  PetscCall(VecGetArray(xi, &im));
  if (rank == 0) {
    WriteValues(output, format, count, re, im);
    for (PetscMPIInt source = 1; source < ranks; source++) {
      PetscCallMPI(MPI_Recv(re, count, MPIU_SCALAR, source, tag, comm, MPI_STATUS_IGNORE));
      PetscCallMPI(MPI_Recv(im, count, MPIU_SCALAR, source, tag, comm, MPI_STATUS_IGNORE));
      WriteValues(output, format, ranges[source + 1] - ranges[source], re, im);
    }
  } else {
    PetscCallMPI(MPI_Ssend(re, count, MPIU_SCALAR, 0, tag, comm));
    PetscCallMPI(MPI_Ssend(im, count, MPIU_SCALAR, 0, tag, comm));
  }
  PetscCall(VecRestoreArray(xi, &im));
  PetscCall(VecRestoreArray(xr, &re));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Format ChooseFormat(const char *path, const Result *result)
{
  Format format = {FILE_PETSC, PetscDefined(USE_COMPLEX)};

  if (HasSuffix(path, ".mtx") || HasSuffix(path, ".mtx.gz")) format.kind = FILE_MARKET;
  if (HasSuffix(path, ".npy") || HasSuffix(path, ".npy.gz")) format.kind = FILE_NUMPY;
  for (PetscInt k = 0; k < result->count && format.kind != FILE_PETSC; k++)
    format.is_complex |= result->pairs[k].im != 0;
  return format;
}

/* Version 1.0 of .npy: 10 bytes that end in the length of the dictionary, which is padded to align the data. */
static void WriteNumpyHeader(Output *output, Format format, const Problem *problem, const Result *result)
{
  char          text[128 - 10];
  const uint8_t start[] = {0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, sizeof text, 0};

  snprintf(text, sizeof text,
           "{'descr': '<%s', 'fortran_order': True, 'shape': (%" PetscInt_FMT ", %" PetscInt_FMT "), }",
           format.is_complex ? "c16" : "f8", problem->order, result->count);
  OutputWrite(output, start, sizeof start);
  OutputPrint(output, "%-*s\n", (int)sizeof text - 1, text);
}

static void WriteMarketHeader(Output *output, Format format, const Problem *problem, const Result *result)
{
  OutputPrint(output, "%%%%MatrixMarket matrix array %s general\n", format.is_complex ? "complex" : "real");
  OutputPrint(output, "%% Each column is an eigenvector. The real and imaginary parts of the eigenvalues:\n");
  for (PetscInt k = 0; k < result->count; k++)
    OutputPrint(output, "%% %.17g %.17g\n", result->pairs[k].re, result->pairs[k].im);
  OutputPrint(output, "%" PetscInt_FMT " %" PetscInt_FMT "\n", problem->order, result->count);
}

PetscErrorCode SaveVectors(const char *path, bool left, EPS eps, const Problem *problem, const Result *result)
{
  const Format format = ChooseFormat(path, result);
  Output       output;
  Vec          xr, xi;

  PetscFunctionBeginUser;
  if (!result->count) {
    Warn("there are no eigenvectors, so %s is not written", path);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCreateVecs(problem->A, &xr, &xi));
  OutputOpen(&output, path);
  if (format.kind == FILE_MARKET) WriteMarketHeader(&output, format, problem, result);
  if (format.kind == FILE_NUMPY) WriteNumpyHeader(&output, format, problem, result);
  for (PetscInt k = 0; k < result->count; k++) {
    PetscCall(left ? EPSGetLeftEigenvector(eps, k, xr, xi) : EPSGetEigenvector(eps, k, xr, xi));
    if (format.kind == FILE_PETSC) {
      /* A real Vec cannot hold a conjugate pair's vector x, so the pair is stored as Re x, then Im x = -Im conj(x). */
      if (!PetscDefined(USE_COMPLEX) && result->pairs[k].im < 0) PetscCall(VecAXPBY(xr, -1, 0, xi));
      WriteBigEndian(&output, VEC_FILE_CLASSID, sizeof(PetscInt));
      WriteBigEndian(&output, (uint64_t)problem->order, sizeof(PetscInt));
    }
    PetscCall(WriteColumn(&output, format, xr, xi));
  }
  PetscCall(VecDestroy(&xr));
  PetscCall(VecDestroy(&xi));
  PetscCall(OutputCommit(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt       iteration, converged;
  PetscReal      error; /* estimated, of the first pair that has not converged; NaN if there is none */
  PetscInt64     products;
  PetscLogDouble seconds;
} Step;

static PetscErrorCode RecordStep(EPS eps, PetscInt its, PetscInt nconv, PETSC_UNUSED PetscScalar *eigr,
                                 PETSC_UNUSED PetscScalar *eigi, PetscReal *errest, PetscInt nest, void *context)
{
  History *history = context;
  Step    *step;

  PetscFunctionBeginUser;
  PetscCall(PetscSegBufferGet(history->steps, 1, &step));
  *step = (Step){.iteration = its,
                 .converged = nconv,
                 .error     = nconv < nest ? errest[nconv] : NAN,
                 .seconds   = MPI_Wtime() - history->start};
  PetscCall(CountProducts(eps, &step->products));
  history->count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HistoryRecord(EPS eps, History *history)
{
  PetscFunctionBeginUser;
  *history = (History){.start = MPI_Wtime()};
  PetscCall(PetscSegBufferCreate(sizeof(Step), 256, &history->steps));
  PetscCall(EPSMonitorSet(eps, RecordStep, history, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also frees the history. What a solver does not provide is left empty. */
PetscErrorCode HistorySave(const char *path, History *history)
{
  Output output;
  Step  *steps;

  PetscFunctionBeginUser;
  PetscCall(PetscSegBufferExtractInPlace(history->steps, &steps));
  OutputOpen(&output, path);
  OutputPrint(&output, "iteration,converged,error,products,seconds\n");
  for (size_t k = 0; k < history->count; k++) {
    OutputPrint(&output, "%" PetscInt_FMT ",%" PetscInt_FMT ",", steps[k].iteration, steps[k].converged);
    if (isfinite(steps[k].error)) OutputPrint(&output, "%.6e", steps[k].error);
    OutputPrint(&output, ",");
    if (steps[k].products >= 0) OutputPrint(&output, "%lld", (long long)steps[k].products);
    OutputPrint(&output, ",%.6f\n", steps[k].seconds);
  }
  PetscCall(PetscSegBufferDestroy(&history->steps));
  PetscCall(OutputCommit(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
