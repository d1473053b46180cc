/* The factorization as a whole: its memory, the levels of its branches, and the final numbering of the rows. */
#include "matrix/threads.h"
#include "precond/frontal/branch.h"

#define FLOPS_PER_BYTE 20.0 /* of the factorization that take as long as the threads' unit of work */

static int ThreadsFor(const MJDTree *tree)
{
  return MJDPartsFor(tree->flops / FLOPS_PER_BYTE);
}

/* Beside the panels and the stacks there are the tree, the matrix, and a few numbers for each row and front. */
static PetscReal Peak(const MJDTree *tree, MJDArithmetic kind, size_t entries, const MJDSchedule *schedule)
{
  const size_t integers = (3 + (size_t)kind.sides) * tree->n + 6 * (size_t)tree->fronts + tree->start[tree->fronts];
  const size_t triangle = MJDTriangleBytes(tree->n, (entries + tree->n) / 2, MJDScalarSize(kind));

  return (PetscReal)(integers * sizeof(int32_t) + tree->fronts * sizeof(MJDRemainingFront) +
                     kind.sides * (triangle + schedule->side) + schedule->stack);
}

bool MJDFrontalPredict(const MJDTree *tree, MJDArithmetic kind, size_t entries, PetscReal *bytes, PetscReal *peak)
{
  MJDSchedule schedule;
  const bool  ok = MJDScheduleCreate(tree, kind, ThreadsFor(tree), &schedule);

  *bytes = kind.sides * (PetscReal)schedule.side;
  *peak  = Peak(tree, kind, entries, &schedule);
  free(schedule.branch);
  return ok;
}

/* Frees all but the sides' pages. */
static void Empty(MJDFrontal *factor)
{
  for (MJDFactorSide *side = factor->side; side < factor->side + 2; side++) {
    for (int32_t b = 0; side->chain && b < factor->schedule.count; b++) {
      for (MJDChunk *chunk = side->chain[b].chunk, *older; chunk; chunk = older) {
        older = chunk->older;
        MJDPagesFree(&chunk->pages);
        free(chunk);
      }
      free(side->chain[b].origin);
    }
    free(side->chain);
    free(side->place);
    *side = (MJDFactorSide){.pages = side->pages};
  }
  free(factor->schedule.branch);
  factor->schedule = (MJDSchedule){0};
}

void MJDFrontalDiscard(MJDFrontal *factor)
{
  Empty(factor);
  for (int s = 0; s < 2; s++) MJDPagesFree(&factor->side[s].pages);
  MJDPagesFree(&factor->sides);
}

/* Gives each branch its share of a side's pages. Those of an earlier factor serve again, as fresh ones are costly. */
static bool PrepareSide(const MJDFrontal *factor, MJDFactorSide *side)
{
  const MJDSchedule *schedule = &factor->schedule;

  side->chain = calloc((size_t)schedule->count + 1, sizeof *side->chain);
  side->place = MJDAllocate(factor->tree.n, sizeof *side->place);
  if (!side->chain || !side->place || (!side->pages.start && !MJDPagesTake(schedule->side, &side->pages))) return false;

  char *next = side->pages.start;
  for (int32_t b = 0; b < schedule->count; next += schedule->branch[b++].side)
    side->chain[b] = (MJDChain){.free = next, .room = schedule->branch[b].side};
  return true;
}

static bool Prepare(MJDFactoring *all, MJDRows *rows)
{
  MJDFrontal         *factor = all->factor;
  const MJDTree      *tree   = &factor->tree;
  const MJDArithmetic kind   = factor->kind;

  if (!MJDScheduleCreate(tree, kind, ThreadsFor(tree), &factor->schedule)) return false;
  all->held = (size_t)Peak(tree, kind, rows->start[tree->n], &factor->schedule);
  for (int s = 0; s < 2; s++)
    if (s >= kind.sides || factor->side[s].pages.bytes != factor->schedule.side) MJDPagesFree(&factor->side[s].pages);
  if ((PetscReal)all->held > all->budget || !MJDSortEntries(tree, rows, kind, all->entries)) return false;
  MJDRowsFree(rows);
  for (int s = 0; s < kind.sides; s++)
    if (!PrepareSide(factor, &factor->side[s])) return false;
  all->remainder = calloc((size_t)tree->fronts + 1, sizeof *all->remainder);
  all->stack     = calloc((size_t)factor->schedule.count + 1, sizeof *all->stack);
  all->pivots    = calloc((size_t)factor->schedule.count + 1, sizeof *all->pivots);
  all->local     = MJDAllocate((size_t)MJDThreads() * tree->n, sizeof *all->local);
  return all->remainder && all->stack && all->pivots && all->local;
}

typedef struct {
  MJDFactoring *all;
  int32_t       first;
} Level;

static void FactorJob(void *context, size_t job, int thread)
{
  const Level *level = context;

  MJDFactorBranch(level->all, level->first + (int32_t)job, thread);
}

