/*
   Two weak rows make a 2 x 2 pivot, and are paired before the ordering by the matching of Karp and Sipser, which first
   takes the pairs in which one row has no other choice left.

   A constraint is paired only after the ordering. Merging it with a neighbour beforehand would draw that neighbour into
   the separators, which costs a Stokes problem two to four times the flops.
*/
#include "precond/direct/pairing.h"

#define WEAK_DIAGONAL 1e-3 /* of the row's largest entry: any threshold pivoting would refuse it */
#define FAIR_COUPLING 0.3  /* of the row's largest entry: the pivot that it gives, about its square, is then accepted */

static PetscReal Size(PetscScalar value)
{
  return fabs(PetscRealPart(value)) + fabs(PetscImaginaryPart(value));
}

/* The place of a column in local row k, or of the one before it. No row is empty, since each has its diagonal. */
static size_t Find(const MJDRows *matrix, PetscInt k, PetscInt column)
{
  size_t low = matrix->start[k], length = matrix->start[k + 1] - low;

  for (size_t half; (half = length / 2); length -= half) low += matrix->column[low + half] <= column ? half : 0;
  return low;
}

static PetscReal Largest(const MJDRows *matrix, PetscInt k)
{
  PetscReal largest = 0;

  for (size_t p = matrix->start[k]; p < matrix->start[k + 1]; p++) largest = PetscMax(largest, Size(matrix->value[p]));
  return largest;
}

bool MJDRowIsWeak(const MJDRows *matrix, PetscInt k)
{
  const size_t    p        = Find(matrix, k, matrix->first + k);
  const PetscReal diagonal = Size(matrix->value[p]);

  return diagonal < 2 * WEAK_DIAGONAL && diagonal < WEAK_DIAGONAL * Largest(matrix, k); /* the rows sum to about 1 */
}

/* Whether entry p, which lies in row i, and its mirror image are both above `least`: a pivot needs both. */
static bool Couples(const MJDRows *matrix, PetscInt i, size_t p, PetscReal least)
{
  if (matrix->column[p] == i || !(Size(matrix->value[p]) > least)) return false;
  const size_t mirror = Find(matrix, matrix->column[p], i);
  return matrix->column[mirror] == i && Size(matrix->value[mirror]) > least;
}

/* The graph of the fair couplings among the rows that are marked */
static bool ListChoices(const MJDWeakRows *rows, const int32_t *marked, MJDGraph *choices)
{
  const MJDRows *matrix = rows->matrix;
  size_t         edges  = 0;

  for (int32_t k = 0; k < rows->count; k++) edges += matrix->start[rows->weak[k] + 1] - matrix->start[rows->weak[k]];
  if (!MJDGraphAllocate((int32_t)matrix->n, edges, false, choices)) return false;
  edges = 0;
  for (int32_t i = 0; i < choices->n; i++) {
    const PetscReal least = marked[i] ? FAIR_COUPLING * Largest(matrix, i) : 0;

    for (size_t p = matrix->start[i]; marked[i] && p < matrix->start[i + 1]; p++)
      if (marked[matrix->column[p]] && Couples(matrix, i, p, least))
        choices->adjacent[edges++] = (int32_t)matrix->column[p];
    choices->start[i + 1] = edges;
  }
  return true;
}

typedef struct {
  MJDGraph choices;
  int32_t *partner;
  int32_t *left;               /* the choices of each row that are still free */
  int32_t *forced, head, tail; /* a queue of the rows that have one */
} Matching;

/* Pairs a row with its first free choice, if both are there. */
static void Pair(Matching *m, int32_t i)
{
  const MJDGraph *g = &m->choices;
  size_t          p = g->start[i];

  while (p < g->start[i + 1] && m->partner[g->adjacent[p]] != MJD_NO_VERTEX) p++;
  if (m->partner[i] != MJD_NO_VERTEX || p == g->start[i + 1]) return;
  const int32_t j = g->adjacent[p];
  m->partner[i]   = j;
  m->partner[j]   = i;
  for (int side = 0, v = i; side < 2; side++, v = j)
    for (p = g->start[v]; p < g->start[v + 1]; p++)
      if (--m->left[g->adjacent[p]] == 1) m->forced[m->tail++] = g->adjacent[p];
}

