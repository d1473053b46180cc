/*
   The correction step: a PCSHELL whose PCMatApply() turns a block of residuals into corrections.

   Each kind of correction is one file behind this interface:

     ksp.c         a KSP of PETSc's on the projected operator of equation.c, one pair at a time
     exact.c       the same with a factorization at every shift, and iterative refinement
     gcr.c         the same operator on a whole block, under a preconditioner that is nearly its inverse
     inverse.c     no inner steps: the closed form that the equation has if the preconditioner is exact
     chebyshev.c   a polynomial filter in place of the inverse of the operator
     cgls.c        conjugate gradients on the least-squares problem behind a squared equation
*/
#ifndef MJD_CORRECTOR_H
#define MJD_CORRECTOR_H

#include "matrix/kernels/kernels.h"
#include "precond/preconditioner.h"

typedef struct MJDCorrector    MJDCorrector;
typedef struct MJDFilterMatrix MJDFilterMatrix; /* a filter's packed copy of the pencil, between two solves */

/* What holds for a corrector's whole life */
typedef struct {
  PetscObject owner; /* lends its options and its name in -info */
  MJDPencil  *pencil;
  KSP         user;     /* the ST's, or NULL */
  const char *prefix;   /* of the inner KSP's options after the owner's, if there is no KSP of the user's */
  PetscBool   named;    /* the user chose the equation, so no projector may be left out */
  PetscBool   rankone;  /* a rank-one term replaces the projectors of the squared equation */
  PetscReal   tikhonov; /* h, scaled as A is */
} MJDCorrectorSettings;

/* I - X Y^H over the first `count` columns */
typedef struct {
  BV       X, Y;
  PetscInt count;
} MJDDeflation;

/* The approximate eigenpairs to correct. All of it is borrowed for one call. */
typedef struct {
  BV             U, Z, R;     /* the vectors; B U, deflated, or U itself without B; the residuals */
  MJDDeflation   right, left; /* of the locked vectors, and of their images */
  const MJDTask *tasks;
  PetscInt       count;
} MJDCorrectionBlock;

/* What the inner solves may take */
typedef struct {
  PetscInt  steps;  /* of a Krylov solve */
  PetscBool purify; /* the corrections are multiplied by (K^-1 B)^MJD_PURIFICATIONS */
} MJDEffort;

/* What the last inner solves did */
typedef struct {
  PetscInt  limit;    /* on their steps; for a filter, its degree */
  PetscReal attained; /* the factor by which the first task's residual fell, or 0 if that is not known */
  PetscBool cut;      /* the limit ended one of them */
} MJDInnerOutcome;

/* For the summary of a solve. The strings are borrowed. */
typedef struct {
  const char *inner, *preconditioner, *kernel;
  const char *shortcut; /* what runs in place of the projected operator, or NULL if the equation runs as written */
  PetscBool   kept;     /* the preconditioner is an earlier solve's */
  PetscBool   single;   /* it or the kernels work in single precision */
} MJDCorrectorSummary;

/* The life cycle. The functions that end it accept NULL. */
PetscErrorCode MJDCorrectorCreate(MJDCorrectorSettings settings, MJDCorrector **corrector);
PetscErrorCode MJDCorrectorSetUp(MJDCorrector *corrector, MJDMethod method, const MJDKernels *kernels,
                                 MJDPreconditioner *K, PetscInt restart);
PetscErrorCode MJDCorrectorRelease(MJDCorrector *corrector);
PetscErrorCode MJDCorrectorDestroy(MJDCorrector **corrector);

/* What the kind declares */
MJDMethod MJDCorrectorMethod(const MJDCorrector *corrector);
PetscBool MJDCorrectorIsFilter(const MJDCorrector *corrector);
PetscBool MJDCorrectorReadsVectors(const MJDCorrector *corrector);
PetscInt  MJDCorrectorOutputs(const MJDCorrector *corrector);

/* In each iteration */
void           MJDCorrectorSetEffort(MJDCorrector *corrector, MJDEffort effort);
PetscErrorCode MJDCorrectorSetFilter(MJDCorrector *corrector, MJDFilter filter);
PetscErrorCode MJDCorrectorApply(MJDCorrector *corrector, const MJDCorrectionBlock *block, MJDSlice T, MJDSlice second);
MJDInnerOutcome MJDCorrectorOutcome(const MJDCorrector *corrector);
void            MJDCorrectorClearCut(MJDCorrector *corrector);

/* For a new basis */
PetscErrorCode MJDCorrectorPrepareStart(MJDCorrector *corrector, BV T, PetscInt columns);
PetscErrorCode MJDCorrectorPurge(MJDCorrector *corrector, BV X, PetscInt columns);

/* For people */
PetscObject    MJDCorrectorOwner(const MJDCorrector *corrector);
PetscErrorCode MJDCorrectorSummarize(const MJDCorrector *corrector, MJDCorrectorSummary *summary);
PetscErrorCode MJDCorrectorView(const MJDCorrector *corrector, PetscViewer viewer);

/* chebyshev.c: the matrix that a filter has packed */
Vec            MJDCorrectorLumpedWeights(const MJDCorrector *corrector);
PetscErrorCode MJDCorrectorExportMatrix(MJDCorrector *corrector, MJDFilterMatrix **matrix);
void           MJDCorrectorImportMatrix(MJDCorrector *corrector, MJDFilterMatrix *matrix);
PetscErrorCode MJDFilterMatrixDestroy(MJDFilterMatrix **matrix);

#endif
