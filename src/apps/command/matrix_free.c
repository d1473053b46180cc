/*
   The spin chain without a matrix, and an example of how to write such an operator for mjd.

   A shell needs only MATOP_MULT. But mjd multiplies blocks of vectors, and a shell that registers a product with dense
   matrices gains twice: it works out the entries of a row once for the whole block, and it sends one message where
   there would be one for each column. To adapt this file, replace MultiplyRows() and the calls of Spin...().
*/
#include <petscsf.h>

#include "compat.h"
#include "model_spins.h"

enum {
  PANEL = 16 /* the columns of a block that are multiplied together */
};

typedef struct {
  Model        model;
  PetscInt     first, rows; /* those of this rank */
  uint64_t    *states;
  PetscReal   *diagonal;
  PetscInt    *remote; /* the ghost that each entry in another rank's column refers to, in the order of the rows */
  PetscSF      ghosts; /* from the owners' rows to this rank's copies */
  MPI_Datatype panel_row;
  PetscScalar *panel; /* this rank's rows and then its ghosts, stored row by row */
} Chain;

static inline PetscBool IsLocal(const Chain *chain, PetscInt column)
{
  return (PetscBool)(column >= chain->first && column < chain->first + chain->rows);
}

/* Y = H panel. Each caller has a constant width, so that the compiler keeps the sums in vector registers. */
static inline __attribute__((always_inline)) void MultiplyRows(const Chain *chain, int width, PetscInt columns,
                                                               PetscScalar *Y, size_t ldy)
{
  const PetscInt *remote = chain->remote;
  PetscInt        others[MAX_SPINS + 1];

  for (PetscInt i = 0; i < chain->rows; i++) {
    const PetscInt     count      = SpinExchanges(&chain->model, chain->states[i], chain->first + i, others);
    const PetscScalar *own        = chain->panel + (size_t)i * width;
    PetscScalar        sum[PANEL] = {0};

    for (PetscInt k = 0; k < count; k++) {
      const PetscInt     place = IsLocal(chain, others[k]) ? others[k] - chain->first : chain->rows + *remote++;
      const PetscScalar *x     = chain->panel + (size_t)place * width;

#pragma GCC unroll 16
      for (int j = 0; j < width; j++) sum[j] += x[j];
    }
    for (PetscInt j = 0; j < columns; j++) Y[i + j * ldy] = chain->diagonal[i] * own[j] + spin_exchange * sum[j];
  }
}

