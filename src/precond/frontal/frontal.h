/*
   A multifrontal factorization for one rank, laid out for solves with several columns. docs/factor.md has the method.

   These functions call nothing in PETSc, and running out of memory is an outcome.
*/
#ifndef MJD_FRONTAL_H
#define MJD_FRONTAL_H

#include "precond/direct/directimpl.h"
#include "precond/frontal/entries.h"
#include "precond/frontal/pivots.h"
#include "precond/frontal/schedule.h"

/* Memory for the panels that delayed pivots add */
typedef struct MJDChunk {
  struct MJDChunk *older;
  MJDPages         pages;
} MJDChunk;

/* The panels of one branch on one side */
typedef struct {
  MJDPanel *first, *last;
  char     *free; /* where the next one goes */
  size_t    room, bytes;
  MJDChunk *chunk;

  /*
     In a solve the branch works on copies of the rows of other branches, so that threads share none. They lie behind
     the matrix's rows, from `zone` on. The first stays zero, and each other one stands for a row of `origin`.
  */
  int32_t zone, copies, *origin;
} MJDChain;

/* One side of the factor */
typedef struct {
  MJDPages  pages;
  MJDChain *chain; /* of each branch */
  int32_t  *place; /* the pivot that each row of the matrix became, or on side 1 each column */
  int32_t   rows;  /* that a solve works on, with all zones */
} MJDFactorSide;

typedef struct {
  MJDTree        tree;
  MJDIsa         isa;
  MJDArithmetic  kind;
  MJDSchedule    schedule;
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
bool MJDFrontalPredict(const MJDTree *tree, MJDArithmetic kind, size_t entries, PetscReal *bytes, PetscReal *peak);

/* Replaces the factor by that of an equilibrated matrix with the tree's pattern. It frees the rows once it can. */
MJDFactorStatus MJDFrontalFactor(MJDFrontal *factor, MJDArithmetic kind, MJDRows *rows, PetscReal budget,
                                 MJDFrontalMonitor monitor);
void            MJDFrontalDiscard(MJDFrontal *factor); /* all but the tree */

bool MJDFrontalSolve(MJDFrontal *factor, const MJDSides *sides);

#endif
