/* The kernels that work on a frontal matrix. Vectors run down its columns. */
#ifndef MJD_FRONTAL_DENSE_TEMPLATE_H
#define MJD_FRONTAL_DENSE_TEMPLATE_H

#include "precond/frontal/vector.h"

enum {
  MOVES   = 8192 / VECTOR_BYTES,              /* of an extend-add that are planned at a time */
  TALLEST = 3,                                /* vectors of a column whose update stays in registers */
  WIDEST  = VECTOR_BYTES == 64 ? MJD_TILE : 4 /* and such columns: AVX-512 has 32 registers, the others 16 */
};

/* The offset of the vector that holds a row */
INLINE size_t VectorOf(int parts, int32_t row)
{
  return (size_t)row * parts * sizeof(Real) / VECTOR_BYTES * VECTOR_BYTES;
}

INLINE size_t EndOf(int parts, const MJDFront *front)
{
  return VectorOf(parts, front->order - 1) + VECTOR_BYTES;
}

INLINE void Scale(int parts, const MJDFront *front, int side, int32_t from, int32_t to, int32_t row, char *tile)
{
  const size_t bytes = MJD_TILE * parts * sizeof(Real), piece = bytes < VECTOR_BYTES ? bytes : VECTOR_BYTES;
  const size_t stride  = front->stride;
  const char  *w       = front->W[side] + from * stride + (size_t)row * parts * sizeof(Real);
  const Real  *inverse = (const Real *)front->inverse + 2 * parts * from;
  const Words  turn    = Turn(false);

  tile += from * bytes;
  for (int32_t t = from, width; t < to; t += width, w += width * stride, inverse += 2 * parts * width) {
    width = BeginsBlock(parts, inverse) ? 2 : 1;
    for (int k = 0; k < width && t + k < to; k++, tile += bytes)
      UNROLLED (v, (int)(bytes / piece)) {
        Vector l = Times(parts, inverse + 2 * k * parts, Load(w + k * stride + v * piece), turn);

        if (width == 2) l += Times(parts, inverse + (2 * k + 1) * parts, Load(w + (1 - k) * stride + v * piece), turn);
        memcpy(tile + v * piece, &l, piece);
      }
  }
}

static TARGET void Tile(const MJDFront *front, int side, int32_t width, int32_t row, char *tile)
{
  if (front->kind.parts == 1) Scale(1, front, side, 0, width, row, tile);
  else Scale(2, front, side, 0, width, row, tile);
}

INLINE Vector Larger(Vector x, Vector y)
{
  const Words first = (Words)(x > y);

  return (Vector)((first & (Words)x) | (~first & (Words)y));
}

INLINE Vector Magnitude(Vector x)
{
  return (Vector)((Words)x & ~(Words)(-(Vector){0}));
}

/* source - W l in `count` vectors of a column, where l is the first row of a tile */
INLINE void Reduce(int parts, int count, const char *source, const char *W, size_t stride, const Real *l, int32_t depth,
                   Words turn, Vector *x)
{
  UNROLLED (v, count) x[v] = Load(source + v * VECTOR_BYTES);
  for (int32_t t = 0; t < depth; t++, W += stride, l += MJD_TILE * parts)
    UNROLLED (v, count) x[v] -= Times(parts, l, Load(W + v * VECTOR_BYTES), turn);
}

INLINE double ReduceColumn(int parts, const MJDFront *front, int side, int32_t t, int32_t row, const char *source,
                           int32_t from, int32_t to, double entry[2])
{
  const size_t stride = front->stride, end = EndOf(parts, front), size = parts * sizeof(Real);
  const char  *W      = front->W[side] + from * stride;
  char        *target = front->W[side] + t * stride;
  const Real  *l      = (const Real *)front->tile + MJD_TILE * parts * from;
  const Words  turn   = Turn(front->kind.hermitian);
  size_t       at     = VectorOf(parts, row);
  const int    lane   = (int)((row * size - at) / sizeof(Real));
  Vector       x[4];

  Scale(parts, front, front->kind.sides - 1 - side, from, to, row, front->tile);
  Reduce(parts, 1, source + at, W + at, stride, l, to - from, turn, x);
  UNROLLED (k, 2) entry[k] = k < parts ? Permute(x[0], COUNTING + lane * LANE_WORDS)[k] : 0;
  x[0] = (Vector)((Words)x[0] & (COUNTING >= (lane + parts) * LANE_WORDS));
  Store(target + at, x[0]);

  Vector largest = Magnitude(x[0]);
  for (at += VECTOR_BYTES; at + 4 * VECTOR_BYTES <= end; at += 4 * VECTOR_BYTES) {
    Reduce(parts, 4, source + at, W + at, stride, l, to - from, turn, x);
    UNROLLED (v, 4) Store(target + at + v * VECTOR_BYTES, x[v]);
    largest =
      Larger(largest, Larger(Larger(Magnitude(x[0]), Magnitude(x[1])), Larger(Magnitude(x[2]), Magnitude(x[3]))));
  }
  for (; at < end; at += VECTOR_BYTES) {
    Reduce(parts, 1, source + at, W + at, stride, l, to - from, turn, x);
    Store(target + at, x[0]);
    largest = Larger(largest, Magnitude(x[0]));
  }
  memset(target + end, 0, MJD_TILE * size); /* the last tile may reach that far */
  UNROLLED (k, __builtin_ctz(LANES)) largest = Larger(largest, Permute(largest, COUNTING ^ (LANE_WORDS << k)));
  return largest[0];
}

static TARGET double Column(const MJDFront *front, int side, int32_t t, int32_t row, const char *source, int32_t from,
                            int32_t to, double entry[2])
{
  return front->kind.parts == 1 ? ReduceColumn(1, front, side, t, row, source, from, to, entry)
                                : ReduceColumn(2, front, side, t, row, source, from, to, entry);
}

