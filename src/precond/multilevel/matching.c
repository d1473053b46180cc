/*
   The assignment problem with costs c(i, j) = -log |M(i, j)|, by shortest augmenting paths. The dual variables keep
   c(i, j) - u(i) - v(j) nonnegative, and zero on the matching, so exp(u) and exp(v) are the scaling.
*/
#include "precond/multilevel/matching.h"

#define NONE         (-1)
#define LARGEST_DUAL 30.0f /* keeps a product of two scalings within single precision */
#define TIE          1e-5f /* costs that differ by less are equal but for rounding */

typedef struct {
  float   distance;
  int32_t row;
} Candidate;

typedef struct {
  const MJDSparse *M;
  float           *cost, *u, *v, *distance;
  int32_t         *match, *owner; /* the row of a column, the column of a row */
  int32_t         *from;          /* the column from which a row was reached */
  int32_t         *reached, reached_count;
  int32_t         *place, heap_count; /* where a row is in the heap */
  Candidate       *heap;
  double           operations;
} Search;

static void Rise(Search *s, int32_t at, Candidate c)
{
  for (; at > 0 && s->heap[(at - 1) / 2].distance > c.distance; at = (at - 1) / 2) {
    s->heap[at]               = s->heap[(at - 1) / 2];
    s->place[s->heap[at].row] = at;
  }
  s->heap[at]     = c;
  s->place[c.row] = at;
}

static int32_t PopNearest(Search *s)
{
  const int32_t nearest = s->heap[0].row, count = --s->heap_count;
  int32_t       at = 0;

  for (int32_t child = 1; child < count; at = child, child = 2 * at + 1) {
    child += child + 1 < count && s->heap[child + 1].distance < s->heap[child].distance;
    s->heap[at]               = s->heap[child];
    s->place[s->heap[at].row] = at;
  }
  if (count) Rise(s, at, s->heap[count]);
  return nearest;
}

/* Feasible duals, and a matching on the entries that they make tight. The diagonal has the first choice. */
static void Start(Search *s)
{
  const MJDSparse *M = s->M;

  for (int32_t i = 0; i < M->n; i++) {
    s->u[i] = s->distance[i] = INFINITY;
    s->match[i] = s->owner[i] = NONE;
  }
  for (int32_t e = 0; e < M->start[M->n]; e++) {
    s->cost[e]      = -logf(MJDMagnitude(M->value[e]));
    s->u[M->row[e]] = PetscMin(s->u[M->row[e]], s->cost[e] / 2);
  }
  for (int32_t i = 0; i < M->n; i++) s->u[i] = PetscMin(s->u[i], LARGEST_DUAL);
  for (int32_t j = 0; j < M->n; j++) {
    float least = FLT_MAX, diagonal = INFINITY;

    for (int32_t e = M->start[j]; e < M->start[j + 1]; e++) {
      least = PetscMin(least, s->cost[e] - s->u[M->row[e]]);
      if (M->row[e] == j) diagonal = s->cost[e] - s->u[j];
    }
    s->v[j] = least;
    if (diagonal <= least + TIE) s->match[j] = s->owner[j] = j;
  }
}

/* Dijkstra's search from a free column. Returns the nearest free row, or NONE. */
static int32_t FindFreeRow(Search *s, int32_t j, float *length)
{
  const MJDSparse *M    = s->M;
  int32_t          free = NONE;
  float            base = 0, best = INFINITY;

  for (;;) {
    s->operations += M->start[j + 1] - M->start[j];
    for (int32_t e = M->start[j]; e < M->start[j + 1]; e++) {
      const int32_t i     = M->row[e];
      const float   slack = s->cost[e] - s->u[i] - s->v[j], distance = base + PetscMax(slack, 0.0f);

      if (distance >= best || distance >= s->distance[i]) continue;
      s->from[i] = j;
      if (s->owner[i] == NONE) {
        free = i;
        best = distance;
        continue;
      }
      if (s->distance[i] == INFINITY) {
        s->reached[s->reached_count++] = i;
        s->place[i]                    = s->heap_count++;
      }
      s->distance[i] = distance;
      Rise(s, s->place[i], (Candidate){distance, i});
    }
    if (!s->heap_count || s->heap[0].distance + TIE >= best) break;
    base = s->heap[0].distance;
    j    = s->owner[PopNearest(s)];
  }
  *length = best;
  return free;
}

static PetscBool Augment(Search *s, int32_t column)
{
  float   length;
  int32_t row;

  s->reached_count = s->heap_count = 0;
  row                              = FindFreeRow(s, column, &length);
  if (row == NONE) return PETSC_FALSE;
  s->v[column] += length;
  for (int32_t k = 0; k < s->reached_count; k++) {
    const int32_t i    = s->reached[k];
    const float   gain = PetscMax(length - s->distance[i], 0.0f);

    s->u[i] -= gain;
    s->v[s->owner[i]] += gain;
    s->distance[i] = INFINITY;
  }
  while (row != NONE) {
    const int32_t j = s->from[row], displaced = s->match[j];

    s->match[j]   = row;
    s->owner[row] = j;
    row           = displaced;
  }
  return PETSC_TRUE;
}

PetscErrorCode MJDMatch(const MJDSparse *M, int32_t *match, float *const scale[2], PetscBool *singular, double limit,
                        double *operations)
{
  const int32_t n = M->n;
  Search        s = {.M = M, .match = match, .u = scale[0], .v = scale[1], .operations = 4.0 * M->start[n]};

  PetscFunctionBegin;
  PetscCall(PetscMalloc7(M->start[n], &s.cost, n, &s.distance, n, &s.owner, n, &s.from, n, &s.reached, n, &s.place, n,
                         &s.heap));
  Start(&s);
  *singular = PETSC_FALSE;
  for (int32_t j = 0; j < n && !*singular && *operations + s.operations <= limit; j++)
    if (match[j] == NONE && !Augment(&s, j)) *singular = PETSC_TRUE;
  for (int side = 0; side < 2; side++)
    for (int32_t i = 0; i < n; i++)
      scale[side][i] = expf(PetscClipInterval(scale[side][i], -LARGEST_DUAL, LARGEST_DUAL));
  *operations += s.operations;
  PetscCall(PetscFree7(s.cost, s.distance, s.owner, s.from, s.reached, s.place, s.heap));
  PetscFunctionReturn(PETSC_SUCCESS);
}
