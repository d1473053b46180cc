/* Solves with MUMPS's factor: the passage of a block to its arithmetic and its layout, and back. */
#include "common.h"

#if defined(MJD_HAVE_MUMPS)
  #include "precond/direct/mumps.h"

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
  const MJDMumpsState *state  = d->state;
  const Strides        by     = StridesOf(&state->mumps, state->count);
  const PetscBool      single = state->mumps.single;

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

static void Unpack(const MJDMumpsState *state, const MJDSides *sides, const PetscReal *size, const void *block)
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
  const MJDMumpsState *state = d->state;
  const size_t         size = MJDMumpsScalarSize(&state->mumps), length = sizeof(PetscInt) + data->sides * size;
  size_t               count   = state->mumps.INFO(23);
  char                *records = MJDAllocate(count, length);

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

/* Gathers the right sides on the first rank, where `whole` has room for all their rows. */
static PetscErrorCode Centralize(MJDDirect d, const MJDMumpsData *data, char *whole)
{
  const MJDMumpsState *state = d->state;
  const size_t         size  = MJDMumpsScalarSize(&state->mumps);
  PetscMPIInt         *counts, *offsets;
  MPI_Datatype         scalar;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(state->ranks, &counts, state->ranks, &offsets));
  for (PetscMPIInt r = 0; r < state->ranks; r++) {
    offsets[r] = (PetscMPIInt)state->ranges[r];
    counts[r]  = (PetscMPIInt)(state->ranges[r + 1] - state->ranges[r]);
  }
  PetscCallMPI(MPI_Type_contiguous((int)size, MPI_BYTE, &scalar));
  PetscCallMPI(MPI_Type_commit(&scalar));
  for (size_t j = 0; j < (size_t)data->sides; j++)
    PetscCallMPI(MPI_Gatherv((char *)data->right + j * state->count * size, (int)state->count, scalar,
                             state->rank ? NULL : whole + j * state->mumps.n * size, counts, offsets, scalar, 0,
                             d->comm));
  PetscCallMPI(MPI_Type_free(&scalar));
  PetscCall(PetscFree2(counts, offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the packed right sides. On several ranks the solution stays distributed as MUMPS's pivots are. */
static PetscErrorCode Run(MJDDirect d, PetscBool adjoint, MJDMumpsData data, PetscBool *ok)
{
  MJDMumpsState *state = d->state;
  MJDMumps      *mumps = &state->mumps;
  char          *whole = NULL;

  PetscFunctionBegin;
  if (state->ranks > 1 && state->central) {
    whole = MJDAllocate(state->rank ? 0 : mumps->n, data.sides * MJDMumpsScalarSize(mumps));
    PetscCall(MJDAllocated(d->comm, whole != NULL, ok));
    if (*ok) PetscCall(Centralize(d, &data, whole));
    data.right      = whole;
    data.given_rows = NULL;
  }
  mumps->ICNTL(9)  = adjoint ? 0 : 1;
  mumps->ICNTL(20) = data.given_rows ? 10 : 0;
  mumps->ICNTL(21) = data.solution ? 1 : 0;
  mumps->ICNTL(27) = data.sides;
  if (*ok) PetscCall(MJDMumpsRun(mumps, MJD_MUMPS_SOLVE, &data));
  if (mumps->INFOG(1) < 0) *ok = PETSC_FALSE;
  free(whole);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDMumpsSolve(MJDDirect d, const MJDSides *sides)
{
  MJDMumpsState  *state  = d->state;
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
  PetscCall(
    MJDAllocated(d->comm, data.right && (!spread || (data.given_rows && data.solved_rows && data.solution)), &ok));
  if (ok) PetscCall(Pack(d, sides, size, data.right));
  if (ok) PetscCall(Run(d, sides->adjoint, data, &ok));
  if (ok && spread) PetscCall(Collect(d, &data, &ok));
  if (ok) Unpack(state, sides, size, data.right);
  free(data.right);
  free(data.given_rows);
  free(data.solved_rows);
  free(data.solution);
  PetscCall(PetscFree(size));
  PetscCheck(mumps->INFOG(1) != MJD_MUMPS_DISK_ERROR, d->comm, PETSC_ERR_FILE_READ,
             "The factor in %s could not be read; name a folder for -eps_mjd_scratch that nothing else clears",
             state->scratch.path);
  PetscCheck(ok, d->comm, PETSC_ERR_MEM,
             "No memory is left to solve with the factor (MUMPS's status is %d); allow the factor less",
             (int)mumps->INFOG(1));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
