/*
   The walk up one branch. Each front is assembled on a stack above the contributions of its children, its pivots go to
   the factor panel by panel, and what is left of it takes the children's place.
*/
#include "matrix/threads.h"
#include "precond/frontal/branch.h"

#define REPORT_FLOPS 2000000000 /* between two reports of progress */

enum {
  UPDATE_COLUMNS = 256, /* of a front that are updated together, whose rows of L stay in the second cache */
  SHARED_COLUMNS = 64   /* the same where threads share an update */
};

typedef struct {
  MJDFactoring   *all;
  const MJDTree  *tree;
  MJDArithmetic   kind;
  int32_t         branch;
  int             thread;
  int32_t        *local;
  MJDPages       *stack;
  size_t          top;
  PetscReal       flops; /* that have not been added to those of all */
  MJDPivotCounts  pivots;
  MJDFront        front;
  MJDContribution child;    /* that is being added */
  MJDPanel       *panel[2]; /* that is being stored and applied */
  int32_t         columns;  /* in one job of its update */
} Walk;

static bool Afford(Walk *walk, size_t bytes)
{
  return (PetscReal)(atomic_fetch_add(&walk->all->held, bytes) + bytes) <= walk->all->budget;
}

static bool GrowStack(Walk *walk, size_t bytes)
{
  MJDPages larger;

  if (!Afford(walk, bytes - walk->stack->bytes) || !MJDPagesTake(bytes, &larger)) return false;
  memcpy(larger.start, walk->stack->start, walk->top);
  MJDPagesFree(walk->stack);
  *walk->stack = larger;
  return true;
}

static MJDPanel *AppendPanel(Walk *walk, MJDChain *chain, int32_t width, int32_t height)
{
  const size_t bytes = MJDPanelBytes(width, height, walk->front.size);

  if (bytes > chain->room) {
    MJDChunk *chunk = calloc(1, sizeof *chunk);

    if (!chunk) return NULL;
    chunk->older = chain->chunk;
    chain->chunk = chunk;
    chain->room  = bytes + chain->bytes / 16;
    if (!Afford(walk, chain->room) || !MJDPagesTake(chain->room, &chunk->pages)) return NULL;
    chain->free = chunk->pages.start;
  }
  MJDPanel *panel = (MJDPanel *)chain->free;
  *panel          = (MJDPanel){chain->last, NULL, width, height};
  if (chain->last) chain->last->next = panel;
  else chain->first = panel;
  chain->last = panel;
  chain->free += bytes;
  chain->room -= bytes;
  chain->bytes += bytes;
  return panel;
}

/* Small fronts are many, and spare the cost of a call that would not share anything. */
static void Share(double bytes, MJDPartWork *work, Walk *walk)
{
  const int parts = MJDPartsFor(bytes);

  if (parts > 1) MJDRunParts(parts, work, walk);
  else work(walk, 0, 1);
}

static void Clear(void *context, int part, int parts)
{
  const MJDFront *front = &((Walk *)context)->front;
  char           *start = front->column[0][0];
  const MJDShare  share = MJDShareOf((size_t)((char *)front->index[0] - start), MJD_LINE, part, parts);

  memset(start + share.first, 0, share.end - share.first);
}

static inline void Scatter(size_t size, const MJDTriangleEntries *entries, int32_t p, const int32_t *local,
                           char *column)
{
  const int32_t *row   = entries->row;
  const char    *value = entries->value;

  for (size_t e = entries->start[p], end = entries->start[p + 1]; e < end; e++)
    memcpy(column + local[row[e]] * size, value + e * size, size);
}

/* The rows of a front are those that its children delayed, its own pivots, and the rows below them. */
static void AssembleEntries(Walk *walk, int32_t f)
{
  const MJDTree  *tree   = walk->tree;
  const MJDFront *front  = &walk->front;
  const int32_t   pivots = MJDTreePivots(tree, f), delayed = front->summed - pivots;
  int32_t        *index = front->index[0] + delayed;

  for (int32_t t = 0; t < pivots; t++) index[t] = tree->first[f] + t;
  memcpy(index + pivots, tree->row + tree->start[f], (size_t)MJDTreeBelow(tree, f) * sizeof *index);
  for (int32_t i = delayed; i < front->order; i++) walk->local[index[i - delayed]] = i;
  if (walk->kind.sides == 2) memcpy(front->index[1] + delayed, index, (size_t)(front->order - delayed) * sizeof *index);
  for (int s = 0; s < walk->kind.sides; s++)
    for (int32_t t = 0; t < pivots; t++) {
      const MJDTriangleEntries *entries = &walk->all->entries[s];
      char                     *column  = front->column[s][delayed + t];

      if (front->size == 4) Scatter(4, entries, index[t], walk->local, column);
      else if (front->size == 8) Scatter(8, entries, index[t], walk->local, column);
      else Scatter(16, entries, index[t], walk->local, column);
    }
}

