/* Moves tasks between column-major blocks of PetscScalar and the lanes of a panel. */
#include "correction/block.h"
#include "matrix/threads.h"

#define TILE_ROWS 64 /* transposed at a time, so that the tile stays in the first cache */

/*
   `count` panels of zeros with room for either halo. They start at different offsets within a page, or their rows
   would compete for the same cache sets.
*/
PetscErrorCode MJDPanelsCreate(MJDBlockSolver *solver, PetscInt count)
{
  const size_t page = 4096, rows = PetscMax(MJDPanelRows(&solver->forward), MJDPanelRows(&solver->adjoint));
  const size_t bytes = (rows * MJD_ROW_BYTES / page + 1) * page + (size_t)7 * MJD_ROW_BYTES;

  PetscFunctionBegin;
  PetscCall(MJDPagesCreate((size_t)count * bytes, &solver->pages));
  for (PetscInt k = 0; k < count; k++) solver->panel[k] = solver->pages.start + (size_t)k * bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes as many tasks from *next on as fit. Complex ones fill the lanes from the bottom, real ones from the top. */
PetscBool MJDBatchNext(const MJDEquation *eq, int lanes, PetscInt *next, MJDBatch *batch)
{
  PetscInt bottom = 0, top = lanes;

  batch->halved = PETSC_FALSE;
  for (batch->count = 0; *next < eq->count; ++*next) {
    const MJDTask *task = &eq->tasks[*next];
    const PetscInt span = MJD_REAL_BUILD ? task->width : 2;

    if (bottom + span > top) break;
    batch->task[batch->count]   = task;
    batch->span[batch->count]   = span;
    batch->lane[batch->count++] = span == 2 ? bottom : --top;
    if (span == 2) bottom += 2;
  }
  return batch->count > 0;
}

/* Makes `factor` multiply task k by z. */
void MJDBatchSetFactor(const MJDBatch *batch, PetscInt k, MJDComplex z, MJDLanes *factor)
{
  const PetscInt l = batch->lane[k];

  factor->direct[l] = creal(z);
  if (batch->span[k] == 1) return;
  factor->direct[l + 1]  = creal(z);
  factor->crossed[l]     = -cimag(z);
  factor->crossed[l + 1] = cimag(z);
}

/* w^H y for task k, from the lane sums <w, y> */
MJDComplex MJDBatchGetSum(const MJDBatch *batch, PetscInt k, const MJDLanes *sum)
{
  const PetscInt l = batch->lane[k];

  return batch->span[k] == 1 ? sum->direct[l]
                             : CMPLX(sum->direct[l] + sum->direct[l + 1], sum->crossed[l] - sum->crossed[l + 1]);
}

typedef union {
  float  single[MJD_MAX_LANES];
  double twice[MJD_MAX_LANES / 2];
  char   half[2][MJD_ROW_BYTES / 2];
} Row;

/* An operation on the rows of two panels, for threads to share */
typedef struct {
  const MJDPacked *packed;
  const Row       *x;
  Row             *y;
  const MJDLanes  *factor;
  MJDLanes        *sums; /* of each part */
} Operation;

static int PartsFor(const MJDPacked *packed)
{
  return MJDPartsFor(2.0 * MJD_ROW_BYTES * packed->rows);
}

static void ZeroPart(void *context, int part, int parts)
{
  const Operation *op   = context;
  const MJDShare   rows = MJDShareOf((size_t)op->packed->rows + 1, 1, part, parts);

  memset(op->y + rows.first, 0, (rows.end - rows.first) * sizeof(Row));
}

void MJDPanelZero(const MJDPacked *packed, void *panel)
{
  MJDRunParts(PartsFor(packed), ZeroPart, &(Operation){.packed = packed, .y = panel});
}

static void AddPart(void *context, int part, int parts)
{
  const Operation *op     = context;
  const MJDShare   rows   = MJDShareOf((size_t)op->packed->rows, MJD_SLICE_ROWS, part, parts);
  const MJDLanes   factor = *op->factor;
  const bool       single = MJDIsSingle(op->packed->kernels);
  float            direct[MJD_MAX_LANES], crossed[MJD_MAX_LANES];

  for (int l = 0; l < MJD_MAX_LANES; l++) {
    direct[l]  = (float)factor.direct[l];
    crossed[l] = (float)factor.crossed[l];
  }
  for (size_t i = rows.first; i < rows.end; i++) {
    const Row x = op->x[i];

    for (int l = 0; l < MJD_MAX_LANES && single; l += 2) {
      op->y[i].single[l] += direct[l] * x.single[l] + crossed[l] * x.single[l + 1];
      op->y[i].single[l + 1] += direct[l + 1] * x.single[l + 1] + crossed[l + 1] * x.single[l];
    }
    for (int l = 0; l < MJD_MAX_LANES / 2 && !single; l++)
      op->y[i].twice[l] += factor.direct[l] * x.twice[l] + factor.crossed[l] * x.twice[l ^ 1];
  }
}

/* y += factor * x */
void MJDPanelAdd(const MJDPacked *packed, const MJDLanes *factor, const void *x, void *y)
{
  MJDRunParts(PartsFor(packed), AddPart, &(Operation){.packed = packed, .x = x, .y = y, .factor = factor});
}

static void DotsPart(void *context, int part, int parts)
{
  const Operation *op     = context;
  const MJDShare   rows   = MJDShareOf((size_t)op->packed->rows, MJD_SLICE_ROWS, part, parts);
  const bool       single = MJDIsSingle(op->packed->kernels);
  MJDLanes         sum    = {0};

  for (size_t i = rows.first; i < rows.end; i++)
    for (int l = 0; l < op->packed->kernels->lanes; l++) {
      const double left = single ? op->x[i].single[l] : op->x[i].twice[l];

      sum.direct[l] += left * (single ? op->y[i].single[l] : op->y[i].twice[l]);
      sum.crossed[l] += left * (single ? op->y[i].single[l ^ 1] : op->y[i].twice[l ^ 1]);
    }
  op->sums[part] = sum;
}

/* This rank's share of <w, y>. It is needed only before the first step of a solve, so it has no kernel. */
void MJDPanelDots(const MJDPacked *packed, const void *w, const void *y, MJDLanes *wy)
{
  const int parts = PartsFor(packed);
  MJDLanes  sums[MJD_MOST_THREADS];

  MJDRunParts(parts, DotsPart, &(Operation){.packed = packed, .x = w, .y = (Row *)y, .sums = sums});
  *wy = (MJDLanes){0};
  MJDAddLanes(parts, sums, wy);
}

/* The real numbers of one part of a task; those of successive rows are STEP apart. */
#define STEP (MJD_REAL_BUILD ? 1 : 2)
static PetscReal *Part(MJDColumns X, const MJDTask *task, PetscInt part)
{
  return MJD_REAL_BUILD ? (PetscReal *)(X.entries + (size_t)(task->first + part) * X.stride)
                        : (PetscReal *)(X.entries + (size_t)task->first * X.stride) + part;
}

/* The arguments of a load or a store */
typedef struct {
  const MJDPacked   *packed;
  const MJDBatch    *batch;
  MJDColumns         X;
  const PetscReal   *factors;
  const PetscScalar *rows;
  Row               *panel;
} Transfer;

static void LoadPart(void *context, int share, int shares)
{
  const Transfer     t               = *(const Transfer *)context;
  const MJDShare     own             = MJDShareOf((size_t)t.packed->count, TILE_ROWS, share, shares);
  const bool         single          = MJDIsSingle(t.packed->kernels);
  const PetscScalar *rows            = t.rows;
  Row                tile[TILE_ROWS] = {0};

  for (size_t first = own.first; first < own.end; first += TILE_ROWS) {
    const size_t   count = PetscMin(TILE_ROWS, own.end - first);
    const int32_t *place = t.packed->place + first;

    for (size_t i = 0; i < count; i++) __builtin_prefetch(t.panel + place[i], 1);
    for (PetscInt k = 0; k < t.batch->count; k++) {
      for (PetscInt part = 0; part < t.batch->span[k]; part++) {
        const PetscReal *x = Part(t.X, t.batch->task[k], part) + STEP * first, factor = t.factors[k];
        const size_t     lane = (size_t)t.batch->lane[k] + (size_t)part;

        if (single && !rows)
          for (size_t i = 0; i < count; i++) tile[i].single[lane] = (float)(factor * x[STEP * i]);
        for (size_t i = 0; i < count && (!single || rows); i++) {
          const PetscReal value = factor * x[STEP * i] * (rows ? PetscRealPart(rows[first + i]) : 1);

          if (single) tile[i].single[lane] = (float)value;
          else tile[i].twice[lane] = value;
        }
      }
    }
    for (size_t i = 0; i < count && !t.batch->halved; i++) t.panel[place[i]] = tile[i];
    for (int h = 0; h < 2 && t.batch->halved; h++)
      for (size_t i = 0; i < count; i++)
        memcpy(MJDHalfRow(t.packed, t.panel, h, (size_t)place[i]), tile[i].half[h], sizeof tile->half[h]);
  }
}

/* panel(i, task k) = factors[k] rows[i] X(i, task k); unused lanes are zero. `rows` may be NULL. */
void MJDPanelLoad(const MJDPacked *packed, const MJDBatch *batch, MJDColumns X, const PetscReal *factors,
                  const PetscScalar *rows, void *panel)
{
  for (int32_t k = 1; k < MJD_SLICE_ROWS; k++) { /* an overflow may have left NaN in the rows that fill up a slice */
    if (packed->inner) ((Row *)panel)[packed->inner - k] = (Row){0};
    if (packed->rows) ((Row *)panel)[packed->rows - k] = (Row){0};
  }
  MJDRunParts(PartsFor(packed), LoadPart, &(Transfer){packed, batch, X, factors, rows, panel});
}

static void StorePart(void *context, int share, int shares)
{
  const Transfer t      = *(const Transfer *)context;
  const MJDShare own    = MJDShareOf((size_t)t.packed->count, TILE_ROWS, share, shares);
  const bool     single = MJDIsSingle(t.packed->kernels);
  Row            tile[TILE_ROWS];

  for (size_t first = own.first; first < own.end; first += TILE_ROWS) {
    const size_t   count = PetscMin(TILE_ROWS, own.end - first);
    const int32_t *place = t.packed->place + first;

    for (size_t i = 0; i < count && !t.batch->halved; i++) tile[i] = t.panel[place[i]];
    for (int h = 0; h < 2 && t.batch->halved; h++)
      for (size_t i = 0; i < count; i++)
        memcpy(tile[i].half[h], MJDHalfRow(t.packed, t.panel, h, (size_t)place[i]), sizeof tile->half[h]);
    for (PetscInt k = 0; k < t.batch->count; k++) {
      for (PetscInt part = 0; part < t.batch->span[k]; part++) {
        PetscReal   *x = Part(t.X, t.batch->task[k], part) + STEP * first, factor = t.factors[k];
        const size_t lane = (size_t)t.batch->lane[k] + (size_t)part;

        if (single)
          for (size_t i = 0; i < count; i++) x[STEP * i] = factor * tile[i].single[lane];
        else
          for (size_t i = 0; i < count; i++) x[STEP * i] = factor * tile[i].twice[lane];
        for (size_t i = 0; i < count && t.rows; i++) x[STEP * i] *= PetscRealPart(t.rows[first + i]);
      }
    }
  }
}

/* X(i, task k) = factors[k] rows[i] panel(i, task k) */
void MJDPanelStore(const MJDPacked *packed, const MJDBatch *batch, const void *panel, const PetscReal *factors,
                   const PetscScalar *rows, MJDColumns X)
{
  MJDRunParts(PartsFor(packed), StorePart, &(Transfer){packed, batch, X, factors, rows, (Row *)panel});
}
