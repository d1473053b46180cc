/*
   Ordering by approximate minimum fill on a quotient graph.

   An eliminated vertex becomes an element: the list of its remaining neighbours, which now form a clique. A remaining
   vertex, or variable, lists its elements and then the variables to which it is joined in no element. Degrees are
   bounded as by Amestoy, Davis and Duff. The next pivot is the variable with the least fill for each of its unknowns,
   where the fill is that of a clique of its degree less those of its elements (Rothberg and Eisenstat).
*/
#include "precond/graph/graph.h"

#define NONE MJD_NO_VERTEX

enum {
  OCTAVE_BITS = 4, /* scores that agree in so many leading bits share a bucket */
  BUCKETS     = 64 << OCTAVE_BITS
};

typedef struct {
  size_t   list;             /* where its list begins: in `lists` for a variable, in `pool` for an element */
  int32_t  length, elements; /* of that list, and the elements with which a variable's begins */
  int32_t  degree;           /* a variable's bound, without itself; an element's weight */
  int32_t  next, previous;   /* in its bucket; `next` also chains the variables with one hash */
  int32_t  bucket;
  int32_t  follower, tail; /* the chain of the vertices that are eliminated with it */
  uint32_t hash;
  float    cliques; /* twice the entries of its elements that lie outside the newest one */
} Vertex;

typedef struct {
  int32_t  inner;
  Vertex  *vertex;
  int32_t *weight;       /* of a variable, negated while it is in the newest element; 0 of all other vertices */
  int64_t *mark, stamp;  /* mark - stamp is an element's weight outside the newest; an absorbed element has mark 0 */
  int32_t *lists, *pool; /* the lists of variables only shrink; those of elements are appended, and compacted */
  size_t   used, room;   /* of the pool */
  int32_t *pivots, steps;
  int32_t *hashed;    /* the first variable with each hash */
  int32_t  remaining; /* the weight of all variables */
  int32_t  least, head[BUCKETS];
} Quotient;

static void Enqueue(Quotient *q, int32_t i, float score)
{
  Vertex     *v = &q->vertex[i];
  const float x = 1 + PetscMax(score, 0);
  uint32_t    bits;

  memcpy(&bits, &x, sizeof bits);
  v->bucket   = (int32_t)PetscMin((bits >> (23 - OCTAVE_BITS)) - (127U << OCTAVE_BITS), BUCKETS - 1);
  v->previous = NONE;
  v->next     = q->head[v->bucket];
  if (v->next != NONE) q->vertex[v->next].previous = i;
  q->head[v->bucket] = i;
  q->least           = PetscMin(q->least, v->bucket);
}

static void Dequeue(Quotient *q, int32_t i)
{
  const Vertex *v = &q->vertex[i];

  if (v->next != NONE) q->vertex[v->next].previous = v->previous;
  if (v->previous != NONE) q->vertex[v->previous].next = v->next;
  else q->head[v->bucket] = v->next;
}

/* Vertex j is eliminated right after i. */
static void Follow(Quotient *q, int32_t i, int32_t j)
{
  q->vertex[q->vertex[i].tail].follower = j;
  q->vertex[i].tail                     = q->vertex[j].tail;
  q->weight[j]                          = 0;
}

static void CompactPool(Quotient *q)
{
  q->used = 0;
  for (int32_t k = 0; k < q->steps; k++) {
    Vertex *e = &q->vertex[q->pivots[k]];

    if (!q->mark[q->pivots[k]]) continue;
    memmove(q->pool + q->used, q->pool + e->list, e->length * sizeof *q->pool);
    e->list = q->used;
    q->used += e->length;
  }
}

/* Appends to the newest element those variables of a list that it lacks, and returns their weight. */
static int32_t Gather(Quotient *q, const int32_t *list, int32_t length)
{
  int32_t sum = 0, *end = q->pool + q->used, *weight = q->weight;

  for (int32_t k = 0; k < length; k++) {
    const int32_t i = list[k], w = weight[i], fresh = PetscMax(w, 0);

    *end = i;
    end += w > 0;
    sum += fresh;
    weight[i] = w - 2 * fresh;
  }
  q->used = end - q->pool;
  return sum;
}

