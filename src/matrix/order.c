/*
   The user's order is mostly the best, since the CPU fetches its regular strides ahead. Only the border moves to the
   end. But a matrix too large for the cache gains from several steps in one pass, which need each row's neighbours
   close by. It is ordered by a reversed breadth-first search from the border, if the levels of that are narrow.
*/
#include "matrix/order.h"

#define WINDOW  64   /* rows that may be sorted by length among themselves */
#define FILLING 1.25 /* they are, if their slices would otherwise hold this many times their entries */

static int32_t WholeSlices(PetscInt rows)
{
  return (int32_t)((rows + MJD_SLICE_ROWS - 1) / MJD_SLICE_ROWS * MJD_SLICE_ROWS);
}

/* Extends the list of the border to all rows. Gives up at a level of more than `widest` rows. */
static PetscBool Search(MJDRowGraph graph, PetscInt border, PetscReal widest, int32_t *seen, int32_t *list)
{
  PetscInt tail = border, unseen = 0;

  for (PetscInt i = 0; i < graph.count; i++) seen[i] = graph.border[i] != 0;
  for (PetscInt head = 0; tail < graph.count; head++) {
    if (head >= border && (PetscReal)(tail - head) > widest) return PETSC_FALSE;
    if (head == tail) { /* another component */
      while (seen[unseen]) unseen++;
      seen[unseen] = 1;
      list[tail++] = (int32_t)unseen;
    }
    for (PetscInt j = graph.start[list[head]]; j < graph.start[list[head] + 1]; j++) {
      if (seen[graph.column[j]]) continue;
      seen[graph.column[j]] = 1;
      list[tail++]          = (int32_t)graph.column[j];
    }
  }
  return PETSC_TRUE;
}

/* Lists the rows that are on the border, or that are not, the last first. Returns their count. */
static PetscInt List(MJDRowGraph graph, PetscBool border, int32_t *list)
{
  PetscInt count = 0;

  for (PetscInt i = graph.count - 1; i >= 0; i--)
    if ((graph.border[i] != 0) == border) list[count++] = (int32_t)i;
  return count;
}

static PetscBool IsRagged(const int32_t *length, PetscInt count, const int32_t *rows)
{
  PetscReal entries = 0, room = 0;

  for (PetscInt first = 0; first < count; first += MJD_SLICE_ROWS) {
    int32_t longest = 0;

    for (PetscInt k = first; k < PetscMin(first + MJD_SLICE_ROWS, count); k++) {
      longest = PetscMax(longest, length[rows[k]]);
      entries += length[rows[k]];
    }
    room += (PetscReal)longest * MJD_SLICE_ROWS;
  }
  return room > FILLING * entries;
}

/* Gives the listed rows the places from `first` on, in reverse. */
static void Place(const int32_t *length, PetscInt count, const int32_t *list, int32_t first, int32_t *place)
{
  for (PetscInt done = 0; done < count; done += WINDOW) {
    const PetscInt size = PetscMin(WINDOW, count - done);
    int32_t        rows[WINDOW];

    for (PetscInt k = 0; k < size; k++) rows[k] = list[count - 1 - done - k];
    for (PetscInt k = IsRagged(length, size, rows) ? 1 : size; k < size; k++) {
      const int32_t row = rows[k];
      PetscInt      at  = k;

      for (; at && length[rows[at - 1]] > length[row]; at--) rows[at] = rows[at - 1];
      rows[at] = row;
    }
    for (PetscInt k = 0; k < size; k++) place[rows[k]] = first + (int32_t)(done + k);
  }
}

PetscErrorCode MJDOrderRows(MJDRowGraph graph, MJDPacked *packed)
{
  int32_t *list;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph.count + 1, &list));
  const PetscInt  border = List(graph, PETSC_TRUE, list);
  const PetscReal cached = MJDCachedRows(packed, graph.start[graph.count]);
  if ((PetscReal)graph.count <= cached || !Search(graph, border, cached / (MJD_LEAST_DEPTH + 1), packed->place, list))
    List(graph, PETSC_FALSE, list + border);
  packed->inner = WholeSlices(graph.count - border);
  packed->rows  = packed->inner + WholeSlices(border);
  Place(graph.length, graph.count - border, list + border, 0, packed->place);
  Place(graph.length, border, list, packed->inner, packed->place);
  PetscCall(PetscFree(list));
  PetscFunctionReturn(PETSC_SUCCESS);
}
