/* The factor on several ranks in a build without MUMPS: the first rank gathers the matrix and factors it alone. */
#include "precond/direct/directimpl.h"
#include "precond/direct/gather.h"

typedef struct {
  struct _n_MJDDirect whole;                  /* on the first rank */
  PetscMPIInt         rank, *counts, *firsts; /* of each rank's rows */
  PetscInt            n;                      /* the rows that it has gathered */
} State;

static PetscErrorCode Reset(MJDDirect d)
{
  State *state = d->state;

  PetscFunctionBegin;
  if (!state) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDBackendFrontal.reset(&state->whole));
  free(state->whole.scaling.left);
  PetscCall(PetscFree2(state->counts, state->firsts));
  PetscCall(PetscFree(d->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One item for each row */
static PetscErrorCode GatherColumn(MJDDirect d, const void *mine, MPI_Datatype type, void *all)
{
  const State *state = d->state;

  PetscFunctionBegin;
  PetscCallMPI(
    MPI_Gatherv(mine, state->counts[state->rank], type, all, state->counts, state->firsts, type, 0, d->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(MJDDirect d, const MJDRows *graph, MJDRows *rows, const MJDScaling *kind, MJDForecast *f,
                              PetscBool *ok)
{
  MJDRows pattern = {0}, matrix = {0};
  State  *state;

  PetscFunctionBegin;
  PetscCall(PetscNew(&state));
  d->state = state;
  *state =
    (State){.whole = {.owner = d->owner, .comm = PETSC_COMM_SELF}, .rank = rows->rank, .n = rows->rank ? 0 : rows->n};
  PetscCall(PetscMalloc2(rows->ranks, &state->counts, rows->ranks, &state->firsts));
  for (PetscMPIInt r = 0; r < rows->ranks; r++) {
    PetscCall(PetscMPIIntCast(rows->ranges[r], &state->firsts[r]));
    PetscCall(PetscMPIIntCast(rows->ranges[r + 1] - rows->ranges[r], &state->counts[r]));
  }
  PetscCall(MJDRowsGather(rows, PETSC_TRUE, &matrix, ok));
  if (*ok && graph != rows) PetscCall(MJDRowsGather(graph, PETSC_FALSE, &pattern, ok));
  if (*ok && !state->rank)
    PetscCall(MJDBackendFrontal.analyse(&state->whole, graph == rows ? &matrix : &pattern, &matrix, kind, f, ok));
  MJDRowsFree(&pattern);
  MJDRowsFree(&matrix);
  PetscCall(MJDAll(d->comm, *ok, ok));
  PetscCallMPI(MPI_Bcast(f, sizeof *f, MPI_BYTE, 0, d->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(MJDDirect d, MJDRows *rows, PetscReal budget, MJDFactorOutcome *o)
{
  State      *state   = d->state;
  MJDScaling *scaling = &state->whole.scaling;
  MJDRows     matrix;
  PetscBool   ok;

  PetscFunctionBegin;
  PetscCall(MJDDirectShow(d, 0));
  PetscCall(MJDRowsGather(rows, PETSC_TRUE, &matrix, &ok));
  MJDRowsFree(rows);
  free(scaling->left);
  *scaling         = d->scaling;
  scaling->left    = MJDAllocate(2 * (size_t)matrix.count, sizeof *scaling->left);
  state->whole.isa = d->isa;
  PetscCall(MJDAllocated(d->comm, ok && scaling->left, &ok));
  if (ok) {
    scaling->right = scaling->left + matrix.count;
    PetscCall(GatherColumn(d, d->scaling.left, MPIU_REAL, scaling->left));
    PetscCall(GatherColumn(d, d->scaling.right, MPIU_REAL, scaling->right));
  }
  if (ok && !state->rank) PetscCall(MJDBackendFrontal.factor(&state->whole, &matrix, budget, o));
  MJDRowsFree(&matrix);
  PetscCallMPI(MPI_Bcast(o, sizeof *o, MPI_BYTE, 0, d->comm));
  o->solver   = "multifrontal";
  o->ordering = "that of the first rank";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(MJDDirect d, const MJDSides *sides)
{
  State           *state = d->state;
  const PetscInt   n     = state->n;
  const PetscReal *left = state->whole.scaling.left, *right = state->whole.scaling.right;
  PetscScalar     *X     = MJDAllocate((size_t)n * sides->columns, sizeof *X);
  PetscErrorCode   error = PETSC_SUCCESS;
  PetscBool        ok;

  PetscFunctionBegin;
  PetscCall(MJDAllocated(d->comm, X != NULL, &ok));
  for (size_t j = 0; ok && j < (size_t)sides->columns; j++)
    PetscCall(GatherColumn(d, sides->X + j * sides->ldx, MPIU_SCALAR, X + j * n));
  if (ok && !state->rank)
    error =
      MJDBackendFrontal.solve(&state->whole, &(MJDSides){sides->adjoint, sides->columns, n, n, X, X,
                                                         sides->adjoint ? right : left, sides->adjoint ? left : right});
  PetscCall(MJDAll(d->comm, ok && !error, &ok));
  for (size_t j = 0; ok && j < (size_t)sides->columns; j++)
    PetscCallMPI(MPI_Scatterv(X + j * n, state->counts, state->firsts, MPIU_SCALAR, sides->Y + j * sides->ldy,
                              state->counts[state->rank], MPIU_SCALAR, 0, d->comm));
  free(X);
  PetscCheck(ok, d->comm, PETSC_ERR_MEM, "No memory is left to solve with the factor; allow the factor less");
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDBackend MJDBackendCentral = {Analyse, Factor, Solve, Reset};