/* Turns the pivot into an element, which absorbs the pivot's elements. */
static void FormElement(Quotient *q, int32_t p)
{
  Vertex        *pivot = &q->vertex[p];
  const int32_t *list  = q->lists + pivot->list;

  if (q->used > q->room) CompactPool(q);
  q->remaining -= q->weight[p];
  q->weight[p]  = 0;
  pivot->list   = q->used;
  pivot->degree = Gather(q, list + pivot->elements, pivot->length - pivot->elements);
  for (int32_t k = 0; k < pivot->elements; k++) {
    const Vertex *e = &q->vertex[list[k]];

    if (q->mark[list[k]]) pivot->degree += Gather(q, q->pool + e->list, e->length);
    q->mark[list[k]] = 0;
  }
  pivot->length         = (int32_t)(q->used - pivot->list);
  q->pivots[q->steps++] = p;
}

/* Finds for each element that meets the newest one its weight outside that. */
static void MeasureElements(Quotient *q, const int32_t *members, int32_t count)
{
  const int64_t stamp = q->stamp;

  for (int32_t m = 0; m < count; m++) {
    const Vertex  *v    = &q->vertex[members[m]];
    const int32_t *list = q->lists + v->list, minus_weight = q->weight[members[m]];

    if (members[m] < q->inner) Dequeue(q, members[m]);
    for (int32_t k = 0, elements = v->elements; k < elements; k++) {
      const int64_t mark = q->mark[list[k]], base = mark >= stamp ? mark : stamp + q->vertex[list[k]].degree;

      q->mark[list[k]] = mark ? base + minus_weight : 0;
    }
  }
}

/* Drops from a variable's list what element p covers, and adds p. Returns a bound on its degree outside p. */
static int32_t Prune(Quotient *q, int32_t i, int32_t p)
{
  Vertex  *v    = &q->vertex[i];
  int32_t *list = q->lists + v->list, kept = 0, joined = 0;
  int64_t  degree = 0, cliques = 0;
  uint32_t hash = 0;

  for (int32_t k = 0, elements = v->elements; k < elements; k++) {
    const int32_t e       = list[k];
    const int64_t outside = q->mark[e] - q->stamp;

    if (outside <= 0) { /* it is absorbed already, or lies within p */
      q->mark[e] = 0;
      continue;
    }
    degree += outside;
    cliques += outside * (2 * (int64_t)q->vertex[e].degree - outside - 1);
    hash += (uint32_t)e;
    list[kept++] = e;
  }
  const int32_t elements = kept;
  for (int32_t k = v->elements, length = v->length; k < length; k++) {
    const int32_t j = list[k], w = q->weight[j];

    list[kept] = j;
    kept += w > 0;
    joined += PetscMax(w, 0);
    hash += w > 0 ? (uint32_t)j : 0;
  }
  list[kept]     = list[elements]; /* there is room, since the list has lost the pivot or one of its elements */
  list[elements] = p;
  v->elements    = elements + 1;
  v->length      = kept + 1;
  v->hash        = hash;
  v->cliques     = (float)cliques - 2.0f * (float)q->weight[i] * (float)joined;
  return (int32_t)PetscMin(degree + joined, q->remaining);
}

/* Merges the variables in a chain that have the same lists. */
static void MergeTwins(Quotient *q, int32_t i)
{
  for (; i != NONE; i = q->vertex[i].next) {
    const Vertex *v      = &q->vertex[i];
    bool          marked = false;

    for (int32_t j = v->next; q->weight[i] && j != NONE; j = q->vertex[j].next) {
      const Vertex *u = &q->vertex[j];
      int32_t       k = 0;

      if (!q->weight[j] || u->hash != v->hash || u->length != v->length || (i < q->inner) != (j < q->inner)) continue;
      if (!marked) q->stamp++;
      for (int32_t m = 0; !marked && m < v->length; m++) q->mark[q->lists[v->list + m]] = q->stamp;
      marked = true;
      while (k < u->length && q->mark[q->lists[u->list + k]] == q->stamp) k++;
      if (k < u->length) continue;
      q->weight[i] += q->weight[j];
      Follow(q, i, j);
    }
  }
}

