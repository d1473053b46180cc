/*
   |m_ij| d_j / d_i = |m_ji| d_i / d_j fixes the ratio d_j / d_i on each edge of the graph that has entries both ways.
   The ratios along a spanning forest give D, which serves if all other edges agree (Kolmogorov's cycle condition).
   Each rank grows the forest of its own block. The edges that join its trees are few, and all ranks get all of them.
*/
#include <petsc/private/hashsetij.h>
#include "matrix/scaling/scaling.h"
#include "matrix/scaling/similarity.h"
#include "matrix/scaling/sizes.h"

#define BOUNDED_BITS 250     /* on either side of 1 */
#define SAME_RATIO   1e-6    /* relative; allows for a file with eight digits */
#define NOISE        1e-13   /* of the largest entry of a row: what cancellation in an assembly may leave of a zero */
#define ENTRY_GROWTH 64      /* of an entry, beside its mirror image and the rest of its row */
#define MOST_BRIDGES 1000000 /* every rank holds them all */

static const MJDWide one = {0.5, 1};

static MJDWide Wide(double x, double exponent)
{
  int          own;
  const double mantissa = frexp(x, &own);

  return (MJDWide){mantissa, exponent + own};
}

static MJDWide Times(MJDWide x, MJDWide y)
{
  return Wide(x.mantissa * y.mantissa, x.exponent + y.exponent);
}

static MJDWide Over(MJDWide x, MJDWide y)
{
  return Wide(x.mantissa / y.mantissa, x.exponent - y.exponent);
}

/* factor x / y, which may overflow or underflow */
static double Scaled(double factor, MJDWide x, MJDWide y)
{
  return ldexp(factor * (x.mantissa / y.mantissa), (int)PetscClipInterval(x.exponent - y.exponent, -4096, 4096));
}

/* The d_j / d_i that makes the two moduli equal, or 1 if the mirror image is zero */
static MJDWide EdgeRatio(double size, double mirror)
{
  return mirror > 0 ? Over(Wide(sqrt(mirror), 0), Wide(sqrt(size), 0)) : one;
}

/* A node of a union-find forest */
typedef struct {
  PetscInt parent;
  MJDWide  ratio; /* its entry of D over its parent's */
} Node;

static PetscErrorCode CreateForest(PetscInt count, Node **forest)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count + 1, forest));
  for (PetscInt i = 0; i < count; i++) (*forest)[i] = (Node){i, one};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The node's root, and its entry of D over the root's. Halves the path on the way. */
static Node Find(Node *forest, PetscInt i)
{
  Node root = {i, one};

  while (forest[root.parent].parent != root.parent) {
    Node      *node  = &forest[root.parent];
    const Node above = forest[node->parent];

    *node = (Node){above.parent, Times(node->ratio, above.ratio)};
    root  = (Node){node->parent, Times(root.ratio, node->ratio)};
  }
  return root;
}

/* Asks for d_j / d_i = ratio. Returns false if the nodes are in one tree already, with another ratio. */
static bool Join(Node *forest, PetscInt i, PetscInt j, MJDWide ratio)
{
  const Node    from = Find(forest, i), to = Find(forest, j);
  const MJDWide asked = Times(ratio, from.ratio);

  if (from.parent == to.parent) return fabs(Scaled(1, asked, to.ratio) - 1) < SAME_RATIO;
  if (from.parent < to.parent) forest[to.parent] = (Node){from.parent, Over(asked, to.ratio)};
  else forest[from.parent] = (Node){to.parent, Over(to.ratio, asked)};
  return true;
}

/* The rank's share of the graph of one matrix */
typedef struct {
  MJDLocalRows local;
  PetscReal   *mirror[2]; /* |m_ji| for each entry of each block */
} Graph;

typedef struct {
  MPI_Comm comm;
  PetscInt first, rows;
  int      count;
  Graph    of[2]; /* A, and B if there is one */
} Graphs;

/* Entries of rounding noise have an arbitrary ratio, so they are treated as if they had no mirror image. */
static void IgnoreNoise(Graph *graph)
{
  for (PetscInt i = 0; i < graph->local.rows; i++) {
    const MJDCompressedRows *M       = graph->local.csr;
    double                   largest = 0;

    for (int b = 0; b < graph->local.blocks; b++)
      for (PetscInt k = M[b].start[i]; k < M[b].start[i + 1]; k++)
        largest = PetscMax(largest, MJDModulus(M[b].value[k]));
    for (int b = 0; b < graph->local.blocks; b++)
      for (PetscInt k = M[b].start[i]; k < M[b].start[i + 1]; k++)
        if (graph->mirror[b][k] < NOISE * largest && MJDModulus(M[b].value[k]) < NOISE * largest)
          graph->mirror[b][k] = 0;
  }
}

