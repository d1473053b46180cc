/* Sums, updates and products for the vectors of a group of tasks. Threads share out the tasks. */
#include "correction/group.h"
#include "matrix/threads.h"
#include <petscblaslapack.h>

static const PetscBLASInt one = 1;

/* Takes as many of the tasks, from the first on, as fit in a group. */
void MJDGroupSelect(MJDGroup *group, const MJDTask *tasks, PetscInt count)
{
  group->tasks = tasks;
  group->count = group->columns = 0;
  while (group->count < count && group->columns + tasks[group->count].width <= MJD_GROUP_COLUMNS)
    group->columns += tasks[group->count++].width;
}

PetscErrorCode MJDGroupRelease(MJDGroup *group)
{
  PetscFunctionBegin;
  PetscCall(MJDVecDestroy(&group->in));
  PetscCall(MJDVecDestroy(&group->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDGroupCopy(const MJDGroup *group, const PetscScalar *x, PetscScalar *y)
{
  PetscFunctionBegin;
  if (MJDGroupSize(group)) PetscCall(PetscArraycpy(y, x, MJDGroupSize(group)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = the tasks' columns of the block X */
PetscErrorCode MJDGroupGather(const MJDGroup *group, MJDColumns X, PetscScalar *x)
{
  const PetscInt rows = group->pencil->nlocal;

  PetscFunctionBegin;
  for (const MJDTask *task = group->tasks; task < group->tasks + group->count && rows; task++)
    for (PetscInt part = 0; part < task->width; part++, x += rows)
      PetscCall(PetscArraycpy(x, MJDColumnsFrom(X, task->first + part).entries, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tasks' columns of the block X = x */
PetscErrorCode MJDGroupScatter(const MJDGroup *group, const PetscScalar *x, MJDColumns X)
{
  const PetscInt rows = group->pencil->nlocal;

  PetscFunctionBegin;
  for (const MJDTask *task = group->tasks; task < group->tasks + group->count && rows; task++)
    for (PetscInt part = 0; part < task->width; part++, x += rows)
      PetscCall(PetscArraycpy(MJDColumnsFrom(X, task->first + part).entries, x, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An operation on one task's vectors x and y, which have `width` columns of n rows, and on its scalar */
typedef void TaskWork(PetscBLASInt n, PetscInt width, const PetscScalar *x, PetscScalar *y, MJDComplex *scalar);

typedef struct {
  const MJDGroup    *group;
  TaskWork          *work;
  const PetscScalar *x;
  PetscScalar       *y;
  MJDScalars        *scalars;
} Operation;

static void RunTasks(void *context, int part, int parts)
{
  const Operation *op    = context;
  const MJDShare   share = MJDShareOf((size_t)op->group->count, 1, part, parts);
  const size_t     rows  = (size_t)op->group->pencil->nlocal;

  for (size_t k = 0, at = 0; k < share.end && rows; at += rows * op->group->tasks[k++].width)
    if (k >= share.first)
      op->work((PetscBLASInt)rows, op->group->tasks[k].width, op->x + at, op->y + at, &op->scalars->of[k]);
}

static void Run(const MJDGroup *group, TaskWork *work, const PetscScalar *x, PetscScalar *y, MJDScalars *scalars)
{
  const int parts = MJDPartsFor((double)(sizeof(PetscScalar) * MJDGroupSize(group)));

  MJDRunParts((int)PetscMin(parts, group->count), RunTasks, &(Operation){group, work, x, y, scalars});
}

static void Dot(PetscBLASInt n, PetscInt width, const PetscScalar *x, PetscScalar *y, MJDComplex *xHy)
{
  *xHy = BLASdot_(&n, x, &one, y, &one);
  if (width == 2)
    *xHy += MJDJoin(BLASdot_(&n, x + n, &one, y + n, &one),
                    BLASdot_(&n, x, &one, y + n, &one) - BLASdot_(&n, x + n, &one, y, &one));
}

/* Collective */
PetscErrorCode MJDGroupDot(const MJDGroup *group, const PetscScalar *x, const PetscScalar *y, MJDScalars *xHy)
{
  PetscFunctionBegin;
  *xHy = (MJDScalars){0};
  Run(group, Dot, x, (PetscScalar *)y, xHy);
  PetscCallMPI(
    MPI_Allreduce(MPI_IN_PLACE, xHy->of, 2 * (PetscMPIInt)group->count, MPI_DOUBLE, MPI_SUM, group->pencil->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AXPY(PetscBLASInt n, PetscInt width, const PetscScalar *x, PetscScalar *y, MJDComplex *a)
{
  for (PetscInt to = 0; to < width; to++)
    for (PetscInt from = 0; from < width; from++) {
      const PetscScalar factor = from == to ? MJDScalar(*a) : to ? cimag(*a) : -cimag(*a);

      if (factor != 0.0) BLASaxpy_(&n, &factor, x + (size_t)from * n, &one, y + (size_t)to * n, &one);
    }
}

/* y += sign a x */
void MJDGroupAXPY(const MJDGroup *group, PetscScalar *y, PetscReal sign, const MJDScalars *a, const PetscScalar *x)
{
  MJDScalars c;

  for (PetscInt k = 0; k < group->count; k++) c.of[k] = sign * a->of[k];
  Run(group, AXPY, x, y, &c);
}

static void Scale(PetscBLASInt n, PetscInt width, PETSC_UNUSED const PetscScalar *x, PetscScalar *y, MJDComplex *a)
{
  const PetscScalar factor = creal(*a);

  for (PetscInt part = 0; part < width; part++) BLASscal_(&n, &factor, y + (size_t)part * n, &one);
}

/* x <- a x for real a */
void MJDGroupScale(const MJDGroup *group, PetscScalar *x, const MJDScalars *a)
{
  MJDScalars c = *a;

  Run(group, Scale, x, x, &c);
}

/* PETSc's own vectors borrow the columns' memory. Those of another type, as on a GPU, get copies. */
static PetscErrorCode MapTask(MJDGroup *group, MJDVecMap *map, void *context, PetscBool adjoint, MJDColumns X,
                              MJDColumns Y)
{
  MJDVec   *in = &group->in, *out = &group->out;
  PetscBool borrow;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)in->part[0], &borrow, VECSEQ, VECMPI, ""));
  for (PetscInt k = 0; k < in->width; k++) {
    PetscCall(borrow ? VecPlaceArray(in->part[k], MJDColumnsFrom(X, k).entries) : MJDColumnToVec(X, k, in->part[k]));
    if (borrow) PetscCall(VecPlaceArray(out->part[k], MJDColumnsFrom(Y, k).entries));
  }
  const PetscErrorCode status = map(context, adjoint, in, out); /* the vectors must not keep what they borrowed */
  for (PetscInt k = 0; k < in->width; k++) {
    if (borrow) PetscCall(VecResetArray(in->part[k]));
    if (borrow || !status) PetscCall(borrow ? VecResetArray(out->part[k]) : MJDColumnFromVec(out->part[k], Y, k));
  }
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = map(x), one task at a time */
PetscErrorCode MJDGroupMap(MJDGroup *group, MJDVecMap *map, void *context, PetscBool adjoint, PetscScalar *x,
                           PetscScalar *y)
{
  const MJDPencil *pencil = group->pencil;

  PetscFunctionBegin;
  if (!group->in.part[0]) PetscCall(MJDVecCreate(pencil->A.mat, pencil->pairs, &group->in));
  if (!group->out.part[0]) PetscCall(MJDVecCreate(pencil->A.mat, pencil->pairs, &group->out));
  for (PetscInt k = 0, column = 0; k < group->count; column += group->tasks[k++].width) {
    group->in.width = group->out.width = group->tasks[k].width;
    PetscCall(MapTask(group, map, context, adjoint, MJDColumnsFrom(MJDGroupColumns(group, x), column),
                      MJDColumnsFrom(MJDGroupColumns(group, y), column)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  MJDPencil       *pencil;
  const MJDMatrix *matrix;
} Product;

static PetscErrorCode MultVec(void *context, PetscBool adjoint, MJDVec *x, MJDVec *y)
{
  const Product *product = context;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < x->width; k++)
    PetscCall(MJDPencilMult(product->pencil, product->matrix, adjoint, x->part[k], y->part[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = M x or M^H x for M = pencil->A or pencil->B, by the block kernels where they apply */
PetscErrorCode MJDGroupMult(MJDGroup *group, const MJDMatrix *matrix, PetscBool adjoint, PetscScalar *x, PetscScalar *y)
{
  MJDPencil *pencil = group->pencil;

  if (group->count > 1 && matrix->mat && pencil->host_aij && (!adjoint || pencil->hermitian))
    return MJDPencilMultColumns(pencil, matrix, group->columns, MJDGroupColumns(group, x), MJDGroupColumns(group, y));
  return MJDGroupMap(group, MultVec, &(Product){pencil, matrix}, adjoint, x, y);
}
