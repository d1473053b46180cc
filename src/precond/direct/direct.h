/*
   A complete factor of A - shift B, in single precision if asked: an approximate inverse that takes a block.

   A and B are assembled SeqAIJ or MPIAIJ matrices with the same layout, and a NULL B is the identity.
   Every function is collective and gives the same answer on each rank. docs/factor.md has the method.
*/
#ifndef MJD_DIRECT_H
#define MJD_DIRECT_H

#include "common.h"

/* For the whole job. Flops and entries are PETSC_MAX_REAL if memory did not suffice to find them. */
typedef struct {
  PetscReal flops;             /* real operations of the factorization */
  PetscReal entries;           /* scalars in the factor */
  PetscReal diameter;          /* of the matrix's graph, which only a rough forecast finds */
  PetscReal bytes[2], peak[2]; /* of a rank, to hold the factor and to make it: in double precision, and in single */
} MJDForecast;

typedef enum {
  MJD_FACTORED,
  MJD_FACTOR_SINGULAR,
  MJD_FACTOR_TOO_LARGE, /* for the budget, or an allocation failed */
  MJD_FACTOR_INTERRUPTED,
  MJD_FACTOR_FAILED
} MJDFactorStatus;

typedef struct {
  MJDFactorStatus status;
  PetscBool       single;   /* the precision that was used */
  PetscReal       bytes;    /* of the factor, the most on a rank; if too large, what it would have taken to make */
  PetscInt        negative; /* negative pivots, or -1 unless the matrix is Hermitian and no pivot was null */
  PetscInt        null;     /* null pivots, which were replaced by tiny ones */
  const char     *solver, *ordering;
  PetscReal on_disk; /* bytes of a factor that is out of core, the most on a rank; `bytes` is then its workspace */
} MJDFactorOutcome;

typedef struct _n_MJDDirect *MJDDirect; /* NOLINT(bugprone-reserved-identifier): PETSc's form of a handle */

/* The bytes that one rank may use, the least over the ranks */
PetscErrorCode MJDMemoryShare(MPI_Comm comm, PetscReal *bytes);

/* The owner lends its communicator, options and PetscInfo(). It is not referenced, and must outlive the factor. */
PetscErrorCode MJDDirectCreate(PetscObject owner, MJDDirect *d);
PetscErrorCode MJDDirectDestroy(MJDDirect *d);

/* Drops the factor and its analysis. */
PetscErrorCode MJDDirectDropFactor(MJDDirect d);

/* The same, and leaves the later ones to the next sparse solver in line, if there is one. */
PetscErrorCode MJDDirectChangeSolver(MJDDirect d, PetscBool *changed);

/* Refuses a folder that cannot take a factor, and any folder in a build that cannot keep one out of core. */
PetscErrorCode MJDDirectCheckScratch(MPI_Comm comm, const char *folder);

/* Where later factors that exceed their budget go, or NULL. The name is borrowed. Not collective. */
void MJDDirectSetScratch(MJDDirect d, const char *folder);

/* Whether A and B are Hermitian. Real values need no such promise to be found symmetric. Not collective. */
void MJDDirectSetHermitian(MJDDirect d, PetscBool hermitian);

/*
   `show` is called on every rank: with 0 before the analysis and each attempt to factor, with 1 at the end, and on one
   rank now and then in between. There it may return PETSC_ERR_SIG, without raising it, to interrupt the work.
*/
PetscErrorCode MJDDirectSetProgress(MJDDirect d, PetscErrorCode (*show)(void *context, PetscReal share_done),
                                    void     *context);

/* A rough forecast for the price of some tens of products. `symmetric` asks for the cost of L D L^T, not of L U. */
PetscErrorCode MJDDirectEstimate(MJDDirect d, Mat A, Mat B, PetscBool symmetric, MJDForecast *f);

/* Orders the unknowns and counts the cost. With the pattern of the last call it is cheap, and keeps the factor. */
PetscErrorCode MJDDirectAnalyse(MJDDirect d, Mat A, Mat B, MJDForecast *f);

/* Replaces the factor, within `budget` bytes on a rank. Unless the status is MJD_FACTORED, none is left. */
PetscErrorCode MJDDirectFactor(MJDDirect d, Mat A, Mat B, PetscScalar shift, PetscBool single, PetscReal budget,
                               MJDFactorOutcome *o);

/* Whether there is a factor to solve with. Not collective. */
PetscBool MJDDirectHasFactor(MJDDirect d);

/* Y = (A - shift B)^-1 X, or the same with the adjoint. The arrays hold the local rows by columns, and may be one. */
PetscErrorCode MJDDirectSolve(MJDDirect d, PetscBool adjoint, PetscInt columns, const PetscScalar *X, PetscInt ldx,
                              PetscScalar *Y, PetscInt ldy);

#endif
