/* Model eigenproblems, whose matrices do not depend on the number of ranks. */
#ifndef MJD_MODELS_H
#define MJD_MODELS_H

#include <petscmat.h>

#define MODEL_NAMES "anderson, absorbing, heisenberg, laplacian, convection, brusselator, elements, maxwell, elastic"

enum {
  MODEL_MAX_SIZES = 3
};

typedef struct {
  const struct ModelKind *kind;
  PetscInt                dimensions, size[MODEL_MAX_SIZES];
  PetscInt                order, row_length; /* rows, and the most entries in one */
  PetscBool               is_pencil, is_random, is_chain;
  PetscReal               disorder; /* of a random model; this and the seed may be changed before the assembly */
  PetscInt                seed;
} Model;

/* One size gives a cube (a square for brusselator, the number of spins for heisenberg); several give the sides of a
   box. */
PetscErrorCode ModelSelect(MPI_Comm comm, const char *name, PetscInt count, const PetscInt sizes[], Model *model);
/* Makes AIJ matrices. B becomes NULL unless the model is a pencil. */
PetscErrorCode ModelAssemble(MPI_Comm comm, const Model *model, Mat *A, Mat *B);
/* The spin chain as a shell, which stores no entry off the diagonal. */
PetscErrorCode ModelCreateShell(MPI_Comm comm, const Model *model, Mat *H);

#endif
