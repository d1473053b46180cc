/*
   Sweeps a packed matrix. The inner rows are swept while the halo travels.

   Several steps of a recurrence share one pass over the rows: each follows the one before it as closely as the
   entries allow, and so finds its rows still in the cache. They halt before the border, and are finished one by one.
   Each thread makes such a pass over its own rows. Its steps also keep clear of the other threads' rows, by more with
   each step, and the gaps that this leaves are finished with the border.

   A row that another thread has just written is slow to fetch. Where the threads' rows are too closely coupled, as in
   a small lattice or a spin chain, two threads take half of the lanes each instead.
*/
#include "matrix/packed.h"
#include "matrix/threads.h"

#define TILE_ROWS     512   /* that a step advances by */
#define MOST_POLLS    8     /* in one sweep of the inner rows */
#define POLL_TILES    4     /* the least between two, so that a poll costs little beside them */
#define ENTRY_BYTES   32    /* that can be streamed in the time that a sweep spends on one entry */
#define FETCH_ENTRIES 12    /* that take as long as moving a crossing row between two cores' caches */
#define PRIVATE_ROWS  16384 /* that those caches hold; the others come from a shared one at no extra cost */
#define HALF_TIME     0.7   /* of a sweep over half of the lanes, against one over all */

static int32_t Tiles(const MJDPacked *packed)
{
  return (packed->rows + TILE_ROWS - 1) / TILE_ROWS;
}

