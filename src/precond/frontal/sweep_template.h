/* The triangular solves. A vector runs along a row of the right sides, and each entry of L is broadcast to it. */
#ifndef MJD_FRONTAL_SWEEP_TEMPLATE_H
#define MJD_FRONTAL_SWEEP_TEMPLATE_H

#include "precond/frontal/vector.h"

enum {
  AHEAD = 3072 /* bytes of the factor that are on their way from memory */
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

INLINE void Prefetch(int parts, Pass *pass)
{
  __builtin_prefetch(pass->ahead);
  if (MJD_TILE * parts * sizeof(Real) > MJD_LINE) __builtin_prefetch(pass->ahead + MJD_LINE);
  pass->ahead += pass->pace;
}

INLINE void ForwardTile(int parts, Pass *pass, size_t at)
{
  const Words turn = Turn(false);
  const Real *l    = pass->L;
  const char *own  = pass->own + at;
  Vector      y[MJD_TILE];

  UNROLLED (a, MJD_TILE) y[a] = Load(pass->X + at + pass->rows[a] * pass->stride);
  for (int32_t t = pass->before; t > 0; t--, own += pass->stride, l += MJD_TILE * parts) {
    Vector x = Load(own);

    Prefetch(parts, pass);
    UNROLLED (k, parts) {
      if (k) x = Rotate(x, turn);
      UNROLLED (a, MJD_TILE) y[a] -= l[a * parts + k] * x;
    }
  }
  if (pass->triangle)
    UNROLLED (t, MJD_TILE - 1)
      if (t < pass->triangle)
        UNROLLED (a, MJD_TILE)
          if (a > t) y[a] -= Times(parts, l + (t * MJD_TILE + a) * parts, y[t], turn);
  UNROLLED (a, MJD_TILE) Store(pass->X + at + pass->rows[a] * pass->stride, y[a]);
}

INLINE void ForwardSweep(int parts, const MJDPanel *panel, char *X, size_t stride)
{
  Pass pass = {.X = X, .stride = stride, .pace = MJD_TILE * parts * sizeof(Real) * VECTOR_BYTES / stride};

  for (; panel; panel = panel->next) {
    pass.own = X + MJDPanelRows(panel)[0] * stride;
    pass.L   = (const Real *)MJDPanelTile(panel, 0, parts * sizeof(Real));
    for (int32_t g = 0; g < MJDTileCount(panel->height); g++) {
      Aim(&pass, panel, g);
      pass.ahead = (const char *)pass.L + AHEAD;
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

/* Row t of the pivots loses column t of the tile times x, for `count` columns from t on. */
INLINE void BackwardColumns(int parts, int count, Pass *pass, size_t at, int32_t t, const Vector *x, Words turn)
{
  const Real *l   = pass->L + MJD_TILE * parts * t;
  char       *own = pass->own + at + t * pass->stride;
  Vector      y[4][2];

  UNROLLED (c, count) {
    Prefetch(parts, pass);
    y[c][0] = Load(own + c * pass->stride);
    y[c][1] = (Vector){0};
  }
  UNROLLED (a, MJD_TILE)
    UNROLLED (c, count)
      UNROLLED (k, parts) y[c][k] -= l[(c * MJD_TILE + a) * parts + k] * x[a];
  UNROLLED (c, count) {
    if (parts == 2) y[c][0] += Rotate(y[c][1], turn);
    Store(own + c * pass->stride, y[c][0]);
  }
}

INLINE void BackwardTile(int parts, Pass *pass, size_t at, Words turn)
{
  const int   group = 4 / parts;
  const Real *l     = pass->L + MJD_TILE * parts * pass->before;
  int32_t     t     = pass->before;
  Vector      x[MJD_TILE];

  UNROLLED (a, MJD_TILE) x[a] = Load(pass->X + at + pass->rows[a] * pass->stride);
  if (pass->triangle)
    UNROLLED (up, MJD_TILE) {
      const int c = MJD_TILE - 1 - up;

      if (c >= pass->triangle) continue;
      UNROLLED (k, up) x[c] -= Times(parts, l + (c * MJD_TILE + MJD_TILE - 1 - k) * parts, x[MJD_TILE - 1 - k], turn);
      Store(pass->own + at + (t + c) * pass->stride, x[c]);
    }
  for (; t >= group; t -= group) BackwardColumns(parts, group, pass, at, t - group, x, turn);
  for (; t > 0; t--) BackwardColumns(parts, 1, pass, at, t - 1, x, turn);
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
  Pass pass = {.X = X, .stride = stride, .pace = -(ptrdiff_t)(MJD_TILE * parts * sizeof(Real) * VECTOR_BYTES / stride)};

  for (; panel; panel = panel->previous) {
    pass.own = X + MJDPanelRows(panel)[0] * stride;
    pass.L   = (const Real *)MJDPanelTile(panel, MJDTileCount(panel->height), parts * sizeof(Real));
    Divide(parts, panel, pass.own, stride);
    for (int32_t g = MJDTileCount(panel->height) - 1; g >= 0; g--) {
      Aim(&pass, panel, g);
      pass.ahead = (const char *)pass.L - AHEAD;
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
