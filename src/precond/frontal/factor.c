/*
   The walk up the assembly tree. Each front is assembled on a stack above the contributions of its children, its
   pivots go to the factor panel by panel, and what is left of it takes the children's place.
*/
#include "precond/frontal/frontal.h"

#define REPORT_FLOPS 2e9  /* between two reports of progress */
#define SPARE        0.02 /* of the predicted memory is taken beyond it, for the pivots that are delayed */

enum {
  UPDATE_COLUMNS = 256 /* of a front that are updated together, whose rows of L stay in the second cache */
};

/* What a front has left on the stack: its columns from `done` on, and then its indices */
typedef struct {
  size_t  at;
  int32_t order, summed, done;
} Remainder;

typedef struct {
  MJDFrontal            *factor;
  const MJDTree         *tree;
  const MJDFrontKernels *kernels;
  MJDArithmetic          kind;
  MJDTriangleEntries     entries[2];
  Remainder             *remainder; /* of each front */
  int32_t               *local;     /* the place in the present front of each of its rows */
  MJDPages               stack;
  size_t                 top;
  PetscReal              held, budget;    /* bytes */
  PetscReal              flops, reported; /* so far, and at the last report */
  MJDFrontalMonitor      monitor;
} Walk;

/* The sizes in bytes of what a factorization without delays needs */
typedef struct {
  size_t side, stack;
} Sizes;

static size_t ColumnBytes(MJDArithmetic kind, int32_t first, int32_t order)
{
  const size_t size  = MJDScalarSize(kind);
  size_t       bytes = (size_t)(order - first) * MJDColumnEnd(order, size);

  for (int32_t j = first; j < order; j++) bytes -= MJDColumnTop(j, size);
  return kind.sides * bytes;
}

static size_t IndexBytes(int32_t order)
{
  return MJDRoundUp((size_t)order * sizeof(int32_t), MJD_LINE);
}

static size_t RemainderBytes(MJDArithmetic kind, int32_t done, int32_t order)
{
  return done < order ? ColumnBytes(kind, done, order) + kind.sides * IndexBytes(order) : 0;
}

static char *Carve(char *base, size_t *bytes, size_t more)
{
  *bytes += MJDRoundUp(more, MJD_LINE);
  return base ? base + *bytes - MJDRoundUp(more, MJD_LINE) : NULL;
}

/* Places the arrays of a front from `base` on, and returns their bytes. A NULL base only counts them. */
static size_t Lay(MJDFront *front, char *base)
{
  const MJDArithmetic kind = front->kind;
  const size_t        size = front->size, end = MJDColumnEnd(front->order, size);
  const size_t        width = (size_t)PetscMin(front->summed, MJD_PANEL_WIDTH) + MJD_TILE;
  size_t              bytes = ColumnBytes(kind, 0, front->order);

  front->stride = (end + MJDRoundUp(MJD_TILE * size, MJD_LINE)) | MJD_LINE; /* an odd count of lines fills all sets */
  for (int s = 0; s < kind.sides; s++) front->index[s] = (int32_t *)Carve(base, &bytes, IndexBytes(front->order));
  for (int s = 0; s < kind.sides; s++) {
    front->column[s] = (char **)Carve(base, &bytes, ((size_t)front->order + MJD_TILE) * sizeof(char *));
    front->W[s]      = Carve(base, &bytes, width * front->stride);
  }
  front->inverse = Carve(base, &bytes, 2 * width * size);
  front->tile    = Carve(base, &bytes, MJD_TILE * width * size);

  char *scratch = Carve(base, &bytes, end), *next = base;
  for (int32_t j = 0; base && j < front->order + MJD_TILE; j++)
    for (int s = 0; s < kind.sides; s++) {
      front->column[s][j] = j < front->order ? next - MJDColumnTop(j, size) : scratch;
      if (j < front->order) next += end - MJDColumnTop(j, size);
    }
  return bytes;
}

