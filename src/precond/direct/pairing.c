/*
   Pairs for 2 x 2 pivots, by the matching of Karp and Sipser on the large entries.

   It first takes the pairs in which one row has no other choice left. For constraints C x = 0 that makes the matched
   columns of C triangular wherever it can, so that no leading block of the ordered matrix is singular.
*/
#include "precond/direct/ordering.h"
#include "precond/graph/graph.h"

#define FIRST_CHOICE 0.5 /* of a weak row's best coupling; a row that then finds no partner may take any */

static PetscReal Size(PetscScalar value)
{
  return fabs(PetscRealPart(value)) + fabs(PetscImaginaryPart(value));
}

static bool IsWeak(const MJDRows *matrix, PetscInt i, PetscReal weakness)
{
  PetscReal diagonal = 0, largest = 0;

  for (size_t p = matrix->start[i]; p < matrix->start[i + 1]; p++) {
    const PetscReal size = Size(matrix->value[p]);

    if (matrix->column[p] == i) diagonal = size;
    else largest = PetscMax(largest, size);
  }
  return largest > 0 && diagonal <= weakness * largest;
}

/* The lesser of entry p, which lies in row i, and its mirror image: a pivot needs both. */
static PetscReal Coupling(const MJDRows *matrix, PetscInt i, size_t p)
{
  const PetscInt j   = matrix->column[p];
  size_t         low = matrix->start[j], length = matrix->start[j + 1] - low;

  if (j == i || !length) return 0;
  for (size_t half; (half = length / 2); length -= half) low += matrix->column[low + half] <= i ? half : 0;
  return matrix->column[low] == i ? PetscMin(Size(matrix->value[p]), Size(matrix->value[low])) : 0;
}

/* The free row that is best coupled to row i, and more than `least` */
static int32_t BestPartner(const MJDRows *matrix, int32_t i, const int32_t *partner, PetscReal *least)
{
  int32_t best = MJD_NO_VERTEX;

  for (size_t p = matrix->start[i]; p < matrix->start[i + 1]; p++) {
    if (Size(matrix->value[p]) <= *least || partner[matrix->column[p]] != MJD_NO_VERTEX) continue;
    const PetscReal coupling = Coupling(matrix, i, p);
    if (coupling <= *least) continue;
    *least = coupling;
    best   = (int32_t)matrix->column[p];
  }
  return best;
}

/* Joins each weak row to its first choices, in both directions. Two weak rows may be joined twice. */
static bool ListChoices(const MJDRows *matrix, const int32_t *weak, int32_t count, const int32_t *partner,
                        MJDGraph *choices)
{
  size_t most = 0, edges = 0;

  for (int32_t k = 0; k < count; k++) most += matrix->start[weak[k] + 1] - matrix->start[weak[k]];
  int32_t(*edge)[2] = MJDAllocate(most, sizeof *edge);
  if (!edge) return false;
  for (int32_t k = 0; k < count; k++) {
    const int32_t i     = weak[k];
    PetscReal     least = 0;

    if (BestPartner(matrix, i, partner, &least) == MJD_NO_VERTEX) continue;
    least *= FIRST_CHOICE;
    for (size_t p = matrix->start[i]; p < matrix->start[i + 1]; p++) {
      if (Size(matrix->value[p]) < least || Coupling(matrix, i, p) < least) continue;
      edge[edges][0]   = i;
      edge[edges++][1] = (int32_t)matrix->column[p];
    }
  }
  const bool ok = MJDGraphAllocate((int32_t)matrix->n, 2 * edges, false, choices);
  if (ok) {
    memset(choices->start, 0, ((size_t)choices->n + 1) * sizeof *choices->start);
    for (size_t e = 0; e < 2 * edges; e++) choices->start[edge[e / 2][e % 2]]++;
    for (int32_t i = 0; i < choices->n; i++) choices->start[i + 1] += choices->start[i];
    for (size_t e = 2 * edges; e--;) choices->adjacent[--choices->start[edge[e / 2][e % 2]]] = edge[e / 2][1 - e % 2];
  }
  free(edge);
  return ok;
}

typedef struct {
  MJDGraph choices;
  int32_t *partner;
  int32_t *left;               /* the choices of each row that are still free */
  int32_t *forced, head, tail; /* a queue of the rows that have one */
} Matching;

static void Pair(Matching *m, int32_t i, int32_t j)
{
  m->partner[i] = j;
  m->partner[j] = i;
  for (int side = 0, v = i; side < 2; side++, v = j)
    for (size_t p = m->choices.start[v]; p < m->choices.start[v + 1]; p++)
      if (--m->left[m->choices.adjacent[p]] == 1) m->forced[m->tail++] = m->choices.adjacent[p];
}

static void PairForced(Matching *m)
{
  while (m->head < m->tail) {
    const int32_t i = m->forced[m->head++];

    for (size_t p = m->choices.start[i]; p < m->choices.start[i + 1] && m->partner[i] == MJD_NO_VERTEX; p++)
      if (m->partner[m->choices.adjacent[p]] == MJD_NO_VERTEX) Pair(m, i, m->choices.adjacent[p]);
  }
}

static void Match(const MJDRows *matrix, const int32_t *weak, int32_t count, Matching *m)
{
  for (int32_t i = 0; i < m->choices.n; i++)
    if ((m->left[i] = MJDGraphDegree(&m->choices, i)) == 1) m->forced[m->tail++] = i;
  for (int round = 0; round < 2; round++)
    for (int32_t k = 0; k < count; k++) {
      PetscReal least = 0;

      PairForced(m);
      if (m->partner[weak[k]] != MJD_NO_VERTEX || (round == 0 && !m->left[weak[k]])) continue;
      const int32_t j = BestPartner(matrix, weak[k], m->partner, &least);
      if (j != MJD_NO_VERTEX) Pair(m, weak[k], j);
    }
}

PetscErrorCode MJDPairRows(const MJDRows *matrix, PetscReal weakness, int32_t **partner, PetscBool *ok)
{
  Matching m    = {0};
  int32_t *weak = NULL, count = 0;
  bool     done = matrix->n < INT32_MAX && MJD_ALLOCATE_INTEGERS(matrix->n, &weak, &m.left, &m.forced);

  PetscFunctionBegin;
  for (int32_t i = 0; done && i < matrix->n; i++)
    if (IsWeak(matrix, i, weakness)) weak[count++] = i;
  if (count) {
    done = MJD_ALLOCATE_INTEGERS(matrix->n, &m.partner);
    for (int32_t i = 0; done && i < matrix->n; i++) m.partner[i] = MJD_NO_VERTEX;
    done = done && ListChoices(matrix, weak, count, m.partner, &m.choices);
    if (done) Match(matrix, weak, count, &m);
  }
  MJDGraphFree(&m.choices);
  free(weak);
  *partner = m.partner;
  *ok      = done ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
