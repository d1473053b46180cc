/* Shares the rows of a product with a tall block among the threads. */
#include "matrix/kernels/tall.h"
#include "matrix/threads.h"

#define CACHED_ENTRIES 4e4 /* doubles of a block that wait in the second cache for another product */
#define TILE_UNIT      96  /* rows that the kernels take without a remainder */

static MJDTall Rows(MJDTall X, size_t first, size_t end)
{
  return (MJDTall){X.entries + first, end - first, X.columns, X.stride};
}

static MJDTall Share(MJDTall X, int part, int parts)
{
  const MJDShare rows = MJDShareOf(X.rows, TILE_UNIT, part, parts);

  return Rows(X, rows.first, rows.end);
}

static size_t TileRows(const MJDTallProduct *p)
{
  const size_t units = (size_t)(CACHED_ENTRIES / TILE_UNIT) / p->X.columns;

  return TILE_UNIT * (units > 4 ? units : 4);
}

/* A part's work holds that of the kernels, and then its own sums or its tile of X P. */
static size_t PartBytes(const MJDTallProduct *p)
{
  return MJDTallKernelBytes(p->Y.columns + p->P.columns) +
         sizeof(double) * (p->C.rows * p->C.columns + TileRows(p) * p->P.columns);
}

static void *KernelWork(const MJDTallProduct *p, int part)
{
  return (char *)p->work + (size_t)part * PartBytes(p);
}

static double *OwnWork(const MJDTallProduct *p, int part)
{
  return (double *)((char *)KernelWork(p, part) + MJDTallKernelBytes(p->Y.columns + p->P.columns));
}

static int Parts(const MJDTallProduct *p)
{
  return MJDPartsFor((double)p->X.rows * (double)p->X.columns * (double)(sizeof(double) + p->Y.columns));
}

size_t MJDTallWorkBytes(const MJDTallProduct *p)
{
  return (size_t)Parts(p) * PartBytes(p);
}

static void DotPart(void *context, int part, int parts)
{
  const MJDTallProduct *p    = context;
  const MJDTall         sums = {OwnWork(p, part), p->C.rows, p->C.columns, p->C.rows};

  for (size_t k = 0; k < sums.rows * sums.columns; k++) sums.entries[k] = 0;
  p->kernels->dot(p->is_complex, Share(p->X, part, parts), Share(p->Y, part, parts), sums, KernelWork(p, part));
}

void MJDTallDot(MJDTallProduct *p)
{
  const int parts = Parts(p);

  MJDRunParts(parts, DotPart, p);
  for (int part = 0; part < parts; part++) {
    const double *sums = OwnWork(p, part);

    for (size_t j = 0; j < p->C.columns; j++)
      for (size_t i = 0; i < p->C.rows; i++) p->C.entries[i + j * p->C.stride] += sums[i + j * p->C.rows];
  }
}

static void CombinePart(void *context, int part, int parts)
{
  const MJDTallProduct *p = context;
  const MJDTall         X = Share(p->X, part, parts), Y = Share(p->Y, part, parts);
  const size_t          tile = TileRows(p);

  if (!p->P.columns) p->kernels->combine(p->is_complex, X, p->C, p->beta, Y, KernelWork(p, part));
  for (size_t first = 0; p->P.columns && first < X.rows; first += tile) {
    const size_t  end = first + tile < X.rows ? first + tile : X.rows;
    const MJDTall XP  = {OwnWork(p, part), end - first, p->P.columns, tile};

    p->kernels->combine(p->is_complex, Rows(X, first, end), p->P, 0, XP, KernelWork(p, part));
    p->kernels->combine(p->is_complex, XP, p->C, p->beta, Rows(Y, first, end), KernelWork(p, part));
  }
}

void MJDTallCombine(MJDTallProduct *p)
{
  MJDRunParts(Parts(p), CombinePart, p);
}
