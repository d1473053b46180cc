/* Accumulates a block of columns in a dense array, and picks its large rows. */
#include "precond/multilevel/update.h"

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

INLINE void Prefetch(const MJDTriangle *triangle, const MJDColumn *column, int32_t e)
{
  __builtin_prefetch(triangle->row + e);
  __builtin_prefetch(triangle->value + (column->offset + (ptrdiff_t)column->width * e));
}

/* Clears `count` rows of W, which are listed or else begin at `first`, and adds the large ones to the kept rows. */
INLINE void Sift(MJDSide *side, const int32_t *list, int32_t first, int32_t count, int width, const float limit[2])
{
  MJDEntry *restrict W = side->W, *restrict gathered = side->gathered;
  PetscInt *restrict kept      = side->kept;
  const float *restrict weight = side->weight;
  const float below[2]         = {limit[0], limit[width - 1]};
  ptrdiff_t   at               = side->count;

  for (int32_t e = 0; e < count; e++) {
    const ptrdiff_t i     = list ? list[e] : first + e;
    bool            small = true;

    for (int k = 0; k < width; k++) {
      small &= MJDMagnitude(W[width * i + k]) * weight[i] <= below[k];
      gathered[width * at + k] = W[width * i + k];
      W[width * i + k]         = 0;
    }
    kept[at] = (PetscInt)i;
    at += !small;
  }
  side->count = (int32_t)at;
}

/* The values wait in W while their rows are sorted. */
INLINE PetscErrorCode SortKept(MJDSide *side, int width)
{
  PetscFunctionBeginHot;
  for (ptrdiff_t e = 0; e < side->count; e++)
    for (int k = 0; k < width; k++) side->W[width * side->kept[e] + k] = side->gathered[width * e + k];
  PetscCall(PetscSortInt(side->count, side->kept));
  for (ptrdiff_t e = 0; e < side->count; e++) {
    for (int k = 0; k < width; k++) {
      side->gathered[width * e + k]      = side->W[width * side->kept[e] + k];
      side->W[width * side->kept[e] + k] = 0;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

INLINE PetscErrorCode FormColumns(MJDCrout *c, int s, int32_t p, int width, MJDEntry D[4])
{
  MJDSide       *side     = &c->side[s];
  const MJDSide *other    = &c->side[MJDOtherSide(c, s)];
  const int32_t *position = c->level->position[s], n = c->level->n;
  int32_t        count = 0;
  int64_t        work  = 0;
  float          limit[2];

  PetscFunctionBeginHot;
  for (int k = 0; k < width; k++) {
    const int32_t j = c->order[1 - s][p + k];

    limit[k] = c->rules.drop_tolerance / other->weight[p + k];
    for (int32_t e = side->source->start[j]; e < side->source->start[j + 1]; e++) {
      const int32_t i = position[side->source->row[e]];

      if (i < (c->lowest ? p : 0)) continue; /* eliminated, or above the diagonal of the Schur complement */
      side->W[(ptrdiff_t)width * i + k] = side->source->value[e];
      c->list[count]                    = i;
      count += !c->touched[i];
      c->touched[i] = 1;
    }
    work += side->source->start[j + 1] - side->source->start[j];
    for (int32_t b = other->waiting[p + k]; b != MJD_NONE; b = other->column[b].link) {
      const MJDColumn *column = &side->column[b];

      work += column->held - column->first + column->end - column->next;
      Prefetch(side->triangle, column, column->first);
      Prefetch(side->triangle, column, column->next);
    }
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
    Sift(side, c->waited, 0, c->waiters, width, limit);
    Sift(side, NULL, p + width, n - p - width, width, limit);
  } else {
    Sift(side, c->list, 0, count, width, limit);
    if (!c->lowest) PetscCall(SortKept(side, width)); /* the Schur complement needs no order */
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
