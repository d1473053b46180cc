/* Solves with the multifrontal factor: the passage of a block to rows in its precision and order, and back. */
#include "precond/frontal/frontal.h"

enum {
  WIDEST_ROW = 256, /* bytes of the right sides that one pass over the factor takes */
  NARROW_ROW = 32,  /* bytes for which AVX2's vectors are wide enough */
  STRIP      = 16,  /* rows that are transposed together */
  PARTS      = PetscDefined(USE_COMPLEX) ? 2 : 1
};

/* The columns of one pass. A real factor takes the two parts of a complex number for two right sides. */
typedef struct {
  int32_t   n;
  PetscInt  first, count;
  bool      conjugate; /* the factor solves with its transpose, so the adjoint takes the conjugates of both sides */
  char     *X;
  size_t    stride;
  PetscReal size[WIDEST_ROW / sizeof(float)]; /* by which each column is divided, to be in the range of the factor */
} Block;

static PetscReal LargestEntry(int32_t n, const PetscReal *x, const PetscReal *weight)
{
  PetscReal largest[4] = {DBL_MIN, DBL_MIN, DBL_MIN, DBL_MIN};
  size_t    k          = 0;

  for (; k + 4 <= PARTS * (size_t)n; k += 4)
    for (int l = 0; l < 4; l++) largest[l] = PetscMax(largest[l], fabs(x[k + l]) * weight[k / PARTS + l / PARTS]);
  for (; k < PARTS * (size_t)n; k++) largest[0] = PetscMax(largest[0], fabs(x[k]) * weight[k / PARTS]);
  return fmax(fmax(largest[0], largest[1]), fmax(largest[2], largest[3]));
}

static inline void Pack(bool single, const Block *block, const MJDSides *sides, const int32_t *place)
{
  for (int32_t top = 0; top < block->n; top += STRIP) {
    const int32_t rows = PetscMin(STRIP, block->n - top);
    char         *row[STRIP];

    for (int32_t i = 0; i < rows; i++) {
      row[i] = block->X + place[top + i] * block->stride;
      for (size_t at = 0; at < block->stride; at += 16) memset(row[i] + at, 0, 16);
    }
    for (PetscInt lane = 0; lane < PARTS * block->count; lane++) {
      const PetscInt   j = lane / PARTS;
      const PetscReal *x = (const PetscReal *)(sides->X + (size_t)(block->first + j) * sides->ldx + top) + lane % PARTS;
      const PetscReal  factor = (block->conjugate && lane % PARTS ? -1 : 1) / block->size[j], *weight = sides->in + top;

      for (int32_t i = 0; i < rows; i++) {
        if (single) ((float *)row[i])[lane] = (float)(x[PARTS * i] * weight[i] * factor);
        else ((double *)row[i])[lane] = x[PARTS * i] * weight[i] * factor;
      }
    }
  }
}

static inline void Unpack(bool single, const Block *block, const MJDSides *sides, const int32_t *place)
{
  for (int32_t top = 0; top < block->n; top += STRIP) {
    const int32_t rows = PetscMin(STRIP, block->n - top);
    const char   *row[STRIP];

    for (int32_t i = 0; i < rows; i++) row[i] = block->X + place[top + i] * block->stride;
    for (PetscInt lane = 0; lane < PARTS * block->count; lane++) {
      const PetscInt  j      = lane / PARTS;
      PetscReal      *y      = (PetscReal *)(sides->Y + (size_t)(block->first + j) * sides->ldy + top) + lane % PARTS;
      const PetscReal factor = (block->conjugate && lane % PARTS ? -1 : 1) * block->size[j], *weight = sides->out + top;

      for (int32_t i = 0; i < rows; i++)
        y[PARTS * i] = (single ? ((const float *)row[i])[lane] : ((const double *)row[i])[lane]) * factor * weight[i];
    }
  }
}

static bool SolveBlock(MJDFrontal *factor, const MJDSides *sides, Block *block)
{
  const MJDArithmetic    kind    = factor->kind;
  const MJDFactorSide   *lower   = &factor->side[sides->adjoint ? kind.sides - 1 : 0];
  const MJDFactorSide   *upper   = &factor->side[sides->adjoint ? 0 : kind.sides - 1];
  const size_t           bytes   = (size_t)block->count * PARTS * (kind.single ? sizeof(float) : sizeof(double));
  const MJDIsa           isa     = bytes <= NARROW_ROW && factor->isa == MJD_ISA_AVX512 ? MJD_ISA_AVX2 : factor->isa;
  const MJDFrontKernels *kernels = MJDFrontKernelsFor(isa, kind.single);

  block->stride = MJDRoundUp(bytes, kernels->vector_bytes);
  if (factor->sides.bytes < ((size_t)block->n + 1) * block->stride) {
    MJDPagesFree(&factor->sides);
    if (!MJDPagesTake(((size_t)block->n + 1) * block->stride, &factor->sides)) return false;
  }
  block->X = factor->sides.start;
  memset(block->X + block->n * block->stride, 0, block->stride);
  for (PetscInt j = 0; j < block->count; j++) {
    const PetscScalar *x = sides->X + (size_t)(block->first + j) * sides->ldx;

    block->size[j] = kind.single ? LargestEntry(block->n, (const PetscReal *)x, sides->in) : 1;
  }
  if (kind.single) Pack(true, block, sides, lower->place);
  else Pack(false, block, sides, lower->place);

  const unsigned mode = MJDFlushSubnormals();
  kernels->forward(kind, lower->first, block->X, block->stride);
  kernels->backward(kind, upper->last, block->X, block->stride);
  MJDRestoreSubnormals(mode);

  if (kind.single) Unpack(true, block, sides, upper->place);
  else Unpack(false, block, sides, upper->place);
  return true;
}

/* Returns false if memory ran out. */
bool MJDFrontalSolve(MJDFrontal *factor, const MJDSides *sides)
{
  const PetscInt widest = WIDEST_ROW / (PARTS * (factor->kind.single ? sizeof(float) : sizeof(double)));
  Block          block  = {.n = factor->tree.n, .conjugate = sides->adjoint && !factor->kind.hermitian};

  for (block.first = 0; block.first < sides->columns; block.first += widest) {
    block.count = PetscMin(widest, sides->columns - block.first);
    if (!SolveBlock(factor, sides, &block)) return false;
  }
  return true;
}