static PetscInt CountCrossing(const MJDPacked *packed)
{
  const MJDSliced *A    = &packed->A;
  const uint32_t middle = (uint32_t)packed->rows / 2 * MJD_COLUMN_UNIT, end = (uint32_t)packed->rows * MJD_COLUMN_UNIT;
  PetscInt       count = 0;

  for (int32_t i = 0; i < packed->rows && count < PRIVATE_ROWS; i++) {
    const int32_t *start   = A->start + i / MJD_SLICE_ROWS;
    bool           crosses = false;

    for (size_t j = (size_t)start[0]; j < (size_t)start[1]; j++) {
      const uint32_t column = A->column[j * MJD_SLICE_ROWS + (size_t)i % MJD_SLICE_ROWS];

      crosses |= column < end && (column < middle) != ((uint32_t)i * MJD_COLUMN_UNIT < middle);
    }
    count += crosses;
  }
  return count;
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
  packed->depth    = 1;
  packed->crossing = MJDThreads() > 1 ? CountCrossing(packed) : 0;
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

static double Flops(const MJDPacked *packed)
{
  return 2.0 * (double)packed->entries * packed->kernels->lanes * (packed->A.values == MJD_VALUES_COMPLEX ? 2 : 1);
}

static PetscErrorCode HaloEnd(const MJDPacked *packed, const void *x)
{
  PetscFunctionBegin;
  if (packed->sf) PetscCall(PetscSFBcastEnd(packed->sf, packed->row, x, Halo(packed, x), MPI_REPLACE));
  PetscCall(PetscLogFlops(Flops(packed)));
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

/* The time of a sweep whose rows are shared out, against that on one thread */
static double TimeByRows(const MJDPacked *packed, int parts)
{
  return 1.0 / parts + FETCH_ENTRIES * (double)packed->crossing / (double)PetscMax(packed->entries, 1);
}

static int PartsFor(const MJDPacked *packed, size_t rows)
{
  const int parts =
    MJDPartsFor((double)ENTRY_BYTES * (double)packed->entries * (double)rows / PetscMax(packed->rows, 1));

  return TimeByRows(packed, parts) < 1 ? parts : 1;
}

/* One step on some ranges of rows, which are numbered consecutively for sharing them out */
typedef struct {
  const MJDPacked     *packed;
  const MJDRecurrence *recurrence; /* or else the product */
  MJDProduct          *product;
  int                  count;
  MJDRowRange          ranges[MJD_MOST_THREADS + 1];
  MJDShare             stretch; /* of that numbering, which is being swept */
  MJDLanes            *yy, *wy; /* of each part of a product */
} Sweep;

static void SweepPart(void *context, int part, int parts)
{
  const Sweep   *sweep = context;
  const MJDShare share = MJDShareOf(sweep->stretch.end - sweep->stretch.first, MJD_SLICE_ROWS, part, parts);
  ptrdiff_t      first = (ptrdiff_t)(sweep->stretch.first + share.first),
            end        = (ptrdiff_t)(sweep->stretch.first + share.end);
  MJDProduct product;

  if (sweep->product) {
    product    = *sweep->product;
    product.yy = product.wy = (MJDLanes){0};
  }
  for (const MJDRowRange *range = sweep->ranges; range < sweep->ranges + sweep->count && end > 0; range++) {
    const int32_t     length = range->end - range->first;
    const MJDRowRange rows   = {range->first + (int32_t)PetscClipInterval(first, 0, length),
                                range->first + (int32_t)PetscMin(end, length)};

    if (sweep->product) sweep->packed->kernels->multiply(&product, rows);
    else sweep->packed->kernels->recur(sweep->recurrence, rows);
    first -= length;
    end -= length;
  }
  if (!sweep->product) return;
  sweep->yy[part] = product.yy;
  sweep->wy[part] = product.wy;
}

/* total += the sums of the parts, in their order */
void MJDAddLanes(int parts, const MJDLanes *sums, MJDLanes *total)
{
  for (int part = 0; part < parts; part++)
    for (int l = 0; l < MJD_MAX_LANES; l++) {
      total->direct[l] += sums[part].direct[l];
      total->crossed[l] += sums[part].crossed[l];
    }
}

static void SweepStretch(Sweep *sweep, size_t first, size_t end)
{
  const int parts = PartsFor(sweep->packed, end - first);

  if (first == end) return;
  sweep->stretch = (MJDShare){first, end};
  MJDRunParts(parts, SweepPart, sweep);
  if (!sweep->product) return;
  MJDAddLanes(parts, sweep->yy, &sweep->product->yy);
  MJDAddLanes(parts, sweep->wy, &sweep->product->wy);
}

/* Sweeps the ranges, of which the last ends with the border, and receives the halo of x before that. */
static PetscErrorCode Finish(Sweep *sweep, const void *x)
{
  const MJDPacked   *packed = sweep->packed;
  const MJDRowRange *last   = &sweep->ranges[sweep->count - 1];
  const size_t       polled = (size_t)TILE_ROWS * PetscMax(POLL_TILES * MJDThreads(), Tiles(packed) / MOST_POLLS);
  size_t             rows   = 0;

  PetscFunctionBegin;
  for (int k = 0; k < sweep->count; k++) rows += (size_t)(sweep->ranges[k].end - sweep->ranges[k].first);
  const size_t inner = rows - (size_t)(last->end - PetscMax(last->first, packed->inner));
  for (size_t first = 0, end; first < inner; first = end) {
    end = packed->sf ? PetscMin(first + polled, inner) : inner;
    SweepStretch(sweep, first, end);
    if (end < inner) PetscCall(Poll(packed));
  }
  PetscCall(HaloEnd(packed, x));
  SweepStretch(sweep, inner, rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Several steps in one pass. swept[part][s] gets the tiles that the part has taken through step s. */
typedef struct {
  const MJDPacked     *packed;
  const MJDRecurrence *steps;
  PetscInt             count;
  MJDRowRange          swept[MJD_MOST_THREADS][MJD_MOST_STEPS];
} Pass;

/* A step takes a tile once the step before it has taken, in this part, all tiles that share an entry with that one. */
static void PassPart(void *context, int part, int parts)
{
  Pass            *pass   = context;
  const MJDPacked *packed = pass->packed;
  const MJDShare   own =
    MJDShareOf((size_t)(packed->inner == packed->rows ? Tiles(packed) : packed->inner / TILE_ROWS), 1, part, parts);
  const int32_t end = (int32_t)own.end;
  MJDRowRange   swept[MJD_MOST_STEPS];

  for (int32_t s = 0, first = (int32_t)own.first; s < pass->count; s++) {
    swept[s] = (MJDRowRange){first, first};
    if (first) first = PetscMin(packed->reach[first - 1] + 1, end);
  }
  for (bool moved = true; moved;) {
    moved = false;
    for (PetscInt s = 0; s < pass->count; s++) {
      const int32_t tile = swept[s].end;

      if (tile == end || (s && packed->reach[tile] >= swept[s - 1].end)) continue;
      packed->kernels->recur(&pass->steps[s],
                             (MJDRowRange){tile * TILE_ROWS, PetscMin((tile + 1) * TILE_ROWS, packed->rows)});
      swept[s].end++;
      moved = true;
    }
  }
  memcpy(pass->swept[part], swept, (size_t)pass->count * sizeof *swept);
}

/* Up to `depth` steps, in which x and y swap their parts. The halo rows of both are overwritten. */
PetscErrorCode MJDPackedRecur(const MJDPacked *packed, PetscInt count, MJDRecurrence *steps)
{
  const int parts = count > 1 ? PartsFor(packed, (size_t)packed->inner) : 0;
  Pass      pass;
  Sweep     sweep;

  PetscFunctionBegin;
  pass.packed = sweep.packed = packed;
  pass.steps                 = steps;
  pass.count                 = count;
  sweep.product              = NULL;
  sweep.count                = parts + 1;
  for (PetscInt s = 0; s < count; s++) steps[s].A = &packed->A;
  for (PetscInt s = 0; s < count; s++) {
    PetscCall(HaloBegin(packed, steps[s].x));
    if (!s) MJDRunParts(parts, PassPart, &pass);
    sweep.recurrence = &steps[s];
    for (int k = 0; k <= parts; k++) /* the gaps before, between and after the parts */
      sweep.ranges[k] =
        (MJDRowRange){k ? PetscMin(pass.swept[k - 1][s].end * TILE_ROWS, packed->rows) : 0,
                      k < parts ? PetscMin(pass.swept[k][s].first * TILE_ROWS, packed->rows) : packed->rows};
    PetscCall(Finish(&sweep, steps[s].x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a recurrence is faster on halved panels. Those have no halo, and take one step in a pass. */
PetscBool MJDPackedPrefersHalves(const MJDPacked *packed)
{
  const int parts = MJDPartsFor((double)ENTRY_BYTES * (double)packed->entries);

  return parts > 1 && packed->kernels->recur_half && !packed->sf && packed->depth == 1 &&
         TimeByRows(packed, parts) > HALF_TIME;
}

typedef struct {
  const MJDPacked     *packed;
  const MJDRecurrence *steps;
  PetscInt             count;
} Halves;

static void RecurHalf(void *context, int half, PETSC_UNUSED int parts)
{
  const Halves    *halves = context;
  const MJDPacked *packed = halves->packed;
  const int        lanes  = packed->kernels->lanes / 2;

  for (PetscInt s = 0; s < halves->count; s++) {
    MJDRecurrence step = halves->steps[s];

    step.A = &packed->A;
    step.x = MJDHalfRow(packed, step.x, half, 0);
    step.y = MJDHalfRow(packed, step.y, half, 0);
    if (step.t) step.t = MJDHalfRow(packed, step.t, half, 0);
    for (MJDLanes *c = step.c; c < step.c + 3 && half; c++)
      for (int l = 0; l < lanes; l++) {
        c->direct[l]  = c->direct[lanes + l];
        c->crossed[l] = c->crossed[lanes + l];
      }
    packed->kernels->recur_half(&step, (MJDRowRange){0, packed->rows});
  }
}

/* Any number of steps on halved panels */
PetscErrorCode MJDPackedRecurHalves(const MJDPacked *packed, PetscInt count, const MJDRecurrence *steps)
{
  PetscFunctionBegin;
  MJDRunParts(2, RecurHalf, &(Halves){packed, steps, count});
  PetscCall(PetscLogFlops((double)count * Flops(packed)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shifted product with the panel x, whose halo rows are overwritten. The sums are this rank's share. */
PetscErrorCode MJDPackedMultiply(const MJDPacked *packed, MJDProduct *step, void *x)
{
  MJDLanes yy[MJD_MOST_THREADS], wy[MJD_MOST_THREADS];
  Sweep    sweep = {.packed = packed, .product = step, .count = 1, .ranges = {{0, packed->rows}}, .yy = yy, .wy = wy};

  PetscFunctionBegin;
  step->A  = &packed->A;
  step->B  = &packed->B;
  step->x  = x;
  step->yy = step->wy = (MJDLanes){0};
  PetscCall(HaloBegin(packed, x));
  PetscCall(Finish(&sweep, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const MJDPacked *packed;
  const MJDUpdate *step;
  MJDLanes        *ee; /* of each part */
} Update;

static void UpdatePart(void *context, int part, int parts)
{
  const Update  *update = context;
  const MJDShare share  = MJDShareOf((size_t)update->packed->rows, MJD_SLICE_ROWS, part, parts);
  MJDUpdate      step   = *update->step;

  update->packed->kernels->update(&step, (MJDRowRange){(int32_t)share.first, (int32_t)share.end});
  update->ee[part] = step.ee;
}

/* The sum is this rank's share. The rows are shared out as in a product, so each thread finds its own in its cache. */
void MJDPackedUpdate(const MJDPacked *packed, MJDUpdate *step)
{
  const int parts = PartsFor(packed, (size_t)packed->rows);
  MJDLanes  ee[MJD_MOST_THREADS];

  step->ee = (MJDLanes){0};
  MJDRunParts(parts, UpdatePart, &(Update){packed, step, ee});
  MJDAddLanes(parts, ee, &step->ee);
}
