/* The EPS type. It translates between SLEPc and the solver, and knows nothing of how a solve runs. */
#ifndef MJD_MJDIMPL_H
#define MJD_MJDIMPL_H

#include <slepc/private/epsimpl.h>
#include "driver/sets/sets.h"
#include "driver/similarity.h"

#define PCMJDAUTO "mjdauto" /* marks the ST's PC as left to us */

/* What we wrote into the EPS and the ST, so that the next set-up does not take it for the user's choice */
typedef struct {
  PetscInt      ncv, mpd, max_it;
  PetscBool     st_type, pc_type, matmode;
  PetscObjectId ksp;     /* the one whose limits bear our marks, or 0 */
  EPSBalance    balance; /* the user's, hidden from SLEPc from the set-up to the solve */
} MJDDefaults;

typedef struct {
  MJDSettings settings;
  PetscBool   certify, nonzero;
  PetscInt    partitions;
  PetscInt    threads;
  MJDDefaults defaults;

  /* What a request refers to */
  MJDPencil         pencil;
  MJDPreconditioner K[MJD_PRECONDITIONERS];
  BV                start;     /* the deflation space, then the initial vectors */
  PC                solver_pc; /* the ST's KSP as a preconditioner */

  MJDSolver     *solver;
  MJDSets       *sets;       /* in its place, if more is asked than the nev best pairs */
  MJDReciprocal *reciprocal; /* while a buckling problem is solved */
  MJDResult      result;
  MJDAttempts    attempts;
  char           warning[MJD_LINE];
  MJDEvidence    evidence;
  MJDRecycled    recycled;
  PetscInt       cores;        /* the default for the threads, or 0 until a solve needs it */
  PetscInt       threads_used; /* by the last solve */
  PetscInt       published;    /* the length of the EPS's arrays of eigenvalues */
  PetscBool      warned;       /* of a slow route, in this solve */
  PetscLogDouble began, shown;
} EPS_MJD;

static inline EPS_MJD *MJDData(EPS eps)
{
  return eps->data;
}

extern const char *const MJDPrecisionNames[], *const MJDKernelNames[];

/* options.c */
PetscErrorCode EPSSetFromOptions_MJD(EPS eps, MJDOptionItems PetscOptionsObject);

/* solve.c */
PetscErrorCode EPSSolve_MJD(EPS eps);
PetscErrorCode EPSComputeVectors_MJD(EPS eps);

/* setup.c */
PetscErrorCode EPSSetUp_MJD(EPS eps);

/* request.c */
PetscErrorCode EPSSetUpSort_MJD(EPS eps);
PetscErrorCode MJDDescribe(EPS eps);
PetscErrorCode MJDReadOptions(EPS eps, MJDOptions *options);
PetscErrorCode MJDMakeRequest(EPS eps, MJDRequest *request);

/* selection.c */
PetscErrorCode MJDReadSelection(EPS eps, MJDSetOptions *options);
PetscErrorCode MJDCheckSelection(EPS eps);
PetscBool      MJDHasThreshold(EPS eps);

/* transform.c */
PetscErrorCode PCCreate_MJDAuto(PC pc);
PetscErrorCode EPSSetDefaultST_MJD(EPS eps);
PetscErrorCode MJDPrepareST(EPS eps);
PetscErrorCode MJDWithdrawDefaults(EPS eps);
PetscErrorCode MJDReadST(EPS eps, MJDOptions *options);
PetscErrorCode MJDTakeSolver(EPS eps, MJDRequest *request);
PetscErrorCode MJDTransformValues(EPS eps, PetscInt count);
PetscErrorCode MJDIsInverting(ST st, PetscBool *inverting);

/* report.c */
PetscErrorCode MJDPublishRoom(EPS eps, PetscInt count);
PetscErrorCode MJDPublish(EPS eps, const MJDStatus *status);
PetscErrorCode MJDShowProgress(EPS eps, const MJDStatus *status, PetscBool last);
PetscErrorCode MJDShowFactoring(EPS eps, PetscReal share_done);
PetscErrorCode MJDShowDiagnosis(EPS eps);
PetscErrorCode EPSView_MJD(EPS eps, PetscViewer viewer);

#endif