static void ExtendAdd(void *context, int part, int parts)
{
  const Walk *walk = context;

  walk->all->kernels->extend_add(&walk->front, &walk->child, part, parts);
}

static void AssembleChildren(Walk *walk, int32_t f)
{
  const MJDFront *front = &walk->front;
  int32_t        *place = (int32_t *)front->W[0], delayed = 0; /* W is not yet in use */

  for (int32_t c = walk->tree->child[f]; c >= 0; c = walk->tree->sibling[c]) {
    const MJDRemainingFront r     = walk->all->remainder[c];
    const size_t            bytes = MJDColumnBytes(walk->kind, r.done, r.order);
    const int32_t          *rows  = (const int32_t *)(r.stack->start + r.at + bytes);

    for (int32_t i = r.done; i < r.summed; i++) {
      for (int s = 0; s < walk->kind.sides; s++)
        front->index[s][delayed] = rows[s * MJDIndexBytes(r.order) / sizeof *rows + i];
      place[i - r.done] = delayed++;
    }
    for (int32_t i = r.summed; i < r.order; i++) place[i - r.done] = walk->local[rows[i]];
    walk->child = (MJDContribution){r.stack->start + r.at, r.done, r.order, place};
    Share((double)bytes, ExtendAdd, walk);
  }
  for (int32_t c = walk->tree->child[f]; c >= 0; c = walk->tree->sibling[c])
    if (walk->all->remainder[c].stack != walk->stack) MJDPagesFree(walk->all->remainder[c].stack);
}

static void StoreTiles(void *context, int part, int parts)
{
  const Walk     *walk  = context;
  const MJDFront *front = &walk->front;
  const MJDShare  share = MJDShareOf(MJDTileCount(walk->panel[0]->height), 1, part, parts);

  for (int s = 0; s < walk->kind.sides; s++)
    for (int32_t g = (int32_t)share.first; g < (int32_t)share.end; g++)
      walk->all->kernels->tile(front, s, PetscMin(walk->panel[s]->width, MJD_TILE * (g + 1)),
                               front->done + MJD_TILE * g, MJDPanelTile(walk->panel[s], g, front->size));
}

/* Copies the panel that the front has formed to the factor. */
static bool StorePanel(Walk *walk, int32_t width)
{
  const MJDFront *front  = &walk->front;
  const int32_t   height = front->order - front->done;

  for (int s = 0; s < walk->kind.sides; s++) {
    MJDPanel *panel = walk->panel[s] =
      AppendPanel(walk, &walk->all->factor->side[s].chain[walk->branch], width, height);

    if (!panel) return false;
    memcpy(MJDPanelRows(panel), front->index[s] + front->done, (size_t)height * sizeof(int32_t));
    memcpy(MJDPanelInverse(panel), front->inverse, 2 * (size_t)width * front->size);
  }
  Share(2.0 * walk->kind.sides * width * height * (double)front->size, StoreTiles, walk);
  return true;
}

static void UpdateColumns(void *context, size_t job, PETSC_UNUSED int thread)
{
  const Walk     *walk  = context;
  const MJDFront *front = &walk->front;
  const int       sides = walk->kind.sides, s = (int)(job % sides);
  const MJDPanel *L       = walk->panel[sides - 1 - s];
  const int32_t   j       = L->width / MJD_TILE * MJD_TILE + (int32_t)(job / sides) * walk->columns;
  char *const    *columns = front->column[s] + front->done + j;

  walk->all->kernels->update(front,
                             &(MJDSchurUpdate){s, L->width, front->done + j, PetscMin(walk->columns, L->height - j),
                                               MJDPanelTile(L, j / MJD_TILE, front->size), columns, columns});
}

static void UpdateFront(Walk *walk, int32_t width)
{
  const int32_t height = walk->panel[0]->height, left = height - width / MJD_TILE * MJD_TILE;
  const double  bytes  = 0.5 * left * left * walk->kind.sides * (double)walk->front.size;
  const bool    shared = MJDPartsFor(bytes * (1 + (double)width / MJD_TILE)) > 1;

  walk->columns     = shared ? SHARED_COLUMNS : UPDATE_COLUMNS;
  const size_t jobs = width < height ? (size_t)walk->kind.sides * ((left + walk->columns - 1) / walk->columns) : 0;
  if (shared) MJDRunJobs(jobs, UpdateColumns, walk);
  for (size_t job = 0; !shared && job < jobs; job++) UpdateColumns(walk, job, 0);
}