static void Eliminate(Quotient *q, int32_t p, int32_t total_weight)
{
  FormElement(q, p);

  Vertex        *pivot   = &q->vertex[p];
  int32_t       *members = q->pool + pivot->list, kept = 0;
  const int32_t  count = pivot->length;
  const uint32_t mask  = (1U << ilogb(count | 1)) - 1;

  MeasureElements(q, members, count);
  for (int32_t m = 0; m < count; m++) {
    const int32_t i = members[m], outside = Prune(q, i, p);
    Vertex       *v = &q->vertex[i];

    if (outside == 0 && i < q->inner) { /* its elimination makes no fill */
      pivot->degree += q->weight[i];
      q->remaining += q->weight[i];
      Follow(q, p, i);
      continue;
    }
    v->degree                 = PetscMin(v->degree, outside);
    v->next                   = q->hashed[v->hash & mask];
    q->hashed[v->hash & mask] = i;
  }
  q->stamp += total_weight;
  for (uint32_t h = 0; h <= mask; h++) {
    MergeTwins(q, q->hashed[h]);
    q->hashed[h] = NONE;
  }
  q->stamp++;
  for (int32_t m = 0; m < count; m++) {
    const int32_t i = members[m], w = -q->weight[i];
    Vertex       *v = &q->vertex[i];

    if (!w) continue;
    const int32_t outside = PetscMin(v->degree, q->remaining - pivot->degree);
    q->weight[i]          = w;
    v->degree             = outside + pivot->degree - w;
    members[kept++]       = i;
    if (i < q->inner)
      Enqueue(q, i, ((float)outside * ((float)outside - 1 + 2 * (float)pivot->degree) - v->cliques) / (float)(w + 1));
  }
  pivot->length = kept;
  q->used       = pivot->list + kept;
}

static void Begin(Quotient *q, const MJDGraph *graph)
{
  memcpy(q->lists, graph->adjacent, graph->start[graph->n] * sizeof *q->lists);
  for (int32_t b = 0; b < BUCKETS; b++) q->head[b] = NONE;
  for (int32_t i = 0; i < graph->n; i++) {
    int32_t degree = 0;

    for (size_t p = graph->start[i]; p < graph->start[i + 1]; p++) degree += graph->weight[graph->adjacent[p]];
    q->vertex[i] = (Vertex){
      .list = graph->start[i], .length = MJDGraphDegree(graph, i), .degree = degree, .follower = NONE, .tail = i};
    q->weight[i] = graph->weight[i];
    q->mark[i]   = 1;
    q->hashed[i] = NONE;
    q->remaining += graph->weight[i];
    if (i < q->inner) Enqueue(q, i, (float)degree * (float)(degree - 1) / (float)(q->weight[i] + 1));
  }
}

bool MJDOrderByMinimumFill(const MJDGraph *graph, int32_t inner, int32_t *order)
{
  const size_t n = graph->n, edges = graph->start[n];
  Quotient     q = {.inner = inner, .stamp = 2, .room = edges + n}; /* the live elements never list more than `edges` */

  q.vertex      = malloc((n + 1) * sizeof *q.vertex);
  q.mark        = malloc((n + 1) * sizeof *q.mark);
  q.lists       = malloc((edges + 1) * sizeof *q.lists);
  q.pool        = malloc((q.room + n + 1) * sizeof *q.pool);
  const bool ok = MJD_ALLOCATE_INTEGERS(n, &q.weight, &q.pivots, &q.hashed) && q.vertex && q.mark && q.lists && q.pool;
  if (ok) Begin(&q, graph);
  for (int32_t placed = 0, total_weight = q.remaining; ok && placed < inner;) {
    while (q.head[q.least] == NONE) q.least++;
    const int32_t p = q.head[q.least];

    Dequeue(&q, p);
    Eliminate(&q, p, total_weight);
    for (int32_t v = p; v != NONE; v = q.vertex[v].follower) order[placed++] = v;
  }
  free(q.vertex);
  free(q.mark);
  free(q.lists);
  free(q.pool);
  free(q.weight);
  return ok;
}
