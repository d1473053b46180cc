/* Solves the projected problem with DS and puts its solutions in the user's order. */
#include "davidson/extract.h"

#define INFINITE 1e14 /* an eigenvalue this many times |A| / |B| is an infinite one, seen through rounding */

static PetscErrorCode Reserve(MJDExtraction *extraction, PetscInt room)
{
  PetscFunctionBegin;
  if (room <= extraction->room) PetscFunctionReturn(PETSC_SUCCESS);
  extraction->room = room;
  PetscCall(PetscFree(extraction->ritz));
  PetscCall(PetscCalloc1(room, &extraction->ritz));
  PetscCall(MJDDenseCreate(room, room + 2, &extraction->Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDExtractionDestroy(MJDExtraction *extraction)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(extraction->ritz));
  PetscCall(PetscFree(extraction->Y.entries));
  extraction->room = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsSymmetric(const MJDSpace *space)
{
  return space->pencil->hermitian && !space->pencil->B.mat && space->test != MJD_EXTRACT_HARMONIC;
}

/* A real point of the size of the pencil that is clear of all Ritz values */
static PetscReal ClearPoint(const MJDSpace *space, const MJDRitzValue *ritz)
{
  const PetscReal scale   = space->pencil->A.norm / space->pencil->B.norm,
                  tried[] = {0.31, -0.31, 0.73, -0.73, 1.7, -1.7, 3.9, -3.9};
  PetscReal point = 0, best = -1;

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(tried); k++) {
    PetscReal clearance = INFINITY;

    for (PetscInt j = 0; j < space->size; j++)
      clearance = PetscMin(clearance, cabs(ritz[j].value / scale - tried[k]) / hypot(1, tried[k]));
    if (clearance > best) point = tried[k] * scale;
    best = PetscMax(best, clearance);
  }
  return point - space->origin;
}

/*
   Gives the DS (A - pole B)^-1 B, which has the Schur vectors of the projected pencil and the
   eigenvalues 1 / (value - pole).
*/
static PetscErrorCode LoadInverse(const MJDSpace *space, DS ds, PetscReal pole)
{
  const MJDDense A = space->projected[MJD_PROJECTED_A].matrix, B = space->projected[MJD_PROJECTED_B].matrix;
  const PetscInt m = space->size;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < m; j++)
    for (PetscInt i = 0; i < m; i++) *MJDAt(space->scratch[0], i, j) = *MJDAt(A, i, j) - pole * *MJDAt(B, i, j);
  MJDDenseCopy(m, m, B, space->scratch[1]);
  PetscCall(MJDDenseSolve(m, space->scratch[0], space->scratch[1]));
  PetscCall(MJDDSExchange(ds, DS_MAT_A, PETSC_FALSE, m, space->scratch[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Ritz values in the order that the DS gives them; for a symmetric problem, Y too. `re` and `im` are work. */
static PetscErrorCode SolveProjected(const MJDSpace *space, PetscBool invert, MJDExtraction *extraction,
                                     PetscScalar *re, PetscScalar *im)
{
  const MJDProjection *A = &space->projected[MJD_PROJECTED_A], *B = &space->projected[MJD_PROJECTED_B];
  const PetscInt       m    = space->size;
  const PetscReal      pole = invert ? ClearPoint(space, extraction->ritz) : 0;

  PetscFunctionBegin;
  if (IsSymmetric(space)) PetscCall(MJDSolveHermitian(extraction->ds, m, A->matrix, re, extraction->Y));
  else {
    PetscCall(MJDDSPrepare(extraction->ds, B->X && !invert ? DSGNHEP : DSNHEP, m));
    PetscCall(invert ? LoadInverse(space, extraction->ds, pole)
                     : MJDDSExchange(extraction->ds, DS_MAT_A, PETSC_FALSE, m, A->matrix));
    if (B->X && !invert) PetscCall(MJDDSExchange(extraction->ds, DS_MAT_B, PETSC_FALSE, m, B->matrix));
    PetscCall(MJDSolveGeneral(extraction->ds, re, im));
  }
  for (PetscInt j = 0; j < m; j++) {
    MJDRitzValue *c = &extraction->ritz[j];

    if (PetscAbsScalar(im[j]) == PETSC_MAX_REAL) im[j] = 0; /* DS marks an infinite eigenvalue in both parts */
    c->value = space->origin + (invert ? pole + 1 / MJDJoin(re[j], im[j]) : MJDJoin(re[j], im[j]));
    c->width = j && c[-1].width == 2 ? 0 : MJDWidth(MJDJoin(re[j], im[j]));
    if (!(cabs(c->value) < INFINITE * space->pencil->A.norm / space->pencil->B.norm)) c->value = INFINITY;
    c->key = space->pencil->hermitian ? creal(c->value) : c->value;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Whether rounding alone has made a pair of two real eigenvalues. LAPACK's real QZ routines
   disagree among themselves on those.
*/
static PetscBool HasFalsePair(const MJDSpace *space, const MJDRitzValue *ritz)
{
  for (const MJDRitzValue *c = ritz; c < ritz + space->size; c++)
    if (c->width == 2 && !(fabs(cimag(c->value)) >
                           1e-6 * cabs(c->value) + 1e3 * MJD_EPS * space->pencil->A.norm / space->pencil->B.norm))
      return PETSC_TRUE;
  return PETSC_FALSE;
}

/*
   X = the coordinates in V of the eigenvectors, in the DS's present order; for a pair,
   the real and the imaginary part
*/
PetscErrorCode MJDExtractEigenvectors(const MJDSpace *space, const MJDExtraction *extraction, MJDDense X)
{
  PetscFunctionBegin;
  if (IsSymmetric(space)) MJDDenseCopy(space->size, space->size, extraction->Y, X);
  else {
    PetscCall(DSVectors(extraction->ds, DS_MAT_X, NULL, NULL));
    PetscCall(MJDDSExchange(extraction->ds, DS_MAT_X, PETSC_TRUE, space->size, X));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Arbitrary selection: the keys come from the unit eigenvectors. */
static PetscErrorCode ComputeKeys(const MJDSpace *space, MJDExtraction *extraction)
{
  MJDVec    x = {0};
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(MJDExtractEigenvectors(space, extraction, space->scratch[0]));
  PetscCall(MJDVecCreate(space->pencil->A.mat, PETSC_TRUE, &x));
  PetscCall(BVSetActiveColumns(space->V, 0, space->size));
  for (PetscInt j = 0; j < space->size; j++) {
    MJDRitzValue *c = &extraction->ritz[j];

    x.width = c->width;
    if (!c->width) c->key = c[-1].key;
    if (!c->width || !MJDFinite(cabs(c->value))) continue;
    PetscCall(VecZeroEntries(x.part[1]));
    for (PetscInt k = 0; k < c->width; k++)
      PetscCall(BVMultVec(space->V, 1.0, 0.0, x.part[k], MJDAt(space->scratch[0], 0, j + k)));
    for (PetscInt k = 0; k < c->width && space->pencil->right; k++)
      PetscCall(VecPointwiseMult(x.part[k], x.part[k], space->pencil->right));
    PetscCall(MJDVecNorm(&x, &norm));
    PetscCall(MJDVecScale(&x, 1 / norm));
    PetscCall(extraction->order.key(extraction->order.context, c->value, &x, &c->key));
  }
  PetscCall(MJDVecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   rank[j] = how many Ritz values go before number j. Infinite ones go last. Ties go to the
   outer one, which converges sooner.
*/
static PetscErrorCode Rank(const MJDExtraction *extraction, PetscInt m, PetscInt *sorted, PetscInt *rank)
{
  const MJDRitzValue *c     = extraction->ritz;
  PetscInt            count = 0, at, sign;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < m; j += c[j].width) {
    for (at = count++; at > 0 && MJDFinite(cabs(c[j].value)); at--) {
      const MJDRitzValue *other = &c[sorted[at - 1]];

      sign = -1;
      if (MJDFinite(cabs(other->value)))
        PetscCall(extraction->order.compare(extraction->order.context, c[j].key, other->key, &sign));
      if (sign > 0 || (!sign && cabs(c[j].value) <= cabs(other->value))) break;
      sorted[at] = sorted[at - 1];
    }
    sorted[at] = j;
  }
  at = 0;
  for (PetscInt k = 0; k < count; k++)
    for (PetscInt part = 0; part < c[sorted[k]].width; part++) rank[sorted[k] + part] = at++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Permute(const MJDSpace *space, const PetscInt *rank, MJDExtraction *extraction)
{
  const PetscInt m = space->size;
  MJDRitzValue  *before;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(m, &before));
  PetscCall(PetscArraycpy(before, extraction->ritz, m));
  MJDDenseCopy(m, m, extraction->Y, space->scratch[0]);
  for (PetscInt j = 0; j < m; j++) {
    extraction->ritz[rank[j]] = before[j];
    MJDDenseCopy(m, 1, MJDFrom(space->scratch[0], 0, j), MJDFrom(extraction->Y, 0, rank[j]));
  }
  PetscCall(PetscFree(before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAndSort(const MJDSpace *space, PetscInt places, MJDExtraction *extraction)
{
  const PetscInt  m = space->size;
  PetscScalar    *re, *im;
  PetscInt       *sorted, *rank;
  const PetscBool pencil = !IsSymmetric(space) && space->projected[MJD_PROJECTED_B].X;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(m, &re, m, &im, m, &sorted, m, &rank));
  for (int invert = 0; invert < (pencil ? 2 : 1);
       invert++) { /* QZ is the more accurate, and QR on an inverse the more robust */
    PetscCall(SolveProjected(space, invert, extraction, re, im));
    if (pencil && !invert && (!space->pencil->hermitian || extraction->order.key) &&
        HasFalsePair(space, extraction->ritz))
      continue;
    if (extraction->order.key) PetscCall(ComputeKeys(space, extraction));
    PetscCall(Rank(extraction, m, sorted, rank));
    PetscCall(IsSymmetric(space)
                ? Permute(space, rank, extraction)
                : MJDSchurReorder(m, places, PETSC_SQRT_MACHINE_EPSILON * space->pencil->A.norm / space->pencil->B.norm,
                                  rank, extraction));
    if (extraction->sorted == m) break;
  }
  if (!IsSymmetric(space)) PetscCall(MJDDSExchange(extraction->ds, DS_MAT_Q, PETSC_TRUE, m, extraction->Y));
  PetscCall(PetscFree4(re, im, sorted, rank));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Hermitian problem has real eigenvalues, whatever a nonsymmetric projection says, and B-orthogonal eigenvectors. */
static void MakeHermitian(const MJDSpace *space, PetscInt leading, MJDExtraction *extraction)
{
  const MJDDense metric = MJDSpaceMetric(space);

  for (PetscInt j = 0; j < space->size; j++) {
    extraction->ritz[j].value = creal(extraction->ritz[j].value);
    extraction->ritz[j].width = 1;
    if (!metric.entries || j >= leading) continue;
    MJDDenseRemove(space->size, extraction->Y, j, metric, MJDAt(extraction->Y, 0, j));
    MJDDenseNormalize(space->size, MJDAt(extraction->Y, 0, j));
  }
}

/* Ranks with different CPUs round differently, and must not disagree on signs or order. */
static PetscErrorCode Agree(const MJDSpace *space, MJDExtraction *extraction)
{
  const PetscInt m = space->size;

  PetscFunctionBegin;
  PetscCallMPI(
    MPI_Bcast(extraction->Y.entries, (PetscMPIInt)(m * extraction->Y.ld), MPIU_SCALAR, 0, space->pencil->comm));
  PetscCallMPI(MPI_Bcast(extraction->ritz, (PetscMPIInt)(m * sizeof(MJDRitzValue)), MPI_BYTE, 0, space->pencil->comm));
  PetscCallMPI(MPI_Bcast(&extraction->sorted, 1, MPIU_INT, 0, space->pencil->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Folded extraction squares the singular values, so a vector whose value lies within sqrt(eps) of the target keeps an
   error far above rounding. Refined extraction gives the same vector by QR.
*/
static PetscErrorCode Polish(const MJDSpace *space, MJDExtraction *extraction)
{
  const PetscBool lost = space->test == MJD_EXTRACT_FOLDED && cabs(extraction->ritz->value - space->origin) <
                                                                PETSC_SQRT_MACHINE_EPSILON * space->pencil->A.norm;

  PetscFunctionBegin;
  if (extraction->polish == MJD_POLISH_CLUSTER) PetscCall(MJDSharpenCluster(space, extraction));
  if (extraction->polish == MJD_POLISH_REFINED || lost) PetscCall(MJDRefine(space, extraction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the Ritz values and Y. Only the `leading` ones will be used as vectors on their own. */
PetscErrorCode MJDExtract(MJDSpace *space, PetscInt leading, MJDExtraction *extraction)
{
  const PetscInt m = space->size;
  const PetscInt places =
    MJDSpaceUnexplored(space) || !leading ? m : leading + 1; /* a space that spans everything is never restarted */

  PetscFunctionBegin;
  if (!m) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(MJD_Extract, 0, 0, 0, 0));
  PetscCall(Reserve(extraction, space->room));
  extraction->sorted = m;
  PetscCall(space->test == MJD_EXTRACT_FOLDED && MJDSpaceUnexplored(space) ? MJDExtractFolded(space, extraction)
                                                                           : SolveAndSort(space, places, extraction));
  if (space->pencil->hermitian) MakeHermitian(space, 0, extraction);
  if (extraction->polish) {
    PetscCall(Agree(space, extraction));
    PetscCall(Polish(space, extraction));
  }
  if (space->pencil->hermitian) MakeHermitian(space, leading, extraction);

  PetscCall(Agree(space, extraction));
  PetscCall(PetscLogEventEnd(MJD_Extract, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
