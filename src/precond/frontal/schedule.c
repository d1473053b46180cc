/* Subtrees are split until threads can share them evenly. The fronts above them follow level by level. */
#include "matrix/threads.h"
#include "precond/frontal/schedule.h"

#define ENTRY_WORK 100.0 /* flops that take as long as the moves of one entry of a front */
#define IMBALANCE  1.1   /* the longest thread's share of the subtrees over the mean, if that will do */
#define MOST_CUTS  13    /* each a fifth finer, which ends at about 16 subtrees for each thread */
#define SPARE      0.02  /* of the predicted memory is added for the pivots that are delayed */

static int CompareBranches(const void *x, const void *y)
{
  const MJDBranch *a = x, *b = y;

  if (a->level != b->level) return a->level - b->level;
  return a->work > b->work ? -1 : a->work < b->work ? 1 : a->first - b->first;
}

/* `work` is that of each front's subtree. No branch on level 0 gets more than the limit. `level` is work space. */
static void Cut(const MJDTree *tree, const PetscReal *work, PetscReal limit, int32_t *level, MJDSchedule *schedule)
{
  MJDBranch *last  = NULL;
  int32_t    first = 0;

  schedule->count = 0;
  for (int32_t f = 0; f < tree->fronts; f++) {
    const int32_t parent = tree->parent[f];
    PetscReal     own    = work[f];

    level[f] = work[f] > limit;
    if (!level[f] && parent >= 0 && work[parent] <= limit) continue;
    for (int32_t c = tree->child[f]; level[f] && c >= 0; c = tree->sibling[c]) {
      level[f] = PetscMax(level[f], level[c] + 1);
      own -= work[c];
    }
    if (last && !last->level && !level[f] && tree->parent[last->end - 1] == parent && last->work + own <= limit) {
      last->end = f + 1;
      last->work += own;
    } else *(last = &schedule->branch[schedule->count++]) = (MJDBranch){first, f + 1, level[f], own, 0, 0, 0};
    first = f + 1;
  }
  qsort(schedule->branch, schedule->count, sizeof *schedule->branch, CompareBranches);
}

static bool IsBalanced(const MJDSchedule *schedule, int threads)
{
  PetscReal load[MJD_MOST_THREADS] = {0}, sum = 0, longest = 0;

  for (int32_t b = 0; b < schedule->count && !schedule->branch[b].level; b++) {
    int idle = 0;

    for (int t = 1; t < threads; t++) idle = load[t] < load[idle] ? t : idle;
    load[idle] += schedule->branch[b].work;
    sum += schedule->branch[b].work;
    longest = fmax(longest, load[idle]);
  }
  return longest <= IMBALANCE * sum / threads;
}

static size_t WithSpare(size_t bytes)
{
  return MJDRoundUp(bytes + (size_t)(SPARE * (double)bytes), MJD_LINE);
}

static size_t Remainder(const MJDTree *tree, MJDArithmetic kind, int32_t f)
{
  return MJDRemainderBytes(kind, MJDTreePivots(tree, f), MJDTreePivots(tree, f) + MJDTreeBelow(tree, f));
}

/* Returns the bytes that the branch takes over from lower levels. */
static size_t Measure(const MJDTree *tree, MJDArithmetic kind, MJDBranch *branch)
{
  size_t taken = 0;

  for (int32_t f = branch->first; f < branch->end; f++) {
    const int32_t pivots = MJDTreePivots(tree, f), order = pivots + MJDTreeBelow(tree, f);
    const size_t  bytes = MJDLayFront(&(MJDFront){.kind = kind, .order = order, .summed = pivots}, NULL);

    branch->stack = PetscMax(branch->stack, branch->left + bytes);
    for (int32_t c = tree->child[f]; c >= 0; c = tree->sibling[c]) {
      if (c >= branch->first) branch->left -= Remainder(tree, kind, c);
      else taken += Remainder(tree, kind, c);
    }
    branch->left += Remainder(tree, kind, f);
    for (int32_t done = 0, width; done < pivots; done += width) {
      width = MJDPanelWidth(pivots - done);
      branch->side += MJDPanelBytes(width, order - done, MJDScalarSize(kind));
    }
  }
  branch->side  = WithSpare(branch->side);
  branch->stack = WithSpare(branch->stack + MJD_LINE);
  return taken;
}

static void MeasureLevels(const MJDTree *tree, MJDArithmetic kind, MJDSchedule *schedule)
{
  size_t waiting = 0;

  for (int32_t b = 0; b < schedule->count;) {
    size_t most = waiting;

    for (const int32_t end = MJDLevelEnd(schedule, b); b < end; b++) {
      waiting -= Measure(tree, kind, &schedule->branch[b]);
      waiting += schedule->branch[b].left;
      most += schedule->branch[b].stack;
      schedule->side += schedule->branch[b].side;
    }
    schedule->stack = PetscMax(schedule->stack, most);
  }
}

bool MJDScheduleCreate(const MJDTree *tree, MJDArithmetic kind, int threads, MJDSchedule *schedule)
{
  const size_t room = threads > 1 ? (size_t)tree->fronts + 1 : 1;
  PetscReal   *work = calloc(room, sizeof *work), total = 0;
  int32_t     *level = calloc(room, sizeof *level);

  *schedule     = (MJDSchedule){.count = 1, .branch = MJDAllocate(room, sizeof *schedule->branch)};
  const bool ok = work && level && schedule->branch;
  if (ok) schedule->branch[0] = (MJDBranch){.end = tree->fronts};
  for (int32_t f = 0; ok && threads > 1 && f < tree->fronts; f++) {
    const PetscReal pivots = MJDTreePivots(tree, f), order = pivots + MJDTreeBelow(tree, f);

    work[f] += MJDFrontFlops(pivots, order - pivots) + ENTRY_WORK * order * order / 2;
    *(tree->parent[f] < 0 ? &total : &work[tree->parent[f]]) += work[f];
  }
  for (int cut = 0; ok && total > 0 && cut < MOST_CUTS; cut++) {
    Cut(tree, work, IMBALANCE * total / threads * pow(0.8, cut), level, schedule);
    if (IsBalanced(schedule, threads)) break;
  }
  if (ok) MeasureLevels(tree, kind, schedule);
  free(work);
  free(level);
  return ok;
}
