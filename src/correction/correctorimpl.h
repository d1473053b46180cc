/* What the kinds of correction share with the shell that runs them. */
#ifndef MJD_CORRECTORIMPL_H
#define MJD_CORRECTORIMPL_H

#include "correction/block.h"
#include "correction/projected.h"

typedef struct {
  const char *name;          /* of the inner solver, or NULL for the type of its KSP */
  PetscBool   reads_vectors; /* it reads U while it writes the corrections, so they cannot share memory */
  PetscBool   reads_shifts;  /* its operator is built from the tasks' shifts */
  PetscErrorCode (*setup)(MJDCorrector *corrector);
  PetscErrorCode (*apply)(MJDCorrector *corrector, Mat R, Mat T);      /* also fills in the outcome */
  PetscInt (*outputs)(const MJDCorrector *corrector);                  /* corrections for each pair; NULL means one */
  PetscErrorCode (*release)(MJDCorrector *corrector);                  /* may be NULL */
  PetscErrorCode (*view)(MJDCorrector *corrector, PetscViewer viewer); /* NULL shows the KSP, if there is one */
} MJDCorrectorOps;

struct MJDCorrector {
  const MJDCorrectorOps *ops; /* NULL before the first set-up */
  MJDCorrectorSettings   settings;
  MJDMethod              method;
  const MJDKernels      *kernels; /* NULL if the matrix cannot be packed */
  MJDPreconditioner     *K;
  PetscInt               restart; /* of GMRES */
  MJDEffort              effort;
  MJDInnerOutcome        outcome;

  const char    *shortcut; /* the set-up names what it runs in place of the projected operator, if anything */
  PC             pc;       /* the shell */
  KSP            ksp;      /* the inner solver, or NULL */
  MJDEquation    equation;
  MJDProjected   projected;
  MJDBlockSolver block;
  Vec            b, x; /* of one task's equation */

  /* While the ST's KSP is the inner solver, its own PC and limits wait here. */
  struct {
    PC        pc;
    PetscReal rtol;
    PetscInt  max_it;
  } displaced;
};

extern const MJDCorrectorOps MJDKrylovCorrection, MJDUserCorrection, MJDExactCorrection, MJDGCRCorrection,
  MJDInverseCorrection, MJDChebyshevCorrection, MJDLeastSquaresCorrection;

/* ksp.c */
PetscErrorCode MJDCreateInnerKSP(MJDCorrector *corrector, PC pc);
PetscErrorCode MJDUseKrylovType(MJDCorrector *corrector, KSPType type, PetscBool reorthogonalize);
PetscErrorCode MJDSolveTask(MJDCorrector *corrector, Mat R, const MJDTask *task, PetscReal rtol, PetscInt steps,
                            PetscReal *norm);
PetscErrorCode MJDStoreTask(MJDCorrector *corrector, PetscReal norm, Mat T);

/* block.c */
PetscErrorCode MJDUseBlockMethod(MJDCorrector *corrector, MJDBlockMethod method);
PetscErrorCode MJDSolveBlock(MJDCorrector *corrector, PetscInt steps, Mat R, Mat T);

/* inverse.c */
PetscErrorCode MJDPurify(MJDPreconditioner *K, PetscInt times, PetscInt count, MJDColumns X);

#endif
