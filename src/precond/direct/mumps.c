/* The factor by MUMPS: its analysis and its workspace. */
#include "precond/direct/directimpl.h"

#if defined(MJD_HAVE_MUMPS)
  #if defined(__GLIBC__)
    #include <malloc.h>
  #endif
  #include "precond/direct/gather.h"
  #include "precond/direct/mumps.h"

enum {
  GIVEN_ORDERING = 1, /* a value of ICNTL(7) */
  FIRST_SLACK    = 20 /* percent of workspace beyond the analysis's estimate, for pivots that are delayed */
};

/* Ends the instance, and with it the factor and its files. */
static PetscErrorCode End(MJDMumpsState *state)
{
  PetscFunctionBegin;
  PetscCall(MJDMumpsEnd(&state->mumps));
  MJDScratchClose(&state->scratch);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(MJDDirect d)
{
  MJDMumpsState *state = d->state;

  PetscFunctionBegin;
  if (!state) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(End(state));
  free(state->position);
  PetscCall(PetscFree(state->ranges));
  PetscCall(PetscFree(d->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

  #if defined(PETSC_HAVE_MPIUNI)
    #define MPI_REAL MPI_FLOAT
  #endif

/* MUMPS in single precision sums numbers of type MPI_REAL. Some builds of MPICH 5.0 add those as integers. */
static PetscErrorCode SumsReals(MPI_Comm comm, PetscMPIInt ranks, PetscBool *right)
{
  float sum = 1;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_REAL, MPI_SUM, comm));
  PetscCall(MJDAll(comm, sum == (float)ranks, right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Order(MJDDirect d, const MJDRows *graph, const MJDRows *matrix, PetscBool *ok)
{
  MJDOrdering    ordering = {0};
  MJDMumpsState *state;

  PetscFunctionBegin;
  PetscCall(PetscNew(&state));
  d->state = state;
  *state   = (MJDMumpsState){
      .slack = FIRST_SLACK, .first = graph->first, .count = graph->count, .rank = graph->rank, .ranks = graph->ranks};
  state->central = MJD_MUMPS_CENTRAL_SIDES;
  PetscCall(SumsReals(d->comm, graph->ranks, &state->single_works));
  PetscCall(PetscMalloc1(graph->ranks + 1, &state->ranges));
  PetscCall(PetscArraycpy(state->ranges, graph->ranges, graph->ranks + 1));
  state->position = MJDAllocate(graph->rank ? 0 : graph->n, sizeof(MUMPS_INT));
  PetscCall(MJDAllocated(d->comm, state->position != NULL, ok));
  if (*ok) PetscCall(MJDOrderOnFirstRank(graph, matrix, &ordering, ok));
  for (int32_t i = 0; *ok && i < ordering.n; i++) state->position[i] = (MUMPS_INT)ordering.position[i] + 1;
  state->name = MJDOrderingName(&ordering);
  MJDOrderingFree(&ordering);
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
  PetscCall(MJDAllocated(rows->comm, data->row && data->column && (data->value || !values), ok));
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

/* Ends the instance unless it is of this kind and has no files, whose room the next factor may need. */
static PetscErrorCode Suit(MJDMumpsState *state, PetscInt n, const MJDScaling *kind, PetscBool single)
{
  MJDMumps *mumps = &state->mumps;

  PetscFunctionBegin;
  if (mumps->structure && !*state->scratch.path && mumps->single == single && mumps->real == kind->real &&
      mumps->symmetric == kind->symmetric)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(End(state));
  *mumps = (MJDMumps){.single = single, .real = kind->real, .symmetric = kind->symmetric, .n = (MUMPS_INT)n};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Begins an instance with its symbolic phase. */
static PetscErrorCode Begin(MJDDirect d, MJDMumpsData data, PetscBool *ok)
{
  MJDMumpsState *state   = d->state;
  MJDMumps      *mumps   = &state->mumps;
  PetscReal      entries = (PetscReal)data.entries;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &entries, 1, MPIU_REAL, MPI_SUM, d->comm));
  PetscCall(MJDHasRoom(d->comm, sizeof(MUMPS_INT) * ((state->rank ? 0 : 6 * entries) + 40.0 * mumps->n) + 1e6, ok));
  if (!*ok) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDMumpsBegin(d->comm, mumps));
  mumps->ICNTL(7)  = GIVEN_ORDERING;
  mumps->ICNTL(14) = FIRST_SLACK;
  data.position    = state->rank == 0 ? state->position : NULL;
  PetscCall(MJDMumpsRun(mumps, MJD_MUMPS_ANALYSE, &data));
  if (mumps->INFOG(1) < 0) {
    PetscCall(PetscInfo(d->owner, "MUMPS's analysis ended with error %d\n", (int)mumps->INFOG(1)));
    *ok = PETSC_FALSE;
    PetscCall(MJDMumpsEnd(mumps));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  state->estimate[0] = 1e6 * PetscMax(mumps->INFOG(16), 1);
  state->estimate[1] = 1e6 * PetscMax(mumps->INFOG(26), 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(MJDDirect d, const MJDRows *graph, MJDRows *rows, const MJDScaling *kind, MJDForecast *f,
                              PetscBool *ok)
{
  MJDMumpsData data;

  PetscFunctionBegin;
  PetscCall(Order(d, graph, kind->finite ? rows : NULL, ok));
  if (!*ok) PetscFunctionReturn(PETSC_SUCCESS);

  MJDMumpsState *state = d->state;
  PetscCall(Suit(state, rows->n, kind, state->single_works));
  PetscCall(TakeEntries(&state->mumps, rows, PETSC_FALSE, &data, ok));
  if (*ok) PetscCall(Begin(d, data, ok));
  FreeEntries(&data);
  if (!*ok) PetscFunctionReturn(PETSC_SUCCESS);
  f->flops   = state->mumps.flops * (kind->real ? 1 : 4);
  f->entries = Count(state->mumps.INFOG(20));
  MJDForecastBytes(f, kind->real, state->ranks);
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
  MJDMumpsState  *state   = d->state;
  MJDMumps       *mumps   = &state->mumps;
  const PetscReal held    = (PetscReal)data->entries * (2 * sizeof(MUMPS_INT) + MJDMumpsScalarSize(mumps)),
                  percent = state->estimate[data->folder != NULL] / (100 + FIRST_SLACK);
  PetscReal most          = floor(fmin((budget - held) / percent - 100, 1e6));
  PetscBool room;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPIU_REAL, MPI_MIN, d->comm));
  o->bytes = 100 * percent + held;
  for (int slack = (int)fmax(-1, fmin(state->slack, most)); slack >= 0; slack = (int)fmin(2 * slack + 60, most)) {
    o->bytes               = (100 + slack) * percent + held;
    const PetscReal needed = (100 + slack) * percent + MJD_BLAS_BUFFER;
    PetscCall(MJDHasRoom(d->comm, fmax(0, needed - mumps->occupied), &room));
    if (!room) break;
    mumps->occupied = needed;
    PetscCall(MJDDirectShow(d, 0));
    mumps->ICNTL(14) = slack;
    mumps->ICNTL(22) = data->folder != NULL;
    PetscCall(MJDMumpsRun(mumps, MJD_MUMPS_FACTOR, data));
    PetscCall(PetscInfo(d->owner, "MUMPS %s core with %d%% of spare workspace: status %d, %d pivots delayed\n",
                        data->folder ? "out of" : "in", slack, (int)mumps->INFOG(1), (int)mumps->INFOG(13)));
    o->status = Status(mumps->INFOG(1));
    if (o->status == MJD_FACTORED) state->slack = PetscMax(slack, FIRST_SLACK);
    if (!LacksWorkspace(mumps->INFOG(1)) || slack >= most) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After an attempt in core the instance holds a larger workspace, so this begins another. */
static PetscErrorCode AttemptOutOfCore(MJDDirect d, MJDMumpsData data, PetscReal budget, MJDFactorOutcome *o)
{
  MJDMumpsState *state = d->state;
  MJDMumps      *mumps = &state->mumps;
  PetscBool      ok    = PETSC_TRUE;

  PetscFunctionBegin;
  if (mumps->occupied > 0) PetscCall(End(state));
  if (!mumps->structure) PetscCall(Begin(d, data, &ok));
  if (!ok) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDScratchOpen(d->comm, d->scratch, Count(mumps->INFO(3)) * MJDMumpsScalarSize(mumps), &state->scratch));
  data.folder = state->scratch.path;
  PetscCall(Attempt(d, &data, budget, o));
  PetscCheck(
    mumps->INFOG(1) != MJD_MUMPS_DISK_ERROR, d->comm, PETSC_ERR_FILE_WRITE,
    "-eps_mjd_scratch %s: the factor of %.0f MB could not be written, as on a full disk or beyond a quota; make "
    "room, name another folder, or raise -eps_mjd_memory",
    d->scratch, ceil(Count(mumps->INFOG(3)) * MJDMumpsScalarSize(mumps) / 1e6));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorEntries(MJDDirect d, const MJDMumpsData *data, PetscReal budget, MJDFactorOutcome *o)
{
  MJDMumpsState *state = d->state;
  PetscBool      ok    = PETSC_TRUE;

  PetscFunctionBegin;
  if (!state->mumps.structure) PetscCall(Begin(d, *data, &ok));
  if (!ok) PetscFunctionReturn(PETSC_SUCCESS);
  #if defined(__GLIBC__)
  (void)malloc_trim(0); /* what the analysis freed would otherwise add to the peak */
  #endif
  PetscCall(Attempt(d, data, budget, o));
  if (o->status == MJD_FACTOR_TOO_LARGE && d->scratch) PetscCall(AttemptOutOfCore(d, *data, budget, o));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(MJDDirect d, MJDRows *rows, PetscReal budget, MJDFactorOutcome *o)
{
  MJDMumpsState *state = d->state;
  MJDMumps      *mumps = &state->mumps;
  MJDMumpsData   data;
  PetscBool      ok;

  PetscFunctionBegin;
  o->solver   = "MUMPS";
  o->ordering = state->name;
  o->single   = o->single && state->single_works;
  o->status   = MJD_FACTOR_TOO_LARGE;
  PetscCall(Suit(state, rows->n, &d->scaling, o->single));
  PetscCall(TakeEntries(mumps, rows, PETSC_TRUE, &data, &ok));
  const PetscErrorCode error = ok ? FactorEntries(d, &data, budget, o) : PETSC_SUCCESS;
  FreeEntries(&data);
  if (!error && o->status == MJD_FACTORED) {
    const PetscReal scalars = Count(mumps->INFO(9)) * MJDMumpsScalarSize(mumps);

    if (*state->scratch.path) o->on_disk = scalars;
    else o->bytes = scalars + Count(mumps->INFO(10)) * sizeof(MUMPS_INT);
    o->null     = mumps->INFOG(28);
    o->negative = mumps->real && mumps->symmetric ? mumps->INFOG(12) : -1;
  } else PetscCall(End(state));
  PetscCall(error);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &o->bytes, 1, MPIU_REAL, MPI_MAX, d->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &o->on_disk, 1, MPIU_REAL, MPI_MAX, d->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDBackend MJDBackendMumps = {Analyse, Factor, MJDMumpsSolve, Reset};
#endif