static bool Match(MJDWeakRows *rows)
{
  const int32_t n = (int32_t)rows->matrix->n;
  Matching      m = {.partner = rows->partner};

  if (!MJD_ALLOCATE_INTEGERS(n, &m.left, &m.forced)) return false;
  memset(m.left, 0, n * sizeof *m.left);
  for (int32_t k = 0; k < rows->count; k++) m.left[rows->weak[k]] = 1;
  const bool ok = ListChoices(rows, m.left, &m.choices);
  for (int32_t i = 0; ok && i < n; i++)
    if ((m.left[i] = MJDGraphDegree(&m.choices, i)) == 1) m.forced[m.tail++] = i;
  for (int32_t k = 0; ok && k < rows->count; k++) {
    while (m.head < m.tail) Pair(&m, m.forced[m.head++]);
    Pair(&m, rows->weak[k]);
  }
  MJDGraphFree(&m.choices);
  free(m.left);
  return ok;
}

bool MJDWeakRowsCreate(const MJDRows *matrix, MJDWeakRows *rows)
{
  *rows = (MJDWeakRows){.matrix = matrix};
  if (!matrix) return true;
  if (!MJD_ALLOCATE_INTEGERS(matrix->n, &rows->weak)) return false;
  for (int32_t i = 0; i < matrix->n; i++)
    if (MJDRowIsWeak(matrix, i)) rows->weak[rows->count++] = i;
  if (!rows->count) return true;
  if (!MJD_ALLOCATE_INTEGERS(matrix->n, &rows->partner)) return false;
  for (int32_t i = 0; i < matrix->n; i++) rows->partner[i] = MJD_NO_VERTEX;
  return Match(rows);
}

void MJDWeakRowsFree(MJDWeakRows *rows)
{
  free(rows->weak);
  free(rows->partner);
  *rows = (MJDWeakRows){0};
}

/* The earliest free row to which row i is coupled by more than `least` */
static int32_t EarliestFree(const MJDRows *matrix, int32_t i, PetscReal least, const int32_t *step, const char *taken)
{
  int32_t best = MJD_NO_VERTEX;

  for (size_t p = matrix->start[i]; p < matrix->start[i + 1]; p++) {
    const int32_t j = (int32_t)matrix->column[p];

    if (!taken[j] && (best == MJD_NO_VERTEX || step[j] < step[best]) && Couples(matrix, i, p, least)) best = j;
  }
  return best;
}

bool MJDPostponeConstraints(const MJDWeakRows *rows, int32_t *step, int32_t *moved)
{
  const MJDRows *matrix = rows->matrix;
  char          *taken  = calloc((size_t)matrix->n, sizeof *taken);

  if (!taken) return false;
  for (int32_t k = 0; k < rows->count; k++) taken[rows->weak[k]] = true;
  for (int32_t k = *moved = 0; k < rows->count; k++) {
    const int32_t i = rows->weak[k];

    if (rows->partner[i] != MJD_NO_VERTEX) continue;
    const PetscReal largest = Largest(matrix, i);
    int32_t         j       = EarliestFree(matrix, i, FAIR_COUPLING * largest, step, taken);

    if (j == MJD_NO_VERTEX) j = EarliestFree(matrix, i, WEAK_DIAGONAL * largest, step, taken);
    if (j == MJD_NO_VERTEX) continue;
    taken[j] = true;
    if (step[j] <= step[i]) continue;
    step[i] = step[j] + 1;
    ++*moved;
  }
  free(taken);
  return true;
}