static Sizes Measure(const MJDTree *tree, MJDArithmetic kind)
{
  const size_t size  = MJDScalarSize(kind);
  Sizes        sizes = {0, 0};
  size_t       top   = MJD_LINE;

  for (int32_t f = 0; f < tree->fronts; f++) {
    const int32_t pivots = MJDTreePivots(tree, f), order = pivots + MJDTreeBelow(tree, f);
    const size_t  bytes = Lay(&(MJDFront){.kind = kind, .size = size, .order = order, .summed = pivots}, NULL);

    sizes.stack = PetscMax(sizes.stack, top + bytes);
    for (int32_t c = tree->child[f]; c >= 0; c = tree->sibling[c])
      top -= RemainderBytes(kind, MJDTreePivots(tree, c), MJDTreePivots(tree, c) + MJDTreeBelow(tree, c));
    top += RemainderBytes(kind, pivots, order);
    for (int32_t done = 0, width; done < pivots; done += width) {
      width = MJDPanelWidth(pivots - done);
      sizes.side += MJDPanelBytes(width, order - done, size);
    }
  }
  return sizes;
}

static size_t WithSpare(size_t bytes)
{
  return bytes + (size_t)(SPARE * (double)bytes);
}

/* All but the panels and the stack: the tree, the matrix, and the arrays of the walk */
static PetscReal Overhead(const MJDTree *tree, MJDArithmetic kind, size_t entries)
{
  const size_t integers = (3 + (size_t)kind.sides) * tree->n + 6 * (size_t)tree->fronts + tree->start[tree->fronts];
  const size_t triangle = MJDTriangleBytes(tree->n, (entries + tree->n) / 2, MJDScalarSize(kind));

  return (PetscReal)(integers * sizeof(int32_t) + tree->fronts * sizeof(Remainder) + kind.sides * triangle);
}

static PetscReal Peak(const MJDTree *tree, MJDArithmetic kind, size_t entries, Sizes sizes)
{
  return Overhead(tree, kind, entries) + (PetscReal)(kind.sides * WithSpare(sizes.side) + WithSpare(sizes.stack));
}

void MJDFrontalPredict(const MJDTree *tree, MJDArithmetic kind, size_t entries, PetscReal *bytes, PetscReal *peak)
{
  const Sizes sizes = Measure(tree, kind);

  *bytes = kind.sides * (PetscReal)sizes.side;
  *peak  = Peak(tree, kind, entries, sizes);
}

static bool Afford(Walk *walk, PetscReal bytes)
{
  walk->held += bytes;
  return walk->held <= walk->budget;
}

static bool GrowStack(Walk *walk, size_t bytes)
{
  MJDPages larger;

  if (!Afford(walk, (PetscReal)(bytes - walk->stack.bytes)) || !MJDPagesTake(bytes, &larger)) return false;
  if (walk->stack.start) memcpy(larger.start, walk->stack.start, walk->top);
  MJDPagesFree(&walk->stack);
  walk->stack = larger;
  return true;
}

static void FreeChunks(MJDChunk **chunk)
{
  for (MJDChunk *older; *chunk; *chunk = older) {
    older = (*chunk)->older;
    MJDPagesFree(&(*chunk)->pages);
    free(*chunk);
  }
}

static bool AddChunk(MJDFactorSide *side, size_t bytes)
{
  MJDChunk *chunk = calloc(1, sizeof *chunk);

  if (!chunk) return false;
  chunk->older = side->chunk;
  side->chunk  = chunk;
  return MJDPagesTake(bytes, &chunk->pages);
}

/* Empties a side. The first chunk of an earlier factor serves again, since fresh pages are costly. */
static bool ResetSide(MJDFactorSide *side, size_t bytes)
{
  MJDChunk **first = &side->chunk;

  while (*first && (*first)->older) first = &(*first)->older;
  MJDChunk *kept = *first && (*first)->pages.bytes == bytes ? *first : NULL;
  if (kept) *first = NULL;
  FreeChunks(&side->chunk);
  side->chunk = kept;
  side->first = side->last = NULL;
  if (kept) kept->used = 0;
  return kept || AddChunk(side, bytes);
}

