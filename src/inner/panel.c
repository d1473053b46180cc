/* Moves tasks between column-major blocks of PetscScalar and the lanes of a panel. */
#include "inner/block.h"

#define TILE_ROWS 64 /* transposed at a time, so that the tile stays in the first cache */

/*
   `count` panels with room for either halo. They start at different offsets within a page, or their rows
   would compete for the same cache sets.
*/
PetscErrorCode MJDPanelsCreate(MJDBlockSolver *solver, PetscInt count)
{
  const size_t page  = 4096,
               rows  = (size_t)solver->forward.rows + (size_t)PetscMax(solver->forward.halo, solver->adjoint.halo);
  const size_t bytes = (rows * MJD_ROW_BYTES / page + 1) * page + (size_t)7 * MJD_ROW_BYTES;

  PetscFunctionBegin;
  PetscCall(PetscMalloc((size_t)count * bytes + 2 * MJD_HUGE_PAGE, &solver->memory));
  char *aligned = (char *)solver->memory + (MJD_HUGE_PAGE - (uintptr_t)solver->memory % MJD_HUGE_PAGE);
  MJDAdviseHugePages(aligned, (size_t)count * bytes + MJD_HUGE_PAGE);
  for (PetscInt k = 0; k < count; k++) solver->panel[k] = aligned + (size_t)k * bytes;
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
  memset(panel, 0, (size_t)packed->rows * MJD_ROW_BYTES);
}

/* The real numbers of one part of a task; those of successive rows are STEP apart. */
#define STEP (MJD_REAL_BUILD ? 1 : 2)
static PetscReal *Part(MJDColumns X, const MJDTask *task, PetscInt part)
{
  return MJD_REAL_BUILD ? (PetscReal *)(X.entries + (size_t)(task->first + part) * X.stride)
                        : (PetscReal *)(X.entries + (size_t)task->first * X.stride) + part;
}

/* panel(i, task k) = factors[k] rows[i] X(i, task k); unused lanes are zero. `rows` may be NULL. */
void MJDPanelLoad(const MJDPacked *packed, const MJDBatch *batch, MJDColumns X, const PetscReal *factors,
                  const PetscScalar *rows, void *panel)
{
  const size_t n = (size_t)packed->rows, lanes = (size_t)packed->kernels->lanes;
  const bool   single = MJDIsSingle(packed->kernels);

  for (size_t first = 0; first < n; first += TILE_ROWS) {
    const size_t end = PetscMin(first + TILE_ROWS, n);

    memset((char *)panel + first * MJD_ROW_BYTES, 0, (end - first) * MJD_ROW_BYTES);
    for (PetscInt k = 0; k < batch->count; k++) {
      for (PetscInt part = 0; part < batch->span[k]; part++) {
        const PetscReal *x = Part(X, batch->task[k], part), factor = factors[k];
        const size_t     lane = (size_t)batch->lane[k] + (size_t)part;

        for (size_t i = first; i < end; i++) {
          const PetscReal value = factor * x[STEP * i] * (rows ? PetscRealPart(rows[i]) : 1);

          if (single) ((float *)panel)[i * lanes + lane] = (float)value;
          else ((double *)panel)[i * lanes + lane] = value;
        }
      }
    }
  }
}

/* X(i, task k) = factors[k] rows[i] panel(i, task k) */
void MJDPanelStore(const MJDPacked *packed, const MJDBatch *batch, const void *panel, const PetscReal *factors,
                   const PetscScalar *rows, MJDColumns X)
{
  const size_t n = (size_t)packed->rows, lanes = (size_t)packed->kernels->lanes;
  const bool   single = MJDIsSingle(packed->kernels);

  for (size_t first = 0; first < n; first += TILE_ROWS) {
    for (PetscInt k = 0; k < batch->count; k++) {
      for (PetscInt part = 0; part < batch->span[k]; part++) {
        PetscReal   *x = Part(X, batch->task[k], part), factor = factors[k];
        const size_t lane = (size_t)batch->lane[k] + (size_t)part;

        for (size_t i = first; i < PetscMin(first + TILE_ROWS, n); i++) {
          const PetscReal value =
            single ? ((const float *)panel)[i * lanes + lane] : ((const double *)panel)[i * lanes + lane];

          x[STEP * i] = factor * value * (rows ? PetscRealPart(rows[i]) : 1);
        }
      }
    }
  }
}
