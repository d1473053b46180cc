/* One problem with its matrices and its solver. */
#ifndef TESTS_TRIAL_H
#define TESTS_TRIAL_H

#include <slepcmjd.h>
#include "expect.h"
#include "storage.h"

typedef struct {
  MPI_Comm comm;
  Pencil   pencil;
  Spectrum spectrum; /* computed when first needed */
  Mat      A, B;
  EPS      eps;
  PetscInt deflated;                    /* how many of the best eigenvalues the solver was told to leave out */
  PetscReal (*user_key)(Complex value); /* under EPS_WHICH_USER: smaller is better, with a slope of at most 1 */
} Trial;

/* Makes these the current options, with the command line's on top. NULL goes back to the command line alone. */
PetscErrorCode UseOptions(const char *options);

/* The model of the current options (models.h), stored as -storage says, in an mjd solver set from them. */
PetscErrorCode TrialCreate(MPI_Comm comm, Trial *trial);
PetscErrorCode TrialDestroy(Trial *trial);

/* Stores trial->pencil anew and hands it to the solver, which is created if there is none. */
PetscErrorCode TrialLoad(Trial *trial);

/* Replaces the problem by the one that the options name, and keeps the solver. */
PetscErrorCode TrialReplace(Trial *trial, const char *options);

/* Builds the preconditioner from an assembled A - target B, whatever the storage of A. */
PetscErrorCode TrialSetPreconditionerMatrix(Trial *trial);
PetscErrorCode TrialGetPC(const Trial *trial, PC *pc);
PetscErrorCode TrialSetStart(Trial *trial, const PetscScalar *entries);
PetscErrorCode TrialGetValue(const Trial *trial, PetscInt i, Complex *value);

/* The first `count` eigenvectors, for VecDestroyVecs. */
PetscErrorCode TrialGetVectors(const Trial *trial, PetscInt count, Vec **vectors);

#endif
