/*
   Seeded problems that invite a solver to miss an eigenvalue. Each is a lattice (lattice.h) and a small part whose
   eigenvalues are planted where the wanted set ends. Plane rotations may join the two, and shears make them non-normal.
   A trap is a function of its number and of the scalar type alone.
*/
#ifndef TESTS_TRAP_H
#define TESTS_TRAP_H

#include "lattice.h"
#include "storage.h"

#define MOST_PLANTED 700

typedef enum {
  TRAP_PLAIN,    /* nothing planted */
  TRAP_COPIES,   /* a multiple eigenvalue at the edge of the wanted set, and a few just before it */
  TRAP_TIES,     /* nearly equal ranks across that edge, on both sides of a target */
  TRAP_PART,     /* some of the wanted eigenvalues belong to a small part */
  TRAP_SWEEP,    /* warm solves, between which that part's eigenvalues cross the edge */
  TRAP_INTERVAL, /* ends on, beside and far from eigenvalues */
  TRAP_KINDS
} TrapKind;

typedef enum {
  SYMMETRY_HERMITIAN,
  SYMMETRY_INDEFINITE, /* Hermitian, with a definite A and an indefinite B */
  SYMMETRY_NONE,
  SYMMETRY_ONE_WAY, /* Hermitian but for a diagonal similarity of many decades */
  SYMMETRIES
} Symmetry;

/* A value that is not real stands for a conjugate pair in a real build. */
typedef struct {
  Complex first, last; /* in the first and the last step of a sweep */
} Planted;

typedef struct {
  PetscInt     number;
  TrapKind     kind;
  Symmetry     symmetry;
  LatticeShape shape;
  Lattice      lattice; /* with the sign and the offset */
  PetscReal    sign, offset, scale;
  PetscBool    generalized, detached, lumped; /* a lumped mass varies from node to node */
  PetscReal    mass;                          /* of the planted part */
  PetscInt     planted_count, steps;
  Planted      planted[MOST_PLANTED];
  PetscReal    creep; /* how far the lattice's eigenvalues move in a step */

  /* The request. The target and the ends are those before the scale. */
  EPSWhich    which;
  Complex     target;
  PetscReal   low, high, tolerance;
  PetscInt    nev;
  Storage     storage;
  const char *options;
  PetscReal   memory;          /* if not 0, the bytes that the solver may spend for each entry of A and B */
  PetscBool   certify, costly; /* a costly trap asks for few pairs */

  char notes[256]; /* what was planted, and where the ends lie */
} Trap;

/* One step of a trap. The solver gets scale D A D and D B D, for the diagonal D of `units`. */
typedef struct {
  PetscInt   n;
  Mat        A, B;
  Complex   *values;
  PetscReal *units;
  PetscReal  condition; /* bounds |error of a value| / |residual of a unit vector|; relative if B is indefinite */
} TrapProblem;

PetscErrorCode TrapDraw(PetscInt number, Trap *trap);
PetscErrorCode TrapDestroy(Trap *trap);
void           TrapDescribe(const Trap *trap, char *text, size_t room);

PetscErrorCode TrapProblemCreate(const Trap *trap, PetscInt step, TrapProblem *problem);
PetscErrorCode TrapProblemDestroy(TrapProblem *problem);

/* Each part of a trap draws from a stream of its own, so that a change in one leaves the others as they are. */
typedef enum {
  STREAM_SHAPE,
  STREAM_LATTICE,
  STREAM_REQUEST,
  STREAM_BASIS,
  STREAMS
} Stream;

static inline void TrapSeed(const Trap *trap, Stream stream)
{
  RandomSeed(STREAMS * (uint64_t)trap->number + stream);
}

#endif
