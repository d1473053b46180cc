/*
   Sweeps a packed matrix. The inner rows are swept while the halo travels.

   Several steps of a recurrence share one pass over the rows: each follows the one before it as closely as the
   entries allow, and so finds its rows still in the cache. They halt before the border, and are finished one by one.
*/
#include "matrix/packed.h"

#define TILE_ROWS  512 /* that a step advances by */
#define MOST_POLLS 8   /* in one sweep of the inner rows */
#define POLL_TILES 4   /* the least between two, so that a poll costs little beside them */

static int32_t Tiles(const MJDPacked *packed)
{
  return (packed->rows + TILE_ROWS - 1) / TILE_ROWS;
}

/* Finds the reach of each tile, and from it the depth. */
PetscErrorCode MJDPackedSchedule(MJDPacked *packed)
{
  const MJDSliced *A     = &packed->A;
  const int32_t    tiles = Tiles(packed), rows = packed->rows;
  const PetscReal  cached = MJDCachedRows(packed, packed->entries);
  int32_t         *reach;
  PetscReal        lag = 0;

  PetscFunctionBegin;
  packed->depth = 1;
  if (rows <= cached) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(tiles + 1, &packed->reach));
  reach = packed->reach;
  for (int32_t slice = 0; slice < rows / MJD_SLICE_ROWS; slice++) {
    const int32_t own = slice * MJD_SLICE_ROWS / TILE_ROWS;

    for (size_t j = (size_t)A->start[slice] * MJD_SLICE_ROWS; j < (size_t)A->start[slice + 1] * MJD_SLICE_ROWS; j++) {
      const int32_t column = (int32_t)(A->column[j] / MJD_COLUMN_UNIT),
                    other  = column < rows ? column / TILE_ROWS : own;

      if (other > reach[own]) reach[own] = other;
      if (own > reach[other]) reach[other] = own;
    }
  }
  for (int32_t k = 0; k < tiles; k++) {
    reach[k] = PetscMax(reach[k], PetscMax(k, k ? reach[k - 1] : 0));
    lag += (PetscReal)(reach[k] - k + 1) / tiles;
  }
  const PetscReal depth = cached / (lag * TILE_ROWS) - 1;
  if (depth >= MJD_LEAST_DEPTH) packed->depth = (PetscInt)PetscMin(depth, MJD_MOST_STEPS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void *Halo(const MJDPacked *packed, const void *x)
{
  return (char *)x + ((size_t)packed->rows + 1) * MJD_ROW_BYTES;
}

static PetscErrorCode HaloBegin(const MJDPacked *packed, const void *x)
{
  PetscFunctionBegin;
  if (packed->sf) PetscCall(PetscSFBcastBegin(packed->sf, packed->row, x, Halo(packed, x), MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HaloEnd(const MJDPacked *packed, const void *x)
{
  PetscFunctionBegin;
  if (packed->sf) PetscCall(PetscSFBcastEnd(packed->sf, packed->row, x, Halo(packed, x), MPI_REPLACE));
  PetscCall(
    PetscLogFlops(2.0 * packed->entries * packed->kernels->lanes * (packed->A.values == MJD_VALUES_COMPLEX ? 2 : 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   MPI moves a long message only while both ranks are inside one of its calls. Without these polls the halo would not
   travel during the sweep, and each rank would wait for its slowest neighbour in every step.
*/
static PetscErrorCode Poll(const MJDPacked *packed)
{
  PetscMPIInt unused;

  PetscFunctionBegin;
  if (packed->sf)
    PetscCallMPI(MPI_Iprobe(MPI_ANY_SOURCE, 0, PetscObjectComm((PetscObject)packed->sf), &unused, MPI_STATUS_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inner rows from `first` up to the next poll */
static MJDRowRange Stretch(const MJDPacked *packed, int32_t first)
{
  const int32_t most = TILE_ROWS * PetscMax(POLL_TILES, Tiles(packed) / MOST_POLLS);

  return (MJDRowRange){first, first + PetscMin(most, packed->inner - first)};
}

/* Takes each step as far as it can go without the border. done[s] gets the tiles that step s has swept. */
static void SweepInner(const MJDPacked *packed, PetscInt count, const MJDRecurrence *steps, int32_t *done)
{
  const int32_t tiles = packed->inner == packed->rows ? Tiles(packed) : packed->inner / TILE_ROWS;

  for (PetscBool moved = PETSC_TRUE; moved;) {
    moved = PETSC_FALSE;
    for (PetscInt s = 0; s < count; s++) {
      const int32_t tile = done[s];

      if (tile == tiles || (s && packed->reach[tile] >= done[s - 1])) continue;
      packed->kernels->recur(&steps[s],
                             (MJDRowRange){tile * TILE_ROWS, PetscMin((tile + 1) * TILE_ROWS, packed->rows)});
      done[s]++;
      moved = PETSC_TRUE;
    }
  }
}

/* Up to `depth` steps, in which x and y swap their parts. The halo rows of both are overwritten. */
PetscErrorCode MJDPackedRecur(const MJDPacked *packed, PetscInt count, MJDRecurrence *steps)
{
  int32_t done[MJD_MOST_STEPS] = {0};

  PetscFunctionBegin;
  for (PetscInt s = 0; s < count; s++) steps[s].A = &packed->A;
  for (PetscInt s = 0; s < count; s++) {
    PetscCall(HaloBegin(packed, steps[s].x));
    if (!s && count > 1) SweepInner(packed, count, steps, done);
    const int32_t first = PetscMin(done[s] * TILE_ROWS, packed->rows), border = PetscMax(first, packed->inner);
    for (MJDRowRange rows = Stretch(packed, first); rows.first < packed->inner; rows = Stretch(packed, rows.end)) {
      packed->kernels->recur(&steps[s], rows);
      if (rows.end < packed->inner) PetscCall(Poll(packed));
    }
    PetscCall(HaloEnd(packed, steps[s].x));
    packed->kernels->recur(&steps[s], (MJDRowRange){border, packed->rows});
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shifted product with the panel x, whose halo rows are overwritten. The sums are this rank's share. */
PetscErrorCode MJDPackedMultiply(const MJDPacked *packed, MJDProduct *step, void *x)
{
  PetscFunctionBegin;
  step->A  = &packed->A;
  step->B  = &packed->B;
  step->x  = x;
  step->yy = step->wy = (MJDLanes){0};
  PetscCall(HaloBegin(packed, x));
  for (MJDRowRange rows = Stretch(packed, 0); rows.first < packed->inner; rows = Stretch(packed, rows.end)) {
    packed->kernels->multiply(step, rows);
    if (rows.end < packed->inner) PetscCall(Poll(packed));
  }
  PetscCall(HaloEnd(packed, x));
  packed->kernels->multiply(step, (MJDRowRange){packed->inner, packed->rows});
  PetscFunctionReturn(PETSC_SUCCESS);
}