/* Stops at the first cycle that breaks the condition, which most matrices have within their first rows. */
static bool JoinOwnEdges(const Graph *graph, Node *forest)
{
  const MJDCompressedRows M = graph->local.csr[0];

  for (PetscInt i = 0; i < graph->local.rows; i++) {
    for (PetscInt k = M.start[i]; k < M.start[i + 1] && M.column[k] < i; k++) {
      const double size = MJDModulus(M.value[k]), mirror = graph->mirror[0][k];

      if (size > 0 && mirror > 0 && !Join(forest, i, M.column[k], EdgeRatio(size, mirror))) return false;
    }
  }
  return true;
}

/* An edge between two trees, which are named by the global indices of their roots */
typedef struct {
  PetscInt from, to;
  MJDWide  ratio; /* of the roots */
  bool     two_way;
} Bridge;

typedef struct {
  Bridge     *list;
  PetscInt    count, room, most;
  PetscHSetIJ seen;
} Bridges;

/* Keeps one bridge of each kind for a pair of trees. Beyond the most it only counts one more. */
static PetscErrorCode AddBridge(Bridge bridge, Bridges *bridges)
{
  PetscBool missing;

  PetscFunctionBegin;
  if (bridges->count > bridges->most) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscHSetIJQueryAdd(bridges->seen,
                                (PetscHashIJKey){bridge.from, bridge.two_way ? bridge.to : -1 - bridge.to}, &missing));
  if (!missing) PetscFunctionReturn(PETSC_SUCCESS);
  if (bridges->count == bridges->room) {
    bridges->room = 2 * bridges->room + 64;
    PetscCall(PetscRealloc((size_t)bridges->room * sizeof(Bridge), &bridges->list));
  }
  bridges->list[bridges->count++] = bridge;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* roots[i] is the root of row i by its global index. */
