/* Model eigenproblems, as AIJ matrices that do not depend on the number of ranks. models.c needs only PETSc. */
#ifndef MJD_MODELS_H
#define MJD_MODELS_H

#include <petscmat.h>

#define MODEL_NAMES "anderson, absorbing, heisenberg, laplacian, convection, brusselator, elements"

enum {
  MODEL_MAX_SIZES = 3
};

typedef struct {
  const struct ModelKind *kind;
  PetscInt                dimensions, size[MODEL_MAX_SIZES];
  PetscInt                order, row_length; /* rows, and the most entries in one */
  PetscBool               is_pencil, is_random;
  PetscReal               disorder; /* of a random model; this and the seed may be changed before the assembly */
  PetscInt                seed;
} Model;

/* One size gives a cube (a square for brusselator, the number of spins for heisenberg); several give the sides of a
   box. */
PetscErrorCode ModelSelect(MPI_Comm comm, const char *name, PetscInt count, const PetscInt sizes[], Model *model);
/* B becomes NULL unless the model is a pencil. */
PetscErrorCode ModelAssemble(MPI_Comm comm, const Model *model, Mat *A, Mat *B);

#endif
