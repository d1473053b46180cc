/* Extends the Krylov decomposition by a block: Lanczos steps for a Hermitian problem, and Arnoldi steps otherwise. */
#include "davidson/krylov/krylovimpl.h"

#define MOST_PASSES 5
#define LEAST_PIVOT 1e-14 /* a smaller share of a column's squared norm is lost in the rounding of the Gram matrix */
#define CLEAN_PIVOT 1e-8  /* a smaller share magnifies the rounding errors of a pass more than 10^4 times */
#define CLEAN_PASS  0.5   /* a pass that removes more than this, beside what it leaves, passes on the errors of V */

PetscErrorCode MJDValueListAppend(MJDValueList *list, MJDRitzValue value)
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(list->count + 1) * sizeof(MJDRitzValue), &list->ritz));
  list->ritz[list->count++] = value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B <- B + alpha A */
static void Add(PetscInt rows, PetscInt columns, PetscScalar alpha, MJDDense A, MJDDense B)
{
  for (PetscInt j = 0; j < columns; j++)
    for (PetscInt i = 0; i < rows; i++) *MJDAt(B, i, j) += alpha * *MJDAt(A, i, j);
}

/* Makes room for `limit` locked and active vectors, and keeps those that are there. */
PetscErrorCode MJDKrylovReserve(MJDKrylov *krylov, PetscInt limit)
{
  const PetscInt block = krylov->request.block;
  MJDDense       H     = {0};

  PetscFunctionBegin;
  if (limit <= krylov->limit) PetscFunctionReturn(PETSC_SUCCESS);
  if (krylov->V) PetscCall(BVResize(krylov->V, limit + block, PETSC_TRUE));
  else {
    PetscCall(BVDuplicateResize(krylov->request.fixed.bv, limit + block, &krylov->V));
    PetscCall(BVDuplicateResize(krylov->V, block, &krylov->W));
    PetscCall(BVDuplicate(krylov->W, &krylov->BW));
  }
  PetscCall(MJDDenseCreate(limit + block, limit, &H));
  MJDDenseCopy(krylov->m + block, krylov->m, krylov->H, H);
  PetscCall(PetscFree(krylov->H.entries));
  krylov->H     = H;
  krylov->limit = limit;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W <- K^-1 W */
static PetscErrorCode Invert(MJDKrylov *krylov)
{
  MJDColumns W;

  PetscFunctionBegin;
  PetscCall(MJDLeadingDimension(krylov->W, &W.stride));
  PetscCall(BVGetArray(krylov->W, &W.entries));
  PetscCall(MJDPreconditionerApplyBlock(krylov->request.K, PETSC_FALSE, krylov->request.block, W));
  PetscCall(BVRestoreArray(krylov->W, &W.entries));
  if (krylov->request.K->broken) krylov->broken = PETSC_TRUE;
  krylov->steps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W = T N */
static PetscErrorCode Apply(MJDKrylov *krylov)
{
  MJDPencil     *pencil = krylov->pencil;
  const MJDSlice next   = {krylov->V, MJDKrylovSize(krylov), krylov->request.block};

  PetscFunctionBegin;
  if (krylov->inverted && krylov->metric) PetscCall(MJDSliceCopy(MJDLeading(krylov->BW, next.count), krylov->W, 0));
  else PetscCall(MJDSliceApply(pencil, krylov->inverted ? &pencil->B : &pencil->A, next, krylov->W, 0));
  PetscCall(Invert(krylov));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Overwrites the Gram matrix G with an upper triangular F for which F^H F = G, and sets `inverse` to F^-1. A pivot that
   is lost in rounding, beside the squared norms `before` of the columns, is raised; a later pass then sees what is
   left of that column. Returns the least share that a pivot has of its column.
*/
static PetscReal Cholesky(PetscInt count, const PetscReal *before, MJDDense G, MJDDense inverse)
{
  PetscReal least = 1;

  for (PetscInt j = 0; j < count; j++) {
    for (PetscInt i = 0; i <= j; i++) {
      for (PetscInt k = 0; k < i; k++) *MJDAt(G, i, j) -= PetscConj(*MJDAt(G, k, i)) * *MJDAt(G, k, j);
      if (i < j) *MJDAt(G, i, j) /= *MJDAt(G, i, i);
    }
    const PetscReal share = PetscMax(PetscRealPart(*MJDAt(G, j, j)) / before[j], LEAST_PIVOT);

    least           = PetscMin(least, share);
    *MJDAt(G, j, j) = PetscSqrtReal(share * before[j]);
    for (PetscInt i = j + 1; i < count; i++) *MJDAt(G, i, j) = *MJDAt(inverse, i, j) = 0;
    for (PetscInt i = j; i >= 0; i--) {
      PetscScalar sum = i == j;

      for (PetscInt k = i + 1; k <= j; k++) sum -= *MJDAt(G, i, k) * *MJDAt(inverse, k, j);
      *MJDAt(inverse, i, j) = sum / *MJDAt(G, i, i);
    }
  }
  return least;
}

/* The small matrices of an orthonormalization. Its input is V coefficients + W triangle, apart from fixed vectors. */
typedef struct {
  MJDDense   coefficients, triangle;
  MJDDense   overlap, product; /* with the fixed vectors and then with V */
  MJDDense   G, inverse;
  PetscReal *squares;
} Orthonormalization;

/*
   G = W^H B W, and its diagonal. A column that has vanished, because the Krylov space is invariant in its direction, is
   replaced by a random one.
*/
static PetscErrorCode Measure(MJDKrylov *krylov, Orthonormalization *o)
{
  const MJDSlice W        = MJDLeading(krylov->W, krylov->request.block);
  PetscBool      vanished = PETSC_TRUE;
  Vec            w;

  PetscFunctionBegin;
  for (int attempt = 0; vanished && !krylov->broken; attempt++) {
    if (krylov->metric) PetscCall(MJDSliceApply(krylov->pencil, &krylov->pencil->B, W, krylov->BW, 0));
    PetscCall(MJDSliceDot(W, krylov->metric ? MJDLeading(krylov->BW, W.count) : W, o->G));
    vanished = PETSC_FALSE;
    for (PetscInt j = 0; j < W.count; j++) {
      o->squares[j] = PetscRealPart(*MJDAt(o->G, j, j));
      if (o->squares[j] > DBL_MIN && MJDFinite(o->squares[j])) continue;
      if (attempt || !(fabs(o->squares[j]) <= DBL_MIN)) krylov->broken = PETSC_TRUE;
      vanished = PETSC_TRUE;
      PetscCall(BVGetColumn(krylov->W, j, &w));
      PetscCall(MJDRandomize(krylov->pencil, w));
      PetscCall(BVRestoreColumn(krylov->W, j, &w));
      for (PetscInt k = 0; k < W.count; k++) *MJDAt(o->triangle, j, k) *= DBL_EPSILON * DBL_EPSILON;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W <- W F^-1 for the Cholesky factor F of G. Ranks whose CPUs round differently must use the same F. */
static PetscErrorCode Normalize(MJDKrylov *krylov, Orthonormalization *o, PetscReal *share)
{
  const PetscInt block = krylov->request.block;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(o->G.entries, (PetscMPIInt)(block * block), MPIU_SCALAR, 0, krylov->pencil->comm));
  *share = Cholesky(block, o->squares, o->G, o->inverse);
  PetscCall(MJDSliceRotate(MJDLeading(krylov->W, block), o->inverse, block));
  PetscCall(MJDDenseMult(PETSC_FALSE, block, block, block, o->G, o->triangle, o->product));
  MJDDenseCopy(block, block, o->product, o->triangle);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One pass of block Gram-Schmidt against the fixed vectors and `size` columns of V. Pythagoras gives the new G. */
static PetscErrorCode Project(MJDKrylov *krylov, PetscInt size, Orthonormalization *o, PetscBool *clean)
{
  const PetscInt block = krylov->request.block, rows = krylov->request.fixed.count + size;
  const MJDSlice W = MJDLeading(krylov->W, block), bases[] = {krylov->request.fixed, MJDLeading(krylov->V, size)};
  const MJDDense overlaps[] = {o->overlap, MJDFrom(o->overlap, bases[0].count, 0)};
  PetscReal      share, removed = 0;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++)
    PetscCall(MJDSliceDot(bases[k], krylov->metric ? MJDLeading(krylov->BW, block) : W, overlaps[k]));
  for (int k = 0; k < 2; k++) PetscCall(MJDSliceMult(-1.0, bases[k], overlaps[k], 1.0, W));
  PetscCall(MJDDenseMult(PETSC_FALSE, size, block, block, overlaps[1], o->triangle, o->product));
  Add(size, block, 1.0, o->product, o->coefficients);
  PetscCall(MJDDenseMult(PETSC_TRUE, block, block, rows, o->overlap, o->overlap, o->product));
  Add(block, block, -1.0, o->product, o->G);
  PetscCall(Normalize(krylov, o, &share));
  PetscCall(MJDDenseMult(PETSC_FALSE, rows, block, block, o->overlap, o->inverse, o->product));
  for (PetscInt j = 0; j < block; j++) removed = hypot(removed, MJDDenseNormalize(rows, MJDAt(o->product, 0, j)));
  PetscCall(MJDAll(krylov->pencil->comm, share > CLEAN_PIVOT && removed < CLEAN_PASS, clean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Orthonormalizes W against the fixed vectors and `size` columns of V, and stores it after those. Unless its entries
   are NULL, `column` gets the coefficients of W in the columns of V that follow the locked ones.
*/
static PetscErrorCode Append(MJDKrylov *krylov, PetscInt size, MJDDense column)
{
  const PetscInt     block = krylov->request.block, locked = krylov->locked.count;
  const PetscInt     rows   = krylov->request.fixed.count + size + block;
  Orthonormalization o      = {0};
  MJDDense *const    tall[] = {&o.coefficients, &o.overlap, &o.product}, *square[] = {&o.triangle, &o.G, &o.inverse};
  PetscBool          clean = PETSC_FALSE;
  PetscReal          share;

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++) PetscCall(MJDDenseCreate(rows, block, tall[k]));
  for (int k = 0; k < 3; k++) PetscCall(MJDDenseCreate(block, block, square[k]));
  PetscCall(PetscMalloc1(block, &o.squares));
  MJDDenseSetIdentity(block, block, o.triangle);
  PetscCall(Measure(krylov, &o));
  for (int pass = 0; !clean && !krylov->broken; pass++) {
    PetscCall(Project(krylov, size, &o, &clean));
    PetscCall(Measure(krylov, &o));
    if (!clean && pass + 1 == MOST_PASSES) krylov->broken = PETSC_TRUE;
  }
  if (!krylov->broken) { /* A second Cholesky factor takes out the rounding errors of the first. */
    PetscCall(Normalize(krylov, &o, &share));
    if (krylov->metric) PetscCall(MJDSliceRotate(MJDLeading(krylov->BW, block), o.inverse, block));
    PetscCall(MJDSliceCopy(MJDLeading(krylov->W, block), krylov->V, size));
    for (PetscInt j = 0; j < block; j++) krylov->log_scale += PetscLogReal(PetscAbsScalar(*MJDAt(o.triangle, j, j)));
    MJDDenseCopy(block, block, o.triangle, MJDFrom(o.coefficients, size, 0));
    if (column.entries) Add(size + block - locked, block, 1.0, MJDFrom(o.coefficients, locked, 0), column);
  }
  for (int k = 0; k < 3; k++) PetscCall(PetscFree(tall[k]->entries));
  for (int k = 0; k < 3; k++) PetscCall(PetscFree(square[k]->entries));
  PetscCall(PetscFree(o.squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the seeds in turn to the orthonormal columns of N, each as long as those are, and leaves the sums in W. */
static PetscErrorCode AddSeeds(MJDKrylov *krylov, MJDSlice seeds)
{
  PetscReal own, seed;

  PetscFunctionBegin;
  PetscCall(MJDColumnNorm(krylov->W, 0, &own));
  for (PetscInt j = 0; j < seeds.count; j++) {
    PetscCall(MJDColumnNorm(seeds.bv, seeds.first + j, &seed));
    if (seed > DBL_MIN)
      PetscCall(
        MJDSliceAdd(own / seed, (MJDSlice){seeds.bv, seeds.first + j, 1}, krylov->W, j % krylov->request.block));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Empties U, and makes N from K^-1 times random vectors. If B is singular, powers of T then take out the eigenvectors
   of the infinite eigenvalues, and one power those of penalties, which the rounding of a cancellation would leave too
   large in the user's units. For the evidence, each product with T is a step whose Ritz values are zero.
*/
PetscErrorCode MJDKrylovStart(MJDKrylov *krylov, MJDSlice seeds)
{
  const PetscInt block  = krylov->request.block;
  const PetscInt powers = krylov->request.singular ? MJD_PURIFICATIONS : krylov->pencil->chance ? 1 : 0;
  Vec            w;

  PetscFunctionBegin;
  krylov->m = krylov->coupled = krylov->discarded.count = 0;
  krylov->log_scale                                     = 0;
  PetscCall(PetscArrayzero(krylov->H.entries, (size_t)krylov->H.ld * krylov->limit));
  for (PetscInt j = 0; j < block; j++) {
    PetscCall(BVGetColumn(krylov->W, j, &w));
    PetscCall(MJDRandomize(krylov->pencil, w));
    PetscCall(BVRestoreColumn(krylov->W, j, &w));
  }
  PetscCall(Invert(krylov));
  PetscCall(AddSeeds(krylov, seeds));
  for (PetscInt power = 0; power <= powers && !krylov->broken; power++) {
    if (power) PetscCall(Apply(krylov));
    PetscCall(Append(krylov, krylov->locked.count, (MJDDense){0}));
    for (PetscInt j = 0; j < block && krylov->inverted; j++)
      PetscCall(MJDValueListAppend(&krylov->discarded, (MJDRitzValue){0}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The Lanczos recurrence: W <- W - U C^H - N (N^H B W). It reads only the columns that N is coupled to, and leaves so
   little of V in W that one pass over all of V removes the rest.
*/
static PetscErrorCode Recur(MJDKrylov *krylov, MJDDense column)
{
  const PetscInt m = krylov->m, block = krylov->request.block, first = krylov->coupled;
  const MJDSlice W = MJDLeading(krylov->W, block), next = {krylov->V, MJDKrylovSize(krylov), block};

  PetscFunctionBegin;
  for (PetscInt j = 0; j < block; j++)
    for (PetscInt i = first; i < m; i++) *MJDAt(column, i, j) = PetscConj(*MJDAt(krylov->H, m + j, i));
  PetscCall(MJDSliceDot(krylov->metric ? MJDLeading(krylov->BW, block) : next, W, MJDFrom(column, m, 0)));
  PetscCall(MJDSliceMult(-1.0, (MJDSlice){krylov->V, krylov->locked.count + first, m + block - first},
                         MJDFrom(column, first, 0), 1.0, W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* N joins U, and what is new in T N becomes the next block. */
PetscErrorCode MJDKrylovStep(MJDKrylov *krylov)
{
  const PetscInt block  = krylov->request.block;
  const MJDDense column = MJDFrom(krylov->H, 0, krylov->m);

  PetscFunctionBegin;
  PetscCall(Apply(krylov));
  PetscCall(PetscLogEventBegin(MJD_Expand, 0, 0, 0, 0));
  if (krylov->pencil->hermitian) PetscCall(Recur(krylov, column));
  PetscCall(Append(krylov, MJDKrylovSize(krylov) + block, column));
  krylov->coupled = krylov->m;
  krylov->m += block;
  PetscCall(PetscLogEventEnd(MJD_Expand, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
