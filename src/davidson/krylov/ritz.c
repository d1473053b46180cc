/* The Ritz pairs of the Krylov decomposition: which of them are wanted, and which have converged. */
#include "davidson/krylov/krylovimpl.h"

#define CLOSE_VALUES PETSC_SQRT_MACHINE_EPSILON /* of |H|: LAPACK may decline to swap Ritz values that near */

static PetscErrorCode Reserve(MJDKrylov *krylov)
{
  MJDExtraction *extraction = &krylov->extraction;

  PetscFunctionBegin;
  PetscCall(MJDDenseCreate(krylov->m, krylov->m, &extraction->Y));
  PetscCall(MJDDenseCreate(krylov->m, krylov->m, &krylov->S));
  PetscCall(MJDDenseCreate(krylov->request.block, krylov->m, &krylov->R));
  if (extraction->room >= krylov->m) PetscFunctionReturn(PETSC_SUCCESS);
  extraction->room = krylov->limit;
  PetscCall(PetscFree3(extraction->ritz, krylov->pairs, krylov->accuracy));
  PetscCall(PetscCalloc3(extraction->room, &extraction->ritz, extraction->room, &krylov->pairs, extraction->room,
                         &krylov->accuracy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lower triangle of H stands for it. The values come in ascending order, so the largest lie at both ends. */
static PetscErrorCode SolveHermitian(MJDKrylov *krylov, PetscScalar *values)
{
  const PetscInt m = krylov->m;
  const MJDDense S = krylov->S;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < m; j++) {
    *MJDAt(S, j, j) = PetscRealPart(*MJDAt(krylov->H, j, j));
    for (PetscInt i = j + 1; i < m; i++) *MJDAt(S, j, i) = PetscConj(*MJDAt(S, i, j) = *MJDAt(krylov->H, i, j));
  }
  PetscCall(MJDSolveHermitian(krylov->extraction.ds, m, S, values, S));
  for (PetscInt j = 0, low = 0, high = m - 1; j < m; j++) {
    const PetscInt next = -PetscRealPart(values[low]) > PetscRealPart(values[high]) ? low++ : high--;

    krylov->extraction.ritz[j] = (MJDRitzValue){.value = PetscRealPart(values[next]), .width = 1};
    MJDDenseCopy(m, 1, MJDFrom(S, 0, next), MJDFrom(krylov->extraction.Y, 0, j));
  }
  PetscCall(PetscArrayzero(S.entries, (size_t)m * m));
  for (PetscInt j = 0; j < m; j++) *MJDAt(S, j, j) = MJDScalar(krylov->extraction.ritz[j].value);
  krylov->extraction.sorted = m;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveGeneral(MJDKrylov *krylov, PetscScalar *re, PetscScalar *im, PetscInt *rank)
{
  const PetscInt m          = krylov->m;
  MJDExtraction *extraction = &krylov->extraction;
  PetscReal      largest    = 0;

  PetscFunctionBegin;
  PetscCall(MJDDSPrepare(extraction->ds, DSNHEP, m));
  PetscCall(MJDDSExchange(extraction->ds, DS_MAT_A, PETSC_FALSE, m, krylov->H));
  PetscCall(MJDSolveGeneral(extraction->ds, re, im));
  for (PetscInt j = 0; j < m; j++) {
    const MJDComplex mu = MJDJoin(re[j], im[j]);

    extraction->ritz[j] =
      (MJDRitzValue){.value = mu, .width = j && extraction->ritz[j - 1].width == 2 ? 0 : MJDWidth(mu)};
    largest = PetscMax(largest, cabs(mu));
  }
  for (PetscInt j = 0; j < m; j++)
    for (PetscInt i = 0; i < m; i++) rank[j] += MJDKrylovMagnitude(krylov, i) > MJDKrylovMagnitude(krylov, j);
  PetscCall(MJDSchurReorder(m, m, CLOSE_VALUES * largest, rank, extraction));
  PetscCall(MJDDSExchange(extraction->ds, DS_MAT_Q, PETSC_TRUE, m, extraction->Y));
  PetscCall(MJDDSExchange(extraction->ds, DS_MAT_A, PETSC_TRUE, m, krylov->S));
  for (PetscInt j = 0; j < m; j++)
    for (PetscInt i = j + PetscMax(extraction->ritz[j].width, 1); i < m; i++) *MJDAt(krylov->S, i, j) = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ranks whose CPUs round differently take the first one's results, so that all decide alike. */
static PetscErrorCode Solve(MJDKrylov *krylov)
{
  const PetscInt m = krylov->m, block = krylov->request.block;
  MPI_Comm       comm = krylov->pencil->comm;
  PetscScalar   *re, *im;
  PetscInt      *rank;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(m, &re, m, &im, m, &rank));
  PetscCall(krylov->pencil->hermitian ? SolveHermitian(krylov, re) : SolveGeneral(krylov, re, im, rank));
  PetscCall(PetscFree3(re, im, rank));
  PetscCall(MJDDenseMult(PETSC_FALSE, block, m, m, MJDFrom(krylov->H, m, 0), krylov->extraction.Y, krylov->R));
  PetscCallMPI(MPI_Bcast(krylov->extraction.Y.entries, (PetscMPIInt)(m * m), MPIU_SCALAR, 0, comm));
  PetscCallMPI(MPI_Bcast(krylov->S.entries, (PetscMPIInt)(m * m), MPIU_SCALAR, 0, comm));
  PetscCallMPI(MPI_Bcast(krylov->R.entries, (PetscMPIInt)(block * m), MPIU_SCALAR, 0, comm));
  PetscCallMPI(MPI_Bcast(krylov->extraction.ritz, (PetscMPIInt)(m * sizeof(MJDRitzValue)), MPI_BYTE, 0, comm));
  PetscCallMPI(MPI_Bcast(&krylov->extraction.sorted, 1, MPIU_INT, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The locked and active values whose magnitude is `least` or more */
PetscInt MJDKrylovCountFrom(const MJDKrylov *krylov, PetscReal least)
{
  PetscInt count = 0;

  for (PetscInt j = 0; j < krylov->locked.count; j++) count += cabs(krylov->locked.ritz[j].value) >= least;
  for (PetscInt j = 0; j < krylov->m; j++) count += MJDKrylovMagnitude(krylov, j) >= least;
  return count;
}

/*
   Takes the largest locked and active values, up to their wanted number or to the reach. The eigenvalues of the pencil
   differ from those of T by the blur, so under a blur the set goes on to a wider gap, and its edge lies in that.
*/
static PetscErrorCode Select(MJDKrylov *krylov)
{
  const MJDKrylovRequest *request = &krylov->request;
  const PetscInt          size    = MJDKrylovSize(krylov);
  const PetscReal         least   = request->reach > 0 ? 1 / request->reach : 0;
  PetscReal              *magnitudes;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(size, &magnitudes));
  for (PetscInt j = 0; j < size; j++)
    magnitudes[j] = j < krylov->m ? MJDKrylovMagnitude(krylov, j) : cabs(krylov->locked.ritz[j - krylov->m].value);
  PetscCall(PetscSortReal(size, magnitudes));
  PetscReal edge  = PetscMax(size >= request->wanted ? magnitudes[size - request->wanted] : 0, least);
  krylov->blur    = request->blur + request->offset * edge;
  krylov->counted = edge == least || krylov->blur > 0;
  krylov->extra   = 0;
  for (PetscInt j = size - 1; j >= 0 && magnitudes[j] * (1 + 4 * krylov->blur) > edge; j--) {
    krylov->extra += magnitudes[j] < edge;
    edge = PetscMin(edge, magnitudes[j]);
  }
  PetscCall(PetscFree(magnitudes));
  krylov->edge = edge / (1 + 2 * krylov->blur);
  for (krylov->wanted = krylov->m; krylov->wanted && MJDKrylovMagnitude(krylov, krylov->wanted - 1) < edge;)
    krylov->wanted--;
  krylov->wanted = MJDWhole(&krylov->extraction, krylov->wanted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MJDComplex Eigenvalue(const MJDKrylov *krylov, MJDComplex mu)
{
  return !krylov->inverted ? mu : mu != 0.0 ? krylov->request.K->shift + 1 / mu : INFINITY;
}

/*
   All residuals are combinations of the columns of B N. This is a pair whose vector is the first column v of N, and
   whose residual is B v. It tells how the user's convergence test weighs such vectors.
*/
static PetscErrorCode MeasureModel(MJDKrylov *krylov, MJDPair *model)
{
  MJDPencil *pencil = krylov->pencil;
  MJDVec     v = {.width = 1}, Bv = v;
  PetscReal  length, image;

  PetscFunctionBegin;
  if (!krylov->metric) PetscCall(MJDSliceApply(pencil, &pencil->B, MJDLeading(krylov->W, 1), krylov->BW, 0));
  PetscCall(MJDColumnNorm(krylov->W, 0, &length));
  PetscCall(MJDColumnNorm(krylov->BW, 0, &image));
  *model = (MJDPair){.theta    = Eigenvalue(krylov, krylov->edge),
                     .residual = image / length,
                     .weight   = krylov->metric ? 1 / (length * length) : image / length};
  PetscCall(BVGetColumn(krylov->W, 0, &v.part[0]));
  PetscCall(BVGetColumn(krylov->BW, 0, &Bv.part[0]));
  PetscCall(MJDPencilWeigh(pencil, &v, length, &Bv, model));
  PetscCall(BVRestoreColumn(krylov->BW, 0, &Bv.part[0]));
  PetscCall(BVRestoreColumn(krylov->W, 0, &v.part[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Estimates the pair of the pencil that the Ritz pair (mu, y) with the residual N r gives, and the accuracy that it
   needs. With a finite pole its vector is x = T y / mu, and A x - lambda B x = -B N r / mu^2. Otherwise that is B N r.
*/
static PetscErrorCode Estimate(MJDKrylov *krylov, const MJDPair *model, PetscInt j)
{
  const PetscReal mu    = MJDKrylovMagnitude(krylov, j);
  const PetscReal slope = krylov->inverted ? 1 / mu : mu; /* takes |r| / |mu| to a multiple of the model's residual */
  MJDPair        *pair  = &krylov->pairs[j];

  PetscFunctionBegin;
  *pair       = *model;
  pair->width = krylov->extraction.ritz[j].width;
  pair->theta = pair->key = Eigenvalue(krylov, krylov->extraction.ritz[j].value);
  if (mu > 0) {
    pair->residual *= slope * MJDKrylovResidual(krylov, j) / mu;
    pair->shown *= slope * MJDKrylovResidual(krylov, j) / mu;
  }
  PetscCall(MJDJudge(krylov->request.criterion, 1, pair));
  pair->converged            = PETSC_FALSE; /* only a true residual can tell */
  const PetscReal unit       = KRYLOV_STRICTNESS * slope * model->residual;
  const PetscReal attainable = PetscMax(MJDRoundingOf(pair->size) / unit, KRYLOV_BLUR_SHARE * krylov->request.blur);
  krylov->accuracy[j] =
    mu > 0 && unit > 0 ? PetscMax(PetscMin(pair->goal / unit, KRYLOV_LEAST_ACCURACY), attainable) : 0;
  krylov->accuracy[j] = PetscClipInterval(krylov->accuracy[j], MJD_EPS, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDKrylovExtract(MJDKrylov *krylov)
{
  MJDPair model;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Extract, 0, 0, 0, 0));
  PetscCall(Reserve(krylov));
  PetscCall(Solve(krylov));
  PetscCall(Select(krylov));
  PetscCall(MeasureModel(krylov, &model));
  for (PetscInt j = 0; j < krylov->m; j++) PetscCall(Estimate(krylov, &model, j));
  PetscCallMPI(MPI_Bcast(krylov->accuracy, (PetscMPIInt)krylov->m, MPIU_REAL, 0, krylov->pencil->comm));
  krylov->converged = 0;
  krylov->shortfall = 0;
  for (PetscInt j = 0; j < krylov->wanted; j += krylov->extraction.ritz[j].width) {
    const PetscReal excess = MJDKrylovResidual(krylov, j) / (krylov->accuracy[j] * MJDKrylovMagnitude(krylov, j));

    if (excess <= 1 && krylov->converged == j) krylov->converged += krylov->extraction.ritz[j].width;
    krylov->shortfall += excess <= 1 ? 0 : log(PetscMin(1 / MJD_EPS, excess));
  }
  PetscCall(PetscLogEventEnd(MJD_Extract, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
