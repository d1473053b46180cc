/* The public Set and Get functions. */
#include "eps/mjdimpl.h"

/* The settings to change, or NULL for an EPS of another type. The next solve sets up again. */
static PetscErrorCode Writable(EPS eps, MJDSettings **settings)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSMJD, &ours));
  *settings = ours ? &((EPS_MJD *)eps->data)->settings : NULL;
  if (ours) eps->state = EPS_STATE_INITIAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckType(EPS eps)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSMJD, &ours));
  PetscCheck(ours, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_WRONG,
             "This function needs an EPS of type mjd; call EPSSetType() first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores a size, as -1 if it is left to the solver. */
static PetscErrorCode StoreSize(EPS eps, const char *option, PetscInt value, PetscInt least, PetscInt *setting)
{
  const PetscBool unset = value == PETSC_DEFAULT || value == PETSC_DECIDE;

  PetscFunctionBegin;
  PetscCheck(unset || value >= least, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_OUTOFRANGE,
             "%s must be at least %" PetscInt_FMT ", not %" PetscInt_FMT, option, least, value);
  *setting = unset ? PETSC_DECIDE : value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreReal(EPS eps, const char *option, PetscReal value, PetscReal otherwise, PetscReal *setting)
{
  const PetscBool unset = value == (PetscReal)PETSC_DEFAULT || value == (PetscReal)PETSC_DECIDE;

  PetscFunctionBegin;
  PetscCheck(unset || (value >= 0 && MJDFinite(value)), PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_OUTOFRANGE,
             "%s must be finite and not negative, not %g", option, (double)value);
  *setting = unset ? otherwise : value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckChoice(EPS eps, const char *option, int value, int last)
{
  PetscFunctionBegin;
  PetscCheck(value >= 0 && value <= last, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_OUTOFRANGE,
             "%s has no choice number %d; see slepcmjd.h", option, value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetEquation - Chooses the correction equation. One that is chosen is the one that runs.

   Logically Collective. Options Database Key: -eps_mjd_equation
@*/
PetscErrorCode EPSMJDSetEquation(EPS eps, EPSMJDEquation equation)
{
  MJDSettings *settings;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &settings));
  PetscCall(CheckChoice(eps, "-eps_mjd_equation", (int)equation, EPS_MJD_EQUATION_NORMAL));
  if (settings) settings->equation = equation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMJDGetEquation(EPS eps, EPSMJDEquation *equation)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  *equation = MJDData(eps)->settings.equation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetTikhonov - Adds h^2 t to the left side of a squared or normal equation.

   Logically Collective. Options Database Key: -eps_mjd_tikhonov
@*/
PetscErrorCode EPSMJDSetTikhonov(EPS eps, PetscReal h)
{
  MJDSettings *settings;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &settings));
  if (settings) PetscCall(StoreReal(eps, "-eps_mjd_tikhonov", h, 0, &settings->tikhonov));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMJDGetTikhonov(EPS eps, PetscReal *h)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  *h = MJDData(eps)->settings.tikhonov;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetRankOne - Solves the squared equation in its rank-one perturbed form, which has the same solution.

   Logically Collective. Options Database Key: -eps_mjd_rank_one
@*/
PetscErrorCode EPSMJDSetRankOne(EPS eps, PetscBool rankone)
{
  MJDSettings *settings;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &settings));
  if (settings) settings->rankone = rankone;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMJDGetRankOne(EPS eps, PetscBool *rankone)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  *rankone = MJDData(eps)->settings.rankone;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetSimplified - Keeps no subspace: the next vector is u + t. It polishes the pair near the start.

   Logically Collective. Options Database Key: -eps_mjd_simplified
@*/
PetscErrorCode EPSMJDSetSimplified(EPS eps, PetscBool simplified)
{
  MJDSettings *settings;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &settings));
  if (settings) settings->simplified = simplified;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMJDGetSimplified(EPS eps, PetscBool *simplified)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  *simplified = MJDData(eps)->settings.simplified;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetExact - Solves each correction equation by a sparse factorization.

   Logically Collective. Options Database Key: -eps_mjd_exact
@*/
PetscErrorCode EPSMJDSetExact(EPS eps, PetscBool exact)
{
  MJDSettings *settings;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &settings));
  if (settings) settings->exact = exact;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMJDGetExact(EPS eps, PetscBool *exact)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  *exact = MJDData(eps)->settings.exact;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetBlockSize - Sets how many vectors are corrected in an iteration.

   Logically Collective. Options Database Key: -eps_mjd_blocksize
@*/
PetscErrorCode EPSMJDSetBlockSize(EPS eps, PetscInt blocksize)
{
  MJDSettings *settings;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &settings));
  if (settings) PetscCall(StoreSize(eps, "-eps_mjd_blocksize", blocksize, 1, &settings->blocksize));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMJDGetBlockSize(EPS eps, PetscInt *blocksize)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  *blocksize = MJDData(eps)->settings.blocksize;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetRestart - Sets how many current and how many previous vectors a restart keeps.

   Logically Collective. Options Database Key: -eps_mjd_minv, -eps_mjd_plusk
