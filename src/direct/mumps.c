/* The factor by MUMPS: its ordering, its workspace, and the passage of blocks to and from its arithmetic. */
#include "direct/directimpl.h"

#if defined(MJD_HAVE_MUMPS)
  #if defined(__GLIBC__)
    #include <malloc.h>
  #endif
  #include "direct/dissect.h"
  #include "direct/instance.h"

  #define DISSECTION_PAYS 5e3 /* sketched flops for each entry of the matrix, above which METIS earns its time */

enum {
  GIVEN_ORDERING = 1, /* values of ICNTL(7) */
  MINIMUM_FILL   = 2,
  DENSE_ROW_AMD  = 6,
  FIRST_SLACK    = 20 /* percent of workspace beyond the analysis's estimate, for pivots that are put off */
};

typedef struct {
  MJDMumps    mumps;
  int         ordering;
  const char *name;     /* of the ordering */
  MUMPS_INT  *position; /* on the first rank, once `ordering` is GIVEN_ORDERING */
  PetscReal   estimate; /* bytes on a rank to factor with FIRST_SLACK */
  int         slack;    /* the last that sufficed */
  PetscInt   *ranges, first, count;
  PetscMPIInt rank, ranks;
} State;

static PetscErrorCode Reset(MJDDirect d)
{
  State *state = d->state;

  PetscFunctionBegin;
  if (!state) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDMumpsEnd(&state->mumps));
  free(state->position);
  PetscCall(PetscFree(state->ranges));
  PetscCall(PetscFree(d->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Order(MJDDirect d, MJDRows *graph, MJDForecast *f, PetscBool *ok)
{
  PetscReal entries   = (PetscReal)graph->start[graph->count];
  PetscBool dissected = PETSC_FALSE, even = PETSC_TRUE;
  PetscInt *position = NULL;
  State    *state;

  PetscFunctionBegin;
  PetscCall(PetscNew(&state));
  d->state = state;
  *state   = (State){
      .slack = FIRST_SLACK, .first = graph->first, .count = graph->count, .rank = graph->rank, .ranks = graph->ranks};
  PetscCall(PetscMalloc1(graph->ranks + 1, &state->ranges));
  PetscCall(PetscArraycpy(state->ranges, graph->ranges, graph->ranks + 1));
  state->position = MJDAllocate(graph->rank ? 0 : graph->n, sizeof(MUMPS_INT));
  PetscCall(MJDAll(d->comm, state->position && graph->n < INT_MAX, ok));
  if (!*ok) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &entries, 1, MPIU_REAL, MPI_SUM, d->comm));
  if (f->flops > DISSECTION_PAYS * entries) PetscCall(MJDDissect(graph, &position, &dissected));
  for (PetscInt i = 0; position && i < graph->n; i++) state->position[i] = (MUMPS_INT)position[i] + 1;
  free(position);
  for (PetscInt k = 0; k < graph->count; k++)
    if (MJDIsHub((PetscInt)(graph->start[k + 1] - graph->start[k]), graph->n, entries)) even = PETSC_FALSE;
  PetscCall(MJDAll(d->comm, even, &even));
  state->ordering = dissected ? GIVEN_ORDERING : even ? MINIMUM_FILL : DENSE_ROW_AMD;
  state->name     = dissected ? "METIS" : even ? "AMF" : "QAMD";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FreeEntries(MJDMumpsData *data)
{
  free(data->row);
  free(data->column);
  free(data->value);
}

/* The rows as triplets, which replace them: of a symmetric matrix only the upper triangle. */
static PetscErrorCode TakeEntries(const MJDMumps *mumps, MJDRows *rows, PetscBool values, MJDMumpsData *data,
                                  PetscBool *ok)
{
  size_t count = 0, at = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < rows->count; k++)
    for (size_t p = rows->start[k]; p < rows->start[k + 1]; p++)
      count += !mumps->symmetric || rows->column[p] >= rows->first + k;
  *data = (MJDMumpsData){.entries = (MUMPS_INT8)count,
                         .row     = MJDAllocate(count, sizeof(MUMPS_INT)),
                         .column  = MJDAllocate(count, sizeof(MUMPS_INT)),
                         .value   = values ? MJDAllocate(count, MJDMumpsScalarSize(mumps)) : NULL};
  PetscCall(MJDAll(rows->comm, data->row && data->column && (data->value || !values), ok));
  for (PetscInt k = 0; *ok && k < rows->count; k++)
    for (size_t p = rows->start[k]; p < rows->start[k + 1]; p++) {
      if (mumps->symmetric && rows->column[p] < rows->first + k) continue;
      data->row[at]    = (MUMPS_INT)(rows->first + k + 1);
      data->column[at] = (MUMPS_INT)(rows->column[p] + 1);
      if (values) MJDMumpsPut(mumps->single, data->value, mumps->real ? at : 2 * at, PetscRealPart(rows->value[p]));
      if (values && !mumps->real)
        MJDMumpsPut(mumps->single, data->value, 2 * at + 1, PetscImaginaryPart(rows->value[p]));
      at++;
    }
  MJDRowsFree(rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MUMPS gives a large count as minus its millions. */
static PetscReal Count(MUMPS_INT count)
{
  return count < 0 ? -1e6 * count : count;
}

/* Ends the instance unless it is of this kind. */
static PetscErrorCode Suit(State *state, PetscInt n, const MJDScaling *kind, PetscBool single)
{
  MJDMumps *mumps = &state->mumps;

  PetscFunctionBegin;
  if (mumps->structure && mumps->single == single && mumps->real == kind->real && mumps->symmetric == kind->symmetric)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDMumpsEnd(mumps));
  *mumps = (MJDMumps){.single = single, .real = kind->real, .symmetric = kind->symmetric, .n = (MUMPS_INT)n};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Begins an instance with its symbolic phase. The first one's ordering is kept for the later ones. */
static PetscErrorCode Begin(MJDDirect d, MJDMumpsData data, PetscBool *ok)
{
  State    *state   = d->state;
  MJDMumps *mumps   = &state->mumps;
  PetscReal entries = (PetscReal)data.entries;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &entries, 1, MPIU_REAL, MPI_SUM, d->comm));
  PetscCall(MJDHasRoom(d->comm, sizeof(MUMPS_INT) * ((state->rank ? 0 : 6 * entries) + 40.0 * mumps->n) + 1e6, ok));
  if (!*ok) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDMumpsBegin(d->comm, mumps));
  mumps->ICNTL(7)  = state->ordering;
  mumps->ICNTL(14) = FIRST_SLACK;
  data.position    = state->ordering == GIVEN_ORDERING && state->rank == 0 ? state->position : NULL;
  PetscCall(MJDMumpsRun(mumps, MJD_MUMPS_ANALYSE, &data));
  if (mumps->INFOG(1) < 0) {
    PetscCall(PetscInfo(d->owner, "MUMPS's analysis ended with error %d\n", (int)mumps->INFOG(1)));
    *ok = PETSC_FALSE;
    PetscCall(MJDMumpsEnd(mumps));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (state->ordering != GIVEN_ORDERING && state->rank == 0)
    PetscCall(PetscArraycpy(state->position, mumps->position, mumps->n));
  state->ordering = GIVEN_ORDERING;
  state->estimate = 1e6 * PetscMax(mumps->INFOG(16), 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(MJDDirect d, MJDRows *rows, const MJDScaling *kind, MJDForecast *f, PetscBool *ok)
{
  State       *state = d->state;
  MJDMumpsData data;

  PetscFunctionBegin;
  PetscCall(Suit(state, rows->n, kind, PETSC_TRUE));
  PetscCall(TakeEntries(&state->mumps, rows, PETSC_FALSE, &data, ok));
  if (*ok) PetscCall(Begin(d, data, ok));
  FreeEntries(&data);
  if (!*ok) PetscFunctionReturn(PETSC_SUCCESS);
  f->flops   = state->mumps.flops * (kind->real ? 1 : 4);
  f->entries = Count(state->mumps.INFOG(20));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool LacksWorkspace(MUMPS_INT error)
{
  return error == -8 || error == -9 || error == -17 || error == -20 ? PETSC_TRUE : PETSC_FALSE;
}

static MJDFactorStatus Status(MUMPS_INT error)
{
  if (error >= 0) return MJD_FACTORED;
  if (error == -6 || error == -10) return MJD_FACTOR_SINGULAR;
  return error == -13 || error == -19 || LacksWorkspace(error) ? MJD_FACTOR_TOO_LARGE : MJD_FACTOR_FAILED;
}

/* Factors with ever more workspace, until it suffices or the budget is spent. */
static PetscErrorCode Attempt(MJDDirect d, const MJDMumpsData *data, PetscReal budget, MJDFactorOutcome *o)
{
  State          *state   = d->state;
  MJDMumps       *mumps   = &state->mumps;
  const PetscReal held    = (PetscReal)data->entries * (2 * sizeof(MUMPS_INT) + MJDMumpsScalarSize(mumps)),
                  percent = state->estimate / (100 + FIRST_SLACK);
  PetscReal most          = floor(fmin((budget - held) / percent - 100, 1e6));
  PetscBool room;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPIU_REAL, MPI_MIN, d->comm));
  o->bytes = 100 * percent + held;
  for (int slack = (int)fmax(-1, fmin(state->slack, most)); slack >= 0; slack = (int)fmin(2 * slack + 60, most)) {
    o->bytes = (100 + slack) * percent + held;
    PetscCall(MJDHasRoom(d->comm, (100 + slack) * percent + MJD_BLAS_BUFFER, &room));
    if (!room) break;
    PetscCall(MJDDirectShow(d, 0));
    mumps->ICNTL(14) = slack;
    PetscCall(MJDMumpsRun(mumps, MJD_MUMPS_FACTOR, data));
    PetscCall(PetscInfo(d->owner, "MUMPS with %d%% of spare workspace: status %d, %d pivots put off\n", slack,
                        (int)mumps->INFOG(1), (int)mumps->INFOG(13)));
    o->status = Status(mumps->INFOG(1));
    if (o->status == MJD_FACTORED) state->slack = PetscMax(slack, FIRST_SLACK);
    if (!LacksWorkspace(mumps->INFOG(1)) || slack >= most) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(MJDDirect d, MJDRows *rows, PetscReal budget, MJDFactorOutcome *o)
{
  State       *state = d->state;
  MJDMumps    *mumps = &state->mumps;
  MJDMumpsData data;
  PetscBool    ok;

  PetscFunctionBegin;
  o->solver   = "MUMPS";
  o->ordering = state->name;
  PetscCall(Suit(state, rows->n, &d->scaling, o->single));
  PetscCall(TakeEntries(mumps, rows, PETSC_TRUE, &data, &ok));
  if (ok && !mumps->structure) PetscCall(Begin(d, data, &ok));
  #if defined(__GLIBC__)
  (void)malloc_trim(0); /* what the analysis freed would otherwise add to the peak */
  #endif
  if (ok) PetscCall(Attempt(d, &data, budget, o));
  FreeEntries(&data);
  if (o->status == MJD_FACTORED) {
    o->bytes    = Count(mumps->INFO(9)) * MJDMumpsScalarSize(mumps) + Count(mumps->INFO(10)) * sizeof(MUMPS_INT);
    o->null     = mumps->INFOG(28);
    o->negative = mumps->real && mumps->symmetric ? mumps->INFOG(12) : -1;
  } else PetscCall(MJDMumpsEnd(mumps));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &o->bytes, 1, MPIU_REAL, MPI_MAX, d->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Where the two parts of a complex number lie in a block for MUMPS, counted in reals. A real factor takes the
   imaginary parts of a column as one more column.
*/
typedef struct {
  size_t row, column, imaginary;
} Strides;

static Strides StridesOf(const MJDMumps *mumps, size_t rows)
{
  if (!PetscDefined(USE_COMPLEX)) return (Strides){1, rows, 0};
  return mumps->real ? (Strides){1, 2 * rows, rows} : (Strides){2, 2 * rows, 1};
}

/* MUMPS solves with the transpose, so the adjoint takes the conjugates of both sides. */
static PetscErrorCode Pack(MJDDirect d, const MJDSides *sides, PetscReal *size, void *block)
{
  const State    *state  = d->state;
  const Strides   by     = StridesOf(&state->mumps, state->count);
  const PetscBool single = state->mumps.single;

  PetscFunctionBegin;
  for (size_t j = 0; j < (size_t)sides->columns; j++) {
    PetscReal largest = DBL_MIN;

    for (PetscInt k = 0; k < state->count; k++) {
      const PetscScalar x = sides->X[j * sides->ldx + k];
      const PetscReal   a = sides->in[k] * (fabs(PetscRealPart(x)) + fabs(PetscImaginaryPart(x)));

      largest = PetscMax(a, largest);
    }
    size[j] = largest;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, size, (int)sides->columns, MPIU_REAL, MPI_MAX, d->comm));
  for (size_t j = 0; j < (size_t)sides->columns; j++) {
    const PetscReal shrink = 1 / size[j];

    for (PetscInt k = 0; k < state->count; k++) {
      const PetscScalar x  = sides->X[j * sides->ldx + k] * sides->in[k] * shrink;
      const size_t      at = j * by.column + k * by.row;

      MJDMumpsPut(single, block, at, PetscRealPart(x));
      if (PetscDefined(USE_COMPLEX))
        MJDMumpsPut(single, block, at + by.imaginary, (sides->adjoint ? -1 : 1) * PetscImaginaryPart(x));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Unpack(const State *state, const MJDSides *sides, const PetscReal *size, const void *block)
{
  const Strides   by     = StridesOf(&state->mumps, state->count);
  const PetscBool single = state->mumps.single;

  for (size_t j = 0; j < (size_t)sides->columns; j++)
    for (PetscInt k = 0; k < state->count; k++) {
      const size_t at = j * by.column + k * by.row;
      PetscScalar  y  = MJDMumpsGet(single, block, at);

  #if defined(PETSC_USE_COMPLEX)
      y = CMPLX(PetscRealPart(y), (sides->adjoint ? -1 : 1) * MJDMumpsGet(single, block, at + by.imaginary));
  #endif
      sides->Y[j * sides->ldy + k] = y * size[j] * sides->out[k];
    }
}

/* Copies a row between a block and a record. The sizes are spelled out so that no call of memcpy() remains. */
static void CopyRow(size_t size, size_t count, const char *from, size_t from_step, char *to, size_t to_step)
{
  for (size_t j = 0; j < count; j++, from += from_step, to += to_step) {
    if (size == 4) memcpy(to, from, 4);
    else if (size == 8) memcpy(to, from, 8);
    else memcpy(to, from, 16);
  }
}

/* MUMPS leaves each row of the solution where its pivot was. They go to their owners, in place of the right sides. */
static PetscErrorCode Collect(MJDDirect d, const MJDMumpsData *data, PetscBool *ok)
{
  const State *state = d->state;
  const size_t size = MJDMumpsScalarSize(&state->mumps), length = sizeof(PetscInt) + data->sides * size;
  size_t       count   = state->mumps.INFO(23);
  char        *records = MJDAllocate(count, length);

  PetscFunctionBegin;
  for (size_t p = 0; records && p < count; p++) {
    const PetscInt row = data->solved_rows[p] - 1;

    memcpy(records + p * length, &row, sizeof row);
    CopyRow(size, data->sides, (char *)data->solution + p * size, data->solved * size,
            records + p * length + sizeof row, size);
  }
  PetscCall(MJDSendToOwners(d->comm, state->ranges, length, &count, (void **)&records, ok));
  for (size_t p = 0; p < count; p++) {
    PetscInt row;

    memcpy(&row, records + p * length, sizeof row);
    CopyRow(size, data->sides, records + p * length + sizeof row, size,
            (char *)data->right + (row - state->first) * size, data->given * size);
  }
  free(records);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(MJDDirect d, const MJDSides *sides)
{
  State          *state  = d->state;
  MJDMumps       *mumps  = &state->mumps;
  const PetscBool spread = state->ranks > 1 ? PETSC_TRUE : PETSC_FALSE;
  MJDMumpsData    data   = {.sides = (MUMPS_INT)sides->columns * (PetscDefined(USE_COMPLEX) && mumps->real ? 2 : 1)};
  const size_t    row    = data.sides * MJDMumpsScalarSize(mumps);
  PetscReal      *size;
  PetscBool       ok;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(sides->columns, &size));
  data.right = MJDAllocate(state->count, row);
  if (spread) {
    data.given       = (MUMPS_INT)state->count;
    data.solved      = PetscMax(mumps->INFO(23), 1);
    data.given_rows  = MJDAllocate(data.given, sizeof(MUMPS_INT));
    data.solved_rows = MJDAllocate(data.solved, sizeof(MUMPS_INT));
    data.solution    = MJDAllocate(data.solved, row);
    for (MUMPS_INT k = 0; data.given_rows && k < data.given; k++) data.given_rows[k] = (MUMPS_INT)state->first + k + 1;
  }
  PetscCall(MJDAll(d->comm, data.right && (!spread || (data.given_rows && data.solved_rows && data.solution)), &ok));
  if (ok) {
    PetscCall(Pack(d, sides, size, data.right));
    mumps->ICNTL(9)  = sides->adjoint ? 0 : 1;
    mumps->ICNTL(20) = spread ? 10 : 0;
    mumps->ICNTL(21) = spread ? 1 : 0;
    mumps->ICNTL(27) = data.sides;
    PetscCall(MJDMumpsRun(mumps, MJD_MUMPS_SOLVE, &data));
    if (mumps->INFOG(1) < 0) ok = PETSC_FALSE;
  }
  if (ok && spread) PetscCall(Collect(d, &data, &ok));
  if (ok) Unpack(state, sides, size, data.right);
  free(data.right);
  free(data.given_rows);
  free(data.solved_rows);
  free(data.solution);
  PetscCall(PetscFree(size));
  PetscCheck(ok, d->comm, PETSC_ERR_MEM,
             "No memory is left to solve with the factor (MUMPS's status is %d); allow the factor less",
             (int)mumps->INFOG(1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDBackend MJDBackendMumps = {Order, Analyse, Factor, Solve, Reset};
#endif
