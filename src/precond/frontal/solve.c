/* Solves with the factor: a block goes to rows in its precision and order, up and down the tree, and back. */
#include <stdatomic.h>
#include "matrix/threads.h"
#include "precond/frontal/frontal.h"

/* Columns whose largest entries lie within this factor of one need no scaling for single precision. */
#define RANGE 1e12

enum {
  WIDEST_ROW = 256, /* bytes of the right sides that one pass over the factor takes */
  NARROW_ROW = 32,  /* bytes for which AVX2's vectors are wide enough */
  MOST_LANES = WIDEST_ROW / sizeof(float),
  STRIP      = 32, /* rows that are transposed together */
  PARTS      = PetscDefined(USE_COMPLEX) ? 2 : 1
};

/* Two neighbouring lanes of a row: a complex number, or the entries of two real columns */
typedef double Two __attribute__((vector_size(2 * sizeof(double)), aligned(sizeof(double)), may_alias));
typedef float  TwoSingles __attribute__((vector_size(2 * sizeof(float)), may_alias));

/* The columns of one pass. A real factor takes the two parts of a complex number for two right sides. */
typedef struct {
  const MJDFrontal      *factor;
  const MJDFrontKernels *kernels;
  const MJDFactorSide   *lower, *upper;
  MJDSides               sides;
  int                    lanes;
  char                  *X;
  size_t                 stride;
  double                 scale[MOST_LANES];                     /* of each lane on its way in */
  atomic_bool            sizable[MOST_LANES], huge[MOST_LANES]; /* it has an entry above 1 / RANGE, or above RANGE */
  int32_t                level;                                 /* the first branch of the one that is being solved */
} Block;

/* Where a lane begins in an array of columns. One more than the last repeats it. */
static size_t LaneOffset(const Block *block, int lane, PetscInt ld)
{
  lane = PetscMin(lane, block->lanes - 1);
  return (size_t)(lane / PARTS) * PARTS * ld + lane % PARTS;
}

/* Finds the rows of a strip, and prefetches those of the next. */
static int FindRows(const Block *block, const int32_t *place, size_t top, size_t end, char **row)
{
  const int rows = (int)PetscMin(STRIP, end - top);

  for (int i = 0; i < rows; i++) row[i] = block->X + place[top + i] * block->stride;
  for (size_t i = top + rows; i < PetscMin(top + 2 * STRIP, end); i++)
    for (size_t at = 0; at < block->stride; at += MJD_LINE)
      __builtin_prefetch(block->X + place[i] * block->stride + at);
  return rows;
}

static void Pack(void *context, int part, int parts)
{
  Block         *block  = context;
  const MJDShare share  = MJDShareOf(block->factor->tree.n, STRIP, part, parts);
  const bool     single = block->factor->kind.single;
  const int      lanes = block->lanes, all = (int)(block->stride / (single ? sizeof(float) : sizeof(double)));
  const double  *X                       = (const double *)block->sides.X;
  Two            squares[MOST_LANES / 2] = {0};
  char          *row[STRIP];

  for (size_t top = share.first; top < share.end; top += STRIP) {
    const int     rows   = FindRows(block, block->lower->place, top, share.end, row);
    const double *weight = block->sides.in + top;

    for (int i = 0; lanes < all && i < rows; i++)
      memset(row[i] + block->stride - block->kernels->vector_bytes, 0, block->kernels->vector_bytes);
    for (int lane = 0; lane < lanes; lane += 2) {
      const double *x     = X + LaneOffset(block, lane, block->sides.ldx) + PARTS * top;
      const double *y     = X + LaneOffset(block, lane + 1, block->sides.ldx) + PARTS * top;
      const Two     scale = *(const Two *)(block->scale + lane);
      Two           sum   = {0, 0};

      if (single)
        for (int i = 0; i < rows; i++) {
          const Two two = (Two){x[PARTS * i], y[PARTS * i]} * weight[i] * scale;

          sum += two * two;
          ((TwoSingles *)row[i])[lane / 2] = __builtin_convertvector(two, TwoSingles);
        }
      else
        for (int i = 0; i < rows; i++)
          ((Two *)row[i])[lane / 2] = (Two){x[PARTS * i], y[PARTS * i]} * weight[i] * scale;
      squares[lane / 2] += sum;
    }
  }
  for (int lane = 0; single && lane < lanes; lane++) {
    if (squares[lane / 2][lane % 2] > 1 / (RANGE * RANGE)) block->sizable[lane / PARTS] = true;
    if (squares[lane / 2][lane % 2] > RANGE * RANGE) block->huge[lane / PARTS] = true;
  }
}

static void Unpack(void *context, int part, int parts)
{
  const Block   *block = context;
  const MJDShare share = MJDShareOf(block->factor->tree.n, STRIP, part, parts);
  double        *Y     = (double *)block->sides.Y;
  char          *row[STRIP];

  for (size_t top = share.first; top < share.end; top += STRIP) {
    const int     rows   = FindRows(block, block->upper->place, top, share.end, row);
    const double *weight = block->sides.out + top;

    for (int lane = 0; lane < block->lanes; lane += 2) {
      double   *x     = Y + LaneOffset(block, lane, block->sides.ldy) + PARTS * top;
      double   *y     = Y + LaneOffset(block, lane + 1, block->sides.ldy) + PARTS * top;
      const Two scale = 1 / *(const Two *)(block->scale + lane);

      for (int i = 0; i < rows; i++) {
        Two two;

        if (block->factor->kind.single) two = __builtin_convertvector(((const TwoSingles *)row[i])[lane / 2], Two);
        else two = ((const Two *)row[i])[lane / 2];
        two          = two * scale * weight[i];
        y[PARTS * i] = two[1];
        x[PARTS * i] = two[0];
      }
    }
  }
}