/* Whether to go on. The threads pool their flops now and then, and the calling thread reports them. */
static bool Report(Walk *walk, PetscReal flops)
{
  MJDFactoring *all = walk->all;

  if ((walk->flops += flops) < REPORT_FLOPS / 100.0) return true;

  const uint64_t done = atomic_fetch_add(&all->flops, (uint64_t)walk->flops);
  walk->flops         = 0;
  if (atomic_load(&all->status) != MJD_FACTORED) return false;
  if (walk->thread || !all->monitor.report || done < all->reported + REPORT_FLOPS) return true;
  all->reported = done;
  return all->monitor.report(all->monitor.context, fmin((PetscReal)done / walk->tree->flops, 0.99));
}

static MJDFactorStatus Eliminate(Walk *walk)
{
  MJDFront      *front  = &walk->front;
  MJDPivotSearch search = {front->summed, 0};

  for (int32_t width; (width = MJDFormPanel(walk->all->kernels, front, &search, &walk->pivots));) {
    if (!StorePanel(walk, width)) return MJD_FACTOR_TOO_LARGE;
    UpdateFront(walk, width);
    front->done += width;
    if (!Report(walk, MJDFrontFlops(width, front->order - front->done))) return MJD_FACTOR_FAILED;
  }
  walk->pivots.delayed += front->summed - front->done;
  return MJD_FACTORED;
}

static MJDFactorStatus FactorFront(Walk *walk, int32_t f)
{
  const MJDTree *tree  = walk->tree;
  MJDFront      *front = &walk->front;
  size_t         base  = walk->top;

  *front = (MJDFront){.kind = walk->kind, .summed = MJDTreePivots(tree, f)};
  for (int32_t c = tree->child[f]; c >= 0; c = tree->sibling[c]) {
    const MJDRemainingFront r = walk->all->remainder[c];

    front->summed += r.summed - r.done;
    if (r.stack == walk->stack) base = r.at;
  }
  front->order = front->summed + MJDTreeBelow(tree, f);

  const size_t needed = walk->top + MJDLayFront(front, NULL);
  if (needed > walk->stack->bytes && !GrowStack(walk, needed + needed / 4)) return MJD_FACTOR_TOO_LARGE;
  MJDLayFront(front, walk->stack->start + walk->top);
  Share((double)MJDColumnBytes(walk->kind, 0, front->order), Clear, walk);
  AssembleEntries(walk, f);
  AssembleChildren(walk, f);

  const MJDFactorStatus status = Eliminate(walk);
  const size_t          left   = MJDRemainderBytes(walk->kind, front->done, front->order);
  if (status != MJD_FACTORED) return status;
  if (left && tree->parent[f] < 0) return MJD_FACTOR_FAILED; /* only NaN can leave a root without a pivot */
  if (left)
    memmove(walk->stack->start + base, front->column[0][front->done] + MJDColumnTop(front->done, front->size), left);
  walk->all->remainder[f] = (MJDRemainingFront){walk->stack, base, front->order, front->summed, front->done};
  walk->top               = base + left;
  return MJD_FACTORED;
}

void MJDFactorBranch(MJDFactoring *all, int32_t b, int thread)
{
  const MJDTree   *tree   = &all->factor->tree;
  const MJDBranch *branch = &all->factor->schedule.branch[b];
  int              status = atomic_load(&all->status), unharmed = MJD_FACTORED;
  Walk             walk = {.all    = all,
                           .tree   = tree,
                           .kind   = all->factor->kind,
                           .branch = b,
                           .thread = thread,
                           .local  = all->local + (size_t)thread * tree->n,
                           .stack  = &all->stack[b],
                           .top    = MJD_LINE}; /* an extend-add reads from before a contribution */

  if (status == MJD_FACTORED && !MJDPagesTake(branch->stack, walk.stack)) status = MJD_FACTOR_TOO_LARGE;
  for (int32_t f = branch->first; f < branch->end && status == MJD_FACTORED; f++) status = FactorFront(&walk, f);
  MJDPagesShrink(walk.top + MJD_LINE, walk.stack);
  all->pivots[b] = walk.pivots;
  atomic_compare_exchange_strong(&all->status, &unharmed, status);
}
