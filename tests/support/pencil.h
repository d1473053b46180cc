/* A test problem as dense arrays, held whole by every rank, and the pieces it is built from. */
#ifndef TESTS_PENCIL_H
#define TESTS_PENCIL_H

#include <stdint.h>
#include <slepceps.h>
#include "compat.h"

typedef struct {
  PetscInt       n;
  EPSProblemType type;
  PetscScalar   *A, *B; /* column by column; B is NULL in a standard problem */
} Pencil;

#define EntryA(p, i, j) (p)->A[(i) + (j) * (p)->n]
#define EntryB(p, i, j) (p)->B[(i) + (j) * (p)->n]

/* One stream of random numbers, the same on every rank and in every PETSc release. */
void        RandomSeed(uint64_t seed);
PetscReal   RandomReal(PetscReal low, PetscReal high);
PetscInt    RandomInt(PetscInt low, PetscInt high); /* both ends included */
PetscBool   RandomChance(PetscReal probability);
PetscScalar RandomScalar(void); /* each part in [-1, 1] */

/* A = 0 and, for a generalized type, B = I. */
PetscErrorCode PencilCreate(PetscInt n, EPSProblemType type, Pencil *p);
PetscErrorCode PencilDestroy(Pencil *p);
PetscBool      PencilIsHermitian(const Pencil *p); /* EPS_HEP or EPS_GHEP */
void           PencilScale(Pencil *p, PetscReal a, PetscReal b);

/* Changes of basis that keep the eigenvalues and the type. Each layer of random plane rotations
   quadruples the entries of a sparse row. The stretch is diagonal, with factors up to `limit`. */
void PencilRotate(Pencil *p, PetscInt layers);
void PencilStretch(Pencil *p, PetscReal limit);

/* Adds to A the Dirichlet Laplacian of a grid of n points, with central differences for a drift. */
void PencilAddGrid(Pencil *p, const PetscInt sides[3], PetscReal drift);

/* The infinity norm; 1 for NULL, which stands for the identity. */
PetscReal DenseNorm(PetscInt n, const PetscScalar *M);

#endif