/* Scales the columns that were out of range by powers of two, and tells whether there were any. */
static bool Rescale(Block *block)
{
  bool any = false;

  for (PetscInt j = 0; block->factor->kind.single && j < block->sides.columns; j++) {
    const double *x       = (const double *)(block->sides.X + (size_t)j * block->sides.ldx);
    double        largest = 0;

    if (block->sizable[j] && !block->huge[j]) continue;
    for (size_t k = 0; k < PARTS * (size_t)block->factor->tree.n; k++)
      largest = PetscMax(largest, fabs(x[k]) * block->sides.in[k / PARTS]);
    if (!isnormal(largest)) continue;
    for (int k = 0; k < PARTS; k++) block->scale[PARTS * j + k] *= ldexp(1, -ilogb(largest));
    any = true;
  }
  return any;
}

static void Forward(void *context, size_t job, PETSC_UNUSED int thread)
{
  const Block    *block = context;
  const MJDChain *chain = &block->lower->chain[block->level + job];

  memset(block->X + chain->zone * block->stride, 0, ((size_t)chain->copies + 1) * block->stride);
  block->kernels->forward(block->factor->kind, chain->first, block->X, block->stride);
}

static void AddCopies(const Block *block, const MJDChain *chain)
{
  for (int32_t k = 0; k < chain->copies; k++) {
    char *row = block->X + chain->origin[k] * block->stride, *copy = block->X + (chain->zone + 1 + k) * block->stride;

    for (int pair = 0; 2 * pair < block->lanes; pair++) {
      if (block->factor->kind.single) ((TwoSingles *)row)[pair] += ((TwoSingles *)copy)[pair];
      else ((Two *)row)[pair] += ((Two *)copy)[pair];
    }
  }
}

static void Backward(void *context, size_t job, PETSC_UNUSED int thread)
{
  const Block    *block = context;
  const MJDChain *chain = &block->upper->chain[block->level + job];
  char           *zone  = block->X + chain->zone * block->stride;

  memset(zone, 0, block->stride);
  for (int32_t k = 0; k < chain->copies; k++)
    memcpy(zone + (k + 1) * block->stride, block->X + chain->origin[k] * block->stride, block->stride);
  block->kernels->backward(block->factor->kind, chain->last, block->X, block->stride);
}

static void Sweep(Block *block)
{
  const MJDSchedule *schedule = &block->factor->schedule;
  const unsigned     mode     = MJDFlushSubnormals();

  for (int32_t end = 0; end < schedule->count;) {
    block->level = end;
    end          = MJDLevelEnd(schedule, end);
    MJDRunJobs(end - block->level, Forward, block);
    for (int32_t b = block->level; b < end; b++) AddCopies(block, &block->lower->chain[b]);
  }
  for (int32_t end = schedule->count; end > 0; end = block->level) {
    block->level = end - 1;
    while (block->level && schedule->branch[block->level - 1].level == schedule->branch[end - 1].level) block->level--;
    MJDRunJobs(end - block->level, Backward, block);
  }
  MJDRestoreSubnormals(mode);
}

/* The factor solves with its transpose, so the adjoint takes the conjugates of both sides. */
static bool SolveBlock(MJDFrontal *factor, MJDSides sides)
{
  const MJDArithmetic kind  = factor->kind;
  const size_t        bytes = (size_t)sides.columns * PARTS * (kind.single ? sizeof(float) : sizeof(double));
  const MJDIsa        isa   = bytes <= NARROW_ROW && factor->isa == MJD_ISA_AVX512 ? MJD_ISA_AVX2 : factor->isa;
  const int           parts = MJDPartsFor(2.0 * factor->tree.n * (double)sides.columns * sizeof(PetscScalar));
  Block               block = {.factor  = factor,
                               .kernels = MJDFrontKernelsFor(isa, kind.single),
                               .lower   = &factor->side[sides.adjoint ? kind.sides - 1 : 0],
                               .upper   = &factor->side[sides.adjoint ? 0 : kind.sides - 1],
                               .sides   = sides,
                               .lanes   = PARTS * (int)sides.columns};

  block.stride        = MJDRoundUp(bytes, block.kernels->vector_bytes);
  const size_t needed = PetscMax(block.lower->rows, block.upper->rows) * block.stride;
  if (factor->sides.bytes < needed) {
    MJDPagesFree(&factor->sides);
    if (!MJDPagesTake(needed, &factor->sides)) return false;
  }
  block.X = factor->sides.start;
  for (int lane = 0; lane < MOST_LANES; lane++)
    block.scale[lane] = lane % PARTS && sides.adjoint && !kind.hermitian ? -1 : 1;
  MJDRunParts(parts, Pack, &block);
  if (Rescale(&block)) MJDRunParts(parts, Pack, &block);
  Sweep(&block);
  MJDRunParts(parts, Unpack, &block);
  return true;
}

/* Returns false if memory ran out. */
bool MJDFrontalSolve(MJDFrontal *factor, const MJDSides *sides)
{
  const PetscInt widest = WIDEST_ROW / (PARTS * (factor->kind.single ? sizeof(float) : sizeof(double)));

  for (PetscInt first = 0; first < sides->columns; first += widest) {
    MJDSides some = *sides;

    some.columns = PetscMin(widest, sides->columns - first);
    some.X += (size_t)first * sides->ldx;
    some.Y += (size_t)first * sides->ldy;
    if (!SolveBlock(factor, some)) return false;
  }
  return true;
}
