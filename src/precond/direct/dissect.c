/* Nested dissection by METIS, on the first rank. */
#define _DEFAULT_SOURCE /* NOLINT(bugprone-reserved-identifier): for initstate() */
#include "precond/direct/dissect.h"

#if defined(MJD_HAVE_METIS)
  #include <metis.h>

enum {
  METIS_COPIES = 8 /* of the graph, a bound on the memory that METIS takes */
};

/* The first rank gets the whole graph without its diagonal, as METIS takes it. */
static PetscErrorCode Gather(const MJDRows *graph, size_t edges, idx_t **start, idx_t **neighbour, PetscBool *ok)
{
  const MPI_Datatype type = sizeof(idx_t) == 8 ? MPI_INT64_T : MPI_INT32_T;
  const PetscBool    root = graph->rank == 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscMPIInt       *counts, *offsets, mine = 0;

  PetscFunctionBegin;
  *start     = calloc((size_t)(root ? graph->n : graph->count) + 1, sizeof(idx_t));
  *neighbour = MJDAllocate(root ? edges : graph->start[graph->count], sizeof(idx_t));
  PetscCall(MJDAllocated(graph->comm, *start && *neighbour, ok));
  if (!*ok) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < graph->count; k++) {
    for (size_t p = graph->start[k]; p < graph->start[k + 1]; p++)
      if (graph->column[p] != graph->first + k) (*neighbour)[mine++] = (idx_t)graph->column[p];
    (*start)[k + 1] = (idx_t)(graph->start[k + 1] - graph->start[k] - 1);
  }
  PetscCall(PetscCalloc2(graph->ranks, &counts, graph->ranks, &offsets));
  for (PetscMPIInt r = 0; r < graph->ranks; r++) {
    offsets[r] = (PetscMPIInt)graph->ranges[r];
    counts[r]  = (PetscMPIInt)(graph->ranges[r + 1] - graph->ranges[r]);
  }
  PetscCallMPI(MPI_Gatherv(root ? MPI_IN_PLACE : *start + 1, (int)graph->count, type, *start + 1, counts, offsets, type,
                           0, graph->comm));
  for (PetscInt i = 0; root && i < graph->n; i++) (*start)[i + 1] += (*start)[i];
  for (PetscMPIInt r = 0; root && r < graph->ranks; r++) {
    offsets[r] = (PetscMPIInt)(*start)[graph->ranges[r]];
    counts[r]  = (PetscMPIInt)(*start)[graph->ranges[r + 1]] - offsets[r];
  }
  PetscCallMPI(
    MPI_Gatherv(root ? MPI_IN_PLACE : *neighbour, mine, type, *neighbour, counts, offsets, type, 0, graph->comm));
  PetscCall(PetscFree2(counts, offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt *Order(idx_t n, idx_t *start, idx_t *neighbour)
{
  idx_t     options[METIS_NOPTIONS], *order = MJDAllocate(2 * (size_t)n, sizeof *order);
  PetscInt *position = MJDAllocate(n, sizeof *position);
  int32_t   generator[32];
  char     *callers = initstate(1, (char *)generator, sizeof generator); /* METIS reseeds rand() */

  METIS_SetDefaultOptions(options);
  options[METIS_OPTION_NITER]   = 1;   /* more passes of refinement save fewer flops than they cost */
  options[METIS_OPTION_PFACTOR] = 100; /* vertices of ten times the mean degree go last */
  if (order && position && METIS_NodeND(&n, start, neighbour, NULL, options, order, order + n) == METIS_OK) {
    for (idx_t i = 0; i < n; i++) position[i] = (PetscInt)order[n + i];
  } else {
    free(position);
    position = NULL;
  }
  (void)setstate(callers);
  free(order);
  return position;
}

PetscErrorCode MJDDissect(const MJDRows *graph, PetscInt **position, PetscBool *done)
{
  PetscReal edges = (PetscReal)(graph->start[graph->count] - graph->count);
  idx_t    *start = NULL, *neighbour = NULL;

  PetscFunctionBegin;
  *position = NULL;
  *done     = PETSC_FALSE;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &edges, 1, MPIU_REAL, MPI_SUM, graph->comm));
  if (edges == 0 || edges > INT_MAX) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDHasRoom(graph->comm, graph->rank ? 0 : METIS_COPIES * (edges + 4.0 * graph->n) * sizeof(idx_t), done));
  if (*done) PetscCall(Gather(graph, (size_t)edges, &start, &neighbour, done));
  if (*done && graph->rank == 0) *position = Order((idx_t)graph->n, start, neighbour);
  free(start);
  free(neighbour);
  PetscCall(MJDAllocated(graph->comm, *done && (graph->rank || *position), done));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode MJDDissect(PETSC_UNUSED const MJDRows *graph, PetscInt **position, PetscBool *done)
{
  PetscFunctionBegin;
  *position = NULL;
  *done     = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
