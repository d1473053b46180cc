/* The ordering of a factor, against an elimination that is carried out entry by entry, and against known fills. */
/* ranks: 1 */
#include "matrix/threads.h"
#include "precond/direct/nodes.h"
#include "precond/direct/ordering.h"
#include "precond/direct/pairing.h"
#include "support/expect.h"

typedef struct {
  int32_t side[3];     /* of a grid of points, each joined to the six nearest */
  int32_t block;       /* unknowns at each point, if more than one */
  double  dropped;     /* the share of the couplings between different unknowns of two points that are left out */
  double  cut;         /* the share of the grid's edges that are left out */
  int32_t random;      /* edges between any two points */
  bool    by_field;    /* the unknowns are numbered field by field */
  bool    hollow;      /* the points have no diagonal */
  int32_t hubs;        /* unknowns that are joined to all others */
  int32_t constraints; /* rows without a diagonal that each tie two points */
  int32_t nodes;       /* the most that may remain after merging, or 0 */
  int32_t separator;   /* the most unknowns that the first separator may have, or 0 */
  double  flops;       /* the most that the factor may take, or 0 */
} Spec;

static double Random(uint64_t seed)
{
  return (double)(MJDScramble(seed) >> 11) * 0x1p-53;
}

static PetscErrorCode Join(Mat A, PetscInt i, PetscInt j, PetscScalar value)
{
  PetscFunctionBeginUser;
  PetscCall(MatSetValue(A, i, j, value, INSERT_VALUES));
  PetscCall(MatSetValue(A, j, i, value, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinPoints(const Spec *s, Mat A, PetscInt u, PetscInt v)
{
  const PetscInt b = PetscMax(s->block, 1), point = s->by_field ? 1 : b;
  const PetscInt field = s->by_field ? s->side[0] * s->side[1] * s->side[2] : 1;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < b * b; k++)
    if (k / b == k % b || Random(((uint64_t)u << 32) + v * b * b + k) >= s->dropped)
      PetscCall(Join(A, point * u + field * (k / b), point * v + field * (k % b), 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrix(const Spec *s, Mat *A)
{
  const PetscInt points = s->side[0] * s->side[1] * s->side[2], b = PetscMax(s->block, 1);
  const PetscInt n = b * points + s->constraints + s->hubs;
  PetscInt      *lengths;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(n, &lengths));
  for (PetscInt i = 0; i < n; i++) lengths[i] = i < n - s->hubs ? PetscMin(n, 40) : n;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, 0, lengths, A));
  PetscCall(PetscFree(lengths));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  for (PetscInt v = 0; v < points; v++) {
    if (!s->hollow) PetscCall(JoinPoints(s, *A, v, v));
    for (PetscInt axis = 0, step = 1; axis < 3; step *= s->side[axis++])
      if (v / step % s->side[axis] && Random(3 * v + axis) >= s->cut) PetscCall(JoinPoints(s, *A, v, v - step));
  }
  for (PetscInt k = 0; k < s->random; k++)
    PetscCall(JoinPoints(s, *A, (PetscInt)(points * Random(7 * k)), (PetscInt)(points * Random(7 * k + 1))));
  for (PetscInt k = 0; k < 2 * s->constraints; k++) PetscCall(Join(*A, b * points + k / 2, k, k % 2 ? 1.5 : 1));
  for (PetscInt i = n - s->hubs; i < n; i++)
    for (PetscInt j = 0; j <= i; j++) PetscCall(Join(*A, i, j, 1));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPermutation(const MJDOrdering *o)
{
  PetscFunctionBeginUser;
  for (int32_t k = 0; k < o->n; k++) {
    const int32_t i = o->order[k];

    Expect(i >= 0 && i < o->n && o->position[i] == k, "position %d has no unknown of its own", k);
  }
  Expect(o->first[0] == 0 && o->first[o->nodes] == o->n, "the nodes do not cover the unknowns");
  for (int32_t v = 0; v < o->nodes; v++) {
    Expect(o->first[v] < o->first[v + 1] && !o->paired[o->first[v + 1] - 1], "node %d is empty or ends in a pair", v);
    for (int32_t u = v + 1; u < o->parent[v]; u++)
      Expect(o->parent[u] > u && o->parent[u] <= o->parent[v], "node %d is not in a postorder", v);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row without a diagonal is paired with a neighbour, or has one with a diagonal in its own node or an earlier one. */
static PetscErrorCode CheckPivots(const MJDRows *rows, const MJDOrdering *o)
{
  PetscFunctionBeginUser;
  for (int32_t k = 0, v = 0; k < o->n; k++) {
    const int32_t i = o->order[k], partner = o->paired[k] ? k + 1 : k && o->paired[k - 1] ? k - 1 : -1;
    bool          served = false;

    v += k == o->first[v + 1];
    for (size_t p = rows->start[i]; p < rows->start[i + 1]; p++) {
      const int32_t at = o->position[rows->column[p]];

      if (partner >= 0 ? at == partner : at < o->first[v + 1] && !MJDRowIsWeak(rows, rows->column[p])) served = true;
    }
    Expect(served && (partner < 0 || MJDRowIsWeak(rows, i)), "row %d has no pivot, or a needless partner", i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Eliminates the nodes in a dense table of their couplings. */
static PetscErrorCode CheckCounts(const MJDRows *rows, const MJDOrdering *o)
{
  const size_t m       = o->nodes;
  double       entries = 0, flops = 0;
  int32_t     *node;
  char        *joined;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(o->n, &node, m * m, &joined));
  for (int32_t v = 0; v < o->nodes; v++)
    for (int32_t k = o->first[v]; k < o->first[v + 1]; k++) node[o->order[k]] = v;
  for (int32_t i = 0; i < o->n; i++)
    for (size_t p = rows->start[i]; p < rows->start[i + 1]; p++) joined[node[i] * m + node[rows->column[p]]] = 1;
  for (int32_t v = 0; v < o->nodes; v++) {
    size_t later = 0;

    for (size_t u = v + 1; u < m; u++) later += joined[v * m + u];
    Expect(later == o->start[v + 1] - o->start[v], "node %d lists a wrong number of neighbours", v);
    for (size_t p = o->start[v]; p < o->start[v + 1]; p++)
      Expect(o->later[p] > v && joined[v * m + o->later[p]], "node %d lists a wrong neighbour", v);
  }
  for (int32_t v = 0; v < o->nodes; v++) {
    int32_t parent = -1, below = 0;

    for (int32_t u = v + 1; u < o->nodes; u++) {
      if (!joined[v * m + u]) continue;
      if (parent < 0) parent = u;
      joined[parent * m + u] = 1;
      below += o->first[u + 1] - o->first[u];
    }
    Expect(parent == o->parent[v] && below == o->below[v], "node %d has parent %d and %d rows, not %d and %d", v,
           o->parent[v], o->below[v], parent, below);
    for (int32_t count = below + o->first[v + 1] - o->first[v]; count > below; count--) {
      entries += count;
      flops += (double)count * count;
    }
  }
  PetscCall(PetscFree2(node, joined));
  Expect(entries == o->entries && flops == o->flops, "the totals are wrong");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whichever method would be chosen, each start gives a separator and the dissection a permutation. */
static PetscErrorCode CheckDissection(const Spec *s, const MJDRows *rows)
{
  MJDGraph       graph;
  int32_t       *order, *again;
  uint8_t       *side;
  MJDThreadScope scope;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc3(rows->n, &order, rows->n, &again, rows->n, &side));
  Expect(MJDMergeNodes(rows, NULL, order, &graph), "memory ran out");
  for (int levels = 0; levels < 2; levels++) {
    int32_t weight[3] = {0, 0, 0};

    Expect((levels ? MJDBisectByLevels : MJDBisect)(&graph, side) && MJDSeparate(&graph, side), "memory ran out");
    for (int32_t v = 0; v < graph.n; v++) {
      weight[side[v]] += graph.weight[v];
      for (size_t p = graph.start[v]; p < graph.start[v + 1]; p++)
        Expect(side[v] + side[graph.adjacent[p]] != 1, "an edge joins the sides at vertex %d", v);
    }
    Expect(!s->separator || (weight[MJD_SEPARATOR] <= s->separator && PetscMin(weight[0], weight[1]) > rows->n / 4),
           "%d unknowns separate %d from %d", weight[MJD_SEPARATOR], weight[0], weight[1]);
  }
  Expect(MJDOrderByDissection(&graph, order), "memory ran out");
  MJDThreadsBegin(3, false, &scope);
  const bool threaded = MJDOrderByDissection(&graph, again);
  MJDThreadsEnd(&scope);
  Expect(threaded && !memcmp(order, again, graph.n * sizeof *order), "threads change the dissection");
  PetscCall(PetscArrayzero(side, graph.n));
  for (int32_t k = 0; k < graph.n; k++) {
    Expect(!side[order[k]], "vertex %d comes twice", order[k]);
    side[order[k]] = 1;
  }
  MJDGraphFree(&graph);
  PetscCall(PetscFree3(order, again, side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(const Spec *s)
{
  const PetscScalar shift = 0;
  MJDOrdering       o;
  MJDRows           rows;
  PetscBool         ok;
  Mat               A;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrix(s, &A));
  PetscCall(MJDRowsMerge(A, NULL, &shift, &rows, &ok));
  PetscCall(MJDOrderingCreate(&rows, &rows, &o, &ok));
  Expect(ok, "memory ran out");
  PetscCall(CheckPermutation(&o));
  PetscCall(CheckPivots(&rows, &o));
  PetscCall(CheckDissection(s, &rows));
  if (o.nodes < 6000) PetscCall(CheckCounts(&rows, &o));
  Expect(!s->nodes || o.nodes <= s->nodes, "%d nodes remain", o.nodes);
  Expect(!s->flops || o.flops <= s->flops, "%s takes %g flops", MJDOrderingName(&o), o.flops);
  MJDOrderingFree(&o);
  MJDRowsFree(&rows);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const struct {
  const char *name;
  Spec        spec;
} cases[] = {
  {"one_unknown", {.side = {1, 1, 1}, .flops = 1}},
  {"diagonal", {{50, 1, 1}, .cut = 1, .flops = 50}},
  {"chain_has_no_fill", {{500, 1, 1}, .flops = 4 * 499 + 1}},
  {"dense", {{1, 1, 1}, .hubs = 70, .nodes = 1}},
  {"square", {{50, 50, 1}, .separator = 50, .flops = 829.0 / 42 * 50 * 50 * 50}}, /* George's, for nine points */
  {"cube", {{17, 17, 17}, .separator = 17 * 17}},
  {"large_cube", {{32, 32, 32}, .flops = 3e9}}, /* minimum fill takes 6e9, and separators along the axes more */
  {"bar", {{200, 6, 6}, .block = 3, .separator = 3 * 6 * 6}},
  {"layers_are_not_fields", {{30, 30, 6}, .separator = 30 * 6}},
  {"fields", {{12, 12, 12}, .block = 3, .by_field = true, .dropped = 0.3, .nodes = 12 * 12 * 12}},
  {"forest", {{3000, 1, 1}, .cut = 1, .random = 1400}},
  {"blocks", {{12, 12, 12}, .block = 3, .nodes = 12 * 12 * 12}},
  {"blocks_with_dropped_zeros", {{12, 12, 12}, .block = 3, .dropped = 0.6, .nodes = 12 * 12 * 12}},
  {"islands", {{17, 17, 17}, .cut = 0.7}},
  {"random", {{3000, 1, 1}, .cut = 1, .random = 9000}},
  {"hubs_come_last", {{2000, 1, 1}, .hubs = 3, .flops = 25 * 2003}},
  {"zero_diagonal", {{14, 12, 10}, .hollow = true}},
  {"constraints", {{15, 15, 15}, .constraints = 700}},
  {"constraints_on_blocks", {{10, 10, 10}, .block = 2, .constraints = 300, .hubs = 2}},
};

int main(int argc, char **argv)
{
  int failed = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(RecordErrors());
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    const PetscErrorCode error = Check(&cases[k].spec);

    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s %s%s%s\n", error ? "not ok" : "ok", cases[k].name, error ? ": " : "",
                          error ? LastError() : ""));
    failed |= error != 0;
  }
  PetscCall(PetscPopErrorHandler());
  PetscCall(PetscFinalize());
  return failed;
}
