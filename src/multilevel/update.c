/* Accumulates a block of columns in a dense array, and picks its large rows. */
#include "multilevel/update.h"

#define INLINE static inline __attribute__((always_inline))

/* W -= (entries from <= e < to of a block) * factor. Unless the rows are to be found by a scan, lists the new ones. */
INLINE int32_t Subtract(const MJDCrout *c, const MJDSide *side, const MJDColumn *column, int32_t from, int32_t to,
                        int inner, int width, const MJDEntry factor[4], bool scan, int32_t count)
{
  const int32_t *restrict row    = side->triangle->row;
  const MJDEntry *restrict value = side->triangle->value + column->offset;
  MJDEntry *restrict W           = side->W;
  uint8_t *restrict touched      = c->touched;
  int32_t *restrict list         = c->list;
  const MJDEntry f[4]            = {factor[0], factor[1], factor[2], factor[3]};

  for (ptrdiff_t e = from; e < to; e++) {
    const ptrdiff_t i = row[e];

    for (int k = 0; k < width; k++) {
      MJDEntry sum = MJDTimes(value[inner * e], f[k]);

      if (inner == 2) sum += MJDTimes(value[2 * e + 1], f[2 + k]);
      W[width * i + k] -= sum;
    }
    if (scan) continue;
    list[count] = (int32_t)i;
    count += !touched[i];
    touched[i] = 1;
  }
  return count;
}

/* Subtracts the finished blocks that have an entry in row p + k on the other side. */
INLINE int32_t SubtractBlocks(const MJDCrout *c, int s, int32_t p, int width, bool scan, int32_t count)
{
  const MJDSide *side = &c->side[s], *other = &c->side[MJDOtherSide(c, s)];

  for (int k = 0; k < width; k++) {
    for (int32_t j = other->waiting[p + k]; j != MJD_NONE; j = other->column[j].link) {
      const MJDColumn *column = &side->column[j], *across = &other->column[j];
      MJDEntry         f[4] = {0};

      for (int32_t e = across->next; e < across->end && other->triangle->row[e] < p + width; e++) {
        const MJDEntry *v = other->triangle->value + across->offset + (ptrdiff_t)across->width * e;

        for (int r = 0; r < column->width; r++)
          for (int q = 0; q < column->width; q++)
            f[2 * r + other->triangle->row[e] - p] += MJDTimes(column->D[2 * r + q], MJDConjugate(v[q]));
      }
      if (column->width == 1) {
        count = Subtract(c, side, column, column->first, column->held, 1, width, f, scan, count);
        count = Subtract(c, side, column, column->next, column->end, 1, width, f, scan, count);
      } else {
        count = Subtract(c, side, column, column->first, column->held, 2, width, f, scan, count);
        count = Subtract(c, side, column, column->next, column->end, 2, width, f, scan, count);
      }
    }
  }
  return count;
}

/* Moves row i of W to the kept rows if it is large, and clears it. */
INLINE void Sift(MJDSide *side, int32_t i, int width, const float limit[2], bool sorted)
{
  MJDEntry *w     = side->W + (ptrdiff_t)width * i;
  bool      large = false;

  for (int k = 0; k < width; k++) large |= !(MJDMagnitude(w[k]) * side->weight[i] <= limit[k]);
  side->kept[side->count] = i;
  for (int k = 0; k < width; k++) {
    if (sorted) side->gathered[width * side->count + k] = w[k];
    w[k] = sorted || !large ? 0 : w[k];
  }
  side->count += large;
}

INLINE PetscErrorCode FormColumns(MJDCrout *c, int s, int32_t p, int width, MJDEntry D[4])
{
  MJDSide       *side     = &c->side[s];
  const MJDSide *other    = &c->side[MJDOtherSide(c, s)];
  const int32_t *position = c->level->position[s], n = c->level->n;
  int32_t        count = 0;
  double         work  = 0;
  float          limit[2];

  PetscFunctionBeginHot;
  for (int k = 0; k < width; k++) {
    const int32_t j = c->order[1 - s][p + k];

    limit[k] = c->rules.drop_tolerance / other->weight[p + k];
    for (int32_t e = side->source->start[j]; e < side->source->start[j + 1]; e++) {
      const int32_t i = position[side->source->row[e]];

      if (i < c->lowest || (i < p && c->lowest)) continue;
      side->W[(ptrdiff_t)width * i + k] = side->source->value[e];
      c->list[count]                    = i;
      count += !c->touched[i];
      c->touched[i] = 1;
    }
    work += side->source->start[j + 1] - side->source->start[j];
    for (int32_t b = other->waiting[p + k]; b != MJD_NONE; b = other->column[b].link)
      work += side->column[b].held - side->column[b].first + side->column[b].end - side->column[b].next;
  }
  c->spent->operations += work;

  const bool scan = work > c->waiters + n - p;

  count = scan ? SubtractBlocks(c, s, p, width, true, count) : SubtractBlocks(c, s, p, width, false, count);
  for (int r = 0; r < width; r++) {
    for (int k = 0; k < width; k++) {
      D[2 * r + k]                            = side->W[(ptrdiff_t)width * (p + r) + k];
      side->W[(ptrdiff_t)width * (p + r) + k] = 0;
    }
  }
  side->count = 0;
  for (int32_t k = 0; k < count; k++) c->touched[c->list[k]] = 0;
  if (scan) {
    for (int32_t k = 0; k < c->waiters; k++) Sift(side, c->waited[k], width, limit, true);
    for (int32_t i = p + width; i < n; i++) Sift(side, i, width, limit, true);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int32_t k = 0; k < count; k++) Sift(side, c->list[k], width, limit, false);
  if (!c->lowest) PetscCall(PetscSortInt(side->count, side->kept));
  for (int32_t e = 0; e < side->count; e++) {
    for (int k = 0; k < width; k++) {
      side->gathered[width * e + k]      = side->W[width * side->kept[e] + k];
      side->W[width * side->kept[e] + k] = 0;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDFormBlock(MJDCrout *c, int32_t p, int width, MJDEntry D[4])
{
  PetscFunctionBeginHot;
  for (int s = c->rules.sides - 1; s >= 0; s--)
    PetscCall(width == 1 ? FormColumns(c, s, p, 1, D) : FormColumns(c, s, p, 2, D));
  if (c->rules.sides == 1) {
    D[0] = (D[0] + MJDConjugate(D[0])) / 2;
    D[3] = (D[3] + MJDConjugate(D[3])) / 2;
    D[1] = MJDConjugate(D[2]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MJDEnlist(MJDSide *side, int32_t j)
{
  MJDColumn *column = &side->column[j];

  if (column->next == column->end) return;
  column->link                                     = side->waiting[side->triangle->row[column->next]];
  side->waiting[side->triangle->row[column->next]] = j;
}

void MJDAdvance(MJDSide *side, int32_t p, bool put_off)
{
  MJDTriangle *t = side->triangle;

  for (int32_t j = side->waiting[p], link; j != MJD_NONE; j = link) {
    MJDColumn *column = &side->column[j];

    link = column->link;
    if (put_off) {
      MJDEntry *a = t->value + column->offset + (ptrdiff_t)column->width * column->held;
      MJDEntry *b = t->value + column->offset + (ptrdiff_t)column->width * column->next;

      t->row[column->next]   = t->row[column->held];
      t->row[column->held++] = p;
      for (int k = 0; k < column->width; k++) {
        const MJDEntry value = a[k];

        a[k] = b[k];
        b[k] = value;
      }
    }
    column->next++;
    MJDEnlist(side, j);
  }
}
