/*
   A forecast of the factor's cost from breadth-first searches.

   A level of a search separates the graph, so its width w is about the order of the largest dense block that nested
   dissection meets, and a compact part of the graph costs a multiple of w^3. The multiples are fitted to the exact
   counts of lattices, meshes, spin chains and random graphs.
*/
#include "precond/direct/estimate.h"
#include "precond/graph/graph.h"

enum {
  MOST_PARTS = 6 /* connected parts that are searched; the others are taken to be like them */
};

typedef struct {
  const MJDRows *graph;
  int           *mark;  /* the last level to reach a vertex: 0 if none did, INT_MAX if it is left out */
  PetscInt      *queue; /* the local vertices of this search, level by level */
  PetscReal     *width; /* of each level of this search */
  int            deepest;
  int            first, level; /* levels are numbered on through all searches: this one's first, and the latest */
  PetscReal      sideways;     /* edges that were found to lie within a level, from both ends */
} Walk;

typedef struct {
  PetscReal vertices, edges, depth;
  PetscReal width;    /* of the level that holds a typical vertex */
  PetscReal rise;     /* the levels that it takes to become about as wide */
  PetscReal sideways; /* the share of the edges that lie within a level */
  PetscInt  farthest; /* a vertex of the last level */
} Part;

static PetscInt Degree(const MJDRows *graph, PetscInt k)
{
  return (PetscInt)(graph->start[k + 1] - graph->start[k]) - 1;
}

/* The first of the vertices with the highest score over the ranks, or -1 if no score is positive */
static PetscErrorCode Best(MPI_Comm comm, PetscInt score, PetscInt vertex, PetscInt *best)
{
  PetscInt highest = score;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &highest, 1, MPIU_INT, MPI_MAX, comm));
  *best = score == highest ? vertex : PETSC_MAX_INT;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, best, 1, MPIU_INT, MPI_MIN, comm));
  if (highest <= 0) *best = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to the latest level those of these vertices that are local and new. The others go to `remote`, if given. */
static void Visit(Walk *walk, const PetscInt *vertices, size_t count, PetscInt *tail, PetscInt **remote)
{
  const PetscInt offset = walk->graph->first, local = walk->graph->count;
  const int      first = walk->first, level = walk->level;
  int           *marks    = walk->mark;
  size_t         sideways = 0;

  for (size_t p = 0; p < count; p++) {
    const PetscInt k = vertices[p] - offset;

    if ((size_t)k >= (size_t)local) {
      if (remote) *(*remote)++ = vertices[p];
      continue;
    }
    sideways += marks[k] == level - 1;
    if (marks[k] >= first) continue;
    marks[k]               = level;
    walk->queue[(*tail)++] = k;
  }
  walk->sideways += (PetscReal)sideways;
}

