/*
   The triangular solves. A vector runs along a row of the right sides.

   Loads would bound the speed if each number of L were broadcast by itself. So two neighbours (l0, l1) of a tile are
   repeated together, and multiply both a vector and its twin with neighbouring lanes exchanged. Together the two
   products hold l0 x and l1 x. The neighbours are two rows of a real tile, or the two parts of a complex entry.
*/
#ifndef MJD_FRONTAL_SWEEP_TEMPLATE_H
#define MJD_FRONTAL_SWEEP_TEMPLATE_H

#include "precond/frontal/vector.h"

enum {
  PAIRS = MJD_TILE / 2, /* that are kept in registers together */
  AHEAD = 2048          /* bytes of the factor beyond one tile that are on their way from memory */
};

/* One vector of the rows that a tile touches */
typedef struct {
  const Real    *L;
  const int32_t *rows;
  int32_t        before;   /* columns of the tile that lie before its first row */
  int32_t        triangle; /* and those that have their diagonal in it */
  char          *X, *own;  /* the first row of all, and that of the panel's first pivot */
  size_t         stride;
  const char    *ahead; /* the next bytes to prefetch */
  ptrdiff_t      pace;  /* by which each column moves them, so that all vectors of a row share the task */
} Pass;

INLINE void Aim(Pass *pass, const MJDPanel *panel, int32_t g)
{
  const int32_t left = panel->width - MJD_TILE * g;

  pass->rows     = MJDPanelRows(panel) + MJD_TILE * g;
  pass->before   = left > 0 ? MJD_TILE * g : panel->width;
  pass->triangle = left <= 0 ? 0 : left < MJD_TILE ? left : MJD_TILE;
}

INLINE void Prefetch(Pass *pass)
{
  __builtin_prefetch(pass->ahead);
  pass->ahead += pass->pace;
}

/*
   While one tile is worked on, the next is prefetched, in the direction 1 or -1. This aims at it from the near end of
   the present one, and catches up with what the loops over columns have passed by, such as indices.
*/
INLINE void CatchUp(int parts, Pass *pass, int direction)
{
  const ptrdiff_t lead = AHEAD + MJD_TILE * parts * sizeof(Real) * pass->before;
  const char     *goal = (const char *)pass->L + direction * lead;

  if ((uintptr_t)direction * ((uintptr_t)goal - (uintptr_t)pass->ahead) < 2 * (uintptr_t)lead)
    for (; direction * (goal - pass->ahead) > 0; pass->ahead += direction * MJD_LINE) __builtin_prefetch(pass->ahead);
  pass->ahead = goal;
}

INLINE char *RowOf(const Pass *pass, int a, size_t at)
{
  return pass->X + at + (uint32_t)pass->rows[a] * pass->stride;
}

/* The products of the columns before the tile's triangle with the pivots' rows, for MJD_TILE numbers of each column */
INLINE void ForwardColumns(int parts, Pass *pass, size_t at, const Real *l, Vector *product)
{
  const char *own = pass->own + at;
  Vector      direct[PAIRS], crossed[PAIRS];

  UNROLLED (p, PAIRS) direct[p] = crossed[p] = (Vector){0};
  for (int32_t t = pass->before; t > 0; t--, own += pass->stride, l += MJD_TILE * parts) {
    const Vector x = Load(own), twin = Neighbours(x);

    Prefetch(pass);
    UNROLLED (p, PAIRS) {
      const Vector two = Repeat(l + 2 * p);

      direct[p] += two * x;
      crossed[p] += two * twin;
    }
  }
  UNROLLED (p, PAIRS) {
    product[2 * p]     = Interleave(direct[p], Neighbours(crossed[p]));
    product[2 * p + 1] = Interleave(Neighbours(crossed[p]), direct[p]);
  }
}

INLINE void ForwardTile(int parts, Pass *pass, size_t at)
{
  const Words turn = Turn(false);
  const Real *l    = pass->L + MJD_TILE * parts * pass->before;
  Vector      y[MJD_TILE];

  for (int half = 0; half < parts && pass->before; half++) {
    ForwardColumns(parts, pass, at, pass->L + half * MJD_TILE, y);
    UNROLLED (a, MJD_TILE / parts) {
      char *row = RowOf(pass, half * PAIRS + a, at);

      if (parts == 2) y[2 * a] += Rotate(y[2 * a + 1], turn);
      Store(row, Load(row) - y[parts * a]);
    }
  }
  if (!pass->triangle) return;
  UNROLLED (a, MJD_TILE) {
    y[a] = Load(RowOf(pass, a, at));
    UNROLLED (t, a)
      if (t < pass->triangle) y[a] -= Times(parts, l + (t * MJD_TILE + a) * parts, y[t], turn);
    Store(RowOf(pass, a, at), y[a]);
  }
}

