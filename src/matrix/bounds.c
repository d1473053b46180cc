/* Lanczos and Arnoldi steps that estimate the bounds of a spectrum. */
#include <slepcds.h>
#include "matrix/lumped.h"
#include "matrix/bounds.h"
#include <petscblaslapack.h>

/* The extreme eigenvalues of the leading part of a tridiagonal matrix */
static PetscErrorCode Extremes(PetscInt steps, const PetscReal *alpha, const PetscReal *beta, PetscReal *lowest,
                               PetscReal *highest)
{
  PetscBLASInt n = (PetscBLASInt)steps, one = 1, info;
  PetscReal   *d, *e;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(steps, &d, steps, &e));
  PetscCall(PetscArraycpy(d, alpha, steps));
  PetscCall(PetscArraycpy(e, beta, steps));
  PetscCallBLAS("LAPACKsteqr", LAPACKsteqr_("N", &n, d, e, NULL, &one, NULL, &info));
  *lowest  = d[0];
  *highest = d[steps - 1];
  PetscCall(PetscFree2(d, e));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's steqr failed with %d", (int)info);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Ritz values approach the ends like 1 / steps^2, so what they gained in the second half of the
   steps exceeds what they still lack. Returns whether that is little beside the way to the target.
*/
static PetscErrorCode Bound(PetscInt steps, const PetscReal *alpha, const PetscReal *beta, PetscReal target,
                            MJDBounds *bounds, PetscBool *enough)
{
  PetscReal low, high;

  PetscFunctionBegin;
  PetscCall(Extremes((steps + 1) / 2, alpha, beta, &low, &high));
  PetscCall(Extremes(steps, alpha, beta, &bounds->lowest, &bounds->highest));
  const PetscReal least = (bounds->highest - bounds->lowest) / PetscSqr((PetscReal)steps);
  const PetscReal below = PetscMax(low - bounds->lowest, least), above = PetscMax(bounds->highest - high, least);

  /* An outlier may still hide. A filter pays for room beyond an end in proportion to the target's distance from it. */
  const PetscReal width = bounds->highest - bounds->lowest;
  bounds->lower         = bounds->lowest - PetscMax(below, 0.04 * PetscMin(width, fabs(target - bounds->lowest)));
  bounds->upper         = bounds->highest + PetscMax(above, 0.04 * PetscMin(width, fabs(target - bounds->highest)));
  *enough               = below <= 0.3 * fabs(target - bounds->lowest) && above <= 0.3 * fabs(target - bounds->highest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ends of the spectrum of pencil->A or pencil->B alone. The target is infinite if an end is wanted. */
PetscErrorCode MJDBoundsHermitian(MJDPencil *pencil, const MJDMatrix *matrix, PetscReal target, MJDBounds *bounds)
{
  const PetscInt most  = (PetscInt)PetscMin(MOST_BOUND_STEPS, 4.0 * pencil->n);
  PetscInt       check = MJDFinite(target) ? INTERIOR_BOUND_STEPS : END_BOUND_STEPS;
  PetscReal      alpha[MOST_BOUND_STEPS], beta[MOST_BOUND_STEPS];
  PetscBool      enough = PETSC_FALSE;
  PetscScalar    dot;
  Vec            v[3];

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Survey, 0, 0, 0, 0));
  *bounds = (MJDBounds){0};
  for (int k = 0; k < 3; k++) PetscCall(MatCreateVecs(matrix->mat, &v[k], NULL));
  PetscCall(MJDRandomize(pencil, v[0]));
  for (PetscInt j = 0; !enough; j++) {
    Vec current = v[j % 3], next = v[(j + 1) % 3], previous = v[(j + 2) % 3];

    PetscCall(MJDPencilMult(pencil, matrix, PETSC_FALSE, current, next));
    PetscCall(VecDot(next, current, &dot));
    alpha[j] = PetscRealPart(dot);
    if (!MJDFinite(alpha[j])) break; /* the first product of the search reports it */
    PetscCall(j ? VecAXPBYPCZ(next, -alpha[j], -beta[j - 1], 1.0, current, previous)
                : VecAXPY(next, -alpha[j], current));
    PetscCall(VecNormalize(next, &beta[j]));
    const PetscBool last = j + 1 == most || beta[j] <= 100 * MJD_EPS * matrix->norm;
    if (j + 1 < check && !last) continue;
    PetscCall(Bound(j + 1, alpha, beta, target, bounds, &enough));
    PetscCallMPI(MPI_Bcast(bounds, sizeof(*bounds), MPI_BYTE, 0, pencil->comm)); /* CPUs may round differently */
    PetscCall(MJDAll(pencil->comm, enough || last, &enough));
    check *= 2;
  }
  for (int k = 0; k < 3; k++) PetscCall(VecDestroy(&v[k]));
  PetscCall(PetscLogEventEnd(MJD_Survey, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ends of the spectrum of the lumped matrix, when one of them is wanted */
PetscErrorCode MJDBoundsLumped(MJDPencil *pencil, PetscReal shift, MJDBounds *bounds)
{
  MJDLumped lumped;

  PetscFunctionBegin;
  PetscCall(MJDLumpedCreate(pencil, shift, &lumped));
  PetscCall(MJDBoundsHermitian(&lumped.matrix, &lumped.matrix.A, INFINITY, bounds));
  PetscCall(MJDLumpedDestroy(&lumped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether no half-plane through zero, narrowed a little, holds all the values that count */
static PetscBool Surround(PetscInt count, const MJDComplex *values)
{
  PetscReal largest = 0, widest = 0;

  for (PetscInt i = 0; i < count; i++) largest = PetscMax(largest, cabs(values[i]));
  for (PetscInt i = 0; i < count; i++) {
    PetscReal gap = 2 * PETSC_PI; /* to the next value, counterclockwise */

    if (cabs(values[i]) <= MJD_NEGLIGIBLE_SHARE * largest) continue;
    for (PetscInt j = 0; j < count; j++) {
      const PetscReal turn = fmod(carg(values[j]) - carg(values[i]) + 2 * PETSC_PI, 2 * PETSC_PI);

      if (cabs(values[j]) > MJD_NEGLIGIBLE_SHARE * largest && turn > 0) gap = PetscMin(gap, turn);
    }
    widest = PetscMax(widest, gap);
  }
  return widest < 1.1 * PETSC_PI;
}

static PetscErrorCode Enclose(DS ds, PetscInt steps, MJDBounds *bounds)
{
  PetscScalar re[ARNOLDI_STEPS], im[ARNOLDI_STEPS] = {0};
  MJDComplex  values[ARNOLDI_STEPS];

  PetscFunctionBegin;
  PetscCall(DSSetDimensions(ds, steps, 0, 0));
  PetscCall(DSSetState(ds, DS_STATE_RAW));
  PetscCall(DSSolve(ds, re, im));
  *bounds = (MJDBounds){.lowest = INFINITY, .highest = -INFINITY};
  for (PetscInt j = 0; j < steps; j++) {
    values[j]       = MJDJoin(re[j], im[j]);
    bounds->lowest  = PetscMin(bounds->lowest, creal(values[j]));
    bounds->highest = PetscMax(bounds->highest, creal(values[j]));
    bounds->height  = PetscMax(bounds->height, fabs(cimag(values[j])));
  }
  bounds->lower      = bounds->lowest - 0.03 * (bounds->highest - bounds->lowest);
  bounds->upper      = bounds->highest + 0.03 * (bounds->highest - bounds->lowest);
  bounds->surrounded = Surround(steps, values);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Bounds of the Ritz values of diag(weights) (A - shift B); `weights` may be NULL. */
PetscErrorCode MJDBoundsGeneral(MJDPencil *pencil, BV like, MJDComplex shift, Vec weights, MJDBounds *bounds)
{
  const PetscInt ld = ARNOLDI_STEPS + 1;
  BV             K;
  DS             ds;
  MJDVec         x = {.width = 1}, y, work = {0};
  PetscScalar   *H;
  PetscInt       steps     = 0;
  PetscReal      norm      = 1;
  PetscBool      dependent = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Survey, 0, 0, 0, 0));
  PetscCall(BVDuplicateResize(like, ld, &K));
  PetscCall(MJDVecCreate(pencil->A.mat, PETSC_FALSE, &work));
  PetscCall(DSCreate(PETSC_COMM_SELF, &ds));
  PetscCall(DSSetType(ds, DSNHEP));
  PetscCall(DSAllocate(ds, ld));
  PetscCall(DSGetArray(ds, DS_MAT_A, &H));
  PetscCall(MJDRandomize(pencil, work.part[0]));
  PetscCall(BVInsertVec(K, 0, work.part[0]));
  for (; steps < PetscMin(ARNOLDI_STEPS, pencil->n) && !dependent && norm > 0; steps++) {
    PetscCall(BVScaleColumn(K, steps, 1 / norm));
    PetscCall(BVGetColumn(K, steps, &x.part[0]));
    PetscCall(BVGetColumn(K, steps + 1, &y.part[0]));
    PetscCall(MJDPencilMultShifted(pencil, shift, PETSC_FALSE, &x, &y, &work));
    if (weights) PetscCall(VecPointwiseMult(y.part[0], weights, y.part[0]));
    PetscCall(VecNorm(y.part[0], NORM_2, &norm));
    PetscCall(BVRestoreColumn(K, steps + 1, &y.part[0]));
    PetscCall(BVRestoreColumn(K, steps, &x.part[0]));
    if (!MJDFinite(norm)) break; /* the first product of the search reports it */
    PetscCall(BVOrthogonalizeColumn(K, steps + 1, H + (size_t)steps * ld, &norm, &dependent));
    H[steps + 1 + steps * ld] = norm;
  }
  PetscCall(DSRestoreArray(ds, DS_MAT_A, &H));
  PetscCall(Enclose(ds, PetscMax(steps, 1), bounds));
  PetscCallMPI(MPI_Bcast(bounds, sizeof(*bounds), MPI_BYTE, 0, pencil->comm));
  PetscCall(DSDestroy(&ds));
  PetscCall(MJDVecDestroy(&work));
  PetscCall(BVDestroy(&K));
  PetscCall(PetscLogEventEnd(MJD_Survey, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