/* Near the root there are too few branches for the threads, which then share each front. */
static void FactorLevels(MJDFactoring *all)
{
  const MJDSchedule *schedule = &all->factor->schedule;

  for (int32_t first = 0, end; first < schedule->count; first = end) {
    end = MJDLevelEnd(schedule, first);
    if (end - first >= (first ? 2 * MJDThreads() : 2)) MJDRunJobs(end - first, FactorJob, &(Level){all, first});
    else
      for (int32_t b = first; b < end; b++) MJDFactorBranch(all, b, 0);
  }
}

/* Leads the rows of a chain to their pivots' numbers, or to its zone. `copy` has the last copy of each pivot's row. */
static bool RenumberChain(int32_t n, const int32_t *number, int32_t end, int32_t *copy, MJDChain *chain)
{
  size_t room = 0;

  for (const MJDPanel *panel = chain->first; panel; panel = panel->next) {
    int32_t *rows = MJDPanelRows(panel);

    for (int32_t i = 0; i < panel->height; i++) {
      const int32_t row = rows[i] = number[rows[i]];

      if (row < end) continue;
      if (copy[row] <= chain->zone) {
        if ((size_t)chain->copies == room) {
          int32_t *larger = realloc(chain->origin, (room = 2 * room + panel->height) * sizeof *larger);

          if (!larger) return false;
          chain->origin = larger;
        }
        chain->origin[chain->copies++] = row;
        copy[row]                      = chain->zone + chain->copies;
      }
      rows[i] = copy[row];
    }
    for (int32_t i = panel->height; i < MJD_TILE * MJDTileCount(panel->height); i++) rows[i] = chain->zone;
  }
  return chain->zone < INT32_MAX - n;
}

/* Numbers the rows of a side in the order in which they became pivots, so that those of a panel are consecutive. */
static bool Renumber(const MJDFrontal *factor, MJDFactorSide *side)
{
  const int32_t n = factor->tree.n, branches = factor->schedule.count;
  int32_t      *number = calloc(2 * (size_t)n + branches, sizeof *number), next = 0;
  bool          ok = number != NULL;

  if (!ok) return false;
  int32_t *copy = number + n, *end = copy + n;
  for (int32_t b = 0; b < branches; end[b++] = next)
    for (const MJDPanel *panel = side->chain[b].first; panel; panel = panel->next)
      for (int32_t t = 0; t < panel->width; t++) number[MJDPanelRows(panel)[t]] = next++;
  for (int32_t i = 0; i < n; i++) side->place[i] = number[factor->tree.position[i]];
  side->rows = n;
  for (int32_t b = 0; ok && b < branches; b++) {
    side->chain[b].zone = side->rows;
    ok                  = RenumberChain(n, number, end[b], copy, &side->chain[b]);
    side->rows += 1 + side->chain[b].copies;
  }
  free(number);
  return ok;
}

static void AddUp(const MJDFactoring *all, MJDFrontal *factor)
{
  for (int32_t b = 0; b < factor->schedule.count; b++) {
    factor->pivots.negative += all->pivots[b].negative;
    factor->pivots.null += all->pivots[b].null;
    factor->pivots.blocks += all->pivots[b].blocks;
    factor->pivots.delayed += all->pivots[b].delayed;
    for (int s = 0; s < factor->kind.sides; s++) factor->bytes += (PetscReal)factor->side[s].chain[b].bytes;
  }
}

MJDFactorStatus MJDFrontalFactor(MJDFrontal *factor, MJDArithmetic kind, MJDRows *rows, PetscReal budget,
                                 MJDFrontalMonitor monitor)
{
  MJDFactoring   all  = {.factor  = factor,
                         .kernels = MJDFrontKernelsFor(factor->isa, kind.single),
                         .monitor = monitor,
                         .budget  = budget,
                         .status  = MJD_FACTORED};
  const unsigned mode = MJDFlushSubnormals();

  Empty(factor);
  factor->kind        = kind;
  factor->pivots      = (MJDPivotCounts){0};
  factor->bytes       = 0;
  const bool prepared = Prepare(&all, rows);
  if (prepared) FactorLevels(&all);
  MJDRestoreSubnormals(mode);

  MJDFactorStatus status = prepared ? (MJDFactorStatus)all.status : MJD_FACTOR_TOO_LARGE;
  for (int32_t b = 0; all.stack && b < factor->schedule.count; b++) MJDPagesFree(&all.stack[b]);
  for (int s = 0; s < kind.sides; s++) {
    MJDPagesFree(&all.entries[s].pages);
    if (status == MJD_FACTORED && !Renumber(factor, &factor->side[s])) status = MJD_FACTOR_TOO_LARGE;
  }
  if (status == MJD_FACTORED) AddUp(&all, factor);
  else {
    MJDFrontalDiscard(factor);
    factor->bytes = (PetscReal)all.held;
  }
  free(all.remainder);
  free(all.stack);
  free(all.pivots);
  free(all.local);
  return status;
}