INLINE void ForwardSweep(int parts, const MJDPanel *panel, char *X, size_t stride)
{
  Pass pass = {.X = X, .stride = stride, .pace = MJD_TILE * sizeof(Real) * VECTOR_BYTES / stride};

  for (; panel; panel = panel->next) {
    pass.own = X + MJDPanelRows(panel)[0] * stride;
    pass.L   = (const Real *)MJDPanelTile(panel, 0, parts * sizeof(Real));
    for (int32_t g = 0; g < MJDTileCount(panel->height); g++) {
      Aim(&pass, panel, g);
      CatchUp(parts, &pass, 1);
      for (size_t at = 0; at < stride; at += VECTOR_BYTES) ForwardTile(parts, &pass, at);
      pass.L += MJD_TILE * parts * (pass.before + pass.triangle);
    }
  }
}

static TARGET void Forward(MJDArithmetic kind, const MJDPanel *first, char *X, size_t row_bytes)
{
  if (kind.parts == 1) ForwardSweep(1, first, X, row_bytes);
  else ForwardSweep(2, first, X, row_bytes);
}

/* Row t of the pivots loses the products of MJD_TILE numbers of column t with x, for columns before the triangle. */
INLINE void BackwardColumns(int parts, Pass *pass, size_t at, const Real *l, const Vector *x)
{
  char  *own = pass->own + at + pass->before * pass->stride;
  Vector direct[PAIRS], crossed[PAIRS];

  UNROLLED (p, PAIRS) {
    direct[p]  = Interleave(x[2 * p], x[2 * p + 1]);
    crossed[p] = Neighbours(Interleave(x[2 * p + 1], x[2 * p]));
  }
  l += MJD_TILE * parts * pass->before;
  for (int32_t t = pass->before; t > 0; t--) {
    own -= pass->stride;
    l -= MJD_TILE * parts;
    Prefetch(pass);

    Vector y = Load(own) - Repeat(l) * direct[0], twin = Repeat(l) * crossed[0];
    UNROLLED (p, PAIRS - 1) {
      const Vector two = Repeat(l + 2 * p + 2);

      y -= two * direct[p + 1];
      twin += two * crossed[p + 1];
    }
    Store(own, y - Neighbours(twin));
  }
}

INLINE void BackwardTile(int parts, Pass *pass, size_t at, Words turn)
{
  const Real *l = pass->L + MJD_TILE * parts * pass->before;
  Vector      x[MJD_TILE];

  if (pass->triangle)
    UNROLLED (up, MJD_TILE) {
      const int t = MJD_TILE - 1 - up;

      x[t] = Load(RowOf(pass, t, at));
      if (t >= pass->triangle) continue;
      UNROLLED (k, up) x[t] -= Times(parts, l + (t * MJD_TILE + MJD_TILE - 1 - k) * parts, x[MJD_TILE - 1 - k], turn);
      Store(RowOf(pass, t, at), x[t]);
    }
  for (int half = 0; half < parts && pass->before; half++) {
    UNROLLED (a, MJD_TILE / parts) {
      x[parts * a] = Load(RowOf(pass, half * PAIRS + a, at));
      if (parts == 2) x[2 * a + 1] = Rotate(x[2 * a], turn);
    }
    BackwardColumns(parts, pass, at, pass->L + half * MJD_TILE, x);
  }
}

INLINE void Divide(int parts, const MJDPanel *panel, char *own, size_t stride)
{
  const Words turn = Turn(false);
  const Real *d    = (const Real *)MJDPanelInverse(panel);

  for (int32_t t = 0, width; t < panel->width; t += width, own += width * stride, d += 2 * parts * width) {
    width = BeginsBlock(parts, d) ? 2 : 1;
    for (char *x = own; x < own + stride; x += VECTOR_BYTES) {
      const Vector first = Load(x), second = Load(x + (width - 1) * stride);

      if (width == 1) Store(x, Times(parts, d, first, turn));
      else {
        Store(x, Times(parts, d, first, turn) + Times(parts, d + 3 * parts, second, turn));
        Store(x + stride, Times(parts, d + parts, first, turn) + Times(parts, d + 2 * parts, second, turn));
      }
    }
  }
}

INLINE void BackwardSweep(int parts, bool conjugate, const MJDPanel *panel, char *X, size_t stride)
{
  const Words turn = Turn(conjugate);
  Pass        pass = {.X = X, .stride = stride, .pace = -(ptrdiff_t)(MJD_TILE * sizeof(Real) * VECTOR_BYTES / stride)};

  for (; panel; panel = panel->previous) {
    pass.own = X + MJDPanelRows(panel)[0] * stride;
    pass.L   = (const Real *)MJDPanelTile(panel, MJDTileCount(panel->height), parts * sizeof(Real));
    Divide(parts, panel, pass.own, stride);
    for (int32_t g = MJDTileCount(panel->height) - 1; g >= 0; g--) {
      Aim(&pass, panel, g);
      CatchUp(parts, &pass, -1);
      pass.L -= MJD_TILE * parts * (pass.before + pass.triangle);
      for (size_t at = 0; at < stride; at += VECTOR_BYTES) BackwardTile(parts, &pass, at, turn);
    }
  }
}

static TARGET void Backward(MJDArithmetic kind, const MJDPanel *last, char *X, size_t row_bytes)
{
  if (kind.parts == 1) BackwardSweep(1, false, last, X, row_bytes);
  else BackwardSweep(2, kind.hermitian, last, X, row_bytes);
}

#endif
