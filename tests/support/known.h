/* Random sparse problems whose finite eigenvalues are known in closed form. Every rank holds them whole. */
#ifndef TESTS_KNOWN_H
#define TESTS_KNOWN_H

#include "sparse.h"

typedef enum {
  FAMILY_DIFFERENCES, /* a grid's Laplacian, with a drift if it need not be Hermitian */
  FAMILY_NULL_SPACE,  /* G G^T on a grid's edges: the Laplacian's values, and zero for half the order or more */
  FAMILY_ELEMENTS,    /* with a consistent mass; needs a B */
  FAMILY_ROTATING,    /* two species that turn into each other: conjugate pairs; not Hermitian */
  FAMILY_COUNT
} Family;

/* The counts are of unknowns that are added to the family's own. Light and tied ones need a B. */
typedef struct {
  Family    family;
  PetscBool hermitian, generalized, mixed; /* mixing changes the basis; not for a Hermitian A without B */
  PetscInt  axes, sides[3];
  PetscInt  light, tied, penalized; /* each tied unknown comes with its multiplier */
  PetscReal light_mass, penalty;
} Recipe;

typedef struct {
  Complex   value;
  PetscReal blur; /* how far the rounding of the entries may have moved it */
} Exact;

/* Entries other than penalties and light masses are of order 1. */
typedef struct {
  PetscInt n, count;
  Mat      A, B; /* B is the identity in a standard problem */
  Exact   *exact;
} Known;

/* The order without the added unknowns */
PetscInt FamilyOrder(const Recipe *recipe);

PetscErrorCode KnownCreate(const Recipe *recipe, Known *known);
PetscErrorCode KnownDestroy(Known *known);

#endif
