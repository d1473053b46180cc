/* Moves tasks between column-major blocks of PetscScalar and the lanes of a panel. */
#include "correction/block.h"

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

void MJDPanelZero(const MJDPacked *packed, void *panel)
{
  memset(panel, 0, ((size_t)packed->rows + 1) * MJD_ROW_BYTES);
}

/* The real numbers of one part of a task; those of successive rows are STEP apart. */
#define STEP (MJD_REAL_BUILD ? 1 : 2)
static PetscReal *Part(MJDColumns X, const MJDTask *task, PetscInt part)
{
  return MJD_REAL_BUILD ? (PetscReal *)(X.entries + (size_t)(task->first + part) * X.stride)
                        : (PetscReal *)(X.entries + (size_t)task->first * X.stride) + part;
}

typedef union {
  float  single[MJD_MAX_LANES];
  double twice[MJD_MAX_LANES / 2];
} Row;

/* y += factor * x */
void MJDPanelAdd(const MJDPacked *packed, const MJDLanes *factor, const void *x, void *y)
{
  const Row *restrict from = x;
  Row *restrict to         = y;

  if (MJDIsSingle(packed->kernels)) {
    float direct[MJD_MAX_LANES], crossed[MJD_MAX_LANES];

    for (int l = 0; l < MJD_MAX_LANES; l++) {
      direct[l]  = (float)factor->direct[l];
      crossed[l] = (float)factor->crossed[l];
    }
    for (int32_t i = 0; i < packed->rows; i++)
      for (int l = 0; l < MJD_MAX_LANES; l += 2) {
        to[i].single[l] += direct[l] * from[i].single[l] + crossed[l] * from[i].single[l + 1];
        to[i].single[l + 1] += direct[l + 1] * from[i].single[l + 1] + crossed[l + 1] * from[i].single[l];
      }
    return;
  }
  for (int32_t i = 0; i < packed->rows; i++)
    for (int l = 0; l < MJD_MAX_LANES / 2; l++)
      to[i].twice[l] += factor->direct[l] * from[i].twice[l] + factor->crossed[l] * from[i].twice[l ^ 1];
}

/* Zeroes the rows that only fill up a slice, where an overflow may have left NaN. */
static void ZeroFilling(const MJDPacked *packed, Row *panel)
{
  for (int32_t k = 1; k < MJD_SLICE_ROWS; k++) {
    if (packed->inner) panel[packed->inner - k] = (Row){0};
    if (packed->rows) panel[packed->rows - k] = (Row){0};
  }
}

/* panel(i, task k) = factors[k] rows[i] X(i, task k); unused lanes are zero. `rows` may be NULL. */
void MJDPanelLoad(const MJDPacked *packed, const MJDBatch *batch, MJDColumns X, const PetscReal *factors,
                  const PetscScalar *rows, void *panel)
{
  const size_t n               = (size_t)packed->count;
  const bool   single          = MJDIsSingle(packed->kernels);
  Row          tile[TILE_ROWS] = {0};

  ZeroFilling(packed, panel);
  for (size_t first = 0; first < n; first += TILE_ROWS) {
    const size_t   count = PetscMin(TILE_ROWS, n - first);
    const int32_t *place = packed->place + first;

    for (size_t i = 0; i < count; i++) __builtin_prefetch((Row *)panel + place[i], 1);
    for (PetscInt k = 0; k < batch->count; k++) {
      for (PetscInt part = 0; part < batch->span[k]; part++) {
        const PetscReal *x = Part(X, batch->task[k], part) + STEP * first, factor = factors[k];
        const size_t     lane = (size_t)batch->lane[k] + (size_t)part;

        if (single && !rows)
          for (size_t i = 0; i < count; i++) tile[i].single[lane] = (float)(factor * x[STEP * i]);
        for (size_t i = 0; i < count && (!single || rows); i++) {
          const PetscReal value = factor * x[STEP * i] * (rows ? PetscRealPart(rows[first + i]) : 1);

          if (single) tile[i].single[lane] = (float)value;
          else tile[i].twice[lane] = value;
        }
      }
    }
    for (size_t i = 0; i < count; i++) ((Row *)panel)[place[i]] = tile[i];
  }
}

/* X(i, task k) = factors[k] rows[i] panel(i, task k) */
void MJDPanelStore(const MJDPacked *packed, const MJDBatch *batch, const void *panel, const PetscReal *factors,
                   const PetscScalar *rows, MJDColumns X)
{
  const size_t n      = (size_t)packed->count;
  const bool   single = MJDIsSingle(packed->kernels);
  Row          tile[TILE_ROWS];

  for (size_t first = 0; first < n; first += TILE_ROWS) {
    const size_t count = PetscMin(TILE_ROWS, n - first);

    for (size_t i = 0; i < count; i++) tile[i] = ((const Row *)panel)[packed->place[first + i]];
    for (PetscInt k = 0; k < batch->count; k++) {
      for (PetscInt part = 0; part < batch->span[k]; part++) {
        PetscReal   *x = Part(X, batch->task[k], part) + STEP * first, factor = factors[k];
        const size_t lane = (size_t)batch->lane[k] + (size_t)part;

        if (single)
          for (size_t i = 0; i < count; i++) x[STEP * i] = factor * tile[i].single[lane];
        else
          for (size_t i = 0; i < count; i++) x[STEP * i] = factor * tile[i].twice[lane];
        for (size_t i = 0; i < count && rows; i++) x[STEP * i] *= PetscRealPart(rows[first + i]);
      }
    }
  }
}