/* Y = H X for at most PANEL columns, each stored whole as PETSc has them. */
static PetscErrorCode MultiplyPanel(const Chain *chain, PetscInt columns, const PetscScalar *X, size_t ldx,
                                    PetscScalar *Y, size_t ldy)
{
  const int    width = columns == 1 ? 1 : PANEL;
  MPI_Datatype unit  = columns == 1 ? MPIU_SCALAR : chain->panel_row;
  PetscScalar *end   = chain->panel;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < chain->rows; i++) {
    for (int j = 0; j < width; j++) *end++ = j < columns ? X[i + j * ldx] : 0;
  }
  PetscCall(PetscSFBcastBegin(chain->ghosts, unit, chain->panel, end, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(chain->ghosts, unit, chain->panel, end, MPI_REPLACE));
  if (columns == 1) MultiplyRows(chain, 1, 1, Y, ldy);
  else MultiplyRows(chain, PANEL, columns, Y, ldy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyVector(Mat H, Vec x, Vec y)
{
  Chain             *chain;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(H, &chain));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  PetscCall(MultiplyPanel(chain, 1, in, 0, out, 0));
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The blocks may have any number of columns, and may be parts of larger arrays: ask for their leading dimensions. */
static PetscErrorCode MultiplyBlock(Mat H, Mat X, Mat Y, PETSC_UNUSED void *data)
{
  Chain             *chain;
  PetscInt           columns, ldx, ldy;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(H, &chain));
  PetscCall(MatGetSize(X, NULL, &columns));
  PetscCall(MatDenseGetLDA(X, &ldx));
  PetscCall(MatDenseGetLDA(Y, &ldy));
  PetscCall(MatDenseGetArrayRead(X, &in));
  PetscCall(MatDenseGetArrayWrite(Y, &out));
  for (PetscInt j = 0; j < columns; j += PANEL)
    PetscCall(
      MultiplyPanel(chain, PetscMin(PANEL, columns - j), in + (size_t)j * ldx, ldx, out + (size_t)j * ldy, ldy));
  PetscCall(MatDenseRestoreArrayWrite(Y, &out));
  PetscCall(MatDenseRestoreArrayRead(X, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Optional. It lets the user choose -st_pc_type jacobi. */
static PetscErrorCode GetDiagonal(Mat H, Vec d)
{
  Chain       *chain;
  PetscScalar *out;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(H, &chain));
  PetscCall(VecGetArrayWrite(d, &out));
  for (PetscInt i = 0; i < chain->rows; i++) out[i] = chain->diagonal[i];
  PetscCall(VecRestoreArrayWrite(d, &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Mat H)
{
  Chain *chain;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(H, &chain));
  PetscCall(PetscSFDestroy(&chain->ghosts));
  PetscCallMPI(MPI_Type_free(&chain->panel_row));
  PetscCall(PetscFree2(chain->states, chain->diagonal));
  PetscCall(PetscFree(chain->remote));
  PetscCall(PetscFree(chain->panel));
  PetscCall(PetscFree(chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the entries in other ranks' columns, and lists their columns unless `columns` is NULL. */
static PetscInt ListRemote(const Chain *chain, PetscInt *columns)
{
  PetscInt total = 0, others[MAX_SPINS + 1];

  for (PetscInt i = 0; i < chain->rows; i++) {
    const PetscInt count = SpinExchanges(&chain->model, chain->states[i], chain->first + i, others);

    for (PetscInt k = 0; k < count; k++) {
      if (IsLocal(chain, others[k])) continue;
      if (columns) columns[total] = others[k];
      total++;
    }
  }
  return total;
}

/* Decides once which rows of the other ranks this one needs. */
static PetscErrorCode PlanGhosts(MPI_Comm comm, PetscLayout layout, Chain *chain)
{
  const PetscInt entries = ListRemote(chain, NULL);
  PetscInt       count   = entries, *needed;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(entries, &chain->remote));
  PetscCall(PetscMalloc1(entries, &needed));
  ListRemote(chain, chain->remote);
  PetscCall(PetscArraycpy(needed, chain->remote, entries));
  PetscCall(PetscSortRemoveDupsInt(&count, needed));
  for (PetscInt k = 0; k < entries; k++) PetscCall(PetscFindInt(chain->remote[k], count, needed, &chain->remote[k]));
  PetscCall(PetscSFCreate(comm, &chain->ghosts));
  PetscCall(PetscSFSetGraphLayout(chain->ghosts, layout, count, NULL, PETSC_COPY_VALUES, needed));
  PetscCall(PetscFree(needed));
  PetscCallMPI(MPI_Type_contiguous(PANEL, MPIU_SCALAR, &chain->panel_row));
  PetscCallMPI(MPI_Type_commit(&chain->panel_row));
  PetscCall(PetscMalloc1(((size_t)chain->rows + count + 1) * PANEL, &chain->panel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelCreateShell(MPI_Comm comm, const Model *model, Mat *H)
{
  Chain      *chain;
  PetscLayout layout;

  PetscFunctionBeginUser;
  PetscCheck(model->is_chain, comm, PETSC_ERR_USER_INPUT, "only the heisenberg model has a matrix-free form");
  PetscCall(PetscNew(&chain));
  chain->model = *model;
  PetscCall(MatCreateShell(comm, PETSC_DECIDE, PETSC_DECIDE, model->order, model->order, chain, H));
  PetscCall(MatGetOwnershipRange(*H, &chain->first, NULL));
  PetscCall(MatGetLocalSize(*H, &chain->rows, NULL));
  PetscCall(PetscMalloc2(chain->rows, &chain->states, chain->rows, &chain->diagonal));
  for (PetscInt i = 0; i < chain->rows; i++) {
    chain->states[i]   = SpinState(model, chain->first + i);
    chain->diagonal[i] = SpinEnergy(model, chain->states[i]);
  }
  PetscCall(MatGetLayouts(*H, &layout, NULL));
  PetscCall(PlanGhosts(comm, layout, chain));

  PetscCall(MatShellSetOperation(*H, MATOP_MULT, (MJDFunction)MultiplyVector));
  PetscCall(MatShellSetOperation(*H, MATOP_MULT_TRANSPOSE, (MJDFunction)MultiplyVector)); /* H is symmetric */
  PetscCall(MatShellSetOperation(*H, MATOP_GET_DIAGONAL, (MJDFunction)GetDiagonal));
  PetscCall(MatShellSetOperation(*H, MATOP_DESTROY, (MJDFunction)Destroy));
  /* MATDENSE stands for the sequential and the parallel type. */
  PetscCall(MatShellSetMatProductOperation(*H, MATPRODUCT_AB, NULL, MultiplyBlock, NULL, MATDENSE, MATDENSE));
  PetscCall(MatSetOption(*H, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetOption(*H, MAT_HERMITIAN, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
