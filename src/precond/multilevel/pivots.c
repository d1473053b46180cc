/* Turns a matching into pivots of order 1 and 2, and orders them for little fill. */
#include "precond/multilevel/pivots.h"
#include "precond/multilevel/matching.h"

#if defined(PETSC_HAVE_SUITESPARSE)
  #define ORDERING MATORDERINGAMD
#else
  #define ORDERING MATORDERINGRCM
#endif
#define ORDERING_COST 20    /* operations for each edge of the graph */
#define WEAK_EDGE     0.05f /* the fill of a smaller entry is mostly dropped, so the ordering ignores it */

static float Diagonal(const MJDSparse *M, const float *scale, int32_t j)
{
  for (int32_t e = M->start[j]; e < M->start[j + 1]; e++)
    if (M->row[e] == j) return MJDMagnitude(M->value[e]) * scale[j] * scale[j];
  return 0;
}

/* Neighbours in a cycle of the matching are joined by a large entry, so they make a pivot of order 2. An odd cycle
   leaves its largest diagonal entry single. */
static void PairCycles(const MJDSparse *M, const float *scale, const int32_t *match, int32_t *partner)
{
  for (int32_t j = 0; j < M->n; j++) partner[j] = -1;
  for (int32_t j = 0; j < M->n; j++) {
    int32_t length = 1, at = j;

    if (partner[j] >= 0) continue;
    for (int32_t i = match[j]; i != j; i = match[i]) length++;
    if (length % 2) {
      for (int32_t i = match[j]; i != j; i = match[i])
        if (Diagonal(M, scale, i) > Diagonal(M, scale, at)) at = i;
      partner[at] = at;
      at          = match[at];
    }
    for (int32_t k = 0; k < length / 2; k++, at = match[match[at]]) {
      partner[at]        = match[at];
      partner[match[at]] = at;
    }
  }
}

/* The graph of the blocks. Block b has the column leader[b] and its partner, and row i lies in block[i]. */
static PetscErrorCode CreateGraph(const MJDSparse *M, const MJDPivots *pivots, const int32_t *leader,
                                  const int32_t *partner, const int32_t *block, MJDSparse *graph)
{
  int32_t  *seen, count = 0;
  MJDSparse reversed;

  PetscFunctionBegin;
  PetscCall(MJDSparseCreate(pivots->blocks, M->start[M->n], &reversed));
  PetscCall(PetscCalloc1(pivots->blocks, &seen));
  for (int32_t b = 0; b < pivots->blocks; b++) {
    const int width = partner[leader[b]] == leader[b] ? 1 : 2;

    for (int32_t k = 0, j = leader[b]; k < width; k++, j = partner[j]) {

      for (int32_t e = M->start[j]; e < M->start[j + 1]; e++) {
        const int32_t i = M->row[e];

        if (MJDMagnitude(M->value[e]) * pivots->scale[0][i] * pivots->scale[1][j] < WEAK_EDGE) continue;
        if (seen[block[i]] == b + 1) continue;
        seen[block[i]]        = b + 1;
        reversed.value[count] = 1;
        reversed.row[count++] = block[i];
      }
    }
    reversed.start[b + 1] = count;
  }
  PetscCall(PetscFree(seen));
  PetscCall(MJDSparseAddAdjoint(NULL, &reversed, graph)); /* sorts the neighbours, as PETSc requires */
  PetscCall(MJDSparseDestroy(&reversed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OrderGraph(const MJDSparse *graph, IS *order)
{
  const PetscInt n = graph->n, edges = graph->start[n];
  PetscInt      *start, *neighbour;
  PetscScalar   *zeros;
  Mat            pattern;
  IS             columns;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n + 1, &start, edges + 1, &neighbour));
  PetscCall(PetscCalloc1(edges + 1, &zeros));
  for (PetscInt b = 0; b <= n; b++) start[b] = graph->start[b];
  for (PetscInt e = 0; e < edges; e++) neighbour[e] = graph->row[e];
  PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, n, n, start, neighbour, zeros, &pattern));
  PetscCall(MatGetOrdering(pattern, ORDERING, order, &columns));
  PetscCall(ISDestroy(&columns));
  PetscCall(MatDestroy(&pattern));
  PetscCall(PetscFree(zeros));
  PetscCall(PetscFree2(start, neighbour));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Column j is in a block with column partner[j], which may be itself, and with row match[j]. */
static PetscErrorCode OrderBlocks(const MJDSparse *M, const int32_t *match, const int32_t *partner, MJDPivots *pivots,
                                  double *operations)
{
  int32_t        *leader, *block;
  const PetscInt *sequence;
  MJDSparse       graph;
  IS              order;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(M->n, &leader, M->n, &block));
  for (int32_t j = 0; j < M->n; j++) {
    if (partner[j] < j) continue;
    block[match[j]] = block[match[partner[j]]] = pivots->blocks;
    leader[pivots->blocks++]                   = j;
  }
  PetscCall(CreateGraph(M, pivots, leader, partner, block, &graph));
  *operations += M->start[M->n] + (double)ORDERING_COST * graph.start[graph.n];
  PetscCall(OrderGraph(&graph, &order));
  PetscCall(MJDSparseDestroy(&graph));
  PetscCall(ISGetIndices(order, &sequence));
  for (int32_t b = 0, at = 0; b < pivots->blocks; b++) {
    int32_t j = leader[sequence[b]];

    pivots->width[b] = partner[j] == j ? 1 : 2;
    for (int k = 0; k < pivots->width[b]; k++, at++, j = partner[j]) {
      pivots->order[0][at] = match[j];
      pivots->order[1][at] = j;
    }
  }
  PetscCall(ISRestoreIndices(order, &sequence));
  PetscCall(ISDestroy(&order));
  PetscCall(PetscFree2(leader, block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDPivotsCreate(const MJDSparse *M, PetscBool hermitian, MJDPivots *pivots, PetscBool *singular,
                               double limit, double *operations)
{
  const int32_t n = M->n;
  int32_t      *match, *partner;

  PetscFunctionBegin;
  *pivots = (MJDPivots){0};
  PetscCall(PetscMalloc5(n, &pivots->order[0], n, &pivots->order[1], n, &pivots->scale[0], n, &pivots->scale[1], n,
                         &pivots->width));
  PetscCall(PetscMalloc2(n, &match, n, &partner));
  PetscCall(MJDMatch(M, match, pivots->scale, singular, limit, operations));
  if (!*singular && *operations <= limit) {
    if (hermitian) {
      for (int32_t j = 0; j < n; j++)
        pivots->scale[0][j] = pivots->scale[1][j] = sqrtf(pivots->scale[0][j] * pivots->scale[1][j]);
      PairCycles(M, pivots->scale[0], match, partner);
    }
    for (int32_t j = 0; j < n; j++) (hermitian ? match : partner)[j] = j;
    PetscCall(OrderBlocks(M, match, partner, pivots, operations));
  }
  PetscCall(PetscFree2(match, partner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDPivotsDestroy(MJDPivots *pivots)
{
  PetscFunctionBegin;
  PetscCall(PetscFree5(pivots->order[0], pivots->order[1], pivots->scale[0], pivots->scale[1], pivots->width));
  PetscFunctionReturn(PETSC_SUCCESS);
}
