/* Permutes a matrix, splits it into its triangles and rounds it to the precision of the factor. */
#include "precond/frontal/entries.h"

static bool Allocate(int32_t n, size_t entries, size_t size, MJDTriangleEntries *side)
{
  if (!MJDPagesTake(MJDTriangleBytes(n, entries, size), &side->pages)) return false;
  side->start = (size_t *)side->pages.start;
  side->value = (char *)(side->start + n + 2);
  side->row   = (int32_t *)(side->value + (entries + 1) * size);
  return true;
}

static inline void Put(MJDArithmetic kind, MJDTriangleEntries side, size_t at, int32_t row, PetscScalar value)
{
  const int parts = PetscDefined(USE_COMPLEX) ? kind.parts : 1;

  side.row[at] = row;
  for (int k = 0; k < parts; k++) {
    const PetscReal part = k ? (kind.hermitian ? -1 : 1) * PetscImaginaryPart(value) : PetscRealPart(value);

    if (kind.single) ((float *)side.value)[parts * at + k] = (float)part;
    else ((double *)side.value)[parts * at + k] = part;
  }
}

/* Row p of the upper triangle is column p of the last side. Every entry is written, and only those of it are kept. */
static void CopyRows(const MJDTree *tree, const MJDRows *rows, MJDArithmetic kind, MJDTriangleEntries side)
{
  const int32_t *position = tree->position;
  size_t         at       = 0;

  for (int32_t p = 0; p < tree->n; p++) {
    const size_t  end   = rows->start[tree->order[p] + 1];
    const int32_t least = p + kind.sides - 1;

    for (size_t e = rows->start[tree->order[p]]; e < end; e++) {
      const int32_t q = position[rows->column[e]];

      Put(kind, side, at, q, rows->value[e]);
      at += q >= least;
    }
    side.start[p + 1] = at;
  }
}

static void TransposeRows(const MJDTree *tree, const MJDRows *rows, MJDArithmetic kind, MJDTriangleEntries side)
{
  const int32_t *position = tree->position;
  size_t        *next     = side.start + 1;

  for (int32_t i = 0; i < tree->n; i++)
    for (size_t e = rows->start[i]; e < rows->start[i + 1]; e++)
      next[position[rows->column[e]] + 1] += position[rows->column[e]] <= position[i];
  for (int32_t p = 0; p < tree->n; p++) next[p + 1] += next[p];
  for (int32_t p = 0; p < tree->n; p++)
    for (size_t e = rows->start[tree->order[p]]; e < rows->start[tree->order[p] + 1]; e++) {
      const int32_t q = position[rows->column[e]];

      Put(kind, side, next[q <= p ? q : tree->n], p, rows->value[e]); /* the others go to one spare place */
      next[q] += q <= p;
    }
}

/* Room for all entries costs nothing where it is not touched, and spares a pass to count them. */
bool MJDSortEntries(const MJDTree *tree, const MJDRows *rows, MJDArithmetic kind, MJDTriangleEntries side[2])
{
  const size_t entries = rows->start[tree->n], size = MJDScalarSize(kind);

  if (!Allocate(tree->n, entries, size, &side[kind.sides - 1])) return false;
  CopyRows(tree, rows, kind, side[kind.sides - 1]);
  if (kind.sides == 1) return true;
  if (!Allocate(tree->n, entries - side[1].start[tree->n], size, &side[0])) return false;
  TransposeRows(tree, rows, kind, side[0]);
  return true;
}
