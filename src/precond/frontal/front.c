/* Lays a frontal matrix out in memory. */
#include "precond/frontal/front.h"

static char *Carve(char *base, size_t *bytes, size_t more)
{
  char *piece = base ? base + *bytes : NULL;

  *bytes += MJDRoundUp(more, MJD_LINE);
  return piece;
}

size_t MJDLayFront(MJDFront *front, char *base)
{
  const int    sides = front->kind.sides;
  const size_t size = MJDScalarSize(front->kind), end = MJDColumnEnd(front->order, size);
  const size_t width = (size_t)(front->summed < MJD_PANEL_WIDTH ? front->summed : MJD_PANEL_WIDTH) + MJD_TILE;
  size_t       bytes = MJDColumnBytes(front->kind, 0, front->order);

  front->size   = size;
  front->stride = (end + MJDRoundUp(MJD_TILE * size, MJD_LINE)) | MJD_LINE; /* an odd count of lines fills all sets */
  for (int s = 0; s < sides; s++) front->index[s] = (int32_t *)Carve(base, &bytes, MJDIndexBytes(front->order));
  for (int s = 0; s < sides; s++) {
    char *scratch = Carve(base, &bytes, end);

    front->column[s] = (char **)Carve(base, &bytes, ((size_t)front->order + MJD_TILE) * sizeof(char *));
    front->W[s]      = Carve(base, &bytes, width * front->stride);
    for (int a = 0; base && a < MJD_TILE; a++) front->column[s][front->order + a] = scratch;
  }
  front->inverse = Carve(base, &bytes, 2 * width * size);
  front->tile    = Carve(base, &bytes, MJD_TILE * width * size);
  for (int32_t j = 0; base && j < front->order; j++)
    for (int s = 0; s < sides; s++, base += end - MJDColumnTop(j, size))
      front->column[s][j] = base - MJDColumnTop(j, size);
  return bytes;
}