/* Appends to the queue the level that follows the one from `head` to `tail`. */
static PetscErrorCode Advance(Walk *walk, PetscInt head, PetscInt *tail, PetscBool *ok)
{
  const MJDRows *graph = walk->graph;
  const PetscInt end   = *tail;
  size_t         most  = 0;

  PetscFunctionBegin;
  for (PetscInt q = head; graph->ranks > 1 && q < end; q++) most += Degree(graph, walk->queue[q]);
  walk->level++;
  PetscInt *remote = MJDAllocate(most, sizeof *remote), *next = remote;
  for (PetscInt q = head; remote && q < end; q++)
    Visit(walk, graph->column + graph->start[walk->queue[q]], Degree(graph, walk->queue[q]) + 1, tail, &next);
  size_t count = next - remote;
  PetscCall(MJDSendToOwners(graph->comm, graph->ranges, sizeof *remote, &count, (void **)&remote, ok));
  Visit(walk, remote, count, tail, NULL);
  free(remote);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Search(Walk *walk, PetscInt root, Part *part, PetscBool *ok)
{
  const MJDRows *graph = walk->graph;
  PetscInt       head = 0, tail = 0, last = 0, score = 0, vertex = 0;
  int            levels = 0, rise = 0;

  PetscFunctionBegin;
  *part       = (Part){0};
  walk->first = ++walk->level;
  Visit(walk, &root, 1, &tail, NULL);
  walk->sideways = 0;
  while (*ok && levels < walk->deepest) {
    const PetscInt end      = tail;
    PetscReal      level[2] = {end - head, 0};

    for (PetscInt q = head; q < end; q++) level[1] += Degree(graph, walk->queue[q]);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, level, 2, MPIU_REAL, MPI_SUM, graph->comm));
    if (level[0] == 0) break;
    part->vertices += walk->width[levels++] = level[0];
    part->edges += level[1] / 2;
    part->width += level[0] * level[0];
    PetscCall(Advance(walk, head, &tail, ok));
    last = head;
    head = end;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &walk->sideways, 1, MPIU_REAL, MPI_SUM, graph->comm));
  part->width /= part->vertices;
  while (rise < levels && walk->width[rise] < 0.9 * part->width) rise++;
  part->depth    = levels - 1;
  part->rise     = rise + 1;
  part->sideways = (walk->sideways - part->vertices) / (2 * part->edges); /* less the diagonal */
  for (PetscInt q = last; q < head; q++) {                                /* a corner has the fewest neighbours */
    const PetscInt k = walk->queue[q], mine = graph->n - Degree(graph, k);

    if (mine > score || (mine == score && k < vertex)) {
      score  = mine;
      vertex = k;
    }
  }
  PetscCall(Best(graph->comm, score, graph->first + vertex, &part->farthest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Adds the cost of a connected part. `hubs` vertices were left out, and may join every column of the factor.

   Levels with no edges within them are tight separators, as in a lattice. The others are curved shells, several times
   as large as a good separator. A deep part has many separators near the top, though in 2-D only as many levels of them
   as the logarithm of its depth. A long part is a row of compact ones.
*/
static void Charge(Part part, PetscReal hubs, MJDForecast *f)
{
  const PetscReal m = part.vertices, degree = 2 * part.edges / m, cycles = fmax(0, part.edges - m + 1 - hubs * m);
  const PetscReal w        = fmin(part.width, 1 + cycles); /* cutting each cycle leaves a tree */
  const PetscReal tight    = exp(-16 * part.sideways);
  const PetscReal multiple = fmin(11 * tight + 1.8 * part.depth / sqrt(part.width), 2.5 * log2(2 + part.depth));
  const PetscReal pieces   = fmax(1, part.depth / (3 * part.rise));
  const PetscReal flops    = fmin(pieces * multiple * w * w * w, m * w * w); /* at worst that of a band */
  const PetscReal leaf     = 1.5 * degree + 2;                               /* the order of the smallest blocks */

  f->flops += fmin(flops + m * leaf * leaf, m * m * m / 3) + m * hubs * hubs;
  f->entries += fmin((1.7 - 1.0 * tight) * flops / w + m * leaf, m * (m + 1) / 2) + m * hubs;
  f->diameter = fmax(f->diameter, part.depth);
}

PetscErrorCode MJDEstimateFill(const MJDRows *graph, MJDForecast *f)
{
  /* Each level costs messages, so a search ends at a depth that only a thin, and hence cheap, graph exceeds. */
  Walk      walk        = {.graph = graph, .deepest = 100 + 4 * (int)sqrt((PetscReal)graph->n), .level = 1};
  PetscReal left_out[2] = {0, 0}, seen = 0, entries = (PetscReal)graph->start[graph->count];
  PetscBool ok;

  PetscFunctionBegin;
  *f         = (MJDForecast){0};
  walk.mark  = calloc((size_t)graph->count + 1, sizeof *walk.mark);
  walk.queue = MJDAllocate(graph->count, sizeof *walk.queue);
  walk.width = MJDAllocate(walk.deepest, sizeof *walk.width);
  PetscCall(MJDAllocated(graph->comm, walk.mark && walk.queue && walk.width, &ok));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &entries, 1, MPIU_REAL, MPI_SUM, graph->comm));
  for (PetscInt k = 0; ok && k < graph->count; k++) {
    const bool hub = MJDIsHub(Degree(graph, k), graph->n, entries);

    if (!hub && Degree(graph, k)) continue;
    walk.mark[k] = INT_MAX;
    left_out[hub ? 1 : 0]++;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, left_out, 2, MPIU_REAL, MPI_SUM, graph->comm));

  const PetscReal hubs = left_out[1], others = graph->n - left_out[0] - hubs;
  for (int parts = 0; ok && parts < MOST_PARTS && seen < 0.9 * others; parts++) {
    PetscInt score = 0, vertex = 0, root;
    Part     part;

    for (PetscInt k = 0; k < graph->count; k++) /* the large parts tend to have the largest degrees */
      if (!walk.mark[k] && Degree(graph, k) > score) score = Degree(graph, vertex = k);
    PetscCall(Best(graph->comm, score, graph->first + vertex, &root));
    if (root < 0) break;
    PetscCall(Search(&walk, root, &part, &ok));
    if (ok) PetscCall(Search(&walk, part.farthest, &part, &ok));
    if (ok) Charge(part, hubs, f);
    seen += part.vertices;
  }
  const PetscReal all = seen > 0 ? fmax(1, others / seen) : 0;
  f->flops            = all * f->flops + hubs * hubs * hubs / 3 + graph->n;
  f->entries          = all * f->entries + hubs * hubs / 2 + left_out[0];
  if (!ok) *f = MJD_NO_FORECAST;
  free(walk.mark);
  free(walk.queue);
  free(walk.width);
  PetscFunctionReturn(PETSC_SUCCESS);
}

MJDForecast MJDForecastFor(MJDForecast f, PetscBool symmetric, PetscBool real)
{
  f.flops   = fmin(PETSC_MAX_REAL, f.flops * (symmetric ? 1 : 2) * (real ? 1 : 4));
  f.entries = fmin(PETSC_MAX_REAL, f.entries * (symmetric ? 1 : 2));
  return f;
}