static PetscErrorCode ListBridges(const Graph *graph, const Node *roots, Bridges *bridges)
{
  Node *halo;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->local.halo + 1, &halo));
  PetscCall(MJDFetchHalo(&graph->local, sizeof(Node), roots, halo));
  for (int b = 0; b < graph->local.blocks; b++) {
    const MJDCompressedRows M = graph->local.csr[b];

    for (PetscInt i = 0; i < graph->local.rows; i++) {
      for (PetscInt k = M.start[i]; k < M.start[i + 1]; k++) {
        const Node   from = roots[i], to = (b ? halo : roots)[M.column[k]];
        const double mirror = graph->mirror[b][k];

        if (from.parent == to.parent || M.value[k] == 0.0) continue;
        const MJDWide ratio = Over(Times(EdgeRatio(MJDModulus(M.value[k]), mirror), from.ratio), to.ratio);
        PetscCall(AddBridge((Bridge){from.parent, to.parent, ratio, mirror > 0}, bridges));
      }
    }
  }
  PetscCall(PetscFree(halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives every rank the bridges of all, unless they are too many; the count is then above the most. */
static PetscErrorCode ShareBridges(MPI_Comm comm, Bridges *bridges)
{
  const PetscMPIInt mine = (PetscMPIInt)(bridges->count * (PetscInt64)sizeof(Bridge));
  PetscMPIInt       ranks, *bytes, *offsets;
  PetscInt64        total = 0;
  Bridge           *all;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscMalloc2(ranks, &bytes, ranks, &offsets));
  PetscCallMPI(MPI_Allgather(&mine, 1, MPI_INT, bytes, 1, MPI_INT, comm));
  for (PetscMPIInt r = 0; r < ranks; total += bytes[r++]) offsets[r] = (PetscMPIInt)total;
  bridges->count = (PetscInt)PetscMin(total / (PetscInt64)sizeof(Bridge), bridges->most + 1);
  if (bridges->count <= bridges->most) {
    PetscCall(PetscMalloc1(bridges->count + 1, &all));
    PetscCallMPI(MPI_Allgatherv(bridges->list, mine, MPI_BYTE, all, bytes, offsets, MPI_BYTE, comm));
    PetscCall(PetscFree(bridges->list));
    bridges->list = all;
  }
  PetscCall(PetscFree2(bytes, offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Joins the trees by their bridges, the two-way ones first and the others only if `all`, and leaves D in d. Each
   connected component gets the largest entry 1, so that none is lost beside another.
*/
static PetscErrorCode JoinTrees(const Graphs *graphs, const Bridges *bridges, const Node *roots, bool all, MJDWide *d)
{
  PetscInt trees = 2 * bridges->count, *names, *component, i, j;
  double  *top; /* exponent of each component: those with bridges, then the others by their roots */
  Node    *forest;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(trees + 1, &names, graphs->rows + 1, &component, trees + graphs->rows + 1, &top));
  for (PetscInt k = 0; k < trees; k++) names[k] = k % 2 ? bridges->list[k / 2].to : bridges->list[k / 2].from;
  PetscCall(PetscSortRemoveDupsInt(&trees, names));
  PetscCall(CreateForest(trees, &forest));
  for (PetscInt k = 0; k < (all ? 2 : 1) * bridges->count; k++) {
    const Bridge *bridge = &bridges->list[k % bridges->count];

    if (bridge->two_way != (k < bridges->count)) continue;
    PetscCall(PetscFindInt(bridge->from, trees, names, &i));
    PetscCall(PetscFindInt(bridge->to, trees, names, &j));
    (void)Join(forest, i, j, bridge->ratio); /* every edge is checked at the end */
  }
  for (PetscInt k = 0; k < trees + graphs->rows; k++) top[k] = -DBL_MAX;
  for (PetscInt row = 0; row < graphs->rows; row++) {
    PetscCall(PetscFindInt(roots[row].parent, trees, names, &i));
    const Node root = i < 0 ? (Node){trees + roots[row].parent - graphs->first, one} : Find(forest, i);

    d[row]           = Times(roots[row].ratio, root.ratio);
    component[row]   = root.parent;
    top[root.parent] = PetscMax(top[root.parent], d[row].exponent);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, top, (PetscMPIInt)trees, MPI_DOUBLE, MPI_MAX, graphs->comm));
  for (PetscInt row = 0; row < graphs->rows; row++) d[row].exponent -= top[component[row]];
  PetscCall(PetscFree(forest));
  PetscCall(PetscFree3(names, component, top));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* log2 of the largest entry of D over the smallest */
static PetscErrorCode MeasureRange(const Graphs *graphs, const MJDWide *d, PetscReal *bits)
{
  PetscFunctionBegin;
  *bits = 0;
  for (PetscInt i = 0; i < graphs->rows; i++) *bits = PetscMax(*bits, -d[i].exponent);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bits, 1, MPIU_REAL, MPI_MAX, graphs->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The D of a spanning forest, unless a cycle within one rank rules that out. One-way entries must not widen it: in a
   companion form they would string the ratios of many small trees into a drift that the matrix did not have.
*/
static PetscErrorCode FollowForest(Graphs *graphs, MJDWide *d, PetscBool *found)
{
  Bridges   bridges = {.most = MOST_BRIDGES};
  Node     *forest;
  PetscReal bits[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(CreateForest(graphs->rows, &forest));
  *found = PETSC_TRUE;
  for (int m = 0; m < graphs->count && *found; m++) *found = JoinOwnEdges(&graphs->of[m], forest);
  PetscCall(MJDAll(graphs->comm, *found, found));
  if (*found) {
    for (PetscInt i = 0; i < graphs->rows; i++) forest[i] = Find(forest, i);
    for (PetscInt i = 0; i < graphs->rows; i++) forest[i].parent += graphs->first;
    PetscCall(PetscHSetIJCreate(&bridges.seen));
    for (int m = 0; m < graphs->count; m++) PetscCall(ListBridges(&graphs->of[m], forest, &bridges));
    PetscCall(PetscHSetIJDestroy(&bridges.seen));
    PetscCall(ShareBridges(graphs->comm, &bridges));
    *found = bridges.count <= bridges.most;
  }
  for (int all = 0; all < 2 && *found; all++) {
    PetscCall(JoinTrees(graphs, &bridges, forest, all, d));
    PetscCall(MeasureRange(graphs, d, &bits[all]));
  }
  if (bits[0] <= HARMFUL_BITS || bits[1] > bits[0] + HARMFUL_BITS) *found = PETSC_FALSE;
  PetscCall(PetscFree(bridges.list));
  PetscCall(PetscFree(forest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fit(Mat A, Mat B, PetscScalar shift, PetscInt rows, MJDWide *d)
{
  const PetscScalar *logarithm;
  PetscReal          top;
  Vec                bits;

  PetscFunctionBegin;
  PetscCall(MJDFitSimilarity(A, B, shift, &bits));
  PetscCall(VecMax(bits, NULL, &top));
  PetscCall(VecGetArrayRead(bits, &logarithm));
  for (PetscInt i = 0; i < rows; i++) {
    const double below = PetscRealPart(logarithm[i]) - top;

    d[i] = Wide(exp2(below - floor(below)), floor(below) - 1);
  }
  PetscCall(VecRestoreArrayRead(bits, &logarithm));
  PetscCall(VecDestroy(&bits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether D lets no entry of this rank grow much and, if it is to be `exact`, makes the two-way ones symmetric */
static PetscErrorCode Serves(const Graph *graph, const MJDWide *d, PetscBool exact, PetscBool *serves)
{
  MJDWide *halo;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->local.halo + 1, &halo));
  PetscCall(MJDFetchHalo(&graph->local, sizeof(MJDWide), d, halo));
  for (PetscInt i = 0; i < graph->local.rows && *serves; i++) {
    double before = 0, after = 0;

    for (int b = 0; b < graph->local.blocks; b++) {
      const MJDCompressedRows M = graph->local.csr[b];

      for (PetscInt k = M.start[i]; k < M.start[i + 1]; k++) {
        const double size = MJDModulus(M.value[k]), mirror = graph->mirror[b][k], mean = sqrt(size) * sqrt(mirror);
        const double scaled = Scaled(size, (b ? halo : d)[M.column[k]], d[i]);

        before = PetscMax(before, PetscMax(size, mirror));
        after += scaled;
        if (exact && mean > 0 && !(fabs(scaled - mean) < SAME_RATIO * mean)) *serves = PETSC_FALSE;
      }
    }
    const PetscInt length = graph->local.csr[0].start[i + 1] - graph->local.csr[0].start[i];
    if (!(after <= ENTRY_GROWTH * before * (double)(length + 1))) *serves = PETSC_FALSE;
  }
  PetscCall(PetscFree(halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDFindSimilarity(Mat A, Mat B, PetscBool fitted, PetscScalar shift, MJDSimilarity *D)
{
  Graphs    graphs = {.comm = PetscObjectComm((PetscObject)A), .count = B ? 2 : 1};
  PetscBool found  = PETSC_TRUE;

  PetscFunctionBegin;
  *D = (MJDSimilarity){0};
  PetscCall(MatGetOwnershipRange(A, &graphs.first, NULL));
  PetscCall(MatGetLocalSize(A, &graphs.rows, NULL));
  PetscCall(PetscCalloc1(graphs.rows + 1, &D->d));
  if (fitted) PetscCall(Fit(A, B, shift, graphs.rows, D->d));
  for (int m = 0; m < graphs.count; m++) {
    PetscCall(MJDLocalRowsGet(m ? B : A, &graphs.of[m].local));
    PetscCall(MJDMirrorSizes(m ? B : A, &graphs.of[m].local, graphs.of[m].mirror));
    IgnoreNoise(&graphs.of[m]);
  }
  if (!fitted) PetscCall(FollowForest(&graphs, D->d, &found));
  PetscCall(MeasureRange(&graphs, D->d, &D->bits));
  found = found && D->bits > HARMFUL_BITS;
  for (int m = 0; m < graphs.count; m++) {
    if (found) PetscCall(Serves(&graphs.of[m], D->d, !fitted, &found));
    PetscCall(MJDAll(graphs.comm, found, &found));
    for (int b = 0; b < 2; b++) PetscCall(PetscFree(graphs.of[m].mirror[b]));
    PetscCall(MJDLocalRowsRestore(&graphs.of[m].local));
  }
  if (!found) PetscCall(PetscFree(D->d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDApplySimilarity(MJDSimilarity D, Mat M)
{
  MJDLocalRows local;
  MJDWide     *halo;
  PetscScalar *value;

  PetscFunctionBegin;
  PetscCall(MJDLocalRowsGet(M, &local));
  PetscCall(PetscMalloc1(local.halo + 1, &halo));
  PetscCall(MJDFetchHalo(&local, sizeof(MJDWide), D.d, halo));
  for (int b = 0; b < local.blocks; b++) {
    const MJDCompressedRows csr = local.csr[b];

    PetscCall(MatSeqAIJGetArray(local.block[b], &value));
    for (PetscInt i = 0; i < local.rows; i++)
      for (PetscInt k = csr.start[i]; k < csr.start[i + 1]; k++)
        if (value[k] != 0.0) value[k] *= Scaled(1, (b ? halo : D.d)[csr.column[k]], D.d[i]);
    PetscCall(MatSeqAIJRestoreArray(local.block[b], &value));
  }
  PetscCall(PetscFree(halo));
  PetscCall(MJDLocalRowsRestore(&local));
  PetscCall(PetscObjectStateIncrease((PetscObject)M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSplitSimilarity(MJDSimilarity D, Vec bounded, Vec excess)
{
  const double half = PetscMin(ceil(D.bits / 2), BOUNDED_BITS);
  PetscScalar *b, *e;
  PetscInt     rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(bounded, &rows));
  PetscCall(VecGetArrayWrite(bounded, &b));
  PetscCall(VecGetArrayWrite(excess, &e));
  for (PetscInt i = 0; i < rows; i++) {
    const double exponent = D.d[i].exponent + half, kept = PetscMax(exponent, -half);

    b[i] = ldexp(D.d[i].mantissa, (int)kept);
    e[i] = exponent - kept;
  }
  PetscCall(VecRestoreArrayWrite(excess, &e));
  PetscCall(VecRestoreArrayWrite(bounded, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
