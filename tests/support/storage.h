/* Dense arrays as distributed PETSc objects, and back. */
#ifndef TESTS_STORAGE_H
#define TESTS_STORAGE_H

#include "reference.h"

/* A forward shell has MatMult and nothing else; the other shell also has the transpose. */
typedef enum {
  STORAGE_AIJ,
  STORAGE_DENSE,
  STORAGE_BAIJ,
  STORAGE_SBAIJ,
  STORAGE_SHELL,
  STORAGE_FORWARD_SHELL,
  STORAGE_COUNT
} Storage;

extern const char *const storage_names[STORAGE_COUNT];

/* The context of a shell. */
typedef struct {
  Mat        assembled;
  PetscInt64 products;
  PetscInt64 sound_products; /* if positive, later products hold a NaN in their last entry */
} Shell;

/* With the option -empty_rank, the first of several ranks owns no rows. */
PetscErrorCode StoreMatrix(MPI_Comm comm, PetscInt n, const PetscScalar *entries, Storage storage, Mat *M);
PetscErrorCode StoreVector(Mat M, const PetscScalar *entries, Vec *x);

/* Replaces *M by a shell that owns it. */
PetscErrorCode HideInShell(Storage storage, Mat *M);

/* Overwrites the owned rows of an assembled matrix where `entries` is not zero. */
PetscErrorCode FillMatrix(Mat M, const PetscScalar *entries);

/* whole = re + i im on every rank; im may be NULL. */
PetscErrorCode GatherVector(Vec re, Vec im, Complex *whole);

#endif
