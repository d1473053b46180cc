/* The choice between minimum fill and nested dissection, by the true counts of their factors. */
#include "precond/graph/graph.h"
#include "precond/graph/tuning.h"

typedef enum {
  MINIMUM_FILL,
  DISSECTION
} Method;

typedef struct {
  const MJDGraph *whole;
  const MJDGraph *sparse;   /* the whole without its hubs */
  int32_t        *vertices; /* those of `sparse`, then the hubs, by their numbers in the whole */
  int32_t        *order;    /* workspace */
} Task;

/* Dissection suits the large separators of meshes and lattices, and not the hierarchy of degrees in a network. */
static bool FirstMethod(const MJDGraph *graph, Method *method)
{
  const double edges   = (double)graph->start[graph->n];
  double       squares = 0, band = 0;

  for (int32_t v = 0; v < graph->n; v++) squares += (double)MJDGraphDegree(graph, v) * MJDGraphDegree(graph, v);
  if (squares * graph->n < EVEN_DEGREES * edges * edges && !MJDBandFlops(graph, &band)) return false;
  *method = band > WIDE_BAND * edges ? DISSECTION : MINIMUM_FILL;
  return true;
}

static bool Try(const Task *t, Method method, MJDElimination *e)
{
  const int32_t n = t->sparse->n;

  if (method == DISSECTION ? !MJDOrderByDissection(t->sparse, t->order)
                           : !MJDOrderByMinimumFill(t->sparse, n, t->order))
    return false;
  for (int32_t k = 0; k < t->whole->n; k++) t->order[k] = t->vertices[k < n ? t->order[k] : k];
  return MJDEliminationCreate(t->whole, t->order, e);
}

/* Whether the other method may gain more than it takes */
static bool LeavesDoubt(const Task *t, Method method, const MJDElimination *e)
{
  const double edges = (double)t->whole->start[t->whole->n];
  double       order = 0, front = 0;

  if (!t->sparse->start[t->sparse->n]) return false;
  if (method == MINIMUM_FILL) return e->flops > DISSECTION_PAYS * edges;
  for (int32_t v = 0; v < t->whole->n; v++) {
    order += t->whole->weight[v];
    front = PetscMax(front, e->below[v]);
  }
  return e->flops > MINIMUM_FILL_PAYS * edges || front > POOR_SEPARATOR * order;
}

static double Cost(const MJDElimination *e)
{
  return e->flops + ENTRY_FLOPS * e->entries;
}

static bool Choose(const Task *t, MJDElimination *best, bool *dissected)
{
  MJDElimination other = {0};
  Method         method;

  if (!FirstMethod(t->sparse, &method) || !Try(t, method, best)) return false;
  const Method rival = method == DISSECTION ? MINIMUM_FILL : DISSECTION;
  if (LeavesDoubt(t, method, best) && Try(t, rival, &other) && Cost(&other) < Cost(best)) {
    MJDEliminationFree(best);
    *best  = other;
    method = rival;
  } else MJDEliminationFree(&other);
  *dissected = method == DISSECTION;
  return true;
}

bool MJDEliminationChoose(const MJDGraph *graph, MJDElimination *elimination, bool *dissected)
{
  const PetscReal entries = (PetscReal)graph->start[graph->n] + graph->n;
  MJDGraph        sparse  = {0};
  Task            t       = {.whole = graph, .sparse = graph};
  int32_t         others = 0, hubs = graph->n;

  if (!MJD_ALLOCATE_INTEGERS(graph->n, &t.vertices, &t.order)) return false;
  for (int32_t v = 0; v < graph->n; v++) {
    t.vertices[MJDIsHub(MJDGraphDegree(graph, v), graph->n, entries) ? --hubs : others++] = v;
    t.order[v]                                                                            = MJD_NO_VERTEX;
  }
  if (others < graph->n) t.sparse = &sparse;
  const bool ok = (t.sparse == graph || MJDGraphExtract(graph, others, t.vertices, false, t.order, &sparse)) &&
                  Choose(&t, elimination, dissected);
  MJDGraphFree(&sparse);
  free(t.vertices);
  return ok;
}
