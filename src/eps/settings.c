/* The public Set and Get functions. */
#include "eps/mjdimpl.h"

/* The data to change, or NULL for an EPS of another type. The next solve sets up again. */
static PetscErrorCode Writable(EPS eps, EPS_MJD **mjd)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSMJD, &ours));
  *mjd = ours ? eps->data : NULL;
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

/* NOLINTBEGIN(bugprone-macro-parentheses,readability-inconsistent-declaration-parameter-name) */
#define GETTER(Name, Type, member)                                                                                     \
  PetscErrorCode EPSMJDGet##Name(EPS eps, Type *value)                                                                 \
  {                                                                                                                    \
    PetscFunctionBegin;                                                                                                \
    PetscCall(CheckType(eps));                                                                                         \
    *value = MJDData(eps)->member;                                                                                     \
    PetscFunctionReturn(PETSC_SUCCESS);                                                                                \
  }

/* A Set function and its Get function. `check` may refuse `value`, or put it in the form that is stored. */
#define SETTING(Name, Type, member, check)                                                                             \
  GETTER(Name, Type, member)                                                                                           \
  PetscErrorCode EPSMJDSet##Name(EPS eps, Type value)                                                                  \
  {                                                                                                                    \
    EPS_MJD *mjd;                                                                                                      \
    PetscFunctionBegin;                                                                                                \
    PetscCall(Writable(eps, &mjd));                                                                                    \
    if (mjd) PetscCall(check);                                                                                         \
    if (mjd) mjd->member = value;                                                                                      \
    PetscFunctionReturn(PETSC_SUCCESS);                                                                                \
  }

/*@
   EPSMJDSetEquation - Chooses the correction equation. One that is chosen is the one that runs.

   Logically Collective. Options Database Key: -eps_mjd_equation
@*/
SETTING(Equation, EPSMJDEquation, settings.equation,
        CheckChoice(eps, "-eps_mjd_equation", (int)value, EPS_MJD_EQUATION_NORMAL))

/*@
   EPSMJDSetTikhonov - Adds h^2 t to the left side of a squared or normal equation.

   Logically Collective. Options Database Key: -eps_mjd_tikhonov
@*/
SETTING(Tikhonov, PetscReal, settings.tikhonov, StoreReal(eps, "-eps_mjd_tikhonov", value, 0, &value))

/*@
   EPSMJDSetRankOne - Solves the squared equation in its rank-one perturbed form, which has the same solution.

   Logically Collective. Options Database Key: -eps_mjd_rank_one
@*/
SETTING(RankOne, PetscBool, settings.rankone, PETSC_SUCCESS)

/*@
   EPSMJDSetSimplified - Keeps no subspace: the next vector is u + t. It polishes the pair near the start.

   Logically Collective. Options Database Key: -eps_mjd_simplified
@*/
SETTING(Simplified, PetscBool, settings.simplified, PETSC_SUCCESS)

/*@
   EPSMJDSetExact - Solves each correction equation by a sparse factorization.

   Logically Collective. Options Database Key: -eps_mjd_exact
@*/
SETTING(Exact, PetscBool, settings.exact, PETSC_SUCCESS)

/*@
   EPSMJDSetBlockSize - Sets how many vectors are corrected in an iteration.

   Logically Collective. Options Database Key: -eps_mjd_blocksize
@*/
SETTING(BlockSize, PetscInt, settings.blocksize, StoreSize(eps, "-eps_mjd_blocksize", value, 1, &value))

/*@
   EPSMJDSetRestart - Sets how many current and how many previous vectors a restart keeps.

   Logically Collective. Options Database Key: -eps_mjd_minv, -eps_mjd_plusk
@*/
PetscErrorCode EPSMJDSetRestart(EPS eps, PetscInt minv, PetscInt plusk)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  if (mjd) PetscCall(StoreSize(eps, "-eps_mjd_minv", minv, 1, &mjd->settings.minv));
  if (mjd) PetscCall(StoreSize(eps, "-eps_mjd_plusk", plusk, 0, &mjd->settings.plusk));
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
SETTING(InitialSize, PetscInt, settings.initial_size, StoreSize(eps, "-eps_mjd_initial_size", value, 1, &value))

/*@
   EPSMJDSetFix - Sets the error estimate below which the shift moves from the target to the approximate eigenvalue.

   Logically Collective. Options Database Key: -eps_mjd_fix
@*/
SETTING(Fix, PetscReal, settings.fix, StoreReal(eps, "-eps_mjd_fix", value, PETSC_DECIDE, &value))

/*@
   EPSMJDSetMemory - Sets the most that a rank may spend on a preconditioner of the solver's own, in megabytes.

   Logically Collective. Options Database Key: -eps_mjd_memory
@*/
SETTING(Memory, PetscReal, settings.memory, StoreReal(eps, "-eps_mjd_memory", value, PETSC_DECIDE, &value))

/*@
   EPSMJDSetPrecision - Allows or forbids single precision in the inner solver.

   Logically Collective. Options Database Key: -eps_mjd_precision
@*/
SETTING(Precision, EPSMJDPrecision, settings.precision,
        CheckChoice(eps, "-eps_mjd_precision", (int)value, EPS_MJD_PRECISION_DOUBLE))

/*@
   EPSMJDSetKernel - Chooses the instruction set of the block kernels.

   Logically Collective. Options Database Key: -eps_mjd_kernel
@*/
SETTING(Kernel, EPSMJDKernel, settings.kernel, CheckChoice(eps, "-eps_mjd_kernel", (int)value, EPS_MJD_KERNEL_AVX512))

/*@
   EPSMJDSetMonitorProgress - Shows the pairs found, the residual, the products and the time on standard error.

   Logically Collective. Options Database Key: -eps_mjd_monitor_progress
@*/
SETTING(MonitorProgress, PetscBool, settings.progress, PETSC_SUCCESS)

/*@
   EPSMJDSetCertify - Asks for a proof by inertia counts that a Hermitian answer misses nothing, and finds what it does.

   Logically Collective. Options Database Key: -eps_mjd_certify
@*/
SETTING(Certify, PetscBool, certify, PETSC_SUCCESS)

/*@
   EPSMJDSetPartitions - Sets how many sub-communicators solve parts of an interval at once.

   Logically Collective. Options Database Key: -eps_mjd_partitions
@*/
SETTING(Partitions, PetscInt, partitions, StoreSize(eps, "-eps_mjd_partitions", value, 1, &value))

/*@
   EPSMJDGetProved - Tells whether inertia counts confirmed the last answer. Otherwise it was only searched.

   Not Collective
@*/
GETTER(Proved, PetscBool, evidence.proved)

/*@
   EPSMJDGetProductCount - Counts the products of A or its adjoint with one vector, in any precision.

   Not Collective
@*/
GETTER(ProductCount, PetscInt64, pencil.products)

/*@
   EPSMJDGetSummary - Tells which equation, extraction, inner solver, kernel and precision ran last.

   Not Collective
@*/
GETTER(Summary, const char *, result.summary)

/*@
   EPSMJDGetDiagnosis - Tells why the solve diverged and what may help. It is empty after a success.

   Not Collective
@*/
GETTER(Diagnosis, const char *, result.diagnosis)
/* NOLINTEND(bugprone-macro-parentheses,readability-inconsistent-declaration-parameter-name) */
