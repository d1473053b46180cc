/*
   The factor by whichever direct solver PETSc has, in double precision, for a build that cannot call MUMPS.

   These solvers order the matrix themselves and tell no cost beforehand, so the sketch stands as the forecast.
   Unless the solver is parallel, every rank factors the whole matrix.
*/
#include "precond/direct/directimpl.h"

#define OVERHEAD 2.0 /* the memory to make a factor, over that of its sketched entries */

typedef struct {
  Mat           M, F; /* the scaled matrix and its factor */
  MatSolverType solver;
  MatFactorType type;
  PetscBool     whole;           /* each of several ranks holds all of M */
  PetscInt      n, first, count; /* the order, and the rows of the caller's vectors */
} State;

static PetscErrorCode Discard(State *state)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&state->F));
  PetscCall(MatDestroy(&state->M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(MJDDirect d)
{
  PetscFunctionBegin;
  if (d->state) PetscCall(Discard(d->state));
  PetscCall(PetscFree(d->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solvers that pivot come first. */
static PetscErrorCode Analyse(MJDDirect d, const MJDRows *graph, PETSC_UNUSED MJDRows *rows, const MJDScaling *kind,
                              MJDForecast *f, PetscBool *ok)
{
  State *state;

  PetscFunctionBegin;
  PetscCall(PetscNew(&state));
  d->state = state;
  *state   = (State){.solver = MATSOLVERPETSC, .n = graph->n, .first = graph->first, .count = graph->count};
  if (PetscDefined(HAVE_MUMPS)) state->solver = MATSOLVERMUMPS;
  else if (PetscDefined(HAVE_SUITESPARSE)) state->solver = MATSOLVERUMFPACK;
  else if (PetscDefined(HAVE_SUPERLU)) state->solver = MATSOLVERSUPERLU;
  if (d->fallback) state->solver = d->fallback;
  state->whole = graph->ranks > 1 && strcmp(state->solver, MATSOLVERMUMPS) != 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(MJDEstimateFill(graph, f));
  *f = MJDForecastFor(*f, kind->symmetric, kind->real);
  MJDForecastBytes(f, kind->real, graph->ranks);
  *ok = f->flops < PETSC_MAX_REAL ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row of zeros gets a tiny pivot, and is counted. */
static PetscErrorCode Assemble(State *state, MJDRows *rows, PetscInt *null)
{
  PetscInt *start;
  Mat       M;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(rows->count + 1, &start));
  for (PetscInt k = 0; k < rows->count; k++) {
    size_t nonzero = 0, diagonal = 0;

    for (size_t p = rows->start[k]; p < rows->start[k + 1]; p++) {
      nonzero += rows->value[p] != 0;
      if (rows->column[p] == rows->first + k) diagonal = p;
    }
    if (!nonzero) rows->value[diagonal] = MJD_EPS;
    *null += !nonzero;
    start[k + 1] = (PetscInt)rows->start[k + 1];
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, null, 1, MPIU_INT, MPI_SUM, rows->comm));
  PetscCall(MatCreate(rows->comm, &M));
  PetscCall(MatSetSizes(M, rows->count, rows->count, rows->n, rows->n));
  PetscCall(MatSetType(M, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(M, start, rows->column, rows->value));
  PetscCall(MatMPIAIJSetPreallocationCSR(M, start, rows->column, rows->value));
  PetscCall(PetscFree(start));
  MJDRowsFree(rows);
  if (state->whole) {
    PetscCall(MatCreateRedundantMatrix(M, rows->ranks, PETSC_COMM_SELF, MAT_INITIAL_MATRIX, &state->M));
    PetscCall(MatDestroy(&M));
  } else state->M = M;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Decompose(State *state, PetscInt slack, MatFactorError *error)
{
  IS            rows = NULL, columns = NULL;
  MatFactorInfo info;
  PetscBool     takes_ordering;

  PetscFunctionBegin;
  PetscCall(MatFactorInfoInitialize(&info));
  info.fill        = 5;
  info.dtcol       = 0.1;
  info.shifttype   = MAT_SHIFT_NONZERO; /* for PETSc's own solver, which does not pivot */
  info.shiftamount = PETSC_SQRT_MACHINE_EPSILON;
  info.zeropivot   = 100 * MJD_EPS;
  PetscCall(MatDestroy(&state->F));
  PetscCall(MatGetFactor(state->M, state->solver, state->type, &state->F));
  PetscCall(MatFactorGetCanUseOrdering(state->F, &takes_ordering));
  if (takes_ordering && strcmp(state->solver, MATSOLVERPETSC) == 0)
    PetscCall(MatGetOrdering(state->M, MATORDERINGND, &rows, &columns));
#if defined(PETSC_HAVE_MUMPS)
  PetscCall(MatMumpsSetIcntl(state->F, 13, 1));
  PetscCall(MatMumpsSetIcntl(state->F, 14, slack));
  PetscCall(MatMumpsSetIcntl(state->F, 24, 1));
  PetscCall(MatMumpsSetCntl(state->F, 3, -MJD_EPS));
  PetscCall(MatMumpsSetCntl(state->F, 5, MJD_EPS));
#else
  (void)slack;
#endif
  if (state->type == MAT_FACTOR_LU) {
    PetscCall(MatLUFactorSymbolic(state->F, state->M, rows, columns, &info));
    PetscCall(MatLUFactorNumeric(state->F, state->M, &info));
  } else {
    PetscCall(MatCholeskyFactorSymbolic(state->F, state->M, rows, &info));
    PetscCall(MatCholeskyFactorNumeric(state->F, state->M, &info));
  }
  PetscCall(MatFactorGetError(state->F, error));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Some solvers raise an error where others report one. */
static PetscErrorCode Attempt(MJDDirect d, PetscInt slack, MJDFactorStatus *status)
{
  MatFactorError error = MAT_FACTOR_NOERROR;

  PetscFunctionBegin;
  PetscCall(MJDDirectShow(d, 0));
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  const PetscErrorCode raised = Decompose(d->state, slack, &error);
  PetscCall(PetscPopErrorHandler());
  int worst = raised || error ? MJD_FACTOR_FAILED : MJD_FACTORED;
  if (raised == PETSC_ERR_MEM || error == MAT_FACTOR_OUTMEMORY) worst = MJD_FACTOR_TOO_LARGE;
  if (error == MAT_FACTOR_STRUCT_ZEROPIVOT || error == MAT_FACTOR_NUMERIC_ZEROPIVOT) worst = MJD_FACTOR_SINGULAR;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_INT, MPI_MAX, d->comm));
  *status = (MJDFactorStatus)worst;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(MJDDirect d, MJDRows *rows, PetscReal budget, MJDFactorOutcome *o)
{
  State          *state = d->state;
  const PetscBool mumps = strcmp(state->solver, MATSOLVERMUMPS) == 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscBool       room;

  PetscFunctionBegin;
  PetscCall(Discard(state));
  state->type = mumps && d->scaling.symmetric ? MAT_FACTOR_CHOLESKY : MAT_FACTOR_LU;
  o->single   = PETSC_FALSE;
  o->solver   = state->solver;
  o->ordering = "its own";
  o->bytes    = d->forecast.entries * sizeof(PetscScalar) / (state->whole ? 1 : rows->ranks);
  if (d->scaling.symmetric && state->type == MAT_FACTOR_LU) o->bytes *= 2;
  PetscCall(MJDHasRoom(d->comm, OVERHEAD * o->bytes + MJD_BLAS_BUFFER, &room));
  if (!room || OVERHEAD * o->bytes > budget) {
    o->bytes *= OVERHEAD;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Assemble(state, rows, &o->null));
  if (state->type == MAT_FACTOR_CHOLESKY) PetscCall(MatSetOption(state->M, MAT_SYMMETRIC, PETSC_TRUE));
  PetscInt slack = 50;
  do {
    PetscCall(Attempt(d, slack, &o->status));
    slack *= 3;
  } while (mumps && o->status == MJD_FACTOR_TOO_LARGE && slack < 1e5 && o->bytes * (1 + 0.01 * slack) <= budget);
  if (o->status != MJD_FACTORED) PetscCall(Discard(state));
#if defined(PETSC_HAVE_MUMPS)
  if (o->status == MJD_FACTORED && mumps) {
    PetscInt replaced = 0;

    PetscCall(MatMumpsGetInfog(state->F, 28, &replaced));
    o->null += replaced;
    if (state->type == MAT_FACTOR_CHOLESKY && !PetscDefined(USE_COMPLEX))
      PetscCall(MatMumpsGetInfog(state->F, 12, &o->negative));
  }
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's solvers differ in whether they take a block with the transpose, but all take a vector. */
static PetscErrorCode SolveBlock(const State *state, PetscBool transpose, PetscInt columns, Mat X, Mat Y)
{
  PetscFunctionBegin;
  if (!transpose || state->type == MAT_FACTOR_CHOLESKY) PetscCall(MatMatSolve(state->F, X, Y));
  else
    for (PetscInt j = 0; j < columns; j++) {
      Vec x, y;

      PetscCall(MatDenseGetColumnVecRead(X, j, &x));
      PetscCall(MatDenseGetColumnVecWrite(Y, j, &y));
      PetscCall(MatSolveTranspose(state->F, x, y));
      PetscCall(MatDenseRestoreColumnVecWrite(Y, j, &y));
      PetscCall(MatDenseRestoreColumnVecRead(X, j, &x));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(MJDDirect d, const MJDSides *sides)
{
  const State   *state = d->state;
  const PetscInt rows = state->whole ? state->n : state->count, first = state->whole ? state->first : 0;
  const MPI_Comm comm = PetscObjectComm((PetscObject)state->M);
  PetscScalar   *x, *y;
  Mat            X, Y;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2((size_t)rows * sides->columns + 1, &x, (size_t)rows * sides->columns + 1, &y));
  for (size_t j = 0; j < (size_t)sides->columns; j++) {
    for (PetscInt k = 0; k < state->count; k++) {
      const PetscScalar value = sides->X[j * sides->ldx + k] * sides->in[k];

      x[j * rows + first + k] = sides->adjoint ? PetscConj(value) : value;
    }
    if (state->whole)
      PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, x + j * rows, (int)rows, MPIU_SCALAR, MPIU_SUM, d->comm));
  }
  PetscCall(MatCreateDense(comm, rows, PETSC_DECIDE, state->n, sides->columns, x, &X));
  PetscCall(MatCreateDense(comm, rows, PETSC_DECIDE, state->n, sides->columns, y, &Y));
  PetscCall(SolveBlock(state, sides->adjoint, sides->columns, X, Y));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&Y));
  for (size_t j = 0; j < (size_t)sides->columns; j++)
    for (PetscInt k = 0; k < state->count; k++) {
      const PetscScalar value = y[j * rows + first + k] * sides->out[k];

      sides->Y[j * sides->ldy + k] = sides->adjoint ? PetscConj(value) : value;
    }
  PetscCall(PetscFree2(x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDBackend MJDBackendPetsc = {Analyse, Factor, Solve, Reset};
