/*
   The test space of harmonic extraction: an orthonormal basis W of (A - tau B) V, or of B V for an infinite tau.

   For a finite tau the factors of (A - tau B) V = W R hold all that A V does, so W takes its place.
*/
#include "davidson/space.h"
#include <slepcblaslapack.h>

#define CLEAN_IMAGE 1e-3 /* a column of B V that adds less than this share of the norm of B adds too much rounding */
#define SLIGHT      1e-5 /* a change of W whose square, by which it departs from orthonormal, does no harm */
#define MOST_PASSES 4

/*
   Orthonormalizes column j of W, which is that of B V. A null vector of B in V leaves little but rounding there.
   W must stay orthogonal to Z all the same, or the projected pencil is singular; where nothing is left, A V stands in.
*/
static PetscErrorCode OrthonormalizeImage(MJDSpace *space, PetscInt j)
{
  PetscReal norm;
  PetscBool dependent;

  PetscFunctionBegin;
  PetscCall(BVOrthonormalizeColumn(space->W, j, PETSC_FALSE, &norm, &dependent));
  if (!dependent && norm > CLEAN_IMAGE * space->pencil->B.norm) PetscFunctionReturn(PETSC_SUCCESS);
  if (dependent || norm <= MJD_NULL_IMAGE * space->pencil->B.norm)
    PetscCall(MJDSliceCopy((MJDSlice){space->AV, j, 1}, space->W, j));
  PetscCall(MJDSpaceDeflate(space, PETSC_TRUE, 0, (MJDSlice){space->W, j, 1}));
  PetscCall(BVSetActiveColumns(space->W, 0, space->size));
  PetscCall(BVOrthonormalizeColumn(space->W, j, PETSC_TRUE, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X <- X S^-1 with orthonormal columns. Where nothing is left of one, a random one gets no weight. */
static PetscErrorCode FactorBlock(MJDPencil *pencil, MJDSlice X, MJDDense S)
{
  PetscReal norm;
  Vec       x;

  PetscFunctionBegin;
  PetscCall(BVSetActiveColumns(X.bv, 0, X.count));
  for (PetscInt j = 0; j < X.count; j++) {
    PetscCall(BVOrthogonalizeColumn(X.bv, j, MJDAt(S, 0, j), &norm, NULL));
    for (PetscInt i = j; i < X.count; i++) *MJDAt(S, i, j) = i == j && norm > DBL_MIN ? norm : 0;
    if (!(norm > DBL_MIN)) {
      PetscCall(BVGetColumn(X.bv, j, &x));
      PetscCall(MJDRandomize(pencil, x));
      PetscCall(BVRestoreColumn(X.bv, j, &x));
      PetscCall(BVOrthogonalizeColumn(X.bv, j, NULL, &norm, NULL));
    }
    PetscCall(BVScaleColumn(X.bv, j, 1 / norm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends X to the first `first` columns of W, by block Gram-Schmidt, and its coefficients to R. */
static PetscErrorCode Absorb(MJDSpace *space, PetscInt first, MJDSlice X)
{
  const MJDSlice W = MJDLeading(space->W, first);
  const MJDDense C = space->scratch[0], step = space->scratch[1], R = MJDFrom(space->R, 0, first);
  const MJDDense S = MJDFrom(C, first, 0), corner = MJDFrom(R, first, 0);
  PetscReal      overlap = 1;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < X.count; j++)
    for (PetscInt i = 0; i < space->room; i++) *MJDAt(R, i, j) = i == first + j;
  for (int pass = 0; pass < MOST_PASSES && overlap > 0.25; pass++) { /* X = W C + X' S in each */
    PetscCall(MJDSliceDot(W, X, C));
    PetscCall(MJDSliceMult(-1.0, W, C, 1.0, X));
    overlap = pass ? 0 : 1;
    for (PetscInt j = 0; j < X.count; j++) {
      overlap += PetscRealPart(MJDDenseForm(first, MJDAt(C, 0, j), (MJDDense){0}, MJDAt(C, 0, j)));
      for (PetscInt i = 0; i < X.count; i++) *MJDAt(S, i, j) = i == j;
    }
    if (overlap > MJD_EPS) PetscCall(FactorBlock(space->pencil, X, S));
    PetscCall(MJDDenseMult(PETSC_FALSE, first + X.count, X.count, X.count, C, corner, step));
    for (PetscInt j = 0; j < X.count; j++)
      for (PetscInt i = 0; i < first + X.count; i++)
        *MJDAt(R, i, j) = *MJDAt(step, i, j) + (i < first ? *MJDAt(R, i, j) : 0);
  }
  PetscCall(MJDSliceCopy(X, space->W, first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Extends W to the columns from `first` on, which AV still holds as images. */
PetscErrorCode MJDExtendTestSpace(MJDSpace *space, PetscInt first)
{
  const PetscBool finite = MJDFinite(cabs(space->tau));
  PetscReal       norm;

  PetscFunctionBegin;
  for (PetscInt j = first; j < space->size; j++) { /* BV would blame NaN on the inner product */
    PetscCall(MJDColumnNorm(finite ? space->AV : space->BV, j, &norm));
    PetscCheck(MJDFinite(norm), space->pencil->comm, PETSC_ERR_FP, MJD_NOT_FINITE);
  }
  for (PetscInt j = first; j < space->size && finite; j += space->width) {
    const PetscInt count = PetscMin(space->width, space->size - j);

    PetscCall(MJDSliceCopy((MJDSlice){space->AV, j, count}, space->work, 0));
    PetscCall(MJDSliceAdd(-MJDTestOffset(space), (MJDSlice){space->BV, j, count}, space->work, 0));
    PetscCall(Absorb(space, j, MJDLeading(space->work, count)));
  }
  if (finite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDSliceCopy((MJDSlice){space->BV, first, space->size - first}, space->W, first));
  PetscCall(BVSetActiveColumns(space->W, 0, space->size));
  for (PetscInt j = first; j < space->size; j++) PetscCall(OrthonormalizeImage(space, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With R Y = Q R' for an orthonormal Q, W <- W Q is the test space of V Y. Leaves Q in scratch[1]. */
PetscErrorCode MJDRotateTestSpace(MJDSpace *space, MJDDense Y, PetscInt count)
{
  const MJDDense Q = space->scratch[1];
  PetscBLASInt   m = (PetscBLASInt)space->size, n = (PetscBLASInt)count, ld = (PetscBLASInt)Q.ld, info;
  PetscScalar   *reflectors;
  MJDRotation    rotation = MJDPlainRotation(m, count, Q);

  PetscFunctionBegin;
  PetscCall(MJDDenseMult(PETSC_FALSE, m, count, m, space->R, Y, space->scratch[0]));
  MJDDenseCopy(m, count, space->scratch[0], Q);
  PetscCall(PetscMalloc1(2 * count, &reflectors));
  PetscCallBLAS("LAPACKgeqrf", LAPACKgeqrf_(&m, &n, Q.entries, &ld, reflectors, reflectors + count, &n, &info));
  PetscCallBLAS("LAPACKorgqr", LAPACKorgqr_(&m, &n, &n, Q.entries, &ld, reflectors, reflectors + count, &n, &info));
  PetscCall(PetscFree(reflectors));
  PetscCall(MJDRotationCheapen(space->pencil->comm, &rotation));
  if (!rotation.rank) /* ranks with different CPUs may choose different signs */
    PetscCallMPI(MPI_Bcast(Q.entries, (PetscMPIInt)(count * Q.ld), MPIU_SCALAR, 0, space->pencil->comm));
  PetscCall(PetscArrayzero(space->R.entries, (size_t)space->R.ld * count));
  PetscCall(MJDDenseMult(PETSC_TRUE, count, count, m, Q, space->scratch[0], space->R));
  PetscCallMPI(MPI_Bcast(space->R.entries, (PetscMPIInt)(count * space->R.ld), MPIU_SCALAR, 0, space->pencil->comm));
  PetscCall(MJDRotationApply(&rotation, space->W));
  PetscCall(MJDRotationDestroy(&rotation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M -= change, both of order m */
static void Subtract(PetscInt m, MJDDense change, MJDDense M)
{
  for (PetscInt j = 0; j < m; j++)
    for (PetscInt i = 0; i < m; i++) *MJDAt(M, i, j) -= *MJDAt(change, i, j);
}

static PetscReal Frobenius(PetscInt rows, PetscInt columns, MJDDense M)
{
  PetscReal sum = 0;

  for (PetscInt j = 0; j < columns; j++)
    sum += PetscRealPart(MJDDenseForm(rows, MJDAt(M, 0, j), (MJDDense){0}, MJDAt(M, 0, j)));
  return sqrt(sum);
}

/*
   Deflates W R by the last locked eigenvectors Q of a Hermitian pencil, unless that is more than a slight change.
   G = Q^H W is about as small as their residuals. With their images Z = W H + Y, where Y is orthogonal to W,

     (W - Z G) R = (W - Y G) (I - H G) R + O(|G|^2),

   and W - Y G is orthonormal to that order too. Y takes the place of the residuals in `work`.
*/
PetscErrorCode MJDDeflateTestSpace(MJDSpace *space, PetscInt newly_locked, PetscBool *done)
{
  const PetscInt m = space->size, k = newly_locked;
  const MJDSlice W = MJDLeading(space->W, m), Y = MJDLeading(space->work, k);
  const MJDDense G = space->scratch[0], H = space->scratch[1], WB = space->projected[MJD_PROJECTED_B].matrix;
  MJDDense       part = {0}, change = {0};
  PetscReal      size;

  PetscFunctionBegin;
  PetscCall(MJDSliceDot((MJDSlice){space->Q, space->locked - k, k}, W, G));
  PetscCall(MJDSliceNorm((MJDSlice){space->Z, space->locked - k, k}, &size));
  *done = size * Frobenius(k, m, G) < SLIGHT;
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDSliceCopy((MJDSlice){space->Z, space->locked - k, k}, space->work, 0));
  PetscCall(MJDSliceDot(W, Y, H));
  PetscCall(MJDSliceMult(-1.0, W, H, 1.0, Y));
  PetscCall(MJDSliceMult(-1.0, Y, G, 1.0, W));

  PetscCall(MJDDenseCreate(k, m, &part));
  PetscCall(MJDDenseCreate(m, m, &change));
  PetscCall(MJDDenseMult(PETSC_FALSE, k, m, m, G, space->R, part));
  PetscCall(MJDDenseMult(PETSC_FALSE, m, m, k, H, part, change));
  Subtract(m, change, space->R);
  PetscCall(MJDSliceDot(Y, MJDLeading(space->BV, m), part));
  PetscCall(MJDDenseMult(PETSC_TRUE, m, m, k, G, part, change));
  Subtract(m, change, WB);
  PetscCall(PetscFree(part.entries));
  PetscCall(PetscFree(change.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
