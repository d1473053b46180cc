/*
   SLEPc eigensolver: "mjd"

   Method: modified Jacobi-Davidson

   Algorithm:

       A Davidson iteration whose corrections solve a least-squares problem, so that their operator
       is the squared projected one. davidson/iterate.c has the loop; this file has the life cycle.

   References:

       [1] M. Ravibabu, "A modification of the Jacobi-Davidson method".
*/
#include "eps/abi.h"
#include "eps/mjdimpl.h"
#include "correction/block.h"
#include "precond/direct/solver.h"
#include "precond/multilevel/multilevel.h"

static PetscBool initialized;

static PetscErrorCode FinalizePackage(void)
{
  PetscFunctionBegin;
  initialized = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What cannot be done in EPSMJDRegister(), which may run before SLEPc is initialized */
static PetscErrorCode InitializePackage(void)
{
  const struct {
    const char    *name;
    PetscLogEvent *event;
  } events[] = {
    {"MJDSurvey", &MJD_Survey},
    {"MJDExtract", &MJD_Extract},
    {"MJDResiduals", &MJD_Residuals},
    {"MJDRestart", &MJD_Restart},
    {"MJDExpand", &MJD_Expand},
    {"MJDVerify", &MJD_Verify},
    {"MJDCorrect", &MJD_Correct},
    {"MJDOperator", &MJD_Operator},
    {"MJDFactor", &MJD_Factor},
    {"MJDInvert", &MJD_Invert},
    {"MJDPack", &MJD_Pack},
    {"MJDChebyshev", &MJD_Chebyshev},
    {"MJDLeastSquares", &MJD_LeastSquares},
  };

  PetscFunctionBegin;
  if (initialized) PetscFunctionReturn(PETSC_SUCCESS);
  initialized = PETSC_TRUE;
  PetscCall(KSPRegister(KSPMJDBLOCK, KSPCreate_MJDBlock));
  PetscCall(PCRegister(PCMJDAUTO, PCCreate_MJDAuto));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(events); k++)
    PetscCall(PetscLogEventRegister(events[k].name, EPS_CLASSID, events[k].event));
  PetscCall(PetscRegisterFinalize(FinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSReset_MJD(EPS eps)
{
  EPS_MJD *mjd = eps->data;

  PetscFunctionBegin;
  PetscCall(MJDSolverDestroy(&mjd->solver));
  PetscCall(MJDSetsDestroy(&mjd->sets));
  PetscCall(MJDReciprocalDestroy(&mjd->reciprocal));
  PetscCall(BVDestroy(&mjd->start));
  PetscCall(MJDRecycledClear(&mjd->recycled));
  PetscCall(PCDestroy(&mjd->solver_pc));
  PetscCall(MJDPencilRelease(&mjd->pencil));
  for (int kind = 0; kind < MJD_PRECONDITIONERS; kind++) PetscCall(MJDPreconditionerDestroy(&mjd->K[kind]));
  PetscCall(BVDestroy(&MJDData(eps)->result.vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* EPSSetType() calls this without a reset, and hands the EPS to the next type as we leave it. */
static PetscErrorCode EPSDestroy_MJD(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(EPSReset_MJD(eps));
  PetscCall(MJDResultClear(&MJDData(eps)->result));
  PetscCall(MJDWithdrawDefaults(eps));
  if (eps->ds) PetscCall(DSReset(eps->ds));
  eps->categ = EPS_CATEGORY_KRYLOV;
  PetscCall(PetscFree(MJDData(eps)->settings.scratch));
  PetscCall(PetscFree(eps->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The result is never transformed, whatever the ST. */
static PetscErrorCode EPSBackTransform_MJD(PETSC_UNUSED EPS eps)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode EPSCreate_MJD(EPS eps)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(InitializePackage());
  PetscCall(PetscNew(&mjd));
  mjd->settings   = MJD_UNSET_SETTINGS;
  mjd->partitions = PETSC_DECIDE;
  mjd->threads    = PETSC_DECIDE;
  MJDPreconditionersInit((PetscObject)eps, &mjd->pencil, mjd->K);

  eps->data                = mjd;
  eps->useds               = PETSC_TRUE;
  eps->categ               = EPS_CATEGORY_PRECOND;
  eps->ops->setfromoptions = EPSSetFromOptions_MJD;
  eps->ops->setdefaultst   = EPSSetDefaultST_MJD;
  eps->ops->setup          = EPSSetUp_MJD;
  eps->ops->setupsort      = EPSSetUpSort_MJD;
  eps->ops->solve          = EPSSolve_MJD;
  eps->ops->backtransform  = EPSBackTransform_MJD;
  eps->ops->computevectors = EPSComputeVectors_MJD;
  eps->ops->view           = EPSView_MJD;
  eps->ops->reset          = EPSReset_MJD;
  eps->ops->destroy        = EPSDestroy_MJD;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
   EPSMJDRegister - Makes the type EPSMJD known to SLEPc, and the preconditioner "mjdmultilevel" to PETSc.

   Not Collective

   Note:
   A linked program calls it once, after `SlepcInitialize()`. Loading the library with -dll_append calls it too.

   Level: beginner

.seealso: `EPSMJD`, `EPSSetType()`, `EPSRegister()`
@*/
PetscErrorCode EPSMJDRegister(void)
{
  const PetscErrorCode mismatch = MJDCheckLibraries();

  if (mismatch) return mismatch;
  PetscFunctionBegin;
  PetscCall(EPSRegister(EPSMJD, EPSCreate_MJD));
  PetscCall(PCRegister(PCMJDMULTILEVEL, PCCreate_MJDMultilevel));
  PetscCall(MJDRegisterMatSolver());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc derives this name from that of the library's file. */
SLEPCMJD_EXTERN PetscErrorCode PetscDLLibraryRegister_slepcmjd(void);
PetscErrorCode                 PetscDLLibraryRegister_slepcmjd(void)
{
  return EPSMJDRegister();
}