@*/
PetscErrorCode EPSMJDSetRestart(EPS eps, PetscInt minv, PetscInt plusk)
{
  MJDSettings *settings;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &settings));
  if (settings) PetscCall(StoreSize(eps, "-eps_mjd_minv", minv, 1, &settings->minv));
  if (settings) PetscCall(StoreSize(eps, "-eps_mjd_plusk", plusk, 0, &settings->plusk));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMJDGetRestart(EPS eps, PetscInt *minv, PetscInt *plusk)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  if (minv) *minv = MJDData(eps)->settings.minv;
  if (plusk) *plusk = MJDData(eps)->settings.plusk;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetInitialSize - Sets the size of the first basis: the user's vectors, then random ones.

   Logically Collective. Options Database Key: -eps_mjd_initial_size
@*/
PetscErrorCode EPSMJDSetInitialSize(EPS eps, PetscInt initialsize)
{
  MJDSettings *settings;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &settings));
  if (settings) PetscCall(StoreSize(eps, "-eps_mjd_initial_size", initialsize, 1, &settings->initial_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMJDGetInitialSize(EPS eps, PetscInt *initialsize)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  *initialsize = MJDData(eps)->settings.initial_size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetFix - Sets the error estimate below which the shift moves from the target to the approximate eigenvalue.

   Logically Collective. Options Database Key: -eps_mjd_fix
@*/
PetscErrorCode EPSMJDSetFix(EPS eps, PetscReal fix)
{
  MJDSettings *settings;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &settings));
  if (settings) PetscCall(StoreReal(eps, "-eps_mjd_fix", fix, PETSC_DECIDE, &settings->fix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMJDGetFix(EPS eps, PetscReal *fix)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  *fix = MJDData(eps)->settings.fix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetMemory - Sets the most that a rank may spend on a preconditioner of the solver's own, in megabytes.

   Logically Collective. Options Database Key: -eps_mjd_memory
@*/
PetscErrorCode EPSMJDSetMemory(EPS eps, PetscReal megabytes)
{
  MJDSettings *settings;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &settings));
  if (settings) PetscCall(StoreReal(eps, "-eps_mjd_memory", megabytes, PETSC_DECIDE, &settings->memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMJDGetMemory(EPS eps, PetscReal *megabytes)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  *megabytes = MJDData(eps)->settings.memory;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetPrecision - Allows or forbids single precision in the inner solver.

   Logically Collective. Options Database Key: -eps_mjd_precision
@*/
PetscErrorCode EPSMJDSetPrecision(EPS eps, EPSMJDPrecision precision)
{
  MJDSettings *settings;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &settings));
  PetscCall(CheckChoice(eps, "-eps_mjd_precision", (int)precision, EPS_MJD_PRECISION_DOUBLE));
  if (settings) settings->precision = precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMJDGetPrecision(EPS eps, EPSMJDPrecision *precision)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  *precision = MJDData(eps)->settings.precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetKernel - Chooses the instruction set of the block kernels.

   Logically Collective. Options Database Key: -eps_mjd_kernel
@*/
PetscErrorCode EPSMJDSetKernel(EPS eps, EPSMJDKernel kernel)
{
  MJDSettings *settings;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &settings));
  PetscCall(CheckChoice(eps, "-eps_mjd_kernel", (int)kernel, EPS_MJD_KERNEL_AVX512));
  if (settings) settings->kernel = kernel;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMJDGetKernel(EPS eps, EPSMJDKernel *kernel)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  *kernel = MJDData(eps)->settings.kernel;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetMonitorProgress - Shows the pairs found, the residual, the products and the time on standard error.

   Logically Collective. Options Database Key: -eps_mjd_monitor_progress
@*/
PetscErrorCode EPSMJDSetMonitorProgress(EPS eps, PetscBool show)
{
  MJDSettings *settings;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &settings));
  if (settings) settings->progress = show;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMJDGetMonitorProgress(EPS eps, PetscBool *show)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  *show = MJDData(eps)->settings.progress;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetProductCount - Counts the products of A or its adjoint with one vector, in any precision.

   Not Collective
@*/
PetscErrorCode EPSMJDGetProductCount(EPS eps, PetscInt64 *products)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  *products = MJDData(eps)->pencil.products;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetSummary - Tells which equation, extraction, inner solver, kernel and precision ran last.

   Not Collective
@*/
PetscErrorCode EPSMJDGetSummary(EPS eps, const char **summary)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  *summary = MJDData(eps)->result.summary;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetDiagnosis - Tells why the solve diverged and what may help. It is empty after a success.

   Not Collective
@*/
PetscErrorCode EPSMJDGetDiagnosis(EPS eps, const char **diagnosis)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  *diagnosis = MJDData(eps)->result.diagnosis;
  PetscFunctionReturn(PETSC_SUCCESS);
}
