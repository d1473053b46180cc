/* Sparse pencils made of one chain for each axis, whose eigenvalues follow from those of the chains. */
#ifndef TESTS_LATTICE_H
#define TESTS_LATTICE_H

#include "sparse.h"

/* L is the Kronecker sum of the chains, and G the gradient from the nodes to the edges, so that L = G^T G. */
typedef enum {
  LATTICE_DIFFERENCES, /* L */
  LATTICE_ELEMENTS,    /* L with a consistent mass */
  LATTICE_DISORDER,    /* L with a random potential along each axis */
  LATTICE_SPINS,       /* L on a hypercube, which has no small separator */
  LATTICE_EDGES,       /* G G^T: the eigenvalues of L, and a null space of half the order or more */
  LATTICE_FLAT_BAND,   /* [0 G; G^T 0]: their square roots with both signs, and that null space between them */
  LATTICE_BUCKLING,    /* A = L^2, and an indefinite B that compresses the first axis and stretches the others */
  LATTICE_SWAPPED,     /* the same with A and B exchanged */
  LATTICE_KINDS
} LatticeKind;

typedef enum {
  BOUNDARY_FIXED,
  BOUNDARY_FREE,
  BOUNDARY_PERIODIC,
  BOUNDARIES
} Boundary;

extern const char *const lattice_names[LATTICE_KINDS], *const boundary_names[BOUNDARIES];

#define MOST_AXES 16

/* Only differences and elements may have other than fixed ends, and only differences that are not free a drift. */
typedef struct {
  LatticeKind kind;
  Boundary    boundary;
  PetscInt    axes, sides[MOST_AXES];
  PetscBool   isotropic; /* all axes have the same weight, which gives multiple eigenvalues */
  PetscReal   drift;     /* in [0, 1): the neighbours of a node are coupled by 1 + drift and 1 - drift */
} LatticeShape;

typedef struct {
  PetscInt  n;
  Mat       A, B; /* B is the identity where the kind has no other */
  Complex  *values;
  PetscReal least; /* a lower bound on the eigenvalues of B, or of A if B is indefinite */
} Lattice;

PetscInt       LatticeOrder(const LatticeShape *shape);
PetscErrorCode LatticeCreate(const LatticeShape *shape, Lattice *lattice);
PetscErrorCode LatticeDestroy(Lattice *lattice);

#endif