static MJDPanel *AppendPanel(Walk *walk, MJDFactorSide *side, int32_t width, int32_t height)
{
  const size_t bytes = MJDPanelBytes(width, height, MJDScalarSize(walk->kind));

  if (side->chunk->used + bytes > side->chunk->pages.bytes) {
    const size_t more = bytes + (size_t)(walk->factor->bytes / 16);

    if (!Afford(walk, (PetscReal)more) || !AddChunk(side, more)) return NULL;
  }
  MJDPanel *panel                                  = (MJDPanel *)(side->chunk->pages.start + side->chunk->used);
  *panel                                           = (MJDPanel){side->last, NULL, width, height};
  *(side->last ? &side->last->next : &side->first) = panel;
  side->last                                       = panel;
  side->chunk->used += bytes;
  walk->factor->bytes += (PetscReal)bytes;
  return panel;
}

static const int32_t *RemainderIndex(const Walk *walk, Remainder r, int side)
{
  return (const int32_t *)(walk->stack.start + r.at + ColumnBytes(walk->kind, r.done, r.order) +
                           side * IndexBytes(r.order));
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
static void AssembleEntries(Walk *walk, int32_t f, const MJDFront *front)
{
  const MJDTree *tree   = walk->tree;
  const int32_t  pivots = MJDTreePivots(tree, f), delayed = front->summed - pivots;
  int32_t       *index = front->index[0];

  for (int32_t t = 0; t < pivots; t++) index[delayed + t] = tree->first[f] + t;
  memcpy(index + front->summed, tree->row + tree->start[f], (size_t)MJDTreeBelow(tree, f) * sizeof *index);
  for (int32_t i = delayed; i < front->order; i++) walk->local[index[i]] = i;
  if (walk->kind.sides == 2) memcpy(front->index[1], index, (size_t)front->order * sizeof *index);
  for (int s = 0; s < walk->kind.sides; s++)
    for (int32_t t = 0; t < pivots; t++) {
      char *column = front->column[s][delayed + t];

      if (front->size == 4) Scatter(4, &walk->entries[s], tree->first[f] + t, walk->local, column);
      else if (front->size == 8) Scatter(8, &walk->entries[s], tree->first[f] + t, walk->local, column);
      else Scatter(16, &walk->entries[s], tree->first[f] + t, walk->local, column);
    }
}

/* The panel's arrays are not yet in use, and serve as work space. */
static void AssembleChildren(Walk *walk, int32_t f, const MJDFront *front)
{
  int32_t *place = (int32_t *)(front->W[0] + 2 * front->stride), delayed = 0;

  for (int32_t c = walk->tree->child[f]; c >= 0; c = walk->tree->sibling[c]) {
    const Remainder r    = walk->remainder[c];
    const int32_t  *rows = RemainderIndex(walk, r, 0), *columns = rows + IndexBytes(r.order) / sizeof *rows;

    for (int32_t i = r.done; i < r.summed; i++) {
      front->index[0][delayed] = rows[i];
      if (walk->kind.sides == 2) front->index[1][delayed] = columns[i];
      place[i - r.done] = delayed++;
    }
    for (int32_t i = r.summed; i < r.order; i++) place[i - r.done] = walk->local[rows[i]];
    walk->kernels->extend_add(front, &(MJDContribution){walk->stack.start + r.at, r.done, r.order, place}, front->W[0]);
  }
}

/* Copies the panel that the front has formed to one side of the factor. */
static MJDPanel *StorePanel(Walk *walk, const MJDFront *front, int s, int32_t width)
{
  const int32_t height = front->order - front->done, tiles = MJDTileCount(height);
  MJDPanel     *panel = AppendPanel(walk, &walk->factor->side[s], width, height);

  if (!panel) return NULL;
  int32_t *rows = MJDPanelRows(panel);
  memcpy(rows, front->index[s] + front->done, (size_t)height * sizeof *rows);
  for (int32_t i = height; i < MJD_TILE * tiles; i++) rows[i] = walk->tree->n;
  memcpy(MJDPanelInverse(panel), front->inverse, 2 * (size_t)width * front->size);
  for (int32_t g = 0; g < tiles; g++)
    walk->kernels->tile(front, s, PetscMin(width, MJD_TILE * (g + 1)), front->done + MJD_TILE * g,
                        MJDPanelTile(panel, g, front->size));
  return panel;
}

static void UpdateFront(const Walk *walk, const MJDFront *front, MJDPanel *const panel[2])
{
  const int32_t width = panel[0]->width, height = panel[0]->height;

  for (int s = 0; s < walk->kind.sides && width < height; s++)
    for (int32_t j = width / MJD_TILE * MJD_TILE; j < height; j += UPDATE_COLUMNS) {
      char *const *columns = front->column[s] + front->done + j;
      const char  *tiles   = MJDPanelTile(panel[walk->kind.sides - 1 - s], j / MJD_TILE, front->size);

      walk->kernels->update(front, &(MJDSchurUpdate){s, width, front->done + j, PetscMin(UPDATE_COLUMNS, height - j),
                                                     tiles, columns, columns});
    }
}

static bool Report(Walk *walk, PetscReal flops)
{
  walk->flops += flops;
  if (walk->flops < walk->reported + REPORT_FLOPS || !walk->monitor.report) return true;
  walk->reported = walk->flops;
  return walk->monitor.report(walk->monitor.context, fmin(walk->flops / walk->tree->flops, 0.99));
}

static MJDFactorStatus Eliminate(Walk *walk, MJDFront *front)
{
  MJDPivotSearch search   = {front->summed, 0};
  MJDPanel      *panel[2] = {NULL, NULL};

  for (int32_t width; (width = MJDFormPanel(walk->kernels, front, &search, &walk->factor->pivots));) {
    for (int s = 0; s < walk->kind.sides; s++)
      if (!(panel[s] = StorePanel(walk, front, s, width))) return MJD_FACTOR_TOO_LARGE;
    UpdateFront(walk, front, panel);
    front->done += width;
    if (!Report(walk, MJDFrontFlops(width, front->order - front->done))) return MJD_FACTOR_FAILED;
  }
  return MJD_FACTORED;
}

static MJDFactorStatus FactorFront(Walk *walk, int32_t f)
{
  const MJDTree *tree  = walk->tree;
  MJDFront       front = {.kind = walk->kind, .size = MJDScalarSize(walk->kind), .summed = MJDTreePivots(tree, f)};
  size_t         base  = walk->top;

  for (int32_t c = tree->child[f]; c >= 0; c = tree->sibling[c]) {
    front.summed += walk->remainder[c].summed - walk->remainder[c].done;
    base = walk->remainder[c].at;
  }
  front.order = front.summed + MJDTreeBelow(tree, f);

  const size_t needed = walk->top + Lay(&front, NULL);
  if (needed > walk->stack.bytes && !GrowStack(walk, needed + needed / 4)) return MJD_FACTOR_TOO_LARGE;
  char *start = walk->stack.start + walk->top;
  Lay(&front, start);
  memset(start, 0, (size_t)((char *)front.index[0] - start));
  AssembleEntries(walk, f, &front);
  AssembleChildren(walk, f, &front);

  const MJDFactorStatus status = Eliminate(walk, &front);
  if (status != MJD_FACTORED) return status;
  /* Only NaN can leave a root without a pivot. */
  if (tree->parent[f] < 0 && front.done < front.order) return MJD_FACTOR_FAILED;
  const size_t left = RemainderBytes(walk->kind, front.done, front.order);
  if (left) memmove(walk->stack.start + base, front.column[0][front.done] + MJDColumnTop(front.done, front.size), left);
  walk->remainder[f] = (Remainder){base, front.order, front.summed, front.done};
  walk->top          = base + left;
  walk->factor->pivots.delayed += front.summed - front.done;
  return MJD_FACTORED;
}

/* Numbers the rows of a side in the order in which they became pivots, so that those of a panel are consecutive. */
static void Renumber(const MJDTree *tree, MJDFactorSide *side, int32_t *number)
{
  int32_t next = 0;

  for (const MJDPanel *panel = side->first; panel; panel = panel->next)
    for (int32_t t = 0; t < panel->width; t++) number[MJDPanelRows(panel)[t]] = next++;
  number[tree->n] = tree->n;
  for (const MJDPanel *panel = side->first; panel; panel = panel->next)
    for (int32_t i = 0, *rows = MJDPanelRows(panel); i < panel->height; i++) rows[i] = number[rows[i]];
  for (int32_t i = 0; i < tree->n; i++) side->place[i] = number[tree->position[i]];
}

static void FreeSide(MJDFactorSide *side)
{
  FreeChunks(&side->chunk);
  free(side->place);
  *side = (MJDFactorSide){0};
}

void MJDFrontalDiscard(MJDFrontal *factor)
{
  for (int s = 0; s < 2; s++) FreeSide(&factor->side[s]);
  MJDPagesFree(&factor->sides);
}

static bool Prepare(Walk *walk, MJDRows *rows)
{
  const MJDTree *tree  = walk->tree;
  const Sizes    sizes = Measure(tree, walk->kind);
  MJDFactorSide *side  = walk->factor->side;

  if (!Afford(walk, Peak(tree, walk->kind, rows->start[tree->n], sizes))) return false;
  if (walk->kind.sides == 1) FreeSide(&side[1]);
  for (int s = 0; s < walk->kind.sides; s++) {
    if (!side[s].place) side[s].place = MJDAllocate(tree->n, sizeof *side[s].place);
    if (!side[s].place || !ResetSide(&side[s], WithSpare(sizes.side))) return false;
  }
  if (!MJDSortEntries(tree, rows, walk->kind, walk->entries)) return false;
  MJDRowsFree(rows);
  walk->remainder = calloc((size_t)tree->fronts + 1, sizeof *walk->remainder);
  walk->local     = calloc((size_t)tree->n + 1, sizeof *walk->local);
  return walk->remainder && walk->local && MJDPagesTake(WithSpare(sizes.stack), &walk->stack);
}

MJDFactorStatus MJDFrontalFactor(MJDFrontal *factor, MJDArithmetic kind, MJDRows *rows, PetscReal budget,
                                 MJDFrontalMonitor monitor)
{
  const MJDTree *tree = &factor->tree;
  Walk           walk = {.factor  = factor,
                         .tree    = tree,
                         .kernels = MJDFrontKernelsFor(factor->isa, kind.single),
                         .kind    = kind,
                         .top     = MJD_LINE, /* an extend-add may read from before a contribution */
                         .budget  = budget,
                         .monitor = monitor};
  const unsigned mode = MJDFlushSubnormals();

  factor->kind   = kind;
  factor->pivots = (MJDPivotCounts){0};
  factor->bytes  = 0;
  MJDPagesFree(&factor->sides);
  MJDFactorStatus status = Prepare(&walk, rows) ? MJD_FACTORED : MJD_FACTOR_TOO_LARGE;
  for (int32_t f = 0; f < tree->fronts && status == MJD_FACTORED; f++) status = FactorFront(&walk, f);
  for (int s = 0; s < kind.sides && status == MJD_FACTORED; s++) Renumber(tree, &factor->side[s], walk.local);
  if (status != MJD_FACTORED) MJDFrontalDiscard(factor);
  if (status == MJD_FACTOR_TOO_LARGE) factor->bytes = walk.held;
  for (int s = 0; s < kind.sides; s++) MJDPagesFree(&walk.entries[s].pages);
  MJDPagesFree(&walk.stack);
  free(walk.remainder);
  free(walk.local);
  MJDRestoreSubnormals(mode);
  return status;
}
