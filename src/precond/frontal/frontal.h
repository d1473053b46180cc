/*
   A multifrontal factorization for one rank, laid out for solves with several columns. docs/factor.md has the method.

   These functions call nothing in PETSc, and running out of memory is an outcome.
*/
#ifndef MJD_FRONTAL_H
#define MJD_FRONTAL_H

#include "precond/direct/directimpl.h"
#include "precond/frontal/entries.h"
#include "precond/frontal/pivots.h"

/* A piece of the memory that holds the panels. Only delayed pivots call for more than one. */
typedef struct MJDChunk {
  struct MJDChunk *older;
  MJDPages         pages;
  size_t           used;
} MJDChunk;

/* One side of the factor */
typedef struct {
  MJDChunk *chunk;
  MJDPanel *first, *last;
  int32_t  *place; /* the pivot that each row of the matrix became, or on side 1 each column */
} MJDFactorSide;

typedef struct {
  MJDTree        tree;
  MJDIsa         isa;
  MJDArithmetic  kind;
  MJDFactorSide  side[2];
  MJDPivotCounts pivots;
  PetscReal      bytes; /* of the factor; if it was too large, the least that it would have taken to make */
  MJDPages       sides; /* the right sides of a solve, by rows */
} MJDFrontal;

/* Hears the share of the work that is done, on the calling thread. It ends the factorization by returning false. */
typedef struct {
  bool (*report)(void *context, PetscReal share_done);
  void *context;
} MJDFrontalMonitor;

/* The bytes of the factor, and the most that are in use while it is made, if no pivot is delayed */
void MJDFrontalPredict(const MJDTree *tree, MJDArithmetic kind, size_t entries, PetscReal *bytes, PetscReal *peak);

/* Replaces the factor by that of an equilibrated matrix with the tree's pattern. It frees the rows as soon as it can. */
MJDFactorStatus MJDFrontalFactor(MJDFrontal *factor, MJDArithmetic kind, MJDRows *rows, PetscReal budget,
                                 MJDFrontalMonitor monitor);
void            MJDFrontalDiscard(MJDFrontal *factor); /* all but the tree */

bool MJDFrontalSolve(MJDFrontal *factor, const MJDSides *sides);

#endif
