/* The five correction equations, each computed as equation.h writes it. */
#include "correction/equation.h"
#include <petscblaslapack.h>

/* C = alpha X B + beta C or alpha X^H B + beta C, for the locked vectors X. One column is faster without packing. */
static void Combine(const char *op, const MJDGroup *group, PetscInt locked, PetscScalar alpha, MJDColumns X,
                    const PetscScalar *B, PetscScalar beta, PetscScalar *C)
{
  const PetscBLASInt  rows = (PetscBLASInt)group->pencil->nlocal, count = (PetscBLASInt)locked, one = 1;
  const PetscBLASInt  columns = (PetscBLASInt)group->columns, stride = (PetscBLASInt)X.stride;
  const PetscBLASInt *m = *op == 'N' ? &rows : &count, *k = *op == 'N' ? &count : &rows;

  if (!rows) return;
  if (columns == 1) BLASgemv_(op, &rows, &count, &alpha, X.entries, &stride, B, &one, &beta, C, &one);
  else BLASgemm_(op, "N", m, &columns, k, &alpha, X.entries, &stride, B, k, &beta, C, m);
}

/* x <- (I - X Y^H) x, or with X and Y exchanged for the adjoint */
PetscErrorCode MJDDeflate(const MJDEquation *eq, const MJDLocked *locked, PetscBool adjoint, PetscScalar *x)
{
  const PetscInt count = locked->bases.count, entries = count * eq->group.columns;

  PetscFunctionBegin;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArrayzero(eq->overlaps, entries));
  Combine("C", &eq->group, count, 1, adjoint ? locked->X : locked->Y, x, 0, eq->overlaps);
  PetscCallMPI(
    MPI_Allreduce(MPI_IN_PLACE, eq->overlaps, (PetscMPIInt)entries, MPIU_SCALAR, MPIU_SUM, eq->pencil->comm));
  Combine("N", &eq->group, count, -1, adjoint ? locked->Y : locked->X, eq->overlaps, 1, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y += sign v dual^H x */
static PetscErrorCode AddRankOne(const MJDEquation *eq, PetscScalar *y, PetscReal sign, const PetscScalar *v,
                                 const PetscScalar *dual, const PetscScalar *x)
{
  MJDScalars overlap;

  PetscFunctionBegin;
  PetscCall(MJDGroupDot(&eq->group, dual, x, &overlap));
  MJDGroupAXPY(&eq->group, y, sign, &overlap, v);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x <- P x or P^H x */
static PetscErrorCode Right(const MJDEquation *eq, PetscBool adjoint, PetscScalar *x)
{
  PetscFunctionBegin;
  PetscCall(MJDDeflate(eq, &eq->right, adjoint, x));
  PetscCall(AddRankOne(eq, x, -1, adjoint ? eq->ud : eq->u, adjoint ? eq->u : eq->ud, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x <- L x or L^H x */
static PetscErrorCode Left(const MJDEquation *eq, PetscBool adjoint, PetscScalar *x)
{
  PetscFunctionBegin;
  PetscCall(MJDDeflate(eq, &eq->left, adjoint, x));
  PetscCall(AddRankOne(eq, x, -1, adjoint ? eq->zd : eq->z, adjoint ? eq->z : eq->zd, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x <- L^H L x, which is L x if that projector is orthogonal */
static PetscErrorCode LeftTwice(const MJDEquation *eq, PetscScalar *x)
{
  PetscFunctionBegin;
  PetscCall(Left(eq, PETSC_FALSE, x));
  if (eq->left.bases.X != eq->left.bases.Y) PetscCall(Left(eq, PETSC_TRUE, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MJDScalars Conjugate(MJDScalars a)
{
  for (int k = 0; k < MJD_GROUP_COLUMNS; k++) a.of[k] = conj(a.of[k]);
  return a;
}

/* y = M x or M^H x for M = A - shift B. An infinite shift means M = B, and no shifts mean M = A. */
static PetscErrorCode Shifted(MJDEquation *eq, const MJDScalars *shift, PetscBool adjoint, PetscScalar *x,
                              PetscScalar *y)
{
  MJDGroup    *group = &eq->group;
  MJDScalars   a = {0}, b = {0}; /* M = a A - b B */
  PetscInt     finite = 0, zero = 0;
  PetscScalar *Bx = eq->pencil->B.mat ? eq->work[3] : x;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < group->count; k++) {
    const MJDComplex sigma = !shift ? 0 : adjoint ? conj(shift->of[k]) : shift->of[k];

    a.of[k] = MJDFinite(cabs(sigma));
    b.of[k] = MJDFinite(cabs(sigma)) ? sigma : -1;
    finite += MJDFinite(cabs(sigma));
    zero += sigma == 0.0;
  }
  PetscCall(MJDGroupMult(group, finite ? &eq->pencil->A : &eq->pencil->B, adjoint, x, y));
  if (!finite || zero == group->count) PetscFunctionReturn(PETSC_SUCCESS);
  if (finite < group->count) MJDGroupScale(group, y, &a);
  if (Bx != x) PetscCall(MJDGroupMult(group, &eq->pencil->B, adjoint, x, Bx));
  MJDGroupAXPY(group, y, -1, &b, Bx);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = M x. The squares deflate locked Schur vectors from the image; eigenvectors of a Hermitian pencil need not be. */
static PetscErrorCode Forward(MJDEquation *eq, const MJDScalars *shift, PetscScalar *x, PetscScalar *y)
{
  PetscFunctionBegin;
  PetscCall(Shifted(eq, shift, PETSC_FALSE, x, y));
  if (!eq->pencil->hermitian && MJDIsSquare(eq->form)) PetscCall(MJDDeflate(eq, &eq->left, PETSC_FALSE, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = M^H x */
static PetscErrorCode Backward(MJDEquation *eq, const MJDScalars *shift, PetscScalar *x, PetscScalar *y)
{
  return Shifted(eq, shift, PETSC_TRUE, x, y);
}

/* y = (M^H M + u w^H) p, on the complement of the locked vectors */
static PetscErrorCode ApplyRankOne(MJDEquation *eq, PetscScalar *p, PetscScalar *v, PetscScalar *y)
{
  PetscFunctionBegin;
  PetscCall(MJDDeflate(eq, &eq->right, PETSC_FALSE, p));
  PetscCall(Forward(eq, &eq->shift, p, v));
  PetscCall(Backward(eq, &eq->shift, v, y));
  PetscCall(MJDDeflate(eq, &eq->right, PETSC_TRUE, y));
  PetscCall(AddRankOne(eq, y, 1, eq->ud, eq->w, p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = the part of the operator that stands between projectors, applied to p */
static PetscErrorCode ApplyProjected(MJDEquation *eq, PetscScalar *p, PetscScalar *v, PetscScalar *y)
{
  const MJDScalars *shift = &eq->shift, conjugate = Conjugate(*shift);

  PetscFunctionBegin;
  PetscCall(Right(eq, PETSC_FALSE, p));
  switch (eq->form) {
  case EPS_MJD_EQUATION_SQUARED:
    PetscCall(Forward(eq, shift, p, v));  /* v = M p     */
    PetscCall(Backward(eq, shift, v, y)); /* y = M^H M p */
    break;
  case EPS_MJD_EQUATION_NORMAL:
    PetscCall(Forward(eq, shift, p, v));
    PetscCall(LeftTwice(eq, v));          /* v = L^H L M p */
    PetscCall(Backward(eq, shift, v, y)); /* y = M^H v     */
    break;
  case EPS_MJD_EQUATION_SQUARED_SPLIT:
    PetscCall(Forward(eq, NULL, p, v));             /* v = A p               */
    PetscCall(Backward(eq, NULL, v, y));            /* y = A^H A p           */
    MJDGroupAXPY(&eq->group, y, -1, &conjugate, v); /*     - conj(shift) A p */
    PetscCall(Backward(eq, NULL, p, v));
    MJDGroupAXPY(&eq->group, y, -1, shift, v); /*     - shift A^H p     */
    break;
  case EPS_MJD_EQUATION_STANDARD_SPLIT:
    PetscCall(Forward(eq, NULL, p, y)); /* y = A p */
    break;
  default:
    PetscCall(Forward(eq, shift, p, y)); /* y = M p */
  }
  PetscCall(MJDIsSquare(eq->form) ? Right(eq, PETSC_TRUE, y) : Left(eq, PETSC_FALSE, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The multiple of the identity that stands outside the projectors */
static MJDScalars Unprojected(const MJDEquation *eq)
{
  MJDScalars c = {0};

  for (PetscInt k = 0; k < eq->group.count; k++) {
    const MJDComplex shift = eq->shift.of[k];

    if (eq->form == EPS_MJD_EQUATION_STANDARD_SPLIT) c.of[k] = -shift;
    else c.of[k] = eq->tikhonov * eq->tikhonov + (eq->form == EPS_MJD_EQUATION_SQUARED_SPLIT ? shift * conj(shift) : 0);
  }
  return c;
}

/* y = S x, for the operator S on the left side of the equation */
PetscErrorCode MJDEquationMult(MJDEquation *eq, const PetscScalar *x, PetscScalar *y)
{
  const MJDScalars outside = Unprojected(eq);
  PetscScalar     *p = eq->work[0], *v = eq->work[1];

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Operator, eq->shell, 0, 0, 0));
  PetscCall(MJDGroupCopy(&eq->group, x, p));
  PetscCall(eq->rankone ? ApplyRankOne(eq, p, v, y) : ApplyProjected(eq, p, v, y));
  MJDGroupAXPY(&eq->group, y, 1, &outside, x);
  PetscCall(PetscLogEventEnd(MJD_Operator, eq->shell, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = S^H x */
static PetscErrorCode MultAdjoint(MJDEquation *eq, const PetscScalar *x, PetscScalar *y)
{
  const MJDScalars outside = Conjugate(Unprojected(eq));
  PetscScalar     *p = eq->work[0], *v = eq->work[1];

  if (MJDIsSquare(eq->form) && !eq->rankone) return MJDEquationMult(eq, x, y);
  PetscFunctionBegin;
  PetscCall(MJDGroupCopy(&eq->group, x, p));
  if (eq->rankone) {
    PetscCall(MJDDeflate(eq, &eq->right, PETSC_FALSE, p));
    PetscCall(Forward(eq, &eq->shift, p, v));
    PetscCall(Backward(eq, &eq->shift, v, y));
    PetscCall(AddRankOne(eq, y, 1, eq->w, eq->ud, x));
    PetscCall(MJDDeflate(eq, &eq->right, PETSC_TRUE, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Left(eq, PETSC_TRUE, p));
  PetscCall(Backward(eq, eq->form == EPS_MJD_EQUATION_STANDARD_SPLIT ? NULL : &eq->shift, p, y));
  PetscCall(Right(eq, PETSC_TRUE, y));
  MJDGroupAXPY(&eq->group, y, 1, &outside, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b = -r, or -P^H M^H r for the squares, or u for the rank-one form. R holds the block's residuals. */
PetscErrorCode MJDEquationRightSide(MJDEquation *eq, MJDColumns R, PetscScalar *b)
{
  PetscScalar *r = MJDIsSquare(eq->form) ? eq->work[0] : b;
  MJDScalars   minus;

  if (eq->rankone) return MJDGroupCopy(&eq->group, eq->ud, b);
  PetscFunctionBegin;
  for (int k = 0; k < MJD_GROUP_COLUMNS; k++) minus.of[k] = -1;
  PetscCall(MJDGroupGather(&eq->group, R, r));
  MJDGroupScale(&eq->group, r, &minus);
  if (!MJDIsSquare(eq->form)) PetscCall(Left(eq, PETSC_FALSE, r));
  else {
    if (eq->form == EPS_MJD_EQUATION_NORMAL) PetscCall(LeftTwice(eq, r));
    PetscCall(Backward(eq, &eq->shift, r, b));
    PetscCall(Right(eq, PETSC_TRUE, b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns a solution x into the correction t = P x, or t = x / (u^H x) - u for the rank-one form. */
PetscErrorCode MJDEquationCorrection(MJDEquation *eq, PetscScalar *x)
{
  PetscScalar *p = eq->work[0];
  MJDScalars   scale;

  if (!eq->rankone) return Right(eq, PETSC_FALSE, x);
  PetscFunctionBegin;
  PetscCall(MJDGroupDot(&eq->group, eq->ud, x, &scale));
  for (PetscInt k = 0; k < eq->group.count; k++) scale.of[k] = scale.of[k] != 0.0 ? 1 / scale.of[k] : 0;
  PetscCall(MJDGroupCopy(&eq->group, x, p));
  PetscCall(Right(eq, PETSC_FALSE, p));
  PetscCall(PetscArrayzero(x, MJDGroupSize(&eq->group)));
  MJDGroupAXPY(&eq->group, x, 1, &scale, p);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gather(const MJDEquation *eq, BV source, PetscScalar *x)
{
  MJDColumns X;

  PetscFunctionBegin;
  PetscCall(MJDLeadingDimension(source, &X.stride));
  PetscCall(BVGetArrayRead(source, (const PetscScalar **)&X.entries));
  PetscCall(MJDGroupGather(&eq->group, X, x));
  PetscCall(BVRestoreArrayRead(source, (const PetscScalar **)&X.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A definite pencil has the B-orthogonal P and L = P^H; otherwise both projectors are orthogonal. */
static PetscErrorCode SelectProjectors(MJDEquation *eq)
{
  const MJDGroup *group = &eq->group;
  const size_t    rows  = (size_t)eq->pencil->nlocal;
  MJDScalars      zz, uz, scale;
  PetscBool       oblique[MJD_GROUP_COLUMNS];

  PetscFunctionBegin;
  PetscCall(Gather(eq, eq->U, eq->u));
  if (!eq->pencil->B.mat) PetscFunctionReturn(PETSC_SUCCESS); /* z, ud and zd are u */
  PetscCall(Gather(eq, eq->Z, eq->z));
  PetscCall(MJDGroupDot(group, eq->z, eq->z, &zz));
  PetscCall(MJDGroupDot(group, eq->u, eq->z, &uz));
  for (PetscInt k = 0; k < group->count; k++) {
    oblique[k]  = eq->pencil->hermitian && creal(uz.of[k]) > MJD_EPS * eq->pencil->B.norm;
    scale.of[k] = oblique[k] ? 1 / creal(uz.of[k]) : creal(zz.of[k]) > 0 ? 1 / sqrt(creal(zz.of[k])) : 1;
  }
  MJDGroupScale(group, eq->z, &scale);
  for (size_t k = 0, at = 0; k < (size_t)group->count; at += rows * group->tasks[k++].width) {
    PetscCall(PetscArraycpy(eq->ud + at, (oblique[k] ? eq->z : eq->u) + at, rows * group->tasks[k].width));
    PetscCall(PetscArraycpy(eq->zd + at, (oblique[k] ? eq->u : eq->z) + at, rows * group->tasks[k].width));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   w = alpha u + (M^H M - |M u|^2) u. Any alpha >= |M u|^2 keeps M^H M + u w^H regular;
   |M|^2 also keeps it well scaled.
*/
static PetscErrorCode SelectRankOne(MJDEquation *eq)
{
  PetscScalar *Mu = eq->work[0];
  MJDScalars   c;

  PetscFunctionBegin;
  PetscCall(Forward(eq, &eq->shift, eq->u, Mu));
  PetscCall(MJDGroupDot(&eq->group, Mu, Mu, &c));
  PetscCall(Backward(eq, &eq->shift, Mu, eq->w));
  for (PetscInt k = 0; k < eq->group.count; k++) {
    const PetscReal size = MJDPencilSize(eq->pencil, MJDFinite(cabs(eq->shift.of[k])) ? eq->shift.of[k] : 1);

    c.of[k] = size * size - c.of[k];
  }
  MJDGroupAXPY(&eq->group, eq->w, 1, &c, eq->ud);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes room for the vectors of the selected group. Those that the equation does not need are u. */
static PetscErrorCode Reserve(MJDEquation *eq)
{
  const PetscBool B = eq->pencil->B.mat != NULL;
  const struct {
    PetscScalar **vector;
    PetscBool     needed;
  } all[]            = {{&eq->u, PETSC_TRUE},
                        {&eq->ud, B},
                        {&eq->z, B},
                        {&eq->zd, B},
                        {&eq->w, eq->rankone},
                        {&eq->Gz, PETSC_TRUE},
                        {&eq->work[0], PETSC_TRUE},
                        {&eq->work[1], PETSC_TRUE},
                        {&eq->work[2], PETSC_TRUE},
                        {&eq->work[3], PETSC_TRUE}};
  const size_t size  = MJDGroupSize(&eq->group);
  size_t       count = 0;

  PetscFunctionBegin;
  if (eq->group.columns <= eq->room) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(all); k++) count += all[k].needed;
  PetscCall(PetscFree(eq->memory));
  PetscCall(PetscMalloc1(count * size + 1, &eq->memory));
  eq->room = eq->group.columns;
  for (size_t k = 0, used = 0; k < PETSC_STATIC_ARRAY_LENGTH(all); used += all[k++].needed)
    *all[k].vector = eq->memory + (all[k].needed ? used * size : 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gets the entries of the locked vectors, or restores them. Some types of BV must copy for that. */
static PetscErrorCode AccessLocked(MJDEquation *eq, PetscErrorCode (*access)(BV, const PetscScalar **))
{
  MJDLocked *const both[] = {&eq->right, &eq->left};

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    MJDLocked *locked = both[k];

    if (!locked->bases.count) continue;
    PetscCall(MJDLeadingDimension(locked->bases.X, &locked->X.stride));
    PetscCall(MJDLeadingDimension(locked->bases.Y, &locked->Y.stride));
    PetscCall(access(locked->bases.X, (const PetscScalar **)&locked->X.entries));
    PetscCall(access(locked->bases.Y, (const PetscScalar **)&locked->Y.entries));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the operator that of as many of the tasks as a group holds. They are among the block's. */
PetscErrorCode MJDEquationSelect(MJDEquation *eq, const MJDTask *tasks, PetscInt count)
{
  PetscFunctionBegin;
  if (!eq->overlaps) {
    PetscCall(
      PetscMalloc1(MJD_GROUP_COLUMNS * PetscMax(eq->right.bases.count, eq->left.bases.count) + 1, &eq->overlaps));
    PetscCall(AccessLocked(eq, BVGetArrayRead));
  }
  MJDGroupSelect(&eq->group, tasks, count);
  for (PetscInt k = 0; k < eq->group.count; k++) eq->shift.of[k] = tasks[k].shift;
  PetscCall(Reserve(eq));
  PetscCall(SelectProjectors(eq));
  if (eq->rankone) PetscCall(SelectRankOne(eq));
  PetscCall(PetscObjectStateIncrease((PetscObject)eq->shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MJDEquationBeginBlock(MJDEquation *eq, const MJDCorrectionBlock *block)
{
  eq->U     = block->U;
  eq->Z     = block->Z;
  eq->right = (MJDLocked){.bases = block->right};
  eq->left  = (MJDLocked){.bases = block->left};
  eq->tasks = block->tasks;
  eq->count = block->count;
}

PetscErrorCode MJDEquationEndBlock(MJDEquation *eq)
{
  PetscFunctionBegin;
  if (eq->overlaps) PetscCall(AccessLocked(eq, BVRestoreArrayRead));
  PetscCall(PetscFree(eq->overlaps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDEquationFromVec(const MJDEquation *eq, Vec v, PetscScalar *x)
{
  const PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(v, &entries));
  PetscCall(MJDGroupCopy(&eq->group, entries, x));
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zeroes the imaginary part of v, if that has one and the task has none. */
static PetscErrorCode ZeroRest(const MJDEquation *eq, PetscScalar *v)
{
  PetscFunctionBegin;
  if (eq->pencil->pairs && eq->group.columns == 1 && eq->pencil->nlocal)
    PetscCall(PetscArrayzero(v + eq->pencil->nlocal, eq->pencil->nlocal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDEquationToVec(const MJDEquation *eq, const PetscScalar *x, Vec v)
{
  PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(v, &entries));
  PetscCall(MJDGroupCopy(&eq->group, x, entries));
  PetscCall(ZeroRest(eq, entries));
  PetscCall(VecRestoreArrayWrite(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Equation(Mat shell, Vec x, Vec y)
{
  MJDEquation       *eq;
  const PetscScalar *from;
  PetscScalar       *to;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &eq));
  PetscCall(VecGetArrayRead(x, &from));
  PetscCall(VecGetArrayWrite(y, &to));
  PetscCall(MJDEquationMult(eq, from, to));
  PetscCall(ZeroRest(eq, to));
  PetscCall(VecRestoreArrayWrite(y, &to));
  PetscCall(VecRestoreArrayRead(x, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S^T x = conj(S^H conj(x)), for KSP types such as bicg and lsqr */
static PetscErrorCode MatMultTranspose_Equation(Mat shell, Vec x, Vec y)
{
  MJDEquation *eq;
  PetscScalar *to;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &eq));
  PetscCheck(eq->pencil->adjoint, eq->pencil->comm, PETSC_ERR_SUP,
             "This -st_ksp_type needs the transpose, which the shell matrix lacks; give it one, or use gmres or bcgsl");
  PetscCall(VecCopy(x, y));
  PetscCall(VecConjugate(y));
  PetscCall(MJDEquationFromVec(eq, y, eq->work[2]));
  PetscCall(VecGetArrayWrite(y, &to));
  PetscCall(MultAdjoint(eq, eq->work[2], to));
  PetscCall(ZeroRest(eq, to));
  PetscCall(VecRestoreArrayWrite(y, &to));
  PetscCall(VecConjugate(y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDEquationCreate(MJDPencil *pencil, MJDEquation *eq)
{
  const PetscInt halves = pencil->pairs ? 2 : 1;

  PetscFunctionBegin;
  *eq = (MJDEquation){.pencil = pencil, .group.pencil = pencil};
  PetscCall(MatCreateShell(pencil->comm, halves * pencil->nlocal, halves * pencil->nlocal, halves * pencil->n,
                           halves * pencil->n, eq, &eq->shell));
  PetscCall(MatShellSetOperation(eq->shell, MATOP_MULT, (MJDFunction)MatMult_Equation));
  PetscCall(MatShellSetOperation(eq->shell, MATOP_MULT_TRANSPOSE, (MJDFunction)MatMultTranspose_Equation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDEquationReleaseVectors(MJDEquation *eq)
{
  PetscFunctionBegin;
  PetscCall(MJDGroupRelease(&eq->group));
  PetscCall(PetscFree(eq->overlaps)); /* only an error leaves them */
  PetscCall(PetscFree(eq->memory));
  eq->room = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDEquationDestroy(MJDEquation *eq)
{
  PetscFunctionBegin;
  PetscCall(MJDEquationReleaseVectors(eq));
  PetscCall(MatDestroy(&eq->shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}
