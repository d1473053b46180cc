/*
   Our use of the ST: it holds the shift, the user's preconditioner and the user's inner solver.

   SLEPc and PETSc give an unset KSP or PC a type of their own choice, after which it looks chosen.
   So we give them types that mean "left to mjd", and limits that no user would write.
*/
#include <petsc/private/pcimpl.h>
#include <slepc/private/stimpl.h>
#include "eps/mjdimpl.h"
#include "inner/block.h"

#define FRESH_MAX_IT 10000 /* what a new KSP has */
#define UNSET_MAX_IT 9973
#define UNSET_RTOL   (SLEPC_DEFAULT_TOL * (1 + 0x1p-30))

static PetscErrorCode PCApply_MJDAuto(PC pc, Vec x, Vec y)
{
  PetscFunctionBegin;
  (void)pc;
  PetscCall(VecCopy(x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_MJDAuto(PC pc)
{
  PetscFunctionBegin;
  pc->ops->apply = pc->ops->applytranspose = PCApply_MJDAuto;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSolver(EPS eps, KSP *ksp, PC *pc)
{
  PetscFunctionBegin;
  PetscCall(STGetKSP(eps->st, ksp));
  PetscCall(KSPGetPC(*ksp, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the object has that type, it becomes one whose type nobody has chosen. */
static PetscErrorCode Forget(void *object, const char *type)
{
  PetscBool has;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare(object, type, &has));
  if (has) PetscCall(PetscObjectChangeTypeName(object, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver that had the EPS before us may have left its own default, a shift that does nothing. */
static PetscErrorCode ForgetIdleShift(EPS eps, KSP ksp, PC pc)
{
  PetscBool shift, idle, asked;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSHIFT, &shift));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &idle));
  PetscCall(PetscOptionsHasName(((PetscObject)eps)->options, ((PetscObject)eps)->prefix, "-st_type", &asked));
  if (!shift || asked || eps->st->sigma_set || (((PetscObject)pc)->type_name && !idle))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Forget(eps->st, STSHIFT));
  PetscCall(Forget(ksp, KSPPREONLY));
  PetscCall(Forget(pc, PCNONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSSetDefaultST_MJD(EPS eps)
{
  EPS_MJD  *mjd = eps->data;
  KSP       ksp;
  PC        pc;
  PetscReal rtol;
  PetscInt  max_it;

  PetscFunctionBegin;
  PetscCall(MJDSolverRelease(mjd->solver)); /* a solve that ended in an error still has the ST's KSP */
  PetscCall(GetSolver(eps, &ksp, &pc));
  if (!mjd->defaults.inner_limits) {
    mjd->defaults.inner_limits = PETSC_TRUE;
    PetscCall(ForgetIdleShift(eps, ksp, pc));
    PetscCall(KSPGetTolerances(ksp, &rtol, NULL, NULL, &max_it));
    PetscCall(KSPSetTolerances(ksp, rtol == SLEPC_DEFAULT_TOL ? UNSET_RTOL : rtol, PETSC_DEFAULT, PETSC_DEFAULT,
                               max_it == FRESH_MAX_IT ? UNSET_MAX_IT : max_it));
  }
  if (!((PetscObject)eps->st)->type_name) {
    mjd->defaults.st_type = PETSC_TRUE;
    PetscCall(STSetType(eps->st, STPRECOND));
  }
  if (!((PetscObject)ksp)->type_name) PetscCall(KSPSetType(ksp, KSPMJDBLOCK));
  if (!((PetscObject)pc)->type_name) PetscCall(PCSetType(pc, PCMJDAUTO));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes back the choices that MJDPrepareST() made for the last pencil. */
static PetscErrorCode WithdrawPreparations(EPS eps, PC pc)
{
  MJDDefaults *defaults = &((EPS_MJD *)eps->data)->defaults;
  PetscBool    unchanged;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBJACOBI, &unchanged));
  if (defaults->pc_type && unchanged) PetscCall(PCSetType(pc, PCMJDAUTO));
  if (defaults->matmode && eps->st->matmode == ST_MATMODE_SHELL) PetscCall(STSetMatMode(eps->st, ST_MATMODE_COPY));
  defaults->pc_type = defaults->matmode = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the ST as the user set it, for the next EPS type. */
PetscErrorCode MJDWithdrawDefaults(EPS eps)
{
  const MJDDefaults *defaults = &((EPS_MJD *)eps->data)->defaults;
  KSP                ksp;
  PC                 pc;
  PetscReal          rtol;
  PetscInt           max_it;

  PetscFunctionBegin;
  if (eps->ncv == defaults->ncv) eps->ncv = MJD_UNSET;
  if (eps->mpd == defaults->mpd) eps->mpd = MJD_UNSET;
  if (eps->max_it == defaults->max_it) eps->max_it = MJD_UNSET;
  if (!defaults->inner_limits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetSolver(eps, &ksp, &pc));
  PetscCall(WithdrawPreparations(eps, pc));
  PetscCall(KSPGetTolerances(ksp, &rtol, NULL, NULL, &max_it));
  PetscCall(KSPSetTolerances(ksp, rtol == UNSET_RTOL ? SLEPC_DEFAULT_TOL : rtol, PETSC_DEFAULT, PETSC_DEFAULT,
                             max_it == UNSET_MAX_IT ? FRESH_MAX_IT : max_it));
  PetscCall(Forget(ksp, KSPMJDBLOCK));
  PetscCall(Forget(pc, PCMJDAUTO));
  if (defaults->st_type) PetscCall(Forget(eps->st, STPRECOND));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Readies the ST for STSetUp(), so that it copies no matrix that no preconditioner will read. */
PetscErrorCode MJDPrepareST(EPS eps)
{
  EPS_MJD       *mjd  = eps->data;
  const MPI_Comm comm = PetscObjectComm((PetscObject)eps);
  KSP            ksp;
  PC             pc;
  PetscBool      precond, automatic, idle;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STPRECOND, &precond));
  PetscCheck(precond, comm, PETSC_ERR_SUP,
             "mjd needs -st_type precond, not %s; for a factorization use -st_pc_type lu or -eps_mjd_exact",
             ((PetscObject)eps->st)->type_name);
  PetscCheck(eps->st->matmode != ST_MATMODE_INPLACE, comm, PETSC_ERR_SUP,
             "mjd does not support -st_matmode inplace, which overwrites A; use copy or shell");
  PetscCall(STPrecondSetKSPHasMat(eps->st, PETSC_TRUE));
  PetscCall(GetSolver(eps, &ksp, &pc));
  PetscCall(WithdrawPreparations(eps, pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCMJDAUTO, &automatic));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &idle, PCMJDAUTO, PCNONE, ""));
  if (eps->st->Pmat || eps->st->Psplit) { /* matrices to build a preconditioner from are a request for one */
    mjd->defaults.pc_type = automatic;
    if (automatic) PetscCall(PCSetType(pc, PCBJACOBI));
  } else if (eps->st->matmode == ST_MATMODE_COPY && (idle || !mjd->pencil.A.entries || !mjd->pencil.B.entries)) {
    mjd->defaults.matmode = PETSC_TRUE;
    PetscCall(STSetMatMode(eps->st, ST_MATMODE_SHELL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills in what the user chose of the inner solver and the preconditioner. */
PetscErrorCode MJDReadST(EPS eps, MJDWish *wish)
{
  KSP       ksp;
  PC        pc;
  PetscBool ours, none, automatic;

  PetscFunctionBegin;
  PetscCall(GetSolver(eps, &ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPMJDBLOCK, &ours));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &none));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCMJDAUTO, &automatic));
  PetscCall(KSPGetTolerances(ksp, &wish->inner_rtol, NULL, NULL, &wish->inner_steps));
  if (wish->inner_rtol == UNSET_RTOL) wish->inner_rtol = -1;
  if (wish->inner_steps == UNSET_MAX_IT) wish->inner_steps = -1;
  wish->own_ksp = !ours;
  wish->pc      = none ? MJD_PC_FORBIDDEN : automatic ? MJD_PC_OURS : MJD_PC_GIVEN;
  PetscFunctionReturn(PETSC_SUCCESS);
}