/* The update of `tall` vectors from the offset `at` on, in `wide` columns from column j on */
INLINE void UpdateBlock(int parts, int tall, int wide, const MJDFront *front, const MJDSchurUpdate *u, int32_t j,
                        size_t at, Words turn)
{
  const size_t stride = front->stride;
  const char  *W      = front->W[u->side] + at;
  const Real  *l      = (const Real *)u->tiles + parts * ((size_t)(j & -MJD_TILE) * u->depth + j % MJD_TILE);
  Vector       sum[MJD_TILE][TALLEST], w[TALLEST];

  UNROLLED (a, wide)
    UNROLLED (v, tall) {
      sum[a][v] = (Vector){0};
      if (v * VECTOR_BYTES % MJD_LINE == 0) __builtin_prefetch(u->from[j + a] + at + v * VECTOR_BYTES);
    }
  for (int32_t t = u->depth; t > 0; t--, W += stride, l += MJD_TILE * parts)
    UNROLLED (k, parts) {
      UNROLLED (v, tall) w[v] = k ? Rotate(w[v], turn) : Load(W + v * VECTOR_BYTES);
      UNROLLED (a, wide)
        UNROLLED (v, tall) sum[a][v] += l[a * parts + k] * w[v];
    }
  UNROLLED (a, wide) {
    const char *from = u->from[j + a] + at;
    char       *to   = u->to[j + a] + at;

    UNROLLED (v, tall) Store(to + v * VECTOR_BYTES, Load(from + v * VECTOR_BYTES) - sum[a][v]);
  }
}

/* Some rows of W stay in the first cache while they meet every tile up to the diagonal. */
INLINE void UpdateColumns(int parts, const MJDFront *front, const MJDSchurUpdate *u)
{
  const size_t end  = EndOf(parts, front);
  const Words  turn = Turn(front->kind.hermitian);

  for (size_t top = VectorOf(parts, u->first), bottom; top < end; top = bottom) {
    const size_t left = (end - top) / VECTOR_BYTES;

    bottom = top + VECTOR_BYTES * (left == TALLEST + 1 ? 2 : left < TALLEST ? left : TALLEST);
    for (int32_t j = 0; j < u->count && VectorOf(parts, u->first + j) < bottom; j += MJD_TILE) {
      const size_t diagonal = VectorOf(parts, u->first + j), at = diagonal > top ? diagonal : top;

      if (bottom - at == VECTOR_BYTES) UpdateBlock(parts, 1, MJD_TILE, front, u, j, at, turn);
      else if (bottom - at == 2 * VECTOR_BYTES)
        for (int a = 0; a < MJD_TILE; a += WIDEST) UpdateBlock(parts, 2, WIDEST, front, u, j + a, at, turn);
      else
        for (int a = 0; a < MJD_TILE; a += WIDEST) UpdateBlock(parts, 3, WIDEST, front, u, j + a, at, turn);
    }
  }
}

static TARGET void Update(const MJDFront *front, const MJDSchurUpdate *update)
{
  if (front->kind.parts == 1) UpdateColumns(1, front, update);
  else UpdateColumns(2, front, update);
}

/*
   The places ascend, so what one vector of the parent's column gets lies within one vector's length of the child's.
   A load and a permutation, which is the same for all columns, bring it into place.
*/
typedef struct {
  Words   words[MOVES];           /* the word that each word gets, or -1 */
  int32_t from[MOVES], to[MOVES]; /* offsets in the two columns */
  int32_t count;
} Moves;

/* Plans the moves for as many rows from i on as it can, and returns the next row. */
INLINE int32_t PlanMoves(const MJDContribution *child, int32_t size, int32_t i, Moves *moves)
{
  const int32_t word = sizeof(int32_t);
  int32_t       k    = -1;

  for (; i < child->order; i++) {
    const int32_t offset = child->place[i - child->first] * size, to = offset & -VECTOR_BYTES;

    if (k < 0 || moves->to[k] != to) {
      if (k + 1 == MOVES) break;
      moves->words[++k] = (Words){0} - 1;
      moves->from[k]    = i * size;
      moves->to[k]      = to;
    }
    const Words within = COUNTING - (offset - to) / word, mine = (within >= 0) & (within < size / word);
    moves->words[k] &= ~mine | (within + (i * size - moves->from[k]) / word);
  }
  moves->count = k + 1;
  return i;
}

static TARGET void ExtendAdd(const MJDFront *front, const MJDContribution *child, int part, int parts)
{
  const int32_t size = (int32_t)front->size, sides = front->kind.sides;
  const size_t  end = MJDColumnEnd(child->order, size);
  Moves         moves;

  for (int32_t rows = child->first; rows < child->order;) {
    const char *next = child->columns;

    rows = PlanMoves(child, size, rows, &moves);
    for (int32_t j = child->first, first = 0; j < rows; j++) {
      const size_t top  = MJDColumnTop(j, size);
      const bool   mine = parts == 1 || j / MJD_TILE % parts == part;

      first += first + 1 < moves.count && moves.from[first + 1] <= j * size;
      for (int side = 0; side < sides; side++, next += end - top) {
        char *column = front->column[side][child->place[j - child->first]];

        for (int32_t k = first, count = mine ? moves.count : 0; k < count; k++) {
          const Words words = moves.words[k];
          const Words x     = (Words)Permute(Load(next + (moves.from[k] - (ptrdiff_t)top)), words) & (words >= 0);

          Store(column + moves.to[k], Load(column + moves.to[k]) + (Vector)x);
        }
      }
    }
  }
}

#endif
